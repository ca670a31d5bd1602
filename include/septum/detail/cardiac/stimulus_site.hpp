#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <string>
#include <vector>

#include <septum/cardiac/stimulus.hpp>
#include <septum/detail/cardiac/thresholds.hpp>
#include <septum/detail/cardiac/tissue_checks.hpp>

// When and where a stimulus acts.
namespace septum::detail {

class Pulses {
 public:
  explicit Pulses(const Stimulus& s)
      : start_(s.start), duration_(s.duration), period_(s.period), count_(s.count) {
    check_positive(duration_, "the duration of a stimulus");
    if (!is_finite(s.centre.sum() + s.start + s.current + s.voltage + s.period))
      fail("the centre, start and current of a stimulus must be finite, as must its period and voltage");
    if (count_ < 1) fail("a stimulus has ", count_, " pulses; give at least 1");
    if (count_ > 1 && period_ < duration_)
      fail("a stimulus has ", count_, " pulses of ", duration_, " ms, so its period cannot be ", period_,
           " ms");
  }

  /// For how long it is on between two times, so that a pulse need not begin or end with a step.
  [[nodiscard]] double time_on(double from, double to) const {
    const double first =
        count_ > 1 ? std::clamp(std::floor((from - start_) / period_), 0.0, 1.0 * count_) : 0;
    double on = 0;
    for (int k = static_cast<int>(first); k < count_ && start_of(k) < to; ++k)
      on += std::max(0.0, std::min(to, start_of(k) + duration_) - std::max(from, start_of(k)));
    return on;
  }

  /// Whether it is on all the time between the two, or not at all.
  [[nodiscard]] bool is_steady(double from, double to) const {
    const double share = time_on(from, to) / (to - from);
    return std::min(share, 1 - share) <= negligible_share_of_step;
  }

  /// Appends the starts and ends of its first pulses.
  void list_edges(int most, std::vector<double>& times) const {
    for (int k = 0; k < std::min(count_, most); ++k)
      times.insert(times.end(), {start_of(k), start_of(k) + duration_});
  }

 private:
  [[nodiscard]] double start_of(int k) const { return start_ + k * period_; }

  double start_;
  double duration_;
  double period_;
  int count_;
};

inline bool has_ball(const Stimulus& s) { return !s.shape && (s.radius != 0 || (!s.tag && s.nodes.empty())); }

inline std::string name_of(const Stimulus& s) {
  return has_ball(s) ? message("the stimulus of radius ", s.radius, " at ", text_of(s.centre))
                     : message("the stimulus at ", s.start, " ms");
}

/// Collective. Whether it reaches each node of share.mesh().
inline std::vector<char> reached_nodes(const Stimulus& stimulus, const MeshShare& share) {
  const Mesh& mesh = share.mesh();
  std::vector<char> reached(mesh.node_count(), 0);
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
    if (stimulus.tag && *stimulus.tag != mesh.material(e).region) continue;
    for (const GlobalIndex node : mesh.nodes(e)) reached[node] = 1;
  }
  share.combine(reached, std::logical_or<>());
  collectively(share.comm(), [&] {
    if (has_ball(stimulus)) check_positive(stimulus.radius, "the radius of a stimulus");
    const Shape shape = has_ball(stimulus) ? Ball{stimulus.centre, stimulus.radius} : stimulus.shape;
    std::vector<GlobalIndex> listed = stimulus.nodes;
    std::ranges::sort(listed);
    if (!listed.empty() && (listed.front() < 0 || listed.back() >= share.total_nodes())) {
      fail(name_of(stimulus), " lists the node ", listed.front() < 0 ? listed.front() : listed.back(),
           "; the mesh has ", share.total_nodes(), ", numbered from 0");
    }
    for (GlobalIndex node = 0; node < mesh.node_count(); ++node) {
      if ((shape && !shape(mesh.points()[node])) ||
          (!listed.empty() && !std::ranges::binary_search(listed, share.number(node))))
        reached[node] = 0;
    }
  });
  if (!on_any_rank(share.comm(), std::ranges::count(reached, 1) > 0)) {
    fail(name_of(stimulus), " reaches no node; ", stimulus.tag ? "check its tag, and " : "", "give it in ",
         own_unit_of(share));
  }
  return reached;
}

}  // namespace septum::detail
