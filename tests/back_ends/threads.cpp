#include <catch2/catch.hpp>

#include "support/library.hpp"
#include "support/problems.hpp"

#if SEPTUM_HAS_SUITESPARSE && SEPTUM_HAS_OPENMP

#include <omp.h>

namespace {

int blas_threads = 5;

/// A diagonal solver that notes how many threads the BLAS has while it factorizes.
struct Observer {
  int* seen;
  [[nodiscard]] bool factorize(septum::CsrView<double> /*a*/) const {
    *seen = blas_threads;
    return true;
  }
  static void solve(std::span<double> /*x*/) {}
};

}  // namespace

// A stand-in for a threaded BLAS. Like an OpenBLAS that is built on OpenMP, it passes its count on to OpenMP.
// NOLINTBEGIN(readability-identifier-naming): these are the library's names
extern "C" int MKL_Get_Max_Threads() { return blas_threads; }
extern "C" void MKL_Set_Num_Threads(int threads) { omp_set_num_threads(blas_threads = threads); }
// NOLINTEND(readability-identifier-naming)

TEST_CASE("a set-up holds the BLAS to one thread, and then restores its count and OpenMP's") {
  const int before = omp_get_max_threads();
  omp_set_num_threads(3);
  int seen = 0;
  const septum::AssembledOperator A(problems::finite_differences({5, 5, 0}), {.threads = 1});
  const septum::Schwarz M(A, {}, Observer{&seen});
  CHECK(seen == 1);
  CHECK(blas_threads == 5);
  CHECK(omp_get_max_threads() == 3);
  omp_set_num_threads(before);
}

#endif
