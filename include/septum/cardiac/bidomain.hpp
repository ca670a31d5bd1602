#pragma once

#include <algorithm>
#include <array>
#include <chrono>
#include <span>
#include <vector>

#include <septum/cardiac/bidomain_elements.hpp>
#include <septum/cardiac/cells.hpp>
#include <septum/cardiac/nodal_space.hpp>
#include <septum/solver/solver.hpp>

namespace septum {

struct BidomainOptions {
  /// In ms.
  double dt = 0.05;
  Tissue tissue = {};
  std::vector<Stimulus> stimuli = {};
  /// A relative residual of 1e-6 leaves an error far below that of the time step.
  SolverOptions solver = {.krylov = {.rtol = 1e-6}};
  /// As in DecompositionOptions.
  int subdomains = 0;
  int threads = 0;
};

/// The work of all steps so far. Times are those of this rank.
struct StepCounts {
  GlobalIndex steps = 0;
  GlobalIndex iterations = 0;
  double solve_seconds = 0;
  double ionic_seconds = 0;
};

/// The parabolic-parabolic bidomain equations in insulated tissue, for v = u_i - u_e and D = sigma / (chi
/// C_m):
///
///      dv/dt - div(D_i grad u_i) + I(v, s) =  I_stimulus
///     -dv/dt - div(D_e grad u_e) - I(v, s) = -I_stimulus
///
/// A step is first-order IMEX: the membrane moves on with v held, its current is interpolated from the nodes,
/// and the diffusion is implicit.
///
///     Bidomain heart(mesh, RogersMcCulloch{}, {.stimuli = {{.centre = apex, .radius = 0.1}}});
///     while (heart.time() < 50 && heart.step().converged) {}
///     std::vector<double> times = heart.gather(heart.activation_times(), -1);
///
/// Under MPI all ranks pass the same mesh, which is not needed afterwards. Fields hold the values at
/// `owned_nodes()`. The constructor is collective, as are the calls marked so.
template <MembraneModel Membrane, Communicator Comm = Serial>
class Bidomain {
 public:
  Bidomain(const Mesh& mesh, const Membrane& membrane, const BidomainOptions& options = {},
           const Comm& comm = {})
      : Bidomain(mesh, membrane, options, comm, partition(mesh, options)) {}

  /// Advances by dt. If the report says that it did not converge, the fields and the time stay those of the
  /// last good step, and the run is over: later calls return the same report. Collective.
  Report step() {
    if (!report_.converged) return report_;
    const auto start = Clock::now();
    const Eigen::ArrayXd& predicted = cells_.react(time(), dt_);
    const auto reacted = Clock::now();
    report_ = diffuse(predicted);
    counts_.ionic_seconds += Seconds(reacted - start).count();
    counts_.solve_seconds += Seconds(Clock::now() - reacted).count();
    if (!report_.converged) return report_;

    std::ranges::rotate(history_, history_.end() - 1);
    history_[0].swap(trial_);
    cells_.accept([&](int k) { return potentials(history_[0])(0, k) - potentials(history_[0])(1, k); },
                  time(), dt_);
    ++counts_.steps;
    counts_.iterations += report_.iterations;
    return report_;
  }

  /// In ms.
  [[nodiscard]] double time() const { return dt_ * static_cast<double>(counts_.steps); }
  [[nodiscard]] const StepCounts& counts() const { return counts_; }
  [[nodiscard]] Summary summary() const { return solver_.summary(); }

  /// Ascending. Nodes that no element uses have no owner.
  [[nodiscard]] std::span<const GlobalIndex> owned_nodes() const { return space_.nodes(); }

  /// v, in mV.
  [[nodiscard]] const Eigen::ArrayXd& transmembrane_potential() const { return cells_.potential(); }

  /// u_e, in mV, with a zero integral over each connected piece of the mesh. Collective.
  [[nodiscard]] Eigen::ArrayXd extracellular_potential() const {
    return space_.without_mean(potentials(history_[0]).row(1).transpose());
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

 private:
  using Clock = std::chrono::steady_clock;
  using Seconds = std::chrono::duration<double>;

  Bidomain(const Mesh& mesh, const Membrane& membrane, const BidomainOptions& options, const Comm& comm,
           const std::vector<int>& parts)
      : dt_(options.dt),
        krylov_(options.solver.krylov),
        space_(mesh, parts, options.threads, comm),
        cells_(stimulated_cells(mesh, membrane, options.stimuli)),
        solver_(SubassembledOperator<double, Comm>(
                    decompose_elements(mesh.connectivity(), std::span<const int>(parts),
                                       BidomainElements(mesh, options.dt, options.tissue),
                                       decomposition(options), comm),
                    {.block_size = 2, .threads = options.threads}, comm),
                options.solver),
        load_(space_.mass().owned_size()),
        rhs_(2 * load_.size()),
        trial_(Eigen::VectorXd::Zero(rhs_.size())) {
    potentials(trial_).row(0).setConstant(membrane.resting_potential());
    history_.fill(trial_);
  }

  static DecompositionOptions decomposition(const BidomainOptions& options) {
    return {.block_size = 2, .subdomains = options.subdomains, .threads = options.threads};
  }

  static std::vector<int> partition(const Mesh& mesh, const BidomainOptions& options) {
    if (mesh.element_count() == 0) detail::fail("the mesh has no elements");
    return partition_elements(mesh.connectivity(), decomposition(options));
  }

  [[nodiscard]] detail::Cells<Membrane> stimulated_cells(const Mesh& mesh, const Membrane& membrane,
                                                         const std::vector<Stimulus>& stimuli) const {
    const auto& mass = space_.mass();
    detail::Cells cells(membrane, mass.owned_size(), detail::Team(mass.threads()));
    for (const Stimulus& stimulus : stimuli)
      cells.attach({stimulus, mesh, space_.nodes(), mass.communicator()});
    return cells;
  }

  /// Interleaved unknowns as the rows u_i and u_e.
  template <class Unknowns>
  static auto potentials(Unknowns& x) {
    return x.reshaped(2, x.size() / 2);
  }

  /// Solves for `trial_` with the right-hand side (M predicted, -M predicted) / dt. That sums to zero node by
  /// node, and so lies in the range of the matrix whatever the rounding.
  Report diffuse(const Eigen::ArrayXd& predicted) {
    space_.mass().apply(predicted, load_);
    const double millivolts = space_.norm(load_) / space_.norm_of_one();
    if (!std::isfinite(millivolts)) return {.status = Status::not_finite};
    // A potential that decays to zero is not followed down into underflow: the tolerance is relative to at
    // least 1 mV.
    if (millivolts <= krylov_.rtol) {
      trial_.setZero();
      return at_rest;
    }
    KrylovOptions krylov = krylov_;
    krylov.rtol /= std::min(1.0, millivolts);

    potentials(rhs_).row(0) = load_.transpose() / dt_;
    potentials(rhs_).row(1) = -potentials(rhs_).row(0);
    // The parabola through the last three solutions.
    trial_ = 3 * (history_[0] - history_[1]) + history_[2];
    return solver_.solve(rhs_, trial_, krylov);
  }

  static constexpr Report at_rest{.converged = true, .status = Status::converged};

  double dt_;
  KrylovOptions krylov_;
  detail::NodalSpace<Comm> space_;
  detail::Cells<Membrane> cells_;
  Solver<double, Comm> solver_;
  Eigen::ArrayXd load_;
  Eigen::VectorXd rhs_;
  Eigen::VectorXd trial_;
  /// The latest solution first.
  std::array<Eigen::VectorXd, 3> history_;
  Report report_ = at_rest;
  StepCounts counts_;
};

}  // namespace septum
