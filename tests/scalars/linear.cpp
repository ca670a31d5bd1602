#include <catch2/catch.hpp>

#include <numbers>
#include <septum/septum.hpp>

#include "support/problems.hpp"

TEMPLATE_TEST_CASE("other scalar types", "", float, std::complex<double>) {
  using Scalar = TestType;
  using Vector = septum::Vector<Scalar>;
  constexpr bool is_complex = std::same_as<Scalar, std::complex<double>>;
  const problems::Cell cells = {9, 8, 0};
  const auto real_parts = problems::Grid{.cells = cells,
                                         .fields = 2,
                                         .reaction = GENERATE(0.0, 0.1),
                                         .part = problems::ragged(cells, 5, 0, 1)}
                              .subdomains();
  const problems::Sparse whole = problems::assemble(real_parts);
  const Eigen::VectorXd real_b = problems::consistent_rhs(whole);

  // U A U^H, for a diagonal unitary U, is truly Hermitian and has the solution U x.
  Vector u = Vector::Ones(real_b.size());
  for (int i = 0; i < u.size(); ++i) {
    if constexpr (is_complex) u[i] = std::polar(1.0, std::sin(i));
  }
  std::vector<septum::Subdomain<Eigen::SparseMatrix<Scalar>>> parts;
  for (const auto& [matrix, indices, coefficients] : real_parts) {
    parts.push_back({matrix.template cast<Scalar>(), indices});
    for (int j = 0; j < matrix.outerSize(); ++j) {
      for (typename Eigen::SparseMatrix<Scalar>::InnerIterator it(parts.back().matrix, j); it; ++it) {
        it.valueRef() *= u[indices[it.row()]] * Eigen::numext::conj(u[indices[j]]);
        // As rounding leaves it on some processors.
        if constexpr (is_complex) it.valueRef() += Scalar(0, it.row() == j ? 1e-17 : 0);
      }
    }
  }
  septum::SubassembledOperator A(parts, {.block_size = 2});
  CHECK(A.is_hermitian());
  if (problems::nullity(whole) == 1) A.set_kernel(u);

  const Vector b = u.cwiseProduct(real_b.cast<Scalar>());
  const Vector expected = u.cwiseProduct(problems::direct_solution(whole, real_b).cast<Scalar>());
  const double rtol = is_complex ? 1e-10 : 1e-5;
  const septum::BddcOptions options{
      .local_solver = GENERATE(septum::LocalSolver::automatic, septum::LocalSolver::eigen),
      .dense_limit = GENERATE(0, 1000)};
  Vector x = Vector::Zero(b.size());
  const septum::Report report = septum::Solver(A, {{.rtol = rtol}, options}).solve(b, x);
  CHECK(report.converged);
  CHECK(report.lambda_min > 0.99);
  CHECK(report.iterations < 25);
  CHECK((x - expected).norm() < 100 * rtol * expected.norm());

  const auto check = [&](auto solver) {
    x.setZero();
    const septum::Report outcome = solver.solve(b, x, {.rtol = rtol});
    CHECK(outcome.converged);
    CHECK((x - expected).norm() < 100 * rtol * expected.norm());
    return outcome;
  };
  CHECK(check(septum::FetiDp(A, {.dense_limit = options.dense_limit})).lambda_max ==
        Approx(report.lambda_max).epsilon(0.05));
  CHECK(check(septum::Solver(A, {.bddc = {.primal = {.adaptive_threshold = 1.5}}})).lambda_max < 2);
  check(septum::Solver(A, {.bddc = {.levels = 3}}));
  check(septum::Solver(A, {.bddc = {.local_solver = septum::LocalSolver::incomplete}}));

  if constexpr (SEPTUM_HAS_HYPRE) {
    const septum::SolverOptions amg{.bddc = {.local_solver = septum::LocalSolver::amg}};
    if constexpr (is_complex) {
      CHECK_THROWS_WITH(septum::Solver(A, amg), Catch::Contains("for real matrices"));
    } else {
      check(septum::Solver(A, amg));
    }
  }

  // One entry in each matrix, complex if it can be, takes the symmetry away.
  const Scalar skew = u[1];
  Vector skewed_b = b;
  for (auto& [matrix, indices, coefficients] : parts) {
    matrix.coeffRef(1, 0) += skew;
    matrix.diagonal().array() += Scalar(1);
    skewed_b[indices[1]] += skew * expected[indices[0]];
    for (const auto index : indices) skewed_b[index] += expected[index];
  }
  x.setZero();
  septum::Solver general(septum::SubassembledOperator(parts, {.block_size = 2}), {{.rtol = rtol}, options});
  CHECK(general.krylov_method() == septum::KrylovMethod::gmres);
  CHECK(general.solve(skewed_b, x).iterations < 15);
  CHECK((x - expected).norm() < 100 * rtol * expected.norm());

  if constexpr (is_complex) {
    using septum::CoarseSpace;
    for (const auto coarse :
         {CoarseSpace::nicolaides, CoarseSpace::gdsw, CoarseSpace::geneo, CoarseSpace::spectral}) {
      x.setZero();
      CHECK(septum::cg(A, b, x, septum::Schwarz(A, {.coarse = coarse, .local_solver = options.local_solver}),
                       {.rtol = rtol})
                .converged);
      CHECK((x - expected).norm() < 100 * rtol * expected.norm());
    }
  }
}

namespace {

/// The subdomains of a floating Laplacian, plus `shift` times the identity in each.
template <class Scalar>
septum::SubassembledOperator<Scalar> shifted_laplacian(int cells, Scalar shift) {
  std::vector<septum::Subdomain<Eigen::SparseMatrix<Scalar>>> parts;
  for (const auto& part :
       problems::Grid{.cells = {cells, cells, 0}, .part = problems::boxes(20)}.subdomains()) {
    parts.push_back({part.matrix.template cast<Scalar>(), part.indices});
    for (int i = 0; i < part.matrix.rows(); ++i) parts.back().matrix.coeffRef(i, i) += shift;
  }
  return septum::SubassembledOperator(std::move(parts));
}

}  // namespace

TEST_CASE("a tiny imaginary shift is not taken for rounding") {
  const auto A = shifted_laplacian(60, std::complex(1e-8, 1e-8));
  const Eigen::VectorXcd b = Eigen::VectorXcd::Ones(A.owned_size());
  const auto check = [&](auto solver) {
    Eigen::VectorXcd x = Eigen::VectorXcd::Zero(b.size());
    const septum::Report report = solver.solve(b, x, {.rtol = 1e-5});
    CHECK(report.converged);
    CHECK(report.iterations < 40);
    CHECK(std::arg(x.sum()) == Approx(-std::numbers::pi / 4).epsilon(1e-4));
  };
  check(septum::Solver(A));
  check(septum::FetiDp(A));
}

TEST_CASE("below what float can reach, FETI-DP stagnates where BDDC does") {
  const auto A = shifted_laplacian(200, 0.01F);
  const Eigen::VectorXf b = problems::random_vector(A.owned_size()).cast<float>();
  const auto check = [&](auto solver) {
    Eigen::VectorXf x = Eigen::VectorXf::Zero(b.size());
    const septum::Report report = solver.solve(b, x);
    CHECK(report.status == septum::Status::stagnated);
    CHECK(report.relative_residual < 1e-5);
  };
  check(septum::Solver(A));
  check(septum::FetiDp(A));
}

TEST_CASE("ORAS solves a complex Helmholtz strip", "[figures]") {
  // -div grad u - k^2 u with 12 points a wavelength, walls along the strip and open ends.
  using Complex = std::complex<double>;
  constexpr int length = 240;
  const double kh = 2 * std::numbers::pi / 12;
  Eigen::SparseMatrix<Complex> a = problems::finite_differences({length, 15, 0}).cast<Complex>();
  const Complex outgoing = 1.0 - std::polar(1.0, kh);
  for (int i = 0; i < a.rows(); ++i)
    a.coeffRef(i, i) += -kh * kh + (i % length == 0 || i % length == length - 1 ? outgoing - 1.0 : 0.0);
  const Eigen::VectorXcd expected =
      problems::random_vector(a.rows()) + Complex(0, 1) * problems::random_vector(a.rows(), 2);
  const Eigen::VectorXcd b = a * expected;
  const septum::AssembledOperator A(a);
  const septum::SchwarzOptions options{
      .variant = septum::SchwarzVariant::restricted,
      .subdomains = 8,
      .overlap = 1,
      .coarse = septum::CoarseSpace::none,
      .local_solver = GENERATE(septum::LocalSolver::automatic, septum::LocalSolver::eigen)};
  const auto iterations = [&](septum::KrylovMethod method, const auto&... transfer) {
    Eigen::VectorXcd x = Eigen::VectorXcd::Zero(b.size());
    const auto report =
        septum::Solver(A, {.krylov = {.rtol = 1e-10}, .schwarz = options, .krylov_method = method},
                       transfer...)
            .solve(b, x);
    CHECK(report.converged);
    CHECK((x - expected).norm() < 1e-6 * expected.norm());
    return report.iterations;
  };
  const septum::Robin<Complex> robin{.alpha = outgoing};
  CHECK(iterations(septum::KrylovMethod::gmres, robin) < 60);
  CHECK(iterations(septum::KrylovMethod::bicgstab, robin) < 200);
}

TEST_CASE("A complex Helmholtz problem is solved with an absorbing coefficient") {
  using Complex = std::complex<double>;
  std::vector<septum::Subdomain<Eigen::SparseMatrix<Complex>>> parts;
  const auto squares = [](double reaction) {
    return problems::Grid{.cells = {12, 12, 0}, .reaction = reaction, .part = problems::boxes(4)}
        .subdomains();
  };
  const problems::Parts stiffness = squares(0);
  const problems::Parts with_mass = squares(1);
  const Complex shift(-0.5, 0.1);
  for (std::size_t k = 0; k < stiffness.size(); ++k) {
    const Eigen::MatrixXd mass = with_mass[k].matrix - stiffness[k].matrix;
    parts.push_back(
        {(Eigen::MatrixXd(stiffness[k].matrix) + shift * mass).sparseView(), stiffness[k].indices});
  }
  const Eigen::MatrixXd k = problems::assemble(stiffness);
  const Eigen::MatrixXd m = Eigen::MatrixXd(problems::assemble(with_mass)) - k;
  const Eigen::VectorXcd expected =
      problems::random_vector(k.rows()) + Complex(0, 1) * problems::random_vector(k.rows(), 2);
  const Eigen::VectorXcd b = (k + shift * m).lazyProduct(expected);
  const septum::SubassembledOperator A(parts);
  using enum septum::InterfaceIteration;
  septum::OptimizedSchwarz solver(
      A, {.iteration = GENERATE(gmres, sequential, parallel), .krylov = {.rtol = 1e-10}},
      septum::Robin<Complex>{.alpha = Complex(0.3, 1)});
  Eigen::VectorXcd x = Eigen::VectorXcd::Zero(b.size());
  CHECK(solver.solve(b, x).converged);
  CHECK((x - expected).norm() < 1e-7 * expected.norm());
}

TEST_CASE("multigrid works in single precision throughout") {
  std::vector<septum::Subdomain<Eigen::SparseMatrix<float>>> parts;
  const problems::Parts wide =
      problems::Grid{.cells = {22, 22, 22}, .reaction = 1e-2, .part = problems::boxes(11)}.subdomains();
  for (const auto& part : wide) parts.push_back({part.matrix.cast<float>(), part.indices});
  const problems::Sparse a = problems::assemble(wide);
  const Eigen::VectorXd b = problems::consistent_rhs(a);
  Eigen::VectorXf x = Eigen::VectorXf::Zero(b.size());
  const septum::SubassembledOperator A(parts);
  septum::Solver solver(A, {.krylov = {.rtol = 1e-5}, .expected_solves = 1});
  CHECK(solver.solve(Eigen::VectorXf(b.cast<float>()), x).iterations <= 15);
  CHECK_THAT(solver.summary().method, Catch::Contains("multigrid"));
  CHECK((b - a * x.cast<double>()).norm() < 2e-5 * b.norm());
}
