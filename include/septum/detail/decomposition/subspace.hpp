#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/core/sparse_product.hpp>
#include <septum/detail/decomposition/patch.hpp>
#include <septum/detail/decomposition/remote_entries.hpp>

namespace septum::detail {

/// The unknowns of a smaller space beside those of a patch: a coarse grid, one block of a saddle point, the
/// vertices of an edge mesh. They have positions and ids as in Patch. A basis of it is a matrix with the rows
/// of the patch, and these positions for columns. All members but the accessors are collective.
template <ScalarType Scalar>
class Subspace {
 public:
  using Matrix = CsrMatrix<Scalar>;

  /// `patch` must outlive it.
  Subspace(const Patch<Scalar>& patch, int owned)
      : patch_(patch), first_ids_(rank_offsets(patch.comm(), owned)), owned_(owned) {}

  [[nodiscard]] int owned_size() const { return owned_; }
  [[nodiscard]] int size() const { return owned_ + count(foreign_.names()); }
  [[nodiscard]] GlobalIndex global_size() const { return first_ids_.back(); }
  [[nodiscard]] std::span<const GlobalIndex> first_ids() const { return first_ids_; }

  [[nodiscard]] GlobalIndex id(int position) const {
    return position < owned_ ? first() + position : foreign_.names()[position - owned_];
  }

  /// Not collective. An id that is new here gets the next position.
  int position(GlobalIndex id) {
    return id >= first() && id < first() + owned_ ? static_cast<int>(id - first()) : owned_ + foreign_(id);
  }

  /// Appends to the owned rows of a basis those of the patch's other unknowns, which may bring further
  /// columns.
  Matrix with_ghost_rows(Matrix p) {
    const int owned_rows = patch_.owned_size();
    auto entries = patch_.fetch_rows(p, owned_rows, patch_.size(), [&](int j) { return id(j); });
    for (auto& [row, column, value] : entries) {
      row = patch_.position(row) - owned_rows;
      column = position(column);
    }
    p.append_rows(Matrix::from_entries(patch_.size() - owned_rows, size(), [&](auto&& visit) {
      for (const auto& [i, j, value] : entries) visit(static_cast<int>(i), static_cast<int>(j), value);
    }));
    return p;
  }

  /// The basis whose row i is 1 in the column with the id column_of(i), or empty where that is negative.
  Matrix injection(const auto& column_of) {
    Matrix p{patch_.owned_size(), 0, {0}, {}, {}};
    for (int i = 0; i < p.rows; ++i) {
      if (const GlobalIndex id = column_of(i); id >= 0) p.columns.push_back(position(id));
      p.offsets.push_back(count(p.columns));
    }
    p.values.assign(p.columns.size(), 1);
    p.cols = size();
    return p;
  }

  /// This rank's term of Q^H A P, with the transfers that it was made of.
  struct Projection {
    Matrix term;
    Matrix prolongation;
    Matrix restriction;
  };

  /// For the owned rows of two bases; without `q` it is P.
  Projection project(Matrix p, const Matrix* q = nullptr) {
    const int rows = patch_.owned_size();
    Projection result{{}, with_ghost_rows(std::move(p)), {}};
    collectively(patch_.comm(), [&] {
      Matrix& basis = result.prolongation;
      const Matrix& test = q != nullptr ? *q : basis;
      const auto times_basis = [&](int i, RowSum<Scalar>& row) {
        if (!test.columns_of(i).empty())
          patch_.rows().for_row(i, [&](int j, Scalar value) { row.add(value, basis, j); });
      };
      const Matrix ap = from_summed_rows<Scalar>(patch_.team(), rows, size(), times_basis, ColumnOrder::any);
      basis.set_rows(rows);
      (result.restriction = test.adjoint()).set_rows(size());
      result.term = sparse_product(result.restriction, size(), ap, patch_.team());
    });
    return result;
  }

  /// The sum of the ranks' terms.
  [[nodiscard]] Patch<Scalar> sum_of(Matrix term) const {
    term.set_rows(term.cols = size());
    return {patch_.comm(), patch_.team(), first_ids_, foreign_, std::move(term)};
  }

  /// Gives a vector on all positions, from its owned entries.
  [[nodiscard]] RemoteEntries exchange() const {
    return {patch_.comm(), first_ids_,
            concatenate<GlobalIndex>({sequence<GlobalIndex>(owned_, first()), foreign_.names()})};
  }

  /// The id of the first owned unknown.
  [[nodiscard]] GlobalIndex first() const { return first_ids_[patch_.comm().rank()]; }

 private:
  const Patch<Scalar>& patch_;
  std::vector<GlobalIndex> first_ids_;  // of each rank, then the total
  int owned_;
  Numbering foreign_;
};

/// The product with a matrix whose columns are the positions of a Subspace.
template <ScalarType Scalar>
class SubspaceProduct {
 public:
  /// Collective.
  SubspaceProduct(CsrMatrix<Scalar> rows, const Subspace<Scalar>& columns, Team team)
      : rows_(std::move(rows)),
        exchange_(columns.exchange()),
        room_(exchange_.make_room<Scalar>()),
        team_(team) {}

  [[nodiscard]] std::size_t bytes() const { return rows_.bytes(); }

  /// Collective. Calls use(i, entry i of the product) on the threads, for an x on the owned unknowns.
  void for_entries(std::span<const Scalar> x, const auto& use) {
    const Scalar* all = exchange_.fetch(x, room_).data();
    team_.for_chunks(rows_.rows, [&](int first, int last) {
      for (int i = first; i < last; ++i) use(i, rows_.row_times(i, all));
    });
  }

 private:
  CsrMatrix<Scalar> rows_;
  RemoteEntries exchange_;
  RemoteEntries::Fetched<Scalar> room_;
  Team team_;
};

}  // namespace septum::detail
