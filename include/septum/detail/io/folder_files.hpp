#pragma once

#include <algorithm>
#include <filesystem>
#include <limits>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include <septum/detail/comm/collectives.hpp>
#include <septum/detail/io/text_reader.hpp>

// The names and the index maps of a subdomain folder.
namespace septum::detail {

struct SubdomainFiles {
  std::filesystem::path matrix;
  std::filesystem::path map;
};

inline SubdomainFiles subdomain_files(const std::filesystem::path& folder, GlobalIndex k) {
  return {folder / message("subdomain_", k, ".mtx"), folder / message("subdomain_", k, ".map")};
}

/// The files named subdomain_<k>.mtx or .map, by k. Leading zeros, capitals and a further .gz are allowed.
inline std::map<GlobalIndex, SubdomainFiles> find_numbered_files(const std::filesystem::path& folder) {
  std::error_code error;
  const std::filesystem::directory_iterator entries(folder, error);
  if (error) fail<FileError>(folder.string(), ": cannot be read as a subdomain folder: ", error.message());
  std::map<GlobalIndex, SubdomainFiles> found;
  constexpr std::string_view prefix = "subdomain_";
  for (const auto& entry : entries) {
    const std::filesystem::path& path = entry.path();
    std::filesystem::path name = lower_case(path.filename().string());
    if (name.extension() == ".gz") {
      name = name.stem();
      // A packed copy beside the file itself is a backup.
      if (std::filesystem::exists(folder / path.stem(), error)) continue;
    }
    const std::string stem = name.stem().string();
    const std::string extension = name.extension().string();
    const bool is_map = extension == ".map";
    GlobalIndex k = -1;
    if (!stem.starts_with(prefix) || (!is_map && extension != ".mtx")) continue;
    if (parse_whole(std::string_view(stem).substr(prefix.size()), k) != std::errc{} || k < 0) continue;
    std::filesystem::path& slot = is_map ? found[k].map : found[k].matrix;
    if (!slot.empty()) {
      fail<FileError>(std::min(path, slot).string(), ": has the same number as ",
                      std::max(path, slot).filename().string(), "; remove one of them");
    }
    slot = path;
  }
  return found;
}

/// The files of subdomains 0, 1, ..., none of which may be missing.
inline std::vector<SubdomainFiles> list_subdomain_files(const std::filesystem::path& folder) {
  const auto found = find_numbered_files(folder);
  if (found.empty()) {
    fail<FileError>(folder.string(), ": holds no subdomains; expected subdomain_0.mtx, subdomain_0.map, ...");
  }
  std::vector<SubdomainFiles> files;
  for (const auto& [k, pair] : found) {
    const SubdomainFiles expected = subdomain_files(folder, std::ssize(files));
    if (k != std::ssize(files)) {
      fail<FileError>(expected.matrix.string(), ": is missing, but there is a subdomain ", k,
                      "; number the subdomains from 0 without gaps");
    }
    if (pair.matrix.empty() || pair.map.empty()) {
      fail<FileError>((pair.map.empty() ? expected.map : expected.matrix).string(),
                      ": is missing; each subdomain needs a .mtx and a .map file");
    }
    files.push_back(pair);
  }
  return files;
}

inline constexpr std::string_view map_comment_marks = "%#";

/// "path:line" of the first occurrence of `index` in a map.
inline std::string locate_index(const std::filesystem::path& map, GlobalIndex index) {
  TextReader in(map, map_comment_marks);
  while (in.next_line() && in.integer("a global index") != index) {
  }
  return message(map.string(), ':', in.line_number());
}

/// The distinct global indices of the `rows` rows of files.matrix.
inline std::vector<GlobalIndex> read_index_map(const SubdomainFiles& files, GlobalIndex rows) {
  TextReader in(files.map, map_comment_marks);
  std::vector<GlobalIndex> indices;
  std::vector<std::pair<GlobalIndex, std::int64_t>> lines;
  while (in.next_line()) {
    const GlobalIndex index = in.integer("a global index");
    if (index < 0) in.fail("the global index ", index, " is negative; number the unknowns from 0");
    if (!in.at_line_end()) in.fail("more than one word; a map has one global index a line");
    indices.push_back(index);
    lines.emplace_back(index, in.line_number());
  }
  if (std::ssize(indices) != rows) {
    in.fail_at(std::ssize(indices) > rows ? lines[rows].second : std::max<std::int64_t>(in.line_number(), 1),
               "the map has ", indices.size(), " indices, but ", files.matrix.filename().string(), " has ",
               rows, " rows; give one global index for each row, and no header");
  }
  std::ranges::sort(lines);
  const auto twice = std::ranges::adjacent_find(lines, {}, [](const auto& line) { return line.first; });
  if (twice != lines.end()) {
    in.fail_at(twice[1].second, "the global index ", twice->first, " is on line ", twice->second,
               " too; each row of a subdomain needs an index of its own");
  }
  return indices;
}

/// Which global indices the subdomains of all ranks use.
struct IndexCoverage {
  GlobalIndex smallest = std::numeric_limits<GlobalIndex>::max();
  GlobalIndex largest = -1;
  GlobalIndex first_unused = 0;

  [[nodiscard]] bool has_gap() const { return first_unused < largest; }
};

/// Collective. Each rank ticks off one slice of the indices, so none sees all maps.
template <class Parts>
IndexCoverage index_coverage(const Parts& parts, const Comm& comm) {
  std::int64_t uses = 0;
  for (const auto& part : parts) uses += std::ssize(part.indices);
  // n uses leave one of 0 .. n unused, so larger indices need no slice.
  const GlobalIndex slice = global_count(comm, uses) / comm.size() + 1;
  IndexCoverage coverage;
  std::vector<std::vector<GlobalIndex>> messages(comm.size());
  for (const auto& part : parts) {
    for (const GlobalIndex index : part.indices) {
      coverage.smallest = std::min(coverage.smallest, index);
      coverage.largest = std::max(coverage.largest, index);
      if (index >= 0 && index / slice < comm.size()) messages[index / slice].push_back(index % slice);
    }
  }
  std::vector<bool> used(slice, false);
  for (const auto& buffer : all_to_all(comm, std::move(messages))) {
    for (const GlobalIndex offset : buffer) used[offset] = true;
  }
  const GlobalIndex unused = std::find(used.begin(), used.end(), false) - used.begin();
  return {
      .smallest = global_min(comm, coverage.smallest),
      .largest = global_max(comm, coverage.largest),
      .first_unused = global_min(comm, unused < slice ? comm.rank() * slice + unused : comm.size() * slice)};
}

}  // namespace septum::detail
