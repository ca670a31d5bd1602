#pragma once

#include <algorithm>
#include <array>
#include <cerrno>
#include <filesystem>
#include <fstream>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

#include <septum/detail/core/fail.hpp>
#include <septum/detail/io/inflate.hpp>
#include <septum/detail/io/unicode.hpp>

// From the bytes of a file to plain text. For TextReader.
namespace septum::detail {

inline std::string read_bytes(const std::filesystem::path& path) {
  std::error_code unknown;
  if (std::filesystem::is_directory(path, unknown))
    fail<FileError>(path.string(), ": is a folder, not a file");
  errno = 0;
  std::ifstream file(path, std::ios::binary);
  if (!file) fail<FileError>(path.string(), ": cannot be read: ", std::generic_category().message(errno));
  // A pipe has no size. One byte more than the size lets the first read meet the end.
  const auto size = std::filesystem::file_size(path, unknown);
  std::string bytes(unknown ? 1 << 16 : size + 1, '\0');
  std::size_t filled = 0;
  while (file.read(&bytes[filled], static_cast<std::streamsize>(bytes.size() - filled))) {
    filled = bytes.size();
    bytes.resize(2 * filled);
  }
  if (file.bad())
    fail<FileError>(path.string(), ": reading failed: ", std::generic_category().message(errno));
  bytes.resize(filled + file.gcount());
  return bytes;
}

/// A wide encoding shows in its byte-order mark, or in the zero bytes of a first ASCII character.
inline std::string to_utf8(std::string bytes) {
  if (bytes.size() < 4) return bytes;
  const auto zero = [&](int k) { return bytes[k] == '\0'; };
  if (zero(0) && zero(1) && !zero(3)) return narrow(bytes, 4, true);
  if (!zero(0) && zero(2) && zero(3)) return narrow(bytes, 4, false);
  if (bytes.starts_with("\xFE\xFF") || (zero(0) && zero(2))) return narrow(bytes, 2, true);
  if (bytes.starts_with("\xFF\xFE") || (zero(1) && zero(3))) return narrow(bytes, 2, false);
  return bytes;
}

/// The ASCII spelling of the start of `text`, and the number of bytes that it replaces (0: keep the byte).
inline std::pair<std::string_view, std::size_t> plain_spelling(std::string_view text) {
  static constexpr std::array<std::pair<std::string_view, std::string_view>, 9> spellings{{
      {"\r\r\n", "\n"},
      {"\r\n", "\n"},
      {"\r", "\n"},
      {"\x1A", ""},           // the end-of-file mark of DOS
      {"\xEF\xBB\xBF", ""},   // byte-order mark
      {"\xE2\x80\x8B", ""},   // zero-width space
      {"\xC2\xA0", " "},      // no-break space
      {"\xE2\x88\x92", "-"},  // minus sign
      {"\xE2\x80\x93", "-"},  // en dash
  }};
  for (const auto& [odd, plain] : spellings) {
    if (text.starts_with(odd)) return {plain, odd.size()};
  }
  return {"", 0};
}

/// The bytes of a file as UTF-8, with '\n' between lines and ASCII for the signs and spaces that editors put
/// in. `path` is for messages.
inline std::string plain_text(std::string text, const std::filesystem::path& path) {
  for (const std::string_view magic : {"\x1F\x8B", "PK\x03\x04", "BZh9", "\xFD\x37zXZ", "\x28\xB5\x2F\xFD"}) {
    if (text.starts_with(magic)) fail<FileError>(path.string(), ": is compressed; unpack it first");
  }
  text = to_utf8(std::move(text));
  const auto is_odd = [](unsigned char c) { return c >= 0x80 || c == '\r' || c == 0x1A || c == 0; };
  // A loop without an early exit is vectorized, and most files end here.
  unsigned char any_odd = 0;
  for (const char c : text) any_odd |= static_cast<unsigned char>(is_odd(c));
  if (any_odd == 0) return text;

  std::string plain;
  plain.reserve(text.size());
  for (std::string_view rest = text; !rest.empty();) {
    if (rest.front() == '\0') {
      fail<FileError>(path.string(), ':', 1 + std::ranges::count(plain, '\n'),
                      ": holds zero bytes, so it is binary or damaged; a text file is needed");
    }
    const auto [spelling, length] =
        is_odd(rest.front()) ? plain_spelling(rest) : std::pair<std::string_view, std::size_t>();
    plain += length > 0 ? spelling : rest.substr(0, 1);
    rest.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return plain;
}

inline std::string read_text(const std::filesystem::path& path) {
  return plain_text(without_gzip(read_bytes(path), path), path);
}

/// Of ASCII letters, whatever the locale.
inline std::string lower_case(std::string_view word) {
  std::string text(word);
  for (char& c : text) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  return text;
}

}  // namespace septum::detail
