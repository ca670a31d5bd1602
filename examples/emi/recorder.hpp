#pragma once

#include <algorithm>
#include <filesystem>
#include <limits>
#include <map>
#include <utility>
#include <vector>

#include <septum/cardiac/emi.hpp>
#include <septum/fem/picture.hpp>
#include <septum/fem/vtu_writer.hpp>

#include "emi/settings.hpp"
#include "heart/frames.hpp"

namespace emi {

/// For each tag of a cell, the mean activation time over its membrane; -1 unless all of that is activated.
inline std::map<int, double> activation_by_tag(const septum::Mesh& membranes,
                                               const std::vector<double>& times) {
  std::map<int, std::pair<double, double>> integrals;  // of the time, and of 1
  for (septum::GlobalIndex e = 0; e < membranes.element_count(); ++e) {
    auto& [time, area] = integrals[membranes.material(e).region];
    const double share = membranes.element(e).measure() / static_cast<double>(membranes.nodes(e).size());
    for (const septum::GlobalIndex node : membranes.nodes(e)) {
      time += times[node] < 0 ? -HUGE_VAL : share * times[node];
      area += share;
    }
  }
  std::map<int, double> means;
  for (const auto& [tag, sums] : integrals) means[tag] = std::max(sums.first / sums.second, -1.0);
  return means;
}

/// Writes the files of --output from rank 0. All calls are collective.
template <septum::Communicator Comm>
class Recorder {
 public:
  Recorder(const Settings& settings, const septum::EmiMesh& mesh, Comm comm)
      : mesh_(&mesh),
        comm_(std::move(comm)),
        folder_(settings.output),
        schedule_(expected_duration(settings, mesh.volume()), settings.model.dt, 25),
        potentials_(folder_ / "potential.pvd"),
        membranes_(folder_ / "membranes.pvd") {
    heart::on_rank_0(comm_, [&] { heart::prepare_folder(folder_, "potential.pvd"); });
  }

  /// Writes a frame if one is due.
  void observe(const septum::Emi<Comm>& model, bool last = false) {
    if (folder_.empty() || !schedule_.takes(model.time(), last)) return;
    const std::vector<double> u = model.gather(model.potential());
    const std::vector<double> v = model.gather_membranes(model.transmembrane_potential());
    const std::vector<double> current = model.gather_membranes(model.membrane_current());
    heart::on_rank_0(comm_, [&] {
      potentials_.add(model.time(), mesh_->volume(), {{"u", u}});
      membranes_.add(model.time(), mesh_->membranes(), {{"v", v}, {"current", current}});
    });
  }

  /// `activation` is gathered on rank 0. It comes first, because after a signal the program may soon be
  /// killed.
  void finish(const septum::Emi<Comm>& model, std::vector<double> activation) {
    if (folder_.empty()) return;
    const std::vector<double> recovery = model.gather_membranes(model.repolarization_times());
    heart::on_rank_0(comm_, [&] {
      septum::write_vtu(folder_ / "activation.vtu", mesh_->membranes(),
                        {{"activation", activation}, {"repolarization", recovery}});
    });
    observe(model, true);
    heart::on_rank_0(comm_, [&] {
      std::ranges::replace(activation, -1.0, std::numeric_limits<double>::quiet_NaN());
      septum::write_picture(folder_ / "activation.png", mesh_->membranes(), activation,
                            {.caption = "activation time (ms)"});
    });
  }

 private:
  static double expected_duration(const Settings& settings, const septum::Mesh& mesh) {
    constexpr double typical_speed = 0.05;  // cm/ms
    return settings.end > 0 ? settings.end
                            : heart::last_start(settings.model.stimuli) + 1 +
                                  mesh.bounds().diagonal().norm() * mesh.unit() / typical_speed;
  }

  const septum::EmiMesh* mesh_;
  Comm comm_;
  std::filesystem::path folder_;
  heart::FrameSchedule schedule_;
  septum::VtuSeries potentials_;
  septum::VtuSeries membranes_;
};

}  // namespace emi
