#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "solve/formats/fortran_fields.hpp"

// Rutherford-Boeing and Harwell-Boeing files: a title, the counts of lines, the type and the sizes, and the
// Fortran formats; in the older kind a line on right-hand sides; then the matrix by compressed columns.
namespace solve::formats {

/// The third line starts with a type such as RSA, and the fourth with a format.
inline bool is_rutherford_boeing(std::string_view text) {
  const auto line = [&](int number) {
    std::string_view rest = text;
    for (; number > 1; --number) rest.remove_prefix(std::min(rest.find('\n'), rest.size() - 1) + 1);
    return rest.substr(std::min(rest.find_first_not_of(' '), rest.size()));
  };
  const std::string type = septum::detail::lower_case(line(3).substr(0, 4));
  return type.find_first_of("rcipq") == 0 && type.find_first_of("suhzr", 1) == 1 &&
         type.find_first_of("ae", 2) == 2 && type.ends_with(' ') && line(4).starts_with('(');
}

inline Complex next_value(FortranFields& values, bool is_complex) {
  const double real = values.real();
  return {real, is_complex ? values.real() : 0};
}

/// The full right-hand sides of a Harwell-Boeing file.
class BoeingRightHandSides final : public Reader {
 public:
  /// The fields refer to the text.
  BoeingRightHandSides(const std::string& path, Contents contents, std::shared_ptr<const std::string> text,
                       FortranFields values)
      : Reader(path), text_(std::move(text)), values_(std::move(values)) {
    set_contents(std::move(contents));
  }

  void for_each_entry(Visitor visit) override {
    for (std::int64_t k = 0; k < contents().entries; ++k)
      visit(k % contents().rows, k / contents().rows, next_value(values_, contents().is_complex));
  }

 private:
  std::shared_ptr<const std::string> text_;
  FortranFields values_;
};

class RutherfordBoeing final : public Reader {
 public:
  RutherfordBoeing(const std::string& path, std::string text)
      : Reader(path), text_(std::make_shared<const std::string>(std::move(text))), cards_(path, *text_) {
    cards_.next("the title");
    const auto line_counts = words_of(cards_.next("the counts of lines"));
    const bool has_right_hand_sides = line_counts.size() > 4 && count_in(line_counts[4]) > 0;
    read_type_and_sizes();
    read_formats(contents().has_values ? 3 : 2);
    if (has_right_hand_sides) read_right_hand_side_line();
  }

  void for_each_entry(Visitor visit) override {
    FortranFields starts = column_starts();
    FortranFields rows = row_indices();
    FortranFields values = stored_values();
    std::int64_t k = starts.integer(1, 1);
    for (GlobalIndex j = 0; j < contents().cols; ++j) {
      const std::int64_t end = starts.integer(j + 1 == contents().cols ? stored_ + 1 : k, stored_ + 1);
      for (; k < end; ++k) {
        const GlobalIndex i = rows.integer(1, contents().rows) - 1;
        const Complex value = contents().has_values ? next_value(values, contents().is_complex) : 1;
        visit(i, j, value);
        if (!is_mirrored()) continue;
        check_triangle(i, j, value, rows.cards());
        if (i != j) visit(j, i, mirrored(value));
      }
    }
  }

  [[nodiscard]] std::unique_ptr<Reader> right_hand_sides() const override {
    if (right_hand_sides_ == 0) return nullptr;
    if (!are_full_)
      fail("its right-hand sides are sparse, which is not read; give them in a file of their own");
    if (formats_.size() < 4) fail("line 4 lacks the format of the right-hand sides");
    if (contents().rows > std::ssize(*text_) / right_hand_sides_)
      fail("announces more right-hand sides than it can hold; it may be truncated");
    Contents columns = contents();
    columns.cols = right_hand_sides_;
    columns.entries = columns.rows * columns.cols;
    columns.is_dense = true;
    const FortranFields values(stored_values().after(), formats_[3], parts() * columns.entries, "a value");
    return std::make_unique<BoeingRightHandSides>(path(), columns, text_, values);
  }

 private:
  [[nodiscard]] bool is_mirrored() const { return symmetry_ != 'u' && symmetry_ != 'r'; }
  [[nodiscard]] int parts() const { return contents().is_complex ? 2 : contents().has_values ? 1 : 0; }

  [[nodiscard]] FortranFields column_starts() const {
    return {cards_, formats_[0], contents().cols + 1, "the start of a column"};
  }
  [[nodiscard]] FortranFields row_indices() const {
    return {column_starts().after(), formats_[1], stored_, "a row index"};
  }
  [[nodiscard]] FortranFields stored_values() const {
    return {row_indices().after(), formats_[contents().has_values ? 2 : 1], parts() * stored_, "a value"};
  }

  [[nodiscard]] std::int64_t count_in(std::string_view word) const {
    std::int64_t count = 0;
    if (septum::detail::parse_whole(word, count) != std::errc{} || count < 0)
      cards_.fail("expected a count, but found '", septum::detail::TextReader::excerpt(word), "'");
    return count;
  }

  void read_type_and_sizes() {
    const auto words = words_of(cards_.next("the sizes"));
    if (words.size() < 4) cards_.fail("expected the type, and the numbers of rows, columns and entries");
    const std::string type = septum::detail::lower_case(words[0]);
    if (type[2] == 'e') cards_.fail("the matrix is given by elements, which is not read; assemble it first");
    symmetry_ = type[1];
    stored_ = count_in(words[3]);
    const GlobalIndex rows = count_in(words[1]);
    const GlobalIndex cols = count_in(words[2]);
    if (std::max(cols, stored_) > std::ssize(cards_.unread()))
      cards_.fail("these sizes are more than the file can hold; it may be truncated");
    if (is_mirrored() && rows != cols)
      cards_.fail("the type declares a symmetry, but the matrix is ", rows, " x ", cols);
    set_contents({.format = "Rutherford-Boeing",
                  .rows = rows,
                  .cols = cols,
                  .entries = is_mirrored() ? 2 * stored_ : stored_,
                  .is_complex = type[0] == 'c',
                  .has_values = type[0] != 'p' && type[0] != 'q'});
  }

  void read_formats(std::size_t needed) {
    const std::string_view card = cards_.next("the formats");
    std::size_t first = 0;
    int depth = 0;
    for (std::size_t k = 0; k < card.size(); ++k) {
      if (card[k] == '(' && depth++ == 0) first = k;
      if (card[k] != ')' || --depth != 0) continue;
      const std::string_view written = card.substr(first, k + 1 - first);
      const auto format = FortranFormat::parse(written);
      if (!format) {
        cards_.fail("the format ", septum::detail::TextReader::excerpt(written),
                    " is not one that repeats a single field, such as (16I5) or (1P,4E20.12)");
      }
      formats_.push_back(*format);
    }
    if (formats_.size() < needed) cards_.fail("expected ", needed, " Fortran formats, each in brackets");
  }

  void read_right_hand_side_line() {
    const auto words = words_of(cards_.next("the type of the right-hand sides"));
    // The type has three letters, of which the second may be a blank.
    const auto count =
        std::ranges::find_if(words, [](auto word) { return septum::detail::is_digit(word[0]); });
    if (count == words.end() || count == words.begin())
      cards_.fail("expected the type and the number of the right-hand sides");
    are_full_ = words[0][0] == 'F' || words[0][0] == 'f';
    right_hand_sides_ = count_in(*count);
  }

  [[nodiscard]] Complex mirrored(Complex value) const {
    return symmetry_ == 'z' ? -value : symmetry_ == 'h' ? std::conj(value) : value;
  }

  /// Either triangle may be the stored one. With both, mirroring would double the entries.
  void check_triangle(GlobalIndex i, GlobalIndex j, Complex value, const Cards& place) {
    if (i == j && mirrored(value) != value)
      place.fail("by the type's symmetry, the diagonal must be ", symmetry_ == 'z' ? "zero" : "real");
    if (i != j) (i > j ? seen_lower_ : seen_upper_) = true;
    if (seen_lower_ && seen_upper_)
      place.fail(
          "entries on both sides of the diagonal, but the type declares a symmetry; store one triangle");
  }

  std::shared_ptr<const std::string> text_;
  /// Behind the header.
  Cards cards_;
  char symmetry_ = 'u';
  std::int64_t stored_ = 0;
  std::vector<FortranFormat> formats_;
  std::int64_t right_hand_sides_ = 0;
  bool are_full_ = false;
  bool seen_lower_ = false;
  bool seen_upper_ = false;
};

}  // namespace solve::formats
