#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/decomposition/multipliers.hpp>
#include <septum/detail/decomposition/subspace.hpp>
#include <septum/detail/decomposition/system_matrix.hpp>
#include <septum/detail/kernels/dense.hpp>
#include <septum/detail/saddle/thresholds.hpp>

namespace septum::detail {

/// Cuts A = [K B; B' D] into the matrices that a block preconditioner needs. All members but the accessors
/// are collective.
///
/// The sparse Schur complement is D - B' diag(K)^-1 B, and W is its diagonal. Where the constraints are few,
/// or K lacks diagonal entries, the leading block is K - B W^-1 B' (Golub and Greif 2003). That ties floating
/// bodies together, and leaves a Schur complement close to W however fine the mesh is.
template <ScalarType Scalar>
class SaddleBlocks {
 public:
  using Matrix = CsrMatrix<Scalar>;
  using System = SystemMatrix<Scalar>;

  /// `system` must outlive it.
  SaddleBlocks(const System& system, const Multipliers<Scalar>& multipliers)
      : system_(system),
        patch_(system.matrix()),
        primal_rows_(rows_where(multipliers, false)),
        multiplier_rows_(rows_where(multipliers, true)),
        primal_(patch_, count(primal_rows_)),
        multipliers_(patch_, count(multiplier_rows_)),
        to_primal_(injection(primal_, primal_rows_)),
        to_multipliers_(injection(multipliers_, multiplier_rows_)),
        multiplier_columns_(columns_in(multipliers_, to_multipliers_)),
        compliances_(find_compliances(multipliers)),
        sparse_schur_(find_sparse_schur()),
        gram_term_(find_gram_term()),
        augmenting_(find_augmenting(multipliers)) {}

  SaddleBlocks(const SaddleBlocks&) = delete;
  SaddleBlocks& operator=(const SaddleBlocks&) = delete;
  ~SaddleBlocks() = default;

  /// Among the owned rows.
  [[nodiscard]] const std::vector<int>& primal_rows() const { return primal_rows_; }
  [[nodiscard]] const std::vector<int>& multiplier_rows() const { return multiplier_rows_; }

  [[nodiscard]] const System& sparse_schur() const { return sparse_schur_; }

  /// W^-1 for the owned multipliers that augment K, and 0 for the others. Nothing if none does.
  [[nodiscard]] const std::optional<Vector<Scalar>>& augmenting() const { return augmenting_; }

  /// The product with B.
  [[nodiscard]] SubspaceProduct<Scalar> coupling() const {
    return {multiplier_columns_.block(primal_rows_, sequence(multiplier_columns_.cols)), multipliers_,
            patch_.team()};
  }

  /// The product with D.
  [[nodiscard]] SubspaceProduct<Scalar> second_block() const {
    return {multiplier_columns_.block(multiplier_rows_, sequence(multiplier_columns_.cols)), multipliers_,
            patch_.team()};
  }

  /// G = |B|^T |diag(K)|^-1 |B|
  [[nodiscard]] System gram() const { return System::as_it_stands(multipliers_.sum_of(gram_term_)); }

  /// D + sign (diag(factors) G diag(factors) + diag(shift)), for vectors on the owned multipliers.
  [[nodiscard]] System second_block_plus(double sign, const std::vector<double>& factors,
                                         std::span<const double> shift) const {
    const std::vector<double> all = multipliers_.exchange().of(factors);
    const int n = multipliers_.size();
    return System::of_patch(
        multipliers_.sum_of(from_summed_rows<Scalar>(patch_.team(), n, n, [&](int p, RowSum<Scalar>& row) {
          if (p < gram_term_.rows)
            gram_term_.for_row(p, [&](int j, Scalar value) {
              row.add(j, from_real<Scalar>(sign * all[p] * all[j]) * value);
            });
          if (p >= count(shift)) return;
          row.add(p, from_real<Scalar>(sign * shift[p]));
          row.add(1, multiplier_columns_, multiplier_rows_[p]);
        })));
  }

  /// The user's matrix describes the Schur complement of K itself, not of the augmented one.
  [[nodiscard]] bool has_declared_schur() const {
    return system_.declared().schur_approximation && !augmenting_;
  }

  /// In subdomains, if A has them and K is not augmented.
  [[nodiscard]] System leading_block() {
    const bool has_subdomains = system_.matrix().form() == Form::subassembled && !augmenting_;
    System k = has_subdomains ? leading_subdomains() : System::of_patch(leading_rows());
    if (const int fields = primal_field_count();
        fields > 1 && k.matrix().fields().count() == 1 && system_.near_kernel() != nullptr) {
      std::vector<int> field_of(primal_rows_.size());
      for (int i = 0; i < count(field_of); ++i) field_of[i] = field_at(primal_rows_[i]) % fields;
      k.set_fields(field_of);
    }
    if (const auto* near = system_.declared().near_kernel.get()) {
      k.set_near_kernel(rows_of(*near, primal_rows_));
    } else if (const auto* points = system_.declared().points.get()) {
      k.set_coordinates(rows_of(*points, primal_rows_));
    }
    return k;
  }

  /// The user's approximation of the Schur complement, on the multipliers.
  [[nodiscard]] System declared_schur() {
    const DeclaredRows& given = *system_.declared().schur_approximation;
    const auto owned = system_.matrix().owned_indices();
    std::vector<Record> records;
    records.reserve(multiplier_rows_.size() + given.columns.size());
    for (int p = 0; p < count(multiplier_rows_); ++p)
      records.push_back({owned[multiplier_rows_[p]], multipliers_.id(p)});
    for (const GlobalIndex index : given.columns) records.push_back({index, -1});
    std::vector<int> position(given.columns.size(), -1);
    for_each_key(rendezvous(patch_.comm(), std::move(records)), [&](std::span<const Record> same) {
      const auto found = std::ranges::lower_bound(given.columns, same.back().key);
      if (same.back().value >= 0 && found != given.columns.end() && *found == same.back().key)
        position[found - given.columns.begin()] = multipliers_.position(same.back().value);
    });
    Matrix term = Matrix::from_entries(multipliers_.size(), multipliers_.size(), [&](auto&& visit) {
      for (int p = 0; p < count(multiplier_rows_); ++p) {
        given.rows.for_row(multiplier_rows_[p], [&](int j, double value) {
          if (position[j] >= 0) visit(p, position[j], from_real<Scalar>(value));
        });
      }
    });
    collectively(patch_.comm(), [&] {
      for (int p = 0; p < count(multiplier_rows_); ++p) {
        if (term.at(p, p) != Scalar(0) || is_empty(multiplier_rows_[p])) continue;
        fail("unknown ", owned[multiplier_rows_[p]],
             " is a multiplier, but the Schur approximation has no diagonal entry for it");
      }
    });
    return System::of_patch(multipliers_.sum_of(std::move(term)));
  }

 private:
  [[nodiscard]] bool is_empty(int i) const { return system_.matrix().row_sizes()[i] == 0; }

  /// Whether a row ties more unknowns together than a mesh does. A mean pressure's is short beside the whole
  /// matrix, but meets only multipliers.
  [[nodiscard]] bool is_dense(int i) const {
    const bool is_long = count(patch_.rows().columns_of(i)) > min_dense_row &&
                         multiplier_columns_.columns_of(i).size() == patch_.rows().columns_of(i).size();
    return is_long || patch_.is_dense_row(i);
  }

  /// An empty row, such as that of a pressure among fixed velocities, would make K singular for nothing.
  [[nodiscard]] std::vector<int> rows_where(const Multipliers<Scalar>& multipliers, bool wanted) const {
    std::vector<int> rows = sequence(patch_.owned_size());
    std::erase_if(rows, [&](int i) { return (multipliers.has(i) || is_empty(i)) != wanted; });
    return rows;
  }

  [[nodiscard]] Matrix injection(Subspace<Scalar>& block, std::span<const int> rows) const {
    std::vector<GlobalIndex> ids(patch_.owned_size(), -1);
    for (int k = 0; k < count(rows); ++k) ids[rows[k]] = block.id(k);
    return block.injection([&](int i) { return ids[i]; });
  }

  /// The columns of A that belong to a block.
  [[nodiscard]] Matrix columns_in(Subspace<Scalar>& block, const Matrix& injection) const {
    return sparse_product(patch_.rows(), patch_.owned_size(), block.with_ghost_rows(injection),
                          patch_.team());
  }

  /// The injection plus diag(factors) times some columns of A.
  [[nodiscard]] Matrix extended(const Matrix& injection, std::span<const Scalar> factors,
                                const Matrix& columns) const {
    return from_summed_rows<Scalar>(patch_.team(), patch_.owned_size(), columns.cols,
                                    [&](int i, RowSum<Scalar>& row) {
                                      row.add(1, injection, i);
                                      if (factors[i] != Scalar(0)) row.add(factors[i], columns, i);
                                    });
  }

  /// -diag(K)^-1, and 0 in the other rows. A missing entry counts as a typical one. A dense row is left out,
  /// since it would make the products dense.
  [[nodiscard]] std::vector<Scalar> find_compliances(const Multipliers<Scalar>& multipliers) const {
    const auto& a = system_.matrix();
    std::array<double, 3> sums{};
    auto& [rows, logarithms, signs] = sums;
    for (const int i : primal_rows_) {
      if (multipliers.is_hollow(i) || a.is_fixed_row(i)) continue;
      rows += 1;
      logarithms += std::log(std::abs(a.assembled_diagonal()[i]));
      signs += std::copysign(1, a.assembled_diagonal()[i]);
    }
    a.comm().sum(sums);
    const auto typical = from_real<Scalar>(std::copysign(std::exp(logarithms / std::max(rows, 1.0)), signs));
    std::vector<Scalar> factors(patch_.owned_size(), 0);
    for (const int i : primal_rows_) {
      if (!is_dense(i))
        factors[i] = Scalar(-1) / (multipliers.is_hollow(i) ? typical : patch_.rows().at(i, i));
    }
    return factors;
  }

  [[nodiscard]] Matrix find_gram_term() const {
    Matrix b = multiplier_columns_;
    for (int i = 0; i < b.rows; ++i) {
      for (int k = b.offsets[i]; k < b.offsets[i + 1]; ++k)
        b.values[k] = std::abs(b.values[k]) * std::sqrt(std::abs(compliances_[i]));
    }
    return sparse_product(b.adjoint(), b.cols, b, patch_.team());
  }

  [[nodiscard]] System find_sparse_schur() {
    auto schur =
        multipliers_.project(extended(to_multipliers_, compliances_, multiplier_columns_), &to_multipliers_);
    return System::of_patch(multipliers_.sum_of(std::move(schur.term)));
  }

  [[nodiscard]] std::optional<Vector<Scalar>> find_augmenting(const Multipliers<Scalar>& multipliers) const {
    Vector<Scalar> weights = Vector<Scalar>::Zero(count(multiplier_rows_));
    std::array<double, 3> sums{};
    auto& [added, entries, hollow] = sums;
    for (int p = 0; p < count(weights); ++p) {
      const int i = multiplier_rows_[p];
      const Scalar w = sparse_schur_.term(0).at(p, p);
      if (!multipliers.is_hollow(i) || is_dense(i) || w == Scalar(0)) continue;
      weights[p] = Scalar(1) / w;
      added += abs2(static_cast<double>(patch_.rows().columns_of(i).size()));
    }
    for (const int i : primal_rows_) {
      entries += count(patch_.rows().columns_of(i));
      hollow += multipliers.is_hollow(i) && !is_dense(i) ? 1 : 0;
    }
    patch_.comm().sum(sums);
    const bool are_few =
        multipliers_.global_size() <= max_augmenting_share * static_cast<double>(primal_.global_size());
    if (added == 0 || added > (hollow > 0 ? max_needed_augmentation
                               : are_few  ? max_augmentation
                                          : 0) *
                                  entries)
      return {};
    return weights;
  }

  [[nodiscard]] Patch<Scalar> leading_rows() {
    Matrix basis = to_primal_;
    if (augmenting_) {
      std::vector<Scalar> factors(patch_.owned_size(), 0);
      for (int p = 0; p < count(multiplier_rows_); ++p) factors[multiplier_rows_[p]] = -(*augmenting_)[p];
      basis = extended(to_primal_, factors, columns_in(primal_, to_primal_));
    }
    Matrix term = primal_.project(std::move(basis), &to_primal_).term;
    fill_diagonal(term);
    return primal_.sum_of(std::move(term));
  }

  /// A row of K that is still without a diagonal entry, such as that of a multiplier for the mean pressure,
  /// gets the one that augmenting would give it.
  void fill_diagonal(Matrix& term) const {
    const std::vector<double> w = multipliers_.exchange().of(sparse_schur_.matrix().assembled_diagonal());
    std::vector<double> shift(term.rows, 0);
    for (int k = 0; k < count(primal_rows_); ++k) {
      if (term.at(k, k) != Scalar(0)) continue;
      multiplier_columns_.for_row(
          primal_rows_[k], [&](int j, Scalar value) { shift[k] -= w[j] != 0 ? abs2(value) / w[j] : 0; });
    }
    if (std::ranges::count(shift, 0.0) < term.rows) term = term.plus_diagonal(shift);
  }

  /// The primal unknowns keep their indices, and so their owners.
  [[nodiscard]] System leading_subdomains() const {
    const auto& a = system_.matrix();
    std::vector<int> is_primal(a.owned_size(), 0);
    for (const int i : primal_rows_) is_primal[i] = 1;
    auto local = a.restriction().template make_local<int>();
    a.restriction().distribute(const_view(is_primal), local);
    LocalTerms<Scalar> terms;
    for (int k = 0; k < a.subdomains(); ++k) {
      std::vector<int> rows = sequence(a.matrix(k).rows);
      std::erase_if(rows, [&](int i) { return local[k][i] == 0; });
      terms.matrices.push_back(a.matrix(k).block(rows, rows));
      auto& map = terms.maps.emplace_back();
      for (const int i : rows) map.push_back(a.index(k, i));
    }
    terms.coefficients.resize(a.subdomains());
    return System::of_terms(std::move(terms), 1, a.team(), a.comm());
  }

  [[nodiscard]] int field_at(int i) const {
    return system_.matrix().fields().field_of(system_.matrix().owned_indices()[i]);
  }

  [[nodiscard]] int primal_field_count() const {
    int last = 0;
    for (const int i : primal_rows_)
      last = std::max(last, system_.matrix().is_fixed_row(i) ? 0 : field_at(i));
    return 1 + static_cast<int>(global_max(patch_.comm(), last));
  }

  const System& system_;
  Patch<Scalar> patch_;
  std::vector<int> primal_rows_;
  std::vector<int> multiplier_rows_;
  Subspace<Scalar> primal_;
  Subspace<Scalar> multipliers_;
  Matrix to_primal_;
  Matrix to_multipliers_;
  Matrix multiplier_columns_;  // B and D, on all owned rows
  std::vector<Scalar> compliances_;
  System sparse_schur_;
  Matrix gram_term_;
  std::optional<Vector<Scalar>> augmenting_;
};

}  // namespace septum::detail
