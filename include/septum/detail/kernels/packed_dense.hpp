#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include <septum/detail/kernels/panel.hpp>

// Dense matrices in panels. Their products take vectors that are padded with zeros to padded(length).
// The even panels fill the first half of the storage and the odd ones the second, and are swept in pairs.
namespace septum::detail {

inline constexpr int pair_width = 2 * panel_width;

/// A Hermitian matrix as U + U^H, where U is the upper triangle with half the diagonal. A product reads
/// each stored entry once and uses it twice.
template <ScalarType Scalar>
class PackedHermitian {
 public:
  PackedHermitian() = default;

  /// Reads the upper triangle of `a`.
  explicit PackedHermitian(const DenseMatrix<Scalar>& a, Arena* arena = nullptr)
      : order_(static_cast<int>(a.rows())), half_(start_of_pair(order_)), entries_(2 * half_, arena) {
    for_each_column(entries_.data(), 0, order_, [&](int j, auto entry) {
      for (int i = 0; i < j; ++i) entry(i) = a(i, j);
      entry(j) = std::real(a(j, j)) / 2;
    });
    if (order_ > 0) largest_ = a.diagonal().cwiseAbs().maxCoeff();
  }

  /// Halves the bytes. Entries are scaled first, so that the range of float does not bind.
  void narrow(Arena* arena = nullptr) {
    if (largest_ > 0) unit_ = largest_;
    entries_.narrow(unit_, arena);
  }

  /// y = A x
  void apply(const Scalar* x, Scalar* y) const {
    std::fill_n(y, padded(order_), Scalar(0));
    entries_.visit([&](const auto* panel) {
      for (int j = 0; j < order_; j += pair_width) {
        const auto sums =
            sweep<Sweep::both, pair_width>(panel, tiles_for<Scalar>(j + pair_width), x, x + j, y, half_);
        for (int c = 0; c < pair_width; ++c) y[j + c] += sums[c];
        panel += size_of_panel(j);
      }
    });
    if (unit_ != 1) as_eigen(std::span(y, order_)) *= unit_;
  }

  /// The upper triangle of the diagonal block on rows first .. first + order - 1, with zeros below it.
  [[nodiscard]] DenseMatrix<Scalar> upper(int first, int order) const {
    DenseMatrix<Scalar> a = DenseMatrix<Scalar>::Zero(order, order);
    entries_.visit([&](const auto* entries) {
      for_each_column(entries, first, first + order, [&](int j, auto entry) {
        for (int i = first; i <= j; ++i) a(i - first, j - first) = Scalar(entry(i)) * unit_;
      });
    });
    a.diagonal() *= 2;
    return a;
  }

  [[nodiscard]] std::size_t bytes() const { return entries_.bytes(); }

 private:
  /// Of each panel in the pair that starts at column j.
  static std::size_t size_of_panel(int j) { return panel_size<Scalar>(j + pair_width, panel_width); }

  /// Where in each half the first pair that starts at or after column j is stored.
  static std::size_t start_of_pair(int j) {
    std::size_t start = 0;
    for (int before = 0; before < j; before += pair_width) start += size_of_panel(before);
    return start;
  }

  /// Calls visit(j, entry) for the columns first .. last - 1, where entry(i) refers to row i.
  template <class Stored, class Visit>
  void for_each_column(Stored* entries, int first, int last, Visit visit) const {
    Stored* pair = entries + start_of_pair(first - first % pair_width);
    for (int j = first; j < last; ++j) {
      const int c = j % pair_width;
      Stored* panel = pair + c / panel_width * half_;
      visit(j,
            [&](int i) -> Stored& { return panel[place_in_panel<Scalar>(i, c % panel_width, panel_width)]; });
      if (c == pair_width - 1) pair += size_of_panel(j - c);
    }
  }

  int order_ = 0;
  std::size_t half_ = 0;
  Real<Scalar> largest_ = 0;
  Real<Scalar> unit_ = 1;
  PanelStorage<Scalar> entries_;
};

/// Any matrix, such as a coarse basis.
template <ScalarType Scalar>
class PackedColumns {
 public:
  PackedColumns() = default;

  explicit PackedColumns(const DenseMatrix<Scalar>& a)
      : tiles_(tiles_for<Scalar>(static_cast<int>(a.rows()))),
        cols_(static_cast<int>(a.cols())),
        stride_(panel_size<Scalar>(static_cast<int>(a.rows()), panel_width)),
        half_(stride_ * ((cols_ + pair_width - 1) / pair_width)),
        entries_(stride_ * ((cols_ + panel_width - 1) / panel_width)) {
    for (int j = 0; j < cols_; ++j) {
      Scalar* panel = entries_.data() + j / panel_width % 2 * half_ + j / pair_width * stride_;
      for (int i = 0; i < a.rows(); ++i)
        panel[place_in_panel<Scalar>(i, j % panel_width, panel_width)] = a(i, j);
    }
  }

  /// Halves the bytes. The entries must lie well within the range of float.
  void narrow(Arena* arena = nullptr) { entries_.narrow(1, arena); }

  /// y = A u
  void apply(const Scalar* u, Scalar* y) const {
    std::fill_n(y, tiles_ * tile_rows<Scalar>, Scalar(0));
    add_product(u, y);
  }

  /// y += A u
  void add_product(const Scalar* u, Scalar* y) const {
    for_each_pair([&](auto width, const auto* panel, int j) {
      sweep<Sweep::product, decltype(width)::value>(panel, tiles_, y, u + j, y, half_);
    });
  }

  /// u = A^H x
  void apply_adjoint(const Scalar* x, Scalar* u) const {
    for_each_pair([&](auto width, const auto* panel, int j) {
      std::ranges::copy(sweep<Sweep::adjoint, decltype(width)::value>(panel, tiles_, x, x, u, half_), u + j);
    });
  }

  [[nodiscard]] std::size_t bytes() const { return entries_.bytes(); }

 private:
  /// Calls visit(width, panel, first column). The last panel may be alone.
  template <class Visit>
  void for_each_pair(const Visit& visit) const {
    entries_.visit([&](const auto* panel) {
      int j = 0;
      for (; j + panel_width < cols_; j += pair_width, panel += stride_)
        visit(std::integral_constant<int, pair_width>(), panel, j);
      if (j < cols_) visit(std::integral_constant<int, panel_width>(), panel, j);
    });
  }

  int tiles_ = 0;
  int cols_ = 0;
  std::size_t stride_ = 0;
  std::size_t half_ = 0;
  PanelStorage<Scalar> entries_;
};

}  // namespace septum::detail
