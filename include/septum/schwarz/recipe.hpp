#pragma once

#include <septum/comm/collectives.hpp>
#include <septum/local/general_back_ends.hpp>
#include <septum/schwarz/options.hpp>

namespace septum::detail {

/// Copies of the user's own parts, and the solvers chosen in place of those left out. A refresh keeps them,
/// and with them the orderings.
template <ScalarType Scalar>
struct SchwarzParts {
  /// Empty unless the user gave one.
  TransferRule<Scalar> transfer;
  BackEnd<Scalar> local;
  /// For coarse bases and coarse problems, which are solved exactly whatever `local` is.
  Factorizer<Scalar> direct;

  template <class... Parts>
  static SchwarzParts of(const Parts&... parts) {
    SchwarzParts result;
    (result.use(parts), ...);
    return result;
  }

  /// Collective. Does nothing the second time.
  template <Communicator Comm>
  void choose_solvers(LocalSolver choice, const Comm& comm) {
    if (direct) return;
    collectively(comm, [&] {
      if (!local.factorize) local = BackEnds<Scalar>::choose(choice, false);
      direct = local.exact ? local.factorize : GeneralSolvers<Scalar>::choose(LocalSolver::automatic);
    });
    if (!same_on_all_ranks(comm, local.exact))
      fail("some ranks chose exact subdomain solvers and some inexact");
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

}  // namespace septum::detail
