#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <string>
#include <utility>

#include <septum/detail/solver/simple_methods.hpp>
#include <septum/detail/solver/split_bddc.hpp>
#include <septum/detail/solver/subassembled_solver.hpp>
#include <septum/detail/splitting/fill.hpp>

namespace septum::detail {

/// What the user has said about a method that septum chooses.
template <ScalarType Scalar>
struct MethodRequest {
  BddcConfig<Scalar> bddc;
  SchwarzOptions schwarz;
  InterfaceProduct product;
  /// The solves that multigrid is judged by, or 0 if the options rule it out.
  int solves;
  /// A stationary iteration needs eigenvalues below 2, which only Schwarz gives.
  bool is_stationary = false;
};

inline int solves_for_multigrid(const SolverOptions& options) {
  if (!leaves_room_for_multigrid(options)) return 0;
  return options.expected_solves > 0 ? options.expected_solves : assumed_solves;
}

/// The fastest method for a matrix, chosen from what is cheap to measure. For an assembled one that may be
/// positive definite, it is the first of these that applies:
///
///  1. the diagonal, if a trial converges with it;
///  2. multigrid, if it takes the least time for the expected solves;
///  3. a direct solve, if the factor is sparse;
///  4. BDDC, if the graph has small separators and the split matrix can be repaired;
///  5. Schwarz.
///
/// A method that disappoints gives way to the next, and in the end to a direct solve that is affordable.
template <ScalarType Scalar>
class MethodChoice final : public WrappedMethod<Scalar> {
 public:
  using typename Method<Scalar>::Pointer;
  using System = SystemMatrix<Scalar>;
  using Request = MethodRequest<Scalar>;

  /// `given` is the only one that is open to the request and the matrix.
  enum class Kind { given, diagonal, multigrid, direct, bddc, schwarz };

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
        if (kind_ != Kind::bddc && kind_ != Kind::multigrid) throw;
      }
    }
    return make(system, request_);
  }

  [[nodiscard]] int patience() const override {
    if (kind_ == Kind::multigrid) return this->inner().patience();
    return kind_ == Kind::diagonal  ? diagonal_patience
           : kind_ == Kind::bddc    ? bddc_patience
           : kind_ == Kind::schwarz ? schwarz_patience
                                    : 0;
  }

  [[nodiscard]] Pointer stronger(const Setback& setback) const override {
    Choice next = after(setback);
    return next.method ? std::make_unique<MethodChoice>(system_, request_, std::move(next)) : nullptr;
  }

 private:
  static Choice schwarz(const System& system, const SchwarzOptions& options, Kind kind, std::string reason) {
    return {kind, std::make_unique<SchwarzMethod<Scalar>>(system, options), std::move(reason)};
  }

  static Choice direct(const System& system, std::string reason) {
    return schwarz(system, {.subdomains = 1, .precision = Precision::full}, Kind::direct, std::move(reason));
  }

  static Choice for_assembled(const System& system, const Request& request) {
    const auto& a = system.matrix();
    const auto given = [&](const char* reason) {
      return schwarz(system, request.schwarz, Kind::given, reason);
    };
    if (on_any_rank(a.comm(), request.schwarz != SchwarzOptions()) || request.is_stationary) return given("");
    if (a.global_size() <= max_direct_unknowns) return given("the matrix is small enough for sparse factors");
    if (!a.is_hermitian()) return given("the matrix is not symmetric");
    if (!may_be_definite(system)) return given("the diagonal shows that the matrix is indefinite");

    auto diagonal = std::make_unique<DiagonalMethod<Scalar>>(system);
    const auto trial = [&](int steps, double reduction) {
      return probe<Scalar>(
          system, [&](auto r, auto z) { diagonal->apply(r, z); }, steps, reduction);
    };
    const double first_share = double{first_diagonal_iterations} / max_diagonal_iterations;
    if (trial(first_diagonal_iterations, std::pow(trial_reduction, first_share)).converged) {
      if (const Report report = trial(max_diagonal_iterations, trial_reduction); report.converged) {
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
    if (shape.is_expander) return schwarz(system, {}, Kind::schwarz, "the graph has no small separators");
    if (shape.is_scattered) {
      return schwarz(
          system, {}, Kind::schwarz,
          "most rows of a rank are coupled to other ranks; partition the mesh before numbering it");
    }
    try {
      return {Kind::bddc,
              SplitBddc<Scalar>::make(system, std::make_shared<const Splitting<Scalar>>(a, shape),
                                      request.bddc, request.product),
              "the matrix is symmetric with a positive diagonal, and its graph has small separators"};
    } catch (const Error&) {
      return schwarz(system, {}, Kind::schwarz, "no splitting of the matrix suits BDDC and its options");
    }
  }

  static Choice for_subdomains(const System& system, const Request& request) {
    const auto& a = system.matrix();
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
    if (has_failed && (kind_ == Kind::diagonal || kind_ == Kind::multigrid || kind_ == Kind::bddc))
      return schwarz(system_, {}, Kind::schwarz, "the matrix proved not to be positive definite");
    if (!setback.is_slow()) return {};
    if (kind_ == Kind::diagonal) return beyond_diagonal(system_, request_, GraphShape(a));
    if (kind_ == Kind::multigrid) {
      Choice next = beyond_multigrid(system_, request_, GraphShape(a));
      next.reason = "multigrid converged slowly; " + next.reason;
      return next;
    }
    if (a.comm().size() > 1 || !factor_entries(NodeCouplings(a, 0), affordable(request_))) return {};
    return direct(system_, message(kind_ == Kind::bddc ? "BDDC" : "Schwarz",
                                   " converged slowly, and the factor fits into the memory"));
  }

  System system_;
  Request request_;
  Kind kind_;
  std::string reason_;
};

template <ScalarType Scalar>
std::unique_ptr<AbstractSolver<Scalar>> MakeChosenSolver<Scalar>::run(const AbstractOperator<Scalar>& a,
                                                                      const SolverOptions& options) {
  const MethodRequest<Scalar> request{for_solver(BddcConfig<Scalar>(options.bddc), options), options.schwarz,
                                      InterfaceProduct::schur, solves_for_multigrid(options),
                                      options.krylov_method == KrylovMethod::stationary};
  return std::make_unique<MethodEngine<Scalar>>(a.system(), options, [&](const SystemMatrix<Scalar>& system) {
    return MethodChoice<Scalar>::make(system, request);
  });
}

/// Another library's GMRES would take the rounding errors of mixed precision for progress, so that is off.
template <ScalarType Scalar>
std::unique_ptr<AbstractPreconditioner<Scalar>> MakeChosenPreconditioner<Scalar>::run(
    const AbstractOperator<Scalar>& a, const BddcOptions& bddc, const SchwarzOptions& schwarz) {
  const MethodRequest<Scalar> request{BddcConfig<Scalar>(bddc), schwarz, InterfaceProduct::none,
                                      solves_for_multigrid({.bddc = bddc})};
  return std::make_unique<PreconditionerOf<Scalar, HeldMethod<Scalar>>>(
      a.system(), Units::equilibrated, [&](const SystemMatrix<Scalar>& system) {
        return HeldMethod<Scalar>{MethodChoice<Scalar>::make(system, request)};
      });
}

}  // namespace septum::detail
