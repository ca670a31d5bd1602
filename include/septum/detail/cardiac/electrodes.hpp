#pragma once

#include <algorithm>
#include <cmath>
#include <map>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/cardiac/element_matrices.hpp>
#include <septum/detail/cardiac/potentials.hpp>
#include <septum/detail/cardiac/stimulus_site.hpp>
#include <septum/detail/cardiac/tissue_map.hpp>

namespace septum::detail {

inline bool is_electrode(const Stimulus& stimulus) { return stimulus.kind != StimulusKind::transmembrane; }

/// Collective. The volume that belongs to each reached node, weighted as the elements of a step are.
inline std::vector<double> electrode_volumes(const Stimulus& stimulus, const TissueMap& map,
                                             const std::vector<char>& reached) {
  const Mesh& mesh = map.mesh();
  std::vector<double> volumes(mesh.node_count(), 0.0);
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
    const auto nodes = mesh.nodes(e);
    if (std::ranges::none_of(nodes, [&](GlobalIndex node) { return reached[node] != 0; })) continue;
    if (map.is_link(e) || (stimulus.tag && *stimulus.tag != mesh.material(e).region)) continue;
    if (stimulus.kind == StimulusKind::intracellular && !map.is_excitable(e)) continue;
    const FiniteElement::Matrix mass = map.weight(e, map.tissue(e)) * mass_of(mesh.element(e), true);
    for (int a = 0; a < count(nodes); ++a) volumes[nodes[a]] += reached[nodes[a]] != 0 ? mass(a, a) : 0;
  }
  map.share().combine(volumes, std::plus<>());
  return volumes;
}

/// Collective. The same for the area of the boundary facets whose nodes are all reached.
inline std::vector<double> electrode_areas(const TissueMap& map, const std::vector<char>& reached) {
  using Corners = MeshShare::Corners;
  struct Facet {
    GlobalIndex element;
    std::vector<GlobalIndex> nodes;
    int uses;
  };
  const Mesh& mesh = map.mesh();
  std::map<Corners, Facet> facets;
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
    const auto visit = [&](const ElementFace& face) {
      Corners key{-1, -1, -1, -1};
      int size = 0;
      for (; size < count(face) && face[size] >= 0; ++size) {
        key[size] = mesh.nodes(e)[face[size]];
        if (reached[key[size]] == 0) return;
      }
      Facet facet{e, {key.begin(), key.begin() + size}, 0};
      std::ranges::sort(key);
      ++facets.try_emplace(key, std::move(facet)).first->second.uses;
    };
    for_each_facet(mesh.kind(e), visit);
    for (int end = 0; mesh.kind(e) == ElementKind::line && !map.is_link(e) && end < 2; ++end)
      visit({end, -1, -1, -1});
  }
  // A facet is also inside if two ranks have it, in which case its lowest and highest rank differ.
  std::vector<Corners> keys;
  keys.reserve(facets.size());
  for (const auto& entry : facets) keys.push_back(entry.first);
  std::vector<GlobalIndex> lowest(keys.size(), map.share().comm().rank());
  std::vector<GlobalIndex> highest(keys.size(), -map.share().comm().rank());
  map.share().spread_minimum(keys, lowest);
  map.share().spread_minimum(keys, highest);

  std::vector<double> areas(mesh.node_count(), 0.0);
  for (int k = 0; k < count(keys); ++k) {
    const auto& [e, nodes, uses] = facets.at(keys[k]);
    if (uses > 1 || lowest[k] != -highest[k]) continue;
    const FiniteElement::Matrix mass = nodes.size() == 1
                                           ? FiniteElement::Matrix::Ones(1, 1).eval()
                                           : mass_of(mesh.element_on(facet_kind(nodes.size()), nodes), true);
    for (int a = 0; a < count(nodes); ++a) areas[nodes[a]] += map.weight(e, map.tissue(e)) * mass(a, a);
  }
  map.share().combine(areas, std::plus<>());
  return areas;
}

/// The stimuli that inject a current into one of the two spaces, or hold u_e.
class Electrodes {
 public:
  Electrodes() = default;

  /// Collective. `nodes` are the owned ones, and `piece_of` has the connected piece of each.
  Electrodes(std::span<const Stimulus> stimuli, const TissueMap& map, std::span<const GlobalIndex> nodes,
             std::span<const int> piece_of, int pieces, const Comm& comm)
      : is_grounded_(pieces, 0.0) {
    std::vector<char> is_held(map.mesh().node_count(), 0);
    for (const Stimulus& stimulus : stimuli) {
      if (!is_electrode(stimulus)) continue;
      Electrode electrode{Pulses(stimulus), stimulus.kind, {}, std::vector(pieces, 0.0)};
      const std::vector<char> reached = reached_nodes(stimulus, map.share());
      const bool holds = stimulus.kind == StimulusKind::voltage;
      const std::vector<double> values = holds ? std::vector<double>() : loads_of(stimulus, map, reached);
      for (int k = 0; k < count(nodes); ++k) {
        const GlobalIndex node = map.share().node(nodes[k]);
        if (reached[node] == 0) continue;
        electrode.entries.emplace_back(k, holds ? stimulus.voltage : values[node]);
        (holds ? is_grounded_ : electrode.net)[piece_of[k]] += holds ? 1 : values[node];
      }
      comm.sum(electrode.net);
      for (int node = 0; holds && node < count(reached); ++node) is_held[node] |= reached[node];
      electrodes_.push_back(std::move(electrode));
    }
    comm.sum(is_grounded_);
    for (int node = 0; node < count(is_held); ++node) {
      if (is_held[node] != 0) held_.push_back(2 * map.share().number(node) + 1);
    }
    std::ranges::sort(held_);
    check_balance(map.microamperes_per_load());
  }

  [[nodiscard]] bool empty() const { return electrodes_.empty(); }
  [[nodiscard]] bool is_grounded(int piece) const { return !empty() && is_grounded_[piece] > 0; }
  [[nodiscard]] bool has_ground() const {
    return std::ranges::count(electrodes_, StimulusKind::voltage, &Electrode::kind) > 0;
  }

  /// Ascending. The unknowns with a given value, as far as this rank's mesh has them.
  [[nodiscard]] std::span<const GlobalIndex> held_unknowns() const { return held_; }

  /// Adds the mean current of a step to its right-hand side.
  void inject(const Potentials& layout, double time, double dt, Eigen::VectorXd& rhs) const {
    for (const Electrode& electrode : electrodes_) {
      const double share = electrode.pulses.time_on(time, time + dt) / dt;
      if (share == 0 || electrode.kind == StimulusKind::voltage) continue;
      const bool is_inside = electrode.kind == StimulusKind::intracellular;
      for (const auto& [k, load] : electrode.entries) {
        if (load != 0) rhs[is_inside ? layout.inside(k) : layout.outside(k)] += share * load;
      }
    }
  }

  /// Sets the held unknowns of x to their mean values in a step. Electrodes on the same node add up.
  void hold(const Potentials& layout, double time, double dt, Eigen::VectorXd& x) const {
    for (const bool adds : {false, true}) {
      for (const Electrode& electrode : electrodes_) {
        if (electrode.kind != StimulusKind::voltage) continue;
        const double share = electrode.pulses.time_on(time, time + dt) / dt;
        for (const auto& [k, voltage] : electrode.entries)
          x[layout.outside(k)] = adds ? x[layout.outside(k)] + share * voltage : 0;
      }
    }
  }

 private:
  struct Electrode {
    Pulses pulses;
    StimulusKind kind;
    /// An owned node, and its load or voltage.
    std::vector<std::pair<int, double>> entries;
    /// The load on each piece of the mesh, over all ranks.
    std::vector<double> net;
  };

  static std::vector<double> loads_of(const Stimulus& stimulus, const TissueMap& map,
                                      const std::vector<char>& reached) {
    const bool is_flux = stimulus.kind == StimulusKind::boundary_flux;
    std::vector<double> loads =
        is_flux ? electrode_areas(map, reached) : electrode_volumes(stimulus, map, reached);
    double size = 0;
    for (int node = 0; node < count(loads); ++node) size += map.share().owns(node) ? loads[node] : 0;
    size = global_sum(map.share().comm(), size) * map.breadth();
    if (size == 0) {
      fail(name_of(stimulus), is_flux
                                  ? " covers no facet of the mesh's boundary; it must reach all nodes of one"
                                  : " reaches no cells; move it to tissue that conducts");
    }
    const double density = stimulus.is_total ? stimulus.current / size : stimulus.current;
    for (double& load : loads) load *= density * map.breadth() / map.microamperes_per_load();
    return loads;
  }

  /// Without a ground, a net current has nowhere to go.
  void check_balance(double microamperes_per_load) const {
    std::vector<double> edges;
    for (const Electrode& electrode : electrodes_) electrode.pulses.list_edges(checked_pulses, edges);
    std::ranges::sort(edges);
    for (int k = 1; k < count(edges); ++k) {
      const double span = edges[k] - edges[k - 1];
      if (span <= negligible_imbalance * std::abs(edges[k])) continue;
      for (int piece = 0; piece < count(is_grounded_); ++piece) {
        double net = 0;
        double gross = 0;
        for (const Electrode& electrode : electrodes_) {
          const double load =
              std::round(electrode.pulses.time_on(edges[k - 1], edges[k]) / span) * electrode.net[piece];
          net += load;
          gross += std::abs(load);
        }
        if (is_grounded(piece) || std::abs(net) <= negligible_imbalance * gross) continue;
        fail("from ", edges[k - 1], " ms the electrodes inject ", net * microamperes_per_load,
             " uA that cannot leave; add a ground, or give them total currents that sum to 0");
      }
    }
  }

  std::vector<Electrode> electrodes_;
  std::vector<double> is_grounded_;
  std::vector<GlobalIndex> held_;
};

}  // namespace septum::detail
