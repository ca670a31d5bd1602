// septum-bench-ranks: what the busiest rank holds and sends, when each rank has a block of the same size.

#include <cmath>
#include <iomanip>
#include <optional>
#include <string>

#include "lattice.hpp"
#include "memory.hpp"
#include "support/driver.hpp"
#include "traffic.hpp"

namespace {

using septum::GlobalIndex;
using septum::detail::fail;

struct RankSettings {
  std::string method = "bddc";
  bool rod = false;
  int boxes = 4;
  int side = 4;
  int levels = 3;
};

class RankBenchmark {
 public:
  RankBenchmark(support::Driver& driver, const RankSettings& settings, const septum::Mpi& comm)
      : driver_(driver), settings_(settings), comm_(comm) {}

  bool run() {
    auto parts = own_block();
    const bench::MemoryWatch memory;
    bench::traffic() = {};
    const septum::SubassembledOperator A(std::move(parts), {.block_size = 2, .threads = 1}, comm_);
    const int levels = settings_.levels;
    const bool converged = settings_.method == "bddc"
                               ? measure(A, septum::Solver(A, {.bddc = {.levels = levels}}))
                           : settings_.method == "fetidp"
                               ? measure(A, septum::FetiDp(A, {.levels = levels}))
                               : measure(A, septum::Solver(A, septum::Schwarz(A, {.levels = levels})));
    show_largest("peak_memory_bytes", memory.peak_growth());
    return converged;
  }

 private:
  [[nodiscard]] auto own_block() const -> decltype(bench::cubes_at({}, {}, 0)) {
    const GlobalIndex root = std::llround(std::cbrt(comm_.size()));
    if (!settings_.rod && root * root * root != comm_.size())
      fail(comm_.size(), " ranks do not fill a cube; start 8, 27, 64 or so, or give --rod");
    const bench::Triple ranks =
        settings_.rod ? bench::Triple{1, 1, comm_.size()} : bench::Triple{root, root, root};
    const bench::Triple corner = bench::place_in(ranks, comm_.rank());
    const GlobalIndex n = settings_.boxes;
    std::vector<bench::Triple> places;
    for (GlobalIndex k = 0; k < n * n * n; ++k) {
      bench::Triple& place = places.emplace_back(bench::place_in({n, n, n}, k));
      for (const int d : {0, 1, 2}) place[d] += n * corner[d];
    }
    return bench::cubes_at(places, {n * ranks[0], n * ranks[1], n * ranks[2]}, settings_.side);
  }

  bool measure(const auto& A, auto solver) {
    show_traffic("setup_", 1);
    const Eigen::VectorXd b = bench::consistent_rhs(A);
    Eigen::VectorXd x = Eigen::VectorXd::Zero(b.size());
    bench::traffic() = {};
    const septum::Report report = solver.solve(b, x);
    show_traffic("iteration_", std::max(report.iterations, 1));
    const septum::Summary summary = solver.summary();
    show_largest("iterations", report.iterations);
    show_largest("unknowns", summary.unknowns);
    show_largest("levels", summary.levels);
    show_largest("coarsest_size", summary.coarsest_size);
    driver_.record("converged", report.converged);
    return report.converged;
  }

  void show_traffic(const std::string& phase, int parts) {
    const bench::Traffic counts = bench::traffic();
    show_largest(phase + "collectives", counts.reductions + counts.all_to_alls, parts);
    show_largest(phase + "messages", counts.messages + counts.messages_received, parts);
    show_largest(phase + "bytes", counts.bytes + counts.bytes_received, parts);
  }

  void show_largest(const std::string& name, std::int64_t own, int parts = 1) {
    const double value = static_cast<double>(septum::detail::global_max(comm_, own)) / parts;
    driver_.out() << std::left << std::setw(24) << name << std::fixed << std::setprecision(parts > 1 ? 1 : 0)
                  << value << '\n';
    driver_.record(name, value);
  }

  support::Driver& driver_;
  const RankSettings& settings_;
  const septum::Mpi& comm_;
};

}  // namespace

int main(int argc, char** argv) {
  RankSettings settings;
  support::Driver driver("septum-bench-ranks",
                         "The memory, and the messages and bytes in both directions, of the busiest rank");
  driver.option("--method", settings.method, "bddc, fetidp or schwarz");
  driver.option("--rod", settings.rod, "The ranks lie in a row, and not in a cube");
  driver.option("--boxes", settings.boxes, "Subdomains along each axis of a rank's block");
  driver.option("--side", settings.side, "Elements along each side of a subdomain");
  driver.option("--levels", settings.levels, "Levels of the method; 0 lets it choose");
  return driver.run(argc, argv, [&]<class Comm>(const Comm& comm) -> bool {
    if (settings.method != "bddc" && settings.method != "fetidp" && settings.method != "schwarz")
      fail("--method is '", settings.method, "'; choose bddc, fetidp or schwarz");
    if (std::min(settings.boxes, settings.side) < 1 || std::max(settings.boxes, settings.side) > 100)
      fail("--boxes and --side must lie in 1 .. 100");
    if constexpr (std::same_as<Comm, septum::Mpi>) {
      return RankBenchmark(driver, settings, comm).run();
    } else {
      fail("start septum-bench-ranks with mpirun");
    }
  });
}
