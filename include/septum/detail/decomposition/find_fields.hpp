#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include <septum/detail/decomposition/distributed_matrix.hpp>

namespace septum::detail {

/// Finds the nodes and fields of a matrix whose user has declared none. All members are collective.
///
/// The unknowns of a node have the same neighbours in the graph, and nearly every code numbers them in the
/// same order on each node. Where zeros have been dropped from the matrix the graph tells nothing, so the two
/// regular numberings are also tried on the values: the constant of a true field has little energy.
template <ScalarType Scalar>
class FieldFinder {
 public:
  explicit FieldFinder(const DistributedMatrix<Scalar>& a) : a_(a), owned_(a.owned_indices()) {}

  /// A single field if nothing else is evident.
  Fields find() {
    const std::vector<Place> places = places_in_nodes();
    const int size = usual_node_size(places);
    if (auto regular = regular_numbering(size + 1)) return std::move(*regular);
    if (size == 1) return Fields();
    bool interleaved = true;
    for (int i = 0; i < count(places); ++i) {
      interleaved = interleaved && places[i].node / size == owned_[i] / size &&
                    (places[i].size == size || a_.is_fixed_row(i));
    }
    interleaved = !on_any_rank(a_.comm(), !interleaved);
    Fields fields =
        interleaved ? Fields(size) : Fields(a_.restriction(), assign_fields(places, size), nodes(places));
    // Subdomains that hold whole nodes are evidence enough, also where a mass term gives constants energy.
    if ((interleaved && a_.form() == Form::subassembled) || has_smooth_field(fields)) return fields;
    missed_node_size_ = size;
    return Fields();
  }

  /// After `find`: the size of nodes that are there but whose fields could not be told apart, or else 0.
  [[nodiscard]] int missed_node_size() const { return missed_node_size_; }

  /// For fields that the user declares: the node of each owned unknown.
  [[nodiscard]] std::vector<GlobalIndex> nodes() const {
    return a_.fields().count() > 1 ? a_.fields().nodes_of(owned_) : nodes(places_in_nodes());
  }

 private:
  /// Of an unknown in its node, which is named by its lowest index.
  struct Place {
    GlobalIndex node = std::numeric_limits<GlobalIndex>::max();
    int position = 0;
    int size = 1;
  };

  /// The sum of some of a row's entries, and of their magnitudes.
  struct Sum {
    Scalar value = 0;
    double size = 0;

    void add(Scalar entry) {
      value += entry;
      size += std::abs(entry);
    }
    [[nodiscard]] bool cancels() const { return size > 0 && std::abs(value) <= max_smooth_row_sum * size; }
  };

  /// Whether a row looks like one of elasticity under a numbering: it reaches all fields, on the nodes where
  /// it reaches its own, and the constants have no energy in it.
  [[nodiscard]] bool supports(int k, int i, int fields, const auto& field_of, const auto& node_of) const {
    const int own = field_of(a_.index(k, i));
    Sum within;
    Sum across;
    unsigned reached = 0;
    std::vector<GlobalIndex> nodes;
    a_.matrix(k).for_row(i, [&](int j, Scalar value) {
      const int field = field_of(a_.index(k, j));
      (field == own ? within : across).add(value);
      reached |= 1U << static_cast<unsigned>(field);
      if (field == own) nodes.push_back(node_of(a_.index(k, j)));
    });
    if (!within.cancels() || !across.cancels() || std::popcount(reached) != fields) return false;
    return std::ranges::all_of(a_.matrix(k).columns_of(i), [&](int j) {
      return std::ranges::find(nodes, node_of(a_.index(k, j))) != nodes.end();
    });
  }

  /// Terms and rows, chosen by the global index alone, so that the ranks have no influence.
  [[nodiscard]] std::vector<std::pair<int, int>> sample_rows() const {
    const GlobalIndex one_in = 1 + a_.global_size() / field_sample_rows;
    std::vector<std::pair<int, int>> sample;
    for (int k = 0; k < a_.subdomains(); ++k) {
      for (int i = 0; i < a_.term_rows(k); ++i) {
        if (scrambled(a_.index(k, i)) % one_in == 0 && count(a_.matrix(k).columns_of(i)) > 1)
          sample.emplace_back(k, i);
      }
    }
    return sample;
  }

  /// At least `fewest` fields that are interleaved, or follow each other in blocks.
  [[nodiscard]] std::optional<Fields> regular_numbering(int fewest) const {
    const auto sample = sample_rows();
    for (int fields = max_found_fields; fields >= fewest; --fields) {
      const GlobalIndex nodes = a_.global_size() / fields;
      if (nodes == 0 || nodes * fields != a_.global_size()) continue;
      const auto has_majority = [&](const auto& field_of, const auto& node_of) {
        double balance = 0;
        for (const auto& [k, i] : sample) balance += supports(k, i, fields, field_of, node_of) ? 1 : -1;
        return global_sum(a_.comm(), balance) > 0;
      };
      const Fields interleaved(fields);
      if (has_majority([&](GlobalIndex i) { return interleaved.field_of(i); },
                       [&](GlobalIndex i) { return interleaved.node_of(i); }))
        return interleaved;
      const auto block_of = [&](GlobalIndex i) { return static_cast<int>(i / nodes % fields); };
      const auto place_in_block = [&](GlobalIndex i) { return i % nodes; };
      if (!has_majority(block_of, place_in_block)) continue;
      std::vector<int> field_of(owned_.size());
      std::vector<GlobalIndex> node_of(owned_.size());
      std::ranges::transform(owned_, field_of.begin(), block_of);
      std::ranges::transform(owned_, node_of.begin(), place_in_block);
      return Fields(a_.restriction(), field_of, node_of);
    }
    return {};
  }

  /// Discontinuous elements and thin meshes have unknowns with the same neighbours too, but no such field.
  [[nodiscard]] bool has_smooth_field(const Fields& fields) const {
    std::vector<double> balance(fields.count(), 0);
    for (const auto& row : sample_rows()) {
      const int k = row.first;
      const int own = fields.field_of(a_.index(k, row.second));
      Sum within;
      a_.matrix(k).for_row(row.second, [&](int j, Scalar value) {
        if (fields.field_of(a_.index(k, j)) == own) within.add(value);
      });
      balance[own] += within.cancels() ? 1 : -1;
    }
    a_.comm().sum(balance);
    return std::ranges::max(balance) > 0;
  }

  /// Compares the rows by a hash of their sets of columns.
  [[nodiscard]] std::vector<Place> places_in_nodes() const {
    const Restriction& restriction = a_.restriction();
    auto hashes = restriction.template make_local<std::uint64_t>();
    a_.team().for_each(a_.subdomains(), [&](int k, int) {
      std::vector<std::uint64_t> keys(a_.matrix(k).rows);
      for (int j = 0; j < count(keys); ++j) keys[j] = scrambled(a_.index(k, j));
      for (int i = 0; i < a_.term_rows(k); ++i) {
        std::uint64_t hash = keys[i];
        for (const int j : a_.matrix(k).columns_of(i)) hash += j == i ? 0 : keys[j];
        hashes[k][i] = hash;
      }
    });
    hashes = restriction.summed_over_sharers(std::move(hashes));

    auto local = restriction.template make_local<Place>();
    a_.team().for_each(a_.subdomains(), [&](int k, int) {
      const auto hash = hashes[k];
      for (int i = 0; i < a_.term_rows(k); ++i) {
        Place& place = local[k][i] = {a_.index(k, i)};
        for (const int j : a_.matrix(k).columns_of(i)) {
          if (j == i || hash[j] != hash[i]) continue;
          place.node = std::min(place.node, a_.index(k, j));
          place.position += a_.index(k, j) < a_.index(k, i) ? 1 : 0;
          ++place.size;
        }
      }
    });
    std::vector<Place> places(owned_.size());
    restriction.assemble(local, view(places), [](const Place& p, const Place& q) {
      return Place{std::min(p.node, q.node), std::max(p.position, q.position), std::max(p.size, q.size)};
    });
    return places;
  }

  static std::vector<GlobalIndex> nodes(const std::vector<Place>& places) {
    std::vector<GlobalIndex> names(places.size());
    for (int i = 0; i < count(places); ++i) names[i] = places[i].node;
    return names;
  }

  /// The size of the nodes that hold the most unknowns, fixed ones apart.
  [[nodiscard]] int usual_node_size(const std::vector<Place>& places) const {
    std::array<double, max_found_fields> unknowns{};
    for (int i = 0; i < count(places); ++i)
      unknowns[places[i].size <= max_found_fields ? places[i].size - 1 : 0] += a_.is_fixed_row(i) ? 0 : 1;
    a_.comm().sum(unknowns);
    return 1 + static_cast<int>(std::ranges::max_element(unknowns) - unknowns.begin());
  }

  /// On a node of the usual size the order gives the field. Any other unknown joins the field whose couplings
  /// come nearest to cancelling its diagonal entry, as far as its place in the node allows; or, if it has no
  /// diagonal entry, a further field of multipliers.
  [[nodiscard]] std::vector<int> assign_fields(const std::vector<Place>& places, int size) const {
    constexpr int open = -1;
    const int n = count(places);
    const std::vector<double>& diagonal = a_.assembled_diagonal();
    std::vector<int> fields(n);
    std::vector<int> irregular;
    for (int i = 0; i < n; ++i) {
      fields[i] = places[i].size == size ? places[i].position : diagonal[i] == 0 ? size : open;
      if (fields[i] == open) irregular.push_back(i);
    }
    auto work = a_.make_workspace();
    Vector<Scalar> constant(n);
    DenseMatrix<Scalar> couplings(n, size);
    bool moving = !irregular.empty();
    for (int round = 0; round < field_assignment_rounds && on_any_rank(a_.comm(), moving); ++round) {
      for (int f = 0; f < size; ++f) {
        for (int i = 0; i < n; ++i) constant[i] = fields[i] == f ? 1 : 0;
        a_.apply(const_view(constant), view(couplings.col(f)), work);
      }
      moving = false;
      for (const int i : irregular) {
        const int first = places[i].size < size ? places[i].position : 0;
        const int last = places[i].size < size ? first + size - places[i].size : size - 1;
        const int before = fields[i];
        double strongest = 0;
        for (int f = first; f <= last; ++f) {
          const double pull = (f == before ? 1 : 0) - std::real(couplings(i, f)) / diagonal[i];
          if (pull > strongest) fields[i] = f;
          strongest = std::max(strongest, pull);
        }
        moving = moving || fields[i] != before;
      }
    }
    for (const int i : irregular) fields[i] = fields[i] == open ? places[i].position % size : fields[i];
    return fields;
  }

  const DistributedMatrix<Scalar>& a_;
  std::span<const GlobalIndex> owned_;
  int missed_node_size_ = 0;
};

}  // namespace septum::detail
