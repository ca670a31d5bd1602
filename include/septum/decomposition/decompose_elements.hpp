#pragma once

#include <Eigen/SparseCore>
#include <algorithm>
#include <cmath>
#include <concepts>
#include <functional>
#include <limits>
#include <span>
#include <vector>

#include <septum/core/fingerprint.hpp>
#include <septum/decomposition/element_graph.hpp>
#include <septum/decomposition/operator_base.hpp>
#include <septum/decomposition/subdomain.hpp>

namespace septum {

struct DecompositionOptions {
  /// Unknowns per node. Field f of node n has the global index n * block_size + f.
  int block_size = 1;
  /// How many parts to make, or 0 for the size that solves fastest. There are never more than elements.
  int subdomains = 0;
  /// As in OperatorOptions.
  int threads = 0;
};

/// `element_matrix(e, K)` writes the matrix of element e into K, which comes sized and zeroed. Field f of
/// the element's a-th node has row a * block_size + f. It is called from several threads at once.
template <class F, class Scalar>
concept ElementMatrix = std::invocable<const F&, GlobalIndex, DenseMatrix<Scalar>&>;

namespace detail {

template <class Scalar>
using ElementSubdomain = Subdomain<Eigen::SparseMatrix<Scalar, Eigen::RowMajor>>;

/// Small subdomains have small dense operators, and large ones a small coarse problem. The sizes at which
/// the two balance were measured on the systems of docs/performance.md.
inline int fastest_subdomain_count(const ElementGraph& mesh, int block_size) {
  const double nodes_per_part = (mesh.is_solid() ? 800.0 : 500.0) / block_size;
  return std::max(1, static_cast<int>(std::lround(mesh.nodes() / std::max(nodes_per_part, 64.0))));
}

template <ScalarType Scalar>
class ElementAssembly {
 public:
  using Callback = std::function<void(GlobalIndex, DenseMatrix<Scalar>&)>;

  /// Assembles the parts numbered first .. last - 1, on the threads.
  static std::vector<ElementSubdomain<Scalar>> run(const Connectivity& elements, std::span<const int> parts,
                                                   int first, int last, const Callback& element_matrix,
                                                   int block_size, Team team);

 private:
  static void assemble(const Connectivity& elements, std::span<const int> members,
                       const Callback& element_matrix, int block_size, ElementSubdomain<Scalar>& result) {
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
      evaluate(element_matrix, e, count(rows), k);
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

  static void evaluate(const Callback& element_matrix, int e, int order, DenseMatrix<Scalar>& k) {
    k.setZero(order, order);
    element_matrix(e, k);
    if (k.rows() != order || k.cols() != order) {
      fail("the matrix of element ", e, " is ", k.rows(), " x ", k.cols(),
           " where its nodes and block_size make ", order, " rows");
    }
    if (!k.allFinite())
      fail("the matrix of element ", e, " holds NaN or infinity; is the element degenerate?");
  }
};

template <ScalarType Scalar>
std::vector<ElementSubdomain<Scalar>> ElementAssembly<Scalar>::run(const Connectivity& elements,
                                                                   std::span<const int> parts, int first,
                                                                   int last, const Callback& element_matrix,
                                                                   int block_size, Team team) {
  std::vector<std::vector<int>> members(last - first);
  for (int e = 0; e < count(parts); ++e) {
    if (parts[e] >= first && parts[e] < last) members[parts[e] - first].push_back(e);
  }
  std::erase_if(members, [](const std::vector<int>& part) { return part.empty(); });
  std::vector<ElementSubdomain<Scalar>> result(members.size());
  team.for_each(count(members),
                [&](int k, int) { assemble(elements, members[k], element_matrix, block_size, result[k]); });
  return result;
}

inline std::vector<int> partition_elements(const Connectivity& elements, const DecompositionOptions& options,
                                           Team team) {
  elements.check();
  if (options.subdomains < 0)
    fail("subdomains is ", options.subdomains, "; give a positive number, or 0 for the default");
  const ElementGraph mesh(elements, team);
  return partition_graph(mesh.graph(), options.subdomains > 0
                                           ? options.subdomains
                                           : fastest_subdomain_count(mesh, options.block_size));
}

/// Collective. Otherwise some elements would be assembled twice, and others never.
template <Communicator Comm>
void check_same_everywhere(const Comm& comm, const Connectivity& elements, std::span<const int> parts) {
  if (comm.size() == 1) return;
  Fingerprint nodes;
  for (GlobalIndex e = 0; e < elements.size(); ++e) nodes.add(elements[e]);
  if (!same_on_all_ranks(comm, nodes.value()))
    fail("the ranks gave different elements; for a distributed mesh, pass no communicator");
  if (!same_on_all_ranks(comm, Fingerprint().add(parts).value()))
    fail("the ranks gave different parts, or different values of subdomains");
}

template <Communicator Comm>
Team team_for(const DecompositionOptions& options, const Comm& comm) {
  return team_for(OperatorOptions{options.block_size, options.threads}, comm);
}

}  // namespace detail

/// The part, from 0 on, of each element: by METIS, or without it by graph bisection. No part is empty, and
/// the same input gives the same parts.
inline std::vector<int> partition_elements(const Connectivity& elements,
                                           const DecompositionOptions& options = {}) {
  return detail::partition_elements(elements, options, detail::team_for(options, Serial()));
}

/// The subdomains of a SubassembledOperator, given the part of each element. Empty parts are left out.
///
/// With a communicator the call is collective: all ranks pass the same elements, and each assembles its
/// share of the parts. If each rank has elements of its own, pass no communicator.
template <ScalarType Scalar = double, ElementMatrix<Scalar> F, Communicator Comm = Serial>
std::vector<Subdomain<Eigen::SparseMatrix<Scalar, Eigen::RowMajor>>> decompose_elements(
    const Connectivity& elements, std::span<const int> parts, const F& element_matrix,
    const DecompositionOptions& options = {}, const Comm& comm = {}) {
  using detail::fail;
  const detail::Team team = detail::team_for(options, comm);
  detail::collectively(comm, [&] { elements.check(); });
  detail::check_same_everywhere(comm, elements, parts);
  std::vector<detail::ElementSubdomain<Scalar>> subdomains;
  detail::collectively(comm, [&] {
    if (std::ssize(parts) != elements.size())
      fail("there are ", parts.size(), " part numbers for ", elements.size(), " elements");
    if (parts.empty()) return;
    const auto [lowest, highest] = std::ranges::minmax(parts);
    constexpr int most_parts = 1 << 24;
    if (lowest < 0 || highest >= most_parts)
      fail("part numbers run from ", lowest, " to ", highest, "; they must lie in 0 .. 2^24");
    const auto [first, last] = detail::rank_share(comm, highest + 1);
    subdomains =
        detail::ElementAssembly<Scalar>::run(elements, parts, static_cast<int>(first), static_cast<int>(last),
                                             std::cref(element_matrix), options.block_size, team);
  });
  return subdomains;
}

/// The same, on the parts that partition_elements makes.
///
///     auto parts = septum::decompose_elements({nodes, 4}, [&](septum::GlobalIndex e, Eigen::MatrixXd& K) {
///       K = ...;
///     });
///     septum::SubassembledOperator A(std::move(parts));
template <ScalarType Scalar = double, ElementMatrix<Scalar> F, Communicator Comm = Serial>
std::vector<Subdomain<Eigen::SparseMatrix<Scalar, Eigen::RowMajor>>> decompose_elements(
    const Connectivity& elements, const F& element_matrix, const DecompositionOptions& options = {},
    const Comm& comm = {}) {
  const detail::Team team = detail::team_for(options, comm);
  std::vector<int> parts;
  detail::collectively(comm, [&] { parts = detail::partition_elements(elements, options, team); });
  return decompose_elements<Scalar>(elements, std::span<const int>(parts), element_matrix, options, comm);
}

}  // namespace septum
