#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include <septum/core/error.hpp>
#include <septum/detail/io/options_api.hpp>

namespace septum {

/// The options struct of any of septum's operators, preconditioners or solvers.
template <class Options>
concept OptionsType =
    requires(detail::MemberVisitor<int> member, Options& options) { list_members(member, options); };

/// `options`, with the members that `text` names set.
///
///     auto options = septum::parse_options<septum::SolverOptions>("krylov.rtol=1e-6 bddc.scaling=deluxe");
///
/// A line `[bddc.primal]` puts that name before the keys that follow it, until the next such line or `[]`.
/// Keys and values are spelt as in C++. An unknown one throws InvalidInput, which suggests the nearest.
/// Whether a number is in range is checked where the options are used.
template <OptionsType Options>
[[nodiscard]] Options parse_options(std::string_view text, Options options = {}) {
  detail::assign_text(detail::fields_of(options), text);
  return options;
}

/// As parse_options, from a file. Throws a FileError that names the line.
template <OptionsType Options>
[[nodiscard]] Options read_options(const std::filesystem::path& path, Options options = {}) {
  detail::assign_file(detail::fields_of(options), path);
  return options;
}

/// Every key with its value, one to a line, as text that parse_options reads back exactly.
template <OptionsType Options>
[[nodiscard]] std::string format_options(Options options) {
  std::string text;
  detail::for_each_option(options, [&](const std::string& key, auto value) {
    text += key + " = " + detail::word_of(value) + '\n';
  });
  return text;
}

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/io/options_impl.hpp>
#endif
