// septum-bench: septum's defaults beside PETSc and hypre, on the same systems and cores, in one run.

#include <algorithm>
#include <filesystem>
#include <iomanip>
#include <optional>
#include <string>
#include <vector>

#include "machine.hpp"
#include "memory.hpp"
#include "peers.hpp"
#include "poisson.hpp"
#include "support/compiled.hpp"

namespace {

using bench::Measurement;
using septum::GlobalIndex;
using septum::detail::message;

struct Settings {
  std::vector<std::string> systems = {"slab", "ventricles", "atrium", "poisson"};
  std::vector<std::string> peers = bench::peer_names();
  std::string meshes = "../shared/data/meshes/carp";
  int repeat = 3;
  bool quick = false;
};

void check_names(const std::string& option, const std::vector<std::string>& given,
                 const std::vector<std::string>& known) {
  std::string list;
  for (const std::string& name : known) list += (list.empty() ? "" : ", ") + name;
  for (const std::string& name : given) {
    if (std::ranges::count(known, name) == 0)
      septum::detail::fail(option, ": there is no '", name, "'; choose from ", list);
  }
}

/// Nothing, if the mesh is absent and was not asked for by name.
std::optional<bench::System> load(const std::string& name, const Settings& settings,
                                  support::Driver& driver) {
  if (name == "slab") return bench::slab(settings.quick);
  const std::string base = settings.meshes + (name == "atrium" ? "/la_endo_1/Labelled" : "/biventricle/biv");
  if (!driver.given("--systems") && !driver.given("--meshes") && !std::filesystem::exists(base + ".pts")) {
    driver.warn(message("skipping the ", name, ": there is no ", base, ".pts (see --meshes)"));
    return {};
  }
  return bench::from_file(base, name == "atrium" || settings.quick ? 0 : 2);
}

struct SeptumRun {
  Measurement measurement;
  septum::Summary summary = {};
  /// Of partitioning and element matrices. Like the peers' assembly, it is no part of the set-up.
  double decompose_seconds = 0;
  /// Summed over the ranks, the mesh included.
  std::int64_t memory_bytes = 0;
  std::vector<GlobalIndex> indices = {};
  Eigen::VectorXd x = {};
};

template <septum::Communicator Comm>
SeptumRun run_septum(const bench::System& system, const Comm& comm, int threads, int repeat) {
  bench::reset_peak_memory();
  SeptumRun run{{threads > 1 ? "septum-threads" : "septum-ranks"}};
  const septum::DecompositionOptions options{.block_size = 2, .threads = threads};
  const auto elements = system.mesh.connectivity();
  std::vector<septum::Subdomain<Eigen::SparseMatrix<double, Eigen::RowMajor>>> parts;
  run.decompose_seconds = bench::seconds_of(comm, [&] {
    parts = system.parts.empty()
                ? septum::decompose_elements(elements, system.elements(), options, comm)
                : septum::decompose_elements(elements, system.parts, system.elements(), options, comm);
  });

  std::optional<septum::Solver<double, Comm>> solver;
  run.measurement.setup_seconds = bench::seconds_of(comm, [&] {
    const septum::SubassembledOperator A(std::move(parts), {.block_size = 2, .threads = threads}, comm);
    solver.emplace(A);
    run.indices.assign(A.owned_indices().begin(), A.owned_indices().end());
  });
  const Eigen::VectorXd b = system.rhs()(run.indices);
  run.measurement.solve_seconds = bench::fastest_of(repeat, comm, [&] {
    run.x.setZero(b.size());
    run.measurement.iterations = solver->solve(b, run.x, {.rtol = bench::tolerance}).iterations;
  });
  run.summary = solver->summary();
  run.memory_bytes = septum::detail::global_count(comm, bench::peak_memory_since_reset());
  return run;
}

/// Whether one rank may use the cores of all.
bool threads_can_take_over(const septum::Mpi& comm) {
  const bool confined = bench::usable_cores() < comm.size() || comm.ranks_on_machine() < comm.size();
  return SEPTUM_HAS_OPENMP && !septum::detail::on_any_rank(comm, confined);
}

/// On all ranks; then, if one rank may use all the cores, on as many threads while the others sleep.
std::vector<SeptumRun> run_septum(const bench::System& system, const septum::Mpi& comm, int repeat) {
  std::vector<SeptumRun> runs = {run_septum(system, comm, 1, repeat)};
  bench::reset_peak_memory();
  if (comm.size() > 1 && threads_can_take_over(comm)) {
    runs.push_back(comm.rank() == 0 ? run_septum(system, septum::Serial(), comm.size(), repeat)
                                    : SeptumRun());
    support::sleep_until_all_arrive();
  }
  return runs;
}

void announce(support::Driver& driver, const std::string& system, GlobalIndex unknowns) {
  driver.record("systems/" + system + "/unknowns", unknowns);
  driver.out() << '\n'
               << system << ": " << unknowns << " unknowns\n"
               << "  solver            iterations  set-up/s   solve/s  residual" << std::endl;
}

void report(support::Driver& driver, const std::string& system, const Measurement& m) {
  const std::string key = message("systems/", system, "/solvers/", m.name, "/");
  driver.record(key + "iterations", m.iterations);
  driver.record(key + "setup_seconds", m.setup_seconds);
  driver.record(key + "solve_seconds", m.solve_seconds);
  driver.record(key + "relative_residual", m.relative_residual);
  driver.out() << message("  ", std::left, std::setw(18), m.name, std::right, std::setw(10), m.iterations,
                          std::fixed, std::setprecision(3), std::setw(10), m.setup_seconds,
                          std::setprecision(4), std::setw(10), m.solve_seconds, std::scientific,
                          std::setprecision(1), std::setw(10), m.relative_residual,
                          m.solved() ? "" : "  not converged")
               << std::endl;
}

void conclude(support::Driver& driver, const std::string& system, const SeptumRun& run,
              const std::optional<Measurement>& best) {
  const Measurement& own = run.measurement;
  const std::string key = message("systems/", system, "/solvers/", own.name, "/");
  driver.record(key + "subdomains", run.summary.subdomains);
  driver.record(key + "coarse_size", run.summary.coarse_size);
  driver.record(key + "bytes_per_iteration", run.summary.bytes_per_iteration);
  driver.record(key + "decompose_seconds", run.decompose_seconds);
  driver.record(key + "memory_bytes", run.memory_bytes);
  std::ostream& out = driver.out();
  out << std::setprecision(3) << "  " << own.name << ": " << run.summary.subdomains
      << " subdomains, coarse size " << run.summary.coarse_size << ", "
      << 1e-9 * run.summary.bytes_per_iteration << " GB an iteration, " << 1e-9 * run.memory_bytes
      << " GB in all, decomposed in " << run.decompose_seconds << " s\n";
  if (!best || !own.solved()) return;
  driver.record("systems/" + system + "/best_peer", best->name);
  driver.record(key + "speedup", best->solve_seconds / own.solve_seconds);
  out << "    solves " << best->solve_seconds / own.solve_seconds << " times as fast as " << best->name;
  if (const double gain = best->solve_seconds - own.solve_seconds; gain > 0) {
    const double solves = std::max(1.0, std::ceil((own.setup_seconds - best->setup_seconds) / gain));
    out << ", and is ahead in total from solve " << static_cast<long>(solves);
  }
  out << '\n';
}

/// Returns whether septum solved the system.
bool compare(support::Driver& driver, const std::string& name, const bench::System& system,
             const Settings& settings, const septum::Mpi& comm) {
  announce(driver, name, 2 * system.mesh.node_count());
  driver.progress("septum");
  std::vector<SeptumRun> runs = run_septum(system, comm, settings.repeat);
  bench::PeerSystem assembled(system);
  for (SeptumRun& run : runs) {
    run.measurement.relative_residual = assembled.relative_residual(run.indices, run.x);
    report(driver, name, run.measurement);
  }
  std::optional<Measurement> best;
  for (const std::string& peer : settings.peers) {
    driver.progress(peer);
    const Measurement m = assembled.measure(peer, settings.repeat);
    report(driver, name, m);
    if (m.solved() && (!best || m.solve_seconds < best->solve_seconds)) best = m;
  }
  for (const SeptumRun& run : runs) conclude(driver, name, run, best);
  return std::ranges::all_of(runs, [](const SeptumRun& run) { return run.measurement.solved(); });
}

/// Eigen's CG on the threads of rank 0, then PETSc's on the ranks.
bool compare_on_poisson(support::Driver& driver, const Settings& settings, const septum::Mpi& comm) {
  const Eigen::SparseMatrix<double> a = bench::poisson(settings.quick ? 25 : 100);
  const Eigen::VectorXd b = bench::random_vector(a.rows());
  announce(driver, "poisson", a.rows());
  const int threads = threads_can_take_over(comm) ? comm.size() : 1;
  if (threads < comm.size())
    driver.warn("the ranks are bound to cores, so Eigen gets one thread; start septum-bench alone");
  bool solved = true;
  if (comm.rank() == 0) {
    const std::vector<Measurement> runs = bench::measure_eigen_cg(a, b, threads, settings.repeat);
    for (const Measurement& m : runs) report(driver, "poisson", m);
    const Measurement& best =
        *std::ranges::min_element(runs.begin() + 1, runs.end(), {}, &Measurement::solve_seconds);
    driver.record("systems/poisson/speedup_in_eigen", best.solve_seconds / runs[0].solve_seconds);
    driver.out() << std::setprecision(3) << "    " << runs[0].name << " solves "
                 << best.solve_seconds / runs[0].solve_seconds << " times as fast as " << best.name << '\n';
    solved = runs[0].solved();
  }
  support::sleep_until_all_arrive();
  bench::PeerSystem assembled(a, b);
  for (const std::string& peer : bench::poisson_peer_names())
    report(driver, "poisson", assembled.measure(peer, settings.repeat));
  return !septum::detail::on_any_rank(comm, !solved);
}

bool run(support::Driver& driver, const Settings& settings, const septum::Mpi& comm) {
  const bench::PetscSession petsc;
  driver.record("cores", comm.size());
  driver.out() << "On " << comm.size() << " cores; from zero to a relative residual of " << bench::tolerance
               << "; the fastest of " << settings.repeat << " solves\n";
  bool solved = true;
  for (const std::string& name : settings.systems) {
    if (name == "poisson") {
      solved = compare_on_poisson(driver, settings, comm) && solved;
      continue;
    }
    std::optional<bench::System> system;
    septum::detail::collectively(comm, [&] { system = load(name, settings, driver); });
    if (system) solved = compare(driver, name, *system, settings, comm) && solved;
  }
  return solved;
}

}  // namespace

int main(int argc, char** argv) {
  support::Driver driver(
      "septum-bench",
      "Times septum beside PETSc and hypre. Started alone, it restarts itself under MPI with one "
      "rank for each core, or for each of --threads.");
  Settings settings;
  driver.option("--systems", settings.systems, "The systems to solve");
  driver.option("--peers", settings.peers, "The preconditioners to compare with on the bidomain systems");
  driver.option("--meshes", settings.meshes, "Folder with the meshes biventricle/biv and la_endo_1/Labelled");
  driver.option("--repeat", settings.repeat, "Solves for each solver; the fastest counts");
  driver.option("--quick", settings.quick, "Small systems, to try the program out");
  return driver.run(argc, argv, [&]<class Comm>(const Comm& comm) -> bool {
    check_names("--systems", settings.systems, Settings().systems);
    check_names("--peers", settings.peers, Settings().peers);
    if (settings.repeat < 1) septum::detail::fail("--repeat must be at least 1");
    if constexpr (std::same_as<Comm, septum::Mpi>) {
      return run(driver, settings, comm);
    } else {
      bench::restart_on_ranks(driver.threads() > 0 ? driver.threads() : bench::usable_cores(), argc, argv);
    }
  });
}
