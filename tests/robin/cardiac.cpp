#include <catch2/catch.hpp>

#include <Eigen/Eigenvalues>

#include <septum/cardiac/bidomain.hpp>
#include <septum/cardiac/luo_rudy.hpp>
#include <septum/cardiac/schwarz_bidomain.hpp>

#include "support/library.hpp"
#include "support/ranks.hpp"
#include "tables/gerardo_giorda_perego/circle.hpp"
#include "tables/gerardo_giorda_perego/two_subdomains.hpp"

namespace {

using Catch::Contains;
using Eigen::ArrayXd;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using septum::LuoRudy;
using Condition = septum::InterfaceCondition;
using std::numbers::pi;
namespace ggp = tables::ggp;

/// Ascending.
std::vector<double> eigenvalue_sizes(const MatrixXd& a) {
  const VectorXd sizes = Eigen::EigenSolver<MatrixXd>(a, false).eigenvalues().cwiseAbs();
  std::vector<double> sorted(sizes.begin(), sizes.end());
  std::ranges::sort(sorted);
  return sorted;
}

/// Of one sweep, without the constant u_e, which stays as it is.
template <class Method>
double spectral_radius(Method method, const ggp::Cut& cut) {
  const auto n = std::ssize(cut.indices);
  MatrixXd sweep(n, n);
  for (int j = 0; j < n; ++j) sweep.col(j) = method.sweep(VectorXd::Unit(n, j));
  const std::vector<double> sizes = eigenvalue_sizes(sweep);
  CHECK(sizes.back() == Approx(1).epsilon(1e-8));
  return sizes[n - 2];
}

}  // namespace

TEST_CASE("eta holds the eigenvalues of A(k)") {
  const double sil = 3e-3;
  const double sit = 3.1525e-4;
  const double sel = 2e-3;
  const double set = 1.3514e-3;
  const double dt = GENERATE(0.05, 1.0);
  const double k = GENERATE(0.0, 1.0, 30.0, 1000.0);
  const double c = 1 / dt;
  const MatrixXd a{{c * (1 / sil + 1 / sel) + sit / sil * k * k, (sit / sil - set / sel) * k * k},
                   {-c / sel, set / sel * k * k}};
  const auto eta = septum::BidomainFourier(dt).eta(k);
  CHECK(eta.slow == Approx(eigenvalue_sizes(a)[0]).epsilon(1e-9).margin(1e-10));
  CHECK(eta.fast == Approx(eigenvalue_sizes(a)[1]).epsilon(1e-12));
}

TEST_CASE("The min-max coefficient is the one that a search finds") {
  const septum::BidomainFourier fourier(0.05);
  const auto worst = [&](double alpha) {
    double result = 0;
    for (int i = 0; i <= 100; ++i) {
      const auto [fast, slow] = fourier.reduction(pi * std::pow(96, i / 100.0), {alpha, alpha});
      result = std::max({result, fast, slow});
    }
    return result;
  };
  double best = 1;
  for (int i = 0; i < 7000; ++i) {
    if (const double alpha = std::exp(-i / 1000.0); worst(alpha) < worst(best)) best = alpha;
  }
  CHECK(fourier.min_max_alpha(pi, 96 * pi) == Approx(best).epsilon(2e-3));
  CHECK_THROWS_WITH(fourier.min_max_alpha(0, 1), Contains("positive"));
  CHECK_THROWS_WITH(fourier.alphas(Condition::t1, 0), Contains("mesh size"));
}

TEST_CASE("The coefficients and spectral radii are those of an independent computation") {
  const septum::BidomainFourier fourier(ggp::dt, ggp::tissue);
  const double h = 1.0 / 48;
  CHECK(fourier.alphas(Condition::t1, h).first == Approx(0.387298));
  CHECK(fourier.alphas(Condition::t1, h).second == Approx(0.00544099));
  CHECK(fourier.alphas(Condition::t6, h).first == Approx(0.12551));
  CHECK(fourier.alphas(Condition::t6, h).second == Approx(0.22592));

  constexpr std::array touching{0.948, 0.984, 0.848, 0.913, 0.621, 0.897, 0.930, 0.824, 0.708, 0.880};
  constexpr std::array overlapping{0.883, 0.341, 0.790, 0.850, 0.400, 0.835, 0.866, 0.313, 0.367, 0.819};
  const septum::Mesh mesh = ggp::rectangle(48);
  const ggp::Cut left(mesh, ggp::split_at(mesh, 1));
  const ggp::Cut right(mesh, ggp::split_at(mesh, 1 + h));
  const double classical = spectral_radius(ggp::Overlapping(left, right, std::nullopt), right);
  CHECK(classical == Approx(0.931).margin(1e-3));
  CHECK(classical == Approx(fourier.classical_reduction(pi, h).slow).margin(5e-3));
  for (int c = 0; c < 10; ++c) {
    CAPTURE(c);
    const septum::RobinPair alpha = fourier.alphas(Condition(c), h);
    CHECK(spectral_radius(ggp::Touching(left, alpha, 1), left) == Approx(touching[c]).margin(1e-3));
    CHECK(spectral_radius(ggp::Overlapping(left, right, alpha), right) ==
          Approx(overlapping[c]).margin(1e-3));
  }
  // The lowest frequency is the slowest for O1. The mesh moves the factor a little from that of the
  // half-spaces.
  const septum::RobinPair o1 = fourier.alphas(Condition::o1, h);
  CHECK(fourier.reduction(pi, o1).slow == Approx(touching[0]).margin(5e-3));
  CHECK(fourier.reduction(pi, o1, h).slow == Approx(overlapping[0]).margin(1e-2));
}

TEST_CASE("The interface mass adds up to the interface's measure") {
  const auto kind = GENERATE(septum::ElementKind::tetrahedron, septum::ElementKind::hexahedron);
  const septum::Mesh box = septum::slab({.size = {2, 3, 5}, .cells = {2, 3, 2}, .kind = kind, .unit = 0.1});
  std::vector<int> parts = septum::box_partition(box, {2, 1, 1});
  for (int& part : parts) part = 3 + 4 * part;
  std::vector<septum::GlobalIndex> plane(12);
  std::iota(plane.begin(), plane.end(), 12);
  const septum::InterfaceMass mass(box, parts);
  CHECK(mass(1, 0, plane).sum() == Approx(0.15));
  CHECK_THROWS_WITH(mass(1, 0, std::span(plane).first(5)), Contains("another mesh"));

  const septum::Mesh disc = ggp::disc(0.05);
  CHECK(ggp::Cut(disc, ggp::split_disc(disc)).mass.sum() == Approx(pi).epsilon(1e-3));
  double area = 0;
  for (int e = 0; e < disc.element_count(); ++e) area += disc.element(e).measure();
  CHECK(area == Approx(pi).epsilon(1e-3));
}

TEST_CASE("A beat by Schwarz iterations tends to the one-domain beat", "[ranks]") {
  const septum::Mesh mesh =
      septum::slab({.size = {0.3, 0.3, 1}, .cells = {20, 20, 1}, .kind = septum::ElementKind::triangle});
  const std::vector<septum::Stimulus> stimuli{{.centre = {0.1, 0.1, 0}, .radius = 0.07}};
  const auto run = [](auto& heart) {
    while (heart.time() < 3.99) REQUIRE(heart.step().converged);
    return std::array{heart.transmembrane_potential(), heart.extracellular_potential()};
  };
  septum::Bidomain whole(mesh, LuoRudy{},
                         {.stimuli = stimuli, .solver = {.krylov = {.rtol = 1e-11}}, .threads = 1});
  const auto expected = run(whole);
  REQUIRE(whole.activated_fraction() > 0.3);

  on_all_ranks([&](const auto& comm) {
    const auto error = [&](std::array<int, 3> boxes, septum::InterfaceIteration mode, int iterations) {
      septum::SchwarzBidomain heart(
          mesh, septum::box_partition(mesh, boxes), LuoRudy{},
          {.stimuli = stimuli, .iterations = iterations, .iteration = mode, .threads = 1}, comm);
      const auto found = run(heart);
      double largest = 0;
      for (int field = 0; field < 2; ++field) {
        const ArrayXd difference = found[field] - expected[field](heart.owned_nodes());
        if (difference.size() > 0) largest = std::max(largest, difference.abs().maxCoeff());
      }
      return septum::detail::global_max_magnitude(comm, largest);
    };
    using enum septum::InterfaceIteration;
    // In mV.
    CHECK(error({2, 1, 1}, sequential, 40) < 1e-4);
    CHECK(error({2, 1, 1}, sequential, 4) < error({2, 1, 1}, sequential, 2));
    CHECK(error({2, 1, 1}, sequential, 2) < 5);
    CHECK(error({2, 2, 1}, gmres, 60) < 1e-4);
    CHECK(error({3, 3, 1}, sequential, 4) < 5);
    CHECK(error({3, 3, 1}, parallel, 8) < 5);
    const std::vector<int> parts = septum::box_partition(mesh, {2, 1, 1});
    CHECK_THROWS_WITH(septum::SchwarzBidomain(mesh, parts, LuoRudy{}, {.iterations = 0}, comm),
                      Contains("at least 1"));
    const septum::Stimulus left{.shape = [](const septum::Point& p) { return p.x() < 0.6 && p.y() < 0.6; }};
    septum::SchwarzBidomain tight(mesh, parts, LuoRudy{},
                                  {.stimuli = {left}, .iterations = 1, .tolerance = 1e-7}, comm);
    septum::SchwarzBidomain hopeless(mesh, parts, LuoRudy{}, {.stimuli = {left}, .tolerance = 1e-30}, comm);
    CHECK(tight.step().relative_residual <= 1e-7);
    CHECK(hopeless.step().status == septum::Status::max_iterations);
    CHECK(hopeless.time() == 0);
    CHECK_THROWS_WITH(septum::SchwarzBidomain(mesh, parts, LuoRudy{}, {.alpha = {{-1, 1}}}, comm),
                      Contains("negative"));
  });
}
