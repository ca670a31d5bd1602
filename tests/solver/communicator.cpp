#include <catch2/catch.hpp>

#include "support/ranks.hpp"
#include "tutorial/thread_ranks.hpp"

namespace {

using Eigen::VectorXd;

constexpr int ranks = 3;

}  // namespace

TEST_CASE("every method solves on a communicator policy that is not septum's") {
  const problems::Parts parts =
      problems::Grid{.cells = {12, 9, 0}, .reaction = 0.1, .part = problems::ragged({12, 9, 0}, 7, 0, 3)}
          .subdomains();
  const problems::Sparse whole = problems::assemble(parts);
  const VectorXd b = problems::random_vector(whole.rows());
  const VectorXd expected = problems::lu_solution(whole, b);

  // Each rank writes the entries that it owns.
  std::vector<VectorXd> solutions(5, VectorXd::Zero(b.size()));
  ThreadRanks::run(ranks, [&](const ThreadRanks& comm) {
    const auto solve = [&](int method, const auto& A, auto solver) {
      VectorXd x = VectorXd::Zero(A.owned_size());
      if (solver.solve(VectorXd(b(A.owned_indices())), x).converged) solutions[method](A.owned_indices()) = x;
    };
    const septum::SubassembledOperator A(share_of(parts, comm), {}, comm);
    const septum::AssembledOperator rows(own_rows(whole, comm), {}, comm);
    solve(0, A, septum::Solver(A));
    solve(1, A, septum::Solver(A, septum::Bddc(A)));
    solve(2, A, septum::FetiDp(A));
    solve(3, A, septum::OptimizedSchwarz(A));
    solve(4, rows, septum::Solver(rows, {.schwarz = {.subdomains = 6}}));
  });
  for (const VectorXd& x : solutions) CHECK(problems::relative_error(x, expected) < 1e-6);
}

TEST_CASE("an error on one rank of such a policy is thrown on all") {
  problems::Parts parts = problems::Grid{.cells = {4, 4, 0}, .part = problems::boxes(2)}.subdomains();
  parts.back().indices.pop_back();
  std::vector<std::string> errors(ranks);
  ThreadRanks::run(ranks, [&](const ThreadRanks& comm) {
    try {
      const septum::SubassembledOperator A(share_of(parts, comm), {}, comm);
    } catch (const septum::InvalidInput& error) {
      errors[comm.rank()] = error.what();
    }
  });
  for (const std::string& error : errors)
    CHECK_THAT(error, Catch::Contains("subdomain 3: the matrix has 9 rows"));
}
