#include <catch2/catch.hpp>

#include "support/ranks.hpp"

namespace {

using Catch::Contains;
using Eigen::VectorXd;
using septum::LineSearch;
using septum::NonlinearMethod;
using septum::NonlinearOptions;
using septum::NonlinearReport;
using septum::Status;
using View = std::span<double>;
using ConstView = std::span<const double>;
using septum::detail::as_eigen;
using enum NonlinearMethod;

std::vector<NonlinearOptions> all_methods() {
  using enum septum::NcgUpdate;
  std::vector<NonlinearOptions> all = {{newton}, {inexact_newton}, {bfgs_preonly}, {bfgs_jac_low}, {ngmres}};
  for (const auto update : {fletcher_reeves, polak_ribiere, dai_yuan, conjugate_descent})
    all.push_back({.method = ncg, .ncg_update = update});
  return all;
}

/// -u'' = lambda e^u on (0, 1) with zeros at the ends, by finite differences, as docs/nonlinear.md has it.
struct Bratu {
  double lambda = 1;
  Eigen::SparseMatrix<double> laplacian = problems::finite_differences({99, 0, 0}) * 1e4;

  [[nodiscard]] Eigen::Index owned_size() const { return laplacian.rows(); }

  void residual(ConstView x, View f) const {
    as_eigen(f) = laplacian * as_eigen(x) - lambda * as_eigen(x).array().exp().matrix();
  }

  [[nodiscard]] auto jacobian(ConstView x) const {
    Eigen::SparseMatrix<double> matrix = laplacian;
    matrix.diagonal().array() -= lambda * as_eigen(x).array().exp();
    return septum::AssembledOperator(matrix);
  }

  static auto preconditioner(const septum::AssembledOperator<double>& J) {
    return septum::Schwarz(J, {.variant = septum::SchwarzVariant::additive, .subdomains = 4});
  }

  /// The lower branch: -2 ln(cosh((x - 1/2) t / 2) / cosh(t / 4)), where t = sqrt(2 lambda) cosh(t / 4).
  [[nodiscard]] VectorXd exact() const {
    double t = 0;
    for (int k = 0; k < 1000; ++k) t = std::sqrt(2 * lambda) * std::cosh(t / 4);
    return -2 * (((Eigen::ArrayXd::LinSpaced(99, 0.01, 0.99) - 0.5) * t / 2).cosh() / std::cosh(t / 4)).log();
  }
};

/// f(x) = 0 entry by entry, with the derivative that it is given.
struct Pointwise {
  std::function<double(double)> f;
  std::function<double(double)> derivative;

  struct Diagonal {
    VectorXd values;
    void apply(ConstView x, View y) const { as_eigen(y) = values.cwiseProduct(as_eigen(x)); }
    static int owned_size() { return 3; }
  };

  static int owned_size() { return 3; }
  void residual(ConstView x, View result) const { std::ranges::transform(x, result.begin(), f); }
  [[nodiscard]] Diagonal jacobian(ConstView x) const { return {as_eigen(x).unaryExpr(derivative)}; }
};

/// A u + G^T sinh(G u) = b for a singular two-field A, where G takes the difference of the fields. It keeps
/// its Jacobian and BDDC, and refreshes them.
template <class Comm>
struct TwoFields {
  problems::Parts parts;
  septum::SubassembledOperator<double, Comm> a;
  septum::SubassembledOperator<double, Comm> tangent = a;
  septum::Bddc<double, Comm> bddc{a};
  VectorXd b = {};

  [[nodiscard]] int owned_size() const { return a.owned_size(); }
  [[nodiscard]] const Comm& communicator() const { return a.communicator(); }

  void residual(ConstView x, View f) const {
    a.apply(x, f);
    std::vector<VectorXd> local = a.distribute(x);
    for (VectorXd& u : local) {
      for (int i = 0; i < u.size(); i += 2) u[i + 1] = -(u[i] = std::sinh(u[i] - u[i + 1]));
    }
    as_eigen(f) += a.assemble(local) - b;
  }

  const auto& jacobian(ConstView x) {
    problems::Parts terms = parts;
    const std::vector<VectorXd> local = a.distribute(x);
    for (int k = 0; k < std::ssize(terms); ++k) {
      for (int i = 0; i < local[k].size(); ++i) {
        const double slope = std::cosh(local[k][i] - local[k][i ^ 1]);
        terms[k].matrix.coeffRef(i, i) += slope;
        terms[k].matrix.coeffRef(i, i ^ 1) -= slope;
      }
    }
    tangent.refresh(terms);
    return tangent;
  }

  const auto& preconditioner() {
    bddc.refresh(tangent);
    return bddc;
  }
};

template <class Comm>
void solve_two_fields(const NonlinearOptions& options, const Comm& comm) {
  const problems::Parts all =
      problems::Grid{.cells = {9, 9, 0}, .fields = 2, .part = problems::boxes(3)}.subdomains();
  const auto [first, last] = septum::detail::rank_share(comm, 9);
  const problems::Parts own(all.begin() + first, all.begin() + last);
  TwoFields<Comm> problem{own, septum::SubassembledOperator(own, {.block_size = 2, .threads = 1}, comm)};
  VectorXd whole = problems::random_vector(200);
  whole.array() -= whole.mean();
  const VectorXd expected = whole(problem.a.owned_indices());
  VectorXd x = problem.b = VectorXd::Zero(expected.size());
  problem.residual(septum::detail::const_view(expected), septum::detail::view(x));
  problem.b = x;

  x.setConstant(3);  // in the kernel, and so it must stay
  const NonlinearReport report = septum::NonlinearSolver(problem, options).solve(x);
  CHECK(report.converged);
  CHECK(report.iterations < 60);
  CHECK((x.array() - 3 - expected.array()).abs().maxCoeff() < 1e-5);
}

}  // namespace

TEST_CASE("every method solves the Bratu problem") {
  NonlinearOptions options = GENERATE(from_range(all_methods()));
  options.preconditioned = GENERATE(true, false);
  options.max_iterations = 20'000;
  Bratu problem{GENERATE(1.0, 3.0)};
  VectorXd x = VectorXd::Zero(99);
  const NonlinearReport report = septum::NonlinearSolver(problem, options).solve(x);
  CAPTURE(options.method, options.ncg_update, options.preconditioned, problem.lambda, report.iterations,
          report.residuals);
  CHECK(report.converged);
  CHECK((x - problem.exact()).cwiseAbs().maxCoeff() < 2e-4 * x.maxCoeff());  // the error of the grid
  VectorXd f(99);
  problem.residual(septum::detail::const_view(x), septum::detail::view(f));
  CHECK(report.residual_norm == Approx(f.norm()));
  CHECK(report.relative_residual == Approx(f.norm() / (problem.lambda * std::sqrt(99))));
  CHECK(report.relative_residual <= 1e-8);
  if (options.preconditioned) CHECK(report.iterations < (options.method <= inexact_newton ? 8 : 60));
}

TEST_CASE("beyond the fold the Bratu problem has no solution, and no method claims one") {
  NonlinearOptions options = GENERATE(from_range(all_methods()));
  options.line_search = GENERATE(LineSearch::automatic, LineSearch::none);
  options.max_iterations = 200;
  options.preconditioned = false;
  Bratu problem{4};
  VectorXd x = VectorXd::Zero(99);
  const NonlinearReport report = septum::NonlinearSolver(problem, options).solve(x);
  CHECK_FALSE(report.converged);
  VectorXd f(99);
  problem.residual(septum::detail::const_view(x), septum::detail::view(f));
  CHECK(f.allFinite());
  CHECK(report.residual_norm == Approx(f.norm()));
}

TEST_CASE("Newton converges quadratically, and the inexact one saves linear iterations") {
  Bratu problem{3};
  std::vector<double> history{1};
  VectorXd x = VectorXd::Zero(99);
  const NonlinearOptions watched{.method = newton, .monitor = [&](int, double r) { history.push_back(r); }};
  const NonlinearReport exact = septum::NonlinearSolver(problem, watched).solve(x);
  for (int k = 2; k + 1 < std::ssize(history); ++k) CHECK(history[k] < 10 * history[k - 1] * history[k - 1]);
  CHECK(std::ssize(history) == exact.iterations + 1);
  x.setZero();
  CHECK(septum::NonlinearSolver(problem).solve(x).linear_iterations < 0.8 * exact.linear_iterations);
}

TEST_CASE("on a linear problem, BFGS and nonlinear CG keep up with CG, and nonlinear GMRES is GMRES") {
  struct Linear {
    septum::AssembledOperator<double> a{problems::finite_differences({12, 9, 0})};
    VectorXd b = problems::random_vector(108);
    [[nodiscard]] int owned_size() const { return a.owned_size(); }
    void residual(ConstView x, View f) const {
      a.apply(x, f);
      as_eigen(f) -= b;
    }
  } problem;
  const NonlinearOptions options = GENERATE(from_range(all_methods()));
  VectorXd x = VectorXd::Zero(108);
  VectorXd expected = x;
  septum::NonlinearSolver solver(problem);
  if (options.method == ncg) {
    const int iterations =
        solver.solve(x, {.method = ncg, .rtol = 1e-6, .ncg_update = options.ncg_update}).iterations;
    CHECK(iterations <= 1.3 * septum::cg(problem.a, problem.b, expected, {.rtol = 1e-6}).iterations);
  } else if (options.method == ngmres) {
    septum::gmres(problem.a, problem.b, expected, {.max_iterations = 8});
    solver.solve(x, {.max_iterations = 8});
    CHECK(problems::relative_error(x, expected) < 1e-8);
  } else if (options.method == bfgs_preonly) {
    const int iterations = solver.solve(x, {.method = bfgs_preonly, .rtol = 1e-6}).iterations;
    CHECK(iterations <= 1.6 * septum::cg(problem.a, problem.b, expected, {.rtol = 1e-6}).iterations);
  } else {
    CHECK_THROWS_WITH(solver.solve(x, options), Contains("jacobian(x)"));
  }
}

TEST_CASE("a singular problem with refreshed BDDC, on any number of ranks", "[ranks]") {
  const NonlinearOptions options = GENERATE(from_range(all_methods()));
  CAPTURE(options.method, options.ncg_update);
  on_all_ranks([&](const auto& comm) { solve_two_fields(options, comm); });
}

TEST_CASE("a declared kernel stays out of the steps") {
  // x_0 - x_1 = 1, with a preconditioner that would move only x_0.
  struct Difference {
    struct NonHermitian {
      static void apply(ConstView r, View z) { std::ranges::copy(std::array{r[0], 0.0}, z.begin()); }
    };
    static int owned_size() { return 2; }
    static void residual(ConstView x, View f) { f[1] = -(f[0] = std::sinh(x[0] - x[1] - 1)); }
    static NonHermitian preconditioner() { return {}; }
  } problem;
  septum::NonlinearSolver solver(problem, {GENERATE(ngmres, ncg, bfgs_preonly)});
  solver.set_kernel(VectorXd::Ones(2));
  std::vector<double> x{0, 0};
  CHECK(solver.solve(x).converged);
  CHECK(x[0] == Approx(0.5));
  CHECK(x[1] == Approx(-0.5));
  CHECK_THROWS_WITH(solver.set_kernel(VectorXd::Ones(3)), Contains("3 rows"));
}

TEST_CASE("Jacobians and preconditioners are lagged as asked") {
  Bratu problem{3};
  VectorXd x;
  const auto from_zero = [&](auto& solver) {
    x.setZero(99);
    const NonlinearReport report = solver.solve(x);
    CHECK(report.converged);
    return report;
  };
  septum::NonlinearSolver lagged(problem, {.method = newton, .jacobian_lag = 2, .preconditioner_lag = 2});
  const NonlinearReport report = from_zero(lagged);
  CHECK(report.jacobians == (report.iterations + 1) / 2);
  CHECK(report.preconditioners == (report.jacobians + 1) / 2);

  septum::NonlinearSolver kept(problem, {.method = bfgs_preonly, .preconditioner_lag = 0});
  CHECK(from_zero(kept).preconditioners == 1);
  CHECK(from_zero(kept).preconditioners == 0);
  CHECK(from_zero(kept).jacobians == 0);
  // A problem that has moved far away wears the preconditioner out.
  for (int i = 0; i < 99; i += 3) problem.laplacian.coeffRef(i, i) *= 1 + 10 * i;
  const NonlinearReport worn = from_zero(kept);
  const NonlinearReport renewed = from_zero(kept);
  CHECK(renewed.preconditioners == 1);
  CHECK(renewed.iterations < worn.iterations / 2);
}

TEST_CASE("a line search rescues what unit steps lose, and a failure leaves the last good iterate") {
  const VectorXd start = VectorXd::Constant(3, 10);
  VectorXd x = start;
  const auto status = [&](Pointwise problem, const NonlinearOptions& options) {
    x = start;
    const NonlinearReport report = septum::NonlinearSolver(problem, options).solve(x);
    CHECK(x.allFinite());
    CHECK(report.converged == (report.status == Status::converged));
    return report.status;
  };
  const Pointwise logarithm{[](double v) { return std::log(v); }, [](double v) { return 1 / v; }};
  const Pointwise cube_root{[](double v) { return std::cbrt(v); },
                            [](double v) { return std::cbrt(v) / (3 * v); }};
  const Pointwise arctangent{[](double v) { return std::atan(v); }, [](double v) { return 1 / (1 + v * v); }};
  const NonlinearOptions unit{.method = newton, .line_search = LineSearch::none};

  CHECK(status(logarithm, unit) == Status::not_finite);  // the first step ends at -13
  CHECK(x == start);
  CHECK(status(cube_root, unit) == Status::diverged);  // each step doubles x
  for (const NonlinearOptions& options : all_methods()) {
    CAPTURE(options.method);
    CHECK(status(logarithm, options) == Status::converged);
    CHECK(x[0] == Approx(1));
    CHECK(status(arctangent, options) == Status::converged);
  }
  CHECK(status({arctangent.f, [](double) { return -1; }}, {newton}) == Status::line_search_failed);
  CHECK(x == start);
  CHECK(status({arctangent.f, [](double) { return 0; }}, {newton}) == Status::breakdown);
  CHECK(status({arctangent.f, [](double) { return std::nan(""); }}, {newton}) == Status::not_finite);
  CHECK(status({[](double) { return std::nan(""); }, arctangent.f}, {}) == Status::not_finite);
  CHECK(status(arctangent, {.max_iterations = 1}) == Status::max_iterations);
  CHECK(x != start);
  const Pointwise root_of_two{[](double v) { return v * v - 2; }, [](double v) { return 2 * v; }};
  CHECK(status(root_of_two, {.method = newton, .rtol = 0, .line_search = LineSearch::none}) ==
        Status::stagnated);
  CHECK(status(root_of_two, {.rtol = 0, .atol = 1e-12}) == Status::converged);
}

TEST_CASE("a first step that leaps over the minimum and the hill behind it is taken back") {
  Pointwise problem{[](double v) { return 8 * v - 2.9 * std::exp(v); },
                    [](double v) { return 8 - 2.9 * std::exp(v); }};
  VectorXd x = VectorXd::Zero(3);
  CHECK(septum::NonlinearSolver(problem, {GENERATE(ncg, bfgs_preonly)}).solve(x).converged);
  CHECK(8 * x[0] == Approx(2.9 * std::exp(x[0])));
  CHECK(x[0] < std::log(8 / 2.9));
}

TEST_CASE("bad arguments and the user's exceptions leave the guess alone") {
  Pointwise problem{[](double v) { return v < 5 ? throw std::domain_error("mine") : v; },
                    [](double) { return 1; }};
  septum::NonlinearSolver solver(problem);
  VectorXd x = VectorXd::Constant(3, 10);
  CHECK_THROWS_AS(solver.solve(x), std::domain_error);
  CHECK_THROWS_WITH(solver.solve(x, {.rtol = -1}), Contains("rtol is -1"));
  CHECK_THROWS_WITH(solver.solve(x, {.memory = 0}), Contains("memory is 0"));
  CHECK_THROWS_WITH(solver.solve(x, {.jacobian_lag = 0}), Contains("jacobian_lag"));
  CHECK(x == VectorXd::Constant(3, 10));
  CHECK_THROWS_WITH(solver.solve(x.head(2)), Contains("has 2 entries"));
  x[1] = std::nan("");
  CHECK_THROWS_WITH(solver.solve(x), Contains("NaN"));
  const auto other = std::move(solver);
  CHECK_THROWS_WITH(solver.solve(x), Contains("moved from"));  // NOLINT(bugprone-use-after-move)
}

TEST_CASE("a monitor on one rank is heard, and what it throws reaches all", "[ranks]") {
  on_all_ranks([]<class Comm>(const Comm& comm) {
    struct Cubic {
      Comm comm;
      [[nodiscard]] const Comm& communicator() const { return comm; }
      static int owned_size() { return 1; }
      static void residual(ConstView x, View f) { f[0] = x[0] * x[0] * x[0] + x[0] - 10; }
    } problem{comm};
    int heard = 0;
    NonlinearOptions options;
    if (comm.rank() == comm.size() - 1) {
      options.monitor = [&](int iteration, double /*residual*/) {
        if (heard = iteration; heard == 2) throw septum::InvalidInput("enough");
      };
    }
    std::vector<double> x{0};
    CHECK_THROWS_WITH(septum::NonlinearSolver(problem, options).solve(x), "enough");
    CHECK(heard == (options.monitor ? 2 : 0));
    CHECK(x[0] == 0);
  });
}

TEST_CASE("a nonsymmetric preconditioner that does not say so gets GMRES") {
  // The inverse of the lower triangle of the Laplacian, for the linear problem -u'' = 1.
  struct GaussSeidel {
    static void apply(ConstView r, View z) {
      for (std::size_t i = 0; i < r.size(); ++i) z[i] = (r[i] + (i > 0 ? z[i - 1] : 0)) / 2;
    }
  };
  struct Linear {
    septum::AssembledOperator<double> A{problems::finite_differences({30, 0, 0})};
    static int owned_size() { return 30; }
    void residual(ConstView x, View f) const {
      A.apply(x, f);
      as_eigen(f).array() -= 1;
    }
    [[nodiscard]] const auto& jacobian(ConstView /*x*/) const { return A; }
    static GaussSeidel preconditioner() { return {}; }
  } problem;
  VectorXd x = VectorXd::Zero(30);
  const NonlinearReport report = septum::NonlinearSolver(problem, {.method = newton}).solve(x);
  CHECK(report.converged);
  CHECK(report.linear_iterations <= 30);  // GMRES ends within the order of the matrix
  CHECK(x[14] == Approx(15 * 16 / 2));
}
