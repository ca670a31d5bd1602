#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <septum/nonlinear/step_rule.hpp>

namespace septum::detail {

/// Nonlinear GMRES, after Washio and Oosterlee. A candidate step along -M F joins the last steps S, which
/// changed the residual by Y. The new step is S c with the least |F + Y c|. For a linear problem and a long
/// memory this is GMRES.
template <ScalarType Scalar, Communicator Comm>
class NonlinearGmres final : public StepRule<Scalar, Comm> {
 public:
  std::optional<Status> step(const NonlinearTask<Scalar, Comm>& task, int steps) override {
    Walk<Scalar, Comm>& walk = task.walk;
    if (steps == 0) {
      history_.reset(task.space.size(), task.options.memory + 1);
      gram_.resize(history_.capacity(), history_.capacity());
      p_.resize(task.space.size());
      length_ = 1;
      best_ = walk.here().norm;
      escapes_ = 0;
    }
    task.linear.update(task.x(), steps == 0, false);
    if (walk.here().norm < 0.99 * best_) {
      best_ = walk.here().norm;
      escapes_ = 0;
    }
    // Old steps mislead where F is far from linear, so a failure is tried once more without them.
    for (bool remembers = history_.size() > 0;; remembers = false) {
      if (!try_candidate(task)) return Status::not_finite;
      history_.record(walk);
      update_gram(task);
      const bool promising = combine(task) > 1e-6 * abs2(walk.here().norm);
      if (promising && walk.try_step(1, view(p_)) < walk.here().norm) break;
      if (promising && remembers) {
        history_.clear();
        continue;
      }
      if (promising && shorten(task)) break;
      // GMRES can stand still for a step. The candidate leads on to new directions, even if uphill.
      if (++escapes_ > history_.capacity()) return Status::line_search_failed;
      walk.try_step(1, history_.s(history_.slot(0)));
      break;
    }
    history_.record(walk, true);
    update_gram(task);
    return {};
  }

 private:
  using Task = NonlinearTask<Scalar, Comm>;
  using Sum = DoublePrecision<Scalar>;

  /// The candidate only probes F, so its length matters little. It is kept where F changes by its own size:
  /// far above rounding, and not far outside the region of the next step.
  bool try_candidate(const Task& task) {
    Walk<Scalar, Comm>& walk = task.walk;
    task.linear.precondition(task.f(), view(p_));
    task.linear.remove_kernel(view(p_));
    for (int trial = 0; trial < 40; ++trial) {
      if (std::isfinite(walk.try_step(-length_, view(p_)))) {
        const auto squared_change = [unit = static_cast<Real<Scalar>>(walk.here().norm)](auto after,
                                                                                         auto before) {
          return ((after - before) / unit).squaredNorm();
        };
        const double change = std::sqrt(task.space.sum(squared_change, view(walk.trial().f), task.f()));
        if (change > 1e-3 && change < 10) return true;
        if (trial >= 10 && change < 10) return true;
        length_ *= std::clamp(1 / change, 1e-3, 1e3);
      } else {
        length_ /= 10;
      }
    }
    return false;
  }

  void update_gram(const Task& task) {
    const int latest = history_.slot(0);
    auto column = gram_.col(latest).head(history_.size());
    task.space.inner_products(history_.all_y(), history_.y(latest),
                              {column.data(), static_cast<std::size_t>(column.size())});
    gram_.row(latest).head(history_.size()) = column.adjoint().eval();
  }

  /// Sets p = S c, by Cholesky on the normal equations from the latest step on. A step that depends on later
  /// ones is left out. Returns by how much |F|^2 should fall.
  double combine(const Task& task) {
    const int n = history_.size();
    std::vector<Sum> c(n);
    task.space.inner_products(history_.all_y(), task.f(), c);
    DenseMatrix<Sum> l = DenseMatrix<Sum>::Zero(n, n);
    Vector<Sum> t = Vector<Sum>::Zero(n);
    for (int j = 0; j < n; ++j) {
      const double whole = std::real(gram_(history_.slot(j), history_.slot(j)));
      const double pivot = whole - l.row(j).squaredNorm();
      if (!(pivot > std::sqrt(epsilon<Scalar>) * whole)) continue;
      for (int i = j + 1; i < n; ++i)
        l(i, j) = (gram_(history_.slot(i), history_.slot(j)) - l.row(j).dot(l.row(i))) / std::sqrt(pivot);
      t[j] = (c[history_.slot(j)] - l.row(j).cwiseProduct(t.transpose()).sum()) / std::sqrt(pivot);
      l(j, j) = std::sqrt(pivot);
    }
    const double gain = t.squaredNorm();
    for (int j = n - 1; j >= 0; --j) {
      t[j] = l(j, j) == 0.0 ? 0 : (t[j] - l.col(j).tail(n - 1 - j).dot(t.tail(n - 1 - j))) / l(j, j);
      c[history_.slot(j)] = t[j];
    }
    task.space.zero(view(p_));
    task.space.add_combination(history_.all_s(), c, -1, view(p_));
    return gain;
  }

  /// Any fall will do, since the linear model may promise very little.
  bool shorten(const Task& task) {
    for (double alpha = 0.5; alpha > 1e-6; alpha /= 2) {
      if (task.walk.try_step(alpha, view(p_)) < task.walk.here().norm) return true;
    }
    return false;
  }

  StepHistory<Scalar, Comm> history_;
  DenseMatrix<Sum> gram_;  // Y^H Y
  Vector<Scalar> p_;
  double length_ = 1;
  double best_ = 0;
  int escapes_ = 0;  // since the residual was last clearly the best
};

}  // namespace septum::detail
