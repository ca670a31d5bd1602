#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include <septum/detail/decomposition/distributed_matrix.hpp>

namespace septum::detail {

/// The second block of a saddle point or a quasi-definite matrix [K B; B' D]: pressures, or Lagrange
/// multipliers. The other unknowns are called primal.
template <ScalarType Scalar>
class Multipliers {
 public:
  /// Collective. They are the rows whose diagonal lacks the sign that most have. If there is none, a last
  /// field whose equations have the opposite sign, as in [K B^T; -B C], counts too.
  explicit Multipliers(const DistributedMatrix<Scalar>& a) : a_(a), marks_(a.owned_size(), 0) {
    const std::vector<double>& diagonal = a.assembled_diagonal();
    double balance = 0;
    for (int i = 0; i < count(marks_); ++i)
      balance += is_hollow(i) || a.is_fixed_row(i) ? 0 : std::copysign(1, diagonal[i]);
    const double sign = global_sum(a.comm(), balance) < 0 ? -1 : 1;
    for (int i = 0; i < count(marks_); ++i)
      marks_[i] = is_free(i) && (is_hollow(i) || sign * diagonal[i] < 0) ? 1 : 0;
    if (total() == 0) {
      if (!a.is_hermitian() && a.fields().count() > 1) mark_skew_field();
      return;
    }
    unmark_linear_unknowns();
    // A convective term makes a few diagonal entries negative where the flow comes in.
    const bool are_strays = !a.is_hermitian() && !have_no_diagonal() &&
                            total() < min_block_share * static_cast<double>(a.global_size());
    if (are_strays || !form_a_block()) std::ranges::fill(marks_, 0);
  }

  /// Collective. 0 if the matrix is no saddle point.
  [[nodiscard]] GlobalIndex total() const { return global_count(a_.comm(), std::ranges::count(marks_, 1.0)); }

  /// Collective. Whether there are some, and none has a diagonal entry.
  [[nodiscard]] bool have_no_diagonal() const {
    bool any = false;
    for (int i = 0; i < count(marks_); ++i) any = any || (has(i) && !is_hollow(i));
    return !on_any_rank(a_.comm(), any) && total() > 0;
  }

  [[nodiscard]] bool has(int i) const { return marks_[i] != 0; }

  /// 1 on the owned multipliers, and 0 elsewhere.
  [[nodiscard]] const std::vector<double>& marks() const { return marks_; }

  /// Whether the diagonal entry of a row is missing.
  [[nodiscard]] bool is_hollow(int i) const {
    return std::abs(a_.assembled_diagonal()[i]) <= negligible<Scalar> * a_.row_sizes()[i];
  }

 private:
  [[nodiscard]] bool is_free(int i) const { return a_.row_sizes()[i] > 0 && !a_.is_fixed_row(i); }
  [[nodiscard]] int field_of(int i) const { return a_.fields().field_of(a_.owned_indices()[i]); }

  /// An unknown that enters the objective linearly has no diagonal entry, but is primal. It shows by meeting
  /// only multipliers, or by sharing its field with primal unknowns where another field has none.
  void unmark_linear_unknowns() {
    const std::ptrdiff_t fields = a_.fields().count();
    std::vector<double> primal(marks_.size());
    std::vector<double> members(2 * fields, 0);  // of each field, the primal ones and the others
    for (int i = 0; i < count(marks_); ++i) {
      primal[i] = 1 - marks_[i];
      if (is_free(i)) members[field_of(i) + (has(i) ? fields : 0)] += 1;
    }
    a_.comm().sum(members);
    bool by_field = false;
    for (int f = 0; f < fields; ++f) by_field = by_field || (members[f] == 0 && members[fields + f] > 0);
    const std::vector<double> to_primal = a_.magnitudes_times(primal);
    for (int i = 0; i < count(marks_); ++i) {
      if (is_hollow(i) && (to_primal[i] == 0 || (by_field && members[field_of(i)] > 0))) marks_[i] = 0;
    }
  }

  /// Whether D can be semidefinite, which rules out couplings in a row without a diagonal entry.
  [[nodiscard]] bool form_a_block() const {
    const std::vector<double> within = a_.magnitudes_times(marks_);
    int coupled = 0;
    for (int i = 0; i < count(marks_); ++i)
      coupled += has(i) && is_hollow(i) && within[i] > rounding_level<Scalar> * a_.row_sizes()[i] ? 1 : 0;
    return global_count(a_.comm(), coupled) == 0 && total() < a_.global_size();
  }

  void mark_skew_field() {
    for (int i = 0; i < count(marks_); ++i)
      marks_[i] = is_free(i) && field_of(i) == a_.fields().count() - 1 ? 1 : 0;
    // With u on the primal unknowns and p on the others, p^H A u = -u^H A p.
    auto work = a_.make_workspace();
    std::array<Vector<Scalar>, 2> v{Vector<Scalar>::Zero(count(marks_)), Vector<Scalar>::Zero(count(marks_))};
    std::array<Vector<Scalar>, 2> image = v;
    for (int i = 0; i < count(marks_); ++i) {
      if (is_free(i)) v.at(has(i) ? 1 : 0)[i] = from_real<Scalar>(noise(a_.owned_indices()[i]));
    }
    for (const int k : {0, 1}) a_.apply(const_view(v.at(k)), view(image.at(k)), work);
    const double down = a_.space().dot(const_view(v[1]), const_view(image[0]));
    const double up = a_.space().dot(const_view(v[0]), const_view(image[1]));
    if (!(std::abs(down + up) < max_preconditioner_asymmetry * std::abs(down))) std::ranges::fill(marks_, 0);
  }

  const DistributedMatrix<Scalar>& a_;
  std::vector<double> marks_;
};

}  // namespace septum::detail
