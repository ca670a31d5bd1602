#pragma once

// The test case of Barnafi et al., Sec. 5.1. The paper gives neither the size of its piece of ventricle nor
// that of its stimulus, so those are ours.

#include "support/library.hpp"

#include <algorithm>
#include <optional>
#include <vector>

#include <septum/cardiac/bidomain.hpp>
#include <septum/cardiac/ten_tusscher.hpp>
#include <septum/detail/cardiac/implicit_step.hpp>
#include <septum/fem/generators.hpp>

#include "support/driver.hpp"

namespace tables::barnafi {

inline constexpr double dt = 0.05;
inline constexpr double rtol = 1e-6;
inline const septum::Tissue tissue{{3, 0.31525, 0.31525}, {2, 1.3514, 1.3514}};

/// About 1.5 x 1.6 x 1.2 cm of the wall, in n^3 hexahedra; or a `share` of its length and height.
inline septum::Mesh wall(int n, double share = 1) {
  const int along = static_cast<int>(share * n);
  return septum::truncated_ellipsoid({.latitude = {-10 * share, 10 * share},
                                      .longitude = {-20 * share, 20 * share},
                                      .cells = {along, along, n}});
}

/// 100 mA/cm^3 for 1 ms, at the middle of the endocardium.
inline septum::Stimulus stimulus() {
  return {.centre = {1.5, 0, 0}, .radius = 0.2, .duration = 1, .current = 100};
}

/// Through the wall, and over half of the stimulus, so that the first millisecond meets it.
inline septum::Region ischemia() {
  return {.shape = septum::Box{{1, 0, -0.3}, {3, 0.4, 0.3}},
          .intracellular = septum::Conductivity{1.5, 0.157625, 0.157625},
          .membrane =
              septum::TenTusscher{.g_sodium = 0.7 * septum::TenTusscher().g_sodium, .potassium_outside = 8}};
}

struct Run {
  bool converged = true;
  double seconds = 0;
  /// For each step.
  double iterations = 0;
  double linear_iterations = 0;
  int most_iterations = 0;
  /// At the end, on this rank's nodes.
  Eigen::ArrayXd v = {};

  /// Nothing if a step did not converge.
  [[nodiscard]] std::optional<double> valid(double figure) const {
    return converged ? std::optional(figure) : std::nullopt;
  }
};

/// The first steps of a beat, as often as wanted on one set-up. Each step starts from the last, as the
/// paper's do. All members are collective.
class Ventricle {
 public:
  template <septum::Communicator Policy = septum::Serial>
  Ventricle(int n, bool ischemic, int threads, const Policy& comm = {})
      : Ventricle(wall(n), ischemic ? std::vector{ischemia()} : std::vector<septum::Region>(),
                  {.block_size = 2, .threads = threads}, Comm(comm)) {}

  [[nodiscard]] septum::detail::ImplicitStep<septum::detail::Comm>& step() { return step_; }
  [[nodiscard]] septum::Summary summary() const { return step_.summary(); }
  /// During a step: the cells with their new states, and v_old + dt I_stimulus.
  [[nodiscard]] const septum::detail::Cells& cells() const { return cells_; }
  [[nodiscard]] const Eigen::ArrayXd& stimulated() const { return *stimulated_; }
  /// Of BDDC alone.
  [[nodiscard]] double setup_seconds() const { return setup_seconds_; }

  /// solve(u) returns a NonlinearReport. The time is that of the slowest rank, the membrane included.
  template <class Solve>
  Run run_with(int steps, const Solve& solve) {
    cells_ = at_rest_;
    Eigen::VectorXd u = Eigen::VectorXd::Zero(step_.owned_size());
    u.reshaped(2, u.size() / 2).row(0) = cells_.potential().transpose();
    Run run;
    const support::Stopwatch watch;
    for (int k = 0; k < steps && run.converged; ++k) {
      stimulated_ = &cells_.react({k * dt, dt, false});
      step_.begin(cells_, *stimulated_);
      const septum::NonlinearReport report = solve(u);
      run.converged = report.converged;
      run.iterations += static_cast<double>(report.iterations) / steps;
      run.linear_iterations += static_cast<double>(report.linear_iterations) / steps;
      run.most_iterations = std::max(run.most_iterations, report.iterations);
      cells_.accept(step_.transmembrane(septum::detail::view(u)), k * dt, dt);
    }
    run.seconds = septum::detail::global_max_magnitude(step_.communicator(), watch.seconds());
    run.v = cells_.potential();
    return run;
  }

  Run run(int steps, const septum::NonlinearOptions& options) {
    step_.offer_preconditioner();
    septum::NonlinearSolver solver(step_, options);
    return run_with(steps, [&](Eigen::VectorXd& u) { return solver.solve(u); });
  }

 private:
  using Comm = septum::detail::Comm;

  Ventricle(const septum::Mesh& mesh, const std::vector<septum::Region>& regions,
            const septum::DecompositionOptions& how, const Comm& comm)
      : Ventricle(septum::detail::TissueMap(mesh, tissue, regions), how, comm) {}

  Ventricle(const septum::detail::TissueMap& map, const septum::DecompositionOptions& how, const Comm& comm)
      : parts_(septum::partition_elements(map.mesh().connectivity(), how)),
        space_(map, parts_, how.threads, comm, true),
        at_rest_(septum::detail::Cells::on(map.mesh(), space_.nodes(), {map, septum::TenTusscher()},
                                           std::array{stimulus()},
                                           septum::detail::Team(space_.mass().threads()), comm)),
        step_(set_up(septum::detail::step_matrix(map.mesh(), parts_, {map, dt, 2, true}, how, comm))) {}

  septum::detail::ImplicitStep<septum::detail::Comm> set_up(
      const septum::SubassembledOperator<double, Comm>& a) {
    const support::Stopwatch watch;
    septum::detail::ImplicitStep<septum::detail::Comm> step(a, space_, dt, {});
    setup_seconds_ = septum::detail::global_max_magnitude(a.communicator(), watch.seconds());
    return step;
  }

  std::vector<int> parts_;
  septum::detail::NodalSpace space_;
  septum::detail::Cells at_rest_;
  septum::detail::Cells cells_ = at_rest_;
  const Eigen::ArrayXd* stimulated_ = nullptr;
  double setup_seconds_ = 0;
  septum::detail::ImplicitStep<septum::detail::Comm> step_;
};

}  // namespace tables::barnafi
