// The snippets of the manual, as a user would write them, checked against a direct solve.
#include <septum/septum.hpp>
#if SEPTUM_WITH_MPI
#include <septum/mpi.hpp>
#endif

#include "eigen_only/unit.hpp"
#include "problem.hpp"

struct EntryList {
  int order = 0;
  std::vector<Eigen::Triplet<double>> entries;
};

template <>
struct septum::MatrixTraits<EntryList> {
  using Scalar = double;
  static int rows(const EntryList& a) { return a.order; }
  static int cols(const EntryList& a) { return a.order; }
  static void for_each_entry(const EntryList& a, auto&& visit) {
    for (const auto& entry : a.entries) visit(entry.row(), entry.col(), entry.value());
  }
};

namespace {

EntryList entry_list(int k) { return {problem::local_unknowns, problem::entries(k)}; }

template <class Matrix>
std::vector<septum::Subdomain<Matrix>> make_parts(Matrix (*matrix_of)(int), int first = 0, int step = 1) {
  std::vector<septum::Subdomain<Matrix>> parts;
  for (int k = first; k < problem::subdomains; k += step) {
    const Matrix K = matrix_of(k);
    const std::vector<std::int64_t> indices = problem::indices(k);
    parts.push_back({K, indices});
  }
  return parts;
}

template <class Operator>
bool solve_both_ways(std::string_view what, const Operator& A) {
  const Eigen::VectorXd b = problem::rhs()(A.owned_indices());
  const Eigen::VectorXd expected = problem::direct_solution()(A.owned_indices());

  septum::Bddc M(A, {.scaling = septum::Scaling::deluxe});
  Eigen::VectorXd x = Eigen::VectorXd::Zero(b.size());
  septum::Report report = septum::cg(A, b, x, M, {.rtol = 1e-8});
  const bool by_bddc = report.converged && report.lambda_min > 0.99 && problem::close(x, expected);

  x.setZero();
  septum::Solver solver(A);
  report = solver.solve(b, x);
  return problem::check(what, by_bddc && report.converged && problem::close(x, expected));
}

bool solve_alone() {
  const septum::SubassembledOperator A(make_parts(problem::matrix), {.block_size = 2, .threads = 2});
  const septum::SubassembledOperator own(make_parts(entry_list), {.block_size = 2});
  // The counterparts of the checks in eigen_only/unit.cpp; the solvers would throw.
  const bool threaded = A.threads() == (SEPTUM_HAS_OPENMP ? 2 : 1);
  if (SEPTUM_HAS_SUITESPARSE) {
    const septum::Solver with_cholmod(A, {.bddc = {.local_solver = septum::LocalSolver::cholmod}});
  }
  if (SEPTUM_HAS_HYPRE) {
    const septum::Solver with_amg(A, {.bddc = {.local_solver = septum::LocalSolver::amg}});
  }
  return solve_both_ways("Eigen matrices", A) && solve_both_ways("a matrix type of our own", own) &&
         problem::check("optional packages are in use", threaded) && solve_with_eigen_only();
}

#if SEPTUM_WITH_MPI
bool solve_on_ranks() {
  int granted = 0;
  int rank = 0;
  int ranks = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &granted);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  // Of several ranks, rank 0 has no subdomain.
  auto parts = ranks == 1
                   ? make_parts(problem::matrix)
                   : make_parts(problem::matrix, rank == 0 ? problem::subdomains : rank - 1, ranks - 1);
  const septum::SubassembledOperator A(std::move(parts), {.block_size = 2}, septum::Mpi(MPI_COMM_WORLD));
  const bool passed = solve_both_ways("MPI", A);
  MPI_Finalize();
  return passed;
}
#endif

}  // namespace

int main([[maybe_unused]] int argc, char** /*argv*/) {
#if SEPTUM_WITH_MPI
  if (argc > 1) return solve_on_ranks() ? 0 : 1;
#endif
  return solve_alone() ? 0 : 1;
}
