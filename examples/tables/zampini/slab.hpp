#pragma once

#include <array>
#include <vector>

#include <septum/cardiac/bidomain_elements.hpp>
#include <septum/fem/generators.hpp>

#include "support/library.hpp"

namespace tables::zampini_paper {

/// Checkerboards of conductivities: both media jump alike (A), or in opposite senses (B).
enum class Jump { none, a, b };

/// The parabolic-parabolic bidomain system on a cube of Q1 elements, with h = 0.01 cm and dt = 0.01 ms. The
/// fibres turn from -45 to 75 degrees along z.
struct Slab {
  static constexpr double h = 0.01;
  static constexpr double dt = 0.01;

  /// Subdomains along each axis.
  int boxes = 3;
  /// Elements along each side of a subdomain: H/h.
  int ratio = 5;
  Jump jump = Jump::none;
  double factor = 1;

  [[nodiscard]] septum::SubassembledOperator<double> assemble(int threads) const {
    const int n = boxes * ratio;
    const septum::Mesh mesh = septum::slab({.size = septum::Point::Constant(h * n), .cells = {n, n, n}});
    const std::vector<int> parts = septum::box_partition(mesh, {boxes, boxes, boxes});
    const std::array columns = {column(mesh, 0), column(mesh, 1)};
    auto subdomains = septum::decompose_elements(
        mesh.connectivity(), parts,
        [&](septum::GlobalIndex e, Eigen::MatrixXd& k) { k = columns[colour(parts[e])][e % n]; },
        {.block_size = 2, .threads = threads});
    for (int k = 0; k < std::ssize(subdomains); ++k) {
      const septum::Tissue own = tissue(colour(k));
      subdomains[k].coefficients = {own.intracellular.fibre, own.extracellular.fibre};
    }
    return septum::SubassembledOperator(std::move(subdomains), {.block_size = 2, .threads = threads});
  }

 private:
  [[nodiscard]] int colour(int box) const {
    return (box / (boxes * boxes) + box / boxes % boxes + box % boxes) % 2;
  }

  [[nodiscard]] septum::Tissue tissue(int colour) const {
    if (jump == Jump::none) return {};
    const auto times = [](double p) { return septum::Conductivity{10 * p, p, 0.1 * p}; };
    const double p = colour == 0 ? factor : 1 / factor;
    return {.intracellular = times(p),
            .extracellular = times(jump == Jump::a ? p : 1 / p),
            .surface_to_volume = 1};
  }

  /// Elements count along z fastest, and all of one layer and colour have the same matrix.
  [[nodiscard]] std::vector<Eigen::MatrixXd> column(const septum::Mesh& mesh, int colour) const {
    const septum::BidomainElements elements(mesh, dt, tissue(colour));
    std::vector<Eigen::MatrixXd> matrices(static_cast<std::size_t>(boxes) * ratio, Eigen::MatrixXd(16, 16));
    for (int layer = 0; layer < std::ssize(matrices); ++layer) elements(layer, matrices[layer]);
    return matrices;
  }
};

}  // namespace tables::zampini_paper
