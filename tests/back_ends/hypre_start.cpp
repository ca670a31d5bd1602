// test_hypre_start LEVEL: LocalSolver::amg in a program that never starts MPI, or starts it at a thread
// level.

#include <future>
#include <iostream>
#include <map>
#include <string>

#include <septum/detail/local/boomer_amg.hpp>

#include "support/library.hpp"
#include "support/problems.hpp"

/// hypre's inner header has a type of this name.
struct Link {};

namespace {

using Eigen::VectorXd;

class Checks {
 public:
  void operator()(const std::string& what, bool holds) {
    std::cout << (holds ? "ok: " : "FAILED: ") << what << '\n';
    passed_ = passed_ && holds;
  }
  [[nodiscard]] int status() const { return passed_ ? 0 : 1; }

 private:
  bool passed_ = true;
};

septum::Solver<double> make_solver(int threads) {
  const problems::Grid grid{.cells = {16, 16, 8}, .reaction = 0.01, .part = problems::boxes(8)};
  return septum::Solver(septum::SubassembledOperator(grid.subdomains(), {.threads = threads}),
                        {.bddc = {.local_solver = septum::LocalSolver::amg}});
}

VectorXd solution(septum::Solver<double>& solver) {
  const VectorXd b = problems::random_vector(solver.summary().unknowns);
  VectorXd x = VectorXd::Zero(b.size());
  if (!solver.solve(b, x).converged) throw septum::Error("not converged");
  return x;
}

VectorXd solve(int threads) {
  auto solver = make_solver(threads);
  return solution(solver);
}

template <class Work>
bool is_refused(const std::string& words, const Work& work) {
  try {
    work();
  } catch (const septum::Error& error) {
    return std::string(error.what()).find(words) != std::string::npos;
  }
  return false;
}

int run(const std::string& level) {
  const std::map<std::string, int> levels = {{"single", MPI_THREAD_SINGLE},
                                             {"funneled", MPI_THREAD_FUNNELED},
                                             {"serialized", MPI_THREAD_SERIALIZED},
                                             {"multiple", MPI_THREAD_MULTIPLE}};
  const bool owns_mpi = levels.contains(level);
  int granted = MPI_THREAD_SERIALIZED;
  if (owns_mpi) MPI_Init_thread(nullptr, nullptr, levels.at(level), &granted);

  Checks check;
  const VectorXd x = solve(1);
  check("threads change nothing", solve(4) == x);
  const auto on_two_threads = [&] {
    auto one = std::async(std::launch::async, solve, 1);
    auto other = std::async(std::launch::async, solve, 2);
    return one.get() == x && other.get() == x;
  };
  if (granted >= MPI_THREAD_SERIALIZED) {
    check("two threads of the program set up at once", on_two_threads());
  } else {
    check("only the main thread may set up", is_refused("MPI_THREAD_SERIALIZED", on_two_threads));
  }
  auto solver = make_solver(2);
  check("any thread may solve", std::async(std::launch::async, [&] { return solution(solver); }).get() == x);

  HYPRE_BoomerAMGSetMaxLevels(nullptr, 1);
  const HYPRE_Int error = HYPRE_GetError();
  check("the program's own hypre error is kept, and does no harm",
        error != 0 && solve(2) == x && HYPRE_GetError() == error);
  HYPRE_Finalize();
  check("the program may finalize hypre", solution(solver) == x && solve(2) == x);

  if (owns_mpi) {
    MPI_Finalize();
    check("a solver outlives MPI", solution(solver) == x);
    check("a set-up does not", is_refused("before MPI_Finalize", [] { solve(1); }));
  }
  return check.status();
}

}  // namespace

int main(int argc, char** argv) {
  try {
    return run(argc > 1 ? argv[1] : "never");
  } catch (const std::exception& error) {
    std::cout << "FAILED: " << error.what() << '\n';
    return 1;
  }
}
