#pragma once

#include <span>
#include <utility>
#include <vector>

#include <septum/comm/collectives.hpp>

// Fields of which each rank holds the values at the nodes that it owns. All calls are collective.
namespace septum::detail {

/// The field at all `size` nodes on rank 0; elsewhere nothing.
template <Communicator Comm>
std::vector<double> gather_field(const Comm& comm, std::span<const GlobalIndex> owned,
                                 const Eigen::ArrayXd& field, GlobalIndex size, double unused) {
  if (on_any_rank(comm, field.size() != std::ssize(owned)))
    fail("a field needs one value for each owned node");
  const auto places = gather(comm, std::vector<GlobalIndex>(owned.begin(), owned.end()));
  const auto values = gather(comm, std::vector<double>(field.data(), field.data() + field.size()));
  std::vector<double> whole(comm.rank() == 0 ? size : 0, unused);
  for (std::size_t k = 0; k < places.size(); ++k) whole[places[k]] = values[k];
  return whole;
}

/// The field less its weighted mean on each of a mesh's `pieces`. A piece without weight is left as it is.
template <Communicator Comm>
Eigen::ArrayXd without_means(const Comm& comm, Eigen::ArrayXd field, const Eigen::ArrayXd& weights,
                             std::span<const int> piece_of, int pieces) {
  std::vector<double> sums(2 * static_cast<std::size_t>(pieces), 0.0);
  for (int k = 0; k < count(field); ++k) {
    sums[2 * piece_of[k]] += weights[k] * field[k];
    sums[2 * piece_of[k] + 1] += weights[k];
  }
  comm.sum(sums);
  for (int k = 0; k < count(field); ++k) {
    if (const double measure = sums[2 * piece_of[k] + 1]; measure > 0)
      field[k] -= sums[2 * piece_of[k]] / measure;
  }
  return field;
}

}  // namespace septum::detail
