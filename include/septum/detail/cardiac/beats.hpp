#pragma once

#include <algorithm>
#include <deque>
#include <vector>

#include <septum/cardiac/heartbeat.hpp>
#include <septum/detail/cardiac/thresholds.hpp>

namespace septum::detail {

/// When each node was activated and repolarized, beat by beat. The time of a crossing is interpolated
/// linearly.
class BeatTimes {
 public:
  BeatTimes() = default;

  BeatTimes(const Eigen::ArrayXd& rest, const Eigen::ArrayXd& threshold) : beats_(1, blank(rest.size())) {
    nodes_.reserve(rest.size());
    for (int k = 0; k < count(rest); ++k) nodes_.push_back({rest[k], threshold[k], rest[k]});
  }

  /// In place of the resting potential, before the first step.
  void start_from(const Eigen::ArrayXd& v) {
    for (int k = 0; k < count(nodes_); ++k) nodes_[k].peak = v[k];
  }

  void observe(const Eigen::ArrayXd& before, const Eigen::ArrayXd& v, double time, double dt) {
    for (int k = 0; k < count(nodes_); ++k) {
      Node& node = nodes_[k];
      const auto crossing = [&](double level) {
        return time + dt * (level - before[k]) / (v[k] - before[k]);
      };
      if (!node.is_ready) {
        node.is_ready = v[k] < node.rest + ready_share * (node.threshold - node.rest);
      } else if (before[k] < node.threshold && v[k] >= node.threshold) {
        activate(k, crossing(node.threshold));
      }
      if (node.ended == node.begun) continue;
      node.peak = std::max(node.peak, v[k]);
      if (const double level = node.rest + repolarized_share * (node.peak - node.rest); v[k] <= level) {
        for (; node.ended < node.begun; ++node.ended) beats_[node.ended].repolarization[k] = crossing(level);
        node.peak = node.rest;
      }
    }
  }

  [[nodiscard]] const Beat& first() const { return beats_.front(); }
  [[nodiscard]] Beat beat(int number) const {
    return number < count(beats_) ? beats_[number] : blank(count(nodes_));
  }
  /// The most beats of any node of this rank.
  [[nodiscard]] int most() const { return activated_ > 0 ? count(beats_) : 0; }
  [[nodiscard]] int activated() const { return activated_; }

  /// A saved node takes so many numbers.
  static int record_size(int beats) { return 2 + 2 * beats; }

  void save(int k, std::span<double> record) const {
    std::ranges::fill(record, -1);
    record[0] = nodes_[k].peak;
    record[1] = nodes_[k].is_ready ? 1 : 0;
    for (int b = 0; b < nodes_[k].begun; ++b) {
      record[2 + 2 * b] = beats_[b].activation[k];
      record[3 + 2 * b] = beats_[b].repolarization[k];
    }
  }

  /// For a node that has had no beat.
  void restore(int k, std::span<const double> record) {
    for (int b = 0; record_size(b) < count(record) && record[2 + 2 * b] >= 0; ++b) {
      activate(k, record[2 + 2 * b]);
      beats_[b].repolarization[k] = record[3 + 2 * b];
      if (record[3 + 2 * b] >= 0) nodes_[k].ended = b + 1;
    }
    nodes_[k].peak = record[0];
    nodes_[k].is_ready = record[1] != 0;
  }

 private:
  struct Node {
    double rest;
    double threshold;
    double peak;
    int begun = 0;
    int ended = 0;
    /// Whether a rise through the threshold would be a new beat, and not the dome after a notch.
    bool is_ready = true;
  };

  static Beat blank(Eigen::Index nodes) {
    return {Eigen::ArrayXd::Constant(nodes, -1), Eigen::ArrayXd::Constant(nodes, -1)};
  }

  void activate(int k, double time) {
    Node& node = nodes_[k];
    if (node.begun == count(beats_)) beats_.push_back(blank(count(nodes_)));
    if (node.begun == 0) ++activated_;
    beats_[node.begun++].activation[k] = time;
    node.is_ready = false;
  }

  std::vector<Node> nodes_;
  std::deque<Beat> beats_;  // users hold references to the first
  int activated_ = 0;
};

}  // namespace septum::detail
