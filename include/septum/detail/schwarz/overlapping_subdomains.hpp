#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>
#include <vector>

#include <septum/detail/decomposition/aggregation.hpp>
#include <septum/detail/decomposition/memoized.hpp>
#include <septum/detail/decomposition/patch.hpp>
#include <septum/detail/schwarz/thresholds.hpp>

namespace septum::detail {

/// The graph of a rank's own nodes, in which strong couplings are dear to cut. node_of is set for each row.
template <ScalarType Scalar>
Graph node_graph(const CsrMatrix<Scalar>& a, std::span<const GlobalIndex> indices, const Fields& fields,
                 std::vector<int>& node_of) {
  std::vector<GlobalIndex> names = fields.nodes_of(indices);
  const int nodes = number_consecutively(names);
  node_of.assign(names.begin(), names.end());
  const auto strengths = CsrMatrix<float>::from_entries(nodes, nodes, [&](auto&& visit) {
    for (int i = 0; i < count(indices); ++i) {
      double largest = 0;
      a.for_row(
          i, [&](int j, Scalar value) { largest = std::max<double>(largest, j == i ? 0 : std::abs(value)); });
      a.for_row(i, [&](int j, Scalar value) {
        if (j >= count(indices) || node_of[i] == node_of[j]) return;
        // Whole numbers add up alike in any order, so the weights stay symmetric.
        const auto strength = static_cast<float>(std::ceil(strength_levels * std::abs(value) / largest));
        visit(node_of[i], node_of[j], strength);
        visit(node_of[j], node_of[i], strength);
      });
    }
  });
  return weighted_graph(strengths);
}

struct PartCount {
  GlobalIndex count;
  /// For many small parts whose exact number does not matter.
  bool roughly;
};

/// One overlapping subdomain, in positions of the patch.
struct OverlappingSubdomain {
  GlobalIndex number = 0;
  /// Its part first, then layer after layer.
  std::vector<int> rows;
  /// Where the part and each layer end in `rows`.
  std::vector<int> layer_ends;

  [[nodiscard]] std::span<const int> part() const { return std::span(rows).first(layer_ends.front()); }
};

/// The rows of a matrix for a set of unknowns, split by whether their columns are in the set.
template <ScalarType Scalar>
struct SplitRows {
  struct Coupling {
    int row;       // in the set
    int position;  // in the patch
    Scalar value;
  };

  CsrMatrix<Scalar> inside;
  std::vector<Coupling> cut;
};

/// Parts of a matrix, each grown by some layers of its graph, with what the Schwarz methods need to know of
/// them.
template <ScalarType Scalar>
class OverlappingSubdomains {
 public:
  using Splitter = std::function<SplitRows<Scalar>(std::span<const int> rows)>;

  /// Collective. An assembled matrix is cut into `parts`; a subassembled one has its own.
  OverlappingSubdomains(const DistributedMatrix<Scalar>& a, PartCount parts, int overlap,
                        Memoized<std::vector<int>>& known_parts)
      : a_(a), patch_(a), overlap_(overlap) {
    if (a.form() == Form::assembled) {
      partition(parts, known_parts);
    } else {
      adopt_subdomains();
      patch_.grow();
    }
    first_numbers_ = rank_offsets(a.comm(), count(subdomains_));
    for (int k = 0; k < count(subdomains_); ++k) subdomains_[k].number = first_numbers_[a.comm().rank()] + k;
    for (int layer = 0; layer < overlap && patch_.grow();) ++layer;
    indices_ = patch_.fetch(a.owned_indices());
    fields_ = patch_.fetch(const_view(a.fields().fields_of(a.owned_indices())));
    home_ = patch_.fetch(const_view(find_homes()));
    marks_.assign(a.team().size(), std::vector<int>(patch_.size(), -1));
    a.team().for_each(count(subdomains_),
                      [&](int k, int thread) { add_layers(subdomains_[k], marks_[thread]); });
  }

  [[nodiscard]] const DistributedMatrix<Scalar>& matrix() const { return a_; }
  [[nodiscard]] const Patch<Scalar>& patch() const { return patch_; }
  [[nodiscard]] int overlap() const { return overlap_; }
  [[nodiscard]] int size() const { return count(subdomains_); }
  [[nodiscard]] const OverlappingSubdomain& operator[](int k) const { return subdomains_[k]; }

  /// The first subdomain number of each rank, then the total.
  [[nodiscard]] std::span<const GlobalIndex> first_numbers() const { return first_numbers_; }

  /// The user's global index of an unknown.
  [[nodiscard]] GlobalIndex index(int position) const { return indices_[position]; }
  [[nodiscard]] int field(int position) const { return fields_[position]; }

  /// The one subdomain to which an unknown counts.
  [[nodiscard]] GlobalIndex home(int position) const { return home_[position]; }

  /// What the exchanges between the subdomains depend on.
  [[nodiscard]] Fingerprint fingerprint() const {
    Fingerprint result;
    for (int position = 0; position < patch_.size(); ++position) result.add_one(patch_.id(position));
    for (const auto& subdomain : subdomains_) result.add(subdomain.rows);
    return result.add_one(a_.team().size());
  }

  /// Collective. Calls work(k, split), where split(rows) gives their SplitRows: on the threads, or on this
  /// one alone.
  void for_each(FunctionRef<int, const Splitter&> work, bool any_thread = true) const {
    collectively(a_.comm(), [&] {
      (any_thread ? a_.team() : Team()).for_each(size(), [&](int k, int thread) {
        in_subdomain(subdomains_[k].number, [&] {
          work(k, [this, thread](std::span<const int> rows) { return split(rows, marks_[thread]); });
        });
      });
    });
  }

  /// Collective.
  [[nodiscard]] Restriction restriction() const {
    std::vector<std::vector<int>> sets;
    sets.reserve(subdomains_.size());
    for (const auto& subdomain : subdomains_) sets.push_back(subdomain.rows);
    return patch_.restriction_to(sets);
  }

  /// Collective. Weights that add up to one at each unknown, and fall linearly through the overlap. `own` is
  /// restriction().
  [[nodiscard]] LocalVectors<double> partition_of_unity(const Restriction& own) const {
    auto shares = own.make_local<double>();
    for (int k = 0; k < size(); ++k) {
      for (const int end : subdomains_[k].layer_ends) as_eigen(shares[k].first(end)).array() += 1;
    }
    auto totals = own.summed_over_sharers(shares);
    for (int k = 0; k < size(); ++k) as_eigen(shares[k]).array() /= as_eigen(totals[k]).array();
    return shares;
  }

  /// Collective. How many unknowns are in more than one subdomain.
  [[nodiscard]] GlobalIndex shared_unknowns() const {
    std::vector<bool> shared(patch_.size(), false);
    for (const auto& subdomain : subdomains_) {
      for (const int position : subdomain.rows)
        shared[position] = shared[position] || home_[position] != subdomain.number;
    }
    std::vector<Entry<Scalar>> foreign;
    for (int position = patch_.owned_size(); position < patch_.size(); ++position) {
      if (shared[position]) foreign.push_back({patch_.id(position), 0, 0});
    }
    for (const auto& entry : patch_.deliver(std::move(foreign))) shared[patch_.position(entry.row)] = true;
    return global_count(a_.comm(), std::count(shared.begin(), shared.begin() + patch_.owned_size(), true));
  }

  /// The lowest subdomain whose part has the unknown, which is one of the owning rank's.
  [[nodiscard]] std::vector<GlobalIndex> find_homes() const {
    std::vector<GlobalIndex> home(a_.owned_size());
    for (int k = size() - 1; k >= 0; --k) {
      for (const int position : subdomains_[k].rows) {
        if (position < count(home)) home[position] = subdomains_[k].number;
      }
    }
    return home;
  }

 private:
  void partition(PartCount parts, Memoized<std::vector<int>>& known_parts) {
    const auto first_rows = rank_offsets(a_.comm(), a_.owned_size());
    const auto parts_before = [&](int rank) {
      return std::llround(static_cast<double>(parts.count) * first_rows[rank] /
                          std::max<GlobalIndex>(a_.global_size(), 1));
    };
    const auto wanted = std::clamp<GlobalIndex>(
        parts_before(a_.comm().rank() + 1) - parts_before(a_.comm().rank()), 1, std::max(a_.owned_size(), 1));
    collectively(a_.comm(), [&] {
      std::vector<int> node_of;
      Graph graph = node_graph(patch_.rows(), a_.owned_indices(), a_.fields(), node_of);
      Fingerprint input;
      input.add_one(wanted).add_one(parts.roughly).add(graph.offsets).add(graph.targets).add(graph.weights);
      // Each rank cuts its own rows.
      const std::vector<int> part = *known_parts.get(Comm(), input, [&] {
        return parts.roughly ? Aggregation(std::move(graph), static_cast<int>(wanted)).parts()
                             : partition_graph(graph, static_cast<int>(wanted));
      });
      subdomains_.resize(part.empty() ? 0 : std::ranges::max(part) + 1);
      for (int i = 0; i < a_.owned_size(); ++i) subdomains_[part[node_of[i]]].rows.push_back(i);
    });
    // Neighbours in memory follow each other, which the caches like.
    std::ranges::sort(subdomains_, {}, [](const OverlappingSubdomain& s) { return s.rows.front(); });
  }

  void adopt_subdomains() {
    subdomains_.resize(a_.subdomains());
    for (int k = 0; k < size(); ++k) {
      const auto positions = a_.restriction().positions(k);
      subdomains_[k].rows.assign(positions.begin(), positions.end());
    }
  }

  /// `mark` is -1 everywhere, before and after.
  void add_layers(OverlappingSubdomain& subdomain, std::vector<int>& mark) const {
    std::vector<int>& rows = subdomain.rows;
    for (const int position : rows) mark[position] = 0;
    subdomain.layer_ends = {count(rows)};
    for (int layer = 0, next = 0; layer < overlap_ && next < count(rows); ++layer) {
      for (; next < subdomain.layer_ends.back(); ++next) {
        if (patch_.is_dense_row(rows[next])) continue;
        patch_.rows().for_row(rows[next], [&](int j, Scalar /*value*/) {
          if (!patch_.is_dense_row(j) && std::exchange(mark[j], 0) < 0) rows.push_back(j);
        });
      }
      subdomain.layer_ends.push_back(count(rows));
    }
    for (const int position : rows) mark[position] = -1;
  }

  SplitRows<Scalar> split(std::span<const int> rows, std::vector<int>& mark) const {
    SplitRows<Scalar> result;
    for (int i = 0; i < count(rows); ++i) mark[rows[i]] = i;
    result.inside = CsrMatrix<Scalar>::from_entries(count(rows), count(rows), [&](auto&& visit) {
      result.cut.clear();
      for (int i = 0; i < count(rows); ++i) {
        patch_.rows().for_row(rows[i], [&](int j, Scalar value) {
          if (mark[j] >= 0) {
            visit(i, mark[j], value);
          } else {
            result.cut.push_back({i, j, value});
          }
        });
      }
    });
    for (const int position : rows) mark[position] = -1;
    return result;
  }

  const DistributedMatrix<Scalar>& a_;
  Patch<Scalar> patch_;
  int overlap_;
  std::vector<OverlappingSubdomain> subdomains_;
  std::vector<GlobalIndex> first_numbers_;
  std::vector<GlobalIndex> indices_;
  std::vector<int> fields_;
  std::vector<GlobalIndex> home_;
  mutable std::vector<std::vector<int>> marks_;  // one for each thread
};

}  // namespace septum::detail
