#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <tuple>
#include <utility>
#include <vector>

#include <septum/detail/kernels/sliced_matrix.hpp>
#include <septum/detail/multigrid/grid.hpp>
#include <septum/detail/multigrid/thresholds.hpp>

namespace septum::detail {

/// The order and the units in which the vectors of a grid are stored.
///
/// The owned rows are coloured so that none of one colour are coupled. A vector has a slice of zeros, then
/// whole slices for each colour, and then the ghosts. Its units make the smoother's diagonal 1.
struct ColourLayout {
  /// Of each owned row.
  std::vector<int> colour;
  /// The first slice of each colour, and then that of the ghosts.
  std::vector<int> first_slice = {1};
  /// Of each known unknown.
  std::vector<int> place;
  /// The position of the unknown in each place, or -1.
  std::vector<int> position;
  /// The solution that a stored 1 stands for, for each known unknown. It is 0 for a row without energy.
  std::vector<double> unit;
  /// How many couplings each owned row has to lower and to higher colours.
  std::vector<int> lower;
  std::vector<int> upper;
  /// For vectors in this layout.
  Halo halo;

  /// Collective.
  template <ScalarType Scalar>
  explicit ColourLayout(const Grid<Scalar>& grid)
      : colour(grid.size(), -1),
        place(grid.patch.size()),
        lower(grid.size()),
        upper(grid.size()),
        halo(grid.patch.halo()) {
    const int colours = colour_greedily(grid.rows());
    std::vector<double> units(grid.size());
    grid.team().for_chunks(grid.size(), [&](int first, int last) {
      for (int i = first; i < last; ++i) units[i] = examine_row(grid, i);
    });
    unit = grid.patch.fetch(const_view(units));
    arrange(Members(colour, colours), grid.team());
    for (const GlobalIndex ghost : halo.ghosts()) position.push_back(grid.patch.position(ghost));
    position.resize(round_up(count(position), slice_rows), -1);
    grid.team().for_chunks(size(), [&](int first, int last) {
      for (int k = first; k < last; ++k) {
        if (position[k] >= 0) place[position[k]] = k;
      }
    });
    halo = halo.rearranged(place);
  }

  [[nodiscard]] int size() const { return count(position); }
  [[nodiscard]] int first_ghost() const { return first_slice.back() * slice_rows; }

  /// Zeros, with room for length(i) entries in the row of each of the first `rows` known unknowns.
  template <class T>
  SlicedMatrix<T> make_matrix(const Team& team, int rows, const auto& length, Arena& arena) const {
    return {team, rows > count(colour) ? size() / slice_rows : first_slice.back(),
            [&](int k) { return position[k] >= 0 && position[k] < rows ? length(position[k]) : 0; }, arena};
  }

 private:
  template <ScalarType Scalar>
  int colour_greedily(const CsrMatrix<Scalar>& a) {
    std::vector<int> last_seen;  // the last row with a neighbour of each colour
    for (int i = 0; i < count(colour); ++i) {
      for (const int j : a.columns_of(i)) {
        if (j >= i) break;
        last_seen[colour[j]] = i;
      }
      while (++colour[i] < count(last_seen) && last_seen[colour[i]] == i) continue;
      if (colour[i] == count(last_seen)) last_seen.push_back(-1);
    }
    return count(last_seen);
  }

  /// Counts the couplings, and returns the unit. Between ranks the smoother is Jacobi's, which converges if
  /// twice its diagonal exceeds that of the matrix by the couplings to ghosts (Baker et al. 2011).
  template <ScalarType Scalar>
  double examine_row(const Grid<Scalar>& grid, int i) {
    const double diagonal = grid.diagonal[i];
    double ghosts = 0;
    int below = 0;
    int above = 0;
    grid.rows().for_row(i, [&](int j, Scalar value) {
      if (j < grid.size()) {
        below += colour[j] < colour[i] ? 1 : 0;
        above += colour[j] > colour[i] ? 1 : 0;
      } else if (grid.diagonal[j] > 0) {
        ghosts += std::abs(value) * std::sqrt(diagonal / grid.diagonal[j]);
      }
    });
    lower[i] = below;
    upper[i] = above;
    return diagonal > 0 ? 1 / std::sqrt(std::max(diagonal, (diagonal + ghost_weight * ghosts) / 2)) : 0;
  }

  /// Nearby rows of one colour are sorted by length, so that slices need little padding.
  void arrange(const Members& rows_of, const Team& team) {
    position.assign(slice_rows, -1);
    std::vector<std::pair<int, int>> windows;
    for (int c = 0; c < rows_of.groups(); ++c) {
      const int first = count(position);
      position.insert(position.end(), rows_of[c].begin(), rows_of[c].end());
      for (int k = first; k < count(position); k += sorting_window)
        windows.emplace_back(k, std::min(k + sorting_window, count(position)));
      position.resize(round_up(count(position), slice_rows), -1);
      first_slice.push_back(count(position) / slice_rows);
    }
    const auto by_length = [&](int i, int j) {
      return std::tie(upper[i], lower[i], i) < std::tie(upper[j], lower[j], j);
    };
    team.for_each(count(windows), [&](int w, int) {
      const auto first = position.begin() + windows[w].first;
      const auto last = position.begin() + windows[w].second;
      if (!std::is_sorted(first, last, by_length)) std::sort(first, last, by_length);
    });
  }
};

}  // namespace septum::detail
