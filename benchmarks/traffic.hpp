#pragma once

#include <cstdint>

namespace bench {

/// What this process has asked of MPI so far.
struct Traffic {
  std::int64_t reductions = 0;
  std::int64_t messages = 0;
  std::int64_t bytes = 0;
};

Traffic& traffic();

}  // namespace bench
