#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <set>
#include <vector>

#include <septum/cardiac/emi_matrix.hpp>
#include <septum/detail/cardiac/thresholds.hpp>

namespace septum::detail {

/// Refuses a key of `by_tag` that no element has.
template <class Value>
void check_tags(const std::map<int, Value>& by_tag, const Mesh& mesh, std::string_view what,
                std::string_view where) {
  if (by_tag.empty()) return;
  std::set<int> tags;
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) tags.insert(mesh.material(e).region);
  for (const auto& [tag, value] : by_tag) {
    if (!tags.contains(tag)) {
      fail(what, " is given for tag ", tag, ", but no ", where, " has that tag; theirs run from ",
           *tags.begin(), " to ", *tags.rbegin());
    }
  }
}

/// The terms of a step's matrix as elements: first those of the volume, then each side of each facet with a
/// jump. A side has the unknowns of both sides, and half the facet's term.
class EmiElements {
 public:
  EmiElements(const EmiLayout& layout, const EmiCut& cut, const EmiTissue& tissue, double dt)
      : layout_(&layout), tissue_(&tissue), dt_(dt), parts_(cut.of_element) {
    check();
    for (GlobalIndex e = 0; e < layout.volume.element_count(); ++e) {
      unknowns_.insert(unknowns_.end(), layout.volume.nodes(e).begin(), layout.volume.nodes(e).end());
      offsets_.push_back(std::ssize(unknowns_));
    }
    add_sides(layout_->membranes, cut);
    add_sides(layout_->junctions, cut);
  }

  [[nodiscard]] Connectivity connectivity() const { return {unknowns_, offsets_}; }
  [[nodiscard]] std::span<const int> parts() const { return parts_; }

  void operator()(GlobalIndex e, DenseMatrix<double>& k) const {
    const Mesh& volume = layout_->volume;
    if (e < volume.element_count()) {
      k = dt_ * conductivity(e) * volume.element(e).stiffness(Eigen::Matrix3d::Identity());
      return;
    }
    const GlobalIndex facet = (e - volume.element_count()) / 2;
    const GlobalIndex junction = facet - layout_->membranes.mesh.element_count();
    FiniteElement::Matrix half =
        (junction < 0 ? layout_->membranes.mesh.element(facet) : layout_->junctions.mesh.element(junction))
            .mass();
    half *= (tissue_->capacitance + (junction < 0 ? 0 : dt_ / tissue_->gap_resistance)) / 2;
    const auto n = half.rows();
    k.topLeftCorner(n, n) = k.bottomRightCorner(n, n) = half;
    k.topRightCorner(n, n) = k.bottomLeftCorner(n, n) = -half;
  }

 private:
  void check() const {
    check_positive(dt_, "the time step");
    check_positive(tissue_->intracellular, "the intracellular conductivity");
    check_positive(tissue_->extracellular, "the extracellular conductivity");
    check_positive(tissue_->capacitance, "the capacitance");
    if (!(tissue_->gap_resistance > 0))
      fail("the gap junctions' resistance is ", tissue_->gap_resistance, "; it must be positive");
    for (const auto& [tag, value] : tissue_->conductivities)
      check_positive(value, message("the conductivity of tag ", tag));
    check_tags(tissue_->conductivities, layout_->volume, "a conductivity", "element");
  }

  [[nodiscard]] double conductivity(GlobalIndex e) const {
    const auto own = tissue_->conductivities.find(layout_->volume.material(e).region);
    if (own != tissue_->conductivities.end()) return own->second;
    return layout_->is_in_bath[e] ? tissue_->extracellular : tissue_->intracellular;
  }

  void add_sides(const JumpSurface& surface, const EmiCut& cut) {
    for (GlobalIndex facet = 0; facet < surface.mesh.element_count(); ++facet) {
      for (const int subdomain : cut.of_facet(surface, facet)) {
        for (const int side : {0, 1}) {
          for (const GlobalIndex node : surface.mesh.nodes(facet))
            unknowns_.push_back(surface.unknowns[node][side]);
        }
        offsets_.push_back(std::ssize(unknowns_));
        parts_.push_back(subdomain);
      }
    }
  }

  const EmiLayout* layout_;
  const EmiTissue* tissue_;
  double dt_;
  std::vector<int> parts_;
  std::vector<GlobalIndex> unknowns_;
  std::vector<GlobalIndex> offsets_{0};
};

SEPTUM_INLINE std::vector<ElementSubdomain<double>> assemble_emi(const EmiLayout& layout, const EmiCut& cut,
                                                                 const EmiTissue& tissue, double dt,
                                                                 int threads, const Comm& comm) {
  const EmiElements elements(layout, cut, tissue, dt);
  auto subdomains =
      decompose_elements(elements.connectivity(), elements.parts(), elements, {.threads = threads}, comm);
  // Right angles make half the couplings of a voxel mesh zero, up to rounding.
  for (auto& subdomain : subdomains) {
    const Eigen::VectorXd diagonal = subdomain.matrix.diagonal();
    subdomain.matrix.prune([&](Eigen::Index i, Eigen::Index j, double value) {
      return std::abs(value) > negligible_coupling * std::min(diagonal[i], diagonal[j]);
    });
  }
  return subdomains;
}

}  // namespace septum::detail
