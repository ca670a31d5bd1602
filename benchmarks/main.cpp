// septum-bench: septum's defaults beside PETSc and hypre, on the same systems and cores, in one run.

#include <algorithm>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "bandwidth.hpp"
#include "bddc_peer.hpp"
#include "peers.hpp"
#include "poisson.hpp"
#include "septum_run.hpp"
#include "suite.hpp"
#include "table.hpp"
#include "time_steps.hpp"

namespace {

using bench::Measurement;
using bench::SeptumRun;
using septum::detail::message;

struct Settings {
  std::vector<std::string> systems = {"slab", "ventricles", "atrium", "poisson"};
  std::vector<std::string> peers = bench::peer_names();
  std::vector<std::string> studies = {"cores", "steps", "growth"};
  std::string meshes = "../shared/data/meshes/carp";
  std::string plot;
  int repeat = 3;
  int steps = 200;
  bool pcbddc = false;
  bool quick = false;
  bench::SuiteSettings suite = {};

  [[nodiscard]] bool has(const std::string& study) const { return std::ranges::count(studies, study) > 0; }
};

/// PCBDDC takes one subdomain for each rank.
constexpr int pcbddc_ranks = 8;

void check_names(const std::string& option, const std::vector<std::string>& given,
                 const std::vector<std::string>& known) {
  std::string list;
  for (const std::string& name : known) list += (list.empty() ? "" : ", ") + name;
  for (const std::string& name : given) {
    if (std::ranges::count(known, name) == 0 && name != "none")
      septum::detail::fail(option, ": there is no '", name, "'; choose from ", list, ", or none");
  }
}

class Benchmark {
 public:
  Benchmark(support::Driver& driver, const Settings& settings, const septum::Mpi& comm)
      : driver_(driver), settings_(settings), comm_(comm), threads_(bench::threads_for(comm)) {}

  /// Returns whether septum solved all systems.
  bool run() {
    driver_.check_outputs({settings_.plot}, {});
    driver_.record("cores", comm_.size());
    driver_.out() << "On " << comm_.size() << " ranks; from zero to a relative residual of "
                  << bench::tolerance << "; the fastest of " << settings_.repeat << " solves\n";
    if (settings_.pcbddc) {
      compare_with_pcbddc();
    } else {
      if (threads_ < comm_.size())
        driver_.warn("the ranks are bound to cores, so threads get one; start septum-bench alone");
      for (const std::string& name : settings_.systems) {
        if (name == "poisson") compare_on_poisson();
        if (const auto system = load(name)) compare(name, *system);
      }
      if (settings_.has("growth")) measure_growth();
    }
    septum::detail::collectively(comm_, [&] {
      if (comm_.rank() == 0 && !settings_.plot.empty()) plot_.write(settings_.plot);
    });
    return !septum::detail::on_any_rank(comm_, !solved_);
  }

 private:
  /// Nothing for other names, or if the mesh is absent and was not asked for.
  std::optional<bench::System> load(const std::string& name) {
    if (name == "slab") return bench::slab(settings_.quick ? 2 : 8);
    if (name != "atrium" && name != "ventricles") return {};
    const std::string base =
        settings_.meshes + (name == "atrium" ? "/la_endo_1/Labelled" : "/biventricle/biv");
    if (!driver_.given("--systems") && !driver_.given("--meshes") &&
        !std::filesystem::exists(base + ".pts")) {
      driver_.warn(message("skipping the ", name, ": there is no ", base, ".pts (see --meshes)"));
      return {};
    }
    std::optional<bench::System> system;
    septum::detail::collectively(comm_, [&] {
      system = bench::from_file(base, name == "atrium" || settings_.quick ? 0 : 2);
      const support::Stopwatch watch;
      system->parts =
          septum::partition_elements(system->mesh.connectivity(), {.block_size = 2, .threads = threads_});
      system->partition_seconds = watch.seconds();
    });
    return system;
  }

  SeptumRun run_alone(const std::string& name, const bench::System& system, int threads, bool with_eight) {
    driver_.progress(name);
    SeptumRun run = bench::on_first_rank(comm_, [&] {
      return bench::run_septum(name, system, septum::Serial(), threads, settings_.repeat, with_eight);
    });
    run.measurement.name = name;
    return run;
  }

  void compare(const std::string& name, const bench::System& system) {
    bench::Table table(driver_, name, 2 * system.mesh.node_count());
    const auto bandwidth = [&](int threads) {
      return bench::on_first_rank(comm_, [&] { return bench::read_bandwidth(threads); });
    };
    std::vector<SeptumRun> runs = {bench::run_septum("septum-ranks", system, comm_, 1, settings_.repeat)};
    const double all_cores = bandwidth(threads_);
    runs.push_back(run_alone("septum-threads", system, threads_, true));
    if (settings_.has("cores")) runs.push_back(run_alone("septum-one-core", system, 1, false));

    bench::PeerSystem assembled(system);
    for (SeptumRun& run : runs) {
      run.measurement.relative_residual = assembled.relative_residual(run.indices, run.x);
      solved_ = solved_ && run.measurement.solved();
      table.row(run.measurement);
    }
    std::optional<Measurement> best;
    for (const std::string& peer : settings_.peers) {
      if (peer == "none") continue;
      driver_.progress(peer);
      const Measurement m = assembled.measure(peer, settings_.repeat);
      table.row(m);
      if (m.solved() && (!best || m.solve_seconds < best->solve_seconds)) best = m;
    }

    table.figure("machine", "read_bytes_per_second", all_cores);
    if (settings_.has("cores")) table.figure("machine", "read_bytes_per_second_one_core", bandwidth(1));
    for (const SeptumRun& run : std::span(runs).first(2)) {
      describe(table, run, all_cores);
      if (settings_.has("cores"))
        table.figure(run.measurement.name, "speedup_over_one_core",
                     runs[2].measurement.solve_seconds / run.measurement.solve_seconds);
      if (best) table.judge(run.measurement, *best);
    }
    if (!best) return;
    table.record("best_peer", best->name);
    if (comm_.rank() == 0) plot_.add(name, runs[1].measurement, *best);
    if (settings_.has("steps")) compare_time_steps(table, system, assembled, best->name);
  }

  static void describe(bench::Table& table, const SeptumRun& run, double bandwidth) {
    const auto figure = [&](const char* name, auto value) {
      table.figure(run.measurement.name, name, static_cast<double>(value));
    };
    figure("subdomains", run.summary.subdomains);
    figure("coarse_size", run.summary.coarse_size);
    figure("decompose_seconds", run.partition_seconds + run.assembly_seconds);
    figure("assembly_seconds", run.assembly_seconds);
    figure("memory_bytes", run.memory_bytes);
    figure("stored_bytes", run.summary.stored_bytes);
    figure("bytes_per_iteration", run.summary.bytes_per_iteration);
    figure("share_of_read_bandwidth",
           static_cast<double>(run.summary.bytes_per_iteration) / run.iteration_seconds / bandwidth);
    if (run.eight_seconds > 0) figure("eight_over_one", run.eight_seconds / run.measurement.solve_seconds);
    if (run.traffic.messages == 0) return;
    figure("reductions_per_solve", run.traffic.reductions);
    figure("messages_per_solve", run.traffic.messages);
    figure("bytes_sent_per_solve", run.traffic.bytes);
  }

  void compare_time_steps(bench::Table& table, const bench::System& system, bench::PeerSystem& assembled,
                          const std::string& peer) {
    driver_.progress("time steps");
    const int steps = settings_.steps;
    const bench::TimeSteps own =
        bench::on_first_rank(comm_, [&] { return bench::run_time_steps(system, steps, threads_); });
    const Measurement other = assembled.measure_sequence(peer, own.right_hand_sides, steps);
    solved_ = solved_ && own.solved;
    table.figure("steps", "active_nodes_before", static_cast<double>(own.active_before));
    table.figure("steps", "active_nodes_after", static_cast<double>(own.active_after));
    table.figure("steps", "iterations_per_step", own.iterations / static_cast<double>(steps));
    table.figure("steps", "peer_iterations_per_step", other.iterations / static_cast<double>(steps));
    table.figure("steps", "solve_seconds", own.solve_seconds);
    table.figure("steps", "peer_solve_seconds", other.solve_seconds);
    table.figure("steps", "peer_relative_residual", other.relative_residual);
    table.figure("steps", "speedup", other.solve_seconds / own.solve_seconds);
  }

  /// Two slabs, of which one has 9.6 times the unknowns.
  void measure_growth() {
    std::vector<std::array<double, 3>> costs;
    for (const int boxes : {settings_.quick ? 2 : 7, settings_.quick ? 3 : 15}) {
      const bench::System system = bench::on_first_rank(comm_, [&] { return bench::slab(boxes); });
      const auto unknowns = 2 * system.mesh.node_count();
      bench::Table table(driver_, message("slab", boxes), unknowns);
      const SeptumRun run = run_alone("septum-threads", system, threads_, false);
      const Measurement& m = run.measurement;
      solved_ = solved_ && m.solved();
      table.row(m);
      table.figure(m.name, "coarse_size", static_cast<double>(run.summary.coarse_size));
      table.figure(m.name, "memory_bytes", static_cast<double>(run.memory_bytes));
      const auto n = static_cast<double>(unknowns);
      costs.push_back({m.setup_seconds / n, m.solve_seconds / n, static_cast<double>(run.memory_bytes) / n});
      int k = 0;
      for (const char* name :
           {"setup_growth_per_unknown", "solve_growth_per_unknown", "memory_growth_per_unknown"}) {
        if (costs.size() == 2) table.figure(m.name, name, costs[1].at(k) / costs[0].at(k));
        ++k;
      }
    }
  }

  /// Eigen's CG on the threads of rank 0, then PETSc's on the ranks.
  void compare_on_poisson() {
    const Eigen::SparseMatrix<double> a = bench::poisson(settings_.quick ? 25 : 100);
    const Eigen::VectorXd b = bench::random_vector(a.rows());
    const int repeat = settings_.repeat;
    bench::Table table(driver_, "poisson", a.rows());
    const auto runs =
        bench::on_first_rank(comm_, [&] { return bench::measure_eigen_cg(a, b, threads_, repeat); });
    for (const Measurement& m : runs) table.row(m);
    bench::PeerSystem assembled(a, b);
    for (const std::string& peer : bench::poisson_peer_names()) table.row(assembled.measure(peer, repeat));
    if (runs.empty()) return;
    const Measurement& best =
        *std::ranges::min_element(runs.begin() + 1, runs.end(), {}, &Measurement::solve_seconds);
    table.figure(runs[0].name, "speedup_in_eigen", best.solve_seconds / runs[0].solve_seconds);
    solved_ = solved_ && runs[0].solved();
  }

  /// Both get the same eight subdomains, one on each rank.
  void compare_with_pcbddc() {
    if (comm_.size() != pcbddc_ranks) septum::detail::fail("--pcbddc needs ", pcbddc_ranks, " ranks");
    constexpr int solves = 100;
    for (const int side : settings_.quick ? std::vector{4} : std::vector{8, 16}) {
      const bench::System system = bench::slab(2, side);
      bench::Table table(driver_, message("eight-of-", side), 2 * system.mesh.node_count());
      const Measurement own =
          bench::run_septum("septum-ranks", system, comm_, 1, settings_.repeat).measurement;
      solved_ = solved_ && own.solved();
      table.row(own);
      double best = std::numeric_limits<double>::infinity();
      for (const auto& [name, options] : bench::pcbddc_peers()) {
        const Measurement m = bench::measure_pcbddc(name, options, system, comm_, settings_.repeat);
        table.row(m);
        if (m.solved()) best = std::min(best, m.total_seconds(solves));
      }
      table.figure(own.name, "speedup_with_100_solves", best / own.total_seconds(solves));
    }
  }

  support::Driver& driver_;
  const Settings& settings_;
  const septum::Mpi& comm_;
  int threads_;
  bench::TotalTimePlot plot_;
  bool solved_ = true;
};

}  // namespace

int main(int argc, char** argv) {
  support::Driver driver(
      "septum-bench",
      "Times septum beside PETSc and hypre. Started alone, it restarts itself under MPI with one "
      "rank for each core, or for each of --threads.");
  Settings settings;
  driver.option("--systems", settings.systems, "The systems to solve");
  driver.option("--peers", settings.peers,
                "The preconditioners to compare with on the bidomain systems or a suite");
  driver.option("--studies", settings.studies, "Also: one core, time steps, ten times the unknowns; or none");
  driver.option("--pcbddc", settings.pcbddc, "In place of all that, compare with PETSc's PCBDDC on 8 ranks");
  driver.option("--meshes", settings.meshes, "Folder with the meshes biventricle/biv and la_endo_1/Labelled");
  driver.option("--repeat", settings.repeat, "Solves for each solver; the fastest counts");
  driver.option("--steps", settings.steps, "The timed steps of that study");
  driver.option("--plot", settings.plot, "SVG file for the total time against the number of solves");
  driver.option("--suite", settings.suite.folder,
                "In place of all that, the systems in the subfolders of this one");
  driver.option("--ways", settings.suite.ways, "How septum gets the systems of a suite");
  driver.option("--expected-solves", settings.suite.expected_solves,
                "For each of these, septum also gets a suite's matrix with expected_solves set; 0 for none");
  driver.option("--drift", settings.suite.drift_steps,
                "Follow a suite's systems through this many steps in which their coefficients drift");
  driver.option("--direct-limit", settings.suite.direct_limit,
                "The most unknowns of a suite's system that MUMPS gets");
  driver.option("--quick", settings.quick, "Small systems, to try the program out");
  return driver.run(argc, argv, [&]<class Comm>(const Comm& comm) -> bool {
    const bool is_suite = driver.given("--suite");
    if (!is_suite) check_names("--systems", settings.systems, Settings().systems);
    check_names("--peers", settings.peers, is_suite ? bench::all_peer_names() : Settings().peers);
    check_names("--ways", settings.suite.ways, Settings().suite.ways);
    check_names("--studies", settings.studies, Settings().studies);
    if (settings.repeat < 1 || settings.steps < 1)
      septum::detail::fail("--repeat and --steps must be at least 1");
    if constexpr (std::same_as<Comm, septum::Mpi>) {
      const bench::PetscSession petsc;
      if (!is_suite) return Benchmark(driver, settings, comm).run();
      if (driver.given("--systems")) settings.suite.systems = settings.systems;
      if (driver.given("--peers")) settings.suite.peers = settings.peers;
      settings.suite.repeat = settings.repeat;
      return bench::Suite(driver, settings.suite, comm).run();
    } else {
      const int cores = driver.threads() > 0 ? driver.threads() : bench::usable_cores();
      bench::restart_on_ranks(settings.pcbddc ? pcbddc_ranks : cores, argc, argv);
    }
  });
}
