// Matrices that have lost digits in a file, or in single precision.
#include "faults/methods.hpp"

#include <iomanip>
#include <sstream>

namespace faults::rounded {

double printed(double value, int digits = 6) {
  std::ostringstream text;
  text << std::setprecision(digits) << value;
  return std::stod(text.str());
}

Sparse with_entries(Sparse a, const std::function<double(double)>& change) {
  a.makeCompressed();
  for (double& value : a.coeffs()) value = change(value);
  return a;
}

Grid neumann(bool constant) {
  Grid grid{.cells = {12, 12, 0}, .part = problems::boxes(4)};
  if (!constant) grid.rho = problems::random_coefficient(4, 1);
  return grid;
}

TEST_CASE("a Neumann problem that has lost digits is solved as the singular one that it is", "[ranks]") {
  const bool constant = GENERATE(false, true);
  const bool in_single = GENERATE(false, true);
  CAPTURE(constant, in_single);
  const auto round = [&](double value) { return in_single ? static_cast<float>(value) : printed(value); };
  Parts parts = neumann(constant).subdomains();
  const Sparse exact = problems::assemble(parts);
  const VectorXd b = problems::consistent_rhs(exact);
  const VectorXd expected = problems::direct_solution(exact, b);
  for (auto& part : parts) part.matrix = with_entries(part.matrix, round);
  const auto check = [&](const Outcome& outcome) {
    CHECK(outcome.report.converged);
    CHECK(outcome.report.equilibrated_residual <= 1e-8);
    CHECK(std::abs(outcome.x.mean()) < 1e-12);
    CHECK(problems::relative_error(outcome.x, expected) < 1e-5);
  };
  for (const Method& method : all_methods()) {
    INFO(method);
    if (method.family != Family::assembled_schwarz) check(solve(method, {parts}, b.unaryExpr(round)));
  }
  on_all_ranks([&](const auto& comm) {
    const Sparse a = with_entries(exact, round);
    const septum::AssembledOperator A(own_rows(a, comm), {}, comm);
    CHECK(A.kernel_dimension() == 1);
    const Outcome outcome = solve_with(A, septum::Solver(A, {.schwarz = {.subdomains = 5}}), b);
    check(outcome);
    const double residual = (b - a * outcome.x).norm() / b.norm();
    CHECK(outcome.report.ground ==
          (residual > 1e-8 ? septum::Ground::data_accuracy : septum::Ground::tolerance));
    CHECK(outcome.report.relative_residual == Approx(residual).epsilon(1e-3));
    CHECK(solve_with(A, septum::Solver(A), b.array() + 0.01).report.status ==
          septum::Status::inconsistent_rhs);
  });
}

TEST_CASE("rigid-body modes with six digits are the kernel of a matrix with six digits", "[ranks]") {
  const Grid grid{.cells = {4, 4, 2},
                  .fields = 3,
                  .part = problems::boxes(2),
                  .rho = problems::random_coefficient(3, 1),
                  .elastic = true};
  Parts parts = grid.subdomains();
  const Sparse exact = problems::assemble(parts);
  const VectorXd b = problems::consistent_rhs(exact);
  const auto round = [](double value) { return printed(value); };
  for (auto& part : parts) part.matrix = with_entries(part.matrix, round);
  const MatrixXd modes = (grid.rigid_body_modes() / 7).unaryExpr(round);
  on_all_ranks([&](const auto& comm) {
    septum::SubassembledOperator A(share_of(parts, comm), {}, comm);
    A.set_kernel(modes(A.owned_indices(), Eigen::all));
    CHECK(A.kernel_dimension() == 6);
    for (const Outcome& outcome : {solve_with(A, septum::Solver(A), b), solve_with(A, septum::FetiDp(A), b),
                                   solve_with(A, septum::Solver(A, septum::Schwarz(A)), b)}) {
      CHECK(outcome.report.converged);
      CHECK(problems::relative_error(outcome.x, problems::direct_solution(exact, b)) < 1e-4);
    }
  });
}

TEST_CASE("a small shift is not taken for lost digits") {
  Sparse identity(169, 169);
  identity.setIdentity();
  const Sparse random = problems::assemble(neumann(false).subdomains());
  const Sparse whole_numbers = 3 * problems::assemble(neumann(true).subdomains());
  const Sparse a = GENERATE_COPY(
      Sparse(random + 1e-7 * identity),
      with_entries(random + 1e-4 * identity, [](double value) { return printed(value); }),
      with_entries(whole_numbers + 1e-5 * identity, [](double value) { return printed(value); }));
  septum::AssembledOperator A(a);
  CHECK(A.kernel_dimension() == 0);
  const VectorXd b = problems::random_vector(169);
  const Outcome outcome = solve_with(A, septum::Solver(A), b, 1e-6);
  CHECK(outcome.report.ground == septum::Ground::tolerance);
  CHECK(problems::relative_error(outcome.x, problems::lu_solution(a, b)) < 1e-5);
}

TEST_CASE("a vector that is not in the kernel is refused with the size of its product") {
  septum::AssembledOperator A(problems::finite_differences({5, 0, 0}));
  CHECK_THROWS_WITH(A.set_kernel(VectorXd::Ones(5)), Contains("row 0, but 0.33") && Contains("lost digits"));
}

TEST_CASE("entries that differ from their mirror images in the last of six digits are symmetric", "[ranks]") {
  Grid grid = neumann(false);
  grid.reaction = 0.01;
  Parts parts = grid.subdomains();
  int entry = 0;
  const auto round = [&](double value) { return printed(value * (1 + 3e-7 * (++entry % 3 - 1))); };
  const Sparse whole = with_entries(problems::assemble(parts), round);
  for (auto& part : parts) part.matrix = with_entries(part.matrix, round);
  REQUIRE((whole - Sparse(whole.transpose())).norm() > 1e-6);
  const VectorXd b = problems::random_vector(169);
  for (const Method& method : all_methods()) {
    if (method.family != Family::assembled_schwarz) check_solved_or_refused(method, {parts}, b);
  }
  on_all_ranks([&](const auto& comm) {
    CHECK(septum::SubassembledOperator(share_of(parts, comm), {}, comm).is_hermitian());
    const septum::AssembledOperator A(own_rows(whole, comm), {}, comm);
    const Outcome outcome = solve_with(
        A, septum::Solver(A, {.schwarz = {.subdomains = 5}, .krylov_method = septum::KrylovMethod::cg}), b);
    CHECK(outcome.report.converged);
    check_report(outcome, whole, b);

    Sparse skewed = whole;
    skewed.coeffRef(1, 0) = printed(1.001 * skewed.coeff(1, 0));
    CHECK_FALSE(septum::AssembledOperator(own_rows(skewed, comm), {}, comm).is_hermitian());
  });
}

}  // namespace faults::rounded
