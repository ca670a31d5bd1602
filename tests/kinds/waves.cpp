#include "kinds/agreement.hpp"

using namespace kinds;

namespace {

using Complex = std::complex<double>;
using ComplexRows = Eigen::SparseMatrix<Complex, Eigen::RowMajor>;

constexpr int side = 110;

/// -Laplace u + shift u on a square of unit cells. Each missing neighbour adds `wall` to the diagonal.
ComplexRows square(Complex shift, Complex wall) {
  ComplexRows a(side * side, side * side);
  a.reserve(Eigen::VectorXi::Constant(a.rows(), 5));
  for (int i = 0; i < a.rows(); ++i) {
    Complex diagonal = shift;
    for (const auto& [j, is_inside] : {std::pair{i - side, i >= side},
                                       {i - 1, i % side > 0},
                                       {i + 1, (i + 1) % side > 0},
                                       {i + side, i + side < a.rows()}}) {
      if (is_inside) a.insert(i, j) = -1;
      diagonal += is_inside ? 1 : wall;
    }
    a.insert(i, i) = diagonal;
  }
  return a;
}

Eigen::VectorXcd source() { return problems::random_vector(side * side).cast<Complex>(); }

}  // namespace

TEST_CASE("Helmholtz's equation agrees with a direct solve, with either sign of the time", "[ranks]") {
  on_all_ranks([](const auto& comm) {
    constexpr double k = 0.5;
    const ComplexRows a = square(-k * k, {0, GENERATE_COPY(-k, k)});
    const Reference<Complex> reference(a, source(), comm);
    const auto A = assembled(a, comm, threads_to_try(comm));
    septum::Solver solver(A);
    CHECK_THAT(solver.summary().method, Contains("absorbing") && Contains("no coarse space"));
    const int absorbing = reference.check(solver, A);
    septum::Solver dirichlet(A, {.schwarz = {.variant = septum::SchwarzVariant::restricted}});
    CHECK(3 * absorbing < 2 * reference.check(dirichlet, A));
  });
}

TEST_CASE("a declared wavenumber gives the condition that the row sums give") {
  constexpr double k = 0.5;
  const ComplexRows a = square(-k * k, {0, -k});
  const int found = iterations_for(septum::Solver(a), a, source());
  septum::AssembledOperator A(a);
  const double step = GENERATE(1.0, 0.01);
  Eigen::MatrixXd points(a.rows(), 2);
  for (int i = 0; i < a.rows(); ++i)
    points.row(i) =
        step * Eigen::RowVector2d(i % side, i - i % side).cwiseQuotient(Eigen::RowVector2d(1, side));
  if (step != 1) A.set_coordinates(points);
  A.set_wavenumber(k / step);
  CHECK(std::abs(iterations_for(septum::Solver(A), a, source()) - found) <= 3);
  A.set_wavenumber(30 * k / step);
  CHECK(iterations_for(septum::Solver(A), a, source()) > found + 3);
  CHECK_THROWS_WITH(A.set_wavenumber(-1), Contains("not negative"));
}

TEST_CASE("long waves keep the coarse space") {
  constexpr double k = 0.01;
  const ComplexRows a = square(-k * k, {0, -k});
  septum::Solver solver(a);
  CHECK_THAT(solver.summary().method, Contains("Nicolaides"));
  CHECK(iterations_for(solver, a, source()) < 40);
}

TEST_CASE("a complex symmetric matrix with definite parts gets the method of their sum", "[ranks]") {
  on_all_ranks([](const auto& comm) {
    const ComplexRows a = square({0, GENERATE(-0.01, 1.0)}, 1);
    const auto A = assembled(a, comm);
    septum::Solver solver(A);
    CHECK(Reference<Complex>(a, source(), comm).check(solver, A) < 55);
    CHECK_THAT(solver.summary().reason, Contains("complex symmetric"));
  });
}
