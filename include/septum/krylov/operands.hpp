#pragma once

#include <span>

#include <septum/core/concepts.hpp>
#include <septum/core/csr_matrix.hpp>
#include <septum/krylov/refinement.hpp>

// Turns the operator and preconditioner types of users, and septum's own, into what the iterations take.
namespace septum::detail {

template <class V>
using ElementOf = std::remove_cv_t<std::remove_pointer_t<decltype(std::data(std::declval<V&>()))>>;

template <class Operator>
auto communicator_of(const Operator& a) {
  if constexpr (requires { a.communicator(); }) {
    return a.communicator();
  } else {
    return Serial();
  }
}

template <class Scalar, class Operator>
auto space_of(const Operator& a) {
  Team team;
  if constexpr (requires { a.threads(); }) team = Team(a.threads());
  return VectorSpace<Scalar, decltype(communicator_of(a))>(communicator_of(a), team,
                                                           local_size(a.owned_size()));
}

/// septum's own objects are applied past their public checks, each of which costs a reduction.
template <class Scalar, class Operand>
LinearMap<Scalar> map_of(const Operand& operand) {
  if constexpr (requires { Access::internals(operand); }) {
    return [&operand](std::span<const Scalar> x, std::span<Scalar> y) {
      Access::internals(operand).apply(x, y);
    };
  } else {
    return [&operand](std::span<const Scalar> x, std::span<Scalar> y) { operand.apply(x, y); };
  }
}

template <class Scalar, class Comm, class Operator>
LinearSystem<Scalar, Comm> system_of(const Operator& a, const VectorSpace<Scalar, Comm>& space) {
  LinearSystem<Scalar, Comm> system{space, map_of<Scalar>(a)};
  if constexpr (requires { Access::internals(a).kernel(); }) system.describe(Access::internals(a));
  if constexpr (requires { a.is_hermitian(); }) system.hermitian = a.is_hermitian();
  return system;
}

/// An object that declares nothing is taken at the word of whoever hands it to CG.
template <class Operand>
bool may_be_hermitian(const Operand& operand) {
  if constexpr (requires { operand.is_hermitian(); }) {
    return operand.is_hermitian();
  } else {
    return true;
  }
}

inline void check_fit_for_cg(bool hermitian_matrix, bool hermitian_preconditioner) {
  if (!hermitian_matrix) {
    fail<UnsuitableMatrix>(
        "CG needs a symmetric (Hermitian) matrix and this one is not; use GMRES, or store both triangles and "
        "eliminate the column of each Dirichlet row too");
  }
  if (!hermitian_preconditioner) {
    fail(
        "CG needs a symmetric (Hermitian) preconditioner and this one is not; use GMRES, or for Schwarz the "
        "additive or multiplicative variant without deflation");
  }
}

/// Collective.
template <class Scalar, class Comm, class Operand>
void check_preconditioner_size(const Operand& m, const VectorSpace<Scalar, Comm>& space) {
  if constexpr (requires { m.owned_size(); }) {
    collectively(space.comm(), [&] {
      if (m.owned_size() == space.size()) return;
      fail("the preconditioner has ", m.owned_size(), " rows where the operator has ", space.size(),
           "; it was built for another operator");
    });
  }
}

}  // namespace septum::detail
