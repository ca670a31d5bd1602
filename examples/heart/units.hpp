#pragma once

#include <iomanip>
#include <string>
#include <utility>
#include <vector>

#include <septum/detail/fem/mesh_share.hpp>
#include <septum/fem/mesh.hpp>

namespace heart {

/// In centimetres.
inline constexpr double millimetre = 0.1;

/// The words of --unit, and their lengths in centimetres.
inline std::vector<std::pair<std::string, double>> units() {
  return {{"um", 1e-4}, {"mm", 0.1}, {"cm", 1.0}, {"m", 100.0}};
}

/// Collective. Empty if the mesh is between `shortest` and `longest` centimetres long.
inline std::string unit_warning(const septum::detail::MeshShare& share, double shortest, double longest) {
  const septum::Mesh& mesh = share.mesh();
  const double extent = share.bounds().sizes().maxCoeff();
  const auto is_plausible = [&](double unit) {
    return extent * unit >= shortest && extent * unit <= longest;
  };
  if (is_plausible(mesh.unit())) return "";
  std::string others;
  for (const auto& [name, unit] : units()) {
    if (is_plausible(unit)) others += (others.empty() ? "; try --unit " : " or --unit ") + name;
  }
  return septum::detail::message(std::setprecision(3), "the mesh is ", 10 * extent * mesh.unit(),
                                 " mm long, which suggests that it is in another unit", others);
}

}  // namespace heart
