#pragma once

#include <vector>

#include <septum/core/config.hpp>

namespace septum {

/// All give the same matrix.
enum class EmiSubdomains {
  /// Each cell and each part of the bath is a subdomain, and each side of a membrane or junction has half its
  /// term. This is the method of Goebel et al.
  separate,
  /// Each cell forms one with the part of the bath that it shares most facets with, and one side has the
  /// whole term. Where the parts wrap the cells, the membranes leave the interface, and a solve is much
  /// faster.
  joined,
  /// `joined` for the steps of Emi on one rank, unless its options set something of BDDC's. Otherwise
  /// `separate`, as for emi_subdomains and EmiMesh::subdomain_count.
  automatic,
};

struct EmiMeshOptions {
  /// The region tags of the extracellular space. Empty: the lowest tag in the mesh.
  std::vector<int> bath_tags = {};
  /// How many subdomains the bath is cut into, or 0 for the cut that solves fastest.
  int bath_subdomains = 0;
  /// Your own cut: a part number for each element of the mesh. Those of the cells' elements are not read.
  std::vector<int> bath_parts = {};
  EmiSubdomains subdomains = EmiSubdomains::automatic;
};

}  // namespace septum
