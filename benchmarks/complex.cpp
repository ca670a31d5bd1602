// septum-bench-complex: the complex systems of a suite, beside a PETSc that was built for complex numbers.

#include <algorithm>
#include <array>
#include <complex>
#include <optional>
#include <string>
#include <vector>

#include "petsc_session.hpp"
#include "septum_run.hpp"
#include "suite_system.hpp"
#include "table.hpp"

#include <septum/detail/local/library_threads.hpp>

namespace {

using bench::check;
using bench::Measurement;
using Complex = std::complex<double>;
using System = bench::SuiteSystemOf<Complex>;

struct Settings {
  std::string folder;
  std::vector<std::string> systems;
  int repeat = 2;
};

struct Peer {
  const char* name;
  const char* options;
};

constexpr std::array peers = {Peer{"asm-ilu", "-ksp_type gmres -ksp_gmres_restart 100 -pc_type asm"},
                              Peer{"asm-ilu-bcgs", "-ksp_type bcgs -pc_type asm"},
                              Peer{"asm-ilu1-bcgs", "-ksp_type bcgs -pc_type asm -sub_pc_factor_levels 1"},
                              Peer{"asm-mumps",
                                   "-ksp_type gmres -ksp_gmres_restart 100 -pc_type asm -sub_pc_type lu "
                                   "-sub_pc_factor_mat_solver_type mumps"},
                              Peer{"mumps", "-ksp_type gmres -pc_type lu -pc_factor_mat_solver_type mumps"}};

/// Collective. In equal blocks of rows.
Measurement measure_peer(const System& system, const Peer& peer, int repeat, const septum::Mpi& comm) {
  const septum::detail::SerialBlas one_thread_a_rank;
  const auto [first, last] = septum::detail::rank_share(comm, system.b.size());
  const auto size = static_cast<PetscInt>(last - first);
  const Eigen::SparseMatrix<Complex, Eigen::RowMajor, PetscInt> rows = system.a.middleRows(first, size);
  Eigen::VectorXcd own = system.b.segment(first, size);
  Mat a = nullptr;
  std::array<Vec, 3> vectors{};
  auto& [b, x, r] = vectors;
  check(MatCreateMPIAIJWithArrays(PETSC_COMM_WORLD, size, size, PETSC_DETERMINE, PETSC_DETERMINE,
                                  rows.outerIndexPtr(), rows.innerIndexPtr(),
                                  reinterpret_cast<const PetscScalar*>(rows.valuePtr()), &a));
  check(VecCreateMPIWithArray(PETSC_COMM_WORLD, 1, size, PETSC_DETERMINE,
                              reinterpret_cast<PetscScalar*>(own.data()), &b));
  check(MatCreateVecs(a, &x, &r));
  KSP ksp = bench::make_cg(a, peer.options, bench::tolerance);
  Measurement m{peer.name};
  m.setup_seconds = bench::seconds_of(comm, [&] {
    check(KSPSetUp(ksp));
    check(KSPSetUpOnBlocks(ksp));
  });
  m.solve_seconds = bench::fastest_of(repeat, comm, [&] { check(KSPSolve(ksp, vectors[0], vectors[1])); });
  PetscInt iterations = 0;
  check(KSPGetIterationNumber(ksp, &iterations));
  check(MatResidual(a, b, x, r));
  check(VecNorm(r, NORM_2, &m.relative_residual));
  m.iterations = static_cast<int>(iterations);
  m.relative_residual /= system.b.norm();
  check(KSPDestroy(&ksp));
  check(MatDestroy(&a));
  for (Vec& vector : vectors) check(VecDestroy(&vector));
  return m;
}

bench::SeptumRun measure_septum(const System& system, int repeat, int threads) {
  bench::SeptumRun run;
  Measurement& m = run.measurement;
  const support::Stopwatch watch;
  septum::Solver solver(
      septum::AssembledOperator(system.a, {.block_size = system.block_size, .threads = threads}));
  m.setup_seconds = watch.seconds();
  Eigen::VectorXcd x;
  m.solve_seconds = bench::fastest_of(repeat, septum::Serial(), [&] {
    x.setZero(system.b.size());
    m.iterations = solver.solve(system.b, x, {.rtol = bench::tolerance}).iterations;
  });
  m.relative_residual = (system.b - system.a * x).norm() / system.b.norm();
  run.summary = solver.summary();
  return run;
}

/// Collective. Returns whether septum solved the system.
bool compare(bench::Table table, const System& system, int repeat, const septum::Mpi& comm) {
  const int threads = bench::threads_for(comm);
  bench::SeptumRun own = bench::on_first_rank(comm, [&] { return measure_septum(system, repeat, threads); });
  own.measurement.name = "septum-matrix";
  table.row(own.measurement);
  std::optional<Measurement> best;
  for (const Peer& peer : peers) {
    const Measurement m = measure_peer(system, peer, repeat, comm);
    table.row(m);
    if (m.name != "mumps" && m.solved() && (!best || m.solve_seconds < best->solve_seconds)) best = m;
  }
  table.remark(own.measurement.name, "method", own.summary.method);
  if (best) table.judge(own.measurement, *best);
  return !septum::detail::on_any_rank(comm, !own.measurement.solved());
}

}  // namespace

int main(int argc, char** argv) {
  Settings settings;
  support::Driver driver("septum-bench-complex", "septum beside PETSc on the complex systems of a suite");
  driver.option("--suite", settings.folder, "A folder of systems");
  driver.option("--systems", settings.systems, "Those to take; all by default");
  driver.option("--repeat", settings.repeat, "Solves, of which the fastest counts");
  return driver.run(argc, argv, [&]<class Comm>(const Comm& comm) -> bool {
    if constexpr (std::same_as<Comm, septum::Mpi>) {
      const bench::PetscSession petsc;
      std::vector<std::string> names;
      septum::detail::collectively(comm,
                                   [&] { names = bench::systems_in(settings.folder, settings.systems); });
      bool solved = true;
      for (const std::string& name : names) {
        std::optional<System> system;
        septum::detail::collectively(
            comm, [&] { system = System::read(std::filesystem::path(settings.folder) / name, false); });
        if (system)
          solved = compare({driver, name, system->b.size()}, *system, std::max(settings.repeat, 1), comm) &&
                   solved;
      }
      return solved;
    } else {
      bench::restart_on_ranks(driver.threads() > 0 ? driver.threads() : bench::usable_cores(), argc, argv);
    }
  });
}
