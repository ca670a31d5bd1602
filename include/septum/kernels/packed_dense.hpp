#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include <septum/kernels/panel.hpp>

// Dense matrices in panels. Their products take vectors that are padded with zeros to padded(length).
namespace septum::detail {

/// A Hermitian matrix as U + U^H, where U is the upper triangle with half the diagonal. A product reads
/// each stored entry once and uses it twice.
template <ScalarType Scalar>
class PackedHermitian {
 public:
  PackedHermitian() = default;

  /// Reads the upper triangle of `a`.
  explicit PackedHermitian(const DenseMatrix<Scalar>& a, Arena* arena = nullptr)
      : order_(static_cast<int>(a.rows())), entries_(start_of_panel(order_), arena) {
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
      for (int j = 0; j < order_; j += panel_width) {
        const int tiles = tiles_for<Scalar>(j + panel_width);
        const auto sums = sweep<Sweep::both, panel_width>(panel, tiles, x, x + j, y);
        for (int c = 0; c < panel_width; ++c) y[j + c] += sums[c];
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
  static std::size_t size_of_panel(int j) { return panel_size<Scalar>(j + panel_width, panel_width); }

  /// Where the first panel that starts at or after column j is stored.
  static std::size_t start_of_panel(int j) {
    std::size_t start = 0;
    for (int before = 0; before < j; before += panel_width) start += size_of_panel(before);
    return start;
  }

  /// Calls visit(j, entry) for the columns first .. last - 1, where entry(i) refers to row i.
  template <class Stored, class Visit>
  static void for_each_column(Stored* entries, int first, int last, Visit visit) {
    Stored* panel = entries + start_of_panel(first - first % panel_width);
    for (int j = first; j < last; ++j) {
      const int c = j % panel_width;
      visit(j, [&](int i) -> Stored& { return panel[place_in_panel<Scalar>(i, c, panel_width)]; });
      if (c == panel_width - 1) panel += size_of_panel(j - c);
    }
  }

  int order_ = 0;
  Real<Scalar> largest_ = 0;
  Real<Scalar> unit_ = 1;
  PanelStorage<Scalar> entries_;
};

/// A tall matrix, such as a coarse basis.
template <ScalarType Scalar>
class PackedColumns {
 public:
  PackedColumns() = default;

  explicit PackedColumns(const DenseMatrix<Scalar>& a)
      : tiles_(tiles_for<Scalar>(static_cast<int>(a.rows()))),
        cols_(static_cast<int>(a.cols())),
        stride_(panel_size<Scalar>(static_cast<int>(a.rows()), panel_width)),
        entries_(stride_ * ((cols_ + panel_width - 1) / panel_width)) {
    for (int j = 0; j < cols_; ++j) {
      Scalar* panel = entries_.data() + j / panel_width * stride_;
      for (int i = 0; i < a.rows(); ++i)
        panel[place_in_panel<Scalar>(i, j % panel_width, panel_width)] = a(i, j);
    }
  }

  /// Halves the bytes. The entries must be of order one.
  void narrow(Arena* arena = nullptr) { entries_.narrow(1, arena); }

  /// y += A u
  void add_product(const Scalar* u, Scalar* y) const {
    entries_.visit([&](const auto* panel) {
      for (int j = 0; j < cols_; j += panel_width, panel += stride_) {
        sweep<Sweep::product, panel_width>(panel, tiles_, y, u + j, y);
      }
    });
  }

  /// u = A^H x
  void apply_adjoint(const Scalar* x, Scalar* u) const {
    entries_.visit([&](const auto* panel) {
      for (int j = 0; j < cols_; j += panel_width, panel += stride_) {
        std::ranges::copy(sweep<Sweep::adjoint, panel_width>(panel, tiles_, x, x, u), u + j);
      }
    });
  }

  [[nodiscard]] std::size_t bytes() const { return entries_.bytes(); }

 private:
  int tiles_ = 0;
  int cols_ = 0;
  std::size_t stride_ = 0;
  PanelStorage<Scalar> entries_;
};

}  // namespace septum::detail
