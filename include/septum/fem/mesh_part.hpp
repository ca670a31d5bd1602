#pragma once

#include <vector>

#include <septum/fem/mesh.hpp>

namespace septum {

/// One rank's elements of a mesh that no rank holds whole. Each element is in one part, and a node is in
/// every part that uses it. A part may be empty.
struct MeshPart {
  Mesh mesh;
  /// The number of each of its nodes in the whole mesh.
  std::vector<GlobalIndex> node_numbers;
  /// The nodes of the whole mesh, unused ones included; or 0 for one more than the highest number.
  GlobalIndex total_nodes = 0;
};

}  // namespace septum
