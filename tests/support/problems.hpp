#pragma once

// Model problems and reference solutions, made with Eigen alone.

#include <Eigen/SparseCore>
#include <array>
#include <functional>
#include <vector>

#include <septum/decomposition/subdomain.hpp>

namespace problems {

using Sparse = Eigen::SparseMatrix<double>;
using Parts = std::vector<septum::Subdomain<Sparse>>;
using Cell = std::array<int, 3>;

/// Multilinear finite elements for -div(rho grad u) + reaction u on a grid of unit cells. With two fields it
/// is a bidomain system: each diffuses, the second anisotropically, and a mass term ties them together.
struct Grid {
  /// Cells along each axis; 0 leaves the axis out.
  Cell cells = {4, 4, 4};
  int fields = 1;
  double reaction = 0;
  /// The subdomain of a cell; a negative one leaves a hole.
  std::function<int(Cell)> part = [](Cell) { return 0; };
  std::function<double(Cell)> rho = [](Cell) { return 1.0; };

  /// Adds wind . grad u, tested as it stands.
  std::array<double, 3> wind = {0, 0, 0};
  /// Linear elasticity in place of diffusion, with one field for each axis, Young's modulus rho and Poisson's
  /// ratio 0.3.
  bool elastic = false;

  /// Nodes are numbered without gaps.
  [[nodiscard]] Parts subdomains() const;

  /// Where each node is.
  [[nodiscard]] std::vector<Cell> nodes() const;

  /// Three translations and three rotations, for three fields in three dimensions.
  [[nodiscard]] Eigen::MatrixXd rigid_body_modes() const;
};

/// Subdomains that are boxes of `side` cells along each axis.
std::function<int(Cell)> boxes(int side);

/// Each cell goes to the nearest of `parts` random centres or, with probability `scatter`, to any part.
std::function<int(Cell)> ragged(Cell cells, int parts, double scatter, unsigned seed);

/// septum's own partition of a three-dimensional grid: METIS's, where that is installed.
std::function<int(Cell)> partitioned(Cell cells, int parts);

/// For each cell a power of `contrast` that is drawn evenly from 0 to 1; or, if `two_valued`, is 0 or 1.
std::function<double(Cell)> random_coefficient(double contrast, unsigned seed, bool two_valued = false);

/// Replaces the rows and columns of the chosen unknowns by `diagonal` times those of the identity.
void clamp(Parts& parts, const std::function<bool(septum::GlobalIndex)>& chosen, double diagonal = 1);

Sparse assemble(const Parts& parts);

/// Finite differences for -div grad u + wind du/dx, upwind, on a grid of points, with zeros all round it.
Sparse finite_differences(Cell points, double wind = 0);

/// The solution of a regular system, by Eigen's dense LU factorization.
Eigen::VectorXd lu_solution(const Sparse& a, const Eigen::VectorXd& b);

/// The same for a large matrix, with one step of refinement.
Eigen::VectorXd sparse_lu_solution(const Sparse& a, const Eigen::VectorXd& b);

Eigen::MatrixXd inverse(const Eigen::MatrixXd& a);

Eigen::VectorXd random_vector(Eigen::Index size, unsigned seed = 1);

/// A random vector in the range of `a`.
Eigen::VectorXd consistent_rhs(const Sparse& a, unsigned seed = 1);

/// The least-squares solution of least norm, by a dense factorization.
Eigen::VectorXd direct_solution(const Sparse& a, const Eigen::VectorXd& b);

int nullity(const Sparse& a);

/// The eigenvalues of M A on the range of A, ascending.
Eigen::VectorXd preconditioned_spectrum(const Sparse& a, const Eigen::MatrixXd& m);

inline double relative_error(const Eigen::VectorXd& x, const Eigen::VectorXd& expected) {
  return (x - expected).norm() / expected.norm();
}

/// The matrix of an operator or a preconditioner.
template <class Operator>
Eigen::MatrixXd matrix_of(const Operator& op) {
  const int n = op.owned_size();
  Eigen::MatrixXd result(n, n);
  for (int j = 0; j < n; ++j) op.apply(Eigen::VectorXd(Eigen::VectorXd::Unit(n, j)), result.col(j));
  return result;
}

}  // namespace problems
