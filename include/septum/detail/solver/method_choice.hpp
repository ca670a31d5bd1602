#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

#include <septum/detail/solver/last_resort.hpp>
#include <septum/detail/solver/nonsymmetric_methods.hpp>
#include <septum/detail/solver/saddle_method.hpp>
#include <septum/detail/solver/split_bddc.hpp>

namespace septum::detail {

/// What the user has said about a method that septum chooses.
template <ScalarType Scalar>
struct MethodRequest {
  BddcConfig<Scalar> bddc;
  SchwarzOptions schwarz;
  InterfaceProduct product;
  /// The solves that multigrid is judged by, or 0 if the options rule it out.
  int solves;
  KrylovMethod iteration = KrylovMethod::automatic;
  /// Whether the method serves a block of another one, whose own blocks are not sought.
  bool is_inner = false;
};

/// The fastest method for a matrix, chosen from what is cheap to measure. For an assembled one that may be
/// positive definite, it is the first of these that applies:
///
///  1. auxiliary spaces, if there is a discrete gradient;
///  2. the diagonal, if a trial converges with it;
///  3. multigrid, if it takes the least time for the expected solves;
///  4. a direct solve, if the factor is sparse;
///  5. BDDC, if the graph has small separators and the split matrix can be repaired;
///  6. Schwarz.
///
/// Other matrices get the method of their kind, if they are of one: a saddle point, complex symmetric with
/// definite parts, or convection. A method that disappoints gives way to the next, and in the end to
/// LastResort.
template <ScalarType Scalar>
class MethodChoice final : public WrappedMethod<Scalar> {
 public:
  using typename Method<Scalar>::Pointer;
  using System = SystemMatrix<Scalar>;
  using Request = MethodRequest<Scalar>;

  /// `given` is the only one that is open to the request and the matrix.
  enum class Kind { given, diagonal, multigrid, direct, bddc, of_its_kind, last_resort };

  struct Choice {
    Kind kind;
    Pointer method;
    std::string reason;
  };

  static Pointer make(const System& system, const Request& request) {
    const bool assembled = system.matrix().form() == Form::assembled;
    return std::make_unique<MethodChoice>(
        system, request, assembled ? for_assembled(system, request) : for_subdomains(system, request));
  }

  MethodChoice(System system, Request request, Choice choice)
      : WrappedMethod<Scalar>(std::move(choice.method)),
        system_(std::move(system)),
        request_(std::move(request)),
        kind_(choice.kind),
        reason_(std::move(choice.reason)) {}

  [[nodiscard]] Summary summary() const override {
    Summary summary = this->inner().summary();
    summary.reason = reason_ + (reason_.empty() || summary.reason.empty() ? "" : "; ") + summary.reason;
    return summary;
  }

  /// The choice stands unless the values rule it out. That of the diagonal rests on them alone.
  [[nodiscard]] Pointer refreshed(const System& system) const override {
    const bool same_fields =
        !on_any_rank(system.comm(), system.matrix().fields() != system_.matrix().fields());
    if (same_fields && kind_ != Kind::diagonal && may_be_definite(system) == may_be_definite(system_)) {
      try {
        return std::make_unique<MethodChoice>(system, request_,
                                              Choice{kind_, this->inner().refreshed(system), reason_});
      } catch (const UnsuitableMatrix&) {
        if (kind_ == Kind::given || kind_ == Kind::direct) throw;
      }
    }
    return make(system, request_);
  }

  [[nodiscard]] int patience() const override {
    if (kind_ == Kind::given) return 0;
    return kind_ == Kind::diagonal ? diagonal_patience
           : kind_ == Kind::bddc   ? bddc_patience
                                   : this->inner().patience();
  }

  [[nodiscard]] Pointer stronger(const Setback& setback) const override {
    Choice next = after(setback);
    if (!next.method && next.kind == Kind::last_resort) cause_ = direct_solve_does_not_fit;
    return next.method ? std::make_unique<MethodChoice>(system_, request_, std::move(next)) : nullptr;
  }

  [[nodiscard]] std::string_view cause_of_failure() const override {
    return cause_.empty() ? this->inner().cause_of_failure() : cause_;
  }

  /// Without a method, if the matrix is of no special kind, or the method of its kind fails on it.
  static Choice of_its_kind(const System& system, const Request& request) {
    const auto& a = system.matrix();
    const bool needs_symmetry =
        request.iteration == KrylovMethod::minres || request.iteration == KrylovMethod::cg;
    Request inner = request;
    inner.product = InterfaceProduct::none;
    inner.is_inner = true;
    inner.solves = static_cast<int>(
        std::min<GlobalIndex>(inner_solves_per_solve * request.solves, std::numeric_limits<int>::max()));
    const MethodChooser<Scalar> choose = [inner](const System& block) { return make(block, inner); };
    try {
      if (may_be_definite(system)) {
        if (!system.declared().gradient) return {};
        return {Kind::multigrid,
                MultigridMethod<Scalar>::with_auxiliary_spaces(system,
                                                               {assumed_solves, request.bddc.allows_mixed}),
                ""};
      }
      if (Waves(system).exist()) return last_resort(system, request, "the matrix has waves");
      if (!request.is_inner && request.iteration != KrylovMethod::cg &&
          Multipliers<Scalar>(system.posed().matrix()).total() > 0)
        return {Kind::of_its_kind,
                SaddleMethod<Scalar>::make(
                    system, needs_symmetry ? BlockForm::diagonal : BlockForm::triangular, choose),
                ""};
      if (a.is_hermitian() || needs_symmetry) return {};
      if (Pointer companion = CompanionMethod<Scalar>::if_suitable(system, choose))
        return {Kind::of_its_kind, std::move(companion),
                "the matrix is complex symmetric, and is preconditioned like the sum of its parts"};
      if (FlowMethod<Scalar>::suits(system))
        return {Kind::of_its_kind, std::make_unique<FlowMethod<Scalar>>(system),
                "the matrix is not symmetric, and has the diagonal of convection and diffusion"};
    } catch (const UnsuitableMatrix&) {
      // The general methods take it, or show what is wrong with it.
    }
    return {};
  }

  /// A small system is left to BDDC, unless its diagonal has zeros, which make the interiors singular.
  static Choice for_subdomains_of_a_kind(const System& system, const Request& request) {
    const auto& a = system.matrix();
    const bool has_zeros = std::ranges::any_of(sequence(a.owned_size()), [&](int i) {
      return a.assembled_diagonal()[i] == 0 && a.row_sizes()[i] > 0;
    });
    const bool asks_for_bddc = request.bddc.has_parts || request.solves == 0;
    if (on_any_rank(a.comm(), asks_for_bddc) || request.iteration == KrylovMethod::stationary) return {};
    if (a.global_size() <= min_multigrid_unknowns && !on_any_rank(a.comm(), has_zeros)) return {};
    has_hermitian_terms(a);  // refuses a matrix of which one triangle is stored
    return of_its_kind(system, request);
  }

 private:
  static Choice last_resort(const System& system, const Request& request, std::string reason,
                            Resort first = Resort::schwarz) {
    return {Kind::last_resort,
            LastResort<Scalar>::from(first, system, {affordable(request), may_be_definite(system)}),
            std::move(reason)};
  }

  static Choice schwarz(const System& system, const SchwarzOptions& options, Kind kind, std::string reason) {
    return {kind, std::make_unique<SchwarzMethod<Scalar>>(system, options), std::move(reason)};
  }

  static Choice direct(const System& system, std::string reason) {
    return schwarz(system, {.subdomains = 1, .precision = Precision::full}, Kind::direct, std::move(reason));
  }

  static Choice for_assembled(const System& system, const Request& request) {
    const auto& a = system.matrix();
    // A stationary iteration needs eigenvalues below 2, which only Schwarz gives.
    if (on_any_rank(a.comm(), request.schwarz != SchwarzOptions()) ||
        request.iteration == KrylovMethod::stationary)
      return schwarz(system, request.schwarz, Kind::given, "");
    const bool needs_blocks =
        request.iteration == KrylovMethod::minres && system.posed().equilibration().indefinite;
    if (a.global_size() <= max_direct_unknowns && !needs_blocks)
      return last_resort(system, request, "the matrix is small enough for sparse factors");
    if (Choice special = of_its_kind(system, request); special.method) return special;
    if (!a.is_hermitian()) return last_resort(system, request, "the matrix is not symmetric");
    if (!may_be_definite(system))
      return last_resort(system, request, "the diagonal shows that the matrix is indefinite");

    auto diagonal = std::make_unique<DiagonalMethod<Scalar>>(system);
    const auto trial = [&](int steps, double reduction) {
      return probe<Scalar>(
          system, [&](auto r, auto z) { diagonal->apply(r, z); }, steps, reduction);
    };
    const double first_share = double{first_diagonal_iterations} / max_diagonal_iterations;
    if (trial(first_diagonal_iterations, std::pow(trial_reduction, first_share)).converged) {
      if (const Report report = trial(
              request.is_inner ? max_inner_diagonal_iterations : max_diagonal_iterations, trial_reduction);
          report.converged) {
        return {Kind::diagonal, std::move(diagonal),
                message("the matrix is so well conditioned that a trial took ", report.iterations,
                        " iterations")};
      }
    }
    const GraphShape shape(a);
    if (shape.is_expander && trial(max_diagonal_iterations, diagonal_reduction_without_separators).converged)
      return {Kind::diagonal, std::move(diagonal),
              "the graph has no small separators, and the diagonal does well"};
    return beyond_diagonal(system, request, shape);
  }

  static Choice beyond_diagonal(const System& system, const Request& request, const GraphShape& shape) {
    if (!on_any_rank(system.comm(), request.solves == 0) && !shape.is_expander && !shape.is_scattered) {
      if (Pointer multigrid =
              MultigridMethod<Scalar>::if_faster(system, {request.solves, request.bddc.allows_mixed}))
        return {Kind::multigrid, std::move(multigrid), ""};
    }
    return beyond_multigrid(system, request, shape);
  }

  static Choice beyond_multigrid(const System& system, const Request& request, const GraphShape& shape) {
    const auto& a = system.matrix();
    const auto unknowns = static_cast<double>(a.global_size());
    if (a.comm().size() == 1 && shape.dissection_fill() * a.fields().count() < max_fast_fill) {
      if (const auto entries =
              factor_entries(shape.graph, std::min(max_fast_fill * unknowns, affordable(request))))
        return direct(system,
                      message("the factor has only ", std::lround(*entries / unknowns), " entries a row"));
    }
    if (shape.is_expander) return last_resort(system, request, "the graph has no small separators");
    if (shape.is_scattered) {
      return last_resort(
          system, request,
          "most rows of a rank are coupled to other ranks; partition the mesh before numbering it");
    }
    try {
      return {Kind::bddc,
              SplitBddc<Scalar>::make(system, std::make_shared<const Splitting<Scalar>>(a, shape),
                                      request.bddc, request.product),
              "the matrix is symmetric with a positive diagonal, and its graph has small separators"};
    } catch (const Error&) {
      return last_resort(system, request, "no splitting of the matrix suits BDDC and its options");
    }
  }

  static Choice for_subdomains(const System& system, const Request& request) {
    const auto& a = system.matrix();
    if (Choice special = for_subdomains_of_a_kind(system, request); special.method) return special;
    const DualPrimalPlan<Scalar> plan(a, request.bddc);
    const bool is_open = plan.leaves_constraints_open() && plan.dense_limit() > 0;
    if (!on_any_rank(a.comm(), !is_open) &&
        a.sum_over_subdomains([&](int k) { return Splitting<Scalar>::is_large(a, k); }) > 0) {
      try {
        return {Kind::bddc,
                SplitBddc<Scalar>::make(system, std::make_shared<const Splitting<Scalar>>(a), request.bddc,
                                        request.product),
                "the subdomains were cut into smaller ones, which solve faster"};
      } catch (const UnsuitableMatrix&) {
        // The subdomains serve as they are, or show what is wrong with them.
      }
    }
    return {Kind::given, TunedBddc<Scalar>::make(system, plan, request.product), ""};
  }

  /// The entries that a factor may have.
  static double affordable(const Request& request) {
    const auto budget = static_cast<double>(request.bddc.options.memory_budget);
    return budget > 0 ? budget / (factor_copies * sizeof(Scalar)) : max_affordable_entries;
  }

  /// Without a method, if none is stronger.
  [[nodiscard]] Choice after(const Setback& setback) const {
    const auto& a = system_.matrix();
    bool has_failed =
        setback.is_indefinite() || setback.status == Status::diverged || setback.status == Status::breakdown;
    try {
      if (Pointer same_kind = this->inner().stronger(setback)) return {kind_, std::move(same_kind), reason_};
    } catch (const UnsuitableMatrix&) {
      has_failed = true;
    }
    const bool is_for_definite = kind_ == Kind::diagonal || kind_ == Kind::multigrid || kind_ == Kind::bddc;
    if (has_failed && is_for_definite) {
      return {Kind::last_resort,
              LastResort<Scalar>::from(Resort::schwarz, system_, {affordable(request_), false}),
              "the matrix proved not to be positive definite"};
    }
    // MINRES can use nothing of the last resort, which is indefinite or not symmetric.
    if (kind_ == Kind::of_its_kind && request_.iteration != KrylovMethod::minres &&
        setback.calls_for_another_method<Scalar>()) {
      // Subdomains cut a saddle point's constraints, and leave its factors no better than the blocks were.
      const bool is_saddle = system_.posed().equilibration().indefinite;
      return last_resort(system_, request_, "the method for the matrix's kind converged slowly",
                         is_saddle ? Resort::direct : Resort::schwarz);
    }
    if (!setback.is_slow() || !is_for_definite) return {};
    if (kind_ == Kind::bddc) return last_resort(system_, request_, "BDDC converged slowly", Resort::direct);
    if (a.form() == Form::subassembled)
      return {Kind::given, TunedBddc<Scalar>::make(system_, {a, request_.bddc}, request_.product),
              "multigrid converged slowly"};
    if (kind_ == Kind::diagonal) return beyond_diagonal(system_, request_, GraphShape(a));
    Choice next = beyond_multigrid(system_, request_, GraphShape(a));
    next.reason = "multigrid converged slowly; " + next.reason;
    return next;
  }

  System system_;
  Request request_;
  Kind kind_;
  std::string reason_;
  mutable std::string_view cause_;
};

}  // namespace septum::detail
