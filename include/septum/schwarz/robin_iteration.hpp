#pragma once

#include <septum/krylov/options.hpp>
#include <septum/local/subdomain_solver.hpp>

namespace septum {

/// How subdomains without overlap come to agree.
enum class InterfaceIteration {
  /// GMRES on the fixed-point equation of the parallel iteration.
  gmres,
  /// Each subdomain uses its neighbours' latest values. Those that do not touch solve at the same time.
  sequential,
  /// All subdomains solve at the same time.
  parallel,
};

struct OptimizedSchwarzOptions {
  InterfaceIteration iteration = InterfaceIteration::gmres;
  KrylovOptions krylov = {};
  /// The share of its update that the parallel iteration takes, in (0, 1]. With 1, floating subdomains swap
  /// constants for ever.
  double relaxation = 0.8;
  /// A direct one.
  LocalSolver local_solver = LocalSolver::automatic;
  /// Without deflation.
  Reuse reuse = {};
};

}  // namespace septum
