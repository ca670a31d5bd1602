#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include <septum/detail/cardiac/diffusion.hpp>
#include <septum/detail/cardiac/jacobi.hpp>
#include <septum/detail/cardiac/nodal_space.hpp>
#include <septum/detail/decomposition/sliced_rows.hpp>
#include <septum/detail/krylov/conjugate_gradient.hpp>
#include <septum/solver/solver.hpp>

namespace septum::detail {

/// The IMEX step of the monodomain equations where Jacobi is enough. With A = M / tau + K, it solves for the
/// increment that diffusion adds to p:
///
///     A d = -K p,    v = p + d.
///
/// That needs no product with M. Since d is small beside v, single precision serves for A and for CG. And d
/// is zero in resting tissue, whose cells therefore stay equal (see CellBatch).
template <Communicator Comm>
class IncrementDiffusion final : public Diffusion {
 public:
  /// Whether it can do all that the options ask for. Collective.
  static bool serves(const SolverOptions& options, const Comm& comm) {
    const KrylovOptions& krylov = options.krylov;
    return !on_any_rank(comm, !(krylov.rtol >= min_increment_rtol && krylov.rtol < 1) ||
                                  krylov.max_iterations < 1 || krylov.norm != Norm::true_residual ||
                                  krylov.monitor || options.krylov_method != KrylovMethod::automatic ||
                                  options.reuse.solutions != 0 || options.reuse.deflation != 0) &&
           same_on_all_ranks(comm, krylov.rtol, krylov.max_iterations);
  }

  /// Collective. `a` has the terms of A, and `space` those of M.
  IncrementDiffusion(const DistributedMatrix<double>& a, const Jacobi& jacobi, const NodalSpace& space,
                     double tau, KrylovOptions krylov)
      : krylov_(std::move(krylov)),
        scale_(tau / space.typical_weight()),
        a_(a, scale_),
        k_(stiffness_of(a, space.mass_terms(), tau), scale_),
        nodes_(a.space()),
        vectors_(a.comm(), a.team(), a_.padded_size()),
        weights_((space.weights() * (scale_ / tau)).cast<float>()),
        norm_of_a_millivolt_(std::sqrt(static_cast<double>(a.global_size()))),
        inverse_diagonal_(Floats::Zero(a_.padded_size())),
        load_(a_.padded_size()),
        increment_(inverse_diagonal_),
        residual_(increment_),
        correction_(increment_),
        increments_(increment_, a.team()),
        summary_(jacobi.summary()) {
    inverse_diagonal_.head(nodes_.size()) =
        (scale_ * Jacobi::diagonal_of(a)).inverse().template cast<float>();
    summary_.bytes_per_iteration = global_count(a.comm(), static_cast<GlobalIndex>(a_.bytes()));
  }

  Report solve(const DiffusionStep& step, Result& result, StepCounts& /*tally*/) override {
    const std::span<const double> p = const_view(step.predicted);
    const auto squared_load = [](auto v, auto w) {
      return v.cwiseProduct(w.template cast<double>()).squaredNorm();
    };
    const double millivolts =
        std::sqrt(nodes_.sum(squared_load, p, const_view(weights_))) / norm_of_a_millivolt_;
    if (!is_finite(millivolts)) return {.status = Status::not_finite};
    const double reference = std::max(millivolts, min_reference_potential);

    // With the signs reversed, the residual of the guess is one product: -r = A d + K p.
    k_.add_times(nullptr, p, view(load_));
    guess(static_cast<float>(increment_noise * krylov_.rtol * reference));
    vectors_.update([](auto to, auto from) { to = from.template cast<float>(); }, view(residual_),
                    view(load_));
    a_.add_times(residual_.data(), view(increment_), view(residual_));
    const Report report = iterate(reference * norm_of_a_millivolt_);
    if (!report.converged) return report;

    const auto least = static_cast<float>(negligible_increment * krylov_.rtol * reference);
    const auto finish = [least](auto v, auto start, auto d, auto excess) {
      for (Eigen::Index i = 0; i < d.size(); ++i) {
        const float value = d[i] - excess[i];
        d[i] = std::abs(value) < least ? 0 : value;
        const double sum = start[i] + d[i];
        v[i] = std::abs(sum) < negligible_potential ? 0 : sum;
      }
    };
    nodes_.update(finish, view(result.v), p, view(increment_), view(correction_));
    increments_.push(increment_);
    return report;
  }

  [[nodiscard]] Summary summary() const override { return summary_; }

 private:
  using Floats = Eigen::ArrayXf;

  /// Collective. K = A - M / tau, without the entries that only rounding has left. It takes the pattern of M,
  /// which stores every entry of its elements, since A lacks those in which the two cancel.
  static DistributedMatrix<double> stiffness_of(const DistributedMatrix<double>& a,
                                                const DistributedMatrix<double>& mass, double tau) {
    return mass.with_changed_terms([&](int k, CsrMatrix<double>& term) {
      for (int i = 0; i < term.rows; ++i) {
        for (int entry = term.offsets[i]; entry < term.offsets[i + 1]; ++entry) {
          const int j = term.columns[entry];
          const double value = a.matrix(k).at(i, j) - term.values[entry] / tau;
          const double size = std::min(a.diagonal(k)[i], a.diagonal(k)[j]);
          term.values[entry] = std::abs(value) > negligible_conduction * size ? value : 0;
        }
      }
    });
  }

  /// The parabola through the last three increments would magnify the errors of their solves sevenfold, and
  /// spread them through resting tissue. So a node takes each further term only if it stands out from that
  /// noise.
  void guess(float noise) {
    const auto extrapolate = [noise](auto d, auto last, auto earlier, auto earliest) {
      for (Eigen::Index i = 0; i < d.size(); ++i) {
        const float slope = last[i] - earlier[i];
        const float bend = slope - (earlier[i] - earliest[i]);
        const float terms = std::abs(bend) < max_bend_over_slope * std::abs(slope) ? slope + bend : slope;
        d[i] = last[i] + (std::abs(slope) < noise ? 0 : terms);
      }
    };
    const auto& [last, earlier, earliest] = increments_.all();
    vectors_.update(extrapolate, view(increment_), const_view(last), const_view(earlier),
                    const_view(earliest));
  }

  /// Solves A correction = residual, until what is left is within the tolerance of `reference`.
  Report iterate(double reference) {
    const LinearSystem<float> system{vectors_, [&](auto x, auto y) { a_.add_times(nullptr, x, y); }};
    const auto precondition = [&](std::span<const float> r, std::span<float> z) {
      vectors_.update([](auto to, auto from, auto by) { to = from.cwiseProduct(by); }, z, r,
                      view(inverse_diagonal_));
    };
    Report report;
    report.status = cg_.run(system, precondition, view(residual_), view(correction_),
                            {krylov_, krylov_.rtol * reference, 1 / reference, report});
    report.converged = report.status == Status::converged;
    report.ground = report.converged ? Ground::tolerance : Ground::none;
    report.relative_residual = report.equilibrated_residual = vectors_.norm(view(residual_)) / reference;
    return report;
  }

  KrylovOptions krylov_;
  /// A factor of all equations, which makes the residuals potentials in mV and so suits them to float.
  double scale_;
  SlicedRows<float> a_;
  SlicedRows<double> k_;
  VectorSpace<double> nodes_;
  VectorSpace<float> vectors_;
  /// The lumped mass, with which p gives the size of the right-hand side M p / tau.
  Floats weights_;
  double norm_of_a_millivolt_;
  Floats inverse_diagonal_;
  Eigen::ArrayXd load_;
  Floats increment_;
  Floats residual_;
  Floats correction_;
  RecentSolutions<float> increments_;
  ConjugateGradient<float> cg_;
  Summary summary_;
};

}  // namespace septum::detail
