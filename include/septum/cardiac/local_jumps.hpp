#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include <septum/cardiac/emi_layout.hpp>

namespace septum::detail {

/// This rank's part of a JumpSurface: the facets whose inner cells it has. A cell's subdomain holds the
/// unknowns of both sides, so nothing here communicates.
class LocalJumps {
 public:
  /// A vector for each subdomain of this rank.
  using Locals = std::vector<Eigen::VectorXd>;

  /// `subdomains` are this rank's, of which the first has the number `first`. Their indices ascend.
  LocalJumps(const JumpSurface& surface, std::span<const ElementSubdomain<double>> subdomains,
             GlobalIndex first) {
    std::vector<GlobalIndex> facets;
    std::vector<int> holder(surface.mesh.node_count(), -1);
    for (GlobalIndex facet = 0; facet < surface.mesh.element_count(); ++facet) {
      const GlobalIndex k = surface.subdomains[facet][0] - first;
      if (k < 0 || k >= std::ssize(subdomains)) continue;
      facets.push_back(facet);
      for (const GlobalIndex node : surface.mesh.nodes(facet)) holder[node] = static_cast<int>(k);
    }
    for (GlobalIndex node = 0; node < surface.mesh.node_count(); ++node) {
      if (holder[node] < 0) continue;
      const std::vector<GlobalIndex>& indices = subdomains[holder[node]].indices;
      nodes_.push_back(node);
      places_.push_back({holder[node], place_of(indices, surface.unknowns[node][0]),
                         place_of(indices, surface.unknowns[node][1])});
    }
    mass_ = CsrMatrix<double>::from_entries(count(nodes_), count(nodes_), [&](auto&& visit) {
      for (const GlobalIndex facet : facets) {
        const FiniteElement::Matrix mass = surface.mesh.element(facet).mass();
        const auto corners = surface.mesh.nodes(facet);
        for (int a = 0; a < count(corners); ++a) {
          for (int b = 0; b < count(corners); ++b)
            visit(place_of(nodes_, corners[a]), place_of(nodes_, corners[b]), mass(a, b));
        }
      }
    });
  }

  /// Ascending.
  [[nodiscard]] std::span<const GlobalIndex> nodes() const { return nodes_; }

  /// The inner potential less the outer.
  [[nodiscard]] Eigen::ArrayXd jumps(const Locals& u) const {
    Eigen::ArrayXd v(count(places_));
    for (int i = 0; i < count(places_); ++i) {
      const auto& [k, inner, outer] = places_[i];
      v[i] = u[k][inner] - u[k][outer];
    }
    return v;
  }

  /// Adds `factor` times the integral of v against the jump of each basis function. What one side gains the
  /// other loses, so the load is in the range of the matrix.
  void add_load(double factor, const Eigen::ArrayXd& v, Locals& loads) const {
    for (int i = 0; i < count(places_); ++i) {
      const auto& [k, inner, outer] = places_[i];
      const double charge = factor * mass_.row_times(i, v.data());
      loads[k][inner] += charge;
      loads[k][outer] -= charge;
    }
  }

 private:
  struct Place {
    int subdomain;
    int inner;
    int outer;
  };

  static int place_of(const std::vector<GlobalIndex>& ascending, GlobalIndex index) {
    return static_cast<int>(std::ranges::lower_bound(ascending, index) - ascending.begin());
  }

  std::vector<GlobalIndex> nodes_;
  std::vector<Place> places_;
  CsrMatrix<double> mass_;
};

}  // namespace septum::detail
