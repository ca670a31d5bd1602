#pragma once

#include <algorithm>
#include <array>
#include <span>
#include <vector>

#include <septum/cardiac/region.hpp>
#include <septum/detail/cardiac/tissue_checks.hpp>
#include <septum/detail/fem/links.hpp>
#include <septum/detail/fem/mesh_queries.hpp>

namespace septum::detail {

inline bool is_in(const Region& region, const Mesh& mesh, GlobalIndex e) {
  return (!region.tag || *region.tag == mesh.material(e).region) &&
         (!region.shape || region.shape(centre_of(mesh, mesh.nodes(e))));
}

inline Tissue changed_by(const Region& region, Tissue tissue) {
  tissue.intracellular =
      region.bath ? Conductivity{0, 0, 0} : region.intracellular.value_or(tissue.intracellular);
  if (region.bath) tissue.extracellular = {*region.bath, *region.bath, *region.bath};
  tissue.extracellular = region.extracellular.value_or(tissue.extracellular);
  tissue.thickness = region.thickness.value_or(tissue.thickness);
  tissue.section = region.section.value_or(tissue.section);
  return tissue;
}

/// Collective.
inline void check_regions(const MeshShare& share, std::span<const Region> regions) {
  const Mesh& mesh = share.mesh();
  if (!same_on_all_ranks(share.comm(), regions.size())) fail("the ranks gave different numbers of regions");
  for (int r = 0; r < count(regions); ++r) {
    const Region& region = regions[r];
    collectively(share.comm(), [&] {
      if (region.bath) check_positive(*region.bath, "the conductivity of a bath");
      check_tissue(changed_by(region, {}));
    });
    const auto holds = [&](int lowest, int highest) {
      bool found = false;
      collectively(share.comm(), [&] {
        for (GlobalIndex e = 0; e < mesh.element_count() && !found; ++e) {
          const int dimension = dimension_of(mesh, e);
          found = dimension >= lowest && dimension <= highest && is_in(region, mesh, e);
        }
      });
      return on_any_rank(share.comm(), found);
    };
    if (!holds(1, 3))
      fail("region ", r, " holds no element; check its tag, and give its shape in ", own_unit_of(share));
    if (region.thickness && !holds(2, 2))
      fail("region ", r, " has a thickness, but holds no triangle or quadrilateral; lines take a section");
    if (region.section && !holds(1, 1))
      fail("region ", r, " has a section, but holds no line; surfaces take a thickness");
  }
}

/// What each element of a mesh is made of, once all regions are applied. It refers to the mesh and the
/// regions.
///
/// An element is excitable unless it is one of these, which have no membrane:
/// - A bath, which has no cells at all.
/// - A scar, along which the intracellular or the extracellular space conducts nothing.
/// - A link between two surfaces. It stands for the contact between them, whose volume they already count.
///   So its section is the area that belongs to its nodes, unless a region gives another.
class TissueMap {
 public:
  /// Collective.
  TissueMap(const MeshShare& share, const Tissue& tissue, std::span<const Region> regions = {})
      : share_(share),
        mesh_(&share.mesh()),
        tissue_(tissue),
        regions_(regions),
        is_link_(find_links(share)),
        is_excitable_(mesh_->element_count(), false),
        is_excited_(mesh_->node_count(), 0),
        has_cells_(is_excited_) {
    const Comm& comm = share.comm();
    if (share.total_elements() == 0) fail("the mesh has no elements");
    collectively(comm, [&] { check_tissue(tissue); });
    check_regions(share, regions);
    collectively(comm, [&] {
      for (GlobalIndex e = 0; e < mesh_->element_count(); ++e) {
        dimension_ = std::max(dimension_, dimension_of(*mesh_, e));
        if (is_bath(e)) continue;
        for (const GlobalIndex node : mesh_->nodes(e)) has_cells_[node] = 1;
        if (is_link_[e] || !carries_waves(e)) continue;
        is_excitable_[e] = true;
        for (const GlobalIndex node : mesh_->nodes(e)) is_excited_[node] = 1;
      }
    });
    dimension_ = static_cast<int>(global_max(comm, dimension_));
    share.combine(is_excited_, std::logical_or<>());
    share.combine(has_cells_, std::logical_or<>());
    if (!on_any_rank(comm, std::ranges::count(is_excitable_, true) > 0))
      fail(
          "the whole mesh is a scar or a bath, because a conductivity is 0 in every element; no tissue is "
          "left");
    if (on_any_rank(comm, std::ranges::count(is_link_, true) > 0)) measure_surfaces();
  }

  [[nodiscard]] const MeshShare& share() const { return share_; }
  [[nodiscard]] const Mesh& mesh() const { return *mesh_; }
  [[nodiscard]] std::span<const Region> regions() const { return regions_; }
  [[nodiscard]] bool is_link(GlobalIndex e) const { return is_link_[e]; }
  [[nodiscard]] bool is_excitable(GlobalIndex e) const { return is_excitable_[e]; }

  /// Whether no excitable element touches the node.
  [[nodiscard]] bool is_scarred(GlobalIndex node) const { return is_excited_[node] == 0; }

  [[nodiscard]] bool is_bath(GlobalIndex e) const {
    bool found = false;
    for (const Region& region : regions_) {
      if ((region.bath || (found && region.intracellular)) && is_in(region, *mesh_, e))
        found = region.bath.has_value();
    }
    return found;
  }

  [[nodiscard]] bool has_bath() const {
    return std::ranges::any_of(regions_, [](const Region& region) { return region.bath.has_value(); });
  }

  /// Whether only a bath touches the node.
  [[nodiscard]] bool is_bathed(GlobalIndex node) const { return has_cells_[node] == 0; }

  [[nodiscard]] Tissue tissue(GlobalIndex e) const {
    Tissue own = tissue_;
    if (is_link_[e]) own.section = area_at_link(e);
    for (const Region& region : regions_) {
      if (is_in(region, *mesh_, e)) own = changed_by(region, own);
    }
    if (is_link_[e] && (is_scarred(mesh_->nodes(e)[0]) || is_scarred(mesh_->nodes(e)[1])))
      own.intracellular = {0, 0, 0};
    return own;
  }

  /// The factor of the integrals over an element of this tissue: its section, its thickness or 1. All are
  /// divided by that of the mesh's highest dimension, so that a plain sheet or cable has the factor 1.
  [[nodiscard]] double weight(GlobalIndex e, const Tissue& own) const {
    return breadth(own, dimension_of(*mesh_, e)) / breadth();
  }

  /// What the weights are divided by.
  [[nodiscard]] double breadth() const { return breadth(tissue_, dimension_); }

  /// The equations of a step are currents in uA, divided by this.
  [[nodiscard]] double microamperes_per_load() const {
    return tissue_.surface_to_volume * tissue_.capacitance * breadth();
  }

  /// The volume of surface that belongs to a link's nodes, over the volume of the link itself.
  [[nodiscard]] double surface_over_link(GlobalIndex e) const {
    const Tissue own = tissue(e);
    return area_at_link(e) * own.thickness / (own.section * mesh_->element(e).measure());
  }

 private:
  [[nodiscard]] double area_at_link(GlobalIndex e) const {
    return std::min(areas_[mesh_->nodes(e)[0]], areas_[mesh_->nodes(e)[1]]);
  }

  static double breadth(const Tissue& tissue, int dimension) {
    return std::array{tissue.section, tissue.thickness, 1.0}[dimension - 1];
  }

  [[nodiscard]] bool carries_waves(GlobalIndex e) const {
    const Conductivity sigma = tissue(e).series_conductivity();
    const auto [least, most] = std::minmax({sigma.fibre, sigma.sheet, sigma.normal});
    if (least > 0 || most == 0) return least > 0;
    // The directions that conduct may all point out of a line or a surface.
    const FiniteElement element = mesh_->element(e);
    return element.stiffness(sigma.tensor(mesh_->material(e))).trace() >
           negligible_conduction * most * element.stiffness(Eigen::Matrix3d::Identity()).trace();
  }

  void measure_surfaces() {
    areas_.assign(mesh_->node_count(), 0.0);
    for (GlobalIndex e = 0; e < mesh_->element_count(); ++e) {
      if (dimension_of(*mesh_, e) != 2) continue;
      const double share = mesh_->element(e).measure() / count(mesh_->nodes(e));
      for (const GlobalIndex node : mesh_->nodes(e)) areas_[node] += share;
    }
    share_.combine(areas_, std::plus<>());
  }

  MeshShare share_;
  const Mesh* mesh_;
  Tissue tissue_;
  std::span<const Region> regions_;
  std::vector<bool> is_link_;
  std::vector<bool> is_excitable_;
  std::vector<char> is_excited_;  // of each node
  std::vector<char> has_cells_;
  /// The surface area in cm^2 that belongs to each node; empty without links.
  std::vector<double> areas_;
  int dimension_ = 0;
};

}  // namespace septum::detail
