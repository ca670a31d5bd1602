// Mortar coupling and the nonlinear solvers.

#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <limits>
#include <span>
#include <utility>
#include <vector>

#include <septum/septum.hpp>

#include "model.hpp"

namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;
using faa2651::Grid;
using faa2651::is_close;
using septum::MortarMethod;
using septum::MortarRole;
using septum::NonlinearMethod;
using Squares = std::vector<septum::MortarSubdomain<faa2651::Sparse>>;
using Mortar = septum::MortarOperator<double>;

Squares squares(int left = 4, int right = 7) {
  return {faa2651::mortar_square(0, left), faa2651::mortar_square(1, right)};
}

VectorXd rhs_of(const Mortar& A) {
  std::vector<VectorXd> loads;
  for (const auto& part : squares()) loads.push_back(faa2651::mortar_load(part));
  return A.assemble(loads);
}

bool is_linear(const Mortar& A, const VectorXd& x) {
  const Squares parts = squares();
  const std::vector<VectorXd> u = A.distribute(x);
  return is_close(u[0], parts[0].coordinates.col(0)) && is_close(u[1], parts[1].coordinates.col(0));
}

template <class Solver>
bool solves(const Mortar& A, Solver&& solver) {
  VectorXd x = VectorXd::Zero(A.owned_size());
  return solver.solve(rhs_of(A), x).converged && is_linear(A, x);
}

struct NodalMultipliers {
  static septum::DenseMatrix<double> basis(const septum::DenseMatrix<double>& mass) {
    return MatrixXd::Identity(mass.rows(), mass.cols());
  }
};

static_assert(septum::MultiplierSpace<NodalMultipliers> && septum::MultiplierSpace<septum::DualMultipliers>);

void mortar_operators() {
  using septum::MasterSide;
  for (const auto& [rule, master] :
       {std::pair{MasterSide::automatic, 1}, std::pair{MasterSide::coarser, 0},
        std::pair{MasterSide::finer, 1}, std::pair{MasterSide::lower_number, 0}}) {
    const septum::MortarOperatorOptions options{
        .block_size = 1, .threads = 1, .master = rule, .tolerance = 1e-6};
    const septum::MortarOperator A(squares(), options, septum::Serial());
    RELEASED_CHECK(A.role(master, 0) == MortarRole::master && A.role(1 - master, 0) == MortarRole::slave);
    RELEASED_CHECK(A.subdomain_count() == 2 && solves(A, septum::MortarSolver(A)));
  }

  Squares parts = squares();
  parts[0].sides[0].role = MortarRole::master;
  const septum::MortarSide bottom{.neighbour = septum::MortarSide::outer,
                                  .elements = {{0, 1}, {1, 2}, {2, 3}, {3, 4}}};
  parts[0].sides.push_back(bottom);
  const septum::MortarOperator standard(parts, {}, septum::StandardMultipliers());
  const septum::MortarOperator<double, septum::Serial> dual(parts, {}, septum::DualMultipliers(),
                                                            septum::Serial());
  const Mortar own(parts, {}, NodalMultipliers());
  for (const Mortar& A : {standard, dual, own})
    RELEASED_CHECK(A.role(0, 0) == MortarRole::master && solves(A, septum::MortarSolver(A)));

  VectorXd x = VectorXd::Zero(dual.owned_size());
  RELEASED_CHECK(septum::gmres(dual, rhs_of(dual), x, septum::Schwarz(dual)).converged && is_linear(dual, x));
  VectorXd y = x;
  dual.apply(x, y);
  RELEASED_CHECK(is_close(y, rhs_of(dual)) && std::ranges::is_sorted(dual.owned_indices()));

  parts[1].coordinates.array() += 0.25;
  RELEASED_CHECK(faa2651::throws<septum::InvalidInput>([&] { const Mortar apart(parts); }));
}

void mortar_solvers() {
  septum::MortarOperator A(squares());
  for (const MortarMethod method : {MortarMethod::bddc, MortarMethod::p1, MortarMethod::p2}) {
    const septum::MortarSolverOptions options{.method = method,
                                              .alpha = 0,
                                              .krylov = {.rtol = 1e-9},
                                              .local_solver = septum::LocalSolver::eigen,
                                              .precision = septum::Precision::full,
                                              .dense_limit = 100,
                                              .krylov_method = septum::KrylovMethod::cg,
                                              .reuse = {.solutions = 2}};
    RELEASED_CHECK(solves(A, septum::MortarSolver<double, septum::Serial>(A, options)));
  }
  septum::MortarSolver p3(A, squares(2, 3));
  RELEASED_CHECK(solves(A, p3) &&
                 solves(A, septum::MortarSolver(A, squares(2, 3), {.method = MortarMethod::p3})));

  septum::MortarSolver solver(A);
  Squares stiffer = squares();
  for (auto& part : stiffer) part.matrix *= 2;
  A.refresh(std::move(stiffer));
  solver.refresh(A);
  p3.refresh(A);
  RELEASED_CHECK(solves(A, p3));
  p3.refresh(A, squares(2, 3));
  RELEASED_CHECK(solves(A, p3));

  septum::MortarSolver moved = std::move(solver);
  MatrixXd X = MatrixXd::Zero(A.owned_size(), 1);
  RELEASED_CHECK(moved.solve_columns(rhs_of(A), X).at(0).converged && is_linear(A, X.col(0)));
  RELEASED_CHECK(moved.summary().subdomains == 2);
  VectorXd x = VectorXd::Zero(A.owned_size());
  RELEASED_CHECK(septum::cg(A, rhs_of(A), x, moved).converged && is_linear(A, x));

  RELEASED_CHECK(septum::parse_options<septum::MortarOperatorOptions>("master=coarser").master ==
                 septum::MasterSide::coarser);
  RELEASED_CHECK(septum::parse_options<septum::MortarSolverOptions>("method=p2 alpha=3").alpha == 3);
}

/// K u + u^3 = b, which is the gradient of a convex function.
struct Cubic {
  faa2651::Sparse K = Grid().matrix();
  VectorXd b = Grid().rhs() + Grid().exact().array().cube().matrix();

  Eigen::Index owned_size() const { return K.rows(); }
  void residual(std::span<const double> x, std::span<double> f) const {
    const VectorXd u = VectorXd::Map(x.data(), owned_size());
    VectorXd::Map(f.data(), u.size()) = K * u + u.array().cube().matrix() - b;
  }
  faa2651::Sparse derivative(std::span<const double> x) const {
    faa2651::Sparse J = K;
    for (int i = 0; i < J.rows(); ++i) J.coeffRef(i, i) += 3 * x[i] * x[i];
    return J;
  }
};

struct ByValue : Cubic {
  auto jacobian(std::span<const double> x) const { return septum::AssembledOperator(derivative(x)); }
  static auto preconditioner(const septum::AssembledOperator<double>& J) { return septum::Schwarz(J); }
};

struct ByReference : Cubic {
  using Scalar = double;
  septum::AssembledOperator<double> J{K};
  septum::Schwarz<double> M{J};
  int jacobians = 0;
  int preconditioners = 0;

  static septum::Serial communicator() { return {}; }
  static int threads() { return 1; }
  const auto& jacobian(std::span<const double> x) {
    ++jacobians;
    J.refresh(derivative(x));
    return J;
  }
  const auto& preconditioner() {
    ++preconditioners;
    M.refresh(J);
    return M;
  }
};

static_assert(septum::NonlinearProblem<Cubic, double>);

bool finds_root(septum::NonlinearSolver<double>& solver, const septum::NonlinearOptions& options) {
  VectorXd x = 0.8 * Grid().exact();
  return solver.solve(x, options).converged && is_close(x, Grid().exact());
}

void nonlinear_methods() {
  using septum::LineSearch;
  using septum::NcgUpdate;
  ByValue problem;
  septum::NonlinearSolver solver(problem, {.rtol = 1e-10});
  for (const auto method : {NonlinearMethod::automatic, NonlinearMethod::newton,
                            NonlinearMethod::inexact_newton, NonlinearMethod::bfgs_preonly,
                            NonlinearMethod::bfgs_jac_low, NonlinearMethod::ngmres, NonlinearMethod::ncg})
    RELEASED_CHECK(finds_root(solver, {.method = method}));
  for (const auto update : {NcgUpdate::fletcher_reeves, NcgUpdate::polak_ribiere, NcgUpdate::dai_yuan,
                            NcgUpdate::conjugate_descent})
    RELEASED_CHECK(finds_root(solver, {.method = NonlinearMethod::ncg, .ncg_update = update}));
  for (const auto search :
       {LineSearch::automatic, LineSearch::none, LineSearch::backtracking, LineSearch::critical_point})
    RELEASED_CHECK(finds_root(solver, {.line_search = search}));
  RELEASED_CHECK(
      finds_root(solver, septum::parse_options<septum::NonlinearOptions>("method=bfgs-preonly memory=5")));

  Cubic bare;
  septum::NonlinearSolver<double, septum::Serial> without_jacobian(bare);
  solver = std::move(without_jacobian);
  RELEASED_CHECK(finds_root(solver, {}));
  VectorXd x = Grid().zero();
  bare.b[0] = std::numeric_limits<double>::quiet_NaN();
  RELEASED_CHECK(solver.solve(x).status == septum::Status::not_finite);
}

void nonlinear_report() {
  ByReference problem;
  int heard = 0;
  septum::NonlinearSolver solver(problem, {.method = NonlinearMethod::newton,
                                           .rtol = 1e-8,
                                           .atol = 1e-12,
                                           .max_iterations = 50,
                                           .line_search = septum::LineSearch::backtracking,
                                           .memory = 5,
                                           .ncg_update = septum::NcgUpdate::dai_yuan,
                                           .inner_iterations = 2,
                                           .first_forcing = 0.01,
                                           .jacobian_lag = 1,
                                           .preconditioner_lag = 2,
                                           .preconditioned = true,
                                           .krylov = {.rtol = 1e-6},
                                           .krylov_method = septum::KrylovMethod::gmres,
                                           .monitor = [&](int step, double) { heard = step; }});
  std::vector<double> x(Grid().size());
  const septum::NonlinearReport report = solver.solve(x);
  VectorXd f = Grid().zero();
  problem.residual(x, {f.data(), x.size()});
  RELEASED_CHECK(report.converged && report.status == septum::Status::converged &&
                 heard == report.iterations);
  RELEASED_CHECK(faa2651::is_near(report.residual_norm, f.norm()) && f.norm() <= 1e-8 * problem.b.norm());
  RELEASED_CHECK(faa2651::is_near(report.relative_residual, f.norm() / problem.b.norm()));
  RELEASED_CHECK(report.linear_iterations >= report.iterations && report.residuals > report.iterations);
  RELEASED_CHECK(report.jacobians == problem.jacobians && report.preconditioners == problem.preconditioners);
}

/// sinh(x0 - x1) = 1 twice over, which does not change along (1, 1).
struct Difference {
  static int owned_size() { return 2; }
  static void residual(std::span<const double> x, std::span<double> f) {
    f[0] = std::sinh(x[0] - x[1]) - 1;
    f[1] = -f[0];
  }
};

void nonlinear_kernel() {
  Difference problem;
  septum::NonlinearSolver solver(problem);
  solver.set_kernel(MatrixXd::Ones(2, 1));
  VectorXd x = VectorXd::Zero(2);
  RELEASED_CHECK(solver.solve(x).converged && faa2651::is_near(x[0] + x[1], 0));
  RELEASED_CHECK(faa2651::is_near(x[0] - x[1], std::asinh(1.0), 1e-7));
}

}  // namespace

int main() {
  mortar_operators();
  mortar_solvers();
  nonlinear_methods();
  nonlinear_report();
  nonlinear_kernel();
  return faa2651::exit_status();
}
