#include <catch2/catch.hpp>

#include <Eigen/LU>
#include <complex>

#include <septum/detail/local/general_solvers.hpp>

#include "support/ranks.hpp"

namespace {

namespace detail = septum::detail;
using Catch::Contains;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using problems::Grid;
using problems::Parts;
using problems::Sparse;
using septum::LocalSolver;
using Variant = septum::SchwarzVariant;

LocalSolver every_inexact_solver() {
#if SEPTUM_HAS_HYPRE
  return GENERATE(LocalSolver::incomplete, LocalSolver::amg);
#else
  return LocalSolver::incomplete;
#endif
}

auto factorize(LocalSolver choice, const Sparse& a, bool definite = true) {
  return detail::BackEnds<double>::choose(choice, definite).factorize(detail::to_csr(a));
}

template <class Scalar>
septum::DenseMatrix<Scalar> matrix_of(detail::Factor<Scalar>& factor, Eigen::Index n) {
  septum::DenseMatrix<Scalar> b = septum::DenseMatrix<Scalar>::Identity(n, n);
  for (Eigen::Index j = 0; j < n; ++j) factor.solve(detail::view(b.col(j)));
  return b;
}

/// Positive definite matrices of 300 to 450 rows. Elasticity is far from diagonally dominant.
Sparse definite_matrix(unsigned kind) {
  const std::array<Grid, 4> grids = {
      Grid{.cells = {6, 6, 6}, .reaction = 0.01}, Grid{.cells = {5, 5, 5}, .fields = 2},
      Grid{.cells = {19, 19, 0}, .rho = problems::random_coefficient(1e6, 3)},
      Grid{.cells = {4, 4, 4}, .fields = 3, .rho = problems::random_coefficient(1e4, 5), .elastic = true}};
  Parts parts = grids.at(kind).subdomains();
  if (kind > 0) problems::clamp(parts, [&](auto index) { return index < (kind == 3 ? 75 : 2); });
  return problems::assemble(parts);
}

/// One step of damped Jacobi.
struct Jacobi {
  VectorXd diagonal;

  bool factorize(septum::CsrView<double> a) {
    diagonal = 2 * detail::as_eigen(detail::const_view(detail::to_csr(a).diagonal()));
    return true;
  }
  void solve(std::span<double> x) const { detail::as_eigen(x).array() /= diagonal.array(); }
  static bool is_exact() { return false; }
};

}  // namespace

TEST_CASE("an inexact solve is symmetric positive definite, and a convergent iteration") {
  const LocalSolver choice = every_inexact_solver();
  const unsigned kind = GENERATE(0U, 1U, 2U, 3U);
  const double unit = std::array{1.0, 1e-60, 1e60, 1.0}.at(kind);
  const Sparse a = unit * definite_matrix(kind);
  CAPTURE(choice, kind);
  CHECK_FALSE(detail::BackEnds<double>::choose(choice, true).exact);
  const auto factor = factorize(choice, a, GENERATE(true, false));
  REQUIRE(factor);
  for (const double slack : {1e-6, 1e-2}) {
    const MatrixXd b = matrix_of(*factor, a.rows());
    CHECK(b.isApprox(b.transpose()));
    CHECK(detail::solve_columns<double>(*factor, MatrixXd::Identity(a.rows(), 11), detail::count(b.col(0)))
              .isApprox(b.leftCols(11)));
    const VectorXd spectrum = problems::preconditioned_spectrum(a / unit, b * unit);
    CHECK(spectrum.minCoeff() > (choice == LocalSolver::amg && kind < 2 ? 0.7 : 0));
    CHECK(spectrum.minCoeff() < 0.99);
    CHECK(spectrum.maxCoeff() < (choice == LocalSolver::amg ? 1 + slack : 2));
    const std::size_t bytes = factor->bytes();
    REQUIRE(factor->narrow());
    CHECK((slack > 1e-3 || factor->bytes() < bytes));
  }
}

TEST_CASE("incomplete Cholesky survives Kershaw's matrix, on which the plain method breaks down") {
  const Sparse a = MatrixXd{{3, -2, 0, 2}, {-2, 3, -2, 0}, {0, -2, 3, -2}, {2, 0, -2, 3}}.sparseView();
  CHECK_FALSE(detail::Triangles<double>(detail::to_csr(a), true).zero_fill_factors(0));
  const auto factor = factorize(LocalSolver::incomplete, a);
  REQUIRE(factor);
  const VectorXd spectrum = problems::preconditioned_spectrum(a, matrix_of(*factor, 4));
  CHECK(spectrum.minCoeff() > 0);
  CHECK(spectrum.maxCoeff() < 2);
}

TEST_CASE("fully relaxed factors have the row sums of the matrix") {
  const Sparse a = definite_matrix(0);
  VectorXd x = a * VectorXd::Ones(a.rows());
  detail::Triangles<double>(detail::to_csr(a), true).zero_fill_factors(0, 1)->solve(x.data());
  CHECK(x.isOnes(1e-9));
}

TEST_CASE("factors without fill are exact on a band, complex or not symmetric") {
  using Complex = std::complex<double>;
  const bool hermitian = GENERATE(true, false);
  constexpr int n = 9;
  Eigen::MatrixXcd a = Eigen::MatrixXcd::Zero(n, n);
  for (int i = 0; i < n; ++i) {
    a(i, i) = {8.0 + i, hermitian ? 0.0 : 2.0};
    for (int j = std::max(0, i - 2); j < i; ++j) {
      a(i, j) = {detail::noise(i * n + j), detail::noise(j * n + i)};
      a(j, i) = hermitian ? std::conj(a(i, j)) : i == 4 ? 0 : 2.0 * a(i, j);
    }
  }
  detail::Triangles<Complex> stored(detail::to_csr(Eigen::SparseMatrix<Complex>(a.sparseView())), hermitian);
  const Eigen::VectorXcd x = problems::random_vector(n) * Complex(1, 2) + problems::random_vector(n, 2);
  Eigen::VectorXcd y = Eigen::VectorXcd::Zero(n);
  stored.subtract_product(x.data(), y.data());
  CHECK(y.isApprox(-a.lazyProduct(x)));
  detail::Smoother<Complex>::factorize(stored)->solve(y.data());
  CHECK(y.isApprox(-x));
}

TEST_CASE("inexact solvers refuse what is plainly indefinite, unless any matrix is to be taken") {
  const LocalSolver choice = every_inexact_solver();
  Sparse a = problems::finite_differences({20, 20, 1});
  const double shift = GENERATE(3.0, 20.0);
  a.diagonal().array() -= shift;
  CHECK_FALSE(factorize(choice, a));
  const auto factor = factorize(choice, a, false);
  REQUIRE(factor);
  CHECK(matrix_of(*factor, a.rows()).allFinite());

  CHECK(factorize(choice, Sparse(0, 0)));
  CHECK(factorize(choice, Sparse(0, 0), false));
  CHECK_FALSE(factorize(choice, Sparse(300, 300), false));
}

TEST_CASE("inexact solvers take convection, and zeros on the diagonal") {
  const LocalSolver choice = every_inexact_solver();
  Sparse a = problems::finite_differences({30, 30, 1}, GENERATE(0.5, 50.0));
  if (GENERATE(false, true)) a.coeffRef(437, 437) = 0;
  const VectorXd expected = problems::random_vector(a.rows());
  VectorXd x = VectorXd::Zero(a.rows());
  septum::Solver solver(a, {.krylov = {.rtol = 1e-11}, .schwarz = {.local_solver = choice}});
  CHECK(solver.solve(VectorXd(a * expected), x).iterations < 30);
  CHECK(problems::relative_error(x, expected) < 1e-7);
  CHECK(solver.summary().method == "inexact solve");
}

#if SEPTUM_HAS_HYPRE

TEST_CASE("the cycle stays as good, and as cheap for each entry, on a finer grid") {
  std::vector<double> bytes;
  for (const int side : {12, 36}) {
    const Sparse a = problems::finite_differences({side, side, side});
    const septum::AssembledOperator A(a);
    const septum::Schwarz M(A, {.subdomains = 1, .local_solver = LocalSolver::amg});
    VectorXd x = VectorXd::Zero(a.rows());
    CHECK(septum::cg(A, problems::random_vector(a.rows()), x, M).lambda_min > 0.75);
    bytes.push_back(static_cast<double>(M.summary().bytes_per_iteration) / static_cast<double>(a.nonZeros()));
  }
  CHECK(bytes[1] < 1.5 * bytes[0]);
}

TEST_CASE("a matrix without strong couplings is smoothed alone") {
  Sparse a = -problems::finite_differences({30, 30, 1});
  a.diagonal().setConstant(1000);
  const VectorXd expected = problems::random_vector(a.rows());
  VectorXd x = a * expected;
  factorize(LocalSolver::amg, a)->solve(detail::view(x));
  CHECK(problems::relative_error(x, expected) < 1e-9);
}

TEST_CASE("the cycle for float is that for double") {
  const auto a = detail::to_csr(definite_matrix(0));
  const auto cycle = detail::Multigrid<float>::build(a, detail::BoomerAmg::coarsen(a), true,
                                                     detail::CholeskySolvers<double>::choose({}));
  const MatrixXd expected = matrix_of(*factorize(LocalSolver::amg, definite_matrix(0)), a.rows);
  CHECK(matrix_of(*cycle, a.rows).cast<double>().isApprox(expected, 1e-6));
}

#else

TEST_CASE("without hypre, amg names the remedy") {
  CHECK_THROWS_WITH(factorize(LocalSolver::amg, definite_matrix(0)), Contains("libhypre-dev"));
}

#endif

TEST_CASE("a multiplicative sweep with an inexact solver is the product of its steps") {
  const Parts parts = Grid{.cells = {24, 0, 0}, .reaction = 0.1, .part = problems::boxes(6)}.subdomains();
  const MatrixXd a = problems::assemble(parts);
  MatrixXd error = MatrixXd::Identity(25, 25);
  for (const int k : {0, 2, 1, 3, 3, 1, 2, 0}) {
    VectorXd step = VectorXd::Zero(25);
    for (const auto i : parts[k].indices) step[i] = 0.5 / a(i, i);
    error -= step.asDiagonal() * a * error;
  }
  const septum::Schwarz M(septum::SubassembledOperator{parts},
                          {.overlap = 0, .coarse = septum::CoarseSpace::none}, Jacobi());
  CHECK((problems::matrix_of(M) * a + error).isIdentity(1e-12));
}

TEST_CASE("with inexact solvers and a coarse space, disjoint sweeps are a symmetric cycle") {
  const Sparse a = problems::finite_differences({12, 12, 1});
  const septum::Schwarz M(septum::AssembledOperator{a},
                          {.subdomains = 6, .overlap = 0, .precision = septum::Precision::full}, Jacobi());
  const MatrixXd m = problems::matrix_of(M);
  CHECK(m.isApprox(m.transpose()));
  const VectorXd spectrum = problems::preconditioned_spectrum(a, m);
  CHECK(spectrum.minCoeff() > 0.1);
  CHECK(spectrum.maxCoeff() < 1 + 1e-10);
}

TEST_CASE("every Schwarz method converges with inexact solvers", "[ranks]") {
  const LocalSolver choice = every_inexact_solver();
  const Variant variant =
      GENERATE(Variant::additive, Variant::restricted, Variant::optimized, Variant::multiplicative);
  const auto coarse = GENERATE(septum::CoarseSpace::nicolaides, septum::CoarseSpace::gdsw);
  const Parts parts = Grid{.cells = {12, 12, 6}, .fields = 2, .part = problems::boxes(6)}.subdomains();
  const Sparse whole = problems::assemble(parts);
  VectorXd expected = problems::random_vector(whole.rows());
  expected.array() -= expected.mean();
  const VectorXd b = whole * expected;
  CAPTURE(choice, variant, coarse);
  const auto solve = [&](const auto& A, int subdomains, int overlap) {
    const septum::SchwarzOptions options{.variant = variant,
                                         .subdomains = subdomains,
                                         .overlap = overlap,
                                         .coarse = coarse,
                                         .local_solver = choice};
    septum::Solver solver(A, septum::Schwarz(A, options), {.krylov = {.rtol = 1e-10, .max_iterations = 70}});
    VectorXd x = VectorXd::Zero(A.owned_size());
    CHECK(solver.solve(VectorXd(b(A.owned_indices())), x).converged);
    CHECK((x - expected(A.owned_indices())).norm() < 1e-6 * expected.norm());
  };
  on_all_ranks([&](const auto& comm) {
    solve(septum::SubassembledOperator(share_of(parts, comm), {.block_size = 2, .threads = 2}, comm), 0, 1);
    solve(septum::AssembledOperator(own_rows(whole, comm), {.block_size = 2, .threads = 2}, comm), 6, 0);
  });
}

TEST_CASE("OptimizedSchwarz refuses inexact solvers", "[ranks]") {
  const Parts parts = Grid{.cells = {8, 8, 0}, .part = problems::boxes(4)}.subdomains();
  on_all_ranks([&](const auto& comm) {
    const septum::SubassembledOperator A(share_of(parts, comm), {.threads = 1}, comm);
    CHECK_THROWS_WITH(septum::OptimizedSchwarz(A, {}, Jacobi()), Contains("exact subdomain solves"));
    const LocalSolver choice = comm.rank() == 0 ? LocalSolver::amg : LocalSolver::automatic;
    CHECK_THROWS_WITH(septum::OptimizedSchwarz(A, {.local_solver = choice}),
                      Contains("exact subdomain solves"));
  });
}
