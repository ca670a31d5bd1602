#include <catch2/catch.hpp>

#include <atomic>
#include <random>
#include <set>

#include "support/compiled.hpp"
#include "support/problems.hpp"

namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;
using problems::Cell;
using problems::Grid;
using problems::Parts;
using septum::GlobalIndex;
using septum::Scaling;

/// Solves with Solver and with CG and Bddc, holds both to a direct solve, and returns Solver's report.
template <class... Custom>
septum::Report check_solves(const Parts& parts, int fields, const septum::BddcOptions& options = {},
                            const Custom&... custom) {
  const problems::Sparse whole = problems::assemble(parts);
  const VectorXd b = problems::consistent_rhs(whole);
  const VectorXd expected = problems::direct_solution(whole, b);
  const septum::SubassembledOperator A(parts, {.block_size = fields});
  const septum::KrylovOptions tight{.rtol = 1e-11};

  VectorXd x = VectorXd::Zero(b.size());
  const septum::Report report = septum::Solver(A, {tight, options}, custom...).solve(b, x);
  INFO(septum::describe(report.status));
  CHECK(report.converged);
  CHECK((b - whole * x).norm() <= 1.01e-11 * b.norm());
  CHECK(problems::relative_error(x, expected) < 1e-6);

  x.setZero();
  CHECK(septum::cg(A, b, x, septum::Bddc(A, options, custom...), tight).converged);
  CHECK(problems::relative_error(x, expected) < 1e-6);
  return report;
}

VectorXd spectrum(const Parts& parts, int fields, const septum::BddcOptions& options) {
  const septum::SubassembledOperator A(parts, {.block_size = fields});
  return problems::preconditioned_spectrum(problems::assemble(parts),
                                           problems::matrix_of(septum::Bddc(A, options)));
}

septum::Summary summary_of(const Parts& parts, int fields, const septum::BddcOptions& options = {}) {
  return septum::Bddc(septum::SubassembledOperator(parts, {.block_size = fields}), options).summary();
}

constexpr septum::Primal vertices_only{true, false, false};

}  // namespace

TEST_CASE("the coarse space of 3 x 3 x 3 boxes has 8 vertices, 36 edges and 54 faces for each field") {
  const Parts parts = Grid{.cells = {9, 9, 9}, .fields = 2, .part = problems::boxes(3)}.subdomains();
  CHECK(summary_of(parts, 2, {.primal = vertices_only}).coarse_size == 2 * 8);
  CHECK(summary_of(parts, 2, {.primal = {.faces = false}}).coarse_size == 2 * (8 + 36));
  CHECK(summary_of(parts, 2, {.primal = {false, true, false}}).coarse_size == 2 * 36);
  CHECK(summary_of(parts, 2, {.primal = {false, false, true}}).coarse_size == 2 * 54);
  CHECK(summary_of(parts, 2).coarse_size == 2 * (8 + 36 + 54));
  CHECK(summary_of(parts, 2).interface_size == 2 * (1000 - 512));
}

TEST_CASE("in two dimensions the class of two subdomains is an edge") {
  const Parts parts = Grid{.cells = {9, 9, 0}, .part = problems::boxes(3)}.subdomains();
  CHECK(summary_of(parts, 1, {.primal = {.faces = false}}).coarse_size == 4 + 12);
}

TEST_CASE("the preconditioner is symmetric, and its smallest eigenvalue is 1") {
  const auto scaling = GENERATE(Scaling::multiplicity, Scaling::coefficient, Scaling::stiffness,
                                Scaling::deluxe, Scaling::coupled_deluxe);
  const int dense_limit = GENERATE(0, 1000);
  const Parts parts = Grid{
      .cells = {4, 4, 3}, .fields = 2, .part = problems::ragged({4, 4, 3}, 5, 0, 3), .rho = [](Cell c) {
        return 1.0 + c[0];
      }}.subdomains();
  const septum::SubassembledOperator A(parts, {.block_size = 2});
  const MatrixXd m = problems::matrix_of(septum::Bddc(A, {.scaling = scaling, .dense_limit = dense_limit}));
  CHECK((m - m.transpose()).norm() < 1e-12 * m.norm());
  CHECK(problems::preconditioned_spectrum(problems::assemble(parts), m)[0] == Approx(1).margin(1e-4));
}

TEST_CASE("dense or sparse, CHOLMOD or Eigen, single or double: it is one preconditioner") {
  const Parts parts =
      Grid{.cells = {6, 4, 4}, .fields = 2, .part = problems::ragged({6, 4, 4}, 4, 0.02, 5)}.subdomains();
  const auto full = septum::Precision::full;
  const VectorXd expected = spectrum(parts, 2, {.scaling = Scaling::deluxe, .precision = full});
  CHECK(expected[0] == Approx(1).margin(1e-7));
  const auto differs = [&](const septum::BddcOptions& options) {
    return (spectrum(parts, 2, options) - expected).cwiseAbs().maxCoeff();
  };
  CHECK(differs({.scaling = Scaling::deluxe, .precision = full, .dense_limit = 0}) < 1e-7);
  CHECK(differs({.scaling = Scaling::deluxe, .local_solver = septum::LocalSolver::eigen, .precision = full}) <
        1e-7);
  CHECK(differs({.scaling = Scaling::deluxe}) < 1e-4);
  CHECK(summary_of(parts, 2).single_precision_subdomains == 4);
  CHECK(summary_of(parts, 2, {.precision = full}).single_precision_subdomains == 0);
}

TEST_CASE("the Lanczos estimates are the extreme eigenvalues") {
  const Parts parts = Grid{.cells = {16, 16, 0}, .part = problems::ragged({16, 16, 0}, 9, 0, 2)}.subdomains();
  const septum::BddcOptions options{.primal = vertices_only, .scaling = Scaling::multiplicity};
  const septum::Report report = check_solves(parts, 1, options);
  CHECK(report.lambda_max == Approx(spectrum(parts, 1, options).maxCoeff()).epsilon(1e-3));
  CHECK(report.lambda_min == Approx(1).epsilon(1e-2));
}

TEST_CASE("the condition number does not grow with the number of subdomains") {
  const auto largest = [](int boxes) {
    const Parts parts = Grid{.cells = {6 * boxes, 6 * boxes, 0}, .part = problems::boxes(6)}.subdomains();
    const septum::SubassembledOperator A(parts);
    const VectorXd b = problems::consistent_rhs(problems::assemble(parts));
    VectorXd x = VectorXd::Zero(b.size());
    return septum::Solver(A, {.bddc = {.primal = vertices_only}}).solve(b, x).lambda_max;
  };
  CHECK(largest(16) < 1.1 * largest(6));
}

TEST_CASE("scalings that see the coefficients are immune to jumps between subdomains") {
  const Parts parts = Grid{
      .cells = {12, 12, 0}, .part = problems::boxes(4), .rho = [](Cell c) {
        return (c[0] / 4 + c[1] / 4) % 2 == 0 ? 1e3 : 1e-3;
      }}.subdomains();
  CHECK(spectrum(parts, 1, {.scaling = Scaling::multiplicity}).maxCoeff() > 1e4);
  for (const auto scaling : {Scaling::coefficient, Scaling::stiffness, Scaling::deluxe, Scaling::automatic}) {
    CHECK(spectrum(parts, 1, {.scaling = scaling}).maxCoeff() < 1.1);
  }
}

TEST_CASE("with two subdomains, coupled deluxe scaling is exact on a face") {
  // D_1 S_1^-1 D_1^T + D_2 S_2^-1 D_2^T = (S_1 + S_2)^-1
  const Parts parts = Grid{.cells = {8, 4, 0},
                           .fields = 2,
                           .reaction = 0.1,
                           .part = [](Cell c) { return c[0] + c[1] % 2 < 4 ? 0 : 1; },
                           .rho = [](Cell c) { return 1.0 + c[0] * c[1]; }}
                          .subdomains();
  CHECK(spectrum(parts, 2, {.scaling = Scaling::coupled_deluxe}).maxCoeff() == Approx(1).margin(1e-4));
  CHECK(spectrum(parts, 2, {.scaling = Scaling::deluxe}).maxCoeff() > 1.001);
}

TEST_CASE("awkward decompositions need no help") {
  const int fields = GENERATE(1, 2);
  const septum::BddcOptions options{
      .primal = GENERATE(values<septum::Primal>({{}, vertices_only, {false, false, false}})),
      .dense_limit = GENERATE(0, 1000)};
  const auto check = [&](Grid grid) {
    grid.fields = fields;
    const Parts parts = grid.subdomains();
    CHECK(summary_of(parts, fields, options).shifted_subdomains == 0);
    return check_solves(parts, fields, options);
  };
  SECTION("one subdomain") { CHECK(check({.cells = {3, 3, 3}}).iterations == 0); }
  SECTION("two floating subdomains") { check({.cells = {6, 3, 0}, .part = problems::boxes(3)}); }
  SECTION("a line") { check({.cells = {12, 0, 0}, .part = problems::boxes(3)}); }
  SECTION("slabs, without vertices") { check({.cells = {9, 2, 2}, .part = problems::boxes(3)}); }
  SECTION("no interiors") { check({.cells = {3, 3, 3}, .part = problems::boxes(1)}); }
  SECTION("subdomains of many islands") {
    check({.cells = {8, 3, 0}, .part = [](Cell c) { return c[0] / 2 % 2; }});
  }
  SECTION("a checkerboard") {
    check({.cells = {5, 5, 0}, .part = [](Cell c) { return (c[0] + c[1]) % 2; }});
  }
  SECTION("a subdomain inside another") {
    check({.cells = {6, 6, 0}, .part = [](Cell c) { return c[0] / 2 == 1 && c[1] / 2 == 1 ? 1 : 0; }});
  }
  SECTION("separate bodies, one of them inside a single subdomain") {
    check({.cells = {11, 3, 0}, .part = [](Cell c) { return c[0] % 4 == 3 ? -1 : c[0] > 7 ? 0 : c[1] % 2; }});
  }
}

TEST_CASE("random partitions, coefficients and options give the direct solution") {
  const unsigned seed = GENERATE(range(0U, 60U));
  CAPTURE(seed);
  std::mt19937 random(seed);
  const auto pick = [&](int choices) { return static_cast<int>(random() % choices); };
  const Cell cells = pick(2) == 0 ? Cell{4, 3 + pick(2), 3} : Cell{6 + pick(5), 7, 0};
  const VectorXd exponents = 1.5 * problems::random_vector(1000, seed);
  const Grid grid{.cells = cells,
                  .fields = 1 + pick(2),
                  .reaction = pick(3) == 0 ? 0.1 : 0,
                  .part = problems::ragged(cells, 2 + pick(12), 0.1 * pick(3), seed),
                  .rho = [&](Cell c) { return std::pow(10, exponents[c[0] + 10 * (c[1] + 10 * c[2])]); }};
  const septum::BddcOptions options{
      .primal = {pick(2) == 0, pick(2) == 0, pick(2) == 0},
      .scaling = std::array{Scaling::stiffness, Scaling::deluxe, Scaling::automatic}[pick(3)],
      .local_solver = pick(2) == 0 ? septum::LocalSolver::eigen : septum::LocalSolver::automatic,
      .dense_limit = std::array{0, 30, 1000}[pick(3)]};
  const septum::Report report = check_solves(grid.subdomains(), grid.fields, options);
  if (report.iterations > 0) CHECK(report.lambda_min > 0.99);
}

TEST_CASE("Dirichlet rows may lie on the interface, however they are written") {
  const septum::BddcOptions options{.dense_limit = GENERATE(0, 1000)};
  const Parts floating = Grid{.cells = {9, 9, 0}, .part = problems::boxes(3)}.subdomains();
  const auto chosen = [](GlobalIndex index) { return index < 20; };
  Parts parts = floating;
  problems::clamp(parts, chosen);
  const VectorXd b = problems::consistent_rhs(problems::assemble(parts));
  VectorXd expected = problems::direct_solution(problems::assemble(parts), b);
  const auto check = [&](const VectorXd& rhs) {
    VectorXd x = VectorXd::Zero(b.size());
    const septum::SubassembledOperator A(parts);
    CHECK(A.kernel_dimension() == 0);
    const septum::Report report = septum::Solver(A, {.bddc = options}).solve(rhs, x);
    CHECK(report.converged);
    CHECK(report.iterations < 12);
    CHECK(problems::relative_error(x.tail(80), expected.tail(80)) < 1e-6);
  };
  VectorXd free_rhs = b;
  free_rhs.head(20).setZero();

  SECTION("as rows of the identity, which make no coarse unknowns") {
    check(b);
    CHECK(summary_of(parts, 1).coarse_size <= summary_of(floating, 1).coarse_size);
  }
  SECTION("as unit rows in a tiny matrix") {
    for (auto& part : parts) part.matrix *= 1e-10;
    problems::clamp(parts, chosen);
    check(1e-10 * free_rhs);
  }
  SECTION("with the diagonal in one sharer and zero rows in the others") {
    problems::clamp(parts, chosen, 0);
    std::set<GlobalIndex> done;
    for (auto& [matrix, indices, coefficients] : parts) {
      for (int i = 0; i < matrix.rows(); ++i) {
        if (chosen(indices[i]) && done.insert(indices[i]).second) matrix.coeffRef(i, i) = 1;
      }
    }
    check(b);
  }
  SECTION("as a penalty of 1e30") {
    parts = floating;
    for (auto& [matrix, indices, coefficients] : parts) {
      for (int i = 0; i < matrix.rows(); ++i) matrix.coeffRef(i, i) += chosen(indices[i]) ? 1e30 : 0;
    }
    check(free_rhs);
  }
}

TEST_CASE("stored zeros and tiny entries do not hide the pieces of a subdomain") {
  Parts parts = Grid{.cells = {8, 3, 0}, .part = [](Cell c) { return c[0] / 2 % 2; }}.subdomains();
  const GlobalIndex coarse_size = summary_of(parts, 1).coarse_size;
  const double link = GENERATE(0.0, -1e-25);
  for (auto& part : parts) part.matrix.coeffRef(0, 11) = part.matrix.coeffRef(11, 0) = link;
  CHECK(summary_of(parts, 1).coarse_size == coarse_size);
  check_solves(parts, 1);
}

TEST_CASE("the scale of the matrix and of the right-hand side does not matter") {
  Parts parts = Grid{.cells = {8, 8, 0}, .fields = 2, .part = problems::boxes(4)}.subdomains();
  const VectorXd b = problems::consistent_rhs(problems::assemble(parts));
  const VectorXd expected = problems::direct_solution(problems::assemble(parts), b);
  const auto [of_matrix, of_rhs] =
      GENERATE(table<double, double>({{1e-60, 1}, {1e60, 1}, {1, 1e-200}, {1, 1e200}}));
  for (auto& part : parts) part.matrix *= of_matrix;
  VectorXd x = VectorXd::Zero(b.size());
  const septum::SubassembledOperator A(parts, {.block_size = 2});
  const septum::Report report =
      septum::Solver(A, {.bddc = {.dense_limit = GENERATE(0, 1000)}}).solve(VectorXd(of_rhs * b), x);
  CHECK(report.converged);
  CHECK(report.iterations < 10);
  CHECK(problems::relative_error(x * (of_matrix / of_rhs), expected) < 1e-6);
}

TEST_CASE("an ill-conditioned subdomain stays in double precision") {
  const Parts parts = Grid{
      .cells = {12, 6, 0}, .part = problems::boxes(6), .rho = [](Cell c) {
        return c[0] == 5 && c[1] % 4 == 1 ? 1e8 : 1;
      }}.subdomains();
  CHECK(summary_of(parts, 1).single_precision_subdomains == 1);
  CHECK(spectrum(parts, 1, {})[0] == Approx(1).margin(1e-3));
}

TEST_CASE("single-precision storage costs neither accuracy nor iterations") {
  // The subdomains are well conditioned and the whole is not, so that smooth vectors feel the rounding.
  const auto [cells, side, contrast] = GENERATE(table<Cell, int, double>({{{48, 48, 0}, 6, 1},
                                                                          {{3000, 4, 0}, 4, 1},
                                                                          {{48, 48, 0}, 6, 1e3},
                                                                          {{48, 48, 0}, 6, 1e6},
                                                                          {{48, 48, 0}, 6, 1e9}}));
  const Parts parts = Grid{
      .cells = cells, .part = problems::boxes(side), .rho = [contrast = contrast](Cell c) {
        return c[0] / 12 == 1 && c[1] / 12 == 1 ? 1.1 * contrast : 1.1;
      }}.subdomains();
  const septum::SubassembledOperator A(parts);
  VectorXd b = problems::random_vector(A.owned_size());
  b.array() -= b.mean();
  const auto solve = [&, contrast = contrast](septum::Precision precision) {
    VectorXd x = VectorXd::Zero(b.size());
    const septum::Report report =
        septum::Solver(A, {{.rtol = std::max(1e-9, 1e-13 * contrast)}, {.precision = precision}}).solve(b, x);
    CHECK(report.converged);
    return report.iterations;
  };
  CAPTURE(cells, contrast);
  CHECK(solve(septum::Precision::automatic) <= solve(septum::Precision::full) + 2);
}

TEST_CASE("a kernel that is not constant") {
  // D A D has the kernel D^-1 1.
  Parts parts = Grid{.cells = {8, 8, 0}, .part = problems::boxes(GENERATE(3, 8))}.subdomains();
  const VectorXd d = problems::random_vector(81).array() + 2;
  for (auto& part : parts) {
    const VectorXd local = d(part.indices);
    part.matrix = local.asDiagonal() * part.matrix * local.asDiagonal();
  }
  const problems::Sparse whole = problems::assemble(parts);
  const VectorXd b = problems::consistent_rhs(whole);
  VectorXd x = VectorXd::Zero(81);
  septum::SubassembledOperator A(parts);
  const septum::SolverOptions options{.bddc = {.dense_limit = GENERATE(0, 1000)}};

  SECTION("is honoured when given") {
    A.set_kernel(d.cwiseInverse());
    CHECK(A.kernel_dimension() == 1);
    CHECK(septum::Solver(A, options).solve(b, x).converged);
    CHECK(problems::relative_error(x, problems::direct_solution(whole, b)) < 1e-6);
  }
  SECTION("does not stop a consistent system when it is not given") {
    CHECK(septum::Solver(A, options).solve(b, x).converged);
    CHECK((b - whole * x).norm() < 1.01e-8 * b.norm());
  }
  SECTION("gives no false convergence on an inconsistent one") {
    CHECK_FALSE(septum::Solver(A, options).solve(VectorXd(b + d.cwiseInverse()), x).converged);
    CHECK(x.allFinite());
  }
}

TEST_CASE("a subdomain that averages cannot hold is shifted") {
  // With alternating signs the kernel has average zero on an edge of four nodes.
  Parts parts = Grid{.cells = {6, 3, 0}, .part = problems::boxes(3)}.subdomains();
  for (auto& [matrix, indices, coefficients] : parts) {
    VectorXd sign(matrix.rows());
    for (int i = 0; i < sign.size(); ++i) sign[i] = indices[i] < 14 ? 1 : -1;
    matrix = sign.asDiagonal() * matrix * sign.asDiagonal();
  }
  const problems::Sparse whole = problems::assemble(parts);
  septum::Solver solver(septum::SubassembledOperator{parts}, {.bddc = {.dense_limit = GENERATE(0, 1000)}});
  const VectorXd b = problems::consistent_rhs(whole);
  VectorXd x = VectorXd::Zero(b.size());
  CHECK(solver.summary().shifted_subdomains == 2);
  CHECK(solver.solve(b, x).converged);
  CHECK((b - whole * x).norm() < 1.01e-8 * b.norm());
}

TEST_CASE("the user's own primal space, scaling and subdomain solver take effect") {
  const Parts parts = Grid{
      .cells = {8, 8, 0}, .part = problems::boxes(4), .rho = [](Cell c) {
        return c[0] < 4 ? 1e3 : 1;
      }}.subdomains();

  SECTION("with every unknown primal, BDDC is a direct solver") {
    struct Everything {
      static MatrixXd constraints(const septum::InterfaceClass& c) {
        return MatrixXd::Identity(std::ssize(c.indices), std::ssize(c.indices)).replicate(2, 1);
      }
    };
    CHECK(check_solves(parts, 1, {.precision = septum::Precision::full}, Everything()).iterations == 1);
  }
  SECTION("weights equal to the coefficients are rho scaling") {
    struct ByMaterial {
      static double weight(GlobalIndex subdomain, GlobalIndex /*index*/) {
        return subdomain % 2 == 0 ? 1e3 : 1;
      }
    };
    CHECK(check_solves(parts, 1, {.scaling = Scaling::multiplicity}, ByMaterial()).lambda_max ==
          Approx(check_solves(parts, 1, {.scaling = Scaling::coefficient}).lambda_max));
  }
  SECTION("a dense Cholesky solver") {
    struct DenseCholesky {
      std::atomic<int>* uses;
      Eigen::LLT<MatrixXd> llt = {};
      bool factorize(septum::CsrView<double> a) {
        ++*uses;
        MatrixXd dense = MatrixXd::Zero(a.rows, a.cols);
        septum::MatrixTraits<decltype(a)>::for_each_entry(
            a, [&](auto i, auto j, double value) { dense(i, j) = value; });
        return llt.compute(dense).info() == Eigen::Success;
      }
      void solve(std::span<double> x) const {
        Eigen::Map<VectorXd> vector(x.data(), std::ssize(x));
        vector = llt.solve(vector).eval();
      }
    };
    std::atomic<int> uses = 0;
    check_solves(parts, 1, {}, DenseCholesky{&uses});
    CHECK(uses == 2 * (4 + 1));
  }
}

TEST_CASE("one thread and two give the same bits") {
  // Subdomains large enough for METIS to order them, and vectors long enough to be shared out.
  const Parts parts =
      Grid{.cells = {100, 100, 0}, .fields = 2, .part = problems::boxes(GENERATE(5, 50))}.subdomains();
  const VectorXd b = problems::consistent_rhs(problems::assemble(parts));
  std::array<VectorXd, 2> x = {VectorXd::Zero(b.size()), VectorXd::Zero(b.size())};
  for (const int threads : {1, 2}) {
    const septum::SubassembledOperator A(parts, {.block_size = 2, .threads = threads});
    CHECK(septum::Solver(A).solve(b, x[threads - 1]).converged);
  }
  CHECK(x[0] == x[1]);
}

TEST_CASE("a Solver outlives its operator, and starts from the guess") {
  const Parts parts = Grid{.cells = {12, 12, 0}, .part = problems::ragged({12, 12, 0}, 7, 0, 1)}.subdomains();
  auto first = septum::Solver(septum::SubassembledOperator(parts));
  auto solver = std::move(first);
  const VectorXd b = problems::consistent_rhs(problems::assemble(parts));
  std::vector<double> x(b.size(), 0);
  const int from_zero = solver.solve(b, x).iterations;
  CHECK(solver.solve(b, x).iterations == 0);
  x[5] += 1e-5;
  const septum::Report again = solver.solve(b, x);
  CHECK(again.converged);
  CHECK(again.iterations < from_zero);
}

TEST_CASE("identity matrices on either side of the size thresholds") {
  const int n = GENERATE(1, 2, 15, 16, 17, 1999, 2000, 2049, 4096, 4097, 16385);
  problems::Sparse identity(n, n);
  identity.setIdentity();
  std::vector<GlobalIndex> indices(n);
  std::iota(indices.begin(), indices.end(), 0);
  const int copies = GENERATE(1, 2);
  const VectorXd b = problems::random_vector(n);
  VectorXd x = VectorXd::Zero(n);
  CHECK(
      septum::Solver(septum::SubassembledOperator(Parts(copies, {identity, indices}))).solve(b, x).converged);
  CHECK(problems::relative_error(copies * x, b) < 1e-8);
}
