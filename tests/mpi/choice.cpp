#include <catch2/catch.hpp>

#include "choice/systems.hpp"
#include "mpi/shares.hpp"

#include <septum/detail/interop/chosen_preconditioner.hpp>

using namespace shares;

namespace {

/// With three ranks or more, the second has no rows. The cuts may part the fields of a node.
auto distributed(const choice::System& system) {
  const septum::Mpi comm = world();
  const int idle = comm.size() >= 3 ? 1 : 0;
  const auto start = [&](int rank) {
    return system.a.rows() * (rank - (rank > 1 ? idle : 0)) / (comm.size() - idle);
  };
  const problems::Sparse rows =
      system.a.middleRows(start(comm.rank()), start(comm.rank() + 1) - start(comm.rank()));
  septum::AssembledOperator A(rows, {.block_size = system.fields, .threads = 1}, comm);
  if (system.modes.size() > 0) A.set_near_kernel(system.modes(A.owned_indices(), Eigen::all));
  return A;
}

/// By Eigen's product, from each rank's part of x.
template <class Operator>
double residual_of(const Operator& A, const problems::Sparse& a, const VectorXd& b, const VectorXd& x) {
  VectorXd whole = VectorXd::Zero(b.size());
  whole(A.owned_indices()) = x;
  MPI_Allreduce(MPI_IN_PLACE, whole.data(), static_cast<int>(whole.size()), MPI_DOUBLE, MPI_SUM,
                MPI_COMM_WORLD);
  return choice::residual(a, b, whole);
}

choice::System rough() { return choice::of(choice::inclusions(1e4, 2)); }

}  // namespace

TEST_CASE("an assembled matrix is split across the ranks") {
  const auto make = GENERATE(choice::diffusion, choice::bidomain, choice::elasticity, rough);
  const choice::System system = make().shuffled(4);
  const auto A = distributed(system);
  septum::Solver solver(A, {.bddc = {.precision = septum::Precision::mixed}});
  if (make == choice::diffusion) solver.refresh(A);
  const VectorXd b = problems::consistent_rhs(system.a);
  VectorXd x = VectorXd::Zero(A.owned_size());
  const septum::Report report = solver.solve(owned(A, b), x);
  CAPTURE(solver.summary());
  CHECK_THAT(solver.summary().method, Contains("BDDC"));
  CHECK(report.iterations <= 30);
  CHECK(residual_of(A, system.a, b, x) < 1.01e-8);
}

TEST_CASE("multigrid works across the ranks, and outlives a refresh") {
  const auto make = GENERATE(choice::diffusion, choice::bidomain, choice::elasticity, rough);
  const choice::System system = make().shuffled(4);
  const auto A = distributed(system);
  septum::Solver solver(A, {.expected_solves = 1});
  if (make == rough) solver.refresh(A, septum::Refresh::keep);
  const VectorXd b = problems::consistent_rhs(system.a);
  VectorXd x = VectorXd::Zero(A.owned_size());
  const septum::Report report = solver.solve(owned(A, b), x);
  CAPTURE(solver.summary());
  CHECK_THAT(solver.summary().method, Contains("multigrid"));
  CHECK(report.iterations <= 35);
  CHECK(report.lambda_max < 1.001);
  CHECK(residual_of(A, system.a, b, x) < 1.01e-8);
}

TEST_CASE("multigrid serves subdomain matrices for a single solve") {
  const Parts all = Grid{.cells = {18, 18, 18}, .fields = 2, .part = problems::boxes(6)}.subdomains();
  const problems::Sparse a = problems::assemble(all);
  const septum::SubassembledOperator A(share_of(all, world()), {.block_size = 2, .threads = 1}, world());
  septum::Solver solver(A, {.expected_solves = 1});
  const VectorXd b = problems::consistent_rhs(a);
  VectorXd x = VectorXd::Zero(A.owned_size());
  CHECK(solver.solve(owned(A, b), x).iterations <= 35);
  CHECK_THAT(solver.summary().method, Contains("multigrid"));
  CHECK(residual_of(A, a, b, x) < 1.01e-8);
}

TEST_CASE("all ranks choose the diagonal for a network") {
  const choice::System system{choice::network(48'000, 2)};
  const auto A = distributed(system);
  septum::Solver solver(A);
  const VectorXd b = problems::consistent_rhs(system.a);
  VectorXd x = VectorXd::Zero(A.owned_size());
  CHECK(solver.solve(owned(A, b), x).converged);
  CHECK(solver.summary().method == "diagonal (Jacobi)");
  CHECK(residual_of(A, system.a, b, x) < 1.01e-8);
}

TEST_CASE("for another library's iteration, large subdomains are cut and small ones are not") {
  const Parts all =
      Grid{.cells = {30, 14, 14}, .fields = 2, .part = [](Cell c) { return c[0] / 14; }}.subdomains();
  const septum::SubassembledOperator A(share_of(all, world()), {.block_size = 2, .threads = 1}, world());
  const septum::detail::ChosenPreconditioner M(A, {}, {});
  CHECK(M.summary().subdomains > 12);
  CHECK_THAT(M.summary().reason, Contains("cut"));
  const problems::Sparse a = problems::assemble(all);
  const VectorXd b = problems::consistent_rhs(a);
  VectorXd x = VectorXd::Zero(A.owned_size());
  CHECK(septum::cg(A, owned(A, b), x, M).iterations <= 25);
  CHECK(residual_of(A, a, b, x) < 1.01e-8);

  const septum::detail::ChosenPreconditioner named(A, {.scaling = septum::Scaling::stiffness}, {});
  CHECK(named.summary().subdomains == 3);
}
