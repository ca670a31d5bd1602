#include <catch2/catch.hpp>

#include <atomic>
#include <cstdlib>

#include "support/library.hpp"
#include "support/problems.hpp"

// Eigen and operator new both end in malloc, which glibc lets a program replace. Sanitizers replace it too.
#if defined(__GLIBC__) && !defined(__SANITIZE_ADDRESS__) && !defined(__clang__)

namespace {
std::atomic<long> allocations = 0;
}

extern "C" void* __libc_malloc(std::size_t size);

extern "C" void* malloc(std::size_t size) noexcept {
  ++allocations;
  return __libc_malloc(size);
}

TEST_CASE("the iteration allocates nothing") {
  const problems::Cell cells = {70, 70, 0};
  const auto parts =
      problems::Grid{.cells = cells, .fields = 2, .part = problems::ragged(cells, 150, 0, 1)}.subdomains();
  const septum::SubassembledOperator A(parts, {.block_size = 2, .threads = GENERATE(1, 2)});
  const septum::BddcOptions options{.dense_limit = GENERATE(0, 1000)};
  const Eigen::VectorXd b = problems::consistent_rhs(problems::assemble(parts));
  Eigen::VectorXd x = Eigen::VectorXd::Zero(b.size());
  long at_first = 0;
  long at_last = 0;
  const septum::KrylovOptions watched{
      .monitor = [&](int iteration, double) { (iteration == 1 ? at_first : at_last) = allocations; }};

  const septum::Report report = GENERATE(true, false)
                                    ? septum::Solver(A, {watched, options}).solve(b, x)
                                    : septum::cg(A, b, x, septum::Bddc(A, options), watched);
  CHECK(report.iterations > 3);
  CHECK(at_first > 0);
  CHECK(at_last == at_first);
}

TEST_CASE("nor does any Krylov method with Schwarz") {
  using septum::KrylovMethod;
  const auto method = GENERATE(KrylovMethod::automatic, KrylovMethod::gmres, KrylovMethod::fgmres,
                               KrylovMethod::bicgstab, KrylovMethod::stationary);
  const problems::Sparse a =
      problems::finite_differences({130, 130, 0}, GENERATE(0.0, SEPTUM_HAS_SUITESPARSE * 0.1));
  const Eigen::VectorXd b = problems::random_vector(a.rows());
  Eigen::VectorXd x = Eigen::VectorXd::Zero(b.size());
  long at_first = 0;
  long at_last = 0;
  const septum::KrylovOptions watched{
      .max_iterations = 6, .restart = 3, .monitor = [&](int iteration, double) {
        (iteration == 1 ? at_first : at_last) = allocations;
      }};
  const septum::SolverOptions options{
      .krylov = watched, .schwarz = {.coarse = septum::CoarseSpace::nicolaides}, .krylov_method = method};
  CHECK(septum::Solver(a, options).solve(b, x).iterations == 6);
  CHECK(at_last == at_first);
}

#endif
