#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/comm/collectives.hpp>
#include <septum/detail/core/team.hpp>
#include <septum/detail/decomposition/thresholds.hpp>

namespace septum::detail {

/// Some rows of a basis of the null space. A null vector cut down to one connected component is a null vector
/// too, so the basis is kept as a few columns that each component reads as its own. A thousand floating
/// components then cost one column, not a thousand.
template <ScalarType Scalar>
struct NullSpaceRows {
  /// The number of each row's component among the singular ones, or -1.
  std::vector<int> component;
  DenseMatrix<Scalar> modes;

  /// One more than the highest number among these rows.
  [[nodiscard]] int components() const { return component.empty() ? 0 : std::ranges::max(component) + 1; }

  [[nodiscard]] NullSpaceRows subset(std::span<const int> rows) const {
    NullSpaceRows result{std::vector<int>(rows.size()), DenseMatrix<Scalar>(count(rows), modes.cols())};
    for (int i = 0; i < count(rows); ++i) {
      result.component[i] = component[rows[i]];
      result.modes.row(i) = modes.row(rows[i]);
    }
    return result;
  }

  /// One row for each null vector, such that pinning these rows leaves no null space: Gaussian
  /// elimination with row pivoting, component by component. Stiff rows, by `scale`, make the best pins.
  [[nodiscard]] std::vector<int> pinned_rows(std::span<const double> scale) const {
    std::map<int, std::vector<int>> rows_of;
    for (int i = 0; i < count(component); ++i) {
      if (component[i] >= 0) rows_of[component[i]].push_back(i);
    }
    std::vector<int> chosen;
    for (const auto& [number, rows] : rows_of) {
      DenseMatrix<Scalar> left = subset(rows).modes;
      for (int i = 0; i < count(rows); ++i) left.row(i) *= from_real<Scalar>(std::sqrt(scale[rows[i]]));
      const Vector<Real<Scalar>> sizes = left.cwiseAbs().colwise().maxCoeff();
      for (Eigen::Index j = 0; j < left.cols(); ++j) {
        Eigen::Index pivot = 0;
        if (left.col(j).cwiseAbs().maxCoeff(&pivot) <= std::sqrt(epsilon<Scalar>) * sizes[j]) continue;
        chosen.push_back(rows[pivot]);
        for (auto later = j + 1; later < left.cols(); ++later) {
          left.col(later) -= Scalar(left(pivot, later) / left(pivot, j)) * left.col(j);
        }
      }
    }
    return chosen;
  }
};

/// Collective. Checks vectors that the user declares, on `rows` owned rows.
template <ScalarType Scalar>
void check_modes(const Comm& comm, int rows, const DenseMatrix<Scalar>& modes, std::string_view name) {
  const bool agreed = same_on_all_ranks(comm, modes.cols());
  collectively(comm, [&] {
    if (modes.rows() != rows) {
      fail("the ", name, " has ", modes.rows(), " rows where the operator has ", rows,
           "; give one column for each vector, and one row for each of owned_indices()");
    }
    if (!agreed) fail("the ranks gave different numbers of ", name, " vectors");
    if (!all_finite(modes)) fail("the ", name, " holds NaN or infinity");
  });
}

/// Collective. Scales to a largest entry of 1, unless all are zero.
template <ScalarType Scalar>
bool normalize_largest(const Comm& comm, std::span<Scalar> v) {
  const double largest = global_max_magnitude(comm, v.empty() ? 0 : as_eigen(v).cwiseAbs().maxCoeff());
  if (largest > 0) as_eigen(v) /= static_cast<Real<Scalar>>(largest);
  return largest > 0;
}

/// An orthonormal basis N of the null space, spread like a vector.
template <ScalarType Scalar>
class NullSpace {
 public:
  /// Collective. Orthonormalizes the modes within each of the components, and drops dependent ones.
  NullSpace(NullSpaceRows<Scalar> rows, int components, Comm comm, Team team)
      : rows_(std::move(rows)), comm_(std::move(comm)), team_(team), sums_(components) {
    find_runs();
    Eigen::Index kept = 0;
    for (Eigen::Index j = 0; j < rows_.modes.cols(); ++j) {
      rows_.modes.col(kept) = rows_.modes.col(j);
      const int independent = orthonormalize(kept);
      dimension_ += independent;
      if (independent > 0) ++kept;
    }
    rows_.modes.conservativeResize(Eigen::NoChange, kept);
  }

  [[nodiscard]] int dimension() const { return dimension_; }
  [[nodiscard]] const NullSpaceRows<Scalar>& rows() const { return rows_; }

  /// Collective. The span of the basis on some of the owned rows.
  [[nodiscard]] NullSpace restricted_to(std::span<const int> rows) const {
    return {rows_.subset(rows), count(sums_), comm_, team_};
  }

  /// Collective. The null space of A C, where the diagonal matrix C has the entries `columns`.
  [[nodiscard]] NullSpace scaled(const Vector<Real<Scalar>>& columns) const {
    NullSpaceRows<Scalar> rows = rows_;
    for (Eigen::Index j = 0; j < rows.modes.cols(); ++j) {
      rows.modes.col(j).array() /= columns.array();
      normalize_largest(comm_, view(rows.modes.col(j)));
    }
    return {std::move(rows), count(sums_), comm_, team_};
  }

  /// Collective. x <- (I - N N^H) x; returns the norm of what was removed.
  double project_out(std::span<Scalar> x) const {
    double removed = 0;
    for (Eigen::Index j = 0; j < rows_.modes.cols(); ++j) {
      remove_mode(j, x);
      for (const Sum& sum : sums_) removed = std::hypot(removed, std::abs(sum));
    }
    return removed;
  }

 private:
  using Sum = DoublePrecision<Scalar>;

  /// Consecutive rows of one component, within one chunk of the team.
  struct Run {
    int first;
    int size;
    int component;
  };

  void find_runs() {
    for (int i = 0; i < count(rows_.component); ++i) {
      const int component = rows_.component[i];
      const bool new_chunk = i % Team::chunk_size == 0;
      if (new_chunk) first_run_.push_back(count(runs_));
      if (component < 0) {
        rows_.modes.row(i).setZero();
      } else if (new_chunk || component != rows_.component[i - 1]) {
        runs_.push_back({i, 1, component});
      } else {
        ++runs_.back().size;
      }
    }
    first_run_.push_back(count(runs_));
    run_sums_.resize(runs_.size());
  }

  /// Calls work(number, run, the run's part of x).
  template <class Work>
  void for_each_run(std::span<Scalar> x, const Work& work) const {
    team_.for_chunks(count(x), [&](int first, int /*last*/) {
      const int chunk = first / Team::chunk_size;
      for (int r = first_run_[chunk]; r < first_run_[chunk + 1]; ++r) {
        work(r, runs_[r], as_eigen(x.subspan(runs_[r].first, runs_[r].size)));
      }
    });
  }

  [[nodiscard]] auto mode(Eigen::Index j, const Run& run) const {
    return rows_.modes.col(j).segment(run.first, run.size);
  }

  /// sums_[c] = (mode j)^H x on component c
  void measure(Eigen::Index j, std::span<Scalar> x) const {
    for_each_run(x, [&](int r, const Run& run, auto part) { run_sums_[r] = mode(j, run).dot(part); });
    std::ranges::fill(sums_, Sum(0));
    for (int r = 0; r < count(runs_); ++r) sums_[runs_[r].component] += run_sums_[r];
    sum_in_place(comm_, view(sums_));
  }

  void remove_mode(Eigen::Index j, std::span<Scalar> x) const {
    measure(j, x);
    for_each_run(x, [&](int, const Run& run, auto part) {
      part -= static_cast<Scalar>(sums_[run.component]) * mode(j, run);
    });
  }

  /// Gram-Schmidt, twice, on column j. Returns the number of components on which something is left.
  int orthonormalize(Eigen::Index j) {
    const auto x = view(rows_.modes.col(j));
    measure(j, x);
    const std::vector<Sum> before = sums_;
    for (Eigen::Index step = 0; step < 2 * j; ++step) remove_mode(step % j, x);
    measure(j, x);
    const double dependent = std::max(dependent_null_vector, epsilon<Scalar>);
    std::vector<double> factor(sums_.size(), 0);
    for (int c = 0; c < count(sums_); ++c) {
      if (std::real(sums_[c]) > dependent * std::real(before[c]))
        factor[c] = 1 / std::sqrt(std::real(sums_[c]));
    }
    for_each_run(x,
                 [&](int, const Run& run, auto part) { part *= from_real<Scalar>(factor[run.component]); });
    return count(factor) - static_cast<int>(std::ranges::count(factor, 0.0));
  }

  NullSpaceRows<Scalar> rows_;
  Comm comm_;
  Team team_;
  int dimension_ = 0;
  std::vector<Run> runs_;
  std::vector<int> first_run_;  // of each chunk
  mutable std::vector<Sum> run_sums_;
  mutable std::vector<Sum> sums_;
};

}  // namespace septum::detail
