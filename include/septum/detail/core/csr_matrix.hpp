#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <numeric>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <septum/core/matrix_traits.hpp>
#include <septum/detail/core/huge_pages.hpp>

namespace septum::detail {

template <class Matrix>
using ScalarOf = typename MatrixTraits<Matrix>::Scalar;

/// The one sparse format inside septum: compressed rows, columns ascending and distinct. A user's matrix
/// is converted once, so that no algorithm is compiled for each matrix type.
template <ScalarType Scalar>
struct CsrMatrix {
  int rows = 0;
  int cols = 0;
  std::vector<int> offsets = {0};
  std::vector<int> columns;
  std::vector<Scalar> values;

  /// entries(visit) calls visit(row, column, value) in any order; repeats add up. It runs twice.
  template <class Entries>
  static CsrMatrix from_entries(int rows, int cols, const Entries& entries) {
    CsrMatrix a{rows, cols, std::vector<int>(rows + 1, 0), {}, {}};
    int total = 0;
    entries([&](int i, int /*j*/, Scalar /*value*/) {
      if (++total == std::numeric_limits<int>::max()) too_many_entries();
      ++a.offsets[i + 1];
    });
    std::partial_sum(a.offsets.begin(), a.offsets.end(), a.offsets.begin());
    a.reserve(total);
    a.columns.resize(total);
    a.values.resize(total);
    std::vector<int> next = a.offsets;
    entries([&](int i, int j, Scalar value) {
      a.columns[next[i]] = j;
      a.values[next[i]++] = value;
    });
    if (!a.is_canonical()) a.canonicalize();
    return a;
  }

  /// Nothing unless `a` is in this format already, and all its entries are in range and finite.
  template <SparseMatrixType Matrix>
  static std::optional<CsrMatrix> copy_if_sound(const Matrix& /*a*/) {
    return {};
  }

  static std::optional<CsrMatrix> copy_if_sound(const Eigen::SparseMatrix<Scalar, Eigen::RowMajor>& a) {
    if (!a.isCompressed()) return {};
    return copy_if_sound(CsrView(a.rows(), a.cols(), a.outerIndexPtr(), a.innerIndexPtr(), a.valuePtr()));
  }

  static std::optional<CsrMatrix> copy_if_sound(const CsrView<Scalar>& a) {
    if (a.rows < 1 || a.cols < 1 || std::max(a.rows, a.cols) > std::numeric_limits<int>::max() / 2 ||
        a.row_offsets == nullptr || a.columns == nullptr || a.values == nullptr)
      return {};
    CsrMatrix copy{static_cast<int>(a.rows),
                   static_cast<int>(a.cols),
                   {a.row_offsets, a.row_offsets + a.rows + 1},
                   {},
                   {}};
    if (copy.offsets.front() != 0 || !std::ranges::is_sorted(copy.offsets)) return {};
    const int entries = copy.offsets.back();
    copy.reserve(entries);
    copy.columns.assign(a.columns, a.columns + entries);
    copy.values.assign(a.values, a.values + entries);
    int faults = 0;
    for (const int j : copy.columns) faults += j < 0 || j >= copy.cols ? 1 : 0;
    for (const Scalar value : copy.values) faults += is_finite(value) ? 0 : 1;
    if (faults > 0 || !copy.is_canonical()) return {};
    return copy;
  }

  bool operator==(const CsrMatrix&) const = default;

  void reserve(std::size_t entries) {
    reserve_in_huge_pages(columns, entries);
    reserve_in_huge_pages(values, entries);
  }

  /// Drops the last rows, or appends empty ones.
  void set_rows(int number) {
    rows = number;
    offsets.resize(rows + 1, offsets.back());
    columns.resize(offsets.back());
    values.resize(offsets.back());
  }

  void append_rows(const CsrMatrix& more) {
    if (more.values.size() >= std::numeric_limits<int>::max() - values.size()) too_many_entries();
    for (int i = 1; i <= more.rows; ++i) offsets.push_back(count(values) + more.offsets[i]);
    columns.insert(columns.end(), more.columns.begin(), more.columns.end());
    values.insert(values.end(), more.values.begin(), more.values.end());
    rows += more.rows;
    cols = std::max(cols, more.cols);
  }

  [[nodiscard]] CsrView<Scalar> view() const {
    return {rows, cols, offsets.data(), columns.data(), values.data()};
  }

  [[nodiscard]] std::size_t bytes() const {
    return values.size() * (sizeof(Scalar) + sizeof(int)) + offsets.size() * sizeof(int);
  }

  [[nodiscard]] std::span<const int> columns_of(int i) const {
    return {columns.data() + offsets[i], columns.data() + offsets[i + 1]};
  }

  /// Calls visit(column, value) for the entries of row i.
  template <class Visit>
  void for_row(int i, Visit&& visit) const {
    for (int k = offsets[i]; k < offsets[i + 1]; ++k) visit(columns[k], values[k]);
  }

  /// Calls visit(row, column, value) for all entries.
  template <class Visit>
  void for_each(Visit&& visit) const {
    for (int i = 0; i < rows; ++i) for_row(i, [&](int j, Scalar value) { visit(i, j, value); });
  }

  /// (A x)_i, in four partial sums that hide the latency of the additions.
  Scalar row_times(int i, const Scalar* x) const {
    std::array<Scalar, 4> sum{};
    int k = offsets[i];
    const int end = offsets[i + 1];
    for (; k + 4 <= end; k += 4) {
      for (int lane = 0; lane < 4; ++lane) sum[lane] += values[k + lane] * x[columns[k + lane]];
    }
    for (; k < end; ++k) sum[0] += values[k] * x[columns[k]];
    return (sum[0] + sum[1]) + (sum[2] + sum[3]);
  }

  /// y -= A^H x
  void subtract_adjoint_times(const Scalar* x, Scalar* y) const {
    for (int i = 0; i < rows; ++i) {
      const Scalar factor = x[i];
      for_row(i, [&](int j, Scalar value) { y[j] -= conj(value) * factor; });
    }
  }

  [[nodiscard]] Scalar at(int i, int j) const {
    const auto last = columns.begin() + offsets[i + 1];
    const auto found = std::lower_bound(columns.begin() + offsets[i], last, j);
    return found != last && *found == j ? values[found - columns.begin()] : Scalar(0);
  }

  /// The real parts of the diagonal.
  [[nodiscard]] std::vector<double> diagonal() const {
    std::vector<double> d(rows);
    for (int i = 0; i < rows; ++i) d[i] = std::real(at(i, i));
    return d;
  }

  /// A(chosen_rows, chosen_columns)
  [[nodiscard]] CsrMatrix block(std::span<const int> chosen_rows, std::span<const int> chosen_columns) const {
    std::vector<int> position(cols, -1);
    for (int j = 0; j < count(chosen_columns); ++j) position[chosen_columns[j]] = j;
    return from_entries(count(chosen_rows), count(chosen_columns), [&](auto&& visit) {
      for (int i = 0; i < count(chosen_rows); ++i) {
        for_row(chosen_rows[i], [&](int j, Scalar value) {
          if (position[j] >= 0) visit(i, position[j], value);
        });
      }
    });
  }

  [[nodiscard]] CsrMatrix adjoint() const {
    return from_entries(cols, rows, [&](auto&& visit) {
      for_each([&](int i, int j, Scalar value) { visit(j, i, conj(value)); });
    });
  }

  /// A + diag(shift)
  [[nodiscard]] CsrMatrix plus_diagonal(std::span<const double> shift) const {
    return from_entries(rows, cols, [&](auto&& visit) {
      for (int i = 0; i < rows; ++i) {
        for_row(i, [&](int j, Scalar value) { visit(i, j, value); });
        if (shift[i] != 0) visit(i, i, from_real<Scalar>(shift[i]));
      }
    });
  }

 private:
  static void too_many_entries() {
    fail("a local matrix has more than 2^31 entries; use more subdomains or ranks");
  }

  [[nodiscard]] bool is_canonical() const {
    for (int i = 0; i < rows; ++i) {
      for (int k = offsets[i] + 1; k < offsets[i + 1]; ++k) {
        if (columns[k - 1] >= columns[k]) return false;
      }
    }
    return true;
  }

  void canonicalize() {
    std::vector<Scalar> sum(cols);
    std::vector<int> last_row(cols, -1);
    int kept = 0;
    for (int i = 0; i < rows; ++i) {
      const int first = kept;
      for (int k = offsets[i]; k < offsets[i + 1]; ++k) {
        const int j = columns[k];
        if (std::exchange(last_row[j], i) != i) {
          sum[j] = 0;
          columns[kept++] = j;
        }
        sum[j] += values[k];
      }
      std::sort(columns.begin() + first, columns.begin() + kept);
      for (int k = first; k < kept; ++k) values[k] = sum[columns[k]];
      offsets[i] = first;
    }
    offsets[rows] = kept;
    columns.resize(kept);
    values.resize(kept);
    columns.shrink_to_fit();
    values.shrink_to_fit();
  }
};

template <ScalarType Scalar>
Eigen::Map<const Eigen::SparseMatrix<Scalar, Eigen::RowMajor>> as_eigen(const CsrMatrix<Scalar>& a) {
  return {a.rows, a.cols, count(a.values), a.offsets.data(), a.columns.data(), a.values.data()};
}

/// On which sides of the diagonal a matrix has entries.
struct OffDiagonal {
  bool below = false;
  bool above = false;

  template <ScalarType Scalar>
  OffDiagonal(const CsrMatrix<Scalar>& a, bool zeros_count) {
    a.for_each([&](int i, int j, Scalar value) {
      if (i != j && (zeros_count || value != Scalar(0))) (i > j ? below : above) = true;
    });
  }
};

/// Whether A = A^H to within `tolerance`, given A's diagonal. An imaginary part there may only be rounding
/// error: it is a shift, which decides the solution of a nearly singular system however small it is.
/// A shorter diagonal confines the test to that leading block.
template <ScalarType Scalar>
bool is_hermitian(const CsrMatrix<Scalar>& a, std::span<const double> diagonal, double tolerance) {
  // The rows are visited in order, so each mirror image is found by moving on in its row.
  std::vector<int> next(a.offsets.begin(), a.offsets.end() - 1);
  bool same = true;
  for (int i = 0; i < count(diagonal) && same; ++i) {
    a.for_row(i, [&](int j, Scalar value) {
      if (j >= count(diagonal)) return;
      int& k = next[j];
      while (k < a.offsets[j + 1] && a.columns[k] < i) ++k;
      const Scalar image = k < a.offsets[j + 1] && a.columns[k] == i ? conj(a.values[k++]) : Scalar(0);
      const double size = std::abs(value) + std::min(std::abs(diagonal[i]), std::abs(diagonal[j]));
      same &= std::abs(value - image) <=
              (is_complex<Scalar> && i == j ? assembly_rounding<Scalar> : tolerance) * size;
    });
  }
  return same;
}

/// To rounding.
template <ScalarType Scalar>
bool is_hermitian(const CsrMatrix<Scalar>& a) {
  return is_hermitian(a, a.diagonal(), assembly_rounding<Scalar>);
}

/// Calls visit(row, column, value) for the entries of a user's matrix, refusing any that is out of range
/// or not finite. Messages number its rows from `first_row`.
template <SparseMatrixType Matrix, class Visit>
void for_each_checked_entry(const Matrix& a, Visit&& visit, GlobalIndex first_row = 0) {
  const GlobalIndex rows = MatrixTraits<Matrix>::rows(a);
  const GlobalIndex cols = MatrixTraits<Matrix>::cols(a);
  MatrixTraits<Matrix>::for_each_entry(a, [&](GlobalIndex i, GlobalIndex j, ScalarOf<Matrix> value) {
    if (i < 0 || i >= rows || j < 0 || j >= cols) {
      fail("entry (", i, ", ", j, ") lies outside the ", rows, " x ", cols, " matrix; indices start at 0");
    }
    if (!is_finite(value))
      fail("entry (", first_row + i, ", ", j, ") is ", value, "; entries must be finite");
    visit(i, j, value);
  });
}

template <ScalarType Scalar>
CsrMatrix<Scalar> to_csr_keeping_zeros(const DenseMatrix<Scalar>& a) {
  return CsrMatrix<Scalar>::from_entries(static_cast<int>(a.rows()), static_cast<int>(a.cols()),
                                         [&](auto&& visit) {
                                           for (int j = 0; j < a.cols(); ++j) {
                                             for (int i = 0; i < a.rows(); ++i) visit(i, j, a(i, j));
                                           }
                                         });
}

/// A size that one rank must be able to index.
inline int local_size(GlobalIndex size) {
  if (size < 0 || size > std::numeric_limits<int>::max() / 2) {
    fail("a size of ", size, " is outside what one rank can hold (0 to 2^30); use more ranks");
  }
  return static_cast<int>(size);
}

template <SparseMatrixType Matrix>
CsrMatrix<ScalarOf<Matrix>> to_csr(const Matrix& a) {
  using Traits = MatrixTraits<Matrix>;
  if (auto copy = CsrMatrix<ScalarOf<Matrix>>::copy_if_sound(a)) return std::move(*copy);
  const auto entries = [&](auto&& visit) {
    for_each_checked_entry(a, [&](GlobalIndex i, GlobalIndex j, ScalarOf<Matrix> value) {
      visit(static_cast<int>(i), static_cast<int>(j), value);
    });
  };
  return CsrMatrix<ScalarOf<Matrix>>::from_entries(local_size(Traits::rows(a)), local_size(Traits::cols(a)),
                                                   entries);
}

}  // namespace septum::detail
