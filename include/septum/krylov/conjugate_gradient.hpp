#pragma once

#include <algorithm>
#include <cmath>

#include <septum/krylov/lanczos.hpp>
#include <septum/krylov/refinement.hpp>

namespace septum::detail {

/// The preconditioned conjugate gradient recurrence, with its vectors. It allocates nothing as it iterates.
template <ScalarType Scalar, Communicator Comm>
class ConjugateGradient {
 public:
  using View = std::span<Scalar>;

  explicit ConjugateGradient(int size) : z_(size), p_(size) {}

  /// Collective. Solves A x = r from x = 0, and leaves the residual of the recurrence in r.
  Status run(const LinearSystem<Scalar, Comm>& a, const LinearMap<Scalar>& precondition, View r, View x,
             const Pass& pass);

 private:
  Status iterate(const LinearSystem<Scalar, Comm>& a, const LinearMap<Scalar>& precondition, View r, View x,
                 const Pass& pass) {
    const auto& space = a.space;
    const KrylovOptions& options = pass.options;
    const bool by_residual = options.norm == Norm::true_residual;
    const View z = view(z_);
    const View p = view(p_);
    const View ap = z;  // z is spent once p is updated

    // Rounding lets the residual of a singular system leave the range, where CG would diverge on it.
    a.remove_kernel(r);
    double size = space.norm(r);
    double target = std::max(pass.target, epsilon<Scalar> * size);
    double to_relative = pass.to_relative;
    double rho = 0;
    for (int step = 0;; ++step) {
      if (!by_residual) {
        precondition(r, z);
        a.remove_kernel(z);
        size = space.norm(z);
        if (step == 0) {
          if (size == 0 && space.norm(r) > 0) return Status::indefinite_preconditioner;
          target = std::max(options.rtol, epsilon<Scalar>) * size;
          to_relative = 1 / size;
        }
      }
      if (step > 0 && options.monitor) options.monitor(pass.report.iterations, size * to_relative);
      if (!std::isfinite(size)) return Status::not_finite;
      if (size <= target) return Status::converged;
      if (pass.report.iterations >= options.max_iterations) return Status::max_iterations;

      if (by_residual) precondition(r, z);
      const double previous_rho = std::exchange(rho, space.dot(r, z));
      if (!(rho > 0)) return std::isfinite(rho) ? Status::indefinite_preconditioner : Status::not_finite;
      const double beta = step > 0 ? rho / previous_rho : 0;
      space.update([b = real(beta)](auto pk, auto zk) { pk = zk + b * pk; }, p, z);

      a.apply(p, ap);
      const double energy = space.dot(p, ap);
      if (!std::isfinite(energy)) return Status::not_finite;
      if (energy <= 0) return Status::indefinite_matrix;
      const double alpha = rho / energy;
      space.update(
          [s = real(alpha)](auto xk, auto pk, auto rk, auto apk) {
            xk += s * pk;
            rk -= s * apk;
          },
          x, p, r, ap);
      a.remove_kernel(r);
      if (by_residual) size = space.norm(r);
      lanczos_.add(alpha, beta);
      ++pass.report.iterations;
    }
  }

  static Real<Scalar> real(double value) { return static_cast<Real<Scalar>>(value); }

  Vector<Scalar> z_;
  Vector<Scalar> p_;
  Lanczos lanczos_;
};

template <ScalarType Scalar, Communicator Comm>
Status ConjugateGradient<Scalar, Comm>::run(const LinearSystem<Scalar, Comm>& a,
                                            const LinearMap<Scalar>& precondition, View r, View x,
                                            const Pass& pass) {
  a.space.update(
      [](auto xk, auto pk) {
        xk.setZero();
        pk.setZero();
      },
      x, view(p_));
  lanczos_.clear();
  const Status status = iterate(a, precondition, r, x, pass);
  if (!lanczos_.empty()) {
    const auto [smallest, largest] = lanczos_.extreme_eigenvalues();
    Report& report = pass.report;
    report.lambda_min = report.lambda_max > 0 ? std::min(report.lambda_min, smallest) : smallest;
    report.lambda_max = std::max(report.lambda_max, largest);
  }
  return status;
}

}  // namespace septum::detail
