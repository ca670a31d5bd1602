#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <limits>
#include <numeric>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include <septum/io/text_reader.hpp>

// The words of `key=value` text, and the values that they stand for.
namespace septum::detail {

/// The enumerators of an enum in their order, with spaces between them.
template <class Enum>
inline constexpr std::string_view enumerators = {};

inline std::vector<std::string> split_words(std::string_view text) {
  std::vector<std::string> words;
  for (std::size_t first = 0; (first = text.find_first_not_of(" \t\f\v", first)) != std::string_view::npos;) {
    first += words.emplace_back(text.substr(first, text.find_first_of(" \t\f\v", first) - first)).size();
  }
  return words;
}

/// Names ignore the case of letters, and take a hyphen for an underscore.
inline std::string plain_name(std::string_view word) {
  std::string name = lower_case(word);
  std::ranges::replace(name, '-', '_');
  return name;
}

/// Levenshtein's distance.
inline std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j < row.size(); ++j) {
      const std::size_t replaced = diagonal + (letter == b[j - 1] ? 0 : 1);
      diagonal = std::exchange(row[j], std::min({replaced, row[j] + 1, row[j - 1] + 1}));
    }
  }
  return row.back();
}

/// The nearest of the names, and its distance. A name is also as near as its tails are, so that `rtol` leads
/// to `krylov.rtol`.
inline std::pair<std::string, std::size_t> nearest_name(std::string_view word,
                                                        const std::vector<std::string>& names) {
  constexpr std::size_t longest = 100;
  word = word.substr(0, longest);
  const auto distance_to = [&](std::string_view name) {
    std::size_t distance = edit_distance(word, name);
    for (std::size_t dot = 0; (dot = name.find('.')) != std::string_view::npos;) {
      name.remove_prefix(dot + 1);
      distance = std::min(distance, edit_distance(word, name));
    }
    return distance;
  };
  const std::string& nearest = *std::ranges::min_element(names, {}, distance_to);
  return {nearest, distance_to(nearest)};
}

/// The position of `word` among `choices`.
inline int choice_of(std::string_view key, std::string_view word, std::string_view choices) {
  const std::vector<std::string> names = split_words(choices);
  const std::string name = plain_name(word) == "auto" ? "automatic" : plain_name(word);
  const auto found = std::ranges::find(names, name);
  if (found == names.end()) {
    fail(key, " cannot be '", TextReader::excerpt(word), "'; did you mean '", nearest_name(name, names).first,
         "'? The choices are: ", choices);
  }
  return static_cast<int>(found - names.begin());
}

template <class Value>
Value value_of(std::string_view key, std::string_view word) {
  if constexpr (std::is_enum_v<Value>) {
    static_assert(!enumerators<Value>.empty(), "list this enum in `enumerators`");
    return static_cast<Value>(choice_of(key, word, enumerators<Value>));
  } else if constexpr (std::same_as<Value, bool>) {
    return choice_of(key, word, "false true no yes off on 0 1") % 2 == 1;
  } else if constexpr (std::integral<Value>) {
    const auto value = parse_integer(word);
    if (!value) fail(key, ": '", TextReader::excerpt(word), "' ", why_not_integer(word));
    if (!std::in_range<Value>(*value)) fail(key, ": ", *value, " is out of range");
    return static_cast<Value>(*value);
  } else {
    const auto value = parse_real(word);
    if (!value) fail(key, ": '", TextReader::excerpt(word), "' ", why_not_real(word));
    return *value;
  }
}

/// The word that value_of reads as `value`.
template <class Value>
std::string word_of(Value value) {
  if constexpr (std::is_enum_v<Value>) {
    return split_words(enumerators<Value>).at(static_cast<std::size_t>(value));
  } else if constexpr (std::same_as<Value, bool>) {
    return value ? "true" : "false";
  } else {
    std::string digits(32, ' ');
    digits.resize(std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr - digits.data());
    return digits;
  }
}

struct Assignment {
  std::string key;
  std::string value;
};

/// Blanks separate assignments, and may surround their `=`. A value may be quoted, and may end in a comma or
/// a semicolon. `#` starts a comment.
inline std::vector<Assignment> assignments_in(std::string_view line) {
  std::string spaced;
  for (const char c : line.substr(0, line.find('#'))) spaced += c == '=' ? " = " : std::string(1, c);
  const std::vector<std::string> words = split_words(spaced);
  const auto is_sign = [&](std::size_t k) { return k < words.size() && words[k] == "="; };
  std::vector<Assignment> found;
  for (std::size_t k = 0; k < words.size(); k += 3) {
    if (is_sign(k) || !is_sign(k + 1))
      fail("expected key=value, but found '", TextReader::excerpt(words[k]), "'");
    if (k + 2 == words.size() || is_sign(k + 2) || is_sign(k + 3)) {
      fail("'", TextReader::excerpt(words[k]), "' needs one value, and a blank before the next key");
    }
    std::string_view value = words[k + 2];
    if (value.ends_with(',') || value.ends_with(';')) value.remove_suffix(1);
    if (value.size() > 1 && value.front() == value.back() && (value[0] == '"' || value[0] == '\'')) {
      value = value.substr(1, value.size() - 2);
    }
    found.push_back({plain_name(words[k]), std::string(value)});
  }
  return found;
}

}  // namespace septum::detail
