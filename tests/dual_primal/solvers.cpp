// Subdomain and coarse solvers: the user's own, and inexact ones.

#include <catch2/catch.hpp>

#include <atomic>

#include <septum/detail/local/null_space_correction.hpp>

#include "dual_primal/checks.hpp"

using namespace checks;

namespace {

MatrixXd dense(septum::CsrView<double> a) {
  MatrixXd result = MatrixXd::Zero(a.rows, a.cols);
  septum::MatrixTraits<decltype(a)>::for_each_entry(
      a, [&](auto i, auto j, double value) { result(i, j) = value; });
  return result;
}

/// `factor` times the inverse, by dense Cholesky.
struct ScaledInverse {
  std::atomic<int>* uses;
  double factor = 1;
  Eigen::LLT<MatrixXd> llt = {};

  [[nodiscard]] bool is_exact() const { return factor == 1; }
  bool factorize(septum::CsrView<double> a) {
    ++*uses;
    return llt.compute(dense(a)).info() == Eigen::Success;
  }
  void solve(std::span<double> x) const {
    Eigen::Map<VectorXd> vector(x.data(), std::ssize(x));
    vector = factor * llt.solve(vector).eval();
  }
};

}  // namespace

TEST_CASE("the Dirichlet, Neumann and coarse solvers are replaced one by one") {
  const Parts parts = Grid{.cells = {8, 8, 0}, .part = problems::boxes(4)}.subdomains();
  const septum::BddcOptions options{.scaling = Scaling::stiffness, .precision = septum::Precision::full};
  const VectorXd expected = spectrum(parts, 1, options);
  std::atomic<int> uses = 0;
  std::atomic<int> others = 0;
  const auto count_uses = [&](const auto&... custom) {
    uses = 0;
    CHECK((spectrum(parts, 1, options, custom...) - expected).norm() < 1e-8);
    return uses.load();
  };
  const ScaledInverse own{&uses};
  CHECK(count_uses(own) == 4 + 1);  // dense Neumann operators need no solver
  CHECK(count_uses(septum::ForDirichlet{own}) == 4);
  CHECK(count_uses(septum::ForNeumann{own}) == 4);
  CHECK(count_uses(septum::ForCoarse{own}) == 1);
  CHECK(count_uses(septum::ForCoarse{ScaledInverse{&others}}, own) == 4);
  CHECK(others == 1);
}

TEST_CASE("the null-space correction is the paper's formula") {
  using namespace septum::detail;
  const problems::Sparse a = problems::finite_differences({6, 5, 0});
  const MatrixXd k(a);
  MatrixXd n(30, 2);
  n << VectorXd::Ones(30), problems::random_vector(30);
  MatrixXd with_repeat(30, 3);
  with_repeat << n, n.col(0) - 2 * n.col(1);
  const MatrixXd q = n * Eigen::LLT<MatrixXd>(n.transpose() * k * n).solve(MatrixXd(n.transpose()));
  const MatrixXd e = MatrixXd::Identity(30, 30) - k * q;

  struct Jacobi {
    static bool factorize(septum::CsrView<double> /*a*/) { return true; }
    static void solve(std::span<double> x) { as_eigen(x) /= 4; }
  };
  const auto matrix = to_csr(a);
  NullSpaceCorrection<double> corrected(matrix, back_end_of<double>(Jacobi()).factorize(matrix), 0.5,
                                        with_repeat, std::vector<int>(30, 0));
  const MatrixXd expected = q + e.transpose() * e / 8;
  CHECK((solve_columns<double>(corrected, MatrixXd::Identity(30, 30), 30) - expected).norm() < 1e-13);
  VectorXd x = VectorXd::Unit(30, 7);
  corrected.solve(view(x));
  CHECK((x - expected.col(7)).norm() < 1e-13);
}

TEST_CASE("the null-space correction keeps inexact BDDC scalable", "[figures]") {
  const auto solver = GENERATE(LocalSolver::incomplete, LocalSolver::amg);
  if (solver == LocalSolver::amg && !SEPTUM_HAS_HYPRE) return;
  const auto condition_of = [&](int boxes, bool corrected) {
    const Parts parts = Grid{.cells = {16 * boxes, 16 * boxes, 0}, .part = problems::boxes(16)}.subdomains();
    const septum::BddcOptions options{.local_solver = solver, .null_space_correction = corrected};
    return condition(check_residual(septum::Solver(Operator(parts), {.bddc = options}), parts));
  };
  const std::array with = {condition_of(4, true), condition_of(20, true)};
  const std::array without = {condition_of(4, false), condition_of(20, false)};
  CAPTURE(solver, with, without);
  CHECK(with[1] < 1.3 * with[0]);
  CHECK(without[1] > 5 * without[0]);
  CHECK(without[1] > 5 * with[1]);
}

TEST_CASE("inexact BDDC is symmetric and positive definite, and solves") {
  const unsigned seed = GENERATE(range(0U, 16U));
  const auto inexact = [&](unsigned bit) {
    if ((seed >> bit) % 2 == 0) return LocalSolver::automatic;
    return SEPTUM_HAS_HYPRE && seed < 8 ? LocalSolver::amg : LocalSolver::incomplete;
  };
  const Cell cells = seed % 3 == 0 ? Cell{5, 4, 4} : Cell{16, 9, 0};
  const Grid grid{.cells = cells,
                  .fields = 1 + static_cast<int>(seed % 5 % 2),
                  .part = problems::ragged(cells, 5, 0.02 * (seed % 2), seed),
                  .rho = problems::random_coefficient(100, seed)};
  const Parts parts = seed % 4 == 1 ? clamped(grid) : grid.subdomains();
  const septum::BddcOptions options{.scaling = seed % 7 == 3 ? Scaling::deluxe : Scaling::automatic,
                                    .precision = septum::Precision::full,
                                    .dirichlet_solver = inexact(0),
                                    .neumann_solver = inexact(1),
                                    .coarse_solver = inexact(2)};
  CAPTURE(seed);
  const MatrixXd m = problems::matrix_of(septum::Bddc(Operator(parts, {.block_size = grid.fields}), options));
  CHECK((m - m.transpose()).norm() < 1e-9 * m.norm());
  CHECK(problems::preconditioned_spectrum(problems::assemble(parts), m)[0] > 1e-3);
  check_solves(parts, grid.fields, options);
}

TEST_CASE("a Neumann solver that errs by a factor costs about that factor, even one that overshoots") {
  const Parts parts = Grid{.cells = {20, 20, 0}, .part = problems::boxes(4)}.subdomains();
  const auto condition_with = [&](const auto&... custom) {
    const VectorXd eigenvalues = spectrum(parts, 1, {.scaling = Scaling::stiffness}, custom...);
    return eigenvalues.maxCoeff() / eigenvalues.minCoeff();
  };
  std::atomic<int> uses = 0;
  const ScaledInverse wrong{&uses, GENERATE(0.7, 5.0)};
  CHECK(summary_of(parts, 1, {}, septum::ForNeumann{wrong}).shifted_subdomains == 0);
  CHECK(condition_with(septum::ForNeumann{wrong}) < 2 * condition_with());
}

TEST_CASE("FETI-DP refuses inexact solvers") {
  const Operator A(Grid{.cells = {4, 4, 0}, .part = problems::boxes(2)}.subdomains());
  CHECK_THROWS_WITH(septum::FetiDp(A, {.local_solver = LocalSolver::incomplete}), Contains("exact solvers"));
}
