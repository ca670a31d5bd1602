#pragma once

#include <functional>
#include <memory>
#include <variant>
#include <vector>

#include <septum/detail/krylov/krylov_api.hpp>
#include <septum/detail/local/back_end.hpp>
#include <septum/schwarz/options.hpp>
#include <septum/schwarz/robin_iteration.hpp>

namespace septum::detail {

template <class Scalar>
using TransferRule = std::function<CsrMatrix<Scalar>(const Boundary<Scalar>&)>;

/// Copies `transfer`, and checks what it returns.
template <ScalarType Scalar, InterfaceTransfer<Scalar> Transfer>
TransferRule<Scalar> rule_of(const Transfer& transfer) {
  return [transfer](const Boundary<Scalar>& boundary) {
    const auto given = transfer.term(boundary);
    CsrMatrix<Scalar> term;
    try {
      term = to_csr(given);
    } catch (const InvalidInput&) {
      rethrow_after("in the transfer's term, ");
    }
    if (term.rows != count(boundary.indices) || term.cols != term.rows) {
      fail("the transfer gave a ", term.rows, " x ", term.cols, " matrix for ", boundary.indices.size(),
           " boundary unknowns");
    }
    return term;
  };
}

/// Copies of the user's own parts, and the solvers chosen in place of those left out. A refresh keeps them,
/// and with them the orderings.
template <ScalarType Scalar>
struct SchwarzParts {
  /// Empty unless the user gave one.
  TransferRule<Scalar> transfer = {};
  BackEnd<Scalar> local = {};
  /// For coarse bases and coarse problems, which are solved exactly whatever `local` is.
  Factorizer<Scalar> direct = {};

  template <class... Parts>
  static SchwarzParts of(const Parts&... parts) {
    SchwarzParts result;
    (result.use(parts), ...);
    return result;
  }

  [[nodiscard]] TransferRule<Scalar> transfer_or_robin() const {
    return transfer ? transfer : rule_of<Scalar>(Robin<Scalar>());
  }

 private:
  template <class Part>
  void use(const Part& part) {
    static_assert(
        SchwarzPart<Part, Scalar>,
        "what follows the options must be copyable, and have term(boundary) const, or factorize(a) and "
        "solve(x); see SchwarzPart");
    if constexpr (InterfaceTransfer<Part, Scalar>) transfer = rule_of<Scalar>(part);
    if constexpr (SubdomainSolver<Part, Scalar>) local = back_end_of<Scalar>(part);
  }
};

template <ScalarType Scalar>
struct MakeSchwarz {
  static std::unique_ptr<AbstractPreconditioner<Scalar>> run(const AbstractOperator<Scalar>& a,
                                                             const SchwarzOptions& options,
                                                             SchwarzParts<Scalar> parts);
};

/// What stands behind the public Restriction, which describes these members.
template <ScalarType Scalar>
struct AbstractRestriction {
  static std::unique_ptr<AbstractRestriction> make(const AbstractOperator<Scalar>& a, int subdomains,
                                                   int overlap);
  virtual ~AbstractRestriction() = default;
  [[nodiscard]] virtual std::vector<Vector<Scalar>> distribute(std::span<const Scalar> x) const = 0;
  [[nodiscard]] virtual Vector<Scalar> assemble(const std::vector<std::span<const Scalar>>& local) const = 0;

  struct Part {
    std::vector<GlobalIndex> indices;
    Eigen::SparseMatrix<Scalar> matrix;
    Vector<Scalar> partition_of_unity;
  };
  std::vector<Part> parts;
};

/// The members of OptimizedSchwarz that other solvers lack. `solver` comes from `make`.
template <ScalarType Scalar>
struct RobinApi {
  using ConstView = std::span<const Scalar>;
  /// Assembled, or one load for each subdomain of this rank.
  using RightHandSide = std::variant<ConstView, std::vector<ConstView>>;

  static std::unique_ptr<AbstractSolver<Scalar>> make(const AbstractOperator<Scalar>& a,
                                                      const OptimizedSchwarzOptions& options,
                                                      SchwarzParts<Scalar> parts);
  static Report iterate(AbstractSolver<Scalar>& solver, const RightHandSide& b, std::span<Scalar> x,
                        int iterations);
  static void start_from(AbstractSolver<Scalar>& solver, const RightHandSide& b, ConstView x);

  static RightHandSide view_of(const ReadableVector<Scalar> auto& b) { return const_view(b); }
  static RightHandSide view_of(const std::vector<Vector<Scalar>>& loads) { return views_of<Scalar>(loads); }
};

}  // namespace septum::detail
