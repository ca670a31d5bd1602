#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <septum/core/disjoint_sets.hpp>
#include <septum/decomposition/null_space.hpp>
#include <septum/kernels/packed_dense.hpp>
#include <septum/local/factor.hpp>

namespace septum::detail {

enum class Accuracy { full, rounded };

/// One subdomain, split into its interior I and its interface G, with the Schur complement
/// S = K_GG - K_GI K_II^-1 K_IG. S is formed densely or applied through the sparse factor of K_II.
template <ScalarType Scalar>
class Substructure {
 public:
  /// `scale` is a positive stand-in for the diagonal of `k`, which must outlive this object.
  Substructure(const CsrMatrix<Scalar>& k, std::vector<int> interface, std::vector<double> scale,
               const Grouping& pieces, KernelRows<Scalar> kernel, const Factorizer<Scalar>& factorize,
               bool dense, Arena& arena)
      : k_(&k), interface_(std::move(interface)), scale_(std::move(scale)), dense_(dense) {
    find_interior(pieces, kernel);
    kernel_ = kernel.subset(interface_);
    factorize_interior(factorize);
    coupling_ = k.block(interface_, interior_);
    on_interface_ = k.block(interface_, interface_);
    work_.resize(count(interior_));
    if (dense) {
      DenseMatrix<Scalar> s(size(), size());
      compute_block(0, s);
      schur_ = PackedHermitian<Scalar>(s, &arena);
    }
  }

  [[nodiscard]] int size() const { return count(interface_); }
  [[nodiscard]] bool is_dense() const { return dense_; }
  [[nodiscard]] const CsrMatrix<Scalar>& matrix() const { return *k_; }
  [[nodiscard]] std::span<const int> interface_rows() const { return interface_; }
  [[nodiscard]] std::span<const int> interior_rows() const { return interior_; }
  [[nodiscard]] std::span<const double> scale() const { return scale_; }

  /// The kernel of the whole system on the interface rows.
  [[nodiscard]] const KernelRows<Scalar>& kernel() const { return kernel_; }

  /// Rows that hold fast the floating pieces which touch no interface.
  [[nodiscard]] std::span<const int> anchors() const { return anchors_; }

  /// The upper triangle of the diagonal block of S on rows first .. first + order - 1.
  [[nodiscard]] DenseMatrix<Scalar> upper_schur(int first, int order) const {
    if (dense_) return schur_.upper(first, order);
    DenseMatrix<Scalar> block = DenseMatrix<Scalar>::Zero(order, order);
    compute_block(first, block);
    return block;
  }

  /// Ends the set-up. A dense S may now be rounded to single precision, and the sparse form then serves where
  /// that is not enough.
  void finish(bool allow_single, Arena& arena) {
    rounded_ = dense_ && allow_single && !std::same_as<Scalar, SinglePrecision<Scalar>>;
    if (rounded_) {
      schur_.narrow(&arena);
    } else if (dense_) {
      on_interface_ = {};
    }
  }

  [[nodiscard]] bool is_rounded() const { return rounded_; }

  /// y = S x, on padded vectors.
  void apply_schur(const Scalar* x, Scalar* y, Accuracy accuracy) {
    if (dense_ && !(rounded_ && accuracy == Accuracy::full)) {
      schur_.apply(x, y);
      return;
    }
    work_.setZero();
    coupling_.subtract_adjoint_times(x, work_.data());
    interior_solver_->solve(view(work_));
    for (int i = 0; i < size(); ++i)
      y[i] = on_interface_.row_times(i, x) + coupling_.row_times(i, work_.data());
  }

  /// g = -K_GI K_II^-1 r_I, where row i of the subdomain is r[positions[i]].
  void condense(const Scalar* r, std::span<const int> positions, Scalar* g) {
    if (interface_.empty()) return;
    gather_interior(r, positions);
    interior_solver_->solve(view(work_));
    for (int i = 0; i < size(); ++i) g[i] = -coupling_.row_times(i, work_.data());
  }

  /// x_I = K_II^-1 (r_I - K_IG u), with r and x indexed as in condense.
  void extend(const Scalar* r, std::span<const int> positions, const Scalar* u, Scalar* x) {
    gather_interior(r, positions);
    coupling_.subtract_adjoint_times(u, work_.data());
    interior_solver_->solve(view(work_));
    for (int i = 0; i < count(interior_); ++i) x[positions[interior_[i]]] = work_[i];
  }

  /// Frees S, after which only condense and extend may be called.
  void release_schur() {
    schur_ = {};
    on_interface_ = {};
  }

  [[nodiscard]] std::size_t interior_bytes() const { return interior_solver_->bytes() + coupling_.bytes(); }
  [[nodiscard]] std::size_t schur_bytes() const {
    return dense_ ? schur_.bytes() : interior_bytes() + on_interface_.bytes();
  }

 private:
  void find_interior(const Grouping& pieces, KernelRows<Scalar> kernel) {
    std::vector<bool> is_interface(k_->rows, false);
    std::vector<bool> touches_interface(pieces.groups, false);
    for (const int i : interface_) is_interface[i] = touches_interface[pieces.group_of[i]] = true;
    for (int i = 0; i < k_->rows; ++i) {
      if (!is_interface[i]) interior_.push_back(i);
      if (touches_interface[pieces.group_of[i]]) kernel.component[i] = -1;
    }
    anchors_ = kernel.anchors(scale_);
  }

  /// The shift is for a kernel that nobody declared; refinement on the true residual makes up for it.
  void factorize_interior(const Factorizer<Scalar>& factorize) {
    interior_solver_ =
        factorize((anchors_.empty() ? *k_ : stiffened(*k_, scale_, anchors_)).block(interior_, interior_));
    if (interior_solver_) return;
    interior_solver_ = factorize(
        stiffened(*k_, scale_, anchors_, std::pow(epsilon<Scalar>, 0.7)).block(interior_, interior_));
    if (interior_solver_) return;
    fail<UnsuitableMatrix>(
        "the matrix is indefinite on the interior unknowns; it must be positive semidefinite");
  }

  void gather_interior(const Scalar* r, std::span<const int> positions) {
    for (int i = 0; i < count(interior_); ++i) work_[i] = r[positions[interior_[i]]];
  }

  /// Fills the upper triangle of `s` with the diagonal block of S that starts at row `first`, a bundle of
  /// columns at a time.
  void compute_block(int first, DenseMatrix<Scalar>& s) const {
    constexpr int width = VectorBundle<Scalar>::RowsAtCompileTime;
    const int order = static_cast<int>(s.rows());
    VectorBundle<Scalar> harmonic(width, count(interior_));
    for (int column = 0; column < order; column += width) {
      const int columns = std::min(width, order - column);
      harmonic.setZero();
      for (int c = 0; c < columns; ++c) {
        coupling_.for_row(first + column + c, [&](int j, Scalar value) { harmonic(c, j) = conj(value); });
      }
      interior_solver_->solve_bundle(harmonic);
      for (int i = 0; i < column + columns; ++i) {
        Eigen::Matrix<Scalar, width, 1> row = Eigen::Matrix<Scalar, width, 1>::Zero();
        coupling_.for_row(first + i, [&](int j, Scalar value) { row -= value * harmonic.col(j); });
        for (int c = 0; c < columns; ++c) s(i, column + c) = row[c];
      }
    }
    for (int i = 0; i < order; ++i) {
      on_interface_.for_row(first + i, [&](int j, Scalar value) {
        if (j >= first + i && j < first + order) s(i, j - first) += value;
      });
    }
  }

  const CsrMatrix<Scalar>* k_;
  std::vector<int> interface_;
  std::vector<int> interior_;
  std::vector<int> anchors_;
  std::vector<double> scale_;
  KernelRows<Scalar> kernel_;
  bool dense_;
  bool rounded_ = false;
  std::unique_ptr<Factor<Scalar>> interior_solver_;
  CsrMatrix<Scalar> coupling_;      // K_GI
  CsrMatrix<Scalar> on_interface_;  // K_GG, unless a dense S has the full precision
  PackedHermitian<Scalar> schur_;
  Vector<Scalar> work_;
};

}  // namespace septum::detail
