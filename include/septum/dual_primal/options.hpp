#pragma once

#include <concepts>

#include <septum/decomposition/interface.hpp>
#include <septum/local/subdomain_solver.hpp>

namespace septum {

/// The kinds of interface class on which the average of each field is continuous. Where the choice would
/// leave two neighbours untied, as with no vertices between them, their common class is made primal too.
struct Primal {
  bool vertices = true;
  bool edges = true;
  bool faces = true;
};

/// How the sharers' values on the interface are averaged.
enum class Scaling {
  /// Coupled deluxe, unless a subdomain is above the dense limit; then stiffness.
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
  LocalSolver local_solver = LocalSolver::automatic;
  Precision precision = Precision::automatic;
  /// A subdomain with at most this many interface unknowns gets dense operators; a larger one keeps sparse
  /// factors, which cost less to set up.
  int dense_limit = 1500;
};

/// A primal space of your own. `constraints(c)` has a column for each of c.indices, and a row for each
/// functional that shall be continuous on c; none is allowed, and dependent rows are dropped. It is called
/// on each rank that shares c, and must give the same answer on all.
template <class P, class Scalar>
concept PrimalSpace = requires(const P& space, const InterfaceClass& c) {
  { space.constraints(c) } -> std::convertible_to<DenseMatrix<Scalar>>;
};

/// A diagonal scaling of your own. `weight(subdomain, index)` is positive; septum divides it by the sum over
/// the sharers. It is called from several threads, for the subdomains of the calling rank.
template <class S>
concept InterfaceScaling = requires(const S& scaling, GlobalIndex subdomain, GlobalIndex index) {
  { scaling.weight(subdomain, index) } -> std::convertible_to<double>;
};

/// What may follow the options of Bddc and Solver, each replacing the choice made there.
template <class Part, class Scalar>
concept BddcPart = PrimalSpace<Part, Scalar> || InterfaceScaling<Part> || SubdomainSolver<Part, Scalar>;

}  // namespace septum
