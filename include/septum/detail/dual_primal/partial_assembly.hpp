#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <septum/core/summary.hpp>
#include <septum/detail/coarse/coarse_solver.hpp>
#include <septum/detail/dual_primal/adaptive_constraints.hpp>
#include <septum/detail/dual_primal/dense_general_neumann.hpp>
#include <septum/detail/dual_primal/dense_neumann.hpp>
#include <septum/detail/dual_primal/general_neumann.hpp>
#include <septum/detail/dual_primal/inflow_terms.hpp>
#include <septum/detail/dual_primal/plan.hpp>
#include <septum/detail/dual_primal/rounded_neumann.hpp>
#include <septum/detail/dual_primal/sparse_neumann.hpp>
#include <septum/detail/dual_primal/thresholds.hpp>

namespace septum::detail {

/// Whether the weights D are multiplied into the inverse, as BDDC wants, or kept apart for FETI-DP.
enum class Weighting { folded, apart };

/// What BDDC and FETI-DP share: the Schur system, and the inverse of the Schur complements when they are
/// assembled in the primal unknowns alone. All members but the accessors are collective.
template <ScalarType Scalar>
class PartialAssembly {
 public:
  using Plan = DualPrimalPlan<Scalar>;
  using Inflow = Restriction::Inflow<Scalar>;
  using Outflow = Restriction::Outflow<Scalar>;

  /// Does the local work. `previous`, if not null, has the same pattern. The caller then turns take_terms()
  /// into a coarse solver.
  PartialAssembly(const SystemMatrix<Scalar>& system, Plan plan, InterfaceProduct product,
                  Weighting weighting, const PartialAssembly* previous);

  [[nodiscard]] std::vector<CoarseTerm<Scalar>> take_terms() { return std::move(terms_); }
  void set_coarse_solver(std::unique_ptr<CoarseSolver<Scalar>> coarse) {
    coarse_ = std::move(coarse);
    collectively(schur_->matrix().comm(), [&] { plan_.budget->charge(coarse_->stored_bytes()); });
  }

  /// z = (Z + Phi Sc^-1 Psi^H) r on the local vectors, between D and D^H if they are folded in. Psi = Phi for
  /// a definite matrix. Whole vectors, where given, are distributed before and assembled after.
  void solve(const Inflow& r, const Outflow& z);

  [[nodiscard]] const Plan& plan() const { return plan_; }
  [[nodiscard]] SchurSystem<Scalar>& schur() { return *schur_; }
  [[nodiscard]] const SchurSystem<Scalar>& schur() const { return *schur_; }
  [[nodiscard]] const Weights<Scalar>& weights(int k) const { return parts_[k].weights; }

  /// What the subdomains of all ranks read in one solve.
  [[nodiscard]] GlobalIndex local_bytes() const { return local_bytes_; }

  /// bytes_per_iteration counts solve alone.
  [[nodiscard]] Summary summarize(const char* method) const {
    const auto& a = schur_->matrix();
    Summary summary{
        .method = message(plan_.is_mixed()     ? "mixed-precision "
                          : plan_.is_rounded() ? "rounded "
                                               : "",
                          plan_.is_exact() ? "" : "inexact ", plan_.is_adaptive() ? "adaptive " : "", method),
        .unknowns = a.global_size(),
        .subdomains = a.subdomain_count(),
        .interface_size = global_count(a.comm(), schur_->size()),
        .kernel_dimension = schur_->system().null_space().dimension(),
        .dense_subdomains = a.sum_over_subdomains([&](int k) { return schur_->part(k).is_dense(); }),
        .single_precision_subdomains = a.sum_over_subdomains([&](int k) { return parts_[k].single; }),
        .shifted_subdomains = a.sum_over_subdomains([&](int k) { return parts_[k].shifted; }),
        .bytes_per_iteration =
            local_bytes() + global_count(a.comm(), static_cast<GlobalIndex>(coarse_->bytes())),
        .stored_bytes = global_count(a.comm(), plan_.budget->used()),
    };
    coarse_->describe(summary);
    return summary;
  }

 private:
  struct Part {
    std::unique_ptr<LocalCorrection<Scalar>> correction;

    Weights<Scalar> weights;  // if kept apart
    bool single = false;
    bool shifted = false;
  };

  /// One for each loop of an iteration.
  struct Arenas {
    Arena schur_complements;
    Arena corrections;
    Arena coarse_bases;
  };

  static NeumannSolution<Scalar> solve_neumann(const NeumannProblem<Scalar>& problem, double error,
                                               Arenas& arenas, Part& part) {
    if constexpr (std::same_as<Scalar, double>) {
      if (problem.part.treatment() == Treatment::single_precision)
        return RoundedNeumann<float>::solve(problem, error, arenas.coarse_bases);
      if (problem.part.treatment() == Treatment::rounded_inverse)
        return RoundedNeumann<double>::solve(problem, error, arenas.coarse_bases);
    }
    const auto solve =
        !problem.part.is_definite()
            ? (problem.part.is_dense() ? DenseGeneralNeumann<Scalar>::solve : GeneralNeumann<Scalar>::solve)
        : problem.part.is_dense() ? DenseNeumann<Scalar>::solve
                                  : SparseNeumann<Scalar>::solve;
    for (const double shift : neumann_shifts) {
      part.shifted = shift > 0;
      if (auto solution = solve(problem, shift)) return std::move(*solution);
    }
    if (!problem.part.is_definite())
      fail<UnsuitableMatrix>("the matrix is singular, even when it is shifted");
    fail<UnsuitableMatrix>("the matrix is indefinite; ", remedy_for_indefinite);
  }

  /// Gives the problem of subdomain k its constraints, and returns its coarse term without the matrix.
  CoarseTerm<Scalar> constrain(NeumannProblem<Scalar>& problem, int k,
                               const PrimalConstraints<Scalar>& constraints,
                               const DenseMatrix<Scalar>& modes) const {
    const Interface& interface = *plan_.interface;
    const NullSpaceRows<Scalar>& null_space = problem.part.null_space();
    CoarseTerm<Scalar> term;
    for (const int c : interface.local(k).classes) {
      // Constraint i of a class takes the global index of its unknown i. There are never more constraints
      // than unknowns.
      for (int i = 0; i < constraints[c].rows(); ++i) {
        term.indices.push_back(interface.classes()[c].indices[i]);
        term.null_space.component.push_back(null_space.component[problem.constraints.cols()]);
      }
      problem.constraints.append(constraints[c]);
    }
    term.null_space.modes = problem.constraints.times(null_space.modes);
    term.smooth_modes = problem.constraints.times(rows_of(modes, problem.part.interface_rows()));
    term.scale = problem.constraint_scales();
    return term;
  }

  void solve_neumann_problems(std::vector<DenseMatrix<Scalar>> modes, InterfaceProduct product,
                              Weighting weighting) {
    const auto& a = schur_->matrix();
    const Interface& interface = *plan_.interface;
    PrimalConstraints<Scalar> constraints(a, interface, plan_.config, modes,
                                          schur_->system().near_kernel() != nullptr, sums_fields());
    InterfaceWeights<Scalar> weights(*schur_, interface, scaling(product), plan_.config.weights);
    if (plan_.is_adaptive()) {
      weights.complete();
      a.for_each_subdomain([&](int k) { schur_->form(k); });
      AdaptiveConstraints<Scalar>::enrich(constraints, *schur_, interface, weights,
                                          plan_.options().primal.adaptive_threshold);
    }
    const double error = rounding_error();
    // FETI-DP iterates on the Neumann problems themselves.
    const bool has_robin = !plan_.hermitian && weighting == Weighting::folded;
    const LocalVectors<double> robin = has_robin ? inflow_terms(a) : LocalVectors<double>();
    Arenas arenas;
    weights.use_each(plan_.neumann, [&](int k) {
      schur_->form(k);
      Part& part = parts_[k];
      NeumannProblem<Scalar> problem{
          .part = schur_->part(k),
          .solver = {plan_.neumann, a.pieces(k), corrects_null_space() ? &modes[k] : nullptr, plan_.definite},
          .weights = weights.of(k),
          .allow_single = plan_.allows_single(),
          .arena = arenas.corrections};
      if (has_robin) problem.robin = robin[k];
      if (weighting == Weighting::apart)
        part.weights = std::exchange(problem.weights, Weights<Scalar>::ones(problem.part.size()));
      terms_[k] = constrain(problem, k, constraints, modes[k]);

      NeumannSolution<Scalar> solution = solve_neumann(problem, error, arenas, part);
      part.correction = std::move(solution.correction);
      part.single = solution.single;
      PackedColumns<Scalar> basis(solution.coarse_basis);
      if (part.single) basis.narrow(&arenas.coarse_bases);
      part.correction->keep_basis(std::move(basis));
      terms_[k].matrix = to_csr_keeping_zeros(plan_.definite ? Dense<Scalar>::mirrored(solution.coarse_matrix)
                                                             : solution.coarse_matrix);
      const std::size_t before = problem.part.stored_bytes();
      schur_->part(k).finish(product, part.single, arenas.schur_complements);
      plan_.budget->charge(
          problem.part.stored_bytes() + part.correction->stored_bytes() + part.correction->basis_bytes(),
          before);
      modes[k] = {};
    });
    schur_->end_set_up();
  }

  /// Collective. By how much mixed precision may disturb the spectrum. A user who names a scaling gets that
  /// method's eigenvalues.
  [[nodiscard]] double rounding_error() const {
    const GlobalIndex entries = schur_->matrix().sum_over_subdomains(
        [&](int k) { return GlobalIndex{schur_->part(k).size()} * schur_->part(k).size() / 2; });
    const bool coarsely = entries > entries_beyond_cache && plan_.options().scaling == Scaling::automatic;
    return coarsely ? coarse_rounding_error : fine_rounding_error;
  }

  /// Collective.
  [[nodiscard]] bool sums_fields() const {
    const BddcOptions& o = plan_.options();
    if (o.primal.fields != FieldAverages::automatic) return o.primal.fields == FieldAverages::sum;
    return plan_.is_rounded() && o.scaling == Scaling::automatic &&
           schur_->system().near_kernel() == nullptr && has_local_difference(schur_->matrix());
  }

  [[nodiscard]] bool corrects_null_space() const {
    return plan_.definite && plan_.options().null_space_correction;
  }

  /// Deluxe weights are cheap where the Schur complements are formed anyway.
  [[nodiscard]] Scaling scaling(InterfaceProduct product) const {
    if (plan_.options().scaling != Scaling::automatic) return plan_.options().scaling;
    const bool sparse =
        schur_->matrix().sum_over_subdomains([&](int k) { return !schur_->part(k).is_dense(); }) > 0;
    const bool deluxe =
        product != InterfaceProduct::lumped && plan_.definite && (!sparse || plan_.is_adaptive());
    return deluxe ? Scaling::coupled_deluxe : Scaling::stiffness;
  }

  Plan plan_;
  std::unique_ptr<SchurSystem<Scalar>> schur_;
  std::vector<Part> parts_;
  GlobalIndex local_bytes_ = 0;
  std::vector<CoarseTerm<Scalar>> terms_;
  std::unique_ptr<CoarseSolver<Scalar>> coarse_;
};

template <ScalarType Scalar>
PartialAssembly<Scalar>::PartialAssembly(const SystemMatrix<Scalar>& system, Plan plan,
                                         InterfaceProduct product, Weighting weighting,
                                         const PartialAssembly* previous)
    : plan_(std::move(plan)), parts_(system.matrix().subdomains()), terms_(parts_.size()) {
  const auto& a = system.matrix();
  const Interface& interface = *plan_.interface;
  std::vector<DenseMatrix<Scalar>> modes = local_smooth_modes(system);
  Elimination<Scalar> how{plan_.dirichlet, plan_.dense_limit(), plan_.definite,
                          plan_.level > 1 || plan_.config.repair};
  if (corrects_null_space()) how.modes = modes;
  const Scaling requested = plan_.options().scaling;
  if (plan_.is_rounded())
    how.frontal = plan_.is_mixed() ? Treatment::single_precision : Treatment::rounded_inverse;
  // Other weights treat the fields apart, and would change with the basis.
  how.mixes_fields =
      (requested == Scaling::automatic || requested == Scaling::coupled_deluxe) && !plan_.config.weights;
  how.budget = plan_.budget;
  if (plan_.config.repair) how.amend = plan_.config.repair(system, interface);
  const bool same = previous != nullptr && previous->plan_.interface == plan_.interface;
  schur_ = std::make_unique<SchurSystem<Scalar>>(
      system, interface,
      same ? previous->schur_->restriction().with(a.team())
           : Restriction(interface.index_maps(), a.comm(), a.team()).in_order_of_use(),
      how, same ? previous->schur_.get() : nullptr);
  solve_neumann_problems(std::move(modes), product, weighting);
  local_bytes_ = a.sum_over_subdomains(
      [&](int k) { return parts_[k].correction->bytes() + 2 * parts_[k].correction->basis_bytes(); });
}

template <ScalarType Scalar>
void PartialAssembly<Scalar>::solve(const Inflow& r, const Outflow& z) {
  const Restriction& restriction = schur_->restriction();
  CoarseSolver<Scalar>& coarse = *coarse_;
  const int columns = count(r.local);
  coarse.set_columns(columns);
  const auto restrict_to_coarse = [&](int k) {
    parts_[k].correction->restrict_to_coarse(parts_of(r.local, k), coarse.parts(k));
  };
  const auto correct_locally = [&](int k) {
    parts_[k].correction->apply_together(parts_of(r.local, k), parts_of(z.local, k));
  };
  const auto correct_and_restrict = [&](int k) {
    for (int c = 0; c < columns; ++c) {
      parts_[k].correction->apply(r.local[c][k].data(), z.local[c][k].data());
      std::copy_n(parts_[k].correction->multipliers(), coarse[k].size(), coarse.parts(k)[c]);
    }
  };

  if (plan_.definite) {
    restriction.template sweep<Scalar>(r, restrict_to_coarse, {});
    coarse.solve_beside(count(parts_), correct_locally);
  } else {
    restriction.template sweep<Scalar>(r, correct_and_restrict, {});
    coarse.solve();
  }
  const auto add_from_coarse = [&](int k) {
    parts_[k].correction->add_from_coarse(coarse.parts(k), parts_of(z.local, k));
  };
  restriction.template sweep<Scalar>({}, add_from_coarse, z);
}

SEPTUM_COMPILED_ONCE(class PartialAssembly);

}  // namespace septum::detail
