#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include <septum/detail/core/batch.hpp>
#include <septum/detail/dual_primal/weights.hpp>

// The Neumann problem of substructuring/constrained_neumann.hpp, with primal constraints C and weights D.
namespace septum::detail {

/// Applies D Z D^H and the coarse basis D Phi, on padded vectors.
template <ScalarType Scalar>
class LocalCorrection {
 public:
  using Inputs = Batch<const Scalar*>;
  using Outputs = Batch<Scalar*>;

  virtual ~LocalCorrection() = default;
  virtual void apply(const Scalar* r, Scalar* z) = 0;
  /// Psi^H D^H r from the last apply, if that is a by-product; else null.
  [[nodiscard]] virtual const Scalar* multipliers() const { return nullptr; }

  /// apply for several vectors.
  virtual void apply_together(const Inputs& r, const Outputs& z) {
    for (int c = 0; c < r.size(); ++c) apply(r[c], z[c]);
  }

  /// coarse = (D Phi)^H r
  virtual void restrict_to_coarse(const Inputs& r, const Outputs& coarse) const {
    for (int c = 0; c < r.size(); ++c) basis_.apply_adjoint(r[c], coarse[c]);
  }

  /// z += D Phi coarse
  virtual void add_from_coarse(const Inputs& coarse, const Outputs& z) const {
    for (int c = 0; c < z.size(); ++c) basis_.add_product(coarse[c], z[c]);
  }

  /// What apply reads, what it holds, and what one product with the basis reads.
  [[nodiscard]] virtual std::size_t bytes() const = 0;
  [[nodiscard]] virtual std::size_t stored_bytes() const { return bytes(); }
  [[nodiscard]] virtual std::size_t basis_bytes() const { return basis_.bytes(); }

  /// Unless the derived class has a basis of its own.
  void keep_basis(PackedColumns<Scalar> basis) { basis_ = std::move(basis); }

 private:
  PackedColumns<Scalar> basis_;
};

template <ScalarType Scalar>
struct NeumannSolution {
  std::unique_ptr<LocalCorrection<Scalar>> correction;
  /// D Phi, unless the correction has it already.
  DenseMatrix<Scalar> coarse_basis;
  DenseMatrix<Scalar> coarse_matrix;
  /// Whether the conditioning and the options let the subdomain be stored in single precision.
  bool single = false;
};

template <ScalarType Scalar>
struct NeumannProblem {
  const Substructure<Scalar>& part;
  BlockSolver<Scalar> solver;
  Weights<Scalar> weights;
  bool allow_single;
  Arena& arena;
  BlockDiagonal<Scalar> constraints = {};
  /// Added to the diagonal, on all rows of the subdomain; or empty.
  std::span<const double> robin = {};

  /// The stiffness of interface row i.
  [[nodiscard]] double scale(int i) const { return part.interface_scale(i); }

  /// C^H in full
  [[nodiscard]] DenseMatrix<Scalar> constraint_columns() const {
    DenseMatrix<Scalar> columns = DenseMatrix<Scalar>::Zero(part.size(), constraints.rows());
    for (const auto& [row, column, c] : constraints.blocks())
      columns.block(column, row, c.cols(), c.rows()) = c.adjoint();
    return columns;
  }

  /// The stiffness of each constraint if the matrix were diagonal: the inverse of diag(C scale^-1 C^H).
  [[nodiscard]] std::vector<double> constraint_scales() const {
    std::vector<double> scales;
    for (const auto& [row, column, c] : constraints.blocks()) {
      for (int i = 0; i < c.rows(); ++i) {
        double compliance = 0;
        for (int j = 0; j < c.cols(); ++j) compliance += abs2(c(i, j)) / scale(column + j);
        scales.push_back(1 / compliance);
      }
    }
    return scales;
  }
};

}  // namespace septum::detail
