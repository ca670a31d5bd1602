#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include <septum/krylov/lanczos.hpp>
#include <septum/krylov/rounded_products.hpp>

namespace septum::detail {

/// The arithmetic of conjugate gradients for one right-hand side, with two reductions a step. The caller
/// applies the operators, to this alone or to several at once:
///
///     z() = M r;  turn();  z() = A p();  advance();
///
/// Both steps return a status if they cannot go on.
template <ScalarType Scalar, Communicator Comm>
class CgRecurrence {
 public:
  using System = LinearSystem<Scalar, Comm>;
  using View = std::span<Scalar>;

  /// For A x = r from zero. All three must outlive the solve.
  void start(const System& a, View r, View x) {
    a_ = &a;
    r_ = r;
    x_ = x;
    z_.resize(a.space.size());
    p_.resize(a.space.size());
    a.space.zero(x);
    a.space.zero(p());
    lanczos_.clear();
    rho_ = 0;
    restarted_ = false;
    measure();
    products_.start(a, r, size_);
  }

  View z() { return view(z_); }
  View p() { return view(p_); }
  RoundedProducts<Scalar, Comm>& products() { return products_; }

  /// |r|
  [[nodiscard]] double size() const { return size_; }

  /// What the true residual may be, drift included.
  [[nodiscard]] double size_at_most() const { return std::hypot(size_, 1.5 * products_.drift()); }

  /// p = z + beta p
  std::optional<Status> turn() {
    const double previous = std::exchange(rho_, a_->space.dot(r_, z()));
    if (!(rho_ > 0)) return std::isfinite(rho_) ? Status::indefinite_preconditioner : Status::not_finite;
    beta_ = previous > 0 ? rho_ / previous : 0;
    a_->space.update([beta = real(beta_)](auto p, auto z) { p = z + beta * p; }, p(), z());
    return {};
  }

  /// x += alpha p and r -= alpha A p. The new |r| comes from the same reduction as alpha.
  std::optional<Status> advance() {
    const auto products = [](auto p, auto ap, auto r) {
      return std::array<double, 4>{std::real(p.dot(ap)), r.squaredNorm(), std::real(r.dot(ap)),
                                   ap.squaredNorm()};
    };
    const auto [energy, rr, r_ap, ap_ap] = a_->space.template sums<4>(products, p(), z(), r_);
    if (!(energy > 0)) return std::isfinite(energy) ? Status::indefinite_matrix : Status::not_finite;
    const double alpha = rho_ / energy;
    const auto step = [length = real(alpha)](auto x, auto p, auto r, auto ap) {
      x += length * p;
      r -= length * ap;
    };
    a_->space.update(step, x_, p(), r_, z());
    if (!restarted_) lanczos_.add(alpha, beta_);

    const double squared = rr - alpha * (2 * r_ap - alpha * ap_ap);
    size_ = std::sqrt(squared);
    const bool is_accurate =
        squared > 1e-3 * rr && std::isnormal(real(squared)) && std::isnormal(real(ap_ap));
    if (!is_accurate || size_ < 1e-3 * measured_ || ++unmeasured_ == 8) measure();
    return {};
  }

  /// Whether r must be replaced by the true residual. Call `replaced` once it is.
  bool is_due(double target) { return products_.is_due(*a_, x_, size_, target); }

  void replaced() {
    if (products_.replaced(*a_, x_, size_)) {
      restarted_ = true;
      rho_ = 0;
    }
    measure();
  }

  /// Rounding lets the residual of a singular system leave the range, where CG would diverge on it.
  void measure() {
    a_->keep_in_range(r_);
    measured_ = size_ = a_->space.norm(r_);
    unmeasured_ = 0;
  }

  void report_spectrum(Report& report) const {
    if (lanczos_.empty()) return;
    const auto [smallest, largest] = lanczos_.extreme_eigenvalues();
    report.lambda_min = report.lambda_max > 0 ? std::min(report.lambda_min, smallest) : smallest;
    report.lambda_max = std::max(report.lambda_max, largest);
  }

 private:
  static Real<Scalar> real(double value) { return static_cast<Real<Scalar>>(value); }

  const System* a_ = nullptr;
  View r_;
  View x_;
  Vector<Scalar> z_;  // spent once p is updated, and then holds A p
  Vector<Scalar> p_;
  double rho_ = 0;
  double beta_ = 0;
  double size_ = 0;
  double measured_ = 0;
  int unmeasured_ = 0;
  bool restarted_ = false;
  RoundedProducts<Scalar, Comm> products_;
  Lanczos lanczos_;
};

}  // namespace septum::detail
