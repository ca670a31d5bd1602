#pragma once

#include <memory>
#include <span>

#include <septum/decomposition/preconditioner_base.hpp>
#include <septum/decomposition/subassembled_operator.hpp>
#include <septum/dual_primal/interface_bddc.hpp>

namespace septum {
namespace detail {

/// Carries an interface preconditioner M_G over to all unknowns:
/// M = M_I + (I - M_I A) M_G (I - A M_I), where M_I solves on the interiors.
template <ScalarType Scalar, Communicator Comm>
class WholeBddc {
 public:
  WholeBddc(const SystemMatrix<Scalar, Comm>& system, const BddcRecipe<Scalar>& recipe);

  void apply(std::span<const Scalar> r, std::span<Scalar> z) const;

  [[nodiscard]] const DistributedMatrix<Scalar, Comm>& matrix() const { return bddc_.schur().matrix(); }
  [[nodiscard]] const Summary& summary() const { return summary_; }
  [[nodiscard]] static bool is_hermitian() { return true; }

 private:
  mutable InterfaceBddc<Scalar, Comm> bddc_;
  mutable Vector<Scalar> g_;
  mutable Vector<Scalar> u_;
  Summary summary_;
};

template <ScalarType Scalar, Communicator Comm>
WholeBddc<Scalar, Comm>::WholeBddc(const SystemMatrix<Scalar, Comm>& system, const BddcRecipe<Scalar>& recipe)
    : bddc_(system, recipe), g_(bddc_.schur().size()), u_(g_.size()), summary_(bddc_.summary()) {
  bddc_.schur().release_schur();
  summary_.bytes_per_iteration += matrix().sum_over_subdomains(
      [&](int k) { return 2 * bddc_.schur().part(k).interior_bytes() + matrix().matrix(k).bytes(); });
}

template <ScalarType Scalar, Communicator Comm>
void WholeBddc<Scalar, Comm>::apply(std::span<const Scalar> r, std::span<Scalar> z) const {
  bddc_.schur().condense(r, view(g_));
  bddc_.apply(view(g_), view(u_));
  bddc_.schur().extend(r, view(u_), z);
}

}  // namespace detail

/// Balancing domain decomposition by constraints, for Hermitian positive semidefinite subdomain matrices.
///
/// On the interface, M = R_D^T (Z + Phi Sc^-1 Phi^H) R_D: a Neumann solve Z on each subdomain with the
/// primal constraints held at zero, plus a coarse solve on the basis Phi of least energy, averaged by the
/// scaling D. The eigenvalues of M A are at least 1, and at most C (1 + log H/h)^2 for diffusion problems.
/// See docs/bddc.md.
///
///     septum::Bddc M(A, {.scaling = septum::Scaling::deluxe});
///     septum::Report report = septum::cg(A, b, x, M);
///
/// Solver runs the same method faster, by iterating on the interface alone.
template <ScalarType Scalar, Communicator Comm = Serial>
class Bddc : public detail::PreconditionerBase<Scalar, detail::WholeBddc<Scalar, Comm>> {
 public:
  /// Collective. `parts` are a PrimalSpace, an InterfaceScaling or a SubdomainSolver of your own.
  template <BddcPart<Scalar>... Parts>
  explicit Bddc(const SubassembledOperator<Scalar, Comm>& A, const BddcOptions& options = {},
                const Parts&... parts)
      : Bddc::PreconditionerBase(detail::Access::internals(A),
                                 detail::BddcRecipe<Scalar>(options, parts...)) {}
};

}  // namespace septum
