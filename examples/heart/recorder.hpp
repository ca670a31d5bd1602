#pragma once

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <iomanip>
#include <limits>
#include <memory>
#include <utility>
#include <vector>

#include <septum/detail/io/atomic_file.hpp>
#include <septum/fem/picture.hpp>
#include <septum/fem/vtu_writer.hpp>

#include "frames.hpp"
#include "settings.hpp"

namespace heart {

/// Writes the files of --output, --activation, --repolarization and --beats from rank 0. All calls are
/// collective.
template <septum::Communicator Comm>
class Recorder {
 public:
  /// Finds out now, not after the run, whether the files can be written.
  Recorder(const Settings& settings, const septum::detail::MeshShare& mesh, Comm comm)
      : settings_(&settings),
        mesh_(&mesh.mesh()),
        comm_(std::move(comm)),
        folder_(settings.output),
        activation_(settings.activation),
        repolarization_(settings.repolarization),
        series_(folder_ / series_name_),
        schedule_(settings.frame_interval > 0
                      ? FrameSchedule::every(settings.frame_interval, settings.bidomain.dt)
                      : FrameSchedule(expected_duration(settings, mesh), settings.bidomain.dt, 50)) {
    on_rank_0(comm_, [&] { prepare_folder(folder_, "heart.pvd"); });
    if (mesh.is_whole() || folder_.empty()) return;
    on_rank_0(comm_, [&] { whole_ = std::make_unique<const septum::Mesh>(settings.mesh()); });
    mesh_ = whole_.get();
  }

  /// The frames of a resumed run get names of their own, so that the earlier ones stay.
  void resume_at(double time) {
    series_name_ = septum::detail::message("heart_from_", std::setprecision(12), time, "ms.pvd");
    series_ = septum::VtuSeries(folder_ / series_name_);
  }

  [[nodiscard]] const std::string& series_name() const { return series_name_; }

  [[nodiscard]] double next_frame() const { return schedule_.next(); }

  /// Writes a frame if one is due.
  void observe(const septum::TissueModel& model, bool last = false) {
    if (folder_.empty()) return;
    if (settings_->is_adaptive() && model.counts().preconditioners > zones_) draw_zone(model);
    if (!schedule_.takes(model.time(), last)) return;
    const std::vector<double> v = model.gather(model.transmembrane_potential());
    std::vector<double> u_e;
    std::vector<double> zone;
    std::vector<septum::NodalField> fields{{"v", v}};
    if (!settings_->is_monodomain())
      fields.push_back({"u_e", u_e = model.gather(model.extracellular_potential())});
    if (settings_->is_adaptive()) fields.push_back({"bidomain", zone = model.gather(model.bidomain_zone())});
    on_rank_0(comm_, [&] { series_.add(model.time(), *mesh_, fields); });
  }

  /// The times come first, because after a signal the program may soon be killed.
  void finish(const septum::TissueModel& model) {
    if (!settings_->beats.empty()) write_beats(model);
    if (folder_.empty() && activation_.empty() && repolarization_.empty()) return;
    const std::vector<double> up = model.gather(model.activation_times(), -1);
    const std::vector<double> down = model.gather(model.repolarization_times(), -1);
    on_rank_0(comm_, [&] {
      write_times(activation_, up);
      write_times(repolarization_, down);
      if (folder_.empty()) return;
      const std::vector<double> duration = durations(up, down);
      septum::write_vtu(folder_ / "activation.vtu", *mesh_,
                        {{"activation", up}, {"repolarization", down}, {"duration", duration}});
    });
    if (folder_.empty()) return;
    observe(model, true);
    on_rank_0(comm_, [&] {
      draw("activation", up);
      if (std::ranges::max(down) >= 0) {
        draw("repolarization", down);
      } else {
        std::error_code ignored;  // an earlier run's picture would pass for this one's
        std::filesystem::remove(folder_ / "repolarization.png", ignored);
      }
    });
  }

 private:
  static constexpr double grey = std::numeric_limits<double>::quiet_NaN();

  static double expected_duration(const Settings& settings, const septum::detail::MeshShare& mesh) {
    constexpr double typical_speed = 0.06;    // cm/ms, along fibres
    constexpr double typical_duration = 300;  // ms
    if (settings.end > 0) return settings.end;
    const double crossing = mesh.bounds().diagonal().norm() * mesh.mesh().unit() / typical_speed;
    const double beat = crossing + (settings.waits_for_repolarization() ? typical_duration : 0);
    return last_start(settings.bidomain.stimuli) + std::min(beat, longest_beat);
  }

  static std::vector<double> durations(const std::vector<double>& up, std::vector<double> down) {
    for (std::size_t k = 0; k < down.size(); ++k) down[k] -= down[k] < 0 ? 0 : up[k];
    return down;
  }

  void write_beats(const septum::TissueModel& model) const {
    std::unique_ptr<septum::detail::AtomicFile> file;
    on_rank_0(comm_, [&] {
      file = std::make_unique<septum::detail::AtomicFile>(settings_->beats);
      file->print("beat,node,activation,duration\n");
    });
    for (int b = 0, beats = model.beat_count(); b < beats; ++b) {
      const septum::Beat beat = model.beat(b);
      const std::vector<double> up = model.gather(beat.activation, -1);
      const std::vector<double> duration = durations(up, model.gather(beat.repolarization, -1));
      for (std::size_t k = 0; k < up.size(); ++k) {
        if (up[k] >= 0) file->print(b + 1, ',', k, ',', up[k], ',', duration[k], '\n');
      }
    }
    on_rank_0(comm_, [&] { file->commit(); });
  }

  static void write_times(const std::filesystem::path& path, const std::vector<double>& times) {
    if (path.empty()) return;
    septum::detail::AtomicFile file(path);
    for (const double time : times) file.print(time, '\n');
    file.commit();
  }

  void draw(const std::string& name, std::vector<double> times) const {
    std::ranges::replace(times, -1.0, grey);
    draw(name, times, name + " time (ms)");
  }

  /// v in a new bidomain zone, with the monodomain in grey.
  void draw_zone(const septum::TissueModel& model) {
    using septum::detail::message;
    zones_ = model.counts().preconditioners;
    const std::vector<double> v =
        model.gather((model.bidomain_zone() > 0).select(model.transmembrane_potential(), grey), grey);
    on_rank_0(comm_, [&] {
      draw(message("zone_", model.time(), "ms"), v,
           message("v (mV) in the bidomain zone at ", model.time(), " ms"));
    });
  }

  void draw(const std::string& name, const std::vector<double>& values, const std::string& caption) const {
    const std::unique_ptr<const septum::Mesh> bare = without_bath();
    septum::write_picture(folder_ / (name + ".png"), bare ? *bare : *mesh_, values, {.caption = caption});
  }

  /// A bath would hide the tissue. Null if there is none.
  [[nodiscard]] std::unique_ptr<const septum::Mesh> without_bath() const {
    const septum::BidomainOptions& options = settings_->bidomain;
    if (std::ranges::none_of(options.regions, [](const auto& region) { return region.bath.has_value(); }))
      return {};
    const septum::detail::TissueMap map(*mesh_, options.tissue, options.regions);
    auto bare = std::make_unique<septum::Mesh>(mesh_->unit());
    for (const septum::Point& point : mesh_->points()) bare->add_node(point);
    for (septum::GlobalIndex e = 0; e < mesh_->element_count(); ++e) {
      if (!map.is_bath(e)) bare->add_element(mesh_->kind(e), mesh_->nodes(e));
    }
    return bare;
  }

  const Settings* settings_;
  const septum::Mesh* mesh_;
  std::unique_ptr<const septum::Mesh> whole_;  // for the files of --output, if the ranks hold parts
  Comm comm_;
  std::filesystem::path folder_;
  std::filesystem::path activation_;
  std::filesystem::path repolarization_;
  std::string series_name_ = "heart.pvd";
  septum::VtuSeries series_;
  FrameSchedule schedule_;
  septum::GlobalIndex zones_ = 0;  // that have been drawn
};

}  // namespace heart
