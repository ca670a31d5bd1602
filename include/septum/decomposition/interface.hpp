#pragma once

#include <vector>

#include <septum/core/types.hpp>

namespace septum {

enum class InterfaceKind {
  /// At most one unknown of each field.
  vertex,
  /// Shared by three or more subdomains; or by two, with no such edge on its border, as in two dimensions.
  edge,
  /// Shared by two subdomains, and bordered by an edge.
  face,
};

/// The unknowns, of all fields, that the same subdomains share. A subdomain that falls into pieces counts
/// once for each piece. Every sharer sees the same object.
struct InterfaceClass {
  InterfaceKind kind = InterfaceKind::vertex;
  /// Global indices, ascending.
  std::vector<GlobalIndex> indices;
  /// The numbers of the sharing subdomains, ascending.
  std::vector<GlobalIndex> subdomains;
};

}  // namespace septum
