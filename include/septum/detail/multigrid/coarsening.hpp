#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <optional>
#include <utility>
#include <vector>

#include <septum/detail/decomposition/subspace.hpp>
#include <septum/detail/multigrid/strength.hpp>
#include <septum/detail/multigrid/tentative_basis.hpp>

namespace septum::detail {

/// A coarser grid, and the transfers between its known unknowns and the owned ones of the finer.
template <ScalarType Scalar>
struct CoarseGrid {
  Grid<Scalar> grid;
  CsrMatrix<Scalar> prolongation;
  CsrMatrix<Scalar> restriction;
  /// The columns of the prolongation. It refers to the finer grid.
  Subspace<Scalar> unknowns;
};

/// What the residual is restricted with. Smoothing both bases would take the upwinding out of a convective
/// term, and smoothing the prolongation alone adds to it.
enum class TestBasis { smoothed, tentative };

/// One step of smoothed aggregation: P = (I - omega D^-1 A) Q, with a tentative basis Q, and then P^H A P.
template <ScalarType Scalar>
class Coarsening {
 public:
  /// Collective. Nothing if the grid would hardly shrink.
  static std::optional<CoarseGrid<Scalar>> of(const Grid<Scalar>& fine, bool has_one_mode,
                                              TestBasis test = TestBasis::smoothed) {
    const Comm& comm = fine.patch.comm();
    const Strength strength(fine, has_one_mode && !on_any_rank(comm, fine.nodes.groups < fine.size()));
    const TentativeBasis basis(fine, aggregate(strength, fine.team()));
    Coarsening step(fine, basis);
    if (step.coarse_.global_size() > stalled_coarsening * static_cast<double>(fine.patch.global_size()))
      return {};
    Matrix p = step.coarse_.with_ghost_rows(basis.matrix());
    collectively(comm, [&] { p = step.smoothed(p, strength, strength.is_scalar() && basis.widest() <= 1); });
    return step.galerkin_product(std::move(p), basis, test);
  }

  /// Collective. The same grid in a basis that decouples the unknowns of each node, if they are tied so
  /// tightly that a point smoother would fail, and if the modes span them.
  static std::optional<CoarseGrid<Scalar>> decoupled(const Grid<Scalar>& fine) {
    const Comm& comm = fine.patch.comm();
    if (global_count(comm, tied_rows(fine)) <= max_tied_share * static_cast<double>(fine.patch.global_size()))
      return {};
    const TentativeBasis<Scalar> basis(fine, {sequence(fine.nodes.groups), fine.nodes.groups});
    if (on_any_rank(comm, basis.size() < fine.size())) return {};
    return Coarsening(fine, basis).galerkin_product(basis.matrix(), basis);
  }

 private:
  using Matrix = CsrMatrix<Scalar>;

  Coarsening(const Grid<Scalar>& fine, const TentativeBasis<Scalar>& basis)
      : fine_(fine), coarse_(fine.patch, basis.size()) {}

  static int tied_rows(const Grid<Scalar>& grid) {
    if (grid.nodes.groups == grid.size()) return 0;
    const Members rows_of(grid.nodes.group_of, grid.nodes.groups);
    std::atomic<int> tied = 0;
    grid.team().for_chunks(grid.size(), [&](int first, int last) {
      int found = 0;
      for (int i = first; i < last; ++i) {
        found += std::ranges::any_of(rows_of[grid.nodes.group_of[i]], [&](int j) {
          return j != i && std::abs(grid.rows().at(i, j)) >
                               tight_coupling * std::sqrt(grid.diagonal[i]) * std::sqrt(grid.diagonal[j]);
        });
      }
      tied += found;
    });
    return tied;
  }

  /// The row of a hub stays as it is, or it would couple all coarse unknowns.
  [[nodiscard]] Matrix smoothed(const Matrix& q, const Strength<Scalar>& strength, bool filtered) const {
    return from_summed_rows<Scalar>(
        fine_.team(), fine_.size(), q.cols,
        [&](int i, RowSum<Scalar>& row) {
          const int node = fine_.nodes.group_of[i];
          if (fine_.diagonal[i] == 0 || strength.is_dominated(node)) return;
          if (strength.is_hub(node)) return row.add(1, q, i);
          filtered ? smooth_filtered(i, q, strength, row) : smooth(i, q, row);
        },
        ColumnOrder::any);
  }

  /// Weak entries move to the diagonal, in a way that keeps the mode. The basis then spreads along the strong
  /// couplings alone, which keeps the coarse matrix sparse.
  void smooth_filtered(int i, const Matrix& q, const Strength<Scalar>& strength, RowSum<Scalar>& row) const {
    const double least = strong_share * strength.largest(i);
    double strong = 0;
    double all = 0;
    fine_.rows().for_row(i, [&](int j, Scalar value) {
      const double coupling = strength.of_entry(i, j, value);
      all += coupling;
      strong += coupling > least ? coupling : 0;
    });
    const double lumped = strong - all;
    const double step = jacobi_damping / std::max(lumped, strong);
    row.add(from_real<Scalar>(1 - step * lumped), q, i);
    const auto factor = static_cast<Real<Scalar>>(step * strength.of_entry(i, i, 1));
    fine_.rows().for_row(i, [&](int j, Scalar value) {
      if (strength.of_entry(i, j, value) > least) row.add(factor * value, q, j);
    });
  }

  /// The scaled 1-norm of a row bounds the spectrum there, so no eigenvalue has to be estimated.
  void smooth(int i, const Matrix& q, RowSum<Scalar>& row) const {
    double size = 0;
    fine_.rows().for_row(i, [&](int j, Scalar value) {
      if (fine_.diagonal[j] > 0) size += std::abs(value) * std::sqrt(fine_.diagonal[i] / fine_.diagonal[j]);
    });
    row.add(1, q, i);
    const auto factor =
        static_cast<Real<Scalar>>(-std::min(damping_by_norm / size, jacobi_damping / fine_.diagonal[i]));
    fine_.rows().for_row(i, [&](int j, Scalar value) { row.add(factor * value, q, j); });
  }

  /// Collective.
  CoarseGrid<Scalar> galerkin_product(Matrix prolongation, const TentativeBasis<Scalar>& basis,
                                      TestBasis test = TestBasis::smoothed) {
    const Matrix tentative = test == TestBasis::tentative ? basis.matrix() : Matrix();
    auto [term, p, r] =
        coarse_.project(std::move(prolongation), test == TestBasis::tentative ? &tentative : nullptr);
    return {basis.coarse_grid(coarse_.sum_of(std::move(term))), std::move(p), std::move(r), coarse_};
  }

  const Grid<Scalar>& fine_;
  Subspace<Scalar> coarse_;
};

}  // namespace septum::detail
