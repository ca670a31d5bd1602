#include <catch2/catch.hpp>

#include "mpi/shares.hpp"

using namespace shares;

namespace {

/// Applies BDDC on the ranks and in one process, and returns the relative difference.
template <class Prepare, class... Custom>
double difference_from_serial(const Parts& all, int fields, const septum::BddcOptions& options, int idle,
                              const Prepare& prepare, const Custom&... custom) {
  septum::SubassembledOperator serial(all, {.block_size = fields, .threads = 1});
  septum::SubassembledOperator A(share_of(all, world(), idle), {.block_size = fields, .threads = 1}, world());
  prepare(serial);
  prepare(A);
  const septum::Bddc expected(serial, options, custom...);
  septum::Bddc M(A, options, custom...);
  M.refresh(A);
  CHECK(M.summary().coarse_size == expected.summary().coarse_size);
  CHECK(M.summary().levels == expected.summary().levels);
  CHECK(M.summary().coarsest_size == expected.summary().coarsest_size);

  // Through A on both sides, since the pinned rows of a singular problem may differ.
  VectorXd r = problems::consistent_rhs(problems::assemble(all));
  VectorXd z(r.size());
  VectorXd own_r = owned(A, r);
  VectorXd own_z(own_r.size());
  expected.apply(r, z);
  M.apply(own_r, own_z);
  serial.apply(z, r);
  A.apply(own_z, own_r);
  return error_of(A, own_r, r);
}

}  // namespace

TEST_CASE("adaptive, multilevel, inexact and nonsymmetric BDDC do not depend on the ranks") {
  const unsigned seed = GENERATE(range(0U, 10U));
  CAPTURE(seed);
  const Cell cells = seed % 2 == 0 ? Cell{6, 5, 4} : Cell{18, 14, 0};
  const bool symmetric = seed % 5 != 4;
  const Parts all = Grid{
      .cells = cells,
      .fields = 2,
      .reaction = symmetric ? 0 : 0.1,
      .part = problems::ragged(cells, seed == 0 ? 3 : 30, 0, seed),
      .rho = problems::random_coefficient(100, seed),
      .wind = {symmetric ? 0.0 : 1.0, 0,
               0}}.subdomains();
  const septum::BddcOptions options{
      .primal = {.faces = seed < 5, .adaptive_threshold = seed % 5 < 2 ? 3.0 : 0},
      .local_solver = seed % 5 == 3 ? septum::LocalSolver::incomplete : septum::LocalSolver::automatic,
      .precision = septum::Precision::full,
      .levels = 2 + static_cast<int>(seed % 3)};
  CHECK(difference_from_serial(all, 2, options, static_cast<int>(seed), [](auto&) {}) < 1e-5);
}

TEST_CASE("rigid-body modes and the user's vertices on the ranks") {
  const Grid grid{
      .cells = {6, 5, 4}, .fields = 3, .part = problems::ragged({6, 5, 4}, 12, 0, 3), .elastic = true};
  const auto give_modes = [&](auto& A) {
    A.set_near_kernel(grid.rigid_body_modes()(A.owned_indices(), Eigen::indexing::all));
  };
  septum::PrimalVertices vertices;
  for (GlobalIndex index = 0; index < 600; index += 7) vertices.indices.push_back(index);
  CHECK(difference_from_serial(grid.subdomains(), 3, {.precision = septum::Precision::full, .levels = 3}, 1,
                               give_modes, vertices) < 1e-5);
}

TEST_CASE("FETI-DP on the ranks iterates as in one process") {
  const Parts all =
      Grid{.cells = {12, 9, 0}, .fields = 2, .part = problems::ragged({12, 9, 0}, 11, 0.03, 2)}.subdomains();
  const problems::Sparse whole = problems::assemble(all);
  const VectorXd b = problems::consistent_rhs(whole);
  const septum::FetiDpOptions options{.krylov = {.rtol = 1e-10},
                                      .preconditioner = GENERATE(septum::FetiDpPreconditioner::dirichlet,
                                                                 septum::FetiDpPreconditioner::lumped)};
  VectorXd x = VectorXd::Zero(b.size());
  const septum::Report serial =
      septum::FetiDp(septum::SubassembledOperator(all, {.block_size = 2}), options).solve(b, x);

  const septum::SubassembledOperator A(share_of(all, world(), 2), {.block_size = 2}, world());
  x.setZero(A.owned_size());
  const septum::Report report = septum::FetiDp(A, options).solve(owned(A, b), x);
  CHECK(report.converged);
  CHECK(std::abs(report.iterations - serial.iterations) <= 1);
  CHECK(error_of(A, x, problems::direct_solution(whole, b)) < 1e-7);
}

TEST_CASE("what one rank alone gets wrong is an error on all") {
  const Parts all = Grid{.cells = {9, 9, 0}, .part = problems::boxes(3)}.subdomains();
  const septum::SubassembledOperator A(share_of(all, world()), {}, world());
  const bool last = world().rank() == world().size() - 1;
  CHECK_THROWS_WITH(septum::Bddc(A, {}, septum::PrimalVertices{{last ? 100 : 3}}),
                    Contains("primal vertex 100"));
  if (world().size() > 1) {
    CHECK_THROWS_WITH(septum::Bddc(A, {.levels = last ? 3 : 2}), Contains("different"));
    CHECK_THROWS_WITH(septum::Bddc(A, {.primal = {.adaptive_threshold = last ? 3.0 : 0}}),
                      Contains("different"));
  }
  septum::Solver solver(A);
  Parts changed = all;
  changed[8].matrix.coeffRef(0, 15) = changed[8].matrix.coeffRef(15, 0) = 0;
  CHECK_THROWS_WITH(solver.refresh(septum::SubassembledOperator(share_of(changed, world()), {}, world())),
                    Contains("subdomain 8") && Contains("same pattern"));
}

TEST_CASE("mixed precision, several columns and reuse give the direct solution on any ranks") {
  const unsigned seed = GENERATE(range(0U, 4U));
  const Cell cells = seed % 2 == 0 ? Cell{6, 5, 4} : Cell{18, 12, 0};
  const Parts all =
      Grid{.cells = cells, .fields = 2, .part = problems::ragged(cells, seed == 0 ? 2 : 30, 0, seed)}
          .subdomains();
  const problems::Sparse whole = problems::assemble(all);
  const septum::SubassembledOperator A(share_of(all, world(), static_cast<int>(seed)),
                                       {.block_size = 2, .threads = 1}, world());
  septum::Solver solver(A, {.krylov = {.rtol = 1e-10},
                            .bddc = {.precision = septum::Precision::mixed},
                            .reuse = {.solutions = 2, .deflation = 2}});
  CHECK_THAT(solver.summary().method, Contains("mixed"));
  const VectorXd rhs = problems::consistent_rhs(whole);
  const VectorXd expected = problems::direct_solution(whole, rhs);
  const MatrixXd b = owned(A, rhs) * Eigen::RowVector3d(1, 2, 3);
  MatrixXd x = MatrixXd::Zero(b.rows(), 3);
  for (const septum::Report& report : solver.solve_columns(b, x)) CHECK(report.converged);
  CHECK(error_of(A, x.col(2), 3 * expected) < 1e-7);

  x.setZero();
  CHECK(solver.solve(b.col(0), x.col(0)).converged);
  CHECK(solver.solve(b.col(1), x.col(1), {.rtol = 1e-9}).iterations == 0);
  CHECK(error_of(A, x.col(1), 2 * expected) < 1e-7);
}

TEST_CASE("a budget that one rank exceeds stops all") {
  const Parts all = Grid{.cells = {16, 16, 0}, .part = problems::boxes(4)}.subdomains();
  const septum::SubassembledOperator A(share_of(all, world()), {.threads = 1}, world());
  const std::int64_t budget = world().rank() == world().size() - 1 ? 100 : 0;
  CHECK_THROWS_WITH(septum::Solver(A, {.bddc = {.memory_budget = budget}}),
                    Contains("memory_budget of 100 bytes"));

  // Under a budget the ranks step down together, which they cannot if only some have a dense form to give up.
  if (world().size() == 1) return;
  const septum::BddcOptions uneven{.dense_limit = world().rank() == 0 ? 0 : 100, .memory_budget = 1 << 30};
  CHECK_THROWS_WITH(septum::Bddc(A, uneven), Contains("the ranks chose different"));
}
