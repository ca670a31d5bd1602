#include <catch2/catch.hpp>

#include <set>

#include "support/ranks.hpp"

namespace {

using Catch::Contains;
using Eigen::MatrixXd;
using Eigen::VectorXd;

/// Against the whole matrix, which every rank holds here.
template <class Operator>
void check_restriction(const Operator& A, const MatrixXd& whole, septum::RestrictionOptions options) {
  const septum::Restriction R(A, options);
  const septum::Restriction parts(A, {.subdomains = options.subdomains, .overlap = 0});
  const VectorXd x = problems::random_vector(whole.rows());
  const VectorXd own = x(A.owned_indices());

  std::vector<VectorXd> local = R.distribute(own);
  REQUIRE(std::ssize(local) == R.subdomains());
  for (int k = 0; k < R.subdomains(); ++k) {
    std::set<septum::GlobalIndex> grown(parts.indices(k).begin(), parts.indices(k).end());
    for (int layer = 0; layer < options.overlap; ++layer) {
      for (const auto i : std::set(grown)) {
        for (Eigen::Index j = 0; j < whole.cols(); ++j) {
          if (whole(i, j) != 0) grown.insert(j);
        }
      }
    }
    CHECK(std::ranges::is_permutation(R.indices(k), grown));
    CHECK(local[k] == x(R.indices(k)));
    CHECK(MatrixXd(R.matrix(k)).isApprox(whole(R.indices(k), R.indices(k))));
    CHECK(R.partition_of_unity(k).minCoeff() > 0);
    local[k] = local[k].cwiseProduct(R.partition_of_unity(k));
  }
  CHECK((R.assemble(local) - own).norm() < 1e-13);
}

}  // namespace

TEST_CASE("a Restriction has the overlapping blocks of the matrix and a partition of unity", "[ranks]") {
  const unsigned seed = GENERATE(range(0U, 3U));
  const int overlap = GENERATE(0, 1, 3);
  CAPTURE(seed, overlap);
  const problems::Parts parts = problems::Grid{.cells = {11, 8, 0}, .wind = {1, 0, 0}}.subdomains();
  const problems::Parts ragged =
      problems::Grid{.cells = {11, 8, 0}, .part = problems::ragged({11, 8, 0}, 5, 0.05, seed)}.subdomains();
  on_all_ranks([&](const auto& comm) {
    const problems::Sparse whole = problems::assemble(parts);
    check_restriction(septum::AssembledOperator(own_rows(whole, comm), {}, comm), whole,
                      {.subdomains = 3 * static_cast<int>(seed), .overlap = overlap});
    check_restriction(septum::SubassembledOperator(share_of(ragged, comm), {}, comm),
                      problems::assemble(ragged), {.overlap = overlap});
  });
}

TEST_CASE("a Restriction names what is wrong with its arguments") {
  const septum::AssembledOperator A(problems::finite_differences({6, 6, 0}));
  CHECK_THROWS_WITH(septum::Restriction(A, {.overlap = -1}), Contains("overlap is -1"));
  CHECK_THROWS_WITH(septum::Restriction(A, {.subdomains = -2}), Contains("subdomains is -2"));
  const septum::Restriction R(A, {.subdomains = 2});
  CHECK_THROWS_WITH(R.matrix(2), Contains("no subdomain 2"));
  CHECK_THROWS_WITH(R.distribute(VectorXd(5)), Contains("x has 5 entries"));
  CHECK_THROWS_WITH(R.assemble(std::vector<VectorXd>(1)), Contains("1 vectors"));
  CHECK_THROWS_WITH(R.assemble(std::vector<VectorXd>(2)), Contains("subdomain 0: the vector has 0 entries"));
}
