#pragma once

#include <algorithm>
#include <cmath>

#include <septum/krylov/iteration.hpp>
#include <septum/krylov/lanczos.hpp>
#include <septum/krylov/rounded_products.hpp>

namespace septum::detail {

/// Preconditioned conjugate gradients, with Lanczos estimates of the spectrum.
template <ScalarType Scalar, Communicator Comm>
class ConjugateGradient final : public Iteration<Scalar, Comm> {
 public:
  using View = std::span<Scalar>;

  Status run(const LinearSystem<Scalar, Comm>& a, const LinearMap<Scalar>& precondition, View r, View x,
             const Pass& pass) override;

 private:
  Status iterate(const LinearSystem<Scalar, Comm>& a, const LinearMap<Scalar>& precondition, View r, View x,
                 const Pass& pass) {
    const auto& space = a.space;
    const bool by_residual = pass.options.norm == Norm::true_residual;
    const bool watches_z = !by_residual || a.norm_from_preconditioned;
    const View z = view(z_);
    const View p = view(p_);
    const View ap = z;  // z is spent once p is updated
    const auto watched_norm = [&] {
      // Rounding lets the residual of a singular system leave the range, where CG would diverge on it.
      a.keep_in_range(r);
      if (!watches_z) return space.norm(r);
      precondition(r, z);
      a.remove_kernel(z);
      return by_residual ? a.norm_from_preconditioned(z) : space.norm(z);
    };

    const double first = watched_norm();
    if (first == 0 && space.norm(r) > 0) return Status::indefinite_preconditioner;
    const StoppingTest test(pass, first, epsilon<Scalar>);
    products_.start(a, r);
    bool restarted = false;
    double rho = 0;
    auto status = test.verdict(first);
    for (; !status; status = test.after_step(watched_norm())) {
      if (!watches_z) precondition(r, z);
      const double previous_rho = std::exchange(rho, space.dot(r, z));
      if (!(rho > 0)) return std::isfinite(rho) ? Status::indefinite_preconditioner : Status::not_finite;
      const double beta = previous_rho > 0 ? rho / previous_rho : 0;
      space.update([b = real(beta)](auto pk, auto zk) { pk = zk + b * pk; }, p, z);

      const double energy = products_.apply(a, p, ap);
      if (!(energy > 0)) return std::isfinite(energy) ? Status::indefinite_matrix : Status::not_finite;
      const double alpha = rho / energy;
      const auto advance = [step = real(alpha)](auto xk, auto pk, auto rk, auto apk) {
        xk += step * pk;
        rk -= step * apk;
      };
      space.update(advance, x, p, r, ap);
      if (!restarted) lanczos_.add(alpha, beta);
      if (products_.keep_honest(a, x, r, by_residual ? test.target() : 0)) {
        restarted = true;
        rho = 0;
      }
    }
    return *status;
  }

  static Real<Scalar> real(double value) { return static_cast<Real<Scalar>>(value); }

  Vector<Scalar> z_;
  Vector<Scalar> p_;
  RoundedProducts<Scalar, Comm> products_;
  Lanczos lanczos_;
};

template <ScalarType Scalar, Communicator Comm>
Status ConjugateGradient<Scalar, Comm>::run(const LinearSystem<Scalar, Comm>& a,
                                            const LinearMap<Scalar>& precondition, View r, View x,
                                            const Pass& pass) {
  z_.resize(a.space.size());
  p_.resize(a.space.size());
  a.space.zero(x);
  a.space.zero(view(p_));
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
