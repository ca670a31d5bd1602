#pragma once

#include <filesystem>

#include <septum/fem/mesh.hpp>

namespace septum {

/// Reads the openCARP text files `base`.pts, `base`.elem and, if it exists, `base`.lon. The name of any of
/// them may stand for `base`. `unit` is in centimetres; the format prescribes micrometres.
SEPTUM_INLINE Mesh read_carp(std::filesystem::path base, double unit = 1e-4);

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/fem/carp_reader_impl.hpp>
#endif
