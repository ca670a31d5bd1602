#include <catch2/catch.hpp>

#include <complex>

#include <septum/detail/kernels/arena.hpp>
#include <septum/detail/kernels/dense.hpp>

#include "support/problems.hpp"

namespace {

using Eigen::MatrixXd;
namespace detail = septum::detail;
using detail::matrix_view;

MatrixXd random_matrix(int rows, int cols, unsigned seed) {
  return problems::random_vector(Eigen::Index{rows} * cols, seed).reshaped(rows, cols);
}

}  // namespace

TEMPLATE_TEST_CASE("the eigenpairs above a bound are those that a matrix was made from", "", double,
                   std::complex<double>) {
  using Algebra = detail::Dense<TestType>;
  using Matrix = septum::DenseMatrix<TestType>;
  const int n = GENERATE(0, 1, 2, 3, 30);
  const double unit = GENERATE(1e-200, 1.0, 1e200);
  Matrix q = random_matrix(n, n, 1);
  if constexpr (detail::is_complex<TestType>) q.imag() = random_matrix(n, n, 2);
  q = Algebra::orthonormal_columns(q);
  // 5, 5, 4, 4, ...
  Eigen::VectorXd values(n);
  for (int j = 0; j < n; ++j) values[j] = 5 - std::floor(j / 2.0);
  const Matrix a = Algebra::product(q * values.asDiagonal(), q.adjoint());

  const auto [found, v] = Algebra::eigenpairs_above(unit * a, -0.5 * unit);
  const int wanted = std::min(n, 12);
  REQUIRE(found.size() == wanted);
  CHECK((found / unit - values.head(wanted)).norm() < 1e-12);
  CHECK((Algebra::product(a, v) - v * values.head(wanted).asDiagonal()).norm() < 1e-12);
  CHECK((Algebra::adjoint_product(v, v) - Matrix::Identity(wanted, wanted)).norm() < 1e-12);
}

TEMPLATE_TEST_CASE("the inverse factor is triangular and whitens its matrix", "", double,
                   std::complex<double>) {
  using Matrix = septum::DenseMatrix<TestType>;
  const int n = GENERATE(1, 7, 8, 9, 16, 17, 50);
  Matrix root = random_matrix(n, n, 1);
  if constexpr (detail::is_complex<TestType>) root.imag() = random_matrix(n, n, 2);
  const Matrix a = Matrix(root.lazyProduct(root.adjoint())) + Matrix::Identity(n, n);
  Matrix w = a;
  REQUIRE(detail::DenseElimination<TestType>::invert_factor(matrix_view(w)));
  CHECK(w.isUpperTriangular(0));
  CHECK(Matrix(w.adjoint().lazyProduct(Matrix(a.lazyProduct(w)))).isIdentity(1e-12));

  w = a;
  w(n - 1, n - 1) = -1;
  CHECK_FALSE(detail::DenseElimination<TestType>::invert_factor(matrix_view(w)));
}

TEST_CASE("an arena takes its slabs again once they are free, and never before") {
  detail::Arena arena;
  constexpr std::size_t size = std::size_t{9} << 20;  // more than a slab
  const detail::Packed<char> kept(size, &arena);
  const char* freed = detail::Packed<char>(size, &arena).data();
  const detail::Packed<char> again(size, &arena);
  const detail::Packed<char> fresh(size, &arena);
  CHECK(again.data() == freed);
  CHECK(fresh.data() != kept.data());
  CHECK(fresh.data() != again.data());
}

TEST_CASE("a row-major matrix is copied whole only if it is sound") {
  Eigen::SparseMatrix<double, Eigen::RowMajor> a = random_matrix(4, 4, 6).sparseView();
  a.makeCompressed();
  std::swap(a.innerIndexPtr()[0], a.innerIndexPtr()[3]);
  CHECK(detail::to_csr(a).at(0, 3) == a.valuePtr()[0]);
  std::swap(a.innerIndexPtr()[0], a.innerIndexPtr()[3]);
  a.innerIndexPtr()[15] = 4;
  CHECK_THROWS_WITH(detail::to_csr(a), Catch::Contains("(3, 4) lies outside"));
  a.innerIndexPtr()[15] = 3;
  a.coeffRef(2, 1) = std::nan("");
  CHECK_THROWS_WITH(detail::to_csr(a), Catch::Contains("(2, 1) is nan"));
}
