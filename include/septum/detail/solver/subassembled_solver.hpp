#pragma once

#include <memory>
#include <utility>

#include <septum/detail/solver/method_engine.hpp>
#include <septum/detail/solver/multigrid_method.hpp>
#include <septum/detail/solver/tuned_bddc.hpp>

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

/// BDDC, unless the user has said nothing about it and expects so few solves that multigrid is the faster.
template <ScalarType Scalar>
std::unique_ptr<AbstractSolver<Scalar>> MakeBddcSolver<Scalar>::run(const AbstractOperator<Scalar>& a,
                                                                    BddcConfig<Scalar> config,
                                                                    const SolverOptions& options) {
  const bool needs_bddc = config.has_parts || !leaves_room_for_multigrid(options);
  const auto bddc = [config = for_solver(std::move(config), options)](const SystemMatrix<Scalar>& system) {
    return TunedBddc<Scalar>::make(system, {system.matrix(), config}, InterfaceProduct::schur);
  };
  return std::make_unique<MethodEngine<Scalar>>(a.system(), options, [&](const SystemMatrix<Scalar>& system) {
    typename Method<Scalar>::Pointer multigrid;
    if (options.expected_solves > 0 && system.matrix().global_size() > min_multigrid_unknowns &&
        !on_any_rank(system.comm(), needs_bddc) && may_be_definite(system)) {
      multigrid = MultigridMethod<Scalar>::if_faster(
          system, {options.expected_solves, runs_cg_if_it_can(options), bddc});
    }
    return multigrid ? std::move(multigrid) : bddc(system);
  });
}

}  // namespace septum::detail
