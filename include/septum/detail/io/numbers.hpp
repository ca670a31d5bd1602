#pragma once

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include <septum/core/config.hpp>
#include <septum/detail/core/numeric.hpp>

// Numbers from text, whatever the locale.
namespace septum::detail {

inline bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// std::from_chars on the whole of `word`, which may start with a plus sign.
template <class Number>
std::errc parse_whole(std::string_view word, Number& value) {
  if (word.starts_with('+') && !word.starts_with("+-")) word.remove_prefix(1);
  const char* const last = word.data() + word.size();
  const auto [stop, error] = std::from_chars(word.data(), last, value);
  return stop == last ? error : std::errc::invalid_argument;
}

/// Fortran writes 1.5D+03, and drops the letter before an exponent of three digits: 1.5-103.
inline std::string with_c_exponent(std::string_view word) {
  std::string text(word);
  const auto sign = text.find_last_of("+-");
  if (const auto letter = text.find_first_of("dD"); letter != std::string::npos) {
    text[letter] = 'e';
  } else if (sign != std::string::npos && sign + 4 == text.size() && text.find('.') < sign &&
             is_digit(text[sign - 1])) {
    text.insert(sign, 1, 'e');
  }
  return text;
}

/// A finite number. One that is too small for a double is zero.
inline std::optional<double> parse_real(std::string_view word) {
  double value = 0;
  if (parse_whole(word, value) != std::errc{}) {
    const std::string text = with_c_exponent(word);
    const std::errc error = parse_whole(text, value);
    const auto sign = text.rfind('-');
    if (error == std::errc::result_out_of_range && sign != std::string::npos && sign > 0) return 0.0;
    if (error != std::errc{}) return std::nullopt;
  }
  return is_finite(value) ? std::optional(value) : std::nullopt;
}

/// An integer, also as NumPy and MATLAB save it: 12.0 or 1.2e+01. Not 12.000, which may mean 12000.
inline std::optional<std::int64_t> parse_integer(std::string_view word) {
  std::int64_t value = 0;
  if (parse_whole(word, value) == std::errc{}) return value;
  const auto point = word.find('.');
  const bool may_be_grouped = point <= 3 && point + 4 == word.size() && !word.starts_with('0') &&
                              word.find_first_of("eEdD") == std::string_view::npos;
  const auto real = parse_real(word);
  constexpr double exact_below = 0x1p53;
  if (!real || may_be_grouped || std::abs(*real) >= exact_below || *real != std::trunc(*real)) {
    return std::nullopt;
  }
  return static_cast<std::int64_t>(*real);
}

/// Why parse_real refused `word`, as the end of a sentence about it.
inline std::string_view why_not_real(std::string_view word) {
  double value = 0;
  const std::errc error = parse_whole(with_c_exponent(word), value);
  if (error == std::errc{}) return "is not finite";
  if (error == std::errc::result_out_of_range) return "is too large for double precision";
  if (word.find_first_of(",;") != std::string_view::npos) {
    return "has a comma or semicolon; write decimals with a point, without grouping, and put spaces between "
           "numbers";
  }
  const bool ascii = std::ranges::all_of(word, [](unsigned char c) { return c < 0x80; });
  return ascii ? "is not a number" : "has characters outside ASCII";
}

/// Why parse_integer refused `word`, as the end of a sentence about it.
inline std::string_view why_not_integer(std::string_view word) {
  const auto real = parse_real(word);
  if (!real) return why_not_real(word);
  return std::abs(*real) >= 0x1p53 ? "is too large" : "is not written as a whole number";
}

}  // namespace septum::detail
