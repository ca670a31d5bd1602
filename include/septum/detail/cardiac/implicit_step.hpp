#pragma once

#include <algorithm>
#include <numeric>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/cardiac/cells.hpp>
#include <septum/detail/cardiac/jacobi.hpp>
#include <septum/detail/cardiac/nodal_space.hpp>
#include <septum/detail/decomposition/system_matrix.hpp>
#include <septum/dual_primal/bddc.hpp>

namespace septum::detail {

/// One time step with the ionic current implicit and the states held, as a NonlinearProblem (Barnafi et al.,
/// Sec. 2). With v = G u, the lumped mass w, p = v_old + dt I_stimulus and A = K + G^T diag(w / dt) G, the
/// step minimizes
///
///     Psi(u) = u^T A u / 2 + sum of w_k (Theta(v_k) - p_k v_k / dt),    Theta' = I.
///
/// Its gradient is A u + G^T w (I(v) - p / dt), and its Hessian A + G^T diag(w I'(v)) G. So Psi is convex
/// while dt <= 1 / max(-I'). M I(v) with a consistent M is no gradient, so LaggedMass puts the rest of M
/// into p. All members but the accessors are collective.
template <Communicator Comm>
class ImplicitStep {
 public:
  using View = std::span<double>;
  using ConstView = std::span<const double>;

  /// At the last point given to `jacobian`.
  class Hessian {
   public:
    explicit Hessian(const ImplicitStep& step) : internals_(step) {}
    void apply(ConstView x, View y) const { internals_.apply(x, y); }
    [[nodiscard]] int owned_size() const { return internals_.owned_size(); }
    [[nodiscard]] static bool is_hermitian() { return true; }

   private:
    friend Access;

    [[nodiscard]] const ImplicitStep& internals() const { return internals_; }

    const ImplicitStep& internals_;
  };

  struct Inverse {
    const ImplicitStep& step;
    void apply(ConstView r, View z) const {
      step.jacobi_ ? step.jacobi_->apply(r, z) : Access::internals(*step.bddc_).apply(r, z);
    }
  };

  /// `a` is A, and the weights of `space` are w. Sets up BDDC for A, unless it is given `jacobi`.
  ImplicitStep(const SubassembledOperator<double, Comm>& a, const NodalSpace& space, double dt,
               const BddcOptions& options, std::optional<Jacobi> jacobi = {})
      : a_(Access::internals(a).system()),
        mass_(Access::internals(space.mass()).system()),
        dt_(dt),
        weights_(space.weights()),
        v_(weights_.size()),
        current_(v_.size()),
        slope_(Eigen::ArrayXd::Zero(v_.size())),
        jacobi_(std::move(jacobi)) {
    if (!jacobi_) bddc_.emplace(a, options);
  }

  /// Both must outlive the step. `cells` has the new states.
  void begin(const Cells& cells, const Eigen::ArrayXd& p) {
    cells_ = &cells;
    p_ = &p;
  }

  [[nodiscard]] int owned_size() const { return a_.matrix().owned_size(); }
  [[nodiscard]] const Comm& communicator() const { return a_.matrix().comm(); }
  [[nodiscard]] int threads() const { return a_.matrix().team().size(); }
  /// A, which has the null space of the Hessian.
  [[nodiscard]] const SystemMatrix<double>& linear_part() const { return a_; }
  [[nodiscard]] Summary summary() const { return jacobi_ ? jacobi_->summary() : bddc_->summary(); }

  /// The gradient.
  void residual(ConstView u, View f) {
    a_.apply(u, f);
    cells_->current(transmembrane(u), current_);
    add_across(f, [&](int k) { return weights_[k] * (current_[k] - (*p_)[k] / dt_); });
  }

  Hessian jacobian(ConstView u) {
    cells_->differentiate(transmembrane(u), slope_);
    return Hessian(*this);
  }

  /// Estimates max(-I') on this rank, between its lowest and highest v before the step and at u. A step may
  /// jump over the steep part of I, so each node samples a different v, chosen by `seed`. This overwrites the
  /// slopes of the last Hessian.
  double steepest_fall(ConstView u, GlobalIndex seed) {
    if (v_.size() == 0) return 0;
    transmembrane(u);
    const double low = std::min(v_.minCoeff(), cells_->potential().minCoeff());
    const double high = std::max(v_.maxCoeff(), cells_->potential().maxCoeff());
    for_each_node(
        [&](int k) { v_[k] = std::midpoint(low, high) + (high - low) / 2 * noise(seed * v_.size() + k); });
    cells_->differentiate(v_, slope_);
    return -slope_.minCoeff();
  }

  [[nodiscard]] const Eigen::ArrayXd& weights() const { return weights_; }

  /// I' at the last point given to `jacobian`.
  [[nodiscard]] const Eigen::ArrayXd& slope() const { return slope_; }

  /// y = Hessian x
  void apply(ConstView x, View y) const {
    a_.apply(x, y);
    add_across(y, [&](int k) { return weights_[k] * slope_[k] * across(x, k); });
  }

  /// The first call returns BDDC for A, which differs from the Hessian by the share dt I' of the mass term.
  /// Later calls rebuild it for the Hessian.
  Inverse preconditioner() {
    if (std::exchange(has_served_, true) && bddc_) Access::internals(*bddc_).refresh(convex_hessian());
    return {*this};
  }

  /// Makes the next call of `preconditioner` return the present one, for a new solver.
  void offer_preconditioner() { has_served_ = false; }

  /// G u
  const Eigen::ArrayXd& transmembrane(ConstView u) {
    for_each_node([&](int k) { v_[k] = across(u, k); });
    return v_;
  }

 private:
  [[nodiscard]] bool is_bidomain() const { return a_.matrix().block_size() == 2; }

  /// (G u)_k
  [[nodiscard]] double across(ConstView u, std::size_t k) const {
    return is_bidomain() ? u[2 * k] - u[2 * k + 1] : u[k];
  }

  template <class Work>
  void for_each_node(const Work& work) const {
    a_.matrix().team().for_chunks(count(weights_), [&](int first, int last) {
      for (int k = first; k < last; ++k) work(k);
    });
  }

  /// y += G^T values
  template <class Value>
  void add_across(View y, const Value& value_at) const {
    for_each_node([&](std::size_t k) {
      const double value = value_at(static_cast<int>(k));
      y[is_bidomain() ? 2 * k : k] += value;
      if (is_bidomain()) y[2 * k + 1] -= value;
    });
  }

  /// The Hessian by subdomains, with I' raised where that would make it indefinite.
  [[nodiscard]] SystemMatrix<double> convex_hessian() const {
    const auto& a = a_.matrix();
    const int fields = a.block_size();
    auto slopes = mass_.matrix().restriction().make_local<double>();
    mass_.matrix().restriction().distribute(const_view(slope_), slopes);
    std::vector<CsrMatrix<double>> terms(a.subdomains());
    a.team().for_each(a.subdomains(), [&](int k, int) {
      const CsrMatrix<double>& mass = mass_.matrix().matrix(k);
      const std::vector<double> ones(mass.rows, 1.0);
      CsrMatrix<double>& term = terms[k] = a.matrix(k);
      for (int i = 0; i < term.rows; ++i) {
        const double extra =
            mass.row_times(i / fields, ones.data()) * std::max(min_scaled_slope / dt_, slopes[k][i / fields]);
        for (int entry = term.offsets[i]; entry < term.offsets[i + 1]; ++entry) {
          if (term.columns[entry] / fields == i / fields)
            term.values[entry] += term.columns[entry] == i ? extra : -extra;
        }
      }
    });
    SystemMatrix<double> hessian = a_;
    hessian.replace_values(std::move(terms), std::vector<std::vector<double>>(a.subdomains()));
    return hessian;
  }

  SystemMatrix<double> a_;
  SystemMatrix<double> mass_;
  double dt_;
  Eigen::ArrayXd weights_;
  Eigen::ArrayXd v_;
  Eigen::ArrayXd current_;
  Eigen::ArrayXd slope_;
  std::optional<Jacobi> jacobi_;
  std::optional<Bddc<double, Comm>> bddc_;
  bool has_served_ = false;
  const Cells* cells_ = nullptr;
  const Eigen::ArrayXd* p_ = nullptr;
};

}  // namespace septum::detail
