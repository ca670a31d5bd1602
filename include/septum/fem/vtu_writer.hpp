#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <septum/fem/mesh.hpp>

namespace septum {

/// A name, and a view of one value for each node.
struct NodalField {
  std::string name;
  std::span<const double> values;
};

/// Writes the mesh, its region tags and the fields for ParaView, in binary and in single precision.
SEPTUM_INLINE void write_vtu(const std::filesystem::path& path, const Mesh& mesh,
                             const std::vector<NodalField>& fields = {});

/// A time series for ParaView: `name`.pvd, which lists `name`_0000.vtu and so on beside it. The list is
/// rewritten after each frame, so a run that is cut short can be viewed too.
class VtuSeries {
 public:
  explicit VtuSeries(std::filesystem::path pvd_path) : path_(std::move(pvd_path)) {}

  SEPTUM_INLINE void add(double time, const Mesh& mesh, const std::vector<NodalField>& fields);

  [[nodiscard]] int frames() const { return frames_; }

 private:
  std::filesystem::path path_;
  std::string list_;
  int frames_ = 0;
};

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/fem/vtu_writer_impl.hpp>
#endif
