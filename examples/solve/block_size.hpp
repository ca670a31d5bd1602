#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include <septum/comm/collectives.hpp>

// Guesses the number of interleaved fields. The guess shapes the coarse space only, so a wrong one costs
// time, never accuracy.
namespace solve {

/// Whether a subdomain looks like `size` fields on common nodes, and whether any rows bore that out.
enum class BlockEvidence { against, none, in_favour };

/// A subdomain must hold whole nodes, and the rows of a node must couple to the same nodes. Rows that
/// couple to their own node alone, as Dirichlet rows do, say nothing.
template <class Part>
BlockEvidence block_evidence(const Part& part, int size) {
  const int rows = septum::detail::count(part.indices);
  std::vector<std::pair<septum::GlobalIndex, int>> order(rows);
  for (int i = 0; i < rows; ++i) order[i] = {part.indices[i], i};
  std::ranges::sort(order);
  if (rows % size != 0) return BlockEvidence::against;

  auto evidence = BlockEvidence::none;
  std::vector<septum::GlobalIndex> expected;
  std::vector<septum::GlobalIndex> nodes;
  for (int k = 0; k < rows; ++k) {
    const auto [index, row] = order[k];
    const int field = k % size;
    if (index % size != field || index - field != order[k - field].first) return BlockEvidence::against;
    if (field == 0) expected.clear();
    nodes.clear();
    for (typename decltype(part.matrix)::InnerIterator it(part.matrix, row); it; ++it) {
      if (const auto node = part.indices[it.index()] / size; node != index / size) nodes.push_back(node);
    }
    if (nodes.empty()) continue;
    std::ranges::sort(nodes);
    nodes.erase(std::unique(nodes.begin(), nodes.end()), nodes.end());
    if (!expected.empty()) {
      if (nodes != expected) return BlockEvidence::against;
      evidence = BlockEvidence::in_favour;
    }
    expected = nodes;
  }
  return evidence;
}

/// The largest block size up to 8 that all subdomains allow and some bear out, or else 1. Collective.
template <class Part, septum::Communicator Comm>
int detect_block_size(const std::vector<Part>& parts, const Comm& comm) {
  for (int size = 8; size > 1; --size) {
    bool against = false;
    bool in_favour = false;
    for (auto part = parts.begin(); part != parts.end() && !against; ++part) {
      const BlockEvidence evidence = block_evidence(*part, size);
      against = evidence == BlockEvidence::against;
      in_favour = in_favour || evidence == BlockEvidence::in_favour;
    }
    if (!septum::detail::on_any_rank(comm, against) && septum::detail::on_any_rank(comm, in_favour))
      return size;
  }
  return 1;
}

}  // namespace solve
