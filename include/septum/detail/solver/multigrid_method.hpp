#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <utility>

#include <septum/detail/krylov/probe.hpp>
#include <septum/detail/multigrid/smoothed_aggregation.hpp>
#include <septum/detail/solver/method.hpp>
#include <septum/detail/solver/thresholds.hpp>

namespace septum::detail {

/// Whether a matrix is Hermitian with a positive diagonal. Collective.
template <ScalarType Scalar>
bool may_be_definite(const SystemMatrix<Scalar>& system) {
  return system.matrix().is_hermitian() && diagonal_signs(system.matrix()).all_positive;
}

/// Smoothed aggregation, where it takes less time than BDDC for the solves that are expected. Its set-up is a
/// tenth of BDDC's, and on thin stencils its solves are as fast.
template <ScalarType Scalar>
class MultigridMethod final : public Method<Scalar> {
 public:
  using typename Method<Scalar>::Pointer;
  using System = SystemMatrix<Scalar>;

  struct Terms {
    int solves;
    bool allow_single;
    /// Makes the method that takes over if this one disappoints. May be empty.
    std::function<Pointer(const System&)> successor = {};
  };

  /// Null if it is not the faster. Where the margin is small, a trial decides.
  static Pointer if_faster(const System& system, Terms terms) {
    const int affordable = affordable_iterations(system.matrix(), terms.solves);
    if (affordable < typical_multigrid_iterations) return nullptr;
    try {
      auto method = std::make_unique<MultigridMethod>(system, std::move(terms), "");
      const int solves = method->terms_.solves;
      method->reason_ =
          message("multigrid takes the least time for ", solves, solves == 1 ? " solve" : " solves");
      if (affordable >= safe_multigrid_iterations) return method;
      const Report trial = probe<Scalar>(
          system, [&](auto r, auto z) { method->apply(r, z); }, affordable, trial_reduction);
      method->reason_ += message(", since a trial took ", trial.iterations, " iterations");
      return trial.converged ? std::move(method) : nullptr;
    } catch (const UnsuitableMatrix&) {
      return nullptr;
    }
  }

  /// For edge elements with a discrete gradient. Null if the matrix proves indefinite.
  static Pointer with_auxiliary_spaces(const System& system, Terms terms) {
    try {
      return std::make_unique<MultigridMethod>(system, std::move(terms), "a discrete gradient was declared");
    } catch (const UnsuitableMatrix&) {
      return nullptr;
    }
  }

  MultigridMethod(const System& system, Terms terms, std::string reason)
      : system_(system),
        terms_(std::move(terms)),
        reason_(std::move(reason)),
        patience_(std::max(affordable_iterations(system.matrix(), terms_.solves), multigrid_patience)),
        cycle_(SmoothedAggregation<Scalar>::make(system, terms_.allow_single)) {}

  void apply(std::span<const Scalar> r, std::span<Scalar> z) const override { cycle_->apply(r, z); }
  [[nodiscard]] bool is_hermitian() const override { return true; }
  [[nodiscard]] bool rounds() const override { return terms_.allow_single; }
  [[nodiscard]] int patience() const override { return patience_; }
  [[nodiscard]] RefreshCosts refresh_costs() const override { return {multigrid_set_up}; }

  [[nodiscard]] Summary summary() const override {
    Summary summary = cycle_->summary();
    summary.reason = reason_;
    return summary;
  }

  [[nodiscard]] Pointer refreshed(const System& system) const override {
    try {
      if (!may_be_definite(system)) fail<UnsuitableMatrix>("multigrid needs a positive definite matrix");
      return std::make_unique<MultigridMethod>(system, terms_, reason_);
    } catch (const UnsuitableMatrix&) {
      if (!terms_.successor) throw;
    }
    return terms_.successor(system);
  }

  [[nodiscard]] Pointer stronger(const Setback& setback) const override {
    const bool has_failed = PrecisionFallback::after_solve(setback.status, setback.residual);
    if (has_failed && terms_.allow_single && !std::same_as<Scalar, SinglePrecision<Scalar>>)
      return std::make_unique<MultigridMethod>(system_, Terms{terms_.solves, false, terms_.successor},
                                               reason_);
    return terms_.successor && (has_failed || setback.is_slow()) ? terms_.successor(system_) : nullptr;
  }

 private:
  /// How many iterations a solve may take before BDDC is the faster in all.
  static int affordable_iterations(const DistributedMatrix<Scalar>& a, int solves) {
    const auto entries = a.sum_over_subdomains([&](int k) { return a.matrix(k).values.size(); });
    const double row_length = static_cast<double>(entries) / static_cast<double>(a.global_size());
    return static_cast<int>(bddc_solve_on_unit_rows / std::sqrt(row_length) +
                            (bddc_set_up - multigrid_set_up) / solves);
  }

  System system_;
  Terms terms_;
  std::string reason_;
  int patience_;
  std::unique_ptr<SmoothedAggregation<Scalar>> cycle_;
};

}  // namespace septum::detail
