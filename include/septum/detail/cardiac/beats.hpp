#pragma once

#include <algorithm>
#include <atomic>
#include <deque>
#include <vector>

#include <septum/cardiac/heartbeat.hpp>
#include <septum/detail/cardiac/thresholds.hpp>
#include <septum/detail/core/team.hpp>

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

  void observe(const Eigen::ArrayXd& before, const Eigen::ArrayXd& v, double time, double dt,
               const Team& team) {
    // The threads cannot add a beat. If a node needs one, all are looked at again, which changes no other.
    std::atomic<int> first_beats = 0;
    for (std::atomic<bool> lacks_room = true; lacks_room.exchange(false);) {
      team.for_chunks(count(nodes_), [&](int first, int last) {
        for (int k = first; k < last; ++k) {
          const Change change{before[k], v[k], time, dt};
          if (begins_beat(nodes_[k], change)) {
            if (nodes_[k].begun == count(beats_)) {
              lacks_room = true;
              continue;
            }
            if (nodes_[k].begun == 0) ++first_beats;
            activate(k, change.crossing(nodes_[k].threshold));
          }
          follow(k, change);
        }
      });
      if (lacks_room) beats_.push_back(blank(count(nodes_)));
    }
    activated_ += first_beats;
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
      if (b == count(beats_)) beats_.push_back(blank(count(nodes_)));
      if (b == 0) ++activated_;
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

  /// Of one node's potential in a step.
  struct Change {
    double from;
    double to;
    double time;
    double dt;

    [[nodiscard]] double crossing(double level) const { return time + dt * (level - from) / (to - from); }
  };

  static bool begins_beat(const Node& node, const Change& v) {
    return node.is_ready && v.from < node.threshold && v.to >= node.threshold;
  }

  void activate(int k, double time) {
    beats_[nodes_[k].begun++].activation[k] = time;
    nodes_[k].is_ready = false;
  }

  /// Notes the peak, the repolarization and the readiness for another beat.
  void follow(int k, const Change& v) {
    Node& node = nodes_[k];
    if (!node.is_ready && v.to < node.rest + ready_share * (node.threshold - node.rest)) node.is_ready = true;
    if (node.ended == node.begun) return;
    if (v.to > node.peak) node.peak = v.to;
    if (const double level = node.rest + repolarized_share * (node.peak - node.rest); v.to <= level) {
      for (; node.ended < node.begun; ++node.ended) beats_[node.ended].repolarization[k] = v.crossing(level);
      node.peak = node.rest;
    }
  }

  std::vector<Node> nodes_;
  std::deque<Beat> beats_;  // users hold references to the first
  int activated_ = 0;
};

}  // namespace septum::detail
