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

TEST_CASE("a regrid keeps the subdomains that have only got other numbers") {
  const MortarMethod method = GENERATE(MortarMethod::bddc, MortarMethod::p1);
  std::mt19937 random(11);
  const auto grid = [](const Place& place) { return Grid{2 + (3 * place[0] + 5 * place[1]) % 4}; };
  const Parts parts = Boxes({.boxes = 4, .grid = grid, .tensor = skew_tensor(), .dirichlet = true}).parts();
  Operator A(parts);
  Solver solver(A, {.method = method});
  std::vector<int> numbers = septum::detail::sequence<int>(count(parts));
  for (int round = 0; round < 4; ++round) {
    std::ranges::shuffle(numbers, random);
    Parts renumbered(parts.size());
    for (int k = 0; k < count(parts); ++k) {
      renumbered[numbers[k]] = parts[k];
      for (septum::MortarSide& side : renumbered[numbers[k]].sides)
        side.neighbour =
            side.neighbour == septum::MortarSide::outer ? side.neighbour : numbers[side.neighbour];
    }
    A.regrid(renumbered);
    solver.regrid(A);
    CHECK_THAT(solver.summary().method, Contains("with 16 subdomains kept"));
    CHECK(distance(solution(A, solver, patch_loads(renumbered)), planes(renumbered)) < 1e-9);
    CHECK((A.switching_matrix() - Operator(renumbered).switching_matrix()).norm() == 0);
  }
}

TEST_CASE("a regrid lends one subdomain to only one of two bodies that lie in the same place") {
  Part body = Boxes({.grid = squares(4), .reaction = 1}).part(0);
  Operator A(Parts{body});
  Solver solver(A);
  A.regrid(Parts{body, body});
  solver.regrid(A);
  CHECK_THAT(solver.summary().method, Contains("with 1 subdomains kept"));
  const Fields expected{noise(body.matrix.rows(), 1), noise(body.matrix.rows(), 2)};
  CHECK(distance(solution(A, solver, {body.matrix * expected[0], body.matrix * expected[1]}), expected) <
        1e-9);
}

namespace {

/// A few fine boxes among 12 x 12 coarse ones.
Eigen::ArrayXXi scattered_cells(std::mt19937& random) {
  Eigen::ArrayXXi cells = Eigen::ArrayXXi::Constant(12, 12, 2);
  for (int fine = 0; fine < 5; ++fine) cells(static_cast<int>(random() % cells.size())) = 9;
  return cells;
}

Eigen::MatrixXd coordinates(const Patches& patches, int p) {
  return coordinates_of(patches.mesh(p)).rowwise() + patches.corner(p).head(2).transpose();
}

}  // namespace

TEST_CASE("patches of joined boxes pass the patch test", "[ranks]") {
  on_all_ranks([&](const auto& comm) {
    std::mt19937 random(3);
    for (int round = 0; round < 3; ++round) {
      const Patches patches(scattered_cells(random), 9, comm);
      CHECK(patches.size() < 72);
      Parts parts;
      for (int p = patches.first(); p < patches.first() + patches.owned(); ++p) {
        Part& part = parts.emplace_back(
            Part{stiffness(patches.mesh(p), skew_tensor()), coordinates(patches, p), patches.sides(p)});
        for (const septum::MortarSide& side : part.sides) {
          if (side.neighbour != septum::MortarSide::outer) continue;
          for (const auto& element : side.elements)
            part.dirichlet.insert(part.dirichlet.end(), element.begin(), element.end());
        }
      }
      const septum::MortarOperator A(parts, {}, comm);
      septum::MortarSolver solver(A);
      CHECK(distance(solution(A, solver, patch_loads(parts)), planes(parts)) < 1e-9);
    }
  });
}

TEST_CASE("the projection onto other patches keeps integrals and bilinear functions") {
  std::mt19937 random(GENERATE(1, 2, 3));
  const Patches from(scattered_cells(random), 9);
  const Patches to(scattered_cells(random), 9);
  const auto bilinear = [](const Point& x) { return 1 + 2 * x[0] - x[1] + 3 * x[0] * x[1]; };
  const auto integral = [](const Mesh& mesh, const VectorXd& values) {
    return (stiffness(mesh, Eigen::Matrix3d::Zero(), 1) * values).sum();
  };
  PatchFields fields(from.size());
  double before = 0;
  for (int p = 0; p < from.size(); ++p) {
    const VectorXd smooth = sample(coordinates(from, p), bilinear);
    fields[p].resize(smooth.size(), 2);
    fields[p] << smooth, noise(smooth.size(), p);
    before += integral(from.mesh(p), fields[p].col(1));
  }
  double after = 0;
  for (int p = 0; p < to.size(); ++p) {
    const Eigen::ArrayXXd projected = project(from, fields, to[p]);
    CHECK(projected.col(0).matrix().isApprox(sample(coordinates(to, p), bilinear)));
    after += integral(to.mesh(p), projected.col(1));
  }
  CHECK(after == Approx(before).epsilon(1e-12).margin(1e-14));
}

}  // namespace mortar
