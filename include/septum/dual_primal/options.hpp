#pragma once

#include <cstdint>

#include <septum/local/subdomain_solver.hpp>

namespace septum {

/// Which averages are continuous where there are several fields.
enum class FieldAverages {
  /// `sum` in mixed precision with the automatic scaling, if there are two fields whose difference dies out
  /// within a few nodes, as the heart's membrane voltage does; else `each`.
  automatic,
  each,
  /// One average of all fields together.
  sum,
};

/// The kinds of interface class on which the average of each field is continuous; or, if the operator has a
/// near-kernel, the product with each of its vectors. Where the choice would leave two neighbours untied, as
/// with no vertices between them, their common class is made primal too.
struct Primal {
  bool vertices = true;
  bool edges = true;
  bool faces = true;
  /// Adds constraints from eigenproblems on the classes, so that the condition number is about this at most,
  /// whatever the coefficients. At least 1; 10 is a good start, and 0 adds none.
  double adaptive_threshold = 0;
  FieldAverages fields = FieldAverages::automatic;

  bool operator==(const Primal&) const = default;
};

/// How the sharers' values on the interface are averaged.
enum class Scaling {
  /// Coupled deluxe if all subdomains are dense or the constraints adaptive; else stiffness.
  automatic,
  /// Equal weights. Needs coefficients without large jumps between subdomains.
  multiplicity,
  /// Rho scaling: weights from Subdomain::coefficients.
  coefficient,
  /// Weights from the diagonals of the subdomain matrices.
  stiffness,
  /// Matrix weights from the subdomains' Schur complements, on each field of each class, as in PETSc.
  deluxe,
  /// The same on all fields of a class together. Better where the fields are strongly coupled.
  coupled_deluxe,
};

struct BddcOptions {
  Primal primal = {};
  Scaling scaling = Scaling::automatic;
  /// For all three kinds of problem, but an inexact one not for the coarse problem.
  LocalSolver local_solver = LocalSolver::automatic;
  Precision precision = Precision::automatic;
  /// A subdomain with at most this many interface unknowns gets dense operators; a larger one keeps sparse
  /// factors, which cost less to set up. Mixed precision allows twice as many.
  int dense_limit = 1500;
  /// In place of local_solver: on the interiors, on the whole subdomains, and on the coarse problem.
  LocalSolver dirichlet_solver = LocalSolver::automatic;
  LocalSolver neumann_solver = LocalSolver::automatic;
  LocalSolver coarse_solver = LocalSolver::automatic;
  /// Makes inexact subdomain solvers exact on the near-kernel, or else on each field's constant.
  bool null_space_correction = true;
  /// 2 solves the coarse problem on one rank; more apply BDDC to it in turn, spread over the ranks. 0 adds a
  /// level wherever the coarse solve would take twice as long as all the rest.
  int levels = 0;
  /// About how many subdomains make one of the next level. 0 chooses 8 to 64.
  int coarsening = 0;
  /// The bytes that this rank's factors and dense operators may take, or 0 for no limit. The fastest form
  /// that fits is chosen: dense, then sparse factors, then incomplete ones.
  std::int64_t memory_budget = 0;

  bool operator==(const BddcOptions&) const = default;
};

}  // namespace septum
