#include <catch2/catch.hpp>

#include <septum/septum.hpp>

#include "support/problems.hpp"

TEMPLATE_TEST_CASE("other scalar types", "", float, std::complex<double>) {
  using Scalar = TestType;
  using Vector = septum::Vector<Scalar>;
  constexpr bool is_complex = std::same_as<Scalar, std::complex<double>>;
  const problems::Cell cells = {9, 8, 0};
  const auto real_parts = problems::Grid{.cells = cells,
                                         .fields = 2,
                                         .reaction = GENERATE(0.0, 0.1),
                                         .part = problems::ragged(cells, 5, 0, 1)}
                              .subdomains();
  const problems::Sparse whole = problems::assemble(real_parts);
  const Eigen::VectorXd real_b = problems::consistent_rhs(whole);

  // U A U^H, for a diagonal unitary U, is truly Hermitian and has the solution U x.
  Vector u = Vector::Ones(real_b.size());
  for (int i = 0; i < u.size(); ++i) {
    if constexpr (is_complex) u[i] = std::polar(1.0, std::sin(i));
  }
  std::vector<septum::Subdomain<Eigen::SparseMatrix<Scalar>>> parts;
  for (const auto& [matrix, indices, coefficients] : real_parts) {
    parts.push_back({matrix.template cast<Scalar>(), indices});
    for (int j = 0; j < matrix.outerSize(); ++j) {
      for (typename Eigen::SparseMatrix<Scalar>::InnerIterator it(parts.back().matrix, j); it; ++it) {
        it.valueRef() *= u[indices[it.row()]] * Eigen::numext::conj(u[indices[j]]);
      }
    }
  }
  septum::SubassembledOperator A(parts, {.block_size = 2});
  CHECK(A.is_hermitian());
  if (problems::nullity(whole) == 1) A.set_kernel(u);

  const Vector b = u.cwiseProduct(real_b.cast<Scalar>());
  const Vector expected = u.cwiseProduct(problems::direct_solution(whole, real_b).cast<Scalar>());
  const double rtol = is_complex ? 1e-10 : 1e-5;
  const septum::BddcOptions options{
      .local_solver = GENERATE(septum::LocalSolver::automatic, septum::LocalSolver::eigen),
      .dense_limit = GENERATE(0, 1000)};
  Vector x = Vector::Zero(b.size());
  const septum::Report report = septum::Solver(A, {{.rtol = rtol}, options}).solve(b, x);
  CHECK(report.converged);
  CHECK(report.lambda_min > 0.99);
  CHECK(report.iterations < 25);
  CHECK((x - expected).norm() < 100 * rtol * expected.norm());
}
