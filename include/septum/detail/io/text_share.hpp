#pragma once

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <septum/detail/comm/collectives.hpp>
#include <septum/detail/io/text_reader.hpp>

// Reading one text file on many ranks. It is tried first and reports nothing: if any rank meets anything
// amiss, the caller reads the file whole, which finds the first fault and its line.
namespace septum::detail {

/// Collective. Whether `work`, which must not communicate, throws no Error on any rank.
inline bool succeeds_everywhere(const Comm& comm, FunctionRef<> work) {
  try {
    collectively(comm, work);
    return true;
  } catch (const Error&) {
    return false;
  }
}

/// The lines of a file that start in one rank's share of its bytes. A record is a line with more than
/// comments.
struct TextShare {
  std::string text;
  /// The number of each rank's first record, then the total.
  std::vector<std::int64_t> first;

  /// Collective. Nothing for one rank, and for a file that cannot be cut at its line ends: a pipe, a
  /// compressed file, or one in a wide encoding.
  static std::optional<TextShare> read(const std::filesystem::path& path, std::string_view comment_marks,
                                       const Comm& comm) {
    std::error_code unknown;
    const auto size = static_cast<std::int64_t>(std::filesystem::file_size(path, unknown));
    if (comm.size() == 1 || !same_on_all_ranks(comm, size) || unknown) return {};
    TextShare share;
    std::int64_t records = 0;
    const auto read_own = [&] {
      const auto [from, to] = rank_share(comm, size);
      std::ifstream file(path, std::ios::binary);
      const std::int64_t start = start_of_line(file, from, size);
      std::string bytes(start_of_line(file, to, size) - start, '\0');
      file.seekg(start).read(bytes.data(), std::ssize(bytes));
      if (!file || bytes.find('\0') != std::string::npos) fail<FileError>("not plain text");
      TextReader in(path, plain_text(std::move(bytes), path), comment_marks);
      while (in.next_line()) ++records;
      share.text = in.release();
    };
    if (!succeeds_everywhere(comm, read_own)) return {};
    share.first = rank_offsets(comm, records);
    return share;
  }

 private:
  /// Of the first line that starts at `byte` or later.
  static std::int64_t start_of_line(std::ifstream& file, std::int64_t byte, std::int64_t size) {
    if (byte == 0) return 0;
    file.seekg(byte - 1).ignore(size, '\n');
    const std::int64_t start = byte - 1 + file.gcount();
    if (file.eof()) file.clear();
    return start;
  }
};

}  // namespace septum::detail
