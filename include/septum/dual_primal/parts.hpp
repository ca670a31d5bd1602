#pragma once

#include <concepts>
#include <vector>

#include <septum/decomposition/interface.hpp>
#include <septum/local/subdomain_solver.hpp>

// What may follow the options of Bddc, FetiDp and Solver, in any order. septum keeps a copy for `refresh`.
namespace septum {

/// A primal space of your own. `constraints(c)` has a column for each of c.indices, and a row for each
/// functional that shall be continuous on c; none is allowed, and dependent rows are dropped. It is called
/// on each rank that shares c, and must give the same answer on all.
template <class P, class Scalar>
concept PrimalSpace = std::copy_constructible<P> && requires(const P& space, const InterfaceClass& c) {
  { space.constraints(c) } -> std::convertible_to<DenseMatrix<Scalar>>;
};

/// Unknowns that shall be continuous, on top of any primal space. Any rank may name any index; those in the
/// interior of a subdomain need nothing.
struct PrimalVertices {
  std::vector<GlobalIndex> indices;
};

/// A diagonal scaling of your own. `weight(subdomain, index)` is positive; septum divides it by the sum over
/// the sharers. It is called from several threads, for the subdomains of the calling rank.
template <class S>
concept InterfaceScaling =
    std::copy_constructible<S> && requires(const S& scaling, GlobalIndex subdomain, GlobalIndex index) {
      { scaling.weight(subdomain, index) } -> std::convertible_to<double>;
    };

/// Your SubdomainSolver, for the interiors alone.
template <class S>
struct ForDirichlet {
  S dirichlet_solver;
};

/// Your SubdomainSolver, for the whole subdomain matrices alone.
template <class S>
struct ForNeumann {
  S neumann_solver;
};

/// Your SubdomainSolver, for the coarse problem alone.
template <class S>
struct ForCoarse {
  S coarse_solver;
};

template <class S>
ForDirichlet(S) -> ForDirichlet<S>;
template <class S>
ForNeumann(S) -> ForNeumann<S>;
template <class S>
ForCoarse(S) -> ForCoarse<S>;

/// Each replaces the choice that the options make.
template <class Part, class Scalar>
concept BddcPart =
    PrimalSpace<Part, Scalar> || std::same_as<Part, PrimalVertices> || InterfaceScaling<Part> ||
    SubdomainSolver<Part, Scalar> || SubdomainSolver<decltype(Part::dirichlet_solver), Scalar> ||
    SubdomainSolver<decltype(Part::neumann_solver), Scalar> ||
    SubdomainSolver<decltype(Part::coarse_solver), Scalar>;

}  // namespace septum
