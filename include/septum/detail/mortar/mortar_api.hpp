#pragma once

#include <array>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/krylov/krylov_api.hpp>
#include <septum/detail/mortar/thresholds.hpp>
#include <septum/mortar/solver_options.hpp>
#include <septum/mortar/subdomain.hpp>

// What MortarOperator and MortarSolver see of their implementation.
namespace septum::detail {

/// A MultiplierSpace with its type erased.
using MultiplierRule = std::function<DenseMatrix<double>(const DenseMatrix<double>& mass)>;

/// All of a MortarSubdomain that a refresh must leave as it is, except the pattern of the matrix.
struct SubdomainGeometry {
  DenseMatrix<double> coordinates;
  std::vector<MortarSide> sides;
  std::vector<int> dirichlet;
};

/// What a refresh replaces.
template <ScalarType Scalar>
struct SubdomainValues {
  CsrMatrix<Scalar> matrix;
  std::array<double, 2> conductivities = {};
};

/// This rank's subdomains in septum's own format.
template <ScalarType Scalar>
struct MortarParts {
  std::vector<SubdomainValues<Scalar>> values;
  std::vector<SubdomainGeometry> geometry;

  /// Collective. Empties `parts`.
  template <SparseMatrixType Matrix>
  MortarParts(std::vector<MortarSubdomain<Matrix>>& parts, const Team& team, const Comm& comm)
      : values(parts.size()), geometry(parts.size()) {
    for_each_numbered(comm, team, count(parts), rank_offsets(comm, count(parts))[comm.rank()], [&](int k) {
      MortarSubdomain<Matrix>& part = parts[k];
      values[k] = {to_csr(part.matrix), part.conductivities};
      geometry[k] = {std::move(part.coordinates), std::move(part.sides), std::move(part.dirichlet)};
    });
    parts.clear();
  }
};

/// MortarTerms, which implements and describes these members, without its definition.
template <ScalarType Scalar>
class AbstractMortarTerms {
 public:
  using ConstView = std::span<const Scalar>;
  using Operator = AbstractOperator<Scalar>;
  using Rows = Eigen::SparseMatrix<Scalar, Eigen::RowMajor>;
  using WithOperator = std::pair<std::shared_ptr<const AbstractMortarTerms>, std::unique_ptr<Operator>>;

  virtual ~AbstractMortarTerms() = default;
  [[nodiscard]] virtual WithOperator regrid(const Operator& a, MortarParts<Scalar> parts) const = 0;
  [[nodiscard]] virtual std::unique_ptr<Operator> make_operator() const = 0;
  [[nodiscard]] virtual std::shared_ptr<const AbstractMortarTerms> refresh(
      Operator& a, MortarParts<Scalar> parts) const = 0;
  [[nodiscard]] virtual MortarRole role(int k, int side) const = 0;
  [[nodiscard]] virtual std::vector<Vector<Scalar>> distribute(const Operator& a, ConstView x) const = 0;
  [[nodiscard]] virtual Vector<Scalar> assemble(const Operator& a,
                                                const std::vector<ConstView>& loads) const = 0;
  [[nodiscard]] virtual Rows constraint_matrix() const = 0;
  [[nodiscard]] virtual Rows switching_matrix(const Operator& a) const = 0;
};

template <ScalarType Scalar>
using SharedMortarTerms = std::shared_ptr<const AbstractMortarTerms<Scalar>>;

/// Collective. Checks the options, and returns the threads that they ask for.
Team checked_mortar_team(const MortarOperatorOptions& options, const Communicator auto& comm) {
  if (!same_on_all_ranks(comm, options.master, options.tolerance))
    fail("the ranks gave different values of master or tolerance");
  if (!is_within(options.tolerance, max_side_tolerance) || options.tolerance < 0)
    fail("tolerance is ", options.tolerance, "; it must lie in [0, ", max_side_tolerance, "]");
  return checked_team(options, comm);
}

template <ScalarType Scalar>
struct MakeMortarTerms {
  static_assert(require_scalar<Scalar>());

  /// Collective.
  static SharedMortarTerms<Scalar> run(MortarParts<Scalar> parts, const MortarOperatorOptions& options,
                                       MultiplierRule multipliers, const Team& team, const Comm& comm);
};

/// Collective. Returns work(), and says in any error that it concerns the auxiliary grids.
template <class Work>
auto on_auxiliary_grids(const Work& work) {
  try {
    return work();
  } catch (const Error&) {
    rethrow_after("auxiliary grids: ");
  }
}

/// The subdomains on the coarse grids of MortarMethod::p3, if the user gave any.
template <ScalarType Scalar>
using AuxiliaryGrids = std::optional<MortarParts<Scalar>>;

/// MortarEngine, which implements and describes these members, without its definition.
template <ScalarType Scalar>
class AbstractMortarSolver {
 public:
  virtual ~AbstractMortarSolver() = default;
  [[nodiscard]] virtual AbstractSolver<Scalar>& solver() = 0;
  [[nodiscard]] virtual const AbstractOperator<Scalar>& source() const = 0;
  virtual void apply(std::span<const Scalar> r, std::span<Scalar> z) const = 0;
  virtual void refresh_from(const AbstractOperator<Scalar>& a, const SharedMortarTerms<Scalar>& terms,
                            AuxiliaryGrids<Scalar> grids) = 0;
  [[nodiscard]] virtual std::unique_ptr<AbstractMortarSolver> regridded(
      const AbstractOperator<Scalar>& a, const SharedMortarTerms<Scalar>& terms) const = 0;
};

template <ScalarType Scalar>
struct MakeMortarSolver {
  /// Collective.
  static std::unique_ptr<AbstractMortarSolver<Scalar>> run(const AbstractOperator<Scalar>& a,
                                                           const SharedMortarTerms<Scalar>& terms,
                                                           AuxiliaryGrids<Scalar> grids,
                                                           const MortarSolverOptions& options);
};

}  // namespace septum::detail
