// A Schwarz method of your own, on septum's restrictions.
#include <Eigen/SparseCholesky>
#include <iostream>
#include <septum/septum.hpp>

/// Additive Schwarz with a partition of unity on both sides: M = sum of R_k^T D_k^(1/2) A_k^-1 D_k^(1/2) R_k.
class WeightedSchwarz {
 public:
  explicit WeightedSchwarz(const septum::AssembledOperator<double>& A)
      : R_(A, {.subdomains = 8, .overlap = 2}), factors_(R_.subdomains()) {
    for (int k = 0; k < R_.subdomains(); ++k) factors_[k].compute(R_.matrix(k));
  }

  void apply(std::span<const double> r, std::span<double> z) const {
    std::vector<Eigen::VectorXd> local = R_.distribute(r);
    for (int k = 0; k < R_.subdomains(); ++k) {
      const Eigen::VectorXd root = R_.partition_of_unity(k).cwiseSqrt();
      const Eigen::VectorXd solution = factors_[k].solve(root.cwiseProduct(local[k]));
      local[k] = root.cwiseProduct(solution);
    }
    std::ranges::copy(R_.assemble(local), z.begin());
  }

 private:
  septum::Restriction<double> R_;
  std::vector<Eigen::SimplicialLLT<Eigen::SparseMatrix<double>>> factors_;
};

int main() {
  // The five-point Laplacian on a square grid.
  constexpr int side = 60;
  constexpr int n = side * side;
  std::vector<Eigen::Triplet<double>> entries;
  for (int i = 0; i < n; ++i) {
    entries.emplace_back(i, i, 4);
    for (const int j : {i % side > 0 ? i - 1 : -1, i - side}) {
      if (j >= 0) entries.insert(entries.end(), {{i, j, -1}, {j, i, -1}});
    }
  }
  Eigen::SparseMatrix<double> matrix(n, n);
  matrix.setFromTriplets(entries.begin(), entries.end());
  const Eigen::VectorXd expected = Eigen::VectorXd::LinSpaced(n, 0, 1);
  const Eigen::VectorXd b = matrix * expected;

  const septum::AssembledOperator A(matrix);
  Eigen::VectorXd x = Eigen::VectorXd::Zero(n);
  const septum::Report report = septum::cg(A, b, x, WeightedSchwarz(A));

  Eigen::VectorXd y = Eigen::VectorXd::Zero(n);
  const septum::Report plain = septum::cg(A, b, y);
  std::cout << report.iterations << " iterations, and " << plain.iterations << " without a preconditioner\n";
  return report.converged && x.isApprox(expected, 1e-6) && 3 * report.iterations < plain.iterations ? 0 : 1;
}
