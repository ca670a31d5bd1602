#pragma once

#include <concepts>
#include <span>

#include <septum/core/types.hpp>

namespace septum {

/// `apply(r, z)` sets z to an approximation of A^-1 r, on the entries that this rank owns.
template <class M, class Scalar>
concept Preconditioner =
    requires(const M& m, std::span<const Scalar> r, std::span<Scalar> z) { m.apply(r, z); };

/// `apply(x, y)` sets y = A x, on the `owned_size()` entries that this rank owns. An operator that is
/// spread over ranks also has `communicator()`, and one that wants threads has `threads()`.
template <class A, class Scalar>
concept LinearOperator = requires(const A& a, std::span<const Scalar> x, std::span<Scalar> y) {
  a.apply(x, y);
  { a.owned_size() } -> std::convertible_to<GlobalIndex>;
};

}  // namespace septum
