#pragma once

#include <septum/decomposition/preconditioner_base.hpp>
#include <septum/schwarz/two_level_schwarz.hpp>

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
template <ScalarType Scalar, Communicator Comm = Serial>
class Schwarz : public detail::PreconditionerBase<Scalar, detail::TwoLevelSchwarz<Scalar, Comm>> {
 public:
  /// Collective. A is an AssembledOperator or a SubassembledOperator. `parts` are an InterfaceTransfer, such
  /// as Robin, or a SubdomainSolver of your own.
  template <class... Parts>
  explicit Schwarz(const detail::OperatorBase<Scalar, Comm>& A, const SchwarzOptions& options = {},
                   const Parts&... parts)
      : Schwarz::PreconditionerBase(
            detail::Access::internals(A),
            detail::SchwarzRecipe<Scalar, Comm>{options, detail::SchwarzParts<Scalar>::of(parts...)}) {}
};

}  // namespace septum
