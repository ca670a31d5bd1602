#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include <septum/detail/krylov/linear_system.hpp>

namespace septum::detail {

/// A Krylov recurrence with its vectors. It allocates nothing as it iterates.
template <ScalarType Scalar>
class Iteration {
 public:
  virtual ~Iteration() = default;

  /// Collective. Solves A x = r from x = 0, and may overwrite r.
  virtual Status run(const LinearSystem<Scalar>& a, const LinearMap<Scalar>& precondition,
                     std::span<Scalar> r, std::span<Scalar> x, const Pass& pass) = 0;
};

/// Decides when a recurrence stops, and tells the user's monitor how it goes.
class StoppingTest {
 public:
  /// `first` is the norm that is watched, before the first step.
  StoppingTest(const Pass& pass, double first, double epsilon)
      : pass_(pass),
        first_(first),
        by_residual_(pass.options.norm == Norm::true_residual),
        wanted_(by_residual_ ? pass.target : pass.options.rtol * first),
        target_(std::max(wanted_, std::max(epsilon, pass.noise) * first)) {}

  [[nodiscard]] double target() const { return target_; }
  [[nodiscard]] bool is_met(double size) const { return size <= target_; }

  /// Nothing, if the iteration shall go on.
  [[nodiscard]] std::optional<Status> verdict(double size) const {
    if (!is_finite(size)) return Status::not_finite;
    // The true residual is checked afterwards; for the other norm this verdict is final.
    if (is_met(size)) return by_residual_ || size <= wanted_ ? Status::converged : Status::stagnated;
    if (size > divergence_factor * first_) return Status::diverged;
    if (pass_.report.iterations >= pass_.options.max_iterations) return Status::max_iterations;
    return {};
  }

  /// Counts a step, and gives the verdict.
  [[nodiscard]] std::optional<Status> after_step(double size) const {
    ++pass_.report.iterations;
    if (pass_.options.monitor) {
      pass_.options.monitor(pass_.report.iterations, by_residual_ ? size * pass_.to_relative : size / first_);
    }
    return verdict(size);
  }

 private:
  const Pass& pass_;
  double first_;
  bool by_residual_;
  double wanted_;
  double target_;
};

/// The base of the methods for general matrices. They precondition from the right, so that they watch the
/// residual itself; for Norm::preconditioned they run on M A x = M r instead.
template <ScalarType Scalar>
class GeneralIteration : public Iteration<Scalar> {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  Status run(const LinearSystem<Scalar>& a, const LinearMap<Scalar>& precondition, View r, View x,
             const Pass& pass) final {
    const auto& space = a.space;
    space.zero(x);
    a.keep_in_range(r);
    const auto start = [&](const LinearMap<Scalar>& apply, const LinearMap<Scalar>& from_the_right) {
      const double size = space.norm(r);
      const StoppingTest test(pass, size, epsilon<Scalar>);
      if (const auto status = test.verdict(size)) return *status;
      return iterate({a, space, apply, from_the_right, test, pass.options}, r, x);
    };
    if (pass.options.norm == Norm::true_residual) {
      return start(
          [&](ConstView v, View y) {
            a.apply(v, y);
            a.keep_in_range(y);
          },
          precondition);
    }
    product_.resize(space.size());
    const auto from_the_left = [&](View y) {
      precondition(view(product_), y);
      a.remove_null_space(y);
    };
    space.copy(r, view(product_));
    from_the_left(r);
    if (space.norm(r) == 0 && space.norm(view(product_)) > 0) return Status::breakdown;
    return start(
        [&](ConstView v, View y) {
          a.apply(v, view(product_));
          from_the_left(y);
        },
        [&](ConstView v, View y) { space.copy(v, y); });
  }

 protected:
  struct Task {
    const LinearSystem<Scalar>& system;
    const VectorSpace<Scalar>& space;
    const LinearMap<Scalar>& apply;
    const LinearMap<Scalar>& precondition;
    const StoppingTest& test;
    const KrylovOptions& options;

    /// As `apply`, but with the rounded matrix if there is one and that errs by less than `allowed`.
    void apply_within(double allowed, ConstView v, View y) const {
      const auto squared_error = [](auto part, auto errors) {
        return part.cwiseProduct(errors).squaredNorm();
      };
      if (!system.apply_rounded || options.norm != Norm::true_residual ||
          !(space.sum(squared_error, v, system.rounding_errors) < abs2(allowed)))
        return apply(v, y);
      system.apply_rounded(v, y);
      system.keep_in_range(y);
    }
  };

  /// Adds to x, which is zero, while r is too large.
  virtual Status iterate(const Task& task, View r, View x) = 0;

 private:
  Vector<Scalar> product_;
};

}  // namespace septum::detail
