#define CATCH_CONFIG_RUNNER
#include <catch2/catch.hpp>

#include "support/mpi_session.hpp"

int main(int argc, char** argv) {
  [[maybe_unused]] const support::MpiSession mpi;
  const int failures = Catch::Session().run(argc, argv);
  return failures == 0 ? 0 : 1;
}
