#include <catch2/catch.hpp>

#include <cstring>
#include <fstream>
#include <sstream>

#include <septum/cardiac/aliev_panfilov.hpp>
#include <septum/cardiac/any_membrane.hpp>
#include <septum/cardiac/courtemanche.hpp>
#include <septum/cardiac/fitzhugh_nagumo.hpp>
#include <septum/cardiac/luo_rudy.hpp>
#include <septum/cardiac/rogers_mcculloch.hpp>
#include <septum/cardiac/ten_tusscher.hpp>

#include "support/plain_ten_tusscher.hpp"

namespace {

using Eigen::ArrayXd;
using septum::AnyMembrane;
using septum::TenTusscher;

struct Pacing {
  double current;
  int start;
  int duration;
  int period = 10'000;

  [[nodiscard]] int phase(int ms) const { return ms < start ? period : (ms - start) % period; }
  [[nodiscard]] double at(int ms) const { return phase(ms) < duration ? current : 0; }
};

/// One cell, sampled each ms.
std::vector<double> single_cell(const AnyMembrane& membrane, const Pacing& pacing, int end,
                                int steps_per_ms) {
  ArrayXd v = ArrayXd::Constant(1, membrane.resting_potential());
  Eigen::ArrayXXd states = membrane.resting_states().transpose();
  ArrayXd current(1);
  std::vector<double> samples{v[0]};
  for (int ms = 0; ms < end; ++ms) {
    for (int step = 0; step < steps_per_ms; ++step) {
      membrane.advance(v, states, 1.0 / steps_per_ms, current);
      v += (pacing.at(ms) - current) / steps_per_ms;
    }
    samples.push_back(v[0]);
  }
  return samples;
}

/// From the first rise through 10% of the amplitude to the fall through it, in samples.
double apd90(const std::vector<double>& v) {
  const double level = v[0] + 0.1 * (std::ranges::max(v) - v[0]);
  std::vector<double> crossings;
  for (int t = 1; t < std::ssize(v); ++t) {
    if ((v[t - 1] < level) != (v[t] < level)) crossings.push_back(t - (v[t] - level) / (v[t] - v[t - 1]));
  }
  return crossings.at(1) - crossings.at(0);
}

struct Trace {
  std::string file;
  int column;
  int interval;  // ms
  AnyMembrane membrane;
  Pacing pacing;

  [[nodiscard]] std::vector<double> read() const {
    std::ifstream text(SEPTUM_SHARED_DIR "/data/ionic/traces/" + file);
    std::vector<double> values;
    std::string line;
    for (std::getline(text, line); std::getline(text, line);) {
      std::istringstream columns(line);
      values.emplace_back();
      for (int k = 0; k < column; ++k) columns >> values.back();
    }
    return values;
  }
};

/// The classical Runge-Kutta method for (v, w) with steps of 0.001 ms, sampled each ms.
template <class Rates>
std::vector<double> runge_kutta(const Rates& rates, double rest, const Pacing& pacing, int end) {
  constexpr double dt = 1e-3;
  Eigen::Vector2d y(rest, 0);
  std::vector<double> samples{rest};
  for (int ms = 0; ms < end; ++ms) {
    const auto f = [&](const Eigen::Vector2d& s) -> Eigen::Vector2d {
      return rates(s[0], s[1]) + Eigen::Vector2d(pacing.at(ms), 0);
    };
    for (int step = 0; step < 1000; ++step) {
      const Eigen::Vector2d a = f(y);
      const Eigen::Vector2d b = f(y + dt / 2 * a);
      const Eigen::Vector2d c = f(y + dt / 2 * b);
      y += dt / 6 * (a + 2 * b + 2 * c + f(y + dt * c));
    }
    samples.push_back(y[0]);
  }
  return samples;
}

}  // namespace

TEST_CASE("single cells follow Chaste's traces", "[figures]") {
  const Trace trace = GENERATE(
      values<Trace>({{"Lr91DelayedStimValidData.dat", 2, 1, septum::LuoRudy(), {25.5, 50, 2}},
                     {"Lr91RegularStimValidData.dat", 6, 1, septum::LuoRudy(), {25.5, 50, 2, 500}},
                     {"TenTusscherValidData.dat", 13, 1, TenTusscher(), {38, 5, 1}},
                     {"ten_tusscher_model_2006_epi.dat", 2, 10, TenTusscher(), {40, 50, 2}},
                     {"courtemanche_ramirez_nattel_1998.dat", 2, 10, septum::Courtemanche(), {40, 50, 2}}}));
  const std::vector<double> expected = trace.read();
  if (expected.empty()) {
    WARN("skipped: the traces are not in " SEPTUM_SHARED_DIR);
    return;
  }
  const int steps_per_ms = GENERATE(100, 20);
  const int end = trace.interval * static_cast<int>(expected.size() - 1);
  const std::vector<double> all = single_cell(trace.membrane, trace.pacing, end, steps_per_ms);
  std::vector<double> v;
  double error = 0;
  for (int ms = 0; ms <= end; ms += trace.interval) {
    v.push_back(all[ms]);
    if (trace.pacing.phase(ms) > 4)
      error = std::max(error, std::abs(all[ms] - expected[ms / trace.interval]));
  }
  CAPTURE(trace.file, steps_per_ms);
  // 1 mV at steps of 0.01 ms, and of first order.
  CHECK(error < 100.0 / steps_per_ms);
  for (int first = 0; first + 400 <= end; first += trace.pacing.period) {
    const auto of_beat = [&](const std::vector<double>& samples) {
      return trace.interval * apd90({samples.begin() + first, samples.end()});
    };
    CHECK(of_beat(v) == Approx(of_beat(expected)).epsilon(0.01));
  }
}

TEST_CASE("the vectorized ten Tusscher model is the plain one, in each layer and each lane") {
  const int layer = GENERATE(0, 1, 2);
  const TenTusscher model{.cell = static_cast<TenTusscher::Cell>(layer)};
  constexpr int nodes = 11;  // no multiple of a register
  ArrayXd v = ArrayXd::Constant(nodes, model.resting_potential());
  Eigen::ArrayXXd states = model.resting_states().transpose().replicate(nodes, 1);
  std::array<plain::TenTusscherCell, nodes> cells{};
  for (auto& cell : cells) std::memcpy(&cell, model.resting_states().data(), sizeof cell);
  ArrayXd expected = v;
  ArrayXd current(nodes);
  double error = 0;
  for (int step = 0; step < 10'000; ++step) {
    model.advance(v, states, 0.05, current);
    for (int k = 0; k < nodes; ++k) {
      const double stimulus = step / 20 == 3 * k ? 52 : 0;
      v[k] += 0.05 * (stimulus - current[k]);
      expected[k] += 0.05 * (stimulus - cells[k].step(expected[k], 0.05, static_cast<plain::Layer>(layer)));
    }
    error = std::max(error, (v - expected).abs().maxCoeff());
  }
  CHECK(error < 1e-6);
  CHECK(states(10, TenTusscher::potassium) == Approx(cells[10].ki).epsilon(1e-10));
}

TEST_CASE("M cells have the longest beat, and epicardial ones the deepest notch") {
  const auto beat = [](TenTusscher::Cell cell) {
    return single_cell(TenTusscher{cell}, {52, 0, 1}, 500, 50);
  };
  const std::vector<double> epi = beat(TenTusscher::Cell::epicardial);
  const std::vector<double> endo = beat(TenTusscher::Cell::endocardial);
  CHECK(apd90(beat(TenTusscher::Cell::midmyocardial)) > 60 + std::max(apd90(epi), apd90(endo)));
  CHECK(epi[15] < endo[15] - 5);
}

TEST_CASE("the two-variable membranes follow their equations") {
  const auto check = [](const AnyMembrane& membrane, int end, const auto& rates) {
    const Pacing pacing{30, 1, 1};
    const std::vector<double> expected = runge_kutta(rates, membrane.resting_potential(), pacing, end);
    const std::vector<double> v = single_cell(membrane, pacing, end, 200);
    CHECK(std::ranges::max(v) > membrane.activation_threshold() + 25);
    for (int ms = 6; ms <= end; ++ms) REQUIRE(v[ms] == Approx(expected[ms]).margin(1));
    CHECK(apd90(v) == Approx(apd90(expected)).epsilon(0.01));
  };
  check(septum::FitzHughNagumo(), 60, [](double v, double w) {
    const double u = v / 100;
    return Eigen::Vector2d(100 * (5 * u * (u - 0.1) * (1 - u) - w), 0.1 * u - 0.025 * w);
  });
  check(septum::AlievPanfilov(), 450, [](double v, double w) {
    const double u = (v + 80) / 100;
    return Eigen::Vector2d(100 * (-8 * u * (u - 0.15) * (u - 1) - u * w) / 12.9,
                           (0.002 + 0.2 * w / (0.3 + u)) * (-w - 8 * u * (u - 1.15)) / 12.9);
  });
  check(septum::RogersMcCulloch(), 150, [](double v, double w) {
    return Eigen::Vector2d(-1.5 * v * (1 - v / 13) * (1 - v / 100) - 4.4 * v * w, 0.012 * (v / 100 - w));
  });
}

TEST_CASE("the membranes are finite at their removable singularities and far from rest") {
  const AnyMembrane membrane =
      GENERATE(values<AnyMembrane>({septum::LuoRudy(), TenTusscher(), septum::AlievPanfilov()}));
  const ArrayXd v{{-47.13, -77, -100, -40, 15, 15.001, -110, -150, 100}};
  Eigen::ArrayXXd states = membrane.resting_states().transpose().replicate(v.size(), 1);
  for (int step = 0; step < 1000; ++step) membrane.advance(v, states, 0.02);
  ArrayXd current(v.size());
  membrane.current(v, states, current);
  CHECK(current.allFinite());
  CHECK(states.allFinite());
  CHECK(current[4] == Approx(current[5]).margin(0.01));
}

TEST_CASE("exp and log on a register are the C library's") {
  namespace lanes = septum::detail::lanes;
  const auto first = [](lanes::Lanes x) { return std::bit_cast<std::array<double, lanes::width>>(x)[0]; };
  double worst = 0;
  for (int k = 0; k < 100'000; ++k) {
    const double x = std::pow(690, septum::detail::noise(2 * k)) * septum::detail::noise(2 * k + 1);
    const double y = std::exp(x);
    worst = std::max({worst, std::abs(first(lanes::exp(lanes::constant<lanes::Lanes>(x))) / y - 1),
                      std::abs(first(lanes::log(lanes::constant<lanes::Lanes>(y))) / std::log(y) - 1)});
  }
  CHECK(worst < 1e-14);
  CHECK(std::isnan(first(lanes::exp(lanes::constant<lanes::Lanes>(std::nan(""))))));
  CHECK(std::isnan(first(lanes::log(lanes::constant<lanes::Lanes>(-1)))));
  CHECK(first(lanes::exp(lanes::constant<lanes::Lanes>(-1e9))) < 1e-300);
}
