#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include <septum/comm/parcel.hpp>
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

  /// Without kernel and modes.
  void pack(Parcel& parcel) const {
    parcel.put(indices);
    parcel.put(scale);
    parcel.put(matrix.offsets);
    parcel.put(matrix.columns);
    parcel.put(matrix.values);
  }

  void unpack(Parcel& parcel) {
    parcel.get(indices);
    parcel.get(scale);
    parcel.get(matrix.offsets);
    parcel.get(matrix.columns);
    parcel.get(matrix.values);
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

/// Collective. The sum of each of this rank's groups, without kernel and modes. Takes the matrices out of
/// `terms`. Terms are added in the order of their subdomains, whatever the number of ranks.
template <ScalarType Scalar, Communicator Comm>
std::vector<CoarseTerm<Scalar>> merge_terms(std::vector<CoarseTerm<Scalar>>& terms, const TermGroups& groups,
                                            const Comm& comm, const Team& team) {
  const auto rank_of = [&](int k) { return range_of(groups.first, groups.group_of[k]); };
  const auto place_of = [&](int k) {
    return static_cast<int>(groups.group_of[k] - groups.first[rank_of(k)]);
  };
  std::vector<Parcel> parcels(comm.size());
  for (int k = 0; k < count(terms); ++k) {
    if (comm.size() == 1 || rank_of(k) == comm.rank()) continue;
    parcels[rank_of(k)].put(place_of(k));
    terms[k].pack(parcels[rank_of(k)]);
    terms[k].matrix = {};
  }
  parcels = Parcel::deliver(comm, std::move(parcels));

  std::vector<CoarseTerm<Scalar>> sums(groups.first[comm.rank() + 1] - groups.first[comm.rank()]);
  collectively(comm, [&] {
    std::vector<std::vector<CoarseTerm<Scalar>>> members(sums.size());
    for (int rank = 0; rank < comm.size(); ++rank) {
      for (Parcel parcel = std::move(parcels[rank]); !parcel.is_spent();) {
        int place = 0;
        parcel.get(place);
        members[place].emplace_back().unpack(parcel);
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
