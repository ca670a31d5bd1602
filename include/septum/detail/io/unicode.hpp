#pragma once

#include <array>
#include <string>
#include <string_view>

#include <septum/core/config.hpp>

// The encodings of Unicode.
namespace septum::detail {

inline constexpr char32_t first_high_surrogate = 0xD800;
inline constexpr char32_t first_low_surrogate = 0xDC00;
inline constexpr char32_t end_of_surrogates = 0xE000;
/// Entry k is the first character that UTF-8 writes with more than k + 1 bytes.
inline constexpr std::array<char32_t, 4> utf8_ends = {0x80, 0x800, 0x10000, 0x110000};

constexpr bool is_character(char32_t code) {
  return code < first_high_surrogate || (code >= end_of_surrogates && code < utf8_ends.back());
}

inline void append_utf8(std::string& text, char32_t code) {
  int following = 0;
  while (code >= utf8_ends.at(following)) ++following;
  const char32_t lead = following == 0 ? 0 : 0xFF80 >> following;
  text += static_cast<char>(lead | code >> 6 * following);
  while (following-- > 0) text += static_cast<char>(0x80 | (code >> 6 * following & 0x3F));
}

/// UTF-16 or UTF-32 as UTF-8. What is no character becomes '?'.
inline std::string narrow(std::string_view bytes, std::size_t width, bool big_endian) {
  const auto unit = [&](std::size_t first) {
    char32_t code = 0;
    for (std::size_t k = 0; k < width; ++k)
      code = code << 8 | static_cast<unsigned char>(bytes[first + (big_endian ? k : width - 1 - k)]);
    return code;
  };
  constexpr char32_t per_half = first_low_surrogate - first_high_surrogate;
  std::string text;
  text.reserve(bytes.size() / width);
  for (; bytes.size() >= width; bytes.remove_prefix(width)) {
    char32_t code = unit(0);
    const char32_t high = code - first_high_surrogate;
    if (high < per_half && bytes.size() >= 2 * width && unit(width) - first_low_surrogate < per_half) {
      code = utf8_ends[2] + high * per_half + (unit(width) - first_low_surrogate);
      bytes.remove_prefix(width);
    }
    append_utf8(text, is_character(code) ? code : U'?');
  }
  return text;
}

/// The bytes of the first character of `text`; or 0 if it is not valid UTF-8, or would steer a terminal.
inline std::size_t printable_length(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text.front());
  if (lead < 0x80) return lead >= ' ' && lead <= '~' ? 1 : 0;
  const std::size_t length = lead >= 0xF0 ? 4 : lead >= 0xE0 ? 3 : 2;
  if (lead < 0xC0 || lead >= 0xF8 || text.size() < length) return 0;
  char32_t code = lead & 0x7FU >> length;
  for (const unsigned char byte : text.substr(1, length - 1)) {
    if ((byte & 0xC0U) != 0x80) return 0;
    code = code << 6 | (byte & 0x3FU);
  }
  const bool is_control = code < 0xA0;
  const bool turns_text = (code >= 0x202A && code <= 0x202E) || (code >= 0x2066 && code <= 0x2069);
  return code >= utf8_ends.at(length - 2) && is_character(code) && !is_control && !turns_text ? length : 0;
}

}  // namespace septum::detail
