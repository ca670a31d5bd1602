#pragma once

#include <cmath>
#include <utility>
#include <vector>

#include <septum/detail/core/members.hpp>
#include <septum/detail/decomposition/patch.hpp>
#include <septum/detail/decomposition/system_matrix.hpp>
#include <septum/detail/multigrid/thresholds.hpp>

namespace septum::detail {

/// The matrix of one level of the multigrid, with what its coarsening needs to know. All arrays are on the
/// owned rows unless they say otherwise.
template <ScalarType Scalar>
struct Grid {
  Patch<Scalar> patch;
  Grouping nodes;
  /// The vectors that coarser levels must represent. The null vectors come last.
  DenseMatrix<Scalar> modes;
  /// As in NullSpaceRows.
  std::vector<int> component;
  /// The size of the terms that were summed to give each diagonal entry.
  std::vector<double> scale;
  /// If not, a diagonal entry may be negative, as on an inflow boundary, and counts by its size.
  bool is_definite = true;
  /// On all known unknowns. It is 0 in a row that is nothing but rounding errors, which is what remains of a
  /// floating body once it is a single node.
  std::vector<double> diagonal = find_diagonal();

  /// Collective.
  static Grid finest(const SystemMatrix<Scalar>& system) {
    const auto& a = system.matrix();
    Grouping nodes{sequence(a.owned_size()), a.owned_size()};
    if (a.fields().count() > 1) {
      std::vector<GlobalIndex> names = a.fields().nodes_of(a.owned_indices());
      nodes.groups = number_consecutively(names);
      std::ranges::copy(names, nodes.group_of.begin());
    }
    return {Patch<Scalar>(a),
            std::move(nodes),
            system.smooth_modes(a.fields().count()),
            system.null_space().rows().component,
            a.diagonal_magnitudes(),
            a.is_hermitian()};
  }

  [[nodiscard]] const CsrMatrix<Scalar>& rows() const { return patch.rows(); }
  [[nodiscard]] const Team& team() const { return patch.team(); }
  [[nodiscard]] int size() const { return patch.owned_size(); }

  /// Collective. Of the matrix, on all ranks.
  [[nodiscard]] double entries() const {
    return static_cast<double>(global_count(patch.comm(), count(rows().values)));
  }

  /// Collective. Throws UnsuitableMatrix if this grid's matrix has outgrown the finest one's.
  void check_fill(double finest_entries) const {
    if (entries() > max_coarse_fill * finest_entries)
      fail<UnsuitableMatrix>("the coarse matrices of the multigrid fill in");
  }

  [[nodiscard]] std::vector<double> find_diagonal() const {
    std::vector<double> owned(size());
    collectively(patch.comm(), [&] {
      team().for_chunks(size(), [&](int first, int last) {
        for (int i = first; i < last; ++i) {
          const double entry = is_definite ? std::real(rows().at(i, i)) : std::abs(rows().at(i, i));
          if (!is_within(-entry, epsilon_to<Scalar>(0.5) * scale[i]))
            fail<UnsuitableMatrix>("a coarse function has a negative energy, so the matrix is indefinite");
          owned[i] = entry > rounding_level<Scalar> * scale[i] ? entry : 0;
        }
      });
    });
    return patch.fetch(const_view(owned));
  }
};

}  // namespace septum::detail
