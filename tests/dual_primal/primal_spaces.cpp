#include <catch2/catch.hpp>

#include <random>

#include "dual_primal/checks.hpp"

using namespace checks;

TEST_CASE("elasticity on METIS parts, clamped or free", "[figures]") {
  const Cell cells = {14, 12, 10};
  const Grid grid{.cells = cells, .fields = 3, .part = problems::partitioned(cells, 24), .elastic = true};
  const bool free = GENERATE(false, true);
  const Parts parts = free ? grid.subdomains() : clamped(grid);
  Operator A(parts, {.block_size = 3});
  const septum::Report without = check_residual(septum::Solver(A), parts);

  A.set_near_kernel(grid.rigid_body_modes());
  CHECK(A.kernel_dimension() == (free ? 6 : 0));
  septum::Solver solver(A);
  const septum::Report with = check_residual(solver, parts);
  CAPTURE(free, without.iterations, with.iterations);
  CHECK(solver.summary().shifted_subdomains == 0);
  CHECK(with.iterations < 40);
  CHECK(with.iterations < without.iterations);
  CHECK(with.lambda_min > 0.99);
  CHECK(check_residual(septum::Solver(A, {.bddc = {.levels = 3}}), parts).iterations < 40);
  CHECK(check_residual(septum::FetiDp(A), parts).iterations < 40);
}

TEST_CASE("rigid-body modes give a face 6 constraints, a straight edge 5 and a vertex 3") {
  const Grid grid{.cells = {6, 6, 6}, .fields = 3, .part = problems::boxes(3), .elastic = true};
  Operator A(grid.subdomains(), {.block_size = 3});
  MatrixXd modes = grid.rigid_body_modes();
  modes.col(5) += GENERATE(0.0, 1e4) * modes.col(0);  // about a distant axis
  A.set_near_kernel(modes);
  CHECK(septum::Bddc(A).summary().coarse_size == 12 * 6 + 6 * 5 + 3);
  const septum::Bddc faces(A, {.primal = {false, false, true}, .dense_limit = GENERATE(0, 1000)});
  CHECK(faces.summary().coarse_size == 12 * 6);
  CHECK(faces.summary().shifted_subdomains == 0);
}

TEST_CASE("separate free bodies need no declared kernel") {
  const auto part = [](Cell c) {
    return c[0] % 5 == 4 ? -1 : c[0] / 5 * 8 + c[0] % 5 / 2 + c[1] / 2 * 2 + c[2] / 2 * 4;
  };
  const Parts parts = Grid{.cells = {19, 4, 4}, .fields = 3, .part = part, .elastic = true}.subdomains();
  CHECK(check_residual(septum::Solver(Operator(parts, {.block_size = 3})), parts).iterations < 20);
}

TEST_CASE("adaptive constraints tame a random contrast of a million", "[figures]") {
  const Cell cells = {24, 24, 24};
  const bool two_valued = GENERATE(false, true);
  const Parts parts = Grid{.cells = cells,
                           .part = problems::partitioned(cells, 27),
                           .rho = problems::random_coefficient(1e6, 1, two_valued)}
                          .subdomains();
  const Operator A(parts);
  septum::Solver plain(A, {.bddc = {.scaling = septum::Scaling::coupled_deluxe}});
  septum::Solver adaptive(A, {.bddc = {.primal = {.adaptive_threshold = 10}}});
  const double before = condition(check_residual(plain, parts));
  const double after = condition(check_residual(adaptive, parts));
  CAPTURE(two_valued, before, after, plain.summary().coarse_size, adaptive.summary().coarse_size);
  CHECK(after < 50);
  CHECK(before > (two_valued ? 1000 : 2) * after);
  CHECK(adaptive.summary().coarse_size < 3 * plain.summary().coarse_size);
}

TEST_CASE("the threshold bounds the spectrum, whatever the partition, coefficients and scaling") {
  const unsigned seed = GENERATE(range(0U, 30U));
  std::mt19937 random(seed);
  const auto pick = [&](int choices) { return static_cast<int>(random() % choices); };
  const Cell cells = pick(2) == 0 ? Cell{5, 4, 4} : Cell{14, 10, 0};
  const Grid grid{.cells = cells,
                  .fields = 1 + pick(2),
                  .reaction = pick(3) == 0 ? 0.1 : 0,
                  .part = problems::ragged(cells, 2 + pick(8), 0.03 * pick(2), seed),
                  .rho = problems::random_coefficient(1e5, seed, pick(2) == 0)};
  const double threshold = std::array{1.5, 3.0, 10.0}[pick(3)];
  const septum::BddcOptions options{.primal = {true, pick(2) == 0, pick(2) == 0, threshold},
                                    .scaling = std::array{Scaling::multiplicity, Scaling::stiffness,
                                                          Scaling::deluxe, Scaling::automatic}[pick(4)],
                                    .dense_limit = 1000 * pick(2)};
  CAPTURE(seed, threshold);
  const VectorXd eigenvalues = spectrum(grid.subdomains(), grid.fields, options);
  CHECK(eigenvalues.minCoeff() > 0.99);
  CHECK(eigenvalues.maxCoeff() < 2 * threshold);
}

TEST_CASE("with two subdomains the threshold is the bound itself") {
  const Parts parts = Grid{.cells = {10, 16, 0},
                           .part = [](Cell c) { return c[0] < 5 ? 0 : 1; },
                           .rho = problems::random_coefficient(1e3, 4)}
                          .subdomains();
  const auto largest = [&](double threshold) {
    return spectrum(parts, 1, {.primal = {.adaptive_threshold = threshold}, .scaling = Scaling::multiplicity})
        .maxCoeff();
  };
  const double unbounded = largest(0);
  CHECK(largest(1.001 * unbounded) == Approx(unbounded).epsilon(1e-4));
  CHECK(largest(0.999 * unbounded) < 0.99 * unbounded);
  CHECK(largest(2) <= 2);
}

TEST_CASE("the user's vertices are continuous on top of the primal space") {
  const Grid grid{.cells = {8, 8, 0}, .fields = 2, .part = problems::boxes(4)};
  const Parts parts = grid.subdomains();
  septum::PrimalVertices on_the_rim;
  septum::PrimalVertices everywhere;
  const std::vector<Cell> nodes = grid.nodes();
  for (GlobalIndex i = 0; i < 2 * std::ssize(nodes); ++i) {
    if (nodes[i / 2][0] % 8 == 0 || nodes[i / 2][1] % 8 == 0) on_the_rim.indices.push_back(i);
    everywhere.indices.push_back(i);
  }
  CHECK(summary_of(parts, 2, {}, on_the_rim).coarse_size == 2 * (1 + 4 + 4));
  CHECK(summary_of(parts, 2, {.primal = vertices_only}, on_the_rim, on_the_rim).coarse_size == 2 * (1 + 4));
  CHECK(check_solves(parts, 2, {.precision = septum::Precision::full}, everywhere).iterations == 1);
  CHECK_THROWS_WITH(summary_of(parts, 2, {}, septum::PrimalVertices{{3, 162}}),
                    Contains("primal vertex 162 is in no subdomain"));
}

TEST_CASE("the user's own primal space and scaling take effect") {
  const Parts parts = Grid{
      .cells = {8, 8, 0}, .part = problems::boxes(4), .rho = [](Cell c) {
        return c[0] < 4 ? 1e3 : 1;
      }}.subdomains();

  SECTION("with every unknown primal, BDDC is a direct solver") {
    struct Everything {
      static MatrixXd constraints(const septum::InterfaceClass& c) {
        return MatrixXd::Identity(std::ssize(c.indices), std::ssize(c.indices)).replicate(2, 1);
      }
    };
    CHECK(check_solves(parts, 1, {.precision = septum::Precision::full}, Everything()).iterations == 1);
    CHECK(check_residual(septum::FetiDp(Operator(parts), {}, Everything()), parts).iterations == 0);
  }
  SECTION("weights equal to the coefficients are rho scaling") {
    struct ByMaterial {
      static double weight(GlobalIndex subdomain, GlobalIndex /*index*/) {
        return subdomain % 2 == 0 ? 1e3 : 1;
      }
    };
    CHECK(check_solves(parts, 1, {.scaling = Scaling::multiplicity}, ByMaterial()).lambda_max ==
          Approx(check_solves(parts, 1, {.scaling = Scaling::coefficient}).lambda_max));
  }
}

TEST_CASE("options out of range are refused by name") {
  const Parts parts = Grid{.cells = {4, 4, 0}, .part = problems::boxes(2)}.subdomains();
  for (const double threshold : {-1.0, 0.5, std::nan(""), HUGE_VAL})
    CHECK_THROWS_WITH(summary_of(parts, 1, {.primal = {.adaptive_threshold = threshold}}),
                      Contains("adaptive_threshold"));
  for (const int value : {-1, 1}) {
    CHECK_THROWS_WITH(summary_of(parts, 1, {.levels = value}), Contains("levels is"));
    CHECK_THROWS_WITH(summary_of(parts, 1, {.coarsening = value}), Contains("coarsening is"));
  }
}
