#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include <septum/detail/cardiac/tissue_map.hpp>

namespace septum::detail {

/// A membrane whose potentials are all higher by `shift`.
struct ShiftedMembrane {
  AnyMembrane model;
  double shift;

  [[nodiscard]] double resting_potential() const { return model.resting_potential() + shift; }
  [[nodiscard]] Eigen::ArrayXd resting_states() const { return model.resting_states(); }
  [[nodiscard]] double activation_threshold() const { return model.activation_threshold() + shift; }
  void advance(const ConstNodeValues& v, const NodeStates& states, double dt) const {
    model.advance(v - shift, states, dt);
  }
  void advance(const ConstNodeValues& v, const NodeStates& states, double dt,
               const NodeValues& result) const {
    model.advance(v - shift, states, dt, result);
  }
  void current(const ConstNodeValues& v, const ConstNodeStates& states, const NodeValues& result) const {
    model.current(v - shift, states, result);
  }
};

/// What a scarred node has in place of a membrane: no current, and a threshold that is never reached.
struct NoMembrane {
  double rest;

  [[nodiscard]] double resting_potential() const { return rest; }
  static Eigen::ArrayXd resting_states() { return {}; }
  static double activation_threshold() { return unreachable_potential; }
  static void advance(const ConstNodeValues& /*v*/, const NodeStates& /*states*/, double /*dt*/) {}
  static void current(const ConstNodeValues& /*v*/, const ConstNodeStates& /*states*/, NodeValues result) {
    result.setZero();
  }
};

/// Refuses two membranes that `meet` somewhere, if their resting potentials would make them fire.
inline void check_resting_gap(double first, double second, std::string_view meet) {
  if (!(std::abs(first - second) > max_resting_gap)) return;
  fail("membranes that rest at ", first, " mV and at ", second, " mV ", meet,
       ", and would excite each other at once; give them resting potentials within ", max_resting_gap, " mV");
}

/// The membrane at each node of a mesh: that of the latest region which touches it. The constructors are
/// collective.
class NodeMembranes {
 public:
  /// For the separate cells of the EMI model, whose membranes stay as they are given.
  NodeMembranes(const Mesh& mesh, const AnyMembrane& membrane, std::span<const Region> regions)
      : NodeMembranes(mesh, membrane, regions, [](GlobalIndex) { return true; }) {}

  /// For a tissue, in which all membranes must rest at about the same potential.
  NodeMembranes(const TissueMap& map, const AnyMembrane& membrane)
      : NodeMembranes(map.share(), membrane, map.regions(),
                      [&](GlobalIndex e) { return map.is_excitable(e); }) {
    const double rest = align_resting_potentials(map.share().comm());
    collectively(map.share().comm(), [&] { check_neighbours(map); });
    scar_ = count(models_);
    models_.emplace_back(NoMembrane{rest});
    std::ranges::replace(of_node_, none, scar_);
  }

  [[nodiscard]] const std::vector<AnyMembrane>& models() const { return models_; }
  /// An index of `models()`.
  [[nodiscard]] int of_node(GlobalIndex node) const { return of_node_[node]; }
  [[nodiscard]] bool is_scarred(GlobalIndex node) const { return of_node_[node] == scar_; }

 private:
  static constexpr int none = -1;

  template <class HasMembrane>
  NodeMembranes(const MeshShare& share, const AnyMembrane& membrane, std::span<const Region> regions,
                const HasMembrane& has_membrane)
      : models_{membrane}, of_node_(share.mesh().node_count(), none) {
    const Mesh& mesh = share.mesh();
    for (const Region& region : regions) models_.push_back(region.membrane.value_or(membrane));
    collectively(share.comm(), [&] {
      for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
        if (!has_membrane(e)) continue;
        int model = count(regions);
        while (model > 0 && !(regions[model - 1].membrane && is_in(regions[model - 1], mesh, e))) --model;
        for (const GlobalIndex node : mesh.nodes(e)) of_node_[node] = std::max(of_node_[node], model);
      }
    });
    share.combine(
        of_node_, [](int a, int b) { return std::max(a, b); }, none);
  }

  /// A model that rests at exactly 0 measures v from rest. Such models are moved to the resting potential of
  /// the first model in use that has a real one, which is returned.
  double align_resting_potentials(const Comm& comm) {
    double rest = 0;
    for (int m = 0; m < count(models_) && rest == 0; ++m) {
      if (on_any_rank(comm, std::ranges::find(of_node_, m) != of_node_.end()))
        rest = models_[m].resting_potential();
    }
    for (AnyMembrane& model : models_) {
      if (rest != 0 && model.resting_potential() == 0) model = ShiftedMembrane{model, rest};
    }
    return rest;
  }

  void check_neighbours(const TissueMap& map) const {
    std::vector<double> rests;
    rests.reserve(models_.size());
    for (const AnyMembrane& model : models_) rests.push_back(model.resting_potential());
    for (GlobalIndex e = 0; e < map.mesh().element_count(); ++e) {
      const auto nodes = map.mesh().nodes(e);
      const auto is_scarred = [&](GlobalIndex node) { return map.is_scarred(node); };
      if (!(map.is_excitable(e) || map.is_link(e)) || std::ranges::any_of(nodes, is_scarred)) continue;
      const auto rest_at = [&](GlobalIndex node) { return rests[of_node_[node]]; };
      const auto [low, high] = std::ranges::minmax(nodes, {}, rest_at);
      check_resting_gap(rest_at(low), rest_at(high), "touch");
    }
  }

  std::vector<AnyMembrane> models_;
  std::vector<int> of_node_;
  int scar_ = none;
};

}  // namespace septum::detail
