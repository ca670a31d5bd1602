#pragma once

// Every method behind one call, so that each hard input can be put to all of them.

#include <catch2/catch.hpp>
#include <functional>
#include <string>
#include <vector>

#include "support/ranks.hpp"

#include <septum/detail/solver/option_tables.hpp>

namespace faults {

using Catch::Contains;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using problems::Cell;
using problems::Grid;
using problems::Parts;
using problems::Sparse;
using septum::GlobalIndex;

enum class Family { bddc, feti_dp, schwarz, assembled_schwarz, optimized_schwarz };

struct Method {
  Family family;
  /// As parse_options reads them.
  std::string options = {};
};

inline std::vector<Method> all_methods() {
  using enum Family;
  return {{bddc},
          {bddc, "bddc.precision=mixed"},
          {bddc, "bddc.dense_limit=0 bddc.levels=3"},
          {bddc, "bddc.scaling=deluxe bddc.primal.adaptive_threshold=5"},
          {bddc, "bddc.local_solver=incomplete"},
          {feti_dp},
          {feti_dp, "preconditioner=lumped dense_limit=0"},
          {schwarz, "schwarz.variant=additive schwarz.coarse=geneo"},
          {schwarz, "schwarz.variant=restricted schwarz.coarse=gdsw"},
          {assembled_schwarz, "schwarz.subdomains=5"},
          {assembled_schwarz, "schwarz.subdomains=5 schwarz.variant=optimized"},
          {optimized_schwarz}};
}

inline std::ostream& operator<<(std::ostream& out, const Method& method) {
  constexpr std::array names{"BDDC", "FETI-DP", "Schwarz", "Schwarz on rows", "optimized Schwarz"};
  return out << names.at(static_cast<std::size_t>(method.family)) << ' ' << method.options;
}

struct System {
  Parts parts;
  int block_size = 1;
  MatrixXd near_kernel = {};
};

/// The same on all ranks.
struct Outcome {
  septum::Report report;
  VectorXd x;
};

/// Calls use(A, build), where build(A) makes the solver of `method`.
template <class Comm, class Use>
void with_method(const Method& method, const System& system, const Comm& comm, const Use& use) {
  using septum::parse_options;
  using Options = septum::SolverOptions;
  const septum::OperatorOptions layout{.block_size = system.block_size, .threads = 1};
  const auto declare = [&](auto A) {
    if (system.near_kernel.size() > 0) A.set_near_kernel(system.near_kernel(A.owned_indices(), Eigen::all));
    return A;
  };
  const std::string& text = method.options;
  if (method.family == Family::assembled_schwarz) {
    const Sparse whole = problems::assemble(system.parts);
    const auto [first, last] = septum::detail::rank_share(comm, whole.rows() / system.block_size);
    const Sparse rows = whole.middleRows(first * system.block_size, (last - first) * system.block_size);
    return use(declare(septum::AssembledOperator(rows, layout, comm)),
               [&](const auto& A) { return septum::Solver(A, parse_options<Options>(text)); });
  }
  const auto whole = declare(septum::SubassembledOperator(share_of(system.parts, comm), layout, comm));
  if (method.family == Family::feti_dp)
    return use(whole,
               [&](const auto& A) { return septum::FetiDp(A, parse_options<septum::FetiDpOptions>(text)); });
  if (method.family == Family::optimized_schwarz)
    return use(whole, [](const auto& A) { return septum::OptimizedSchwarz(A); });
  use(whole, [&](const auto& A) {
    const auto options = parse_options<Options>(text);
    return method.family == Family::bddc ? septum::Solver(A, options)
                                         : septum::Solver(A, septum::Schwarz(A, options.schwarz), options);
  });
}

/// From zero. Every rank passes all of b.
template <class Operator, class Solver>
Outcome solve_with(const Operator& A, Solver&& solver, const VectorXd& b, double rtol = 1e-8) {
  VectorXd own = VectorXd::Zero(A.owned_size());
  Outcome outcome{solver.solve(VectorXd(b(A.owned_indices())), own, {.rtol = rtol}),
                  VectorXd::Zero(b.size())};
  outcome.x(A.owned_indices()) = own;
  A.communicator().sum(septum::detail::view(outcome.x));
  return outcome;
}

/// On all ranks under a launcher.
inline Outcome solve(const Method& method, const System& system, const VectorXd& b) {
  Outcome outcome;
  on_all_ranks([&](const auto& comm) {
    with_method(method, system, comm,
                [&](const auto& A, const auto& build) { outcome = solve_with(A, build(A), b); });
  });
  return outcome;
}

/// The report must tell the truth about x, as Eigen's product sees it.
inline void check_report(const Outcome& outcome, const Sparse& a, const VectorXd& b) {
  REQUIRE(outcome.x.allFinite());
  const double residual = (b - a * outcome.x).stableNorm() / b.stableNorm();
  CHECK(outcome.report.relative_residual == Approx(residual).epsilon(0.01).margin(1e-11));
  if (outcome.report.converged) CHECK(residual <= 1.01e-8);
}

/// `method` must solve the system, or give an error or a status that matches the regular expression `cause`.
inline void check_solved_or_refused(const Method& method, const System& system, const VectorXd& b,
                                    const std::string& cause = "") {
  INFO(method);
  std::string excuse;
  try {
    const Outcome outcome = solve(method, system, b);
    check_report(outcome, problems::assemble(system.parts), b);
    if (outcome.report.converged) return;
    excuse = describe(outcome.report.status);
  } catch (const septum::Error& error) {
    excuse = error.what();
  }
  if (cause.empty()) FAIL_CHECK(excuse);
  CHECK_THAT(excuse, Catch::Matches(".*(" + cause + ").*"));
}

/// With a right-hand side in the range, for every method.
inline void check_all_solve(const System& system) {
  const VectorXd b = problems::consistent_rhs(problems::assemble(system.parts));
  for (const Method& method : all_methods()) check_solved_or_refused(method, system, b);
}

inline Parts squares(double reaction = 0) {
  return Grid{.cells = {6, 6, 0}, .reaction = reaction, .part = problems::boxes(2)}.subdomains();
}

}  // namespace faults
