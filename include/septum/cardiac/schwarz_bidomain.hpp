#pragma once

#include <cmath>
#include <optional>
#include <span>
#include <vector>

#include <septum/cardiac/heartbeat.hpp>
#include <septum/cardiac/nonsymmetric_bidomain.hpp>
#include <septum/schwarz/optimized_schwarz.hpp>

namespace septum {

struct SchwarzBidomainOptions {
  /// In ms.
  double dt = 0.05;
  Tissue tissue = {};
  std::vector<Stimulus> stimuli = {};
  /// In each step.
  int iterations = 4;
  InterfaceIteration iteration = InterfaceIteration::sequential;
  /// Left out: a third of InterfaceCondition::o1 on both sides. A one-sided condition converges on any
  /// partition; a two-sided one can be faster, or diverge.
  std::optional<RobinPair> alpha = {};
  int threads = 0;
};

/// The model of Bidomain, stepped with a fixed few iterations of optimized Schwarz in place of a converged
/// solve. Each step goes on from the interface variables of the last. Nothing bounds the error: it suits a
/// few large subdomains, and a step's report says `converged` as long as the potentials are finite. Its
/// `relative_residual` is the true one, for the potential above rest.
///
///     SchwarzBidomain heart(mesh, box_partition(mesh, {2, 1, 1}), LuoRudy{}, {.stimuli = {stimulus}});
///     while (heart.time() < 50 && heart.step().converged) {}
template <Communicator Comm = Serial>
class SchwarzBidomain final : public detail::Heartbeat<Comm> {
 public:
  /// Collective. `parts` has the part of each element. All ranks pass the same mesh and parts.
  SchwarzBidomain(const Mesh& mesh, std::span<const int> parts, const AnyMembrane& membrane,
                  const SchwarzBidomainOptions& options = {}, const Comm& comm = {})
      : Base(detail::NodalSpace<Comm>(mesh, parts, options.threads, comm), mesh, membrane, {},
             options.stimuli, options.dt),
        iterations_(options.iterations),
        rest_(membrane.resting_potential()),
        solver_(make_solver(mesh, parts, options, comm)),
        excess_(mass().restriction().template make_local<double>()),
        solution_(Eigen::VectorXd::Zero(2 * Eigen::Index{mass().owned_size()})),
        trial_(solution_) {
    for (int k = 0; k < mass().subdomains(); ++k)
      loads_.emplace_back(Eigen::VectorXd::Zero(2 * Eigen::Index{mass().matrix(k).rows}));
  }

  [[nodiscard]] Summary summary() const { return solver_.summary(); }

 private:
  using Base = detail::Heartbeat<Comm>;
  /// Interleaved unknowns as two rows, of which the second is u_e.
  template <class Unknowns>
  static auto potentials(Unknowns& x) {
    return x.reshaped(2, x.size() / 2);
  }

  static OptimizedSchwarz<double, Comm> make_solver(const Mesh& mesh, std::span<const int> parts,
                                                    const SchwarzBidomainOptions& options, const Comm& comm) {
    if (mesh.element_count() == 0) detail::fail("the mesh has no elements");
    if (options.iterations < 1) detail::fail("iterations is ", options.iterations, "; it must be at least 1");
    const NonsymmetricBidomainElements elements(mesh, options.dt, options.tissue);
    const SubassembledOperator<double, Comm> a(
        decompose_elements(mesh.connectivity(), parts, elements,
                           {.block_size = 2, .threads = options.threads}, comm),
        {.block_size = 2, .threads = options.threads}, comm);
    const double alpha = BidomainFourier(options.dt, options.tissue).exact_alpha(0).fast / 3;
    return OptimizedSchwarz<double, Comm>(
        a, {.iteration = options.iteration},
        elements.transfer(parts, options.alpha.value_or(RobinPair{alpha, alpha})));
  }

  [[nodiscard]] const auto& mass() const { return detail::Access::internals(this->space().mass()).matrix(); }

  /// The unknown is u less its resting value, so that interface variables of zero are the right start.
  Report advance(Eigen::ArrayXd& v) override {
    v = (this->cells().react(this->time(), this->dt()) - rest_) / this->dt();
    if (!std::isfinite(this->space().norm(v))) return {.status = Status::not_finite};
    mass().restriction().distribute(detail::const_view(v), excess_);
    mass().team().for_each(mass().subdomains(), [&](int k, int) {
      for (int i = 0; i < mass().matrix(k).rows; ++i)
        potentials(loads_[k])(0, i) = mass().matrix(k).row_times(i, excess_[k].data());
    });
    Report report = solver_.iterate(loads_, trial_, iterations_);
    if (report.status == Status::not_finite) return report;
    solution_.swap(trial_);
    v = potentials(solution_).row(0).transpose().array() + rest_;
    report.converged = true;
    report.status = Status::converged;
    return report;
  }

  [[nodiscard]] Eigen::ArrayXd extracellular() const override {
    return potentials(solution_).row(1).transpose();
  }

  int iterations_;
  double rest_;
  OptimizedSchwarz<double, Comm> solver_;
  detail::LocalVectors<double, Comm> excess_;
  std::vector<Eigen::VectorXd> loads_;
  Eigen::VectorXd solution_;
  Eigen::VectorXd trial_;
};

}  // namespace septum
