#pragma once

#include <filesystem>

#include <septum/fem/mesh.hpp>
#include <septum/fem/mesh_arrays.hpp>

namespace septum {

/// Reads an unstructured grid or polydata of VTK: a legacy .vtk file, or with pugixml a .vtu or .vtp file. Of
/// a higher-order cell only the corners are kept. `unit` is in centimetres.
SEPTUM_INLINE Mesh read_vtk(const std::filesystem::path& path, double unit = 0.1,
                            const MeshArrays& arrays = {}, const MeshNotes& notes = {});

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/fem/vtk_reader_impl.hpp>
#endif
