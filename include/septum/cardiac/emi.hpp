#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include <septum/cardiac/emi_options.hpp>
#include <septum/cardiac/fields.hpp>
#include <septum/cardiac/heartbeat.hpp>
#include <septum/cardiac/local_jumps.hpp>

namespace septum {

/// The cell-by-cell model of the extracellular space, the membranes and the intracellular spaces. In each
/// cell and in the bath div(sigma grad u) = 0. The current that leaves a cell, where u jumps by v, is
///
///     C_m (dv/dt + I(v, s) - I_stimulus)   on a membrane,       C_m dv/dt + v / R   on a gap junction.
///
/// A step moves the states s on with v held, takes I at the old v, and solves for all else with BDDC.
///
///     const EmiMesh mesh = cell_lattice({.shape = CellShape::myocyte, .cells = {10, 4, 1}});
///     Emi cells(mesh, LuoRudy{}, {.stimuli = {{.radius = 300}}});
///     while (cells.time() < 5 && cells.step().converged) {}
///     const std::vector<double> v = cells.gather_membranes(cells.transmembrane_potential());
///     write_vtu("v.vtu", mesh.membranes(), {{"v", v}});
///
/// Under MPI all ranks pass the same mesh, which is not needed afterwards. The constructor is collective, as
/// are the calls marked so. See docs/emi.md.
template <Communicator Comm = Serial>
class Emi {
 public:
  Emi(const EmiMesh& mesh, const AnyMembrane& membrane, const EmiOptions& options = {},
      const Comm& comm = {});

  /// Advances by dt. If the report says that it did not converge, the fields and the time stay those of the
  /// last good step, and the run is over: later calls return the same report. Collective.
  Report step();

  /// In ms.
  [[nodiscard]] double time() const { return dt_ * static_cast<double>(counts_.steps); }
  [[nodiscard]] const StepCounts& counts() const { return counts_; }
  [[nodiscard]] Summary summary() const { return solver_.summary(); }

  /// The nodes of EmiMesh::volume at which this rank holds the next two fields, ascending.
  [[nodiscard]] std::span<const GlobalIndex> owned_nodes() const { return a_.owned_indices(); }

  /// u in mV, with a zero integral over the bath of each connected piece of the mesh. Collective.
  [[nodiscard]] Eigen::ArrayXd potential() const {
    return detail::without_means(comm(), history_[0].array(), bath_weights_, piece_of_, pieces_);
  }

  /// Of the latest step, for the matrix of emi_subdomains.
  [[nodiscard]] const Eigen::VectorXd& right_hand_side() const { return rhs_; }

  /// The nodes of EmiMesh::membranes at which this rank holds the next four fields, ascending.
  [[nodiscard]] std::span<const GlobalIndex> owned_membrane_nodes() const { return membranes_.nodes(); }

  /// v, in mV.
  [[nodiscard]] const Eigen::ArrayXd& transmembrane_potential() const { return cells_.potential(); }

  /// The outward current of the latest step, capacitive, ionic and applied together, in uA/cm^2.
  [[nodiscard]] const Eigen::ArrayXd& membrane_current() const { return current_; }

  /// As for Bidomain: in ms, and -1 where it has not happened.
  [[nodiscard]] const Eigen::ArrayXd& activation_times() const { return cells_.activation(); }
  [[nodiscard]] const Eigen::ArrayXd& repolarization_times() const { return cells_.repolarization(); }

  /// The activated share of the membranes' nodes. Collective.
  [[nodiscard]] double activated_fraction() const {
    return detail::global_sum(comm(), cells_.activated()) / static_cast<double>(membrane_nodes_);
  }

  /// A field at all nodes of EmiMesh::volume, or of EmiMesh::membranes, on rank 0. Collective.
  [[nodiscard]] std::vector<double> gather(const Eigen::ArrayXd& field) const {
    return detail::gather_field(comm(), owned_nodes(), field, a_.global_size(), 0);
  }
  [[nodiscard]] std::vector<double> gather_membranes(const Eigen::ArrayXd& field) const {
    return detail::gather_field(comm(), owned_membrane_nodes(), field, membrane_nodes_, 0);
  }

 private:
  using Subdomains = std::vector<detail::ElementSubdomain<double>>;

  Emi(const EmiMesh& mesh, const AnyMembrane& membrane, const EmiOptions& options, const Comm& comm,
      Subdomains subdomains);

  [[nodiscard]] const Comm& comm() const { return a_.communicator(); }

  static std::vector<Region> regions_of(const EmiMesh& mesh, const EmiOptions& options) {
    detail::check_tags(options.membranes, mesh.membranes(), "a membrane", "cell");
    std::vector<Region> regions;
    regions.reserve(options.membranes.size());
    for (const auto& [tag, membrane] : options.membranes)
      regions.push_back({.tag = tag, .membrane = membrane});
    return regions;
  }

  /// Sets the first potential and the bath's weights.
  void start(const EmiMesh& mesh, const AnyMembrane& membrane, const EmiOptions& options);

  /// Solves for `trial_`, given the jumps that the membranes would reach if no current flowed.
  Report solve(const Eigen::ArrayXd& predicted);

  double dt_;
  double capacitance_;
  KrylovOptions krylov_;
  GlobalIndex membrane_nodes_;
  detail::LocalJumps membranes_;
  detail::LocalJumps junctions_;
  SubassembledOperator<double, Comm> a_;
  detail::Cells cells_;
  Solver<double, Comm> solver_;
  Eigen::ArrayXd bath_weights_;
  std::vector<int> piece_of_;
  int pieces_;
  /// The latest solution first.
  std::array<Eigen::VectorXd, 3> history_;
  /// That solution on this rank's subdomains.
  detail::LocalJumps::Locals local_;
  Eigen::VectorXd rhs_;
  Eigen::VectorXd trial_;
  Eigen::ArrayXd current_;
  Report report_{.converged = true, .status = Status::converged};
  StepCounts counts_;
};

template <Communicator Comm>
Emi<Comm>::Emi(const EmiMesh& mesh, const AnyMembrane& membrane, const EmiOptions& options, const Comm& comm)
    : Emi(mesh, membrane, options, comm,
          emi_subdomains(mesh, options.tissue, options.dt, options.threads, comm)) {}

template <Communicator Comm>
Emi<Comm>::Emi(const EmiMesh& mesh, const AnyMembrane& membrane, const EmiOptions& options, const Comm& comm,
               Subdomains subdomains)
    : dt_(options.dt),
      capacitance_(options.tissue.capacitance),
      krylov_(options.solver.krylov),
      membrane_nodes_(mesh.membranes().node_count()),
      membranes_(detail::Access::internals(mesh).membranes, subdomains,
                 detail::rank_offsets(comm, std::ssize(subdomains))[comm.rank()]),
      junctions_(detail::Access::internals(mesh).junctions, subdomains,
                 detail::rank_offsets(comm, std::ssize(subdomains))[comm.rank()]),
      a_(std::move(subdomains), {.threads = options.threads}, comm),
      cells_(detail::Cells::on(mesh.membranes(), membranes_.nodes(), membrane, regions_of(mesh, options),
                               options.stimuli, detail::Team(a_.threads()), comm)),
      solver_(a_, options.solver),
      bath_weights_(Eigen::ArrayXd::Zero(a_.owned_size())),
      pieces_(detail::Access::internals(mesh).pieces),
      rhs_(Eigen::VectorXd::Zero(a_.owned_size())),
      trial_(rhs_),
      current_(Eigen::ArrayXd::Zero(cells_.potential().size())) {
  if (!detail::same_on_all_ranks(comm, std::bit_cast<std::int64_t>(dt_)))
    detail::fail("the ranks gave different time steps");
  detail::collectively(comm, [&] { start(mesh, membrane, options); });
  history_.fill(trial_);
  local_ = a_.distribute(trial_);
  cells_.start_from(membranes_.jumps(local_));
}

template <Communicator Comm>
void Emi<Comm>::start(const EmiMesh& mesh, const AnyMembrane& membrane, const EmiOptions& options) {
  const Mesh& volume = mesh.volume();
  std::vector<int> place_of(volume.node_count(), -1);
  for (const GlobalIndex node : owned_nodes()) {
    place_of[node] = detail::count(piece_of_);
    piece_of_.push_back(detail::Access::internals(mesh).piece_of[node]);
  }
  for (GlobalIndex e = 0; e < volume.element_count(); ++e) {
    const auto nodes = volume.nodes(e);
    if (std::ranges::none_of(nodes, [&](GlobalIndex node) { return place_of[node] >= 0; })) continue;
    const auto own = options.membranes.find(volume.material(e).region);
    const double rest = (own == options.membranes.end() ? membrane : own->second).resting_potential();
    const FiniteElement::Matrix mass =
        mesh.is_in_bath(e) ? volume.element(e).mass() : FiniteElement::Matrix();
    for (int a = 0; a < detail::count(nodes); ++a) {
      const int k = place_of[nodes[a]];
      if (k >= 0 && mesh.is_in_bath(e)) {
        bath_weights_[k] += mass.col(a).sum();
      } else if (k >= 0) {
        trial_[k] = options.initial_potential ? options.initial_potential(volume.points()[nodes[a]]) : rest;
      }
    }
  }
  if (!trial_.allFinite()) detail::fail("the initial potential must be finite");
}

template <Communicator Comm>
Report Emi<Comm>::solve(const Eigen::ArrayXd& predicted) {
  const Eigen::ArrayXd gaps = junctions_.jumps(local_);
  const double millivolts =
      std::sqrt(detail::global_sum(comm(), predicted.square().sum() + gaps.square().sum()) /
                static_cast<double>(membrane_nodes_));
  if (!std::isfinite(millivolts)) return {.status = Status::not_finite};
  detail::LocalJumps::Locals loads;
  loads.reserve(local_.size());
  for (const Eigen::VectorXd& u : local_) loads.emplace_back(Eigen::VectorXd::Zero(u.size()));
  membranes_.add_load(capacitance_, predicted, loads);
  junctions_.add_load(capacitance_, gaps, loads);
  rhs_ = a_.assemble(loads);
  // A potential that decays to zero is not followed down into underflow.
  if (millivolts < 1e-100) {
    trial_.setZero();
    return {.converged = true, .status = Status::converged};
  }
  // The parabola through the last three solutions. The initial potential is none.
  trial_ = history_[0];
  if (counts_.steps >= 3) trial_ = 3 * (trial_ - history_[1]) + history_[2];
  return solver_.solve(rhs_, trial_, krylov_);
}

template <Communicator Comm>
Report Emi<Comm>::step() {
  if (!report_.converged) return report_;
  const Eigen::ArrayXd& predicted = cells_.react(time(), dt_);
  counts_.ionic_seconds = cells_.seconds();
  const auto begin = std::chrono::steady_clock::now();
  report_ = solve(predicted);
  counts_.solve_seconds += std::chrono::duration<double>(std::chrono::steady_clock::now() - begin).count();
  if (!report_.converged) return report_;

  local_ = a_.distribute(trial_);
  std::ranges::rotate(history_, history_.end() - 1);
  history_[0].swap(trial_);
  const Eigen::ArrayXd v = membranes_.jumps(local_);
  current_ = capacitance_ / dt_ * (v - predicted);
  cells_.accept(v, time(), dt_);
  ++counts_.steps;
  counts_.iterations += report_.iterations;
  return report_;
}

}  // namespace septum
