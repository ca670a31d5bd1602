#pragma once

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <limits>
#include <utility>
#include <vector>

#include <septum/fem/picture.hpp>
#include <septum/fem/vtu_writer.hpp>

#include "settings.hpp"

namespace heart {

/// Writes the files of --output, --activation and --repolarization from rank 0. All calls are collective.
template <septum::Communicator Comm>
class Recorder {
 public:
  /// Finds out now, not after the run, whether the files can be written.
  Recorder(const Settings& settings, const septum::Mesh& mesh, Comm comm)
      : mesh_(&mesh),
        comm_(std::move(comm)),
        folder_(settings.output),
        activation_(settings.activation),
        repolarization_(settings.repolarization),
        monodomain_(settings.monodomain),
        series_(folder_ / "heart.pvd") {
    constexpr double typical_speed = 0.06;    // cm/ms, along fibres
    constexpr double typical_duration = 300;  // ms
    const double crossing = mesh.bounds().diagonal().norm() * mesh.unit() / typical_speed;
    const double duration =
        settings.end > 0
            ? settings.end
            : std::min(crossing + (repolarization_.empty() ? 0 : typical_duration), Settings::longest_run);
    steps_per_frame_ =
        std::ceil(septum::detail::round_up_125(duration / even_frames) / settings.bidomain.dt - 1e-9);
    on_rank_0([&] {
      std::error_code error;
      if (!folder_.empty()) std::filesystem::create_directories(folder_, error);
      if (error)
        septum::detail::fail<septum::FileError>(folder_.string(),
                                                ": cannot be made a folder: ", error.message());
      if (!folder_.empty()) septum::detail::AtomicFile::check_writable(folder_ / "heart.pvd");
    });
  }

  /// Writes a frame if one is due.
  template <class Model>
  void observe(const Model& model) {
    const auto steps = static_cast<double>(model.counts().steps);
    if (frames_ > 0 && steps < last_frame_ + steps_per_frame_) return;
    write_frame(model);
    // A run that outlasts the estimate gets ever sparser frames.
    if (frames_ > even_frames && frames_ % 10 == 0) steps_per_frame_ *= 2;
  }

  template <class Model>
  void finish(const Model& model) {
    if (static_cast<double>(model.counts().steps) > last_frame_) write_frame(model);
    const std::vector<double> up = model.gather(model.activation_times(), -1);
    const std::vector<double> down = model.gather(model.repolarization_times(), -1);
    on_rank_0([&] {
      write_times(activation_, up);
      write_times(repolarization_, down);
      if (folder_.empty()) return;
      std::vector<double> duration = down;
      for (std::size_t k = 0; k < down.size(); ++k) duration[k] -= down[k] < 0 ? 0 : up[k];
      septum::write_vtu(folder_ / "activation.vtu", *mesh_,
                        {{"activation", up}, {"repolarization", down}, {"duration", duration}});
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
  static constexpr int even_frames = 50;

  static void write_times(const std::filesystem::path& path, const std::vector<double>& times) {
    if (path.empty()) return;
    septum::detail::AtomicFile file(path);
    for (const double time : times) file.print(time, '\n');
    file.commit();
  }

  void draw(const std::string& name, std::vector<double> times) const {
    std::ranges::replace(times, -1.0, std::numeric_limits<double>::quiet_NaN());
    septum::write_picture(folder_ / (name + ".png"), *mesh_, times, {.caption = name + " time (ms)"});
  }

  template <class Model>
  void write_frame(const Model& model) {
    if (folder_.empty()) return;
    const std::vector<double> v = model.gather(model.transmembrane_potential());
    if (monodomain_) {
      on_rank_0([&] { series_.add(model.time(), *mesh_, {{"v", v}}); });
    } else {
      const std::vector<double> u_e = model.gather(model.extracellular_potential());
      on_rank_0([&] { series_.add(model.time(), *mesh_, {{"v", v}, {"u_e", u_e}}); });
    }
    last_frame_ = static_cast<double>(model.counts().steps);
    ++frames_;
  }

  template <std::invocable Work>
  void on_rank_0(const Work& work) const {
    septum::detail::collectively(comm_, [&] {
      if (comm_.rank() == 0) work();
    });
  }

  const septum::Mesh* mesh_;
  Comm comm_;
  std::filesystem::path folder_;
  std::filesystem::path activation_;
  std::filesystem::path repolarization_;
  bool monodomain_;
  septum::VtuSeries series_;
  /// Counted in steps. They are doubles because a tiny --dt would overflow an integer.
  double steps_per_frame_ = 1;
  double last_frame_ = 0;
  int frames_ = 0;
};

}  // namespace heart
