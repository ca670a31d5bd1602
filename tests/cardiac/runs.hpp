#pragma once

#include <septum/cardiac/bidomain.hpp>

#include "support/library.hpp"

#include <catch2/catch.hpp>

namespace runs {

template <class Heart>
void run_until(Heart& heart, double end) {
  while (heart.time() < end - 1e-9) {
    const septum::Report report = heart.step();
    if (!report.converged) FAIL(describe(report.status));
  }
}

inline double distance(const std::vector<double>& a, const std::vector<double>& b) {
  REQUIRE(a.size() == b.size());
  return (septum::detail::as_eigen(std::span(a)) - septum::detail::as_eigen(std::span(b)))
      .cwiseAbs()
      .maxCoeff();
}

#if SEPTUM_WITH_MPI
inline bool is_under_mpi() {
  int running = 0;
  MPI_Initialized(&running);
  return running != 0;
}
#endif

}  // namespace runs
