#pragma once

#include <ostream>
#include <string>
#include <vector>

#include <septum/core/types.hpp>

namespace septum {

/// What a set-up built, over all ranks.
struct Summary {
  /// The preconditioner, in words.
  std::string method = {};
  GlobalIndex unknowns = 0;
  GlobalIndex subdomains = 0;
  /// Unknowns that are in more than one subdomain.
  GlobalIndex interface_size = 0;
  GlobalIndex coarse_size = 0;
  GlobalIndex kernel_dimension = 0;
  /// Subdomains with dense operators; the others keep sparse factors.
  GlobalIndex dense_subdomains = 0;
  /// Subdomains whose preconditioner is stored in single precision.
  GlobalIndex single_precision_subdomains = 0;
  /// Subdomains whose problem was singular, and that were shifted. Many slow the iteration.
  GlobalIndex shifted_subdomains = 0;
  /// The bytes of matrices and factors that one iteration reads. Those of a user's own solver are unknown.
  GlobalIndex bytes_per_iteration = 0;
  /// Two with a coarse problem that is solved as a whole, more in a multilevel method.
  int levels = coarse_size > 0 ? 2 : 1;
  /// The size of the coarse problem of the last level.
  GlobalIndex coarsest_size = coarse_size;
  /// The bytes of factors and dense operators that BDDC or FETI-DP holds; 0 for other methods.
  GlobalIndex stored_bytes = 0;
  /// What septum found out about the matrix, such as its fields or a bad scaling, each as a short remark.
  std::vector<std::string> notes = {};
  /// Why septum chose this method; empty if it had no choice to make.
  std::string reason = {};
  /// How many refreshes ago the preconditioner was built; 0 unless a Refresh policy has kept it.
  int lag = 0;
};

inline std::ostream& operator<<(std::ostream& out, const Summary& summary) {
  out << "method      " << summary.method << '\n';
  if (!summary.reason.empty()) out << "reason      " << summary.reason << '\n';
  out << "unknowns    " << summary.unknowns << " (" << summary.interface_size
      << " shared between subdomains)\n"
      << "subdomains  " << summary.subdomains << " (" << summary.dense_subdomains << " dense, "
      << summary.single_precision_subdomains << " in single precision, " << summary.shifted_subdomains
      << " shifted)\n"
      << "coarse size " << summary.coarse_size;
  if (summary.levels > 2) out << " (" << summary.coarsest_size << " on level " << summary.levels << ')';
  out << "\nkernel      " << summary.kernel_dimension << '\n'
      << "iteration   " << (summary.bytes_per_iteration + 999) / 1000 << " kB read\n";
  if (summary.stored_bytes > 0) out << "stored      " << (summary.stored_bytes + 999) / 1000 << " kB\n";
  if (summary.lag > 0) out << "lag         " << summary.lag << " refreshes\n";
  for (const std::string& note : summary.notes) out << "note        " << note << '\n';
  return out;
}

}  // namespace septum
