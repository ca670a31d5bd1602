#pragma once

#include <septum/core/report.hpp>
#include <septum/core/summary.hpp>
#include <septum/detail/cardiac/cells.hpp>
#include <septum/detail/cardiac/recent_solutions.hpp>

namespace septum::detail {

/// The report of a step that needed no iterations.
inline constexpr Report nothing_to_solve{.converged = true, .status = Status::converged};

/// v and u_e at the owned nodes. u_e is empty in a model that does not step it.
template <class Field>
struct TissuePotentials {
  Field v;
  Field u_e;
};

/// What a Diffusion is told about the step from `time` to time + dt.
struct DiffusionStep {
  /// p, as Cells::react returns it.
  const Eigen::ArrayXd& predicted;
  const Cells& cells;
  /// The lengths of its steps are in ms.
  const TissuePotentials<RecentSolutions<>>& past;
  double time;
  double dt;
};

/// The implicit part of a time step, set up for one tau:
///
///     M (v - p) / tau + (the current that leaves each node through the tissue) = 0.
///
/// All members but the accessors are collective.
class Diffusion {
 public:
  using Result = TissuePotentials<Eigen::ArrayXd>;

  virtual ~Diffusion() = default;

  /// `result` has the right sizes. Counts in `tally` what it does beside linear iterations.
  virtual Report solve(const DiffusionStep& step, Result& result, StepCounts& tally) = 0;
  [[nodiscard]] virtual Summary summary() const = 0;
};

}  // namespace septum::detail
