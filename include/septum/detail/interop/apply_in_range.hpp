#pragma once

#include <span>

#include <septum/core/concepts.hpp>
#include <septum/decomposition/operator_base.hpp>

namespace septum::detail {

/// Collective. z = P M P r, where P projects the null space of a Hermitian `a` out: another library's Krylov
/// method may know nothing of it.
template <ScalarType Scalar, Communicator Policy, Preconditioner<Scalar> Inverse>
void apply_in_range(const SparseOperator<Scalar, Policy>& a, const Inverse& m, std::span<const Scalar> r,
                    std::span<Scalar> z) {
  if (a.kernel_dimension() == 0 || !a.is_hermitian()) return m.apply(r, z);
  collectively(a.communicator(), [&] { check_size(a.owned_size(), "r", r.size()); });
  const auto& matrix = Access::internals(a);
  Vector<Scalar> in_range = as_eigen(r);
  matrix.remove_null_space(view(in_range));
  m.apply(const_view(in_range), z);
  matrix.remove_null_space(z);
}

}  // namespace septum::detail
