#include "choice/systems.hpp"
#include "kinds/agreement.hpp"

#include <septum/detail/local/flow_ilu.hpp>

using namespace kinds;

TEST_CASE("convection agrees with a direct solve, by multigrid and by BDDC", "[ranks]") {
  on_all_ranks([](const auto& comm) {
    const Tetrahedra mesh = box(46, 46, 4);
    const double peclet = GENERATE(1, 100);
    const ElementSystem system = support::convection(mesh, peclet, true);
    const Rows a = system.assembled();
    const Reference<double> reference(a, system.load(), comm);
    const int threads = threads_to_try(comm);
    const auto A = assembled(a, comm, threads);
    septum::Solver solver(A);
    CHECK(reference.check(solver, A) < 30);
    CHECK_THAT(solver.summary().method, Contains("flow order"));

    const auto parts = in_subdomains(system, comm, threads, 32);
    septum::Solver from_parts(parts);
    CHECK(reference.check(from_parts, parts) < 30);
    septum::Solver bddc(parts, {.bddc = {.levels = 2}});
    CHECK(reference.check(bddc, parts) < 45);
    CHECK(bddc.summary().dense_subdomains == 32);
    CHECK(bddc.summary().single_precision_subdomains == 32);
  });
}

TEST_CASE("elasticity whose fixed rows keep their columns is solved as a nonsymmetric system") {
  const choice::System body = choice::elasticity();
  Rows a = body.a;
  for (Eigen::Index i = 0; i < 300; ++i) {
    for (Rows::InnerIterator entry(a, i); entry; ++entry) entry.valueRef() = entry.col() == i ? 1 : 0;
  }
  septum::AssembledOperator A(a, {.block_size = 3});
  A.set_near_kernel(body.modes);
  CHECK(iterations_for(septum::Solver(A), a, problems::random_vector(a.rows())) < 60);
}

TEST_CASE("a short time step of convection needs no coarse level", "[ranks]") {
  on_all_ranks([](const auto& comm) {
    Rows a = problems::finite_differences({110, 110, 0}, 3);
    a.diagonal().array() += 1000;
    const auto A = assembled(a, comm);
    septum::Solver solver(A);
    CHECK(Reference<double>(a, problems::random_vector(a.rows()), comm).check(solver, A) < 5);
    CHECK(solver.summary().coarse_size == 0);
  });
}

TEST_CASE("large subdomains of which one triangle is stored do not pass for convection") {
  const problems::Sparse lower = problems::finite_differences({110, 110, 1}).triangularView<Eigen::Lower>();
  problems::Parts parts;
  parts.push_back({lower, septum::detail::sequence<GlobalIndex>(static_cast<int>(lower.rows()))});
  CHECK_THROWS_WITH(septum::Solver(septum::SubassembledOperator(parts)), Contains("store both triangles"));
}

TEST_CASE("the dense and the sparse form of nonsymmetric BDDC are one preconditioner") {
  const Tetrahedra mesh = box(8, 8, 3);
  const auto A = in_subdomains(support::convection(mesh, 20, false), septum::Serial(), 1, 6);
  const septum::Bddc dense(A, {.precision = septum::Precision::full});
  const septum::Bddc sparse(A, {.precision = septum::Precision::full, .dense_limit = 0});
  REQUIRE(dense.summary().dense_subdomains == 6);
  REQUIRE(sparse.summary().dense_subdomains == 0);
  CHECK(problems::matrix_of(dense).isApprox(problems::matrix_of(sparse), 1e-9));
}

TEST_CASE("incomplete factors in flow order are exact for pure upwinding, however it is numbered") {
  constexpr int n = 20;
  std::vector<int> name = septum::detail::sequence(n * n);
  std::shuffle(name.begin(), name.end(), std::mt19937(GENERATE(1, 2)));
  Rows a(n * n, n * n);
  for (int i = 0; i < n * n; ++i) {
    a.insert(name[i], name[i]) = 3;
    if (i % n > 0) a.insert(name[i], name[i - 1]) = -1;
    if (i >= n) a.insert(name[i], name[i - n]) = -2;
  }
  const VectorXd expected = problems::random_vector(n * n);
  VectorXd x = a * expected;
  septum::detail::FlowIlu<double>::factorize(septum::detail::to_csr(a), 0.1)->solve(septum::detail::view(x));
  CHECK(problems::relative_error(x, expected) < 1e-5);
}
