#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/decomposition/system_matrix.hpp>
#include <septum/detail/splitting/holders.hpp>
#include <septum/detail/splitting/node_partition.hpp>

namespace septum::detail {

/// How many subdomains solve fastest. `width` is the graph's widest level.
inline int fastest_part_count(const NodeCouplings& graph, int width) {
  const bool is_surface = abs2(static_cast<double>(width)) < max_surface_width * graph.own_nodes() &&
                          count(graph.strengths().columns) < max_surface_neighbours * graph.own_nodes();
  const double fields = static_cast<double>(graph.own_rows()) / std::max(graph.own_nodes(), 1);
  const double nodes = (is_surface ? surface_subdomain_unknowns : solid_subdomain_unknowns) /
                       (fields > 2 ? fields_of_a_vector_node : fields);
  return std::max(1, static_cast<int>(std::lround(graph.own_nodes() / nodes)));
}

/// Splits a Hermitian matrix into subdomain matrices, A = sum of R_k^T K_k R_k, with no knowledge of its
/// mesh.
///
/// A coupling between two interface nodes is shared among the subdomains that hold both. The diagonal block
/// of an interface node is then set so that K_k maps the constant of each field to its share of what A maps
/// it to. For an M-matrix that makes each K_k positive semidefinite; NeumannRepair sees to the others.
///
/// An assembled matrix is split across the ranks. Each term of a subassembled one is split by itself.
template <ScalarType Scalar>
class Splitting {
 public:
  /// Collective. For an assembled matrix.
  Splitting(const DistributedMatrix<Scalar>& a, const GraphShape& shape) {
    collectively(a.comm(), [&] { parts_.push_back(partition(shape.graph, shape.width, a.team())); });
  }

  /// Collective. For a subassembled matrix, of whose terms only the large ones are cut.
  explicit Splitting(const DistributedMatrix<Scalar>& a) {
    collectively(a.comm(), [&] {
      for (int k = 0; k < a.subdomains(); ++k) {
        const NodeCouplings graph(a, k);
        parts_.push_back(is_large(a, k) ? partition(graph, graph.widest_level(), a.team())
                                        : std::vector<int>(graph.own_nodes(), 0));
      }
    });
  }

  /// Whether term k is far above the size that solves fastest.
  static bool is_large(const DistributedMatrix<Scalar>& a, int k) {
    return a.term_rows(k) >= min_parts_of_a_term * solid_subdomain_unknowns;
  }

  /// Collective. For a system with the pattern and the fields that it was made for: the same system in
  /// subassembled form, with the same owned unknowns. The coefficients of a
  /// subdomain are its shares of the diagonal. Throws UnsuitableMatrix if the graph has no small separators.
  [[nodiscard]] SystemMatrix<Scalar> split(const SystemMatrix<Scalar>& system) const;

 private:
  /// An entry on its way to a subdomain. With a negative column it is the row's share of the diagonal.
  struct Entry {
    GlobalIndex subdomain;
    GlobalIndex row;
    GlobalIndex column;
    Scalar value;
  };

  struct Subdomains {
    IndexMaps maps;
    std::vector<CsrMatrix<Scalar>> matrices;
    std::vector<std::vector<double>> coefficients;
  };

  class Term;

  static std::vector<int> partition(const NodeCouplings& graph, int width, const Team& team) {
    return NodePartition(graph, fastest_part_count(graph, width), team).parts();
  }

  /// On the owned rows, the vector that stands for the constant of each field. It is zero if the near null
  /// space has more vectors than that.
  static Vector<Scalar> constants(const SystemMatrix<Scalar>& system) {
    const DenseMatrix<Scalar>* modes = system.near_kernel();
    Vector<Scalar> sum(system.matrix().owned_size());
    sum.setConstant(modes == nullptr ? 1 : 0);
    for (int j = 0;
         modes != nullptr && modes->cols() == system.matrix().fields().count() && j < modes->cols(); ++j)
      sum += modes->col(j);
    return sum;
  }

  std::vector<std::vector<int>> parts_;  // of each node of each term
};

/// Deals out the entries of one term.
template <ScalarType Scalar>
class Splitting<Scalar>::Term {
 public:
  Term(const DistributedMatrix<Scalar>& a, int k, std::span<const int> parts,
       std::span<const Scalar> constants)
      : a_(a),
        k_(k),
        comm_(a.form() == Form::assembled ? a.comm() : Comm()),
        graph_(a, k),
        holders_(graph_, parts, comm_, a.restriction()),
        constants_(constants) {}

  /// Collective. Appends this rank's subdomains, but for empty ones.
  void deal(Subdomains& result) const {
    const auto first_subdomains = rank_offsets(comm_, holders_.parts());
    std::vector<std::vector<int>> members(holders_.parts());
    std::vector<std::vector<Entry>> messages(comm_.size());
    collectively(comm_, [&] {
      check_copies();
      for (int node = 0; node < graph_.own_nodes(); ++node) {
        for (const int holder : holders_.of(node)) {
          if (holder - holders_.first() < count(members)) {
            members[holder - holders_.first()].push_back(node);
          } else {
            append_rows(node, holder, messages[range_of(first_subdomains, holder)]);
          }
        }
      }
    });
    std::vector<std::vector<Entry>> received(members.size());
    for (const Entry& entry : concatenate(all_to_all(comm_, std::move(messages))))
      received[entry.subdomain - holders_.first()].push_back(entry);

    std::vector<int> filled = sequence(count(members));
    std::erase_if(filled, [&](int part) { return members[part].empty() && received[part].empty(); });
    const int before = count(result.maps);
    result.maps.resize(before + filled.size());
    result.matrices.resize(result.maps.size());
    result.coefficients.resize(result.maps.size());
    collectively(comm_, [&] {
      a_.team().for_each(count(filled), [&](int task, int) {
        std::vector<Entry> entries = std::move(received[filled[task]]);
        for (const int node : members[filled[task]])
          append_rows(node, holders_.first() + filled[task], entries);
        collect(entries, before + task, result);
      });
    });
  }

 private:
  void check_copies() const {
    double copies = 0;
    for (int node = 0; node < graph_.own_nodes(); ++node) copies += count(holders_.of(node));
    if (copies > max_copies_per_node * graph_.own_nodes())
      fail<UnsuitableMatrix>("its subdomains would be all interface");
  }

  /// The rows of a node in the matrix of one of its holders.
  void append_rows(int node, int holder, std::vector<Entry>& entries) const {
    const double own_share = holders_.share(holder, node, node);
    const auto rows = graph_.rows_of(node);
    const DenseMatrix<Scalar> lumped = own_share < 1 ? lumped_block(node, holder) : DenseMatrix<Scalar>();
    for (int s = 0; s < count(rows); ++s) {
      const GlobalIndex row = a_.index(k_, rows[s]);
      entries.push_back({holder, row, -1, from_real<Scalar>(own_share * a_.diagonal(k_)[rows[s]])});
      a_.matrix(k_).for_row(rows[s], [&](int j, Scalar value) {
        const int other = graph_.node_of(j);
        const double share = holders_.share(holder, node, other);
        if (share == 0) {
          if (value != Scalar(0) && holders_.common(node, other) == 0)
            fail<UnsuitableMatrix>("its pattern is not symmetric");
          return;
        }
        value *= from_real<Scalar>(share);
        if (other == node && lumped.size() > 0) value += lumped(s, std::ranges::find(rows, j) - rows.begin());
        entries.push_back({holder, row, a_.index(k_, j), value});
      });
    }
  }

  /// What the node's diagonal block needs, besides its share, to keep the row sums of each field. Over all
  /// holders it adds up to zero.
  [[nodiscard]] DenseMatrix<Scalar> lumped_block(int node, int holder) const {
    const auto rows = graph_.rows_of(node);
    const double own_share = holders_.share(holder, node, node);
    const auto field_of = [&](int row) { return a_.fields().field_of(a_.index(k_, row)); };
    DenseMatrix<Scalar> block = DenseMatrix<Scalar>::Zero(count(rows), count(rows));
    for (int s = 0; s < count(rows) && constants_[rows[s]] != Scalar(0); ++s) {
      a_.matrix(k_).for_row(rows[s], [&](int j, Scalar value) {
        const auto missing =
            from_real<Scalar>((own_share - holders_.share(holder, node, graph_.node_of(j))) / 2);
        const auto t = static_cast<int>(std::ranges::find(rows, field_of(j), field_of) - rows.begin());
        if (t == count(rows) || constants_[rows[t]] == Scalar(0)) return;
        const Scalar half = missing * value * (constants_[j] / constants_[rows[t]]);
        block(s, t) += half;
        block(t, s) += conj(half);
      });
    }
    return block;
  }

  /// Makes subdomain `place` of its entries, in which each row begins with its share of the diagonal.
  static void collect(std::vector<Entry>& entries, int place, Subdomains& result) {
    std::vector<GlobalIndex>& map = result.maps[place];
    for (const Entry& entry : entries) {
      if (entry.column < 0) map.push_back(entry.row);
    }
    std::sort(map.begin(), map.end());
    const auto local = [&](GlobalIndex index) { return std::ranges::lower_bound(map, index) - map.begin(); };
    result.coefficients[place].resize(map.size());
    GlobalIndex row = 0;
    for (Entry& entry : entries) {
      if (entry.column < 0) {
        row = local(entry.row);
        result.coefficients[place][row] = std::real(entry.value);
      } else {
        entry = {entry.subdomain, row, local(entry.column), entry.value};
      }
    }
    result.matrices[place] = CsrMatrix<Scalar>::from_entries(count(map), count(map), [&](auto&& visit) {
      for (const Entry& entry : entries) {
        if (entry.column >= 0)
          visit(static_cast<int>(entry.row), static_cast<int>(entry.column), entry.value);
      }
    });
  }

  const DistributedMatrix<Scalar>& a_;
  int k_;
  Comm comm_;  // the ranks that share the term
  NodeCouplings graph_;
  Holders holders_;
  std::span<const Scalar> constants_;
};

template <ScalarType Scalar>
SystemMatrix<Scalar> Splitting<Scalar>::split(const SystemMatrix<Scalar>& system) const {
  const auto& a = system.matrix();
  auto local = a.restriction().template make_local<Scalar>();
  a.restriction().distribute(const_view(constants(system)), local);
  Subdomains parts;
  const auto deal = [&] {
    for (int k = 0; k < a.subdomains(); ++k) Term(a, k, parts_[k], local[k]).deal(parts);
  };
  a.form() == Form::assembled ? deal() : collectively(a.comm(), deal);
  return system.with(a.in_other_terms(Restriction(parts.maps, a.comm(), a.team()), std::move(parts.matrices),
                                      std::move(parts.coefficients)));
}

SEPTUM_COMPILED_ONCE(class Splitting);

}  // namespace septum::detail
