#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/core/sparse_product.hpp>
#include <septum/detail/kernels/dense.hpp>
#include <septum/detail/local/factor.hpp>
#include <septum/detail/local/thresholds.hpp>

namespace septum::detail {

/// Makes an approximate solver P for a Hermitian positive definite A exact on some vectors N:
///
///     B = N (N^H A N)^-1 N^H + E^H (weight P) E,    E = I - A N (N^H A N)^-1 N^H.
///
/// These are Zampini's (4) and (5). B^-1 then has the null space that A's subdomain has, without which BDDC
/// does not scale. N is kept A-orthonormal, so that the small inverse drops out.
template <ScalarType Scalar>
class NullSpaceCorrection final : public Factor<Scalar> {
 public:
  /// N has the columns of `modes`, cut down to each connected piece; piece_of[i] is that of row i.
  NullSpaceCorrection(const CsrMatrix<Scalar>& a, std::unique_ptr<Factor<Scalar>> approximate, double weight,
                      const DenseMatrix<Scalar>& modes, std::span<const int> piece_of)
      : approximate_(std::move(approximate)), weight_(from_real<Scalar>(weight)) {
    const DenseMatrix<Scalar> images = sparse_product(a, modes);
    std::vector<std::vector<int>> pieces(piece_of.empty() ? 0 : std::ranges::max(piece_of) + 1);
    for (int i = 0; i < a.rows; ++i) pieces[piece_of[i]].push_back(i);
    for (const std::vector<int>& rows : pieces) {
      // Any solver is exact on a row that is coupled to nothing.
      if (count(rows) > 1) add_piece(rows, modes, images);
    }
    amounts_.resize(modes_.rows, bundle_width);
  }

  void solve(std::span<Scalar> x) override {
    apply<1>(x.data(), count(x), [&] { approximate_->solve(x); });
  }

  void solve_bundle(VectorBundle<Scalar>& x) override {
    apply<bundle_width>(x.data(), static_cast<int>(x.cols()), [&] { approximate_->solve_bundle(x); });
  }

  bool narrow() override { return approximate_->narrow(); }

  [[nodiscard]] std::size_t bytes() const override {
    return approximate_->bytes() + 2 * (modes_.bytes() + images_.bytes());
  }
  [[nodiscard]] std::size_t stored_bytes() const override {
    return approximate_->stored_bytes() + modes_.bytes() + images_.bytes();
  }

 private:
  static constexpr int bundle_width = VectorBundle<Scalar>::RowsAtCompileTime;

  /// On `Width` interleaved vectors.
  template <int Width, class Solve>
  void apply(Scalar* entries, int order, const Solve& solve_approximately) {
    using Lanes = Eigen::Matrix<Scalar, Width, 1>;
    using Vectors = Eigen::Map<Eigen::Matrix<Scalar, Width, Eigen::Dynamic>>;
    Vectors x(entries, Width, order);
    Vectors amounts(amounts_.data(), Width, modes_.rows);
    const auto measure = [&](const CsrMatrix<Scalar>& vectors, int j) {
      Lanes sum = Lanes::Zero();
      vectors.for_row(j, [&](int i, Scalar value) { sum += conj(value) * x.col(i); });
      return sum;
    };
    const auto add = [&](const CsrMatrix<Scalar>& vectors, int j, const Lanes& amount) {
      vectors.for_row(j, [&](int i, Scalar value) { x.col(i) += value * amount; });
    };
    for (int j = 0; j < modes_.rows; ++j) amounts.col(j) = measure(modes_, j);
    for (int j = 0; j < modes_.rows; ++j) add(images_, j, -amounts.col(j));
    solve_approximately();
    if (weight_ != Scalar(1)) x *= weight_;
    for (int j = 0; j < modes_.rows; ++j) amounts.col(j) -= measure(images_, j);
    for (int j = 0; j < modes_.rows; ++j) add(modes_, j, amounts.col(j));
  }

  /// Gram-Schmidt, twice, in the energy product. Dependent modes are dropped.
  void add_piece(const std::vector<int>& rows, const DenseMatrix<Scalar>& modes,
                 const DenseMatrix<Scalar>& images) {
    DenseMatrix<Scalar> n = rows_of(modes, rows);
    DenseMatrix<Scalar> an = rows_of(images, rows);
    Eigen::Index kept = 0;
    for (Eigen::Index j = 0; j < n.cols(); ++j) {
      const double before = n.col(j).norm();
      for (Eigen::Index step = 0; step < 2 * kept; ++step) {
        const Scalar overlap = an.col(step % kept).dot(n.col(j));
        n.col(j) -= overlap * n.col(step % kept);
        an.col(j) -= overlap * an.col(step % kept);
      }
      const double energy = std::real(n.col(j).dot(an.col(j)));
      if (!(energy > 0) || n.col(j).norm() <= epsilon_to<Scalar>(dependent_mode_power) * before) continue;
      n.col(kept) = n.col(j) * from_real<Scalar>(1 / std::sqrt(energy));
      an.col(kept) = an.col(j) * from_real<Scalar>(1 / std::sqrt(energy));
      append(modes_, rows, n.col(kept).data());
      append(images_, rows, an.col(kept++).data());
    }
  }

  static void append(CsrMatrix<Scalar>& vectors, const std::vector<int>& rows, const Scalar* values) {
    for (int i = 0; i < count(rows); ++i) {
      if (values[i] == Scalar(0)) continue;
      vectors.columns.push_back(rows[i]);
      vectors.values.push_back(values[i]);
    }
    vectors.offsets.push_back(count(vectors.values));
    ++vectors.rows;
  }

  std::unique_ptr<Factor<Scalar>> approximate_;
  Scalar weight_;
  CsrMatrix<Scalar> modes_;   // N^T
  CsrMatrix<Scalar> images_;  // (A N)^T
  DenseMatrix<Scalar> amounts_;
};

/// A weight for which the eigenvalues of weight P A are about 1 at most, by the power method. A multigrid
/// cycle needs none; an incomplete factorization overshoots.
template <ScalarType Scalar>
double damping_for(const CsrMatrix<Scalar>& a, Factor<Scalar>& approximate) {
  const std::vector<double> diagonal = a.diagonal();
  DenseMatrix<Scalar> x(a.rows, 1);
  for (int i = 0; i < a.rows; ++i) x(i) = from_real<Scalar>(noise(i) / std::sqrt(diagonal[i]));
  double largest = 0;
  for (int step = 0; step < eigenvalue_estimate_steps; ++step) {
    const DenseMatrix<Scalar> ax = sparse_product(a, x);
    const double energy = std::real(x.col(0).dot(ax.col(0)));
    if (!(energy > 0)) break;
    x = ax;
    approximate.solve(view(x));
    largest = std::real(x.col(0).dot(ax.col(0))) / energy;
    x *= from_real<Scalar>(1 / std::sqrt(energy));
    if (step >= cycle_recognition_steps && largest > cycle_eigenvalue && largest <= 1) break;
  }
  return largest > overshooting_eigenvalue ? 1 / (power_method_margin * largest) : 1;
}

}  // namespace septum::detail
