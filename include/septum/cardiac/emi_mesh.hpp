#pragma once

#include <span>

#include <septum/detail/cardiac/emi_layout.hpp>
#include <septum/detail/core/access.hpp>

namespace septum {

/// A mesh of cells in a bath, cut open wherever two of them, or a cell and the bath, touch. A cell is a
/// connected piece of the elements with one region tag, and is one subdomain; the bath is cut into subdomains
/// across which the potential stays continuous. The mesh has solids or surfaces, of any mixture of kinds.
class EmiMesh {
 public:
  explicit EmiMesh(const Mesh& mesh, const EmiMeshOptions& options = {}) : internals_(mesh, options) {}

  /// The same elements, with a node for each side of a cut. Node k carries unknown k; none is unused.
  [[nodiscard]] const Mesh& volume() const { return internals_.volume; }

  /// The facets between the cells and the bath, with the cells' tags. No two cells share a node.
  [[nodiscard]] const Mesh& membranes() const { return internals_.membranes.mesh; }

  /// The facets between cells.
  [[nodiscard]] const Mesh& junctions() const { return internals_.junctions.mesh; }

  /// For each node of `volume`, the node of the given mesh that it is a copy of.
  [[nodiscard]] std::span<const GlobalIndex> original_nodes() const { return internals_.original_nodes; }

  [[nodiscard]] bool is_in_bath(GlobalIndex element) const { return internals_.is_in_bath[element]; }
  [[nodiscard]] GlobalIndex cell_count() const { return internals_.cells; }
  [[nodiscard]] GlobalIndex subdomain_count() const { return internals_.subdomains; }

 private:
  friend detail::Access;

  [[nodiscard]] const detail::EmiLayout& internals() const { return internals_; }

  detail::EmiLayout internals_;
};

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/cardiac/emi_mesh_impl.hpp>
#endif
