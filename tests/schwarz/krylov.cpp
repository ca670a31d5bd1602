#include <catch2/catch.hpp>

#include <Eigen/LU>
#include <Eigen/QR>
#include <septum/eigen.hpp>
#include <unsupported/Eigen/IterativeSolvers>

#include "support/library.hpp"
#include "support/problems.hpp"

namespace {

using Catch::Contains;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using problems::Sparse;
using septum::KrylovMethod;
using septum::Status;

/// A dense operator or preconditioner.
struct Dense {
  MatrixXd matrix;
  [[nodiscard]] Eigen::Index owned_size() const { return matrix.rows(); }
  void apply(std::span<const double> x, std::span<double> y) const {
    Eigen::Map<VectorXd>(y.data(), matrix.rows()) =
        matrix * Eigen::Map<const VectorXd>(x.data(), matrix.rows());
  }
};

template <class... Arguments>
septum::Report run(KrylovMethod method, const Dense& a, const VectorXd& b, VectorXd& x, const Dense& m,
                   const Arguments&... options) {
  if (method == KrylovMethod::gmres) return septum::gmres(a, b, x, m, options...);
  if (method == KrylovMethod::fgmres) return septum::fgmres(a, b, x, m, options...);
  if (method == KrylovMethod::bicgstab) return septum::bicgstab(a, b, x, m, options...);
  return septum::stationary(a, b, x, m, options...);
}

auto general_methods() {
  return Catch::Generators::values(
      {KrylovMethod::gmres, KrylovMethod::fgmres, KrylovMethod::bicgstab, KrylovMethod::stationary});
}

const Sparse windy = problems::finite_differences({8, 6, 0}, 2);
const Dense jacobi{MatrixXd(windy.diagonal().cwiseInverse().asDiagonal())};

}  // namespace

TEST_CASE("the general methods solve a nonsymmetric system") {
  const auto method = GENERATE(general_methods());
  const septum::KrylovOptions options{
      .rtol = 1e-11,
      .norm = GENERATE(septum::Norm::true_residual, septum::Norm::preconditioned),
      .restart = GENERATE(4, 100)};
  const VectorXd b = problems::random_vector(48);
  VectorXd x = problems::random_vector(48, 2);
  const septum::Report report = run(method, {windy}, b, x, jacobi, options);
  CHECK(report.converged);
  CHECK(report.relative_residual == Approx((b - windy * x).norm() / b.norm()).margin(1e-15));
  CHECK(problems::relative_error(x, problems::lu_solution(windy, b)) < 1e-8);
}

TEST_CASE("GMRES has the least residual of its Krylov space") {
  const VectorXd b = problems::random_vector(48);
  const MatrixXd am = windy * jacobi.matrix;
  MatrixXd images(48, 6);
  for (int j = 0; j < 6; ++j) images.col(j) = am * (j == 0 ? b : VectorXd(images.col(j - 1)));
  const double least = (b - images * images.householderQr().solve(b)).norm() / b.norm();
  VectorXd x = VectorXd::Zero(48);
  const auto report = run(GENERATE(KrylovMethod::gmres, KrylovMethod::fgmres), {windy}, b, x, jacobi,
                          septum::KrylovOptions{.max_iterations = 6});
  CHECK(report.status == Status::max_iterations);
  CHECK(report.relative_residual == Approx(least));
}

TEST_CASE("BiCGStab takes the steps of Eigen's") {
  const VectorXd b = problems::random_vector(48);
  Eigen::BiCGSTAB<Sparse> reference(windy);
  const VectorXd expected = reference.setMaxIterations(5).solve(b);
  VectorXd x = VectorXd::Zero(48);
  CHECK(run(KrylovMethod::bicgstab, {windy}, b, x, jacobi, septum::KrylovOptions{.max_iterations = 5})
            .iterations == 5);
  CHECK(problems::relative_error(x, expected) < 1e-10);
}

TEST_CASE("flexible GMRES takes a preconditioner that is itself an iteration") {
  struct Inner {
    static void apply(std::span<const double> r, std::span<double> z) {
      std::ranges::fill(z, 0);
      septum::gmres(Dense{windy}, r, z, {.max_iterations = 4});
    }
  };
  const VectorXd b = problems::random_vector(48);
  VectorXd x = VectorXd::Zero(48);
  const septum::Report report = septum::fgmres(Dense{windy}, b, x, Inner());
  CHECK(report.converged);
  CHECK(report.iterations < 10);
  CHECK(problems::relative_error(x, problems::lu_solution(windy, b)) < 1e-6);
}

TEST_CASE("the general methods report what stops them, and keep x finite") {
  const auto method = GENERATE(general_methods());
  const septum::KrylovOptions options{
      .norm = GENERATE(septum::Norm::true_residual, septum::Norm::preconditioned)};
  const Dense identity{MatrixXd::Identity(2, 2)};
  const VectorXd b{{1, 1}};
  VectorXd x = VectorXd::Zero(2);
  SECTION("an exact preconditioner takes one step") {
    CHECK(run(method, identity, b, x, identity, options).iterations == 1);
  }
  SECTION("NaN") {
    CHECK(run(method, identity, b, x, {MatrixXd::Constant(2, 2, std::nan(""))}, options).status ==
          Status::not_finite);
  }
  SECTION("a preconditioner of zeros") {
    CHECK_FALSE(run(method, identity, b, x, {MatrixXd::Zero(2, 2)}, options).converged);
  }
  SECTION("a singular matrix") {
    CHECK_FALSE(run(method, {MatrixXd{{1, 0}, {0, 0}}}, b, x, identity, options).converged);
  }
  SECTION("a rotation, which only GMRES can solve") {
    const Status status = run(method, {MatrixXd{{0, 1}, {-1, 0}}}, b, x, identity, options).status;
    CHECK(status == (method == KrylovMethod::bicgstab     ? Status::breakdown
                     : method == KrylovMethod::stationary ? Status::diverged
                                                          : Status::converged));
  }
  CHECK(x.allFinite());
}

TEST_CASE("Eigen's CG takes the preconditioner, with both triangles stored or one") {
  using Preconditioner = septum::EigenPreconditioner<double>;
  const Sparse a = problems::finite_differences({24, 24, 24});
  const VectorXd expected = problems::random_vector(a.rows());
  const VectorXd b = a * expected;
  const auto iterations = [&](auto& cg) {
    const VectorXd x = cg.setTolerance(1e-10).solve(b);
    CHECK(cg.info() == Eigen::Success);
    CHECK(problems::relative_error(x, expected) < 1e-8);
    return cg.iterations();
  };
  Eigen::ConjugateGradient<Sparse, Eigen::Lower | Eigen::Upper, Preconditioner> both(a);
  const auto count = iterations(both);
  CHECK(count < 25);
  CHECK(both.preconditioner().summary().coarse_size > 1);

  Sparse triangle = a.triangularView<Eigen::Lower>();
  Eigen::ConjugateGradient<Sparse, Eigen::Lower, Preconditioner> lower(triangle);
  CHECK(iterations(lower) == count);
  triangle.coeffRef(0, 5) = 99;
  lower.preconditioner().set_options({.stored = septum::Stored::lower});
  CHECK(iterations(lower.analyzePattern(triangle).factorize(triangle)) == count);

  const Eigen::SparseMatrix<double, Eigen::RowMajor> by_rows = a.triangularView<Eigen::Upper>();
  Eigen::ConjugateGradient<std::remove_const_t<decltype(by_rows)>, Eigen::Upper, Preconditioner> upper(
      by_rows);
  CHECK(iterations(upper) == count);

  const Sparse floating = problems::Grid{.cells = {110, 110, 0}}.subdomains()[0].matrix;
  const VectorXd load = problems::consistent_rhs(floating);
  const VectorXd x = both.compute(floating).solve(load);
  CHECK(both.iterations() < 30);
  CHECK((floating * x - load).norm() < 2e-10 * load.norm());
  CHECK(std::abs(x.mean()) < 1e-12);
}

TEST_CASE("Eigen's BiCGSTAB and GMRES take the preconditioner") {
  using Preconditioner = septum::EigenPreconditioner<double>;
  const Sparse a = problems::finite_differences({130, 130, 0}, 0.5);
  const VectorXd expected = problems::random_vector(a.rows());
  const auto check = [&](auto&& solver) {
    CHECK(problems::relative_error(solver.setTolerance(1e-12).solve(a * expected), expected) < 1e-7);
    CHECK(solver.iterations() < 40);
    CHECK(solver.preconditioner().summary().subdomains > 1);
  };
  check(Eigen::BiCGSTAB<Sparse, Preconditioner>(a));
  check(Eigen::GMRES<Sparse, Preconditioner>(a));
  CHECK_THROWS_WITH(Preconditioner().solve(expected), Contains("call compute"));
  CHECK_THROWS_WITH(Preconditioner(Sparse(2, 3)), Contains("square"));
}
