// Steps of second order, adaptive steps, the adaptive model, and the fast monodomain step.

#include <atomic>
#include <catch2/catch.hpp>

#include <septum/cardiac.hpp>
#include <septum/detail/cardiac/held_correction.hpp>

#include "cardiac/runs.hpp"
#include "io/scratch.hpp"

using namespace septum;
using Catch::Contains;

namespace adaptivity {

/// A square in cm, with oblique fibres.
Mesh sheet(double side, int cells) {
  const Mesh plain =
      slab({.size = {side, side, 0}, .cells = {cells, cells, 1}, .kind = ElementKind::quadrilateral});
  Mesh mesh;
  for (const Point& point : plain.points()) mesh.add_node(point);
  for (GlobalIndex e = 0; e < plain.element_count(); ++e)
    mesh.add_element(plain.kind(e), plain.nodes(e), {.fibre = Point(0.8, 0.6, 0)});
  return mesh;
}

Mesh cable(double length, int cells) {
  return slab({.size = {length, 0, 0}, .cells = {cells, 1, 1}, .kind = ElementKind::line, .fibres = {}});
}

void run_to(TissueModel& heart, double end) {
  while (heart.time() < end - 1e-9) REQUIRE(heart.step_toward(end).converged);
}

std::vector<double> potential_at(TissueModel&& heart, double end) {
  run_to(heart, end);
  return heart.gather(heart.transmembrane_potential());
}

/// I = v + s and ds/dt = v - s, by Euler's rule.
struct LinearMembrane {
  static double resting_potential() { return 0; }
  static Eigen::ArrayXd resting_states() { return Eigen::ArrayXd::Zero(1); }
  static double activation_threshold() { return 1; }
  static void advance(const ConstNodeValues& v, NodeStates s, double dt) { s.col(0) += dt * (v - s.col(0)); }
  static void current(const ConstNodeValues& v, const ConstNodeStates& s, NodeValues i) { i = v + s.col(0); }
};

/// Counts the cells that it steps.
struct CountingMembrane : LuoRudy {
  std::atomic<GlobalIndex>* cells;

  void advance(const ConstNodeValues& v, const NodeStates& states, double dt) const {
    *cells += v.size();
    LuoRudy::advance(v, states, dt);
  }
};

}  // namespace adaptivity

TEST_CASE("steps of second order converge to the exact response of a linear membrane") {
  // A unit current from time 0 on gives v = (1 + exp(-t) (sin t - cos t)) / 2. The pulse lies off the steps'
  // grid.
  const auto response = [](double t) { return (1 + std::exp(-t) * (std::sin(t) - std::cos(t))) / 2; };
  const Stimulus pulse{.radius = 1, .start = 0.25 + 1.0 / 300, .duration = 1, .current = 1};
  const double exact = response(2 - pulse.start) - response(1 - pulse.start);
  const Scheme scheme = GENERATE(Scheme::imex, Scheme::implicit);
  const auto error = [&](double dt, int order) {
    BidomainOptions options{
        .dt = dt, .stimuli = {pulse}, .scheme = scheme, .lumped_mass = true, .order = order};
    options.solver.krylov.rtol = options.implicit.nonlinear.rtol = options.implicit.tolerance = 1e-10;
    return std::abs(adaptivity::potential_at(
                        Monodomain(adaptivity::cable(0.1, 4), adaptivity::LinearMembrane(), options), 2)[0] -
                    exact);
  };
  CHECK(std::log2(error(0.02, 1) / error(0.005, 1)) / 2 == Approx(1).margin(0.1));
  CHECK(std::log2(error(0.02, 2) / error(0.005, 2)) / 2 == Approx(2).margin(0.25));
  CHECK(error(0.005, 2) < 1e-4);
}

TEST_CASE("a bidomain wave converges at the order of its steps", "[figures]") {
  const Mesh mesh = adaptivity::sheet(0.12, 12);
  const auto [name, membrane] =
      GENERATE(table<std::string, AnyMembrane>({{"Rogers-McCulloch", RogersMcCulloch{}},
                                                {"Luo-Rudy", LuoRudy{}},
                                                {"ten Tusscher", TenTusscher{}},
                                                {"Courtemanche", Courtemanche{}}}));
  for (const int order : {1, 2}) {
    const auto at = [&, &membrane = membrane](double dt) {
      return adaptivity::potential_at(Bidomain(mesh, membrane,
                                               {.dt = dt,
                                                .stimuli = {{.radius = 0.06}},
                                                .solver = {.krylov = {.rtol = 1e-10}},
                                                .order = order}),
                                      2.8);
    };
    const auto middle = at(0.005);
    const double coarse = runs::distance(at(0.01), middle);
    const double fine = runs::distance(middle, at(0.0025));
    INFO(name << ": " << coarse << " mV, then " << fine << " mV");
    CHECK(std::log2(coarse / fine) == Approx(order).margin(0.2));
  }
}

TEST_CASE("adaptive steps keep the times of a paced beat, in a fraction of the steps") {
  const Mesh mesh = adaptivity::cable(0.4, 40);
  const AnyMembrane membrane = GENERATE(as<AnyMembrane>(), RogersMcCulloch{}, LuoRudy{}, TenTusscher{},
                                        Courtemanche{}, AlievPanfilov{});
  BidomainOptions options{.stimuli = {{.radius = 0.1, .start = 10.33, .count = 2, .period = 500}},
                          .threads = 1};
  Monodomain fixed(mesh, membrane, options);
  options.max_dt = 1;
  Monodomain adaptive(mesh, membrane, options);
  runs::run_until(fixed, 1000);
  adaptivity::run_to(adaptive, 1000);
  CHECK(adaptive.time() == Approx(1000).epsilon(1e-12));
  CHECK(5 * adaptive.counts().steps < fixed.counts().steps);
  REQUIRE(adaptive.beat_count() == 2);
  for (const int number : {0, 1}) {
    CHECK((adaptive.beat(number).activation - fixed.beat(number).activation).abs().maxCoeff() < 0.05);
    CHECK((adaptive.beat(number).repolarization - fixed.beat(number).repolarization).abs().maxCoeff() < 1);
  }
}

TEST_CASE("a long step is taken back when a cell fires by itself") {
  // A weak steady current takes the cell slowly to its threshold, with no edge of a pulse to warn of the
  // upstroke.
  BidomainOptions options{
      .dt = 0.01, .stimuli = {{.radius = 1, .duration = 1000, .current = 2}}, .threads = 1, .order = 2};
  const Mesh mesh = adaptivity::cable(0.1, 2);
  Monodomain fixed(mesh, TenTusscher{}, options);
  options.max_dt = 1;
  Monodomain adaptive(mesh, TenTusscher{}, options);
  runs::run_until(fixed, 100);
  adaptivity::run_to(adaptive, 100);
  REQUIRE(fixed.activation_times()[0] > 10);
  CHECK(adaptive.counts().rejected_steps > 0);
  CHECK(adaptive.activation_times()[0] == Approx(fixed.activation_times()[0]).epsilon(0.005));
}

TEST_CASE("a long step does not pass over a shock whose mean is zero") {
  const Stimulus ground{.centre = {0.4, 0, 0}, .radius = 1e-3, .kind = StimulusKind::voltage};
  const Stimulus up{
      .radius = 1e-3, .start = 20, .duration = 0.1, .kind = StimulusKind::voltage, .voltage = 100};
  Stimulus down = up;
  down.start += up.duration;
  down.voltage = -up.voltage;
  Bidomain heart(adaptivity::cable(0.4, 40), RogersMcCulloch{}, {.stimuli = {ground, up, down}, .max_dt = 1});
  double highest = 0;
  while (heart.time() < 21) {
    REQUIRE(heart.step().converged);
    highest = std::max(highest, heart.extracellular_potential()[0]);
  }
  CHECK(highest == Approx(100));
  CHECK(heart.counts().steps < 100);
}

TEST_CASE("the adaptive model lies between the two, and follows the front", "[figures]") {
  const Mesh mesh = adaptivity::sheet(0.8, 64);
  BidomainOptions options{.stimuli = {{.radius = 0.1}}, .subdomains = 64};
  Bidomain bidomain(mesh, RogersMcCulloch{}, options);
  Monodomain monodomain(mesh, RogersMcCulloch{}, options);
  AdaptiveBidomain adaptive(mesh, RogersMcCulloch{}, options);
  options.model_tolerance = 1e9;
  AdaptiveBidomain never(mesh, RogersMcCulloch{}, options);
  CHECK(adaptive.bidomain_zone().sum() == 0);
  for (const double time : {3, 8, 25}) {
    for (TissueModel* model : std::initializer_list<TissueModel*>{&bidomain, &monodomain, &adaptive, &never})
      runs::run_until(*model, time);
    const Eigen::ArrayXd u_e = bidomain.extracellular_potential();
    CHECK((adaptive.extracellular_potential() - u_e).matrix().norm() < 0.05 * u_e.matrix().norm());
    const Eigen::ArrayXd zone = adaptive.bidomain_zone();
    const Eigen::ArrayXd& v = adaptive.transmembrane_potential();
    CHECK_FALSE((v > 20 && adaptive.activation_times() < 0 && zone == 0).any());
    if (time == 3) CHECK(zone.mean() < 0.4);
  }
  REQUIRE(bidomain.activated_fraction() == 1);
  const auto error = [&](const TissueModel& model) {
    return (model.activation_times() / bidomain.activation_times() - 1).abs().maxCoeff();
  };
  CHECK(error(monodomain) > 0.03);
  CHECK(error(adaptive) < 0.01);
  CHECK((never.activation_times() - monodomain.activation_times()).abs().maxCoeff() < 1e-3);
  CHECK(never.counts().preconditioners == 0);
}

TEST_CASE("the adaptive model keeps the T wave, and has no zone at rest") {
  const Mesh mesh = adaptivity::sheet(0.3, 24);
  BidomainOptions options{.stimuli = {{.radius = 0.1}}, .subdomains = 9, .threads = 1};
  SECTION("in insulated tissue") {}
  SECTION("beside a bath, where the two models differ most") {
    options.tissue.extracellular = {0.3, 0.1, 0.1};
    options.regions = {{.shape = Box{{0, 0.2, -1}, {1, 1, 1}}, .bath = 7}};
  }
  Bidomain bidomain(mesh, RogersMcCulloch{}, options);
  AdaptiveBidomain adaptive(mesh, RogersMcCulloch{}, options);
  double largest = 0;
  double error = 0;
  for (int time = 30; time <= 160; time += 2) {
    runs::run_until(bidomain, time);
    runs::run_until(adaptive, time);
    const Eigen::ArrayXd u_e = bidomain.extracellular_potential();
    largest = std::max(largest, u_e.matrix().norm());
    error = std::max(error, (adaptive.extracellular_potential() - u_e).matrix().norm());
  }
  CHECK(error < 0.05 * largest);
  CHECK(bidomain.repolarization_times().maxCoeff() > 30);
  CHECK((adaptive.repolarization_times() - bidomain.repolarization_times()).abs().maxCoeff() < 0.05);
  CHECK(adaptive.bidomain_zone().sum() == 0);
}

TEST_CASE("a correction is held for as long as its drift allows") {
  const Mesh mesh = adaptivity::cable(0.1, 4);
  const detail::TissueMap map(mesh, {});
  const detail::NodalSpace space(map, std::vector(4, 0), 1, detail::Comm());
  constexpr int steps = 1000;
  const auto solves = [&](double drift) {
    detail::HeldCorrection held(space);
    int count = 0;
    double error = 0;
    for (int k = 0; k < steps; ++k) {
      if (!held.serves(k, 1)) {
        held.renew(Eigen::ArrayXd::Constant(5, (k + 1) * drift), k, 1, detail::Comm());
        error = 0;
        ++count;
      }
      error += (k + 1) * drift - held.value()[2];
      REQUIRE(error <= detail::held_correction_error);
    }
    return count;
  };
  CHECK(solves(0) < steps / 25);
  CHECK(solves(1e-3) == Approx(steps / 4).margin(2));
  CHECK(solves(0.1) == steps);
}

TEST_CASE("with equal anisotropy the adaptive model needs no zone, and has the exact u_e") {
  const Tissue tissue{.intracellular = {3, 0.6, 0.6}, .extracellular = {2, 0.4, 0.4}};
  AdaptiveBidomain heart(adaptivity::sheet(0.3, 24), LuoRudy{},
                         {.tissue = tissue, .stimuli = {{.radius = 0.1}}});
  CHECK(heart.extracellular_potential().abs().maxCoeff() == 0);
  runs::run_until(heart, 4);
  CHECK(heart.counts().preconditioners == 0);
  const Eigen::ArrayXd constant = heart.extracellular_potential() + 0.6 * heart.transmembrane_potential();
  CHECK(constant.maxCoeff() - constant.minCoeff() < 1e-2);
}

TEST_CASE("the adaptive model takes a bath, a scar and adaptive steps") {
  const Mesh mesh = adaptivity::sheet(0.5, 40);
  const BidomainOptions options{
      .stimuli = {{.radius = 0.1}},
      .subdomains = 25,
      .regions = {{.shape = Box{{0, 0.35, -1}, {1, 1, 1}}, .bath = 7},
                  {.shape = Ball{{0.25, 0.15, 0}, 0.06}, .intracellular = Conductivity{0, 0, 0}}},
      .max_dt = 1};
  Bidomain bidomain(mesh, RogersMcCulloch{}, options);
  AdaptiveBidomain adaptive(mesh, RogersMcCulloch{}, options);
  for (const double time : {5, 40}) {
    adaptivity::run_to(bidomain, time);
    adaptivity::run_to(adaptive, time);
    const Eigen::ArrayXd u_e = bidomain.extracellular_potential();
    CHECK((adaptive.extracellular_potential() - u_e).matrix().norm() < 0.05 * u_e.matrix().norm());
  }
  CHECK((adaptive.activation_times() / bidomain.activation_times() - 1).abs().maxCoeff() < 0.01);
  CHECK(adaptive.counts().steps < 500);
}

TEST_CASE("a run of second order resumes within the error of one step") {
  const Mesh mesh = adaptivity::cable(0.4, 40);
  const BidomainOptions options{.dt = 0.01, .stimuli = {{.radius = 0.1}}, .order = 2, .max_dt = 1};
  const testing::Scratch folder;
  AdaptiveBidomain whole(mesh, LuoRudy{}, options);
  adaptivity::run_to(whole, 3);
  whole.save(folder.path() / "state");
  AdaptiveBidomain resumed(mesh, LuoRudy{}, options);
  resumed.resume(folder.path() / "state");
  adaptivity::run_to(whole, 30);
  adaptivity::run_to(resumed, 30);
  CHECK((whole.activation_times() - resumed.activation_times()).abs().maxCoeff() < 0.005);
  CHECK((whole.transmembrane_potential() - resumed.transmembrane_potential()).abs().maxCoeff() < 0.01);
}

TEST_CASE("the single-precision step agrees with BDDC, and spares resting cells") {
  const Mesh mesh =
      slab({.size = {1.2, 0.1, 0.05}, .cells = {120, 10, 5}, .kind = ElementKind::tetrahedron, .fibres = {}});
  BidomainOptions options{.dt = 0.02, .stimuli = {{.radius = 0.1}}, .subdomains = 16};
  std::atomic<GlobalIndex> cells = 0;
  Monodomain fast(mesh, adaptivity::CountingMembrane{{}, &cells}, options);
  options.always_bddc = true;
  options.solver.krylov.rtol = 1e-11;
  Monodomain exact(mesh, LuoRudy{}, options);
  runs::run_until(fast, 4);
  runs::run_until(exact, 4);
  REQUIRE(exact.activated_fraction() > 0.1);
  CHECK((fast.transmembrane_potential() - exact.transmembrane_potential()).abs().maxCoeff() < 0.05);
  CHECK((fast.activation_times() - exact.activation_times()).abs().maxCoeff() < 1e-3);
  CHECK(2 * cells < fast.counts().steps * mesh.node_count());
}

TEST_CASE("the single-precision step keeps a coupling in which mass and stiffness cancel") {
  // On a cable they do at dt = h^2 / (6 D), and exactly so for one of the numbers around that.
  const Mesh mesh = adaptivity::cable(0.125, 8);
  const double cancelling =
      std::pow(0.125 / 8, 2) / (6 * Tissue().diffusivity(Tissue().series_conductivity()).fibre);
  for (int shift = -8; shift <= 8; ++shift) {
    BidomainOptions options{
        .dt = cancelling * (1 + shift * 0x1p-53), .stimuli = {{.radius = 0.04}}, .threads = 1};
    const auto fast = adaptivity::potential_at(Monodomain(mesh, LuoRudy{}, options), 0.5);
    options.always_bddc = true;
    CHECK(runs::distance(fast, adaptivity::potential_at(Monodomain(mesh, LuoRudy{}, options), 0.5)) < 0.01);
  }
}

TEST_CASE("bad options of the steps and the adaptive model are refused") {
  const Mesh mesh = adaptivity::cable(0.1, 4);
  const auto make = [&](const BidomainOptions& options) { AdaptiveBidomain(mesh, LuoRudy{}, options); };
  CHECK_THROWS_WITH(make({.order = 3}), Contains("give 1 or 2"));
  CHECK_THROWS_WITH(make({.max_dt = 0.01}), Contains("at least dt"));
  CHECK_THROWS_WITH(make({.max_dt = std::nan("")}), Contains("at least dt"));
  CHECK_THROWS_WITH(make({.step_tolerance = 0}), Contains("step tolerance"));
  CHECK_THROWS_WITH(make({.model_tolerance = -1}), Contains("model tolerance"));
  CHECK_THROWS_WITH(make({.scheme = Scheme::implicit}), Contains("adaptive model needs the IMEX"));
  CHECK_THROWS_WITH(make({.scheme = Scheme::implicit, .max_dt = 1}), Contains("adaptive steps need"));
  CHECK_THROWS_WITH(make({.scheme = Scheme::implicit, .order = 2}), Contains("lumped"));
  CHECK_THROWS_WITH(make({.stimuli = {{.radius = 1, .kind = StimulusKind::voltage}}}),
                    Contains("needs Bidomain"));
}

#if SEPTUM_WITH_MPI
TEST_CASE("the adaptive model and adaptive steps do not depend on the ranks", "[ranks]") {
  if (!runs::is_under_mpi()) return;
  const Mpi comm(MPI_COMM_WORLD);
  const Mesh mesh = adaptivity::sheet(0.4, 32);
  const BidomainOptions options{.stimuli = {{.radius = 0.1}}, .subdomains = 25, .threads = 1, .max_dt = 1};
  AdaptiveBidomain alone(mesh, RogersMcCulloch{}, options);
  AdaptiveBidomain spread(mesh, RogersMcCulloch{}, options, comm);
  adaptivity::run_to(alone, 40);
  adaptivity::run_to(spread, 40);
  const std::vector<double> times = spread.gather(spread.activation_times());
  const std::vector<double> u_e = spread.gather(spread.extracellular_potential());
  CHECK(spread.counts().steps < 600);
  if (comm.rank() > 0) return;
  CHECK(runs::distance(times, alone.gather(alone.activation_times())) < 0.005);
  CHECK(runs::distance(u_e, alone.gather(alone.extracellular_potential())) < 0.01);
}
#endif
