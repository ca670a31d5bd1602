// Baths, electrodes, probes, pacing and saved states.

#include <catch2/catch.hpp>
#include <fstream>
#include <numbers>
#include <sstream>

#include <septum/cardiac.hpp>
#include <septum/detail/io/text_reader.hpp>

#include "cardiac/runs.hpp"
#include "io/scratch.hpp"

using namespace septum;
using Catch::Contains;

namespace {

constexpr double half_turn = std::numbers::pi;

/// A ring of triangles in cm, with n cells from the radius 1 to 2, where the bath is, and n / 4 of tissue
/// within.
Mesh ring_in_bath(int n) {
  Mesh mesh;
  const int around = 6 * n;
  for (int i = 0; i <= n + n / 4; ++i) {
    for (int k = 0; k < around; ++k)
      mesh.add_node((0.75 + 1.0 * i / n) *
                    Point(std::cos(2 * half_turn * k / around), std::sin(2 * half_turn * k / around), 0));
  }
  for (GlobalIndex i = 0; i < n + n / 4; ++i) {
    for (GlobalIndex k = 0; k < around; ++k) {
      const GlobalIndex a = i * around + k;
      const GlobalIndex b = i * around + (k + 1) % around;
      mesh.add_element(ElementKind::triangle, std::array{a, b, b + around}, {.region = i < n / 4 ? 0 : 1});
      mesh.add_element(ElementKind::triangle, std::array{a, b + around, a + around},
                       {.region = i < n / 4 ? 0 : 1});
    }
  }
  return mesh;
}

/// Luo and Rudy's model by forward Euler, as Chaste integrates it.
struct EulerLuoRudy : LuoRudy {
  int steps;

  void advance(const ConstNodeValues& v, NodeStates states, double dt) const {
    constexpr double tiny = 1e-8;
    for (int step = 0; step < steps; ++step) {
      Eigen::ArrayXXd later = states;
      LuoRudy::advance(v, later, tiny);
      states += dt / steps * (later - states) / tiny;
    }
  }
};

/// v at all nodes, at each of some times.
struct Samples {
  std::vector<double> times;
  std::vector<std::vector<double>> v;

  [[nodiscard]] double upstroke(std::size_t node) const {
    constexpr double level = -20;
    std::size_t k = 1;
    while (v.at(k)[node] < level) ++k;
    return times[k] - (times[k] - times[k - 1]) * (v[k][node] - level) / (v[k][node] - v[k - 1][node]);
  }

  /// The largest differences at the nodes where `reference` has tissue: of v more than 0.5 ms from the
  /// upstroke, and of the upstroke's time.
  [[nodiscard]] std::pair<double, double> distance_to(const Samples& other, const Samples& reference) const {
    double error = 0;
    double delay = 0;
    for (std::size_t node = 0; node < v[0].size(); ++node) {
      if (reference.v[0][node] == 0) continue;
      delay = std::max(delay, std::abs(upstroke(node) - other.upstroke(node)));
      for (std::size_t k = 0; k < times.size(); ++k) {
        if (std::abs(times[k] - other.upstroke(node)) > 0.5)
          error = std::max(error, std::abs(v[k][node] - other.v[k][node]));
      }
    }
    return {error, delay};
  }
};

/// A sheet of 4 x 2 mm with a bath beyond x = 3 mm.
struct BathedSheet {
  Mesh mesh = slab({.size = {4, 2, 0},
                    .cells = {24, 12, 1},
                    .kind = ElementKind::quadrilateral,
                    .fibres = {},
                    .unit = 0.1});
  Box left{{0, 0, 0}, {0, 2, 0}};
  Box right{{4, 0, 0}, {4, 2, 0}};
  BidomainOptions options{.stimuli = {{.radius = 0.7}},
                          .solver = {.krylov = {.rtol = 1e-10}},
                          .subdomains = 6,
                          .threads = 1,
                          .regions = {{.shape = Box{{3, 0, 0}, {4, 2, 0}}, .bath = 7}},
                          .probes = {{1, 1, 0}, {3.9, 0.1, 0}}};
};

}  // namespace

TEST_CASE("a shock through a bath follows Chaste's", "[figures]") {
  const std::string folder = SEPTUM_SHARED_DIR "/data/meshes/tetgen/bath/";
  std::ifstream reference(folder + "chaste_voltage.txt");
  if (!reference) {
    WARN("skipped: the mesh is not in " SEPTUM_SHARED_DIR);
    return;
  }
  const Mesh mesh = read_mesh(folder + "2D_0_to_1mm_400_elements_with_bath");
  const auto side = [](double x) { return Box{{x, 0, 0}, {x, 0.1, 0}}; };
  Samples chaste;
  std::string line;
  for (std::getline(reference, line); std::getline(reference, line);) {
    std::istringstream numbers(line);
    numbers >> chaste.times.emplace_back();
    for (double& v : chaste.v.emplace_back(mesh.node_count())) numbers >> v;
  }
  const auto shocked = [&](const AnyMembrane& membrane) {
    Bidomain heart(mesh, membrane,
                   {.dt = 0.01,
                    .tissue = {{1.75, 1.75, 1.75}, {7, 7, 7}, 1400, 1},
                    .stimuli = {{.current = -11000, .shape = side(0), .kind = StimulusKind::boundary_flux},
                                {.shape = side(0.1), .kind = StimulusKind::voltage}},
                    .threads = 1,
                    .regions = {{.tag = 1, .bath = 7}}});
    CHECK(heart.summary().unknowns == 2 * mesh.node_count() - std::ranges::count(chaste.v[0], 0));
    Samples samples{chaste.times, {}};
    for (const double time : chaste.times) {
      runs::run_until(heart, time);
      samples.v.push_back(heart.gather(heart.transmembrane_potential()));
    }
    return samples;
  };
  // Chaste's steps of 0.001 ms are unstable for the gate m below -111 mV, which the anode's side reaches. So
  // its trace is met with those steps, and septum's own integrator meets shorter ones.
  for (const auto& [error, delay] : {shocked(EulerLuoRudy{{}, 10}).distance_to(chaste, chaste),
                                     shocked(LuoRudy()).distance_to(shocked(EulerLuoRudy{{}, 25}), chaste)}) {
    CHECK(error < 2);
    CHECK(delay < 0.1);
  }
}

TEST_CASE("the potential in a bath converges at second order", "[figures]") {
  // A current I from the inner rim to the grounded outer one gives I ln(2 / r) / (2 pi sigma thickness).
  const auto error = [](int n) {
    const Mesh mesh = ring_in_bath(n);
    Bidomain heart(
        mesh, RogersMcCulloch(),
        {.stimuli = {{.radius = 0.75001, .current = 3, .kind = StimulusKind::boundary_flux, .is_total = true},
                     {.shape = [](const Point& x) { return x.norm() > 1.99999; },
                      .kind = StimulusKind::voltage}},
         .solver = {.krylov = {.rtol = 1e-11}},
         .regions = {{.tag = 1, .bath = 5}}});
    REQUIRE(heart.step().converged);
    const Eigen::ArrayXd u = heart.extracellular_potential();
    double largest = 0;
    for (GlobalIndex node = 0; node < mesh.node_count(); ++node) {
      if (const double r = mesh.points()[node].norm(); r > 0.999)
        largest = std::max(largest, std::abs(u[node] - 3 * std::log(2 / r) / (2 * half_turn * 5 * 0.01)));
    }
    return largest;
  };
  const std::array errors{error(8), error(16), error(32)};
  CHECK(errors[2] < 0.01);
  CHECK(std::log2(errors[0] / errors[1]) == Approx(2).margin(0.05));
  CHECK(std::log2(errors[1] / errors[2]) == Approx(2).margin(0.05));
}

TEST_CASE("the pseudo-ECG of a plane wave is its slope times the solid angle", "[figures]") {
  constexpr double side = 0.1;
  const Mesh bar = slab({.size = {0.6, side, side}, .cells = {120, 4, 4}, .fibres = {}});
  const Point ahead(0.8, side / 2, side / 2);
  Monodomain heart(bar, RogersMcCulloch(),
                   {.stimuli = {{.shape = Box{.high = {0.06, 1, 1}}}}, .probes = {ahead}, .medium = 4});
  runs::run_until(heart, 6);
  const Eigen::ArrayXd& v = heart.transmembrane_potential();
  double expected = 0;
  for (Eigen::Index i = 0; i < 120; ++i) {
    const double distance = ahead.x() - 0.005 * (static_cast<double>(i) + 0.5);
    const double angle = 4 * std::asin(side * side / (side * side + 4 * distance * distance));
    expected += 3.0 / (4 * half_turn * 4) * (v[25 * i] - v[25 * (i + 1)]) * angle;
  }
  CHECK(expected > 0.1);
  CHECK(heart.read_probes().at(0).extracellular_potential == Approx(expected).epsilon(2e-3));
}

TEST_CASE("electrodes of every kind obey Ohm's law and the membrane's capacity") {
  BathedSheet sheet;
  const Box bath_edge{{3, 0, 0}, {3, 2, 0}};
  const auto u_e_at_edge = [&](const std::vector<Stimulus>& stimuli, int steps) {
    sheet.options.stimuli = stimuli;
    sheet.options.probes = {{3, 1, 0}, {4, 1, 0}, {3.5, 0, 0}};
    Bidomain heart(sheet.mesh, RogersMcCulloch(), sheet.options);
    runs::run_until(heart, steps * sheet.options.dt);
    const auto readings = heart.read_probes();
    CHECK(readings[0].states.size() == 1);
    CHECK(readings[1].states.size() == 0);
    return Point(readings[0].extracellular_potential, readings[1].extracellular_potential,
                 readings[2].extracellular_potential);
  };
  using enum StimulusKind;
  const Stimulus ground{.shape = bath_edge, .kind = voltage};
  const Stimulus pulse{.duration = 0.1, .shape = sheet.right, .kind = voltage, .voltage = 30};
  CHECK(u_e_at_edge({ground, pulse}, 2).isApprox(Point(0, 30, 15), 1e-6));
  CHECK(u_e_at_edge({ground, pulse}, 3).isZero(1e-6));
  // 1 mm of bath with a section of 2 mm x 0.1 mm has 0.1 / (7 * 0.002) kiloohms.
  const Stimulus anode{.current = 14, .shape = sheet.right, .kind = extracellular, .is_total = true};
  CHECK(u_e_at_edge({ground, anode}, 1).isApprox(Point(0, 100, 50), 1e-6));
  const Point floating =
      u_e_at_edge({anode, {.current = -7000, .shape = sheet.left, .kind = boundary_flux}}, 1);
  CHECK(floating[1] - floating[0] == Approx(100));

  // Into the cells and out through the ground: far from the ground, the share sigma_e / (sigma_i + sigma_e)
  // of it crosses the membrane.
  sheet.options.stimuli = {ground, {.current = 4000, .tag = 0, .kind = intracellular}};
  Bidomain heart(sheet.mesh, RogersMcCulloch(), sheet.options);
  REQUIRE(heart.step().converged);
  CHECK(heart.transmembrane_potential()[0] == Approx(0.4 * 4000 / 1000 * 0.05).epsilon(0.01));
}

TEST_CASE("a faulty electrode is refused with its cause") {
  BathedSheet sheet;
  using enum StimulusKind;
  const auto build = [&](const Stimulus& stimulus) {
    sheet.options.stimuli = {stimulus};
    return Bidomain(sheet.mesh, RogersMcCulloch(), sheet.options).time();
  };
  CHECK_THROWS_WITH(
      build({.start = 4, .current = 5, .shape = sheet.right, .kind = extracellular, .is_total = true}),
      Contains("from 4 ms the electrodes inject 5 uA that cannot leave"));
  CHECK_THROWS_WITH(build({.centre = {2, 1, 0}, .radius = 0.4, .kind = boundary_flux}), Contains("no facet"));
  CHECK_THROWS_WITH(build({.shape = sheet.right, .kind = intracellular}), Contains("no cells"));
  CHECK_THROWS_WITH(build({.shape = sheet.right}), Contains("a bath"));
  CHECK_THROWS_WITH(build({.tag = 5}), Contains("check its tag"));
  CHECK_THROWS_WITH(build({.nodes = {3, 325}}), Contains("lists the node 325"));
  CHECK_THROWS_WITH(build({.radius = 1, .count = 3, .period = 1}), Contains("period cannot be 1"));
  sheet.options.scheme = Scheme::implicit;
  CHECK_THROWS_WITH(build({.radius = 1}), Contains("a bath needs the IMEX scheme"));
  CHECK_THROWS_WITH(Monodomain(sheet.mesh, LuoRudy(), {.stimuli = {{.radius = 1, .kind = voltage}}}),
                    Contains("needs Bidomain"));
}

TEST_CASE("a train of pulses is its single stimuli, and each beat has its times") {
  const Mesh cable =
      slab({.size = {0.2, 0, 0}, .cells = {10, 1, 1}, .kind = ElementKind::line, .fibres = {}});
  Monodomain train(cable, LuoRudy(),
                   {.stimuli = {{.start = 1.01, .nodes = {0, 1, 2, 3}, .count = 2, .period = 420}}});
  Monodomain single(cable, LuoRudy(),
                    {.stimuli = {{.radius = 0.07, .start = 1.01}, {.radius = 0.07, .start = 421.01}}});
  CHECK(train.beat_count() == 0);
  runs::run_until(train, 850);
  runs::run_until(single, 850);
  REQUIRE(train.beat_count() == 2);
  CHECK((train.beat(0).activation == train.activation_times()).all());
  CHECK(train.beat(1).activation.isApprox(single.beat(1).activation, 1e-8));
  CHECK(((train.beat(1).activation - train.beat(0).activation - 420).abs() < 1).all());
  // Restitution: after a short rest the action potential is shorter.
  const auto duration = [&](int b) {
    return (train.beat(b).repolarization - train.beat(b).activation).eval();
  };
  CHECK((duration(1) > 200 && duration(1) < duration(0) - 10).all());
  CHECK((train.beat(2).activation == -1).all());
}

TEST_CASE("a resumed run is the uninterrupted one, and a faulty file is refused by name") {
  BathedSheet sheet;
  if (GENERATE(false, true)) {
    sheet.options.regions = {{.shape = Ball{{1, 1, 0}, 0.5}, .membrane = Courtemanche()}};
    sheet.options.scheme = Scheme::implicit;
    sheet.options.implicit = {.nonlinear = {.rtol = 1e-10}, .tolerance = 1e-7};
  }
  testing::Scratch folder;
  const auto path = folder.path() / "state";
  Bidomain whole(sheet.mesh, LuoRudy(), sheet.options);
  runs::run_until(whole, 1.5);
  whole.save(path);
  runs::run_until(whole, 5);
  CHECK_THROWS_WITH(whole.resume(path), Contains("before its first step"));

  sheet.options.subdomains = 3;
  Bidomain resumed(sheet.mesh, LuoRudy(), sheet.options);
  const std::string bytes = detail::read_bytes(path);
  for (const std::size_t size :
       {std::size_t{0}, std::size_t{9}, std::size_t{30}, bytes.size() / 2, bytes.size() - 1})
    CHECK_THROWS_WITH(resumed.resume(folder.write("cut", bytes.substr(0, size))),
                      Contains("cut: ") && Contains("truncated"));
  for (const std::size_t place :
       {std::size_t{13}, std::size_t{16}, std::size_t{38}, std::size_t{40}, bytes.size() / 2}) {
    std::string damaged = bytes;
    damaged[place] ^= 4;
    CHECK_THROWS_AS(resumed.resume(folder.write("damaged", damaged)), FileError);
  }
  resumed.resume(path);
  CHECK(resumed.time() == Approx(1.5));
  runs::run_until(resumed, 5);
  CHECK((resumed.transmembrane_potential() - whole.transmembrane_potential()).abs().maxCoeff() < 1e-5);
  CHECK((resumed.extracellular_potential() - whole.extracellular_potential()).abs().maxCoeff() < 1e-5);
  CHECK((resumed.activation_times() - whole.activation_times()).abs().maxCoeff() < 1e-6);
  CHECK(resumed.activated_fraction() == whole.activated_fraction());

  CHECK_THROWS_WITH(Bidomain(sheet.mesh, TenTusscher(), sheet.options).resume(path),
                    Contains("same membranes"));
  CHECK_THROWS_WITH(Bidomain(refine(sheet.mesh, 1), LuoRudy(), sheet.options).resume(path),
                    Contains("another mesh"));
  const Mesh wider = slab({.size = {4, 2.1, 0},
                           .cells = {24, 12, 1},
                           .kind = ElementKind::quadrilateral,
                           .fibres = {},
                           .unit = 0.1});
  CHECK_THROWS_WITH(Bidomain(wider, LuoRudy(), sheet.options).resume(path), Contains("lie elsewhere"));
  Monodomain simpler(sheet.mesh, LuoRudy(), sheet.options);
  simpler.resume(path);
  CHECK(simpler.step().converged);
}

#if SEPTUM_WITH_MPI
TEST_CASE("a bath, electrodes and probes give on several ranks what they give on one", "[ranks]") {
  if (!runs::is_under_mpi()) return;
  BathedSheet sheet;
  sheet.options.stimuli.push_back(
      {.current = -3000, .shape = sheet.left, .kind = StimulusKind::boundary_flux});
  sheet.options.stimuli.push_back({.shape = sheet.right, .kind = StimulusKind::voltage, .voltage = 20});
  Bidomain alone(sheet.mesh, LuoRudy(), sheet.options);
  Bidomain together(sheet.mesh, LuoRudy(), sheet.options, Mpi(MPI_COMM_WORLD));
  runs::run_until(alone, 1.5);
  runs::run_until(together, 1.5);
  for (int p = 0; p < 2; ++p) {
    const ProbeReading expected = alone.read_probes()[p];
    const ProbeReading found = together.read_probes()[p];
    CHECK(found.node == expected.node);
    CHECK(found.transmembrane_potential == Approx(expected.transmembrane_potential));
    CHECK(found.extracellular_potential == Approx(expected.extracellular_potential));
    CHECK(found.states.isApprox(expected.states, 1e-5));
  }
}
#endif
