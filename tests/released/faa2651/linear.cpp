// The operators, the linear solvers, options as text, and files. Usage: linear DATA_FOLDER

#include <Eigen/Core>
#include <Eigen/IterativeLinearSolvers>
#include <Eigen/LU>
#include <Eigen/SparseCore>
#include <algorithm>
#include <cmath>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <filesystem>
#include <iostream>
#include <limits>
#include <set>
#include <span>
#include <sstream>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <septum/eigen.hpp>
#include <septum/septum.hpp>

#include "model.hpp"

namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;
using faa2651::Grid;
using faa2651::is_close;
using faa2651::Sparse;
using faa2651::throws;
using septum::KrylovMethod;
using septum::LocalSolver;
using septum::Precision;
using septum::Scaling;
using septum::Status;
using Subassembled = septum::SubassembledOperator<double>;

static_assert(std::same_as<septum::GlobalIndex, std::int64_t>);
static_assert(std::same_as<septum::Vector<double>, VectorXd> &&
              std::same_as<septum::DenseMatrix<double>, MatrixXd>);
static_assert(std::same_as<Subassembled, septum::SubassembledOperator<double, septum::Serial>>);
static_assert(std::same_as<Subassembled::Scalar, double> &&
              std::same_as<septum::Bddc<double>::Scalar, double>);
static_assert(septum::Communicator<septum::Serial> && septum::LinearOperator<Subassembled, double>);
static_assert(septum::SparseMatrixType<Sparse> && septum::SparseMatrixType<faa2651::RowMaps>);
static_assert(septum::SparseMatrixType<Eigen::Map<const Sparse>> &&
              septum::SparseMatrixType<Eigen::Ref<const Sparse>>);
static_assert(septum::ReadableVector<std::span<const double>, double>);
static_assert(septum::WritableVector<std::vector<double>, double>);
static_assert(septum::ElementMatrix<void (*)(septum::GlobalIndex, MatrixXd&), double>);
static_assert(std::derived_from<septum::Error, std::exception>);
static_assert(std::derived_from<septum::InvalidInput, septum::Error>);
static_assert(std::derived_from<septum::UnsuitableMatrix, septum::Error>);
static_assert(std::derived_from<septum::FileError, septum::Error>);

/// The same pattern with other values.
const Grid next_step{.reaction = 0.5};

template <class Solver>
bool solves(Solver&& solver, const Grid& grid = {}) {
  VectorXd x = grid.zero();
  const septum::Report report = solver.solve(grid.rhs(), x);
  return report.converged && report.status == Status::converged && is_close(x, grid.exact());
}

template <class Krylov, class Operator, class... Rest>
bool iterates(Krylov krylov, const Grid& grid, const Operator& A, const Rest&... rest) {
  VectorXd x = grid.zero();
  return krylov(A, grid.rhs(), x, rest...).converged && is_close(x, grid.exact());
}

/// What the solvers have in common.
template <class Solver>
void check_solver(Solver solver) {
  const Grid grid;
  RELEASED_CHECK(solves(solver));
  MatrixXd B(grid.size(), 2);
  B << grid.rhs(), 2 * grid.rhs();
  MatrixXd X = MatrixXd::Zero(B.rows(), B.cols());
  const std::vector<septum::Report> reports = solver.solve_columns(B, X);
  RELEASED_CHECK(reports.size() == 2 && reports[0].converged && reports[1].converged);
  RELEASED_CHECK(is_close(X.col(0), grid.exact()) && is_close(X.col(1), 2 * grid.exact()));
  RELEASED_CHECK(solver.summary().unknowns == grid.size());

  Solver moved = std::move(solver);
  moved.refresh(Subassembled(next_step.parts()));
  RELEASED_CHECK(solves(moved, next_step));
  solver = std::move(moved);
  RELEASED_CHECK(solves(solver, next_step));
  // NOLINTNEXTLINE(bugprone-use-after-move): the manual promises an error
  RELEASED_CHECK(throws<septum::InvalidInput>([&] { solves(moved); }));
}

struct Averages {
  int* calls;
  septum::DenseMatrix<double> constraints(const septum::InterfaceClass& c) const {
    // In two dimensions, a cross point has four sharers and an edge two.
    const bool is_known = c.kind != septum::InterfaceKind::face &&
                          c.subdomains.size() == (c.kind == septum::InterfaceKind::vertex ? 4U : 2U);
    *calls += is_known && c.kind == septum::InterfaceKind::edge ? 1 : 0;
    return MatrixXd::Ones(1, static_cast<Eigen::Index>(c.indices.size()));
  }
};

struct Weights {
  static double weight(septum::GlobalIndex subdomain, septum::GlobalIndex index) {
    return 1.0 + static_cast<double>((subdomain + index) % 2);
  }
};

struct DenseInverse {
  int* calls;
  MatrixXd inverse = {};

  bool factorize(septum::CsrView<double> a) {
    MatrixXd dense = MatrixXd::Zero(a.rows, a.cols);
    for (int i = 0; i < a.rows; ++i) {
      for (int p = a.row_offsets[i]; p < a.row_offsets[i + 1]; ++p) dense(i, a.columns[p]) += a.values[p];
    }
    inverse = dense.inverse();
    ++*calls;
    return inverse.allFinite();
  }
  void solve(std::span<double> x) const {
    Eigen::Map<VectorXd> values(x.data(), inverse.rows());
    values = inverse * values;
  }
  static bool is_exact() { return true; }
};

struct DiagonalTransfer {
  static Sparse term(const septum::Boundary<double>& b) {
    const int n = static_cast<int>(b.indices.size());
    const bool is_valid = b.subdomain >= 0 && b.neighbour >= -1 && b.block_size == 1;
    Sparse T(n, n);
    for (int i = 0; i < n; ++i)
      T.insert(i, i) = is_valid ? b.suggested * b.stiffness[i] : std::numeric_limits<double>::quiet_NaN();
    return T;
  }
};

struct Product {
  Sparse matrix;
  Eigen::Index owned_size() const { return matrix.rows(); }
  void apply(std::span<const double> x, std::span<double> y) const {
    VectorXd::Map(y.data(), owned_size()) = matrix * VectorXd::Map(x.data(), owned_size());
  }
};

struct Richardson {
  static void apply(std::span<const double> r, std::span<double> z) {
    for (std::size_t i = 0; i < r.size(); ++i) z[i] = r[i] / 4;
  }
};

static_assert(septum::PrimalSpace<Averages, double> && septum::InterfaceScaling<Weights>);
static_assert(septum::SubdomainSolver<DenseInverse, double> &&
              septum::BddcPart<septum::ForCoarse<DenseInverse>, double>);
static_assert(septum::InterfaceTransfer<DiagonalTransfer, double> &&
              septum::SchwarzPart<septum::Dirichlet, double>);
static_assert(septum::LinearOperator<Product, double> && septum::Preconditioner<Richardson, double>);

void operators() {
  const Grid grid{.fields = 2};
  const faa2651::Parts parts = grid.parts();
  septum::SubassembledOperator A(parts, {.block_size = 2, .threads = 1}, septum::Serial());
  RELEASED_CHECK(A.owned_size() == grid.size() && A.global_size() == grid.size() && A.subdomain_count() == 9);
  RELEASED_CHECK(A.block_size() == 2 && A.threads() == 1 && A.is_hermitian() && A.kernel_dimension() == 0);
  RELEASED_CHECK(A.communicator().size() == 1 && A.communicator().rank() == 0);
  RELEASED_CHECK(is_close(faa2651::rows_of(grid.exact(), A.owned_indices()), grid.exact(), 0));
  std::vector<VectorXd> loads = A.distribute(grid.exact());
  for (std::size_t k = 0; k < parts.size(); ++k) loads[k] = parts[k].matrix * loads[k];
  RELEASED_CHECK(is_close(A.assemble(loads), grid.rhs(), 1e-13));

  const Subassembled copy = A;
  const Grid changed{.fields = 2, .reaction = 1};
  A.refresh(changed.parts());
  RELEASED_CHECK(throws<septum::InvalidInput>([&] { A.refresh(Grid().parts()); }));
  VectorXd y = grid.zero();
  A.apply(grid.exact(), y);
  RELEASED_CHECK(is_close(y, changed.rhs(), 1e-13));
  copy.apply(grid.exact(), y);
  RELEASED_CHECK(is_close(y, grid.rhs(), 1e-13));

  const Sparse K = grid.matrix();
  septum::AssembledOperator<double, septum::Serial> C(K, {.block_size = 2});
  C.refresh(changed.matrix());
  RELEASED_CHECK(iterates(septum::cg, changed, C));
  // The columns of a symmetric matrix are its rows.
  const septum::CsrView view{K.rows(), K.cols(), K.outerIndexPtr(), K.innerIndexPtr(), K.valuePtr()};
  RELEASED_CHECK(iterates(septum::cg, grid, septum::AssembledOperator(view)));
  faa2651::RowMaps maps;
  maps.rows.resize(grid.size());
  for (int j = 0; j < K.cols(); ++j) {
    for (Sparse::InnerIterator entry(K, j); entry; ++entry) maps.rows[entry.row()][j] = entry.value();
  }
  RELEASED_CHECK(iterates(septum::cg, grid, septum::AssembledOperator(maps)));
}

void elements() {
  const Grid grid{.fields = 2};
  const std::vector<septum::GlobalIndex> nodes = Grid::squares(grid.cells());
  const auto element = [&](septum::GlobalIndex, MatrixXd& K) { K = grid.element(); };
  const septum::DecompositionOptions options{.block_size = 2, .subdomains = 4, .threads = 1};
  const septum::SubassembledOperator A(septum::decompose_elements({nodes, 4}, element, options),
                                       {.block_size = 2});
  RELEASED_CHECK(A.subdomain_count() == 4 && solves(septum::Solver(A), grid));

  std::vector<septum::GlobalIndex> offsets;
  for (int e = 0; e <= grid.cells() * grid.cells(); ++e) offsets.push_back(4 * e);
  const septum::Connectivity mixed{nodes, offsets};
  const std::vector<int> partition = septum::partition_elements(mixed, options);
  RELEASED_CHECK(mixed.size() == 81 && mixed[1][0] == 1 && partition.size() == 81);
  const Subassembled B(
      septum::decompose_elements<double>(mixed, partition, element, options, septum::Serial()));
  RELEASED_CHECK(iterates(septum::cg, grid, B));
}

void kernels() {
  const Grid floating{.reaction = 0};
  const VectorXd exact = floating.exact().array() - floating.exact().mean();
  Subassembled A(floating.parts());
  RELEASED_CHECK(A.kernel_dimension() == 1);
  A.set_kernel(MatrixXd::Ones(floating.size(), 1));
  A.set_near_kernel(MatrixXd::Ones(floating.size(), 1));
  septum::Solver solver(A);
  VectorXd x = floating.zero();
  RELEASED_CHECK(solver.solve(floating.rhs(), x).converged && is_close(x, exact));
  RELEASED_CHECK(solver.summary().kernel_dimension == 1);
  const VectorXd outside = floating.rhs().array() + 1;
  RELEASED_CHECK(solver.solve(outside, x).status == Status::inconsistent_rhs && is_close(x, exact));
  A.set_kernel(MatrixXd(floating.size(), 0));
}

void reports() {
  const Grid grid;
  const Subassembled A(grid.parts());
  int heard = 0;
  septum::Solver<double, septum::Serial> solver(
      A, {.krylov = {.rtol = 1e-9,
                     .max_iterations = 100,
                     .norm = septum::Norm::true_residual,
                     .restart = 50,
                     .monitor = [&](int step, double residual) { heard = residual >= 0 ? step : -1; }},
          .bddc = {.precision = Precision::full},
          .schwarz = {},
          .krylov_method = KrylovMethod::automatic,
          .reuse = {.solutions = 0, .deflation = 0}});
  std::vector<double> x(grid.size());
  const septum::Report report = solver.solve(grid.rhs(), x);
  const double residual =
      (grid.rhs() - grid.matrix() * VectorXd::Map(x.data(), grid.size())).norm() / grid.rhs().norm();
  RELEASED_CHECK(report.converged && report.iterations > 0 && heard == report.iterations);
  RELEASED_CHECK(residual <= 1e-9 && faa2651::is_near(report.relative_residual, residual, 1e-13));
  RELEASED_CHECK(report.lambda_min > 0.99 && report.lambda_max >= report.lambda_min && report.lambda_max < 5);
  RELEASED_CHECK(solver.krylov_method() == KrylovMethod::cg);

  // Four grid lines of ten nodes, with 4 cross points and 12 edges.
  const septum::Summary summary = solver.summary();
  RELEASED_CHECK(!summary.method.empty() && summary.unknowns == 100 && summary.subdomains == 9);
  RELEASED_CHECK(summary.interface_size == 36 && summary.coarse_size == 16 && summary.coarsest_size == 16);
  RELEASED_CHECK(summary.levels == 2 && summary.kernel_dimension == 0 && summary.shifted_subdomains == 0);
  RELEASED_CHECK(summary.dense_subdomains == 9 && summary.single_precision_subdomains == 0);
  RELEASED_CHECK(summary.bytes_per_iteration > 0 && summary.stored_bytes > 0);
  std::ostringstream text;
  text << summary;
  RELEASED_CHECK(text.str().find(summary.method) != std::string::npos);

  VectorXd y = grid.zero();
  RELEASED_CHECK(solver.solve(grid.rhs(), y, {.max_iterations = 1}).status == Status::max_iterations);
  RELEASED_CHECK(throws<septum::InvalidInput>([&] { solver.solve(VectorXd(VectorXd::Ones(3)), y); }));
  std::set<std::string> causes;
  for (const Status status :
       {Status::converged, Status::max_iterations, Status::stagnated, Status::inconsistent_rhs,
        Status::indefinite_matrix, Status::indefinite_preconditioner, Status::breakdown, Status::diverged,
        Status::line_search_failed, Status::not_finite})
    causes.emplace(describe(status));
  RELEASED_CHECK(causes.size() == 10 && !septum::describe(Status::converged).empty());
}

void krylov_methods() {
  const Grid grid;
  const Subassembled A(grid.parts());
  const septum::Bddc M(A);
  RELEASED_CHECK(iterates(septum::cg, grid, A, M) && iterates(septum::gmres, grid, A, M));
  RELEASED_CHECK(iterates(septum::fgmres, grid, A, M) && iterates(septum::bicgstab, grid, A, M));
  RELEASED_CHECK(iterates(septum::stationary, grid, Product{grid.matrix()}, Richardson()));
  VectorXd x = grid.zero();
  RELEASED_CHECK(
      septum::cg(A, grid.rhs(), x, M, {.rtol = 1e-10, .norm = septum::Norm::preconditioned}).converged);
  RELEASED_CHECK(is_close(x, grid.exact()));
  x.setZero();
  RELEASED_CHECK(septum::gmres(A, grid.rhs(), x, {.restart = 10}).converged && is_close(x, grid.exact()));
  for (const KrylovMethod method : {KrylovMethod::automatic, KrylovMethod::cg, KrylovMethod::gmres,
                                    KrylovMethod::fgmres, KrylovMethod::bicgstab, KrylovMethod::stationary})
    RELEASED_CHECK(solves(septum::Solver(A, Richardson(), {.krylov_method = method})));

  septum::Solver reusing(A, {.reuse = septum::Reuse{.solutions = 4, .deflation = 2}});
  RELEASED_CHECK(solves(reusing));
  x.setZero();
  RELEASED_CHECK(reusing.solve(grid.rhs(), x).iterations <= 1 && is_close(x, grid.exact()));
}

void dual_primal() {
  const Grid grid;
  faa2651::Parts parts;
  for (const auto& part : grid.parts())
    parts.push_back({.matrix = part.matrix, .indices = part.indices, .coefficients = {1.0}});
  const Subassembled A(std::move(parts), {.threads = 1});
  check_solver(septum::Solver(A));
  check_solver(septum::FetiDp(A));

  septum::Bddc<double, septum::Serial> M(
      A, {.primal = septum::Primal{.vertices = true,
                                   .edges = false,
                                   .faces = false,
                                   .adaptive_threshold = 0,
                                   .fields = septum::FieldAverages::automatic},
          .scaling = Scaling::stiffness,
          .local_solver = LocalSolver::eigen,
          .precision = Precision::full,
          .dense_limit = 0,
          .dirichlet_solver = LocalSolver::incomplete,
          .neumann_solver = LocalSolver::incomplete,
          .coarse_solver = LocalSolver::eigen,
          .null_space_correction = true,
          .levels = 2,
          .coarsening = 0,
          .memory_budget = 2'000'000'000});
  RELEASED_CHECK(M.is_hermitian() && M.owned_size() == grid.size() && M.summary().dense_subdomains == 0);
  const Subassembled next(next_step.parts());
  M.refresh(next);
  VectorXd z = grid.zero();
  M.apply(next_step.rhs(), z);
  RELEASED_CHECK(is_close(z, grid.exact(), 0.9));
  RELEASED_CHECK(solves(septum::Solver(next, std::move(M)), next_step));

  for (const Scaling scaling : {Scaling::automatic, Scaling::multiplicity, Scaling::coefficient,
                                Scaling::stiffness, Scaling::deluxe, Scaling::coupled_deluxe})
    RELEASED_CHECK(solves(septum::Solver(A, {.bddc = {.scaling = scaling}})));
  for (const Precision precision :
       {Precision::automatic, Precision::full, Precision::single, Precision::mixed})
    RELEASED_CHECK(solves(septum::Solver(A, {.bddc = {.precision = precision}})));
  for (const LocalSolver local : {LocalSolver::automatic, LocalSolver::cholmod, LocalSolver::umfpack,
                                  LocalSolver::eigen, LocalSolver::incomplete}) {
    const auto run = [&] { return solves(septum::Solver(A, {.bddc = {.local_solver = local}})); };
    const bool is_built =
        SEPTUM_HAS_SUITESPARSE || (local != LocalSolver::cholmod && local != LocalSolver::umfpack);
    RELEASED_CHECK(is_built ? run() : throws<septum::Error>(run));
  }
  RELEASED_CHECK(solves(septum::Solver(A, {.bddc = {.primal = {.adaptive_threshold = 10}}})));
  RELEASED_CHECK(
      throws<septum::InvalidInput>([&] { septum::Solver solver(A, {.bddc = {.memory_budget = 1}}); }));

  const Grid pair{.fields = 2};
  const Subassembled B(pair.parts(), {.block_size = 2});
  septum::Solver each(B, {.bddc = {.primal = {.fields = septum::FieldAverages::each}}});
  septum::Solver sum(B, {.bddc = {.primal = {.fields = septum::FieldAverages::sum}}});
  RELEASED_CHECK(solves(each, pair) && solves(sum, pair));
  RELEASED_CHECK(each.summary().coarse_size == 32 && sum.summary().coarse_size <= 32);

  const Grid many{.boxes = 6, .width = 2};
  septum::Solver three(Subassembled(many.parts()), {.bddc = {.levels = 3, .coarsening = 4}});
  RELEASED_CHECK(solves(three, many) && three.summary().levels == 3);
  RELEASED_CHECK(three.summary().coarsest_size < three.summary().coarse_size);

  for (const auto kind : {septum::FetiDpPreconditioner::dirichlet, septum::FetiDpPreconditioner::lumped}) {
    const septum::FetiDpOptions options{.krylov = {.rtol = 1e-9},
                                        .primal = {.faces = false},
                                        .scaling = Scaling::multiplicity,
                                        .preconditioner = kind,
                                        .local_solver = LocalSolver::eigen,
                                        .dense_limit = 100,
                                        .krylov_method = KrylovMethod::cg,
                                        .reuse = {.solutions = 2}};
    RELEASED_CHECK(solves(septum::FetiDp<double, septum::Serial>(A, options)));
  }
}

void own_parts() {
  const Grid grid;
  // One thread, since the parts count their calls.
  const Subassembled A(grid.parts(), {.threads = 1});
  int edges = 0;
  int coarse = 0;
  const septum::Bddc M(A, {}, Averages{&edges}, septum::ForCoarse{DenseInverse{&coarse}});
  RELEASED_CHECK(iterates(septum::cg, grid, A, M) && edges >= 12 && coarse > 0);
  int dirichlet = 0;
  int neumann = 0;
  RELEASED_CHECK(solves(septum::Solver(A, {}, Weights(), septum::ForDirichlet{DenseInverse{&dirichlet}},
                                       septum::ForNeumann{DenseInverse{&neumann}})));
  RELEASED_CHECK(dirichlet >= 9 && neumann >= 9);
  const std::vector<septum::GlobalIndex> corners{3, 6};
  septum::Solver cornered(A, {}, septum::PrimalVertices{corners});
  RELEASED_CHECK(solves(cornered) && cornered.summary().coarse_size == 18);

  int dual = 0;
  int overlapping = 0;
  int robin = 0;
  RELEASED_CHECK(
      solves(septum::FetiDp(A, {}, septum::PrimalVertices{.indices = corners}, DenseInverse{&dual})));
  RELEASED_CHECK(
      iterates(septum::gmres, grid, A,
               septum::Schwarz(A, {.overlap = 1}, DiagonalTransfer(), DenseInverse{&overlapping})));
  RELEASED_CHECK(solves(septum::OptimizedSchwarz(A, {}, DiagonalTransfer(), DenseInverse{&robin})));
  RELEASED_CHECK(dual >= 9 && overlapping >= 9 && robin >= 9);
}

void overlapping_schwarz() {
  using septum::CoarseCorrection;
  using septum::CoarseSpace;
  using septum::SchwarzVariant;
  const Grid grid;
  septum::Solver bare(grid.matrix());
  RELEASED_CHECK(solves(bare));
  bare.refresh(next_step.matrix());
  RELEASED_CHECK(solves(bare, next_step));

  const septum::AssembledOperator A(grid.matrix());
  for (const SchwarzVariant variant :
       {SchwarzVariant::automatic, SchwarzVariant::additive, SchwarzVariant::restricted,
        SchwarzVariant::optimized, SchwarzVariant::multiplicative})
    RELEASED_CHECK(solves(septum::Solver(A, {.schwarz = {.variant = variant, .subdomains = 4}})));
  const Subassembled B(grid.parts());
  for (const CoarseSpace coarse :
       {CoarseSpace::automatic, CoarseSpace::none, CoarseSpace::nicolaides, CoarseSpace::gdsw,
        CoarseSpace::reduced_gdsw, CoarseSpace::geneo, CoarseSpace::spectral})
    RELEASED_CHECK(iterates(septum::gmres, grid, B, septum::Schwarz(B, {.coarse = coarse})));
  for (const CoarseCorrection correction : {CoarseCorrection::automatic, CoarseCorrection::additive,
                                            CoarseCorrection::deflated, CoarseCorrection::balanced})
    RELEASED_CHECK(iterates(septum::gmres, grid, B, septum::Schwarz(B, {.correction = correction})));

  septum::Schwarz<double, septum::Serial> M(A,
                                            {.variant = SchwarzVariant::restricted,
                                             .subdomains = 4,
                                             .overlap = 2,
                                             .coarse = CoarseSpace::spectral,
                                             .correction = CoarseCorrection::deflated,
                                             .spectral_threshold = 0.5,
                                             .local_solver = LocalSolver::eigen,
                                             .precision = Precision::full},
                                            septum::Dirichlet());
  RELEASED_CHECK(M.summary().subdomains == 4 && !M.is_hermitian());
  RELEASED_CHECK(throws<septum::Error>([&] { iterates(septum::cg, grid, A, M); }));
  const septum::AssembledOperator next(next_step.matrix());
  M.refresh(next);
  RELEASED_CHECK(solves(septum::Solver(next, std::move(M)), next_step));
  RELEASED_CHECK(solves(
      septum::Solver(A, {.schwarz = {.subdomains = 4, .overlap = 1}}, septum::Robin<double>{.alpha = 0.5})));
}

void optimized_schwarz() {
  using septum::InterfaceIteration;
  const Grid grid;
  const faa2651::Parts parts = grid.parts();
  const Subassembled A(parts);
  check_solver(septum::OptimizedSchwarz(A));
  for (const auto iteration :
       {InterfaceIteration::gmres, InterfaceIteration::sequential, InterfaceIteration::parallel}) {
    const septum::OptimizedSchwarzOptions options{.iteration = iteration,
                                                  .krylov = {.max_iterations = 2000},
                                                  .relaxation = 0.7,
                                                  .local_solver = LocalSolver::eigen,
                                                  .reuse = {.solutions = 2}};
    RELEASED_CHECK(solves(septum::OptimizedSchwarz<double, septum::Serial>(A, options)));
  }
  const septum::Robin<double> robin{
      .alpha = 0.5,
      .second_alpha = MatrixXd::Constant(1, 1, 1.0),
      .mass = [](const septum::Boundary<double>&, std::span<const septum::GlobalIndex> nodes) {
        Sparse mass(static_cast<int>(nodes.size()), static_cast<int>(nodes.size()));
        mass.setIdentity();
        return mass;
      }};
  RELEASED_CHECK(solves(septum::OptimizedSchwarz(A, {}, robin)));

  septum::OptimizedSchwarz stepper(A, {.iteration = InterfaceIteration::sequential});
  VectorXd x = grid.zero();
  RELEASED_CHECK(stepper.iterate(grid.rhs(), x, 1).status == Status::max_iterations);
  std::vector<VectorXd> loads = A.distribute(grid.exact());
  for (std::size_t k = 0; k < parts.size(); ++k) loads[k] = parts[k].matrix * loads[k];
  stepper.start_from(loads, grid.exact());
  RELEASED_CHECK(stepper.iterate(loads, x, 1).converged && is_close(x, grid.exact()));
  stepper.start_from(grid.rhs(), grid.exact());
  RELEASED_CHECK(stepper.iterate(grid.rhs(), x, 1).converged && is_close(x, grid.exact()));
}

void inside_eigen() {
  const Grid grid;
  const Sparse K = grid.matrix();
  const Sparse next = next_step.matrix();
  Eigen::ConjugateGradient<Sparse, Eigen::Lower | Eigen::Upper, septum::EigenPreconditioner<double>> cg(K);
  cg.setTolerance(1e-10);
  RELEASED_CHECK(is_close(VectorXd(cg.solve(grid.rhs())), grid.exact()));
  cg.preconditioner().set_options(
      {.stored = septum::Stored::all, .layout = {.threads = 1}, .schwarz = {.subdomains = 4}});
  cg.preconditioner().set_near_kernel(MatrixXd::Ones(grid.size(), 1));
  cg.compute(K);
  cg.factorize(next);
  RELEASED_CHECK(is_close(VectorXd(cg.solve(next_step.rhs())), grid.exact()) && cg.info() == Eigen::Success);
  RELEASED_CHECK(cg.preconditioner().summary().subdomains == 4);

  // One subdomain is a direct solve.
  for (const auto stored : {septum::Stored::automatic, septum::Stored::lower, septum::Stored::upper}) {
    septum::EigenPreconditioner<double> M(K, septum::EigenPreconditionerOptions{.stored = stored});
    M.refresh(next);
    RELEASED_CHECK(is_close(M.solve(next_step.rhs()), grid.exact(), 1e-4));
  }
}

/// Whether an assignment changes the options, and survives being read and written.
template <class Options>
bool has_key(std::string_view key, std::string_view value) {
  const std::string text =
      septum::format_options(septum::parse_options<Options>(std::string(key) + '=' + std::string(value)));
  return text.find(key) != std::string::npos && text != septum::format_options(Options()) &&
         text == septum::format_options(septum::parse_options<Options>(text));
}

void options_as_text() {
  const auto options = septum::parse_options<septum::SolverOptions>(
      "krylov.rtol=1e-6 BDDC.Scaling=coupled-deluxe # a comment\nbddc.primal.faces=off");
  RELEASED_CHECK(options.krylov.rtol == 1e-6 && options.bddc.scaling == Scaling::coupled_deluxe &&
                 !options.bddc.primal.faces);
  RELEASED_CHECK(septum::parse_options("reuse.solutions=3", options).krylov.rtol == 1e-6);
  RELEASED_CHECK(
      throws<septum::Error>([] { return septum::parse_options<septum::SolverOptions>("overlap=1"); }));
  RELEASED_CHECK(has_key<septum::OperatorOptions>("block_size", "2"));
  RELEASED_CHECK(has_key<septum::DecompositionOptions>("subdomains", "2"));
  RELEASED_CHECK(has_key<septum::KrylovOptions>("restart", "2"));
  RELEASED_CHECK(has_key<septum::BddcOptions>("local_solver", "amg"));
  RELEASED_CHECK(has_key<septum::FetiDpOptions>("preconditioner", "lumped"));
  RELEASED_CHECK(has_key<septum::SchwarzOptions>("coarse", "reduced_gdsw"));
  RELEASED_CHECK(has_key<septum::OptimizedSchwarzOptions>("iteration", "parallel"));
  RELEASED_CHECK(has_key<septum::EigenPreconditionerOptions>("stored", "lower"));
}

void saved_options(const std::filesystem::path& data) {
  const septum::SolverOptions o = septum::read_options(data / "solver.ini", septum::SolverOptions());
  RELEASED_CHECK(o.krylov.rtol == 2.5e-10 && o.krylov.max_iterations == 321 && o.krylov.restart == 17);
  RELEASED_CHECK(o.krylov.norm == septum::Norm::preconditioned && o.krylov_method == KrylovMethod::fgmres);
  RELEASED_CHECK(o.reuse.solutions == 3 && o.reuse.deflation == 5);
  const septum::BddcOptions& b = o.bddc;
  RELEASED_CHECK(!b.primal.vertices && b.primal.edges && !b.primal.faces &&
                 b.primal.adaptive_threshold == 7.5);
  RELEASED_CHECK(b.primal.fields == septum::FieldAverages::each && b.scaling == Scaling::coupled_deluxe);
  RELEASED_CHECK(b.local_solver == LocalSolver::eigen && b.dirichlet_solver == LocalSolver::cholmod);
  RELEASED_CHECK(b.neumann_solver == LocalSolver::amg && b.coarse_solver == LocalSolver::umfpack);
  RELEASED_CHECK(b.precision == Precision::single && b.dense_limit == 700 && !b.null_space_correction);
  RELEASED_CHECK(b.levels == 3 && b.coarsening == 9 && b.memory_budget == 5'000'000'000);
  const septum::SchwarzOptions& s = o.schwarz;
  RELEASED_CHECK(s.variant == septum::SchwarzVariant::restricted && s.subdomains == 6 && s.overlap == 2);
  RELEASED_CHECK(s.coarse == septum::CoarseSpace::reduced_gdsw &&
                 s.correction == septum::CoarseCorrection::balanced);
  RELEASED_CHECK(s.spectral_threshold == 0.125 && s.local_solver == LocalSolver::incomplete &&
                 s.precision == Precision::full);
  RELEASED_CHECK(solves(septum::Solver(Grid().matrix(), o)));
  RELEASED_CHECK(septum::read_options<septum::SolverOptions>(data / "solver.ini").krylov.restart == 17);
}

/// The grid whose subdomains are in the data folder.
const Grid saved{.boxes = 2, .width = 2, .fields = 2};

void check_folder(const std::filesystem::path& path) {
  septum::SubdomainFolder folder(path, {}, septum::Serial());
  auto parts = folder.take_subdomains();
  const faa2651::Parts written = saved.parts();
  RELEASED_CHECK(parts.size() == written.size());
  for (std::size_t k = 0; k < std::min(parts.size(), written.size()); ++k) {
    RELEASED_CHECK(parts[k].indices == written[k].indices);
    RELEASED_CHECK(is_close(MatrixXd(parts[k].matrix), MatrixXd(written[k].matrix), 1e-15));
  }
  const septum::SubassembledOperator A(std::move(parts), {.block_size = 2});
  const VectorXd b = folder.read_rows(path / "rhs.mtx", A.owned_indices()).col(0);
  VectorXd x = saved.zero();
  RELEASED_CHECK(is_close(b, saved.rhs(), 1e-14));
  RELEASED_CHECK(septum::Solver(A).solve(b, x).converged && is_close(x, saved.exact()));
}

void files() {
  const faa2651::TemporaryFolder work;
  const Subassembled A(saved.parts(), {.block_size = 2});
  septum::write_subdomain_folder(work / "operator", A);
  septum::write_matrix_market(work / "operator/rhs.mtx", A.owned_indices(), saved.rhs(), A.communicator());
  check_folder(work / "operator");
  septum::write_subdomain_folder(work / "parts", saved.parts());
  septum::write_matrix_market(work / "parts/rhs.mtx", saved.rhs());
  check_folder(work / "parts");

  septum::write_matrix_market(work / "K.mtx", saved.matrix());
  const Eigen::SparseMatrix<double, Eigen::RowMajor> K = septum::read_matrix_market(work / "K.mtx");
  RELEASED_CHECK(is_close(MatrixXd(K), MatrixXd(saved.matrix()), 0));
  RELEASED_CHECK(is_close(septum::read_dense_matrix_market(work / "parts/rhs.mtx"), saved.rhs(), 0));
  septum::MatrixFile file(work / "K.mtx");
  const septum::AssembledOperator C(file.rows());
  file.release();
  RELEASED_CHECK(solves(septum::Solver(C), saved));
  RELEASED_CHECK(is_close(file.read_rows(work / "parts/rhs.mtx", C.owned_indices()), saved.rhs(), 0));
  RELEASED_CHECK(throws<septum::FileError>([&] { septum::read_matrix_market<double>(work / "absent.mtx"); }));
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) {
    std::cerr << "usage: linear DATA_FOLDER\n";
    return 2;
  }
  const std::filesystem::path data = argv[1];
  operators();
  elements();
  kernels();
  reports();
  krylov_methods();
  dual_primal();
  own_parts();
  overlapping_schwarz();
  optimized_schwarz();
  inside_eigen();
  options_as_text();
  files();
  saved_options(data);
  check_folder(data / "subdomains");
  return faa2651::exit_status();
}
