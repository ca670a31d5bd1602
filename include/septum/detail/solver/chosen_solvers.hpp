#pragma once

#include <memory>
#include <utility>

#include <septum/detail/solver/method_choice.hpp>
#include <septum/detail/solver/method_engine.hpp>

// What Solver and the adapters for other libraries are built on.
namespace septum::detail {

inline bool runs_cg_if_it_can(const SolverOptions& options) {
  return options.krylov_method == KrylovMethod::automatic || options.krylov_method == KrylovMethod::cg;
}

/// Options for BDDC ask for BDDC. A tolerance in the preconditioned norm is never interrupted, so a multigrid
/// that is slow could not give way.
inline bool leaves_room_for_multigrid(const SolverOptions& options) {
  return options.bddc == BddcOptions() && options.krylov.norm == Norm::true_residual;
}

/// The configuration for an iteration of septum's own.
template <ScalarType Scalar>
BddcConfig<Scalar> for_solver(BddcConfig<Scalar> config, const SolverOptions& options) {
  // A tolerance in the preconditioned norm is defined by the method itself, which is then not rounded
  // unasked.
  if (config.options.precision == Precision::automatic && options.krylov.norm == Norm::preconditioned)
    config.options.precision = Precision::single;
  config.allows_mixed = runs_cg_if_it_can(options);
  return config;
}

inline int solves_for_multigrid(const SolverOptions& options) {
  if (!leaves_room_for_multigrid(options)) return 0;
  return options.expected_solves > 0 ? options.expected_solves : assumed_solves;
}

/// BDDC, unless the user has said nothing about it and the matrix is of a special kind or so few solves are
/// expected that multigrid is the faster.
template <ScalarType Scalar>
std::unique_ptr<AbstractSolver<Scalar>> MakeBddcSolver<Scalar>::run(const AbstractOperator<Scalar>& a,
                                                                    BddcConfig<Scalar> config,
                                                                    const SolverOptions& options) {
  const bool needs_bddc = config.has_parts || !leaves_room_for_multigrid(options);
  const MethodRequest<Scalar> request{for_solver(std::move(config), options),
                                      {},
                                      InterfaceProduct::schur,
                                      solves_for_multigrid(options),
                                      options.krylov_method};
  const auto bddc = [request](const SystemMatrix<Scalar>& system) {
    return TunedBddc<Scalar>::make(system, {system.matrix(), request.bddc}, request.product);
  };
  return std::make_unique<MethodEngine<Scalar>>(
      a.system(), options, [&](const SystemMatrix<Scalar>& system) -> typename Method<Scalar>::Pointer {
        if (auto special = MethodChoice<Scalar>::for_subdomains_of_a_kind(system, request); special.method)
          return std::make_unique<MethodChoice<Scalar>>(system, request, std::move(special));
        typename Method<Scalar>::Pointer multigrid;
        if (options.expected_solves > 0 && system.matrix().global_size() > min_multigrid_unknowns &&
            !on_any_rank(system.comm(), needs_bddc) && may_be_definite(system)) {
          multigrid = MultigridMethod<Scalar>::if_faster(
              system, {options.expected_solves, runs_cg_if_it_can(options), bddc});
        }
        return multigrid ? std::move(multigrid) : bddc(system);
      });
}

template <ScalarType Scalar>
std::unique_ptr<AbstractSolver<Scalar>> MakeChosenSolver<Scalar>::run(const AbstractOperator<Scalar>& a,
                                                                      const SolverOptions& options) {
  const MethodRequest<Scalar> request{for_solver(BddcConfig<Scalar>(options.bddc), options), options.schwarz,
                                      InterfaceProduct::schur, solves_for_multigrid(options),
                                      options.krylov_method};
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
