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

/// Collective.
template <septum::Communicator Comm, std::invocable Work>
void on_rank_0(const Comm& comm, const Work& work) {
  septum::detail::collectively(comm, [&] {
    if (comm.rank() == 0) work();
  });
}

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
      : even_frames_(frames),
        spacing_(std::ceil(septum::detail::round_up_125(duration / frames) / dt - 1e-9)) {}

  /// One every `interval` ms, or at the first step after that.
  static FrameSchedule every(double interval, double dt) {
    FrameSchedule schedule(1, dt, std::numeric_limits<int>::max());
    schedule.spacing_ = std::max(1.0, std::ceil(interval / dt - 1e-9));
    return schedule;
  }

  /// Whether this step gets a frame, which is then counted. The `last` does unless it has one already.
  bool takes(septum::GlobalIndex step, bool last) {
    const auto now = static_cast<double>(step);
    if (frames_ > 0 && now < latest_ + (last ? 1 : spacing_)) return false;
    latest_ = now;
    if (++frames_ > even_frames_ && frames_ % 10 == 0) spacing_ *= 2;
    return true;
  }

 private:
  int even_frames_;
  /// Counted in steps. They are doubles because a tiny --dt would overflow an integer.
  double spacing_;
  double latest_ = 0;
  int frames_ = 0;
};

}  // namespace heart
