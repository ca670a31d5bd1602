#pragma once

#include <algorithm>
#include <filesystem>
#include <map>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include <septum/io/option_text.hpp>

namespace septum {
namespace detail {

/// Each options struct has a table: an overload of `list_members(member, options)` in this namespace, which
/// calls `member(name, reference)` for each number, flag, enum and inner struct. This is that `member`. It
/// calls visit(key, reference) on the leaves, whose keys are joined by dots.
template <class Visit>
struct MemberVisitor {
  const Visit& visit;
  std::string prefix = {};

  template <class Value>
  void operator()(const char* name, Value& value) const {
    if constexpr (std::is_class_v<Value>) {
      list_members(MemberVisitor{visit, prefix + name + '.'}, value);
    } else {
      visit(prefix + name, value);
    }
  }
};

template <class Options>
concept Tabulated = requires(MemberVisitor<int> member, Options& options) { list_members(member, options); };

template <Tabulated Options, class Visit>
void for_each_option(Options& options, const Visit& visit) {
  list_members(MemberVisitor<Visit>{visit}, options);
}

template <Tabulated Options>
void assign(Options& options, const Assignment& assignment) {
  std::vector<std::string> keys;
  for_each_option(options, [&]<class Value>(const std::string& key, Value& value) {
    if (key == assignment.key) value = value_of<Value>(key, assignment.value);
    keys.push_back(key);
  });
  if (std::ranges::find(keys, assignment.key) != keys.end()) return;
  const auto [nearest, distance] = nearest_name(assignment.key, keys);
  std::string all;
  for (const std::string& key : keys) all += ' ' + key;
  fail("there is no option '", TextReader::excerpt(assignment.key), "'; did you mean '", nearest, "'?",
       distance > 2 ? " The keys are:" + all : "");
}

/// A message starts with `place` and the number of the line.
template <class Failure, Tabulated Options>
void assign_all(Options& options, std::string_view text, const std::string& place) {
  std::map<std::string, std::size_t> line_of;
  for (std::size_t line = 1; !text.empty(); ++line) {
    const std::string_view content = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(content.size() + 1, text.size()));
    try {
      for (const Assignment& assignment : assignments_in(content)) {
        assign(options, assignment);
        const auto [earlier, is_new] = line_of.emplace(assignment.key, line);
        if (!is_new) fail(assignment.key, " is set on line ", earlier->second, " already; keep one");
      }
    } catch (const InvalidInput& error) {
      fail<Failure>(place, line, ": ", error.what());
    }
  }
}

}  // namespace detail

/// `options`, with the members that `text` names set.
///
///     auto options = septum::parse_options<septum::SolverOptions>("krylov.rtol=1e-6 bddc.scaling=deluxe");
///
/// Keys and values are spelt as in C++. An unknown one throws InvalidInput, which suggests the nearest.
/// Whether a number is in range is checked where the options are used.
template <detail::Tabulated Options>
[[nodiscard]] Options parse_options(std::string_view text, Options options = {}) {
  std::string plain;
  try {
    plain = detail::plain_text(std::string(text), "options");
  } catch (const FileError& error) {
    detail::fail(error.what());
  }
  detail::assign_all<InvalidInput>(options, plain, "options, line ");
  return options;
}

/// As parse_options, from a file. Throws a FileError that names the line.
template <detail::Tabulated Options>
[[nodiscard]] Options read_options(const std::filesystem::path& path, Options options = {}) {
  detail::assign_all<FileError>(options, detail::read_text(path), path.string() + ':');
  return options;
}

/// Every key with its value, one to a line, as text that parse_options reads back exactly.
template <detail::Tabulated Options>
[[nodiscard]] std::string format_options(Options options) {
  std::string text;
  detail::for_each_option(options, [&](const std::string& key, auto value) {
    text += key + " = " + detail::word_of(value) + '\n';
  });
  return text;
}

}  // namespace septum
