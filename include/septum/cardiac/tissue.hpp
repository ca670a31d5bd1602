#pragma once

#include <septum/fem/mesh.hpp>

namespace septum {

/// Principal conductivities, in mS/cm. Zero in all directions makes a scar.
struct Conductivity {
  double fibre = 1;
  double sheet = 1;
  double normal = 1;

  /// Without a sheet direction, `sheet` holds all round the fibre; without a fibre, in every direction.
  [[nodiscard]] Eigen::Matrix3d tensor(const Material& material) const {
    const Point& f = material.fibre;
    const Point n = f.cross(material.sheet);
    return sheet * Eigen::Matrix3d::Identity() + (fibre - sheet) * f * f.transpose() +
           (normal - sheet) * n * n.transpose();
  }
};

/// The defaults are the orthotropic ventricular values of Colli Franzone, Pavarino and Taccardi.
struct Tissue {
  Conductivity intracellular{3.0, 0.31525, 0.031525};
  Conductivity extracellular{2.0, 1.3514, 0.6757};
  /// chi, in 1/cm.
  double surface_to_volume = 1000;
  /// C_m, in uF/cm^2.
  double capacitance = 1;
  /// Of triangles and quadrilaterals, in cm: a sheet of 100 um, which is a few layers of cells.
  double thickness = 0.01;
  /// Of lines, in cm^2: a strand of 100 um by 100 um. A line that links two surfaces has instead the area
  /// that belongs to its nodes.
  double section = 1e-4;

  /// Both media in series: what a plane wave along a principal direction meets.
  [[nodiscard]] Conductivity series_conductivity() const {
    const auto series = [&](double Conductivity::*axis) {
      if (intracellular.*axis == 0 || extracellular.*axis == 0) return 0.0;
      return 1 / (1 / intracellular.*axis + 1 / extracellular.*axis);
    };
    return {series(&Conductivity::fibre), series(&Conductivity::sheet), series(&Conductivity::normal)};
  }

  /// sigma / (chi C_m), in cm^2/ms.
  [[nodiscard]] Conductivity diffusivity(const Conductivity& sigma) const {
    const double capacity = surface_to_volume * capacitance;
    return {sigma.fibre / capacity, sigma.sheet / capacity, sigma.normal / capacity};
  }
};

}  // namespace septum
