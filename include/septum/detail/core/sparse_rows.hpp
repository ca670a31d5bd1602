#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/core/csr_matrix.hpp>
#include <septum/detail/core/team.hpp>

// Sparse matrices that are made row by row, on the threads.
namespace septum::detail {

/// append(i, piece, thread) appends the columns and values of row i to `piece`.
template <ScalarType Scalar>
CsrMatrix<Scalar> from_appended_rows(const Team& team, int rows, int cols,
                                     FunctionRef<int, CsrMatrix<Scalar>&, int> append) {
  constexpr int max_rows_per_piece = 512;  // few enough for the pieces of a round to stay in the cache
  constexpr double room_to_spare = 1.5;    // costs nothing until it is written
  const int pieces_per_round = Team::tasks_per_round * team.size();
  const int piece_rows = std::clamp(Team::chunks(rows, pieces_per_round), 1, max_rows_per_piece);
  CsrMatrix<Scalar> whole;
  whole.cols = cols;
  whole.offsets.reserve(rows + 1);
  const auto store = [&](std::span<const CsrMatrix<Scalar>> pieces) {
    std::size_t entries = whole.values.size();
    int known = whole.rows;
    for (const CsrMatrix<Scalar>& piece : pieces) {
      entries += piece.values.size();
      known += piece.rows;
    }
    if (entries > whole.values.capacity())
      whole.reserve(entries + static_cast<std::size_t>(room_to_spare * (rows - known) / known *
                                                       static_cast<double>(entries)));
    for (const CsrMatrix<Scalar>& piece : pieces) whole.append_rows(piece);
  };
  // In each round, one task stores the pieces of the round before, which is mostly page faults.
  std::vector<CsrMatrix<Scalar>> made;
  std::vector<CsrMatrix<Scalar>> pieces;
  for (int start = 0; whole.rows < rows; std::swap(made, pieces)) {
    const int round = std::min(rows - start, pieces_per_round * piece_rows);
    pieces.resize(Team::chunks(round, piece_rows));
    team.for_each(1 + count(pieces), [&](int task, int thread) {
      if (task-- == 0) return store(made);
      CsrMatrix<Scalar> piece = std::move(pieces[task]);  // away from the cache lines of other threads
      piece.rows = std::min(piece_rows, round - task * piece_rows);
      piece.offsets.resize(1);
      piece.columns.clear();
      piece.values.clear();
      for (int i = 0; i < piece.rows; ++i) {
        append(start + task * piece_rows + i, piece, thread);
        piece.offsets.push_back(count(piece.columns));
      }
      pieces[task] = std::move(piece);
    });
    start += round;
  }
  return whole;
}

/// Adds up the entries of one row, which may come in any order.
template <ScalarType Scalar>
class alignas(64) RowSum {
 public:
  void reserve(int cols) {
    sums_.resize(cols);
    is_there_.resize(cols);
    columns_.resize(cols + 1);
  }

  /// Without a branch, since no processor can predict which entries are new.
  void add(int column, Scalar value) {
    columns_[size_] = column;
    size_ += 1 - std::exchange(is_there_[column], 1);
    sums_[column] += value;
  }

  /// The same for `factor` times row i of a matrix.
  void add(Scalar factor, const CsrMatrix<Scalar>& a, int i) {
    int* next = columns_.data() + size_;
    for (int k = a.offsets[i], end = a.offsets[i + 1]; k < end; ++k) {
      const int column = *next = a.columns[k];
      next += 1 - std::exchange(is_there_[column], 1);
      sums_[column] += factor * a.values[k];
    }
    size_ = next - columns_.data();
  }

  /// Appends the row, and starts a new one.
  void move_to(CsrMatrix<Scalar>& piece, bool sorted) {
    const auto row = std::span(columns_).first(std::exchange(size_, 0));
    if (sorted && !std::is_sorted(row.begin(), row.end())) std::sort(row.begin(), row.end());
    piece.columns.insert(piece.columns.end(), row.begin(), row.end());
    piece.values.resize(piece.columns.size());
    Scalar* value = piece.values.data() + (piece.values.size() - row.size());
    for (const int column : row) {
      *value++ = std::exchange(sums_[column], 0);
      is_there_[column] = 0;
    }
  }

 private:
  std::vector<Scalar> sums_;
  std::vector<short> is_there_;  // a char could alias the other members, which would then be reloaded
  std::vector<int> columns_;
  std::ptrdiff_t size_ = 0;
};

/// Sorting takes as long as a product, and a factor of a further product can do without.
enum class ColumnOrder { ascending, any };

/// The matrix whose row i is the sum of what fill(i, row) adds.
template <ScalarType Scalar>
CsrMatrix<Scalar> from_summed_rows(const Team& team, int rows, int cols,
                                   FunctionRef<int, RowSum<Scalar>&> fill,
                                   ColumnOrder order = ColumnOrder::ascending) {
  std::vector<RowSum<Scalar>> sums(team.size());
  team.for_each(team.size(), [&](int k, int) { sums[k].reserve(cols); });
  return from_appended_rows<Scalar>(team, rows, cols, [&](int i, CsrMatrix<Scalar>& piece, int thread) {
    fill(i, sums[thread]);
    sums[thread].move_to(piece, order == ColumnOrder::ascending);
  });
}

}  // namespace septum::detail
