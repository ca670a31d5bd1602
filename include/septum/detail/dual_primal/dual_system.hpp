#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <span>
#include <utility>

#include <septum/detail/dual_primal/bddc_level.hpp>
#include <septum/detail/dual_primal/thresholds.hpp>
#include <septum/detail/krylov/iteration.hpp>

namespace septum::detail {

/// FETI-DP's system for the Lagrange multipliers, F lambda = d with F = B S~^-1 B^H, where S~ is assembled in
/// the primal unknowns alone. All members but the accessors are collective.
///
/// The jump operator is B = I - R R^T D: each subdomain's values less the weighted average. So a subdomain
/// has one multiplier for each of its interface unknowns, and no rank needs another's. B is a projection, so
/// its scaled form B_D is the identity on the residuals, and the Dirichlet preconditioner B_D S B_D^H is just
/// each subdomain's S. The spectrum is that of the usual form with redundant multipliers.
template <ScalarType Scalar>
class DualSystem {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;
  using Plan = DualPrimalPlan<Scalar>;

  /// `product` is the preconditioner. `previous`, if not null, has the same pattern.
  DualSystem(const SystemMatrix<Scalar>& system, Plan plan, InterfaceProduct product,
             const DualSystem* previous)
      : product_(product),
        inverse_(system, checked(std::move(plan)), product, Weighting::apart,
                 previous != nullptr ? &previous->inverse_ : nullptr),
        load_(restriction().template make_local<Scalar>()),
        w_(load_),
        scratch_(load_),
        space_(system.matrix().comm(), system.matrix().team(), count(load_.values)),
        g_(schur().size()),
        u_(g_.size()),
        d_(space_.size()),
        lambda_(space_.size()),
        best_(space_.size()) {
    const auto& a = system.matrix();
    const GlobalIndex other_bytes = a.sum_over_subdomains([&](int k) {
      const Substructure<Scalar>& part = schur().part(k);
      return 2 * inverse_.weights(k).bytes() + (is_lumped() ? part.lumped_bytes() : part.schur_bytes());
    });
    inverse_.set_coarse_solver(BddcLevel<Scalar>::coarse_solver(
        inverse_.take_terms(), CoarseUse::exact, a, inverse_.plan(), inverse_.local_bytes() + other_bytes));
    summary_ = inverse_.summarize(is_lumped() ? "lumped FETI-DP" : "FETI-DP");
    summary_.bytes_per_iteration += other_bytes;
    if (summary_.shifted_subdomains == 0) return;
    fail<UnsuitableMatrix>("the primal constraints leave ", summary_.shifted_subdomains,
                           " subdomains singular or indefinite, which FETI-DP cannot bear; give the operator "
                           "its near-kernel, set adaptive_threshold, or use BDDC");
  }

  [[nodiscard]] const Plan& plan() const { return inverse_.plan(); }
  [[nodiscard]] InterfaceProduct product() const { return product_; }
  [[nodiscard]] const Summary& summary() const { return summary_; }

  /// x = A^-1 r, about.
  Status solve(Iteration<Scalar>& iteration, ConstView r, View x, const Pass& pass) {
    schur().condense(r, view(g_));
    space_.zero(view(lambda_));
    solve_with(view(lambda_), view(g_));
    find_jumps(view(d_));
    apply_preconditioner(view(d_), view(best_));
    const double residual = residual_norm(view(best_));
    Status status = Status::converged;
    if (!(residual <= (pass.options.norm == Norm::true_residual ? pass.target : noise_level()))) {
      status = find_multipliers(iteration, residual, pass);
      solve_with(view(lambda_), view(g_));
    }
    average();
    schur().extend(r, view(u_), x);
    return status;
  }

 private:
  static double noise_level() { return epsilon_to<Scalar>(dual_noise_power); }

  /// Solves F lambda = -d. CG watches the residual of the averaged solution, R^T S (d + F lambda), which is
  /// `residual` at first. The other methods watch the jumps, so d is scaled to that norm too.
  Status find_multipliers(Iteration<Scalar>& iteration, double residual, const Pass& pass) {
    const auto unit = static_cast<Real<Scalar>>(space_.norm(view(d_)) / residual);
    for (const View v : {view(d_), view(best_)}) space_.update([unit](auto part) { part /= -unit; }, v);
    LinearSystem<Scalar> dual{space_, [&](ConstView lambda, View y) { apply(lambda, y); }};
    double least = residual;
    dual.norm_from_preconditioned = [&](ConstView z) {
      const double size = unit * residual_norm(z);
      if (size < least) {
        least = size;
        space_.copy(view(lambda_), view(best_));
      }
      return size;
    };
    const Pass bounded{pass.options, pass.target, pass.to_relative, pass.report, noise_level()};
    // An iteration that begins with M d finds it in best_.
    bool is_first = true;
    const auto precondition = [&](ConstView jumps, View z) {
      std::exchange(is_first, false) && jumps.data() == d_.data() ? space_.copy(view(best_), z)
                                                                  : apply_preconditioner(jumps, z);
    };
    Status status = iteration.run(dual, std::cref(precondition), view(d_), view(lambda_), bounded);
    // Once rounding has taken the residual out of F's range, CG moves away from the solution. Iterative
    // refinement goes on from the best iterate, or finds that it stagnates there.
    if (status != Status::converged && least < useful_dual_reduction * residual) {
      space_.copy(view(best_), view(lambda_));
      if (status != Status::max_iterations) status = Status::converged;
    }
    space_.update([unit](auto lambda) { lambda *= unit; }, view(lambda_));
    return status;
  }

  static Plan checked(Plan plan) {
    plan.budget = std::make_shared<MemoryBudget>(0);
    if (plan.is_exact()) return plan;
    fail("FETI-DP needs exact solvers, since they are part of its matrix; choose a direct one, or use BDDC");
  }

  [[nodiscard]] SchurSystem<Scalar>& schur() { return inverse_.schur(); }
  [[nodiscard]] const Restriction& restriction() const { return inverse_.schur().restriction(); }
  [[nodiscard]] bool is_lumped() const { return product_ == InterfaceProduct::lumped; }

  /// Calls work(k, where subdomain k's entries start).
  template <class Work>
  void for_each_part(const Work& work) const {
    restriction().team().for_each(restriction().subdomains(), [&](int k, int) { work(k, load_.starts[k]); });
  }

  /// w = S~^-1 (B^H lambda + D^H R g) = S~^-1 (lambda + D^H R (g - R^T lambda)). An empty g is zero.
  void solve_with(ConstView lambda, ConstView g) {
    space_.copy(lambda, view(scratch_.values));
    restriction().assemble(scratch_, view(u_));
    if (!g.empty()) schur().space().add(-1, g, view(u_));
    restriction().distribute(view(u_), scratch_);
    for_each_part([&](int k, int start) {
      inverse_.weights(k).apply(scratch_[k].data(), load_[k].data(), true);
      as_eigen(load_[k]) = as_eigen(lambda.subspan(start, load_[k].size())) - as_eigen(load_[k]);
    });
    inverse_.solve({.local = {&load_, 1}}, {.local = {&w_, 1}});
  }

  /// u = R^T D w
  void average() {
    for_each_part([&](int k, int) { inverse_.weights(k).apply(w_[k].data(), scratch_[k].data(), false); });
    restriction().assemble(scratch_, view(u_));
  }

  /// jumps = B w
  void find_jumps(View jumps) {
    average();
    restriction().distribute(view(u_), scratch_);
    space_.update([](auto result, auto own, auto mean) { result = own - mean; }, jumps, view(w_.values),
                  view(scratch_.values));
  }

  /// y = F lambda
  void apply(ConstView lambda, View y) {
    solve_with(lambda, {});
    find_jumps(y);
  }

  void apply_preconditioner(ConstView jumps, View z) {
    for_each_part([&](int k, int start) {
      Substructure<Scalar>& part = schur().part(k);
      std::fill_n(z.data() + start, padded(part.size()), Scalar(0));
      if (is_lumped()) {
        part.apply_lumped(jumps.data() + start, z.data() + start);
      } else {
        part.apply_schur(jumps.data() + start, z.data() + start, Accuracy::full);
      }
    });
  }

  /// |R^T z|, for z = M jumps. The lumped preconditioner gives an estimate from above. Its terms may cancel
  /// where the true ones do not, so they are not added up.
  double residual_norm(ConstView z) {
    if (is_lumped()) return space_.norm(z);
    space_.copy(z, view(scratch_.values));
    restriction().assemble(scratch_, view(u_));
    return schur().space().norm(view(u_));
  }

  InterfaceProduct product_;
  PartialAssembly<Scalar> inverse_;
  LocalVectors<Scalar> load_;
  LocalVectors<Scalar> w_;
  LocalVectors<Scalar> scratch_;
  VectorSpace<Scalar> space_;  // of the multipliers, with the padding of local vectors
  Vector<Scalar> g_;
  Vector<Scalar> u_;
  Vector<Scalar> d_;
  Vector<Scalar> lambda_;
  Vector<Scalar> best_;
  Summary summary_;
};

}  // namespace septum::detail
