#pragma once

#include <filesystem>
#include <numeric>
#include <utility>
#include <vector>

#include <septum/detail/comm/comm.hpp>
#include <septum/fem/generators.hpp>
#include <septum/fem/mesh_part.hpp>
#include <septum/fem/mesh_reader.hpp>
#include <septum/fem/refine.hpp>

// Meshes that are read, generated, partitioned and refined on all ranks together. Nodes and elements get the
// numbers that they have in the whole mesh. Every function is collective.
namespace septum::detail {

struct NumberedPart {
  MeshPart part;
  /// Ascending.
  std::vector<GlobalIndex> element_numbers = {};
};

/// A part whose elements are numbered from `first` on.
inline NumberedPart numbered_from(GlobalIndex first, MeshPart part) {
  std::vector<GlobalIndex> numbers(part.mesh.element_count());
  std::iota(numbers.begin(), numbers.end(), first);
  return {std::move(part), std::move(numbers)};
}

// These four give each rank a range of the elements.
SEPTUM_INLINE NumberedPart slab_part(const SlabOptions& options, const Comm& comm);
SEPTUM_INLINE NumberedPart ellipsoid_part(const EllipsoidOptions& options, const Comm& comm);
SEPTUM_INLINE NumberedPart torso_part(const TorsoOptions& options, const Comm& comm);
/// The ranks share the parsing of openCARP's files. Any other mesh is read by rank 0.
SEPTUM_INLINE NumberedPart read_mesh_part(const std::filesystem::path& path, const MeshFileOptions& options,
                                          const Comm& comm);

/// Compact parts of equal sizes, of the mesh refined so many times.
SEPTUM_INLINE MeshPart partition_and_refine(NumberedPart part, int times, const Comm& comm);

}  // namespace septum::detail

#if !SEPTUM_COMPILED
#include <septum/detail/fem/mesh_parts_impl.hpp>
#include <septum/detail/fem/shared_carp.hpp>
#endif
