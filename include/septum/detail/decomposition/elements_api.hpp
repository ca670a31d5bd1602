#pragma once

#include <functional>
#include <span>
#include <vector>

#include <septum/decomposition/connectivity.hpp>
#include <septum/decomposition/subdomain.hpp>
#include <septum/detail/comm/comm.hpp>
#include <septum/detail/core/access.hpp>

namespace septum {
struct DecompositionOptions;
}  // namespace septum

namespace septum::detail {

template <class Scalar>
using ElementSubdomain = Subdomain<Eigen::SparseMatrix<Scalar, Eigen::RowMajor>>;

template <class Scalar>
using ElementRule = std::function<void(GlobalIndex, DenseMatrix<Scalar>&)>;

/// Collective. Each rank partitions all the elements.
SEPTUM_INLINE std::vector<int> partition_elements(const Connectivity& elements,
                                                  const DecompositionOptions& options, const Comm& comm);

/// A user's rule runs in a region of OpenMP's, where it may ask for the number of its thread. septum's own
/// run on its helper threads, which unlike OpenMP's survive a fork.
enum class RuleOwner { user, septum };

template <ScalarType Scalar>
struct ElementAssembly {
  static_assert(require_scalar<Scalar>());

  /// Collective. Assembles this rank's share of the parts, on the threads.
  static std::vector<ElementSubdomain<Scalar>> run(const Connectivity& elements, std::span<const int> parts,
                                                   const ElementRule<Scalar>& element_matrix,
                                                   const DecompositionOptions& options, const Comm& comm,
                                                   RuleOwner owner = RuleOwner::user);
};

}  // namespace septum::detail
