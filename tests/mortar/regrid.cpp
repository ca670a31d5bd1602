#include "mortar/helpers.hpp"

#include <random>

#include "mortar/transfer.hpp"
#include "support/ranks.hpp"

namespace mortar {

TEST_CASE("after a regrid, the operator and the solver are those of the new grids", "[ranks]") {
  const MortarMethod method =
      GENERATE(MortarMethod::bddc, MortarMethod::p, MortarMethod::p1, MortarMethod::p2);
  on_all_ranks([&](const auto& comm) {
    std::mt19937 random(7);
    std::array<int, 16> cells{};
    cells.fill(3);
    const auto parts_now = [&] {
      const auto grid = [&](const Place& place) {
        return Grid{cells[place[0] + 4 * place[1]], quadrilaterals, 0.3};
      };
      return Boxes({.boxes = 4, .grid = grid, .tensor = skew_tensor(), .dirichlet = true}, comm).parts();
    };
    septum::MortarOperator A(parts_now(), {}, comm);
    septum::MortarSolver solver(A, {.method = method});
    for (int round = 0; round < 5; ++round) {
      const int first = static_cast<int>(random() % 8);
      for (const int box : {first, first + 8})
        cells[box] = 2 + (cells[box] - 1 + static_cast<int>(random() % 5)) % 7;
      const Parts parts = parts_now();
      A.regrid(parts);
      solver.regrid(A);
      CHECK_THAT(solver.summary().method, Contains("with 14 subdomains kept"));
      septum::Report report;
      CHECK(distance(solution(A, solver, patch_loads(parts), &report), planes(parts)) < 1e-9);

      const septum::MortarOperator fresh(parts, {}, comm);
      septum::MortarSolver from_scratch(fresh, {.method = method});
      septum::Report expected;
      solution(fresh, from_scratch, patch_loads(parts), &expected);
      CHECK(std::abs(report.iterations - expected.iterations) <= 1);
      const VectorXd x = noise(A.owned_size());
      VectorXd ours(x.size());
      VectorXd theirs(x.size());
      A.apply(x, ours);
      fresh.apply(x, theirs);
      CHECK(ours == theirs);
    }
  });
}

TEST_CASE("a regrid sees new values, takes another number of subdomains, and survives an error") {
  const auto squares_of = [](int boxes) {
    return Boxes({.boxes = boxes, .grid = chequered({3}, {4}), .reaction = 1}).parts();
  };
  Parts parts = squares_of(2);
  Operator A(parts);
  Solver solver(A);
  const auto solves_alike = [&] {
    Fields loads;
    for (const Part& part : parts) loads.push_back(noise(part.matrix.rows()));
    return distance(solution(A, solver, loads), solution(Operator(parts), loads)) < 1e-7;
  };
  parts[1].matrix *= 3;
  A.regrid(parts);
  solver.regrid(A);
  CHECK_THAT(solver.summary().method, Contains("with 3 subdomains kept"));
  CHECK(solves_alike());

  Parts bad = parts;
  bad[2].coordinates.array() += 0.1;
  CHECK_THROWS_WITH(A.regrid(bad), Contains("do not meet") || Contains("overlap"));
  bad = parts;
  bad[2].matrix *= -1;
  CHECK_THROWS_AS(solver.regrid(Operator(bad)), septum::UnsuitableMatrix);
  CHECK(solves_alike());

  for (const int boxes : {3, 1}) {
    parts = squares_of(boxes);
    A.regrid(parts);
    solver.regrid(A);
    CHECK(solves_alike());
  }
  CHECK_THROWS_WITH(Solver(A, parts).regrid(A), Contains("p3 cannot regrid"));
}

TEST_CASE("the transfer between grids keeps integrals and bilinear functions") {
  const auto [from, to] = GENERATE(table<int, int>({{17, 2}, {2, 17}, {5, 7}}));
  const Boxes before({.grid = squares(from), .tensor = Eigen::Matrix3d::Zero(), .reaction = 1});
  const Boxes after({.grid = squares(to), .tensor = Eigen::Matrix3d::Zero(), .reaction = 1});
  const Transfer transfer(from, to);
  const VectorXd rough = noise(before.matrix(0).rows());
  CHECK((after.matrix(0) * transfer(rough, 1).matrix()).sum() ==
        Approx((before.matrix(0) * rough).sum()).margin(1e-14));
  const auto bilinear = [](const Point& x) { return 1 + 2 * x[0] - x[1] + 3 * x[0] * x[1]; };
  CHECK(transfer(sample(before.coordinates(0), bilinear), 1)
            .matrix()
            .isApprox(sample(after.coordinates(0), bilinear)));
}

}  // namespace mortar
