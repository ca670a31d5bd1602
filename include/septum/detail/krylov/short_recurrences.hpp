#pragma once

#include <cmath>

#include <septum/detail/krylov/iteration.hpp>

namespace septum::detail {

/// x += M (b - A x)
template <ScalarType Scalar>
class Stationary final : public GeneralIteration<Scalar> {
  using Task = typename GeneralIteration<Scalar>::Task;

  Status iterate(const Task& task, std::span<Scalar> r, std::span<Scalar> x) override {
    work_.resize(task.space.size(), 2);
    const auto z = view(work_.col(0));
    const auto az = view(work_.col(1));
    while (true) {
      task.precondition(r, z);
      task.apply(z, az);
      task.space.add(-1, az, r);
      const auto status = task.test.after_step(task.space.norm(r));
      if (status != Status::not_finite) task.space.add(1, z, x);
      if (status) return *status;
    }
  }

  DenseMatrix<Scalar> work_;
};

/// BiCGStab (Saad, Iterative Methods for Sparse Linear Systems, Sec. 7.4.2). A step applies the operator and
/// the preconditioner twice. When the shadow residual has become orthogonal to the residual, it starts anew.
template <ScalarType Scalar>
class Bicgstab final : public GeneralIteration<Scalar> {
  using Task = typename GeneralIteration<Scalar>::Task;
  using Wide = DoublePrecision<Scalar>;

  Status iterate(const Task& task, std::span<Scalar> r, std::span<Scalar> x) override {
    const auto& space = task.space;
    work_.resize(space.size(), 5);
    const auto shadow = view(work_.col(0));
    const auto p = view(work_.col(1));
    const auto v = view(work_.col(2));
    const auto z = view(work_.col(3));
    const auto t = view(work_.col(4));
    const auto advance = [&](Wide length, std::span<const Scalar> image) {
      space.add(static_cast<Scalar>(length), z, x);
      space.add(static_cast<Scalar>(-length), image, r);
      return space.norm(r);
    };

    Wide rho = 0;
    double shadow_norm = 0;
    while (true) {
      if (rho == Wide(0)) {
        space.copy(r, shadow);
        space.copy(r, p);
        shadow_norm = space.norm(r);
        rho = shadow_norm * shadow_norm;
      }
      task.precondition(p, z);
      task.apply(z, v);
      const Wide divisor = space.inner(shadow, v);
      if (!is_finite(divisor)) return Status::not_finite;
      if (std::abs(divisor) <= breakdown_rounding * epsilon<Scalar> * shadow_norm * space.norm(v))
        return Status::breakdown;
      const Wide alpha = rho / divisor;
      if (const double size = advance(alpha, v); task.test.is_met(size)) return *task.test.after_step(size);

      task.precondition(r, z);
      task.apply(z, t);
      const double t_norm = space.norm(t);
      if (!is_finite(t_norm)) return Status::not_finite;
      const Wide omega = space.inner(t, r) / t_norm / t_norm;
      if (!(std::abs(omega) > 0)) return Status::breakdown;
      const double size = advance(omega, t);
      if (const auto status = task.test.after_step(size)) return *status;

      const Wide previous_rho = std::exchange(rho, space.inner(shadow, r));
      if (std::abs(rho) <= epsilon<Scalar> * shadow_norm * size) rho = 0;
      const auto beta = static_cast<Scalar>(rho / previous_rho * (alpha / omega));
      space.update([beta, w = static_cast<Scalar>(omega)](auto pk, auto rk,
                                                          auto vk) { pk = rk + beta * (pk - w * vk); },
                   p, r, v);
    }
  }

  DenseMatrix<Scalar> work_;
};

}  // namespace septum::detail
