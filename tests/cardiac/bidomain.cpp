#include "support/library.hpp"

#include <catch2/catch.hpp>

#include <septum/cardiac/bidomain.hpp>
#include <septum/cardiac/rogers_mcculloch.hpp>

#include "cardiac/runs.hpp"
#include "fem/manufactured.hpp"

using namespace septum;
using namespace manufactured;
using Catch::Contains;
using runs::distance;
using runs::run_until;
using enum ElementKind;

namespace {

/// The L2 error of one bidomain solve whose exact solution is (u_i, u_e) = (2, -1) times the bump.
double manufactured_error(ElementKind kind, int n) {
  constexpr double dt = 50;  // so that on a centimetre neither mass nor stiffness is negligible
  const Mesh mesh = bent_cube(kind, n);
  const Bump u{detail::topology(kind).dimension};
  const Eigen::Matrix3d frame = Eigen::AngleAxisd(std::numbers::pi / 6, Point::UnitZ()).matrix();
  const Eigen::Matrix3d inside = frame * Point(3e-3, 3.1525e-4, 3.1525e-5).asDiagonal() * frame.transpose();
  const Eigen::Matrix3d outside = frame * Point(2e-3, 1.3514e-3, 6.757e-4).asDiagonal() * frame.transpose();
  const Eigen::SparseMatrix<double> mass = mass_matrix(mesh);
  const Eigen::VectorXd bump = interpolate(mesh, [&](const Point& x) { return u.value(x); });
  const auto load = [&](double sign, const Eigen::Matrix3d& tensor) -> Eigen::VectorXd {
    return mass *
           (sign * 3 / dt * bump - interpolate(mesh, [&](const Point& x) { return u.diffusion(x, tensor); }));
  };
  Eigen::VectorXd b(2 * mesh.node_count());
  b.reshaped(2, mesh.node_count()) << load(1, 2 * inside).transpose(), load(-1, -outside).transpose();
  // Interpolation leaves the load out of the range by O(h^2).
  b.array() -= b.mean();

  const SubassembledOperator matrix(
      decompose_elements(mesh.connectivity(), BidomainElements(mesh, dt), {.block_size = 2}),
      {.block_size = 2});
  Eigen::VectorXd x = Eigen::VectorXd::Zero(b.size());
  REQUIRE(Solver(matrix).solve(b, x).converged);
  Eigen::MatrixXd error = x.reshaped(2, mesh.node_count()).transpose() - bump * Eigen::RowVector2d(2, -1);
  error.array() -= (mass * error).sum() / 2;
  return std::sqrt(error.cwiseProduct(mass * error).sum());
}

/// A plane wave without recovery along one principal direction. The bidomain equations then reduce to the
/// cubic bistable equation, with the two conductivities in series.
struct PlaneWave {
  int axis = 0;

  [[nodiscard]] double diffusivity() const {
    const double inside = Point(3e-3, 3.1525e-4, 3.1525e-5)[axis];
    const double outside = Point(2e-3, 1.3514e-3, 6.757e-4)[axis];
    return inside * outside / (inside + outside);
  }

  /// sqrt(2 k D) (1/2 - a), for u_t = D u_xx - k u (u - a) (u - 1).
  [[nodiscard]] double exact_speed() const {
    return std::sqrt(2 * 1.5 / 0.13 * diffusivity()) * (0.5 - 0.13);
  }

  /// On a cable with `resolution` elements to a front's width; 0 if the wave does not get through.
  [[nodiscard]] double speed(double resolution, double dt) const {
    const RogersMcCulloch membrane{.eta1 = 0};
    const double h = membrane.front_width(diffusivity()) / resolution;
    const int quarter = static_cast<int>(std::max(4.0, 4 * resolution));
    const double length = 4 * quarter * h;
    Mesh cable = slab({.size = {length, 1, 1}, .cells = {4 * quarter, 1, 1}, .kind = line});
    for (GlobalIndex e = 0; e < cable.element_count(); ++e) {
      cable.set_material(e, {.fibre = Point::Unit((3 - axis) % 3), .sheet = Point::Unit((4 - axis) % 3)});
    }
    Bidomain heart(cable, membrane,
                   {.dt = dt, .stimuli = {{.radius = 0.55 * quarter * h}}, .solver = {}, .threads = 1});
    const Eigen::ArrayXd& arrival = heart.activation_times();
    while (arrival[3 * quarter] < 0 && heart.time() < 3 * length / exact_speed())
      run_until(heart, heart.time() + 0.5);
    return arrival[3 * quarter] < 0 ? 0 : quarter * h / (arrival[3 * quarter] - arrival[2 * quarter]);
  }
};

/// The classical Runge-Kutta step of one cell, for (v, w).
Eigen::Vector2d runge_kutta(const Eigen::Vector2d& y, double stimulus, double dt) {
  const auto f = [&](const Eigen::Vector2d& s) {
    return Eigen::Vector2d(stimulus - 1.5 / 1300 * s[0] * (s[0] - 13) * (s[0] - 100) - 4.4 * s[0] * s[1],
                           0.012 * (s[0] / 100 - s[1]));
  };
  const Eigen::Vector2d a = f(y);
  const Eigen::Vector2d b = f(y + dt / 2 * a);
  const Eigen::Vector2d c = f(y + dt / 2 * b);
  return y + dt / 6 * (a + 2 * b + 2 * c + f(y + dt * c));
}

/// Two bent slabs side by side, of different elements, with an unused node between them.
Mesh two_pieces() {
  Mesh mesh(0.1);
  for (const ElementKind kind : {hexahedron, tetrahedron}) {
    const Mesh piece = bent_cube(kind, 6);
    const GlobalIndex first = mesh.node_count();
    for (const Point& x : piece.points()) mesh.add_node({x[0], x[1] + (first > 0 ? 1.2 : 0), 0.3 * x[2]});
    for (GlobalIndex e = 0; e < piece.element_count(); ++e) {
      std::vector<GlobalIndex> nodes(piece.nodes(e).begin(), piece.nodes(e).end());
      for (GlobalIndex& node : nodes) node += first;
      mesh.add_element(kind, nodes, piece.material(e));
    }
    if (first == 0) mesh.add_node({0, 1.1, 0});
  }
  return mesh;
}

const Stimulus between_pieces{.centre = {0, 1.05, 0}, .radius = 0.5};

/// Activation times, v and u_e at 3 ms, and the activated fraction.
template <Communicator Comm = Serial>
std::array<std::vector<double>, 4> outcome(int subdomains, int threads, const Comm& comm = {}) {
  Bidomain heart(two_pieces(), RogersMcCulloch{},
                 {.stimuli = {between_pieces},
                  .solver = {.krylov = {.rtol = 1e-10}},
                  .subdomains = subdomains,
                  .threads = threads},
                 comm);
  run_until(heart, 3);
  return {heart.gather(heart.activation_times(), -1), heart.gather(heart.transmembrane_potential()),
          heart.gather(heart.extracellular_potential()), std::vector{heart.activated_fraction()}};
}

}  // namespace

TEST_CASE("a bidomain solve converges to a manufactured solution as h^2", "[figures]") {
  const auto [kind, n] = GENERATE(
      table<ElementKind, int>({{triangle, 32}, {quadrilateral, 32}, {tetrahedron, 12}, {hexahedron, 12}}));
  const double order = std::log2(manufactured_error(kind, n) / manufactured_error(kind, 2 * n));
  CAPTURE(detail::topology(kind).name);
  CHECK(order == Approx(2).margin(0.15));
}

TEST_CASE("without sheets conduction is axisymmetric, and without fibres isotropic") {
  const Conductivity sigma{5, 3, 1};
  CHECK(sigma.tensor({.fibre = Point::UnitY(), .sheet = Point::UnitZ()}).diagonal() == Point(1, 5, 3));
  CHECK(sigma.tensor({.fibre = Point::UnitY()}).diagonal() == Point(3, 5, 3));
  CHECK(sigma.tensor({}).diagonal() == Point(3, 3, 3));
}

TEST_CASE("the front speed converges to the exact one, as h^2 + dt", "[figures]") {
  const PlaneWave wave{GENERATE(0, 1, 2)};
  const Point speeds(wave.speed(4, 0.0125), wave.speed(8, 0.0125 / 4), wave.speed(16, 0.0125 / 16));
  const Point errors = speeds / wave.exact_speed() - Point::Ones();
  CAPTURE(wave.axis, wave.exact_speed(), speeds.transpose(), errors.transpose());
  CHECK(errors[0] / errors[1] == Approx(4).margin(1));
  CHECK(errors[1] / errors[2] == Approx(4).margin(0.5));
  CHECK(std::abs(errors[2]) < 1e-3);
}

TEST_CASE("a wave crosses elements of two front widths, and stalls in those of 3.5") {
  const PlaneWave wave{GENERATE(0, 1)};
  CHECK(wave.speed(1 / 2.0, 0.05) > 0.7 * wave.exact_speed());
  CHECK(wave.speed(1 / 3.5, 0.05) == 0);
}

TEST_CASE("uniformly stimulated tissue follows a single cell, at first order in dt", "[figures]") {
  // The error in the activation time, and the largest in v over the plateau and the return to rest.
  const auto errors = [](double dt) {
    const Stimulus all{.radius = 10, .start = 0.51, .duration = 1, .current = 30};
    Bidomain heart(slab({.kind = line}), RogersMcCulloch{}, {.dt = dt, .stimuli = {all}, .threads = 1});
    Eigen::Vector2d cell = Eigen::Vector2d::Zero();
    Eigen::Vector2d error = Eigen::Vector2d::Zero();
    double activation = -1;
    for (int ms = 1; ms <= 150; ++ms) {
      for (int tick = 10'000 * (ms - 1); tick < 10'000 * ms; ++tick) {
        cell = runge_kutta(cell, tick >= 5100 && tick < 15'100 ? 30 : 0, 1e-4);
        if (activation < 0 && cell[0] >= 50) activation = 1e-4 * (tick + 0.5);
      }
      run_until(heart, ms);
      if (ms > 2) error[1] = std::max(error[1], std::abs(heart.transmembrane_potential()[0] - cell[0]));
    }
    REQUIRE(cell[0] < 1e-3);
    error[0] = std::abs(heart.activation_times()[1] - activation);
    return error;
  };
  const Eigen::Vector2d coarse = errors(0.04);
  const Eigen::Vector2d fine = errors(0.01);
  CAPTURE(coarse.transpose(), fine.transpose());
  CHECK(coarse[0] / fine[0] == Approx(4).margin(1));
  CHECK(coarse[1] / fine[1] == Approx(4).margin(1));
  CHECK(fine[0] < 0.02);
  CHECK(fine[1] < 1);
}

TEST_CASE("an activation time is interpolated within its step") {
  // Without an ionic current v rises at 40 mV/ms from 0.1 ms on, and passes 50 mV at 1.35 ms.
  const Stimulus ramp{.radius = 10, .start = 0.1, .duration = 5, .current = 40};
  Bidomain heart(slab(), RogersMcCulloch{.g = 0, .eta1 = 0}, {.dt = 0.5, .stimuli = {ramp}});
  run_until(heart, 2);
  CHECK(heart.activation_times()[3] == Approx(1.35));
}

TEST_CASE("a beat ends at rest, without an underflow") {
  Bidomain heart(slab({.size = {0.2, 1, 1}, .cells = {20, 1, 1}, .kind = line}), RogersMcCulloch{},
                 {.dt = 0.1, .stimuli = {{.radius = 0.05}}, .subdomains = 2, .threads = 1});
  run_until(heart, 800);
  CHECK(heart.activated_fraction() == 1);
  CHECK(heart.transmembrane_potential().abs().maxCoeff() < 1e-6);
}

TEST_CASE("u_e has a zero integral over each piece, and an unused node stays out") {
  const Mesh mesh = two_pieces();
  const auto [times, v, u_e, fraction] = outcome(6, 1);
  const Eigen::VectorXd integrals = mass_matrix(mesh) * detail::as_eigen(std::span(u_e));
  for (const Eigen::VectorXd piece : {integrals.head(343), integrals.tail(343)}) {
    CHECK(piece.cwiseAbs().sum() > 1e-4);
    CHECK(std::abs(piece.sum()) < 1e-12 * piece.cwiseAbs().sum());
  }
  CHECK(times[343] == -1);
  CHECK(fraction[0] ==
        Approx(static_cast<double>(std::ranges::count_if(times, [](double t) { return t > 0; })) / 686));
  CHECK(fraction[0] < 1);
}

TEST_CASE("on a cable u_e is a fixed share of v") {
  // No current leaves, so sigma_i u_i' + sigma_e u_e' = 0, and u_e + 3 / (3 + 2) v is constant.
  Bidomain heart(slab({.size = {0.5, 1, 1}, .cells = {50, 1, 1}, .kind = line, .fibres = {}}),
                 RogersMcCulloch{}, {.stimuli = {{.radius = 0.05}}, .subdomains = 3, .threads = 1});
  run_until(heart, 4);
  const Eigen::ArrayXd& v = heart.transmembrane_potential();
  const Eigen::ArrayXd constant = heart.extracellular_potential() + 0.6 * v;
  CHECK(v.maxCoeff() - v.minCoeff() > 90);
  CHECK(constant.maxCoeff() - constant.minCoeff() < 0.01);
}

TEST_CASE("the result does not depend on subdomains, threads or ranks", "[ranks]") {
  const auto expected = outcome(1, 1);
  // Two subdomains leave one of three ranks empty.
  const int subdomains = GENERATE(2, 7);
  auto found = outcome(subdomains, 2);
#if SEPTUM_WITH_MPI
  if (runs::is_under_mpi()) found = outcome(subdomains, 1, Mpi(MPI_COMM_WORLD));
#endif
  CHECK(found[3] == expected[3]);
  for (int field = 0; field < 3 && !found[0].empty(); ++field)
    CHECK(distance(found[field], expected[field]) < 1e-5);
}

#if SEPTUM_WITH_MPI
TEST_CASE("ranks that disagree on the run are refused", "[ranks]") {
  if (!runs::is_under_mpi()) return;
  const Mpi comm(MPI_COMM_WORLD);
  auto options = GENERATE(BidomainOptions{.dt = 0.01}, BidomainOptions{.stimuli = {between_pieces}},
                          BidomainOptions{.subdomains = 5}, BidomainOptions{.scheme = Scheme::implicit});
  if (comm.rank() > 0) options = {};
  if (comm.size() > 1)
    CHECK_THROWS_WITH(Bidomain(two_pieces(), RogersMcCulloch{}, options, comm), Catch::Contains("the ranks"));
}
#endif

TEST_CASE("a step that fails stops the run with its cause") {
  const auto [options, status] = GENERATE(table<BidomainOptions, Status>({
      {{.dt = 1, .stimuli = {between_pieces}}, Status::not_finite},
      {{.stimuli = {between_pieces}, .solver = {.krylov = {.max_iterations = 1}}, .subdomains = 8},
       Status::max_iterations},
  }));
  Bidomain heart(two_pieces(), RogersMcCulloch{}, options);
  Report report;
  for (int step = 0; step < 100; ++step) report = heart.step();
  CHECK(!report.converged);
  CHECK(report.status == status);
  CHECK(heart.counts().steps < 20);
  CHECK(heart.transmembrane_potential().allFinite());
}

TEST_CASE("bad options are refused") {
  const auto start = [](const BidomainOptions& options) {
    return Bidomain(slab(), RogersMcCulloch{}, options).time();
  };
  CHECK_THROWS_WITH(start({.dt = 0}), Contains("time step"));
  CHECK_THROWS_WITH(start({.tissue = {.extracellular = {1, -1, 1}}}), Contains("conductivity is -1"));
  CHECK_THROWS_WITH(start({.stimuli = {{.centre = {0.5, 0.5, 0.5}, .radius = 0.1}}}),
                    Contains("reaches no node"));
  CHECK_THROWS_WITH(start({.stimuli = {{.radius = 1, .current = std::nan("")}}}), Contains("finite"));
  CHECK_THROWS_WITH(Bidomain(Mesh(), RogersMcCulloch{}), Contains("no elements"));
}
