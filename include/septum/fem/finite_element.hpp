#pragma once

#include <Eigen/Geometry>
#include <array>
#include <span>

#include <septum/core/error.hpp>
#include <septum/detail/fem/reference_element.hpp>
#include <septum/fem/element_kind.hpp>

namespace septum {

/// The P1 or isoparametric Q1 basis on one element in space. Gradients on lines and surfaces are tangential.
/// Simplices are integrated exactly, the others with two Gauss points in each direction.
///
///     const auto Ke = mesh.element(e).stiffness(Eigen::Matrix3d::Identity());
class FiniteElement {
 public:
  /// One row and one column for each node, of which there are at most eight. It is never on the heap.
  using Matrix = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::ColMajor, 8, 8>;

  SEPTUM_INLINE FiniteElement(ElementKind kind, std::span<const Point> corners);

  /// False if the element is flat, or folds over itself.
  [[nodiscard]] SEPTUM_INLINE bool is_regular() const;

  /// Length, area or volume.
  [[nodiscard]] SEPTUM_INLINE double measure() const;

  /// The integrals of phi_a phi_b.
  [[nodiscard]] SEPTUM_INLINE Matrix mass() const;

  /// The integrals of grad phi_a . tensor grad phi_b, for a symmetric tensor.
  [[nodiscard]] SEPTUM_INLINE Matrix stiffness(const Eigen::Matrix3d& tensor) const;

 private:
  [[nodiscard]] std::span<const detail::BasisSample> samples() const {
    return std::span(samples_).first(samples_used_);
  }

  const detail::ElementTopology* topology_;
  int samples_used_ = 0;
  std::array<detail::BasisSample, detail::max_element_nodes> samples_;
};

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/fem/finite_element_impl.hpp>
#endif
