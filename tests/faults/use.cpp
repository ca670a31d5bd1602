// Ways of calling that have broken other solver libraries.
#include <septum/detail/kernels/dense.hpp>

#include "faults/methods.hpp"

#include <dlfcn.h>

#include <cstdint>
#include <limits>
#include <stdexcept>

namespace faults {

TEST_CASE("a fault on the last rank is the same error on all", "[ranks]") {
  System system{squares(1)};
  VectorXd b = VectorXd::Ones(49);
  const double bad = GENERATE(as<double>(), NAN, INFINITY);
  SECTION("in the matrix") { system.parts[8].matrix.coeffRef(8, 8) = bad; }
  SECTION("in the right-hand side") { b[48] = bad; }
  for (const Method& method : all_methods()) {
    INFO(method);
    CHECK_THROWS_WITH(solve(method, system, b), Contains("finite"));
  }
  system.parts = squares(1);
  system.parts[8].indices[0] = system.parts[8].indices[1];
  CHECK_THROWS_WITH(solve({Family::bddc}, system, b), Contains("subdomain 8") && Contains("two rows"));
}

TEST_CASE("a monitor that throws on one rank stops all, and the solver goes on serving", "[ranks]") {
  const VectorXd b = problems::random_vector(49);
  on_all_ranks([&](const auto& comm) {
    septum::KrylovOptions watched;
    if (comm.rank() == 0) watched.monitor = [](int, double) { throw std::runtime_error("enough"); };
    for (const Method& method : all_methods()) {
      INFO(method);
      with_method(method, {squares(1)}, comm, [&](const auto& A, const auto& build) {
        auto solver = build(A);
        VectorXd x = VectorXd::Zero(A.owned_size());
        CHECK_THROWS_WITH(solver.solve(VectorXd(b(A.owned_indices())), x, watched), "enough");
        CHECK(solve_with(A, solver, b).report.converged);
      });
    }
  });
}

TEST_CASE("ranks that cut the same elements differently are refused", "[ranks]") {
  on_all_ranks([](const auto& comm) {
    std::vector<GlobalIndex> nodes(240);
    for (int k = 0; k < 240; ++k) nodes[k] = (k + 1) / 2;
    const auto rows_made = [&](int subdomains) {
      const auto spring = [](GlobalIndex, MatrixXd& k) { k = 2 * MatrixXd::Identity(2, 2); };
      GlobalIndex rows = 0;
      for (const auto& part :
           septum::decompose_elements({nodes, 2}, spring, {.subdomains = subdomains}, comm))
        rows += part.matrix.rows();
      return septum::detail::global_count(comm, rows);
    };
    CHECK(rows_made(1) == 121);
    if (comm.size() == 1) return;
    CHECK_THROWS_WITH(rows_made(3 + comm.rank()), Contains("different values of subdomains"));
    nodes.back() += comm.rank();
    CHECK_THROWS_WITH(rows_made(3), Contains("different elements"));
  });
}

TEST_CASE("rows that are dealt out keep their numbers in a message, and a rank may pass none", "[ranks]") {
  on_all_ranks([](const auto& comm) {
    Sparse whole = problems::assemble(squares(1));
    CHECK(septum::AssembledOperator(comm.rank() == 0 ? whole : Sparse(), {}, comm).global_size() == 49);
    whole.coeffRef(47, 48) = NAN;
    CHECK_THROWS_WITH(septum::AssembledOperator(own_rows(whole, comm), {}, comm), Contains("entry (47, 48)"));
  });
}

TEST_CASE("a preconditioner that does not say whether it is symmetric is tried") {
  struct GaussSeidel {
    MatrixXd a;
    bool both_ways;

    void apply(std::span<const double> r, std::span<double> z) const {
      std::ranges::fill(z, 0);
      const auto relax = [&](int i) { z[i] += (r[i] - a.col(i).dot(septum::detail::as_eigen(z))) / a(i, i); };
      for (int i = 0; i < 49; ++i) relax(i);
      for (int i = 48; both_ways && i >= 0; --i) relax(i);
    }
  };
  const bool both_ways = GENERATE(true, false);
  const Sparse a = problems::assemble(squares(1));
  const septum::AssembledOperator A(a);
  septum::Solver solver(A, GaussSeidel{a, both_ways});
  CHECK(solver.krylov_method() == (both_ways ? septum::KrylovMethod::cg : septum::KrylovMethod::gmres));
  CHECK(solve_with(A, solver, problems::random_vector(49)).report.converged);
}

TEST_CASE("a NaN in one call of iterate leaves no trace") {
  struct Fickle {
    const bool* fails;
    MatrixXd inverse = {};

    bool factorize(septum::CsrView<double> a) {
      const auto inverted =
          septum::detail::Dense<double>::inverse(septum::detail::as_eigen(septum::detail::to_csr(a)));
      inverse = inverted.value_or(MatrixXd());
      return inverted.has_value();
    }

    void solve(std::span<double> x) const {
      septum::detail::as_eigen(x) = inverse.lazyProduct(septum::detail::as_eigen(x)).eval();
      if (*fails) x[0] = NAN;
    }
  };
  using enum septum::InterfaceIteration;
  const septum::OptimizedSchwarzOptions options{.iteration = GENERATE(gmres, sequential, parallel)};
  const septum::SubassembledOperator A(squares(1));
  const VectorXd b = problems::random_vector(49);
  const auto run = [&](bool with_fault) {
    bool fails = false;
    septum::OptimizedSchwarz solver(A, options, Fickle{&fails});
    VectorXd x(49);
    solver.iterate(b, x, 2);
    if (with_fault) {
      const VectorXd before = x;
      fails = true;
      CHECK(solver.iterate(b, x, 2).status == septum::Status::not_finite);
      CHECK(x == before);
      fails = false;
    }
    solver.iterate(b, x, 2);
    return x;
  };
  CHECK(run(true) == run(false));
}

TEST_CASE("a zero right-hand side gives zero", "[ranks]") {
  const System system{squares(GENERATE(0.0, 1.0))};
  for (const Method& method : all_methods()) {
    INFO(method);
    const Outcome outcome = solve(method, system, VectorXd::Zero(49));
    CHECK(outcome.report.converged);
    CHECK(outcome.x.isZero(0));
  }
}

// NOLINTBEGIN(bugprone-use-after-move,clang-analyzer-cplusplus.Move)
TEST_CASE("an object that has been moved from says so") {
  const VectorXd b = VectorXd::Ones(49);
  VectorXd x = VectorXd::Zero(49);
  const auto moved = Contains("moved from");
  for (const Method& method : all_methods()) {
    INFO(method);
    with_method(method, {squares(1)}, septum::Serial(), [&](auto A, const auto& build) {
      auto first = build(A);
      auto second = std::move(first);
      CHECK(second.solve(b, x).converged);
      CHECK_THROWS_WITH(first.solve(b, x), moved);
      CHECK_THROWS_WITH(first.summary(), moved);

      const auto other = std::move(A);
      CHECK(other.owned_size() == 49);
      CHECK_THROWS_WITH(A.apply(b, x), moved);
      CHECK_THROWS_WITH(A.set_kernel(b), moved);
      CHECK_THROWS_WITH(build(A), moved);
      CHECK_THROWS_WITH(second.refresh(A), moved);
    });
  }
  const septum::SubassembledOperator A(squares(1));
  const auto check_preconditioner = [&](auto M) {
    septum::Solver solver(A, std::move(M));
    CHECK(solver.solve(b, x).converged);
    CHECK_THROWS_WITH(M.summary(), moved);
    CHECK_THROWS_WITH(septum::cg(A, b, x, M), moved);
  };
  check_preconditioner(septum::Bddc(A));
  check_preconditioner(septum::Schwarz(A));
}
// NOLINTEND(bugprone-use-after-move,clang-analyzer-cplusplus.Move)

TEST_CASE("every solver takes several right-hand sides", "[ranks]") {
  const MatrixXd b = problems::random_vector(Eigen::Index{49} * 3).reshaped(49, 3);
  const Sparse a = problems::assemble(squares(1));
  on_all_ranks([&](const auto& comm) {
    for (const Method& method : all_methods()) {
      INFO(method);
      with_method(method, {squares(1)}, comm, [&](const auto& A, const auto& build) {
        MatrixXd x = MatrixXd::Zero(A.owned_size(), 3);
        const auto reports = build(A).solve_columns(b(A.owned_indices(), Eigen::all), x, {.rtol = 1e-11});
        for (int c = 0; c < 3; ++c) {
          CHECK(reports[c].converged);
          CHECK((x.col(c) - problems::lu_solution(a, b.col(c))(A.owned_indices())).norm() < 1e-7);
        }
      });
    }
  });
}

TEST_CASE("optimized Schwarz starts from earlier solutions if it is asked to") {
  const septum::SubassembledOperator A(squares(1));
  septum::OptimizedSchwarz solver(A, {.reuse = {.solutions = 2}});
  const VectorXd b = problems::random_vector(49);
  CHECK(solve_with(A, solver, b, 1e-10).report.iterations > 0);
  const Outcome again = solve_with(A, solver, 3 * b);
  check_report(again, problems::assemble(squares(1)), 3 * b);
  CHECK(again.report.converged);
  CHECK(again.report.iterations == 0);
  CHECK_THROWS_WITH(septum::OptimizedSchwarz(A, {.reuse = {.deflation = 2}}), Contains("does not deflate"));
}

TEST_CASE("a solver serves new tolerances and new values, but no new pattern", "[ranks]") {
  const VectorXd b = problems::random_vector(49);
  System thinned{squares(3)};
  thinned.parts[8].matrix.prune([](auto i, auto j, double) { return i == j; });
  on_all_ranks([&](const auto& comm) {
    for (const Method& method : all_methods()) {
      INFO(method);
      with_method(method, {squares(1)}, comm, [&]<class Operator>(const Operator& A, const auto& build) {
        const auto operator_of = [&](const System& system) {
          Operator result = A;
          with_method(method, system, comm, [&]<class Other>(const Other& other, const auto& /*build*/) {
            if constexpr (std::same_as<Other, Operator>) result = other;
          });
          return result;
        };
        auto solver = build(A);
        CHECK(solve_with(A, solver, b, 1e-3).report.converged);
        CHECK(problems::relative_error(solve_with(A, solver, b, 1e-12).x,
                                       problems::lu_solution(problems::assemble(squares(1)), b)) < 1e-10);
        const Operator next = operator_of({squares(3)});
        solver.refresh(next);
        CHECK_THROWS_WITH(solver.refresh(operator_of(thinned)), Contains("same pattern"));
        const Outcome refreshed = solve_with(next, solver, b);
        const Outcome fresh = solve_with(next, build(next), b);
        CHECK(refreshed.report.iterations == fresh.report.iterations);
        CHECK(problems::relative_error(refreshed.x, fresh.x) < 1e-12);
      });
    }
  });
}

TEST_CASE("a preconditioner serves an operator that has changed since, interiors included") {
  const septum::SubassembledOperator old(squares(1));
  const septum::SubassembledOperator A(squares(30));
  const VectorXd b = problems::random_vector(49);
  const auto check = [&](const auto& M) {
    VectorXd x = VectorXd::Zero(49);
    CHECK(septum::cg(A, b, x, M).converged);
    CHECK(problems::relative_error(x, problems::lu_solution(problems::assemble(squares(30)), b)) < 1e-6);
  };
  check(septum::Bddc(old));
  check(septum::Schwarz(old));
}

TEST_CASE("16-bit arrays with shuffled and repeated columns, and global indices above 2^31 with gaps") {
  // Each of two subdomains is [2 -1; -1 2], and they share an unknown.
  const std::array<std::int16_t, 3> offsets{0, 3, 5};
  const std::array<std::int16_t, 5> columns{1, 0, 0, 1, 0};
  const std::array values{-1.0, 1.5, 0.5, 2.0, -1.0};
  const septum::CsrView K{2, 2, offsets.data(), columns.data(), values.data()};
  constexpr GlobalIndex far = std::numeric_limits<GlobalIndex>::max();
  using Part = septum::Subdomain<std::remove_const_t<decltype(K)>>;
  const septum::SubassembledOperator A(std::vector<Part>{{K, {5, 1LL << 32}}, {K, {1LL << 32, far}}});
  const auto check = [](auto solver) {
    VectorXd x = VectorXd::Zero(3);
    CHECK(solver.solve(VectorXd{{0.0, 4.0, 4.0}}, x).converged);
    CHECK(problems::relative_error(x, VectorXd{{1.0, 2.0, 3.0}}) < 1e-7);
  };
  check(septum::Solver(A));
  check(septum::FetiDp(A));
  check(septum::OptimizedSchwarz(A));
  check(septum::Solver(A, septum::Schwarz(A)));
}

TEST_CASE("one part, many small ones, and more parts than rows", "[ranks]") {
  const System system{Grid{.cells = {26, 10, 0}, .reaction = 1}.subdomains()};
  const int parts = GENERATE(1, 64, 1000);
  const Method method{Family::assembled_schwarz, "schwarz.subdomains=" + std::to_string(parts)};
  check_solved_or_refused(method, system, problems::random_vector(297));
  with_method(method, system, septum::Serial(), [&](const auto& A, const auto& build) {
    CHECK(build(A).summary().subdomains == std::min(parts, 297));
  });
}

TEST_CASE("one thread and two give the same bits with every method") {
  const Parts parts = Grid{.cells = {12, 12, 0}, .part = problems::boxes(3)}.subdomains();
  const VectorXd b = problems::consistent_rhs(problems::assemble(parts));
  const septum::SubassembledOperator one(parts, {.threads = 1});
  const septum::SubassembledOperator two(parts, {.threads = 2});
  const auto check = [&](const auto& build) {
    CHECK(solve_with(one, build(one), b).x == solve_with(two, build(two), b).x);
  };
  check([](const auto& A) { return septum::Solver(A); });
  check([](const auto& A) { return septum::FetiDp(A); });
  check([](const auto& A) { return septum::OptimizedSchwarz(A); });
  check([](const auto& A) { return septum::Solver(A, septum::Schwarz(A)); });
}

/// Threads inside threads slow a set-up tenfold. This solver notes how many OpenBLAS would start.
struct BlasWatcher {
  int (*blas_threads)();
  int* most;
  std::vector<double> diagonal = {};

  bool factorize(septum::CsrView<double> a) {
    *most = std::max(*most, blas_threads());
    diagonal.assign(a.rows, 4);
    return true;
  }
  void solve(std::span<double> x) const { std::ranges::transform(x, diagonal, x.begin(), std::divides()); }
  static bool is_exact() { return false; }
};

TEST_CASE("OpenBLAS has one thread during a set-up, and its own number afterwards") {
  const auto blas_threads = reinterpret_cast<int (*)()>(dlsym(RTLD_DEFAULT, "openblas_get_num_threads"));
  if (!SEPTUM_HAS_SUITESPARSE || blas_threads == nullptr) {
    WARN("skipped: OpenBLAS is not in use");
    return;
  }
  const int before = blas_threads();
  int most = 0;
  const septum::SubassembledOperator A(squares(1), {.threads = 1});
  const septum::Bddc bddc(A, {}, BlasWatcher{blas_threads, &most});
  const septum::Schwarz schwarz(A, {}, BlasWatcher{blas_threads, &most});
  CHECK(most == 1);
  CHECK(blas_threads() == before);
}

#if SEPTUM_WITH_MPI
TEST_CASE("septum's messages do not meet the program's own", "[ranks]") {
  if (!support::started_by_launcher()) return;
  int rank = 0;
  int received = -1;
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Irecv(&received, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &request);
  check_all_solve({squares()});
  MPI_Send(&rank, 1, MPI_INT, rank, 0, MPI_COMM_WORLD);
  MPI_Wait(&request, MPI_STATUS_IGNORE);
  CHECK(received == rank);
}
#endif

}  // namespace faults
