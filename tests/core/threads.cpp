#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <catch2/catch.hpp>
#include <filesystem>
#include <fstream>
#include <stdexcept>
#include <thread>

#include "support/library.hpp"
#include "support/problems.hpp"

#include <septum/detail/core/cpu_quota.hpp>

#if SEPTUM_HAS_OPENMP
#include <omp.h>
#endif

namespace {

using septum::detail::Team;

/// Whether each task of many loops ran once, on a thread of the team.
bool runs_each_task_once(const Team& team) {
  std::atomic<bool> is_right = true;
  for (int tasks = 0; tasks < 300; ++tasks) {
    std::vector<int> runs(tasks, 0);
    team.for_each(tasks, [&](int k, int thread) {
      ++runs[k];
      if (thread < 0 || thread >= team.size()) is_right = false;
    });
    if (runs != std::vector<int>(tasks, 1)) is_right = false;
  }
  return is_right;
}

}  // namespace

TEST_CASE("a loop runs each task once, whatever teams the thread has used before") {
  for (const int threads : {2, 70, 3, 1}) CHECK(runs_each_task_once(Team(threads)));
}

TEST_CASE("a loop throws the exception of its lowest task, and the next one works") {
  const Team team(3);
  const auto task = [](int k, int) {
    if (k % 7 == 5) throw std::runtime_error(std::to_string(k));
  };
  CHECK_THROWS_WITH(team.for_each(100, task), "5");
  CHECK(runs_each_task_once(team));
}

TEST_CASE("loops work inside loops, on several threads of the caller, and in a child process") {
  const Team team(2);
  std::atomic<int> right = 0;
  const auto check = [&] { right += runs_each_task_once(team) ? 1 : 0; };
  team.for_each(3, [&](int, int) { check(); });
  std::thread other(check);
  check();
  other.join();
  CHECK(right == 5);

  const pid_t child = fork();
  if (child == 0) _exit(runs_each_task_once(team) ? 0 : 1);
  int status = -1;
  waitpid(child, &status, 0);
  CHECK(status == 0);
}

#if SEPTUM_HAS_OPENMP
TEST_CASE("a solver works inside the user's parallel region, and leaves OpenMP's settings alone") {
  const problems::Sparse a = problems::finite_differences({24, 24, 24});
  const Eigen::VectorXd b = problems::consistent_rhs(a);
  const auto settings = [] {
    return std::array{omp_get_max_threads(), omp_get_dynamic(), omp_get_max_active_levels()};
  };
  const auto solution = [&] {
    Eigen::VectorXd x = Eigen::VectorXd::Zero(b.size());
    septum::Solver(septum::AssembledOperator(a, {.threads = 3})).solve(b, x);
    return x;
  };
  const auto before = settings();
  const Eigen::VectorXd expected = solution();
  CHECK((b - a * expected).norm() < 1.01e-8 * b.norm());
  int same = 0;
#pragma omp parallel for num_threads(2) reduction(+ : same)
  for (int k = 0; k < 2; ++k) same += solution() == expected ? 1 : 0;
  CHECK(same == 2);
  CHECK(settings() == before);
}
#endif

TEST_CASE("the quota is the tightest of the process's control group and those above it") {
  namespace fs = std::filesystem;
  const fs::path root = fs::temp_directory_path() / ("septum-quota-" + std::to_string(getpid()));
  const auto write = [&](const std::string& name, const std::string& text) {
    fs::create_directories((root / name).parent_path());
    std::ofstream(root / name) << text;
  };
  const auto quota = [&] { return septum::detail::cpu_quota(root.string()); };
  CHECK(quota() == 0);

  write("proc/self/cgroup", "0::/jobs/one\n");
  write("sys/fs/cgroup/jobs/one/cpu.max", "max 100000\n");
  CHECK(quota() == 0);
  write("sys/fs/cgroup/jobs/cpu.max", "250000 100000\n");
  write("sys/fs/cgroup/cpu.max", "800000 100000\n");
  CHECK(quota() == 2.5);

  write("proc/self/cgroup", "5:cpuset:/jobs\n4:cpu,cpuacct:/hidden/by/the/container\n");
  write("sys/fs/cgroup/cpu/cpu.cfs_period_us", "100000\n");
  write("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "-1\n");
  CHECK(quota() == 0);
  write("sys/fs/cgroup/cpu/cpu.cfs_quota_us", "150000\n");
  CHECK(quota() == 1.5);
  fs::remove_all(root);
}
