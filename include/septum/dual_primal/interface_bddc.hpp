#pragma once

#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <septum/coarse/coarse_problem.hpp>
#include <septum/core/summary.hpp>
#include <septum/dual_primal/dense_neumann.hpp>
#include <septum/dual_primal/primal_constraints.hpp>
#include <septum/dual_primal/sparse_neumann.hpp>
#include <septum/local/back_ends.hpp>

namespace septum::detail {

/// The options, with the user's own parts in the place of the built-in ones. The rules refer to the user's
/// objects, and serve the set-up only.
template <ScalarType Scalar>
struct BddcRecipe {
  BddcOptions options;
  ConstraintRule<Scalar> constraints;
  WeightRule weights;
  Factorizer<Scalar> factorize;

  template <BddcPart<Scalar>... Parts>
  explicit BddcRecipe(const BddcOptions& chosen, const Parts&... parts) : options(chosen) {
    (use(parts), ...);
  }

 private:
  template <class Part>
  void use(const Part& part) {
    if constexpr (PrimalSpace<Part, Scalar>) {
      constraints = [&part](const InterfaceClass& c) { return DenseMatrix<Scalar>(part.constraints(c)); };
    }
    if constexpr (InterfaceScaling<Part>) {
      weights = [&part](GlobalIndex subdomain, GlobalIndex index) { return part.weight(subdomain, index); };
    }
    if constexpr (SubdomainSolver<Part, Scalar>) factorize = factorizer_of<Scalar>(part);
  }
};

/// BDDC for the Schur system, which it owns. All members but the accessors are collective.
template <ScalarType Scalar, Communicator Comm>
class InterfaceBddc {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  InterfaceBddc(const SystemMatrix<Scalar, Comm>& system, BddcRecipe<Scalar> recipe);

  /// z = sum of R_k^T D_k (Z_k + Phi_k Sc^-1 Phi^H) D^H R r
  void apply(ConstView r, View z);

  [[nodiscard]] SchurSystem<Scalar, Comm>& schur() { return *schur_; }
  [[nodiscard]] const SchurSystem<Scalar, Comm>& schur() const { return *schur_; }

  /// bytes_per_iteration counts apply alone.
  [[nodiscard]] const Summary& summary() const { return summary_; }

 private:
  struct Part {
    std::unique_ptr<LocalCorrection<Scalar>> correction;
    PackedColumns<Scalar> coarse_basis;
    bool single = false;
    bool shifted = false;
  };

  /// One for each loop of an iteration.
  struct Arenas {
    Arena schur_complements;
    Arena corrections;
    Arena coarse_bases;
  };

  static void complete(BddcRecipe<Scalar>& recipe, int block_size) {
    const BddcOptions& options = recipe.options;
    if (options.dense_limit < 0) fail("dense_limit is ", options.dense_limit, "; it cannot be negative");
    if (!recipe.constraints) recipe.constraints = averages_on<Scalar>(options.primal, block_size);
    if (!recipe.factorize) recipe.factorize = CholeskySolvers<Scalar>::choose(options.local_solver);
  }

  /// Constraints on averages cannot hold every kernel, rotations for one. A shift then stands in for them.
  static NeumannSolution<Scalar> solve_neumann(const NeumannProblem<Scalar>& problem,
                                               const Factorizer<Scalar>& factorize, Part& part) {
    for (const double shift : {0.0, 1e-3, 1e-1}) {
      part.shifted = shift > 0;
      auto solution = problem.part.is_dense() ? DenseNeumann<Scalar>::solve(problem, shift)
                                              : SparseNeumann<Scalar>::solve(problem, shift, factorize);
      if (solution) return std::move(*solution);
    }
    fail<UnsuitableMatrix>("the matrix is indefinite; each subdomain's matrix must be positive semidefinite");
  }

  /// Sets up subdomain k, and returns its term of the coarse matrix.
  CoarseTerm<Scalar> set_up(int k, const Interface<Comm>& interface,
                            const PrimalConstraints<Scalar, Comm>& constraints, Weights<Scalar> weights,
                            const BddcRecipe<Scalar>& recipe, Arenas& arenas) {
    Substructure<Scalar>& substructure = schur_->part(k);
    NeumannProblem<Scalar> problem{substructure,
                                   {},
                                   std::move(weights),
                                   recipe.options.precision == Precision::automatic,
                                   arenas.corrections};
    CoarseTerm<Scalar> term;
    for (const int c : interface.local(k).classes) {
      // A class has no more constraints than unknowns, so these can lend their indices as names.
      for (int i = 0; i < constraints[c].rows(); ++i) {
        term.indices.push_back(interface.classes()[c].indices[i]);
        term.kernel.component.push_back(substructure.kernel().component[problem.constraints.cols()]);
      }
      problem.constraints.append(constraints[c]);
    }
    term.kernel.modes = problem.constraints.times(substructure.kernel().modes);
    term.scale = problem.constraint_scales();

    Part& part = parts_[k];
    NeumannSolution<Scalar> solution = solve_neumann(problem, recipe.factorize, part);
    part.correction = std::move(solution.correction);
    part.coarse_basis = PackedColumns<Scalar>(solution.coarse_basis);
    part.single = solution.single;
    if (part.single) part.coarse_basis.narrow(&arenas.coarse_bases);
    substructure.finish(part.single, arenas.schur_complements);
    term.matrix = to_csr_keeping_zeros(Dense<Scalar>::mirrored(solution.coarse_matrix));
    return term;
  }

  void summarize() {
    const auto& a = schur_->matrix();
    summary_ = {
        .method = "BDDC",
        .unknowns = a.global_size(),
        .subdomains = a.subdomain_count(),
        .interface_size = global_count(a.comm(), schur_->size()),
        .coarse_size = coarse_->size(),
        .kernel_dimension = schur_->system().kernel().dimension(),
        .dense_subdomains = a.sum_over_subdomains([&](int k) { return schur_->part(k).is_dense(); }),
        .single_precision_subdomains = a.sum_over_subdomains([&](int k) { return parts_[k].single; }),
        .shifted_subdomains = a.sum_over_subdomains([&](int k) { return parts_[k].shifted; }),
        .bytes_per_iteration = a.sum_over_subdomains([&](int k) {
          return parts_[k].correction->bytes() + 2 * parts_[k].coarse_basis.bytes();
        }) + global_count(a.comm(), static_cast<GlobalIndex>(coarse_->bytes())),
    };
  }

  std::unique_ptr<SchurSystem<Scalar, Comm>> schur_;
  std::unique_ptr<CoarseProblem<Scalar, Comm>> coarse_;
  std::vector<Part> parts_;
  LocalVectors<Scalar, Comm> r_;
  LocalVectors<Scalar, Comm> z_;
  Summary summary_;
};

template <ScalarType Scalar, Communicator Comm>
InterfaceBddc<Scalar, Comm>::InterfaceBddc(const SystemMatrix<Scalar, Comm>& system,
                                           BddcRecipe<Scalar> recipe)
    : parts_(system.matrix().subdomains()) {
  const auto& a = system.matrix();
  const BddcOptions& options = recipe.options;
  const int scaling = recipe.weights ? -1 : static_cast<int>(options.scaling);
  const bool agreed = same_on_all_ranks(a.comm(), scaling);
  collectively(a.comm(), [&] {
    if (!agreed) fail("the ranks chose different scalings");
    complete(recipe, a.block_size());
  });

  const Interface<Comm> interface(a);
  const PrimalConstraints<Scalar, Comm> constraints(a, interface, recipe.constraints);
  schur_ =
      std::make_unique<SchurSystem<Scalar, Comm>>(system, interface, recipe.factorize, options.dense_limit);
  std::vector<CoarseTerm<Scalar>> terms(a.subdomains());
  {
    const InterfaceWeights<Scalar, Comm> weights(*schur_, interface, options.scaling, recipe.weights);
    const OnlyTeamThreads only(a.team());
    Arenas arenas;
    a.for_each_subdomain(
        [&](int k) { terms[k] = set_up(k, interface, constraints, weights.of(k), recipe, arenas); });
  }
  coarse_ = std::make_unique<CoarseProblem<Scalar, Comm>>(
      std::move(terms), recipe.factorize, options.precision == Precision::automatic, a.comm(), a.team());
  r_ = z_ = schur_->restriction().template make_local<Scalar>();
  summarize();
}

template <ScalarType Scalar, Communicator Comm>
void InterfaceBddc<Scalar, Comm>::apply(ConstView r, View z) {
  const Restriction<Comm>& restriction = schur_->restriction();
  const Team& team = restriction.team();
  CoarseProblem<Scalar, Comm>& coarse = *coarse_;
  const int n = count(parts_);

  restriction.distribute(r, r_);
  team.for_each(n, [&](int k, int) { parts_[k].coarse_basis.apply_adjoint(r_[k].data(), coarse[k].data()); });
  coarse.collect();
  // The coarse solve goes first, and the other threads do local corrections meanwhile.
  team.for_each(1 + n, [&](int task, int) {
    if (const int k = task - 1; k >= 0) {
      parts_[k].correction->apply(r_[k].data(), z_[k].data());
    } else {
      coarse.solve();
    }
  });
  coarse.share();
  team.for_each(n, [&](int k, int) { parts_[k].coarse_basis.add_product(coarse[k].data(), z_[k].data()); });
  restriction.assemble(z_, z);
}

}  // namespace septum::detail
