#pragma once

#include <algorithm>
#include <array>
#include <memory>

#include <septum/detail/kernels/dense.hpp>
#include <septum/detail/kernels/packed_dense.hpp>
#include <septum/detail/local/factor.hpp>
#include <septum/detail/local/thresholds.hpp>

namespace septum::detail {

/// The packed inverse of a small Hermitian positive definite matrix. It has more entries than a sparse
/// factor, but they stream without indices or dependences.
template <ScalarType Scalar>
class DenseInverse final : public Factor<Scalar> {
 public:
  /// Above this order a sparse factor solves faster.
  static constexpr int largest_order = 192;

  static std::unique_ptr<Factor<Scalar>> factorize(const CsrMatrix<Scalar>& a) {
    DenseMatrix<Scalar> dense = DenseMatrix<Scalar>::Zero(a.rows, a.rows);
    for (int i = 0; i < a.rows; ++i) a.for_row(i, [&](int j, Scalar value) { dense(i, j) = value; });
    const auto w = Dense<Scalar>::inverse_factor(dense);
    if (!w) return nullptr;
    dense.setZero();
    Dense<Scalar>::add_outer_product(dense, *w);
    return std::make_unique<DenseInverse>(dense);
  }

  explicit DenseInverse(const DenseMatrix<Scalar>& inverse)
      : inverse_(inverse),
        fits_single_(inverse.size() > 0 && inverse.diagonal().real().maxCoeff() <
                                               max_single_range * inverse.diagonal().real().minCoeff()) {}

  void solve(std::span<Scalar> x) override {
    alignas(64) std::array<Scalar, padded(largest_order)> in;
    alignas(64) std::array<Scalar, padded(largest_order)> out;
    std::fill(std::ranges::copy(x, in.begin()).out, in.begin() + padded(count(x)), Scalar(0));
    inverse_.apply(in.data(), out.data());
    std::copy_n(out.begin(), x.size(), x.begin());
  }

  bool narrow() override {
    if (fits_single_) inverse_.narrow();
    return fits_single_;
  }

  [[nodiscard]] bool is_dense() const override { return true; }

  [[nodiscard]] std::size_t bytes() const override { return inverse_.bytes(); }

 private:
  PackedHermitian<Scalar> inverse_;
  bool fits_single_;
};

}  // namespace septum::detail
