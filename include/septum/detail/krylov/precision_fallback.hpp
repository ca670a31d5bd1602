#pragma once

#include <septum/core/error.hpp>
#include <septum/core/report.hpp>
#include <septum/detail/krylov/thresholds.hpp>
#include <septum/krylov/options.hpp>

namespace septum::detail {

/// How rounded products have fared in a run of CG, when its residual is due for replacement.
struct DriftRecord {
  /// The earlier replacements.
  int replacements;
  bool stalled;
  /// Whether a single step drifted by more than the recurrence tolerates.
  bool drifts_at_once;
  bool has_exact_product;
};

/// The errors that rounded products make in the first step for a random right-hand side.
struct FirstStepErrors {
  /// As a share of that right-hand side.
  double residual = 0;
  /// As a share of the step's energy, which the smoothest modes dominate.
  double energy = 0;
};

/// Decides when a low precision is given up: at the set-up, during a run of CG, and after a solve.
///
/// No rule is needed for correctness, since every solve is judged by its true residual in the full precision.
/// They end the low precision where it would cost more time than it saves.
struct PrecisionFallback {
  /// Returns build(plan) in the lowest precision from the plan's on that is accurate enough. One that cannot
  /// factorize a subdomain throws UnsuitableMatrix.
  template <class Plan, class Build>
  static auto set_up(Plan plan, const Build& build) {
    for (; plan.is_rounded(); plan = plan.more_precise()) {
      try {
        auto result = build(plan);
        const FirstStepErrors errors = result->first_step_errors();
        if (errors.residual < max_first_step_drift && errors.energy < max_first_step_energy_error)
          return result;
      } catch (const UnsuitableMatrix&) {
        // The full precision either succeeds, or says what is wrong with the matrix.
      }
    }
    return build(plan);
  }

  enum class Products {
    stay_rounded,
    /// For the rest of this run.
    turn_exact,
    turn_exact_and_restart,
    /// There are no others, so the run ends, and the solve falls back.
    have_failed,
  };

  static Products during_run(const DriftRecord& record) {
    if (!record.has_exact_product)
      return record.stalled || record.replacements > max_replacements ? Products::have_failed
                                                                      : Products::stay_rounded;
    if (record.stalled || record.replacements >= max_replacements_before_exact)
      return Products::turn_exact_and_restart;
    return record.drifts_at_once ? Products::turn_exact : Products::stay_rounded;
  }

  /// Whether the correction from a run in mixed precision is dropped, so that its failure leaves no trace in
  /// the solution.
  static bool discards(Status status, const KrylovOptions& options) {
    return status != Status::converged && status != Status::max_iterations &&
           options.norm == Norm::true_residual;
  }

  /// Whether a solve in mixed precision that ended at this relative residual goes on with a set-up in a
  /// higher one, which then stays.
  static bool after_solve(Status status, double residual) {
    return status != Status::converged && status != Status::max_iterations &&
           status != Status::inconsistent_rhs && !(residual < full_precision_floor);
  }
};

}  // namespace septum::detail
