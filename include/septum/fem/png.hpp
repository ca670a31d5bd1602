#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <septum/core/config.hpp>

// A PNG encoder, so that a header-only library need not be linked with zlib for one picture.
namespace septum::detail {

/// One block of RFC 1951 with the fixed Huffman codes.
class Deflater {
 public:
  static std::string compress(std::span<const std::uint8_t> data) {
    Deflater out;
    out.put_bits(0b011, 3);
    // Where each hash of four bytes was seen last.
    std::vector<std::size_t> seen(std::size_t{1} << 16, 0);
    for (std::size_t at = 0; at < data.size();) {
      const auto ahead = data.subspan(at, std::min(longest_match, data.size() - at));
      std::uint32_t word = 0;
      for (std::size_t k = 0; k < 4 && k < ahead.size(); ++k) word = word << 8U | ahead[k];
      const std::size_t before = std::exchange(seen[word * 2654435761U >> 16U], at);
      const auto length =
          static_cast<std::size_t>(std::ranges::mismatch(ahead, data.subspan(before)).in1 - ahead.begin());
      if (length >= 4 && before < at && at - before <= window) {
        out.put_match(static_cast<unsigned>(length), static_cast<unsigned>(at - before));
        at += length;
      } else {
        out.put_symbol(data[at++]);
      }
    }
    out.put_symbol(256);
    return std::move(out.bytes_);
  }

 private:
  static constexpr std::size_t longest_match = 257;
  static constexpr std::size_t window = 32768;

  void put_bits(unsigned value, unsigned bits) {
    for (unsigned k = 0; k < bits; ++k, ++position_) {
      if (position_ % 8 == 0) bytes_.push_back(0);
      bytes_.back() =
          static_cast<char>(static_cast<std::uint8_t>(bytes_.back()) | (value >> k & 1U) << position_ % 8);
    }
  }

  /// Huffman codes start with their highest bit.
  void put_code(unsigned code, unsigned bits) {
    while (bits-- > 0) put_bits(code >> bits, 1);
  }

  void put_symbol(unsigned symbol) {
    if (symbol < 144) {
      put_code(0x30 + symbol, 8);
    } else if (symbol < 256) {
      put_code(0x190 + symbol - 144, 9);
    } else if (symbol < 280) {
      put_code(symbol - 256, 7);
    } else {
      put_code(0xC0 + symbol - 280, 8);
    }
  }

  /// A code names the leading 3 bits of a length, or 2 of a distance; the other bits follow as they are.
  void put_match(unsigned length, unsigned distance) {
    const auto trailing = [](unsigned value, unsigned leading) {
      return std::max<unsigned>(std::bit_width(value), leading) - leading;
    };
    const unsigned length_bits = trailing(length - 3, 3);
    put_symbol(257 + 4 * length_bits + ((length - 3) >> length_bits));
    put_bits(length - 3, length_bits);
    const unsigned distance_bits = trailing(distance - 1, 2);
    put_code(2 * distance_bits + ((distance - 1) >> distance_bits), 5);
    put_bits(distance - 1, distance_bits);
  }

  std::string bytes_;
  std::size_t position_ = 0;
};

inline std::string big_endian(std::size_t value) {
  std::string bytes;
  for (const unsigned shift : {24U, 16U, 8U, 0U}) bytes.push_back(static_cast<char>(value >> shift));
  return bytes;
}

inline std::string png_chunk(std::string_view type, const std::string& data) {
  const std::string body = std::string(type) + data;
  std::uint32_t crc = ~0U;
  for (const char byte : body) {
    crc ^= static_cast<std::uint8_t>(byte);
    for (int bit = 0; bit < 8; ++bit) crc = crc >> 1U ^ (crc & 1U) * 0xEDB88320U;
  }
  return big_endian(data.size()) + body + big_endian(~crc);
}

/// The PNG file of `rgb`, which holds rows of `width` pixels from the top down.
inline std::string encode_png(std::span<const std::uint8_t> rgb, std::size_t width) {
  const std::size_t row = 3 * width;
  std::vector<std::uint8_t> filtered;
  for (std::size_t at = 0; at < rgb.size(); ++at) {
    // Filter 1: each byte less that of the pixel on its left.
    if (at % row == 0) filtered.push_back(1);
    filtered.push_back(static_cast<std::uint8_t>(rgb[at] - (at % row < 3 ? 0 : rgb[at - 3])));
  }
  std::uint32_t sum = 1;
  std::uint32_t sum_of_sums = 0;
  for (const std::uint8_t byte : filtered) {
    sum = (sum + byte) % 65521;
    sum_of_sums = (sum_of_sums + sum) % 65521;
  }
  const std::string eight_bit_rgb{8, 2, 0, 0, 0};
  return "\x89PNG\r\n\x1a\n" +
         png_chunk("IHDR", big_endian(width) + big_endian(rgb.size() / row) + eight_bit_rgb) +
         png_chunk("IDAT", "\x78\x01" + Deflater::compress(filtered) + big_endian(sum_of_sums << 16U | sum)) +
         png_chunk("IEND", "");
}

}  // namespace septum::detail
