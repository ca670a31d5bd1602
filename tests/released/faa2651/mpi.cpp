// The operators, solvers, files and tissue models on any number of ranks.

#include <mpi.h>

#include <Eigen/Core>
#include <concepts>
#include <filesystem>
#include <iterator>
#include <string>
#include <vector>

#include <septum/cardiac.hpp>
#include <septum/mpi.hpp>

#include "model.hpp"

namespace {

using Eigen::VectorXd;
using faa2651::Grid;
using faa2651::is_close;
using faa2651::rows_of;
using septum::Mpi;

static_assert(septum::Communicator<Mpi>);

/// Consecutive items for each rank, so that their numbers stay.
template <class Item>
std::vector<Item> share_of(const std::vector<Item>& all, const Mpi& comm) {
  const auto first = [&](int rank) { return all.begin() + std::ssize(all) * rank / comm.size(); };
  return {first(comm.rank()), first(comm.rank() + 1)};
}

template <class Operator, class Solver>
bool solves(const Operator& A, Solver&& solver, const Grid& grid = {}) {
  VectorXd x = VectorXd::Zero(A.owned_size());
  return solver.solve(rows_of(grid.rhs(), A.owned_indices()), x).converged &&
         is_close(x, rows_of(grid.exact(), A.owned_indices()));
}

void subdomains(const Mpi& comm) {
  const Grid grid;
  const faa2651::Parts parts = share_of(grid.parts(), comm);
  septum::SubassembledOperator A(parts, {.threads = 1}, comm);
  static_assert(std::same_as<decltype(A), septum::SubassembledOperator<double, Mpi>>);
  RELEASED_CHECK(A.global_size() == grid.size() && A.communicator().size() == comm.size());
  std::vector<VectorXd> loads;
  for (const auto& part : parts) loads.emplace_back(part.matrix * rows_of(grid.exact(), part.indices));
  VectorXd x = VectorXd::Zero(A.owned_size());
  RELEASED_CHECK(septum::cg(A, A.assemble(loads), x, septum::Bddc(A)).converged);
  const std::vector<VectorXd> u = A.distribute(x);
  for (int k = 0; k < std::ssize(parts); ++k)
    RELEASED_CHECK(is_close(u[k], rows_of(grid.exact(), parts[k].indices)));

  RELEASED_CHECK(solves(A, septum::FetiDp(A)));
  RELEASED_CHECK(solves(A, septum::OptimizedSchwarz(A)));
  const auto multigrid = [&] {
    return solves(A, septum::Solver(A, {.bddc = {.local_solver = septum::LocalSolver::amg}}));
  };
  RELEASED_CHECK(SEPTUM_HAS_HYPRE ? multigrid() : faa2651::throws<septum::Error>(multigrid));

  septum::Solver<double, Mpi> solver(A);
  const Grid next{.reaction = 1};
  A.refresh(share_of(next.parts(), comm));
  solver.refresh(A);
  RELEASED_CHECK(solves(A, solver, next));

  faa2651::Parts faulty = parts;
  if (comm.rank() == comm.size() - 1) faulty.back().indices.pop_back();
  RELEASED_CHECK(faa2651::throws<septum::InvalidInput>([&] { A.refresh(faulty); }));

  const std::vector<septum::GlobalIndex> nodes = Grid::squares(grid.cells());
  const auto element = [&](septum::GlobalIndex, Eigen::MatrixXd& K) { K = grid.element(); };
  const septum::SubassembledOperator B(
      septum::decompose_elements({nodes, 4}, element, {.subdomains = 6, .threads = 1}, comm), {.threads = 1},
      comm);
  RELEASED_CHECK(solves(B, septum::Solver(B)));
}

void files(const std::filesystem::path& work, const Mpi& comm) {
  const Grid grid;
  const septum::SubassembledOperator A(share_of(grid.parts(), comm), {.threads = 1}, comm);
  septum::write_subdomain_folder(work / "parts", share_of(grid.parts(), comm), comm);
  septum::write_subdomain_folder(work / "system", A);
  septum::write_matrix_market(work / "system/rhs.mtx", A.owned_indices(),
                              rows_of(grid.rhs(), A.owned_indices()), comm);
  if (comm.rank() == 0) septum::write_matrix_market(work / "A.mtx", grid.matrix());
  MPI_Barrier(MPI_COMM_WORLD);

  for (const char* name : {"parts", "system"}) {
    septum::SubdomainFolder folder(work / name, {}, comm);
    const septum::SubassembledOperator B(folder.take_subdomains(), {.threads = 1}, comm);
    RELEASED_CHECK(is_close(folder.read_rows(work / "system/rhs.mtx", B.owned_indices()),
                            rows_of(grid.rhs(), B.owned_indices())));
    RELEASED_CHECK(solves(B, septum::Solver(B)));
  }
  const septum::MatrixFile file(work / "A.mtx", {}, comm);
  const septum::AssembledOperator C(file.rows(), {.threads = 1}, comm);
  RELEASED_CHECK(solves(C, septum::Solver(C)));
  RELEASED_CHECK(solves(C, septum::Solver(C, septum::Schwarz(C, {.subdomains = 6, .overlap = 1}))));
}

void mortar(const Mpi& comm) {
  const auto parts = share_of(std::vector{faa2651::mortar_square(0, 4), faa2651::mortar_square(1, 7)}, comm);
  std::vector<VectorXd> loads(parts.size());
  for (int k = 0; k < std::ssize(parts); ++k) loads[k] = faa2651::mortar_load(parts[k]);
  const septum::MortarOperator A(parts, {.threads = 1}, comm);
  VectorXd x = VectorXd::Zero(A.owned_size());
  RELEASED_CHECK(septum::MortarSolver(A).solve(A.assemble(loads), x).converged);
  const std::vector<VectorXd> u = A.distribute(x);
  for (int k = 0; k < std::ssize(parts); ++k) RELEASED_CHECK(is_close(u[k], parts[k].coordinates.col(0)));
}

void heart(const Mpi& comm) {
  using faa2651::Leak;
  const septum::Mesh mesh = septum::slab({.size = {0.08, 0.04, 0.02}, .cells = {4, 2, 1}});
  septum::Bidomain tissue(mesh, Leak{}, {.stimuli = {{.radius = 1}}, .subdomains = 4, .threads = 1}, comm);
  const septum::EmiMesh lattice =
      septum::cell_lattice({.shape = septum::CellShape::block, .cells = {2, 1, 1}, .voxels = 4});
  septum::Emi cells(lattice, Leak{}, {.dt = 0.05, .stimuli = {{.radius = 1e4}}, .threads = 1}, comm);
  for (int step = 0; step < 4; ++step) RELEASED_CHECK(tissue.step().converged && cells.step().converged);
  const std::vector<double> v = tissue.gather(tissue.transmembrane_potential());
  const std::vector<double> w = cells.gather_membranes(cells.transmembrane_potential());
  if (comm.rank() == 0) RELEASED_CHECK(Leak::follows(v, 50, 0.2) && Leak::follows(w, 50, 0.2));
}

}  // namespace

int main(int argc, char** argv) {
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  {
    const Mpi comm(MPI_COMM_WORLD);
    // All ranks work in the folder of rank 0.
    const faa2651::TemporaryFolder own;
    std::string work = (own / "").string();
    int length = static_cast<int>(work.size());
    MPI_Bcast(&length, 1, MPI_INT, 0, MPI_COMM_WORLD);
    work.resize(length);
    MPI_Bcast(work.data(), length, MPI_CHAR, 0, MPI_COMM_WORLD);

    subdomains(comm);
    files(work, comm);
    mortar(comm);
    heart(comm);
    MPI_Barrier(MPI_COMM_WORLD);
  }
  MPI_Finalize();
  return faa2651::exit_status();
}
