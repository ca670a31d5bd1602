#pragma once

#include <functional>
#include <vector>

#include <septum/detail/krylov/krylov_api.hpp>
#include <septum/detail/local/back_end.hpp>
#include <septum/dual_primal/options.hpp>
#include <septum/dual_primal/parts.hpp>

namespace septum {
struct FetiDpOptions;
}  // namespace septum

namespace septum::detail {

class Interface;
template <ScalarType Scalar>
class Substructure;

template <class Scalar>
using ConstraintRule = std::function<DenseMatrix<Scalar>(const InterfaceClass&)>;

using WeightRule = std::function<double(GlobalIndex subdomain, GlobalIndex index)>;

/// The options and copies of the user's own parts. A part that was not given is empty.
template <ScalarType Scalar>
struct BddcConfig {
  BddcOptions options;
  ConstraintRule<Scalar> constraints;
  std::vector<GlobalIndex> vertices;
  WeightRule weights;
  BackEnd<Scalar> local_solver;
  BackEnd<Scalar> dirichlet_solver;
  BackEnd<Scalar> neumann_solver;
  BackEnd<Scalar> coarse_solver;
  /// Whether the caller corrects the residual in the full precision, as Precision::mixed needs.
  bool allows_mixed = false;
  /// For subdomain matrices that septum has split off a definite matrix, and that need not be semidefinite:
  /// makes the Amendment for the Schur complements of one set-up.
  std::function<std::function<void(int, Substructure<Scalar>&)>(const SystemMatrix<Scalar>&,
                                                                const Interface&)>
      repair;
  bool has_parts;

  template <class... Parts>
  explicit BddcConfig(const BddcOptions& chosen, const Parts&... parts)
      : options(chosen), has_parts(sizeof...(parts) > 0) {
    (use(parts), ...);
  }

 private:
  template <class Part>
  void use(const Part& part) {
    static_assert(
        BddcPart<Part, Scalar>,
        "what follows the options must be copyable, and have constraints(c) const, weight(subdomain, index) "
        "const, or factorize(a) and solve(x); see BddcPart");
    if constexpr (PrimalSpace<Part, Scalar>) {
      constraints = [part](const InterfaceClass& c) { return DenseMatrix<Scalar>(part.constraints(c)); };
    }
    if constexpr (std::same_as<Part, PrimalVertices>)
      vertices.insert(vertices.end(), part.indices.begin(), part.indices.end());
    if constexpr (InterfaceScaling<Part>) {
      weights = [part](GlobalIndex subdomain, GlobalIndex index) { return part.weight(subdomain, index); };
    }
    if constexpr (SubdomainSolver<Part, Scalar>) {
      local_solver = back_end_of<Scalar>(part);
    } else if constexpr (requires { back_end_of<Scalar>(part.dirichlet_solver); }) {
      dirichlet_solver = back_end_of<Scalar>(part.dirichlet_solver);
    } else if constexpr (requires { back_end_of<Scalar>(part.neumann_solver); }) {
      neumann_solver = back_end_of<Scalar>(part.neumann_solver);
    } else if constexpr (requires { back_end_of<Scalar>(part.coarse_solver); }) {
      coarse_solver = back_end_of<Scalar>(part.coarse_solver);
    }
  }
};

template <ScalarType Scalar>
struct MakeBddc {
  static std::unique_ptr<AbstractPreconditioner<Scalar>> run(const AbstractOperator<Scalar>& a,
                                                             BddcConfig<Scalar> config);
};

template <ScalarType Scalar>
struct MakeFetiDp {
  /// `options` take the place of those in `config`.
  static std::unique_ptr<AbstractSolver<Scalar>> run(const AbstractOperator<Scalar>& a,
                                                     BddcConfig<Scalar> config, const FetiDpOptions& options);
};

}  // namespace septum::detail
