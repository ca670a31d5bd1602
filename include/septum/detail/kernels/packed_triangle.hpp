#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>
#include <vector>

#include <septum/detail/core/batch.hpp>
#include <septum/detail/kernels/panel.hpp>

namespace septum::detail {

/// A column of a lower triangular factor: the diagonal entry first, then ascending rows.
template <class Value>
struct FactorColumn {
  std::span<const int> rows;
  const Value* values;
};

/// A sparse lower triangular L with a unit diagonal, computed elsewhere and repacked for solving.
///
/// Columns of one pattern form a supernode, whose rows are gathered once and swept panel by panel. Unlike
/// the libraries' own solves this calls no BLAS, takes no lock and allocates nothing.
template <ScalarType Scalar>
class PackedTriangle {
 public:
  /// column(j) is any multiple of column j.
  template <class Columns>
  PackedTriangle(int order, const Columns& column) {
    find_supernodes(order, column);
    Scalar* panel = entries_.data();
    for (const Supernode& node : supernodes_) {
      for (int first = 0; first < node.width; first += panel_width) {
        const int width = std::min(panel_width, node.width - first);
        for (int c = 0; c < width; ++c) {
          const auto* values = column(node.first + first + c).values;
          const auto scale = decltype(std::real(values[0])){1} / values[0];
          for (int i = c + 1; i < node.height - first; ++i) {
            const auto value = static_cast<Scalar>(values[i - c] * scale);
            panel[i < width ? place_in_triangle(i, c)
                            : triangle_size(width) + place_in_panel<Scalar>(i - width, c, width)] = value;
          }
        }
        panel += size_of_panel(node.height - first, width);
      }
    }
  }

  /// Halves the bytes.
  void narrow() { entries_.narrow(); }

  [[nodiscard]] std::size_t bytes() const { return entries_.bytes() + rows_.size() * sizeof(int); }

  /// v <- L^-1 v
  void solve(Scalar* v) {
    entries_.visit([&](const auto* entries) { forward(entries, v); });
  }

  /// v <- L^-H v
  void solve_adjoint(Scalar* v) {
    entries_.visit([&](const auto* entries) { backward(entries + size_, v); });
  }

  /// The same for eight vectors at once, in which unknown j has the place original[j]. Zeros are skipped.
  void solve(VectorBundle<Scalar>& x, std::span<const int> original) const {
    entries_.visit([&](const auto* panel) {
      std::vector<int> rows;
      for (const Supernode& node : supernodes_) {
        original_rows(node, original, rows);
        panels_down(node, [&]<int Width>(Int<Width>, int first) {
          eliminate<Width>(panel, &rows[first], node.height - first, x);
          panel += size_of_panel(node.height - first, Width);
        });
      }
    });
  }

  void solve_adjoint(VectorBundle<Scalar>& x, std::span<const int> original) const {
    entries_.visit([&](const auto* entries) {
      const auto* panel = entries + size_;
      std::vector<int> rows;
      for (auto node = supernodes_.rbegin(); node != supernodes_.rend(); ++node) {
        original_rows(*node, original, rows);
        panels_up(*node, [&]<int Width>(Int<Width>, int first) {
          panel -= size_of_panel(node->height - first, Width);
          substitute<Width>(panel, &rows[first], node->height - first, x);
        });
      }
    });
  }

 private:
  struct Supernode {
    int first;         // column
    int width;         // columns
    int height;        // rows, its own included
    std::size_t rows;  // where its rows start in rows_
  };

  template <int N>
  using Int = std::integral_constant<int, N>;
  using Bundle = Eigen::Matrix<Scalar, VectorBundle<Scalar>::RowsAtCompileTime, 1>;

  // A panel is stored as the strict lower triangle on its own rows, then the tiles below that.
  static constexpr int triangle_size(int width) { return width * (width - 1) / 2; }
  static constexpr int place_in_triangle(int row, int column) { return triangle_size(row) + column; }
  static constexpr std::size_t size_of_panel(int height, int width) {
    return triangle_size(width) + panel_size<Scalar>(height - width, width);
  }

  template <class Columns>
  void find_supernodes(int order, const Columns& column) {
    int tallest = 0;
    for (int j = 0; j < order;) {
      const auto rows = column(j).rows;
      Supernode node{j, 1, count(rows), rows_.size()};
      while (node.width < node.height && rows[node.width] == j + node.width &&
             std::ranges::equal(column(j + node.width).rows, rows.subspan(node.width))) {
        ++node.width;
      }
      for (int first = 0; first < node.width; first += panel_width) {
        size_ += size_of_panel(node.height - first, std::min(panel_width, node.width - first));
      }
      rows_.insert(rows_.end(), rows.begin(), rows.end());
      supernodes_.push_back(node);
      tallest = std::max(tallest, node.height);
      j += node.width;
    }
    entries_ = PanelStorage<Scalar>(size_);
    front_.resize(tallest + tile_rows<Scalar>);
  }

  template <class Visit>
  static void narrow_panel(int width, int first, Visit&& visit) {
    if (width == 1) visit(Int<1>(), first);
    if (width == 2) visit(Int<2>(), first);
    if (width == 3) visit(Int<3>(), first);
  }

  template <class Visit>
  static void panels_down(const Supernode& node, Visit&& visit) {
    int first = 0;
    for (; first + panel_width <= node.width; first += panel_width) visit(Int<panel_width>(), first);
    narrow_panel(node.width - first, first, visit);
  }

  template <class Visit>
  static void panels_up(const Supernode& node, Visit&& visit) {
    int first = node.width / panel_width * panel_width;
    narrow_panel(node.width - first, first, visit);
    while ((first -= panel_width) >= 0) visit(Int<panel_width>(), first);
  }

  void gather(const Supernode& node, const Scalar* v) {
    const int* rows = &rows_[node.rows];
    for (int i = 0; i < node.height; ++i) front_[i] = v[rows[i]];
    std::fill_n(&front_[node.height], tile_rows<Scalar>, Scalar(0));
  }

  /// v <- L^-1 v
  template <class Stored>
  void forward(const Stored* panel, Scalar* v) {
    for (const Supernode& node : supernodes_) {
      gather(node, v);
      panels_down(node, [&]<int Width>(Int<Width>, int first) {
        Scalar* x = &front_[first];
        std::array<Scalar, Width> factors{};
        for (int i = 0; i < Width; ++i) {
          for (int c = 0; c < i; ++c) x[i] += Scalar(panel[place_in_triangle(i, c)]) * factors[c];
          factors[i] = -x[i];
        }
        const int tiles = tiles_for<Scalar>(node.height - first - Width);
        sweep<Sweep::product, Width>(panel + triangle_size(Width), tiles, x, factors.data(), x + Width);
        panel += size_of_panel(node.height - first, Width);
      });
      const int* rows = &rows_[node.rows];
      for (int i = 0; i < node.height; ++i) v[rows[i]] = front_[i];
    }
  }

  /// v <- L^-H v, given the end of the entries.
  template <class Stored>
  void backward(const Stored* panel, Scalar* v) {
    for (auto node = supernodes_.rbegin(); node != supernodes_.rend(); ++node) {
      gather(*node, v);
      panels_up(*node, [&]<int Width>(Int<Width>, int first) {
        Scalar* x = &front_[first];
        panel -= size_of_panel(node->height - first, Width);
        const int tiles = tiles_for<Scalar>(node->height - first - Width);
        const auto sums = sweep<Sweep::adjoint, Width>(panel + triangle_size(Width), tiles, x + Width, x, x);
        for (int c = Width - 1; c >= 0; --c) {
          x[c] -= sums[c];
          for (int i = c + 1; i < Width; ++i) x[c] -= conj(Scalar(panel[place_in_triangle(i, c)])) * x[i];
          v[node->first + first + c] = x[c];
        }
      });
    }
  }

  void original_rows(const Supernode& node, std::span<const int> original, std::vector<int>& rows) const {
    rows.resize(node.height);
    for (int i = 0; i < node.height; ++i) rows[i] = original[rows_[node.rows + i]];
  }

  template <int Width, class Stored>
  static void eliminate(const Stored* panel, const int* rows, int height, VectorBundle<Scalar>& x) {
    std::array<Bundle, Width> own;
    bool all_zero = true;
    for (int i = 0; i < Width; ++i) {
      own[i] = x.col(rows[i]);
      for (int c = 0; c < i; ++c) own[i] -= Scalar(panel[place_in_triangle(i, c)]) * own[c];
      x.col(rows[i]) = own[i];
      all_zero = all_zero && own[i].isZero(0);
    }
    if (all_zero) return;
    for (int i = Width; i < height; ++i) {
      const Stored* row = panel + triangle_size(Width) + place_in_panel<Scalar>(i - Width, 0, Width);
      Bundle value = x.col(rows[i]);
#pragma GCC unroll 4
      for (int c = 0; c < Width; ++c) value -= Scalar(row[c * tile_rows<Scalar>]) * own[c];
      x.col(rows[i]) = value;
    }
  }

  template <int Width, class Stored>
  static void substitute(const Stored* panel, const int* rows, int height, VectorBundle<Scalar>& x) {
    std::array<Bundle, Width> own;
    for (int c = 0; c < Width; ++c) own[c] = x.col(rows[c]);
    for (int i = Width; i < height; ++i) {
      const Stored* row = panel + triangle_size(Width) + place_in_panel<Scalar>(i - Width, 0, Width);
      const Bundle value = x.col(rows[i]);
#pragma GCC unroll 4
      for (int c = 0; c < Width; ++c) own[c] -= conj(Scalar(row[c * tile_rows<Scalar>])) * value;
    }
    for (int c = Width - 1; c >= 0; --c) {
      for (int i = c + 1; i < Width; ++i) own[c] -= conj(Scalar(panel[place_in_triangle(i, c)])) * own[i];
      x.col(rows[c]) = own[c];
    }
  }

  std::vector<Supernode> supernodes_;
  std::vector<int> rows_;
  std::size_t size_ = 0;
  PanelStorage<Scalar> entries_;
  std::vector<Scalar> front_;
};

}  // namespace septum::detail
