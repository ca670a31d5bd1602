// septum-bench-emi: BDDC on the cell-by-cell system beside GAMG and BoomerAMG, and as the cells multiply.

#include "support/library.hpp"

#include <algorithm>
#include <array>
#include <iomanip>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <septum/cardiac/cell_lattice.hpp>
#include <septum/cardiac/emi_matrix.hpp>

#include "machine.hpp"
#include "peers.hpp"

namespace {

using septum::GlobalIndex;
using septum::detail::message;

constexpr double time_step = 0.01;

struct Settings {
  std::vector<std::string> studies = {"peers", "levels"};
  int cells = 7;
  int voxels = 8;
  std::vector<int> sizes = {5, 8, 12};
  int level_voxels = 4;
  int levels = 3;
  int repeat = 5;
  std::vector<std::string> peers;
};

/// The fastest settings that were found for each, with one sweep down and one up.
std::vector<std::pair<std::string, std::string>> tuned_peers() {
  const std::string gamg =
      "-pc_type gamg -mg_coarse_sub_pc_type svd -mg_levels_ksp_type richardson -mg_levels_ksp_max_it 1 "
      "-mg_levels_pc_type sor -pc_gamg_threshold ";
  const auto boomer = [](std::initializer_list<std::string> more) {
    std::vector<std::string> settings{"coarsen_type HMIS",
                                      "interp_type ext+i",
                                      "P_max 4",
                                      "no_CF",
                                      "relax_type_down l1-Gauss-Seidel",
                                      "relax_type_up backward-l1-Gauss-Seidel",
                                      "relax_type_coarse symmetric-SOR/Jacobi"};
    settings.insert(settings.end(), more);
    std::string text = "-pc_type hypre";
    for (const std::string& setting : settings) text += " -pc_hypre_boomeramg_" + setting;
    return text;
  };
  // The last keeps the null space on the matrix. Without it, aggressive coarsening sometimes misses the
  // tolerance.
  return {{"gamg", gamg + "0.02"},
          {"hypre", boomer({"strong_threshold 0.1"})},
          {"hypre-aggressive", boomer({"agg_nl 1", "agg_num_paths 2", "strong_threshold 0.1"})},
          {"hypre-aggressive-kernel", boomer({"agg_nl 1", "agg_num_paths 2"}) + " -ksp_constant_null_space"}};
}

/// Random, with mean zero.
Eigen::VectorXd right_hand_side(GlobalIndex size) {
  Eigen::VectorXd b(size);
  for (GlobalIndex i = 0; i < size; ++i) b[i] = septum::detail::noise(i);
  return b.array() - b.mean();
}

struct BddcRun {
  bench::Measurement measurement;
  septum::Summary summary;
  std::vector<GlobalIndex> indices;
  Eigen::VectorXd x;
};

BddcRun run_bddc(const septum::CellLatticeOptions& lattice, int levels, int repeat, const septum::Mpi& comm) {
  auto parts = septum::emi_subdomains(septum::cell_lattice(lattice), {}, time_step, 1, comm);
  BddcRun run;
  std::optional<septum::Solver<double, septum::Mpi>> solver;
  run.measurement.setup_seconds = bench::seconds_of(comm, [&] {
    const septum::SubassembledOperator A(std::move(parts), {.threads = 1}, comm);
    solver.emplace(A, septum::SolverOptions{.bddc = {.levels = levels}});
    run.indices.assign(A.owned_indices().begin(), A.owned_indices().end());
  });
  run.summary = solver->summary();
  const Eigen::VectorXd b = right_hand_side(run.summary.unknowns)(run.indices);
  run.measurement.solve_seconds = bench::fastest_of(repeat, comm, [&] {
    run.x.setZero(b.size());
    const septum::Report report = solver->solve(b, run.x, {.rtol = bench::tolerance});
    run.measurement.iterations = report.iterations;
    run.measurement.relative_residual = report.relative_residual;
  });
  return run;
}

/// The unknowns are numbered subdomain by subdomain, which suits the peers' caches and blocks of rows.
Eigen::SparseMatrix<double> assembled(const septum::EmiMesh& mesh) {
  std::vector<Eigen::Triplet<double>> entries;
  for (const auto& part : septum::emi_subdomains(mesh, {}, time_step, 1)) {
    for (int i = 0; i < part.matrix.outerSize(); ++i) {
      for (decltype(part.matrix)::InnerIterator entry(part.matrix, i); entry; ++entry)
        entries.emplace_back(part.indices[i], part.indices[entry.col()], entry.value());
    }
  }
  Eigen::SparseMatrix<double> a(mesh.volume().node_count(), mesh.volume().node_count());
  a.setFromTriplets(entries.begin(), entries.end());
  return a;
}

void show(support::Driver& driver, const bench::Measurement& m) {
  driver.record("solvers/" + m.name + "/iterations", m.iterations);
  driver.record("solvers/" + m.name + "/solve_seconds", m.solve_seconds);
  driver.out() << message(std::setprecision(3), "  ", m.name, ": ", m.iterations, " iterations, set-up ",
                          m.setup_seconds, " s, solve ", m.solve_seconds, " s, residual ",
                          m.relative_residual, m.solved() ? "" : ", not converged")
               << std::endl;
}

bool compare_with_peers(support::Driver& driver, const Settings& settings, const septum::Mpi& comm) {
  const int n = settings.cells;
  const septum::CellLatticeOptions separate{.cells = {n, n, n}, .voxels = settings.voxels};
  septum::CellLatticeOptions joined = separate;
  joined.subdomains = septum::EmiSubdomains::joined;
  // Both number the unknowns alike, because each cell's bath follows it.
  std::array runs{run_bddc(separate, 0, settings.repeat, comm), run_bddc(joined, 0, settings.repeat, comm)};
  runs[0].measurement.name = "septum-separate";
  runs[1].measurement.name = "septum-joined";
  const GlobalIndex unknowns = runs[0].summary.unknowns;
  bench::PeerSystem system(assembled(septum::cell_lattice(joined)), right_hand_side(unknowns));
  driver.out() << message('\n', n, "^3 cells, ", unknowns, " unknowns\n");
  for (BddcRun& run : runs) {
    run.measurement.relative_residual = system.relative_residual(run.indices, run.x);
    show(driver, run.measurement);
  }

  auto peers = tuned_peers();
  for (const std::string& options : settings.peers)
    peers.emplace_back(message("peer-", peers.size()), options);
  double best = HUGE_VAL;
  for (const auto& [name, options] : peers) {
    bench::Measurement m = system.measure(options, settings.repeat);
    m.name = name;
    show(driver, m);
    if (m.solved()) best = std::min(best, m.solve_seconds);
  }
  for (const BddcRun& run : runs) {
    const bench::Measurement& m = run.measurement;
    if (!m.solved()) return false;
    if (!septum::detail::is_finite(best)) continue;
    driver.out() << message("  ", m.name, " solves ", std::setprecision(3), best / m.solve_seconds,
                            " times as fast as the best peer, and reads ",
                            1e-9 * static_cast<double>(run.summary.bytes_per_iteration),
                            " GB an iteration\n");
    driver.record("solvers/" + m.name + "/speedup", best / m.solve_seconds);
  }
  return true;
}

bool multiply_cells(support::Driver& driver, const Settings& settings, const septum::Mpi& comm) {
  driver.out() << "\nns is for each iteration and unknown.\n"
               << "  cells  unknowns levels  coarse coarsest iterations  set-up/s   solve/s      ns\n";
  bool solved = true;
  for (const int levels : {2, settings.levels}) {
    std::vector<double> costs;
    for (const int n : settings.sizes) {
      const BddcRun run =
          run_bddc({.cells = {n, n, n}, .voxels = settings.level_voxels}, levels, settings.repeat, comm);
      const bench::Measurement& m = run.measurement;
      costs.push_back(1e9 * m.solve_seconds / m.iterations / static_cast<double>(run.summary.unknowns));
      driver.out() << message(std::setw(5), n, "^3", std::setw(10), run.summary.unknowns, std::setw(7),
                              run.summary.levels, std::setw(8), run.summary.coarse_size, std::setw(9),
                              run.summary.coarsest_size, std::setw(11), m.iterations, std::fixed,
                              std::setprecision(2), std::setw(10), m.setup_seconds, std::setprecision(4),
                              std::setw(10), m.solve_seconds, std::setprecision(1), std::setw(8),
                              costs.back())
                   << std::endl;
      solved = solved && m.solved();
    }
    driver.out() << message("  growth: ", std::setprecision(3), costs.back() / costs.front(), " times\n");
    driver.record(message("levels_", levels, "/nanoseconds"), costs);
    driver.record(message("levels_", levels, "/growth"), costs.back() / costs.front());
  }
  return solved;
}

}  // namespace

int main(int argc, char** argv) {
  support::Driver driver(
      "septum-bench-emi",
      "Times BDDC on the plus-shaped cells. Started alone, it restarts itself under MPI with "
      "one rank for each core, or for each of --threads.");
  Settings settings;
  driver.option("--studies", settings.studies, "Beside GAMG and BoomerAMG, and as the cells multiply");
  driver.option("--cells", settings.cells, "Cells along each axis, beside the peers");
  driver.option("--voxels", settings.voxels, "Voxels along each side of a cell, beside the peers");
  driver.repeatable("--peer", settings.peers,
                    "PETSc's options for one more peer, as in --peer='-pc_type gamg'");
  driver.option("--sizes", settings.sizes, "Cells along each axis, as they multiply");
  driver.option("--level-voxels", settings.level_voxels,
                "Voxels along each side of a cell, as they multiply");
  driver.option("--levels", settings.levels,
                "Levels of the BDDC that is set beside two; 0 lets the solver choose");
  driver.option("--repeat", settings.repeat, "Solves for each solver; the fastest counts");
  return driver.run(argc, argv, [&]<class Comm>(const Comm& comm) -> bool {
    using septum::detail::fail;
    const auto wants = [&](const char* study) { return std::ranges::count(settings.studies, study); };
    if (wants("peers") + wants("levels") != std::ssize(settings.studies))
      fail("--studies takes peers,levels");
    if (settings.repeat < 1 || settings.sizes.empty()) fail("--repeat and --sizes must be at least 1");
    for (const std::string& options : settings.peers) {
      if (!options.starts_with('-')) fail("--peer takes PETSc's options, which start with a dash");
    }
    if constexpr (std::same_as<Comm, septum::Mpi>) {
      const bench::PetscSession petsc;
      driver.out() << "On " << comm.size() << " cores, to a relative residual of " << bench::tolerance
                   << '\n';
      const bool solved = wants("peers") == 0 || compare_with_peers(driver, settings, comm);
      return (wants("levels") == 0 || multiply_cells(driver, settings, comm)) && solved;
    } else {
      bench::restart_on_ranks(driver.threads() > 0 ? driver.threads() : bench::usable_cores(), argc, argv);
    }
  });
}
