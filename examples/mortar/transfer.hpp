#pragma once

#include <Eigen/Cholesky>
#include <vector>

#include "mortar/patches.hpp"

namespace mortar {

/// For each of a rank's patches, a row for each node and a column for each field.
using PatchFields = std::vector<Eigen::ArrayXXd>;

/// The integrals of the products of the hat functions on two grids of [0, 1], by Simpson's rule on a grid
/// that holds both.
inline Eigen::MatrixXd hat_products(int rows, int columns) {
  // Not std::lcm, whose result has the wrong sign here when g++ 12.2 compiles for AVX-512 at -O3.
  const int points = 2 * (rows == columns ? rows : rows * columns);
  const auto hats = [&](int cells, int p) {
    return (1 - (Eigen::ArrayXd::LinSpaced(cells + 1, 0, cells) - 1.0 * p * cells / points).abs())
        .max(0)
        .matrix()
        .eval();
  };
  Eigen::MatrixXd sum = Eigen::MatrixXd::Zero(rows + 1, columns + 1);
  for (int p = 0; p <= points; ++p) {
    const double weight = p % 2 == 1 ? 4 : p % points == 0 ? 1 : 2;
    sum += weight / (3 * points) * hats(rows, p).lazyProduct(hats(columns, p).transpose());
  }
  return sum;
}

/// The L2 projection of `fields`, which lie on the patches `from`, onto another patch of this rank. The grids
/// need not be nested. It keeps the integrals over that patch, whose grid holds the constants.
inline Eigen::ArrayXXd project(const Patches& from, const PatchFields& fields, const Patch& to) {
  if (const int p = from.number_at(to.x, to.y); from[p] == to) return fields[p - from.first()];
  const int nodes = to.cells() + 1;
  const int step = to.cells_in_a_box;
  Eigen::ArrayXXd result = Eigen::ArrayXXd::Zero(Eigen::Index{nodes} * nodes, fields[0].cols());
  const auto square = [&](Eigen::Index f) {
    return Eigen::Map<Eigen::MatrixXd>(&result(0, f), nodes, nodes);
  };
  for (int x = 0; x < to.boxes; ++x) {
    for (int y = 0; y < to.boxes; ++y) {
      const int p = from.number_at(to.x + x, to.y + y);
      const Patch& old = from[p];
      const int n = old.cells_in_a_box;
      const Eigen::MatrixXd line = hat_products(step, n);
      for (Eigen::Index f = 0; f < result.cols(); ++f) {
        const Eigen::Map<const Eigen::MatrixXd> whole(&fields[p - from.first()](0, f), old.cells() + 1,
                                                      old.cells() + 1);
        const Eigen::MatrixXd half =
            line.lazyProduct(whole.block((to.y + y - old.y) * n, (to.x + x - old.x) * n, n + 1, n + 1));
        square(f).block(y * step, x * step, step + 1, step + 1) += half.lazyProduct(line.transpose());
      }
    }
  }
  const Eigen::LLT<Eigen::MatrixXd> mass(to.boxes * hat_products(to.cells(), to.cells()));
  for (Eigen::Index f = 0; f < result.cols(); ++f) {
    const Eigen::MatrixXd half = mass.solve(square(f)).transpose();
    square(f) = mass.solve(half).transpose();
  }
  return result;
}

}  // namespace mortar
