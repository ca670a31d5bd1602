#include <catch2/catch.hpp>

#include <numbers>
#include <set>

#include <septum/detail/decomposition/element_graph.hpp>

#include "support/library.hpp"
#include "support/problems.hpp"

namespace {

/// A matrix type that septum has never heard of.
struct Triplets {
  int order;
  std::vector<std::tuple<int, int, double>> entries;
};

}  // namespace

template <>
struct septum::MatrixTraits<Triplets> {
  using Scalar = double;
  static int rows(const Triplets& a) { return a.order; }
  static int cols(const Triplets& a) { return a.order; }
  static void for_each_entry(const Triplets& a, auto&& visit) {
    for (const auto& [i, j, value] : a.entries) visit(i, j, value);
  }
};

namespace {

using Catch::Contains;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using problems::Cell;
using problems::Grid;
using problems::matrix_of;
using problems::Sparse;
using septum::GlobalIndex;

static_assert(!septum::SparseMatrixType<MatrixXd> && !septum::SparseMatrixType<Eigen::SparseMatrix<int>>);
static_assert(septum::WritableVector<std::array<double, 3>, double> &&
              septum::WritableVector<MatrixXd::ColXpr, double>);
static_assert(!septum::ReadableVector<MatrixXd::RowXpr, double> && !septum::ReadableVector<MatrixXd, double>);
static_assert(!septum::WritableVector<const VectorXd, double> &&
              !septum::ReadableVector<std::vector<float>, double>);

template <class Matrix>
MatrixXd as_subdomain(const Matrix& a) {
  std::vector<septum::Subdomain<Matrix>> parts;
  parts.push_back({a, {0, 1, 2}});
  return matrix_of(septum::SubassembledOperator(std::move(parts)));
}

/// The nodes of n x n quadrilaterals, or of n x n x n hexahedra.
std::vector<GlobalIndex> grid_elements(int n, int dimension) {
  std::vector<GlobalIndex> nodes;
  for (int e = 0; e < n * n * (dimension == 3 ? n : 1); ++e) {
    for (int c = 0; c < 1 << dimension; ++c) {
      nodes.push_back(e % n + c % 2 + (n + 1) * (e / n % n + c / 2 % 2 + (n + 1) * (e / n / n + c / 4)));
    }
  }
  return nodes;
}

std::map<int, int> part_sizes(const std::vector<int>& parts) {
  std::map<int, int> sizes;
  for (const int part : parts) ++sizes[part];
  return sizes;
}

}  // namespace

TEST_CASE("every matrix type gives the same operator") {
  const MatrixXd dense{{4, 1, 0}, {2, 5, 0}, {0, 3, 0}};
  Sparse by_columns = dense.sparseView();
  const Eigen::SparseMatrix<double, Eigen::RowMajor, short> by_rows = dense.sparseView();
  CHECK(as_subdomain(by_columns) == dense);
  CHECK(as_subdomain(by_rows) == dense);
  CHECK(matrix_of(septum::AssembledOperator(Eigen::Ref<const Sparse>(by_columns))) == dense);
  CHECK(as_subdomain(Eigen::Map<const Sparse>(3, 3, 5, by_columns.outerIndexPtr(), by_columns.innerIndexPtr(),
                                              by_columns.valuePtr())) == dense);
  by_columns.reserve(Eigen::VectorXi::Constant(3, 4));
  CHECK(matrix_of(septum::AssembledOperator(by_columns)) == dense);

  // Shuffled columns, a repeated entry and a missing diagonal.
  const std::vector<std::size_t> offsets = {0, 3, 5, 6};
  const std::vector<std::uint16_t> columns = {1, 0, 0, 1, 0, 1};
  const std::vector<double> values = {1, 3, 1, 5, 2, 3};
  CHECK(as_subdomain(septum::CsrView{3, 3, offsets.data(), columns.data(), values.data()}) == dense);
  CHECK(as_subdomain(Triplets{3, {{2, 1, 3}, {0, 0, 4}, {1, 1, 5}, {1, 0, 2}, {0, 1, 1}}}) == dense);
}

TEST_CASE("a vector needs only begin() and end()") {
  struct Bare {
    std::array<double, 2> entries;
    double* begin() { return entries.data(); }
    double* end() { return entries.data() + entries.size(); }
  };
  const Sparse matrix = MatrixXd{{2, 1}, {1, 3}}.sparseView();
  const std::array<double, 2> b = {4, 7};
  Bare x{};
  REQUIRE(septum::Solver(septum::AssembledOperator(matrix)).solve(b, x).converged);
  CHECK(x.entries[0] == Approx(1));
  CHECK(x.entries[1] == Approx(2));
}

TEST_CASE("broken arrays are refused") {
  const std::vector<double> values(3, 1);
  const auto build = [&](const std::vector<int>& offsets, const std::vector<int>& columns) {
    return as_subdomain(septum::CsrView{3, 3, offsets.data(), columns.data(), values.data()});
  };
  CHECK_THROWS_WITH(build({1, 2, 3, 4}, {1, 2, 3}), Contains("zero-based"));
  CHECK_THROWS_WITH(build({0, 2, 1, 3}, {0, 1, 2}), Contains("decrease at row 1"));
  CHECK_THROWS_WITH(build({0, 1, 2, 3}, {0, 1, 3}), Contains("entry (2, 3) lies outside"));
  CHECK_THROWS_WITH(build({}, {}), Contains("no row offsets"));
  CHECK_THROWS_WITH(septum::AssembledOperator(Sparse(3, 4)), Contains("square"));
}

TEST_CASE("a subassembled operator is the sum of its subdomains") {
  const auto parts =
      Grid{.cells = {5, 4, 0}, .fields = 2, .part = problems::ragged({5, 4, 0}, 6, 0.2, 1)}.subdomains();
  const septum::SubassembledOperator A(parts, {.block_size = 2});
  const Sparse whole = problems::assemble(parts);
  CHECK(matrix_of(A).isApprox(MatrixXd(whole)));
  CHECK(A.is_hermitian());
  CHECK(A.global_size() == 60);
  CHECK(A.subdomain_count() == std::ssize(parts));

  const VectorXd x = problems::random_vector(60);
  std::vector<VectorXd> local = A.distribute(x);
  for (std::size_t k = 0; k < parts.size(); ++k) {
    CHECK(local[k] == x(parts[k].indices));
    local[k] = parts[k].matrix * local[k];
  }
  CHECK(A.assemble(local).isApprox(whole * x));
  local[1].resize(1);
  CHECK_THROWS_WITH(A.assemble(local), Contains("subdomain 1"));
}

TEST_CASE("global indices may be huge, and have gaps") {
  auto parts = Grid{.cells = {6, 6, 0}, .reaction = 1, .part = problems::boxes(3)}.subdomains();
  const VectorXd b = problems::random_vector(49);
  const VectorXd expected = problems::direct_solution(problems::assemble(parts), b);
  for (auto& part : parts) {
    for (GlobalIndex& index : part.indices) index = (index + 1) << 56;
  }
  const septum::SubassembledOperator A(parts);
  CHECK(A.owned_indices().back() == GlobalIndex{49} << 56);
  VectorXd x = VectorXd::Zero(49);
  CHECK(septum::Solver(A).solve(b, x).converged);
  CHECK(problems::relative_error(x, expected) < 1e-7);
}

TEST_CASE("constants are detected on each component, and for each field") {
  const auto three_bodies = [](Cell c) { return c[0] % 3 == 2 ? -1 : c[1] % 2; };
  const int fields = GENERATE(1, 2, 3);  // two fields are coupled, three are not
  auto parts =
      Grid{.cells = {8, 3, 0}, .fields = fields, .reaction = GENERATE(0.0, 1e-9), .part = three_bodies}
          .subdomains();
  if (GENERATE(false, true)) problems::clamp(parts, [](GlobalIndex index) { return index == 0; });
  const Sparse whole = problems::assemble(parts);
  CHECK(septum::SubassembledOperator(parts, {.block_size = fields}).kernel_dimension() ==
        problems::nullity(whole));

  septum::AssembledOperator A(whole, {.block_size = fields});
  CHECK(A.kernel_dimension() == problems::nullity(whole));
  if (A.kernel_dimension() == 3 && fields < 3) {
    A.set_kernel(MatrixXd::Constant(whole.rows(), 2, 5));
    CHECK(A.kernel_dimension() == 3);
  }
}

TEST_CASE("CG finds the spectrum and the solution of the one-dimensional Neumann problem") {
  constexpr int n = 40;
  Triplets laplacian{n, {}};
  for (int i = 0; i + 1 < n; ++i)
    laplacian.entries.insert(laplacian.entries.end(),
                             {{i, i, 1}, {i + 1, i + 1, 1}, {i, i + 1, -1}, {i + 1, i, -1}});
  const septum::AssembledOperator A(laplacian);
  VectorXd expected = problems::random_vector(n);
  expected.array() -= expected.mean();
  const VectorXd b = matrix_of(A) * expected;
  VectorXd x = VectorXd::Ones(n);
  std::vector<double> history;
  const auto report = septum::cg(
      A, b, x, {.rtol = 1e-12, .monitor = [&](int, double residual) { history.push_back(residual); }});
  CHECK(report.converged);
  CHECK(problems::relative_error(x, expected) < 1e-9);
  CHECK(report.lambda_min == Approx(2 - 2 * std::cos(std::numbers::pi / n)));
  CHECK(report.lambda_max == Approx(2 + 2 * std::cos(std::numbers::pi / n)));
  CHECK(std::ssize(history) == report.iterations);
  CHECK(history.back() <= 1e-12);
}

TEST_CASE("CG does not claim what is not so") {
  struct Diagonal {
    VectorXd entries;
    [[nodiscard]] GlobalIndex owned_size() const { return entries.size(); }
    void apply(std::span<const double> x, std::span<double> y) const {
      for (int i = 0; i < entries.size(); ++i) y[i] = entries[i] * x[i];
    }
  };
  const Diagonal one{VectorXd{{1, 1}}};
  const Diagonal mixed{VectorXd{{1, -1}}};
  const Diagonal broken{VectorXd{{1, std::numeric_limits<double>::quiet_NaN()}}};
  const VectorXd b = one.entries;
  VectorXd x = VectorXd::Zero(2);
  const septum::KrylovOptions options{
      .norm = GENERATE(septum::Norm::true_residual, septum::Norm::preconditioned)};
  CHECK(septum::cg(one, b, x, mixed, options).status == septum::Status::indefinite_preconditioner);
  CHECK(septum::cg(one, b, x, Diagonal{VectorXd::Zero(2)}, options).status ==
        septum::Status::indefinite_preconditioner);
  CHECK(septum::cg(mixed, b, x, one, options).status == septum::Status::indefinite_matrix);
  CHECK(septum::cg(one, b, x, broken, options).status == septum::Status::not_finite);
  CHECK(septum::cg(broken, b, x, one, options).status == septum::Status::not_finite);
  CHECK(x.isZero(0));

  const Sparse lower = Grid{.cells = {4, 0, 0}}.subdomains()[0].matrix.triangularView<Eigen::Lower>();
  x.setZero(5);
  CHECK_THROWS_AS(septum::cg(septum::AssembledOperator(lower), VectorXd::Ones(5).eval(), x),
                  septum::UnsuitableMatrix);
}

TEST_CASE("partitions are balanced and have no empty part") {
  const auto nodes = grid_elements(18, 2);
  const septum::Connectivity elements(std::span{nodes}.first(4 * 297), 4);
  const int wanted = GENERATE(1, 2, 7, 64, 297, 1000);
  const auto parts = septum::partition_elements(elements, {.subdomains = wanted});
  const auto sizes = part_sizes(parts);
  CHECK(std::ssize(sizes) == std::min(wanted, 297));
  CHECK(sizes.rbegin()->first == std::ssize(sizes) - 1);
  for (const auto& [part, size] : sizes) CHECK(size <= 1.1 * 297 / wanted + 1);
  CHECK(parts == septum::partition_elements(elements, {.subdomains = wanted}));
}

TEST_CASE("elements are neighbours across facets, and bisection keeps them together") {
  const int dimension = GENERATE(2, 3);
  const auto nodes = grid_elements(8, dimension);
  const septum::detail::ElementGraph mesh({nodes, 1 << dimension}, {});
  const auto& graph = mesh.graph();
  CHECK(std::ssize(graph.targets) == 2 * dimension * graph.vertices() * 7 / 8);
  CHECK(mesh.is_solid() == (dimension == 3));

  const auto parts = septum::detail::Bisection(graph, 4).parts();
  int cut = 0;
  for (int v = 0; v < graph.vertices(); ++v) {
    for (const int w : graph.neighbours(v)) cut += parts[v] != parts[w] ? 1 : 0;
  }
  CHECK(cut < 0.35 * graph.targets.size());  // a random partition cuts three quarters
}

TEST_CASE("decomposed elements add up to the assembled matrix") {
  // Quadrilaterals and a line, two fields, and node numbers beyond 2^32.
  constexpr GlobalIndex first = GlobalIndex{1} << 40;
  std::vector<GlobalIndex> nodes = grid_elements(6, 2);
  nodes.insert(nodes.end(), {48, 49});
  std::vector<GlobalIndex> offsets;
  for (GlobalIndex e = 0; e <= 36; ++e) offsets.push_back(4 * e);
  offsets.push_back(std::ssize(nodes));
  const auto element_matrix = [](GlobalIndex e, MatrixXd& k) {
    k.reshaped() += problems::random_vector(k.size(), e);
  };

  MatrixXd expected = MatrixXd::Zero(100, 100);
  for (int e = 0; e < 37; ++e) {
    std::vector<GlobalIndex> rows;
    for (auto k = offsets[e]; k < offsets[e + 1]; ++k)
      rows.insert(rows.end(), {2 * nodes[k], 2 * nodes[k] + 1});
    expected(rows, rows) +=
        problems::random_vector(std::ssize(rows) * std::ssize(rows), e).reshaped(rows.size(), rows.size());
  }
  for (GlobalIndex& node : nodes) node += first;
  const int wanted = GENERATE(0, 2, 37);
  const auto parts =
      septum::decompose_elements({nodes, offsets}, element_matrix, {.block_size = 2, .subdomains = wanted});
  CHECK(std::ssize(parts) == std::max(wanted, 1));
  const septum::SubassembledOperator A(parts, {.block_size = 2});
  CHECK(A.owned_indices().front() == 2 * first);
  CHECK(matrix_of(A).isApprox(expected));
  CHECK_FALSE(A.is_hermitian());
}

TEST_CASE("bad elements are refused") {
  const std::vector<GlobalIndex> nodes = {0, 1, 1, 2};
  const std::vector<GlobalIndex> negative = {0, 1, 1, -2};
  const std::vector<GlobalIndex> too_far = {0, 2, 5};
  const auto fine = [](GlobalIndex, MatrixXd& k) { k.setIdentity(); };
  CHECK_THROWS_WITH(septum::decompose_elements({nodes, 3}, fine), Contains("whole elements"));
  CHECK_THROWS_WITH(septum::decompose_elements({negative, 2}, fine), Contains("element 1 has node -2"));
  CHECK_THROWS_WITH(septum::decompose_elements({nodes, too_far}, fine), Contains("offsets"));
  CHECK_THROWS_WITH(septum::decompose_elements({nodes, 2}, std::vector{0}, fine),
                    Contains("1 part numbers for 2"));
  CHECK_THROWS_WITH(septum::decompose_elements({nodes, 2}, std::vector{0, -1}, fine), Contains("-1"));
  CHECK_THROWS_WITH(septum::decompose_elements({nodes, 2}, [](GlobalIndex, MatrixXd& k) { k.resize(3, 3); }),
                    Contains("element 0 is 3 x 3"));
  CHECK_THROWS_WITH(
      septum::decompose_elements({nodes, 2}, [](GlobalIndex e, MatrixXd& k) { k(0, 0) = 1.0 / (1.0 - e); }),
      Contains("element 1 holds NaN"));
}
