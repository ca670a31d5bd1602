#include "mortar/pairs.hpp"

#include <algorithm>
#include <limits>

namespace mortar {
namespace {

struct Scaled {
  static MatrixXd basis(const MatrixXd& mass) { return 2 * septum::StandardMultipliers::basis(mass); }
};

/// On an edge, all goes to the first node of each segment.
struct Lopsided {
  static MatrixXd basis(const MatrixXd& /*mass*/) { return (MatrixXd(2, 2) << 1, 1, 0, 0).finished(); }
};

}  // namespace

TEST_CASE("sides that do not coincide are refused, with the names of both subdomains") {
  Parts parts = GENERATE(false, true) ? solid_pair() : flat_pair();
  MatrixXd& x = parts[1].coordinates;
  auto& elements = parts[1].sides[0].elements;
  const std::string both = "subdomains 0 and 1";
  SECTION("a gap") {
    x.col(0).array() += 1e-4;
    refused(parts, both + " do not meet", "lies 0.0001 away");
    CHECK(Operator(parts, {.tolerance = 1e-3}).kernel_dimension() == 1);
  }
  SECTION("one reaches into the other") {
    x.col(0).array() -= 1e-4;
    refused(parts, both + " overlap", "lies 0.0001 behind");
  }
  SECTION("one lies on top of the other") {
    x.col(0) = 1 - x.col(0).array();
    refused(parts, both + " overlap", "same direction");
  }
  SECTION("one is shifted along the side") {
    x.col(1).array() += GENERATE(1e-4, 0.2, 30.0);
    refused(parts, both + " do not meet", "lies outside");
  }
  SECTION("one is shorter") {
    x.col(1) *= 0.9;
    refused(parts, both + " do not meet", "lies outside");
  }
  SECTION("one is far away") {
    x.col(0) = x.col(0).array() * 1e3 + 1e9;
    refused(parts, both + " do not meet", "away from");
  }
  SECTION("one lists no side, or the wrong one") {
    parts[1].sides[0].neighbour = septum::MortarSide::outer;
    refused(parts, both + " do not meet", "both must list");
    parts[1].sides[2].neighbour = 0;
    refused(parts, both, "correct the coordinates or the neighbours");
  }
  SECTION("an element is missing or doubled") {
    const bool solid = x.cols() == 3;
    elements.push_back(elements[1]);
    refused(parts, solid ? both : "subdomain 1: side 0, toward subdomain 0", "overlap");
    elements.pop_back();
    elements.erase(elements.begin() + 1);
    refused(parts, solid ? both : "subdomain 1: side 0, toward subdomain 0",
            solid ? "lies outside" : "one chain");
  }
}

TEST_CASE("a side that is unsound in itself is refused, with the names of both subdomains") {
  Parts parts = GENERATE(false, true) ? solid_pair() : flat_pair();
  MatrixXd& x = parts[1].coordinates;
  auto& elements = parts[1].sides[0].elements;
  const bool solid = x.cols() == 3;
  const std::string both = "subdomain 1: side 0, toward subdomain 0";
  SECTION("a bend") {
    x(solid ? 5 : 2, 0) += 1e-3;
    refused(parts, both, solid ? "not planar" : "not straight");
  }
  SECTION("a collapsed element") {
    x.row(elements[1][0]) = x.row(elements[1][1]);
    refused(parts, both, "degenerate");
    x.setZero();
    refused(parts, both, "degenerate");
  }
  SECTION("a repeated node") {
    elements[1][1] = elements[1][0];
    refused(parts, both, "twice");
  }
  SECTION("nodes out of order") {
    if (solid) {
      std::swap(elements[0][0], elements[0][1]);
      refused(parts, both, "in their order");
    } else {
      std::swap(x(1, 1), x(2, 1));
      refused(parts, "subdomains 0 and 1", "overlap each other");
    }
  }
  SECTION("a coordinate that is no number") {
    x(1, 1) = GENERATE(std::numeric_limits<double>::quiet_NaN(), std::numeric_limits<double>::infinity());
    refused(parts, "subdomain 1: a coordinate of node 1, on the side toward subdomain 0", "not finite");
  }
  SECTION("a node that does not exist") {
    elements[0][0] = GENERATE(-1, 1000);
    refused(parts, both, "numbered from 0");
  }
  SECTION("elements of the wrong size") {
    elements[1].resize(solid ? 2 : 3, 7);
    refused(parts, both, "mixes segments");
    elements = {{0, 1, 2, 3, 4}};
    refused(parts, both, "has 5 nodes");
    elements.clear();
    refused(parts, both, "no elements");
  }
  SECTION("a side given twice") {
    parts[1].sides.push_back(parts[1].sides[0]);
    refused(parts, "subdomain 1: side 0, toward subdomain 0", "overlap at node");
  }
  SECTION("a neighbour that does not exist") {
    parts[1].sides[0].neighbour = GENERATE(-2, 1, 2);
    refused(parts, "subdomain 1: side 0 is toward subdomain", "give another");
  }
}

TEST_CASE("other bad input to the operator is refused") {
  Parts parts = flat_pair();
  refused(parts, "tolerance", "must lie in", {.tolerance = -1});
  refused(parts, "subdomain 0", "block_size is 2", {.block_size = 2});
  CHECK_THROWS_WITH(Operator(parts, {}, Scaled()), Contains("subdomains 0 and 1") && Contains("add up to 1"));

  const Operator A(parts);
  CHECK_THROWS_WITH(A.assemble(Fields(1)), Contains("1 vectors"));
  CHECK_THROWS_WITH(A.assemble(Fields{noise(16), noise(24)}), Contains("subdomain 1: the vector has 24"));
  CHECK_THROWS_WITH(A.assemble(Fields{noise(16) / 0.0, noise(25)}),
                    Contains("subdomain 0") && Contains("finite"));
  CHECK_THROWS_WITH(A.distribute(noise(3)), Contains("x has 3 entries"));

  SECTION("multipliers that vanish") {
    parts = pair_of({4}, {5});
    parts[0].sides[1].elements = {{20, 21}, {21, 22}, {23, 22}, {24, 23}};
    CHECK_THROWS_WITH(Operator(parts, {}, Lopsided()),
                      Contains("subdomains 0 and 1") && Contains("do not determine"));
  }
  SECTION("a Dirichlet row that does not exist") {
    parts[1].dirichlet = {25};
    refused(parts, "subdomain 1", "Dirichlet row 25");
  }
  SECTION("conductivities") {
    parts[1].conductivities = {1, 0};
    refused(parts, "subdomain 1", "two positive numbers");
  }
  SECTION("transposed coordinates") {
    parts[1].coordinates.transposeInPlace();
    refused(parts, "subdomain 1", "a row for each node");
  }
}

}  // namespace mortar
