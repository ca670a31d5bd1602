#pragma once

#include <Eigen/SparseCore>
#include <concepts>
#include <functional>
#include <span>
#include <vector>

#include <septum/decomposition/connectivity.hpp>
#include <septum/decomposition/operator_base.hpp>
#include <septum/decomposition/subdomain.hpp>
#include <septum/detail/decomposition/elements_api.hpp>

namespace septum {

enum class Partitioner {
  /// septum's own, on the threads, where it also chooses the number of parts and that is large; else METIS.
  automatic,
  /// METIS always. A build without it uses graph bisection.
  metis,
};

struct DecompositionOptions {
  /// Unknowns per node. Field f of node n has the global index n * block_size + f.
  int block_size = 1;
  /// How many parts to make, or 0 for the size that solves fastest. There are never more than elements.
  int subdomains = 0;
  /// As in OperatorOptions.
  int threads = 0;
  Partitioner partitioner = Partitioner::automatic;
};

/// `element_matrix(e, K)` writes the matrix of element e into K, which comes sized and zeroed. Field f of
/// the element's a-th node has row a * block_size + f. It is called from several threads at once.
template <class F, class Scalar>
concept ElementMatrix = std::invocable<const F&, GlobalIndex, DenseMatrix<Scalar>&>;

/// The part, from 0 on, of each element. No part is empty, and
/// the same input gives the same parts.
inline std::vector<int> partition_elements(const Connectivity& elements,
                                           const DecompositionOptions& options = {}) {
  return detail::partition_elements(elements, options, detail::Comm());
}

/// The subdomains of a SubassembledOperator, given the part of each element. Empty parts are left out.
///
/// With a communicator the call is collective: all ranks pass the same elements, and each assembles its
/// share of the parts. If each rank has elements of its own, pass no communicator.
template <ScalarType Scalar = double, ElementMatrix<Scalar> F, Communicator Comm = Serial>
std::vector<Subdomain<Eigen::SparseMatrix<Scalar, Eigen::RowMajor>>> decompose_elements(
    const Connectivity& elements, std::span<const int> parts, const F& element_matrix,
    const DecompositionOptions& options = {}, const Comm& comm = {}) {
  return detail::ElementAssembly<Scalar>::run(elements, parts, std::cref(element_matrix), options,
                                              detail::Comm(comm));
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
  const std::vector<int> parts = detail::partition_elements(elements, options, detail::Comm(comm));
  return decompose_elements<Scalar>(elements, std::span<const int>(parts), element_matrix, options, comm);
}

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/decomposition/elements_impl.hpp>
#include <septum/detail/decomposition/partition_impl.hpp>
#endif
