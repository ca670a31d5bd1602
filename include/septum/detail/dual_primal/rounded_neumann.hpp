#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include <septum/detail/dual_primal/constraint_basis.hpp>
#include <septum/detail/dual_primal/rounded_correction.hpp>
#include <septum/detail/dual_primal/thresholds.hpp>
#include <septum/detail/substructuring/frontal_substructure.hpp>

namespace septum::detail {

/// Solves a Neumann problem in the precision of T, by a change of basis and one Cholesky factorization.
///
/// H turns the constraints into unknowns of their own. With those last, the inverse factor of H^T S H is
///
///     W = [ W_d   Phi_d W_c ],    W_d W_d^T = S_dd^-1,    W_c W_c^T = Sc^-1,
///         [  0       W_c    ]
///
/// and D H W = [F, P] is what RoundedCorrection stores. A tiny shift keeps W_c finite where Sc floats.
template <std::floating_point T>
class RoundedNeumann {
 public:
  /// `error` is by how much rounding may disturb the spectrum. Throws UnsuitableMatrix if the precision is
  /// not enough.
  static NeumannSolution<double> solve(const NeumannProblem<double>& problem, double error,
                                       Arena& for_basis) {
    const NoSubnormals guard;
    RoundedNeumann self(problem);
    self.change_basis();
    self.move_primal_last();
    NeumannSolution<double> solution;
    const Wide from_values = self.factorize(solution.coarse_matrix);
    solution.correction = self.round(self.weighted_factor(), from_values, error, for_basis);
    solution.single = true;
    return solution;
  }

 private:
  using Wide = DenseMatrix<double>;
  using Matrix = DenseMatrix<T>;
  using View = MatrixView<T>;

  /// A class, with where its unknowns start: among all, among the dual and among the primal ones.
  struct Class {
    ConstraintBasis<T> h;
    int first;
    int first_dual;
    int first_primal;
  };

  explicit RoundedNeumann(const NeumannProblem<double>& problem)
      : problem_(problem),
        part_(static_cast<const FrontalSubstructure<T>&>(problem.part)),
        n_(part_.size()),
        primal_(problem.constraints.rows()),
        dual_(n_ - primal_),
        s_(n_, n_) {
    const int fields = part_.basis().fields();
    classes_.reserve(problem.constraints.blocks().size());
    for (const auto& block : problem.constraints.blocks()) {
      const Wide& c = block.values;
      Wide columns(c.cols(), c.rows());
      const auto last = static_cast<int>(block.column + c.cols());
      for (int i = 0; i < c.rows(); ++i) {
        part_.basis().enter([&](int j) { return c(i, j); }, &columns(0, i), {fields, 1},
                            block.column / fields, last / fields);
      }
      classes_.push_back({ConstraintBasis<T>(columns), block.column, block.column - block.row, block.row});
    }
    part_.write_schur(matrix_view(s_));
  }

  /// S <- H^T S H = S - X Y^T - Y X^T with X = S V - Y (V^T S V) / 2, on the lower triangle.
  void change_basis() {
    const View s = matrix_view(s_);
    Matrix product = Matrix::Zero(n_, primal_);
    const View x = matrix_view(product);
    for (const Class& c : classes_) {
      const int size = c.h.size();
      const int m = c.h.primal();
      for (int j = c.first; j < c.first + size; ++j) {
        for (int i = c.first; i < j; ++i) s(i, j) = s(j, i);
      }
      const auto v = matrix_view(c.h.v);
      multiply_add(x.block(0, c.first_primal, c.first, m), 1, s.block(c.first, 0, size, c.first).adjoint(),
                   v);
      multiply_add(x.block(c.first, c.first_primal, n_ - c.first, m), 1,
                   s.block(c.first, c.first, n_ - c.first, size), v);
    }
    for (const Class& c : classes_) {
      const View rows = x.block(c.first, 0, c.h.size(), primal_);
      Matrix small(c.h.primal(), primal_);
      multiply(matrix_view(small), 1, matrix_view(c.h.v).adjoint(), rows);
      multiply_add(rows, -0.5, matrix_view(c.h.y), matrix_view(small));
    }
    for (const Class& c : classes_) {
      const int size = c.h.size();
      const auto y = matrix_view(c.h.y);
      multiply_add(s.block(c.first, c.first, n_ - c.first, size), -1,
                   x.block(c.first, c.first_primal, n_ - c.first, c.h.primal()), y.adjoint());
    }
    for (const Class& c : classes_) {
      const int end = c.first + c.h.size();
      multiply_add(s.block(c.first, 0, c.h.size(), end), -1, matrix_view(c.h.y),
                   x.block(0, c.first_primal, end, c.h.primal()).adjoint());
    }
  }

  /// Permutes the lower triangle in place.
  void move_primal_last() {
    std::vector<int> dual;
    std::vector<int> primal;
    for (const Class& c : classes_) {
      for (int i = 0; i < c.h.size(); ++i) (i < c.h.primal() ? primal : dual).push_back(c.first + i);
    }
    order_ = dual;
    order_.insert(order_.end(), primal.begin(), primal.end());
    Matrix last_rows(primal_, n_);
    for (int j = 0; j < n_; ++j) {
      for (int i = 0; i < primal_; ++i)
        last_rows(i, j) = s_(std::max(primal[i], order_[j]), std::min(primal[i], order_[j]));
    }
    for (auto c = classes_.begin(); c != classes_.end(); ++c) {
      for (int j = c->first_dual; j < c->first_dual + c->h.dual(); ++j) {
        for (auto other = c; other != classes_.end(); ++other) {
          const T* from = &s_(0, dual[j]) + other->first + other->h.primal();
          std::memmove(&s_(0, j) + other->first_dual, from, other->h.dual() * sizeof(T));
        }
      }
    }
    s_.bottomRows(primal_) = last_rows;
  }

  /// Turns s_ into W, gives Sc in the values of the constraints, and returns the L with Phi = P L.
  Wide factorize(Wide& coarse_matrix) {
    const View s = matrix_view(s_);
    if (!DenseElimination<T>::eliminate(s, dual_)) fail_in_single_precision();
    Vector<T> stiffness(n_);
    BlockDiagonal<double> from_values;
    for (const Class& c : classes_) {
      T sum = 0;
      for (int i = 0; i < c.h.size(); ++i) sum += static_cast<T>(part_.stiffness(c.first + i));
      const T mean = sum / static_cast<T>(c.h.size());
      stiffness.segment(c.first_dual, c.h.dual()).setConstant(mean);
      stiffness.segment(dual_ + c.first_primal, c.h.primal()).setConstant(mean);
      from_values.append(Dense<double>::adjoint(c.h.from_values));
    }
    for (int j = 0; j < dual_; ++j) {
      if (!(s_.col(j).head(j + 1).cwiseAbs2().dot(stiffness.head(j + 1)) < max_inverse_energy<T>))
        fail_in_single_precision();
    }

    Wide sc(primal_, primal_);
    for (int j = 0; j < primal_; ++j) {
      for (int i = j; i < primal_; ++i) sc(i, j) = sc(j, i) = s(dual_ + i, dual_ + j);
    }
    const Wide half = from_values.times(sc);
    coarse_matrix = from_values.times(Dense<double>::adjoint(half));
    for (const double shift : floating_coarse_shifts<T>) {
      for (int i = 0; i < primal_; ++i) sc(i, i) += shift * stiffness[dual_ + i];
      const auto w = Dense<double>::inverse_factor(sc);
      if (!w) continue;
      s_.bottomRightCorner(primal_, primal_) = w->template cast<T>();
      multiply(s.block(0, dual_, dual_, primal_), 1, s.block(dual_, 0, primal_, dual_).adjoint(),
               s.block(dual_, dual_, primal_, primal_).as(Triangle::upper));
      return Dense<double>::adjoint(from_values.times(Dense<double>::product(sc, *w)));
    }
    fail_in_single_precision();
  }

  /// D H W. In the rows of a class, the columns before its dual ones are zero and are not written.
  [[nodiscard]] Matrix weighted_factor() const {
    Matrix result(n_, n_);
    const View f = matrix_view(result);
    const auto w = matrix_view(s_);
    for (int number = 0; number < count(classes_); ++number) {
      const Class& c = classes_[number];
      const int size = c.h.size();
      const int m = c.h.primal();
      Matrix dh = problem_.weights.block(number, c.first, size).template cast<T>();
      Matrix dv(size, m);
      multiply(matrix_view(dv), 1, matrix_view(dh), matrix_view(c.h.v));
      multiply_add(matrix_view(dh), -1, matrix_view(dv), matrix_view(c.h.y).adjoint());
      multiply(f.block(c.first, c.first_dual, size, n_ - c.first_dual), 1,
               matrix_view(dh).block(0, m, size, c.h.dual()),
               w.block(c.first_dual, c.first_dual, c.h.dual(), n_ - c.first_dual).as(Triangle::upper));
      multiply_add(f.block(c.first, dual_, size, primal_), 1, matrix_view(dh).block(0, 0, size, m),
                   w.block(dual_ + c.first_primal, dual_, m, primal_));
    }
    return result;
  }

  /// The columns first .. last - 1 of W by their fields, each field padded to whole tiles with -1.
  [[nodiscard]] std::vector<int> by_field(int first, int last) const {
    const int fields = part_.basis().fields();
    std::vector<int> columns;
    for (int field = 0; field < fields; ++field) {
      for (int j = first; j < last; ++j) {
        if (order_[j] % fields == field) columns.push_back(j);
      }
      columns.resize(RoundedMatrix::pad(count(columns)), -1);
    }
    return columns;
  }

  [[nodiscard]] std::unique_ptr<LocalCorrection<double>> round(const Matrix& f, const Wide& l, double error,
                                                               Arena& for_basis) const {
    const NodeBasis<float>& basis = part_.basis();
    const int step = RoundedCorrection::field_step(basis);
    std::vector<int> height(n_, n_);
    for (const Class& c : classes_)
      std::fill(height.begin() + c.first_dual, height.begin() + dual_, c.first + c.h.size());
    // Errors of variance q^2 / 12 in a triangle of order n have a norm of about q sqrt(n) / 2.
    const double allowed = error * std::clamp(abs2(n_ / full_rounding_interface), least_rounding_share, 1.0);
    const auto quantum = static_cast<float>(2 * allowed / std::sqrt(std::max(n_, 1)));
    const auto rounded = [&](const std::vector<int>& columns, Arena& arena) {
      return RoundedMatrix(basis.fields() * step, count(columns), quantum, arena, [&](int j, float* to) {
        if (columns[j] < 0) return;
        const T* from = f.col(columns[j]).data();
        with_fields(basis.fields(), [&](auto fields) {
          for (int i = 0, nodes = height[columns[j]] / fields; i < nodes; ++i) {
            for (int field = 0; field < fields; ++field)
              to[field * step + i] = static_cast<float>(from[i * fields + field]);
          }
        });
      });
    };
    const std::vector<int> coarse = by_field(dual_, n_);
    const double unit = primal_ > 0 ? l.cwiseAbs().maxCoeff() : 1;
    Eigen::MatrixXf sorted = Eigen::MatrixXf::Zero(count(coarse), primal_);
    for (int i = 0; i < count(coarse); ++i) {
      if (coarse[i] >= 0) sorted.row(i) = (l.row(coarse[i] - dual_) / unit).template cast<float>();
    }
    RoundedCorrection::Factor local{basis.copy(problem_.arena), rounded(by_field(0, dual_), problem_.arena)};
    Packed<float> packed({sorted.data(), static_cast<std::size_t>(sorted.size())}, &for_basis);
    RoundedCorrection::Factor global{basis.copy(for_basis), rounded(coarse, for_basis)};
    return std::make_unique<RoundedCorrection>(std::move(local), std::move(global), std::move(packed), unit,
                                               primal_);
  }

  const NeumannProblem<double>& problem_;
  const FrontalSubstructure<T>& part_;
  int n_;
  int primal_;
  int dual_;
  std::vector<Class> classes_;
  Matrix s_;
  std::vector<int> order_;  // the row of the interface that each column of W started from
};

}  // namespace septum::detail
