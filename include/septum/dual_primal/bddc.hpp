#pragma once

#include <septum/decomposition/preconditioner_base.hpp>
#include <septum/decomposition/subassembled_operator.hpp>
#include <septum/dual_primal/bddc_level.hpp>

namespace septum {

/// Balancing domain decomposition by constraints: exact or inexact, adaptive, with two levels or more.
///
/// On the interface, M = R_D^T (Z + Phi Sc^-1 Phi^H) R_D: a Neumann solve Z on each subdomain with the
/// primal constraints held at zero, plus a coarse solve on the basis Phi of least energy, averaged by the
/// scaling D. For Hermitian positive semidefinite subdomain matrices and exact solvers, the eigenvalues of
/// M A are at least 1, and at most C (1 + log H/h)^2 for diffusion problems. Other matrices need GMRES. See
/// docs/bddc.md.
///
///     septum::Bddc M(A, {.scaling = septum::Scaling::deluxe});
///     septum::Report report = septum::cg(A, b, x, M);
///
/// Solver runs the same method faster, by iterating on the interface alone.
template <ScalarType Scalar, Communicator Comm = Serial>
class Bddc : public detail::PreconditionerBase<Scalar, detail::BddcLevel<Scalar, Comm>> {
 public:
  /// Collective. `parts` are your own primal space, vertices, scaling or solvers; see BddcPart.
  template <class... Parts>
  explicit Bddc(const SubassembledOperator<Scalar, Comm>& A, const BddcOptions& options = {},
                const Parts&... parts)
      : Bddc::PreconditionerBase(detail::Access::internals(A),
                                 detail::BddcRecipe<Scalar>(options, parts...)) {}
};

}  // namespace septum
