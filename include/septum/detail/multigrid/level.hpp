#pragma once

#include <algorithm>
#include <array>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/multigrid/coarsening.hpp>
#include <septum/detail/multigrid/colour_layout.hpp>

namespace septum::detail {

/// What a cycle needs of one grid: its vectors, multicolour Gauss-Seidel, and the transfers to the next
/// level, all stored in T. All members but the accessors are collective.
///
/// In the units of the layout, the matrix is I - L - U - G. L and U couple to lower and higher colours, and G
/// holds what the smoother treats explicitly: the couplings to ghosts, and its excess on the diagonal.
template <ScalarType Scalar, class T>
class MultigridLevel {
 public:
  MultigridLevel(const Grid<Scalar>& grid, const ColourLayout& layout, Arena& arena)
      : team_(grid.team()),
        place_(layout.place.begin(), layout.place.begin() + grid.size()),
        unit_(layout.unit.begin(), layout.unit.begin() + grid.size()),
        first_slice_(layout.first_slice),
        halo_(layout.halo),
        buffers_(halo_.make_buffers<T>()),
        b_(zeros(layout.size(), arena)),
        x_(zeros(layout.size(), arena)),
        t_(zeros(layout.size(), arena)) {
    const int owned = grid.size();
    lower_ = layout.make_matrix<T>(
        team_, owned, [&](int i) { return layout.lower[i]; }, arena);
    upper_ = layout.make_matrix<T>(
        team_, owned, [&](int i) { return layout.upper[i]; }, arena);
    for_rows([&](int i, int k, double unit) {
      std::array rows{lower_.row(k), upper_.row(k)};
      grid.rows().for_row(i, [&, own = layout.colour[i]](int j, Scalar value) {
        if (j < owned && layout.colour[j] != own)
          rows[layout.colour[j] > own].add(layout.place[j],
                                           static_cast<T>(-unit * Wide(value) * layout.unit[j]));
      });
    });
    if (grid.patch.size() > owned) fill_border(grid, layout, arena);
  }

  void connect(const ColourLayout& fine, const CoarseGrid<Scalar>& next, const ColourLayout& coarse,
               Arena& arena) {
    const auto transfer = [&](const CsrMatrix<Scalar>& a, const ColourLayout& rows,
                              const ColourLayout& columns, const auto& factor) {
      auto sliced = rows.make_matrix<T>(
          team_, a.rows, [&](int i) { return count(a.columns_of(i)); }, arena);
      team_.for_ranges(a.rows, Team::chunk_size, [&](int first, int last) {
        for (int i = first; i < last; ++i) {
          auto row = sliced.row(rows.place[i]);
          a.for_row(i, [&](int j, Scalar value) {
            row.add(columns.place[j], static_cast<T>(Wide(value) * factor(i, j)));
          });
        }
      });
      return sliced;
    };
    const auto units = [&](int i, int c) { return coarse.unit[c] / fine.unit[i]; };
    prolongation_ = transfer(next.prolongation, fine, coarse, units);
    restriction_ = transfer(next.restriction, coarse, fine, [&](int c, int i) { return units(i, c); });
  }

  [[nodiscard]] std::size_t bytes_per_cycle() const {
    return 2 * (lower_.bytes() + upper_.bytes() + border_.bytes()) + prolongation_.bytes() +
           restriction_.bytes();
  }

  /// b = r, for a residual in the order and the units of the grid.
  void take(std::span<const Scalar> r) {
    for_rows([&](int i, int k, double unit) { b_[k] = static_cast<T>(unit * Wide(r[i])); });
  }

  /// z = x, likewise.
  void give(std::span<Scalar> z) const {
    for_rows([&](int i, int k, double unit) { z[i] = static_cast<Scalar>(unit * Wide(x_[k])); });
  }

  /// x = A^-1 b, where solve() replaces the residual in `work` by the solution.
  void solve_by(std::span<Scalar> work, const auto& solve) {
    for_rows([&](int i, int k, double unit) {
      work[i] = unit > 0 ? static_cast<Scalar>(Wide(b_[k]) / unit) : Scalar(0);
    });
    solve();
    for_rows(
        [&](int i, int k, double unit) { x_[k] = unit > 0 ? static_cast<T>(Wide(work[i]) / unit) : T(0); });
  }

  /// A forward sweep from x = 0 solves (I - L) x = b, and leaves the residual (U + G) x.
  void smooth_and_restrict(MultigridLevel& coarse) {
    for (int c = 0; c < colours(); ++c) relax(lower_, b_, c);
    add_explicit(upper_, nullptr);
    restriction_.add_times(nullptr, t_.data(), coarse.b_.data());
    coarse.add_ghosts_to_owners();
  }

  /// x += P x_coarse, and then a backward sweep: (I - U) x_new = b + (L + G) x.
  void correct_and_smooth(MultigridLevel& coarse) {
    coarse.update_ghosts();
    prolongation_.add_times(x_.data(), coarse.x_.data(), x_.data());
    add_explicit(lower_, b_.data());
    for (int c = colours() - 1; c >= 0; --c) relax(upper_, t_, c);
  }

 private:
  using Wide = DoublePrecision<Scalar>;

  static Packed<T> zeros(int size, Arena& arena) {
    Packed<T> vector(size, &arena);
    std::ranges::fill(vector, T(0));
    return vector;
  }

  void fill_border(const Grid<Scalar>& grid, const ColourLayout& layout, Arena& arena) {
    const auto length = [&](int i) {
      const auto ghosts =
          std::ranges::count_if(grid.rows().columns_of(i), [&](int j) { return j >= grid.size(); });
      return ghosts > 0 ? static_cast<int>(ghosts) + 1 : 0;
    };
    border_ = layout.make_matrix<T>(team_, grid.size(), length, arena);
    for_rows([&](int i, int k, double unit) {
      if (length(i) == 0) return;
      auto row = border_.row(k);
      row.add(k, from_real<T>(1 - unit * grid.diagonal[i] * unit));
      grid.rows().for_row(i, [&](int j, Scalar value) {
        if (j >= grid.size()) row.add(layout.place[j], static_cast<T>(-unit * Wide(value) * layout.unit[j]));
      });
    });
  }

  void for_rows(const auto& visit) const {
    team_.for_chunks(count(place_), [&](int first, int last) {
      for (int i = first; i < last; ++i) visit(i, place_[i], unit_[i]);
    });
  }

  void relax(const SlicedMatrix<T>& triangle, const Packed<T>& load, int colour) {
    triangle.add_times(load.data(), x_.data(), x_.data(), first_slice_[colour], first_slice_[colour + 1]);
  }

  [[nodiscard]] int colours() const { return count(first_slice_) - 1; }

  /// t = load + (triangle + G) x
  void add_explicit(const SlicedMatrix<T>& triangle, const T* load) {
    halo_.start_to_ghosts(const_view(x_), buffers_);
    triangle.add_times(load, x_.data(), t_.data());
    finish_ghosts();
    border_.add_times(t_.data(), x_.data(), t_.data());
  }

  [[nodiscard]] T* ghosts_of(const Packed<T>& vector) const {
    return vector.data() + first_slice_.back() * slice_rows;
  }

  void finish_ghosts() {
    halo_.wait();
    std::ranges::copy(buffers_.ghosts, ghosts_of(x_));
  }

  void update_ghosts() {
    halo_.start_to_ghosts(const_view(x_), buffers_);
    finish_ghosts();
  }

  void add_ghosts_to_owners() {
    std::copy_n(ghosts_of(b_), buffers_.ghosts.size(), buffers_.ghosts.begin());
    halo_.update_owners(buffers_, view(b_), std::plus());
  }

  Team team_;
  std::vector<int> place_;
  std::vector<double> unit_;
  std::vector<int> first_slice_;
  Halo halo_;
  Halo::Buffers<T> buffers_;
  Packed<T> b_;
  Packed<T> x_;
  Packed<T> t_;
  SlicedMatrix<T> lower_;
  SlicedMatrix<T> upper_;
  SlicedMatrix<T> border_;
  SlicedMatrix<T> prolongation_;
  SlicedMatrix<T> restriction_;
};

}  // namespace septum::detail
