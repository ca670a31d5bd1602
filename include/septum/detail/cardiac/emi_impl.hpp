#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <septum/cardiac/emi.hpp>
#include <septum/detail/cardiac/emi_matrix_impl.hpp>
#include <septum/detail/cardiac/stepper.hpp>

namespace septum::detail {

/// This rank's part of a JumpSurface: the facets whose inner cells it has. A cell's subdomain holds the
/// unknowns of both sides, so nothing here communicates.
class LocalJumps {
 public:
  /// A vector for each subdomain of this rank.
  using Locals = std::vector<Eigen::VectorXd>;

  /// `subdomains` are this rank's, of which the first has the number `first`. Their indices ascend.
  LocalJumps(const JumpSurface& surface, const EmiCut& cut,
             std::span<const ElementSubdomain<double>> subdomains, GlobalIndex first) {
    std::vector<GlobalIndex> facets;
    std::vector<int> holder(surface.mesh.node_count(), -1);
    for (GlobalIndex facet = 0; facet < surface.mesh.element_count(); ++facet) {
      const GlobalIndex k = cut.of_facet(surface, facet)[0] - first;
      if (k < 0 || k >= std::ssize(subdomains)) continue;
      facets.push_back(facet);
      for (const GlobalIndex node : surface.mesh.nodes(facet)) holder[node] = static_cast<int>(k);
    }
    for (GlobalIndex node = 0; node < surface.mesh.node_count(); ++node) {
      if (holder[node] < 0) continue;
      const std::vector<GlobalIndex>& indices = subdomains[holder[node]].indices;
      nodes_.push_back(node);
      places_.push_back({holder[node], place_of(indices, surface.unknowns[node][0]),
                         place_of(indices, surface.unknowns[node][1])});
    }
    mass_ = CsrMatrix<double>::from_entries(count(nodes_), count(nodes_), [&](auto&& visit) {
      for (const GlobalIndex facet : facets) {
        const FiniteElement::Matrix mass = surface.mesh.element(facet).mass();
        const auto corners = surface.mesh.nodes(facet);
        for (int a = 0; a < count(corners); ++a) {
          for (int b = 0; b < count(corners); ++b)
            visit(place_of(nodes_, corners[a]), place_of(nodes_, corners[b]), mass(a, b));
        }
      }
    });
  }

  /// Ascending.
  [[nodiscard]] std::span<const GlobalIndex> nodes() const { return nodes_; }

  /// The inner potential minus the outer.
  [[nodiscard]] Eigen::ArrayXd jumps(const Locals& u) const {
    Eigen::ArrayXd v(count(places_));
    for (int i = 0; i < count(places_); ++i) {
      const auto& [k, inner, outer] = places_[i];
      v[i] = u[k][inner] - u[k][outer];
    }
    return v;
  }

  /// Adds `factor` times the integral of v against the jump of each basis function. What one side gains the
  /// other loses, so the load is in the range of the matrix.
  void add_load(double factor, const Eigen::ArrayXd& v, Locals& loads) const {
    for (int i = 0; i < count(places_); ++i) {
      const auto& [k, inner, outer] = places_[i];
      const double charge = factor * mass_.row_times(i, v.data());
      loads[k][inner] += charge;
      loads[k][outer] -= charge;
    }
  }

 private:
  struct Place {
    int subdomain;
    int inner;
    int outer;
  };

  static int place_of(const std::vector<GlobalIndex>& ascending, GlobalIndex index) {
    return static_cast<int>(std::ranges::lower_bound(ascending, index) - ascending.begin());
  }

  std::vector<GlobalIndex> nodes_;
  std::vector<Place> places_;
  CsrMatrix<double> mass_;
};

template <Communicator Comm>
class EmiStepper final : public Stepper<AbstractEmi> {
 public:
  /// Collective.
  EmiStepper(const EmiMesh& mesh, const AnyMembrane& membrane, const EmiOptions& options,
             LocalJumps membranes, LocalJumps junctions, SubassembledOperator<double, Comm> a)
      : Stepper(Cells::on(mesh.membranes(), membranes.nodes(),
                          NodeMembranes(mesh.membranes(), membrane, regions_of(mesh, options)),
                          options.stimuli, Team(a.threads()), a.communicator()),
                options.dt, a.communicator()),
        capacitance_(options.tissue.capacitance),
        membrane_nodes_(mesh.membranes().node_count()),
        membranes_(std::move(membranes)),
        junctions_(std::move(junctions)),
        a_(std::move(a)),
        solver_(a_, options.solver),
        bath_weights_(Eigen::ArrayXd::Zero(a_.owned_size())),
        pieces_(Access::internals(mesh).pieces),
        rhs_(Eigen::VectorXd::Zero(a_.owned_size())),
        trial_(rhs_.array()),
        current_(Eigen::ArrayXd::Zero(cells().potential().size())) {
    collectively(comm(), [&] { start(mesh, membrane, options); });
    history_ = {trial_, Team(a_.threads())};
    local_ = a_.distribute(trial_);
    cells().start_from(membranes_.jumps(local_));
  }

  [[nodiscard]] Summary summary() const override { return solver_.summary(); }
  [[nodiscard]] std::span<const GlobalIndex> owned_nodes() const override { return a_.owned_indices(); }
  [[nodiscard]] const Eigen::VectorXd& right_hand_side() const override { return rhs_; }
  [[nodiscard]] std::span<const GlobalIndex> owned_membrane_nodes() const override {
    return membranes_.nodes();
  }
  [[nodiscard]] const Eigen::ArrayXd& membrane_current() const override { return current_; }

  [[nodiscard]] Eigen::ArrayXd potential() const override {
    return without_means(comm(), history_.latest(), bath_weights_, piece_of_, pieces_);
  }
  [[nodiscard]] std::vector<double> gather(const Eigen::ArrayXd& field, double unused) const override {
    return gather_field(comm(), owned_nodes(), field, a_.global_size(), unused);
  }
  [[nodiscard]] std::vector<double> gather_membranes(const Eigen::ArrayXd& field) const override {
    return gather_field(comm(), owned_membrane_nodes(), field, membrane_nodes_, 0);
  }

 private:
  static std::vector<Region> regions_of(const EmiMesh& mesh, const EmiOptions& options) {
    check_tags(options.membranes, mesh.membranes(), "a membrane", "cell");
    std::vector<Region> regions;
    regions.reserve(options.membranes.size());
    for (const auto& [tag, membrane] : options.membranes)
      regions.push_back({.tag = tag, .membrane = membrane});
    return regions;
  }

  static double resting_potential(GlobalIndex e, const EmiMesh& mesh, const AnyMembrane& membrane,
                                  const EmiOptions& options) {
    const auto own = options.membranes.find(mesh.volume().material(e).region);
    return (own == options.membranes.end() ? membrane : own->second).resting_potential();
  }

  static void check_junctions(const EmiMesh& mesh, const AnyMembrane& membrane, const EmiOptions& options) {
    std::vector<double> rest(mesh.volume().node_count());
    for (GlobalIndex e = 0; e < mesh.volume().element_count(); ++e) {
      for (const GlobalIndex node : mesh.volume().nodes(e))
        rest[node] = resting_potential(e, mesh, membrane, options);
    }
    for (const auto& sides : Access::internals(mesh).junctions.unknowns)
      check_resting_gap(rest[sides[0]], rest[sides[1]], "share a gap junction");
  }

  /// Sets the initial potential, and the weights and pieces for the mean over the bath.
  void start(const EmiMesh& mesh, const AnyMembrane& membrane, const EmiOptions& options) {
    if (!options.membranes.empty() && !options.initial_potential) check_junctions(mesh, membrane, options);
    const Mesh& volume = mesh.volume();
    std::vector<int> place_of(volume.node_count(), -1);
    for (const GlobalIndex node : owned_nodes()) {
      place_of[node] = count(piece_of_);
      piece_of_.push_back(Access::internals(mesh).piece_of[node]);
    }
    for (GlobalIndex e = 0; e < volume.element_count(); ++e) {
      const auto nodes = volume.nodes(e);
      if (std::ranges::none_of(nodes, [&](GlobalIndex node) { return place_of[node] >= 0; })) continue;
      const double rest = resting_potential(e, mesh, membrane, options);
      const FiniteElement::Matrix mass =
          mesh.is_in_bath(e) ? volume.element(e).mass() : FiniteElement::Matrix();
      for (int a = 0; a < count(nodes); ++a) {
        const int k = place_of[nodes[a]];
        if (k >= 0 && mesh.is_in_bath(e)) {
          bath_weights_[k] += mass.col(a).sum();
        } else if (k >= 0) {
          trial_[k] = options.initial_potential ? options.initial_potential(volume.points()[nodes[a]]) : rest;
        }
      }
    }
    if (!all_finite(trial_)) fail("the initial potential must be finite");
  }

  Outcome advance(double /*end*/) override {
    const Eigen::ArrayXd& predicted = cells().react({time(), dt()});
    const Report report = solve(predicted);
    if (!report.converged) return {report};
    local_ = a_.distribute(trial_);
    history_.push(trial_);
    v_ = membranes_.jumps(local_);
    current_ = capacitance_ / dt() * (v_ - predicted);
    return {report};
  }

  [[nodiscard]] const Eigen::ArrayXd& new_potential() const override { return v_; }

  /// Solves for `trial_`, given the jumps that the membranes would reach if no current flowed.
  Report solve(const Eigen::ArrayXd& predicted) {
    const Eigen::ArrayXd gaps = junctions_.jumps(local_);
    const double millivolts = std::sqrt(global_sum(comm(), predicted.square().sum() + gaps.square().sum()) /
                                        static_cast<double>(membrane_nodes_));
    if (!is_finite(millivolts)) return {.status = Status::not_finite};
    LocalJumps::Locals loads;
    loads.reserve(local_.size());
    for (const Eigen::VectorXd& u : local_) loads.emplace_back(Eigen::VectorXd::Zero(u.size()));
    membranes_.add_load(capacitance_, predicted, loads);
    junctions_.add_load(capacitance_, gaps, loads);
    rhs_ = a_.assemble(loads);
    if (millivolts < negligible_potential) {
      trial_.setZero();
      return nothing_to_solve;
    }
    // The initial potential solves no step, so the extrapolation waits for three solutions.
    history_.guess(trial_, counts().steps >= 3);
    return solver_.solve(rhs_, trial_);
  }

  double capacitance_;
  GlobalIndex membrane_nodes_;
  LocalJumps membranes_;
  LocalJumps junctions_;
  SubassembledOperator<double, Comm> a_;
  Solver<double, Comm> solver_;
  Eigen::ArrayXd bath_weights_;
  std::vector<int> piece_of_;
  int pieces_;
  RecentSolutions<> history_;
  /// The latest solution on this rank's subdomains.
  LocalJumps::Locals local_;
  Eigen::VectorXd rhs_;
  Eigen::ArrayXd trial_;
  Eigen::ArrayXd v_;
  Eigen::ArrayXd current_;
};

template <Communicator Comm>
std::unique_ptr<AbstractEmi> make_emi(const EmiMesh& mesh, const AnyMembrane& membrane,
                                      const EmiOptions& options, const Comm& comm) {
  const EmiLayout& layout = Access::internals(mesh);
  // On several ranks, another cut would give right_hand_side other owners than the operator of emi_subdomains
  // has.
  const EmiCut& cut =
      comm.size() > 1 || options.solver.bddc != BddcOptions() ? layout.cut : layout.stepping_cut;
  auto subdomains = assemble_emi(layout, cut, options.tissue, options.dt, options.threads, comm);
  const GlobalIndex first = rank_offsets(comm, std::ssize(subdomains))[comm.rank()];
  LocalJumps membranes(layout.membranes, cut, subdomains, first);
  LocalJumps junctions(layout.junctions, cut, subdomains, first);
  SubassembledOperator<double, Comm> a(std::move(subdomains), {.threads = options.threads}, comm);
  return std::make_unique<EmiStepper<Comm>>(mesh, membrane, options, std::move(membranes),
                                            std::move(junctions), std::move(a));
}

}  // namespace septum::detail
