// The kernels that work on vector registers. They need no other part of the tests, so that .ci/processors can
// build them for each kind of processor.
#include <catch2/catch.hpp>

#include <bit>
#include <cstdlib>
#include <limits>
#include <numeric>
#include <string>

#include <septum/detail/kernels/frontal_cholesky.hpp>
#include <septum/detail/kernels/gram.hpp>
#include <septum/detail/kernels/packed_sparse.hpp>
#include <septum/detail/kernels/rounded_matrix.hpp>
#include <septum/detail/kernels/sliced_matrix.hpp>

namespace {

using Eigen::MatrixXd;
using Eigen::MatrixXf;
using Eigen::VectorXf;
namespace detail = septum::detail;
using detail::matrix_view;
using detail::Triangle;

MatrixXd seeded(int rows, int cols, unsigned seed) {
  MatrixXd a(rows, cols);
  for (Eigen::Index k = 0; k < a.size(); ++k) a(k) = detail::noise(k + (Eigen::Index{seed} << 20));
  return a;
}

MatrixXd shaped(MatrixXd a, Triangle shape) {
  if (shape == Triangle::upper) a.triangularView<Eigen::StrictlyLower>().setZero();
  if (shape == Triangle::lower) a.triangularView<Eigen::StrictlyUpper>().setZero();
  return a;
}

/// Positive definite, with each node coupled to three on either side.
Eigen::SparseMatrix<double> ring(int nodes, int fields) {
  const int n = nodes * fields;
  const MatrixXd values = seeded(n, n, 7);
  MatrixXd a = 40 * MatrixXd::Identity(n, n);
  for (int i = 0; i < n; ++i) {
    for (int j = 0; j <= i; ++j) {
      const int apart = std::min(i / fields - j / fields, nodes - i / fields + j / fields);
      if (apart <= 2 || apart == 9) a(j, i) = a(i, j) += values(i, j);
    }
  }
  return a.sparseView();
}

}  // namespace

TEST_CASE("the kernels run on the registers that SEPTUM_EXPECTED_BYTES names") {
  int bytes = 0;
  detail::vectorized<64>([&]<class Isa>(Isa) { bytes = Isa::bytes; });
  CHECK(bytes >= SEPTUM_VECTOR_BYTES);
  // NOLINTNEXTLINE(concurrency-mt-unsafe)
  if (const char* expected = std::getenv("SEPTUM_EXPECTED_BYTES")) CHECK(bytes == std::stoi(expected));
}

#if defined(__SSE2__) || defined(__aarch64__)
TEST_CASE("subnormal numbers are zero only while the guard lives") {
  const volatile float least = std::numeric_limits<float>::min();
  volatile float quarter = 0;
  {
    const detail::NoSubnormals guard;
    quarter = least / 4;
  }
  CHECK(std::bit_cast<int>(float{quarter}) == 0);
  quarter = least / 4;
  CHECK(std::bit_cast<int>(float{quarter}) > 0);
}
#endif

TEST_CASE("the inner products of one pass are Eigen's at every remainder") {
  const int n = GENERATE(range(0, 20), 301);
  const MatrixXd v = seeded(n, 3, 1);
  const auto products = detail::gram(std::array{v.col(0).data(), v.col(1).data(), v.col(2).data()}, n);
  for (int k = 0; k < 9; ++k)
    CHECK(products.at(detail::place_in_gram(k / 3, k % 3)) ==
          Approx(v.col(k / 3).dot(v.col(k % 3))).margin(1e-12));
}

TEST_CASE("a sliced matrix multiplies as the sparse one") {
  const auto a = detail::to_csr(ring(64, 1));
  detail::Arena arena;
  const auto length = [&](int i) { return detail::count(a.columns_of(i)); };
  detail::SlicedMatrix<float> sliced({}, a.rows / detail::slice_rows, length, arena);
  for (int i = 0; i < a.rows; ++i) {
    auto row = sliced.row(i);
    a.for_row(i, [&](int j, double value) { row.add(j, static_cast<float>(value)); });
  }
  const VectorXf x = seeded(a.rows, 1, 2).cast<float>();
  VectorXf y(a.rows);
  sliced.add_times(x.data(), x.data(), y.data());
  CHECK(y.isApprox(x + MatrixXd(ring(64, 1)).cast<float>().lazyProduct(x), 1e-6F));
}

TEST_CASE("the blocked product is Eigen's, for every shape and remainder") {
  const unsigned seed = GENERATE(range(0U, 54U));
  const auto size = [&](int k) {
    return static_cast<int>((seed * 7 + k * (seed + 3)) % 41) + (seed % 9 == 0 && k == 2 ? 260 : 0);
  };
  const auto shape = [&](unsigned digit) { return static_cast<Triangle>(seed / digit % 3); };
  const MatrixXd a = shaped(seeded(size(0), size(2), seed), shape(1));
  const MatrixXd b = shaped(seeded(size(2), size(1), seed + 1), shape(3));
  const MatrixXd before = seeded(size(0), size(1), seed + 2);
  const MatrixXd a_turned = a.transpose();
  const MatrixXd b_turned = b.transpose();
  const bool turned = seed >= 27;

  MatrixXd c = before;
  detail::multiply_add(matrix_view(c).as(shape(9)), -2,
                       (turned ? matrix_view(a_turned).adjoint() : matrix_view(a)).as(shape(1)),
                       (turned ? matrix_view(b_turned).adjoint() : matrix_view(b)).as(shape(3)));
  CHECK((c - before + 2 * shaped(a.lazyProduct(b), shape(9))).norm() < 1e-11);
}

TEST_CASE("a rounded matrix keeps small entries to its quantum and large ones to single precision") {
  const int rows = 40;
  const int cols = GENERATE(1, 8, 21);
  const float quantum = 1e-3F;
  // From the top: tiles of nothing, of 8 bits, of 16, and of floats.
  MatrixXf a = seeded(rows, cols, 3).cast<float>();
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
  const MatrixXf x = seeded(rows, vectors, 4).cast<float>();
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
  const Eigen::SparseMatrix<double> sparse = ring(GENERATE(2, 80, 120), fields);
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

  const MatrixXf x = seeded(Width, csr.rows, 5).cast<float>();
  MatrixXf y = MatrixXf::Zero(Width, detail::padded(csr.rows) + factor->work_size());
  detail::ReadAhead ahead(y.data(), 0);
  detail::PackedSparse<float>(upper, &arena)
      .template add_times<detail::Sweep::both, Width>(x.data(), y.data(), ahead);
  CHECK(y.leftCols(csr.rows).isApprox(x.lazyProduct(a), 1e-5F));
  factor->template solve<Width>(y.data(), ahead);
  CHECK(y.leftCols(csr.rows).isApprox(x, 1e-4F));
}
