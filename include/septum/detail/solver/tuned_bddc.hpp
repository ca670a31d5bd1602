#pragma once

#include <iomanip>
#include <memory>
#include <span>
#include <string>
#include <utility>

#include <septum/detail/krylov/probe.hpp>
#include <septum/detail/solver/method.hpp>
#include <septum/detail/solver/thresholds.hpp>

namespace septum::detail {

/// BDDC in the lowest precision that is enough, and with adaptive constraints if it needs them.
///
/// A coarse space that is too weak shows as large eigenvalues, which a few steps of CG find. Only then are
/// the eigenproblems on the classes solved, and they add constraints where the weakness lies.
template <ScalarType Scalar>
class TunedBddc final : public Method<Scalar> {
 public:
  using Plan = DualPrimalPlan<Scalar>;
  using typename Method<Scalar>::Pointer;

  /// The arguments are those of BddcLevel::within_budget.
  static Pointer make(const SystemMatrix<Scalar>& system, const Plan& plan, InterfaceProduct product,
                      const BddcLevel<Scalar>* previous = nullptr) {
    auto plain = build(system, plan, product, previous, {});
    if (!plain->may_enrich()) return plain;
    const double largest = plain->largest_eigenvalue();
    if (!(largest > plain->max_eigenvalue())) return plain;
    // Constraints mend no product that drifts, but can tame an inverse that was too large to round.
    Pointer enriched = plain->enriched(plain->plan().is_rounded() ? plain->plan() : plan.more_precise(),
                                       automatic_threshold, largest);
    return enriched ? std::move(enriched) : std::move(plain);
  }

  void apply(std::span<const Scalar> r, std::span<Scalar> z) const override { bddc_->apply(r, z); }
  [[nodiscard]] InterfaceSolve<Scalar>* on_interface() const override { return on_interface_.get(); }
  [[nodiscard]] bool is_hermitian() const override { return bddc_->is_hermitian(); }
  [[nodiscard]] bool needs_definite() const override { return plan().definite; }
  [[nodiscard]] bool rounds() const override { return plan().is_rounded(); }
  [[nodiscard]] std::vector<GlobalIndex> homes() const override { return bddc_->matrix().homes(); }
  [[nodiscard]] int patience() const override { return may_enrich() ? bddc_patience : 0; }

  [[nodiscard]] RefreshCosts refresh_costs() const override {
    return on_interface_ ? RefreshCosts{bddc_refresh_on_interface, lagged_bddc_iteration} : RefreshCosts();
  }

  [[nodiscard]] Summary summary() const override {
    Summary summary = bddc_->summary();
    if (is_enriched()) {
      summary.reason = "the constraints are adaptive, since the plain ones were too weak";
      if (enrichment_.eigenvalue > 0)
        summary.reason += message(" (an eigenvalue of ", std::setprecision(3), enrichment_.eigenvalue, ")");
    }
    return summary;
  }

  /// Constraints that had to be adaptive stay so, which spares the plain set-up.
  [[nodiscard]] Pointer refreshed(const SystemMatrix<Scalar>& system) const override {
    const Plan next = plain_plan().refreshed(bddc_->matrix(), system.matrix());
    if (!is_enriched() || !next.leaves_constraints_open()) return make(system, next, product_, bddc_.get());
    return build(system, next.with_threshold(enrichment_.threshold), product_, bddc_.get(), enrichment_);
  }

  [[nodiscard]] Pointer stronger(const Setback& setback) const override {
    // Beside exact products, a residual that stagnates has met the limit of the matrix itself.
    const bool may_be_rounding =
        setback.status == Status::stagnated ? plan().is_mixed() : plan().is_rounded();
    if (may_be_rounding && PrecisionFallback::after_solve(setback.status, setback.residual))
      return build(bddc_->system(), plan().more_precise(), product_, bddc_.get(), enrichment_);
    // Constraints lower the largest eigenvalues, and do nothing for the smallest.
    const bool is_bounded = setback.lambda_max > 0 && setback.lambda_max <= max_eigenvalue();
    if (!setback.is_slow() || !may_enrich() || is_bounded) return nullptr;
    return enriched(plain_plan(), is_enriched() ? last_threshold : automatic_threshold, setback.lambda_max);
  }

  [[nodiscard]] FirstStepErrors first_step_errors() const {
    return on_interface_ ? on_interface_->first_step_errors() : FirstStepErrors();
  }

 private:
  /// Constraints that septum has made adaptive by itself.
  struct Enrichment {
    double threshold = 0;
    /// The largest without them, if known.
    double eigenvalue = 0;
  };

  static std::unique_ptr<TunedBddc> build(const SystemMatrix<Scalar>& system, const Plan& plan,
                                          InterfaceProduct product, const BddcLevel<Scalar>* previous,
                                          Enrichment enrichment) {
    const bool has_budget = on_any_rank(system.comm(), plan.options().memory_budget > 0);
    return PrecisionFallback::set_up(plan, [&](const Plan& attempt) {
      auto method = std::make_unique<TunedBddc>();
      method->bddc_ = std::make_unique<BddcLevel<Scalar>>(
          BddcLevel<Scalar>::within_budget(system, attempt, product, previous));
      if (method->bddc_->iterates_on_interface())
        method->on_interface_ = std::make_unique<InterfaceSolve<Scalar>>(*method->bddc_, has_budget);
      method->product_ = product;
      method->enrichment_ = enrichment;
      return method;
    });
  }

  [[nodiscard]] const Plan& plan() const { return bddc_->plan(); }
  [[nodiscard]] bool is_enriched() const { return enrichment_.threshold > 0; }
  [[nodiscard]] Plan plain_plan() const { return is_enriched() ? plan().with_threshold(0) : plan(); }

  [[nodiscard]] double max_eigenvalue() const {
    return plan().config.repair ? max_split_eigenvalue : max_plain_eigenvalue;
  }

  /// The eigenproblems need each S in full.
  [[nodiscard]] bool may_enrich() const {
    const Summary& summary = bddc_->summary();
    return plain_plan().leaves_constraints_open() && enrichment_.threshold != last_threshold &&
           summary.dense_subdomains == summary.subdomains && summary.interface_size > 0;
  }

  /// Null if that does not fit the memory budget, or the eigenproblems cannot be solved.
  [[nodiscard]] Pointer enriched(const Plan& plain, double threshold, double eigenvalue) const {
    try {
      return build(bddc_->system(), plain.with_threshold(threshold), product_, bddc_.get(),
                   {threshold, is_enriched() ? enrichment_.eigenvalue : eigenvalue});
    } catch (const Error&) {
      return nullptr;
    }
  }

  /// An estimate from below. The rounded products are close enough for that.
  [[nodiscard]] double largest_eigenvalue() const {
    if (!on_interface_) {
      return probe<Scalar>(
                 bddc_->system(), [&](auto r, auto z) { apply(r, z); }, spectrum_probe_steps, 0)
          .lambda_max;
    }
    SchurSystem<Scalar>& schur = bddc_->schur();
    const LinearSystem<Scalar> a{schur.space(), [&](auto u, auto y) { schur.apply(u, y); },
                                 &schur.null_space()};
    const Vector<Scalar> whole = random_load(schur.matrix());
    Vector<Scalar> g(schur.size());
    for (int i = 0; i < count(g); ++i) g[i] = whole[schur.in_whole()[i]];
    return probe<Scalar>(
               a, [&](auto r, auto z) { bddc_->apply_on_interface(r, z); }, g, spectrum_probe_steps, 0)
        .lambda_max;
  }

  std::unique_ptr<BddcLevel<Scalar>> bddc_;
  std::unique_ptr<InterfaceSolve<Scalar>> on_interface_;
  InterfaceProduct product_ = InterfaceProduct::schur;  // as asked for; inexact solvers give bddc_ none
  Enrichment enrichment_;
};

}  // namespace septum::detail
