#pragma once

#include <cstdint>
#include <filesystem>
#include <limits>
#include <string>
#include <string_view>

#include <septum/detail/fem/binary_reader.hpp>

// The text and the binary form of a Gmsh file behind one interface: sections, records, and three kinds of
// number.
namespace septum::detail {

/// Whether the version is 4.1, and not 2.x.
template <class Reader>
bool is_gmsh_4(const Reader& in, std::string_view version) {
  const double number = parse_real(version).value_or(0);
  if (number == 4.1 || (number >= 2 && number < 3)) return number == 4.1;
  in.fail("version '", TextReader::excerpt(version),
          "' of Gmsh's format is not supported; save the mesh with -format msh41 or -format msh22");
}

class GmshText : public TextReader {
 public:
  static constexpr bool binary = false;

  explicit GmshText(const std::filesystem::path& path) : TextReader(path, "#") {}

  /// Reads the body of $MeshFormat, and returns whether the version is 4.1.
  bool format() {
    loose_record("the version");
    const bool version_4 = is_gmsh_4(*this, word("the version"));
    if (integer("the file type", 0, 1) == 1)
      fail("the file says that it is binary, but has been saved as text or comes through a pipe");
    integer("the size of a number");
    return version_4;
  }

  /// The next line. Empty at the end of the file.
  std::string keyword() {
    end_line();
    if (!next_line()) return {};
    std::string line(rest());
    while (!at_line_end()) word("a word");
    return line;
  }

  /// Moves behind the line `end`. False if there is none.
  bool skip_past(const std::string& end) {
    const std::string wanted = lower_case(end);
    for (std::string line = keyword(); !line.empty(); line = keyword()) {
      if (lower_case(line) == wanted) return true;
    }
    return false;
  }

  /// A record starts on a new line and stays on it, so that a missing number is noticed where it is missing.
  void record(std::string_view what) {
    end_line();
    expect_line(what);
  }

  /// The next number may be on this line or the next.
  void loose_record(std::string_view what) {
    if (at_line_end()) expect_line(what);
  }

  int tag(std::string_view what) {
    return static_cast<int>(integer(what, -std::numeric_limits<int>::max(), std::numeric_limits<int>::max()));
  }
  std::int64_t size(std::string_view what) {
    return integer(what, 0, std::numeric_limits<std::int64_t>::max());
  }

  /// Reads a count of records on a line of its own, which is text in both forms.
  std::int64_t count_line(std::string_view what, int numbers) {
    record(what);
    return count(what, numbers);
  }
};

class GmshBinary : public BinaryReader {
 public:
  static constexpr bool binary = true;

  explicit GmshBinary(const std::filesystem::path& path) : BinaryReader(path) {}

  static bool is_form_of(const std::filesystem::path& path) {
    const std::string head = lower_case(head_of(path));
    std::string_view rest = std::string_view(head).substr(std::min(head.find("$meshformat"), head.size()));
    take_word(rest);
    take_word(rest);
    return take_word(rest) == "1";
  }

  bool format() {
    std::string_view text = line();
    const bool version_4 = is_gmsh_4(*this, take_word(text));
    integer_in(text, "the file type", 1, 1);
    const auto width = integer_in(text, "the size of a number", version_4 ? 4 : 8, 8);
    if (width % 4 != 0) fail("the size of a number is ", width, "; it must be 4 or 8");
    wide_sizes_ = version_4 && width == 8;
    const auto one = get<std::uint32_t>("the byte-order mark");
    if (one == 1U << 24U) set_order(std::endian::big);
    if (one != 1 && one != 1U << 24U) fail("the binary header is damaged; was the file copied as text?");
    return version_4;
  }

  std::string keyword() { return std::string(line()); }
  static void record(std::string_view /*what*/) {}
  static void loose_record(std::string_view /*what*/) {}

  int tag(std::string_view what) {
    const auto value = get<std::int32_t>(what);
    if (value == std::numeric_limits<int>::min()) fail(what, " is out of range");
    return value;
  }
  std::int64_t size(std::string_view what) {
    const std::int64_t value = wide_sizes_ ? get<std::int64_t>(what) : get<std::uint32_t>(what);
    if (value < 0) fail(what, " is out of range");
    return value;
  }
  double real(std::string_view what) { return get<double>(what); }

  std::int64_t count(std::string_view what, int numbers) { return promised(size(what), what, numbers); }

  std::int64_t count_line(std::string_view what, int numbers) {
    std::string_view text = line();
    return promised(integer_in(text, what, 0, std::numeric_limits<std::int64_t>::max()), what, numbers);
  }

 private:
  [[nodiscard]] std::int64_t promised(std::int64_t records, std::string_view what, int numbers) const {
    promise(records, 4 * numbers, what);
    return records;
  }

  bool wide_sizes_ = false;
};

}  // namespace septum::detail
