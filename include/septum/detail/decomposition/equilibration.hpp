#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/decomposition/weak_blocks.hpp>

namespace septum::detail {

/// Diagonal matrices R and C, on the owned rows, such that R A C has rows and columns of about one size; and
/// signs S that make its diagonal positive, where that is all it takes. The entries of R and C are powers of
/// two, so that scaling rounds nothing. R = C if A is Hermitian.
template <ScalarType Scalar>
struct Equilibration {
  using Diagonal = Vector<Real<Scalar>>;

  /// Whether R or C is more than a multiple of I. A solve is then judged by |R r| too.
  bool weighs = false;
  Diagonal rows;
  Diagonal columns;

  /// Whether methods are built on R A C. They need not be for a definite matrix of moderate range, since
  /// Cholesky factors and CG are blind to a symmetric scaling.
  bool scales = false;
  /// Whether S is other than I.
  bool negates = false;
  /// With either, the methods get left A right: S R A C, or else S A.
  Diagonal left;
  Diagonal right;

  /// Whether the constants do not stay constant on the free rows of R A C; and then what stands in for them.
  bool bends_constants = false;
  Diagonal smooth;

  /// Whether A is Hermitian and has a diagonal that no definite matrix has.
  bool indefinite = false;
  /// Whether the matrix leaves the units of its fields open, so that one of them may not show in |R r|. That
  /// is so if it is not definite, and more than its fixed rows needed scaling.
  bool may_hide_fields = false;
  /// Otherwise only these can hide.
  WeakBlocks weak;

  [[nodiscard]] bool transforms() const { return scales || negates; }
};

/// Finds the Equilibration of a matrix. All members are collective.
///
/// It starts from the diagonal, which undoes any symmetric scaling at once. Where that leaves large
/// couplings, the iteration of Sinkhorn and Knopp balances the 1-norms of the rows and columns. Factors that
/// come out nearly equal are made equal, so that a well-scaled system is solved as it stands.
template <ScalarType Scalar>
class Equilibrator {
 public:
  explicit Equilibrator(const DistributedMatrix<Scalar>& a)
      : a_(a), n_(a.owned_size()), diagonal_(a.diagonal_magnitudes()), signs_(n_, 1) {}

  Equilibration<Scalar> find() {
    Equilibration<Scalar> result;
    const bool positive = choose_signs(result);
    result.indefinite = a_.is_hermitian() && !positive;
    if (!is_plainly_well_scaled()) scale(result, a_.is_hermitian() && positive);
    if (!result.may_hide_fields) result.weak = WeakBlocks(a_, diagonal_);
    if (!result.transforms()) return result;
    result.left = as_eigen(const_view(signs_)).template cast<Real<Scalar>>();
    result.right = result.scales ? result.columns : Diagonal::Ones(n_);
    if (result.scales) result.left.array() *= result.rows.array();
    return result;
  }

 private:
  using Factors = std::vector<double>;
  using Diagonal = typename Equilibration<Scalar>::Diagonal;
  enum class Rows { all, free };

  void scale(Equilibration<Scalar>& result, bool may_be_definite) {
    const bool definite = equilibrate() && may_be_definite;
    const Factors exact = columns_;
    const double range = spread(columns_, Rows::free);
    const bool level_columns = level(columns_);
    const bool level_rows = level(rows_);
    result.weighs = std::max(spread(rows_, Rows::all), spread(columns_, Rows::all)) > well_scaled_spread;
    if (!result.weighs) return;
    result.rows = powers_of_two(rows_);
    result.columns = powers_of_two(columns_);
    result.scales = !definite || range > max_untransformed_spread;
    result.may_hide_fields = !definite && !(level_rows && level_columns);
    result.bends_constants = result.scales && !level_columns;
    if (result.bends_constants) result.smooth = smooth_vector(exact).cwiseQuotient(result.columns);
  }

  [[nodiscard]] bool is_empty(int i) const { return a_.row_sizes()[i] == 0; }

  [[nodiscard]] bool for_all_rows(const auto& holds) const {
    bool all = true;
    for (int i = 0; i < n_ && all; ++i) all = is_empty(i) || holds(i);
    return !on_any_rank(a_.comm(), !all);
  }

  /// The free rows share the sign that most of their diagonal has, and a fixed row keeps its own. Returns
  /// whether the diagonal is then positive.
  bool choose_signs(Equilibration<Scalar>& result) {
    const std::vector<double>& real = a_.assembled_diagonal();
    if (for_all_rows([&](int i) { return real[i] > 0; })) return true;
    double balance = 0;
    for (int i = 0; i < n_; ++i)
      balance += a_.is_fixed_row(i) || real[i] == 0 ? 0 : std::copysign(1, real[i]);
    balance = global_sum(a_.comm(), balance);
    // In a matrix that is little more than its diagonal, rows of both signs make an indefinite one.
    const bool has_free_rows = !for_all_rows([&](int i) { return a_.is_fixed_row(i); });
    const bool negative = has_free_rows ? balance < 0 : for_all_rows([&](int i) { return real[i] < 0; });
    for (int i = 0; i < n_; ++i) {
      const bool uncoupled = has_free_rows && diagonal_[i] > 0 && diagonal_[i] == a_.row_sizes()[i];
      signs_[i] = (uncoupled ? real[i] < 0 : negative) ? -1 : 1;
    }
    result.negates = !for_all_rows([&](int i) { return signs_[i] > 0; });
    return for_all_rows([&](int i) { return signs_[i] * real[i] > 0; });
  }

  /// The largest over the smallest.
  [[nodiscard]] double spread(std::span<const double> values, Rows rows) const {
    const auto [smallest, largest] = extremes(values, rows);
    return largest > 0 ? largest / smallest : 1;
  }

  [[nodiscard]] std::pair<double, double> extremes(std::span<const double> values, Rows rows) const {
    double largest = 0;
    double smallest = std::numeric_limits<double>::max();
    for (int i = 0; i < n_; ++i) {
      if (is_empty(i) || (rows == Rows::free && a_.is_fixed_row(i))) continue;
      largest = std::max(largest, values[i]);
      smallest = std::min(smallest, values[i]);
    }
    return {global_min_magnitude(a_.comm(), smallest), global_max_magnitude(a_.comm(), largest)};
  }

  [[nodiscard]] bool is_plainly_well_scaled() const {
    const double allowed = a_.is_hermitian() ? well_scaled_spread * well_scaled_spread : well_scaled_spread;
    return for_all_rows([&](int i) { return a_.row_sizes()[i] <= max_row_per_diagonal * diagonal_[i]; }) &&
           spread(a_.row_sizes(), Rows::all) <= allowed;
  }

  [[nodiscard]] Factors row_sums(const Factors& columns) const { return a_.magnitudes_times(columns); }
  [[nodiscard]] Factors column_sums(const Factors& rows) const {
    const bool is_own_transpose = a_.is_hermitian() && a_.form() == Form::assembled;
    return a_.magnitudes_times(rows, !is_own_transpose);
  }

  /// Sets rows_ and columns_. Returns whether the diagonal was enough.
  bool equilibrate() {
    columns_ = from_diagonal(0.5);
    if (a_.is_hermitian() && is_led_by_diagonal(columns_)) return true;
    if (a_.is_hermitian()) {
      Factors by_rows(n_);
      for (int i = 0; i < n_; ++i) by_rows[i] = is_empty(i) ? 1 : 1 / std::sqrt(a_.row_sizes()[i]);
      prefer(std::move(by_rows));
    } else {
      prefer(from_diagonal(1));
      prefer(Factors(n_, 1));
      if (is_led_by_diagonal(columns_)) return true;
    }
    balance();
    return false;
  }

  /// C = |diag A|^-power. A column without a diagonal entry, such as a pressure's, is scaled by its couplings
  /// to the rows that have one.
  [[nodiscard]] Factors from_diagonal(double power) const {
    Factors columns(n_, 0);
    Factors rows(n_, 0);
    for (int i = 0; i < n_; ++i) {
      if (diagonal_[i] == 0) continue;
      columns[i] = std::pow(diagonal_[i], -power);
      rows[i] = 1 / (diagonal_[i] * columns[i]);
    }
    const bool complete = for_all_rows([&](int i) { return diagonal_[i] > 0; });
    const Factors sums = complete ? Factors(n_, 0) : column_sums(rows);
    for (int i = 0; i < n_; ++i) {
      if (diagonal_[i] == 0)
        columns[i] = sums[i] > 0 ? 1 / sums[i] : is_empty(i) ? 1 : std::pow(a_.row_sizes()[i], -power);
    }
    return columns;
  }

  /// Whether A C has its weight on the diagonal. If so, R makes that one.
  bool is_led_by_diagonal(const Factors& columns) {
    const Factors sums = row_sums(columns);
    const double allowed = a_.is_hermitian() ? max_row_per_diagonal : max_unbalanced_row_per_diagonal;
    if (!for_all_rows([&](int i) { return sums[i] <= allowed * diagonal_[i] * columns[i]; })) return false;
    rows_ = columns;
    for (int i = 0; i < n_ && !a_.is_hermitian(); ++i)
      rows_[i] = is_empty(i) ? 1 : 1 / (diagonal_[i] * columns[i]);
    return true;
  }

  /// Takes the other start if it is nearer to balance, by the convex function that the iteration minimizes.
  void prefer(Factors other) {
    const auto imbalance = [&](const Factors& columns) {
      const Factors sums = row_sums(columns);
      double total = 0;
      for (int i = 0; i < n_; ++i) total += sums[i] > 0 ? std::log(sums[i]) - std::log(columns[i]) : 0;
      return global_sum(a_.comm(), total);
    };
    const double present = imbalance(columns_);
    if (imbalance(other) < present) columns_ = std::move(other);
  }

  /// The symmetric form of the iteration, which divides rows and columns by the roots of their 1-norms.
  void balance() {
    rows_ = columns_;
    if (!a_.is_hermitian()) {
      rows_ = row_sums(columns_);
      for (double& factor : rows_) factor = factor > 0 ? 1 / factor : 1;
    }
    const auto rescale = [&](Factors& factors, const Factors& sums) {
      bool balanced = true;
      for (int i = 0; i < n_; ++i) {
        const double norm = factors[i] * sums[i];
        if (!(norm > 0) || !is_finite(norm)) continue;
        balanced = balanced && std::max(norm, 1 / norm) <= balance_tolerance;
        factors[i] /= std::sqrt(norm);
      }
      return balanced;
    };
    for (int step = 0; step < max_balancing_steps; ++step) {
      const Factors of_columns = column_sums(rows_);
      const Factors of_rows = a_.is_hermitian() ? of_columns : row_sums(columns_);
      const bool rows_balanced = rescale(rows_, of_rows);
      if (!on_any_rank(a_.comm(), !rescale(columns_, of_columns) || !rows_balanced)) return;
    }
  }

  /// Gives all free rows one factor if theirs are nearly equal, and tells whether they were.
  bool level(Factors& factors) const {
    const auto [smallest, largest] = extremes(factors, Rows::free);
    if (largest == 0) return true;
    const bool are_level = largest <= well_scaled_spread * smallest;
    const double middle = std::sqrt(smallest) * std::sqrt(largest);
    for (int i = 0; i < n_; ++i) {
      const bool is_near = factors[i] >= smallest && factors[i] <= largest;
      if (is_empty(i) || (are_level && is_near)) factors[i] = middle;
    }
    return are_level;
  }

  /// The user's constants have little energy if the scaling comes from units or coefficients. If the unknowns
  /// themselves were rescaled one by one, the constants of the equilibrated matrix have less.
  [[nodiscard]] Diagonal smooth_vector(const Factors& exact) const {
    auto work = a_.make_workspace();
    const auto roughness = [&](const Factors& v) {
      const Vector<Scalar> x = as_eigen(const_view(v)).template cast<Scalar>();
      Vector<Scalar> image(n_);
      a_.apply(const_view(x), view(image), work);
      const Factors sizes = row_sums(v);
      double total = 0;
      for (int i = 0; i < n_; ++i) total += sizes[i] > 0 ? std::abs(image[i]) / sizes[i] : 0;
      return global_sum(a_.comm(), total);
    };
    const double of_constants = roughness(Factors(n_, 1));
    if (!(roughness(exact) < smoother_vector_share * of_constants)) return Diagonal::Ones(n_);
    return as_eigen(const_view(exact)).template cast<Real<Scalar>>();
  }

  [[nodiscard]] Diagonal powers_of_two(const Factors& factors) const {
    constexpr double largest = std::numeric_limits<Real<Scalar>>::max_exponent - scaling_exponent_margin;
    Diagonal powers(n_);
    for (int i = 0; i < n_; ++i)
      powers[i] = static_cast<Real<Scalar>>(
          std::exp2(std::clamp(std::round(std::log2(factors[i])), -largest, largest)));
    return powers;
  }

  const DistributedMatrix<Scalar>& a_;
  int n_;
  Factors diagonal_;  // its magnitudes
  Factors signs_;
  Factors rows_;
  Factors columns_;
};

/// Collective. left A right
template <ScalarType Scalar>
DistributedMatrix<Scalar> equilibrated(const DistributedMatrix<Scalar>& a,
                                       const Equilibration<Scalar>& scaling) {
  auto rows = a.restriction().template make_local<Real<Scalar>>();
  auto columns = rows;
  a.restriction().distribute(const_view(scaling.left), rows);
  a.restriction().distribute(const_view(scaling.right), columns);
  return a.with_changed_terms([&](int k, CsrMatrix<Scalar>& term) {
    for (int i = 0; i < term.rows; ++i) {
      for (int e = term.offsets[i]; e < term.offsets[i + 1]; ++e)
        term.values[e] = term.values[e] * rows[k][i] * columns[k][term.columns[e]];
    }
  });
}

}  // namespace septum::detail
