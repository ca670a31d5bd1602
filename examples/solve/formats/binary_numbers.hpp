#pragma once

#include <bit>
#include <cstdint>
#include <string_view>

#include "solve/formats/reader.hpp"

namespace solve::formats {

/// How a binary file stores a number. The kinds have NumPy's letters.
struct NumberType {
  enum class Kind : char { boolean = 'b', integer = 'i', natural = 'u', real = 'f', complex = 'c' };
  Kind kind = Kind::real;
  int bytes = sizeof(double);
  bool big_endian = false;

  [[nodiscard]] bool is_whole() const { return kind != Kind::real && kind != Kind::complex; }
};

/// Numbers of one type that lie side by side in bytes which someone else owns.
class BinaryNumbers {
 public:
  BinaryNumbers() = default;
  BinaryNumbers(std::string_view bytes, NumberType type) : bytes_(bytes), type_(type) {}

  [[nodiscard]] const NumberType& type() const { return type_; }
  [[nodiscard]] std::int64_t size() const { return std::ssize(bytes_) / type_.bytes; }
  [[nodiscard]] bool is_complex() const { return type_.kind == NumberType::Kind::complex; }

  /// For whole types. A natural number of 2^63 or more comes out negative, which no index may be.
  [[nodiscard]] std::int64_t integer(std::int64_t k) const {
    const unsigned unused = type_.kind == NumberType::Kind::integer ? 64 - 8 * type_.bytes : 0;
    return static_cast<std::int64_t>(bits(k, type_.bytes) << unused) >> unused;
  }

  [[nodiscard]] Complex value(std::int64_t k) const {
    if (is_complex()) return {real(2 * k, type_.bytes / 2), real(2 * k + 1, type_.bytes / 2)};
    if (type_.kind == NumberType::Kind::real) return real(k, type_.bytes);
    return type_.kind == NumberType::Kind::integer ? static_cast<double>(integer(k))
                                                   : static_cast<double>(bits(k, type_.bytes));
  }

 private:
  [[nodiscard]] std::uint64_t bits(std::int64_t k, int width) const {
    std::uint64_t word = 0;
    for (int b = 0; b < width; ++b)
      word =
          word << 8U | static_cast<unsigned char>(bytes_[k * width + (type_.big_endian ? b : width - 1 - b)]);
    return word;
  }

  [[nodiscard]] double real(std::int64_t k, int width) const {
    if (width == sizeof(double)) return std::bit_cast<double>(bits(k, width));
    return std::bit_cast<float>(static_cast<std::uint32_t>(bits(k, width)));
  }

  std::string_view bytes_;
  NumberType type_;
};

}  // namespace solve::formats
