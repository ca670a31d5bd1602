#pragma once

#include <array>
#include <cerrno>
#include <charconv>
#include <concepts>
#include <filesystem>
#include <fstream>
#include <random>
#include <string>
#include <system_error>
#include <type_traits>
#include <utility>

#include <septum/detail/core/fail.hpp>

namespace septum::detail {

/// A name beside `target`, hidden and unlikely to be in use.
inline std::filesystem::path draft_path(const std::filesystem::path& target) {
  constexpr std::size_t longest_stem = 64;
  const std::string stem = target.filename().string().substr(0, longest_stem);
  return target.parent_path() / message('.', stem, '.', std::hex, std::random_device()(), ".part");
}

/// A file that appears whole or not at all: it is written under another name and renamed by commit().
/// Without a commit, an earlier file of that name stays as it was. Devices and pipes are written directly.
class AtomicFile {
 public:
  explicit AtomicFile(std::filesystem::path path) : path_(std::move(path)) {
    namespace fs = std::filesystem;
    std::error_code unknown;
    const fs::file_status status = fs::status(path_, unknown);
    if (fs::is_directory(status) || !path_.has_filename()) refuse("it names a folder, not a file");
    errno = 0;
    if (is_stream(path_)) {
      stream_.open(path_, std::ios::binary | std::ios::app);
    } else {
      // A rename would replace a read-only file, and a symbolic link in place of its target.
      if (fs::exists(status) && !std::ofstream(path_, std::ios::app)) refuse(system_reason());
      target_ = fs::exists(status) ? fs::canonical(path_, unknown) : path_;
      draft_ = draft_path(target_);
      stream_.open(draft_, std::ios::binary);
      if (stream_ && fs::exists(status)) fs::permissions(draft_, status.permissions(), unknown);
    }
    if (!stream_) refuse(errno == ENOENT ? "its folder does not exist" : system_reason());
    stream_.imbue(std::locale::classic());
  }

  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;

  ~AtomicFile() {
    if (draft_.empty()) return;
    stream_.close();
    std::error_code ignored;
    std::filesystem::remove(draft_, ignored);
  }

  /// Throws now what writing `path` would throw after a long run. Leaves nothing behind.
  static void check_writable(const std::filesystem::path& path) {
    // Opening and closing a pipe would end its reader.
    std::error_code unknown;
    if (!std::filesystem::is_fifo(path, unknown)) const AtomicFile trial(path);
  }

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

  /// Binary mode, classic locale.
  std::ostream& stream() { return stream_; }

  /// Text, and numbers in the shortest form that reads back exactly.
  template <class... Parts>
  void print(const Parts&... parts) {
    (put(parts), ...);
  }

  void commit() {
    stream_.close();
    if (!stream_) refuse(system_reason());
    if (draft_.empty()) return;
    std::error_code error;
    std::filesystem::rename(draft_, target_, error);
    if (error) refuse(error.message());
    draft_.clear();
  }

 private:
  /// /dev/stdout leads to a regular file when the shell redirects it, which must not be replaced.
  static bool is_stream(const std::filesystem::path& path) {
    std::error_code unknown;
    return std::filesystem::is_other(path, unknown) || path == "/dev/stdout" || path == "/dev/stderr" ||
           path.parent_path() == "/dev/fd";
  }

  template <class Part>
  void put(const Part& part) {
    if constexpr (std::same_as<Part, char>) {
      stream_.put(part);
    } else if constexpr (std::is_arithmetic_v<Part>) {
      std::array<char, 32> digits{};
      stream_.write(digits.data(),
                    std::to_chars(digits.data(), digits.data() + digits.size(), part).ptr - digits.data());
    } else {
      stream_ << part;
    }
  }

  static std::string system_reason() { return std::generic_category().message(errno != 0 ? errno : EIO); }

  [[noreturn]] void refuse(const std::string& reason) const {
    fail<FileError>(path_.string(), ": cannot be written: ", reason);
  }

  std::filesystem::path path_;
  std::filesystem::path target_;
  std::filesystem::path draft_;
  std::ofstream stream_;
};

}  // namespace septum::detail
