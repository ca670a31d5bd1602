#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <septum/detail/krylov/iteration.hpp>

namespace septum::detail {

/// The Euclidean norm of a few numbers, without overflow.
template <class T>
double short_norm(std::span<T> numbers) {
  double norm = 0;
  for (const T number : numbers) norm = std::hypot(norm, std::abs(number));
  return norm;
}

/// min |beta e_1 - H y| for a Hessenberg matrix H that grows by columns, kept triangular by Givens rotations.
template <class T>
class HessenbergLeastSquares {
 public:
  void reserve(int columns) {
    triangle_.resize(columns + 1, columns);
    rhs_.resize(columns + 1);
    rotations_.resize(columns);
  }

  void restart(double beta) {
    columns_ = 0;
    rhs_[0] = beta;
  }

  /// Where the next column is to be written: one entry more than there will be columns.
  std::span<T> next_column() { return view(triangle_.col(columns_)).first(columns_ + 2); }

  /// Takes that column, unless it depends on the others.
  bool accept(double epsilon) {
    const std::span<T> h = next_column();
    const int j = columns_;
    const double before = short_norm(h);
    for (int i = 0; i < j; ++i) rotations_[i].apply(h[i], h[i + 1]);
    const double length = std::hypot(std::abs(h[j]), std::abs(h[j + 1]));
    if (!(length > epsilon * before)) return false;
    rotations_[j] = {h[j] / length, h[j + 1] / length};
    rotations_[j].apply(h[j], h[j + 1]);
    rhs_[j + 1] = 0;
    rotations_[j].apply(rhs_[j], rhs_[j + 1]);
    ++columns_;
    return true;
  }

  [[nodiscard]] double residual() const { return std::abs(rhs_[columns_]); }

  /// The minimizer y. Only restart may follow.
  std::span<const T> solve() {
    for (int j = columns_ - 1; j >= 0; --j) {
      rhs_[j] /= triangle_(j, j);
      for (int i = 0; i < j; ++i) rhs_[i] -= triangle_(i, j) * rhs_[j];
    }
    return const_view(rhs_).first(columns_);
  }

 private:
  struct Rotation {
    T c;
    T s;
    void apply(T& upper, T& lower) const {
      upper = conj(c) * upper + conj(s) * std::exchange(lower, c * lower - s * upper);
    }
  };

  DenseMatrix<T> triangle_;
  std::vector<T> rhs_;
  std::vector<Rotation> rotations_;
  int columns_ = 0;
};

/// Restarted GMRES. The flexible form keeps the preconditioned vectors too, so that the preconditioner may
/// change from step to step (Saad, Iterative Methods for Sparse Linear Systems, Secs. 6.5 and 9.4). The
/// products may err by more as the residual falls (Bouras and Fraysse 2005).
template <ScalarType Scalar>
class Gmres final : public GeneralIteration<Scalar> {
 public:
  explicit Gmres(bool flexible) : flexible_(flexible) {}

 private:
  using Task = typename GeneralIteration<Scalar>::Task;
  using View = std::span<Scalar>;
  using Wide = DoublePrecision<Scalar>;

  Status iterate(const Task& task, View r, View x) override;

  /// Gram-Schmidt in the classical form, which needs one reduction; once more if it cancelled much.
  void orthonormalize(const VectorSpace<Scalar>& space, View w, std::span<Wide> h) {
    const std::span<Wide> projections = h.first(h.size() - 1);
    const std::span<Wide> step = view(step_).first(projections.size());
    const std::span<const Scalar> basis(basis_.data(), basis_.size());
    std::ranges::fill(h, 0);
    double left = 0;
    for (int round = 0; round < 2; ++round) {
      space.inner_products(basis, w, step);
      space.add_combination(basis, step, -1, w);
      as_eigen(projections) += as_eigen(step);
      left = space.norm(w);
      if (left > reorthogonalization_share * short_norm(step)) break;
    }
    h.back() = left;
    if (left > 0) space.update([unit = from_real<Real<Scalar>>(left)](auto part) { part /= unit; }, w);
  }

  /// Up to `steps` steps from the residual r. Sets the correction d, and returns nothing if more are needed.
  std::optional<Status> cycle(const Task& task, int steps, std::span<const Scalar> r, View d) {
    const auto& space = task.space;
    const double beta = space.norm(r);
    std::optional<Status> status = task.test.verdict(beta);
    space.zero(d);
    if (status) return status;
    space.update([unit = from_real<Real<Scalar>>(beta)](auto v, auto rk) { v = rk / unit; },
                 view(basis_.col(0)), r);
    small_.restart(beta);
    for (int j = 0; j < steps && !status; ++j) {
      const View z = view(preconditioned_.col(flexible_ ? j : 0));
      const View w = view(basis_.col(j + 1));
      task.precondition(view(basis_.col(j)), z);
      task.apply_within(relaxed_product_share * task.test.target() / small_.residual(), z, w);
      orthonormalize(space, w, small_.next_column());
      if (!is_finite(small_.next_column().back())) {
        status = Status::not_finite;
      } else {
        status = small_.accept(epsilon<Scalar>) ? task.test.after_step(small_.residual()) : Status::breakdown;
      }
    }
    const std::span<const Wide> y = small_.solve();
    const DenseMatrix<Scalar>& directions = flexible_ ? preconditioned_ : basis_;
    space.add_combination({directions.data(), static_cast<std::size_t>(directions.size())}, y, 1, d);
    if (!flexible_ && !y.empty()) {
      space.copy(d, view(basis_.col(0)));
      task.precondition(view(basis_.col(0)), d);
    }
    return status;
  }

  bool flexible_;
  DenseMatrix<Scalar> basis_;
  DenseMatrix<Scalar> preconditioned_;
  Vector<Scalar> correction_;
  std::vector<Wide> step_;
  HessenbergLeastSquares<Wide> small_;
};

template <ScalarType Scalar>
Status Gmres<Scalar>::iterate(const Task& task, View r, View x) {
  const auto& space = task.space;
  const auto unknowns = global_count(space.comm(), space.size());
  const int steps =
      static_cast<int>(std::min<GlobalIndex>({task.options.restart, task.options.max_iterations, unknowns}));
  collectively(space.comm(), [&] {
    basis_.resize(space.size(), steps + 1);
    preconditioned_.resize(space.size(), flexible_ ? steps : 1);
    correction_.resize(space.size());
    step_.resize(steps);
    small_.reserve(steps);
    space.reserve_products(steps);
  });
  const View d = view(correction_);
  while (true) {
    const auto status = cycle(task, steps, r, d);
    space.add(1, d, x);
    if (status) return *status;
    task.apply(d, view(basis_.col(0)));
    space.add(-1, view(basis_.col(0)), r);
  }
}

}  // namespace septum::detail
