#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include <septum/cardiac/schwarz_bidomain.hpp>
#include <septum/detail/cardiac/stepper.hpp>
#include <septum/detail/decomposition/system_matrix.hpp>

namespace septum::detail {

template <Communicator Comm>
class SchwarzStepper final : public TissueStepper {
 public:
  /// Collective.
  SchwarzStepper(const TissueMap& map, std::span<const int> parts, const AnyMembrane& membrane,
                 const SchwarzBidomainOptions& options, const Comm& comm)
      : TissueStepper(NodalSpace(map, parts, options.threads, comm), map.mesh(), NodeMembranes(map, membrane),
                      options.stimuli, options.dt),
        iterations_(options.iterations),
        tolerance_(options.tolerance),
        rest_(membrane.resting_potential()),
        solver_(make_solver(map, parts, options, comm)),
        excess_(mass().restriction().template make_local<double>()),
        solution_(Eigen::VectorXd::Zero(2 * Eigen::Index{mass().owned_size()})),
        trial_(solution_) {
    for (int k = 0; k < mass().subdomains(); ++k)
      loads_.emplace_back(Eigen::VectorXd::Zero(2 * Eigen::Index{mass().matrix(k).rows}));
  }

  [[nodiscard]] Summary summary() const override { return solver_.summary(); }
  [[nodiscard]] Eigen::ArrayXd potential() const override {
    return without_means(comm(), solution_.reshaped(2, solution_.size() / 2).row(1).transpose(),
                         space().weights(), piece_of(), pieces());
  }

 private:
  /// Interleaved unknowns as two rows, of which the second is u_e.
  template <class Unknowns>
  static auto potentials(Unknowns& x) {
    return x.reshaped(2, x.size() / 2);
  }

  static OptimizedSchwarz<double, Comm> make_solver(const TissueMap& map, std::span<const int> parts,
                                                    const SchwarzBidomainOptions& options, const Comm& comm) {
    const Mesh& mesh = map.mesh();
    if (options.iterations < 1) fail("iterations is ", options.iterations, "; it must be at least 1");
    check_positive(options.tolerance, "the tolerance");
    if (!same_on_all_ranks(comm, options.tolerance)) fail("the ranks gave different tolerances");
    const NonsymmetricBidomainElements elements(mesh, options.dt, options.tissue);
    const TissueElements symmetric(map, options.dt, 2, false);
    const auto weighted = [&](GlobalIndex e, DenseMatrix<double>& matrix) {
      symmetric(e, matrix);
      to_nonsymmetric(matrix, elements.coupling()(0, 0));
    };
    const SubassembledOperator<double, Comm> a(
        decompose_elements(mesh.connectivity(), parts, weighted,
                           {.block_size = 2, .threads = options.threads}, comm),
        {.block_size = 2, .threads = options.threads}, comm);
    const double alpha =
        BidomainFourier(options.dt, options.tissue).exact_alpha(0).fast / default_robin_divisor;
    Robin<double> transfer = elements.transfer(parts, options.alpha.value_or(RobinPair{alpha, alpha}));
    transfer.mass = [mass = weighted_interfaces(map, parts)](const Boundary<double>& boundary,
                                                             std::span<const GlobalIndex> nodes) {
      return (*mass)(boundary.subdomain, boundary.neighbour, nodes);
    };
    return OptimizedSchwarz<double, Comm>(a, {.iteration = options.iteration}, transfer);
  }

  /// The Robin term must have the thickness or section that the flux has.
  static std::shared_ptr<const InterfaceMass> weighted_interfaces(const TissueMap& map,
                                                                  std::span<const int> parts) {
    std::vector<double> weights(map.mesh().element_count());
    for (GlobalIndex e = 0; e < std::ssize(weights); ++e) weights[e] = map.weight(e, map.tissue(e));
    return std::make_shared<const InterfaceMass>(map.mesh(), parts, weights);
  }

  [[nodiscard]] const DistributedMatrix<double>& mass() const { return space().mass_terms(); }
  [[nodiscard]] const Eigen::ArrayXd& new_potential() const override { return v_; }

  /// The unknown is u minus its resting value, so that interface variables of zero are the right start.
  Outcome advance(double /*end*/) override {
    v_ = (cells().react({time(), dt()}) - rest_) / dt();
    if (!is_finite(space().norm(v_))) return {{.status = Status::not_finite}};
    mass().restriction().distribute(const_view(v_), excess_);
    mass().team().for_each(mass().subdomains(), [&](int k, int) {
      for (int i = 0; i < mass().matrix(k).rows; ++i)
        potentials(loads_[k])(0, i) = mass().matrix(k).row_times(i, excess_[k].data());
    });
    const Report report = iterate();
    if (!report.converged) return {report};
    solution_.swap(trial_);
    v_ = potentials(solution_).row(0).transpose().array() + rest_;
    return {report};
  }

  Report iterate() {
    for (int allowed = 0, done = 0;;) {
      const int next = std::max(allowed, iterations_);
      const Report report = solver_.iterate(loads_, trial_, next);
      allowed += next;
      done += report.iterations;
      if (report.status == Status::not_finite) return report;
      if (report.relative_residual <= tolerance_)
        return {true, Status::converged, done, report.relative_residual};
      if (allowed >= max_schwarz_iterations)
        return {false, Status::max_iterations, done, report.relative_residual};
    }
  }

  int iterations_;
  double tolerance_;
  double rest_;
  OptimizedSchwarz<double, Comm> solver_;
  LocalVectors<double> excess_;
  std::vector<Eigen::VectorXd> loads_;
  Eigen::VectorXd solution_;
  Eigen::VectorXd trial_;
  Eigen::ArrayXd v_;
};

template <Communicator Comm>
std::unique_ptr<AbstractModel> make_schwarz_bidomain(const Mesh& mesh, std::span<const int> parts,
                                                     const AnyMembrane& membrane,
                                                     const SchwarzBidomainOptions& options,
                                                     const Comm& comm) {
  std::optional<TissueMap> map;
  collectively(comm, [&] {
    check_conducting_tissue(options.tissue);
    map.emplace(mesh, options.tissue);
  });
  return std::make_unique<SchwarzStepper<Comm>>(*map, parts, membrane, options, comm);
}

}  // namespace septum::detail
