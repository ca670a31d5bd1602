// Systems that have broken other solver libraries. Each method solves them, or says why not.
#include "faults/methods.hpp"

namespace faults {

TEST_CASE("an elastic bar in three slabs has no natural vertices", "[ranks]") {
  const Grid grid{.cells = {6, 1, 1}, .fields = 3, .part = problems::boxes(2), .elastic = true};
  Parts parts = grid.subdomains();
  const std::vector<Cell> nodes = grid.nodes();
  if (GENERATE(true, false)) problems::clamp(parts, [&](GlobalIndex i) { return nodes[i / 3][0] == 0; });
  check_all_solve({parts, 3, grid.rigid_body_modes()});
}

TEST_CASE("a floating elastic cube whose vertices lie on one line", "[ranks]") {
  const Grid grid{
      .cells = {2, 2, 2}, .fields = 3, .part = [](Cell c) { return c[0] + 2 * c[1]; }, .elastic = true};
  const Parts parts = grid.subdomains();
  check_all_solve({parts, 3, grid.rigid_body_modes()});

  const VectorXd b = problems::consistent_rhs(problems::assemble(parts));
  check_solved_or_refused({Family::bddc, "bddc.primal.faces=no"}, {parts, 3, grid.rigid_body_modes()}, b);
  // Without its rigid-body modes a method may need them, and must then ask for them.
  for (const Method& method : all_methods()) check_solved_or_refused(method, {parts, 3}, b, "kernel");
}

TEST_CASE("degenerate subdomains", "[ranks]") {
  Grid grid{.cells = {6, 3, 0}, .reaction = GENERATE(0.0, 1.0)};
  SECTION("one subdomain") {}
  SECTION("two, so that ranks have none") { grid.part = problems::boxes(3); }
  SECTION("none has an interior") {
    grid.part = [](Cell c) { return c[0]; };
  }
  SECTION("each is two islands") {
    grid.part = [](Cell c) { return c[0] % 3; };
  }
  SECTION("the domain is in two pieces") {
    grid.part = [](Cell c) { return c[0] == 2 ? -1 : c[1] / 2; };
  }
  check_all_solve({grid.subdomains()});
}

TEST_CASE("islands of which one floats, tied by a stored zero or a tiny entry", "[ranks]") {
  Parts parts = Grid{.cells = {8, 3, 0}, .part = [](Cell c) { return c[0] / 2 % 2; }}.subdomains();
  problems::clamp(parts, [](GlobalIndex i) { return i == 0; });
  const double link = GENERATE(0.0, -1e-25);
  for (auto& part : parts) part.matrix.coeffRef(1, 11) = part.matrix.coeffRef(11, 1) = link;
  parts.emplace_back();  // and a subdomain without rows
  check_all_solve({parts});
}

TEST_CASE("a Neumann problem on a line, with a right-hand side of any mean", "[ranks]") {
  const System system{Grid{.cells = {20, 0, 0}, .part = problems::boxes(4)}.subdomains()};
  check_all_solve(system);
  const Sparse a = problems::assemble(system.parts);
  const VectorXd b = problems::consistent_rhs(a).array() + 0.1;
  for (const Method& method : all_methods()) {
    INFO(method);
    const Outcome outcome = solve(method, system, b);
    check_report(outcome, a, b);
    CHECK(outcome.report.status == septum::Status::inconsistent_rhs);
    CHECK(problems::relative_error(outcome.x, problems::direct_solution(a, b)) < 1e-5);
  }
}

TEST_CASE("Dirichlet rows on the interface, however they are written", "[ranks]") {
  Parts parts = squares();
  const auto chosen = [](GlobalIndex i) { return i < 14; };
  const auto each_chosen_row = [&](const auto& change) {
    for (auto& [matrix, indices, coefficients] : parts) {
      for (int i = 0; i < matrix.rows(); ++i) {
        if (chosen(indices[i])) change(matrix, i);
      }
    }
  };
  std::string cause;
  SECTION("rows without their columns") {
    each_chosen_row([](Sparse& matrix, int row) {
      matrix.prune([=](auto i, auto j, double) { return i != row || j == row; });
    });
    cause = "symmetric";
  }
  SECTION("a penalty of 1e30") {
    each_chosen_row([](Sparse& matrix, int row) { matrix.coeffRef(row, row) += 1e30; });
  }
  SECTION("unit rows in a matrix of 1e-10") {
    for (auto& part : parts) part.matrix *= 1e-10;
    problems::clamp(parts, chosen);
  }
  VectorXd b = 1e-10 * problems::random_vector(49);
  b.head(14).setZero();
  for (const Method& method : all_methods()) check_solved_or_refused(method, {parts}, b, cause);
}

TEST_CASE("fixed values that outweigh the rest of the right-hand side hide no error", "[ranks]") {
  const double penalty = GENERATE(1e9, 1e30);
  CAPTURE(penalty);
  Parts parts = squares();
  for (auto& [matrix, indices, coefficients] : parts) {
    for (int i = 0; i < matrix.rows(); ++i) matrix.coeffRef(i, i) += indices[i] < 14 ? penalty : 0;
  }
  const VectorXd expected = 2 + problems::random_vector(49).array();
  const VectorXd b = problems::assemble(parts) * expected;
  for (const Method& method : all_methods()) {
    INFO(method);
    const Outcome outcome = solve(method, {parts}, b);
    CHECK(outcome.report.converged);
    CHECK(problems::relative_error(outcome.x, expected) < 1e-6);
  }
}

TEST_CASE("matrices that are not what a method is for", "[ranks]") {
  Parts parts = squares(1);
  std::string cause;
  SECTION("one triangle") {
    for (auto& part : parts)
      part.matrix.prune([&](auto i, auto j, double) { return part.indices[i] >= part.indices[j]; });
    cause = "symmetric";
  }
  SECTION("a diagonal entry is missing") {
    parts[8].matrix.prune([](auto i, auto j, double) { return i != 8 || j != 8; });
    cause = "missing|definite";
  }
  for (const Method& method : all_methods())
    check_solved_or_refused(method, {parts}, problems::random_vector(49), cause);
}

TEST_CASE("the identity, on either side of the size thresholds") {
  const int n = GENERATE(1, 2, 16, 17, 193, 3001, 4097, 10'001);
  Parts parts(1);
  parts[0].matrix.resize(n, n);
  parts[0].matrix.setIdentity();
  parts[0].indices.resize(n);
  std::iota(parts[0].indices.begin(), parts[0].indices.end(), 0);
  check_all_solve({parts});
}

TEST_CASE("an assembled matrix with hardly an entry is singular for every local solver") {
  const int n = GENERATE(100, 300);
  Sparse a(n, n);
  const int entries = GENERATE(0, 2);
  for (int k = 0; k < entries; ++k) a.insert(k, 1 - k) = 1 + k;
  const VectorXd b = problems::random_vector(n);
  for (const char* solver : {"automatic", "eigen", "incomplete"}) {
    CAPTURE(n, entries, solver);
    Outcome outcome{{}, VectorXd::Zero(n)};
    const auto options =
        septum::parse_options<septum::SolverOptions>(std::string("schwarz.local_solver=") + solver);
    outcome.report = septum::Solver(a, options).solve(b, outcome.x);
    check_report(outcome, a, b);
    CHECK_FALSE(outcome.report.converged);
  }
}

TEST_CASE("a constraint on the mean does not draw the whole matrix into each subdomain", "[ranks]") {
  Sparse a = problems::finite_differences({110, 110, 0});
  const auto n = static_cast<int>(a.rows());
  std::vector<Eigen::Triplet<double>> entries;
  septum::MatrixTraits<Sparse>::for_each_entry(
      a, [&](int i, int j, double value) { entries.emplace_back(i, j, value); });
  const bool saddle = GENERATE(true, false);
  for (int i = 0; i < n; ++i) {
    entries.emplace_back(i, n, 1);
    entries.emplace_back(n, i, 1);
  }
  if (!saddle) entries.emplace_back(n, n, 1e8);
  a.resize(n + 1, n + 1);
  a.setFromTriplets(entries.begin(), entries.end());
  const VectorXd b = problems::random_vector(n + 1);
  on_all_ranks([&](const auto& comm) {
    const septum::AssembledOperator A(own_rows(a, comm), {}, comm);
    septum::Solver solver(A, {.schwarz = {.overlap = 2}});
    CHECK(solver.summary().subdomains > 3);
    CHECK(solver.summary().coarse_size > 0);
    if (saddle) CHECK(solver.summary().interface_size < n / 2);
    const Outcome outcome = solve_with(A, solver, b);
    check_report(outcome, a, b);
    CHECK(outcome.report.converged);
  });
}

TEST_CASE("a zero matrix solves nothing", "[ranks]") {
  Parts parts = squares();
  for (auto& part : parts) part.matrix *= 0;
  const VectorXd b = problems::random_vector(49);
  for (const Method& method : all_methods()) {
    INFO(method);
    try {
      const Outcome outcome = solve(method, {parts}, b);
      check_report(outcome, problems::assemble(parts), b);
      CHECK_FALSE(outcome.report.converged);
    } catch (const septum::Error& error) {
      CHECK_THAT(error.what(), Contains("zero") || Contains("singular") || Contains("definite"));
    }
  }
}

}  // namespace faults
