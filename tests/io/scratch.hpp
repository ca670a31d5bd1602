#pragma once

#include <filesystem>
#include <fstream>
#include <string_view>

#include <septum/detail/io/atomic_file.hpp>

namespace testing {

/// A new folder that is removed with all that it holds.
class Scratch {
 public:
  Scratch() { std::filesystem::create_directory(path_); }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

  /// Returns the file's path.
  std::filesystem::path write(std::string_view name, std::string_view bytes) {
    std::ofstream(path_ / name, std::ios::binary) << bytes;
    return path_ / name;
  }

 private:
  std::filesystem::path path_ = septum::detail::draft_path(std::filesystem::temp_directory_path() / "septum");
};

}  // namespace testing
