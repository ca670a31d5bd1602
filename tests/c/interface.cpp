// What only a C program can get wrong, or ask for. The Python tests cover the methods through the same
// functions.
#include <catch2/catch.hpp>
#include <complex>
#include <cstdint>
#include <cstring>
#include <memory>
#include <stdexcept>
#include <thread>
#include <vector>

#include <septum/septum.h>

#include "support/problems.hpp"

namespace {

using Catch::Contains;
using Complex = std::complex<double>;
using Matrix = std::unique_ptr<septum_matrix, decltype(&septum_matrix_destroy)>;
using Solver = std::unique_ptr<septum_solver, decltype(&septum_solver_destroy)>;

/// Indices in any format.
struct Indices {
  Indices(const auto& from_zero, int format) : is_wide((format & SEPTUM_INDEX64) != 0) {
    for (const auto i : from_zero) wide.push_back(i + ((format & SEPTUM_ONE_BASED) != 0 ? 1 : 0));
    narrow.assign(wide.begin(), wide.end());
  }
  [[nodiscard]] const void* data() const {
    return is_wide ? static_cast<const void*>(wide.data()) : narrow.data();
  }

  bool is_wide;
  std::vector<std::int64_t> wide;
  std::vector<std::int32_t> narrow;
};

/// `a` in any format; a complex one is i times `a`.
struct Stored {
  Stored(const problems::Sparse& a, int flags)
      : format(flags),
        lines((flags & SEPTUM_BY_COLUMNS) != 0 ? a : problems::Sparse(a.transpose())),
        offsets(std::span(lines.outerIndexPtr(), lines.cols() + 1), flags),
        indices(std::span(lines.innerIndexPtr(), lines.nonZeros()), flags) {
    for (const double value : std::span(lines.valuePtr(), lines.nonZeros())) {
      if ((flags & SEPTUM_COMPLEX) != 0) values.push_back(0);
      values.push_back(value);
    }
  }
  [[nodiscard]] septum_csr csr() const {
    return {lines.rows(), lines.cols(), offsets.data(), indices.data(), values.data(), format};
  }

  int format;
  problems::Sparse lines;
  Indices offsets;
  Indices indices;
  std::vector<double> values;
};

Matrix matrix_of(const septum_csr& csr) {
  septum_matrix* a = nullptr;
  REQUIRE(septum_matrix_from_csr(&csr, nullptr, SEPTUM_SERIAL, &a) == SEPTUM_SUCCESS);
  return {a, septum_matrix_destroy};
}

Solver solver_of(const Matrix& a, const char* options = "krylov.rtol=1e-11") {
  septum_solver* solver = nullptr;
  REQUIRE(septum_solver_create(a.get(), options, &solver) == SEPTUM_SUCCESS);
  return {solver, septum_solver_destroy};
}

/// The solution for a real b, with the factor i taken out of a complex one.
Eigen::VectorXd solution(const Matrix& a, int format, const Eigen::VectorXd& b) {
  const Eigen::VectorXcd ib = b * Complex(0, 1);
  Eigen::VectorXcd z = Eigen::VectorXcd::Zero(b.size());
  Eigen::VectorXd x = Eigen::VectorXd::Zero(b.size());
  const bool is_complex = (format & SEPTUM_COMPLEX) != 0;
  const int code =
      is_complex
          ? septum_solve(solver_of(a).get(), format, b.size(), 1, ib.data(), z.data(), nullptr, nullptr)
          : septum_solve(solver_of(a).get(), format, b.size(), 1, b.data(), x.data(), nullptr, nullptr);
  REQUIRE(code == SEPTUM_SUCCESS);
  return is_complex ? Eigen::VectorXd(z.real()) : x;
}

void check_refused(int code, const std::string& words) {
  CHECK(code == SEPTUM_INVALID_INPUT);
  CHECK_THAT(septum_error_message(), Contains(words));
}

constexpr int all_formats = 16;

}  // namespace

TEST_CASE("Each format of compressed rows gives the solution of an LU factorization") {
  const int format = GENERATE(range(0, all_formats));
  const problems::Sparse a = problems::finite_differences({5, 4, 3}, 2);
  const Eigen::VectorXd b = problems::random_vector(a.rows());
  const Matrix matrix = matrix_of(Stored(a, format).csr());
  CHECK(problems::relative_error(solution(matrix, format, b), problems::lu_solution(a, b)) < 1e-9);
  std::vector<std::int64_t> owned(a.rows());
  REQUIRE(septum_matrix_owned_indices(matrix.get(), a.rows(), owned.data()) == SEPTUM_SUCCESS);
  CHECK(owned.front() == ((format & SEPTUM_ONE_BASED) != 0 ? 1 : 0));
}

TEST_CASE("Each format of subdomains gives the solution of an LU factorization") {
  const int format = GENERATE(range(0, all_formats));
  const auto parts =
      problems::Grid{.reaction = 1, .part = problems::boxes(2), .wind = {1, 0, 0}}.subdomains();
  std::vector<Stored> stored;
  std::vector<Indices> maps;
  std::vector<septum_subdomain> subdomains;
  for (const auto& part : parts) {
    stored.emplace_back(part.matrix, format);
    maps.emplace_back(part.indices, format);
  }
  for (std::size_t k = 0; k < parts.size(); ++k) subdomains.push_back({stored[k].csr(), maps[k].data()});
  septum_matrix* made = nullptr;
  REQUIRE(septum_matrix_from_subdomains(std::ssize(parts), subdomains.data(), "", SEPTUM_SERIAL, &made) == 0);
  const problems::Sparse a = problems::assemble(parts);
  const Eigen::VectorXd b = problems::random_vector(a.rows());
  CHECK(problems::relative_error(solution({made, septum_matrix_destroy}, format, b),
                                 problems::lu_solution(a, b)) < 1e-9);
}

TEST_CASE("Each format of elements gives the solution of an LU factorization") {
  const int format = GENERATE(range(0, all_formats));
  const bool is_mixed = GENERATE(false, true);
  constexpr int count = 30;
  const Eigen::Matrix2d k{{3, -1}, {-2, 4}};
  const Eigen::Matrix2d laid_out = (format & SEPTUM_BY_COLUMNS) != 0 ? k : k.transpose();
  Eigen::MatrixXd a = Eigen::MatrixXd::Zero(count + 1, count + 1);
  std::vector<int> nodes;
  std::vector<int> starts = {0};
  std::vector<double> values;
  for (int e = 0; e < count; ++e) {
    a.block<2, 2>(e, e) += k;
    nodes.insert(nodes.end(), {e, e + 1});
    starts.push_back(2 * e + 2);
    for (const double value : laid_out.reshaped()) {
      if ((format & SEPTUM_COMPLEX) != 0) values.push_back(0);
      values.push_back(value);
    }
  }
  const Indices connectivity(nodes, format);
  const Indices offsets(starts, format);
  const Indices fixed(std::vector{count}, format);
  const septum_elements elements = {count,
                                    is_mixed ? 0 : 2,
                                    connectivity.data(),
                                    values.data(),
                                    format,
                                    is_mixed ? offsets.data() : nullptr,
                                    1,
                                    fixed.data()};
  septum_matrix* made = nullptr;
  REQUIRE(septum_matrix_from_elements(&elements, "subdomains=3", SEPTUM_SERIAL, &made) == SEPTUM_SUCCESS);
  const Eigen::VectorXd b = problems::random_vector(count + 1);
  const Eigen::VectorXd x = solution({made, septum_matrix_destroy}, format, b);
  CHECK(x[count] == 0);
  const problems::Sparse free = a.topLeftCorner(count, count).sparseView();
  CHECK(problems::relative_error(x.head(count), problems::lu_solution(free, b.head(count))) < 1e-9);
}

TEST_CASE("Several right-hand sides may lie by rows or by columns") {
  const problems::Sparse a = problems::finite_differences({6, 5, 1});
  const Solver solver = solver_of(matrix_of(Stored(a, 0).csr()));
  const Eigen::MatrixXd exact = problems::random_vector(3 * a.rows()).reshaped(a.rows(), 3);
  const bool by_columns = GENERATE(false, true);
  const auto laid_out = [&](const Eigen::MatrixXd& m) {
    return by_columns ? m : Eigen::MatrixXd(m.transpose());
  };
  const Eigen::MatrixXd b = laid_out(a * exact);
  Eigen::MatrixXd x = 0 * b;
  std::vector<septum_report> reports(3);
  REQUIRE(septum_solve(solver.get(), by_columns ? SEPTUM_BY_COLUMNS : 0, a.rows(), 3, b.data(), x.data(),
                       nullptr, reports.data()) == SEPTUM_SUCCESS);
  CHECK((x - laid_out(exact)).norm() < 1e-9);
  CHECK(std::string(reports[2].status) == "converged");
  CHECK_THAT(reports[2].explanation, Contains("tolerance"));
}

TEST_CASE("A monitor can stop a solve, no exception crosses the interface, and the solver lives on") {
  const problems::Sparse a = problems::finite_differences({30, 30, 1});
  const Solver solver = solver_of(matrix_of(Stored(a, 0).csr()), "schwarz.subdomains=9");
  const Eigen::VectorXd b = problems::random_vector(a.rows());
  Eigen::VectorXd x = 0 * b;
  const auto solve = [&](const char* options = nullptr) {
    return septum_solve(solver.get(), 0, a.rows(), 1, b.data(), x.data(), options, nullptr);
  };
  int calls = 0;
  septum_solver_set_monitor(
      solver.get(), [](void* count, int, double) { return ++*static_cast<int*>(count) == 2 ? 1 : 0; },
      &calls);
  CHECK(solve() == SEPTUM_INTERRUPTED);
  CHECK(calls == 2);
  septum_solver_set_monitor(
      solver.get(), [](void*, int, double) -> int { throw std::logic_error("mine"); }, nullptr);
  CHECK(solve() == SEPTUM_FAILURE);
  CHECK(std::string(septum_error_message()) == "mine");
  septum_solver_set_monitor(solver.get(), nullptr, nullptr);
  CHECK(solve("krylov.max_iterations=1") == SEPTUM_NOT_CONVERGED);
  CHECK_THAT(septum_error_message(), Contains("iteration limit"));
  CHECK(solve() == SEPTUM_SUCCESS);
  CHECK(problems::relative_error(a * x, b) < 1e-8);
}

TEST_CASE("Wrong arrays are refused, with the cause") {
  const Stored stored(problems::finite_differences({4, 3, 1}), 0);
  const auto make = [&](const auto& change, const char* options = nullptr,
                        std::int64_t comm = SEPTUM_SERIAL) {
    septum_csr csr = stored.csr();
    change(csr);
    auto* a = reinterpret_cast<septum_matrix*>(&csr);
    const int code = septum_matrix_from_csr(&csr, options, comm, &a);
    CHECK(a == nullptr);
    return code;
  };
  check_refused(make([](septum_csr& a) { a.offsets = nullptr; }), "NULL was given for the matrix's offsets");
  check_refused(make([](septum_csr& a) { a.indices = nullptr; }), "indices");
  check_refused(make([](septum_csr& a) { a.values = nullptr; }), "values");
  check_refused(make([](septum_csr& a) { a.rows = -1; }), "negative");
  check_refused(make([](septum_csr& a) { a.columns += 1; }), "square");
  check_refused(make([](septum_csr& a) { a.format = all_formats; }), "septum_format");
  check_refused(make([](septum_csr& a) { a.format = SEPTUM_ONE_BASED; }), "must start at 1");
  const Stored wide(problems::finite_differences({4, 3, 1}), SEPTUM_INDEX64);
  check_refused(make([&](septum_csr& a) { a.offsets = wide.offsets.data(); }), "SEPTUM_INDEX64");
  check_refused(make([](septum_csr&) {}, "blocksize=3"), "block_size");
  check_refused(make([](septum_csr&) {}, nullptr, 0), "MPI");
  septum_matrix* a = nullptr;
  check_refused(septum_matrix_from_csr(nullptr, nullptr, SEPTUM_SERIAL, &a), "NULL");
  check_refused(septum_matrix_from_subdomains(-1, nullptr, nullptr, SEPTUM_SERIAL, &a), "negative");
  check_refused(septum_matrix_from_subdomains(1, nullptr, nullptr, SEPTUM_SERIAL, &a), "NULL");
  septum_elements elements = {};
  elements.count = 1;
  check_refused(septum_matrix_from_elements(&elements, nullptr, SEPTUM_SERIAL, &a), "nodes_per_element");
}

TEST_CASE("Wrong calls are refused, with the cause") {
  const problems::Sparse a = problems::finite_differences({4, 3, 1});
  const Matrix matrix = matrix_of(Stored(a, 0).csr());
  const Solver solver = solver_of(matrix);
  Eigen::VectorXd b = problems::random_vector(24);
  Eigen::VectorXd x = 0 * b;
  check_refused(septum_solve(nullptr, 0, 12, 1, b.data(), x.data(), nullptr, nullptr), "handle");
  check_refused(septum_solve(solver.get(), 0, 11, 1, b.data(), x.data(), nullptr, nullptr), "11 entries");
  check_refused(septum_solve(solver.get(), 0, 12, 1, nullptr, x.data(), nullptr, nullptr),
                "NULL was given for b");
  check_refused(septum_solve(solver.get(), 0, 12, 2, b.data(), b.data(), nullptr, nullptr), "overlap");
  check_refused(septum_solve(solver.get(), SEPTUM_COMPLEX, 12, 1, b.data(), x.data(), nullptr, nullptr),
                "is real");
  check_refused(septum_solve(solver.get(), 0, 12, 1, b.data(), x.data(), "bddc.levels=3", nullptr),
                "bddc.levels");
  check_refused(septum_precondition(solver.get(), 0, 11, b.data(), x.data()), "11 entries");
  check_refused(septum_matrix_refresh_subdomains(matrix.get(), 0, nullptr), "not made from subdomains");
  check_refused(
      septum_solver_refresh(solver.get(), matrix_of(Stored(a, SEPTUM_COMPLEX).csr()).get(), nullptr),
      "complex");
  check_refused(septum_solver_create(matrix.get(), nullptr, nullptr), "NULL");
  check_refused(septum_solver_summary(solver.get(), nullptr), "NULL");
  check_refused(septum_solver_partition(solver.get(), 12, nullptr), "NULL");
  septum_matrix_destroy(nullptr);
  septum_solver_destroy(nullptr);

  std::thread([] { septum_solver_summary(nullptr, nullptr); }).join();
  CHECK_THAT(septum_error_message(), Contains("the result"));
}
