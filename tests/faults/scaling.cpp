// Rows and columns in any units, and with any sign.
#include "faults/methods.hpp"

#include <algorithm>
#include <numeric>
#include <random>

namespace faults::scaling {

using septum::Ground;

/// A well-scaled system, its solution by a dense factorization, and the field of each unknown.
struct Model {
  Sparse a;
  std::vector<int> field;
  VectorXd b = problems::random_vector(a.rows());
  VectorXd x = problems::lu_solution(a, b);
};

Sparse from_blocks(const Sparse& k, const Sparse& above, const Sparse& below, const Sparse& c) {
  MatrixXd whole(k.rows() + c.rows(), k.rows() + c.rows());
  whole << MatrixXd(k), MatrixXd(above), MatrixXd(below), MatrixXd(c);
  return whole.sparseView();
}

std::vector<int> two_fields(Eigen::Index first, Eigen::Index second) {
  std::vector<int> field(first, 0);
  field.resize(first + second, 1);
  return field;
}

Model definite() {
  const Sparse k = problems::finite_differences({12, 11, 0});
  const Sparse tie = -0.02 * MatrixXd::Identity(k.rows(), k.rows()).sparseView();
  return {from_blocks(k, tie, tie, 2 * k), two_fields(k.rows(), k.rows())};
}

/// Each multiplier constrains the difference of two neighbours.
Model saddle_point() {
  const Sparse k = problems::finite_differences({14, 12, 0});
  Sparse b(k.rows() / 3, k.rows());
  for (int i = 0; i < b.rows(); ++i) {
    b.insert(i, 3 * i) = 1;
    b.insert(i, 3 * i + 1) = -1;
  }
  return {from_blocks(k, b.transpose(), b, Sparse(b.rows(), b.rows())), two_fields(k.rows(), b.rows())};
}

/// A convected field drives a second one, and feels nothing of it, as heat does a solid.
Model nonsymmetric() {
  const Sparse k = problems::finite_differences({12, 11, 0});
  const Sparse drive = 0.5 * MatrixXd::Identity(k.rows(), k.rows()).sparseView();
  return {from_blocks(k, drive, Sparse(k.rows(), k.rows()), problems::finite_differences({12, 11, 0}, 3)),
          two_fields(k.rows(), k.rows())};
}

/// Powers of ten from 1e-12 to 1e12: one for each unknown, or one for each field.
VectorXd random_units(const std::vector<int>& field, bool by_field, std::mt19937& random) {
  const auto draw = [&] { return std::pow(10.0, static_cast<int>(random() % 25) - 12); };
  const std::array of_field = {draw(), draw()};
  VectorXd units(std::ssize(field));
  for (int i = 0; i < units.size(); ++i) units[i] = by_field ? of_field.at(field[i]) : draw();
  return units;
}

double worst_field_error(const VectorXd& x, const VectorXd& expected, const std::vector<int>& field) {
  std::array<double, 2> errors{};
  std::array<double, 2> sizes{};
  for (int i = 0; i < x.size(); ++i) {
    errors.at(field[i]) += std::pow(x[i] - expected[i], 2);
    sizes.at(field[i]) += std::pow(expected[i], 2);
  }
  return std::sqrt(std::max(errors[0] / sizes[0], errors[1] / sizes[1]));
}

Outcome solve_rows(const Sparse& a, const VectorXd& b, const std::string& options) {
  Outcome outcome;
  on_all_ranks([&](const auto& comm) {
    const septum::AssembledOperator A(own_rows(a, comm), {.threads = 1}, comm);
    outcome = solve_with(A, septum::Solver(A, septum::parse_options<septum::SolverOptions>(options)), b);
  });
  return outcome;
}

Parts scaled(Parts parts, const VectorXd& rows, const VectorXd& columns) {
  for (auto& [matrix, indices, coefficients] : parts)
    matrix = VectorXd(rows(indices)).asDiagonal() * matrix * VectorXd(columns(indices)).asDiagonal();
  return parts;
}

TEST_CASE("scaling and renumbering a matrix changes no field's answer", "[ranks][property]") {
  static const std::array models = {definite(), saddle_point(), nonsymmetric()};
  const int kind = GENERATE(0, 1, 2);
  const unsigned seed = GENERATE(range(0U, 12U));
  const bool by_field = seed % 2 == 0;
  const bool symmetrically = seed / 2 % 2 == 0;
  const Model& model = models.at(kind);
  std::mt19937 random(seed);
  const VectorXd rows = random_units(model.field, by_field, random);
  const VectorXd columns = symmetrically ? rows : random_units(model.field, by_field, random);
  Eigen::PermutationMatrix<Eigen::Dynamic> order(model.a.rows());
  order.setIdentity();
  for (int i = 1; i < order.size(); ++i)
    std::swap(order.indices()[i], order.indices()[static_cast<int>(random() % (i + 1))]);
  const Sparse rescaled = rows.asDiagonal() * model.a * columns.asDiagonal();
  const Sparse a = Sparse(order * rescaled) * order.transpose();
  const VectorXd b = order * rows.cwiseProduct(model.b);
  for (const char* options : {"", "schwarz.subdomains=4"}) {
    CAPTURE(kind, seed, options);
    const auto [report, x] = solve_rows(a, b, options);
    CHECK(report.converged);
    CHECK(report.equilibrated_residual <= 1e-8);
    CHECK((report.ground == Ground::tolerance) == (report.relative_residual <= 1e-8));
    CHECK(worst_field_error(columns.cwiseProduct(order.transpose() * x), model.x, model.field) < 1e-6);
  }
}

TEST_CASE("no method is misled by the units of subdomain matrices", "[ranks][property]") {
  const unsigned seed = GENERATE(range(0U, 4U));
  const bool by_field = seed % 2 == 0;
  const bool symmetrically = seed < 2;
  const Parts parts =
      Grid{.cells = {6, 6, 0}, .fields = 2, .reaction = 0.1, .part = problems::boxes(2)}.subdomains();
  Model model{problems::assemble(parts), {}};
  for (int i = 0; i < model.a.rows(); ++i) model.field.push_back(i % 2);
  std::mt19937 random(seed + 1);
  const VectorXd rows = random_units(model.field, by_field, random);
  const VectorXd columns = symmetrically ? rows : random_units(model.field, by_field, random);
  const System system{scaled(parts, rows, columns), 2};
  for (const Method& method : all_methods()) {
    INFO(method);
    CAPTURE(seed);
    const bool needs_symmetry = method.options.find("adaptive") != std::string::npos ||
                                method.options.find("geneo") != std::string::npos;
    if (needs_symmetry && !symmetrically) continue;
    const auto [report, x] = solve(method, system, rows.cwiseProduct(model.b));
    // Robin coefficients are in the user's units, so that method gets the matrix as it is.
    CHECK((report.converged || method.family == Family::optimized_schwarz));
    if (report.converged) CHECK(worst_field_error(columns.cwiseProduct(x), model.x, model.field) < 1e-6);
  }
}

TEST_CASE("a field whose units leave no trace in the matrix is solved too", "[ranks]") {
  static const Model model = nonsymmetric();
  const double unit = GENERATE(1e-3, 1e-6, 1e-12, 1e-22);
  const double stiffness = GENERATE(1.0, 1e6, 1e12);
  CAPTURE(unit, stiffness);
  VectorXd rows(model.b.size());
  VectorXd columns(model.b.size());
  for (int i = 0; i < rows.size(); ++i) {
    rows[i] = model.field[i] == 0 ? unit * stiffness : 1;
    columns[i] = model.field[i] == 0 ? 1 / unit : 1;
  }
  // Without convection, only the tiny coupling is not symmetric.
  const Sparse k = model.a.topLeftCorner(132, 132);
  const Sparse a =
      GENERATE(false, true) ? model.a : from_blocks(k, model.a.topRightCorner(132, 132), Sparse(132, 132), k);
  const auto [report, x] = solve_rows(rows.asDiagonal() * a * columns.asDiagonal(),
                                      rows.cwiseProduct(model.b), "schwarz.subdomains=4");
  CHECK(report.converged);
  CHECK(worst_field_error(columns.cwiseProduct(x), problems::lu_solution(a, model.b), model.field) < 1e-5);
}

TEST_CASE("a plain residual that rounding keeps up is excused, and the report says so", "[ranks]") {
  Model model = saddle_point();
  const double steel = std::sqrt(2.1e11);
  VectorXd units(model.b.size());
  for (int i = 0; i < units.size(); ++i) {
    units[i] = model.field[i] == 0 ? steel : 1 / steel;
    if (model.field[i] == 0) model.b[i] = 0;
  }
  const Sparse a = units.asDiagonal() * model.a * units.asDiagonal();
  const auto [report, x] = solve_rows(a, units.cwiseProduct(model.b), GENERATE("", "schwarz.subdomains=4"));
  CHECK(report.converged);
  CHECK(report.ground == Ground::backward_error);
  CHECK(report.relative_residual > 1e-8);
  CHECK(worst_field_error(units.cwiseProduct(x), problems::lu_solution(model.a, model.b), model.field) <
        1e-10);
}

TEST_CASE("a constant pressure that nobody declared does not keep the corrections from ending", "[ranks]") {
  // Staggered Stokes flow in a closed box of m x m cells.
  constexpr int m = 10;
  constexpr int faces = m * (m - 1);
  const Sparse along = problems::finite_differences({m - 1, m, 0});
  const Sparse across = problems::finite_differences({m, m - 1, 0});
  const Sparse k = from_blocks(along, Sparse(faces, faces), Sparse(faces, faces), across);
  Sparse divergence(m * m, k.rows());
  for (int face = 0; face < faces; ++face) {
    const int left = face + face / (m - 1);
    divergence.insert(left, face) = 1;
    divergence.insert(face, faces + face) = 1;
    divergence.insert(left + 1, face) = -1;
    divergence.insert(face + m, faces + face) = -1;
  }
  const auto stokes = [&](double viscosity) {
    return from_blocks(viscosity * k, divergence.transpose(), divergence, Sparse(m * m, m * m));
  };
  VectorXd load = VectorXd::Zero(k.rows() + divergence.rows());
  load.head(k.rows()) = problems::random_vector(k.rows(), GENERATE(range(1U, 4U)));
  const double viscosity = GENERATE(1e-9, 1e-12, 1e21);
  const auto [report, x] = solve_rows(stokes(viscosity), load, "schwarz.subdomains=6");
  CHECK(report.converged);
  CHECK(report.iterations < 100);
  const Eigen::Index pinned = load.size() - 1;
  const VectorXd expected = problems::lu_solution(stokes(1).topLeftCorner(pinned, pinned), load.head(pinned));
  CHECK(problems::relative_error(viscosity * x.head(k.rows()), expected.head(k.rows())) < 1e-6);
}

TEST_CASE("quasi-definite subdomain matrices in any units need no option", "[ranks]") {
  Parts parts =
      Grid{.cells = {6, 6, 0}, .fields = 2, .reaction = 0.1, .part = problems::boxes(2)}.subdomains();
  for (auto& [matrix, indices, coefficients] : parts) {
    for (int j = 0; j < matrix.outerSize(); ++j) {
      for (Sparse::InnerIterator it(matrix, j); it; ++it)
        it.valueRef() *= indices[j] % 2 + indices[it.row()] % 2 == 2 ? -1 : 1;
    }
  }
  Model model{problems::assemble(parts), {}};
  VectorXd units(model.b.size());
  for (int i = 0; i < units.size(); ++i) {
    model.field.push_back(i % 2);
    units[i] = i % 2 == 0 ? 3e5 : 1e-4;
  }
  for (const Family family : {Family::bddc, Family::feti_dp, Family::schwarz}) {
    const auto [report, x] = solve({family}, {scaled(parts, units, units)}, units.cwiseProduct(model.b));
    CHECK(report.converged);
    CHECK(worst_field_error(units.cwiseProduct(x), model.x, model.field) < 1e-6);
  }
}

TEST_CASE("a small backward error does not excuse a system that has no solution", "[ranks]") {
  const Sparse neumann = problems::assemble(squares());
  std::mt19937 random(GENERATE(1U, 2U));
  const VectorXd units = random_units(std::vector<int>(neumann.rows()), false, random);
  const Sparse a = units.asDiagonal() * neumann * units.asDiagonal();
  CHECK_FALSE(solve_rows(a, units, GENERATE("", "schwarz.subdomains=4")).report.converged);
}

TEST_CASE("a declared kernel is scaled with its matrix", "[ranks]") {
  const Parts parts = squares();
  const Sparse neumann = problems::assemble(parts);
  std::mt19937 random(3);
  const VectorXd units = random_units(std::vector<int>(neumann.rows()), false, random).cwiseSqrt();
  const VectorXd b = problems::consistent_rhs(neumann);
  on_all_ranks([&](const auto& comm) {
    septum::SubassembledOperator A(share_of(scaled(parts, units, units), comm), {}, comm);
    A.set_kernel(units.cwiseInverse()(A.owned_indices()));
    const auto [report, x] = solve_with(A, septum::Solver(A), units.cwiseProduct(b));
    CHECK(report.converged);
    const VectorXd unscaled = units.cwiseProduct(x);
    CHECK(problems::relative_error(unscaled.array() - unscaled.mean(),
                                   problems::direct_solution(neumann, b)) < 1e-6);
  });
}

TEST_CASE("rows that were eliminated without their columns may have any scale", "[ranks]") {
  const double diagonal = GENERATE(1e30, 1e-12);
  const double value = GENERATE(0.0, 3.0);
  CAPTURE(diagonal, value);
  const auto eliminated = [](double scale) {
    Parts parts = squares();
    for (auto& [matrix, indices, coefficients] : parts) {
      for (int j = 0; j < matrix.outerSize(); ++j) {
        for (Sparse::InnerIterator it(matrix, j); it; ++it) {
          if (indices[it.row()] < 7) it.valueRef() = it.row() == j ? scale : 0;
        }
      }
    }
    return parts;
  };
  const auto right_hand_side = [&](const Parts& parts) {
    VectorXd b = problems::random_vector(49);
    b.head(7) = value * problems::assemble(parts).diagonal().head(7);
    return b;
  };
  const VectorXd expected =
      problems::lu_solution(problems::assemble(eliminated(1)), right_hand_side(eliminated(1)));
  for (const Method& method : all_methods()) {
    if (method.options.find("adaptive") != std::string::npos ||
        method.options.find("geneo") != std::string::npos)
      continue;
    INFO(method);
    const auto [report, x] = solve(method, {eliminated(diagonal)}, right_hand_side(eliminated(diagonal)));
    CHECK(report.converged);
    CHECK(problems::relative_error(x, expected) < 1e-6);
  }
}

TEST_CASE("a negative definite system takes the path of its negation", "[ranks]") {
  Parts parts = squares(GENERATE(0.0, 1.0));
  Parts negated = parts;
  for (auto& part : negated) part.matrix *= -1;
  VectorXd signs = -VectorXd::Ones(49);
  if (GENERATE(false, true)) {
    // Boundary rows keep a one on the diagonal, whatever the sign of the others.
    for (Parts* system : {&parts, &negated}) problems::clamp(*system, [](GlobalIndex i) { return i < 7; });
    signs.head(7).setOnes();
  }
  const VectorXd b = problems::consistent_rhs(problems::assemble(parts));
  for (const Method& method : all_methods()) {
    INFO(method);
    const Outcome plain = solve(method, {parts}, b);
    const Outcome outcome = solve(method, {negated}, signs.cwiseProduct(b));
    CHECK(outcome.report.converged);
    if (method.family != Family::optimized_schwarz)
      CHECK(outcome.report.iterations == plain.report.iterations);
    CHECK(problems::relative_error(outcome.x, problems::direct_solution(problems::assemble(parts), b)) <
          1e-6);
  }
}

TEST_CASE("several columns, a refresh and the Krylov functions see the same scaling") {
  const Parts parts =
      Grid{.cells = {6, 6, 0}, .fields = 2, .reaction = 0.1, .part = problems::boxes(2)}.subdomains();
  Model model{problems::assemble(parts), {}};
  VectorXd units(model.b.size());
  for (int i = 0; i < units.size(); ++i) {
    model.field.push_back(i % 2);
    units[i] = i % 2 == 0 ? 1e9 : 1e-7;
  }
  const septum::SubassembledOperator A(scaled(parts, -units, units), {.block_size = 2});
  const VectorXd b = -units.cwiseProduct(model.b);
  const auto error = [&](const VectorXd& x) {
    return worst_field_error(units.cwiseProduct(x), model.x, model.field);
  };

  septum::Solver solver(septum::SubassembledOperator(parts, {.block_size = 2}));
  solver.refresh(A);
  CHECK(solver.krylov_method() == septum::KrylovMethod::cg);
  CHECK(solver.summary().notes.size() == 2);
  MatrixXd solutions = MatrixXd::Zero(b.size(), 3);
  for (const auto& report : solver.solve_columns(b.replicate(1, 3), solutions)) CHECK(report.converged);
  for (int c = 0; c < 3; ++c) CHECK(error(solutions.col(c)) < 1e-6);

  VectorXd x = VectorXd::Zero(b.size());
  CHECK(septum::cg(A, b, x, septum::Bddc(A)).converged);
  CHECK(error(x) < 1e-6);
}

TEST_CASE("a well-scaled matrix is judged by its plain residual, and an indefinite one is called so") {
  const Model model = saddle_point();
  septum::Solver solver(model.a, {.schwarz = {.subdomains = 4}});
  VectorXd x = VectorXd::Zero(model.b.size());
  const septum::Report report = solver.solve(model.b, x);
  CHECK(report.ground == Ground::tolerance);
  CHECK(report.equilibrated_residual == report.relative_residual);
  CHECK(solver.summary().notes == std::vector<std::string>{"the matrix is symmetric but indefinite"});
}

}  // namespace faults::scaling
