#include "kinds/agreement.hpp"

#include <septum/detail/decomposition/matching.hpp>
#include <septum/detail/decomposition/system_matrix.hpp>
#include <septum/io/io.hpp>

using namespace kinds;

namespace {

Rows with_rows_shuffled(const Rows& a, unsigned seed) {
  std::vector<GlobalIndex> order = septum::detail::sequence<GlobalIndex>(static_cast<int>(a.rows()));
  std::shuffle(order.begin(), order.end(), std::mt19937(seed));
  return owned_rows(a, order);
}

/// Real waves in a closed box, on which no Schwarz method makes progress.
Rows resonator() {
  Rows a = problems::finite_differences({22, 22, 22});
  a.diagonal().array() -= a.diagonal().maxCoeff() - 4.7;
  return a;
}

}  // namespace

TEST_CASE("the matching comes near the largest product, which trying all orders finds", "[ranks]") {
  on_all_ranks([](const auto& comm) {
    constexpr int n = 7;
    const Eigen::MatrixXd logarithms =
        8 * problems::random_vector(n * n, GENERATE(range(1, 11))).reshaped(n, n);
    const auto A = assembled(Rows(logarithms.array().exp().matrix().sparseView()), comm);
    const septum::detail::Patch<double> patch(septum::detail::Access::internals(A).system().matrix());
    std::vector<GlobalIndex> columns =
        septum::detail::all_gather(comm, septum::detail::Matching(patch).columns());
    const auto value = [&] {
      double sum = 0;
      for (int i = 0; i < n; ++i) sum += logarithms(i, columns[i]);
      return sum;
    };
    const double found = value();
    std::ranges::sort(columns);
    REQUIRE(columns == septum::detail::sequence<GlobalIndex>(n));
    double best = value();
    while (std::ranges::next_permutation(columns).found) best = std::max(best, value());
    CHECK(found > best - 0.3);
  });
}

TEST_CASE("a matrix whose rows were shuffled is matched, where a direct solve does not fit", "[ranks]") {
  on_all_ranks([](const auto& comm) {
    const Rows a = with_rows_shuffled(problems::finite_differences({110, 110, 1}, 0.3), 1);
    const auto A = assembled(a, comm);
    septum::Solver solver(A, {.bddc = {.memory_budget = 1000}});
    Reference<double>(a, problems::random_vector(a.rows()), comm).check(solver, A);
    CHECK_THAT(solver.summary().reason, Contains("matched to the diagonal"));
  });
}

TEST_CASE("a direct solve ends the search, and without room for it the report names the cause", "[ranks]") {
  on_all_ranks([](const auto& comm) {
    const Rows a = resonator();
    const auto A = assembled(a, comm);
    const Reference<double> reference(a, problems::random_vector(a.rows()), comm);
    septum::Solver solver(A);
    reference.check(solver, A);
    CHECK(solver.summary().method == "direct solve");
    CHECK_THAT(solver.summary().reason, Contains("fits into the memory"));

    septum::Solver poor(A,
                        {.krylov = {.max_iterations = 400, .restart = 5}, .bddc = {.memory_budget = 1000}});
    VectorXd x = VectorXd::Zero(A.owned_size());
    const septum::Report report = poor.solve(VectorXd(reference.b(A.owned_indices())), x);
    CHECK(report.status == septum::Status::max_iterations);
    CHECK_THAT(std::string(report.cause), Contains("does not fit the memory budget"));
  });
}

TEST_CASE("the public matrices solve with no option", "[ranks]") {
  const std::filesystem::path folder = std::filesystem::path(SEPTUM_SHARED_DIR) / "data/matrices";
  if (!exists(folder)) {
    WARN("skipped: there is no " << folder);
    return;
  }
  on_all_ranks([&](const auto& comm) {
    const auto name = GENERATE("ani4", "bcsstk14", "bcsstk16", "bcsstk27", "cryg2500", "nos3", "orsreg_1",
                               "sherman5", "hard/bayer10", "hard/tuma1");
    const Rows a = septum::read_matrix_market<double>(folder / (std::string(name) + ".mtx"));
    const VectorXd b = a * problems::random_vector(a.rows());
    const auto A = assembled(a, comm);
    septum::Solver solver(A);
    VectorXd own = VectorXd::Zero(A.owned_size());
    const septum::Report report = solver.solve(VectorXd(b(A.owned_indices())), own);
    CAPTURE(name, solver.summary(), report.iterations, describe(report.status));
    CHECK(report.converged);
    VectorXd x = VectorXd::Zero(b.size());
    x(A.owned_indices()) = own;
    comm.sum(septum::detail::view(x));
    CHECK((b - a * x).norm() <= 1.01e-8 * b.norm());
  });
}
