#pragma once

#include <concepts>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <limits>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include <septum/core/config.hpp>

namespace septum::detail {

/// The enumerators of an enum in their order, with spaces between them.
template <class Enum>
inline constexpr std::string_view enumerators = {};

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

template <class Options, class Visit>
void for_each_option(Options& options, const Visit& visit) {
  list_members(MemberVisitor<Visit>{visit}, options);
}

// From words to values and back. `choices` has spaces between its words, and a choice is a position in it.
SEPTUM_INLINE int choice_of(std::string_view key, std::string_view word, std::string_view choices);
SEPTUM_INLINE std::int64_t integer_of(std::string_view key, std::string_view word, std::int64_t lowest,
                                      std::int64_t highest);
SEPTUM_INLINE double real_of(std::string_view key, std::string_view word);
SEPTUM_INLINE std::string word_of_choice(int choice, std::string_view choices);
SEPTUM_INLINE std::string word_of_real(double value);

template <class Value>
Value value_of(std::string_view key, std::string_view word) {
  if constexpr (std::is_enum_v<Value>) {
    static_assert(!enumerators<Value>.empty(), "list this enum in `enumerators`");
    return static_cast<Value>(choice_of(key, word, enumerators<Value>));
  } else if constexpr (std::same_as<Value, bool>) {
    return choice_of(key, word, "false true no yes off on 0 1") % 2 == 1;
  } else if constexpr (std::integral<Value>) {
    return static_cast<Value>(
        integer_of(key, word, std::numeric_limits<Value>::min(), std::numeric_limits<Value>::max()));
  } else {
    return real_of(key, word);
  }
}

/// The word that value_of reads as `value`.
template <class Value>
std::string word_of(Value value) {
  if constexpr (std::is_enum_v<Value> || std::same_as<Value, bool>) {
    return word_of_choice(static_cast<int>(value), std::is_enum_v<Value> ? enumerators<Value> : "false true");
  } else if constexpr (std::integral<Value>) {
    return std::to_string(value);
  } else {
    return word_of_real(value);
  }
}

/// One member of an options struct, with its type erased.
struct OptionField {
  std::string key;
  std::function<void(std::string_view word)> set;
};

template <class Options>
std::vector<OptionField> fields_of(Options& options) {
  std::vector<OptionField> fields;
  for_each_option(options, [&]<class Value>(const std::string& key, Value& value) {
    fields.push_back({key, [key, &value](std::string_view word) { value = value_of<Value>(key, word); }});
  });
  return fields;
}

SEPTUM_INLINE void assign_text(const std::vector<OptionField>& fields, std::string_view text);
SEPTUM_INLINE void assign_file(const std::vector<OptionField>& fields, const std::filesystem::path& path);

}  // namespace septum::detail
