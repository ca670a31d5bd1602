#pragma once

#include <filesystem>

#include <septum/fem/mesh.hpp>

namespace septum {

/// Reads a Gmsh file of version 2.2 or 4.1, in text or binary. Nodes keep the file's order. Only the elements
/// of the highest dimension are kept, and of a higher-order element only its corners. An element's region is
/// its first physical tag, as it was before any partitioning. If no element has one, the region is the tag of
/// the element's entity. Fibres and sheets come from element or node data with the usual names. `unit` is in
/// centimetres.
SEPTUM_INLINE Mesh read_gmsh(const std::filesystem::path& path, double unit = 0.1);

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/fem/gmsh_reader_impl.hpp>
#endif
