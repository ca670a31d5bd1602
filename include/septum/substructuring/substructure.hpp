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
#include <septum/substructuring/block_solver.hpp>

namespace septum::detail {

enum class Accuracy { full, rounded };

inline constexpr const char* remedy_for_indefinite =
    "each subdomain's matrix must be positive semidefinite, unless you choose LocalSolver::umfpack";

/// What the iteration needs of the interface, besides condensing and extending.
enum class InterfaceProduct {
  none,
  schur,
  /// K_GG in place of S.
  lumped,
};

/// How a subdomain's matrix is treated.
enum class Treatment {
  /// Hermitian positive semidefinite, with a dense S.
  dense,
  /// Hermitian positive semidefinite.
  sparse,
  general,
};

/// One subdomain, split into its interior I and its interface G, with the Schur complement
/// S = K_GG - K_GI K_II^-1 K_IG. S is formed densely or applied through the sparse factor of K_II.
template <ScalarType Scalar>
class Substructure {
 public:
  /// `scale` is a positive stand-in for the diagonal of `k`, which must outlive this object.
  Substructure(const CsrMatrix<Scalar>& k, std::vector<int> interface, std::vector<double> scale,
               const KernelRows<Scalar>& kernel, const BlockSolver<Scalar>& solver, Treatment treatment,
               Arena& arena)
      : k_(&k),
        interface_(std::move(interface)),
        scale_(std::move(scale)),
        kernel_(kernel.subset(interface_)),
        dense_(treatment == Treatment::dense),
        definite_(treatment != Treatment::general) {
    find_interior(solver.pieces, kernel);
    factorize_interior(solver);
    coupling_ = k.block(interface_, interior_);
    if (!definite_) back_coupling_ = k.block(interior_, interface_).adjoint();
    on_interface_ = k.block(interface_, interface_);
    work_.resize(count(interior_));
    if (dense_) schur_ = PackedHermitian<Scalar>(compute_block(0, size()), &arena);
  }

  [[nodiscard]] int size() const { return count(interface_); }
  [[nodiscard]] bool is_dense() const { return dense_; }
  [[nodiscard]] bool is_definite() const { return definite_; }
  [[nodiscard]] const CsrMatrix<Scalar>& matrix() const { return *k_; }
  [[nodiscard]] std::span<const int> interface_rows() const { return interface_; }
  [[nodiscard]] std::span<const int> interior_rows() const { return interior_; }
  [[nodiscard]] std::span<const double> scale() const { return scale_; }

  [[nodiscard]] double interface_scale(int i) const { return scale_[interface_[i]]; }

  /// The kernel of the whole system on the interface rows.
  [[nodiscard]] const KernelRows<Scalar>& kernel() const { return kernel_; }

  /// Rows that hold fast the floating pieces which touch no interface.
  [[nodiscard]] std::span<const int> anchors() const { return anchors_; }

  /// The diagonal block of S on rows first .. first + order - 1; of a definite S, the upper triangle.
  [[nodiscard]] DenseMatrix<Scalar> schur_block(int first, int order) const {
    return dense_ ? schur_.upper(first, order) : compute_block(first, order);
  }

  /// Ends the set-up, and frees what `product` does not need. A dense S may now be rounded to single
  /// precision, and the sparse form then serves where that is not enough.
  void finish(InterfaceProduct product, bool allow_single, Arena& arena) {
    const bool keeps_dense = dense_ && product == InterfaceProduct::schur;
    rounded_ = keeps_dense && allow_single && !std::same_as<Scalar, SinglePrecision<Scalar>>;
    if (rounded_) schur_.narrow(&arena);
    if (!keeps_dense) schur_ = {};
    if (product == InterfaceProduct::none || (keeps_dense && !rounded_)) on_interface_ = {};
  }

  [[nodiscard]] bool is_rounded() const { return rounded_; }

  /// y = S x, on padded vectors.
  void apply_schur(const Scalar* x, Scalar* y, Accuracy accuracy) {
    if (dense_ && !(rounded_ && accuracy == Accuracy::full)) {
      schur_.apply(x, y);
      return;
    }
    work_.setZero();
    back_coupling().subtract_adjoint_times(x, work_.data());
    interior_solver_->solve(view(work_));
    for (int i = 0; i < size(); ++i)
      y[i] = on_interface_.row_times(i, x) + coupling_.row_times(i, work_.data());
  }

  /// y = K_GG x
  void apply_lumped(const Scalar* x, Scalar* y) const {
    for (int i = 0; i < size(); ++i) y[i] = on_interface_.row_times(i, x);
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
    back_coupling().subtract_adjoint_times(u, work_.data());
    interior_solver_->solve(view(work_));
    for (int i = 0; i < count(interior_); ++i) x[positions[interior_[i]]] = work_[i];
  }

  [[nodiscard]] std::size_t interior_bytes() const { return interior_solver_->bytes() + coupling_.bytes(); }
  [[nodiscard]] std::size_t schur_bytes() const {
    return dense_ ? schur_.bytes() : interior_bytes() + lumped_bytes();
  }
  [[nodiscard]] std::size_t lumped_bytes() const { return on_interface_.bytes(); }

 private:
  /// K_IG^H
  [[nodiscard]] const CsrMatrix<Scalar>& back_coupling() const {
    return definite_ ? coupling_ : back_coupling_;
  }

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
  void factorize_interior(const BlockSolver<Scalar>& solver) {
    for (const double shift : {0.0, std::pow(epsilon<Scalar>, 0.7)}) {
      interior_solver_ =
          solver.factorize(anchors_.empty() && shift == 0
                               ? k_->block(interior_, interior_)
                               : stiffened(*k_, scale_, anchors_, shift).block(interior_, interior_),
                           interior_);
      if (interior_solver_) return;
    }
    if (!definite_) fail<UnsuitableMatrix>("the matrix is singular on the interior unknowns");
    fail<UnsuitableMatrix>("the matrix is indefinite on the interior unknowns; ", remedy_for_indefinite);
  }

  void gather_interior(const Scalar* r, std::span<const int> positions) {
    for (int i = 0; i < count(interior_); ++i) work_[i] = r[positions[interior_[i]]];
  }

  /// As schur_block, a bundle of columns at a time.
  [[nodiscard]] DenseMatrix<Scalar> compute_block(int first, int order) const {
    constexpr int width = VectorBundle<Scalar>::RowsAtCompileTime;
    DenseMatrix<Scalar> s = DenseMatrix<Scalar>::Zero(order, order);
    VectorBundle<Scalar> harmonic(width, count(interior_));
    for (int column = 0; column < order; column += width) {
      const int columns = std::min(width, order - column);
      harmonic.setZero();
      for (int c = 0; c < columns; ++c) {
        back_coupling().for_row(first + column + c,
                                [&](int j, Scalar value) { harmonic(c, j) = conj(value); });
      }
      interior_solver_->solve_bundle(harmonic);
      for (int i = 0; i < (definite_ ? column + columns : order); ++i) {
        Eigen::Matrix<Scalar, width, 1> row = Eigen::Matrix<Scalar, width, 1>::Zero();
        coupling_.for_row(first + i, [&](int j, Scalar value) { row -= value * harmonic.col(j); });
        for (int c = 0; c < columns; ++c) s(i, column + c) = row[c];
      }
    }
    for (int i = 0; i < order; ++i) {
      on_interface_.for_row(first + i, [&](int j, Scalar value) {
        if (j >= first + (definite_ ? i : 0) && j < first + order) s(i, j - first) += value;
      });
    }
    return s;
  }

  const CsrMatrix<Scalar>* k_;
  std::vector<int> interface_;
  std::vector<int> interior_;
  std::vector<int> anchors_;
  std::vector<double> scale_;
  KernelRows<Scalar> kernel_;
  bool dense_;
  bool definite_;
  bool rounded_ = false;
  std::unique_ptr<Factor<Scalar>> interior_solver_;
  CsrMatrix<Scalar> coupling_;       // K_GI
  CsrMatrix<Scalar> back_coupling_;  // K_IG^H, unless that is K_GI
  CsrMatrix<Scalar> on_interface_;   // K_GG, unless a dense S has the full precision
  PackedHermitian<Scalar> schur_;
  Vector<Scalar> work_;
};

}  // namespace septum::detail
