#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include <septum/cardiac/tissue_options.hpp>
#include <septum/detail/cardiac/bidomain_zone.hpp>
#include <septum/detail/cardiac/held_correction.hpp>

namespace septum::detail {

/// The step of AdaptiveBidomain: the monodomain's everywhere, and then the bidomain's in a zone that follows
/// the estimator. The zone has the subdomains that the estimator marks, and their neighbours. It is set up
/// anew when a marked one lies outside it, or when its needless subdomains have cost as much as that set-up.
/// While v changes slowly, one solve in the zone serves several steps.
template <Communicator Comm>
class AdaptiveDiffusion final : public Diffusion {
 public:
  /// `monodomain` steps with `matrix`. It refers to `space`.
  AdaptiveDiffusion(std::unique_ptr<Diffusion> monodomain, const SubassembledOperator<double, Comm>& matrix,
                    std::vector<BidomainTerms> bidomain, const NodalSpace& space, double tau, bool has_bath,
                    const BidomainOptions& options)
      : monodomain_(std::move(monodomain)),
        matrix_(matrix),
        bidomain_(std::move(bidomain)),
        whole_{bidomain_, Access::internals(matrix_).system().matrix(), space.mass_terms(), tau, has_bath},
        tolerance_(options.model_tolerance),
        options_(options.solver),
        local_(restriction().template make_local<double>()),
        correction_(space) {
    if (options_.reuse.solutions == 0) options_.reuse.solutions = zone_solutions;
  }

  Report solve(const DiffusionStep& step, Result& result, StepCounts& tally) override {
    Report report = monodomain_->solve(step, result, tally);
    if (!report.converged) return report;
    const bool is_due = estimate_is_due(result.v);
    if (is_due || (zone_ && !correction_.serves(step.time, step.dt))) {
      restriction().distribute(const_view(result.v), local_);
      follow_estimator(is_due, tally);
      if (!zone_) return report;
      const int earlier = report.iterations;
      report = zone_->solve(local_);
      report.iterations += earlier;
      if (!report.converged) return report;
      correction_.renew(zone_->correction(), step.time, step.dt, comm());
    }
    if (zone_) result.v += correction_.value();
    return report;
  }

  [[nodiscard]] Summary summary() const override {
    Summary summary = monodomain_->summary();
    summary.method += ", and BDDC in the bidomain zone";
    return summary;
  }

  /// As TissueModel::bidomain_zone.
  [[nodiscard]] Eigen::ArrayXd zone() const {
    return zone_ ? zone_->indicator() : Eigen::ArrayXd::Zero(restriction().owned_size());
  }

  [[nodiscard]] std::span<const BidomainTerms> terms() const { return bidomain_; }

 private:
  [[nodiscard]] const Restriction& restriction() const { return whole_.mass.restriction(); }
  [[nodiscard]] const Comm& comm() const { return whole_.mass.comm(); }

  /// In mV^2/ms. For a given v, the bidomain's currents dissipate the least of E_i(v + u_e) + E_e(u_e) over
  /// all u_e, where E is the energy of a stiffness matrix. That is at least the monodomain's E_m(v), and at
  /// most what the best multiple of v gives as u_e. This is the gap between the two bounds, for each unit of
  /// volume.
  [[nodiscard]] double estimate(int k) const {
    const std::span<const double> v = local_[k];
    const auto energy = [](const CsrMatrix<double>& a, std::span<const double> x) {
      double sum = 0;
      for (int i = 0; i < a.rows; ++i) sum += x[i] * a.row_times(i, x.data());
      return sum;
    };
    const CsrMatrix<double>& mass = whole_.mass.matrix(k);
    const double inside = energy(bidomain_[k].inside, v);
    const double outside = energy(bidomain_[k].outside, v);
    if (inside <= 0 || outside <= 0) return 0;
    const double lower = energy(whole_.monodomain.matrix(k), v) - energy(mass, v) / whole_.tau;
    return (inside * outside / (inside + outside) - lower) / as_eigen(const_view(mass.values)).sum();
  }

  /// The marked subdomains, and those that share a node with one.
  [[nodiscard]] std::vector<char> with_neighbours(std::vector<char> marked) const {
    auto marks = restriction().template make_local<int>();
    for (int k = 0; k < count(marked); ++k) std::ranges::fill(marks[k], marked[k]);
    marks = restriction().summed_over_sharers(std::move(marks));
    for (int k = 0; k < count(marked); ++k) marked[k] = std::ranges::max(marks[k]) > 0 ? 1 : 0;
    return marked;
  }

  /// Returns whether a marked subdomain lies outside the zone.
  bool mark() {
    std::vector<double> estimates(bidomain_.size());
    restriction().team().for_each(count(estimates), [&](int k, int) { estimates[k] = estimate(k); });
    const double largest =
        global_max_magnitude(comm(), as_eigen(const_view(estimates)).template lpNorm<Eigen::Infinity>());
    const double threshold = tolerance_ * std::max(1.0, largest / max_estimate_without_front);
    std::vector<char> marked(estimates.size());
    std::ranges::transform(estimates, marked.begin(), [&](double own) { return own > threshold ? 1 : 0; });
    wanted_ = with_neighbours(marked);
    wanted_size_ = whole_.mass.sum_over_subdomains([&](int k) { return wanted_[k]; });
    return whole_.mass.sum_over_subdomains(
               [&](int k) { return marked[k] != 0 && !(zone_ && zone_->has(k)); }) > 0;
  }

  /// A zone is also checked as time passes, or it would outlast the slow end of a beat.
  bool estimate_is_due(const Eigen::ArrayXd& v) {
    const bool is_old = ++steps_since_estimate_ > max_steps_between_estimates && zone_;
    const bool has_moved =
        estimated_at_.size() != v.size() || ((v - estimated_at_).abs() > estimate_interval).any();
    if (!on_any_rank(comm(), is_old || has_moved)) return false;
    estimated_at_ = v;
    steps_since_estimate_ = 0;
    return true;
  }

  void follow_estimator(bool is_due, StepCounts& tally) {
    const bool must_grow = is_due && mark();
    wasted_ += std::max<GlobalIndex>(zone_size_ - wanted_size_, 0);
    if (!must_grow && wasted_ <= solves_per_zone_setup * wanted_size_) return;

    const GlobalIndex all = whole_.mass.subdomain_count();
    const bool takes_all =
        must_grow && static_cast<double>(wanted_size_) > max_growing_zone * static_cast<double>(all);
    zone_.reset();
    zone_size_ = takes_all ? all : wanted_size_;
    wasted_ = 0;
    if (zone_size_ == 0) return;
    zone_.emplace(whole_, takes_all ? std::vector<char>(wanted_.size(), 1) : wanted_, options_);
    ++tally.preconditioners;
  }

  std::unique_ptr<Diffusion> monodomain_;
  SubassembledOperator<double, Comm> matrix_;
  std::vector<BidomainTerms> bidomain_;
  typename BidomainZone<Comm>::Whole whole_;
  double tolerance_;
  SolverOptions options_;
  /// The monodomain's solution on each subdomain.
  LocalVectors<double> local_;
  Eigen::ArrayXd estimated_at_;
  GlobalIndex steps_since_estimate_ = 0;
  std::vector<char> wanted_;
  std::optional<BidomainZone<Comm>> zone_;
  HeldCorrection correction_;
  // These count the subdomains of all ranks.
  GlobalIndex wanted_size_ = 0;
  GlobalIndex zone_size_ = 0;
  /// Those that the zone had beyond the wanted number, summed over its solves.
  GlobalIndex wasted_ = 0;
};

}  // namespace septum::detail
