#pragma once

#include <septum/detail/cardiac/element_matrices.hpp>
#include <septum/detail/cardiac/tissue_map.hpp>

namespace septum::detail {

/// The mass matrix of an element's membrane, before its weight. Scars and links have no membrane, and their
/// matrix is diagonal, because a consistent one would pass charge across them. It keeps v at rest at a
/// scarred node, and adds next to nothing to any other.
inline FiniteElement::Matrix membrane_mass(const TissueMap& map, GlobalIndex e, const FiniteElement& element,
                                           bool lumped) {
  if (map.is_excitable(e)) return mass_of(element, lumped);
  FiniteElement::Matrix mass = mass_of(element, true);
  if (map.is_link(e)) return trace_of_membrane * map.surface_over_link(e) * mass;
  const auto nodes = map.mesh().nodes(e);
  for (int a = 0; a < count(nodes); ++a) {
    if (!map.is_scarred(nodes[a])) mass(a, a) *= trace_of_membrane;
  }
  return mass;
}

/// The element matrices of one time step with one potential or two. It refers to the map.
class TissueElements {
 public:
  TissueElements(const TissueMap& map, double dt, int fields, bool lumped)
      : map_(&map), dt_(dt), fields_(fields), lumped_(lumped) {
    check_positive(dt, "the time step");
  }

  void operator()(GlobalIndex e, DenseMatrix<double>& matrix) const {
    const FiniteElement element = map_->mesh().element(e);
    const Tissue tissue = without_insulators(map_->tissue(e));
    FiniteElement::Matrix capacity = membrane_mass(*map_, e, element, lumped_) / dt_;
    for (int a = 0; fields_ == 2 && a < capacity.rows(); ++a) {
      if (map_->is_bathed(map_->mesh().nodes(e)[a])) capacity(a, a) = 0;
    }
    step_element(element, map_->mesh().material(e), tissue, capacity, fields_, matrix);
    matrix *= map_->weight(e, tissue);
  }

 private:
  /// Where neither space conducts, the equations would leave u_e undefined.
  static Tissue without_insulators(Tissue tissue) {
    for (const auto axis : {&Conductivity::fibre, &Conductivity::sheet, &Conductivity::normal}) {
      if (tissue.intracellular.*axis == 0 && tissue.extracellular.*axis == 0)
        tissue.extracellular.*axis = insulator_conductivity;
    }
    return tissue;
  }

  const TissueMap* map_;
  double dt_;
  int fields_;
  bool lumped_;
};

}  // namespace septum::detail
