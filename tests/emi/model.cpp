#include "support/library.hpp"

#include <catch2/catch.hpp>
#include <cmath>
#include <functional>
#include <numbers>
#include <random>

#include <septum/cardiac/aliev_panfilov.hpp>
#include <septum/cardiac/cell_lattice.hpp>
#include <septum/cardiac/emi.hpp>
#include <septum/cardiac/fitzhugh_nagumo.hpp>
#include <septum/cardiac/luo_rudy.hpp>
#include <septum/cardiac/rogers_mcculloch.hpp>
#include <septum/cardiac/ten_tusscher.hpp>
#include <septum/detail/fem/mesh_queries.hpp>

#include "cardiac/runs.hpp"

using namespace septum;
using Catch::Contains;
using runs::distance;
using runs::run_until;

namespace {

/// A membrane that is only a capacitor.
const RogersMcCulloch capacitor{.g = 0, .eta1 = 0};

/// A box with sides of 90 um, whose elements are tagged by their centres in units of that side.
Mesh tagged_box(ElementKind kind, int cells, const std::function<int(const Point&)>& tag_of) {
  Mesh mesh = slab({.cells = {cells, cells, cells}, .kind = kind, .unit = 0.009});
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e)
    mesh.set_material(e, {.region = tag_of(detail::centre_of(mesh, mesh.nodes(e)))});
  return mesh;
}

/// Cell 1, cell 2 and the bath, along x.
int layer_of(const Point& x) { return (static_cast<int>(3 * x[0]) + 1) % 3; }

/// The integral of a nodal field over the chosen elements.
double integral(const Mesh& mesh, const std::vector<double>& field,
                const std::function<bool(GlobalIndex)>& is_chosen = {}) {
  double sum = 0;
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
    if (is_chosen && !is_chosen(e)) continue;
    const auto mass = mesh.element(e).mass();
    for (int a = 0; a < mass.cols(); ++a) sum += mass.col(a).sum() * field[mesh.nodes(e)[a]];
  }
  return sum;
}

/// The potential, in an order that does not depend on the subdomains.
std::vector<double> at_corners(const EmiMesh& mesh, const Emi<>& model) {
  const std::vector<double> u = model.gather(model.potential());
  std::vector<double> values;
  for (GlobalIndex e = 0; e < mesh.volume().element_count(); ++e) {
    for (const GlobalIndex node : mesh.volume().nodes(e)) values.push_back(u[node]);
  }
  return values;
}

/// In the mesh's unit.
double size_of(const Mesh& mesh, int dimension, const std::function<bool(GlobalIndex)>& is_chosen = {}) {
  return integral(mesh, std::vector<double>(mesh.node_count(), 1.0), is_chosen) /
         std::pow(mesh.unit(), dimension);
}

/// One step from u = cos(pi y) cos(pi z) in both cells of `layer_of`. In each layer the exact u is that mode
/// times a sum of cosh and sinh, which is carried from x = 0 through the junction to the membrane.
double error_of_a_step(ElementKind kind, int cells) {
  const EmiMesh mesh(tagged_box(kind, cells, layer_of));
  const bool solid = detail::topology(kind).dimension == 3;
  const auto mode = [](const Point& x) {
    return std::cos(std::numbers::pi * x[1]) * std::cos(std::numbers::pi * x[2]);
  };
  constexpr double dt = 0.002;
  const EmiTissue tissue{.capacitance = 1.5, .gap_resistance = 0.004, .conductivities = {{2, 7.0}}};
  Emi model(mesh, capacitor,
            {.dt = dt,
             .tissue = tissue,
             .initial_potential = mode,
             .solver = {.krylov = {.rtol = 1e-10}},
             .threads = 1});
  REQUIRE(model.step().converged);

  const double k = std::numbers::pi * (solid ? std::numbers::sqrt2 : 1);
  const double c = std::cosh(k / 3);
  const double s = std::sinh(k / 3);
  const double per_cm = k / mesh.volume().unit();
  // Cell 1 has cosh(k x); cell 2 has a cosh + b sinh from the junction; the bath has g cosh(k (1 - x)).
  const double a = c + 3 * per_cm * s * dt / (1.5 + dt / 0.004);
  const double b = 3 * s / 7;
  const double inward = 7 * per_cm * (a * s + b * c);
  const double g = -inward / (20 * per_cm * s);
  const double scale = 1 / (a * c + b * s - g * c + dt * inward / 1.5);

  const std::vector<double> u = model.gather(model.potential());
  double squares = 0;
  for (GlobalIndex e = 0; e < mesh.volume().element_count(); ++e) {
    const auto nodes = mesh.volume().nodes(e);
    Eigen::VectorXd error(nodes.size());
    for (int i = 0; i < error.size(); ++i) {
      const Point& x = mesh.volume().points()[nodes[i]];
      const std::array profile{g * std::cosh(k * (1 - x[0])), std::cosh(k * x[0]),
                               a * std::cosh(k * (x[0] - 1.0 / 3)) + b * std::sinh(k * (x[0] - 1.0 / 3))};
      error[i] = u[nodes[i]] - scale * profile[mesh.volume().material(e).region] * mode(x);
    }
    squares += error.dot(mesh.volume().element(e).mass() * error);
  }
  return std::sqrt(squares / std::pow(mesh.volume().unit(), solid ? 3 : 2));
}

/// One row of rods in the plane, 100 um each.
EmiMesh strand(int cells) {
  return cell_lattice(
      {.shape = CellShape::myocyte, .cells = {cells, 1, 1}, .voxels = 4, .kind = ElementKind::quadrilateral});
}

const Stimulus at_the_start{.radius = 400, .duration = 1, .current = 150};

/// In cm/s, between 40% and 70% of a strand of 40 cells.
double speed_with(double gap_resistance) {
  const EmiMesh mesh = strand(40);
  Emi model(
      mesh, RogersMcCulloch{.eta1 = 0},
      {.dt = 0.005, .tissue = {.gap_resistance = gap_resistance}, .stimuli = {at_the_start}, .threads = 1});
  while (model.activated_fraction() < 0.75 && model.time() < 50) run_until(model, model.time() + 0.1);
  const std::vector<double> times = model.gather_membranes(model.activation_times());
  const auto time_at = [&](double x) {
    const auto points = mesh.membranes().points();
    return times[std::ranges::min_element(points, {}, [&](const Point& p) { return std::abs(p[0] - x); }) -
                 points.begin()];
  };
  return 0.12 / (1e-3 * (time_at(2850) - time_at(1650)));
}

}  // namespace

TEST_CASE("a step with jumps at a membrane and a gap junction converges at second order", "[figures]") {
  using enum ElementKind;
  for (const ElementKind kind : {triangle, quadrilateral, tetrahedron, hexahedron}) {
    const int cells = detail::topology(kind).dimension == 3 ? 9 : 24;
    const double fine = error_of_a_step(kind, 2 * cells);
    const double order = std::log2(error_of_a_step(kind, cells) / fine);
    INFO(detail::topology(kind).name << ": order " << order << ", error " << fine);
    CHECK(order == Approx(2).margin(0.1));
  }
}

TEST_CASE("conduction slows as the resistance of the gap junctions rises", "[figures]") {
  double previous = HUGE_VAL;
  for (const double resistance : {1e-6, 0.001, 0.003, 0.01, 0.03}) {
    const double speed = speed_with(resistance);
    // Cable theory, in cm: rods 18.75 um wide, with one membrane on each side, beside 12.5 um of bath.
    const double series = (1 / 3.0 + resistance / 0.01) / 18.75e-4 + 1 / (20 * 12.5e-4);
    const double cable = 1e3 * std::sqrt(2 * (1.5 / 0.13) / (2 * series)) * (0.5 - 0.13);
    INFO(resistance << " kOhm cm^2: " << speed << " cm/s; cable theory " << cable);
    CHECK(speed < 0.95 * previous);
    CHECK(speed == Approx(cable).epsilon(0.05));
    previous = speed;
  }
}

TEST_CASE("on random cells, however cut, the membrane currents sum to zero and the bath has mean zero") {
  std::mt19937 random(11);
  using enum ElementKind;
  for (const ElementKind kind : {triangle, quadrilateral, tetrahedron, hexahedron, triangle, tetrahedron}) {
    // Ragged cells in several pieces, which touch in facets, edges and points.
    const Mesh box = tagged_box(kind, 4, [&](const Point&) { return static_cast<int>(random() % 5); });
    const EmiMesh mesh(box, {.bath_tags = {3, 1}, .bath_subdomains = 1 + static_cast<int>(random() % 4)});
    const EmiOptions options{.tissue = {.conductivities = {{2, 11.0}}},
                             .stimuli = {{.radius = 0.7}},
                             .solver = {.krylov = {.rtol = 1e-11}},
                             .threads = 1};
    Emi model(mesh, AlievPanfilov{}, options);
    run_until(model, 0.05);

    const EmiMesh joined(box,
                         {.bath_tags = {1, 3}, .bath_subdomains = 5, .subdomains = EmiSubdomains::joined});
    Emi other(joined, AlievPanfilov{}, options);
    run_until(other, 0.05);
    CHECK(distance(at_corners(mesh, model), at_corners(joined, other)) < 1e-6);

    const double flow = integral(mesh.membranes(), model.gather_membranes(model.membrane_current().abs()));
    CHECK(flow > size_of(mesh.membranes(), 0));  // above 1 uA/cm^2
    CHECK(std::abs(integral(mesh.membranes(), model.gather_membranes(model.membrane_current()))) <
          1e-7 * flow);
    const auto in_bath = [&](GlobalIndex e) { return mesh.is_in_bath(e); };
    CHECK(std::abs(integral(mesh.volume(), model.gather(model.potential()), in_bath)) <
          1e-10 * size_of(mesh.volume(), 0));
  }
}

TEST_CASE("cells that are stimulated all over follow the membrane's own equation") {
  const EmiMesh mesh = cell_lattice({.shape = CellShape::convex, .cells = {2, 1, 1}, .voxels = 4});
  const std::vector<AnyMembrane> models{RogersMcCulloch{}, FitzHughNagumo{}, AlievPanfilov{}, LuoRudy{},
                                        TenTusscher{}};
  for (std::size_t m = 0; m < models.size(); ++m) {
    const std::array pair{models[m], models[(m + 1) % models.size()]};
    Emi model(mesh, pair[0],
              {.stimuli = {{.radius = 1000, .duration = 1}},
               .membranes = {{2, pair[1]}},
               .solver = {.krylov = {.rtol = 1e-11}},
               .threads = 1});
    run_until(model, 2);
    for (const int cell : {0, 1}) {
      Eigen::ArrayXd v = Eigen::ArrayXd::Constant(1, pair[cell].resting_potential());
      Eigen::ArrayXXd states = pair[cell].resting_states().transpose();
      Eigen::ArrayXd current(1);
      for (int step = 0; step < 200; ++step) {
        pair[cell].advance(v, states, 0.01, current);
        v += 0.01 * ((step < 100 ? 50 : 0) - current);
      }
      const Eigen::ArrayXd& found = model.transmembrane_potential();
      CHECK(found[cell * (found.size() - 1)] == Approx(v[0]).margin(1e-4));
    }
  }
}

TEST_CASE("generated cells have the volumes and areas of their shapes") {
  struct Expected {
    CellShape shape;
    ElementKind kind;
    double cells, membranes, junctions;
  };
  using enum CellShape;
  // Two cells each way, in boxes of length 4. A rod is 4 x 0.75 x 0.75, and a bridge 1 x 0.25 x 0.25; of the
  // 16 bridges, 4 would reach past the end of the next row.
  for (const auto& [shape, kind, cells, membranes, junctions] : {
           Expected{plus, ElementKind::tetrahedron, 8 * 32, 8 * 48, 12 * 4},
           Expected{plus, ElementKind::triangle, 4 * 12, 4 * 8, 4 * 2},
           Expected{convex, ElementKind::hexahedron, 8 * 8, 8 * 24, 0},
           Expected{block, ElementKind::tetrahedron, 512, 6 * 64, 3 * 64},
           Expected{myocyte, ElementKind::quadrilateral, 4 * 3, 4 * 8 + 2 * 0.75, 2 * 0.75},
           Expected{myocyte, ElementKind::hexahedron, 8 * 2.25 + 12 / 16.0,
                    8 * 12 + 4 * 0.5625 + 12 * (0.625 - 0.5), 4 * 0.5625 + 12 * 0.25},
       }) {
    const EmiMesh mesh = cell_lattice({.shape = shape, .cells = {2, 2, 2}, .length = 4, .kind = kind});
    const int d = detail::topology(kind).dimension;
    CHECK(mesh.cell_count() == 1 << d);
    CHECK(mesh.subdomain_count() == 2 << d);
    CHECK(size_of(mesh.volume(), d, [&](GlobalIndex e) { return !mesh.is_in_bath(e); }) == Approx(cells));
    CHECK(size_of(mesh.membranes(), d - 1) == Approx(membranes));
    CHECK(size_of(mesh.junctions(), d - 1) == Approx(junctions));
  }
}

TEST_CASE("separate cells may share a tag, and separate pieces of a mesh each get a mean of zero") {
  const Mesh box =
      tagged_box(ElementKind::triangle, 6, [](const Point& x) { return layer_of(x) == 2 ? 4 : 9; });
  Mesh twice(box.unit());
  twice.add_node({5, 5, 5});
  for (const int copy : {0, 1}) {
    for (const Point& point : box.points()) twice.add_node(point + Point(0, 2 * copy, 0));
    for (GlobalIndex e = 0; e < box.element_count(); ++e) {
      std::vector<GlobalIndex> nodes(box.nodes(e).begin(), box.nodes(e).end());
      for (GlobalIndex& node : nodes) node += 1 + copy * box.node_count();
      twice.add_element(box.kind(e), nodes, box.material(e));
    }
  }
  const EmiMesh mesh(twice);
  CHECK(mesh.cell_count() == 4);
  REQUIRE(mesh.volume().node_count() == 2 * (49 + 2 * 7));
  for (GlobalIndex k = 0; k < mesh.volume().node_count(); ++k)
    CHECK(mesh.volume().points()[k] == twice.points()[mesh.original_nodes()[k]]);

  Emi model(mesh, capacitor,
            {.initial_potential = [](const Point& x) { return x[1] < 1.5 ? -80 : 20; }, .threads = 1});
  run_until(model, 0.02);
  const Eigen::ArrayXd u = model.potential();
  for (GlobalIndex e = 0; e < mesh.volume().element_count(); ++e) {
    const double expected = mesh.is_in_bath(e) ? 0 : e < box.element_count() ? -80 : 20;
    CHECK(u[mesh.volume().nodes(e)[0]] == Approx(expected).margin(1e-4));
  }
}

TEST_CASE("the EMI model refuses bad input, and stops at a step that fails") {
  const Mesh layers = tagged_box(ElementKind::triangle, 3, layer_of);
  CHECK_THROWS_WITH(EmiMesh(Mesh()), Contains("no elements"));
  CHECK_THROWS_WITH(EmiMesh(slab()), Contains("all elements are in the bath"));
  CHECK_THROWS_WITH(EmiMesh(slab({.kind = ElementKind::line})), Contains("only solids or only surfaces"));
  CHECK_THROWS_WITH(EmiMesh(layers, {.bath_tags = {5}}), Contains("tags run from 0 to 2"));
  CHECK_THROWS_WITH(EmiMesh(layers, {.bath_parts = {0, 1}}), Contains("2 numbers for 18 elements"));
  CHECK_THROWS_WITH(cell_lattice({.voxels = 6}), Contains("multiple of 4"));
  CHECK_THROWS_WITH(cell_lattice({.cells = {2000000000, 2000000000, 3}}), Contains("the limit is"));
  Mesh apart;
  for (const double x : {0, 1, 2, 3, 4, 5}) apart.add_node({x, x * x, 0});
  apart.add_element(ElementKind::triangle, std::array<GlobalIndex, 3>{0, 1, 2});
  apart.add_element(ElementKind::triangle, std::array<GlobalIndex, 3>{3, 4, 5}, {.region = 1});
  CHECK_THROWS_WITH(EmiMesh(apart), Contains("must share their nodes"));

  const EmiMesh mesh(layers);
  CHECK_THROWS_WITH(Emi(mesh, capacitor, {.dt = 0}), Contains("time step"));
  CHECK_THROWS_WITH(Emi(mesh, capacitor, {.tissue = {.gap_resistance = 0}}), Contains("resistance"));
  CHECK_THROWS_WITH(Emi(mesh, capacitor, {.tissue = {.conductivities = {{7, 1.0}}}}), Contains("tag 7"));
  CHECK_THROWS_WITH(Emi(mesh, capacitor, {.membranes = {{0, capacitor}}}), Contains("tag 0"));
  CHECK_THROWS_WITH(Emi(mesh, capacitor, {.stimuli = {{.radius = 0.1}}}), Contains("reaches no node"));

  Emi unstable(mesh, RogersMcCulloch{}, {.dt = 2, .stimuli = {{.radius = 2}}, .threads = 1});
  while (unstable.time() < 100 && unstable.step().converged) continue;
  CHECK(unstable.time() < 100);
  CHECK_FALSE(unstable.step().converged);
  CHECK(unstable.potential().allFinite());
}

TEST_CASE("threads and ranks give the serial wave", "[ranks]") {
  // The single cell leaves one of three ranks without a subdomain.
  for (const CellLatticeOptions& lattice : {CellLatticeOptions{.cells = {5, 2, 1}, .voxels = 4},
                                            {.cells = {1, 1, 1}, .voxels = 4},
                                            {.shape = CellShape::myocyte,
                                            .cells = {3, 2, 1},
                                            .voxels = 4,
                                            .subdomains = EmiSubdomains::joined}}) {
    const EmiMesh mesh = cell_lattice(lattice);
    const auto wave = [&](int threads, const auto& comm) {
      Emi model(mesh, LuoRudy{},
                {.stimuli = {{.radius = 110, .current = 600}},
                 .solver = {.krylov = {.rtol = 1e-10}},
                 .threads = threads},
                comm);
      run_until(model, 0.3);
      std::vector<double> all = model.gather(model.potential());
      for (const double v : model.gather_membranes(model.transmembrane_potential())) all.push_back(v);
      return all;
    };
    const std::vector<double> serial = wave(1, Serial());
    CHECK(std::ranges::max(serial) - serial.back() > 1e-3);
    CHECK(distance(wave(2, Serial()), serial) < 1e-6);
#if SEPTUM_WITH_MPI
    if (!runs::is_under_mpi()) continue;
    const Mpi world(MPI_COMM_WORLD);
    const std::vector<double> distributed = wave(1, world);
    if (world.rank() == 0) CHECK(distance(distributed, serial) < 1e-6);
#endif
  }
}

TEST_CASE("left to itself, a model joins each cell to the bath that is nearest to it") {
  // The lattice as a plain mesh, which does not tell its boxes.
  const EmiMesh lattice =
      cell_lattice({.cells = {3, 2, 2}, .voxels = 4, .subdomains = EmiSubdomains::joined});
  Mesh plain =
      slab({.size = {300, 200, 200}, .cells = {12, 8, 8}, .kind = ElementKind::tetrahedron, .unit = 1e-4});
  for (GlobalIndex e = 0; e < plain.element_count(); ++e) plain.set_material(e, lattice.volume().material(e));
  const EmiMesh mesh(plain);
  CHECK(mesh.subdomain_count() > mesh.cell_count());
  const Summary chosen = Emi(mesh, LuoRudy{}).summary();
  CHECK(chosen.subdomains == 12);
  CHECK(chosen.interface_size <= 1.1 * static_cast<double>(Emi(lattice, LuoRudy{}).summary().interface_size));
  CHECK(Emi(mesh, LuoRudy{}, {.solver = {.bddc = {.levels = 2}}}).summary().subdomains ==
        mesh.subdomain_count());
}

#if SEPTUM_WITH_MPI
TEST_CASE("ranks that disagree on the time step all get an error", "[ranks]") {
  if (!runs::is_under_mpi()) return;
  const Mpi world(MPI_COMM_WORLD);
  if (world.size() == 1) return;
  const EmiMesh mesh = cell_lattice({.cells = {3, 1, 1}, .voxels = 4});
  const EmiOptions options{.dt = world.rank() == 1 ? 0.02 : 0.01, .threads = 1};
  CHECK_THROWS_WITH(Emi(mesh, LuoRudy{}, options, world), Contains("different time steps"));
}
#endif
