#pragma once

#include <filesystem>
#include <vector>

#include <septum/fem/mesh.hpp>

namespace septum {

/// Reads the openCARP text files `base`.pts, `base`.elem and, if it exists, `base`.lon. The name of any of
/// them may stand for `base`. `unit` is in centimetres; the format prescribes micrometres.
SEPTUM_INLINE Mesh read_carp(std::filesystem::path base, double unit = 1e-4);

/// Reads the node numbers of a .vtx file. Its word `intra` or `extra` is skipped: in septum both spaces
/// number their nodes as the whole mesh does.
SEPTUM_INLINE std::vector<GlobalIndex> read_node_list(const std::filesystem::path& path);

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/fem/carp_reader_impl.hpp>
#endif
