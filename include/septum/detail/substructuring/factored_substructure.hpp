#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/kernels/packed_dense.hpp>
#include <septum/detail/substructuring/block_solver.hpp>
#include <septum/detail/substructuring/substructure.hpp>
#include <septum/detail/substructuring/thresholds.hpp>

namespace septum::detail {

/// A substructure in the full precision, with any back end for K_II. S is formed densely or applied through
/// the sparse factor.
template <ScalarType Scalar>
class FactoredSubstructure final : public Substructure<Scalar> {
  using Base = Substructure<Scalar>;
  using Base::interior;
  using Base::is_definite;
  using Base::is_dense;
  using Base::on_interface;
  using Base::size;
  using typename Base::Inputs;
  using typename Base::Outputs;

 public:
  /// With a null `arena` it shares no slab of memory, now or in `finish`, and so keeps no others alive.
  FactoredSubstructure(typename Base::Source source, const BlockSolver<Scalar>& solver, Treatment treatment,
                       Arena* arena)
      : Base(std::move(source), treatment), is_pooled_(arena != nullptr), work_(count(interior())) {
    const CsrMatrix<Scalar>& k = this->matrix();
    const auto interface = this->interface_rows();
    factorize_interior(solver);
    coupling_ = k.block(interface, interior());
    if (!is_definite()) back_coupling_ = k.block(interior(), interface).adjoint();
    this->keep_on_interface(k.block(interface, interface));
    if (is_dense() && !is_definite()) general_ = compute_block(0, size());
    if (is_dense() && is_definite()) schur_ = PackedHermitian<Scalar>(compute_block(0, size()), arena);
  }

  [[nodiscard]] DenseMatrix<Scalar> schur_block(int first, int order) const override {
    if (!is_dense()) return compute_block(first, order);
    if (!is_definite()) return general_.block(first, first, order, order);
    return (amended_.bytes() > 0 ? amended_ : schur_).upper(first, order);
  }

  [[nodiscard]] double rounding() const override { return epsilon_to<Scalar>(schur_rounding_power); }

  void amend(const DenseMatrix<Scalar>& s) override { amended_ = PackedHermitian<Scalar>(s); }

  /// Where a rounded S is not enough, the sparse form serves.
  void finish(InterfaceProduct product, bool allow_single, Arena& arena) override {
    const bool keeps_dense = is_dense() && product == InterfaceProduct::schur;
    rounded_ = keeps_dense && allow_single && !std::same_as<Scalar, SinglePrecision<Scalar>>;
    if (keeps_dense && !is_definite()) general_schur_ = PackedColumns<Scalar>(general_);
    general_ = DenseMatrix<Scalar>();
    Arena* const pool = is_pooled_ ? &arena : nullptr;
    if (rounded_) is_definite() ? schur_.narrow(pool) : general_schur_.narrow(pool);
    if (!keeps_dense) schur_ = {};
    amended_ = {};
    if (product == InterfaceProduct::none || (keeps_dense && !rounded_)) this->keep_on_interface({});
  }

  [[nodiscard]] bool is_rounded() const override { return rounded_; }

  void apply_schur(const Inputs& x, const Outputs& y, Accuracy accuracy) override {
    for (int c = 0; c < x.size(); ++c) {
      if (is_dense() && !(rounded_ && accuracy == Accuracy::full)) {
        is_definite() ? schur_.apply(x[c], y[c]) : general_schur_.apply(x[c], y[c]);
        continue;
      }
      work_.setZero();
      back_coupling().subtract_adjoint_times(x[c], work_.data());
      interior_solver_->solve(view(work_));
      for (int i = 0; i < size(); ++i)
        y[c][i] = on_interface().row_times(i, x[c]) + coupling_.row_times(i, work_.data());
    }
  }

  void condense(const Inputs& r, std::span<const int> positions, const Outputs& g) override {
    for (int c = 0; size() > 0 && c < r.size(); ++c) {
      gather_interior(r[c], positions);
      interior_solver_->solve(view(work_));
      for (int i = 0; i < size(); ++i) g[c][i] = -coupling_.row_times(i, work_.data());
    }
  }

  void extend(const Inputs& r, std::span<const int> positions, const Inputs& u, const Outputs& x) override {
    for (int c = 0; c < r.size(); ++c) {
      gather_interior(r[c], positions);
      back_coupling().subtract_adjoint_times(u[c], work_.data());
      interior_solver_->solve(view(work_));
      for (int i = 0; i < count(work_); ++i) x[c][positions[interior()[i]]] = work_[i];
    }
  }

  [[nodiscard]] std::size_t interior_bytes() const override {
    return interior_solver_->bytes() + coupling_.bytes();
  }
  [[nodiscard]] std::size_t schur_bytes() const override {
    return is_dense() ? schur_.bytes() + general_schur_.bytes() : interior_bytes() + this->lumped_bytes();
  }
  [[nodiscard]] std::size_t stored_bytes() const override {
    return interior_solver_->stored_bytes() + coupling_.bytes() + back_coupling_.bytes() +
           this->lumped_bytes() + schur_.bytes() + amended_.bytes() + general_schur_.bytes() +
           general_.size() * sizeof(Scalar);
  }

 private:
  /// K_IG^H
  [[nodiscard]] const CsrMatrix<Scalar>& back_coupling() const {
    return is_definite() ? coupling_ : back_coupling_;
  }

  /// The shift is for an undeclared null space; refinement on the true residual makes up for it.
  void factorize_interior(const BlockSolver<Scalar>& solver) {
    const CsrMatrix<Scalar>& k = this->matrix();
    for (const double shift : {0.0, epsilon_to<Scalar>(undeclared_null_space_shift_power)}) {
      interior_solver_ = solver.factorize(
          this->pinned_rows().empty() && shift == 0
              ? k.block(interior(), interior())
              : stiffened(k, this->scale(), this->pinned_rows(), shift).block(interior(), interior()),
          interior());
      if (interior_solver_) return;
    }
    if (!is_definite()) fail<UnsuitableMatrix>("the matrix is singular on the interior unknowns");
    fail<UnsuitableMatrix>("the matrix is indefinite on the interior unknowns; ", remedy_for_indefinite);
  }

  void gather_interior(const Scalar* r, std::span<const int> positions) {
    for (int i = 0; i < count(work_); ++i) work_[i] = r[positions[interior()[i]]];
  }

  /// As schur_block, a bundle of columns at a time.
  [[nodiscard]] DenseMatrix<Scalar> compute_block(int first, int order) const {
    constexpr int width = VectorBundle<Scalar>::RowsAtCompileTime;
    DenseMatrix<Scalar> s = DenseMatrix<Scalar>::Zero(order, order);
    VectorBundle<Scalar> harmonic(width, count(work_));
    for (int column = 0; column < order; column += width) {
      const int columns = std::min(width, order - column);
      harmonic.setZero();
      for (int c = 0; c < columns; ++c) {
        back_coupling().for_row(first + column + c,
                                [&](int j, Scalar value) { harmonic(c, j) = conj(value); });
      }
      interior_solver_->solve_bundle(harmonic);
      for (int i = 0; i < (is_definite() ? column + columns : order); ++i) {
        Eigen::Matrix<Scalar, width, 1> row = Eigen::Matrix<Scalar, width, 1>::Zero();
        coupling_.for_row(first + i, [&](int j, Scalar value) { row -= value * harmonic.col(j); });
        for (int c = 0; c < columns; ++c) s(i, column + c) = row[c];
      }
    }
    for (int i = 0; i < order; ++i) {
      on_interface().for_row(first + i, [&](int j, Scalar value) {
        if (j >= first + (is_definite() ? i : 0) && j < first + order) s(i, j - first) += value;
      });
    }
    return s;
  }

  bool is_pooled_;
  bool rounded_ = false;
  std::unique_ptr<Factor<Scalar>> interior_solver_;
  CsrMatrix<Scalar> coupling_;       // K_GI
  CsrMatrix<Scalar> back_coupling_;  // K_IG^H, unless that is K_GI
  PackedHermitian<Scalar> schur_;
  PackedHermitian<Scalar> amended_;
  DenseMatrix<Scalar> general_;  // S during the set-up, unless it is definite
  PackedColumns<Scalar> general_schur_;
  Vector<Scalar> work_;
};

}  // namespace septum::detail
