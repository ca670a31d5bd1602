#include <catch2/catch.hpp>

#include <numeric>

#include <septum/detail/decomposition/memoized.hpp>
#include <septum/detail/local/general_solvers.hpp>
#include <septum/eigen.hpp>

#include "support/ranks.hpp"

namespace {

namespace detail = septum::detail;
using Catch::Contains;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using problems::Grid;
using problems::Parts;
using problems::Sparse;
using septum::CoarseSpace;
using septum::LocalSolver;
using Variant = septum::SchwarzVariant;

/// One pattern for all steps. Step 1 scales step 0, step 2 has other coefficients and is singular, step 3 is
/// not symmetric, and step 4 has stored zeros.
Parts system_at(int step) {
  Parts parts = Grid{
      .cells = {30, 30, 0},
      .reaction = step == 2 ? 0 : 0.1,
      .part = problems::boxes(15),
      .rho = problems::random_coefficient(100, step == 2 ? 2 : 1),
      .wind = {step == 3 ? 2.0 : 0.0, 0,
               0}}.subdomains();
  for (auto& [matrix, indices, coefficients] : parts) {
    if (step == 1) matrix *= 4;
    for (int j = 0; step == 4 && j < matrix.cols(); ++j) {
      for (Sparse::InnerIterator it(matrix, j); it; ++it) {
        if (it.row() != j && (indices[j] + indices[it.row()]) % 5 == 0 && it.value() < 0) it.valueRef() = 0;
      }
    }
  }
  return parts;
}

template <class Operator, class Map>
VectorXd image(const Operator& A, const Map& map) {
  const VectorXd x = problems::random_vector(A.global_size())(A.owned_indices());
  VectorXd y(x.size());
  map.apply(x, y);
  return y;
}

template <class Operator, class Solver>
VectorXd three_steps(const Operator& A, Solver& solver) {
  VectorXd x(A.owned_size());
  solver.iterate(image(A, A), x, 3);
  return x;
}

/// Holds its coefficient by value, on the heap, so that a transfer that was not copied would show.
struct OwnRobin {
  std::vector<double> alpha = {0.4};
  std::shared_ptr<bool> broken = std::make_shared<bool>(false);

  [[nodiscard]] Sparse term(const septum::Boundary<double>& boundary) const {
    if (*broken && boundary.subdomain == 3) throw septum::InvalidInput("the transfer broke");
    return septum::Robin<double>{.alpha = alpha.at(0)}.term(boundary);
  }
};

}  // namespace

TEST_CASE("a refreshed operator has the new values and kernel, and its copies the old", "[ranks]") {
  const auto check = [](auto A, const auto& values_at) {
    const auto copy = A;
    const VectorXd before = image(A, A);
    const auto* indices = A.owned_indices().data();
    for (const int step : {2, 3, 4}) {
      A.refresh(values_at(step));
      const VectorXd expected =
          problems::assemble(system_at(step)) * problems::random_vector(A.global_size());
      CHECK((image(A, A) - expected(A.owned_indices())).norm() < 1e-13 * expected.norm());
      CHECK(A.kernel_dimension() == (step == 2 ? 1 : 0));
      CHECK(A.is_hermitian() == (step != 3));
    }
    CHECK(image(copy, copy) == before);
    CHECK(A.owned_indices().data() == indices);
  };
  on_all_ranks([&](const auto& comm) {
    const auto parts = [&](int step) { return share_of(system_at(step), comm); };
    const auto rows = [&](int step) { return own_rows(problems::assemble(system_at(step)), comm); };
    check(septum::SubassembledOperator(parts(0), {.threads = 2}, comm), parts);
    check(septum::AssembledOperator(rows(0), {.threads = 2}, comm), rows);
  });
}

TEST_CASE("declared vectors outlive a refresh, and the near-kernel joins the kernel where it can",
          "[ranks]") {
  Grid grid{.cells = {4, 2, 2}, .fields = 3, .part = problems::boxes(2), .elastic = true};
  const Parts free = grid.subdomains();
  grid.rho = problems::random_coefficient(10, 1);
  const Parts other = grid.subdomains();
  Parts held = other;
  for (auto& part : held) part.matrix.diagonal().array() += 0.1;
  on_all_ranks([&](const auto& comm) {
    septum::SubassembledOperator A(share_of(free, comm), {.block_size = 3, .threads = 1}, comm);
    auto B = A;
    const MatrixXd modes = grid.rigid_body_modes()(A.owned_indices(), Eigen::all);
    CHECK(A.kernel_dimension() == 3);
    A.set_near_kernel(modes);
    CHECK(A.kernel_dimension() == 6);
    A.set_kernel(modes.leftCols(1));
    CHECK(A.kernel_dimension() == 6);
    A.set_kernel(modes.leftCols(0));
    A.refresh(share_of(held, comm));
    CHECK(A.kernel_dimension() == 0);
    A.refresh(share_of(other, comm));
    CHECK(A.kernel_dimension() == 6);

    B.set_kernel(modes);
    B.refresh(share_of(other, comm));
    CHECK_THROWS_WITH(B.refresh(share_of(held, comm)), Contains("is not in the kernel"));
    CHECK(B.kernel_dimension() == 6);
    CHECK(image(B, B) == image(A, A));
  });
}

TEST_CASE("a changed pattern is refused on every rank, with what changed", "[ranks]") {
  on_all_ranks([](const auto& comm) {
    septum::SubassembledOperator A(share_of(system_at(0), comm), {.threads = 1}, comm);
    septum::Schwarz M(A);
    septum::OptimizedSchwarz solver(A);
    const VectorXd before = image(A, A) + image(A, M);
    const auto refused = [&](const auto& change, const std::string& words) {
      Parts parts = system_at(1);
      change(parts);
      const auto message = Contains(words);
      CHECK_THROWS_WITH(A.refresh(share_of(parts, comm)), message);
      const septum::SubassembledOperator B(share_of(parts, comm), {.threads = 1}, comm);
      CHECK_THROWS_WITH(M.refresh(B), message);
      CHECK_THROWS_WITH(solver.refresh(B), message);
    };
    refused([](Parts& p) { p[3].matrix.coeffRef(7, 100) = 0; },
            "subdomain 3: refresh needs the same pattern, but row 7");
    refused([](Parts& p) { std::swap(p[2].indices[5], p[2].indices[6]); }, "row 5 has the global index");
    refused([](Parts& p) { p.push_back(p[0]); }, "the number of subdomains");

    Parts not_finite = system_at(1);
    not_finite[3].matrix.coeffRef(0, 0) = NAN;
    CHECK_THROWS_WITH(A.refresh(share_of(not_finite, comm)), Contains("finite"));
    const Parts parts = share_of(system_at(0), comm);
    CHECK_THROWS_WITH(M.refresh(septum::SubassembledOperator(parts, {.block_size = 2}, comm)),
                      Contains("block_size changed from 1 to 2"));
    CHECK(image(A, A) + image(A, M) == before);

    Sparse whole = problems::assemble(system_at(0));
    septum::AssembledOperator C(own_rows(whole, comm), {.threads = 1}, comm);
    CHECK_THROWS_WITH(M.refresh(C), Contains("assembled"));
    CHECK_THROWS_WITH(C.refresh(own_rows(Sparse(whole.topLeftCorner(900, 900)), comm)),
                      Contains("number of rows"));
    whole.coeffRef(950, 3) = 1;
    CHECK_THROWS_WITH(C.refresh(own_rows(whole, comm)), Contains("same pattern"));
  });
}

TEST_CASE("a refreshed Schwarz preconditioner equals a new one, to the bit", "[ranks]") {
  septum::SchwarzOptions options = GENERATE(
      septum::SchwarzOptions{}, septum::SchwarzOptions{.overlap = 0, .local_solver = LocalSolver::eigen},
      septum::SchwarzOptions{.variant = Variant::additive, .overlap = 2, .coarse = CoarseSpace::gdsw},
      septum::SchwarzOptions{.variant = Variant::optimized, .local_solver = LocalSolver::incomplete},
      septum::SchwarzOptions{.local_solver = SEPTUM_HAS_HYPRE ? LocalSolver::amg : LocalSolver::automatic});
  const auto check = [&](auto A, const auto& values_at) {
    septum::Schwarz M(A, options);
    for (const int step : {1, 2, 3, 4, 0}) {
      const VectorXd before = image(A, M);
      A.refresh(values_at(step));
      CHECK(image(A, M) == before);
      M.refresh(A);
      const septum::Schwarz fresh(A, options);
      CHECK(image(A, M) == image(A, fresh));
      CHECK(M.summary().method == fresh.summary().method);
      CHECK(M.is_hermitian() == fresh.is_hermitian());
    }
  };
  on_all_ranks([&](const auto& comm) {
    const auto parts = [&](int step) { return share_of(system_at(step), comm); };
    const auto rows = [&](int step) { return own_rows(problems::assemble(system_at(step)), comm); };
    check(septum::SubassembledOperator(parts(0), {.threads = 2}, comm), parts);
    options.subdomains = 4;
    check(septum::AssembledOperator(rows(0), {.threads = 2}, comm), rows);
  });
}

TEST_CASE("a refresh uses a copy of the user's transfer, and its failure changes nothing", "[ranks]") {
  const septum::OptimizedSchwarzOptions options{
      .iteration = GENERATE(septum::InterfaceIteration::gmres, septum::InterfaceIteration::sequential)};
  on_all_ranks([&](const auto& comm) {
    septum::SubassembledOperator A(share_of(system_at(0), comm), {.threads = 2}, comm);
    const auto old = A;
    OwnRobin transfer;
    septum::Schwarz M(A, {}, transfer);
    septum::OptimizedSchwarz solver(A, options, transfer);
    septum::OptimizedSchwarz twin(A, options, transfer);
    const VectorXd before = image(A, M);
    transfer.alpha = {7};

    A.refresh(share_of(system_at(3), comm));
    *transfer.broken = true;
    CHECK_THROWS_WITH(M.refresh(A), Contains("subdomain 3: the transfer broke"));
    CHECK_THROWS_WITH(solver.refresh(A), Contains("subdomain 3: the transfer broke"));
    CHECK(image(A, M) == before);
    CHECK(three_steps(old, solver) == three_steps(old, twin));

    *transfer.broken = false;
    M.refresh(A);
    solver.refresh(A);
    CHECK(image(A, M) == image(A, septum::Schwarz(A, {}, OwnRobin())));
    septum::OptimizedSchwarz fresh(A, options, OwnRobin());
    CHECK(three_steps(A, solver) == three_steps(A, fresh));
  });
}

TEST_CASE("Eigen's factorize refreshes where it can, and refresh insists") {
  const septum::EigenPreconditionerOptions options{.schwarz = {.subdomains = 9}};
  const auto lower = [](int step) {
    return Sparse(problems::assemble(system_at(step)).triangularView<Eigen::Lower>());
  };
  const VectorXd r = problems::random_vector(961);
  const auto fresh = [&](const Sparse& a) {
    return septum::EigenPreconditioner<double>(a, options).solve(r);
  };
  septum::EigenPreconditioner<double> M;
  CHECK_THROWS_WITH(M.refresh(lower(0)), Contains("call compute first"));
  M.set_options(options);
  CHECK(M.factorize(lower(0)).solve(r) == fresh(lower(0)));
  CHECK(M.factorize(lower(1)).solve(r) == fresh(lower(1)));
  CHECK(M.refresh(lower(2)).solve(r) == fresh(lower(2)));

  const Sparse other = problems::finite_differences({31, 31, 1});
  CHECK_THROWS_WITH(M.refresh(other), Contains("same pattern"));
  CHECK(M.solve(r) == fresh(lower(2)));
  CHECK(M.factorize(other).solve(r) == fresh(other));
  M.set_options({.schwarz = {.subdomains = 4}});
  CHECK(M.factorize(other).summary().subdomains == 4);
}

TEST_CASE("an ordering is reused while a factor holds it, and then forgotten") {
  const auto a = detail::to_csr(problems::finite_differences({40, 40, 1}));
  const auto key = detail::Orderings::key_of(a);
  detail::Orderings orderings;
  [[maybe_unused]] const bool with_eigen = GENERATE(true, false);
  const auto factorize = [&] {
#if SEPTUM_HAS_SUITESPARSE
    if (!with_eigen) return detail::Cholmod<double>().factorize(a, orderings);
#endif
    return detail::factorize_with_eigen(a, orderings);
  };
  auto factor = factorize();
  const std::size_t sparse = factor->bytes();
  CHECK(orderings.find(key));
  factor.reset();
  CHECK_FALSE(orderings.find(key));

  // The natural order fills the whole band.
  auto natural = std::make_shared<std::vector<int>>(a.rows);
  std::iota(natural->begin(), natural->end(), 0);
  orderings.keep(key, natural);
  CHECK(factorize()->bytes() > 3 * sparse / 2);
}

TEMPLATE_TEST_CASE("the multifrontal factorization solves, and knows an indefinite matrix", "", double,
                   std::complex<double>) {
  using Matrix = Eigen::SparseMatrix<TestType>;
  const auto cells = GENERATE(values<std::array<int, 3>>({{1, 1, 1}, {300, 1, 1}, {9, 7, 1}, {14, 13, 15}}));
  Matrix a = problems::finite_differences(cells).template cast<TestType>();
  if constexpr (detail::is_complex<TestType>) {
    const Eigen::VectorXcd phases = (TestType(0, 3) * problems::random_vector(a.rows())).array().exp();
    a = phases.asDiagonal() * a * phases.conjugate().asDiagonal();
  }
  detail::Orderings orderings;
  const auto first = detail::Multifrontal<TestType>::factorize(detail::to_csr(a), orderings);
  const septum::Vector<TestType> expected = problems::random_vector(a.rows(), 2).template cast<TestType>();
  septum::Vector<TestType> x = a * expected;
  septum::Vector<TestType> y = x;
  first->solve(detail::view(x));
  CHECK(x.isApprox(expected, 1e-10));
  detail::Multifrontal<TestType>::factorize(detail::to_csr(a), orderings)->solve(detail::view(y));
  CHECK(x == y);

  a.coeffRef(a.rows() / 2, a.rows() / 2) = -1;
  CHECK_FALSE(detail::Multifrontal<TestType>::factorize(detail::to_csr(a), orderings));
}

TEST_CASE("a factorizer gives the same factor with a remembered analysis as without") {
  const LocalSolver choice = SEPTUM_HAS_SUITESPARSE
                                 ? GENERATE(LocalSolver::cholmod, LocalSolver::umfpack, LocalSolver::eigen)
                                 : LocalSolver::eigen;
  Sparse a = problems::finite_differences({14, 14, 14});
  const auto factorize = detail::GeneralSolvers<double>::choose(choice);
  const auto first = factorize(detail::to_csr(a));
  a.diagonal() += problems::random_vector(a.rows()).cwiseAbs();
  const VectorXd expected = problems::random_vector(a.rows(), 2);
  VectorXd x = a * expected;
  VectorXd y = x;
  factorize(detail::to_csr(a))->solve(detail::view(x));
  detail::GeneralSolvers<double>::choose(choice)(detail::to_csr(a))->solve(detail::view(y));
  CHECK(x == y);
  CHECK(x.isApprox(expected));
}

TEST_CASE("symbolic work is done again on all ranks if its input changed on one", "[ranks]") {
  on_all_ranks([](const auto& comm) {
    detail::Memoized<int> memory;
    int calls = 0;
    const auto get = [&](int input) {
      return *memory.get(detail::Comm(comm), detail::Fingerprint().add_one(input), [&] { return ++calls; });
    };
    CHECK(get(5) == 1);
    CHECK(get(5) == 1);
    CHECK(get(comm.rank() == 0 ? 6 : 5) == 2);
  });
}
