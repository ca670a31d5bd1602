#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>
#include <vector>

#include <septum/decomposition/decompose_elements.hpp>
#include <septum/detail/core/fingerprint.hpp>
#include <septum/detail/decomposition/thresholds.hpp>

namespace septum::detail {

/// Collective. Otherwise some elements would be assembled twice, and others never.
inline void check_same_everywhere(const Comm& comm, const Connectivity& elements,
                                  std::span<const int> parts) {
  if (comm.size() == 1) return;
  Fingerprint nodes;
  for (GlobalIndex e = 0; e < elements.size(); ++e) nodes.add(elements[e]);
  if (!same_on_all_ranks(comm, nodes.value()))
    fail("the ranks gave different elements; for a distributed mesh, pass no communicator");
  if (!same_on_all_ranks(comm, Fingerprint().add(parts).value()))
    fail("the ranks gave different parts, or different values of subdomains");
}

template <ScalarType Scalar>
void evaluate_element(const ElementRule<Scalar>& element_matrix, int e, int order, DenseMatrix<Scalar>& k) {
  k.setZero(order, order);
  element_matrix(e, k);
  if (k.rows() != order || k.cols() != order) {
    fail("the matrix of element ", e, " is ", k.rows(), " x ", k.cols(),
         " where its nodes and block_size make ", order, " rows");
  }
  if (!all_finite(k)) fail("the matrix of element ", e, " holds NaN or infinity; is the element degenerate?");
}

template <ScalarType Scalar>
void assemble_elements(const Connectivity& elements, std::span<const int> members,
                       const ElementRule<Scalar>& element_matrix, int block_size,
                       ElementSubdomain<Scalar>& result) {
  std::vector<GlobalIndex> nodes;
  for (const int e : members) nodes.insert(nodes.end(), elements[e].begin(), elements[e].end());
  nodes = distinct_indices({nodes});
  for (const GlobalIndex node : nodes) {
    if (node >= std::numeric_limits<GlobalIndex>::max() / block_size)
      fail("node number ", node, " is too large");
    for (int field = 0; field < block_size; ++field) result.indices.push_back(node * block_size + field);
  }

  std::vector<Eigen::Triplet<Scalar>> entries;
  std::vector<int> rows;
  DenseMatrix<Scalar> k;
  for (const int e : members) {
    rows.clear();
    for (const GlobalIndex node : elements[e]) {
      const auto local = static_cast<int>(std::ranges::lower_bound(nodes, node) - nodes.begin());
      for (int field = 0; field < block_size; ++field) rows.push_back(local * block_size + field);
    }
    evaluate_element(element_matrix, e, count(rows), k);
    for (int j = 0; j < count(rows); ++j) {
      for (int i = 0; i < count(rows); ++i) entries.emplace_back(rows[i], rows[j], k(i, j));
    }
  }
  const int n = local_size(std::ssize(result.indices));
  const auto a = CsrMatrix<Scalar>::from_entries(n, n, [&](auto&& visit) {
    for (const auto& entry : entries) visit(entry.row(), entry.col(), entry.value());
  });
  result.matrix = as_eigen(a);
}

template <ScalarType Scalar>
std::vector<ElementSubdomain<Scalar>> ElementAssembly<Scalar>::run(const Connectivity& elements,
                                                                   std::span<const int> parts,
                                                                   const ElementRule<Scalar>& element_matrix,
                                                                   const DecompositionOptions& options,
                                                                   const Comm& comm, RuleOwner owner) {
  const Team team = checked_team(options, comm);
  collectively(comm, [&] { elements.check(); });
  check_same_everywhere(comm, elements, parts);
  std::vector<ElementSubdomain<Scalar>> subdomains;
  collectively(comm, [&] {
    if (std::ssize(parts) != elements.size())
      fail("there are ", parts.size(), " part numbers for ", elements.size(), " elements");
    if (parts.empty()) return;
    const auto [lowest, highest] = std::ranges::minmax(parts);
    if (lowest < 0 || highest >= max_parts)
      fail("part numbers run from ", lowest, " to ", highest, "; they must lie in 0 .. 2^24");

    const auto [first, last] = rank_share(comm, highest + 1);
    std::vector<std::vector<int>> members(last - first);
    for (int e = 0; e < count(parts); ++e) {
      if (parts[e] >= first && parts[e] < last) members[parts[e] - first].push_back(e);
    }
    std::erase_if(members, [](const std::vector<int>& part) { return part.empty(); });
    subdomains.resize(members.size());
    const auto assemble = [&](int k, int) {
      assemble_elements(elements, members[k], element_matrix, options.block_size, subdomains[k]);
    };
    owner == RuleOwner::user ? team.for_each_in_openmp(count(members), assemble)
                             : team.for_each(count(members), assemble);
  });
  return subdomains;
}

}  // namespace septum::detail
