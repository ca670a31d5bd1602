#pragma once

#include <cstdint>
#include <filesystem>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include <septum/fem/binary_reader.hpp>
#include <septum/fem/mesh_records.hpp>

namespace septum::detail {

/// A file of TetGen or Chaste: a header that starts with the number of rows, then the rows. If the header
/// ends in BIN they are raw little-endian numbers, without a row number.
class TetgenTable {
 public:
  /// `noun` names the rows, in the plural.
  TetgenTable(const std::filesystem::path& path, std::string noun) : noun_(std::move(noun)) {
    const std::string what = "the number of " + noun_;
    if (is_binary_file(path)) {
      std::string_view line = binary_.emplace(path).line();
      while (line.starts_with('#')) line = binary_->line();
      rows_ = binary_->integer_in(line, what, 0, std::numeric_limits<std::int64_t>::max());
      binary_->promise(rows_, 8, what);
      for (std::string_view rest = line; !rest.empty() && lower_case(take_word(rest)) != "bin"; rest = line)
        header_.push_back(binary_->integer_in(line, "a number", 0, most_columns));
    } else {
      text_.emplace(path, "#").expect_line(what);
      rows_ = text_->count(what, 2);
      while (!text_->at_line_end()) header_.push_back(text_->integer("a number", 0, most_columns));
    }
    if (rows_ == 0) fail(what, " is 0");
  }

  [[nodiscard]] bool is_binary() const { return binary_.has_value(); }
  [[nodiscard]] GlobalIndex rows() const { return rows_; }

  /// The k-th number of the header after that of the rows.
  [[nodiscard]] int header(std::size_t k, int missing) const {
    return k < header_.size() ? static_cast<int>(header_[k]) : missing;
  }

  /// Whether this row, or in a binary file every row, has so many reals left.
  [[nodiscard]] bool has_room_for(int reals) const {
    if (binary_) return binary_->can_hold(rows_, 8 * reals);
    std::string_view rest = text_->rest();
    for (; reals > 1; --reals) take_word(rest);
    return !take_word(rest).empty();
  }

  /// Calls read(k) on each row.
  template <std::invocable<GlobalIndex> Read>
  void for_each_row(const Read& read) {
    if (text_) return read_records(*text_, rows_, noun_, read);
    for (GlobalIndex k = 0; k < rows_; ++k) at_place_of(*binary_, [&] { read(k); });
    // Chaste ends the data with comments.
    if (const std::string_view rest = binary_->line(); !rest.empty() && !rest.starts_with('#'))
      fail("the file goes on after the ", rows_, ' ', noun_, " that it should hold");
  }

  GlobalIndex index(std::string_view what) {
    return text_ ? text_->integer(what) : binary_->get<std::uint32_t>(what);
  }
  double real(std::string_view what) { return text_ ? text_->real(what) : binary_->get<double>(what); }

  Point point(std::string_view what, int dimension) {
    Point point = Point::Zero();
    for (int d = 0; d < dimension; ++d) point[d] = real(what);
    return point;
  }

  /// A text row may have more columns than its header says, or fewer.
  void skip_attributes(int declared) {
    while (text_ ? !text_->at_line_end() : declared-- > 0) real("an attribute");
  }

  template <class... Parts>
  [[noreturn]] void fail(const Parts&... parts) const {
    if (text_) text_->fail(parts...);
    binary_->fail(parts...);
  }

 private:
  static constexpr int most_columns = 1000;

  static bool is_binary_file(const std::filesystem::path& path) {
    const std::string head = lower_case(head_of(path));
    for (std::string_view rest = head; !rest.empty();) {
      std::string_view line = rest.substr(0, rest.find_first_of("\r\n"));
      rest.remove_prefix(std::min(line.size() + 1, rest.size()));
      line = line.substr(0, line.find('#'));
      if (take_word(line).empty()) continue;
      while (!line.empty()) {
        if (take_word(line) == "bin") return true;
      }
      break;
    }
    return false;
  }

  std::string noun_;
  std::optional<TextReader> text_;  // this one or the next
  std::optional<BinaryReader> binary_;
  GlobalIndex rows_ = 0;
  std::vector<std::int64_t> header_;
};

}  // namespace septum::detail
