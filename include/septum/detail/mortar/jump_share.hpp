#pragma once

#include <span>
#include <vector>

#include <septum/detail/kernels/packed_dense.hpp>
#include <septum/detail/mortar/local_skeleton.hpp>

namespace septum::detail {

/// The part L j of a jump j = w_slave - Pi w_master that the inner nodes of the master side take, when a
/// broken function is made to meet the mortar condition. The slave takes the rest.
///
/// The deluxe share L = (S_m + Pi^H S_s Pi)^-1 Pi^H S_s minimizes the energy of the two changes together.
/// Without the blocks S_m and S_s, L carries the jump over by local means, and weighs it by the stiffnesses.
template <ScalarType Scalar>
class JumpShare {
 public:
  using Matrix = DenseMatrix<Scalar>;

  JumpShare(const LocalSkeleton<Scalar>& local, const Side& slave, const Side& master, int block_size)
      : local_(&local),
        places_(local.inner_places(slave, block_size)),
        slots_(local.inner_slots(master, block_size)),
        jump_(Vector<Scalar>::Zero(padded(count(places_)))),
        share_(Vector<Scalar>::Zero(padded(count(slots_)))) {}

  /// False if the blocks are not definite.
  bool make_deluxe(const Matrix& slave_block, const Matrix& master_block, bool single) {
    const CsrMatrix<Scalar> pi_adjoint = local_->q_adjoint.block(slots_, places_);
    const auto w = Dense<Scalar>::inverse_factor(master_block + congruent(pi_adjoint, slave_block));
    if (!w) return false;
    dense_ = PackedColumns<Scalar>(Dense<Scalar>::product(
        *w, Dense<Scalar>::adjoint_product(*w, sparse_product(pi_adjoint, slave_block))));
    if (single) dense_.narrow();
    return true;
  }

  /// `transfer` takes the means, and `fractions` has the slave's part of the stiffness of the two, for each
  /// field.
  void make_lumped(const CsrMatrix<double>& transfer, std::span<const double> fractions) {
    const int fields = count(fractions);
    sparse_ = CsrMatrix<Scalar>::from_entries(count(slots_), count(places_), [&](auto&& visit) {
      transfer.for_each([&](int i, int j, double weight) {
        for (int f = 0; f < fields; ++f)
          visit(i * fields + f, j * fields + f, from_real<Scalar>(fractions[f] * weight));
      });
    });
  }

  /// y += L (w - Q x), with w on places, and x and y on slots.
  void apply(const Scalar* w, const Scalar* x, Scalar* y) {
    for (int i = 0; i < count(places_); ++i) jump_[i] = w[places_[i]] - local_->q.row_times(places_[i], x);
    share_.setZero();
    dense_.add_product(jump_.data(), share_.data());
    for (int i = 0; i < sparse_.rows; ++i) share_[i] = sparse_.row_times(i, jump_.data());
    for (int i = 0; i < count(slots_); ++i) y[slots_[i]] += share_[i];
  }

  /// The adjoint: w = L^H y on the slave's inner places, and x -= Q^H w.
  void apply_adjoint(const Scalar* y, Scalar* w, Scalar* x) {
    for (int i = 0; i < count(slots_); ++i) share_[i] = y[slots_[i]];
    jump_.setZero();
    dense_.apply_adjoint(share_.data(), jump_.data());
    sparse_.for_each([&](int i, int j, Scalar value) { jump_[j] += value * share_[i]; });
    for (int i = 0; i < count(places_); ++i) {
      w[places_[i]] = jump_[i];
      local_->q.for_row(places_[i], [&](int j, Scalar value) { x[j] -= value * jump_[i]; });
    }
  }

  [[nodiscard]] std::size_t bytes() const { return dense_.bytes() + sparse_.bytes(); }

 private:
  const LocalSkeleton<Scalar>* local_;
  std::vector<int> places_;
  std::vector<int> slots_;
  PackedColumns<Scalar> dense_;  // L is this or the next, and the other is empty
  CsrMatrix<Scalar> sparse_;
  Vector<Scalar> jump_;
  Vector<Scalar> share_;
};

}  // namespace septum::detail
