#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/core/batch.hpp>
#include <septum/detail/kernels/panel.hpp>

namespace septum::detail {

/// A column of a Cholesky factor: the diagonal entry first, then ascending rows.
template <class Value>
struct FactorColumn {
  std::span<const int> rows;
  const Value* values;
};

/// A sparse factorization P A P^T = L D L^H, computed elsewhere and repacked for solving.
///
/// Columns of one pattern form a supernode, whose rows are gathered once and swept panel by panel. Unlike
/// the libraries' own solves this calls no BLAS, takes no lock and allocates nothing.
template <ScalarType Scalar>
class PackedCholesky {
 public:
  /// column(j) is column j of L D^(1/2), and belongs to row original[j] of A.
  template <class Columns>
  PackedCholesky(std::vector<int> original, const Columns& column)
      : original_(std::move(original)), inverse_pivots_(original_.size()), permuted_(original_.size()) {
    find_supernodes(column);
    Scalar* panel = entries_.data();
    for (const Supernode& node : supernodes_) {
      for (int first = 0; first < node.width; first += panel_width) {
        const int width = std::min(panel_width, node.width - first);
        for (int c = 0; c < width; ++c) {
          const int j = node.first + first + c;
          const auto* values = column(j).values;
          const auto scale = 1 / std::real(values[0]);
          inverse_pivots_[j] = static_cast<Real<Scalar>>(scale * scale);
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

  /// Halves the bytes. The product of the rounded factors is still positive definite.
  void narrow() { entries_.narrow(); }

  [[nodiscard]] std::size_t bytes() const { return entries_.bytes() + rows_.size() * sizeof(int); }

  /// x <- A^-1 x
  void solve(std::span<Scalar> x) {
    for (int j = 0; j < count(original_); ++j) permuted_[j] = x[original_[j]];
    entries_.visit([&](const auto* entries) {
      forward(entries);
      backward(entries + size_);
    });
    for (int j = 0; j < count(original_); ++j) x[original_[j]] = permuted_[j];
  }

  /// x <- A^-1 x for eight vectors at once. Zeros in x are skipped on the way down.
  void solve(VectorBundle<Scalar>& x) const {
    entries_.visit([&](const auto* panel) {
      const auto down = [&]<int Width>(Int<Width>, const int* rows, int height) {
        eliminate<Width>(panel, rows, height, x);
        panel += size_of_panel(height, Width);
      };
      const auto up = [&]<int Width>(Int<Width>, const int* rows, int height) {
        panel -= size_of_panel(height, Width);
        substitute<Width>(panel, rows, height, x);
      };
      std::vector<int> rows;
      for (const Supernode& node : supernodes_) {
        original_rows(node, rows);
        panels_down(node, [&](auto width, int first) { down(width, &rows[first], node.height - first); });
      }
      for (int j = 0; j < count(original_); ++j) x.col(original_[j]) *= inverse_pivots_[j];
      for (auto node = supernodes_.rbegin(); node != supernodes_.rend(); ++node) {
        original_rows(*node, rows);
        panels_up(*node, [&](auto width, int first) { up(width, &rows[first], node->height - first); });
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
  void find_supernodes(const Columns& column) {
    int tallest = 0;
    for (int j = 0; j < count(original_);) {
      const auto rows = column(j).rows;
      Supernode node{j, 1, count(rows), rows_.size()};
      // A parent's pattern contains its child's, so equal sizes mean equal patterns.
      while (node.width < node.height && rows[node.width] == j + node.width &&
             count(column(j + node.width).rows) == node.height - node.width) {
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
    front_.resize(tallest + native_lanes<Scalar>);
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

  void gather(const Supernode& node) {
    const int* rows = &rows_[node.rows];
    for (int i = 0; i < node.height; ++i) front_[i] = permuted_[rows[i]];
    std::fill_n(&front_[node.height], native_lanes<Scalar>, Scalar(0));
  }

  /// permuted_ <- D^-1 L^-1 permuted_
  template <class Stored>
  void forward(const Stored* panel) {
    for (const Supernode& node : supernodes_) {
      gather(node);
      panels_down(node, [&]<int Width>(Int<Width>, int first) {
        Scalar* x = &front_[first];
        std::array<Scalar, Width> factors{};
        for (int i = 0; i < Width; ++i) {
          for (int c = 0; c < i; ++c) x[i] += Scalar(panel[place_in_triangle(i, c)]) * factors[c];
          factors[i] = -x[i];
          x[i] *= inverse_pivots_[node.first + first + i];
        }
        const int tiles = tiles_for<Scalar>(node.height - first - Width);
        sweep<Sweep::product, Width>(panel + triangle_size(Width), tiles, x, factors.data(), x + Width);
        panel += size_of_panel(node.height - first, Width);
      });
      const int* rows = &rows_[node.rows];
      for (int i = 0; i < node.height; ++i) permuted_[rows[i]] = front_[i];
    }
  }

  /// permuted_ <- L^-H permuted_, given the end of the entries.
  template <class Stored>
  void backward(const Stored* panel) {
    for (auto node = supernodes_.rbegin(); node != supernodes_.rend(); ++node) {
      gather(*node);
      panels_up(*node, [&]<int Width>(Int<Width>, int first) {
        Scalar* x = &front_[first];
        panel -= size_of_panel(node->height - first, Width);
        const int tiles = tiles_for<Scalar>(node->height - first - Width);
        const auto sums = sweep<Sweep::adjoint, Width>(panel + triangle_size(Width), tiles, x + Width, x, x);
        for (int c = Width - 1; c >= 0; --c) {
          x[c] -= sums[c];
          for (int i = c + 1; i < Width; ++i) x[c] -= conj(Scalar(panel[place_in_triangle(i, c)])) * x[i];
          permuted_[node->first + first + c] = x[c];
        }
      });
    }
  }

  void original_rows(const Supernode& node, std::vector<int>& rows) const {
    rows.resize(node.height);
    for (int i = 0; i < node.height; ++i) rows[i] = original_[rows_[node.rows + i]];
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
      for (int c = 0; c < Width; ++c) value -= Scalar(row[c * native_lanes<Scalar>]) * own[c];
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
      for (int c = 0; c < Width; ++c) own[c] -= conj(Scalar(row[c * native_lanes<Scalar>])) * value;
    }
    for (int c = Width - 1; c >= 0; --c) {
      for (int i = c + 1; i < Width; ++i) own[c] -= conj(Scalar(panel[place_in_triangle(i, c)])) * own[i];
      x.col(rows[c]) = own[c];
    }
  }

  std::vector<int> original_;
  std::vector<Supernode> supernodes_;
  std::vector<int> rows_;
  std::size_t size_ = 0;
  PanelStorage<Scalar> entries_;
  std::vector<Real<Scalar>> inverse_pivots_;
  std::vector<Scalar> permuted_;
  std::vector<Scalar> front_;
};

}  // namespace septum::detail
