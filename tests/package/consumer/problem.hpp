#pragma once

#include <Eigen/SparseCholesky>
#include <cstdint>
#include <iostream>
#include <string_view>
#include <vector>

// Two coupled fields on a square of 12 x 12 cells, in 3 x 3 subdomains. Nothing here uses septum.
namespace problem {

inline constexpr int tiles = 3;
inline constexpr int cells = 4;
inline constexpr int subdomains = tiles * tiles;
inline constexpr int side = tiles * cells + 1;
inline constexpr int unknowns = 2 * side * side;
inline constexpr int local_unknowns = 2 * (cells + 1) * (cells + 1);

inline std::vector<std::int64_t> indices(int k) {
  std::vector<std::int64_t> map(local_unknowns);
  for (int i = 0; i < local_unknowns; ++i) {
    const int row = k / tiles * cells + i / 2 / (cells + 1);
    const int column = k % tiles * cells + i / 2 % (cells + 1);
    map[i] = 2 * (row * side + column) + i % 2;
  }
  return map;
}

/// Springs between neighbours and between the fields, and a weak one to the ground. Entries repeat.
inline std::vector<Eigen::Triplet<double>> entries(int k) {
  std::vector<Eigen::Triplet<double>> list;
  const auto spring = [&](int i, int j, double c) {
    list.insert(list.end(), {{i, i, c}, {j, j, c}, {i, j, -c}, {j, i, -c}});
  };
  constexpr int up = 2 * (cells + 1);
  for (int i = 0; i < local_unknowns; ++i) {
    if (i % up + 2 < up) spring(i, i + 2, 1 + k);
    if (i + up < local_unknowns) spring(i, i + up, 1 + i % 2);
    if (i % 2 == 0) spring(i, i + 1, 0.5);
    list.emplace_back(i, i, 0.01);
  }
  return list;
}

inline Eigen::SparseMatrix<double> matrix(int k) {
  const auto list = entries(k);
  Eigen::SparseMatrix<double> K(local_unknowns, local_unknowns);
  K.setFromTriplets(list.begin(), list.end());
  return K;
}

inline Eigen::VectorXd rhs() { return Eigen::VectorXd::LinSpaced(unknowns, 0, 100).array().sin(); }

inline Eigen::VectorXd direct_solution() {
  Eigen::SparseMatrix<double> A(unknowns, unknowns);
  for (int k = 0; k < subdomains; ++k) {
    const auto map = indices(k);
    for (const auto& entry : entries(k)) A.coeffRef(map[entry.row()], map[entry.col()]) += entry.value();
  }
  return Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>>(A).solve(rhs());
}

inline bool check(std::string_view what, bool passed) {
  std::cout << (passed ? "passed: " : "FAILED: ") << what << '\n';
  return passed;
}

inline bool close(const Eigen::VectorXd& x, const Eigen::VectorXd& expected) {
  return x.size() == expected.size() && (x - expected).norm() <= 1e-5 * expected.norm();
}

}  // namespace problem
