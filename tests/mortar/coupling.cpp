#include <septum/detail/fem/mesh_queries.hpp>

#include "mortar/pairs.hpp"

#include <algorithm>
#include <limits>
#include <random>

namespace mortar {
namespace {

/// The rows of subdomain 1 when one row of subdomain k is 1, and all other unknowns are 0.
VectorXd response(const Operator& A, GlobalIndex index) {
  VectorXd x = VectorXd::Zero(A.owned_size());
  x[std::ranges::find(A.owned_indices(), index) - A.owned_indices().begin()] = 1;
  return A.distribute(x)[1];
}

/// A part of the unit square on an n x n grid. `side_of` numbers the sides, and `neighbours` has one for
/// each.
Part polygon(int n, const std::function<bool(const Point&)>& holds,
             const std::function<int(const Point&)>& side_of, const std::vector<GlobalIndex>& neighbours) {
  const Mesh square = septum::slab({.cells = {n, n, 1}, .kind = triangles});
  Mesh mesh;
  std::map<GlobalIndex, GlobalIndex> numbers;
  for (GlobalIndex e = 0; e < square.element_count(); ++e) {
    if (!holds(septum::detail::centre_of(square, square.nodes(e)))) continue;
    std::array<GlobalIndex, 3> nodes{};
    std::ranges::transform(square.nodes(e), nodes.begin(), [&](GlobalIndex node) {
      if (!numbers.contains(node)) numbers[node] = mesh.add_node(square.points()[node]);
      return numbers[node];
    });
    mesh.add_element(triangles, nodes);
  }
  Part part{stiffness(mesh, skew_tensor()), coordinates_of(mesh)};
  for (const auto& [s, elements] : boundary_sides(mesh, side_of)) {
    part.sides.push_back({neighbours.at(s), elements});
    if (neighbours[s] != septum::MortarSide::outer) continue;
    for (const auto& element : elements)
      part.dirichlet.insert(part.dirichlet.end(), element.begin(), element.end());
  }
  return part;
}

/// Neither standard nor dual.
struct Blend {
  double share;
  [[nodiscard]] MatrixXd basis(const MatrixXd& mass) const {
    return share * septum::DualMultipliers::basis(mass) +
           (1 - share) * septum::StandardMultipliers::basis(mass);
  }
};

static_assert(septum::MultiplierSpace<Blend> && !septum::MultiplierSpace<septum::Serial>);

}  // namespace

TEST_CASE("dual multipliers give the weights that integration by hand gives") {
  // Nodes run up the columns: the master's last column is 12 to 15, and the slave's first is 0 to 4.
  const Operator A(flat_pair(), {.master = MasterSide::lower_number});
  CHECK(A.global_size() == 16 + 25 - 3);
  CHECK(response(A, 12)[1] == Approx(25.0 / 36));
  CHECK(response(A, 13)[1] == Approx(31.0 / 36));
  CHECK(response(A, 14)[1] == Approx(-1.0 / 18));
  CHECK(response(A, 15)[1] == 0);
  CHECK(response(A, 16)[1] == Approx(-0.5));

  const Operator matching(pair_of({4}, {4}));
  CHECK(response(matching, 22).head(5).isApprox(VectorXd::Unit(5, 2)));
  CHECK(response(matching, 20).head(5).isApprox(0.5 * VectorXd::Unit(5, 1)));
}

TEST_CASE("with standard multipliers the jump is orthogonal to the slave's hat functions") {
  const Operator A(pair_of({5}, {7}), {.master = MasterSide::lower_number}, septum::StandardMultipliers());
  const Fields u = A.distribute(noise(A.owned_size()));
  const auto at = [](const VectorXd& nodal, double y) {
    const double place = y * static_cast<double>(nodal.size() - 1);
    const auto i = static_cast<int>(place);
    return std::lerp(nodal[i], nodal[i + 1], place - i);
  };
  for (int node = 1; node < 7; ++node) {
    VectorXd psi = VectorXd::Unit(8, node);
    psi[0] = psi[1];
    psi[7] = psi[6];
    constexpr int steps = 35000;
    double integral = 0;
    for (int step = 0; step < steps; ++step) {
      const double y = (step + 0.5) / steps;
      integral += (at(u[1].head(8), y) - at(u[0].tail(6), y)) * at(psi, y) / steps;
    }
    CHECK(std::abs(integral) < 1e-8);
  }
}

TEST_CASE("the patch test passes on seeded pairs of grids, whatever the order of the elements") {
  const int seed = GENERATE(range(0, 24));
  std::mt19937 random(seed);
  const bool solid = seed % 3 == 0;
  const auto any_grid = [&] {
    const bool simplex = random() % 2 == 0;
    return Grid{2 + static_cast<int>(random() % (solid ? 3 : 9)),
                solid ? (simplex ? tetrahedra : hexahedra) : (simplex ? triangles : quadrilaterals),
                0.3 * static_cast<double>(random() % 3)};
  };
  const Grid even = any_grid();
  const Grid odd = any_grid();
  Parts parts =
      Boxes(
          {.boxes = solid ? 2 : 3, .grid = chequered(even, odd), .tensor = skew_tensor(), .dirichlet = true})
          .parts();
  for (Part& part : parts) {
    std::ranges::shuffle(part.sides, random);
    for (auto& side : part.sides) {
      std::ranges::shuffle(side.elements, random);
      for (auto& element : side.elements) {
        std::ranges::rotate(element, element.begin() + static_cast<int>(random() % element.size()));
        if (random() % 2 == 0) std::ranges::reverse(element);
      }
    }
  }
  const Operator A(parts, {.master = static_cast<MasterSide>(seed % 4)}, Blend{seed / 4 % 3 / 2.0});
  CHECK(distance(solution(A, patch_loads(parts)), planes(parts)) < 1e-10);
}

TEST_CASE("a face may mix triangles and quadrilaterals, and Q keeps linear functions") {
  Parts parts = pair_of({3, hexahedra, 0.5}, {4, hexahedra});
  for (auto* elements : {&parts[0].sides[1].elements, &parts[1].sides[0].elements}) {
    for (const int e : {0, 4}) {
      const std::vector<int> quad = (*elements)[e];
      (*elements)[e].pop_back();
      elements->push_back({quad[0], quad[2], quad[3]});
    }
  }
  const Operator A(parts, {.master = GENERATE(MasterSide::coarser, MasterSide::finer)});
  const Fields u = planes(parts);
  VectorXd rows(u[0].size() + u[1].size());
  rows << u[0], u[1];
  CHECK(distance(A.distribute(VectorXd(rows(A.owned_indices()))), u) < 1e-13);
}

TEST_CASE("polygons need be neither convex nor rectangles, and may share several sides") {
  constexpr auto outer = septum::MortarSide::outer;
  const auto in_corner = [](const Point& x) { return x[0] < 0.5 && x[1] < 0.5; };
  const auto is_half = [](double t) { return std::abs(t - 0.5) < 1e-9; };
  const auto side_of = [&](const Point& x) {
    return std::abs(x[0] - x[1]) < 1e-9  ? 3
           : is_half(x[0]) && x[1] < 0.5 ? 1
           : is_half(x[1]) && x[0] < 0.5 ? 2
                                         : 0;
  };
  const Part rest = polygon(6, std::not_fn(in_corner), side_of, {outer, 1, 2});
  Parts parts{
      rest,
      polygon(10, [&](const Point& x) { return in_corner(x) && x[0] > x[1]; }, side_of, {outer, 0, 0, 2}),
      polygon(14, [&](const Point& x) { return in_corner(x) && x[0] < x[1]; }, side_of, {outer, 0, 0, 1})};
  if (GENERATE(false, true))
    parts = {polygon(6, std::not_fn(in_corner), side_of, {outer, 1, 1}),
             polygon(10, in_corner, side_of, {outer, 0, 0})};
  const MortarMethod method = GENERATE(MortarMethod::bddc, MortarMethod::p1, MortarMethod::p2);
  CHECK(distance(solution(Operator(parts), patch_loads(parts), {.method = method}), planes(parts)) < 1e-10);
}

TEST_CASE("neither the unit of length nor a rigid motion changes the coupling") {
  Parts parts = GENERATE(false, true) ? pair_of({3, hexahedra, 0.5}, {4, tetrahedra})
                                      : pair_of({5, quadrilaterals, 0.5}, {7});
  const Operator before(parts);
  const auto [unit, shift, accuracy] =
      GENERATE(table<double, double, double>({{1e-200, 3, 1e-12}, {1e200, -2, 1e-12}, {1, 1e6, 1e-7}}));
  const Eigen::Index d = parts[0].coordinates.cols();
  const Eigen::Matrix3d turn(Eigen::AngleAxisd(0.7, Point(d == 3 ? 1 : 0, d == 3 ? 2 : 0, 1).normalized()));
  for (Part& part : parts)
    part.coordinates = unit * ((part.coordinates * MatrixXd(turn).topLeftCorner(d, d)).array() + shift);
  const Operator after(parts);
  const VectorXd x = noise(before.owned_size());
  CHECK(after.kernel_dimension() == 1);
  CHECK(distance(after.distribute(x), before.distribute(x)) < accuracy);
}

TEST_CASE("coordinates from single precision keep the constants in the null space") {
  Parts parts = pair_of({3, hexahedra, 0.5}, {5, hexahedra});
  const MatrixXd turn = Eigen::Matrix3d(Eigen::AngleAxisd(0.7, Point(1, 2, 1).normalized()));
  for (Part& part : parts) part.coordinates = (part.coordinates * turn).cast<float>().cast<double>();
  CHECK(Operator(parts).kernel_dimension() == 1);
  refused(parts, "subdomain", "MortarOperatorOptions::tolerance", {.tolerance = 1e-12});
}

TEST_CASE("the master is chosen by the user, or else by rule") {
  Parts parts = flat_pair();
  const auto first_role = [&](MasterSide rule) {
    const Operator A(parts, {.master = rule});
    CHECK(A.role(0, 1) != A.role(1, 0));
    return A.role(0, 1);
  };
  CHECK(first_role(MasterSide::coarser) == MortarRole::master);
  CHECK(first_role(MasterSide::lower_number) == MortarRole::master);
  CHECK(first_role(MasterSide::finer) == MortarRole::slave);
  CHECK(first_role(MasterSide::automatic) == MortarRole::slave);
  parts[0].matrix *= 100;
  CHECK(first_role(MasterSide::automatic) == MortarRole::master);
  parts[1].sides[0].role = MortarRole::master;
  CHECK(first_role(MasterSide::coarser) == MortarRole::slave);
  parts[0].sides[1].role = MortarRole::master;
  refused(parts, "subdomains 0 and 1", "both claim the role of master");
  CHECK_THROWS_WITH(Operator(flat_pair()).role(0, 4), Contains("no side 4"));
}

TEST_CASE("a side of one element is a master, and two of them are refused") {
  const auto kind = GENERATE(quadrilaterals, triangles, hexahedra, tetrahedra);
  const Parts parts = Boxes({.boxes = 3, .grid = chequered({1, kind}, {3, kind}), .dirichlet = true}).parts();
  const int dense_limit = GENERATE(0, 1500);
  CHECK(distance(solution(Operator(parts), patch_loads(parts), {.dense_limit = dense_limit}), planes(parts)) <
        1e-10);

  refused(pair_of({1, kind}, {1, kind}), "subdomains 0 and 1", "has no inner node");
  Parts forced = pair_of({1, kind}, {3, kind});
  forced[0].sides[1].role = MortarRole::slave;
  refused(forced, "subdomains 0 and 1", "has no inner node");
}

TEST_CASE("Dirichlet rows may have been eliminated, and may lie inside a side") {
  Parts parts = Boxes({.boxes = 2, .grid = chequered({4}, {7}), .dirichlet = true}).parts();
  parts[0].dirichlet.push_back(22);
  parts[1].dirichlet.push_back(3);
  Fields loads = patch_loads(parts);
  const MortarMethod method = GENERATE(MortarMethod::bddc, MortarMethod::p1, MortarMethod::p2);
  CHECK(distance(solution(Operator(parts), loads, {.method = method}), planes(parts)) < 1e-10);

  const double diagonal = GENERATE(1.0, 1e30);
  for (int k = 0; k < count(parts); ++k) {
    MatrixXd a = parts[k].matrix;
    const VectorXd values = loads[k];
    loads[k] = -a * values;
    for (const int i : parts[k].dirichlet) {
      a.row(i).setZero();
      a.col(i).setZero();
      loads[k][i] = (a(i, i) = diagonal) * values[i];
    }
    parts[k].matrix = a.sparseView(0, 0);
  }
  CHECK(distance(solution(Operator(parts), loads, {.method = method}), planes(parts)) < 1e-10);
  parts[0].dirichlet.clear();
  refused(parts, "subdomain 0: row", "list it in MortarSubdomain::dirichlet");
}

}  // namespace mortar
