#include "support/problems.hpp"

#include <Eigen/Eigenvalues>
#include <Eigen/SparseLU>
#include <algorithm>
#include <map>
#include <random>
#include <septum/decomposition/decompose_elements.hpp>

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

/// The integral over a unit cell of test times trial function, each derived along its axis, or not for -1.
/// Bit d of a corner is its axis d.
MatrixXd cell_matrix(int dimension, int test_axis, int trial_axis) {
  const MatrixXd mixed = MatrixXd{{-1, -1}, {1, 1}} / 2;
  const std::array<MatrixXd, 4> factors = {MatrixXd{{2, 1}, {1, 2}} / 6, mixed, mixed.transpose(),
                                           MatrixXd{{1, -1}, {-1, 1}}};
  MatrixXd result = MatrixXd::Ones(1, 1);
  for (int d = 0; d < dimension; ++d)
    result = kronecker(factors[(d == test_axis ? 1 : 0) + (d == trial_axis ? 2 : 0)], result);
  return result;
}

/// How derivatives along a and b couple the fields, for rho = 1.
MatrixXd material(const Grid& grid, int a, int b) {
  MatrixXd coupling = MatrixXd::Zero(grid.fields, grid.fields);
  if (grid.elastic) {
    const double mu = 1 / 2.6;
    coupling(a, b) += 1.5 * mu;
    coupling(b, a) += mu;
    if (a == b) coupling.diagonal().array() += mu;
  } else if (a == b) {
    coupling.diagonal().setConstant(1.0 / (1 + a));
    coupling(0, 0) = 1;
  }
  return coupling;
}

/// The element matrix is rho times the first, plus the second.
std::pair<MatrixXd, MatrixXd> element_matrices(const Grid& grid, int dimension) {
  const MatrixXd mass = cell_matrix(dimension, -1, -1);
  const MatrixXd identity = MatrixXd::Identity(grid.fields, grid.fields);
  MatrixXd rest = grid.reaction * kronecker(mass, identity);
  MatrixXd stiffness = 0 * rest;
  for (int a = 0; a < dimension; ++a) {
    for (int b = 0; b < dimension; ++b)
      stiffness += kronecker(cell_matrix(dimension, a, b), material(grid, a, b));
    rest += grid.wind[a] * kronecker(cell_matrix(dimension, -1, a), identity);
  }
  if (grid.fields == 2 && !grid.elastic) rest += kronecker(mass, MatrixXd{{3, -3}, {-3, 3}});
  return {stiffness, rest};
}

std::vector<Cell> all_cells(Cell cells) {
  std::vector<Cell> all(static_cast<std::size_t>(cells[0]) * std::max(cells[1], 1) * std::max(cells[2], 1));
  for (int flat = 0; flat < std::ssize(all); ++flat) {
    all[flat] = {flat % cells[0], flat / cells[0] % std::max(cells[1], 1),
                 flat / cells[0] / std::max(cells[1], 1)};
  }
  return all;
}

int dimension_of(Cell cells) { return 3 - static_cast<int>(std::ranges::count(cells, 0)); }

Cell corner_of(Cell cell, int corner) {
  return {cell[0] + corner % 2, cell[1] + corner / 2 % 2, cell[2] + corner / 4};
}

std::map<Cell, GlobalIndex> number_nodes(const Grid& grid) {
  std::map<Cell, GlobalIndex> number;
  for (const Cell& cell : all_cells(grid.cells)) {
    for (int c = 0; grid.part(cell) >= 0 && c < 1 << dimension_of(grid.cells); ++c)
      number.try_emplace(corner_of(cell, c), number.size());
  }
  return number;
}

/// The eigenvectors whose eigenvalues are not zero, and those eigenvalues.
std::pair<MatrixXd, VectorXd> range_of(const Sparse& a) {
  const Eigen::SelfAdjointEigenSolver<MatrixXd> solver{MatrixXd(a)};
  const auto rank = (solver.eigenvalues().array() > 1e-13 * solver.eigenvalues().maxCoeff()).count();
  return {solver.eigenvectors().rightCols(rank), solver.eigenvalues().tail(rank)};
}

}  // namespace

Parts Grid::subdomains() const {
  const int corners = 1 << dimension_of(cells);
  const auto [stiffness, rest] = element_matrices(*this, dimension_of(cells));
  std::map<Cell, GlobalIndex> node_number = number_nodes(*this);
  std::map<int, std::vector<Cell>> members;
  for (const Cell& cell : all_cells(cells)) {
    if (part(cell) >= 0) members[part(cell)].push_back(cell);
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
      const MatrixXd k = rho(cell) * stiffness + rest;
      for (int i = 0; i < k.size(); ++i) entries.emplace_back(rows[i % k.rows()], rows[i / k.rows()], k(i));
    }
    subdomain.matrix.resize(std::ssize(row_of), std::ssize(row_of));
    subdomain.matrix.setFromTriplets(entries.begin(), entries.end());
    subdomain.coefficients = {rho(own.front())};
  }
  return parts;
}

std::vector<Cell> Grid::nodes() const {
  const auto numbers = number_nodes(*this);
  std::vector<Cell> places(numbers.size());
  for (const auto& [place, number] : numbers) places[number] = place;
  return places;
}

MatrixXd Grid::rigid_body_modes() const {
  const std::vector<Cell> places = nodes();
  MatrixXd modes = MatrixXd::Zero(3 * std::ssize(places), 6);
  for (Eigen::Index n = 0; n < std::ssize(places); ++n) {
    for (int a = 0; a < 3; ++a) {
      modes(3 * n + a, a) = 1;
      modes(3 * n + a, 3 + a) = -places[n][(a + 1) % 3];
      modes(3 * n + (a + 1) % 3, 3 + a) = places[n][a];
    }
  }
  return modes;
}

std::function<int(Cell)> partitioned(Cell cells, int parts) {
  std::map<Cell, GlobalIndex> number = number_nodes({.cells = cells});
  std::vector<GlobalIndex> corners;
  for (const Cell& cell : all_cells(cells)) {
    for (int c = 0; c < 8; ++c) corners.push_back(number[corner_of(cell, c)]);
  }
  return [cells, part = septum::partition_elements({corners, 8}, {.subdomains = parts})](Cell c) {
    return part[c[0] + cells[0] * (c[1] + cells[1] * c[2])];
  };
}

std::function<double(Cell)> random_coefficient(double contrast, unsigned seed, bool two_valued) {
  return [=](Cell c) {
    std::mt19937 random(seed + 7919U * (c[0] + 100 * (c[1] + 100 * c[2])));
    const double power = std::uniform_real_distribution<>()(random);
    return std::pow(contrast, two_valued ? (power < 0.2 ? 1.0 : 0.0) : power);
  };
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

VectorXd sparse_lu_solution(const Sparse& a, const VectorXd& b) {
  const Eigen::SparseLU<Eigen::SparseMatrix<double>> lu(a);
  const VectorXd x = lu.solve(b);
  return x + lu.solve(b - a * x);
}

MatrixXd inverse(const MatrixXd& a) { return a.inverse(); }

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
