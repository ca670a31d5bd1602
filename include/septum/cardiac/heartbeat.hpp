#pragma once

#include <bit>
#include <chrono>
#include <cstdint>
#include <span>
#include <vector>

#include <septum/cardiac/cells.hpp>
#include <septum/cardiac/nodal_space.hpp>
#include <septum/core/report.hpp>

namespace septum {

/// The work of all steps so far. Times are those of this rank.
struct StepCounts {
  GlobalIndex steps = 0;
  /// Of the linear solves.
  GlobalIndex iterations = 0;
  double solve_seconds = 0;
  double ionic_seconds = 0;
  /// Of the implicit scheme.
  GlobalIndex nonlinear_iterations = 0;
  GlobalIndex preconditioners = 0;
};

namespace detail {

/// Time steps in insulated tissue, and what they record. A derived class takes the step.
template <Communicator Comm>
class Heartbeat {
 public:
  virtual ~Heartbeat() = default;

  /// Advances by dt. If the report says that it did not converge, the fields and the time stay those of the
  /// last good step, and the run is over: later calls return the same report. Collective.
  Report step() {
    if (!report_.converged) return report_;
    const auto start = Clock::now();
    report_ = advance(potential_);
    const double ionic = cells_.seconds() - std::exchange(counts_.ionic_seconds, cells_.seconds());
    counts_.solve_seconds += Seconds(Clock::now() - start).count() - ionic;
    if (!report_.converged) return report_;

    cells_.accept(potential_, time(), dt_);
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

  /// When v then first fell back by 90% of its rise from rest, in ms; -1 where it has not.
  [[nodiscard]] const Eigen::ArrayXd& repolarization_times() const { return cells_.repolarization(); }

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
  Heartbeat(NodalSpace<Comm> space, const Mesh& mesh, const AnyMembrane& membrane,
            std::span<const Region> regions, std::span<const Stimulus> stimuli, double dt)
      : dt_(dt),
        space_(std::move(space)),
        cells_(Cells::on(mesh, space_.nodes(), membrane, regions, stimuli, Team(space_.mass().threads()),
                         space_.mass().communicator())),
        potential_(cells_.potential()) {
    if (!same_on_all_ranks(space_.mass().communicator(), std::bit_cast<std::int64_t>(dt)))
      fail("the ranks gave different time steps");
  }
  Heartbeat(Heartbeat&&) noexcept = default;
  Heartbeat& operator=(Heartbeat&&) noexcept = default;

  [[nodiscard]] double dt() const { return dt_; }
  [[nodiscard]] const NodalSpace<Comm>& space() const { return space_; }

  [[nodiscard]] Cells& cells() { return cells_; }

  void count_nonlinear(int iterations, int preconditioners) {
    counts_.nonlinear_iterations += iterations;
    counts_.preconditioners += preconditioners;
  }

  static constexpr Report at_rest{.converged = true, .status = Status::converged};

 private:
  using Clock = std::chrono::steady_clock;
  using Seconds = std::chrono::duration<double>;

  /// Lets the cells react, and sets v at the end of the step. A failure must leave `extracellular` as it was.
  virtual Report advance(Eigen::ArrayXd& v) = 0;

  /// u_e, up to constants.
  [[nodiscard]] virtual Eigen::ArrayXd extracellular() const = 0;

  double dt_;
  NodalSpace<Comm> space_;
  Cells cells_;
  Eigen::ArrayXd potential_;
  Report report_ = at_rest;
  StepCounts counts_;
};

}  // namespace detail
}  // namespace septum
