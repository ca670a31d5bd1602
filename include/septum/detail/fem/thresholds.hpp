#pragma once

#include <septum/core/config.hpp>

// The limits and tolerances of meshes, mesh files and pictures.
namespace septum::detail {

/// A larger mesh is taken for a mistyped size, and refused before it fills the memory: this one takes 20 GB.
inline constexpr double max_mesh_elements = 2e8;
/// An element is flat if its Jacobian, relative to its longest tangent, is this close to the rounding error.
inline constexpr double flat_element_tolerance = 1e-12;
/// Below this sine of the angle between them, a sheet differs from its fibre only by the rounding in a file.
inline constexpr double parallel_sheet_tolerance = 1e-6;
/// A range of longitudes is a full turn if it misses 360 by fewer degrees, which allows for rounding.
inline constexpr double full_turn_tolerance = 1e-9;
/// A generated torso reaches this latitude, and its blood this share of the ventricle's inner semi-axes. The
/// poles and the centre themselves would flatten the cells.
inline constexpr double torso_latitude = 87;
inline constexpr double torso_core = 0.3;

/// A file's format is recognized from this many bytes, which leaves room for comments before its header.
inline constexpr int format_probe_bytes = 4096;
/// A VTK file that announces more than these is damaged. Their product cannot overflow.
inline constexpr long long max_vtk_count = 1LL << 40;
inline constexpr int max_vtk_components = 1 << 20;
/// Two files have the same point if they differ by less than this share of the coordinates' size, which
/// allows for text with six digits.
inline constexpr double same_point_tolerance = 2e-5;
/// A TetGen header that announces more columns than this is damaged, since real files have a handful.
inline constexpr int max_tetgen_columns = 1000;

/// The side of a view in pixels: a smaller one has no room for text, and a larger one takes gigabytes.
inline constexpr int min_view_size = 32;
inline constexpr int max_view_size = 4096;
/// Values from this size on are not drawn, because the squares of their differences could overflow.
inline constexpr double max_drawn_value = 1e150;
/// A field with a smaller relative range is drawn as constant, because the labels could not tell its ends
/// apart.
inline constexpr double constant_field_tolerance = 1e-4;
/// More contours than this would crowd a view, and more labels would overlap under the colour bar.
inline constexpr int max_contours = 24;
inline constexpr int max_colour_bar_labels = 12;
/// Drawing allows for this rounding error, so that it loses no tick at an end and no pixel on an edge.
inline constexpr double drawing_tolerance = 1e-9;
/// Faces whose normals have a smaller cosine (about 41 degrees) meet at a crease, which is not smoothed.
inline constexpr double crease_cosine = 0.75;
/// A mesh this many times longer than thick is a plate, and is seen from above because its sides show little.
inline constexpr double plate_aspect_ratio = 3;
/// A refined mesh is partitioned anew if a rank has this multiple of the mean, as it may if there were few
/// elements.
inline constexpr double tolerable_part_excess = 1.05;

}  // namespace septum::detail
