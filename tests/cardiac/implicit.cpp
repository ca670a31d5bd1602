// The implicit scheme, the monodomain model, regions and maps.

#include "tables/barnafi/methods.hpp"

#include <catch2/catch.hpp>

#include <septum/cardiac/rogers_mcculloch.hpp>

#include "cardiac/runs.hpp"

using namespace septum;
using Catch::Contains;
using runs::run_until;
namespace barnafi = tables::barnafi;

namespace {

Mesh cable(double length, int cells) {
  return slab({.size = {length, 1, 1}, .cells = {cells, 1, 1}, .kind = ElementKind::line, .fibres = {}});
}

/// Calls check(step, u) at the start of the step that ends at 0.75 ms, when sodium channels are open.
template <class Check>
void in_the_upstroke(barnafi::Ventricle& ventricle, const Check& check) {
  ventricle.step().offer_preconditioner();
  NonlinearSolver solver(ventricle.step(), barnafi::preonly(5).options);
  int steps = 0;
  ventricle.run_with(15, [&](Eigen::VectorXd& u) {
    if (++steps == 15) check(ventricle.step(), u);
    return solver.solve(u);
  });
  REQUIRE(steps == 15);
}

/// The function Psi that a step minimizes. The current is integrated from the old v by Gauss's rule.
double potential(barnafi::Ventricle& ventricle, const Eigen::VectorXd& u) {
  auto& step = ventricle.step();
  Eigen::VectorXd au(u.size());
  step.linear_part().apply(detail::const_view(u), detail::view(au));
  const Eigen::ArrayXd& old = ventricle.cells().potential();
  const Eigen::ArrayXd v = step.transmembrane(detail::const_view(u));
  Eigen::ArrayXd current(v.size());
  Eigen::ArrayXd theta = Eigen::ArrayXd::Zero(v.size());
  constexpr int pieces = 8;
  for (int piece = 0; piece < pieces; ++piece) {
    for (const int point : {-1, 0, 1}) {
      ventricle.cells().current(old + (piece + 0.5 + point * std::sqrt(0.15)) / pieces * (v - old), current);
      theta += (point == 0 ? 8.0 : 5.0) / (18 * pieces) * (v - old) * current;
    }
  }
  return au.dot(u) / 2 + (step.weights() * (theta - ventricle.stimulated() * v / barnafi::dt)).sum();
}

Eigen::VectorXd noise_vector(Eigen::Index size, int seed) {
  return Eigen::VectorXd::NullaryExpr(size, [seed](Eigen::Index i) { return detail::noise(7 * i + seed); });
}

}  // namespace

TEST_CASE("the gradient and the Hessian are the potential's finite differences") {
  barnafi::Ventricle ventricle(6, true, 1);
  in_the_upstroke(ventricle, [&](auto& step, const Eigen::VectorXd& start) {
    const Eigen::VectorXd u = start + 3 * noise_vector(start.size(), 0);
    const auto psi = [&](const Eigen::VectorXd& x) { return potential(ventricle, x); };
    Eigen::VectorXd gradient(u.size());
    Eigen::VectorXd hd(u.size());
    step.residual(detail::const_view(u), detail::view(gradient));
    for (const int seed : {1, 2, 3}) {
      const Eigen::VectorXd d = 0.01 * noise_vector(u.size(), seed);
      const Eigen::VectorXd e = d + 0.01 * noise_vector(u.size(), seed + 3);
      CHECK((psi(u + d) - psi(u - d)) / 2 == Approx(gradient.dot(d)).epsilon(1e-5));
      step.jacobian(detail::const_view(u)).apply(detail::const_view(d), detail::view(hd));
      const double mixed = (psi(u + d + e) - psi(u + d - e) - psi(u - d + e) + psi(u - d - e)) / 4;
      CHECK(mixed == Approx(e.dot(hd)).epsilon(1e-5));
      // The test can tell: without the ionic term the Hessian is further off than that.
      step.linear_part().apply(detail::const_view(d), detail::view(hd));
      CHECK(mixed != Approx(e.dot(hd)).epsilon(1e-3));
    }
  });
}

TEST_CASE("all solvers reach the same step, which minimizes the potential") {
  barnafi::Ventricle ventricle(8, false, 1);
  in_the_upstroke(ventricle, [&](auto& step, const Eigen::VectorXd& start) {
    const auto solve = [&](NonlinearOptions options) {
      options.rtol = 1e-10;
      Eigen::VectorXd u = start;
      CHECK(NonlinearSolver(step, options).solve(u).converged);
      return u;
    };
    const Eigen::VectorXd expected = solve(barnafi::rebuilding_newton().options);
    for (const auto& [method, published] : barnafi::table_2()) {
      CAPTURE(method.name);
      CHECK((solve(method.options) - expected).cwiseAbs().maxCoeff() < 1e-4);
    }
    for (const int seed : {1, 2, 3}) {
      const Eigen::VectorXd near = expected + 0.01 * noise_vector(start.size(), seed);
      CHECK(potential(ventricle, near) > potential(ventricle, expected));
    }
  });
}

TEST_CASE("BDDC for the Hessian of one subdomain is its inverse") {
  barnafi::Ventricle ventricle(5, false, 1);
  REQUIRE(ventricle.summary().subdomains == 1);
  const barnafi::Run kept = ventricle.run(20, barnafi::newton().options);
  const barnafi::Run rebuilt = ventricle.run(20, barnafi::rebuilding_newton().options);
  CHECK(rebuilt.linear_iterations < rebuilt.iterations + 0.2);
  CHECK(kept.linear_iterations > kept.iterations + 0.5);
}

TEST_CASE("implicit steps give the exact front speed, with one potential or two") {
  // As in the IMEX test: without recovery the speed is sqrt(2 k D) (1/2 - a), with D = 1.2e-3 in series.
  const double exact = std::sqrt(2 * 1.5 / 0.13 * 1.2e-3) * (0.5 - 0.13);
  const RogersMcCulloch membrane{.eta1 = 0};
  // Lumping slows the front, which cancels a little of the error of the time step.
  const auto [lumped, bound] = GENERATE(table<bool, double>({{true, 0.005}, {false, 0.006}}));
  const auto error = [&, lumped = lumped]<template <class> class Model>(int cells, double dt) {
    Model<Serial> heart(cable(1, cells), membrane,
                        {.dt = dt,
                         .stimuli = {{.radius = 0.14}},
                         .subdomains = 3,
                         .threads = 1,
                         .scheme = Scheme::implicit,
                         .lumped_mass = lumped});
    run_until(heart, 12);
    CHECK(heart.counts().preconditioners == 1);
    return 0.25 / (heart.activation_times()[3 * cells / 4] - heart.activation_times()[cells / 2]) / exact - 1;
  };
  const double coarse = error.operator()<Monodomain>(128, 0.02);
  const double fine = error.operator()<Monodomain>(256, 0.005);
  CHECK(coarse / fine == Approx(4).margin(0.5));
  CHECK(std::abs(fine) < bound);
  CHECK(error.operator()<Bidomain>(128, 0.02) == Approx(coarse).margin(1e-4));
}

TEST_CASE("with equal anisotropy the bidomain model is the monodomain one") {
  const Mesh mesh = slab({.size = {0.2, 0.2, 0.05}, .cells = {10, 10, 4}});
  const BidomainOptions options{.tissue = {{3, 1, 0.5}, {6, 2, 1}},
                                .stimuli = {{.radius = 0.08}},
                                .subdomains = 4,
                                .threads = 1,
                                .scheme = GENERATE(Scheme::imex, Scheme::implicit),
                                .always_bddc = GENERATE(false, true)};
  Bidomain two(mesh, TenTusscher(), options);
  Monodomain one(mesh, TenTusscher(), options);
  run_until(two, 3);
  run_until(one, 3);
  CHECK(one.summary().method == (options.always_bddc ? "BDDC" : "Jacobi"));
  CHECK(one.activated_fraction() > 0.1);
  CHECK((two.transmembrane_potential() - one.transmembrane_potential()).abs().maxCoeff() < 0.1);
  CHECK_THROWS_WITH(one.extracellular_potential(), Contains("monodomain"));
}

TEST_CASE("the convexity bound is that of the cubic") {
  // min I' = g (1 - (threshold + peak)^2 / (3 threshold peak)), without recovery.
  Monodomain heart(cable(0.5, 100), RogersMcCulloch{.eta1 = 0},
                   {.stimuli = {{.radius = 0.1}}, .scheme = Scheme::implicit});
  CHECK(std::isinf(heart.convexity_bound()));
  run_until(heart, 5);
  CHECK(heart.convexity_bound() == Approx(1 / (1.5 * (113.0 * 113 / 3900 - 1))).epsilon(1e-3));
}

TEST_CASE("the implicit scheme takes steps at which IMEX blows up") {
  const auto lasts = [](Scheme scheme) {
    Bidomain heart(cable(0.5, 50), RogersMcCulloch(),
                   {.dt = 0.28, .stimuli = {{.radius = 0.1}}, .scheme = scheme});
    while (heart.time() < 30 && heart.step().converged && heart.transmembrane_potential().maxCoeff() < 110) {
    }
    return heart.time() >= 30;
  };
  CHECK(lasts(Scheme::implicit));
  CHECK_FALSE(lasts(Scheme::imex));
}

TEST_CASE("regions have their own conductivities and membranes") {
  // A front's speed goes with the root of the conductivities, and with that of the membrane's g.
  Mesh mesh = cable(3, 600);
  for (GlobalIndex e = 200; e < 400; ++e) mesh.set_material(e, {.region = 5, .fibre = Point::UnitX()});
  const RogersMcCulloch membrane{.eta1 = 0};
  const std::vector<Region> regions{
      {.shape = Box{{1, -1, -1}, {3, 1, 1}}, .membrane = RogersMcCulloch{.g = 1.5 / 4, .eta1 = 0}},
      {.tag = 5,
       .intracellular = Conductivity{12, 1, 1},
       .extracellular = Conductivity{8, 1, 1},
       .membrane = membrane}};
  Bidomain heart(mesh, membrane,
                 {.dt = 0.01, .stimuli = {{.radius = 0.1}}, .threads = 1, .regions = regions});
  run_until(heart, 50);
  const auto speed = [&](int node) {
    return 1 / (heart.activation_times()[node + 20] - heart.activation_times()[node]);
  };
  CHECK(speed(300) / speed(100) == Approx(2).epsilon(0.01));
  CHECK(speed(510) / speed(100) == Approx(0.5).epsilon(0.02));

  CHECK_THROWS_WITH(Bidomain(mesh, membrane, {.regions = {{.tag = 6}}}),
                    Contains("region 0 holds no element"));
  CHECK_THROWS_WITH(Bidomain(mesh, membrane, {.regions = {{.intracellular = Conductivity{-1, 1, 1}}}}),
                    Contains("conductivity is -1"));
  CHECK_THROWS_WITH(Bidomain(mesh, membrane, {.stimuli = {{.shape = Ball{{9, 9, 9}, 1}}}}),
                    Contains("reaches no node"));
}

TEST_CASE("a user's membrane, and the maps of a known beat") {
  // Once stimulated, v decays like exp(-t / 10), and so falls to a tenth in 10 ln 10 ms.
  struct Leak {
    static double resting_potential() { return -80; }
    static Eigen::ArrayXd resting_states() { return {}; }
    static double activation_threshold() { return -30; }
    static void advance(const ConstNodeValues& /*v*/, const NodeStates& /*states*/, double /*dt*/) {}
    static void current(const ConstNodeValues& v, const ConstNodeStates& /*states*/, NodeValues result) {
      result = (v + 80) / 10;
    }
  };
  const Stimulus all{.radius = 10, .start = 2, .duration = 1, .current = 100};
  Monodomain heart(cable(1, 3), Leak(),
                   {.dt = 0.005,
                    .stimuli = {all},
                    .solver = {.krylov = {.rtol = 1e-8}},
                    .scheme = GENERATE(Scheme::imex, Scheme::implicit)});
  run_until(heart, 20);
  CHECK(heart.activation_times()[1] == Approx(2 - 10 * std::log(0.95)).margin(0.005));
  CHECK(heart.repolarization_times()[1] == -1);
  run_until(heart, 30);
  CHECK(heart.repolarization_times()[1] == Approx(3 + 10 * std::log(10)).margin(0.02));
}

TEST_CASE("an implicit run with regions does not depend on subdomains, threads or ranks", "[ranks]") {
  const auto outcome = [](int subdomains, int threads, const auto& comm) {
    Bidomain heart(barnafi::wall(12), TenTusscher(),
                   {.stimuli = {barnafi::stimulus()},
                    .subdomains = subdomains,
                    .threads = threads,
                    .regions = {barnafi::ischemia()},
                    .scheme = Scheme::implicit,
                    .implicit = {.nonlinear = {.rtol = 1e-9}, .tolerance = 1e-7}},
                   comm);
    run_until(heart, 0.2);
    return heart.gather(heart.transmembrane_potential());
  };
  const std::vector<double> expected = outcome(1, 1, Serial());
  std::vector<double> found = outcome(2, 2, Serial());
#if SEPTUM_WITH_MPI
  if (runs::is_under_mpi()) found = outcome(GENERATE(2, 7), 1, Mpi(MPI_COMM_WORLD));
#endif
  if (!found.empty()) CHECK(runs::distance(found, expected) < 1e-5);
  CHECK(std::ranges::max(expected) > -70);
}
