#pragma once

#include <algorithm>
#include <vector>

#include <septum/cardiac/luo_rudy.hpp>

#include "septum_run.hpp"

namespace bench {

/// A run of time steps, solved by septum from its earlier solutions.
struct TimeSteps {
  /// That of the step before the first, then the timed ones.
  std::vector<Eigen::VectorXd> right_hand_sides;
  double solve_seconds = 0;
  int iterations = 0;
  bool solved = true;
  /// The nodes above the membrane's threshold, which show that a front was under way.
  septum::GlobalIndex active_before = 0;
  septum::GlobalIndex active_after = 0;
};

/// Luo-Rudy tissue with an explicit current. The timed steps begin 2 ms after a ball round the first node was
/// depolarized.
inline TimeSteps run_time_steps(const System& system, int steps, int threads) {
  constexpr int untimed = 40;
  const septum::SubassembledOperator A(subdomains_of(system, septum::Serial(), threads),
                                       {.block_size = 2, .threads = threads});
  septum::Solver solver(A, {.krylov = {.rtol = tolerance}, .reuse = {.solutions = 16}});
  const septum::LuoRudy membrane;
  const auto points = system.mesh.points();
  const auto nodes = std::ssize(points);
  double reach = 0;
  for (const septum::Point& point : points) reach = std::max(reach, (point - points[0]).norm());
  Eigen::ArrayXd v(nodes);
  for (int i = 0; i < nodes; ++i)
    v[i] = (points[i] - points[0]).norm() < reach / 8 ? 20 : septum::LuoRudy::resting_potential();
  Eigen::ArrayXXd states = septum::LuoRudy::resting_states().transpose().replicate(nodes, 1);

  TimeSteps run;
  Eigen::ArrayXd current(nodes);
  Eigen::VectorXd x = Eigen::VectorXd::Zero(2 * nodes);
  Eigen::VectorXd predicted = x;
  Eigen::VectorXd b = x;
  const auto field = [nodes](Eigen::VectorXd& both, int f) { return both.reshaped(2, nodes).row(f); };
  for (int step = -untimed; step < steps; ++step) {
    membrane.advance(v, states, System::dt);
    membrane.current(v, states, current);
    // The second field of A (w, 0) is -M w / dt.
    field(predicted, 0) = (v - System::dt * current).transpose();
    A.apply(predicted, b);
    field(b, 0) = -field(b, 1);
    const support::Stopwatch watch;
    const septum::Report report = solver.solve(b, x);
    run.solve_seconds += step >= 0 ? watch.seconds() : 0;
    run.iterations += step >= 0 ? report.iterations : 0;
    run.solved = run.solved && report.converged;
    v = (field(x, 0) - field(x, 1)).transpose();
    (step < 0 ? run.active_before : run.active_after) = (v > septum::LuoRudy::activation_threshold()).count();
    if (step >= -1) run.right_hand_sides.push_back(b);
  }
  return run;
}

}  // namespace bench
