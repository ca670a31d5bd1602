// septum-bench-membrane: a step of the ten Tusscher model on one core, beside its plain scalar form.

#include <cstring>
#include <iomanip>

#include <septum/cardiac/ten_tusscher.hpp>
#include <septum/detail/cardiac/cells.hpp>

#include "support/driver.hpp"
#include "support/plain_ten_tusscher.hpp"

namespace {

constexpr double dt = 0.01;

bool compare(support::Driver& driver, int nodes, int steps) {
  if (nodes < 1 || steps < 1) septum::detail::fail("--nodes and --steps must be at least 1");
  // From rest to the plateau in the order of the nodes, so that the scalar form's branches are predicted.
  Eigen::ArrayXd plain_v = Eigen::ArrayXd::LinSpaced(nodes, -85, 25.3);
  const septum::TenTusscher model;
  septum::detail::Cells cells({model}, std::vector<int>(nodes, 0), {});
  cells.accept(plain_v, 0, dt);
  plain::TenTusscherCell at_rest{};
  std::memcpy(&at_rest, model.resting_states().data(), sizeof at_rest);
  std::vector<plain::TenTusscherCell> plain_cells(nodes, at_rest);

  double ours = HUGE_VAL;
  double theirs = HUGE_VAL;
  for (int step = 0; step < steps; ++step) {
    support::Stopwatch watch;
    const Eigen::ArrayXd& v = cells.react({0, dt});
    ours = std::min(ours, watch.lap());
    for (int k = 0; k < nodes; ++k) plain_v[k] -= dt * plain_cells[k].step(plain_v[k], dt, plain::Layer::epi);
    theirs = std::min(theirs, watch.lap());
    cells.accept(v, 0, dt);
  }
  const double difference = (cells.potential() - plain_v).abs().maxCoeff();
  driver.out() << std::setprecision(3) << "plain scalar form  " << 1e9 * theirs / nodes << " ns a node\n"
               << "septum, " << septum::detail::lanes::width << " lanes    " << 1e9 * ours / nodes
               << " ns a node, " << theirs / ours << " times faster\nlargest difference " << difference
               << " mV\n";
  driver.record("plain_seconds", theirs);
  driver.record("septum_seconds", ours);
  driver.record("difference_mv", difference);
  return difference < 1e-6;
}

}  // namespace

int main(int argc, char** argv) {
  int nodes = 100'000;
  int steps = 100;
  support::Driver driver("septum-bench-membrane",
                         "A step of the ten Tusscher model beside its plain scalar form");
  driver.option("--nodes", nodes, "Cells");
  driver.option("--steps", steps, "Steps, of which the fastest counts");
  return driver.run(argc, argv, [&](const auto& /*comm*/) { return compare(driver, nodes, steps); });
}
