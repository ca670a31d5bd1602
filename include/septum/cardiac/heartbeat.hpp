#pragma once

#include <filesystem>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/cardiac/cardiac_api.hpp>

namespace septum {

/// The work of all steps so far. Times are those of this rank.
struct StepCounts {
  GlobalIndex steps = 0;
  /// Of the linear solves.
  GlobalIndex iterations = 0;
  double solve_seconds = 0;
  double ionic_seconds = 0;
  /// Of the implicit scheme.
  GlobalIndex nonlinear_iterations = 0;
  /// The set-ups during the steps: for the implicit scheme, or for the zone of AdaptiveBidomain.
  GlobalIndex preconditioners = 0;
  /// Adaptive steps that were too long, and were taken back. They do not count as `steps`.
  GlobalIndex rejected_steps = 0;
};

/// The times of one beat at each owned node, in ms; -1 where the event has not happened.
struct Beat {
  Eigen::ArrayXd activation;
  Eigen::ArrayXd repolarization;
};

/// What a probe finds at the node nearest to it. Potentials are in mV.
struct ProbeReading {
  Point node;
  double transmembrane_potential;
  /// In the monodomain model this is the pseudo-ECG, taken at the probe's own point.
  double extracellular_potential;
  /// Those of the node's membrane; none in a bath or a scar.
  Eigen::ArrayXd states;
};

/// Time steps in tissue, and what they record. This is the base of Bidomain, Monodomain, AdaptiveBidomain and
/// SchwarzBidomain. Fields hold the values at `owned_nodes()`. A model can be moved, but not copied.
class TissueModel {
 public:
  /// Advances by dt, or further with adaptive steps. If the report says that it did not converge, the fields
  /// and the time stay those of the last good step, and the run is over: later calls return the same report.
  /// Collective.
  Report step() { return internals().step(); }

  /// The same, but a step that is longer than dt ends at `end` or before.
  Report step_toward(double end) { return internals().step_toward(end); }

  /// In ms.
  [[nodiscard]] double time() const { return internals().time(); }
  [[nodiscard]] const StepCounts& counts() const { return internals().counts(); }
  [[nodiscard]] Summary summary() const { return internals().summary(); }

  /// Ascending. Nodes that no element uses have no owner.
  [[nodiscard]] std::span<const GlobalIndex> owned_nodes() const { return internals().owned_nodes(); }

  /// v, in mV.
  [[nodiscard]] const Eigen::ArrayXd& transmembrane_potential() const {
    return internals().transmembrane_potential();
  }

  /// u_e, in mV, with a zero integral over each connected piece of the mesh that has no electrode of the kind
  /// `voltage`. Collective.
  [[nodiscard]] Eigen::ArrayXd extracellular_potential() const { return internals().potential(); }

  /// 1 where the last step solved the bidomain equations, and 0 where it solved the monodomain's. Collective.
  [[nodiscard]] Eigen::ArrayXd bidomain_zone() const { return internals().bidomain_zone(); }

  /// When v first rose through the membrane's threshold, in ms; -1 where it has not.
  [[nodiscard]] const Eigen::ArrayXd& activation_times() const { return internals().activation_times(); }

  /// When v then first fell back by 90% of its rise from rest, in ms; -1 where it has not.
  [[nodiscard]] const Eigen::ArrayXd& repolarization_times() const {
    return internals().repolarization_times();
  }

  /// The most beats that any node has had. A node begins a beat when v rises through the threshold, having
  /// fallen halfway from there to rest since the last. Collective.
  [[nodiscard]] int beat_count() const { return internals().beat_count(); }

  /// Each node's beat with this number. Beat 0 has the times above.
  [[nodiscard]] Beat beat(int number) const { return internals().beat(number); }

  /// One reading for each of the options' `probes`, on all ranks. Collective.
  [[nodiscard]] std::vector<ProbeReading> read_probes() const { return internals().read_probes(); }

  /// Writes all that `resume` needs to a file, which appears whole or not at all. SchwarzBidomain has neither
  /// this nor `resume`. Collective.
  void save(const std::filesystem::path& path) const { internals().save(path); }

  /// Before the first step: goes on from the time and state of a file. The mesh and the membrane models must
  /// be those that wrote it; the ranks, the time step, the stimuli, the conductivities and the choice of one
  /// domain or two may differ. After a FileError the model is as it was. Collective.
  void resume(const std::filesystem::path& path) { internals().resume(path); }

  /// The activated share of the nodes that excitable elements use, which leaves out scars. Collective.
  [[nodiscard]] double activated_fraction() const { return internals().activated_fraction(); }

  /// The longest step in ms at which each implicit step so far would have had a convex potential, and so one
  /// solution: 1 / max(-dI/dv), sampled over the potentials that have occurred. It is infinite if the ionic
  /// current is explicit. Collective.
  [[nodiscard]] double convexity_bound() const { return internals().convexity_bound(); }

  /// A field in the mesh's order on rank 0, with `unused` at nodes without an owner. Collective.
  [[nodiscard]] std::vector<double> gather(const Eigen::ArrayXd& field, double unused = 0) const {
    return internals().gather(field, unused);
  }

 protected:
  explicit TissueModel(std::unique_ptr<detail::AbstractModel> internals) : internals_(std::move(internals)) {}

 private:
  [[nodiscard]] detail::AbstractModel& internals() const { return detail::unless_moved(internals_); }

  std::unique_ptr<detail::AbstractModel> internals_;
};

}  // namespace septum
