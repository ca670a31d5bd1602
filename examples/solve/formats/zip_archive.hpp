#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>
#include <utility>

#include <septum/detail/io/text_reader.hpp>

#include "solve/formats/reader.hpp"

namespace solve::formats {

inline bool is_zip(std::string_view bytes) {
  return bytes.starts_with("PK\x03\x04") || bytes.starts_with("PK\x05\x06");
}

/// The members of a zip or zip64 archive, stored or deflated. The sizes are those of the central directory,
/// since a writer to a stream leaves them out of the local headers.
class ZipArchive {
 public:
  struct Member {
    std::uint64_t method = 0;
    std::uint64_t checksum = 0;
    std::uint64_t packed_size = 0;
    std::uint64_t size = 0;
    std::uint64_t offset = 0;
  };

  /// Refuses an archive whose members together inflate past the limit, before it inflates any.
  ZipArchive(std::string bytes, std::string path) : bytes_(std::move(bytes)), path_(std::move(path)) {
    auto [directory, count] = find_directory();
    std::uint64_t allowance = septum::detail::inflation_limit(bytes_.size());
    for (; count > 0; --count) {
      const Member& member = read_entry(directory);
      if (member.method == stored) continue;
      if (member.size > allowance) septum::detail::refuse_inflation(path_, bytes_.size());
      allowance -= member.size;
    }
  }

  [[nodiscard]] const std::map<std::string, Member>& members() const { return members_; }

  /// For messages about a member.
  [[nodiscard]] std::string place_of(const std::string& name) const {
    return message(path_, ": ", septum::detail::TextReader::excerpt(name));
  }

  [[nodiscard]] std::string extract(const std::string& name) const {
    const auto found = members_.find(name);
    if (found == members_.end()) fail_in(path_, "the archive lacks ", name);
    const Member& member = found->second;
    std::string_view local = record(member.offset, "PK\x03\x04");
    take(local, 22);  // versions, flags, time, checksum and sizes
    const std::uint64_t name_length = number(local, 2);
    take(local, name_length + number(local, 2));
    const std::string_view packed = take(local, member.packed_size);
    if (member.method != stored && member.method != deflated)
      fail_in(place_of(name), "is packed by method ", member.method, "; only stored and deflated are read");
    if (member.size / septum::detail::best_deflate_ratio > packed.size()) refuse_structure();
    std::string content = member.method == stored
                              ? std::string(packed)
                              : septum::detail::inflated(packed, septum::detail::Wrapping::none, member.size,
                                                         member.size, place_of(name));
    if (content.size() != member.size || !has_checksum(content, member.checksum))
      fail_in(place_of(name), "does not match its size or its checksum; the archive is damaged");
    return content;
  }

 private:
  static constexpr std::uint64_t stored = 0;
  static constexpr std::uint64_t deflated = 8;
  /// A size or an offset with this value is given in the zip64 field.
  static constexpr std::uint64_t see_zip64 = 0xFFFFFFFF;

  /// CRC-32. A build without zlib cannot check it, and a fuzzer would never get past it.
  static bool has_checksum([[maybe_unused]] std::string_view content,
                           [[maybe_unused]] std::uint64_t checksum) {
#if SEPTUM_HAS_ZLIB && !defined(FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION)
    return crc32_z(0, reinterpret_cast<const Bytef*>(content.data()), content.size()) == checksum;
#else
    return true;
#endif
  }

  [[noreturn]] void refuse_structure() const { fail_in(path_, "the zip archive is damaged or truncated"); }

  std::string_view take(std::string_view& rest, std::uint64_t length) const {
    if (length > rest.size()) refuse_structure();
    return std::exchange(rest, rest.substr(length)).substr(0, length);
  }

  std::uint64_t number(std::string_view& rest, int width) const {
    return septum::detail::little_endian(take(rest, width));
  }

  /// The archive from behind the signature at `offset`.
  [[nodiscard]] std::string_view record(std::uint64_t offset, std::string_view signature) const {
    std::string_view rest = bytes_;
    take(rest, offset);
    if (take(rest, signature.size()) != signature) refuse_structure();
    return rest;
  }

  /// The archive from the start of its central directory, and the number of entries there.
  [[nodiscard]] std::pair<std::string_view, std::uint64_t> find_directory() const {
    constexpr std::size_t end_length = 22;
    constexpr std::size_t locator_length = 20;
    if (bytes_.size() < end_length) refuse_structure();
    const std::size_t end = bytes_.rfind("PK\x05\x06", bytes_.size() - end_length);
    const bool is_zip64 = end != std::string::npos && end >= locator_length &&
                          std::string_view(bytes_).substr(end - locator_length).starts_with("PK\x06\x07");
    std::string_view rest = record(end, "PK\x05\x06");
    if (is_zip64) {
      std::string_view locator = record(end - locator_length, "PK\x06\x07");
      take(locator, 4);  // the disk
      rest = record(number(locator, 8), "PK\x06\x06");
    }
    take(rest, is_zip64 ? 28 : 6);  // the disks, and the entries on this one
    const std::uint64_t count = number(rest, is_zip64 ? 8 : 2);
    take(rest, is_zip64 ? 8 : 4);  // the directory's length
    std::string_view directory = bytes_;
    take(directory, number(rest, is_zip64 ? 8 : 4));
    return {directory, count};
  }

  const Member& read_entry(std::string_view& directory) {
    if (take(directory, 4) != "PK\x01\x02") refuse_structure();
    take(directory, 4);  // the versions
    if ((number(directory, 2) & 1U) != 0) fail_in(path_, "the archive is encrypted");
    Member member;
    member.method = number(directory, 2);
    take(directory, 4);  // the time
    for (std::uint64_t* field : {&member.checksum, &member.packed_size, &member.size})
      *field = number(directory, 4);
    const std::uint64_t name_length = number(directory, 2);
    const std::uint64_t extra_length = number(directory, 2);
    const std::uint64_t comment_length = number(directory, 2);
    take(directory, 8);  // the disk and the attributes
    member.offset = number(directory, 4);
    const std::string name(take(directory, name_length));
    read_zip64_field(take(directory, extra_length), member);
    take(directory, comment_length);
    const auto [place, is_new] = members_.emplace(name, member);
    if (!is_new) fail_in(place_of(name), "is in the archive twice");
    return place->second;
  }

  void read_zip64_field(std::string_view extra, Member& member) const {
    constexpr std::uint64_t zip64_tag = 1;
    while (!extra.empty()) {
      const std::uint64_t tag = number(extra, 2);
      std::string_view content = take(extra, number(extra, 2));
      for (std::uint64_t* field : {&member.size, &member.packed_size, &member.offset}) {
        if (tag == zip64_tag && *field == see_zip64) *field = number(content, 8);
      }
    }
  }

  std::string bytes_;
  std::string path_;
  std::map<std::string, Member> members_;
};

}  // namespace solve::formats
