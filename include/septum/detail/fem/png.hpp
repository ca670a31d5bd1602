#pragma once

#include <algorithm>
#include <cstdint>
#include <new>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <septum/core/config.hpp>

#if SEPTUM_HAS_ZLIB
#include <zlib.h>
#endif

namespace septum::detail {

inline std::string big_endian(std::size_t value) {
  std::string bytes;
  for (const unsigned shift : {24U, 16U, 8U, 0U}) bytes.push_back(static_cast<char>(value >> shift));
  return bytes;
}

/// `data` as a zlib stream (RFC 1950). Without zlib it is not compressed, but stored in blocks (RFC 1951).
inline std::string zlib_stream(std::span<const std::uint8_t> data) {
#if SEPTUM_HAS_ZLIB
  uLongf size = compressBound(data.size());
  std::string stream(size, '\0');
  if (compress(reinterpret_cast<Bytef*>(stream.data()), &size, data.data(), data.size()) != Z_OK)
    throw std::bad_alloc();  // With a buffer of this size, nothing else can fail.
  stream.resize(size);
  return stream;
#else
  constexpr std::size_t longest_block = 0xFFFF;
  std::string stream = "\x78\x01";
  for (std::size_t at = 0; at < data.size(); at += longest_block) {
    const auto block = data.subspan(at, std::min(longest_block, data.size() - at));
    const bool is_last = at + block.size() == data.size();
    stream += static_cast<char>(is_last);
    for (const std::size_t length : {block.size(), ~block.size()})
      stream += {static_cast<char>(length), static_cast<char>(length >> 8U)};
    stream.append(block.begin(), block.end());
  }
  constexpr std::uint32_t adler_modulus = 65521;
  std::uint32_t sum = 1;
  std::uint32_t sum_of_sums = 0;
  for (const std::uint8_t byte : data) {
    sum = (sum + byte) % adler_modulus;
    sum_of_sums = (sum_of_sums + sum) % adler_modulus;
  }
  return stream + big_endian(sum_of_sums << 16U | sum);
#endif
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
    // Filter 1: each byte minus that of the pixel on its left.
    if (at % row == 0) filtered.push_back(1);
    filtered.push_back(static_cast<std::uint8_t>(rgb[at] - (at % row < 3 ? 0 : rgb[at - 3])));
  }
  const std::string eight_bit_rgb{8, 2, 0, 0, 0};
  return "\x89PNG\r\n\x1a\n" +
         png_chunk("IHDR", big_endian(width) + big_endian(rgb.size() / row) + eight_bit_rgb) +
         png_chunk("IDAT", zlib_stream(filtered)) + png_chunk("IEND", "");
}

}  // namespace septum::detail
