#pragma once

#include <cmath>
#include <span>

#include <septum/detail/comm/vector_space.hpp>
#include <septum/detail/decomposition/thresholds.hpp>

namespace septum::detail {

struct SymmetryProbe {
  /// |Re(u^H M v - (M u)^H v)|, which is rounding error if M is Hermitian.
  double defect;
  /// |M u|
  double image_norm;
};

/// Collective. Applies M to two random vectors u and v, which depend on the global `indices` alone. Their
/// entries are divided by the roots of `row_sizes`, if given.
template <ScalarType Scalar>
SymmetryProbe probe_symmetry(const VectorSpace<Scalar>& space, const LinearMap<Scalar>& m,
                             std::span<const GlobalIndex> indices, std::span<const double> row_sizes = {}) {
  const int n = space.size();
  DenseMatrix<Scalar> probes(n, 2);
  DenseMatrix<Scalar> images = DenseMatrix<Scalar>::Zero(n, 2);
  for (int c = 0; c < 2; ++c) {
    for (int i = 0; i < n; ++i) {
      const std::uint64_t key = 4 * static_cast<std::uint64_t>(indices[i]) + c;
      const double weight = row_sizes.empty() ? 1 : row_sizes[i] > 0 ? 1 / std::sqrt(row_sizes[i]) : 0;
      probes(i, c) = from_real<Scalar>(weight * noise(key));
      if constexpr (is_complex<Scalar>) probes(i, c).imag(static_cast<Real<Scalar>>(weight * noise(key + 2)));
    }
    m(const_view(probes.col(c)), view(images.col(c)));
  }
  double difference = 0;
  for (int i = 0; i < n; ++i)
    difference += std::real(conj(probes(i, 0)) * images(i, 1) - conj(images(i, 0)) * probes(i, 1));
  return {std::abs(global_sum(space.comm(), difference)), space.norm(const_view(images.col(0)))};
}

/// Collective. For a preconditioner that does not say whether it is Hermitian.
template <ScalarType Scalar>
bool seems_hermitian(const VectorSpace<Scalar>& space, const LinearMap<Scalar>& m) {
  const GlobalIndex first = rank_offsets(space.comm(), space.size())[space.comm().rank()];
  const SymmetryProbe probe = probe_symmetry(space, m, sequence<GlobalIndex>(space.size(), first));
  return !(probe.defect > max_preconditioner_asymmetry * probe.image_norm);
}

}  // namespace septum::detail
