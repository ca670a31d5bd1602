#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <span>
#include <vector>

#include <septum/detail/core/csr_matrix.hpp>
#include <septum/detail/mortar/side.hpp>

namespace septum::detail {

/// What a slave element has in common with one master element.
struct OverlapPiece {
  int master;
  Overlap overlap;
};

/// The common refinement of two grids on one side. Refuses grids that do not cover the same flat region once.
template <IsSide SideType = Side>
class GridIntersection {
 public:
  GridIntersection(const SideType& slave, const SideType& master, double tolerance)
      : pieces_(slave.elements.size()) {
    const SideFrame frame(slave);
    const double slack = tolerance + projection_rounding * frame.rounding();
    check_contact(slave, master, frame, slack);
    const std::vector<FlatElement> slaves = frame.elements(slave);
    const std::vector<FlatElement> masters = frame.elements(master);
    intersect(slaves, masters);

    std::vector<double> slave_cover(slaves.size(), 0);
    std::vector<double> master_cover(masters.size(), 0);
    for (int e = 0; e < count(slaves); ++e) {
      for (const OverlapPiece& piece : pieces_[e]) {
        slave_cover[e] += piece.overlap.measure();
        master_cover[piece.master] += piece.overlap.measure();
      }
    }
    measure_ = std::accumulate(slave_cover.begin(), slave_cover.end(), 0.0);
    check_cover(slave, slaves, slave_cover, master, slack);
    check_cover(master, masters, master_cover, slave, slack);
  }

  /// The pieces into which the master's grid cuts slave element e.
  [[nodiscard]] std::span<const OverlapPiece> of(int e) const { return pieces_[e]; }

  /// From the slave's inner nodes to the master's: each takes the mean of the slave's function, weighted by
  /// its own.
  [[nodiscard]] CsrMatrix<double> transfer(const SideType& slave, const SideType& master) const {
    const std::vector<int> columns = slave.inner_numbers();
    const std::vector<int> rows = master.inner_numbers();
    return CsrMatrix<double>::from_entries(master.inner_nodes(), slave.inner_nodes(), [&](auto&& visit) {
      for (int e = 0; e < count(pieces_); ++e) {
        const auto from = slave.nodes_of(e);
        for (const auto& [m, overlap] : pieces_[e]) {
          const auto to = master.nodes_of(m);
          for (int b = 0; b < count(to); ++b) {
            for (int a = 0; a < count(from) && rows[to[b]] >= 0; ++a) {
              if (columns[from[a]] >= 0)
                visit(rows[to[b]], columns[from[a]],
                      overlap.with_master[a][b] / (measure_ * master.nodes[to[b]].weight));
            }
          }
        }
      }
    });
  }

 private:
  static void check_contact(const SideType& slave, const SideType& master, const SideFrame& frame,
                            double slack) {
    const SideNode& node = frame.highest(master);
    const Triple height = frame.height(node.point);
    if (!(length(height) <= slack)) {
      const double depth = dot(height, minus(slave.inward, master.inward));
      fail_between(slave, master, depth > 0 ? " overlap" : " do not meet", ": node ", node.number,
                   " of subdomain ", master.subdomain, ", at ", text_of(node.point), ", lies ",
                   length(height) * slave.size, depth > 0 ? " behind " : " away from ", text_of(slave),
                   "; correct the coordinates or the neighbours, or raise MortarOperatorOptions::tolerance");
    }
    if (dot(slave.inward, master.inward) > same_direction_cosine) {
      fail_between(slave, master, " overlap: both extend in the same direction from ", text_of(slave),
                   "; correct the coordinates or the neighbours");
    }
  }

  /// A sweep along the first axis finds the candidates.
  void intersect(const auto& slaves, const auto& masters) {
    struct Box {
      std::array<double, 2> x;
      std::array<double, 2> y;
      int element;
      double reach;  // the greatest x of this box and those before it
    };
    std::vector<Box> boxes(masters.size());
    for (int m = 0; m < count(masters); ++m) boxes[m] = {masters[m].range(0), masters[m].range(1), m, 0};
    std::ranges::stable_sort(boxes, {}, &Box::x);
    double reach = -std::numeric_limits<double>::infinity();
    for (Box& box : boxes) box.reach = reach = std::max(reach, box.x[1]);
    for (int e = 0; e < count(slaves); ++e) {
      const auto x = slaves[e].range(0);
      const auto y = slaves[e].range(1);
      for (auto box = std::ranges::upper_bound(boxes, x[0], {}, &Box::reach);
           box != boxes.end() && box->x[0] < x[1]; ++box) {
        if (box->x[1] <= x[0] || box->y[1] < y[0] || box->y[0] > y[1]) continue;
        const Overlap overlap = Overlap::of(slaves[e], masters[box->element]);
        if (overlap.measure() > 0) pieces_[e].push_back({box->element, overlap});
      }
    }
  }

  /// An element may lack a strip of the width `slack` along its edges, but never most of itself.
  static void check_cover(const SideType& side, const std::vector<FlatElement>& elements,
                          const std::vector<double>& cover, const SideType& other, double slack) {
    for (int e = 0; e < count(elements); ++e) {
      const double measure = elements[e].measure();
      const double rim = side.dimension == 1 ? 1 : 2 * elements[e].longest_edge();
      if (std::abs(cover[e] - measure) <= std::min(slack * rim, measure / 2)) continue;
      const std::string element = message("element ", e, " of ", text_of(side), ", at ",
                                          text_of(side.nodes[side.elements[e][0]].point));
      if (cover[e] > measure) {
        fail_between(side, other, ": elements of ", text_of(other), " overlap each other across from ",
                     element, "; remove those that are doubled or folded over");
      }
      fail_between(side, other, " do not meet: ", 100 * (1 - cover[e] / measure), "% of ", element,
                   ", lies outside ", text_of(other),
                   "; the two must cover the same region, so split a side where its neighbour changes");
    }
  }

  std::vector<std::vector<OverlapPiece>> pieces_;
  double measure_ = 0;
};

}  // namespace septum::detail
