#pragma once

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

namespace mortar {

/// The L2 projection between two grids of squares on the same box, which need not be nested. It keeps the
/// integral of a field, since both grids hold the constants.
class Transfer {
 public:
  /// The cells each way.
  Transfer(int from, int to) : line_(products(to, to).llt().solve(products(to, from))) {}

  /// `values` has so many fields at each node.
  [[nodiscard]] Eigen::ArrayXd operator()(const Eigen::ArrayXd& values, int fields) const {
    const Eigen::Index from = line_.cols();
    const Eigen::Index to = line_.rows();
    Eigen::ArrayXd result(fields * to * to);
    for (int f = 0; f < fields; ++f) {
      const Eigen::VectorXd own = values(Eigen::seqN(f, from * from, fields));
      const Eigen::MatrixXd half =
          line_.lazyProduct(Eigen::Map<const Eigen::MatrixXd>(own.data(), from, from));
      const Eigen::MatrixXd whole = half.lazyProduct(line_.transpose());
      result(Eigen::seqN(f, to * to, fields)) = whole.reshaped().array();
    }
    return result;
  }

 private:
  /// The integrals of the products of the hat functions on two grids of [0, 1], by Simpson's rule on a grid
  /// that holds both.
  static Eigen::MatrixXd products(int rows, int columns) {
    const int points = 2 * rows * columns;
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

  /// The projection along one axis.
  Eigen::MatrixXd line_;
};

}  // namespace mortar
