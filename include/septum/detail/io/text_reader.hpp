#pragma once

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>
#include <utility>

#include <septum/detail/core/fail.hpp>
#include <septum/detail/io/decode.hpp>
#include <septum/detail/io/numbers.hpp>

namespace septum::detail {

/// Reads a text file line by line and word by word. Every reader goes through it, so all accept the same
/// encodings, line ends and number spellings, and all errors are FileErrors that start with `path:line:`.
///
///     TextReader in(path, "#");
///     in.expect_line("the number of points");
///     const auto n = in.count("the number of points", 3);
///     ...
///     const double x = in.real("a coordinate");
///     in.end_line();
///
/// `what` names the expected item in messages, with its article.
class TextReader {
 public:
  /// Any character of `comment_marks` starts a comment that runs to the end of its line.
  explicit TextReader(const std::filesystem::path& path, std::string_view comment_marks = "")
      : TextReader(path, read_text(path), comment_marks) {}

  /// For a file that has been read already. `text` is what plain_text made of it.
  TextReader(std::filesystem::path path, std::string text, std::string_view comment_marks)
      : path_(std::move(path)), text_(std::move(text)), unread_(text_), comment_marks_(comment_marks) {}

  TextReader(const TextReader&) = delete;
  TextReader& operator=(const TextReader&) = delete;
  ~TextReader() = default;

  /// Gives up the whole text, so that another reader can start on it.
  std::string release() {
    unread_ = rest_ = {};
    return std::move(text_);
  }

  /// For the lines after this one.
  void set_comment_marks(std::string_view marks) { comment_marks_ = marks; }

  /// Moves to the next line that holds more than blanks and comments. False at the end of the file.
  bool next_line() {
    rest_ = {};
    while (rest_.empty() && !unread_.empty()) {
      rest_ = unread_.substr(0, unread_.find('\n'));
      unread_.remove_prefix(std::min(rest_.size() + 1, unread_.size()));
      ++line_;
      for (const char mark : comment_marks_) rest_ = rest_.substr(0, rest_.find(mark));
      while (!rest_.empty() && is_blank(rest_.back())) rest_.remove_suffix(1);
      skip_blanks();
    }
    return !rest_.empty();
  }

  void expect_line(std::string_view what) {
    if (next_line()) return;
    if (line_ == 0) fail("the file is empty; expected ", what);
    fail("the file ends where ", what, " should follow; it may be truncated");
  }

  /// The unread part of this line, without blanks at its ends.
  [[nodiscard]] std::string_view rest() const { return rest_; }
  [[nodiscard]] bool at_line_end() const { return rest_.empty(); }

  /// Refuses anything left on this line.
  void end_line() const {
    if (!at_line_end()) fail("unexpected '", excerpt(rest_), "' at the end of the line");
  }

  std::string_view word(std::string_view what) {
    if (at_line_end()) {
      fail("the line ends where ", what, " should follow",
           unread_.empty() ? "; the file may be truncated" : "");
    }
    std::size_t length = 1;
    while (length < rest_.size() && !is_blank(rest_[length])) ++length;
    const std::string_view found = rest_.substr(0, length);
    rest_.remove_prefix(length);
    skip_blanks();
    return found;
  }

  std::int64_t integer(std::string_view what) {
    const std::string_view text = word(what);
    const auto value = parse_integer(text);
    if (!value) fail("expected ", what, ", but '", excerpt(text), "' ", why_not_integer(text));
    return *value;
  }

  /// An integer in [lowest, highest].
  std::int64_t integer(std::string_view what, std::int64_t lowest, std::int64_t highest) {
    const std::int64_t value = integer(what);
    if (value < lowest || value > highest) {
      fail("expected ", what, " from ", lowest, " to ", highest, ", but found ", value);
    }
    return value;
  }

  /// A finite number.
  double real(std::string_view what) {
    const std::string_view text = word(what);
    const auto value = parse_real(text);
    if (!value) fail("expected ", what, ", but '", excerpt(text), "' ", why_not_real(text));
    return *value;
  }

  /// Whether the rest of the file is long enough for `records` records of `words_each` words.
  [[nodiscard]] bool can_hold(std::int64_t records, int words_each) const {
    return records <= (std::ssize(rest_) + std::ssize(unread_) + 2) / (std::int64_t{2} * words_each);
  }

  /// The number of records that follow, each of at least `words_each` words. It is safe to allocate for.
  std::int64_t count(std::string_view what, int words_each = 1) {
    const std::int64_t value = integer(what);
    if (value < 0) fail(what, " is negative: ", value);
    if (!can_hold(value, words_each)) {
      fail(what, " is ", value, ", more than the file can hold; it may be truncated");
    }
    return value;
  }

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  /// Counts from 1, blank lines and comments included.
  [[nodiscard]] std::int64_t line_number() const { return line_; }

  template <class... Parts>
  [[noreturn]] void fail(const Parts&... parts) const {
    fail_at(std::max<std::int64_t>(line_, 1), parts...);
  }

  template <class... Parts>
  [[noreturn]] void fail_at(std::int64_t line, const Parts&... parts) const {
    detail::fail<FileError>(path_.string(), ':', line, ": ", parts...);
  }

  /// `text`, made short and printable for a message.
  static std::string excerpt(std::string_view text) {
    constexpr int longest = 40;  // characters
    std::string shown;
    for (int k = 0; k < longest && !text.empty(); ++k) {
      const std::size_t length = printable_length(text);
      shown += length > 0 ? text.substr(0, length) : is_blank(text.front()) ? " " : "?";
      text.remove_prefix(std::max<std::size_t>(length, 1));
    }
    return text.empty() ? shown : shown + "...";
  }

 private:
  static bool is_blank(char c) { return c == ' ' || c == '\t' || c == '\f' || c == '\v'; }

  void skip_blanks() {
    while (!rest_.empty() && is_blank(rest_.front())) rest_.remove_prefix(1);
  }

  std::filesystem::path path_;
  std::string text_;
  std::string_view unread_;
  std::string_view rest_;
  std::string comment_marks_;
  std::int64_t line_ = 0;
};

}  // namespace septum::detail
