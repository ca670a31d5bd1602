#pragma once

#include <cmath>
#include <string>

#include <septum/cardiac/tissue.hpp>
#include <septum/detail/core/numeric.hpp>
#include <septum/detail/fem/mesh_share.hpp>

namespace septum::detail {

inline void check_conductivity(const Conductivity& sigma) {
  for (const double value : {sigma.fibre, sigma.sheet, sigma.normal}) {
    if (!(value >= 0 && is_finite(value)))
      fail("a conductivity is ", value, "; it must be finite, and positive or 0 for a scar");
  }
}

inline void check_tissue(const Tissue& tissue) {
  check_conductivity(tissue.intracellular);
  check_conductivity(tissue.extracellular);
  check_positive(tissue.surface_to_volume, "the surface-to-volume ratio");
  check_positive(tissue.capacitance, "the membrane capacitance");
  check_positive(tissue.thickness, "a thickness");
  check_positive(tissue.section, "a section");
}

/// For the formulas that know no scars.
inline void check_conducting_tissue(const Tissue& tissue) {
  for (const Conductivity& sigma : {tissue.intracellular, tissue.extracellular}) {
    for (const double value : {sigma.fibre, sigma.sheet, sigma.normal})
      check_positive(value, "a conductivity");
  }
  check_tissue(tissue);
}

inline std::string text_of(const Point& p) { return message('(', p.x(), ", ", p.y(), ", ", p.z(), ')'); }

inline std::string own_unit_of(const MeshShare& mesh) {
  const Eigen::AlignedBox3d bounds = mesh.bounds();
  return message("the mesh's own unit, in which the mesh runs from ", text_of(bounds.min()), " to ",
                 text_of(bounds.max()));
}

}  // namespace septum::detail
