#pragma once

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <limits>
#include <new>
#include <string>
#include <string_view>

#include <septum/detail/core/fail.hpp>

#if SEPTUM_HAS_ZLIB
#include <zlib.h>
#endif

// Unpacks gzip files and the members of zip archives, within limits that keep a small file from filling the
// memory.
namespace septum::detail {

/// Any file may inflate to this many bytes, since a vector of equal values shrinks a thousand times.
inline constexpr std::uint64_t inflation_always_granted = std::uint64_t{256} << 20U;
/// Beyond that, each byte of the file grants this many. The text of a matrix shrinks 3 to 20 times.
inline constexpr std::uint64_t inflation_per_byte = 64;
/// Every rank holds the inflated bytes, so a larger file must be unpacked on purpose.
inline constexpr std::uint64_t largest_inflation = std::uint64_t{8} << 30U;
/// The deflate format cannot shrink data further, so a size beyond this ratio comes from a damaged file.
inline constexpr std::uint64_t best_deflate_ratio = 1032;

constexpr std::uint64_t inflation_limit(std::uint64_t file_bytes) {
  return std::min(largest_inflation, inflation_always_granted + inflation_per_byte * file_bytes);
}

[[noreturn]] inline void refuse_inflation(const std::filesystem::path& path, std::uint64_t file_bytes) {
  fail<FileError>(path.string(), ": inflates to more than ", inflation_limit(file_bytes) >> 20U,
                  " MiB, the limit for a compressed file of ", file_bytes,
                  " bytes; if it is whole and meant to be that large, store it without compression");
}

/// An unsigned number, from up to eight bytes that start with the lowest.
inline std::uint64_t little_endian(std::string_view bytes) {
  std::uint64_t value = 0;
  for (std::size_t k = bytes.size(); k-- > 0;) value = value << 8U | static_cast<unsigned char>(bytes[k]);
  return value;
}

inline bool is_gzip(std::string_view bytes) { return bytes.starts_with("\x1F\x8B"); }

enum class Wrapping { none, zlib, gzip };

#if SEPTUM_HAS_ZLIB

/// The inflated bytes, of which there are probably `expected`. It stops once it has more than `limit`.
inline std::string inflated(std::string_view packed, Wrapping wrapping, std::uint64_t expected,
                            std::uint64_t limit, const std::filesystem::path& path) {
  struct Stream : z_stream {
    ~Stream() { inflateEnd(this); }
  } stream{};
  constexpr int gzip_header = 16;  // zlib's flag, added to the window's bits
  if (inflateInit2(&stream, wrapping == Wrapping::gzip   ? MAX_WBITS + gzip_header
                            : wrapping == Wrapping::zlib ? MAX_WBITS
                                                         : -MAX_WBITS) != Z_OK)
    throw std::bad_alloc();
  const auto portion = [](std::size_t bytes) {
    return static_cast<uInt>(std::min<std::size_t>(bytes, std::numeric_limits<uInt>::max()));
  };
  std::string bytes(std::min(expected, limit) + 1, '\0');
  std::size_t filled = 0;
  while (filled <= limit) {
    if (filled == bytes.size()) bytes.resize(std::min<std::uint64_t>(2 * filled, limit + 1));
    stream.next_in = reinterpret_cast<Bytef*>(const_cast<char*>(packed.data()));
    stream.next_out = reinterpret_cast<Bytef*>(&bytes[filled]);
    const uInt offered = stream.avail_in = portion(packed.size());
    const uInt room = stream.avail_out = portion(bytes.size() - filled);
    const int status = inflate(&stream, Z_NO_FLUSH);
    packed.remove_prefix(offered - stream.avail_in);
    filled += room - stream.avail_out;
    if (status == Z_STREAM_END) {
      // bgzip and cat put several gzip members in a file, and tapes pad it with zeros.
      if (wrapping != Wrapping::gzip || packed.find_first_not_of('\0') == std::string_view::npos) break;
      inflateReset(&stream);
    } else if (status == Z_MEM_ERROR) {
      throw std::bad_alloc();
    } else if (status == Z_BUF_ERROR) {
      fail<FileError>(path.string(), ": the compressed data end early; the file may be truncated");
    } else if (status != Z_OK) {
      fail<FileError>(path.string(), ": the compressed data are damaged: ",
                      stream.msg != nullptr ? stream.msg : "they need a dictionary");
    }
  }
  bytes.resize(filled);
  return bytes;
}

#else

[[noreturn]] inline std::string inflated(std::string_view /*packed*/, Wrapping /*wrapping*/,
                                         std::uint64_t /*expected*/, std::uint64_t /*limit*/,
                                         const std::filesystem::path& path) {
  fail<FileError>(path.string(), ": is compressed, and this build of septum lacks zlib; unpack it first");
}

#endif

/// What a gzip file holds; any other bytes as they are. `path` is for messages.
inline std::string without_gzip(std::string bytes, const std::filesystem::path& path) {
  if (!is_gzip(bytes)) return bytes;
  // The last four bytes give the size of the last member, modulo 2^32, unless the file is truncated.
  std::uint64_t announced =
      little_endian(std::string_view(bytes).substr(std::max<std::size_t>(bytes.size(), 4) - 4));
  if (announced > best_deflate_ratio * bytes.size()) announced = 0;
  const std::uint64_t limit = inflation_limit(bytes.size());
  if (announced > limit) refuse_inflation(path, bytes.size());
  std::string content = inflated(bytes, Wrapping::gzip, announced, limit, path);
  if (content.size() > limit) refuse_inflation(path, bytes.size());
  return content;
}

}  // namespace septum::detail
