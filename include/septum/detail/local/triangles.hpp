#pragma once

#include <algorithm>
#include <memory>

#include <utility>
#include <vector>

#include <septum/detail/core/csr_matrix.hpp>
#include <septum/detail/kernels/panel.hpp>

namespace septum::detail {

/// Where a square matrix or its transpose has entries below the diagonal, in compressed rows.
struct LowerPattern {
  std::vector<int> offsets;
  std::vector<int> columns;
};

template <class Entry>
Entry zero_entry() {
  if constexpr (ScalarType<Entry>) {
    return 0;
  } else {
    return Entry::Zero();
  }
}

/// A diagonal D and two strictly lower triangles L and U on one pattern, with the loops that the inexact
/// solvers spend their time in. For a Hermitian matrix U is L, and is not stored.
///
/// The triangles hold ratios to the diagonal, which fit single precision whatever the units of the matrix.
/// An Entry of a vector is a Scalar, or a column of a VectorBundle.
template <ScalarType Scalar>
class Triangles {
 public:
  /// A = D + D L + (D U)^H. No diagonal entry may be zero. If `hermitian`, the upper triangle is not read.
  Triangles(const CsrMatrix<Scalar>& a, bool hermitian) : Triangles(pattern_of(a, hermitian), hermitian) {
    for (int i = 0; i < rows(); ++i) {
      diagonal_[i] = hermitian ? std::real(a.at(i, i)) : a.at(i, i);
      for (int k = first(i); k < first(i + 1); ++k) {
        lower()[k] = (hermitian ? a.values[a.offsets[i] + k - first(i)] : a.at(i, column(k))) / diagonal_[i];
        if (!hermitian) upper()[k] = conj(a.at(column(k), i)) / diagonal_[i];
      }
    }
  }

  [[nodiscard]] int rows() const { return count(diagonal_); }
  [[nodiscard]] bool is_hermitian() const { return hermitian_; }
  [[nodiscard]] const std::vector<Scalar>& diagonal() const { return diagonal_; }
  [[nodiscard]] std::size_t bytes() const {
    return values_.bytes() + pattern_->columns.size() * sizeof(int) + rows() * (sizeof(int) + sizeof(Scalar));
  }

  void narrow() { values_.narrow(); }

  /// y -= A x
  template <class Entry>
  void subtract_product(const Entry* x, Entry* y) const {
    values_.visit([&](const auto* values) {
      for (int i = 0; i < rows(); ++i) {
        y[i] -= diagonal_[i] * (x[i] + gather(values, i, x));
        scatter(values + upper_start(), i, Entry(conj(diagonal_[i]) * x[i]), y);
      }
    });
  }

  /// The factors (I + U)^H D^-1 (I + L) that equal A + shift diag(A) on the pattern of A, unless a pivot is
  /// lost to cancellation. For a Hermitian matrix, the share `relaxation` of the dropped fill goes to the
  /// diagonal. Call it before narrow().
  [[nodiscard]] std::unique_ptr<Triangles> zero_fill_factors(double shift, double relaxation = 0);

  /// For factors: x <- (I + L)^-1 D (I + U)^-H x
  template <class Entry>
  void solve(Entry* x) const {
    values_.visit([&](const auto* values) {
      for (int i = rows() - 1; i >= 0; --i) scatter(values + upper_start(), i, Entry(x[i]), x);
      for (int i = 0; i < rows(); ++i) x[i] = diagonal_[i] * x[i] - gather(values, i, x);
    });
  }

 private:
  Triangles(std::shared_ptr<const LowerPattern> pattern, bool hermitian)
      : pattern_(std::move(pattern)),
        hermitian_(hermitian),
        diagonal_(pattern_->offsets.size() - 1),
        values_((hermitian ? 1 : 2) * pattern_->columns.size()) {}

  static std::shared_ptr<const LowerPattern> pattern_of(const CsrMatrix<Scalar>& a, bool hermitian) {
    auto below = CsrMatrix<float>::from_entries(a.rows, a.rows, [&](auto&& visit) {
      a.for_each([&](int i, int j, Scalar /*value*/) {
        if (j < i || (j > i && !hermitian)) visit(std::max(i, j), std::min(i, j), 0);
      });
    });
    return std::make_shared<const LowerPattern>(
        LowerPattern{std::move(below.offsets), std::move(below.columns)});
  }

  [[nodiscard]] int first(int i) const { return pattern_->offsets[i]; }
  [[nodiscard]] int column(int k) const { return pattern_->columns[k]; }
  [[nodiscard]] std::size_t upper_start() const { return hermitian_ ? 0 : pattern_->columns.size(); }
  Scalar* lower() { return values_.data(); }
  Scalar* upper() { return values_.data() + upper_start(); }

  /// Turns row i of the remaining matrix into that of the factors, and updates the rows above it. `left` and
  /// `right` are zero before and after.
  void eliminate(int i, double relaxation, std::vector<Scalar>& left, std::vector<Scalar>& right);

  /// Row i of a triangle times x, in partial sums that hide the latency of the additions.
  template <class Stored, class Entry>
  Entry gather(const Stored* triangle, int i, const Entry* x) const {
    const int* columns = pattern_->columns.data();
    const auto term = [&](int k) -> Entry { return Scalar(triangle[k]) * x[columns[k]]; };
    auto even = zero_entry<Entry>();
    Entry odd = even;
    int k = first(i);
    const int end = first(i + 1);
    for (; k + 4 <= end; k += 4) {
      even += term(k) + term(k + 2);
      odd += term(k + 1) + term(k + 3);
    }
    for (; k < end; ++k) even += term(k);
    return even + odd;
  }

  /// y -= (row i of a triangle)^H factor
  template <class Stored, class Entry>
  void scatter(const Stored* triangle, int i, const Entry factor, Entry* y) const {
    const int* columns = pattern_->columns.data();
#pragma GCC unroll 4
    for (int k = first(i + 1), begin = first(i); k > begin; --k)
      y[columns[k - 1]] -= conj(Scalar(triangle[k - 1])) * factor;
  }

  std::shared_ptr<const LowerPattern> pattern_;
  bool hermitian_;
  std::vector<Scalar> diagonal_;
  PanelStorage<Scalar> values_;
};

template <ScalarType Scalar>
std::unique_ptr<Triangles<Scalar>> Triangles<Scalar>::zero_fill_factors(double shift, double relaxation) {
  std::unique_ptr<Triangles> f(new Triangles(pattern_, hermitian_));
  for (int i = 0; i < rows(); ++i) {
    f->diagonal_[i] = diagonal_[i] * from_real<Scalar>(1 + shift);
    for (int k = first(i); k < first(i + 1); ++k) {
      f->lower()[k] = diagonal_[i] * lower()[k];
      f->upper()[k] = diagonal_[i] * upper()[k];
    }
  }
  std::vector<Scalar> left(rows(), 0);
  std::vector<Scalar> right(rows(), 0);
  // From the last row up, so that a row of the triangle holds the neighbours that are still to come.
  for (int i = rows() - 1; i >= 0; --i) {
    const Scalar pivot = hermitian_ ? std::real(f->diagonal_[i]) : f->diagonal_[i];
    if (!(std::real(pivot / diagonal_[i]) > assembly_rounding<Scalar>) || !is_finite(pivot)) return nullptr;
    f->diagonal_[i] = Scalar(1) / pivot;
    f->eliminate(i, hermitian_ ? relaxation : 0, left, right);
  }
  return f;
}

template <ScalarType Scalar>
void Triangles<Scalar>::eliminate(int i, double relaxation, std::vector<Scalar>& left,
                                  std::vector<Scalar>& right) {
  const auto share = from_real<Scalar>(relaxation);
  Scalar row_sum = 0;
  for (int k = first(i); k < first(i + 1); ++k) {
    left[column(k)] = lower()[k] * diagonal_[i];
    right[column(k)] = upper()[k] * conj(diagonal_[i]);
    row_sum += left[column(k)];
  }
  for (int k = first(i); k < first(i + 1); ++k) {
    const int j = column(k);
    const Scalar a_ji = conj(upper()[k]);
    // All the fill of row j is lumped, and then what the pattern keeps is taken back.
    Scalar lumped = a_ji * (row_sum - left[j]);
    for (int q = first(j); q < first(j + 1); ++q) {
      const Scalar fill = a_ji * left[column(q)];
      lower()[q] -= fill;
      lumped -= fill;
      diagonal_[column(q)] += share * conj(fill);
    }
    diagonal_[j] -= a_ji * left[j] + share * lumped;
    for (int q = first(j); !hermitian_ && q < first(j + 1); ++q)
      upper()[q] -= conj(lower()[k]) * right[column(q)];
  }
  for (int k = first(i); k < first(i + 1); ++k) {
    upper()[k] = std::exchange(right[column(k)], 0);
    lower()[k] = std::exchange(left[column(k)], 0);
  }
}

}  // namespace septum::detail
