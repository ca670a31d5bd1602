#include <catch2/catch.hpp>

#include "mpi/shares.hpp"

using namespace shares;

namespace {

/// This rank's rows. Every other rank gets none.
problems::Sparse rows_of(const problems::Sparse& whole, const septum::Mpi& comm) {
  const auto first_row = [&](int rank) {
    return rank == comm.size() ? whole.rows() : whole.rows() * (rank / 2 * 2) / comm.size();
  };
  return whole.middleRows(first_row(comm.rank()), first_row(comm.rank() + 1) - first_row(comm.rank()));
}

Parts squares() { return Grid{.cells = {9, 9, 0}, .part = problems::boxes(3)}.subdomains(); }

}  // namespace

TEST_CASE("any number of ranks and threads gives the serial iteration and the direct solution") {
  const unsigned seed = GENERATE(range(0U, 12U));
  CAPTURE(seed);
  const Cell cells = seed % 2 == 0 ? Cell{4, 4, 3} : Cell{11, 7, 0};
  const auto ragged = problems::ragged(cells, seed == 0 ? 2 : 14, 0.05 * (seed % 3), seed);
  const Grid grid{.cells = cells,
                  .fields = 2,
                  .reaction = seed % 5 == 4 ? 0.1 : 0,
                  .part = [&](Cell c) { return seed % 4 == 3 && c[0] == 5 ? -1 : ragged(c); },
                  .rho = [](Cell c) { return 1.0 + c[0] * c[1]; }};
  const Parts all = grid.subdomains();
  const problems::Sparse whole = problems::assemble(all);
  const VectorXd b = problems::consistent_rhs(whole);
  const VectorXd expected = problems::direct_solution(whole, b);
  const septum::SolverOptions options{
      .krylov = {.rtol = 1e-10},
      .bddc = {.primal = {true, seed % 3 > 0, seed % 3 > 1},
               .scaling = seed % 4 < 2 ? septum::Scaling::deluxe : septum::Scaling::stiffness,
               .dense_limit = seed < 8 ? 1000 : 30}};

  const septum::SubassembledOperator serial(all, {.block_size = 2, .threads = 1});
  septum::Solver serial_solver(serial, options);
  VectorXd x = VectorXd::Zero(b.size());
  const septum::Report reference = serial_solver.solve(b, x);

  const septum::OperatorOptions layout{.block_size = 2, .threads = 1 + static_cast<int>(seed % 2)};
  const septum::SubassembledOperator A(share_of(all, world(), static_cast<int>(seed)), layout, world());
  CHECK(A.global_size() == b.size());
  CHECK(A.kernel_dimension() == serial.kernel_dimension());
  septum::Solver solver(A, options);
  CHECK(solver.summary().coarse_size == serial_solver.summary().coarse_size);
  x.setZero(A.owned_size());
  const septum::Report report = solver.solve(owned(A, b), x);
  CHECK(report.converged);
  CHECK(std::abs(report.iterations - reference.iterations) <= 1);
  CHECK(report.lambda_max == Approx(reference.lambda_max).epsilon(1e-3));
  CHECK(error_of(A, x, expected) < 1e-7);

  x.setZero();
  CHECK(septum::cg(A, owned(A, b), x, septum::Bddc(A, options.bddc), options.krylov).converged);
  CHECK(error_of(A, x, expected) < 1e-7);
}

TEST_CASE("an assembled operator, its rows dealt out unevenly") {
  // Two bodies, each of which runs through several ranks.
  const problems::Sparse whole = problems::assemble(
      Grid{.cells = {7, 9, 0}, .part = [](Cell c) { return c[0] == 3 ? -1 : 0; }}.subdomains());
  const septum::Mpi comm = world();
  const problems::Sparse rows = rows_of(whole, comm);
  const septum::AssembledOperator A(rows, {}, comm);
  CHECK(A.owned_size() == rows.rows());
  CHECK(A.kernel_dimension() == 2);
  const VectorXd b = problems::consistent_rhs(whole);
  VectorXd x = VectorXd::Zero(A.owned_size());
  CHECK(septum::cg(A, owned(A, b), x, {.rtol = 1e-11}).converged);
  CHECK(error_of(A, x, problems::direct_solution(whole, b)) < 1e-8);
}

TEST_CASE("Schwarz on given subdomains is the same preconditioner on any number of ranks") {
  using septum::CoarseSpace;
  using septum::SchwarzVariant;
  const auto variant =
      GENERATE(SchwarzVariant::additive, SchwarzVariant::optimized, SchwarzVariant::multiplicative);
  const auto coarse = GENERATE(CoarseSpace::nicolaides, CoarseSpace::gdsw, CoarseSpace::reduced_gdsw,
                               CoarseSpace::geneo, CoarseSpace::spectral);
  const septum::SchwarzOptions options{.variant = variant,
                                       .overlap = static_cast<int>(coarse) % 3,
                                       .coarse = coarse,
                                       .precision = septum::Precision::full};
  CAPTURE(variant, coarse);
  const Parts all =
      Grid{.cells = {11, 9, 0}, .fields = 2, .reaction = 0.01, .part = problems::ragged({11, 9, 0}, 10, 0, 2)}
          .subdomains();
  const VectorXd r = problems::random_vector(240);
  const septum::Schwarz serial(septum::SubassembledOperator(all, {.block_size = 2}), options);
  VectorXd expected(240);
  serial.apply(r, expected);

  const septum::SubassembledOperator A(share_of(all, world(), 1), {.block_size = 2}, world());
  const septum::Schwarz M(A, options);
  VectorXd z(A.owned_size());
  M.apply(owned(A, r), z);
  CHECK(M.summary().coarse_size == serial.summary().coarse_size);
  CHECK(M.summary().interface_size == serial.summary().interface_size);
  // The eigenvectors are found to a few digits, from a start that depends on the order of the rows.
  CHECK(error_of(A, z, expected) < (coarse == CoarseSpace::spectral ? 1e-2 : 1e-7));
}

TEST_CASE("every Krylov method and Schwarz variant solves an assembled system on the ranks") {
  using septum::KrylovMethod;
  using septum::SchwarzVariant;
  const double wind = GENERATE(0.0, 3.0);
  const auto [variant, method, coarse] = GENERATE(table<SchwarzVariant, KrylovMethod, septum::CoarseSpace>(
      {{SchwarzVariant::automatic, KrylovMethod::automatic, septum::CoarseSpace::automatic},
       {SchwarzVariant::additive, KrylovMethod::gmres, septum::CoarseSpace::gdsw},
       {SchwarzVariant::restricted, KrylovMethod::bicgstab, septum::CoarseSpace::reduced_gdsw},
       {SchwarzVariant::optimized, KrylovMethod::fgmres, septum::CoarseSpace::none},
       {SchwarzVariant::multiplicative, KrylovMethod::stationary, septum::CoarseSpace::nicolaides}}));
  const problems::Sparse whole = problems::finite_differences({17, 12, 0}, wind);
  const septum::Mpi comm = world();
  const septum::AssembledOperator A(rows_of(whole, comm), {}, comm);
  const septum::SchwarzOptions schwarz{
      .variant = variant, .subdomains = 11, .overlap = GENERATE(0, 3), .coarse = coarse};
  const VectorXd b = problems::random_vector(whole.rows());
  VectorXd x = VectorXd::Zero(A.owned_size());
  CHECK(septum::Solver(A, {.krylov = {.rtol = 1e-10}, .schwarz = schwarz, .krylov_method = method})
            .solve(owned(A, b), x)
            .converged);
  CHECK(error_of(A, x, problems::lu_solution(whole, b)) < 1e-7);
}

TEST_CASE("ranks assemble their shares of the elements") {
  std::vector<GlobalIndex> nodes;
  for (GlobalIndex e = 0; e < 100; ++e) nodes.insert(nodes.end(), {e, e + 1});
  const auto spring = [](GlobalIndex, MatrixXd& k) { k << 1, -1, -1, 1; };
  const septum::SubassembledOperator A(
      septum::decompose_elements({nodes, 2}, spring, {.subdomains = 5}, world()), {}, world());
  CHECK(A.subdomain_count() == 5);
  const VectorXd b = VectorXd::Unit(101, 100) - VectorXd::Unit(101, 0);
  VectorXd x = VectorXd::Zero(A.owned_size());
  CHECK(septum::Solver(A).solve(owned(A, b), x).converged);
  CHECK(error_of(A, x, VectorXd::LinSpaced(101, -50, 50)) < 1e-7);
}

TEST_CASE("two halves of a split communicator solve at the same time") {
  MPI_Comm half = MPI_COMM_NULL;
  const int colour = world().rank() % 2;
  MPI_Comm_split(MPI_COMM_WORLD, colour, 0, &half);
  const septum::Mpi comm(half);
  MPI_Comm_free(&half);
  const septum::SubassembledOperator A(share_of(squares(), comm), {}, comm);
  const problems::Sparse whole = problems::assemble(squares());
  const VectorXd b = problems::consistent_rhs(whole, colour);
  VectorXd x = VectorXd::Zero(A.owned_size());
  CHECK(septum::Solver(A).solve(owned(A, b), x).converged);
  CHECK(error_of(A, x, problems::direct_solution(whole, b)) < 1e-6);
}

TEST_CASE("a fault in one subdomain is the same error on all ranks") {
  Parts all = squares();
  const auto set_up = [&] {
    return septum::Solver(septum::SubassembledOperator(share_of(all, world()), {}, world()));
  };
  SECTION("NaN") {
    all[7].matrix.coeffRef(0, 0) = std::nan("");
    CHECK_THROWS_AS(set_up(), septum::InvalidInput);
    CHECK_THROWS_WITH(set_up(), Contains("subdomain 7: entry (0, 0)"));
  }
  SECTION("indefinite") {
    all[4].matrix.diagonal() *= 0.1;
    CHECK_THROWS_AS(set_up(), septum::UnsuitableMatrix);
    CHECK_THROWS_WITH(set_up(), Contains("subdomain 4") && Contains("indefinite"));
  }
}

TEST_CASE("a bad vector on one rank is an error on all, after which the solver still works") {
  const septum::SubassembledOperator A(share_of(squares(), world()), {}, world());
  septum::Solver solver(A);
  const VectorXd b = owned(A, problems::consistent_rhs(problems::assemble(squares())));
  const bool guilty = world().rank() == world().size() - 1;
  VectorXd x = VectorXd::Zero(b.size());
  VectorXd bad = b;
  if (guilty) bad[0] = std::nan("");
  CHECK_THROWS_WITH(solver.solve(bad, x), Contains("must be finite"));
  if (guilty) bad.resize(1);
  CHECK_THROWS_WITH(solver.solve(bad, x), Contains("has 1 entries"));
  CHECK_THROWS_WITH(A.apply(bad, x), Contains("has 1 entries"));
  CHECK(solver.solve(b, x).converged);
  CHECK(solver.solve(VectorXd(b.array() + 1), x).status == septum::Status::inconsistent_rhs);
  if (world().size() > 1) {
    CHECK_THROWS_WITH(solver.solve(b, x, {.rtol = guilty ? 1e-3 : 1e-9}), Contains("different"));
  }
}
