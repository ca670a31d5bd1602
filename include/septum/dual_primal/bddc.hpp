#pragma once

#include <memory>

#include <septum/decomposition/subassembled_operator.hpp>
#include <septum/detail/dual_primal/dual_primal_api.hpp>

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
/// Solver runs the same method faster, by iterating on the interface alone. It keeps what it needs of its
/// operator, can be moved, and serves one thread of the caller at a time.
template <ScalarType Value, Communicator Comm = Serial>
class Bddc {
 public:
  using Scalar = Value;

  /// Collective. `parts` are your own primal space, vertices, scaling or solvers; see BddcPart.
  template <class... Parts>
  explicit Bddc(const SubassembledOperator<Value, Comm>& A, const BddcOptions& options = {},
                const Parts&... parts)
      : internals_(detail::entry_point<detail::MakeBddc<Scalar>, Comm>()(
            detail::Access::internals(A), detail::BddcConfig<Scalar>(options, parts...))) {}

  /// Collective. z = M r
  template <ReadableVector<Scalar> R, WritableVector<Scalar> Z>
  void apply(const R& r, Z&& z) const {
    internals().check_and_apply(detail::const_view(r), detail::view(z));
  }

  /// Collective. Becomes the preconditioner that the same options and parts give for `A`, which must have the
  /// pattern of the operator so far. Keeps the symbolic work. After an error it is as it was.
  void refresh(const SparseOperator<Scalar, Comm>& A) { internals().refresh(detail::Access::internals(A)); }

  [[nodiscard]] int owned_size() const { return internals().owned_size(); }
  /// Whether M = M^H, which CG needs.
  [[nodiscard]] bool is_hermitian() const { return internals().is_hermitian(); }
  [[nodiscard]] Summary summary() const { return internals().summary(); }

 private:
  friend detail::Access;
  [[nodiscard]] auto& internals() const { return detail::unless_moved(internals_); }

  std::unique_ptr<detail::AbstractPreconditioner<Scalar>> internals_;
};

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/dual_primal/bddc_level.hpp>
#endif
