#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/splitting/node_couplings.hpp>

namespace septum::detail {

/// The subdomains that hold each node, and the share that each has of it.
///
/// A node is held by its own part and by every later part that it touches. So each clique of the graph, and
/// with it each element of the mesh, lies in one subdomain; and the first holder is on the node's own rank.
class Holders {
 public:
  /// Collective over `comm`, the ranks that share the graph. `restriction` is that of the term's rows, and
  /// `part_of` numbers the parts of this rank from 0.
  Holders(const NodeCouplings& graph, std::span<const int> part_of, const Comm& comm,
          const Restriction& restriction)
      : parts_(part_of.empty() ? 0 : std::ranges::max(part_of) + 1),
        first_(static_cast<int>(rank_offsets(comm, parts_)[comm.rank()])) {
    const auto update = [&](FunctionRef<int, WeightedRow&> rule) {
      table_ = from_rows(restriction.team(), graph.own_nodes(), 0, rule);
      if (comm.size() > 1) fetch_ghosts(graph, restriction);
    };
    update([&](int node, WeightedRow& row) { row.emplace_back(first_ + part_of[node], 0); });
    update([&](int node, WeightedRow& row) {
      row.emplace_back(of(node)[0], 0);
      for (const int other : graph.neighbours(node)) {
        if (of(other)[0] > of(node)[0]) row.emplace_back(of(other)[0], 0);
      }
    });
    for (const bool upward : {true, false}) {
      update([&](int node, WeightedRow& row) {
        for (const int k : of(node)) {
          if (graph.is_hub(node) || !is_redundant(graph, node, k, upward)) row.emplace_back(k, 0);
        }
      });
    }
    update([&](int node, WeightedRow& row) { weigh(graph, node, row); });
  }

  /// The subdomains of this rank are first() .. first() + parts() - 1.
  [[nodiscard]] int first() const { return first_; }
  [[nodiscard]] int parts() const { return parts_; }

  /// Ascending.
  [[nodiscard]] std::span<const int> of(int node) const { return table_.columns_of(node); }

  /// Subdomain k's share of the coupling between two nodes, or of one node's diagonal. The shares add up to
  /// one, unless no subdomain holds both.
  [[nodiscard]] double share(int k, int node, int other) const {
    if (of(node).size() > of(other).size()) std::swap(node, other);
    if (!holds(k, node) || !holds(k, other)) return 0;
    if (of(node).size() == 1) return 1;
    double own = 0;
    double all = 0;
    table_.for_row(node, [&](int holder, float weight) {
      const double mean = std::sqrt(double{weight} * table_.at(other, holder));
      all += mean;
      if (holder == k) own = mean;
    });
    return own / all;
  }

  /// How many subdomains hold both.
  [[nodiscard]] int common(int node, int other) const {
    if (of(node).size() > of(other).size()) std::swap(node, other);
    return static_cast<int>(std::ranges::count_if(of(node), [&](int k) { return holds(k, other); }));
  }

 private:
  [[nodiscard]] bool holds(int k, int node) const { return std::ranges::binary_search(of(node), k); }

  /// Whether another holder, a later one or an earlier one, has all the neighbours that k has. Every clique
  /// then stays in some subdomain, even if all such holders let go at once.
  [[nodiscard]] bool is_redundant(const NodeCouplings& graph, int node, int k, bool upward) const {
    return std::ranges::any_of(of(node), [&](int other) {
      const bool leaves_rank = k < first_ + parts_ && other >= first_ + parts_;
      return other != k && (other > k) == upward && !leaves_rank &&
             std::ranges::all_of(graph.neighbours(node),
                                 [&](int j) { return !holds(k, j) || holds(other, j); });
    });
  }

  /// A holder's weight is the strength with which the node is coupled into it.
  void weigh(const NodeCouplings& graph, int node, WeightedRow& row) const {
    for (const int k : of(node)) row.emplace_back(k, static_cast<float>(least_share));
    if (row.size() == 1) return;
    graph.strengths().for_row(node, [&](int other, float strength) {
      const int sharers = common(node, other);
      if (other == node || sharers == 0) return;
      const double part = (sharers == count(row) ? tangential_share : 1.0) * strength / sharers;
      for (auto& [k, weight] : row) weight += holds(k, other) ? static_cast<float>(part) : 0;
    });
    float sum = 0;
    for (const auto& holder : row) sum += holder.second;
    for (auto& holder : row) holder.second /= sum;
  }

  /// Appends the rows of the ghosts, which their owners send one entry at a time.
  void fetch_ghosts(const NodeCouplings& graph, const Restriction& restriction) {
    struct Holder {
      int subdomain = -1;
      float weight = 0;
    };
    const int ghosts = graph.all_nodes() - graph.own_nodes();
    std::vector<WeightedRow> rows(ghosts);
    std::vector<Holder> owned(graph.own_rows());
    auto local = restriction.make_local<Holder>();
    for (int slot = 0, found = 1; on_any_rank(restriction.comm(), found > 0); ++slot) {
      for (int i = 0; i < count(owned); ++i) {
        const int node = graph.node_of(i);
        const int place = table_.offsets[node] + slot;
        owned[i] = slot < count(of(node)) ? Holder{table_.columns[place], table_.values[place]} : Holder();
      }
      restriction.distribute(const_view(owned), local);
      found = 0;
      for (int g = 0; g < ghosts; ++g) {
        const auto [subdomain, weight] = local[0][count(owned) + g];
        if (subdomain < 0) continue;
        rows[g].emplace_back(subdomain, weight);
        ++found;
      }
    }
    table_.append_rows(from_rows(Team(), ghosts, 0, [&](int g, WeightedRow& row) { row = rows[g]; }));
  }

  int parts_;
  int first_;
  CsrMatrix<float> table_;  // the weight of each holder of each node, ghosts included
};

}  // namespace septum::detail
