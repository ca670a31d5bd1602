#include "support/problems.hpp"

#include <Eigen/Eigenvalues>
#include <algorithm>
#include <map>
#include <random>

namespace problems {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;
using septum::GlobalIndex;

MatrixXd kronecker(const MatrixXd& a, const MatrixXd& b) {
  MatrixXd result(a.rows() * b.rows(), a.cols() * b.cols());
  for (int i = 0; i < a.rows(); ++i) {
    for (int j = 0; j < a.cols(); ++j)
      result.block(i * b.rows(), j * b.cols(), b.rows(), b.cols()) = a(i, j) * b;
  }
  return result;
}

/// The stiffness along `axis` of a unit cell, or its mass for an axis of -1. Bit d of a corner is its axis d.
MatrixXd cell_matrix(int dimension, int axis) {
  MatrixXd result = MatrixXd::Ones(1, 1);
  for (int d = 0; d < dimension; ++d) {
    result =
        kronecker(d == axis ? MatrixXd{{1, -1}, {-1, 1}} : MatrixXd(MatrixXd{{2, 1}, {1, 2}} / 6), result);
  }
  return result;
}

MatrixXd element_matrix(const Grid& grid, int dimension, double rho) {
  const MatrixXd mass = cell_matrix(dimension, -1);
  MatrixXd k = grid.reaction * kronecker(mass, MatrixXd::Identity(grid.fields, grid.fields));
  for (int axis = 0; axis < dimension; ++axis) {
    VectorXd conductivity = VectorXd::Constant(grid.fields, rho / (1 + axis));
    conductivity[0] = rho;
    k += kronecker(cell_matrix(dimension, axis), conductivity.asDiagonal());
  }
  if (grid.fields == 2) k += kronecker(mass, MatrixXd{{3, -3}, {-3, 3}});
  return k;
}

Cell corner_of(Cell cell, int corner) {
  return {cell[0] + corner % 2, cell[1] + corner / 2 % 2, cell[2] + corner / 4};
}

/// The eigenvectors whose eigenvalues are not zero, and those eigenvalues.
std::pair<MatrixXd, VectorXd> range_of(const Sparse& a) {
  const Eigen::SelfAdjointEigenSolver<MatrixXd> solver{MatrixXd(a)};
  const auto rank = (solver.eigenvalues().array() > 1e-13 * solver.eigenvalues().maxCoeff()).count();
  return {solver.eigenvectors().rightCols(rank), solver.eigenvalues().tail(rank)};
}

}  // namespace

Parts Grid::subdomains() const {
  const int dimension = 3 - static_cast<int>(std::ranges::count(cells, 0));
  const int corners = 1 << dimension;
  std::map<int, std::vector<Cell>> members;
  std::map<Cell, GlobalIndex> node_number;
  for (int flat = 0; flat < cells[0] * std::max(cells[1], 1) * std::max(cells[2], 1); ++flat) {
    const Cell cell = {flat % cells[0], flat / cells[0] % std::max(cells[1], 1),
                       flat / cells[0] / std::max(cells[1], 1)};
    if (part(cell) < 0) continue;
    members[part(cell)].push_back(cell);
    for (int c = 0; c < corners; ++c) node_number.try_emplace(corner_of(cell, c), node_number.size());
  }
  Parts parts;
  for (const auto& [number, own] : members) {
    auto& subdomain = parts.emplace_back();
    std::map<GlobalIndex, int> row_of;
    std::vector<Eigen::Triplet<double>> entries;
    for (const Cell& cell : own) {
      std::vector<int> rows;
      for (int i = 0; i < corners * fields; ++i) {
        const GlobalIndex index = node_number[corner_of(cell, i / fields)] * fields + i % fields;
        if (row_of.try_emplace(index, row_of.size()).second) subdomain.indices.push_back(index);
        rows.push_back(row_of[index]);
      }
      const MatrixXd k = element_matrix(*this, dimension, rho(cell));
      for (int i = 0; i < k.size(); ++i) entries.emplace_back(rows[i % k.rows()], rows[i / k.rows()], k(i));
    }
    subdomain.matrix.resize(std::ssize(row_of), std::ssize(row_of));
    subdomain.matrix.setFromTriplets(entries.begin(), entries.end());
    subdomain.coefficients = {rho(own.front())};
  }
  return parts;
}

std::function<int(Cell)> boxes(int side) {
  return [side](Cell c) { return c[0] / side + 100 * (c[1] / side + 100 * (c[2] / side)); };
}

std::function<int(Cell)> ragged(Cell cells, int parts, double scatter, unsigned seed) {
  const MatrixXd centres = (random_vector(3L * parts, seed).reshaped(3, parts).array() + 1) / 2;
  return [=](Cell c) {
    std::mt19937 random(seed + 7919U * (c[0] + 100 * (c[1] + 100 * c[2])));
    if (std::uniform_real_distribution<>()(random) < scatter) return static_cast<int>(random() % parts);
    VectorXd distance = VectorXd::Zero(parts);
    for (int d = 0; d < 3; ++d)
      distance.array() += (centres.row(d).array() * cells[d] - c[d]).square().transpose();
    int nearest = 0;
    distance.minCoeff(&nearest);
    return nearest;
  };
}

void clamp(Parts& parts, const std::function<bool(GlobalIndex)>& chosen, double diagonal) {
  for (auto& [matrix, indices, coefficients] : parts) {
    for (int j = 0; j < matrix.outerSize(); ++j) {
      for (Sparse::InnerIterator it(matrix, j); it; ++it) {
        if (chosen(indices[it.row()]) || chosen(indices[j])) it.valueRef() = it.row() == j ? diagonal : 0;
      }
    }
  }
}

Sparse assemble(const Parts& parts) {
  std::vector<Eigen::Triplet<double, GlobalIndex>> entries;
  GlobalIndex size = 0;
  for (const auto& [matrix, indices, coefficients] : parts) {
    for (int j = 0; j < matrix.outerSize(); ++j) {
      size = std::max(size, indices[j] + 1);
      for (Sparse::InnerIterator it(matrix, j); it; ++it)
        entries.emplace_back(indices[it.row()], indices[j], it.value());
    }
  }
  Sparse a(size, size);
  a.setFromTriplets(entries.begin(), entries.end());
  return a;
}

Sparse finite_differences(Cell points, double wind) {
  const int n = points[0] * std::max(points[1], 1) * std::max(points[2], 1);
  std::vector<Eigen::Triplet<double>> entries;
  for (int axis = 0, stride = 1; axis < 3 && points[axis] > 0; stride *= points[axis++]) {
    const double upwind = axis == 0 ? wind : 0;
    for (int i = 0; i < n; ++i) {
      const int at = i / stride % points[axis];
      entries.emplace_back(i, i, 2 + upwind);
      if (at > 0) entries.emplace_back(i, i - stride, -1 - upwind);
      if (at + 1 < points[axis]) entries.emplace_back(i, i + stride, -1);
    }
  }
  Sparse a(n, n);
  a.setFromTriplets(entries.begin(), entries.end());
  return a;
}

VectorXd lu_solution(const Sparse& a, const VectorXd& b) { return MatrixXd(a).partialPivLu().solve(b); }

VectorXd random_vector(Eigen::Index size, unsigned seed) {
  std::mt19937 random(seed);
  VectorXd v(size);
  for (double& entry : v) entry = std::uniform_real_distribution<>(-1, 1)(random);
  return v;
}

VectorXd consistent_rhs(const Sparse& a, unsigned seed) { return a * random_vector(a.cols(), seed); }

VectorXd direct_solution(const Sparse& a, const VectorXd& b) {
  const auto [vectors, values] = range_of(a);
  return vectors * VectorXd(vectors.transpose() * b).cwiseQuotient(values);
}

int nullity(const Sparse& a) { return static_cast<int>(a.rows() - range_of(a).second.size()); }

VectorXd preconditioned_spectrum(const Sparse& a, const MatrixXd& m) {
  const auto [vectors, values] = range_of(a);
  const MatrixXd root = vectors * values.cwiseSqrt().asDiagonal();
  return Eigen::SelfAdjointEigenSolver<MatrixXd>(MatrixXd(root.transpose() * m * root),
                                                 Eigen::EigenvaluesOnly)
      .eigenvalues();
}

}  // namespace problems
