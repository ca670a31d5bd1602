#include <catch2/catch.hpp>

#include <Eigen/LU>
#include <random>

#include <septum/detail/decomposition/aggregation.hpp>
#include <septum/detail/local/cholesky_solvers.hpp>
#include <septum/detail/local/low_modes.hpp>

#include "support/library.hpp"
#include "support/problems.hpp"

namespace {

using Catch::Contains;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using problems::Cell;
using problems::Grid;
using problems::matrix_of;
using problems::Parts;
using problems::Sparse;
using septum::CoarseCorrection;
using septum::CoarseSpace;
using septum::GlobalIndex;
using septum::SchwarzOptions;
using Variant = septum::SchwarzVariant;

constexpr auto full = septum::Precision::full;

/// The iterations that a Solver needs for a random right-hand side.
template <class Operator, class... Custom>
int iterations(const Operator& A, const SchwarzOptions& options, const Custom&... custom) {
  VectorXd b(A.owned_size());
  A.apply(problems::random_vector(b.size()), b);
  VectorXd x = VectorXd::Zero(b.size());
  const septum::Report report = septum::Solver(A, septum::Schwarz(A, options, custom...)).solve(b, x);
  CHECK(report.converged);
  return report.iterations;
}

/// A part's unknowns with `overlap` layers of neighbours.
std::vector<int> grown(const MatrixXd& a, const std::vector<GlobalIndex>& part, int overlap) {
  VectorXd reached = VectorXd::Zero(a.rows());
  reached(part).setOnes();
  for (int layer = 0; layer < overlap; ++layer) reached = a.cwiseAbs() * reached;
  std::vector<int> rows;
  for (int i = 0; i < a.rows(); ++i) {
    if (reached[i] > 0) rows.push_back(i);
  }
  return rows;
}

/// R^T (R A R^T)^-1 R
MatrixXd local_inverse(const MatrixXd& a, const std::vector<int>& rows) {
  MatrixXd result = MatrixXd::Zero(a.rows(), a.cols());
  result(rows, rows) = problems::inverse(a(rows, rows));
  return result;
}

/// Stiff channels, two cells apart, that run through all subdomains along x and stop short of the boundary.
Grid channels(double contrast) {
  return {.cells = {24, 24, 12}, .part = problems::boxes(6), .rho = [contrast](Cell c) {
            return c[1] % 3 == 1 && c[2] % 3 == 1 && c[0] > 0 && c[0] < 23 ? contrast : 1;
          }};
}

}  // namespace

TEST_CASE("the additive variants and their coarse corrections are the textbook's formulas") {
  Parts parts = Grid{.cells = {9, 6, 0}, .reaction = 0.1, .part = problems::boxes(3)}.subdomains();
  parts[0].matrix.coeffRef(0, 1) *= 0.5;  // not symmetric, so the coarse basis is not smoothed
  const MatrixXd a = problems::assemble(parts);
  const int overlap = GENERATE(0, 1, 2, 50);
  const bool restricted = GENERATE(false, true);
  const auto back_end = GENERATE(septum::LocalSolver::automatic, septum::LocalSolver::eigen);
  const MatrixXd identity = MatrixXd::Identity(70, 70);
  MatrixXd m = MatrixXd::Zero(70, 70);
  MatrixXd z = MatrixXd::Zero(70, 6);
  for (int k = 0; k < 6; ++k) {
    for (const GlobalIndex i : parts[k].indices) z(i, k) = z.row(i).isZero() ? 1 : 0;
    m += (restricted ? MatrixXd(z.col(k).asDiagonal()) : identity) *
         local_inverse(a, grown(a, parts[k].indices, overlap));
  }
  const MatrixXd q = z * problems::inverse(z.transpose() * a * z) * z.transpose();

  const septum::SubassembledOperator A(parts);
  const auto built = [&](CoarseSpace coarse, CoarseCorrection correction) {
    return matrix_of(septum::Schwarz(A, {.variant = restricted ? Variant::restricted : Variant::additive,
                                         .overlap = overlap,
                                         .coarse = coarse,
                                         .correction = correction,
                                         .local_solver = back_end,
                                         .precision = full}));
  };
  CHECK(built(CoarseSpace::none, {}).isApprox(m));
  CHECK(built(CoarseSpace::nicolaides, CoarseCorrection::additive).isApprox(m + q));
  CHECK(built(CoarseSpace::nicolaides, CoarseCorrection::deflated).isApprox(m * (identity - a * q) + q));
  CHECK(built(CoarseSpace::nicolaides, CoarseCorrection::balanced)
            .isApprox((identity - q * a) * m * (identity - a * q) + q));
}

TEST_CASE("the multiplicative variant is a product of projections") {
  const Parts parts = Grid{.cells = {24, 0, 0}, .reaction = 0.1, .part = problems::boxes(6)}.subdomains();
  const MatrixXd a = problems::assemble(parts);
  const int overlap = GENERATE(0, 1);
  MatrixXd error = MatrixXd::Identity(25, 25);
  for (const int k : {0, 2, 1, 3, 3, 1, 2, 0})
    error -= local_inverse(a, grown(a, parts[k].indices, overlap)) * a * error;
  const septum::Schwarz M(septum::SubassembledOperator{parts}, {.variant = Variant::multiplicative,
                                                                .overlap = overlap,
                                                                .coarse = CoarseSpace::none,
                                                                .precision = full});
  CHECK((matrix_of(M) * a + error).isIdentity(1e-12));
}

TEST_CASE("the two-level cycle contracts the error, with overlap or without") {
  const Sparse a = problems::finite_differences({12, 12, 0});
  const septum::Schwarz M(septum::AssembledOperator{a},
                          {.subdomains = 9, .overlap = GENERATE(0, 1), .precision = full});
  const MatrixXd m = matrix_of(M);
  CHECK(m.isApprox(m.transpose(), 1e-12));
  const VectorXd spectrum = problems::preconditioned_spectrum(a, m);
  CHECK(spectrum.maxCoeff() == Approx(1));
  CHECK(spectrum.minCoeff() > 0.3);
}

TEST_CASE("aggregation finds the boxes of a grid, and gathers isolated vertices") {
  namespace detail = septum::detail;
  Sparse a = problems::finite_differences({16, 16, 16});
  const bool isolated = GENERATE(false, true);
  a.prune([&](auto i, auto j, double) { return i != j && !isolated; });
  const auto pattern = detail::to_csr(a);
  const std::vector<int> parts = detail::Aggregation({pattern.offsets, pattern.columns}, 64).parts();
  CHECK(std::ranges::max(parts) < 64);
  int misplaced = 0;
  for (int i = 0; i < 4096 && !isolated; ++i)
    misplaced += parts[i] != i % 16 / 4 + i / 16 % 16 / 4 * 4 + i / 1024 * 16 ? 1 : 0;
  CHECK(misplaced == 0);
}

TEST_CASE("a preconditioner is symmetric exactly when it says so, and CG refuses it otherwise") {
  const Sparse a = problems::finite_differences({9, 9, 0});
  const septum::AssembledOperator A(a);
  const SchwarzOptions options{
      .variant = GENERATE(Variant::automatic, Variant::additive, Variant::restricted, Variant::optimized),
      .subdomains = 5,
      .overlap = 1,
      .coarse =
          GENERATE(CoarseSpace::none, CoarseSpace::nicolaides, CoarseSpace::gdsw, CoarseSpace::spectral),
      .correction = GENERATE(CoarseCorrection::automatic, CoarseCorrection::additive,
                             CoarseCorrection::deflated, CoarseCorrection::balanced),
      .precision = full};
  const septum::Schwarz M(A, options);
  const MatrixXd m = matrix_of(M);
  CHECK(M.is_hermitian() == m.isApprox(m.transpose(), 1e-10));
  const VectorXd b = problems::random_vector(81);
  VectorXd x = VectorXd::Zero(81);
  if (M.is_hermitian()) {
    CHECK(problems::preconditioned_spectrum(a, m)[0] > 0.1);
    CHECK(septum::cg(A, b, x, M).converged);
  } else {
    CHECK_THROWS_WITH(septum::cg(A, b, x, M), Contains("preconditioner") && Contains("GMRES"));
    CHECK_THROWS_AS(septum::Solver(A, {.schwarz = options, .krylov_method = septum::KrylovMethod::cg}),
                    septum::InvalidInput);
  }
}

TEST_CASE("transfers") {
  const septum::AssembledOperator A(problems::finite_differences({8, 8, 0}), {.block_size = 2});
  const SchwarzOptions options{.variant = Variant::restricted, .subdomains = 4, .precision = full};
  const auto with = [&](const auto& transfer) { return matrix_of(septum::Schwarz(A, options, transfer)); };
  const MatrixXd classical = matrix_of(septum::Schwarz(A, options));
  CHECK(with(septum::Dirichlet()).isApprox(classical));
  CHECK(with(septum::Robin<>{.alpha = 1.0}).isApprox(classical));
  CHECK(with(septum::Robin<>{.alpha = 0.3 * Eigen::Matrix2d::Identity()})
            .isApprox(with(septum::Robin<>{.alpha = 0.3})));
  CHECK_THROWS_WITH(with(septum::Robin<>{.alpha = MatrixXd::Ones(3, 3)}), Contains("block_size is 2"));
  CHECK(
      with(septum::Robin<>{.alpha = 0.3, .second_alpha = 0.3}).isApprox(with(septum::Robin<>{.alpha = 0.3})));
}

TEST_CASE("with overlap, each side of a two-sided Robin condition gets its own coefficient") {
  // A chain of 40 unknowns between walls, cut at 10. With one layer more, the first subdomain has 28 unknowns
  // beyond it, and the second 9. The exact coefficients are 1 / (those + 1).
  std::vector<septum::Subdomain<Sparse>> parts;
  for (const auto& [first, size] : {std::pair{0, 11}, {10, 30}}) {
    Sparse chain = problems::finite_differences({size, 0, 0});
    const int end = first == 0 ? size - 1 : 0;
    chain.coeffRef(end, end) /= 2;
    parts.push_back({chain, septum::detail::sequence<GlobalIndex>(size, first)});
  }
  const septum::SubassembledOperator A(parts);
  const auto steps = [&](double alpha, double second_alpha) {
    VectorXd x = VectorXd::Zero(40);
    const septum::Schwarz M(
        A, {.variant = Variant::restricted, .overlap = 1, .coarse = CoarseSpace::none, .precision = full},
        septum::Robin<>{.alpha = alpha, .second_alpha = second_alpha});
    return septum::stationary(A, problems::random_vector(40), x, M).iterations;
  };
  CHECK(steps(1.0 / 29, 1.0 / 10) == 2);
  CHECK(steps(1.0 / 10, 1.0 / 29) > 4);
}

TEST_CASE("on a line, the exact Robin condition converges in as many steps as there are subdomains") {
  // Beyond m further unknowns and a wall, the Dirichlet-to-Neumann map of the Laplacian is 1 / (m + 1).
  struct Transparent {
    static Sparse term(const septum::Boundary<double>& boundary) {
      const GlobalIndex i = boundary.indices[0];
      return MatrixXd::Constant(1, 1, 1.0 / static_cast<double>(1 + std::min(i, 39 - i))).sparseView();
    }
  };
  const septum::AssembledOperator A(problems::finite_differences({40, 0, 0}));
  const VectorXd b = problems::random_vector(40);
  VectorXd x = VectorXd::Zero(40);
  const SchwarzOptions options{.subdomains = 2, .overlap = 1, .coarse = CoarseSpace::none, .precision = full};
  CHECK(septum::stationary(A, b, x, septum::Schwarz(A, options, Transparent())).iterations == 2);
}

TEST_CASE("ORAS takes fewer iterations than RAS", "[figures]") {
  const auto [points, parts] = GENERATE(table<Cell, int>({{{96, 96, 0}, 16}, {{24, 24, 24}, 8}}));
  const septum::AssembledOperator A(problems::finite_differences(points));
  const auto count = [&, parts = parts](Variant variant) {
    return iterations(A,
                      {.variant = variant, .subdomains = parts, .overlap = 1, .coarse = CoarseSpace::none});
  };
  CHECK(count(Variant::optimized) < count(Variant::restricted));
}

TEST_CASE("two-level iteration counts hardly grow from 64 to 512 subdomains", "[figures]") {
  const auto coarse = GENERATE(CoarseSpace::nicolaides, CoarseSpace::gdsw, CoarseSpace::reduced_gdsw,
                               CoarseSpace::geneo, CoarseSpace::spectral);
  const auto variant = GENERATE(Variant::additive, Variant::multiplicative);
  CAPTURE(coarse, variant);
  const auto count = [&](int boxes) {
    const septum::SubassembledOperator A(
        Grid{.cells = {3 * boxes, 3 * boxes, 3 * boxes}, .part = problems::boxes(3)}.subdomains());
    return iterations(A, {.variant = variant, .overlap = 0, .coarse = coarse});
  };
  CHECK(count(8) < 1.25 * count(4));
}

TEST_CASE("spectral coarse spaces are immune to channels", "[figures]") {
  const auto count = [](double contrast, CoarseSpace coarse, bool assembled) {
    const Parts parts = channels(contrast).subdomains();
    if (assembled)
      return iterations(septum::AssembledOperator(problems::assemble(parts)),
                        {.variant = Variant::additive, .subdomains = 32, .coarse = coarse});
    return iterations(septum::SubassembledOperator(parts), {.variant = Variant::additive, .coarse = coarse});
  };
  CHECK(count(1e6, CoarseSpace::nicolaides, false) > 2 * count(1, CoarseSpace::nicolaides, false));
  CHECK(count(1e6, CoarseSpace::geneo, false) < 1.5 * count(1, CoarseSpace::geneo, false));
  CHECK(count(1e6, CoarseSpace::geneo, true) < 1.5 * count(1, CoarseSpace::geneo, true));
}

TEST_CASE("repeated and zero eigenvalues are all found") {
  // The Laplacian of a cycle of 20 has the eigenvalues 2 - 2 cos(2 pi j / 20): 0, then 0.098 and 0.382 twice.
  Sparse cycle = problems::finite_differences({20, 0, 0});
  cycle.coeffRef(0, 19) = cycle.coeffRef(19, 0) = -1;
  const int copies = GENERATE(1, 7);
  MatrixXd k = MatrixXd::Zero(20 * copies, 20 * copies);
  for (int c = 0; c < copies; ++c) k.block(20 * c, 20 * c, 20, 20) = cycle;
  const Sparse identity = MatrixXd::Identity(k.rows(), k.rows()).sparseView();
  namespace detail = septum::detail;
  const auto modes = detail::LowModes<double>::find(detail::to_csr(Sparse(k.sparseView())),
                                                    detail::to_csr(identity), std::vector(k.rows(), 2.0), 0.5,
                                                    detail::CholeskySolvers<double>::choose({}));
  REQUIRE(modes);
  CHECK(modes->cols() == 5 * copies);
  const MatrixXd unit = modes->colwise().normalized();
  CHECK((unit.transpose() * k * unit).trace() == Approx(2 * (0.097887 + 0.381966) * copies).epsilon(1e-4));
}

TEST_CASE("the coarse spaces have the expected sizes, and hold the near-kernel") {
  const Parts parts = Grid{.cells = {9, 9, 9}, .reaction = 0.01, .part = problems::boxes(3)}.subdomains();
  const auto size = [&](CoarseSpace coarse) {
    return septum::Schwarz(septum::SubassembledOperator(parts), {.coarse = coarse}).summary().coarse_size;
  };
  CHECK(size(CoarseSpace::nicolaides) == 27);
  CHECK(size(CoarseSpace::gdsw) == 8 + 36 + 54);
  CHECK(size(CoarseSpace::reduced_gdsw) == 8);

  // A scaled matrix has the scaled constant as its smooth vector.
  const VectorXd d = (3 * problems::random_vector(1600)).array().exp();
  septum::AssembledOperator A(
      Sparse(d.asDiagonal() * problems::finite_differences({40, 40, 0}) * d.asDiagonal()));
  const SchwarzOptions options{
      .subdomains = 64,
      .coarse = GENERATE(CoarseSpace::nicolaides, CoarseSpace::gdsw, CoarseSpace::reduced_gdsw)};
  const int with_constants = iterations(A, options);
  A.set_near_kernel(d.cwiseInverse());
  CHECK(iterations(A, options) < 0.8 * with_constants);
}

TEST_CASE("random matrices, partitions and options give the direct solution") {
  const unsigned seed = GENERATE(range(0U, 150U));
  CAPTURE(seed);
  std::mt19937 random(seed);
  const auto pick = [&](int choices) { return static_cast<int>(random() % choices); };
  const Cell cells = pick(2) == 0 ? Cell{4, 3, 3} : Cell{9, 6 + pick(3), 0};
  const auto ragged = problems::ragged(cells, 1 + pick(10), 0.1 * pick(2), seed);
  const bool two_bodies = pick(4) == 0;
  const VectorXd exponents = problems::random_vector(1000, seed);
  const Grid grid{.cells = cells,
                  .fields = 1 + pick(2),
                  .reaction = 0.1 * pick(2),
                  .part = [&](Cell c) { return two_bodies && c[0] == 2 ? -1 : ragged(c); },
                  .rho = [&](Cell c) { return std::pow(10, exponents[c[0] + 10 * (c[1] + 10 * c[2])]); }};
  Parts parts = grid.subdomains();
  if (pick(3) == 0) problems::clamp(parts, [](GlobalIndex index) { return index < 6; });
  const Sparse whole = problems::assemble(parts);
  const bool assembled = pick(2) == 0;
  const septum::SolverOptions options{
      .krylov = {.rtol = 1e-10},
      .schwarz = {
          .variant = static_cast<Variant>(pick(5)),
          .subdomains = assembled ? std::array{1, 2, 7, 30, 1000}[pick(5)] : 0,
          .overlap = pick(4) - 1,
          .coarse = static_cast<CoarseSpace>(pick(7)),
          .correction = static_cast<CoarseCorrection>(pick(4)),
          .local_solver = std::array{septum::LocalSolver::automatic, septum::LocalSolver::eigen}[pick(2)]}};
  const septum::SubassembledOperator unassembled(parts, {.block_size = grid.fields});
  auto solver = assembled
                    ? septum::Solver(septum::AssembledOperator(whole, {.block_size = grid.fields}), options)
                    : septum::Solver(unassembled, septum::Schwarz(unassembled, options.schwarz), options);
  const VectorXd b = problems::consistent_rhs(whole);
  VectorXd x = VectorXd::Zero(b.size());
  const septum::Report report = solver.solve(b, x);
  INFO(solver.summary() << septum::describe(report.status));
  CHECK(report.converged);
  CHECK(problems::relative_error(x, problems::direct_solution(whole, b)) < 1e-5);
}

TEST_CASE("a Solver takes any regular bare matrix") {
  Sparse a = problems::finite_differences({14, 14, 0});
  Sparse identity(196, 196);
  identity.setIdentity();
  auto expected_method = septum::KrylovMethod::gmres;
  const int parts = GENERATE(0, 6);
  SECTION("positive definite") { expected_method = septum::KrylovMethod::cg; }
  SECTION("negative definite") {
    a *= -1;
    expected_method = septum::KrylovMethod::cg;
  }
  SECTION("indefinite, with a positive diagonal") { a -= 1.1 * identity; }
  SECTION("convective") { a = problems::finite_differences({14, 14, 0}, 50); }
  SECTION("a Dirichlet row without its column") {
    a.prune([](auto i, auto j, double) { return i == j || i != 90; });
  }
  SECTION("one triangle") { a = Sparse(a.triangularView<Eigen::Lower>()); }
  SECTION("no diagonal") { a = problems::finite_differences({196, 0, 0}) - 2 * identity; }
  const VectorXd b = problems::random_vector(196);
  VectorXd x = VectorXd::Zero(196);
  septum::Solver solver(a, {.krylov = {.rtol = 1e-10}, .schwarz = {.subdomains = parts}});
  const septum::Report report = solver.solve(b, x);
  CHECK(report.converged);
  CHECK(problems::relative_error(x, problems::lu_solution(a, b)) < 1e-6);
  CHECK((parts == 0 ? report.iterations == 1 : solver.krylov_method() == expected_method));
}

TEST_CASE("small and trivial matrices, on either side of the size thresholds") {
  const int n = GENERATE(0, 1, 2, 192, 193, 10'000, 10'001);
  Sparse a = problems::finite_differences({n, 0, 0});
  if (GENERATE(true, false)) a.setIdentity();
  const VectorXd b = a * problems::random_vector(n);
  VectorXd x = VectorXd::Zero(n);
  CHECK(septum::Solver(a).solve(b, x).converged);
  CHECK((b - a * x).norm() <= 1.01e-8 * b.norm());
}

TEST_CASE("a singular matrix with no solution is not reported as solved") {
  Sparse a = problems::finite_differences({10, 10, 0}, GENERATE(0.0, 1.0));
  const bool with_column = GENERATE(false, true);
  a.prune([&](auto i, auto j, double) { return i != 44 && !(with_column && j == 44); });
  VectorXd x = VectorXd::Zero(100);
  CHECK_FALSE(septum::Solver(a, {.schwarz = {.subdomains = GENERATE(1, 4)}})
                  .solve(VectorXd::Ones(100).eval(), x)
                  .converged);
  CHECK(x.allFinite());
}

TEST_CASE("Schwarz gives the same bits on one thread and two") {
  const Sparse a = problems::finite_differences({130, 130, 0}, GENERATE(0.0, 1.0));
  const VectorXd b = problems::random_vector(a.rows());
  std::array<VectorXd, 2> x = {VectorXd::Zero(b.size()), VectorXd::Zero(b.size())};
  for (const int threads : {1, 2})
    CHECK(septum::Solver(septum::AssembledOperator(a, {.threads = threads}))
              .solve(b, x[threads - 1])
              .converged);
  CHECK(x[0] == x[1]);
}

TEST_CASE("options that cannot work are refused") {
  const septum::AssembledOperator A(problems::finite_differences({6, 6, 0}, 1));
  CHECK_THROWS_WITH(septum::Schwarz(A, {.subdomains = -1}), Contains("subdomains is -1"));
  CHECK_THROWS_WITH(septum::Schwarz(A, {.overlap = -2}), Contains("overlap is -2"));
  CHECK_THROWS_WITH(septum::Schwarz(A, {.spectral_threshold = 1}), Contains("spectral_threshold"));
  CHECK_THROWS_WITH(septum::Schwarz(A, {.coarse = CoarseSpace::geneo}), Contains("symmetric"));
  CHECK_THROWS_WITH(septum::Schwarz(A, {.local_solver = septum::LocalSolver::cholmod}), Contains("CHOLMOD"));
  CHECK_THROWS_WITH(septum::Schwarz(A, {.variant = Variant::multiplicative}, septum::Robin()),
                    Contains("Dirichlet conditions only"));
  CHECK_THROWS_WITH(septum::Schwarz(septum::SubassembledOperator(Grid().subdomains()), {.subdomains = 3}),
                    Contains("its own subdomains"));
}
