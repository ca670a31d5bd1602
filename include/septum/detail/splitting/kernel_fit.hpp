#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <septum/detail/core/batch.hpp>
#include <septum/detail/core/csr_matrix.hpp>
#include <septum/detail/kernels/dense.hpp>
#include <septum/detail/splitting/thresholds.hpp>

namespace septum::detail {

/// The smallest Hermitian change C of a matrix with C N = E, where N has a few columns.
///
/// Entry (i, j) may change with the variance v_ij, and row i of E is uncertain with the variance s_i. Least
/// squares gives C = v o (L N^H + N L^H), with multipliers L that solve C N + s L = E; CG finds them. What it
/// leaves of the residual goes into a term of low rank, so that the equation holds to rounding.
template <ScalarType Scalar>
class KernelFit {
 public:
  using Matrix = DenseMatrix<Scalar>;

  /// `image` is what the matrix shall map N to, and its size in a row is taken for the uncertainty of E.
  KernelFit(const CsrMatrix<float>& variance, const Matrix& modes, const Matrix& defect, const Matrix& image)
      : v_(variance), softness_(variance.rows) {
    const Matrix to_basis = orthonormalizer(modes);
    q_ = bundled(Algebra::product(modes, to_basis));
    e_ = bundled(Algebra::product(defect, to_basis));
    const Bundle sizes = bundled(Algebra::product(image, to_basis));
    for (int i = 0; i < v_.rows; ++i)
      softness_[i] = static_cast<Real<Scalar>>(image_uncertainty) * sizes.col(i).squaredNorm();
  }

  /// Whether E is more than this.
  [[nodiscard]] bool is_needed(double rounding) const { return e_.norm() > rounding; }

  [[nodiscard]] Matrix change() const {
    const Bundle l = multipliers();
    const Matrix rest = (e_ - times(l)).transpose();
    const Matrix q = q_.transpose();
    // R Q^H + Q R^H - Q (Q^H R) Q^H, as X Q^H + Q X^H
    const Matrix x = rest - Algebra::product(q, Algebra::adjoint_product(q, rest)) / Real<Scalar>(2);
    const Matrix half = Algebra::product(x, Algebra::adjoint(q));
    Matrix c = half + Algebra::adjoint(half);
    v_.for_each([&](int i, int j, float variance) { c(i, j) += entry(l, i, j, variance); });
    return c;
  }

 private:
  using Algebra = Dense<Scalar>;
  /// The transpose of a matrix with the columns of N, padded with zeros.
  using Bundle = VectorBundle<Scalar>;
  static constexpr int width = Bundle::RowsAtCompileTime;
  using Row = Eigen::Matrix<Scalar, width, 1>;

  /// X such that the columns of N X are orthonormal, and span those of N as far as a bundle holds them.
  static Matrix orthonormalizer(const Matrix& modes) {
    Matrix x = Matrix::Zero(modes.cols(), modes.cols());
    for (Eigen::Index j = 0; j < x.cols(); ++j)
      x(j, j) = modes.col(j).isZero(0) ? 0 : 1 / modes.col(j).norm();
    const Matrix unit = Algebra::product(modes, x);
    auto [values, vectors] = Algebra::eigenpairs_above(Algebra::adjoint_product(unit, unit),
                                                       epsilon_to<Scalar>(dependent_fit_mode_power));
    for (Eigen::Index j = 0; j < values.size(); ++j) vectors.col(j) /= std::sqrt(values[j]);
    return Algebra::product(x, vectors.leftCols(std::min<Eigen::Index>(width, values.size())));
  }

  static Bundle bundled(const Matrix& columns) {
    Bundle bundle = Bundle::Zero(width, columns.rows());
    bundle.topRows(columns.cols()) = columns.transpose();
    return bundle;
  }

  static Real<Scalar> inner(const Bundle& a, const Bundle& b) {
    return std::real(as_eigen(const_view(a)).dot(as_eigen(const_view(b))));
  }

  [[nodiscard]] Scalar entry(const Bundle& l, int i, int j, float variance) const {
    return static_cast<Real<Scalar>>(variance) *
           (q_.col(j).conjugate().cwiseProduct(l.col(i)) + l.col(j).conjugate().cwiseProduct(q_.col(i)))
               .sum();
  }

  /// C N + s L
  [[nodiscard]] Bundle times(const Bundle& l) const {
    Bundle result(width, v_.rows);
    for (int i = 0; i < v_.rows; ++i) {
      Row sum = softness_[i] * l.col(i);
      v_.for_row(i, [&](int j, float variance) { sum += entry(l, i, j, variance) * q_.col(j); });
      result.col(i) = sum;
    }
    return result;
  }

  /// For each row, W with W W^H about the inverse of its diagonal block.
  [[nodiscard]] std::vector<Matrix> block_factors() const {
    std::vector<Matrix> factors(v_.rows);
    for (int i = 0; i < v_.rows; ++i) {
      Eigen::Matrix<Scalar, width, width> block = Eigen::Matrix<Scalar, width, width>::Zero();
      v_.for_row(i, [&](int j, float variance) {
        for (int c = 0; c < width; ++c)
          block.col(c) += static_cast<Real<Scalar>>(variance) * conj(q_(c, j)) * q_.col(j);
      });
      block.diagonal().array() += softness_[i] + static_cast<Real<Scalar>>(fit_block_shift) * block.trace();
      factors[i] = Algebra::inverse_factor(Matrix(block)).value_or(Matrix::Zero(width, width));
    }
    return factors;
  }

  [[nodiscard]] Bundle multipliers() const {
    const std::vector<Matrix> factors = block_factors();
    Bundle l = Bundle::Zero(width, v_.rows);
    Bundle r = e_;
    Bundle p = l;
    Bundle z = l;
    Bundle best = l;
    Real<Scalar> rho = 0;
    Real<Scalar> least = inner(r, r);
    const Real<Scalar> enough = abs2(static_cast<Real<Scalar>>(fit_tolerance)) * least;
    for (int step = 0; step < max_fit_steps && least > enough; ++step) {
      for (int i = 0; i < v_.rows; ++i) {
        const Eigen::Map<const Eigen::Matrix<Scalar, width, width>> w(factors[i].data());
        Row sum = Row::Zero();
        for (int c = 0; c < width; ++c) sum += w.col(c).dot(r.col(i)) * w.col(c);
        z.col(i) = sum;
      }
      const Real<Scalar> before = std::exchange(rho, inner(r, z));
      p = z + (step > 0 ? rho / before : 0) * p;
      z = times(p);
      const Real<Scalar> length = rho / inner(p, z);
      if (!(length > 0 && is_finite(length))) break;
      l += length * p;
      r -= length * z;
      // Where the pattern cannot meet the equation, the residual grows again.
      if (const Real<Scalar> size = inner(r, r); size < least) {
        least = size;
        best = l;
      }
    }
    return best;
  }

  const CsrMatrix<float>& v_;
  Vector<Real<Scalar>> softness_;
  Bundle q_;
  Bundle e_;
};

}  // namespace septum::detail
