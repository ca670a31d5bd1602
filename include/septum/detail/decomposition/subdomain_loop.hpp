#pragma once

#include <septum/detail/comm/collectives.hpp>
#include <septum/detail/core/team.hpp>

namespace septum::detail {

/// Runs `work`. An error of septum's keeps its type, and its message gains the subdomain's number.
inline void in_subdomain(GlobalIndex number, FunctionRef<> work) {
  try {
    work();
  } catch (const Error&) {
    rethrow_after(message("subdomain ", number, ": "));
  }
}

/// Collective. Calls work(k) on the threads for this rank's subdomains, whose numbers start at `first`. An
/// error names its subdomain and is thrown on all ranks.
inline void for_each_numbered(const Comm& comm, const Team& team, int subdomains, GlobalIndex first,
                              FunctionRef<int> work) {
  collectively(comm, [&] {
    team.for_each(subdomains, [&](int k, int) { in_subdomain(first + k, [&] { work(k); }); });
  });
}

}  // namespace septum::detail
