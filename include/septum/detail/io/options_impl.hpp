#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <limits>
#include <map>
#include <numeric>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>
#include <vector>

#include <septum/detail/io/options_api.hpp>
#include <septum/detail/io/text_reader.hpp>

// The words of `key=value` text, and the values that they stand for.
namespace septum::detail {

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

SEPTUM_INLINE int choice_of(std::string_view key, std::string_view word, std::string_view choices) {
  const std::vector<std::string> names = split_words(choices);
  const std::string name = plain_name(word) == "auto" ? "automatic" : plain_name(word);
  const auto found = std::ranges::find(names, name);
  if (found == names.end()) {
    fail(key, " cannot be '", TextReader::excerpt(word), "'; did you mean '", nearest_name(name, names).first,
         "'? The choices are: ", choices);
  }
  return static_cast<int>(found - names.begin());
}

SEPTUM_INLINE std::int64_t integer_of(std::string_view key, std::string_view word, std::int64_t lowest,
                                      std::int64_t highest) {
  const auto value = parse_integer(word);
  if (!value) fail(key, ": '", TextReader::excerpt(word), "' ", why_not_integer(word));
  if (*value < lowest || *value > highest) fail(key, ": ", *value, " is out of range");
  return *value;
}

SEPTUM_INLINE double real_of(std::string_view key, std::string_view word) {
  const auto value = parse_real(word);
  if (!value) fail(key, ": '", TextReader::excerpt(word), "' ", why_not_real(word));
  return *value;
}

SEPTUM_INLINE std::string word_of_choice(int choice, std::string_view choices) {
  return split_words(choices).at(choice);
}

SEPTUM_INLINE std::string word_of_real(double value) {
  std::string digits(32, ' ');
  digits.resize(std::to_chars(digits.data(), digits.data() + digits.size(), value).ptr - digits.data());
  return digits;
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

inline void assign(const std::vector<OptionField>& fields, const Assignment& assignment) {
  const auto field = std::ranges::find(fields, assignment.key, &OptionField::key);
  if (field != fields.end()) return field->set(assignment.value);
  std::vector<std::string> keys;
  std::string all;
  for (const OptionField& known : fields) all += ' ' + keys.emplace_back(known.key);
  const auto [nearest, distance] = nearest_name(assignment.key, keys);
  constexpr std::size_t typing_error = 2;  // letters
  fail("there is no option '", TextReader::excerpt(assignment.key), "'; did you mean '", nearest, "'?",
       distance > typing_error ? " The keys are:" + all : "");
}

/// Takes a header such as `[bddc.primal]` off the start of `line`, and returns what it puts before the keys
/// that follow. `[]` puts nothing there.
inline std::string take_section(const std::vector<OptionField>& fields, std::string_view& line) {
  const std::string_view header = line.substr(0, line.find('#'));
  const std::size_t close = header.find(']');
  const std::vector<std::string> words = split_words(header.substr(1, close - 1));
  if (close == std::string_view::npos || words.size() > 1)
    fail("expected a header such as [krylov], but found '", TextReader::excerpt(header), "'");
  line.remove_prefix(close + 1);
  if (words.empty()) return "";

  std::vector<std::string> sections;
  for (const OptionField& field : fields) {
    for (std::size_t dot = 0; (dot = field.key.find('.', dot + 1)) != std::string::npos;)
      sections.push_back(field.key.substr(0, dot));
  }
  const std::string name = plain_name(words[0]);
  if (std::ranges::find(sections, name) != sections.end()) return name + '.';
  fail("there is no section '", TextReader::excerpt(words[0]), "'; ",
       sections.empty() ? "these options have no sections"
                        : message("did you mean '", nearest_name(name, sections).first, "'?"));
}

/// A message starts with `place` and the number of the line.
template <class Failure>
void assign_all(const std::vector<OptionField>& fields, std::string_view text, const std::string& place) {
  std::map<std::string, std::size_t> line_of;
  std::string section;
  for (std::size_t line = 1; !text.empty(); ++line) {
    std::string_view content = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(content.size() + 1, text.size()));
    try {
      content.remove_prefix(std::min(content.find_first_not_of(" \t\f\v"), content.size()));
      if (content.starts_with('[')) section = take_section(fields, content);
      for (Assignment& assignment : assignments_in(content)) {
        assignment.key.insert(0, section);
        assign(fields, assignment);
        const auto [earlier, is_new] = line_of.emplace(assignment.key, line);
        if (!is_new) fail(assignment.key, " is set on line ", earlier->second, " already; keep one");
      }
    } catch (const InvalidInput& error) {
      fail<Failure>(place, line, ": ", error.what());
    }
  }
}

SEPTUM_INLINE void assign_text(const std::vector<OptionField>& fields, std::string_view text) {
  std::string plain;
  try {
    plain = plain_text(std::string(text), "options");
  } catch (const FileError& error) {
    fail(error.what());
  }
  assign_all<InvalidInput>(fields, plain, "options, line ");
}

SEPTUM_INLINE void assign_file(const std::vector<OptionField>& fields, const std::filesystem::path& path) {
  assign_all<FileError>(fields, read_text(path), path.string() + ':');
}

}  // namespace septum::detail
