#include <catch2/catch.hpp>

#include <complex>
#include <numeric>

#include <septum/detail/kernels/dense.hpp>
#include <septum/detail/kernels/frontal_cholesky.hpp>
#include <septum/detail/kernels/packed_sparse.hpp>
#include <septum/detail/kernels/rounded_matrix.hpp>

#include "support/problems.hpp"

namespace {

using Eigen::MatrixXd;
using Eigen::MatrixXf;
using Eigen::VectorXf;
namespace detail = septum::detail;
using detail::matrix_view;
using detail::Triangle;

MatrixXd random_matrix(int rows, int cols, unsigned seed) {
  return problems::random_vector(Eigen::Index{rows} * cols, seed).reshaped(rows, cols);
}

MatrixXd shaped(MatrixXd a, Triangle shape) {
  if (shape == Triangle::upper) a.triangularView<Eigen::StrictlyLower>().setZero();
  if (shape == Triangle::lower) a.triangularView<Eigen::StrictlyUpper>().setZero();
  return a;
}

}  // namespace

TEST_CASE("the blocked product is Eigen's, for every shape and remainder") {
  const unsigned seed = GENERATE(range(0U, 54U));
  const auto size = [&](int k) {
    return static_cast<int>((seed * 7 + k * (seed + 3)) % 41) + (seed % 9 == 0 && k == 2 ? 260 : 0);
  };
  const auto shape = [&](unsigned digit) { return static_cast<Triangle>(seed / digit % 3); };
  const MatrixXd a = shaped(random_matrix(size(0), size(2), seed), shape(1));
  const MatrixXd b = shaped(random_matrix(size(2), size(1), seed + 1), shape(3));
  const MatrixXd before = random_matrix(size(0), size(1), seed + 2);
  const MatrixXd a_turned = a.transpose();
  const MatrixXd b_turned = b.transpose();
  const bool turned = seed >= 27;

  MatrixXd c = before;
  detail::multiply_add(matrix_view(c).as(shape(9)), -2,
                       (turned ? matrix_view(a_turned).adjoint() : matrix_view(a)).as(shape(1)),
                       (turned ? matrix_view(b_turned).adjoint() : matrix_view(b)).as(shape(3)));
  CHECK((c - before + 2 * shaped(a.lazyProduct(b), shape(9))).norm() < 1e-11);
}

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

TEST_CASE("a rounded matrix keeps small entries to its quantum and large ones to single precision") {
  const int rows = 40;
  const int cols = GENERATE(1, 8, 21);
  const float quantum = 1e-3F;
  // From the top: tiles of nothing, of 8 bits, of 16, and of floats.
  MatrixXf a = random_matrix(rows, cols, 3).cast<float>();
  int top = 0;
  for (const float size : {1e-5F, 0.1F, 0.13F, 20.0F, 1e6F}) {
    auto tiles = a.middleRows(std::exchange(top, top + 8), 8);
    tiles *= size / tiles.cwiseAbs().maxCoeff();
  }
  detail::Arena arena;
  const detail::RoundedMatrix rounded(rows, cols, quantum, arena,
                                      [&](int j, float* to) { std::copy_n(&a(0, j), rows, to); });

  MatrixXf stored = MatrixXf::Zero(rows, rounded.cols());
  MatrixXf adjoint(rounded.cols(), rows);
  for (int j = 0; j < rounded.cols(); ++j)
    rounded.add_product({VectorXf::Unit(rounded.cols(), j).eval().data(), &stored(0, j)});
  for (int i = 0; i < rows; ++i)
    rounded.apply_adjoint({VectorXf::Unit(rows, i).eval().data(), &adjoint(0, i)});
  CHECK(stored.topRows(8).isZero(0));
  CHECK(((stored.leftCols(cols) - a).array().abs() <= 0.51F * quantum + 1e-6F * a.array().abs()).all());
  CHECK(((adjoint.transpose() - stored).array().abs() <= 1e-6F * stored.array().abs()).all());

  const int vectors = GENERATE(1, 4, 7, 8);
  const MatrixXf x = random_matrix(rows, vectors, 4).cast<float>();
  MatrixXf u = MatrixXf::Zero(rows, vectors);
  MatrixXf y = u;
  MatrixXf square = u;
  rounded.apply_adjoint({x.data(), u.data(), vectors, rows});
  rounded.add_product({u.data(), y.data(), vectors, rows});
  rounded.add_square({x.data(), square.data(), vectors, rows});
  const MatrixXf expected = adjoint.lazyProduct(x);
  CHECK(u.topRows(rounded.cols()).isApprox(expected, 1e-5F));
  for (int top_row = 0; top_row < rows; top_row += 8) {
    const MatrixXf tiles = stored.middleRows(top_row, 8).lazyProduct(expected);
    CHECK((y.middleRows(top_row, 8) - tiles).norm() <= 1e-5F * tiles.norm());
    CHECK((square.middleRows(top_row, 8) - tiles).norm() <= 1e-5F * tiles.norm());
  }
}

TEMPLATE_TEST_CASE_SIG("the frontal factor and the packed products are those of the matrix", "",
                       ((int Width), Width), 1, 8) {
  const int fields = GENERATE(1, 2);
  const problems::Cell cells =
      GENERATE(problems::Cell{1, 0, 0}, problems::Cell{9, 7, 0}, problems::Cell{4, 3, 5});
  const problems::Sparse sparse =
      problems::assemble(problems::Grid{.cells = cells, .fields = fields, .reaction = 1}.subdomains());
  const auto csr = detail::to_csr(sparse);
  std::vector<int> rows(csr.rows);
  std::iota(rows.begin(), rows.end(), 0);
  const auto blocks =
      detail::BlockSparse<float>::from(csr, rows, fields, [](int, int, detail::NodeBlock&) { return true; });

  // Any order is valid, however much it fills in.
  std::vector<int> order(blocks.nodes());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::sort(order, {}, [](int node) { return detail::noise(node); });
  const auto tree = std::make_shared<const detail::FrontalTree>(order, fields, [&](int i) {
    return std::span(blocks.columns).subspan(blocks.offsets[i], blocks.offsets[i + 1] - blocks.offsets[i]);
  });
  std::vector<int> place(order.size());
  for (int i = 0; i < blocks.nodes(); ++i) {
    place[tree->order()[i]] = i;
    for (int f = 0; f < fields; ++f) rows[i * fields + f] = tree->order()[i] * fields + f;
  }
  const MatrixXf a = MatrixXd(sparse)(rows, rows).cast<float>();
  const auto upper = blocks.select(tree->order(), place, true);
  detail::Arena arena;
  const auto factor = detail::FrontalCholesky<float>::factorize(tree, upper, arena);
  REQUIRE(factor);

  const MatrixXf x = random_matrix(Width, csr.rows, 5).cast<float>();
  MatrixXf y = MatrixXf::Zero(Width, detail::padded(csr.rows) + factor->work_size());
  detail::ReadAhead ahead(y.data(), 0);
  detail::PackedSparse<float>(upper, &arena)
      .template add_times<detail::Sweep::both, Width>(x.data(), y.data(), ahead);
  CHECK(y.leftCols(csr.rows).isApprox(x.lazyProduct(a), 1e-5F));
  factor->template solve<Width>(y.data(), ahead);
  CHECK(y.leftCols(csr.rows).isApprox(x, 1e-4F));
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
