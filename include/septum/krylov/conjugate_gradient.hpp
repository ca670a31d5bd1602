#pragma once

#include <septum/krylov/cg_recurrence.hpp>
#include <septum/krylov/iteration.hpp>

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
    const bool by_residual = pass.options.norm == Norm::true_residual;
    const bool watches_z = !by_residual || a.norm_from_preconditioned;
    const auto watched_norm = [&] {
      if (!watches_z) return cg_.size_at_most();
      a.keep_in_range(r);
      precondition(r, cg_.z());
      a.remove_kernel(cg_.z());
      return by_residual ? a.norm_from_preconditioned(cg_.z()) : a.space.norm(cg_.z());
    };

    const double first = watched_norm();
    if (first == 0 && cg_.size() > 0) return Status::indefinite_preconditioner;
    const StoppingTest test(pass, first, epsilon<Scalar>);
    auto status = test.verdict(first);
    for (; !status; status = test.after_step(watched_norm())) {
      if (!watches_z) precondition(r, cg_.z());
      if (const auto failure = cg_.turn()) return *failure;
      if (const auto failure = step(a)) return *failure;
      if (!cg_.is_due(by_residual ? test.target() : 0)) continue;
      if (cg_.products().has_failed()) return Status::stagnated;
      cg_.products().find_residual(a, x, r);
      cg_.replaced();
    }
    return *status;
  }

  /// Only the exact matrix may say that it is not positive.
  std::optional<Status> step(const LinearSystem<Scalar, Comm>& a) {
    if (cg_.products().is_rounded()) {
      a.apply_rounded(cg_.p(), cg_.z());
      if (!cg_.advance()) return {};
    }
    a.apply(cg_.p(), cg_.z());
    return cg_.advance();
  }

  CgRecurrence<Scalar, Comm> cg_;
};

template <ScalarType Scalar, Communicator Comm>
Status ConjugateGradient<Scalar, Comm>::run(const LinearSystem<Scalar, Comm>& a,
                                            const LinearMap<Scalar>& precondition, View r, View x,
                                            const Pass& pass) {
  cg_.start(a, r, x);
  const Status status = iterate(a, precondition, r, x, pass);
  cg_.report_spectrum(pass.report);
  return status;
}

}  // namespace septum::detail
