#include "kinds/agreement.hpp"

using namespace kinds;

namespace {

const Tetrahedra& channel() {
  static const Tetrahedra mesh = box(28, 4, 3);
  return mesh;
}

bool is_floor(const septum::Point& p) { return p.z() == 0; }
bool is_on_cube(const septum::Point& p) { return p.minCoeff() < 1e-9 || p.maxCoeff() > 1 - 1e-9; }

Rows with_equations_negated(Rows a, const std::vector<int>& fields, int field) {
  for (Eigen::Index i = 0; i < a.rows(); ++i) a.row(i) *= fields[i] == field ? -1 : 1;
  return a;
}

Rows pressure_mass(const Tetrahedra& mesh, GlobalIndex first) {
  std::vector<Eigen::Triplet<double>> entries;
  for (const auto& t : mesh.elements) {
    for (int k = 0; k < 16; ++k)
      entries.emplace_back(first + t.vertices[k % 4], first + t.vertices[k / 4],
                           t.volume * support::unit_mass()(k));
  }
  Rows mass(first + std::ssize(mesh.points), first + std::ssize(mesh.points));
  mass.setFromTriplets(entries.begin(), entries.end());
  return mass;
}

/// Two squares of n x n points, of which the second floats, and multipliers that tie their facing sides.
Rows tied_squares(int n) {
  std::vector<Eigen::Triplet<double>> entries;
  const auto spring = [&](int i, int j) {
    entries.insert(entries.end(), {{i, i, 1}, {j, j, 1}, {i, j, -1}, {j, i, -1}});
  };
  for (int i = 0; i < 2 * n * n; ++i) {
    if (i % n > 0) spring(i, i - 1);
    if (i % (n * n) >= n) spring(i, i - n);
    if (i < n) entries.emplace_back(i, i, 1);
  }
  for (int k = 0, row = 2 * n * n; k < n; ++k, ++row)
    entries.insert(
        entries.end(),
        {{row, n * n - n + k, 1}, {n * n - n + k, row, 1}, {row, n * n + k, -1}, {n * n + k, row, -1}});
  Rows a(2 * n * n + n, 2 * n * n + n);
  a.setFromTriplets(entries.begin(), entries.end());
  return a;
}

/// The optimality system of a quadratic program, in which a fifth of the primal unknowns enter linearly.
Rows kkt_system(int n) {
  const int linear = n * n / 4;
  Rows a = problems::finite_differences({n, n, 0});
  a.conservativeResize(n * n + 3 * linear, n * n + 3 * linear);
  std::vector<Eigen::Triplet<double>> entries;
  for (int k = 0; k < 2 * linear; ++k)
    entries.insert(entries.end(), {{n * n + linear + k, 2 * k, 1},
                                   {n * n + linear + k, n * n + k / 2, k % 2 == 0 ? 1.0 : -2.0}});
  Rows constraints(a.rows(), a.rows());
  constraints.setFromTriplets(entries.begin(), entries.end());
  return a + constraints + Rows(constraints.transpose());
}

/// Stokes' matrix, with a flow through the pores in its second block, or with a skew part in its first.
Rows varied(const ElementSystem& stokes, double permeability, double skew) {
  ElementSystem system = stokes;
  system.unconstrained = [&](GlobalIndex e) {
    const Tetrahedra::Element& t = channel().elements[e];
    Eigen::MatrixXd k = stokes.unconstrained(e);
    k.bottomRightCorner<4, 4>() -= permeability * t.volume * t.gradients.transpose() * t.gradients;
    const Eigen::MatrixXd upper = k.topLeftCorner<30, 30>().cwiseAbs().triangularView<Eigen::StrictlyUpper>();
    k.topLeftCorner<30, 30>() += skew * (upper - upper.transpose());
    return k;
  };
  return system.assembled();
}

}  // namespace

TEST_CASE("Stokes' equations agree with a direct solve, from the matrix and from subdomains", "[ranks]") {
  on_all_ranks([](const auto& comm) {
    const ElementSystem system = support::stokes(channel(), {is_floor});
    const Rows a = system.assembled();
    static const Reference<double> reference(a, system.load(), comm, system.fields);
    const int threads = threads_to_try(comm);
    const auto A = assembled(a, comm, threads);
    septum::Solver solver(A);
    CHECK_THAT(solver.summary().method, Contains("block-triangular"));
    CHECK(reference.check(solver, A) < 90);

    septum::Solver minres(A, {.krylov_method = septum::KrylovMethod::minres});
    CHECK_THAT(minres.summary().method, Contains("block-diagonal"));
    CHECK(reference.check(minres, A) < 220);

    const auto parts = in_subdomains(system, comm, threads);
    septum::Solver from_parts(parts);
    CHECK_THAT(from_parts.summary().method, Contains("block-triangular") && Contains("BDDC"));
    CHECK(reference.check(from_parts, parts) < 90);
  });
}

TEST_CASE("other saddle points and quasi-definite systems agree with a direct solve", "[ranks]") {
  on_all_ranks([](const auto& comm) {
    const auto lumps = [](const septum::Point& p) {
      return std::sin(30 * p.x()) > 0.5 && p.z() > 0.04 ? 1e6 : 1;
    };
    const auto [name, flow] = GENERATE_COPY(table<std::string, support::Flow>({
        {"discontinuous pressures", {.is_wall = is_floor, .discontinuous = true}},
        {"a jump in the viscosity", {.is_wall = is_floor, .viscosity = lumps}},
        {"a short time step", {.is_wall = is_floor, .inertia = 1e6}},
        {"mixed elasticity", {.is_wall = is_floor, .compressibility = 1e-3}},
    }));
    CAPTURE(name);
    const ElementSystem system = support::stokes(channel(), flow);
    const Rows a = system.assembled();
    const auto A = assembled(a, comm);
    septum::Solver solver(A);
    CHECK(Reference<double>(a, system.load(), comm, system.fields).check(solver, A, 1e-5) < 200);
    CHECK_THAT(solver.summary().method, Contains("block-triangular"));
  });
}

TEST_CASE("poroelasticity, a nonsymmetric flow and a quadratic program agree with a direct solve",
          "[ranks]") {
  on_all_ranks([](const auto& comm) {
    const ElementSystem flow = support::stokes(channel(), {is_floor});
    const int kind = GENERATE(0, 1, 2);
    CAPTURE(kind);
    const Rows a = kind == 0 ? varied(flow, 0.01, 0) : kind == 1 ? varied(flow, 0, 0.1) : kkt_system(90);
    const Reference<double> reference(a, kind < 2 ? flow.load() : problems::random_vector(a.rows()), comm,
                                      kind < 2 ? flow.fields : std::vector<int>());
    const auto A = assembled(a, comm);
    septum::Solver solver(A);
    CHECK(reference.check(solver, A) < 120);
    CHECK_THAT(solver.summary().method, Contains("block-triangular"));
  });
}

TEST_CASE("small subdomains of a saddle point need no local solver named", "[ranks]") {
  on_all_ranks([](const auto& comm) {
    const Tetrahedra mesh = box(6, 3, 3);
    const bool discontinuous = GENERATE(false, true);
    const ElementSystem system = support::stokes(mesh, {.is_wall = is_floor, .discontinuous = discontinuous});
    const Reference<double> reference(system.assembled(), system.load(), comm, system.fields);
    const auto A = in_subdomains(system, comm, 1, 4);
    septum::Solver solver(A);
    reference.check(solver, A);
    if (discontinuous) return;
    septum::Solver bddc(A, septum::Bddc(A));
    reference.check(bddc, A);
  });
}

TEST_CASE("Darcy's equations get a Laplacian for their Schur complement", "[ranks]") {
  on_all_ranks([](const auto& comm) {
    const Tetrahedra mesh = box(24, 8, 3);
    const ElementSystem system = support::face_system(mesh, true);
    const Rows a = system.assembled();
    const auto A = assembled(a, comm);
    septum::Solver solver(A);
    CHECK(Reference<double>(a, system.load(), comm, system.fields).check(solver, A) < 70);
    CHECK_THAT(solver.summary().method, Contains("block-triangular"));
  });
}

TEST_CASE("multipliers tie a floating body in a number of iterations that hardly grows", "[ranks]") {
  on_all_ranks([](const auto& comm) {
    const int n = GENERATE(72, 144);
    const Rows a = tied_squares(n);
    std::vector<int> fields(a.rows(), 0);
    std::fill(fields.end() - n, fields.end(), 1);
    const auto A = assembled(a, comm);
    septum::Solver solver(A);
    CHECK_THAT(solver.summary().method, Contains("augmented"));
    CHECK(Reference<double>(a, problems::random_vector(a.rows()), comm, fields).check(solver, A) < 50);
  });
}

TEST_CASE("the signs of the equations do not matter") {
  const ElementSystem system =
      support::stokes(channel(), {.is_wall = is_floor, .compressibility = GENERATE(0.0, 0.01)});
  const Rows a = system.assembled();
  const int plain = iterations_for(septum::Solver(a), a, system.load());
  for (const Rows& signed_otherwise : {Rows(-a), with_equations_negated(a, system.fields, 3)}) {
    septum::AssembledOperator A(signed_otherwise);
    A.set_fields(system.fields);
    septum::Solver solver(A);
    CHECK_THAT(solver.summary().method, Contains("block-triangular"));
    CHECK(iterations_for(solver, signed_otherwise, system.load()) <= plain + 5);
  }
}

TEST_CASE("the constant pressure of an enclosed flow is found as a kernel", "[ranks]") {
  on_all_ranks([](const auto& comm) {
    const Tetrahedra cube = box(7, 7, 7);
    const ElementSystem system = support::stokes(cube, {is_on_cube});
    const Rows a = system.assembled();
    const auto A = assembled(a, comm);
    VectorXd constant = VectorXd::Zero(a.rows());
    constant.tail(std::ssize(cube.points)).setOnes();
    REQUIRE((a * constant).norm() < 1e-12);
    CHECK(A.kernel_dimension() >= 1);
    septum::Solver solver(A);
    VectorXd x = VectorXd::Zero(A.owned_size());
    CHECK(solver.solve(VectorXd(system.load()(A.owned_indices())), x).converged);
    CHECK_THAT(solver.summary().method, Contains("block-triangular"));
    CHECK(std::abs(septum::detail::global_sum(comm, x.dot(constant(A.owned_indices())))) < 1e-6);
    CHECK(solver.solve(VectorXd((system.load() + constant)(A.owned_indices())), x).status ==
          septum::Status::inconsistent_rhs);
  });
}

TEST_CASE("a multiplier may fix the mean pressure of an enclosed flow") {
  const Tetrahedra cube = box(7, 7, 7);
  const ElementSystem system = support::stokes(cube, {is_on_cube});
  Rows a = system.assembled();
  const Eigen::Index n = a.rows();
  a.conservativeResize(n + 1, n + 1);
  Rows mean(n + 1, n + 1);
  const double weight = GENERATE(1e-3, 1.0);
  for (Eigen::Index i = n - std::ssize(cube.points); i < n; ++i) mean.insert(n, i) = weight;
  a += mean + Rows(mean.transpose());
  VectorXd b = VectorXd::Zero(n + 1);
  b.head(n) = system.load();
  septum::Solver solver(a);
  CHECK_THAT(solver.summary().method, Contains("block-triangular"));
  CHECK(iterations_for(solver, a, b) < 80);
}

TEST_CASE("the user's mass matrix serves as the Schur complement, with any factor", "[ranks]") {
  on_all_ranks([](const auto& comm) {
    const ElementSystem system = support::stokes(channel(), {is_floor});
    const Rows a = system.assembled();
    const Rows mass = pressure_mass(channel(), a.rows() - std::ssize(channel().points));
    const Reference<double> reference(a, system.load(), comm, system.fields);
    const auto check = [&](auto A, const Rows& declared) {
      A.set_schur_approximation(declared);
      septum::Solver solver(A);
      CHECK_THAT(solver.summary().reason, Contains("the declared matrix"));
      CHECK(reference.check(solver, A) < 90);
    };
    const auto parts = in_subdomains(system, comm);
    check(parts, owned_rows(-1e7 * mass, parts.owned_indices()));
    if (comm.size() == 1) check(assembled(a, comm), pressure_mass(channel(), 0));

    auto A = assembled(a, comm);
    CHECK_THROWS_WITH(A.set_schur_approximation(Rows(a.rows() + 1, a.rows())),
                      Contains("rows where the operator has"));
    Rows holed = mass;
    holed.coeffRef(a.rows() - 1, a.rows() - 1) = 0;
    A.set_schur_approximation(owned_rows(holed, A.owned_indices()));
    CHECK_THROWS_WITH(septum::Solver(A), Contains("has no diagonal entry"));
  });
}

TEST_CASE("a refreshed saddle point is solved with its new values") {
  const ElementSystem system = support::stokes(channel(), {is_floor});
  Rows a = system.assembled();
  septum::Solver solver(a);
  for (Eigen::Index i = 0; i < a.rows(); ++i) {
    if (system.fields[i] < 3) a.coeffRef(i, i) *= 1.5;
  }
  solver.refresh(a, GENERATE(septum::Refresh::rebuild, septum::Refresh::keep));
  CHECK(iterations_for(solver, a, system.load()) < 400);
}

TEST_CASE("MINRES solves an indefinite system as a direct solve does, and checks what it needs") {
  const Rows a = tied_squares(6);
  const VectorXd b = problems::random_vector(a.rows());
  const septum::AssembledOperator A(a);
  VectorXd x = VectorXd::Zero(a.rows());
  const auto norm = GENERATE(septum::Norm::true_residual, septum::Norm::preconditioned);
  CHECK(septum::minres(A, b, x, {.rtol = 1e-12, .norm = norm}).converged);
  CHECK(problems::relative_error(x, problems::lu_solution(a, b)) < 1e-9);

  struct Negative {
    static void apply(std::span<const double> r, std::span<double> z) {
      std::ranges::transform(r, z.begin(), std::negate());
    }
  };
  x.setZero();
  CHECK(septum::minres(A, b, x, Negative()).status == septum::Status::indefinite_preconditioner);
  const septum::AssembledOperator windy(problems::finite_differences({6, 6, 1}, 0.5));
  VectorXd y = VectorXd::Zero(36);
  CHECK_THROWS_WITH(septum::minres(windy, problems::random_vector(36), y),
                    Contains("MINRES needs a symmetric"));
}
