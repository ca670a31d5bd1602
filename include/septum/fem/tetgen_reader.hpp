#pragma once

#include <filesystem>

#include <septum/fem/mesh.hpp>

namespace septum {

/// Reads the files `base`.node and `base`.ele of TetGen, Triangle or Chaste, in text or Chaste's binary form,
/// and the fibres in `base`.ortho or `base`.axi if one exists. The name of any of them may stand for `base`.
/// Without `base`.ele, the elements are the triangles in `base`.face, or else the lines in `base`.edge.
/// Of quadratic elements the corners are kept. `unit` is in centimetres, which Chaste prescribes.
SEPTUM_INLINE Mesh read_tetgen(const std::filesystem::path& path, double unit = 1);

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/fem/tetgen_reader_impl.hpp>
#endif
