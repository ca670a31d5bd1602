#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include <septum/decomposition/null_space.hpp>
#include <septum/decomposition/restriction.hpp>

namespace septum::detail {

/// One subdomain's term of a coarse matrix.
template <ScalarType Scalar>
struct CoarseTerm {
  /// Global names of its coarse unknowns. They need not be consecutive.
  std::vector<GlobalIndex> indices;
  CsrMatrix<Scalar> matrix;
  /// A positive stand-in for the diagonal, which rounding can leave at zero or below.
  std::vector<double> scale;
  /// The kernel of the fine matrix in the coarse unknowns, or empty if that is not known.
  KernelRows<Scalar> kernel;
  /// Likewise its vectors of little energy, for a further level.
  DenseMatrix<Scalar> smooth_modes = {};
};

template <ScalarType Scalar>
IndexMaps indices_of(const std::vector<CoarseTerm<Scalar>>& terms) {
  IndexMaps maps;
  maps.reserve(terms.size());
  for (const auto& term : terms) maps.push_back(term.indices);
  return maps;
}

/// Terms divided into groups, each of which is added up on one rank.
struct TermGroups {
  /// For each term of this rank.
  std::vector<GlobalIndex> group_of;
  /// The first group of each rank, then the number of groups.
  std::vector<GlobalIndex> first;
};

/// The sum of the terms' matrices and scales, on their distinct indices in ascending order.
template <ScalarType Scalar>
CoarseTerm<Scalar> sum_of(std::vector<CoarseTerm<Scalar>> terms) {
  CoarseTerm<Scalar> sum;
  sum.indices = distinct_indices(indices_of(terms));
  sum.scale.resize(sum.indices.size());
  for (auto& term : terms) {
    for (int i = 0; i < count(term.indices); ++i) {
      term.indices[i] = std::ranges::lower_bound(sum.indices, term.indices[i]) - sum.indices.begin();
      sum.scale[term.indices[i]] += term.scale[i];
    }
  }
  std::ranges::replace(sum.scale, 0.0, 1.0);
  sum.matrix = CsrMatrix<Scalar>::from_entries(count(sum.indices), count(sum.indices), [&](auto&& visit) {
    for (const auto& term : terms) {
      term.matrix.for_each([&](int i, int j, Scalar value) {
        visit(static_cast<int>(term.indices[i]), static_cast<int>(term.indices[j]), value);
      });
    }
  });
  return sum;
}

/// Terms on their way to other ranks.
template <ScalarType Scalar, Communicator Comm>
class TermExchange {
 public:
  explicit TermExchange(const Comm& comm)
      : comm_(comm),
        shapes_(comm.size()),
        indices_(comm.size()),
        scales_(comm.size()),
        values_(comm.size()) {}

  void post(int rank, int group, const CoarseTerm<Scalar>& term) {
    shapes_[rank].insert(shapes_[rank].end(), {group, term.matrix.rows});
    append(shapes_[rank], term.matrix.offsets);
    append(shapes_[rank], term.matrix.columns);
    append(indices_[rank], term.indices);
    append(scales_[rank], term.scale);
    append(values_[rank], term.matrix.values);
  }

  /// Collective.
  void deliver() {
    shapes_ = all_to_all(comm_, std::move(shapes_));
    indices_ = all_to_all(comm_, std::move(indices_));
    scales_ = all_to_all(comm_, std::move(scales_));
    values_ = all_to_all(comm_, std::move(values_));
  }

  /// Adds what `rank` sent to its groups.
  void take(int rank, std::vector<std::vector<CoarseTerm<Scalar>>>& groups) {
    std::span<const int> shape = shapes_[rank];
    std::span<const GlobalIndex> indices = indices_[rank];
    std::span<const double> scale = scales_[rank];
    std::span<const Scalar> values = values_[rank];
    while (!shape.empty()) {
      const std::vector<int> head = next(shape, 2);
      const int rows = head[1];
      CoarseTerm<Scalar>& term = groups[head[0]].emplace_back();
      term.indices = next(indices, rows);
      term.scale = next(scale, rows);
      term.matrix.rows = term.matrix.cols = rows;
      term.matrix.offsets = next(shape, rows + 1);
      term.matrix.columns = next(shape, term.matrix.offsets.back());
      term.matrix.values = next(values, term.matrix.offsets.back());
    }
    shapes_[rank] = std::vector<int>();
    values_[rank] = std::vector<Scalar>();
  }

 private:
  template <class T>
  static void append(std::vector<T>& parcel, const std::vector<T>& items) {
    parcel.insert(parcel.end(), items.begin(), items.end());
  }

  template <class T>
  static std::vector<T> next(std::span<const T>& parcel, int items) {
    const auto first = std::exchange(parcel, parcel.subspan(items)).first(items);
    return {first.begin(), first.end()};
  }

  const Comm& comm_;
  std::vector<std::vector<int>> shapes_;
  std::vector<std::vector<GlobalIndex>> indices_;
  std::vector<std::vector<double>> scales_;
  std::vector<std::vector<Scalar>> values_;
};

/// Collective. The sum of each of this rank's groups, without kernel and modes. Takes the matrices out of
/// `terms`. Terms are added in the order of their subdomains, whatever the number of ranks.
template <ScalarType Scalar, Communicator Comm>
std::vector<CoarseTerm<Scalar>> merge_terms(std::vector<CoarseTerm<Scalar>>& terms, const TermGroups& groups,
                                            const Comm& comm, const Team& team) {
  const auto rank_of = [&](int k) { return range_of(groups.first, groups.group_of[k]); };
  const auto place_of = [&](int k) {
    return static_cast<int>(groups.group_of[k] - groups.first[rank_of(k)]);
  };
  TermExchange<Scalar, Comm> exchange(comm);
  for (int k = 0; k < count(terms); ++k) {
    if (rank_of(k) == comm.rank()) continue;
    exchange.post(rank_of(k), place_of(k), terms[k]);
    terms[k].matrix = {};
  }
  exchange.deliver();

  std::vector<CoarseTerm<Scalar>> sums(groups.first[comm.rank() + 1] - groups.first[comm.rank()]);
  collectively(comm, [&] {
    std::vector<std::vector<CoarseTerm<Scalar>>> members(sums.size());
    for (int rank = 0; rank < comm.size(); ++rank) {
      exchange.take(rank, members);
      for (int k = 0; rank == comm.rank() && k < count(terms); ++k) {
        if (rank_of(k) != rank) continue;
        members[place_of(k)].push_back({terms[k].indices, std::move(terms[k].matrix), terms[k].scale, {}});
      }
    }
    team.for_each(count(sums), [&](int g, int) { sums[g] = sum_of(std::move(members[g])); });
  });
  return sums;
}

}  // namespace septum::detail
