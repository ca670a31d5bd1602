#pragma once

#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include <septum/detail/mortar/averaged_neumann.hpp>
#include <septum/detail/substructuring/factored_substructure.hpp>
#include <septum/detail/substructuring/local_checks.hpp>

namespace septum::detail {

/// The part of a mortar set-up that depends on one subdomain alone, and not on its neighbours' grids. A
/// regrid shares it with the new set-up if the subdomain has not changed.
template <ScalarType Scalar>
class CondensedSubdomain {
 public:
  /// `matrix` has its Dirichlet rows eliminated, `interface` are its rows on the sides, and `null_space` is
  /// that of the whole system on its rows.
  CondensedSubdomain(CsrMatrix<Scalar> matrix, std::vector<int> interface, NullSpaceRows<Scalar> null_space,
                     double allowed_asymmetry, const Factorizer<Scalar>& factorize, int dense_limit,
                     Arena* arena)
      : matrix_(std::move(matrix)) {
    std::vector<double> scale = matrix_.diagonal();
    if (!is_hermitian(matrix_, scale, allowed_asymmetry)) {
      fail<UnsuitableMatrix>(
          "the matrix is not symmetric; store both triangles and list the Dirichlet rows, or solve with "
          "GMRES and Schwarz");
    }
    check_diagonal(matrix_, scale,
                   "each must be positive semidefinite, so negate the system if all are negative");
    const Grouping pieces = felt_pieces(matrix_, scale, Team());
    for (double& entry : scale) entry = entry > 0 ? entry : 1;
    const Treatment treatment = count(interface) <= dense_limit ? Treatment::dense : Treatment::sparse;
    const BackEnd<Scalar> back_end{factorize};
    part_ = std::make_unique<FactoredSubstructure<Scalar>>(
        typename Substructure<Scalar>::Source{matrix_, pieces, std::move(interface), std::move(scale),
                                              std::move(null_space)},
        BlockSolver<Scalar>{back_end, pieces}, treatment, arena);
  }

  CondensedSubdomain(const CondensedSubdomain&) = delete;
  CondensedSubdomain& operator=(const CondensedSubdomain&) = delete;

  [[nodiscard]] Substructure<Scalar>& part() const { return *part_; }
  [[nodiscard]] const CsrMatrix<Scalar>& matrix() const { return matrix_; }

  /// Ends its first set-up, and rounds a dense S if `single`. Later calls do nothing.
  void finish(bool single, Arena& arena) {
    if (!std::exchange(is_finished_, true)) part_->finish(InterfaceProduct::schur, single, arena);
  }

  /// BDDC's. A subdomain without neighbours has none.
  std::optional<AveragedNeumann<Scalar>> neumann;

 private:
  CsrMatrix<Scalar> matrix_;
  std::unique_ptr<Substructure<Scalar>> part_;
  bool is_finished_ = false;
};

}  // namespace septum::detail
