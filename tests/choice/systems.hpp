#pragma once

// Assembled matrices that are just large enough for septum to have a choice.

#include <Eigen/SparseCore>
#include <algorithm>
#include <numeric>
#include <random>
#include <vector>

#include "support/problems.hpp"

namespace choice {

using problems::Sparse;

struct System {
  Sparse a;
  int fields = 1;
  Eigen::MatrixXd modes = {};

  /// With the nodes shuffled in runs of 16, which hides the grid and keeps neighbours on one rank.
  [[nodiscard]] System shuffled(unsigned seed) const {
    constexpr int run = 16;
    std::vector<int> nodes(a.rows() / fields);
    std::iota(nodes.begin(), nodes.end(), 0);
    std::mt19937 random(seed);
    for (auto first = nodes.begin(); nodes.end() - first >= run; first += run)
      std::shuffle(first, first + run, random);
    Eigen::PermutationMatrix<Eigen::Dynamic> order(a.rows());
    for (int i = 0; i < a.rows(); ++i) order.indices()[i] = nodes[i / fields] * fields + i % fields;
    System result{{}, fields, modes.size() > 0 ? Eigen::MatrixXd(order * modes) : modes};
    result.a = a.twistedBy(order);
    return result;
  }
};

inline System of(const problems::Grid& grid) {
  problems::Parts parts = grid.subdomains();
  if (!grid.elastic) return {problems::assemble(parts), grid.fields};
  const std::vector<problems::Cell> nodes = grid.nodes();
  problems::clamp(parts, [&](septum::GlobalIndex index) { return nodes[index / 3][2] == 0; });
  return {problems::assemble(parts), 3, grid.rigid_body_modes()};
}

/// Singular.
inline System diffusion() { return of({.cells = {22, 22, 22}}); }

/// Singular, and many of its couplings have the wrong sign.
inline System bidomain() { return of({.cells = {18, 18, 18}, .fields = 2}); }

inline System elasticity() { return of({.cells = {14, 14, 16}, .fields = 3, .elastic = true}); }

/// A tenth of the cells conduct far better than the others.
inline problems::Grid inclusions(double contrast, unsigned seed) {
  const auto draw = problems::random_coefficient(10, seed);
  return {.cells = {22, 22, 22}, .reaction = 1e-3, .rho = [=](problems::Cell c) {
            return draw(c) > 8 ? contrast : 1;
          }};
}

/// The Laplacian of a graph in which each new node prefers the old ones, which become hubs.
inline Sparse network(int nodes, unsigned seed) {
  std::mt19937 random(seed);
  std::uniform_real_distribution<double> uniform;
  std::vector<Eigen::Triplet<double>> entries;
  for (int link = 4; link < 4 * nodes; ++link) {
    const int from = link / 4;
    const auto to = static_cast<int>(from * std::pow(uniform(random), 3));
    const double weight = std::pow(10, 4 * uniform(random) - 2);
    entries.insert(entries.end(),
                   {{from, from, weight}, {to, to, weight}, {from, to, -weight}, {to, from, -weight}});
  }
  Sparse a(nodes, nodes);
  a.setFromTriplets(entries.begin(), entries.end());
  return a;
}

inline double residual(const Sparse& a, const Eigen::VectorXd& b, const Eigen::VectorXd& x) {
  return (b - a * x).norm() / b.norm();
}

}  // namespace choice
