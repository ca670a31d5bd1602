#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include <septum/detail/decomposition/interface.hpp>
#include <septum/detail/substructuring/node_basis.hpp>

namespace septum::detail {

/// One subdomain's rows, gathered into nodes: the interface in its order, then the interior.
struct SubdomainNodes {
  std::vector<int> rows;
  NodeBasis<float> basis;
  /// For each row of the interface, the subdomain's share of its node's assembled diagonal.
  std::vector<double> shares;
};

/// Collective. Nodes have two unknowns if the matrix has two fields and no class or subdomain parts them;
/// else one. A shared node gets its basis from the assembled matrix, so that all sharers agree.
/// `restriction` is that of the interface, and `scales` stand for the diagonals.
inline std::vector<SubdomainNodes> gather_nodes(const DistributedMatrix<double>& a,
                                                const Interface& interface, const Restriction& restriction,
                                                const std::vector<std::vector<double>>& scales,
                                                bool mixes_fields) {
  std::vector<SubdomainNodes> nodes(a.subdomains());
  std::vector<char> paired(a.subdomains(), 0);
  auto diagonals = restriction.template make_local<double>();
  auto couplings = diagonals;
  a.team().for_each(a.subdomains(), [&](int k, int) {
    const LocalInterface& local = interface.local(k);
    std::vector<int>& rows = nodes[k].rows = local.rows;
    std::vector<bool> is_shared(a.matrix(k).rows, false);
    for (const int i : rows) is_shared[i] = true;
    for (int i = 0; i < count(is_shared); ++i) {
      if (!is_shared[i]) rows.push_back(i);
    }
    std::sort(rows.begin() + count(local.rows), rows.end(),
              [&](int i, int j) { return a.index(k, i) < a.index(k, j); });
    bool in_pairs = a.fields().are_pairs() && rows.size() % 2 == 0 &&
                    std::ranges::all_of(local.starts, [](int start) { return start % 2 == 0; });
    for (int s = 0; in_pairs && s < count(rows); s += 2)
      in_pairs = (a.index(k, rows[s]) ^ a.index(k, rows[s + 1])) == 1;
    paired[k] = static_cast<char>(in_pairs);
    for (int s = 0; s < count(local.rows); ++s) {
      diagonals[k][s] = scales[k][rows[s]];
      if (in_pairs && s % 2 == 0) couplings[k][s] = a.matrix(k).at(rows[s], rows[s + 1]);
    }
  });
  diagonals = restriction.summed_over_sharers(std::move(diagonals));
  couplings = restriction.summed_over_sharers(std::move(couplings));

  const int fields = on_any_rank(a.comm(), std::ranges::count(paired, 0) > 0) ? 1 : 2;
  a.team().for_each(a.subdomains(), [&](int k, int) {
    const std::vector<int>& rows = nodes[k].rows;
    const int shared = count(diagonals[k]);
    const auto diagonal = [&](int s) { return s < shared ? diagonals[k][s] : scales[k][rows[s]]; };
    for (int s = 0; s < shared; ++s) {
      const int last = s + fields - 1 - s % fields;
      nodes[k].shares.push_back(std::min(scales[k][rows[s - s % fields]] / diagonal(s - s % fields),
                                         scales[k][rows[last]] / diagonal(last)));
    }
    NodeBasis<float>& basis = nodes[k].basis = NodeBasis<float>(count(rows) / fields, fields);
    for (int s = 0; s < count(rows); s += fields) {
      if (fields == 1) {
        basis.set(s, diagonal(s));
      } else {
        const double coupling = s < shared ? couplings[k][s] : a.matrix(k).at(rows[s], rows[s + 1]);
        basis.set(s / 2, diagonal(s), coupling, diagonal(s + 1), mixes_fields);
      }
    }
  });
  return nodes;
}

}  // namespace septum::detail
