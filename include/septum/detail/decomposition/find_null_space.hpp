#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include <septum/detail/decomposition/components.hpp>
#include <septum/detail/decomposition/equilibration.hpp>
#include <septum/detail/decomposition/multipliers.hpp>
#include <septum/detail/decomposition/null_space.hpp>
#include <septum/detail/decomposition/rigid_body_modes.hpp>
#include <septum/detail/decomposition/thresholds.hpp>

namespace septum::detail {

/// Works out the null space of a matrix from candidates: the constant, that of each field and of the
/// multipliers, the user's near null space and the user's null space. A candidate counts on each connected
/// component on which A annihilates it, to rounding or to the accuracy of its data.
template <ScalarType Scalar>
class NullSpaceFinder {
 public:
  NullSpaceFinder(const DistributedMatrix<Scalar>& a, const Equilibration<Scalar>& scaling)
      : a_(a), components_(a), work_(a.make_workspace()), singular_(a.owned_size(), false) {
    if (!scaling.weighs) return;
    units_.assign(scaling.columns.begin(), scaling.columns.end());
    scaled_row_sizes_ = a.magnitudes_times(units_);
  }

  /// After `find`: whether some null vector holds only to the accuracy of the data.
  [[nodiscard]] bool is_inexact() const { return inexact_; }

  /// After `find`: those of such vectors that consist of zeros and ones.
  [[nodiscard]] const std::vector<Vector<Scalar>>& inexact_constants() const { return inexact_constants_; }

  /// Collective. Either set of columns may be null. Those of `given` must be in the null space.
  NullSpace<Scalar> find(const DenseMatrix<Scalar>* given, const DenseMatrix<Scalar>* near) {
    const int n = a_.owned_size();
    const int fields = a_.fields().count();
    keep_where_annihilated(Vector<Scalar>::Ones(n));
    if (fields > 1 && fields <= max_fields) {
      const DenseMatrix<Scalar> constants = field_constants(a_, fields);
      for (int field = 0; field < fields; ++field) keep_where_annihilated(constants.col(field));
    }
    if (const Multipliers multipliers(a_); multipliers.total() > 0)
      keep_where_annihilated(as_eigen(const_view(multipliers.marks())).template cast<Scalar>());
    for (Eigen::Index j = 0; near != nullptr && j < near->cols(); ++j) {
      Vector<Scalar> mode = near->col(j);
      if (normalize_largest(a_.comm(), view(mode))) keep_where_annihilated(std::move(mode));
    }
    for (Eigen::Index j = 0; given != nullptr && j < given->cols(); ++j) keep_given(given->col(j), j);

    NullSpaceRows<Scalar> rows{std::vector<int>(n, -1), DenseMatrix<Scalar>(n, count(modes_))};
    for (int j = 0; j < count(modes_); ++j) rows.modes.col(j) = modes_[j];
    const int singular_components = modes_.empty() ? 0 : number_components(rows.component);
    return {std::move(rows), singular_components, a_.comm(), a_.team()};
  }

 private:
  /// What a row says of a candidate. The lowest verdict in a component holds for all of it.
  enum Verdict : GlobalIndex { moved, annihilated, absent };

  /// A candidate whose largest entry is 1, with |A v| and the size of each row that this is measured by.
  struct Candidate {
    Vector<Scalar> mode;
    std::vector<double> defects;
    std::vector<double> sizes;

    [[nodiscard]] bool holds_in(int i, double tolerance) const { return defects[i] <= tolerance * sizes[i]; }
  };

  /// A row must pass in the user's units and in the equilibrated ones. The large entries of one field would
  /// otherwise excuse whatever another field's constant leaves in the row.
  Candidate examine(Vector<Scalar> mode) {
    const int n = count(mode);
    Vector<Scalar> image(n);
    a_.apply(const_view(mode), view(image), work_);
    Candidate candidate{
        std::move(mode), std::vector<double>(n), {a_.row_sizes().begin(), a_.row_sizes().end()}};
    for (int i = 0; i < n; ++i) candidate.defects[i] = std::abs(image[i]);
    if (!scaled_row_sizes_) return candidate;
    double largest = 0;
    for (int i = 0; i < n; ++i) largest = std::max(largest, std::abs(candidate.mode[i]) / units_[i]);
    largest = global_max_magnitude(a_.comm(), largest);
    for (int i = 0; i < n; ++i)
      candidate.sizes[i] = std::min(candidate.sizes[i], largest * (*scaled_row_sizes_)[i]);
    return candidate;
  }

  /// Entries below `tolerance` count as zeros.
  void keep(Candidate candidate, double tolerance, const auto& holds_in) {
    Vector<Scalar>& mode = candidate.mode;
    std::vector<GlobalIndex> verdicts(mode.size());
    for (int i = 0; i < count(mode); ++i)
      verdicts[i] = !holds_in(i) ? moved : std::abs(mode[i]) > tolerance ? annihilated : absent;
    components_.spread_minimum(verdicts);
    bool inexact = false;
    bool constant = true;
    for (int i = 0; i < count(mode); ++i) {
      if (verdicts[i] != annihilated) {
        mode[i] = 0;
        continue;
      }
      singular_[i] = true;
      inexact = inexact || !candidate.holds_in(i, negligible<Scalar>);
      constant = constant && (mode[i] == Scalar(0) || mode[i] == Scalar(1));
    }
    if (!on_any_rank(a_.comm(), !mode.isZero(0))) return;
    if (a_.is_hermitian() && on_any_rank(a_.comm(), inexact)) {
      inexact_ = true;
      if (!on_any_rank(a_.comm(), !constant)) inexact_constants_.push_back(mode);
    }
    modes_.push_back(std::move(mode));
  }

  /// In rounded data, a row may leave what the last digits of its entries can add up to.
  void keep_where_annihilated(Vector<Scalar> mode) {
    const Candidate candidate = examine(std::move(mode));
    std::vector<double> lost(candidate.sizes.size(), 0);
    if (a_.is_hermitian() && a_.accuracy().digits() >= min_digits_to_infer_null_space) {
      for (int i = 0; i < count(lost); ++i) lost[i] = std::abs(candidate.mode[i]);
      lost = a_.magnitudes_times(lost, false, [&](double entry) { return a_.accuracy().error(entry); });
    }
    keep(candidate, negligible<Scalar>,
         [&](int i) { return candidate.defects[i] <= negligible<Scalar> * candidate.sizes[i] + lost[i]; });
  }

  void keep_given(Vector<Scalar> mode, Eigen::Index number) {
    if (!normalize_largest(a_.comm(), view(mode))) fail("kernel vector ", number, " is zero; leave it out");
    const double tolerance = a_.lost_digits();
    const Candidate candidate = examine(std::move(mode));
    collectively(a_.comm(), [&] {
      for (int i = 0; i < a_.owned_size(); ++i) {
        if (candidate.holds_in(i, tolerance)) continue;
        fail("kernel vector ", number,
             " is not in the kernel: its product with the matrix is not zero in row ", a_.owned_indices()[i],
             ", but ", candidate.defects[i] / candidate.sizes[i],
             " of the row's size, where lost digits explain ", tolerance,
             ". Give only vectors with A v = 0, or none");
      }
    });
    keep(candidate, tolerance, [](int /*i*/) { return true; });
  }

  /// Numbers the singular components in the order of their lowest indices, and returns how many there are.
  int number_components(std::vector<int>& component) const {
    const auto owned = a_.owned_indices();
    std::vector<GlobalIndex> lowest(owned.begin(), owned.end());
    components_.spread_minimum(lowest);
    std::vector<GlobalIndex> names;
    for (int i = 0; i < count(owned); ++i) {
      if (singular_[i] && lowest[i] == owned[i]) names.push_back(owned[i]);
    }
    names = all_gather(a_.comm(), names);
    std::ranges::sort(names);
    for (int i = 0; i < count(owned); ++i) {
      if (singular_[i])
        component[i] = static_cast<int>(std::ranges::lower_bound(names, lowest[i]) - names.begin());
    }
    return count(names);
  }

  const DistributedMatrix<Scalar>& a_;
  Components components_;
  typename DistributedMatrix<Scalar>::Workspace work_;
  std::vector<bool> singular_;
  std::vector<Vector<Scalar>> modes_;
  std::vector<Vector<Scalar>> inexact_constants_;
  bool inexact_ = false;
  std::vector<double> units_;                            // C, if the matrix is badly scaled
  std::optional<std::vector<double>> scaled_row_sizes_;  // and then |A| C 1
};

/// Collective. Takes the rounding errors out of the row sums of the terms, by changing their diagonals, so
/// that the `constants` are null vectors again. Errors that are left in act like a reaction term, and move
/// the solution by the condition number times their size; those of the couplings move it by their size alone.
template <ScalarType Scalar>
DistributedMatrix<Scalar> with_exact_row_sums(const DistributedMatrix<Scalar>& a,
                                              const std::vector<Vector<Scalar>>& constants) {
  std::vector<std::vector<Vector<Scalar>>> local;
  local.reserve(constants.size());
  for (const auto& constant : constants)
    local.push_back(a.restriction().restrict_to_vectors(const_view(constant)));
  return a.with_changed_terms([&](int k, CsrMatrix<Scalar>& term) {
    for (const auto& constant : local) {
      for (int i = 0; i < term.rows; ++i) {
        const auto columns = term.columns_of(i);
        const auto diagonal = std::ranges::lower_bound(columns, i);
        if (constant[k][i] == Scalar(0) || diagonal == columns.end() || *diagonal != i) continue;
        const auto error = std::real(term.row_times(i, constant[k].data()));
        term.values[term.offsets[i] + (diagonal - columns.begin())] -= error;
      }
    }
  });
}

/// Collective. Columns that are given on the owned rows, on the rows of each subdomain.
template <ScalarType Scalar>
std::vector<DenseMatrix<Scalar>> distribute_columns(const Restriction& restriction,
                                                    const DenseMatrix<Scalar>& owned) {
  std::vector<DenseMatrix<Scalar>> local(restriction.subdomains());
  auto values = restriction.template make_local<Scalar>();
  for (int k = 0; k < count(local); ++k) local[k].resize(count(values[k]), owned.cols());
  for (Eigen::Index j = 0; j < owned.cols(); ++j) {
    restriction.distribute(const_view(owned.col(j)), values);
    for (int k = 0; k < count(local); ++k) local[k].col(j) = as_eigen(values[k]);
  }
  return local;
}

/// Collective. The null-space basis on the rows of each subdomain.
template <ScalarType Scalar>
std::vector<NullSpaceRows<Scalar>> distribute_null_space(const Restriction& restriction,
                                                         const NullSpaceRows<Scalar>& owned) {
  std::vector<NullSpaceRows<Scalar>> local(restriction.subdomains());
  auto components = restriction.template make_local<int>();
  restriction.distribute(const_view(owned.component), components);
  auto modes = distribute_columns(restriction, owned.modes);
  for (int k = 0; k < count(local); ++k)
    local[k] = {{components[k].begin(), components[k].end()}, std::move(modes[k])};
  return local;
}

}  // namespace septum::detail
