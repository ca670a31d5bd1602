#pragma once

#include <chrono>
#include <span>
#include <vector>

#include <septum/cardiac/cells.hpp>
#include <septum/cardiac/nodal_space.hpp>
#include <septum/core/report.hpp>

namespace septum {

/// The work of all steps so far. Times are those of this rank.
struct StepCounts {
  GlobalIndex steps = 0;
  GlobalIndex iterations = 0;
  double solve_seconds = 0;
  double ionic_seconds = 0;
};

namespace detail {

/// First-order IMEX steps in insulated tissue: the membrane moves on with v held, and a derived class
/// diffuses the result.
template <MembraneModel Membrane, Communicator Comm>
class Heartbeat {
 public:
  /// Advances by dt. If the report says that it did not converge, the fields and the time stay those of the
  /// last good step, and the run is over: later calls return the same report. Collective.
  Report step() {
    if (!report_.converged) return report_;
    const auto start = Clock::now();
    const Eigen::ArrayXd& predicted = cells_.react(time(), dt_);
    const auto reacted = Clock::now();
    report_ = diffuse(predicted, potential_);
    counts_.ionic_seconds += Seconds(reacted - start).count();
    counts_.solve_seconds += Seconds(Clock::now() - reacted).count();
    if (!report_.converged) return report_;

    cells_.accept([&](int k) { return potential_[k]; }, time(), dt_);
    ++counts_.steps;
    counts_.iterations += report_.iterations;
    return report_;
  }

  /// In ms.
  [[nodiscard]] double time() const { return dt_ * static_cast<double>(counts_.steps); }
  [[nodiscard]] const StepCounts& counts() const { return counts_; }

  /// Ascending. Nodes that no element uses have no owner.
  [[nodiscard]] std::span<const GlobalIndex> owned_nodes() const { return space_.nodes(); }

  /// v, in mV.
  [[nodiscard]] const Eigen::ArrayXd& transmembrane_potential() const { return cells_.potential(); }

  /// u_e, in mV, with a zero integral over each connected piece of the mesh. Collective.
  [[nodiscard]] Eigen::ArrayXd extracellular_potential() const {
    return space_.without_mean(extracellular());
  }

  /// When v first rose through the membrane's threshold, in ms; -1 where it has not.
  [[nodiscard]] const Eigen::ArrayXd& activation_times() const { return cells_.activation(); }

  /// The activated share of the nodes that elements use. Collective.
  [[nodiscard]] double activated_fraction() const {
    return detail::global_sum(space_.mass().communicator(), cells_.activated()) /
           static_cast<double>(space_.mass().global_size());
  }

  /// A field in the mesh's order on rank 0, with `unused` at nodes without an owner. Collective.
  [[nodiscard]] std::vector<double> gather(const Eigen::ArrayXd& field, double unused = 0) const {
    return space_.gather(field, unused);
  }

 protected:
  /// Collective.
  Heartbeat(const Mesh& mesh, std::span<const int> parts, const Membrane& membrane,
            const std::vector<Stimulus>& stimuli, double dt, int threads, const Comm& comm)
      : dt_(dt),
        space_(mesh, parts, threads, comm),
        cells_(stimulated_cells(mesh, membrane, stimuli)),
        potential_(cells_.potential()) {}
  Heartbeat(Heartbeat&&) noexcept = default;
  Heartbeat& operator=(Heartbeat&&) noexcept = default;
  ~Heartbeat() = default;

  [[nodiscard]] double dt() const { return dt_; }
  [[nodiscard]] const NodalSpace<Comm>& space() const { return space_; }

  /// Interleaved unknowns as two rows, of which the second is u_e.
  template <class Unknowns>
  static auto potentials(Unknowns& x) {
    return x.reshaped(2, x.size() / 2);
  }

  static constexpr Report at_rest{.converged = true, .status = Status::converged};

 private:
  using Clock = std::chrono::steady_clock;
  using Seconds = std::chrono::duration<double>;

  /// Sets v at the end of the step. A failure must leave `extracellular` as it was.
  virtual Report diffuse(const Eigen::ArrayXd& predicted, Eigen::ArrayXd& v) = 0;

  /// u_e, up to constants.
  [[nodiscard]] virtual Eigen::ArrayXd extracellular() const = 0;

  [[nodiscard]] Cells<Membrane> stimulated_cells(const Mesh& mesh, const Membrane& membrane,
                                                 const std::vector<Stimulus>& stimuli) const {
    const auto& mass = space_.mass();
    Cells cells(membrane, mass.owned_size(), Team(mass.threads()));
    for (const Stimulus& stimulus : stimuli)
      cells.attach({stimulus, mesh, space_.nodes(), mass.communicator()});
    return cells;
  }

  double dt_;
  NodalSpace<Comm> space_;
  Cells<Membrane> cells_;
  Eigen::ArrayXd potential_;
  Report report_ = at_rest;
  StepCounts counts_;
};

}  // namespace detail
}  // namespace septum
