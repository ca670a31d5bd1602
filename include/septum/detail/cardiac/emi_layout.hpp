#pragma once

#include <array>
#include <vector>

#include <septum/cardiac/emi_partition.hpp>
#include <septum/decomposition/decompose_elements.hpp>
#include <septum/fem/mesh.hpp>

namespace septum {
struct EmiTissue;
}  // namespace septum

namespace septum::detail {

/// Facets across which the potential jumps. Each has a cell on its inner side, and the bath or a later cell
/// on its outer side.
struct JumpSurface {
  /// Its regions are the tags of the inner cells, and its nodes are in the order of those cells.
  Mesh mesh;
  /// Of each node: inner, outer.
  std::vector<std::array<GlobalIndex, 2>> unknowns;
  /// Of each facet: inner, outer.
  std::vector<std::array<GlobalIndex, 2>> elements;
};

/// The subdomains of the EMI model.
struct EmiCut {
  std::vector<int> of_element;
  bool is_joined = false;

  /// The subdomains that have the two halves of a facet's term. The first has the inner cell.
  [[nodiscard]] std::array<int, 2> of_facet(const JumpSurface& surface, GlobalIndex facet) const {
    const auto [inner, outer] = surface.elements[facet];
    return {of_element[inner], of_element[is_joined ? inner : outer]};
  }
};

/// The unknowns and the subdomains of the EMI model on a mesh.
struct EmiLayout {
  /// Node k carries unknown k.
  Mesh volume;
  JumpSurface membranes;
  JumpSurface junctions;
  std::vector<GlobalIndex> original_nodes;
  /// The subdomains that the options name, and those for time steps, which differ if the choice is septum's.
  EmiCut cut;
  EmiCut stepping_cut;
  /// Of each element.
  std::vector<bool> is_in_bath;
  int subdomains = 0;
  int cells = 0;
  /// The connected piece of the uncut mesh that each unknown lies in.
  std::vector<int> piece_of;
  int pieces = 0;

  SEPTUM_INLINE EmiLayout(const Mesh& mesh, const EmiMeshOptions& options);
};

/// Collective. What stands behind emi_subdomains.
SEPTUM_INLINE std::vector<ElementSubdomain<double>> assemble_emi(const EmiLayout& layout, const EmiCut& cut,
                                                                 const EmiTissue& tissue, double dt,
                                                                 int threads, const Comm& comm);

}  // namespace septum::detail
