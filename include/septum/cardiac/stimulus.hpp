#pragma once

#include <optional>
#include <vector>

#include <septum/cardiac/region.hpp>

namespace septum {

/// What a stimulus applies. All but the first need the bidomain model with the IMEX scheme. A current that is
/// injected must leave again: through another electrode at the same time, or through a `voltage` one.
enum class StimulusKind {
  /// A current across the membrane, in uA/uF (which is mV/ms). A positive one depolarizes.
  transmembrane,
  /// A current into the cells alone, in uA/cm^3.
  intracellular,
  /// A current into the extracellular space or the bath, in uA/cm^3. A cathode has a negative one.
  extracellular,
  /// The same through the boundary of the mesh, in uA/cm^2. It takes the facets whose nodes it all reaches.
  boundary_flux,
  /// Holds u_e at `voltage` during the pulses, and at 0 at all other times. By default that is a ground.
  voltage,
};

/// Pulses at some nodes: those that lie in the ball or the shape, have the tag, and are in the list, as far
/// as each of these is given.
struct Stimulus {
  /// In the unit of the mesh's coordinates.
  Point centre = Point::Zero();
  double radius = 0;
  /// In ms.
  double start = 0;
  double duration = 2;
  /// In the unit of `kind`.
  double current = 50;
  /// In place of the ball.
  Shape shape = {};
  /// The Material::region of an element at the node.
  std::optional<int> tag = {};
  /// Numbers in the whole mesh.
  std::vector<GlobalIndex> nodes = {};
  /// So many pulses, whose starts lie `period` ms apart.
  int count = 1;
  double period = 0;
  StimulusKind kind = StimulusKind::transmembrane;
  /// An injected `current` is then that of the whole electrode, in uA.
  bool is_total = false;
  /// In mV.
  double voltage = 0;

  /// When the last pulse starts.
  [[nodiscard]] double last_start() const { return start + (count - 1) * period; }
};

}  // namespace septum
