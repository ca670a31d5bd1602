// Thicknesses, sections, links, scars, mixed membranes, and the mass matrix of the implicit scheme.

#include "support/library.hpp"

#include <catch2/catch.hpp>

#include <septum/cardiac.hpp>

#include "cardiac/runs.hpp"

using namespace septum;
using Catch::Contains;
using runs::distance;
using runs::run_until;
using enum ElementKind;

namespace {

const RogersMcCulloch without_recovery{.eta1 = 0};
const Conductivity nothing{0, 0, 0};
/// sqrt(2 k D) (1/2 - a) in cm/ms, along the fibres of the default tissue.
const double exact_speed = std::sqrt(2 * 1.5 / 0.13 * 1.2e-3) * (0.5 - 0.13);
const Stimulus left_end{.shape = Box{{-1, -1, -1}, {0.1, 1, 1}}};

/// A strip along x and along its fibres, of cells 0.02 cm long.
Mesh strip(ElementKind kind, double length = 0.6) {
  return slab({.size = {length, 0.04, 0.02},
               .cells = {static_cast<int>(std::lround(length / 0.02)), 2, 1},
               .kind = kind,
               .fibres = {}});
}

/// Copies of a sheet, 100 um apart and tagged from 1 on, with links of tag 0 from node to node.
Mesh stacked(const Mesh& sheet, int layers = 2) {
  Mesh mesh;
  const GlobalIndex n = sheet.node_count();
  for (int layer = 0; layer < layers; ++layer) {
    for (const Point& x : sheet.points()) mesh.add_node(x + Point(0, 0, 0.01 * layer));
    for (GlobalIndex e = 0; e < sheet.element_count(); ++e) {
      std::vector<GlobalIndex> nodes(sheet.nodes(e).begin(), sheet.nodes(e).end());
      for (GlobalIndex& node : nodes) node += layer * n;
      mesh.add_element(sheet.kind(e), nodes, {.region = layer + 1, .fibre = Point::UnitX()});
    }
  }
  for (GlobalIndex node = n; node < layers * n; ++node) mesh.add_element(line, std::array{node - n, node});
  return mesh;
}

TissueModel model_of(int fields, const Mesh& mesh, const AnyMembrane& membrane, BidomainOptions options) {
  options.threads = 1;
  if (fields == 1) return Monodomain(mesh, membrane, options);
  return Bidomain(mesh, membrane, options);
}

std::vector<double> times_at(TissueModel heart, double end) {
  run_until(heart, end);
  return heart.gather(heart.activation_times(), -1);
}

double time_near(const Mesh& mesh, const std::vector<double>& times, const Point& place) {
  const auto points = mesh.points();
  return times[std::ranges::min_element(points, {}, [&](const Point& x) { return (x - place).norm(); }) -
               points.begin()];
}

/// From x = 0.3 cm to 0.5 cm.
double speed_of(const Mesh& mesh, const std::vector<double>& times, double z = 0) {
  return 0.2 / (time_near(mesh, times, {0.5, 0.02, z}) - time_near(mesh, times, {0.3, 0.02, z}));
}

/// A membrane that only stores charge.
struct Capacitor {
  double rest = 0;

  [[nodiscard]] double resting_potential() const { return rest; }
  static Eigen::ArrayXd resting_states() { return {}; }
  static double activation_threshold() { return 1000; }
  static void advance(const ConstNodeValues& /*v*/, const NodeStates& /*states*/, double /*dt*/) {}
  static void current(const ConstNodeValues& /*v*/, const ConstNodeStates& /*states*/, NodeValues result) {
    result.setZero();
  }
};

}  // namespace

TEST_CASE("a bilayer conducts as one sheet does, however it is refined") {
  const Mesh coarse = strip(GENERATE(triangle, quadrilateral));
  const auto [fields, refinements, layers] =
      GENERATE(table<int, int, int>({{2, 0, 2}, {1, 1, 2}, {1, 0, 3}}));
  const Mesh sheet = refine(coarse, refinements);
  const Mesh stack = refine(stacked(coarse, layers), refinements);
  CHECK(stack.node_count() == layers * sheet.node_count());
  CHECK(stack.element_count() == layers * sheet.element_count() + (layers - 1) * sheet.node_count());

  const BidomainOptions options{.stimuli = {left_end}, .subdomains = 4};
  const double one = speed_of(sheet, times_at(model_of(fields, sheet, without_recovery, options), 10));
  const double two = speed_of(stack, times_at(model_of(fields, stack, without_recovery, options), 10));
  CHECK(two == Approx(one).epsilon(1e-3));
  CHECK(two == Approx(exact_speed).epsilon(0.04));
}

TEST_CASE("SchwarzBidomain gives a bilayer the speed of a sheet") {
  const Mesh stack = stacked(strip(quadrilateral));
  SchwarzBidomain heart(stack, box_partition(stack, {2, 1, 1}), without_recovery,
                        {.stimuli = {left_end}, .threads = 1});
  const std::vector<double> times = times_at(std::move(heart), 10);
  CHECK(speed_of(stack, times) == Approx(exact_speed).epsilon(0.04));
}

TEST_CASE("SchwarzBidomain follows Bidomain along a strand that leaves a sheet and is cut in two") {
  Mesh mesh = strip(quadrilateral, 0.2);
  for (GlobalIndex k = 1, last = mesh.node_count() - 1; k <= 20; ++k, ++last) {
    mesh.add_element(line, std::array{last, mesh.add_node(mesh.points()[last] + Point(0.02, 0, 0))},
                     {.fibre = Point::UnitX()});
  }
  const std::vector<double> expected =
      times_at(model_of(2, mesh, without_recovery, {.stimuli = {left_end}}), 12);
  SchwarzBidomain heart(mesh, box_partition(mesh, {2, 1, 1}), without_recovery,
                        {.stimuli = {left_end}, .threads = 1});
  CHECK(expected.back() > 0);
  const std::vector<double> times = times_at(std::move(heart), 12);
  CHECK(distance(times, expected) < 0.02);
}

TEST_CASE("linked sheets exchange charge at the rate of their thicknesses and their distance") {
  // The difference decays at the rate D / gap (1 / t1 + 1 / t2), to the mean weighted by thickness. One
  // backward Euler step divides it by 1 + rate dt.
  const Mesh stack = stacked(strip(triangle, 0.1));
  const Stimulus lower{.duration = 0.1, .current = 1000, .shape = Box{{-1, -1, -1}, {1, 1, 0.001}}};
  Monodomain heart(stack, Capacitor(),
                   {.dt = 0.1,
                    .tissue = {{2, 2, 2}, {2, 2, 2}},
                    .stimuli = {lower},
                    .solver = {.krylov = {.rtol = 1e-10}},
                    .regions = {{.tag = 2, .thickness = 0.03}}});
  const Eigen::ArrayXd& v = heart.transmembrane_potential();
  run_until(heart, 0.1);
  CHECK(v[0] - v[v.size() / 2] ==
        Approx(100 / (1 + 0.1 * 1e-3 / 0.01 * (1 / 0.01 + 1 / 0.03))).epsilon(1e-3));
  run_until(heart, 3);
  CHECK((v - 25).abs().maxCoeff() < 0.01);
}

TEST_CASE("a block, a sheet and a strand share charge by their volumes") {
  // A cube of 100 um, a square of that side on one of its edges, and a line of that length.
  Mesh mesh = slab({.size = {0.01, 0.01, 0.01}, .cells = {1, 1, 1}, .kind = hexahedron});
  const std::array far{mesh.add_node({0, -0.01, 0.01}), mesh.add_node({0, -0.01, 0})};
  REQUIRE(mesh.points()[1] == Point(0, 0, 0.01));
  mesh.add_element(quadrilateral, std::array<GlobalIndex, 4>{0, 1, far[0], far[1]});
  mesh.add_element(line, std::array{far[0], mesh.add_node({0, -0.02, 0.01})});
  const auto [regions, thickness, section] = GENERATE(table<std::vector<Region>, double, double>(
      {{{}, 0.01, 1e-4}, {{Region{.thickness = 0.05}, Region{.section = 3e-5}}, 0.05, 3e-5}}));
  const Stimulus tip{.centre = {0, -0.02, 0.01}, .radius = 0.001, .duration = 1, .current = 100};
  Bidomain heart(mesh, Capacitor(),
                 {.dt = 1, .stimuli = {tip}, .solver = {.krylov = {.rtol = 1e-10}}, .regions = regions});
  run_until(heart, 200);
  const double volume = 1e-6 + 1e-4 * thickness + 0.01 * section;
  CHECK(heart.transmembrane_potential()[0] == Approx(100 * 0.005 * section / volume).epsilon(1e-4));
}

TEST_CASE("a line along the edges of a sheet is a strand, and is halved") {
  Mesh mesh = strip(triangle, 0.02);
  const GlobalIndex triangles = mesh.element_count();
  mesh.add_element(line, std::array{mesh.nodes(0)[0], mesh.nodes(0)[1]});
  CHECK(refine(mesh).element_count() == 4 * triangles + 2);
}

TEST_CASE("a scar one element wide blocks the wave, and its border acts as the end of the mesh") {
  const ElementKind kind = GENERATE(line, triangle, hexahedron);
  const auto [fields, scheme] = GENERATE(table<int, Scheme>({{1, Scheme::implicit}, {2, Scheme::imex}}));
  Region scar = GENERATE(Region{.intracellular = nothing}, Region{.extracellular = nothing},
                         Region{.intracellular = nothing, .extracellular = nothing});
  scar.shape = Box{{0.3, -1, -1}, {0.32, 1, 1}};
  const Mesh mesh = strip(kind);
  BidomainOptions options{.stimuli = {left_end}, .subdomains = 4, .scheme = scheme};
  const std::vector<double> cut = times_at(model_of(fields, strip(kind, 0.3), without_recovery, options), 8);
  options.regions = {scar};
  TissueModel heart = model_of(fields, mesh, without_recovery, options);
  run_until(heart, 8);

  std::vector<double> before;
  double beyond = 0;
  for (GlobalIndex node = 0; node < mesh.node_count(); ++node) {
    if (mesh.points()[node].x() < 0.31) {
      before.push_back(heart.activation_times()[node]);
    } else {
      beyond = std::max(beyond, std::abs(heart.transmembrane_potential()[node]));
    }
  }
  CHECK(std::ranges::min(before) > 0);
  CHECK(distance(before, cut) < 0.01);
  CHECK(beyond < 0.1);
}

TEST_CASE("a scar is neither stimulated nor counted, on any number of ranks", "[ranks]") {
  const Mesh mesh = slab({.size = {0.3, 0.3, 1}, .cells = {20, 20, 1}, .kind = quadrilateral, .fibres = {}});
  const Ball middle{{0.15, 0.15, 0}, 0.08};
  const Conductivity outside = GENERATE(nothing, Conductivity{2, 2, 2});
  const auto check = [&](const auto& comm) {
    BidomainOptions options{
        .stimuli = {{.radius = 0.2}},
        .subdomains = 9,
        .threads = 1,
        .regions = {{.shape = middle, .intracellular = nothing, .extracellular = outside}}};
    Bidomain heart(mesh, LuoRudy(), options, comm);
    run_until(heart, 10);
    CHECK(heart.activated_fraction() == 1);
    const std::vector<double> v = heart.gather(heart.transmembrane_potential());
    if (!v.empty()) CHECK(time_near(mesh, v, {0.12, 0.12, 0}) == Approx(-83.853).margin(0.1));
    options.stimuli = {{.centre = middle.centre, .radius = 0.02}};
    CHECK_THROWS_WITH(Bidomain(mesh, LuoRudy(), options, comm), Contains("reaches only a scar"));
  };
  check(Serial());
#if SEPTUM_WITH_MPI
  if (runs::is_under_mpi()) check(Mpi(MPI_COMM_WORLD));
#endif
}

TEST_CASE("a scarred layer takes no charge through its links") {
  const Mesh sheet = strip(triangle);
  const BidomainOptions options{.stimuli = {left_end}, .regions = {{.tag = 2, .intracellular = nothing}}};
  std::vector<double> times = times_at(model_of(1, stacked(sheet), without_recovery, options), 10);
  CHECK(*std::max_element(times.begin() + sheet.node_count(), times.end()) == -1);
  times.resize(sheet.node_count());
  CHECK(distance(times, times_at(model_of(1, sheet, without_recovery, {.stimuli = {left_end}}), 10)) < 0.01);
}

TEST_CASE("a conductivity of zero across the fibres leaves the speed along them") {
  const Mesh mesh = strip(quadrilateral);
  const BidomainOptions options{.tissue = {{3, 0, 0}, {2, 0, 0}}, .stimuli = {left_end}, .subdomains = 3};
  CHECK(speed_of(mesh, times_at(model_of(2, mesh, without_recovery, options), 10)) ==
        Approx(exact_speed).epsilon(0.04));
}

TEST_CASE("sizes and scars that make no sense are refused") {
  const auto start = [](ElementKind kind, const Region& region) {
    return Monodomain(strip(kind), without_recovery, {.regions = {region}}).time();
  };
  CHECK_THROWS_WITH(start(line, {.thickness = 0.1}), Contains("holds no triangle"));
  CHECK_THROWS_WITH(start(triangle, {.section = 0.1}), Contains("holds no line"));
  CHECK_THROWS_WITH(start(triangle, {.thickness = 0}), Contains("thickness is 0"));
  CHECK_THROWS_WITH(start(triangle, {.intracellular = nothing}), Contains("whole mesh is a scar"));
  CHECK_THROWS_WITH(start(line, {.intracellular = Conductivity{0, 1, 1}}), Contains("whole mesh is a scar"));
}

TEST_CASE("a membrane that measures v from rest joins one that does not, without firing") {
  const Mesh mesh = strip(line, 1);
  const bool in_region = GENERATE(false, true);
  const AnyMembrane relative = without_recovery;
  const AnyMembrane absolute = TenTusscher();
  const Box half = in_region ? Box{{-1, -1, -1}, {0.8, 1, 1}} : Box{{0.8, -1, -1}, {2, 1, 1}};
  Stimulus late = left_end;
  late.start = 10;
  Monodomain heart(
      mesh, in_region ? absolute : relative,
      {.stimuli = {late}, .regions = {{.shape = half, .membrane = in_region ? relative : absolute}}});
  run_until(heart, 10);
  CHECK((heart.transmembrane_potential() + 85.23).abs().maxCoeff() < 0.5);
  run_until(heart, 30);
  CHECK(heart.activated_fraction() == 1);
  CHECK(speed_of(mesh, heart.gather(heart.activation_times())) == Approx(exact_speed).epsilon(0.04));
}

TEST_CASE("membranes that rest far apart are refused where current can pass between them") {
  const Region right{.shape = Box{{0.3, -1, -1}, {1, 1, 1}}, .membrane = Capacitor{-40}};
  CHECK_THROWS_WITH(Monodomain(strip(line), LuoRudy(), {.regions = {right}}),
                    Contains("rest at -83.853 mV and at -40 mV touch"));
  const Region scar{.shape = Box{{0.28, -1, -1}, {0.3, 1, 1}}, .intracellular = nothing};
  Monodomain apart(strip(line), LuoRudy(), {.regions = {right, scar}});
  run_until(apart, 5);
  CHECK(apart.activated_fraction() == 0);

  const EmiMesh cells = cell_lattice({.cells = {2, 1, 1}, .voxels = 4});
  CHECK_THROWS_WITH(Emi(cells, LuoRudy(), {.membranes = {{2, RogersMcCulloch()}}}), Contains("gap junction"));
}

TEST_CASE("the implicit scheme damps a cosine at the rate of the consistent mass matrix") {
  // On a cable, cos(k x) decays at D (2 - 2 c) / h^2 over the mass's symbol (2 + c) / 3, with c = cos(k h).
  // Here c = 0, and the lumped mass has the symbol 1.
  const bool lumped = GENERATE(false, true);
  const auto at = [](double x, double current) {
    return Stimulus{.centre = {x, 0, 0}, .radius = 0.001, .duration = 0.01, .current = current};
  };
  TissueModel heart = model_of(GENERATE(1, 2), strip(line, 0.04), Capacitor(),
                               {.dt = 0.001,
                                .stimuli = {at(0, 1e4), at(0.04, -1e4)},
                                .scheme = Scheme::implicit,
                                .lumped_mass = lumped});
  run_until(heart, 0.05);
  const double first = heart.transmembrane_potential()[0];
  run_until(heart, 0.25);
  const double rate = std::log(first / heart.transmembrane_potential()[0]) / 0.2;
  CHECK(rate == Approx(1.2e-3 * 2 / 4e-4 * (lumped ? 1 : 1.5)).epsilon(0.01));
}

TEST_CASE("on a coarse mesh both schemes tend to the same wave", "[ranks]") {
  const Mesh mesh = slab({.size = {0.8, 0.2, 1}, .cells = {10, 5, 1}, .kind = triangle, .fibres = {}});
  const auto gap = [&](double dt, const auto& comm) {
    const auto last = [&](Scheme scheme) {
      Monodomain heart(mesh, RogersMcCulloch(),
                       {.dt = dt, .stimuli = {left_end}, .subdomains = 3, .threads = 1, .scheme = scheme},
                       comm);
      while (heart.activated_fraction() < 1 && heart.time() < 30) run_until(heart, heart.time() + dt);
      return heart.time();
    };
    return std::abs(last(Scheme::implicit) / last(Scheme::imex) - 1);
  };
  CHECK(gap(0.04, Serial()) / gap(0.01, Serial()) == Approx(4).margin(1));
  CHECK(gap(0.01, Serial()) < 0.02);
#if SEPTUM_WITH_MPI
  if (runs::is_under_mpi()) CHECK(gap(0.04, Mpi(MPI_COMM_WORLD)) == Approx(gap(0.04, Serial())));
#endif
}
