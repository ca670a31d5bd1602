#include <catch2/catch.hpp>

#include "choice/solving.hpp"

#include <septum/eigen.hpp>

namespace {

using Catch::Contains;
using choice::operator_of;
using choice::shifted;
using choice::solve;
using choice::Sparse;
using Eigen::VectorXd;

/// Any option for BDDC rules out multigrid.
const septum::SolverOptions without_multigrid{.bddc = {.precision = septum::Precision::mixed}};

}  // namespace

TEST_CASE("a definite matrix gets BDDC, in any numbering and precision") {
  const auto make = GENERATE(choice::diffusion, choice::bidomain, choice::elasticity);
  const auto precision = GENERATE(septum::Precision::mixed, septum::Precision::full);
  const choice::System system = precision == septum::Precision::mixed ? make().shuffled(1) : make();
  septum::Solver solver(operator_of(system), {.bddc = {.precision = precision}});
  CAPTURE(solver.summary());
  CHECK_THAT(solver.summary().method, Contains("BDDC"));
  CHECK((solver.summary().method.find("mixed") != std::string::npos) ==
        (precision == septum::Precision::mixed));
  CHECK_THAT(solver.summary().reason, Contains("small separators"));
  CHECK(solve(solver, system.a) <= 20);
}

TEST_CASE("the split matrix gives the same solution on any number of threads") {
  const choice::System system = choice::bidomain().shuffled(2);
  const VectorXd b = problems::consistent_rhs(system.a);
  std::array<VectorXd, 2> x = {VectorXd::Zero(b.size()), VectorXd::Zero(b.size())};
  for (const int threads : {1, 2})
    CHECK(septum::Solver(operator_of(system, threads)).solve(b, x.at(threads - 1)).converged);
  CHECK(x[0] == x[1]);
}

TEST_CASE("jumps inside the subdomains get adaptive constraints, and smooth coefficients none") {
  const double contrast = GENERATE(1, 1e3, 1e6);
  problems::Grid grid = choice::inclusions(contrast, 3);
  grid.part = problems::boxes(6);
  const problems::Parts parts = grid.subdomains();
  const Sparse a = problems::assemble(parts);
  const septum::SolverOptions options{.bddc = {.precision = septum::Precision::mixed}};
  septum::Solver solver = GENERATE(true, false)
                              ? septum::Solver(a, options)
                              : septum::Solver(septum::SubassembledOperator(parts), options);
  CAPTURE(contrast, solver.summary());
  CHECK((solver.summary().method.find("adaptive") != std::string::npos) == (contrast > 1));
  CHECK((solver.summary().reason.find("too weak") != std::string::npos) == (contrast > 1));
  CHECK(solve(solver, a) <= 25);
}

TEST_CASE("adaptive constraints in mixed precision are those of the full one") {
  const problems::Parts parts = problems::Grid{.cells = {12, 12, 12},
                                               .fields = GENERATE(1, 2),
                                               .reaction = 0.1,
                                               .part = problems::boxes(4),
                                               .rho = problems::random_coefficient(300, 5, true)}
                                    .subdomains();
  const Sparse a = problems::assemble(parts);
  const septum::SubassembledOperator A(parts);
  const auto with = [&](septum::Precision precision) {
    return septum::Solver(
        A, {.bddc = {.primal = {.adaptive_threshold = 2, .fields = septum::FieldAverages::each},
                     .precision = precision}});
  };
  auto mixed = with(septum::Precision::mixed);
  auto full = with(septum::Precision::full);
  CHECK(mixed.summary().method == "mixed-precision adaptive BDDC");
  CHECK(mixed.summary().coarse_size == Approx(full.summary().coarse_size).epsilon(0.02));
  CHECK(solve(mixed, a) <= solve(full, a) + 1);
}

TEST_CASE("a named scaling keeps the plain constraints") {
  problems::Grid grid = choice::inclusions(1e3, 3);
  grid.part = problems::boxes(6);
  const septum::SubassembledOperator A(grid.subdomains());
  CHECK(septum::Solver(A, {.bddc = {.scaling = septum::Scaling::coupled_deluxe}}).summary().method == "BDDC");
}

TEST_CASE("a well that reaches everywhere, and rows of zeros, do not stand in the way") {
  Sparse a = choice::diffusion().shuffled(5).a;
  const auto n = static_cast<int>(a.rows());
  std::vector<Eigen::Triplet<double>> well = {{n, n, 1}};
  for (int i = 0; i < n; i += 5)
    well.insert(well.end(), {{i, i, 1e-3}, {n, n, 1e-3}, {i, n, -1e-3}, {n, i, -1e-3}});
  a.conservativeResize(n + 3, n + 3);
  Sparse links(n + 3, n + 3);
  links.setFromTriplets(well.begin(), well.end());
  a += links;
  septum::Solver solver(a,
                        {.bddc = {.precision = GENERATE(septum::Precision::mixed, septum::Precision::full)}});
  CHECK_THAT(solver.summary().method, Contains("BDDC"));
  CHECK(solve(solver, a) <= 20);
}

TEST_CASE("the diagonal serves a mass matrix and a network") {
  const bool is_mass = GENERATE(true, false);
  const Sparse a = is_mass ? shifted(choice::diffusion().a, 3) : choice::network(20'000, 1);
  septum::Solver solver(a);
  CHECK(solver.summary().method == "diagonal (Jacobi)");
  CHECK_THAT(solver.summary().reason, Contains(is_mass ? "well conditioned" : "no small separators"));
  CHECK(solve(solver, a) <= (is_mass ? 20 : 300));
}

TEST_CASE("a plane mesh and a rod are solved directly") {
  const Sparse a =
      problems::finite_differences(GENERATE(problems::Cell{130, 120, 0}, problems::Cell{1000, 4, 4}));
  const bool is_rod = a.rows() == 16'000;
  // The walls of a rod hold it so firmly that the diagonal would do.
  const Sparse free =
      is_rod ? Sparse(a - Sparse(VectorXd(0.9999 * (a * VectorXd::Ones(a.rows()))).asDiagonal())) : a;
  septum::Solver solver(free, without_multigrid);
  CHECK(solver.summary().method == "direct solve");
  CHECK_THAT(solver.summary().reason, Contains("entries a row"));
  CHECK(solve(solver, free) == 1);
}

TEST_CASE("Schwarz serves those who set its options, and the matrices that BDDC cannot") {
  const Sparse a = problems::finite_differences({24, 24, 24});
  CHECK_THAT(septum::Solver(a, {.schwarz = {.overlap = 1}}).summary().method, Contains("Schwarz, overlap 1"));
  septum::Solver stationary(a, {.krylov_method = septum::KrylovMethod::stationary});
  solve(stationary, a);

  const Sparse convection = problems::finite_differences({24, 24, 24}, 0.5);
  septum::Solver solver(convection);
  CHECK_THAT(solver.summary().reason, Contains("not symmetric"));
  solve(solver, convection);

  // One eigenvalue is negative, which no subdomain shows.
  const Sparse waves = shifted(a, -0.06);
  septum::Solver indefinite(waves);
  solve(indefinite, waves);
  CHECK_THAT(indefinite.summary().method, !Contains("BDDC"));
}

TEST_CASE("a slow solve makes the preconditioner stronger and goes on") {
  // Without the rotations, and with averages alone, BDDC bends a bar badly.
  choice::System bar = choice::of({.cells = {9, 9, 70}, .fields = 3, .elastic = true});
  bar.modes = {};
  const Sparse& a = bar.a;
  septum::Solver solver(operator_of(bar), {.bddc = {.scaling = septum::Scaling::multiplicity}});
  REQUIRE_THAT(solver.summary().method, Contains("BDDC"));

  const VectorXd b = problems::consistent_rhs(a);
  VectorXd x = VectorXd::Zero(b.size());
  SECTION("unless its own limit comes first") {
    CHECK(solver.solve(b, x, {.max_iterations = 5}).iterations == 5);
    CHECK_THAT(solver.summary().method, Contains("BDDC"));
  }
  SECTION("and counts all iterations") {
    std::vector<int> steps;
    const septum::Report report =
        solver.solve(b, x, {.rtol = 1e-10, .monitor = [&](int step, double) { steps.push_back(step); }});
    CHECK(choice::residual(a, b, x) < 1.01e-10);
    CHECK(std::ssize(steps) == report.iterations);
    CHECK(steps.back() == report.iterations);
    CHECK_THAT(solver.summary().reason, Contains("converged slowly"));
    CHECK(solve(solver, a) == 1);
  }
}

TEST_CASE("a refresh keeps the subdomains, and chooses anew where the values rule the method out") {
  const Sparse a = shifted(choice::diffusion().shuffled(1).a, 1e-4);
  septum::Solver solver(a, without_multigrid);
  const septum::GlobalIndex interface = solver.summary().interface_size;

  const Sparse rough = choice::of(choice::inclusions(1e3, 1)).shuffled(1).a;
  solver.refresh(rough);
  CHECK(solver.summary().interface_size == interface);
  CHECK(solve(solver, rough) <= 25);

  Sparse skew = a;
  skew.coeffRef(0, 0) += 1;
  for (Sparse::InnerIterator entry(skew, 0); entry; ++entry) entry.valueRef() *= 1.1;
  solver.refresh(skew);
  CHECK_THAT(solver.summary().method, Contains("flow order"));
  solve(solver, skew);
}

TEST_CASE("Eigen's CG gets the same choice") {
  const Sparse a = choice::bidomain().shuffled(3).a;
  const VectorXd b = problems::consistent_rhs(a);
  Eigen::ConjugateGradient<Sparse, Eigen::Lower | Eigen::Upper, septum::EigenPreconditioner<double>> cg(a);
  cg.setTolerance(1e-10);
  const VectorXd x = cg.solve(b);
  CHECK_THAT(cg.preconditioner().summary().method, Contains("BDDC"));
  CHECK(cg.iterations() <= 25);
  CHECK(choice::residual(a, b, x) < 1e-9);
}
