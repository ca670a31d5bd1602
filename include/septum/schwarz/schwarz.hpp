#pragma once

#include <memory>

#include <septum/decomposition/operator_base.hpp>
#include <septum/detail/schwarz/schwarz_api.hpp>

namespace septum {

/// Overlapping Schwarz with a coarse space, for any square matrix, assembled or not.
///
/// The additive form is M = sum of R_k^T (R_k A R_k^T)^-1 R_k + Z (Z^H A Z)^-1 Z^H, where R_k picks the
/// unknowns of subdomain k and Z is the coarse basis. SchwarzOptions has the other forms; by default they are
/// chosen from the matrix. See docs/schwarz.md.
///
///     septum::AssembledOperator A(matrix);
///     septum::Schwarz M(A, {.variant = septum::SchwarzVariant::restricted, .overlap = 2});
///     septum::Report report = septum::gmres(A, b, x, M);
///
/// It keeps what it needs of its operator, can be moved, and serves one thread of the caller at a time.
template <ScalarType Value, Communicator Comm = Serial>
class Schwarz {
 public:
  using Scalar = Value;

  /// Collective. `parts` are an InterfaceTransfer, such as Robin, or a SubdomainSolver of your own.
  template <class... Parts>
  explicit Schwarz(const SparseOperator<Value, Comm>& A, const SchwarzOptions& options = {},
                   const Parts&... parts)
      : internals_(detail::entry_point<detail::MakeSchwarz<Scalar>, Comm>()(
            detail::Access::internals(A), options, detail::SchwarzParts<Scalar>::of(parts...))) {}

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
#include <septum/detail/schwarz/two_level_schwarz.hpp>
#endif
