#pragma once

#include <cmath>
#include <span>
#include <utility>

#include <septum/detail/krylov/iteration.hpp>

namespace septum::detail {

/// MINRES (Paige and Saunders 1975). The Lanczos process gives vectors v with z = M v, v^H z = 1 and
///
///     gamma' v' = A z - delta v - gamma v_old.
///
/// Givens rotations (c, s) keep its tridiagonal matrix triangular, and x minimizes r^H M r. The residual that
/// the tolerance applies to follows r = s^2 r + c eta v', and M r likewise.
template <ScalarType Scalar>
class Minres final : public Iteration<Scalar> {
 public:
  using View = std::span<Scalar>;

  Status run(const LinearSystem<Scalar>& a, const LinearMap<Scalar>& precondition, View r, View x,
             const Pass& pass) override {
    const auto& space = a.space;
    work_.resize(space.size(), 7);
    for (int c = 0; c < work_.cols(); ++c) space.zero(view(work_.col(c)));
    View v_old = view(work_.col(0));
    View v = view(work_.col(1));
    View z_old = view(work_.col(2));
    View z = view(work_.col(3));
    View w_old = view(work_.col(4));
    View w = view(work_.col(5));
    const View image = view(work_.col(6));
    const auto real = [](double value) { return static_cast<Real<Scalar>>(value); };
    const auto precondition_v = [&] {
      a.keep_in_range(v);
      precondition(v, z);
      a.remove_null_space(z);
      return space.dot(v, z);
    };
    const auto normalize = [&](double length) {
      for (const View vector : {v, z})
        space.update([by = real(1 / length)](auto part) { part *= by; }, vector);
    };

    space.zero(x);
    a.keep_in_range(r);
    space.copy(r, v);
    double square = precondition_v();
    const bool by_residual = pass.options.norm == Norm::true_residual;
    if (!by_residual) space.copy(z, r);
    const double first = space.norm(r);
    const StoppingTest test(pass, first, epsilon<Scalar>);
    if (!is_finite(square)) return Status::not_finite;
    if (square <= 0 && space.norm(v) > 0) return Status::indefinite_preconditioner;
    if (const auto status = test.verdict(first)) return *status;

    double eta = std::sqrt(square);
    normalize(eta);
    Rotation older;
    Rotation old;
    for (double gamma = 0;;) {
      a.apply(z, image);
      const double delta = space.dot(z, image);
      space.update([d = real(delta), g = real(gamma)](auto next, auto az,
                                                      auto now) { next = az - d * now - g * next; },
                   v_old, image, v);
      std::swap(v, v_old);
      std::swap(z, z_old);
      square = precondition_v();
      if (!is_finite(square)) return Status::not_finite;
      if (square < -rounding_level<Scalar> * (abs2(delta) + abs2(gamma)))
        return Status::indefinite_preconditioner;
      const double next_gamma = std::sqrt(std::max(square, 0.0));
      if (next_gamma > 0) normalize(next_gamma);

      const double diagonal = old.c * delta - older.c * old.s * gamma;
      const double pivot = std::hypot(diagonal, next_gamma);
      if (!(pivot > epsilon<Scalar> * (std::abs(delta) + gamma))) return Status::breakdown;
      const Rotation now{diagonal / pivot, next_gamma / pivot};
      space.update(
          [unit = real(1 / pivot), near = real(old.s * delta + older.c * old.c * gamma),
           far = real(older.s * gamma),
           length = real(now.c * eta)](auto solution, auto next, auto last, auto direction) {
            next = unit * (direction - near * last - far * next);
            solution += length * next;
          },
          x, w_old, w, z_old);
      std::swap(w, w_old);
      eta *= -now.s;
      space.update([kept = real(abs2(now.s)), added = real(now.c * eta)](
                       auto rk, auto next) { rk = kept * rk + added * next; },
                   r, by_residual ? v : z);
      if (const auto status = test.after_step(space.norm(r))) return *status;
      older = std::exchange(old, now);
      gamma = next_gamma;
    }
  }

 private:
  struct Rotation {
    double c = 1;
    double s = 0;
  };

  DenseMatrix<Scalar> work_;
};

}  // namespace septum::detail
