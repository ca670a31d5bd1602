#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <utility>
#include <vector>

#include <septum/detail/mortar/skeleton_system.hpp>

// What the preconditioners need to know of each side, and its way from a master to its slave. All is
// collective.
namespace septum::detail {

/// A matrix for each side of each subdomain of this rank.
template <class Scalar>
using SideMatrices = std::vector<std::vector<DenseMatrix<Scalar>>>;

/// The block of S_k on the inner rows of each side, where wanted(k, side); elsewhere nothing.
template <ScalarType Scalar, std::predicate<int, const Side&> Wanted>
SideMatrices<Scalar> side_blocks(SkeletonSystem<Scalar>& skeleton, const Wanted& wanted) {
  SideMatrices<Scalar> blocks(skeleton.matrix().subdomains());
  skeleton.matrix().for_each_subdomain([&](int k) {
    const bool dense = skeleton.part(k).is_dense();
    const DenseMatrix<Scalar> whole = dense ? skeleton.dense_schur(k) : DenseMatrix<Scalar>();
    for (const Side& side : skeleton.sides(k).sides) {
      DenseMatrix<Scalar>& block = blocks[k].emplace_back();
      if (!wanted(k, side)) continue;
      const std::vector<int> places = skeleton.local(k).inner_places(side, skeleton.matrix().block_size());
      block.resize(count(places), count(places));
      for (int j = 0; j < count(places); ++j) {
        const Scalar* column = dense ? whole.col(places[j]).data() : skeleton.schur_column(k, places[j]);
        for (int i = 0; i < count(places); ++i) block(i, j) = column[places[i]];
      }
    }
  });
  return blocks;
}

/// A column with each field's mean diagonal entry on the inner nodes of each side.
template <ScalarType Scalar>
SideMatrices<Scalar> side_diagonals(const SkeletonSystem<Scalar>& skeleton) {
  const int fields = skeleton.matrix().block_size();
  SideMatrices<Scalar> diagonals(skeleton.matrix().subdomains());
  skeleton.matrix().for_each_subdomain([&](int k) {
    for (const Side& side : skeleton.sides(k).sides) {
      DenseMatrix<Scalar>& mean = diagonals[k].emplace_back(DenseMatrix<Scalar>::Zero(fields, 1));
      const std::vector<int> rows = side.inner_rows(fields);
      for (const int i : rows)
        mean(i % fields, 0) += from_real<Scalar>(skeleton.part(k).scale()[i] * fields / count(rows));
    }
  });
  return diagonals;
}

/// For each slave side, the matrix that is given for its master.
template <ScalarType Scalar>
SideMatrices<Scalar> from_masters(const SkeletonSystem<Scalar>& skeleton, const SideMatrices<Scalar>& given) {
  const auto& a = skeleton.matrix();
  std::vector<MessageBuffer> messages(a.comm().size());
  SideMatrices<Scalar> received(a.subdomains());
  for (int k = 0; k < a.subdomains(); ++k) {
    received[k].resize(given[k].size());
    for (int s = 0; s < count(given[k]); ++s) {
      const Side& side = skeleton.sides(k).sides[s];
      if (side.is_outer() || side.role == MortarRole::slave) continue;
      MessageBuffer& buffer = messages[a.rank_of(side.neighbour)];
      buffer.put(std::array{side.neighbour, side.number});
      buffer.put(given[k][s]);
    }
  }
  for (MessageBuffer buffer = MessageBuffer::exchange(a.comm(), std::move(messages)); !buffer.at_end();) {
    std::array<GlobalIndex, 2> address{};
    buffer.get(address);
    const auto k = static_cast<int>(address[0] - a.subdomain_number(0));
    const auto& masters = skeleton.sides(k).masters;
    const auto is_sender = [&](const auto& master) { return master && master->number == address[1]; };
    buffer.get(received[k][std::ranges::find_if(masters, is_sender) - masters.begin()]);
  }
  return received;
}

}  // namespace septum::detail
