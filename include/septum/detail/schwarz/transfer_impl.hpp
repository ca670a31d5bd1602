#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include <septum/detail/core/csr_matrix.hpp>
#include <septum/schwarz/transfer.hpp>

namespace septum::detail {

/// The first or the second coefficient, as a matrix on the fields.
template <ScalarType Scalar>
DenseMatrix<Scalar> robin_coefficient(const Robin<Scalar>& robin, const Boundary<Scalar>& boundary,
                                      bool second) {
  const auto& [alpha, second_alpha, mass] = robin;
  const int fields = boundary.block_size;
  const bool two_sided = second_alpha.matrix.size() > 0;
  if (two_sided && boundary.neighbour < 0 && boundary.neighbours.size() != boundary.indices.size())
    fail("Robin::second_alpha needs the boundary's neighbour, or one for each of its unknowns");
  if (alpha.matrix.size() == 0 && (mass || two_sided))
    fail("Robin::mass and Robin::second_alpha need Robin::alpha");
  const DenseMatrix<Scalar>& given = (two_sided && second ? second_alpha : alpha).matrix;
  if (!all_finite(given)) fail("a Robin coefficient is not finite");
  if (given.size() > 1 && (given.rows() != fields || given.cols() != fields)) {
    fail("a Robin coefficient is ", given.rows(), " x ", given.cols(), " where block_size is ", fields);
  }
  if (given.size() > 1) return given;
  const Scalar value = given.size() == 1 ? given(0, 0) : from_real<Scalar>(boundary.suggested);
  return value * DenseMatrix<Scalar>::Identity(fields, fields);
}

}  // namespace septum::detail

namespace septum {

template <ScalarType Scalar>
Eigen::SparseMatrix<Scalar> Robin<Scalar>::term(const Boundary<Scalar>& boundary) const {
  const int n = detail::count(boundary.indices);
  const std::array blocks{detail::robin_coefficient(*this, boundary, false),
                          detail::robin_coefficient(*this, boundary, true)};
  const auto faces_lower = [&](int i) {
    return boundary.subdomain > (boundary.neighbours.empty() ? boundary.neighbour : boundary.neighbours[i]);
  };
  const auto field = [&](int i) { return boundary.indices[i] % boundary.block_size; };
  // The unknowns of a node are adjacent, since the indices ascend.
  std::vector<GlobalIndex> nodes;
  std::vector<int> first;
  for (int i = 0; i < n; ++i) {
    if (!nodes.empty() && nodes.back() == boundary.indices[i] / boundary.block_size) continue;
    nodes.push_back(boundary.indices[i] / boundary.block_size);
    first.push_back(i);
  }
  first.push_back(n);

  std::vector<Eigen::Triplet<Scalar>> entries;
  const auto couple = [&](GlobalIndex a, GlobalIndex b, auto weight_of_row) {
    const DenseMatrix<Scalar>& block = blocks[faces_lower(first[std::min(a, b)]) ? 1 : 0];
    for (int i = first[a]; i < first[a + 1]; ++i) {
      for (int j = first[b]; j < first[b + 1]; ++j) {
        if (block(field(i), field(j)) != Scalar(0))
          entries.emplace_back(i, j, block(field(i), field(j)) * weight_of_row(i));
      }
    }
  };
  if (mass) {
    const Eigen::SparseMatrix<Scalar> m = mass(boundary, nodes);
    if (m.rows() != std::ssize(nodes) || m.cols() != m.rows()) {
      detail::fail("Robin::mass gave a ", m.rows(), " x ", m.cols(), " matrix for ", nodes.size(), " nodes");
    }
    detail::for_each_checked_entry(
        m, [&](GlobalIndex a, GlobalIndex b, Scalar value) { couple(a, b, [value](int) { return value; }); });
  } else {
    for (int a = 0; a < detail::count(nodes); ++a) couple(a, a, [&](int i) { return boundary.stiffness[i]; });
  }
  Eigen::SparseMatrix<Scalar> result(n, n);
  result.setFromTriplets(entries.begin(), entries.end());
  return result;
}

}  // namespace septum
