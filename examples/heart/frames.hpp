#pragma once

#include <algorithm>
#include <cmath>
#include <filesystem>
#include <limits>
#include <system_error>

#include <septum/detail/comm/collectives.hpp>
#include <septum/detail/fem/canvas.hpp>
#include <septum/detail/io/atomic_file.hpp>
#include <septum/fem/picture.hpp>

namespace heart {

using septum::detail::on_rank_0;

/// Makes the folder of --output, and finds out now, not after the run, whether `file` can be written there.
inline void prepare_folder(const std::filesystem::path& folder, const char* file) {
  if (folder.empty()) return;
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error)
    septum::detail::fail<septum::FileError>(folder.string(), ": cannot be made a folder: ", error.message());
  septum::detail::AtomicFile::check_writable(folder / file);
}

/// Which steps get a frame: up to `frames` evenly spaced ones over the expected duration, and ever sparser
/// ones if the run outlasts it.
class FrameSchedule {
 public:
  FrameSchedule(double duration, double dt, int frames)
      : dt_(dt),
        even_frames_(frames),
        spacing_(std::ceil(septum::detail::round_up_125(duration / frames) / dt - 1e-9)) {}

  /// One every `interval` ms, or at the first step after that.
  static FrameSchedule every(double interval, double dt) {
    FrameSchedule schedule(1, dt, std::numeric_limits<int>::max());
    schedule.spacing_ = std::max(1.0, std::ceil(interval / dt - 1e-9));
    return schedule;
  }

  /// The time at which the next frame is due.
  [[nodiscard]] double next() const { return dt_ * (latest_ + spacing_); }

  /// Whether the step that ends at `time` gets a frame, which is then counted. The `last` does unless it has
  /// one already.
  bool takes(double time, bool last) {
    const double now = time / dt_;
    if (frames_ > 0 && std::round(now - latest_) < (last ? 1 : spacing_)) return false;
    latest_ = now;
    if (++frames_ > even_frames_ && frames_ % 10 == 0) spacing_ *= 2;
    return true;
  }

 private:
  double dt_;
  int even_frames_;
  /// Counted in steps of dt. They are doubles because a tiny --dt would overflow an integer.
  double spacing_;
  double latest_ = 0;
  int frames_ = 0;
};

}  // namespace heart
