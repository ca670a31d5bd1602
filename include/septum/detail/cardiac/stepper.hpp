#pragma once

#include <algorithm>
#include <chrono>
#include <span>
#include <utility>
#include <vector>

#include <septum/cardiac/heartbeat.hpp>
#include <septum/detail/cardiac/cells.hpp>
#include <septum/detail/cardiac/diffusion.hpp>
#include <septum/detail/cardiac/nodal_space.hpp>

namespace septum::detail {

/// Collective. The field at all `size` nodes on rank 0, and an empty vector on the other ranks.
inline std::vector<double> gather_field(const Comm& comm, std::span<const GlobalIndex> owned,
                                        const Eigen::ArrayXd& field, GlobalIndex size, double unused) {
  if (on_any_rank(comm, field.size() != std::ssize(owned)))
    fail("a field needs one value for each owned node");
  const auto places = gather(comm, std::vector<GlobalIndex>(owned.begin(), owned.end()));
  const auto values = gather(comm, std::vector<double>(field.data(), field.data() + field.size()));
  std::vector<double> whole(comm.rank() == 0 ? size : 0, unused);
  for (std::size_t k = 0; k < places.size(); ++k) whole[places[k]] = values[k];
  return whole;
}

/// Collective. The field minus its weighted mean on each piece of a mesh. A piece without weight is
/// unchanged.
inline Eigen::ArrayXd without_means(const Comm& comm, Eigen::ArrayXd field, const Eigen::ArrayXd& weights,
                                    std::span<const int> piece_of, int pieces) {
  std::vector<double> sums(2 * static_cast<std::size_t>(pieces), 0.0);
  for (int k = 0; k < count(field); ++k) {
    sums[2 * piece_of[k]] += weights[k] * field[k];
    sums[2 * piece_of[k] + 1] += weights[k];
  }
  comm.sum(sums);
  for (int k = 0; k < count(field); ++k) {
    if (const double measure = sums[2 * piece_of[k] + 1]; measure > 0)
      field[k] -= sums[2 * piece_of[k]] / measure;
  }
  return field;
}

/// The time loop of every model, and what it records. A derived class computes the step.
template <std::derived_from<AbstractModel> Interface>
class Stepper : public Interface {
 public:
  Report step_toward(double end) final {
    if (!report_.converged) return report_;
    const auto start = std::chrono::steady_clock::now();
    const auto [report, stride] = advance(end);
    report_ = report;
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
    const double ionic = cells_.seconds() - std::exchange(counts_.ionic_seconds, cells_.seconds());
    counts_.solve_seconds += elapsed.count() - ionic;
    if (!report_.converged) return report_;

    cells_.accept(new_potential(), time(), stride * dt_);
    ticks_ += stride;
    ++counts_.steps;
    counts_.iterations += report_.iterations;
    return report_;
  }

  [[nodiscard]] double time() const final { return start_ + dt_ * static_cast<double>(ticks_); }
  [[nodiscard]] const StepCounts& counts() const final { return counts_; }
  [[nodiscard]] const Eigen::ArrayXd& transmembrane_potential() const final { return cells_.potential(); }
  [[nodiscard]] const Eigen::ArrayXd& activation_times() const final {
    return cells_.beats().first().activation;
  }
  [[nodiscard]] const Eigen::ArrayXd& repolarization_times() const final {
    return cells_.beats().first().repolarization;
  }
  [[nodiscard]] double activated_fraction() const final {
    return global_sum(comm_, cells_.beats().activated()) / cell_count_;
  }
  [[nodiscard]] int beat_count() const final {
    return static_cast<int>(global_max(comm_, cells_.beats().most()));
  }
  [[nodiscard]] Beat beat(int number) const final {
    if (number < 0) fail("there is no beat ", number, "; they are numbered from 0");
    return cells_.beats().beat(number);
  }
  [[nodiscard]] std::vector<ProbeReading> read_probes() const override { return {}; }

 protected:
  struct Outcome {
    Report report;
    /// The length of the step over dt.
    int stride = 1;
  };

  /// Collective.
  Stepper(Cells cells, double dt, const Comm& comm)
      : comm_(comm), dt_(dt), cells_(std::move(cells)), cell_count_(global_sum(comm, cells_.excitable())) {
    if (!same_on_all_ranks(comm, dt)) fail("the ranks gave different time steps");
  }

  [[nodiscard]] const Comm& comm() const { return comm_; }
  [[nodiscard]] double dt() const { return dt_; }
  [[nodiscard]] Cells& cells() { return cells_; }
  [[nodiscard]] const Cells& cells() const { return cells_; }
  [[nodiscard]] bool has_failed() const { return !report_.converged; }
  void start_at(double time) { start_ = time; }

  /// The steps, their linear iterations and their times are counted here, and the rest by the derived class.
  [[nodiscard]] StepCounts& tally() { return counts_; }

 private:
  /// Lets the cells react, and finds the new potential. A step longer than dt does not pass `end`. A failure
  /// must leave `potential()` as it was.
  virtual Outcome advance(double end) = 0;
  [[nodiscard]] virtual const Eigen::ArrayXd& new_potential() const = 0;

  Comm comm_;
  double dt_;
  double start_ = 0;
  GlobalIndex ticks_ = 0;  // the time since the start, over dt
  Cells cells_;
  double cell_count_;
  Report report_ = nothing_to_solve;
  StepCounts counts_;
};

/// A model with a membrane at every node of its mesh.
class TissueStepper : public Stepper<AbstractModel> {
 public:
  [[nodiscard]] std::span<const GlobalIndex> owned_nodes() const final { return space_.nodes(); }

  [[nodiscard]] std::vector<double> gather(const Eigen::ArrayXd& field, double unused) const final {
    return gather_field(comm(), owned_nodes(), field, mesh_nodes_, unused);
  }

 protected:
  /// Collective.
  TissueStepper(NodalSpace space, const MeshShare& mesh, const NodeMembranes& membranes,
                std::span<const Stimulus> stimuli, double dt)
      : Stepper(Cells::on(mesh, space.nodes(), membranes, stimuli, Team(space.mass().threads()),
                          space.mass().communicator(), space.nodes_by_subdomain()),
                dt, space.mass().communicator()),
        space_(std::move(space)),
        mesh_nodes_(mesh.total_nodes()) {
    const MeshComponents components(mesh);
    for (const GlobalIndex node : space_.nodes()) piece_of_.push_back(components.of_node[mesh.node(node)]);
    pieces_ = count(components.sizes);
  }

  [[nodiscard]] const NodalSpace& space() const { return space_; }

  [[nodiscard]] GlobalIndex mesh_nodes() const { return mesh_nodes_; }
  /// The connected piece of the mesh for each owned node.
  [[nodiscard]] std::span<const int> piece_of() const { return piece_of_; }
  [[nodiscard]] int pieces() const { return pieces_; }

 private:
  NodalSpace space_;
  GlobalIndex mesh_nodes_;
  std::vector<int> piece_of_;
  int pieces_ = 0;
};

}  // namespace septum::detail
