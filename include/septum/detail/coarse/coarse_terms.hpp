#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/comm/message_buffer.hpp>
#include <septum/detail/decomposition/null_space.hpp>
#include <septum/detail/decomposition/restriction.hpp>

namespace septum::detail {

/// One subdomain's term of a coarse matrix.
template <ScalarType Scalar>
struct CoarseTerm {
  /// Global names of its coarse unknowns. They need not be consecutive.
  std::vector<GlobalIndex> indices;
  CsrMatrix<Scalar> matrix;
  /// A positive stand-in for the diagonal, which rounding can leave at zero or below.
  std::vector<double> scale;
  /// The null space of the fine matrix in the coarse unknowns, or empty if that is not known.
  NullSpaceRows<Scalar> null_space;
  /// Likewise its vectors of little energy, for a further level.
  DenseMatrix<Scalar> smooth_modes = {};

  /// Without null space and modes.
  void pack(MessageBuffer& buffer) const {
    buffer.put(indices);
    buffer.put(scale);
    buffer.put(matrix.offsets);
    buffer.put(matrix.columns);
    buffer.put(matrix.values);
  }

  void unpack(MessageBuffer& buffer) {
    buffer.get(indices);
    buffer.get(scale);
    buffer.get(matrix.offsets);
    buffer.get(matrix.columns);
    buffer.get(matrix.values);
    matrix.rows = matrix.cols = count(matrix.offsets) - 1;
  }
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

/// Collective. The sum of each of this rank's groups, without null space and modes. Takes the matrices out of
/// `terms`. Terms are added in the order of their subdomains, whatever the number of ranks.
template <ScalarType Scalar>
std::vector<CoarseTerm<Scalar>> merge_terms(std::vector<CoarseTerm<Scalar>>& terms, const TermGroups& groups,
                                            const Comm& comm, const Team& team) {
  const auto rank_of = [&](int k) { return range_of(groups.first, groups.group_of[k]); };
  const auto place_of = [&](int k) {
    return static_cast<int>(groups.group_of[k] - groups.first[rank_of(k)]);
  };
  std::vector<MessageBuffer> messages(comm.size());
  for (int k = 0; k < count(terms); ++k) {
    if (rank_of(k) == comm.rank()) continue;
    messages[rank_of(k)].put(place_of(k));
    terms[k].pack(messages[rank_of(k)]);
    terms[k].matrix = {};
  }
  messages = MessageBuffer::deliver(comm, std::move(messages));

  std::vector<CoarseTerm<Scalar>> sums(groups.first[comm.rank() + 1] - groups.first[comm.rank()]);
  collectively(comm, [&] {
    std::vector<std::vector<CoarseTerm<Scalar>>> members(sums.size());
    for (int rank = 0; rank < comm.size(); ++rank) {
      for (MessageBuffer buffer = std::move(messages[rank]); !buffer.at_end();) {
        int place = 0;
        buffer.get(place);
        members[place].emplace_back().unpack(buffer);
      }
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
