#pragma once

#include <septum/krylov/options.hpp>
#include <septum/local/subdomain_solver.hpp>

namespace septum {

/// p, p1, p2 and p3 are the preconditioners of Pennacchio and Simoncini, for two dimensions. Each treats the
/// edges apart from the vertices.
enum class MortarMethod {
  /// With the average over each side as primal constraint. It needs the fewest iterations.
  bddc,
  /// The diagonal blocks of the Schur complement.
  p1,
  /// On each edge, alpha times the square root of the one-dimensional Laplacian.
  p2,
  /// As p2, with the vertex block from coarse auxiliary grids.
  p3,
  /// The whole edge block of the Schur complement, which one rank factorizes. The others approximate it.
  p,
};

struct MortarSolverOptions {
  MortarMethod method = MortarMethod::bddc;
  /// For p2 and p3. 0 takes along + 2 across from MortarSubdomain::conductivities, and where those are
  /// unknown, twice the matrices' mean diagonal entry on the edge.
  double alpha = 0;
  KrylovOptions krylov = {};
  /// The rest are as in BddcOptions and SolverOptions.
  LocalSolver local_solver = LocalSolver::automatic;
  Precision precision = Precision::automatic;
  int dense_limit = 1500;
  KrylovMethod krylov_method = KrylovMethod::automatic;
  Reuse reuse = {};
  int levels = 0;
};

}  // namespace septum
