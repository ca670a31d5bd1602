#pragma once

#include <functional>
#include <span>

#include <septum/core/report.hpp>
#include <septum/detail/comm/vector_space.hpp>
#include <septum/detail/decomposition/system_matrix.hpp>
#include <septum/detail/krylov/thresholds.hpp>
#include <septum/krylov/options.hpp>

namespace septum::detail {

/// What an iteration needs to know of a system. `null_space` may be null.
template <ScalarType Scalar>
struct LinearSystem {
  const VectorSpace<Scalar>& space;
  LinearMap<Scalar> apply;
  const NullSpace<Scalar>* null_space = nullptr;
  /// Whether the range is orthogonal to the null space, as it is for a Hermitian matrix.
  bool hermitian = true;
  /// A cheaper product with A rounded, which CG may use; and the size of its error in each row, for an x of
  /// size one.
  BatchMap<Scalar> apply_rounded = {};
  std::span<const Scalar> rounding_errors = {};
  /// Where `apply` is rounded too: sets r to the true residual of x. It is called with the iterates in order.
  BatchMap<Scalar> true_residual = {};
  /// `apply` for several vectors in one pass, if that is faster.
  BatchMap<Scalar> apply_together = {};
  /// Where the system stands in for the user's: the norm of the user's residual, given M r. CG watches it.
  std::function<double(std::span<const Scalar>)> norm_from_preconditioned = {};

  /// Takes all that is known of the matrix that `apply` multiplies by.
  void describe(const SystemMatrix<Scalar>& system) {
    null_space = &system.null_space();
    hermitian = system.matrix().is_hermitian();
  }

  void apply_to_batch(const Batch<std::span<const Scalar>>& x, const Batch<std::span<Scalar>>& y) const {
    if (apply_together && x.size() > 1) return apply_together(x, y);
    for (int c = 0; c < x.size(); ++c) apply(x[c], y[c]);
  }

  void remove_null_space(std::span<Scalar> x) const {
    if (null_space != nullptr) null_space->project_out(x);
  }

  /// Removes what is known to lie outside the range, and returns its norm.
  double keep_in_range(std::span<Scalar> r) const {
    return null_space != nullptr && hermitian ? null_space->project_out(r) : 0;
  }
};

using Monitor = decltype(KrylovOptions::monitor);

/// For when some rank has a monitor: one for every rank, which throws on all what it throws on one. It refers
/// to both arguments.
inline Monitor shared_monitor(const Comm& comm, const Monitor& own) {
  return [&comm, &own](int iteration, double residual) {
    collectively(comm, [&] {
      if (own) own(iteration, residual);
    });
  };
}

/// The task of one run of an iteration, on a residual of norm one.
struct Pass {
  const KrylovOptions& options;
  /// The norm to bring the residual down to.
  double target;
  /// Turns that norm into the user's relative residual.
  double to_relative;
  /// Gains the iterations and the eigenvalue estimates.
  Report& report;
  /// The share of its start below which the residual is rounding error, if that is more than epsilon.
  double noise = 0;
};

}  // namespace septum::detail
