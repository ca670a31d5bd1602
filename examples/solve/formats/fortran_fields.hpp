#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <septum/detail/io/text_reader.hpp>

#include "solve/formats/reader.hpp"

// Numbers in the fixed columns of a Fortran format.
namespace solve::formats {

/// A format that repeats one field, such as (16I5), (1P,4D20.12) or (3(1X,E24.16)).
struct FortranFormat {
  int per_line = 1;
  /// The columns before each field that are skipped.
  int gap = 0;
  /// In lower case. ES and EN count as E.
  char letter = 'i';
  int width = 0;
  int decimals = 0;
  /// A number without an exponent is divided by 10 to this power.
  int scale = 0;

  static std::optional<FortranFormat> parse(std::string_view written) {
    std::string text = septum::detail::lower_case(written);
    std::erase_if(text, [](char c) { return c == ' ' || c == '(' || c == ')'; });
    // Taking out an inner bracket must not join the counts on its two sides.
    const std::size_t inner = written.find('(', 1);
    if (inner != std::string_view::npos) {
      const auto before = written.substr(0, inner);
      text.insert(std::ranges::count_if(before, [](char c) { return c != ' ' && c != '(' && c != ')'; }), 1,
                  '(');
    }
    std::string_view rest = text;
    const auto skip = [&](char mark) { return rest.starts_with(mark) && (rest.remove_prefix(1), true); };
    const auto number = [&](int otherwise) {
      const char* const stop = std::from_chars(rest.data(), rest.data() + rest.size(), otherwise).ptr;
      rest.remove_prefix(stop - rest.data());
      return otherwise;
    };
    const auto prefix = [&](char mark, int& value) {
      const std::string_view start = rest;
      const int found = number(1);
      if (!skip(mark)) {
        rest = start;
        return false;
      }
      value = found;
      skip(',');
      return true;
    };
    FortranFormat format;
    prefix('p', format.scale);
    if (prefix('(', format.per_line)) {
      prefix('p', format.scale);
      prefix('x', format.gap);
      prefix('p', format.scale);
    } else {
      format.per_line = number(1);
    }
    if (rest.find_first_of("iedfg") != 0) return std::nullopt;
    format.letter = rest.front();
    skip(format.letter);
    if (format.letter == 'e' && !skip('s')) skip('n');
    format.width = number(0);
    if (skip('.')) format.decimals = number(0);
    if (skip('e')) number(0);
    return rest.empty() && format.is_sensible() ? std::optional(format) : std::nullopt;
  }

 private:
  [[nodiscard]] bool is_sensible() const {
    constexpr int largest = 1000;  // a card has 80 columns, and products of these cannot overflow
    return std::min(per_line, width) >= 1 && std::min({gap, decimals, scale + largest}) >= 0 &&
           std::max({per_line, gap, width, decimals, scale}) <= largest;
  }
};

/// The lines of a text, blanks and all, with their numbers for messages.
class Cards {
 public:
  Cards(std::string path, std::string_view text) : path_(std::move(path)), unread_(text) {}

  [[nodiscard]] std::string_view unread() const { return unread_; }

  std::string_view next(std::string_view what) {
    if (unread_.empty()) fail("the file ends where ", what, " should follow; it may be truncated");
    const std::string_view card = unread_.substr(0, unread_.find('\n'));
    unread_.remove_prefix(std::min(card.size() + 1, unread_.size()));
    ++line_;
    return card;
  }

  template <class... Parts>
  [[noreturn]] void fail(const Parts&... parts) const {
    fail_in(message(path_, ':', line_), parts...);
  }

 private:
  std::string path_;
  std::string_view unread_;
  std::int64_t line_ = 0;
};

inline std::vector<std::string_view> words_of(std::string_view card) {
  std::vector<std::string_view> words;
  for (std::size_t first = 0; (first = card.find_first_not_of(" \t", first)) != std::string_view::npos;)
    first += words.emplace_back(card.substr(first, card.find_first_of(" \t", first) - first)).size();
  return words;
}

/// Reads `count` numbers that start on a new line.
class FortranFields {
 public:
  FortranFields(Cards cards, FortranFormat format, std::int64_t count, std::string_view what)
      : cards_(std::move(cards)), format_(format), left_(count), what_(what) {}

  [[nodiscard]] const Cards& cards() const { return cards_; }

  /// The lines behind these numbers.
  [[nodiscard]] Cards after() const {
    Cards rest = cards_;
    for (std::int64_t k = 0; k < left_; k += format_.per_line) rest.next(what_);
    return rest;
  }

  std::int64_t integer(std::int64_t lowest, std::int64_t highest) {
    const std::string text = field();
    std::int64_t value = 0;
    if (septum::detail::parse_whole(text, value) != std::errc{} || value < lowest || value > highest)
      cards_.fail("expected ", what_, " from ", lowest, " to ", highest, ", but found '", shown(text), "'");
    return value;
  }

  double real() {
    const std::string written = field();
    std::string text = septum::detail::lower_case(written);
    // The exponent starts with a letter, or with its sign alone.
    const std::size_t mark = text.find_first_of("edq+-", 1);
    const bool implies_point =
        format_.letter != 'i' && format_.decimals > 0 && text.find('.') == std::string::npos;
    if (mark == std::string::npos && format_.letter != 'i') {
      text += message('e', -format_.scale - (implies_point ? format_.decimals : 0));
    } else if (mark != std::string::npos) {
      text.replace(mark, text[mark] == '+' || text[mark] == '-' ? 0 : 1, "e");
    }
    const auto value = septum::detail::parse_real(text);
    if (!value)
      cards_.fail("expected ", what_, ", but '", shown(written), "' ", septum::detail::why_not_real(written));
    if (implies_point && *value != 0 && (format_.letter != 'f' || mark != std::string::npos)) {
      cards_.fail("'", shown(written), "' has no decimal point, so Fortran would divide it by 10^",
                  format_.decimals, " and other readers would not; write the point");
    }
    return *value;
  }

 private:
  static std::string shown(std::string_view text) { return septum::detail::TextReader::excerpt(text); }

  /// Without its blanks, which Fortran ignores.
  std::string field() {
    if (taken_ == fields_.size()) split_next_card();
    std::string text(fields_[taken_++]);
    std::erase(text, ' ');
    if (text.empty())
      cards_.fail("the line is blank where ", what_, " should follow; the file may be truncated");
    return text;
  }

  /// SciPy writes fields that are narrower than its format says, so blanks count where they give the right
  /// number of fields. Fields that touch need the columns.
  void split_next_card() {
    std::string_view card = cards_.next(what_);
    const std::int64_t expected = std::min<std::int64_t>(left_, format_.per_line);
    left_ -= expected;
    taken_ = 0;
    fields_ = words_of(card);
    if (std::ssize(fields_) == expected) return;
    const std::size_t pitch = format_.gap + format_.width;
    // Columns 73 to 80 of a card may hold its label.
    constexpr std::size_t label_column = 72;
    const std::size_t surplus = card.find_first_not_of(" \t", expected * pitch);
    if (surplus != std::string_view::npos && (surplus < label_column || card.size() > label_column + 8))
      cards_.fail("the line holds more than the ", expected,
                  " numbers that the header and its format call for");
    fields_.clear();
    for (std::int64_t k = 0; k < expected; ++k)
      fields_.push_back(card.substr(std::min(k * pitch + format_.gap, card.size()), format_.width));
  }

  Cards cards_;
  FortranFormat format_;
  std::int64_t left_;
  std::string_view what_;
  std::vector<std::string_view> fields_;
  std::size_t taken_ = 0;
};

}  // namespace solve::formats
