// septum-bench-torso: one step's system of a ventricle in a torso, beside GAMG and BoomerAMG.

#include "support/library.hpp"

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <optional>
#include <string>
#include <vector>

#include <septum/detail/cardiac/nodal_space.hpp>
#include <septum/detail/solver/option_tables.hpp>
#include <septum/fem/generators.hpp>

#include "heart/torso.hpp"
#include "machine.hpp"
#include "peers.hpp"
#include "septum_run.hpp"
#include "table.hpp"

namespace {

namespace detail = septum::detail;
using septum::GlobalIndex;

struct TorsoSettings {
  double dx = 0.13;
  int subdomains = 0;
  int repeat = 3;
  std::string options;
  std::vector<std::string> peers = {"gamg-sor", "hypre-light", "hypre-strong", "hypre-aggressive"};
};

/// Those of septum-heart --case torso, with the unknowns numbered without gaps. `fields` gets the field of
/// each.
std::vector<detail::ElementSubdomain<double>> torso_subdomains(const TorsoSettings& settings,
                                                               std::vector<int>& fields) {
  const septum::Mesh mesh = septum::ventricle_in_torso(heart::torso::mesh(settings.dx));
  const std::vector<septum::Region> regions{{.tag = 1, .bath = heart::torso::blood},
                                            {.tag = 2, .bath = heart::torso::body}};
  const detail::TissueMap map(mesh, {}, regions);
  const septum::DecompositionOptions how{.block_size = 2, .subdomains = settings.subdomains};
  auto subdomains = detail::step_subdomains(mesh, septum::partition_elements(mesh.connectivity(), how),
                                            {map, 0.05, 2, false}, how, detail::Comm());
  std::vector<GlobalIndex> place;
  for (GlobalIndex index = 0; index < 2 * mesh.node_count(); ++index) {
    place.push_back(std::ssize(fields));
    if (index % 2 == 1 || !map.is_bathed(index / 2)) fields.push_back(static_cast<int>(index % 2));
  }
  for (auto& subdomain : subdomains) {
    detail::drop_bathed_cells(map, subdomain);
    for (GlobalIndex& index : subdomain.indices) index = place[index];
  }
  return subdomains;
}

/// With a random right-hand side in its range.
bench::SuiteSystem summed(const std::vector<detail::ElementSubdomain<double>>& subdomains,
                          Eigen::Index size) {
  std::vector<Eigen::Triplet<double>> entries;
  for (const auto& part : subdomains) {
    for (int i = 0; i < part.matrix.outerSize(); ++i) {
      for (bench::SuiteSystem::Rows::InnerIterator entry(part.matrix, i); entry; ++entry)
        entries.emplace_back(part.indices[i], part.indices[entry.col()], entry.value());
    }
  }
  bench::SuiteSystem system;
  system.a.resize(size, size);
  system.a.setFromTriplets(entries.begin(), entries.end());
  system.b.resize(size);
  for (Eigen::Index i = 0; i < size; ++i) system.b[i] = detail::noise(i);
  system.b.array() -= system.b.mean();
  system.kernel.setOnes(size, 1);
  return system;
}

bool compare_on_torso(support::Driver& driver, const TorsoSettings& settings, const septum::Mpi& comm) {
  std::vector<int> fields;
  auto subdomains = torso_subdomains(settings, fields);
  const bench::SuiteSystem system = summed(subdomains, std::ssize(fields));
  bench::PeerSystem peers(system);
  bench::Table table(driver, "torso", system.b.size());

  const int threads = bench::threads_for(comm);
  bench::SeptumRun run = bench::on_first_rank(comm, [&] {
    bench::SeptumRun own;
    std::optional<septum::Solver<double>> solver;
    own.measurement.setup_seconds = bench::seconds_of(septum::Serial(), [&] {
      septum::SubassembledOperator a(std::move(subdomains), {.threads = threads});
      a.set_fields(fields);
      solver.emplace(a, septum::parse_options<septum::SolverOptions>(settings.options));
    });
    own.indices = detail::sequence<GlobalIndex>(detail::count(fields));
    own.measurement.solve_seconds = bench::fastest_of(settings.repeat, septum::Serial(), [&] {
      own.x.setZero(system.b.size());
      own.measurement.iterations = solver->solve(system.b, own.x, {.rtol = bench::tolerance}).iterations;
    });
    own.summary = solver->summary();
    return own;
  });
  run.measurement.name = "septum";
  run.measurement.relative_residual = peers.relative_residual(run.indices, run.x);
  table.row(run.measurement);
  driver.out() << run.summary;
  std::vector<bench::Measurement> solved;
  for (const std::string& peer : settings.peers) {
    if (peer == "none") continue;
    const bench::Measurement m = peers.measure(peer, settings.repeat);
    table.row(m);
    if (m.solved()) solved.push_back(m);
  }
  if (!solved.empty())
    table.judge(run.measurement, std::ranges::min(solved, {}, &bench::Measurement::solve_seconds));
  return run.measurement.solved();
}

}  // namespace

int main(int argc, char** argv) {
  support::Driver driver(
      "septum-bench-torso",
      "Times one solve on the ventricle in a torso. Started alone, it restarts itself under MPI.");
  TorsoSettings settings;
  driver.option("--dx", settings.dx, "Cell size of the ventricle in mm");
  driver.option("--subdomains", settings.subdomains, "How many (default: septum's choice)");
  driver.option("--options", settings.options, "septum's solver options as text");
  driver.option("--peers", settings.peers, "As for septum-bench, or none");
  driver.option("--repeat", settings.repeat, "Solves for each solver; the fastest counts");
  return driver.run(argc, argv, [&]<class Comm>(const Comm& comm) -> bool {
    detail::check_positive(settings.dx, "--dx");
    detail::check_positive(settings.repeat, "--repeat");
    if constexpr (std::same_as<Comm, septum::Mpi>) {
      const bench::PetscSession petsc;
      return compare_on_torso(driver, settings, comm);
    } else {
      bench::restart_on_ranks(driver.threads() > 0 ? driver.threads() : bench::usable_cores(), argc, argv);
    }
  });
}
