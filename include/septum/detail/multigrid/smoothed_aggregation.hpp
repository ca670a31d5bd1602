#pragma once

#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <septum/core/summary.hpp>
#include <septum/detail/multigrid/auxiliary_spaces.hpp>
#include <septum/detail/multigrid/coarsest.hpp>
#include <septum/detail/multigrid/level.hpp>

namespace septum::detail {

/// One V-cycle of smoothed aggregation (Vanek, Mandel and Brezina 1996), for a Hermitian positive
/// semidefinite matrix. It is Hermitian too, and the eigenvalues that it gives lie in (0, 1]. With a discrete
/// gradient the second level is that of AuxiliarySpaces, whose overlap lets them reach about 2.
template <ScalarType Scalar>
class SmoothedAggregation {
 public:
  /// Collective. Throws UnsuitableMatrix if the matrix proves indefinite, or cannot be coarsened.
  static std::unique_ptr<SmoothedAggregation> make(const SystemMatrix<Scalar>& system, bool allow_single);

  virtual ~SmoothedAggregation() = default;

  /// Collective. z = M r
  virtual void apply(std::span<const Scalar> r, std::span<Scalar> z) = 0;

  [[nodiscard]] virtual const Summary& summary() const = 0;
};

/// The cycle with its levels stored in T.
template <ScalarType Scalar, class T>
class MultigridCycle final : public SmoothedAggregation<Scalar> {
 public:
  explicit MultigridCycle(const SystemMatrix<Scalar>& system) {
    const auto& a = system.matrix();
    const bool has_edges = system.declared().gradient != nullptr;
    const Eigen::Index null_vectors = has_edges ? 0 : system.null_space().rows().modes.cols();
    Grid<Scalar> grid = Grid<Scalar>::finest(system);
    const bool has_one_mode = has_edges || grid.modes.cols() == null_vectors + 1;
    if (auto same = has_edges ? std::nullopt : Coarsening<Scalar>::decoupled(grid)) {
      grid = std::move(same->grid);
      basis_ = {std::move(same->prolongation), std::move(same->restriction), Vector<Scalar>(grid.size()),
                a.team()};
    }
    const double finest_entries = grid.entries();
    Arena arena;
    ColourLayout layout(grid);
    levels_.emplace_back(grid, layout, arena);
    while (grid.patch.global_size() > max_coarsest_size) {
      auto next = has_edges && levels_.size() == 1 ? auxiliary_grid(system, grid)
                                                   : Coarsening<Scalar>::of(grid, has_one_mode);
      if (!next) break;
      next->grid.check_fill(finest_entries);
      ColourLayout next_layout(next->grid);
      levels_.back().connect(layout, *next, next_layout, arena);
      grid = std::move(next->grid);
      layout = std::move(next_layout);
      levels_.emplace_back(grid, layout, arena);
      if (levels_.size() == 2) summary_.coarse_size = grid.patch.global_size();
    }
    coarsest_ = factorize_coarsest(grid, null_vectors, true);

    std::size_t bytes = coarsest_->bytes();
    for (int l = 0; l + 1 < count(levels_); ++l) bytes += levels_[l].bytes_per_cycle();
    summary_.method =
        has_edges ? "auxiliary-space multigrid (Hiptmair-Xu)" : "algebraic multigrid (smoothed aggregation)";
    summary_.unknowns = a.global_size();
    summary_.kernel_dimension = system.null_space().dimension();
    summary_.bytes_per_iteration = global_count(a.comm(), static_cast<GlobalIndex>(bytes)) +
                                   a.sum_over_subdomains([&](int k) { return a.matrix(k).bytes(); });
    summary_.levels = count(levels_);
    summary_.coarsest_size = coarsest_->size();
  }

  void apply(std::span<const Scalar> r, std::span<Scalar> z) override {
    const int last = count(levels_) - 1;
    levels_[0].take(basis_ ? basis_->coefficients_of(r) : r);
    for (int l = 0; l < last; ++l) levels_[l].smooth_and_restrict(levels_[l + 1]);
    solve_coarsest();
    for (int l = last - 1; l >= 0; --l) levels_[l].correct_and_smooth(levels_[l + 1]);
    levels_[0].give(basis_ ? view(basis_->coefficients) : z);
    if (basis_) basis_->combine(z);
  }

  [[nodiscard]] const Summary& summary() const override { return summary_; }

 private:
  /// The basis W of the finest level, where that is not the system's own.
  struct NodalBasis {
    CsrMatrix<Scalar> w;
    CsrMatrix<Scalar> adjoint;
    Vector<Scalar> coefficients;
    Team team;

    std::span<const Scalar> coefficients_of(std::span<const Scalar> r) {
      multiply(adjoint, r.data(), view(coefficients));
      return const_view(coefficients);
    }

    void combine(std::span<Scalar> z) const { multiply(w, coefficients.data(), z); }

    void multiply(const CsrMatrix<Scalar>& a, const Scalar* x, std::span<Scalar> y) const {
      team.for_chunks(count(y), [&](int first, int last) { multiply_rows(a, first, last, x, y.data()); });
    }
  };

  static CoarseGrid<Scalar> auxiliary_grid(const SystemMatrix<Scalar>& system, const Grid<Scalar>& edges) {
    AuxiliarySpaces<Scalar> spaces(system, edges);
    if (system.declared().vertices) return spaces.coarse_grid(spaces.coordinates());
    const auto laplacian = SystemMatrix<Scalar>::of_patch(spaces.graph_laplacian());
    MultigridCycle inverse(laplacian);
    return spaces.coarse_grid(spaces.smooth_functions([&](std::span<const Scalar> r, std::span<Scalar> z) {
      Vector<Scalar> in_range = as_eigen(r);
      laplacian.remove_null_space(view(in_range));
      inverse.apply(const_view(in_range), z);
      laplacian.remove_null_space(z);
    }));
  }

  void solve_coarsest() {
    const std::span<Scalar> work = (*coarsest_)[0];
    std::ranges::fill(work, Scalar(0));
    levels_.back().solve_by(work, [&] { coarsest_->solve(); });
  }

  std::optional<NodalBasis> basis_;
  std::vector<MultigridLevel<Scalar, T>> levels_;
  std::unique_ptr<CoarseProblem<Scalar>> coarsest_;
  Summary summary_;
};

template <ScalarType Scalar>
auto SmoothedAggregation<Scalar>::make(const SystemMatrix<Scalar>& system, bool allow_single)
    -> std::unique_ptr<SmoothedAggregation> {
  if (allow_single) return std::make_unique<MultigridCycle<Scalar, SinglePrecision<Scalar>>>(system);
  return std::make_unique<MultigridCycle<Scalar, Scalar>>(system);
}

SEPTUM_COMPILED_ONCE(class SmoothedAggregation);

}  // namespace septum::detail
