#pragma once

#include <string>
#include <string_view>

namespace support {

/// `text` as one field of a CSV file, quoted where RFC 4180 asks for it.
inline std::string csv_field(std::string_view text) {
  if (text.find_first_of(",\"\r\n") == std::string_view::npos) return std::string(text);
  std::string field = "\"";
  for (const char c : text) field.append(c == '"' ? 2 : 1, c);
  return field + '"';
}

}  // namespace support
