// What lets the methods run on many ranks: further levels, and collectives without a bottleneck.
#include <catch2/catch.hpp>

#include <septum/detail/coarse/subdomain_graph.hpp>
#include <septum/detail/comm/order_statistics.hpp>

#include "mpi/shares.hpp"

using namespace shares;

namespace {

namespace detail = septum::detail;

/// The ranks of MPI_COMM_WORLD, whose sums are counted.
struct CountingMpi : septum::Mpi {
  explicit CountingMpi(int& counter) : Mpi(MPI_COMM_WORLD), sums(&counter) {}
  void sum(std::span<double> values) const {
    ++*sums;
    Mpi::sum(values);
  }
  int* sums;
};

std::vector<double> group_sizes(const detail::TermGroups& groups, const detail::Comm& comm) {
  std::vector<double> sizes(groups.first.back());
  for (const GlobalIndex group : groups.group_of) ++sizes[group];
  comm.sum(sizes);
  return sizes;
}

}  // namespace

TEST_CASE("the subdomains of a grid are grouped into boxes, on any ranks", "[many]") {
  const detail::Comm comm(world());
  constexpr GlobalIndex side = 8;
  const auto [first, last] = detail::rank_share(comm, side * side * side);
  // The inner vertices, edges and faces of each box, by their middles in half steps.
  constexpr GlobalIndex halves = 2 * side;
  detail::IndexMaps classes;
  for (GlobalIndex k = first; k < last; ++k) {
    auto& map = classes.emplace_back();
    for (int c = 0; c < 27; ++c) {
      const std::array at{2 * (k / side / side) + c / 9, 2 * (k / side % side) + c / 3 % 3,
                          2 * (k % side) + c % 3};
      if (std::ranges::min(at) > 0 && std::ranges::max(at) < halves && c != 13)
        map.push_back((at[0] * halves + at[1]) * halves + at[2]);
    }
  }
  const detail::SubdomainGraph graph(classes, comm);
  CHECK(graph.separator() == Approx((halves - 1) * (halves - 1)).epsilon(0.3));
  const detail::TermGroups groups = graph.aggregate(8);
  REQUIRE(groups.first.back() == 8);
  for (GlobalIndex k = first; k < last; ++k)
    CHECK(groups.group_of[k - first] == k / side / side / 4 * 4 + k / side % side / 4 * 2 + k % side / 4);
}

TEST_CASE("subdomains round a hub, or without neighbours, are grouped too", "[many]") {
  const detail::Comm comm(world());
  const bool star = GENERATE(false, true);
  const auto [first, last] = detail::rank_share(comm, 200);
  detail::IndexMaps maps;
  for (GlobalIndex k = first; k < last; ++k) {
    auto& map = maps.emplace_back(1, k);
    for (GlobalIndex other = 1; star && k == 0 && other < 200; ++other) map.push_back(other);
  }
  const std::vector<double> sizes = group_sizes(detail::SubdomainGraph(maps, comm).aggregate(25), comm);
  CHECK(std::ssize(sizes) <= 35);
  CHECK(std::ranges::min(sizes) >= 1);
}

TEST_CASE("quantiles are those of the sorted numbers", "[many]") {
  const detail::Comm comm(world());
  const VectorXd all = 1e5 * problems::random_vector(101);
  std::vector<double> sorted(all.begin(), all.end());
  std::ranges::sort(sorted);
  const auto [first, last] = detail::rank_share(comm, all.size());
  const std::vector<double> own(all.begin() + first, all.begin() + last);
  CHECK(detail::quantiles(comm, {own, {}, own, own}, {0.5, 0.5, 0, 0.9}) ==
        std::vector{sorted[50], 0.0, sorted[0], sorted[90]});
}

TEST_CASE("long bodies that cross all ranks have a null vector each", "[many]") {
  const Parts all =
      Grid{.cells = {60, 5, 0}, .part = [](Cell c) { return c[1] % 2 == 1 ? -1 : c[0] / 2; }}.subdomains();
  const problems::Sparse whole = problems::assemble(all);
  const VectorXd b = problems::consistent_rhs(whole);
  const septum::SubassembledOperator A(share_of(all, world(), 1), {.threads = 1}, world());
  septum::Solver solver(A, {.krylov = {.rtol = 1e-11}});
  CHECK(solver.summary().kernel_dimension == 3);
  VectorXd x = VectorXd::Zero(A.owned_size());
  CHECK(solver.solve(owned(A, b), x).converged);
  CHECK(error_of(A, x, problems::direct_solution(whole, b)) < 1e-7);
}

TEST_CASE("every method takes a third level, and finds the direct solution", "[many]") {
  const int kind = GENERATE(0, 1, 2);  // floating, regular, nonsymmetric
  const int method = GENERATE(range(0, 5));
  CAPTURE(kind, method);
  const Parts all = Grid{
      .cells = {24, 21, 0},
      .reaction = kind == 0 ? 0 : 1e-3,
      .part = problems::boxes(3),
      .wind = {kind == 2 ? 0.1 : 0, 0,
               0}}.subdomains();
  const problems::Sparse whole = problems::assemble(all);
  const VectorXd b = problems::consistent_rhs(whole);
  const VectorXd expected = kind == 2 ? problems::lu_solution(whole, b) : problems::direct_solution(whole, b);
  const septum::SubassembledOperator A(share_of(all, world(), 1), {.threads = 1}, world());
  const auto iterations = [&](int levels) {
    const auto solve = [&](auto solver) {
      VectorXd x = VectorXd::Zero(A.owned_size());
      const septum::Report report = solver.solve(owned(A, b), x, {.rtol = 1e-10});
      CHECK(report.converged);
      CHECK(error_of(A, x, expected) < 1e-6);
      CHECK(solver.summary().levels == levels);
      CHECK((solver.summary().coarsest_size < solver.summary().coarse_size) == (levels > 2));
      return report.iterations;
    };
    using enum septum::CoarseSpace;
    if (method == 0) return solve(septum::Solver(A, {.bddc = {.levels = levels}}));
    if (method == 1) return solve(septum::FetiDp(A, {.levels = levels}));
    const std::array spaces = {nicolaides, gdsw, kind == 2 ? reduced_gdsw : geneo};
    const auto variant = method == 3 ? septum::SchwarzVariant::additive : septum::SchwarzVariant::automatic;
    return solve(septum::Solver(
        A, septum::Schwarz(A, {.variant = variant, .coarse = spaces.at(method - 2), .levels = levels})));
  };
  const int two = iterations(2);
  // FETI-DP solves its coarse problem exactly either way.
  CHECK(iterations(3) <= (method == 1 ? two + 1 : 1.6 * two + 2));
}

TEST_CASE("a step of CG takes one reduction, for one right-hand side or eight") {
  int sums = 0;
  const CountingMpi comm(sums);
  const Parts all =
      Grid{.cells = {24, 24, 0}, .reaction = 1e-3, .part = problems::ragged({24, 24, 0}, 20, 0.05, 1)}
          .subdomains();
  const septum::SubassembledOperator A(share_of(all, comm), {.threads = 1}, comm);
  septum::Solver solver(
      A, {.bddc = {.scaling = septum::Scaling::multiplicity, .precision = septum::Precision::full}});
  const int columns = GENERATE(1, 8);
  const MatrixXd b =
      problems::random_vector(Eigen::Index{A.owned_size()} * columns).reshaped(A.owned_size(), columns);
  const auto sums_in = [&](int steps) {
    MatrixXd x = 0 * b;
    sums = 0;
    CHECK(solver.solve_columns(b, x, {.rtol = 1e-14, .max_iterations = steps})[0].iterations == steps);
    return sums;
  };
  CHECK(sums_in(7) - sums_in(2) == (comm.size() > 1 ? 5 : 0));
}
