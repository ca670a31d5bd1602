#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <string>
#include <string_view>
#include <utility>

#include <septum/detail/fem/thresholds.hpp>
#include <septum/detail/io/text_reader.hpp>

namespace septum::detail {

/// The first bytes of a file, which tell its format. A pipe has none, since they could not be read again.
inline std::string head_of(const std::filesystem::path& path) {
  std::error_code unknown;
  if (!std::filesystem::is_regular_file(path, unknown)) return {};
  std::string head(format_probe_bytes, '\0');
  std::ifstream file(path, std::ios::binary);
  file.read(head.data(), std::ssize(head));
  head.resize(file.gcount());
  return head;
}

/// Takes the first word off `text`. Empty if there is none.
inline std::string_view take_word(std::string_view& text) {
  constexpr std::string_view blanks = " \t\r\n";
  text.remove_prefix(std::min(text.find_first_not_of(blanks), text.size()));
  const std::string_view word = text.substr(0, text.find_first_of(blanks));
  text.remove_prefix(word.size());
  return word;
}

/// Reads a file of raw numbers between lines of text. Errors are FileErrors that give the path and the byte.
class BinaryReader {
 public:
  explicit BinaryReader(std::filesystem::path path) : path_(std::move(path)), bytes_(read_bytes(path_)) {}

  /// Sets the byte order of the numbers that follow. At first it is little-endian.
  void set_order(std::endian order) { order_ = order; }

  /// The next line that is not blank, without blanks at its ends. Empty at the end of the file.
  std::string_view line() {
    const std::size_t start = std::min(bytes_.find_first_not_of(" \t\r\n", place_), bytes_.size());
    const std::size_t end = std::min(bytes_.find('\n', start), bytes_.size());
    place_ = std::min(end + 1, bytes_.size());
    const std::string_view text = std::string_view(bytes_).substr(start, end - start);
    return text.substr(0, text.find_last_not_of(" \t\r") + 1);
  }

  /// Takes an integer in [lowest, highest] off a line.
  std::int64_t integer_in(std::string_view& line, std::string_view what, std::int64_t lowest,
                          std::int64_t highest) const {
    const std::string_view word = take_word(line);
    const auto value = parse_integer(word);
    if (!value || *value < lowest || *value > highest)
      fail("expected ", what, " from ", lowest, " to ", highest, ", but found '", TextReader::excerpt(word),
           "'");
    return *value;
  }

  template <class T>
  T get(std::string_view what) {
    if (!can_hold(1, sizeof(T))) fail("the file ends where ", what, " should follow; it may be truncated");
    std::array<char, sizeof(T)> raw{};
    std::copy_n(&bytes_[place_], sizeof(T), raw.begin());
    place_ += sizeof(T);
    if (order_ != std::endian::native) std::ranges::reverse(raw);
    return std::bit_cast<T>(raw);
  }

  [[nodiscard]] bool can_hold(std::int64_t records, std::int64_t bytes_each) const {
    return records >= 0 && records <= static_cast<std::int64_t>(bytes_.size() - place_) / bytes_each;
  }

  /// Refuses a count that the rest of the file is too short for.
  void promise(std::int64_t records, std::int64_t bytes_each, std::string_view what) const {
    if (!can_hold(records, bytes_each))
      fail(what, " is ", records, ", more than the file can hold; it may be truncated");
  }

  /// Moves behind the next occurrence of `text`. False if there is none.
  bool skip_past(std::string_view text) {
    const std::size_t found = bytes_.find(text, place_);
    if (found != std::string::npos) place_ = found + text.size();
    return found != std::string::npos;
  }

  template <class... Parts>
  [[noreturn]] void fail(const Parts&... parts) const {
    detail::fail<FileError>(path_.string(), ": at byte ", place_, ": ", parts...);
  }

 private:
  std::filesystem::path path_;
  std::string bytes_;
  std::size_t place_ = 0;
  std::endian order_ = std::endian::little;
};

}  // namespace septum::detail
