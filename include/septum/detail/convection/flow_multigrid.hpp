#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/convection/thresholds.hpp>
#include <septum/detail/local/flow_ilu.hpp>
#include <septum/detail/multigrid/coarsening.hpp>
#include <septum/detail/multigrid/coarsest.hpp>
#include <septum/detail/schwarz/two_level_schwarz.hpp>

namespace septum::detail {

/// One V-cycle for convection and diffusion. The smoother is restricted Schwarz with incomplete factors in
/// flow order, which carries the error downwind; the aggregates take what diffusion makes smooth.
template <ScalarType Scalar>
class FlowMultigrid {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  /// Collective. Throws UnsuitableMatrix where the factors are unstable, or the matrix cannot be coarsened.
  explicit FlowMultigrid(const SystemMatrix<Scalar>& system);

  /// Collective. z = M r
  void apply(ConstView r, View z) { cycle(0, r, z); }

  [[nodiscard]] const Summary& summary() const { return summary_; }

 private:
  using Smoother = std::unique_ptr<TwoLevelSchwarz<Scalar>>;

  struct Level {
    Smoother smoother;
    /// Its aggregates lie within a rank.
    CsrMatrix<Scalar> restriction;
    SubspaceProduct<Scalar> prolongation;
    Vector<Scalar> residual;
    Vector<Scalar> step;
    Vector<Scalar> coarse_r;
    Vector<Scalar> coarse_z;
  };

  static Smoother smoother_for(const SystemMatrix<Scalar>& system, double upwinding);

  void cycle(int number, ConstView r, View z);

  std::vector<Level> levels_;
  std::unique_ptr<CoarseProblem<Scalar>> coarsest_;
  Summary summary_;
};

template <ScalarType Scalar>
FlowMultigrid<Scalar>::FlowMultigrid(const SystemMatrix<Scalar>& system) {
  const auto& a = system.matrix();
  const Eigen::Index null_vectors = system.null_space().rows().modes.cols();
  Grid<Scalar> grid = Grid<Scalar>::finest(system);
  const bool has_one_mode = grid.modes.cols() == null_vectors + 1;
  const double finest_entries = grid.entries();
  while (grid.patch.global_size() > max_coarsest_flow_size) {
    auto next = Coarsening<Scalar>::of(grid, has_one_mode, TestBasis::tentative);
    if (!next) break;
    next->grid.check_fill(finest_entries);
    const bool is_finest = levels_.empty();
    const int coarse_size = next->grid.size();
    // A coarse matrix has lost some of its stability, and its smoother has only the upwind scheme to match.
    levels_.push_back({smoother_for(is_finest && a.form() == Form::assembled
                                        ? system
                                        : SystemMatrix<Scalar>::as_it_stands(grid.patch),
                                    is_finest ? first_flow_upwinding : 1),
                       std::move(next->restriction),
                       {std::move(next->prolongation), next->unknowns, a.team()},
                       Vector<Scalar>(grid.size()),
                       Vector<Scalar>(grid.size()),
                       Vector<Scalar>(coarse_size),
                       Vector<Scalar>(coarse_size)});
    grid = std::move(next->grid);
  }
  coarsest_ = factorize_coarsest(grid, null_vectors, false);

  summary_.method = "algebraic multigrid with incomplete factors in flow order";
  summary_.unknowns = a.global_size();
  summary_.kernel_dimension = system.null_space().dimension();
  summary_.levels = count(levels_) + 1;
  summary_.coarsest_size = coarsest_->size();
  summary_.bytes_per_iteration = global_count(a.comm(), static_cast<GlobalIndex>(coarsest_->bytes()));
  for (const Level& level : levels_) {
    const auto transfers = static_cast<GlobalIndex>(level.restriction.bytes() + level.prolongation.bytes());
    summary_.bytes_per_iteration +=
        2 * level.smoother->summary().bytes_per_iteration + global_count(a.comm(), transfers);
  }
  if (levels_.empty()) return;
  summary_.subdomains = summary_.single_precision_subdomains = levels_[0].smoother->summary().subdomains;
  summary_.interface_size = levels_[0].smoother->summary().interface_size;
  summary_.coarse_size = global_count(a.comm(), count(levels_[0].coarse_r));
}

template <ScalarType Scalar>
auto FlowMultigrid<Scalar>::smoother_for(const SystemMatrix<Scalar>& system, double upwinding) -> Smoother {
  const GlobalIndex unknowns = system.matrix().global_size();
  // An even number suits the usual numbers of threads.
  const auto parts = std::max(min_flow_parts, unknowns / flow_part_unknowns / 2 * 2);
  const BackEnd<Scalar> incomplete{
      [upwinding](const CsrMatrix<Scalar>& a) { return FlowIlu<Scalar>::factorize(a, upwinding); }, false};
  return std::make_unique<TwoLevelSchwarz<Scalar>>(
      system, SchwarzConfig<Scalar>{{.variant = SchwarzVariant::restricted,
                                     .subdomains = static_cast<int>(parts),
                                     .overlap = flow_overlap,
                                     .coarse = CoarseSpace::none},
                                    {.local = incomplete}});
}

template <ScalarType Scalar>
void FlowMultigrid<Scalar>::cycle(int number, ConstView r, View z) {
  if (number == count(levels_)) {
    const View work = (*coarsest_)[0];
    std::fill(std::ranges::copy(r, work.begin()).out, work.end(), Scalar(0));
    coarsest_->solve();
    std::ranges::copy(work.first(z.size()), z.begin());
    return;
  }
  Level& level = levels_[number];
  const Team& team = level.smoother->matrix().team();
  const auto find_residual = [&] {
    level.smoother->system().apply(z, view(level.residual));
    team.for_chunks(count(r), [&](int first, int last) {
      for (int i = first; i < last; ++i) level.residual[i] = r[i] - level.residual[i];
    });
  };
  level.smoother->apply(r, z);
  find_residual();
  team.for_chunks(count(level.coarse_r), [&](int first, int last) {
    multiply_rows(level.restriction, first, last, level.residual.data(), level.coarse_r.data());
  });
  cycle(number + 1, view(level.coarse_r), view(level.coarse_z));
  level.prolongation.for_entries(view(level.coarse_z), [&](int i, Scalar correction) { z[i] += correction; });
  find_residual();
  level.smoother->apply(view(level.residual), view(level.step));
  team.for_chunks(count(r), [&](int first, int last) {
    for (int i = first; i < last; ++i) z[i] += level.step[i];
  });
}

SEPTUM_COMPILED_ONCE(class FlowMultigrid);

}  // namespace septum::detail
