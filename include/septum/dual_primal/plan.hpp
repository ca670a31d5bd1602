#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <memory>
#include <utility>
#include <vector>

#include <septum/core/memory_budget.hpp>
#include <septum/dual_primal/recipe.hpp>
#include <septum/substructuring/local_checks.hpp>

namespace septum::detail {

/// The ways to store one method, from the fastest to the smallest. A set-up goes down this list until one
/// is accurate enough and fits the memory budget.
enum class Representation {
  /// Dense, and rounded as far as the iteration bears.
  mixed,
  /// As dense_limit and the local solvers say.
  as_asked,
  /// Sparse factors throughout.
  sparse,
  /// Incomplete factors.
  incomplete,
};

/// A checked recipe with its choices made for one matrix, and the symbolic work that a refresh keeps: the
/// interface classes, and the orderings that the back ends remember. The constructors are collective.
template <ScalarType Scalar, Communicator Comm>
struct DualPrimalPlan {
  using Matrix = DistributedMatrix<Scalar, Comm>;

  BddcRecipe<Scalar> recipe;
  /// 1 for the user's matrix.
  int level = 1;
  bool hermitian = true;
  /// Whether the subdomain matrices are taken to be positive semidefinite too.
  bool definite = true;
  BackEnd<Scalar> dirichlet;
  BackEnd<Scalar> neumann;
  BackEnd<Scalar> coarse;
  bool has_chosen_coarse_solver = false;
  std::shared_ptr<const Interface<Comm>> interface;
  Representation representation = Representation::as_asked;
  /// Of one attempt at a set-up, with all its levels.
  std::shared_ptr<MemoryBudget> budget = std::make_shared<MemoryBudget>(0);

  DualPrimalPlan(const Matrix& a, BddcRecipe<Scalar> wishes) : recipe(std::move(wishes)) {
    check_options(a.comm());
    agree_on_vertices(a);
    examine(a);
    choose_solvers(a.comm());
    interface = std::make_shared<const Interface<Comm>>(a, recipe.vertices);
    if (suits_mixed(a)) representation = Representation::mixed;
  }

  /// For new values `a` on the pattern of `old`. Values can change the symmetry, and zeros the pieces.
  [[nodiscard]] DualPrimalPlan refreshed(const Matrix& old, const Matrix& a) const {
    DualPrimalPlan plan = *this;
    plan.examine(a);
    if (plan.definite != definite) plan.choose_solvers(a.comm());
    if (!Interface<Comm>::is_same_for(old, a))
      plan.interface = std::make_shared<const Interface<Comm>>(a, recipe.vertices);
    if (is_mixed() && !plan.suits_mixed(a)) plan.representation = Representation::as_asked;
    return plan;
  }

  /// Moves on to the next representation, if the options leave one.
  bool step_down() {
    if (is_mixed()) {
      representation = Representation::as_asked;
    } else if (representation == Representation::as_asked && definite && dense_limit() > 0) {
      representation = Representation::sparse;
    } else if (representation != Representation::incomplete && leaves_solvers_open() && !is_adaptive()) {
      representation = Representation::incomplete;
      dirichlet = neumann = BackEnds<Scalar>::choose(LocalSolver::incomplete, definite);
    } else {
      return false;
    }
    return true;
  }

  /// For the coarse matrix `a`, whose subdomains are small enough for direct solvers. Its unknowns have no
  /// geometry left, so all its classes are primal. Each level multiplies the condition number, and a tight
  /// adaptive threshold keeps that factor near 2, where ragged groups would give 4 to 14.
  [[nodiscard]] DualPrimalPlan next_level(const Matrix& a) const {
    DualPrimalPlan plan = *this;
    const BddcOptions& own = options();
    const double threshold = is_adaptive() ? std::min(own.primal.adaptive_threshold, 2.0) : 2.0;
    plan.recipe = BddcRecipe<Scalar>({.primal = {.adaptive_threshold = definite ? threshold : 0},
                                      .precision = own.precision,
                                      .levels = own.levels,
                                      .coarsening = own.coarsening});
    ++plan.level;
    plan.representation = Representation::as_asked;
    plan.dirichlet = plan.neumann =
        coarse.exact ? coarse : BackEnds<Scalar>::choose(LocalSolver::automatic, definite);
    plan.interface = std::make_shared<const Interface<Comm>>(a);
    return plan;
  }

  [[nodiscard]] const BddcOptions& options() const { return recipe.options; }
  [[nodiscard]] bool is_adaptive() const { return options().primal.adaptive_threshold > 0; }
  [[nodiscard]] bool is_exact() const { return dirichlet.exact && neumann.exact && coarse.exact; }
  /// An inexact solver is Hermitian only on a definite matrix.
  [[nodiscard]] bool gives_hermitian_inverse() const { return definite || (hermitian && is_exact()); }
  [[nodiscard]] bool allows_single() const { return options().precision != Precision::full; }
  [[nodiscard]] bool is_mixed() const { return representation == Representation::mixed; }

  /// Dense operators would undo an inexact solver's saving, and pass by a Neumann solver that was asked for.
  [[nodiscard]] int dense_limit() const {
    const bool asked = options().neumann_solver != LocalSolver::automatic || recipe.neumann_solver.factorize;
    const bool sparse =
        asked || !dirichlet.exact || !neumann.exact || representation >= Representation::sparse;
    return sparse ? 0 : options().dense_limit;
  }

 private:
  [[nodiscard]] bool leaves_solvers_open() const {
    const BddcOptions& o = options();
    const auto automatic = LocalSolver::automatic;
    return o.local_solver == automatic && o.dirichlet_solver == automatic && o.neumann_solver == automatic &&
           !recipe.local_solver.factorize && !recipe.dirichlet_solver.factorize &&
           !recipe.neumann_solver.factorize;
  }

  /// Collective. A small system lies in the cache anyway, and tiny subdomains would not fill their tiles.
  [[nodiscard]] bool suits_mixed(const Matrix& a) const {
    const GlobalIndex shared = a.sum_over_subdomains([&](int k) { return interface->local(k).rows.size(); });
    const bool pays = a.global_size() >= 20'000 && shared >= 64 * a.subdomain_count();
    const Precision wish = options().precision;
    const bool wanted = wish == Precision::mixed || (wish == Precision::automatic && pays);
    if (!std::same_as<Scalar, double> || !recipe.allows_mixed || !wanted) return false;
    const auto too_large = [&](int k) {
      return count(interface->local(k).rows) > 2 * GlobalIndex{options().dense_limit};
    };
    return definite && leaves_solvers_open() && !is_adaptive() && a.sum_over_subdomains(too_large) == 0;
  }

  void check_options(const Comm& comm) const {
    const BddcOptions& o = options();
    const double threshold = o.primal.adaptive_threshold;
    const auto kind = [](const BackEnd<Scalar>& own, LocalSolver named) {
      return own.factorize ? -1 - static_cast<int>(own.exact) : static_cast<int>(named);
    };
    const bool may_step_down = on_any_rank(comm, o.memory_budget > 0);
    const bool agreed = same_on_all_ranks(
        comm, recipe.weights ? -1 : static_cast<int>(o.scaling), static_cast<bool>(recipe.constraints),
        o.primal.vertices, o.primal.edges, o.primal.faces, o.primal.fields,
        std::bit_cast<std::int64_t>(threshold), o.levels, o.coarsening, o.precision, o.null_space_correction,
        recipe.allows_mixed, may_step_down && o.dense_limit > 0, kind(recipe.local_solver, o.local_solver),
        kind(recipe.dirichlet_solver, o.dirichlet_solver), kind(recipe.neumann_solver, o.neumann_solver),
        kind(recipe.coarse_solver, o.coarse_solver));
    collectively(comm, [&] {
      if (o.dense_limit < 0) fail("dense_limit is ", o.dense_limit, "; it cannot be negative");
      if (o.memory_budget < 0)
        fail("memory_budget is ", o.memory_budget, "; give a number of bytes, or 0 for no limit");
      if (!(threshold == 0 || (threshold >= 1 && std::isfinite(threshold))))
        fail("adaptive_threshold is ", threshold, "; give a number of at least 1, such as 10, or 0 for none");
      if (o.levels < 0 || o.levels == 1)
        fail("levels is ", o.levels, "; give 2 or more, or 0 for the default");
      if (o.coarsening < 0 || o.coarsening == 1)
        fail("coarsening is ", o.coarsening, "; give 2 or more, or 0 for the default");
      if (!agreed) fail("the ranks chose different scalings, primal spaces, levels or solvers");
    });
  }

  void agree_on_vertices(const Matrix& a) {
    if (!on_any_rank(a.comm(), !recipe.vertices.empty())) return;
    recipe.vertices = distinct_indices({all_gather(a.comm(), recipe.vertices)});
    std::vector<double> owners(recipe.vertices.size());
    for (int i = 0; i < count(owners); ++i)
      owners[i] = std::ranges::binary_search(a.owned_indices(), recipe.vertices[i]) ? 1 : 0;
    a.comm().sum(owners);
    if (const auto stray = std::ranges::find(owners, 0.0); stray != owners.end()) {
      fail("primal vertex ", recipe.vertices[stray - owners.begin()],
           " is in no subdomain; give the global indices of unknowns, from 0");
    }
  }

  void examine(const Matrix& a) {
    const BddcOptions& o = options();
    const std::array named = {o.local_solver, o.dirichlet_solver, o.neumann_solver, o.coarse_solver};
    hermitian = has_hermitian_terms(a);
    definite = hermitian && std::ranges::count(named, LocalSolver::umfpack) == 0;
    if (definite) check_diagonals(a);
    if (!hermitian && std::ranges::count(named, LocalSolver::cholmod) > 0)
      fail<UnsuitableMatrix>(
          "the matrix is not symmetric, which CHOLMOD needs; choose LocalSolver::automatic");
    if (!definite && is_adaptive()) {
      fail<UnsuitableMatrix>(
          "adaptive constraints need symmetric (Hermitian) positive semidefinite subdomain matrices and a "
          "Cholesky solver; set adaptive_threshold to 0");
    }
  }

  /// The most specific wish wins. The coarse problem is small, and is solved inexactly only on request.
  void choose_solvers(const Comm& comm) {
    const auto choose = [&](const BackEnd<Scalar>& own, LocalSolver named, bool follows_inexact) {
      if (own.factorize) return own;
      if (named != LocalSolver::automatic) return BackEnds<Scalar>::choose(named, definite);
      const BackEnd<Scalar> common = recipe.local_solver.factorize
                                         ? recipe.local_solver
                                         : BackEnds<Scalar>::choose(options().local_solver, definite);
      return common.exact || follows_inexact ? common : BackEnds<Scalar>::choose(named, definite);
    };
    collectively(comm, [&] {
      dirichlet = choose(recipe.dirichlet_solver, options().dirichlet_solver, true);
      neumann = choose(recipe.neumann_solver, options().neumann_solver, true);
      coarse = choose(recipe.coarse_solver, options().coarse_solver, false);
    });
    has_chosen_coarse_solver =
        recipe.coarse_solver.factorize || options().coarse_solver != LocalSolver::automatic;
  }
};

}  // namespace septum::detail
