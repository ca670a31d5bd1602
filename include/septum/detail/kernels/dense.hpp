#pragma once

#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <algorithm>
#include <limits>
#include <optional>
#include <utility>
#include <vector>

#include <septum/detail/kernels/elimination.hpp>

// The dense algebra of the set-up. It goes through these few functions because each kind of Eigen product
// or factorization takes seconds to compile.
namespace septum::detail {

template <class Scalar>
using DenseBlock = Eigen::Ref<DenseMatrix<Scalar>>;

template <class Scalar>
using ConstDenseBlock = Eigen::Ref<const DenseMatrix<Scalar>>;

template <ScalarType Scalar>
struct Dense {
  using Matrix = DenseMatrix<Scalar>;
  using Block = DenseBlock<Scalar>;
  using ConstBlock = ConstDenseBlock<Scalar>;

  /// C += A B
  static void add_product(Block c, const ConstBlock& a, const ConstBlock& b) {
    multiply_add(matrix_view(c), 1, matrix_view(a), matrix_view(b));
  }

  /// A B
  static Matrix product(const ConstBlock& a, const ConstBlock& b) {
    Matrix result = Matrix::Zero(a.rows(), b.cols());
    add_product(result, a, b);
    return result;
  }

  /// A^H B
  static Matrix adjoint_product(const ConstBlock& a, const ConstBlock& b) {
    Matrix result(a.cols(), b.cols());
    multiply(matrix_view(result), 1, matrix_view(a).adjoint(), matrix_view(b));
    return result;
  }

  static Matrix adjoint(const ConstBlock& a) { return a.adjoint(); }

  /// The upper triangle of A += sign U U^H
  static void add_outer_product(Block a, const ConstBlock& u, int sign = 1) {
    multiply_add(matrix_view(a).as(Triangle::upper), sign, matrix_view(u), matrix_view(u).adjoint());
  }

  /// The Hermitian matrix that has the upper triangle of A.
  static Matrix mirrored(const ConstBlock& a) { return a.template selfadjointView<Eigen::Upper>(); }

  /// An orthonormal basis of the column space, by Gram-Schmidt with reorthogonalization. Dependent
  /// columns are dropped. The first `kept` are orthonormal already.
  static Matrix orthonormal_columns(Matrix a, Eigen::Index kept = 0) {
    for (Eigen::Index j = kept; j < a.cols(); ++j) {
      const double before = a.col(j).norm();
      for (Eigen::Index step = 0; step < 2 * kept; ++step)
        a.col(j) -= a.col(step % kept).dot(a.col(j)) * a.col(step % kept);
      if (a.col(j).norm() > std::sqrt(epsilon<Scalar>) * before) a.col(kept++) = a.col(j).normalized();
    }
    return a.leftCols(kept);
  }

  /// The upper triangular W with W W^H = A^-1, if A is positive definite. Reads the upper triangle.
  static std::optional<Matrix> inverse_factor(const ConstBlock& a) {
    Matrix w = a.adjoint();
    if (!DenseElimination<Scalar>::invert_factor(matrix_view(w))) return {};
    return w;
  }

  /// At half the cost of inverse_factor. Reads the lower triangle.
  static bool is_positive_definite(Matrix a) {
    for (auto rest = matrix_view(a); rest.rows > 0;) {
      const int n = std::min(rest.rows, static_cast<int>(dense_step));
      if (!DenseElimination<Scalar>::eliminate(rest, n)) return false;
      rest = rest.block(n, n, rest.rows - n, rest.rows - n);
    }
    return true;
  }

  /// A^-1 for any nonsingular A.
  static std::optional<Matrix> inverse(const Matrix& a) {
    Matrix result = a.size() > 0 ? a.inverse() : a;
    if (!all_finite(result)) return {};
    return result;
  }

  struct Eigenpairs {
    Vector<Real<Scalar>> values;
    Matrix vectors;
  };

  /// The eigenvalues of a Hermitian matrix that exceed `bound`, the largest first, and their eigenvectors.
  /// Only those eigenvectors are transformed back, which also avoids compiling Eigen's blocked reflections.
  static Eigenpairs eigenpairs_above(Matrix a, double bound) {
    const Eigen::Index n = a.rows();
    if (n == 0) return {};
    const Real<Scalar> unit = std::max(a.cwiseAbs().maxCoeff(), std::numeric_limits<Real<Scalar>>::min());
    for (Scalar& entry : view(a)) entry /= unit;
    const Eigen::Tridiagonalization<Matrix> reduced(a);
    Eigen::SelfAdjointEigenSolver<DenseMatrix<Real<Scalar>>> eigen;
    eigen.computeFromTridiagonal(reduced.diagonal(), reduced.subDiagonal());

    Eigen::Index wanted = 0;
    while (wanted < n && unit * eigen.eigenvalues()[n - 1 - wanted] > bound) ++wanted;
    Eigenpairs pairs{Vector<Real<Scalar>>(wanted), Matrix(n, wanted)};
    for (Eigen::Index j = 0; j < wanted; ++j) {
      pairs.values[j] = unit * eigen.eigenvalues()[n - 1 - j];
      std::copy_n(&eigen.eigenvectors()(0, n - 1 - j), n, &pairs.vectors(0, j));
    }
    a = reduced.packedMatrix();
    const Vector<Scalar> factors = reduced.householderCoefficients();
    for (Eigen::Index k = n - 2; k >= 0; --k) {
      a(k + 1, k) = 1;
      const auto mirror = as_eigen(std::span(&a(k + 1, k), n - 1 - k));
      for (Eigen::Index j = 0; j < wanted; ++j) {
        auto x = as_eigen(std::span(&pairs.vectors(k + 1, j), n - 1 - k));
        x -= conj(factors[k]) * mirror.dot(x) * mirror;
      }
    }
    return pairs;
  }

  /// A factorization shows far sooner if there are none.
  static Matrix eigenvectors_above(Matrix a, double bound) {
    Matrix gap = -a;
    gap.diagonal().array() += from_real<Scalar>(bound);
    if (is_positive_definite(std::move(gap))) return Matrix(a.rows(), 0);
    return eigenpairs_above(std::move(a), bound).vectors;
  }

  /// A above B
  static Matrix stacked(const ConstBlock& a, const ConstBlock& b) {
    Matrix result(a.rows() + b.rows(), b.cols());
    result.topRows(a.rows()) = a;
    result.bottomRows(b.rows()) = b;
    return result;
  }
};

template <class Scalar>
DenseMatrix<Scalar> rows_of(const DenseMatrix<Scalar>& a, std::span<const int> rows) {
  DenseMatrix<Scalar> result(count(rows), a.cols());
  for (int i = 0; i < count(rows); ++i) result.row(i) = a.row(rows[i]);
  return result;
}

/// A block diagonal matrix, whose blocks need not be square and may be empty.
template <ScalarType Scalar>
class BlockDiagonal {
 public:
  struct Block {
    int row;
    int column;
    DenseMatrix<Scalar> values;
  };

  void append(DenseMatrix<Scalar> values) {
    const int row = std::exchange(rows_, rows_ + static_cast<int>(values.rows()));
    const int column = std::exchange(cols_, cols_ + static_cast<int>(values.cols()));
    blocks_.push_back({row, column, std::move(values)});
  }

  [[nodiscard]] int rows() const { return rows_; }
  [[nodiscard]] int cols() const { return cols_; }
  [[nodiscard]] const std::vector<Block>& blocks() const { return blocks_; }

  /// B X, with as many leading blocks as X has rows for.
  [[nodiscard]] DenseMatrix<Scalar> times(const ConstDenseBlock<Scalar>& x) const {
    const auto beyond =
        std::ranges::find_if(blocks_, [&](const Block& block) { return block.column >= x.rows(); });
    DenseMatrix<Scalar> result =
        DenseMatrix<Scalar>::Zero(beyond == blocks_.end() ? rows_ : beyond->row, x.cols());
    for (const auto& [row, column, values] : std::span(blocks_.begin(), beyond)) {
      Dense<Scalar>::add_product(result.middleRows(row, values.rows()), values,
                                 x.middleRows(column, values.cols()));
    }
    return result;
  }

 private:
  std::vector<Block> blocks_;
  int rows_ = 0;
  int cols_ = 0;
};

}  // namespace septum::detail
