#include <Eigen/Eigenvalues>
#include <catch2/catch.hpp>

#include "choice/systems.hpp"
#include "support/library.hpp"

#include <septum/detail/splitting/fill.hpp>
#include <septum/detail/splitting/kernel_fit.hpp>
#include <septum/detail/splitting/reflection.hpp>
#include <septum/detail/splitting/splitting.hpp>

namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;
namespace detail = septum::detail;

MatrixXd random_matrix(int rows, int cols, unsigned seed) {
  return problems::random_vector(Eigen::Index{rows} * cols, seed).reshaped(rows, cols);
}

}  // namespace

TEST_CASE("the split terms add up to the matrix, and keep the constant of each field") {
  const unsigned seed = GENERATE(0U, 1U, 2U);
  const problems::Grid grid{
      .cells = {14, 13, 12}, .fields = seed == 2 ? 2 : 1, .rho = problems::random_coefficient(1e3, seed)};
  const choice::System system = seed == 0 ? choice::of(grid) : choice::of(grid).shuffled(seed);
  const septum::AssembledOperator A(system.a, {.block_size = system.fields});
  const auto& whole = detail::Access::internals(A).system();
  const auto split =
      detail::Splitting<double>(whole.matrix(), detail::GraphShape(whole.matrix())).split(whole);
  const auto& terms = split.matrix();
  REQUIRE(terms.subdomains() >= 3);

  problems::Parts parts;
  for (int k = 0; k < terms.subdomains(); ++k) {
    auto& [matrix, indices, coefficients] = parts.emplace_back();
    matrix = detail::as_eigen(terms.matrix(k));
    for (int i = 0; i < matrix.rows(); ++i) indices.push_back(terms.index(k, i));
    CHECK((matrix * VectorXd::Ones(matrix.rows())).norm() < 1e-13 * matrix.norm());
    CHECK((matrix - problems::Sparse(matrix.transpose())).norm() < 1e-14 * matrix.norm());
  }
  CHECK((problems::assemble(parts) - system.a).norm() < 1e-14 * system.a.norm());
}

TEST_CASE("reflection leaves a semidefinite matrix with the same null space") {
  const unsigned seed = GENERATE(range(0U, 6U));
  constexpr int n = 90;
  const MatrixXd q = detail::Dense<double>::orthonormal_columns(random_matrix(n, n, seed));
  VectorXd values = VectorXd::LinSpaced(n, 0, 2);
  const int negatives = 3 * static_cast<int>(seed);
  for (int j = 1; j <= negatives; ++j) values[j] = -std::pow(0.5, j - 2);
  const MatrixXd given = detail::Dense<double>::product(q * values.asDiagonal(), q.transpose());

  MatrixXd t = given;
  CHECK(detail::Reflection<double>::apply(t, 1e-10) == (negatives > 0));
  CHECK((t * q.col(0)).norm() < 1e-8);
  const VectorXd found = Eigen::SelfAdjointEigenSolver<MatrixXd>(t, Eigen::EigenvaluesOnly).eigenvalues();
  CHECK(found[0] > -1e-10);
  CHECK(found[n - 1] < 2.1);
}

TEST_CASE("reflection refuses a matrix that is far from semidefinite") {
  MatrixXd t = -MatrixXd::Identity(200, 200);
  CHECK_THROWS_AS(detail::Reflection<double>::apply(t, 1e-10), septum::UnsuitableMatrix);
}

TEST_CASE("the fit to the modes is symmetric, exact, and nearly as sparse as it was told to be") {
  const unsigned seed = GENERATE(1U, 2U, 3U);
  constexpr int n = 80;
  constexpr int band = 9;
  const auto variance = detail::CsrMatrix<float>::from_entries(n, n, [&](auto&& visit) {
    for (int i = 0; i < n; ++i) {
      for (int j = std::max(0, i - band); j < std::min(n, i + band + 1); ++j) visit(i, j, 1);
    }
  });
  const MatrixXd noise = random_matrix(n, n, seed);
  MatrixXd error = MatrixXd::Zero(n, n);
  variance.for_each([&](int i, int j, float /*variance*/) { error(i, j) = noise(i, j) + noise(j, i); });
  const MatrixXd modes = random_matrix(n, 4, seed + 10) * Eigen::Vector4d(1, 1e6, 1e-6, 1).asDiagonal();
  const MatrixXd defect = detail::Dense<double>::product(error, modes);

  MatrixXd change = detail::KernelFit<double>(variance, modes, defect, MatrixXd::Zero(n, 4)).change();
  CHECK((change - change.transpose()).norm() < 1e-13 * change.norm());
  for (int j = 0; j < 4; ++j)
    CHECK((change * modes.col(j) - defect.col(j)).norm() < 1e-12 * defect.col(j).norm());
  CHECK(change.norm() < error.norm());
  variance.for_each([&](int i, int j, float /*variance*/) { change(i, j) = 0; });
  CHECK(change.norm() < 0.01 * error.norm());
}

TEST_CASE("the entries of a factor are counted without making it") {
  const auto entries = [](const problems::Sparse& a, double limit) {
    const septum::AssembledOperator A(a);
    return detail::factor_entries({detail::Access::internals(A).system().matrix(), 0}, limit);
  };
  // A path has no fill, and the diagonal counts half.
  CHECK(entries(problems::finite_differences({100, 0, 0}), 1e9) == 99 + 50);
  const problems::Sparse full =
      (MatrixXd::Constant(30, 30, -1) + 40 * MatrixXd::Identity(30, 30)).sparseView();
  CHECK(entries(full, 1e9) == 30 * 30 / 2);
  CHECK_FALSE(entries(full, 400));
}
