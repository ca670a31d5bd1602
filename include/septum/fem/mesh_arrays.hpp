#pragma once

#include <functional>
#include <string>

#include <septum/core/config.hpp>

namespace septum {

/// The names of the cell or point arrays that hold a mesh's materials. An empty one takes the first of the
/// usual names that the file has; see docs/meshes.md.
struct MeshArrays {
  std::string tags = {};
  std::string fibres = {};
  std::string sheets = {};
};

/// Is told, in a sentence, of each thing that a reader has chosen or left out.
using MeshNotes = std::function<void(const std::string&)>;

}  // namespace septum
