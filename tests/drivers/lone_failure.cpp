// A driver whose last rank throws while the others wait for it.
#include <stdexcept>

#include "support/driver.hpp"

int main(int argc, char** argv) {
  support::Driver driver("lone_failure", "Fails on one rank");
  return driver.run(argc, argv, [](const auto& comm) {
    if (comm.rank() == comm.size() - 1) throw std::runtime_error("only here");
    return septum::detail::global_sum(comm, 1) > 0;
  });
}
