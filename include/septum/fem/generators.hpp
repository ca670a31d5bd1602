#pragma once

#include <array>
#include <vector>

#include <septum/fem/mesh.hpp>

namespace septum {

/// Fibres lie in the layers of a wall, and their angle changes linearly from its first layer to its last.
/// Sheets lie in the layers too, across the fibres. Angles are in degrees.
struct FibreRotation {
  double first = 0;
  double last = 0;
};

struct SlabOptions {
  /// Lines use x alone; triangles and quadrilaterals, x and y.
  Point size = Point::Ones();
  std::array<int, 3> cells{1, 1, 1};
  ElementKind kind = ElementKind::hexahedron;
  /// From the x axis toward y, as z rises. A slab without thickness takes the mean.
  FibreRotation fibres{-45, 75};
  /// Centimetres per unit of `size`.
  double unit = 1;
};

/// The wall (a cos theta cos phi, b cos theta sin phi, c sin theta), whose semi-axes (a, b, c) run linearly
/// from `inner` to `outer`. Angles are in degrees.
struct EllipsoidOptions {
  Point inner{1.5, 1.5, 4.4};
  Point outer{2.7, 2.7, 5.0};
  /// The range of theta, from near the apex to the base.
  std::array<double, 2> latitude{-67.5, 22.5};
  /// The range of phi. A full turn closes the wall.
  std::array<double, 2> longitude{-90, 270};
  /// Along phi, along theta and through the wall.
  std::array<int, 3> cells{48, 24, 6};
  ElementKind kind = ElementKind::hexahedron;
  /// From the direction of phi toward that of theta, from the inner surface to the outer.
  FibreRotation fibres{75, -45};
  /// Centimetres per unit of the semi-axes.
  double unit = 1;
};

/// A ventricle with blood inside and a torso around it. Their elements have the tags 0, 1 and 2.
struct TorsoOptions {
  /// Its longitudes must make a full turn.
  EllipsoidOptions ventricle = {};
  /// The torso's semi-axes.
  Point outer{13, 10, 18};
  /// Through the blood and through the torso. They grow thicker away from the wall.
  std::array<int, 2> layers{4, 10};
};

/// The box from the origin to `size`. Nodes and cells are numbered with z fastest and x slowest.
SEPTUM_INLINE Mesh slab(const SlabOptions& options = {});

/// An idealized left ventricle.
SEPTUM_INLINE Mesh truncated_ellipsoid(const EllipsoidOptions& options = {});

/// The layers of the ventricle, continued inward and outward and almost to the poles. A thin channel along
/// the axis and a small core stay empty.
SEPTUM_INLINE Mesh ventricle_in_torso(const TorsoOptions& options = {});

/// The part of each element when the mesh's bounds are cut into equal boxes, numbered with z fastest.
SEPTUM_INLINE std::vector<int> box_partition(const Mesh& mesh, const std::array<int, 3>& boxes);

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/fem/generators_impl.hpp>
#endif
