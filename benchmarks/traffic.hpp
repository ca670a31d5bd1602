#pragma once

#include <cstdint>

namespace bench {

/// What this process has asked of MPI so far.
struct Traffic {
  std::int64_t reductions = 0;
  std::int64_t messages = 0;
  std::int64_t bytes = 0;
  std::int64_t messages_received = 0;
  std::int64_t bytes_received = 0;
  std::int64_t all_to_alls = 0;
};

Traffic& traffic();

}  // namespace bench
