#pragma once

#include <algorithm>
#include <complex>
#include <filesystem>
#include <initializer_list>
#include <limits>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include <septum/detail/core/numeric.hpp>
#include <septum/detail/io/text_reader.hpp>

namespace septum::detail {

/// Parses a Matrix Market file. The constructor reads the header, so that sizes can be checked before
/// anything is allocated.
class MarketReader {
 public:
  explicit MarketReader(const std::filesystem::path& path) : MarketReader(path, read_text(path)) {}

  /// The stored entries first .. last - 1 of a file that has `total`.
  struct Piece {
    std::int64_t first;
    std::int64_t last;
    std::int64_t total;
  };

  /// For a file that has been read already; or for its header, followed by a piece of its entries.
  MarketReader(std::filesystem::path path, std::string text, std::optional<Piece> piece = {})
      : in_(std::move(path), std::move(text), ""), piece_(piece) {
    const bool has_banner = read_banner();
    read_sizes(has_banner);
  }

  [[nodiscard]] GlobalIndex rows() const { return rows_; }
  [[nodiscard]] GlobalIndex cols() const { return cols_; }
  /// An upper bound on the number of entries that for_each_entry visits.
  [[nodiscard]] std::int64_t entries() const {
    return symmetry_ == Symmetry::general ? stored_ : 2 * stored_;
  }
  [[nodiscard]] bool is_array() const { return layout_ == Layout::array; }
  [[nodiscard]] bool has_values() const { return field_ != Field::pattern; }
  [[nodiscard]] bool has_complex_values() const { return field_ == Field::complex; }
  [[nodiscard]] std::int64_t size_line() const { return size_line_; }

  /// Whether the entries so far of a symmetric file lie below the diagonal, and whether above it.
  [[nodiscard]] std::pair<bool, bool> triangles() const { return {seen_lower_, seen_upper_}; }

  /// Whether a file without a banner may start with this line.
  static bool is_three_integers(std::string_view line) {
    int words = 0;
    for (std::size_t k = 0; k < line.size(); ++k) {
      if (is_digit(line[k]) && (k == 0 || !is_digit(line[k - 1]))) ++words;
    }
    return words == 3 && line.find_first_not_of("0123456789 \t") == std::string_view::npos;
  }

  /// Fails at the line that gives the sizes.
  template <class... Parts>
  [[noreturn]] void refuse_sizes(const Parts&... parts) const {
    in_.fail_at(size_line_, parts...);
  }

  /// Calls visit(row, column, value), zero-based, for the stored entries and their mirror images.
  template <ScalarType Scalar, class Visit>
  void for_each_entry(const Visit& visit) {
    const auto [first, last, total] = piece_.value_or(Piece{0, stored_, stored_});
    GlobalIndex i = first > 0 ? first % rows_ : first_row(0);
    GlobalIndex j = first > 0 ? first / rows_ : 0;
    for (std::int64_t k = first; k < last; ++k) {
      if (!in_.next_line()) {
        in_.fail("the file ends after ", k, " of the ", stored_, " entries that line ", size_line_,
                 " announces; it may be truncated");
      }
      if (layout_ == Layout::coordinate) {
        i = index("a row index", rows_);
        j = index("a column index", cols_);
      }
      const auto entry = value<Scalar>();
      in_.end_line();
      visit(i, j, entry);
      if (symmetry_ != Symmetry::general) {
        check_triangle(i, j, entry);
        if (i != j) visit(j, i, mirrored(entry));
      }
      if (is_array() && ++i == rows_) i = first_row(++j);
    }
    if (in_.next_line()) in_.fail("more entries than the ", stored_, " that line ", size_line_, " announces");
  }

 private:
  enum class Layout { coordinate, array };
  enum class Field { real, double_precision, integer, complex, pattern };
  enum class Symmetry { general, symmetric, skew, hermitian };

  /// The position of the next word in `words`.
  int keyword(std::initializer_list<std::string_view> words) {
    std::string expected;
    for (const std::string_view word : words) expected += message(expected.empty() ? "" : " or ", word);
    const std::string found = lower_case(in_.word(expected));
    const auto* const match = std::ranges::find(words, found);
    if (match == words.end()) {
      in_.fail("the banner says '", TextReader::excerpt(found), "'; expected ", expected);
    }
    return static_cast<int>(match - words.begin());
  }

  /// Leaves the reader on the line of sizes. A file may start with that line, but comments without a
  /// banner may hide a misspelt one, and with it the word "symmetric".
  bool read_banner() {
    in_.expect_line("a Matrix Market banner");
    if (is_digit(in_.rest().front())) return false;
    const auto first_line = in_.line_number();
    while (true) {
      const std::string word = lower_case(in_.word("the banner"));
      if (word == "%%matrixmarket" || word == "%matrixmarket") break;
      if (!(word.starts_with('%') || word.starts_with('#')) || !in_.next_line()) refuse_banner(first_line);
    }
    keyword({"matrix"});
    layout_ = static_cast<Layout>(keyword({"coordinate", "array"}));
    field_ = static_cast<Field>(keyword({"real", "double", "integer", "complex", "pattern"}));
    symmetry_ = static_cast<Symmetry>(keyword({"general", "symmetric", "skew-symmetric", "hermitian"}));
    in_.end_line();
    if (is_array() && !has_values()) in_.fail("an array cannot be a pattern");
    in_.set_comment_marks("%#");
    in_.expect_line("the line of sizes");
    return true;
  }

  [[noreturn]] void refuse_banner(std::int64_t line) const {
    in_.fail_at(line, "not a Matrix Market file: it should start with a line such as '%%MatrixMarket matrix ",
                "coordinate real general' or '%%MatrixMarket matrix array real general', then the sizes");
  }

  void read_sizes(bool has_banner) {
    size_line_ = in_.line_number();
    if (!has_banner) {
      if (!is_three_integers(in_.rest())) refuse_banner(size_line_);
      in_.set_comment_marks("%#");
    }
    constexpr GlobalIndex largest = GlobalIndex{1} << 53;
    rows_ = in_.integer("the number of rows", 0, largest);
    cols_ = in_.integer("the number of columns", 0, largest);
    if (symmetry_ != Symmetry::general && rows_ != cols_) {
      in_.fail("the banner declares a symmetry, but the matrix is ", rows_, " x ", cols_);
    }
    const int words = field_ == Field::complex ? 2 : static_cast<int>(has_values());
    stored_ = piece_       ? entries_of_all_pieces()
              : is_array() ? array_entries(words)
                           : in_.count("the number of entries", 2 + words);
    in_.end_line();
  }

  /// The pieces of a triangular array would not know where they start.
  std::int64_t entries_of_all_pieces() {
    const std::int64_t total = piece_ ? piece_->total : 0;
    const bool agrees = rows_ > 0 && (is_array() ? symmetry_ == Symmetry::general && total % rows_ == 0 &&
                                                       total / rows_ == cols_
                                                 : in_.integer("the number of entries") == total);
    if (!agrees) in_.fail("the file cannot be read in pieces");
    return total;
  }

  [[nodiscard]] std::int64_t array_entries(int words) const {
    if (cols_ == 0 || rows_ <= std::numeric_limits<std::int64_t>::max() / 2 / cols_) {
      const auto side = rows_ - first_row(0);
      const auto entries = symmetry_ == Symmetry::general ? rows_ * cols_ : side * (side + 1) / 2;
      if (in_.can_hold(entries, words)) return entries;
    }
    in_.fail("an array of ", rows_, " x ", cols_, " is more than the file can hold; it may be truncated");
  }

  /// Where an array's stored part of `column` begins.
  [[nodiscard]] GlobalIndex first_row(GlobalIndex column) const {
    if (symmetry_ == Symmetry::general) return 0;
    return symmetry_ == Symmetry::skew ? column + 1 : column;
  }

  GlobalIndex index(std::string_view what, GlobalIndex size) {
    const GlobalIndex found = in_.integer(what);
    if (found < 1 || found > size) {
      in_.fail("expected ", what, " from 1 to ", size, ", but found ", found,
               found == 0 ? "; Matrix Market indices are one-based" : "");
    }
    return found - 1;
  }

  template <class Scalar>
  Scalar value() {
    if (!has_values()) return Scalar(1);
    const auto part = [&](std::string_view what) {
      const double number = in_.real(what);
      if (std::abs(number) > std::numeric_limits<Real<Scalar>>::max()) {
        in_.fail(number, " is too large for single precision");
      }
      return static_cast<Real<Scalar>>(number);
    };
    const auto real = part("a value");
    const auto imaginary = field_ == Field::complex ? part("an imaginary part") : Real<Scalar>(0);
    if constexpr (is_complex<Scalar>) {
      return {real, imaginary};
    } else {
      if (imaginary != 0) in_.fail("the value is complex, but a real matrix is needed");
      return real;
    }
  }

  template <class Scalar>
  [[nodiscard]] Scalar mirrored(Scalar entry) const {
    if (symmetry_ == Symmetry::skew) return -entry;
    return symmetry_ == Symmetry::hermitian ? conj(entry) : entry;
  }

  /// Either triangle may be the stored one. With both, mirroring would double the entries.
  template <class Scalar>
  void check_triangle(GlobalIndex i, GlobalIndex j, Scalar entry) {
    if (i == j) {
      if (mirrored(entry) == entry) return;
      in_.fail("the diagonal of this matrix must be ", symmetry_ == Symmetry::skew ? "zero" : "real",
               ", by the symmetry that the banner declares");
    }
    (i > j ? seen_lower_ : seen_upper_) = true;
    if (seen_lower_ && seen_upper_) {
      in_.fail("entries on both sides of the diagonal, but the banner declares a symmetry; store one ",
               "triangle, or write 'general' in the banner");
    }
  }

  TextReader in_;
  std::optional<Piece> piece_;
  Layout layout_ = Layout::coordinate;
  Field field_ = Field::real;
  Symmetry symmetry_ = Symmetry::general;
  GlobalIndex rows_ = 0;
  GlobalIndex cols_ = 0;
  std::int64_t stored_ = 0;
  std::int64_t size_line_ = 0;
  bool seen_lower_ = false;
  bool seen_upper_ = false;
};

}  // namespace septum::detail
