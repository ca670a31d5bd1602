#include "mortar/helpers.hpp"

#include <Eigen/Cholesky>
#include <numbers>

#include "support/ranks.hpp"

namespace mortar {
namespace {

MortarMethod every_method() {
  return GENERATE(MortarMethod::bddc, MortarMethod::p1, MortarMethod::p2, MortarMethod::p3, MortarMethod::p);
}

template <class Comm>
auto solver_for(const septum::MortarOperator<double, Comm>& A, const Parts& auxiliary,
                const septum::MortarSolverOptions& options) {
  return options.method == MortarMethod::p3 ? septum::MortarSolver(A, auxiliary, options)
                                            : septum::MortarSolver(A, options);
}

/// Solves Q^T K Q x = Q^T f densely, where Q is read off `distribute`, and x has the mean 0 if constants are
/// free.
Fields direct_solution(const Operator& A, const Parts& parts, const Fields& loads) {
  const int n = A.owned_size();
  std::vector<MatrixXd> q(parts.size());
  for (int j = 0; j < n; ++j) {
    const Fields column = A.distribute(VectorXd(VectorXd::Unit(n, j)));
    for (int k = 0; k < count(parts); ++k) {
      q[k].resize(column[k].size(), n);
      q[k].col(j) = column[k];
    }
  }
  MatrixXd a = MatrixXd::Zero(n, n);
  VectorXd b = VectorXd::Zero(n);
  for (int k = 0; k < count(parts); ++k) {
    a += q[k].transpose() * (parts[k].matrix * q[k]);
    b += q[k].transpose() * loads[k];
  }
  if (a.rowwise().sum().norm() < 1e-10 * a.norm()) a.array() += a(0, 0) / n;
  return A.distribute(problems::lu_solution(a.sparseView(), b));
}

septum::Report random_solve(const Operator& A, const septum::MortarSolverOptions& options = {}) {
  VectorXd b(A.owned_size());
  VectorXd x = VectorXd::Zero(b.size());
  A.apply(noise(b.size()), b);
  const septum::Report report = Solver(A, options).solve(b, x);
  CHECK(report.converged);
  return report;
}

/// Two fields at each node: entry (a, b) of an element's matrix is the 2 x 2 matrix block(sample, a, b).
Part with_two_fields(const Boxes& boxes, int k,
                     const std::function<Eigen::Matrix2d(const Sample&, int, int)>& block) {
  Part part = boxes.part(k);
  MatrixXd matrix = MatrixXd::Zero(2 * part.matrix.rows(), 2 * part.matrix.rows());
  for_each_sample(boxes.mesh(k), [&](const Sample& s) {
    for (int a = 0; a < count(s.nodes); ++a) {
      for (int b = 0; b < count(s.nodes); ++b)
        matrix.block<2, 2>(2 * s.nodes[a], 2 * s.nodes[b]) += s.weight * block(s, a, b);
    }
  });
  part.matrix = matrix.sparseView(0, 0);
  return part;
}

}  // namespace

TEST_CASE("every method gives the direct solution, with dense or sparse subdomains") {
  const Potential problem(3, chequered({4, triangles}, {6, quadrilaterals, 0.5}));
  Parts parts = problem.parts();
  const bool with_outer = GENERATE(true, false);
  Parts auxiliary = Potential(3, squares(3)).parts();
  for (Parts* some : {&parts, &auxiliary}) {
    for (Part& part : *some)
      std::erase_if(part.sides, [&](const auto& side) { return !with_outer && side.neighbour < 0; });
  }
  const Operator A(parts);
  REQUIRE(A.kernel_dimension() == 1);
  const Fields expected = direct_solution(A, parts, problem.loads());
  for (const MortarMethod method :
       {MortarMethod::bddc, MortarMethod::p1, MortarMethod::p2, MortarMethod::p3}) {
    std::array<septum::Report, 2> reports;
    for (const int dense : {0, 1}) {
      Solver solver = solver_for(A, auxiliary, {.method = method, .dense_limit = 1500 * dense});
      CHECK(solver.summary().dense_subdomains == 9 * dense);
      CHECK(distance(solution(A, solver, problem.loads(), &reports.at(dense)), expected) < 1e-9);
    }
    if (method != MortarMethod::bddc)
      CHECK(reports[0].lambda_max == Approx(reports[1].lambda_max).epsilon(1e-3));
  }
}

TEST_CASE("the errors fall as h^2 and h under the natural boundary condition") {
  constexpr double pi = std::numbers::pi;
  const auto value = [=](const Point& x) { return (pi * x).array().cos().prod(); };
  const bool solid = GENERATE(false, true);
  const Solution u{value,
                   [=](const Point& x) -> Point {
                     const Point c = (pi * x).array().cos();
                     return -pi * (pi * x).array().sin() *
                            Point(c[1] * c[2], c[0] * c[2], c[0] * c[1]).array();
                   },
                   [=](const Point& x) { return (solid ? 3 : 2) * pi * pi * value(x); }};
  const auto errors_at = [&](int n) {
    const Boxes boxes(
        {2, chequered({2 * n, solid ? hexahedra : quadrilaterals}, {3 * n, solid ? tetrahedra : triangles})});
    const Operator A(boxes.parts());
    VectorXd b = A.assemble(loads_of(boxes, u));
    b.array() -= b.mean();
    VectorXd x = VectorXd::Zero(b.size());
    REQUIRE(Solver(A).solve(b, x).converged);
    return errors_of(boxes, A.distribute(x), u);
  };
  const Errors coarse = errors_at(solid ? 2 : 4);
  const Errors fine = errors_at(solid ? 4 : 8);
  CHECK(std::log2(coarse.l2_but_for_a_constant() / fine.l2_but_for_a_constant()) == Approx(2).margin(0.1));
  // On grids this coarse the error of the coupling still shows, and it falls faster than h.
  CHECK(std::log2(coarse.h1() / fine.h1()) > 0.95);
}

TEST_CASE("BDDC has no eigenvalue below 1, and does not feel jumps of the coefficient") {
  const auto kind = GENERATE(triangles, hexahedra);
  const Boxes boxes({kind == triangles ? 5 : 3, chequered({3, kind}, {5, kind})});
  Parts parts = boxes.parts();
  const double jump = GENERATE(1.0, 1e-6, 1e6);
  for (int k = 1; k < count(parts); k += 2) parts[k].matrix *= jump;
  const septum::Report report = random_solve(Operator(parts), {.dense_limit = GENERATE(0, 1500)});
  CHECK(report.lambda_min > 0.999);
  CHECK(report.lambda_max < 6);
}

TEST_CASE("alpha comes from the options, the conductivities or the matrices, and follows their scale") {
  Parts parts = Potential(4, squares(10)).parts();
  const Operator A(parts);
  const septum::Report tuned = random_solve(A, {.method = MortarMethod::p2});
  CHECK(random_solve(A, {.method = MortarMethod::p2, .alpha = bulk.along + 2 * bulk.across}).lambda_max ==
        Approx(tuned.lambda_max));
  CHECK(random_solve(A, {.method = MortarMethod::p2, .alpha = 1e-4}).iterations > 2 * tuned.iterations);
  for (Part& part : parts) {
    part.conductivities = {};
    part.matrix *= 1e-12;
  }
  CHECK(random_solve(Operator(parts), {.method = MortarMethod::p2}).iterations <= tuned.iterations + 2);
}

TEST_CASE("the solver is a symmetric preconditioner, and the operator serves other methods") {
  const Potential problem(3, chequered({4}, {6}));
  const Operator A(problem.parts());
  Solver solver = solver_for(A, Potential(3, squares(3)).parts(),
                             {.method = every_method(), .precision = septum::Precision::full});
  const VectorXd u = noise(A.owned_size(), 1);
  const VectorXd v = noise(A.owned_size(), 2);
  VectorXd Mu(u.size());
  VectorXd Mv(u.size());
  solver.apply(u, Mu);
  solver.apply(v, Mv);
  CHECK(v.dot(Mu) == Approx(u.dot(Mv)).epsilon(1e-9));

  const Fields expected = solution(A, solver, problem.loads());
  const VectorXd b = A.assemble(problem.loads());
  VectorXd x = VectorXd::Zero(b.size());
  REQUIRE(septum::cg(A, b, x, solver, {.rtol = 1e-12}).converged);
  CHECK(distance(A.distribute(x), expected) < 1e-9);
  x.setZero();
  REQUIRE(septum::gmres(A, b, x, septum::Schwarz(A), {.rtol = 1e-12}).converged);
  CHECK(distance(A.distribute(x), expected) < 1e-9);
}

TEST_CASE("the solver takes what Solver takes: other iterations, columns and earlier solutions") {
  const Potential problem(3, chequered({4}, {6}));
  const Operator A(problem.parts());
  const auto method = GENERATE(septum::KrylovMethod::cg, septum::KrylovMethod::gmres);
  Solver solver(A, {.krylov = {.rtol = 1e-11}, .krylov_method = method, .reuse = {.solutions = 2}});
  CHECK(solver.krylov_method() == method);
  CHECK(solver.summary().levels == 2);
  CHECK(solver.summary().coarsest_size == solver.summary().coarse_size);
  const VectorXd b = A.assemble(problem.loads());
  MatrixXd x = MatrixXd::Zero(b.size(), 2);
  CHECK(solver.solve_columns(b.replicate(1, 2), x)[1].converged);
  CHECK(distance(A.distribute(VectorXd(x.col(1))), direct_solution(A, problem.parts(), problem.loads())) <
        1e-8);

  VectorXd y = VectorXd::Zero(b.size());
  CHECK(solver.solve(b, y).iterations > 0);
  CHECK(solver.solve(VectorXd(2 * b), y, {.rtol = 1e-8}).iterations == 0);
}

TEST_CASE("two fields: the bidomain system, and elasticity with a subdomain that hangs on one side") {
  const Boxes boxes({2, chequered({3}, {5})});
  const bool elastic = GENERATE(false, true);
  Parts parts(4);
  Fields loads(4);
  for (int k = 0; k < 4; ++k) {
    parts[k] = with_two_fields(boxes, k, [&](const Sample& s, int a, int b) -> Eigen::Matrix2d {
      const Eigen::Vector2d ga = s.gradients[a].head<2>();
      const Eigen::Vector2d gb = s.gradients[b].head<2>();
      if (elastic)
        return ga.dot(gb) * Eigen::Matrix2d::Identity() + gb * ga.transpose() + ga * gb.transpose();
      const double mass = s.values[a] * s.values[b];
      return (Eigen::Matrix2d() << ga.dot(gb) + 50 * mass, -50 * mass, -50 * mass, 3 * ga.dot(gb) + 50 * mass)
          .finished();
    });
    loads[k] = noise(parts[k].matrix.rows(), k);
    loads[k].array() -= loads[k].mean();
  }
  if (elastic) {
    parts.resize(3);
    loads.resize(3);
    parts[1].sides[3].neighbour = parts[2].sides[1].neighbour = septum::MortarSide::outer;
    parts[0].matrix.diagonal().array() += 0.1;
  }
  const Operator A(parts, {.block_size = 2});
  const Fields expected = direct_solution(A, parts, loads);
  for (const MortarMethod method : {MortarMethod::bddc, MortarMethod::p1, MortarMethod::p2}) {
    for (const int dense_limit : {0, 1500}) {
      Solver solver(A, {.method = method, .dense_limit = dense_limit});
      CHECK(solver.summary().shifted_subdomains == (elastic && method == MortarMethod::bddc ? 2 : 0));
      CHECK(distance(solution(A, solver, loads), expected) < 1e-8);
    }
  }
}

TEST_CASE("subdomains may be alone, empty or absent") {
  const Potential problem(2, chequered({3}, {4}));
  const Potential single(1, squares(5));
  Parts parts = problem.parts();
  Fields loads = problem.loads();
  parts.insert(parts.end(), {single.parts()[0], Part{}});
  loads.insert(loads.end(), {single.loads()[0], VectorXd()});
  const MortarMethod method = GENERATE(MortarMethod::bddc, MortarMethod::p1, MortarMethod::p2);
  const Operator A(parts);
  CHECK(A.kernel_dimension() == 2);
  const Fields u = solution(A, loads, {.method = method});
  const Operator alone(single.parts());
  const Fields expected = direct_solution(alone, single.parts(), single.loads());
  CHECK(distance({u[4]}, expected) < 1e-10);
  CHECK(distance(solution(alone, single.loads(), {.method = method}), expected) < 1e-10);
  CHECK(solution(Operator(Parts()), {}, {.method = method}).empty());
}

TEST_CASE("a refresh equals a new set-up, and a refused one changes nothing") {
  const auto grids = chequered({4}, {6});
  const Boxes before({3, grids});
  const Boxes after({.boxes = 3, .grid = grids, .tensor = skew_tensor(), .reaction = 5});
  const Parts auxiliary =
      Boxes({.boxes = 3, .grid = squares(3), .tensor = skew_tensor(), .reaction = 5}).parts();
  const Fields loads = loads_of(after, wave(skew_tensor(), 2));
  const septum::MortarSolverOptions options{.method = every_method()};
  const Operator fresh(after.parts());
  Solver fresh_solver = solver_for(fresh, auxiliary, options);
  const Fields expected = solution(fresh, fresh_solver, loads);

  Operator A(before.parts());
  Solver solver = solver_for(A, Boxes({3, squares(3)}).parts(), options);
  A.refresh(after.parts());
  CHECK(A.kernel_dimension() == 0);
  if (options.method == MortarMethod::p3) solver.refresh(A, auxiliary);
  solver.refresh(A);
  CHECK(distance(solution(A, solver, loads), expected) == 0);

  Parts changed = after.parts();
  changed[4].matrix.coeffRef(0, 24) = 0;
  CHECK_THROWS_WITH(A.refresh(changed), Contains("subdomain 4") && Contains("same pattern"));
  CHECK_THROWS_AS(solver.refresh(Operator(changed)), septum::InvalidInput);
  changed = after.parts();
  changed[4].coordinates(12, 0) += 1e-3;
  CHECK_THROWS_WITH(A.refresh(changed), Contains("subdomain 4") && Contains("coordinates"));
  CHECK_THROWS_WITH(solver.refresh(Operator(changed)), Contains("coordinates"));
  changed = after.parts();
  changed[4].matrix.coeffRef(12, 12) = 1e-3;
  CHECK_THROWS_AS(solver.refresh(Operator(changed)), septum::UnsuitableMatrix);
  changed.pop_back();
  CHECK_THROWS_WITH(A.refresh(changed), Contains("number of subdomains"));
  CHECK(distance(solution(A, solver, loads), expected) == 0);
}

TEST_CASE("the solver refuses what it cannot do") {
  Parts parts = Potential(2, squares(4)).parts();
  const Operator A(parts);
  CHECK_THROWS_WITH(Solver(A, {.method = MortarMethod::p3}), Contains("auxiliary grids"));
  CHECK_THROWS_WITH(Solver(A, parts, {.method = MortarMethod::p2}), Contains("only MortarMethod::p3"));
  CHECK_THROWS_WITH(Solver(A, {.alpha = -1}), Contains("alpha is -1"));
  CHECK_THROWS_WITH(Solver(A, {.dense_limit = -1}), Contains("dense_limit"));
  CHECK_THROWS_WITH(Solver(A, Potential(3, squares(2)).parts()), Contains("auxiliary grids: there are 9"));
  CHECK_THROWS_WITH(Solver(Operator(Boxes({2, chequered({2, hexahedra}, {3, hexahedra})}).parts()),
                           {.method = MortarMethod::p2}),
                    Contains("two dimensions"));
  Parts other = parts;
  for (Part& part : other) part.coordinates *= 2;
  CHECK_THROWS_WITH(Solver(A, other), Contains("lacks the vertex"));
  other[1].sides.pop_back();
  CHECK_THROWS_WITH(Solver(A, other), Contains("auxiliary grids: subdomain 1: list the same sides"));

  VectorXd x = VectorXd::Zero(A.owned_size());
  CHECK(Solver(A).solve(VectorXd(noise(x.size()).array() + 1), x).status == septum::Status::inconsistent_rhs);
  CHECK_THROWS_WITH(Solver(A).solve(noise(3), x), Contains("3 entries"));
  parts[2].matrix.coeffRef(6, 7) *= 2;
  CHECK_THROWS_WITH(Solver(Operator(parts)), Contains("subdomain 2") && Contains("not symmetric"));
}

TEST_CASE("ranks and threads give the answer of one thread", "[ranks]") {
  const bool solid = GENERATE(false, true);
  const bool dirichlet = GENERATE(false, true);
  const auto kind = solid ? tetrahedra : quadrilaterals;
  const Boxes boxes(
      {.boxes = 3, .grid = chequered({2, kind}, {solid ? 3 : 7, kind}), .dirichlet = dirichlet});
  const Parts auxiliary = Boxes({.boxes = 3, .grid = squares(3), .dirichlet = dirichlet}).parts();
  Fields loads(boxes.size());
  for (int k = 0; k < boxes.size(); ++k) loads[k] = boxes.matrix(k) * noise(boxes.matrix(k).rows(), k);
  const septum::MortarSolverOptions options{.method = solid ? MortarMethod::bddc : every_method()};
  const Operator whole(boxes.parts(), {.threads = 1});
  Solver serial = solver_for(whole, auxiliary, options);
  septum::Report expected;
  const Fields u = solution(whole, serial, loads, &expected);
  on_all_ranks([&](const auto& comm) {
    septum::MortarOperator A(share_of(boxes.parts(), comm), {.threads = 2}, comm);
    auto solver = solver_for(A, share_of(auxiliary, comm), options);
    A.refresh(share_of(boxes.parts(), comm));
    solver.refresh(A);
    septum::Report report;
    CHECK(distance(solution(A, solver, share_of(loads, comm), &report), share_of(u, comm)) <=
          (comm.size() == 1 ? 0 : 1e-9));
    CHECK(std::abs(report.iterations - expected.iterations) <= 1);
    CHECK(solver.summary().coarse_size == serial.summary().coarse_size);
  });
}

TEST_CASE("a third level gives the answer of two, in about as many iterations", "[ranks]") {
  const bool dirichlet = GENERATE(false, true);
  const Boxes boxes(
      {.boxes = 6, .grid = chequered({2, quadrilaterals}, {3, quadrilaterals}), .dirichlet = dirichlet});
  Fields loads(boxes.size());
  for (int k = 0; k < boxes.size(); ++k) loads[k] = boxes.matrix(k) * noise(boxes.matrix(k).rows(), k);
  const MortarMethod method = GENERATE(MortarMethod::bddc, MortarMethod::p1);
  const Operator whole(boxes.parts(), {.threads = 1});
  Solver two(whole, {.method = method});
  septum::Report expected;
  const Fields u = solution(whole, two, loads, &expected);
  on_all_ranks([&](const auto& comm) {
    const septum::MortarOperator A(share_of(boxes.parts(), comm), {.threads = 1}, comm);
    septum::MortarSolver three(A, {.method = method, .levels = 3});
    CHECK(three.summary().levels == 3);
    septum::Report report;
    CHECK(distance(solution(A, three, share_of(loads, comm), &report), share_of(u, comm)) <= 1e-6);
    CHECK(report.iterations <= 1.5 * expected.iterations + 2);
  });
}

TEST_CASE("a fault on one rank is thrown on all", "[ranks]") {
  on_all_ranks([&](const auto& comm) {
    Parts parts = Boxes({2, chequered({3}, {4})}).parts();
    const auto build = [&] { return septum::MortarOperator(share_of(parts, comm), {}, comm); };
    parts[3].matrix.coeffRef(5, 5) = 1e-3;
    CHECK_THROWS_WITH(septum::MortarSolver(build()), Contains("subdomain 3") && Contains("indefinite"));
    parts[3].coordinates.col(1) *= 1.01;
    CHECK_THROWS_WITH(build(), Contains("and 3 do not meet"));
    parts[3].sides[0].elements[0][0] = 99;
    CHECK_THROWS_WITH(build(), Contains("subdomain 3: side 0, toward subdomain 2"));
  });
}

}  // namespace mortar
