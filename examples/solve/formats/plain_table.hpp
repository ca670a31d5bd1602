#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include <septum/detail/io/market_reader.hpp>

#include "solve/formats/reader.hpp"

// Text that is nothing but lines of numbers: triplets, or a dense table.
namespace solve::formats {

inline constexpr std::string_view table_comment_marks = "%#";

inline bool has_imaginary_unit(std::string_view word) {
  return word.ends_with('j') || word.ends_with('i') || word.ends_with("j)");
}

/// A real number, or a complex one as NumPy and MATLAB print it: (1.5-2e-3j) or 1.5-0.002i.
inline Complex table_value(septum::detail::TextReader& in) {
  using septum::detail::parse_real;
  const std::string_view word = in.word("a number");
  const auto refuse = [&](std::string_view cause) {
    in.fail("expected a number, but '", septum::detail::TextReader::excerpt(word), "' ", cause);
  };
  if (!has_imaginary_unit(word)) {
    const auto value = parse_real(word);
    if (!value) refuse(septum::detail::why_not_real(word));
    return *value;
  }
  const bool in_brackets = word.starts_with('(') && word.ends_with(')');
  const std::string_view sum =
      in_brackets ? word.substr(1, word.size() - 3) : word.substr(0, word.size() - 1);
  std::size_t sign = 0;
  for (std::size_t k = 1; k < sum.size() && sign == 0; ++k) {
    if ((sum[k] == '+' || sum[k] == '-') && sum[k - 1] != 'e' && sum[k - 1] != 'E') sign = k;
  }
  const auto real = sign == 0 ? 0.0 : parse_real(sum.substr(0, sign));
  const auto imaginary = parse_real(sum.substr(sign));
  if (!real || !imaginary) refuse("is neither a real number nor a finite complex one such as 1.5-2j");
  return {*real, *imaginary};
}

/// What a pass over all lines finds, without judging them.
struct TableSurvey {
  std::int64_t lines = 0;
  std::int64_t first_line_number = 0;
  /// The words on the first line, and whether all lines have as many.
  std::int64_t width = 0;
  bool is_rectangular = true;
  bool has_complex_words = false;
  /// The first line, if it is three integers, and whether they are written as Matrix Market's sizes are.
  std::optional<std::array<std::int64_t, 3>> sizes;
  bool has_plain_sizes = false;
  /// Whether all lines start with two whole numbers that are not negative.
  bool has_indices = true;
  /// Of those two: the smallest and the largest on all lines, and the largest of each behind the first line.
  GlobalIndex smallest_index = std::numeric_limits<GlobalIndex>::max();
  GlobalIndex largest_index = 0;
  std::array<GlobalIndex, 2> largest_later{};

  /// Borrows the text.
  TableSurvey(const std::string& path, std::string& text) {
    septum::detail::TextReader in(path, std::move(text), table_comment_marks);
    in.expect_line("a matrix or a column of numbers");
    first_line_number = in.line_number();
    has_plain_sizes = septum::detail::MarketReader::is_three_integers(in.rest());
    do {
      take_line(in);
    } while (in.next_line());
    text = in.release();
  }

 private:
  void take_line(septum::detail::TextReader& in) {
    std::array<std::optional<std::int64_t>, 3> integers;
    const std::int64_t wanted = lines == 0 ? 3 : 2;
    std::int64_t words = 0;
    for (; !in.at_line_end(); ++words) {
      const std::string_view word = in.word("a number");
      has_complex_words = has_complex_words || has_imaginary_unit(word);
      if (words < wanted) integers.at(words) = septum::detail::parse_integer(word);
    }
    if (lines == 0) {
      width = words;
      if (words == 3 && integers[0] && integers[1] && integers[2])
        sizes = {*integers[0], *integers[1], *integers[2]};
    }
    is_rectangular = is_rectangular && words == width;
    for (int axis = 0; axis < 2; ++axis) {
      const GlobalIndex index = integers.at(axis).value_or(-1);
      has_indices = has_indices && index >= 0;
      if (index >= 0) smallest_index = std::min(smallest_index, index);
      largest_index = std::max(largest_index, index);
      if (lines > 0) largest_later.at(axis) = std::max(largest_later.at(axis), index);
    }
    ++lines;
  }
};

/// A line for each row, as numpy.savetxt and MATLAB's save -ascii write it.
class DenseTable final : public Reader {
 public:
  DenseTable(const std::string& path, std::string text, const TableSurvey& survey)
      : Reader(path), in_(path, std::move(text), table_comment_marks) {
    // The sizes of a ragged table mean nothing, so its faulty line is found first.
    if (!survey.is_rectangular) read_lines(survey.width, [](GlobalIndex, GlobalIndex, Complex) {});
    set_contents({.format = "plain table",
                  .rows = survey.lines,
                  .cols = survey.width,
                  .entries = survey.lines * survey.width,
                  .is_dense = true,
                  .is_complex = survey.has_complex_words});
  }

  void for_each_entry(Visitor visit) override { read_lines(contents().cols, visit); }

 private:
  void read_lines(GlobalIndex width, Visitor visit) {
    for (GlobalIndex i = 0; in_.next_line(); ++i) {
      GlobalIndex j = 0;
      for (; j < width && !in_.at_line_end(); ++j) visit(i, j, table_value(in_));
      if (j < width || !in_.at_line_end()) {
        in_.fail("this line has ", j < width ? "fewer" : "more", " numbers than the ", width,
                 " of the first; a table has as many on each line, and no line of sizes");
      }
    }
  }

  septum::detail::TextReader in_;
};

/// A line `row column value` or `row column real imaginary` for each entry of a square matrix. The indices
/// start at 0 if any is 0, and else at 1. The largest gives the size.
class Triplets final : public Reader {
 public:
  Triplets(const std::string& path, std::string text, const TableSurvey& survey)
      : Reader(path),
        in_(path, std::move(text), table_comment_marks),
        base_(survey.smallest_index == 0 ? 0 : 1),
        has_imaginary_column_(survey.width == 4) {
    // Far beyond any matrix, but safe to add to.
    const GlobalIndex size =
        std::min(survey.largest_index, std::numeric_limits<GlobalIndex>::max() - 1) + 1 - base_;
    set_contents({.format = message("triplets numbered from ", base_),
                  .rows = size,
                  .cols = size,
                  .entries = survey.lines,
                  .is_complex = has_imaginary_column_ || survey.has_complex_words});
    if (!survey.has_indices) read_lines([](GlobalIndex, GlobalIndex, Complex) {});
  }

  void for_each_entry(Visitor visit) override { read_lines(visit); }

 private:
  void read_lines(Visitor visit) {
    while (in_.next_line()) {
      const GlobalIndex i = index("the row index of a triplet");
      const GlobalIndex j = index("the column index of a triplet");
      const Complex value = has_imaginary_column_
                                ? Complex{in_.real("a real part"), in_.real("an imaginary part")}
                                : table_value(in_);
      in_.end_line();
      visit(i, j, value);
    }
  }

  GlobalIndex index(std::string_view what) {
    const GlobalIndex found = in_.integer(what);
    if (found < 0) in_.fail(what, " is negative: ", found);
    return found - base_;
  }

  septum::detail::TextReader in_;
  GlobalIndex base_;
  bool has_imaginary_column_;
};

}  // namespace solve::formats
