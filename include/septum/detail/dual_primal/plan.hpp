#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <utility>
#include <vector>

#include <septum/detail/coarse/levels.hpp>
#include <septum/detail/core/memory_budget.hpp>
#include <septum/detail/decomposition/interface.hpp>
#include <septum/detail/dual_primal/dual_primal_api.hpp>
#include <septum/detail/dual_primal/thresholds.hpp>
#include <septum/detail/substructuring/local_checks.hpp>

namespace septum::detail {

/// The ways to store one method, from the fastest to the smallest. A set-up goes down this list until one
/// fits the memory budget, and PrecisionFallback may leave the first two.
enum class Representation {
  /// Dense operators, in as few bits as leave the iteration count unchanged.
  mixed,
  /// The same preconditioner beside exact products, where the matrix itself does not bear rounding.
  rounded,
  /// As dense_limit and the local solvers say.
  as_asked,
  /// Sparse factors throughout.
  sparse,
  /// Incomplete factors.
  incomplete,
};

/// A checked configuration with its choices made for one matrix, and the symbolic work that a refresh keeps:
/// the interface classes, and the orderings that the back ends remember. The constructors are collective.
template <ScalarType Scalar>
struct DualPrimalPlan {
  using Matrix = DistributedMatrix<Scalar>;

  BddcConfig<Scalar> config;
  /// 1 for the user's matrix.
  int level = 1;
  bool hermitian = true;
  /// Whether the subdomain matrices are taken to be positive semidefinite too.
  bool definite = true;
  BackEnd<Scalar> dirichlet;
  BackEnd<Scalar> neumann;
  BackEnd<Scalar> coarse;
  bool has_chosen_coarse_solver = false;
  std::shared_ptr<const Interface> interface;
  Representation representation = Representation::as_asked;
  /// Of one attempt at a set-up, with all its levels.
  std::shared_ptr<MemoryBudget> budget = std::make_shared<MemoryBudget>(0);

  DualPrimalPlan(const Matrix& a, BddcConfig<Scalar> requested) : config(std::move(requested)) {
    check_options(a.comm());
    agree_on_vertices(a);
    examine(a);
    choose_solvers(a.comm());
    interface = std::make_shared<const Interface>(a, config.vertices);
    if (suits_mixed(a)) representation = Representation::mixed;
  }

  /// For a method of another kind, whose semidefinite coarse terms BDDC takes over.
  DualPrimalPlan(const BddcOptions& options, BackEnd<Scalar> coarse_solver)
      : config(options), coarse(std::move(coarse_solver)) {}

  /// For new values `a` on the pattern of `old`. Values can change the symmetry, and zeros the pieces.
  [[nodiscard]] DualPrimalPlan refreshed(const Matrix& old, const Matrix& a) const {
    DualPrimalPlan plan = *this;
    plan.examine(a);
    if (plan.definite != definite) plan.choose_solvers(a.comm());
    if (!Interface::is_same_for(old, a))
      plan.interface = std::make_shared<const Interface>(a, config.vertices);
    if (is_rounded() && !plan.suits_mixed(a)) plan.representation = Representation::as_asked;
    return plan;
  }

  [[nodiscard]] DualPrimalPlan more_precise() const {
    DualPrimalPlan plan = *this;
    if (is_rounded()) plan.step_down();
    return plan;
  }

  [[nodiscard]] DualPrimalPlan with_threshold(double adaptive_threshold) const {
    DualPrimalPlan plan = *this;
    plan.config.options.primal.adaptive_threshold = adaptive_threshold;
    return plan;
  }

  /// Whether the user has left the coarse space and the weights to septum, and adaptive constraints can work.
  [[nodiscard]] bool leaves_constraints_open() const {
    const Primal& primal = options().primal;
    return definite && is_exact() && !is_adaptive() && primal.vertices && primal.edges && primal.faces &&
           options().scaling == Scaling::automatic && !config.constraints && !config.weights;
  }

  /// Moves on to the next representation, if the options leave one.
  bool step_down() {
    if (is_rounded()) {
      representation = is_mixed() ? Representation::rounded : Representation::as_asked;
    } else if (representation == Representation::as_asked && dense_limit() > 0) {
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
  /// geometry left, so all its classes are primal.
  [[nodiscard]] DualPrimalPlan next_level(const Matrix& a) const {
    DualPrimalPlan plan = *this;
    const BddcOptions& own = options();
    const double threshold = is_adaptive()
                                 ? std::min(own.primal.adaptive_threshold, coarse_adaptive_threshold)
                                 : coarse_adaptive_threshold;
    plan.config = BddcConfig<Scalar>({.primal = {.adaptive_threshold = definite ? threshold : 0},
                                      .precision = own.precision,
                                      .levels = own.levels,
                                      .coarsening = own.coarsening});
    ++plan.level;
    plan.representation = Representation::as_asked;
    plan.dirichlet = plan.neumann =
        coarse.exact ? coarse : BackEnds<Scalar>::choose(LocalSolver::automatic, definite);
    plan.interface = std::make_shared<const Interface>(a);
    return plan;
  }

  [[nodiscard]] const BddcOptions& options() const { return config.options; }
  [[nodiscard]] bool is_adaptive() const { return options().primal.adaptive_threshold > 0; }
  [[nodiscard]] bool is_exact() const { return dirichlet.exact && neumann.exact && coarse.exact; }
  /// An inexact solver is Hermitian only on a definite matrix.
  [[nodiscard]] bool gives_hermitian_inverse() const { return definite || (hermitian && is_exact()); }
  [[nodiscard]] bool allows_single() const { return options().precision != Precision::full; }
  [[nodiscard]] bool is_mixed() const { return representation == Representation::mixed; }
  /// Whether the preconditioner computes in single precision.
  [[nodiscard]] bool is_rounded() const { return representation <= Representation::rounded; }

  /// Dense operators would undo an inexact solver's saving, and pass by a Neumann solver that was asked for.
  [[nodiscard]] int dense_limit() const {
    const bool asked = options().neumann_solver != LocalSolver::automatic || config.neumann_solver.factorize;
    // A saddle point may be regular where its interiors are not, which only the sparse form mends.
    const bool sparse = (hermitian && !definite) || asked || !dirichlet.exact || !neumann.exact ||
                        representation >= Representation::sparse;
    if (sparse) return 0;
    return config.repair
               ? repaired_dense_limit_factor * std::min(options().dense_limit, BddcOptions().dense_limit)
               : options().dense_limit;
  }

 private:
  [[nodiscard]] bool leaves_solvers_open() const {
    const BddcOptions& o = options();
    const auto automatic = LocalSolver::automatic;
    return o.local_solver == automatic && o.dirichlet_solver == automatic && o.neumann_solver == automatic &&
           !config.local_solver.factorize && !config.dirichlet_solver.factorize &&
           !config.neumann_solver.factorize;
  }

  /// Collective.
  [[nodiscard]] bool suits_mixed(const Matrix& a) const {
    const GlobalIndex shared = a.sum_over_subdomains([&](int k) { return interface->local(k).rows.size(); });
    const bool pays =
        a.global_size() >= min_mixed_unknowns && shared >= min_mixed_interface * a.subdomain_count();
    const Precision requested = options().precision;
    const bool wanted = requested == Precision::mixed || (requested == Precision::automatic && pays);
    if (!std::same_as<Scalar, double> || !config.allows_mixed || !wanted) return false;
    const auto too_large = [&](int k) {
      return count(interface->local(k).rows) > mixed_dense_limit_factor * options().dense_limit;
    };
    return definite && leaves_solvers_open() && a.sum_over_subdomains(too_large) == 0;
  }

  void check_options(const Comm& comm) const {
    const BddcOptions& o = options();
    const double threshold = o.primal.adaptive_threshold;
    const auto kind = [](const BackEnd<Scalar>& own, LocalSolver named) {
      return own.factorize ? -1 - static_cast<int>(own.exact) : static_cast<int>(named);
    };
    const bool may_step_down = on_any_rank(comm, o.memory_budget > 0);
    const bool agreed = same_on_all_ranks(
        comm, config.weights ? -1 : static_cast<int>(o.scaling), static_cast<bool>(config.constraints),
        o.primal.vertices, o.primal.edges, o.primal.faces, o.primal.fields, threshold, o.levels, o.coarsening,
        o.precision, o.null_space_correction, config.allows_mixed, may_step_down && o.dense_limit > 0,
        kind(config.local_solver, o.local_solver), kind(config.dirichlet_solver, o.dirichlet_solver),
        kind(config.neumann_solver, o.neumann_solver), kind(config.coarse_solver, o.coarse_solver));
    collectively(comm, [&] {
      if (o.dense_limit < 0) fail("dense_limit is ", o.dense_limit, "; it cannot be negative");
      if (o.memory_budget < 0)
        fail("memory_budget is ", o.memory_budget, "; give a number of bytes, or 0 for no limit");
      if (!(threshold == 0 || (threshold >= 1 && is_finite(threshold))))
        fail("adaptive_threshold is ", threshold, "; give a number of at least 1, such as 10, or 0 for none");
      check_levels(o.levels);
      if (o.coarsening < 0 || o.coarsening == 1)
        fail("coarsening is ", o.coarsening, "; give 2 or more, or 0 for the default");
      if (!agreed) fail("the ranks chose different scalings, primal spaces, levels or solvers");
    });
  }

  void agree_on_vertices(const Matrix& a) {
    if (!on_any_rank(a.comm(), !config.vertices.empty())) return;
    config.vertices = distinct_indices({all_gather(a.comm(), config.vertices)});
    std::vector<double> owners(config.vertices.size());
    for (int i = 0; i < count(owners); ++i)
      owners[i] = std::ranges::binary_search(a.owned_indices(), config.vertices[i]) ? 1 : 0;
    a.comm().sum(owners);
    if (const auto stray = std::ranges::find(owners, 0.0); stray != owners.end()) {
      fail("primal vertex ", config.vertices[stray - owners.begin()],
           " is in no subdomain; give the global indices of unknowns, from 0");
    }
  }

  void examine(const Matrix& a) {
    if (config.repair) return;
    const BddcOptions& o = options();
    const std::array named = {o.local_solver, o.dirichlet_solver, o.neumann_solver, o.coarse_solver};
    hermitian = has_hermitian_terms(a);
    definite = hermitian && std::ranges::count(named, LocalSolver::umfpack) == 0 &&
               (std::ranges::count(named, LocalSolver::cholmod) > 0 ||
                !(is_quasi_definite(a) || Multipliers<Scalar>(a).have_no_diagonal()));
    if (definite) check_diagonals(a, "use Schwarz, which takes any regular matrix");
    if (!hermitian && std::ranges::count(named, LocalSolver::cholmod) > 0)
      fail<UnsuitableMatrix>(
          "the matrix is not symmetric, which CHOLMOD needs; choose LocalSolver::automatic");
    if (!definite && is_adaptive()) {
      fail<UnsuitableMatrix>(
          "adaptive constraints need symmetric (Hermitian) positive semidefinite subdomain matrices and a "
          "Cholesky solver; set adaptive_threshold to 0");
    }
  }

  /// The most specific request wins. The coarse problem is small, and is solved inexactly only on request.
  void choose_solvers(const Comm& comm) {
    const auto choose = [&](const BackEnd<Scalar>& own, LocalSolver named, bool follows_inexact) {
      if (own.factorize) return own;
      if (named != LocalSolver::automatic) return BackEnds<Scalar>::choose(named, definite);
      const BackEnd<Scalar> common = config.local_solver.factorize
                                         ? config.local_solver
                                         : BackEnds<Scalar>::choose(options().local_solver, definite);
      return common.exact || follows_inexact ? common : BackEnds<Scalar>::choose(named, definite);
    };
    collectively(comm, [&] {
      dirichlet = choose(config.dirichlet_solver, options().dirichlet_solver, true);
      neumann = choose(config.neumann_solver, options().neumann_solver, true);
      coarse = choose(config.coarse_solver, options().coarse_solver, false);
    });
    has_chosen_coarse_solver =
        config.coarse_solver.factorize || options().coarse_solver != LocalSolver::automatic;
  }
};

}  // namespace septum::detail
