#include <Eigen/IterativeLinearSolvers>
#include <catch2/catch.hpp>
#include <random>

#include <septum/detail/fem/mesh_queries.hpp>
#include <septum/detail/fem/surface.hpp>
#include <septum/fem/refine.hpp>

#include "fem/manufactured.hpp"

using namespace septum;
using namespace manufactured;
using Catch::Contains;
using enum ElementKind;

namespace {

constexpr std::array all_kinds{line, triangle, quadrilateral, tetrahedron, hexahedron};

Eigen::Matrix3d anisotropic() { return Eigen::Matrix3d{{2, 0.5, -0.3}, {0.5, 1, 0.2}, {-0.3, 0.2, 0.6}}; }

Eigen::Matrix3d oblique() { return Eigen::AngleAxisd(1, Point(1, 2, 3).normalized()).matrix(); }

/// The same problem turned in space, so that lines and surfaces lie in no coordinate plane.
Eigen::SparseMatrix<double> turned_stiffness(const Mesh& mesh) {
  const Eigen::Matrix3d turn = oblique();
  const Eigen::Matrix3d tensor = turn * anisotropic() * turn.transpose();
  return assemble(moved(mesh, [&](const Point& x) -> Point { return turn * x; }),
                  [&](const FiniteElement& element) { return element.stiffness(tensor); });
}

bool is_inside(const Point& x, int dimension) {
  return std::all_of(x.data(), x.data() + dimension, [](double c) { return c > 1e-9 && c < 1 - 1e-9; });
}

/// The unit cube with its inner nodes shaken.
Mesh shaken_cube(ElementKind kind, int n, unsigned seed) {
  const int dimension = detail::topology(kind).dimension;
  std::mt19937 random(seed);
  std::uniform_real_distribution shift(-0.15 / n, 0.15 / n);
  return moved(slab({.cells = {n, n, n}, .kind = kind}), [&](Point x) {
    if (!is_inside(x, dimension)) return x;
    for (int d = 0; d < dimension; ++d) x[d] += shift(random);
    return x;
  });
}

/// The L2 distance between the interpolant of u and the solution of u - div(tensor grad u) = f.
double manufactured_error(ElementKind kind, int n) {
  const Bump u{detail::topology(kind).dimension};
  const Mesh mesh = bent_cube(kind, n);
  const Eigen::SparseMatrix<double> mass = mass_matrix(mesh);
  const Eigen::SparseMatrix<double> matrix = mass + 0.01 * turned_stiffness(mesh);
  const Eigen::VectorXd load = mass * interpolate(mesh, [&](const Point& x) {
                                 return u.value(x) - 0.01 * u.diffusion(x, anisotropic());
                               });
  Eigen::ConjugateGradient<Eigen::SparseMatrix<double>> cg(matrix);
  cg.setTolerance(1e-10);
  const Eigen::VectorXd error =
      cg.solve(load) - interpolate(mesh, [&](const Point& x) { return u.value(x); });
  return std::sqrt(error.dot(mass * error));
}

double signed_volume(const Mesh& mesh, GlobalIndex e) {
  const auto edge = [&](int a) -> Point {
    return mesh.points()[mesh.nodes(e)[a]] - mesh.points()[mesh.nodes(e)[0]];
  };
  return edge(1).cross(edge(2)).dot(edge(3));
}

}  // namespace

TEST_CASE("every element kind passes the patch test on shaken meshes in space") {
  const ElementKind kind = GENERATE(from_range(all_kinds));
  const Mesh mesh = shaken_cube(kind, 4, GENERATE(1U, 2U, 3U));
  const int dimension = detail::topology(kind).dimension;
  CAPTURE(detail::topology(kind).name);
  const Point slope(0.7, dimension > 1 ? -1.3 : 0, dimension > 2 ? 2.1 : 0);
  const Eigen::VectorXd linear = interpolate(mesh, [&](const Point& x) { return 5 + slope.dot(x); });
  const Eigen::VectorXd flux = turned_stiffness(mesh) * linear;
  for (GlobalIndex node = 0; node < mesh.node_count(); ++node) {
    if (is_inside(mesh.points()[node], dimension)) CHECK(std::abs(flux[node]) < 1e-12);
  }
  CHECK(linear.dot(flux) == Approx(slope.dot(anisotropic() * slope)).epsilon(1e-11));
  CHECK((mass_matrix(mesh) * linear).sum() == Approx(5 + slope.sum() / 2).epsilon(1e-12));
}

TEST_CASE("the mass matrix is consistent: it integrates x^2") {
  const Mesh mesh = slab({.size = {2, 1, 1}, .cells = {3, 2, 2}, .kind = GENERATE(from_range(all_kinds))});
  const Eigen::VectorXd x = interpolate(mesh, [](const Point& point) { return point.x(); });
  CHECK(x.dot(mass_matrix(mesh) * x) == Approx(8.0 / 3).epsilon(1e-13));
}

TEST_CASE("the error on a manufactured solution falls as h^2", "[figures]") {
  const ElementKind kind = GENERATE(from_range(all_kinds));
  const double order = std::log2(manufactured_error(kind, 16) / manufactured_error(kind, 32));
  CAPTURE(detail::topology(kind).name);
  CHECK(order == Approx(2).margin(0.1));
}

TEST_CASE("refinement keeps the measure, the old nodes, the materials and conformity") {
  const ElementKind kind = GENERATE(from_range(all_kinds));
  const int dimension = detail::topology(kind).dimension;
  CAPTURE(detail::topology(kind).name);
  const Mesh coarse = shaken_cube(kind, 3, 7);
  const Mesh fine = refine(coarse, 2);
  const GlobalIndex children = GlobalIndex{1} << 2 * dimension;
  REQUIRE(fine.element_count() == children * coarse.element_count());
  CHECK(fine.node_count() == std::lround(std::pow(13, dimension)));
  CHECK(std::ranges::equal(fine.points().first(coarse.node_count()), coarse.points()));
  std::vector<double> measures(coarse.element_count(), 0.0);
  for (GlobalIndex e = 0; e < fine.element_count(); ++e) {
    measures[e / children] += fine.element(e).measure();
    REQUIRE(fine.material(e).sheet.isApprox(coarse.material(e / children).sheet));
    if (kind == tetrahedron) REQUIRE(signed_volume(fine, e) > 0);
  }
  for (GlobalIndex e = 0; e < coarse.element_count(); ++e) {
    CHECK(measures[e] == Approx(coarse.element(e).measure()).epsilon(1e-12));
  }
  // A face that did not match its neighbour's would count as surface.
  if (dimension == 3) CHECK(detail::Surface(fine).triangles.size() == std::size_t{6} * 12 * 12 * 2);
}

TEST_CASE("elements of different kinds share the nodes that refinement adds") {
  Mesh mesh = slab();
  const GlobalIndex tip = mesh.add_node({0, -1, 0});
  mesh.add_element(quadrilateral, std::array<GlobalIndex, 4>{0, 4, 6, 2});
  mesh.add_element(triangle, std::array<GlobalIndex, 3>{0, 4, tip});
  mesh.add_element(line, std::array<GlobalIndex, 2>{tip, 0});
  CHECK(refine(mesh).node_count() == 27 + 3);
}

TEST_CASE("a tetrahedron is cut along its shortest diagonal, whatever the order of its nodes") {
  std::array<GlobalIndex, 4> order{0, 1, 2, 3};
  do {
    Mesh mesh;
    for (const Point& point : {Point(-1, 0, 0), Point(1, 0, 0), Point(0, -1, 0.2), Point(0, 1, 0.2)})
      mesh.add_node(point);
    mesh.add_element(tetrahedron, order);
    const Mesh fine = refine(mesh);
    const auto is_on_axis = [&](GlobalIndex node) { return fine.points()[node].head<2>().isZero(); };
    for (GlobalIndex e = 4; e < 8; ++e) CHECK(std::ranges::count_if(fine.nodes(e), is_on_axis) == 2);
  } while (std::ranges::next_permutation(order).found);
}

TEST_CASE("the ellipsoid is closed, and its volume converges to that of the wall") {
  const ElementKind kind = GENERATE(tetrahedron, hexahedron);
  // Between similar ellipsoids, with semi-axes (1, 1.5, 2) times 1 and 2.
  const double exact = 3.0 * (8 - 1) / 3 * 2 * std::numbers::pi * (0.5 + std::sqrt(0.75));
  const auto wall = [&](int n) {
    return truncated_ellipsoid({.inner = {1, 1.5, 2},
                                .outer = {2, 3, 4},
                                .latitude = {-60, 30},
                                .cells = {4 * n, n, 2},
                                .kind = kind});
  };
  CHECK((exact - measure(wall(8))) / (exact - measure(wall(16))) == Approx(4).margin(0.1));
  CHECK(wall(8).node_count() == GlobalIndex{32} * 9 * 3);
  CHECK(detail::Surface(wall(8)).triangles.size() == std::size_t{2} * 2 * 32 * (8 + 2));
}

TEST_CASE("fibres turn through the wall and stay within its layers") {
  const auto degrees = [](double y, double x) { return std::atan2(y, x) * 180 / std::numbers::pi; };
  const Mesh box = slab({.cells = {1, 1, 4}});
  const Mesh shell = truncated_ellipsoid({.inner = {1, 1, 1}, .outer = {2, 2, 2}, .cells = {64, 32, 4}});
  for (int layer = 0; layer < 4; ++layer) {
    const Material& flat = box.material(layer);
    CHECK(degrees(flat.fibre.y(), flat.fibre.x()) == Approx(-30 + 30 * layer).margin(1e-9));
    CHECK(flat.fibre.cross(flat.sheet).isApprox(Point::UnitZ()));
    const GlobalIndex e = 4 * 777 + layer;
    const Material& curved = shell.material(e);
    const Point outward = detail::centre_of(shell, shell.nodes(e)).normalized();
    const Point east = Point::UnitZ().cross(outward).normalized();
    CHECK(degrees(curved.fibre.dot(outward.cross(east)), curved.fibre.dot(east)) ==
          Approx(60 - 30 * layer).margin(0.01));
    CHECK(curved.fibre.cross(curved.sheet).isApprox(outward, 1e-3));
  }
}

TEST_CASE("a box partition numbers its parts like the cells") {
  CHECK(box_partition(slab({.cells = {2, 2, 4}}), {2, 1, 2}) ==
        std::vector{0, 0, 1, 1, 0, 0, 1, 1, 2, 2, 3, 3, 2, 2, 3, 3});
  CHECK(box_partition(slab({.cells = {4, 1, 1}, .kind = line}), {2, 1, 1}) == std::vector{0, 0, 1, 1});
}

TEST_CASE("impossible meshes are refused, and leave the mesh as it was") {
  Mesh mesh = slab();
  using Four = std::array<GlobalIndex, 4>;
  CHECK_THROWS_WITH(mesh.add_element(tetrahedron, Four{0, 2, 4, 6}), Contains("flat"));
  CHECK_THROWS_WITH(mesh.add_element(quadrilateral, Four{0, 2, 4, 6}), Contains("folded"));
  CHECK_THROWS_WITH(mesh.add_element(triangle, Four{0, 1, 2, 4}), Contains("has 3 nodes"));
  CHECK_THROWS_WITH(
      mesh.add_element(tetrahedron, Four{0, 1, 2, 4}, {.fibre = {1, 0, 0}, .sheet = {-2, 0, 0}}),
      Contains("parallel"));
  CHECK_THROWS_WITH(mesh.add_node({0, std::nan(""), 0}), Contains("not finite"));
  CHECK_THROWS_WITH(mesh.set_material(1, {}), Contains("no element 1"));
  CHECK(mesh.element_count() == 1);
  CHECK(measure(mesh) == Approx(1));
  CHECK_THROWS_WITH(refine(mesh, 40), Contains("refine less"));
  CHECK_THROWS_WITH(refine(mesh, -1), Contains("-1 times"));
  CHECK_THROWS_WITH(slab({.cells = {1, 0, 1}}), Contains("at least one cell"));
  CHECK_THROWS_WITH(slab({.cells = {100'000, 100'000, 100'000}}), Contains("larger cells"));
  CHECK_THROWS_WITH(truncated_ellipsoid({.latitude = {-90, 0}}), Contains("latitudes"));
  CHECK_THROWS_WITH(truncated_ellipsoid({.inner = {3, 3, 3}}), Contains("semi-axes"));
}
