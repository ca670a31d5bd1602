#pragma once

#include <filesystem>
#include <span>
#include <string>

#include <septum/fem/mesh.hpp>

namespace septum {

struct PictureOptions {
  /// The text under the colour bar. It may hold letters, digits and - + . , ( ) /
  std::string caption = {};
  /// The side of each view, in pixels.
  int view_size = 480;
};

/// Writes a PNG of a nodal field on the mesh's surface: three shaded views with contours, and a colour bar.
/// Where a value is not finite, or beyond 1e150, the surface is grey.
SEPTUM_INLINE void write_picture(const std::filesystem::path& path, const Mesh& mesh,
                                 std::span<const double> values, const PictureOptions& options = {});

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/fem/picture_impl.hpp>
#endif
