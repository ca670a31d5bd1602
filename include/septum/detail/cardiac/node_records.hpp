#pragma once

#include <cmath>
#include <filesystem>
#include <numbers>
#include <span>
#include <utility>

#include <septum/detail/cardiac/cells.hpp>
#include <septum/detail/cardiac/state_file.hpp>

namespace septum::detail {

/// What a saved state holds of each node. All members are collective.
class NodeRecords {
 public:
  /// For each node, v and u_e of the last three steps, the latest first; and the current of LaggedMass.
  static constexpr int past_columns = 7;
  using Past = Eigen::Array<double, Eigen::Dynamic, past_columns>;

  NodeRecords(const MeshShare& share, std::span<const GlobalIndex> nodes, Comm comm)
      : comm_(std::move(comm)), places_(count(nodes)) {
    const Point oblique = share.mesh().unit() * Point(1, std::numbers::sqrt2, std::numbers::sqrt3);
    for (int k = 0; k < count(nodes); ++k)
      places_[k] = oblique.dot(share.mesh().points()[share.node(nodes[k])]);
  }

  [[nodiscard]] SavedState pack(double time, const Cells& cells, const Past& past) const {
    SavedState state{time, static_cast<int>(global_max(comm_, cells.beats().most()))};
    const int first_state = first_beat + BeatTimes::record_size(state.beats);
    state.records.setZero(first_state + global_max(comm_, cells.most_states()), places_.size());
    for (int k = 0; k < count(places_); ++k) {
      auto record = state.records.col(k);
      const Eigen::ArrayXd states = cells.states_of(k);
      record.head(first_beat) << places_[k], cells.membrane_of(k).resting_potential(), count(states),
          past.row(k).transpose();
      cells.beats().save(k, view(record).subspan(first_beat, first_state - first_beat));
      record.segment(first_state, states.size()) = states;
    }
    return state;
  }

  /// Changes `cells` only if all records fit them.
  [[nodiscard]] Past unpack(const SavedState& state, const std::filesystem::path& path, Cells& cells) const {
    const int first_state = first_beat + BeatTimes::record_size(state.beats);
    const double size = global_max_magnitude(comm_, places_.size() > 0 ? places_.abs().maxCoeff() : 0);
    collectively(comm_, [&] {
      for (int k = 0; k < count(places_); ++k) {
        const auto record = state.records.col(k);
        const int states = count(cells.states_of(k));
        if (count(record) < first_state) fail<FileError>(path.string(), ": is damaged");
        if (std::abs(record[place] - places_[k]) > same_point_tolerance * size)
          fail<FileError>(path.string(),
                          ": is the state of a mesh whose nodes lie elsewhere; check the mesh and its unit");
        if (record[rest] != cells.membrane_of(k).resting_potential() || record[state_count] != states ||
            count(record) < first_state + states) {
          fail<FileError>(path.string(), ": has a membrane with ", record[state_count],
                          " states that rests at ", record[rest], " mV, where this model's has ", states,
                          " and rests at ", cells.membrane_of(k).resting_potential(),
                          " mV; give the same membranes and regions");
        }
      }
    });
    Past past = state.records.middleRows(first_past, past_columns).transpose();
    cells.start_from(past.col(0));
    for (int k = 0; k < count(places_); ++k) {
      const auto record = const_view(state.records.col(k));
      cells.beats().restore(k, record.subspan(first_beat, first_state - first_beat));
      cells.set_states(k, record.subspan(first_state));
    }
    return past;
  }

 private:
  // The places in a record. The membrane's states follow the beats.
  static constexpr int place = 0;
  static constexpr int rest = 1;
  static constexpr int state_count = 2;
  static constexpr int first_past = 3;
  static constexpr int first_beat = first_past + past_columns;

  Comm comm_;
  /// One number that depends on all of a node's coordinates.
  Eigen::ArrayXd places_;
};

}  // namespace septum::detail
