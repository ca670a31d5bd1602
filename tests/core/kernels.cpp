#include <catch2/catch.hpp>

#include <septum/detail/kernels/packed_dense.hpp>
#include <septum/detail/local/cholesky_solvers.hpp>

#include "support/problems.hpp"

namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;
using problems::random_vector;
using problems::relative_error;
namespace detail = septum::detail;

VectorXd with_padding(const VectorXd& x) {
  VectorXd result = VectorXd::Zero(detail::padded(detail::count(x)));
  result.head(x.size()) = x;
  return result;
}

}  // namespace

TEST_CASE("packed dense products equal Eigen's at every remainder") {
  const int n = GENERATE(range(1, 20), 67);
  const bool narrow = GENERATE(false, true);
  const double tolerance = narrow ? 1e-6 : 1e-14;
  const VectorXd x = random_vector(n, 2);

  MatrixXd a = random_vector(n * n).reshaped(n, n);
  a = 1e-50 * (a + a.transpose() + 3 * MatrixXd::Identity(n, n)).eval();
  detail::PackedHermitian<double> square(a);
  if (narrow) square.narrow();
  VectorXd y = with_padding(VectorXd::Ones(n));
  square.apply(with_padding(x).data(), y.data());
  CHECK(relative_error(y, with_padding(a * x)) < tolerance);
  const int first = n / 3;
  const MatrixXd block = a.bottomRightCorner(n - first, n - first).triangularView<Eigen::Upper>();
  CHECK(square.upper(first, n - first).isApprox(block, tolerance));

  const int columns = 1 + n % 19;
  const MatrixXd b = random_vector(n * columns).reshaped(n, columns);
  detail::PackedColumns<double> tall(b);
  if (narrow) tall.narrow();
  VectorXd u = with_padding(VectorXd::Ones(columns));
  tall.apply_adjoint(with_padding(x).data(), u.data());
  CHECK(relative_error(u, with_padding(b.transpose() * x)) < tolerance);
  y = with_padding(x);
  tall.add_product(u.data(), y.data());
  CHECK(relative_error(y, with_padding(x + b * u.head(columns))) < tolerance);
}

TEST_CASE("each back end's factor solves its system") {
  const auto back_end = GENERATE(septum::LocalSolver::automatic, septum::LocalSolver::eigen);
  // From a simplicial factor to supernodes in METIS's order.
  const auto cells = GENERATE(problems::Cell{1, 0, 0}, problems::Cell{5, 4, 0}, problems::Cell{10, 10, 9});
  const problems::Sparse a =
      problems::Grid{.cells = cells, .fields = GENERATE(1, 2), .reaction = 1}.subdomains()[0].matrix;
  const auto factorize = detail::CholeskySolvers<double>::choose(back_end);
  const auto factor = factorize(detail::to_csr(a));
  REQUIRE(factor);

  MatrixXd expected = random_vector(8 * a.rows()).reshaped(8, a.rows());
  expected.leftCols(a.rows() / 2).setZero();
  detail::VectorBundle<double> bundle = expected * a;
  VectorXd x = bundle.row(3);
  VectorXd rounded = x;
  factor->solve(detail::view(x));
  factor->solve_bundle(bundle);
  CHECK(relative_error(x, expected.row(3)) < 1e-12);
  CHECK(bundle.isApprox(expected, 1e-12));
  factor->narrow();
  factor->solve(detail::view(rounded));
  CHECK(relative_error(rounded, x) < 1e-5);

  problems::Sparse indefinite = a;
  indefinite.coeffRef(1, 1) = -1;
  CHECK_FALSE(factorize(detail::to_csr(indefinite)));
}
