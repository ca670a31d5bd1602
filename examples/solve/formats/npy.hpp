#pragma once

#include <algorithm>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <septum/detail/io/text_reader.hpp>

#include "solve/formats/binary_numbers.hpp"

// NumPy's .npy format: a magic string, a version, a Python dictionary as text, and the numbers.
namespace solve::formats {

inline constexpr std::string_view npy_magic = "\x93NUMPY";

/// An array of any number of dimensions. `place` names it in messages.
class NpyArray {
 public:
  NpyArray(std::string bytes, std::string place) : bytes_(std::move(bytes)), place_(std::move(place)) {
    const std::string_view header = take_header();
    type_ = between(entry(header, "descr"), "'\"", "'\"");
    if (type_.size() < 3) fail_in(place_, "holds records or objects, but plain numbers are needed");
    const std::string_view order = entry(header, "fortran_order");
    if (!order.starts_with("True") && !order.starts_with("False")) refuse_header();
    by_columns_ = order.starts_with("True");
    read_shape(entry(header, "shape"));
  }

  [[nodiscard]] const std::string& place() const { return place_; }
  [[nodiscard]] const std::vector<std::int64_t>& shape() const { return shape_; }

  /// Where an element of an array of two or three dimensions is among its numbers.
  [[nodiscard]] std::int64_t position(std::int64_t i, std::int64_t j, std::int64_t k = 0) const {
    return by_columns_ ? i + extent(0) * (j + extent(1) * k) : k + extent(2) * (j + extent(1) * i);
  }
  /// 1 for an axis that the array lacks.
  [[nodiscard]] std::int64_t extent(std::size_t axis) const {
    return axis < shape_.size() ? shape_[axis] : 1;
  }

  /// They refer to this array.
  [[nodiscard]] BinaryNumbers numbers() const {
    const std::string name = type_.substr(1);
    constexpr std::array known = {"b1", "i1", "i2", "i4", "i8", "u1", "u2",
                                  "u4", "u8", "f4", "f8", "c8", "c16"};
    if (std::ranges::find(known, name) == known.end() ||
        std::string_view("<>|").find(type_[0]) == std::string::npos) {
      fail_in(place_, "has the type '", septum::detail::TextReader::excerpt(type_),
              "'; save it as integers, float32, float64, complex64 or complex128");
    }
    const NumberType type{static_cast<NumberType::Kind>(name[0]), std::stoi(name.substr(1)), type_[0] == '>'};
    check_length(type.bytes);
    return {data(), type};
  }

  [[nodiscard]] BinaryNumbers integers() const {
    const BinaryNumbers found = numbers();
    if (!found.type().is_whole()) fail_in(place_, "must hold integers");
    return found;
  }

  /// The letters of a short ASCII string, whether it was saved as bytes or as Unicode.
  [[nodiscard]] std::string letters() const {
    if (type_[1] != 'S' && type_[1] != 'U') fail_in(place_, "must hold a string");
    std::string text(data());
    std::erase(text, '\0');
    return text;
  }

 private:
  [[nodiscard]] std::string_view data() const { return std::string_view(bytes_).substr(start_); }

  [[noreturn]] void refuse_header() const { fail_in(place_, "the .npy header is damaged or truncated"); }

  std::string_view take_header() {
    const std::string_view bytes = bytes_;
    constexpr std::size_t length_at = npy_magic.size() + 2;
    if (!bytes.starts_with(npy_magic) || bytes.size() < length_at + sizeof(std::uint32_t)) refuse_header();
    const int version = static_cast<unsigned char>(bytes[npy_magic.size()]);
    if (version < 1 || version > 3) fail_in(place_, "has version ", version, " of .npy; 1 to 3 are known");
    const std::size_t width = version == 1 ? sizeof(std::uint16_t) : sizeof(std::uint32_t);
    const std::uint64_t length = septum::detail::little_endian(bytes.substr(length_at, width));
    start_ = length_at + width + length;
    if (start_ > bytes.size()) refuse_header();
    return bytes.substr(length_at + width, length);
  }

  /// The header from the value of `key` on.
  [[nodiscard]] std::string_view entry(std::string_view header, std::string_view key) const {
    const std::size_t found = header.find(key);
    const std::size_t colon = header.find(':', found);
    const std::size_t value =
        colon == std::string_view::npos ? colon : header.find_first_not_of(' ', colon + 1);
    if (value == std::string_view::npos) refuse_header();
    return header.substr(value);
  }

  /// Empty unless `text` starts with one of the opening marks.
  static std::string_view between(std::string_view text, std::string_view opening, std::string_view closing) {
    return text.find_first_of(opening) == 0 ? text.substr(1, text.find_first_of(closing, 1) - 1) : "";
  }

  void read_shape(std::string_view tuple) {
    if (!tuple.starts_with('(')) refuse_header();
    constexpr std::string_view separators = " ,L";  // Python 2 wrote 6L
    std::string_view rest = between(tuple, "(", ")");
    for (std::size_t first = 0; (first = rest.find_first_not_of(separators)) != std::string_view::npos;) {
      const std::string_view word = rest.substr(first, rest.find_first_of(separators, first) - first);
      if (septum::detail::parse_whole(word, shape_.emplace_back()) != std::errc{} || shape_.back() < 0)
        refuse_header();
      rest.remove_prefix(first + word.size());
    }
  }

  void check_length(int bytes_each) const {
    double needed = bytes_each;  // cannot overflow, and is exact for any file
    for (const std::int64_t extent : shape_) needed = extent == 0 ? 0 : needed * static_cast<double>(extent);
    if (needed == static_cast<double>(data().size())) return;
    fail_in(
        place_, "has ", data().size(), " bytes of numbers where its shape needs ", needed,
        needed > static_cast<double>(data().size()) ? "; it may be truncated" : "; save one array to a file");
  }

  std::string bytes_;
  std::string place_;
  std::size_t start_ = 0;
  std::string type_;
  bool by_columns_ = false;
  std::vector<std::int64_t> shape_;
};

/// A dense matrix, or a vector, which is taken for a column.
class Npy final : public Reader {
 public:
  Npy(const std::string& path, NpyArray array)
      : Reader(path), array_(std::move(array)), numbers_(array_.numbers()) {
    if (array_.shape().size() > 2)
      fail("the array has ", array_.shape().size(), " dimensions; a vector or a matrix is needed");
    set_contents({.format = "NumPy array",
                  .rows = array_.extent(0),
                  .cols = array_.extent(1),
                  .entries = numbers_.size(),
                  .is_dense = true,
                  .is_complex = numbers_.is_complex()});
  }

  void for_each_entry(Visitor visit) override {
    for (std::int64_t k = 0; k < numbers_.size(); ++k) {
      const GlobalIndex i = k / contents().cols;
      const GlobalIndex j = k % contents().cols;
      visit(i, j, numbers_.value(array_.position(i, j)));
    }
  }

 private:
  NpyArray array_;
  BinaryNumbers numbers_;
};

}  // namespace solve::formats
