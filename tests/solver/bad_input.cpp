#include <catch2/catch.hpp>

#include "support/library.hpp"
#include "support/problems.hpp"

namespace {

using Catch::Contains;
using Eigen::VectorXd;
using problems::Parts;
using septum::Status;

constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

Parts four_squares(double reaction = 0) {
  return problems::Grid{.cells = {6, 6, 0}, .reaction = reaction, .part = problems::boxes(3)}.subdomains();
}

void set_up(const Parts& parts, const septum::BddcOptions& options = {}) {
  const septum::Solver solver(septum::SubassembledOperator{parts}, {.bddc = options});
}

template <class Failure, class Action>
std::string failure_of(const Action& action) {
  try {
    action();
  } catch (const Failure& error) {
    return error.what();
  }
  return "nothing was thrown";
}

}  // namespace

TEST_CASE("a faulty subdomain is named, with the cause") {
  Parts parts = four_squares();
  auto& [matrix, indices, coefficients] = parts[2];
  const auto invalid = [&] { return failure_of<septum::InvalidInput>([&] { set_up(parts); }); };
  const auto unsuitable = [&] { return failure_of<septum::UnsuitableMatrix>([&] { set_up(parts); }); };

  SECTION("too few indices") {
    indices.pop_back();
    CHECK_THAT(invalid(), Contains("subdomain 2: the matrix has 16 rows but there are 15 indices"));
  }
  SECTION("not square") {
    matrix.conservativeResize(16, 17);
    CHECK_THAT(invalid(), Contains("subdomain 2") && Contains("16 x 17"));
  }
  SECTION("a negative index") {
    indices[3] = -4;
    CHECK_THAT(invalid(), Contains("subdomain 2: global index -4 is negative"));
  }
  SECTION("an index twice") {
    indices[3] = indices[4];
    CHECK_THAT(invalid(), Contains("subdomain 2") && Contains("two rows"));
  }
  SECTION("NaN or infinity") {
    const double value = GENERATE(as<double>(), not_a_number, std::numeric_limits<double>::infinity());
    matrix.coeffRef(1, 0) = value;
    CHECK_THAT(invalid(), Contains("subdomain 2: entry (1, 0)") && Contains("finite"));
  }
  SECTION("one triangle") {
    matrix = problems::Sparse(matrix.triangularView<Eigen::Lower>());
    CHECK_THAT(unsuitable(),
               Contains("subdomain 2: the matrix is not symmetric") && Contains("both triangles"));
  }
  SECTION("one negative definite subdomain") {
    matrix *= -1;
    CHECK_THAT(unsuitable(), Contains("subdomain 2") && Contains("indefinite") && Contains("Schwarz"));
  }
  SECTION("no diagonal") {
    matrix.prune([](auto i, auto j, double) { return i != j; });
    CHECK_THAT(unsuitable(), Contains("subdomain 2") && Contains("missing"));
  }
  SECTION("no coefficients for rho scaling") {
    coefficients = GENERATE(std::vector<double>{}, std::vector<double>{1, 2}, std::vector<double>{-1});
    CHECK_THROWS_WITH(set_up(parts, {.scaling = septum::Scaling::coefficient}), Contains("subdomain 2"));
  }
}

TEST_CASE("an indefinite matrix is refused, reported, or truly solved") {
  const Parts parts = four_squares(GENERATE(-1e-3, -0.05, -0.3, -1.0, -4.0));
  const septum::BddcOptions options{.scaling = GENERATE(septum::Scaling::deluxe, septum::Scaling::stiffness),
                                    .dense_limit = GENERATE(0, 1000)};
  const VectorXd b = problems::random_vector(49);
  VectorXd x = VectorXd::Zero(49);
  try {
    const septum::Report report =
        septum::Solver(septum::SubassembledOperator(parts), {.bddc = options}).solve(b, x);
    const double residual = (b - problems::assemble(parts) * x).norm() / b.norm();
    CHECK(report.relative_residual == Approx(residual).margin(1e-12));
    CHECK(report.status == (residual <= 1e-8 ? Status::converged : Status::indefinite_matrix));
  } catch (const septum::UnsuitableMatrix& error) {
    CHECK_THAT(error.what(), Contains("indefinite"));
  }
}

TEST_CASE("bad vectors and options throw, and leave the solution alone") {
  const septum::SubassembledOperator A(four_squares(1));
  septum::Solver solver(A);
  const septum::Bddc M(A);
  VectorXd b = VectorXd::Ones(49);
  VectorXd x = VectorXd::Constant(49, 7);
  const auto check = [&](const VectorXd& rhs, const septum::KrylovOptions& options,
                         const std::string& cause) {
    CHECK_THAT(failure_of<septum::InvalidInput>([&] { solver.solve(rhs, x, options); }), Contains(cause));
    CHECK_THAT(failure_of<septum::InvalidInput>([&] { septum::cg(A, rhs, x, M, options); }), Contains(cause));
    CHECK(x[0] == 7);
  };
  check(VectorXd::Ones(50), {}, "has 50 entries where the operator has 49");
  check(x, {}, "overlap");
  check(b, {.rtol = -1}, "rtol");
  check(b, {.rtol = not_a_number}, "rtol");
  check(b, {.max_iterations = -1}, "max_iterations");
  x[9] = not_a_number;
  check(b, {}, "entry 9 of the initial guess");
  b[3] = std::numeric_limits<double>::infinity();
  check(b, {}, "entry 3 of the right-hand side");
  CHECK_THROWS_AS(M.apply(VectorXd::Ones(3).eval(), x), septum::InvalidInput);
  CHECK_THROWS_AS(A.apply(x, x), septum::InvalidInput);
  CHECK_THROWS_WITH(septum::SubassembledOperator(four_squares(), {.block_size = 0}), Contains("block_size"));
  CHECK_THROWS_WITH(septum::SubassembledOperator(four_squares(), {.threads = -1}), Contains("threads"));
  const septum::SubassembledOperator other(problems::Grid{}.subdomains());
  CHECK_THROWS_WITH(septum::cg(A, b, x, septum::Bddc(other)), Contains("another operator"));
}

TEST_CASE("a wrong kernel is refused") {
  septum::SubassembledOperator A(four_squares());
  CHECK_THROWS_WITH(A.set_kernel(problems::random_vector(49)), Contains("not in the kernel"));
  CHECK_THROWS_WITH(A.set_kernel(VectorXd::Ones(48)), Contains("48 rows"));
  CHECK_THROWS_WITH(A.set_kernel(VectorXd::Zero(49)), Contains("zero"));
  CHECK_THROWS_WITH(A.set_kernel(VectorXd::Constant(49, not_a_number)), Contains("NaN"));
  CHECK(A.kernel_dimension() == 1);
}

TEST_CASE("statuses of a singular system") {
  const Parts parts =
      problems::Grid{.cells = {12, 12, 0}, .part = problems::ragged({12, 12, 0}, 6, 0, 4)}.subdomains();
  const problems::Sparse whole = problems::assemble(parts);
  const septum::SubassembledOperator A(parts);
  const bool on_interface = GENERATE(true, false);
  VectorXd b = problems::consistent_rhs(whole);
  VectorXd x = VectorXd::Ones(b.size());
  const auto solve = [&](const septum::KrylovOptions& options) {
    const auto report =
        on_interface ? septum::Solver(A).solve(b, x, options) : septum::cg(A, b, x, septum::Bddc(A), options);
    CHECK(report.converged == (report.status == Status::converged));
    CHECK(report.relative_residual * b.norm() == Approx((b - whole * x).norm()).margin(1e-13));
    return report;
  };

  SECTION("a right-hand side outside the range gets the least-squares solution") {
    b.array() += 0.01;
    CHECK(solve({.norm = GENERATE(septum::Norm::true_residual, septum::Norm::preconditioned)}).status ==
          Status::inconsistent_rhs);
    CHECK(problems::relative_error(x, problems::direct_solution(whole, b)) < 1e-6);
  }
  SECTION("one that is all kernel") {
    b.setOnes();
    CHECK(solve({}).status == Status::inconsistent_rhs);
    CHECK(x.norm() < 1e-10);
  }
  SECTION("one that is outside by less than the tolerance") {
    b.array() += 0.9e-8 * b.norm() / 13;
    CHECK(solve({}).converged);
  }
  SECTION("a zero right-hand side") {
    b.setZero();
    CHECK(solve({}).converged);
    CHECK(x.isZero(0));
  }
  SECTION("too few iterations") {
    const int limit = GENERATE(0, 2);
    const septum::Report report = solve({.max_iterations = limit});
    CHECK(report.status == Status::max_iterations);
    CHECK(report.iterations == limit);
  }
  SECTION("a tolerance below rounding") {
    const septum::Report report = solve({.rtol = GENERATE(0.0, 1e-20)});
    CHECK(report.status == Status::stagnated);
    CHECK(report.relative_residual < 1e-14);
    CHECK(report.iterations < 100);
  }
  SECTION("a guess that is far off") {
    x = 1e18 * problems::random_vector(b.size());
    CHECK(solve({}).converged);
  }
}

TEST_CASE("a system without unknowns is solved") {
  const septum::SubassembledOperator A(GENERATE(Parts(), Parts(2)));
  VectorXd x;
  CHECK(septum::Solver(A).solve(VectorXd(), x).converged);
}
