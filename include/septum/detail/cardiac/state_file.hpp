#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <septum/detail/cardiac/thresholds.hpp>
#include <septum/detail/comm/collectives.hpp>
#include <septum/detail/core/fingerprint.hpp>
#include <septum/detail/io/atomic_file.hpp>
#include <septum/detail/io/inflate.hpp>

// The file of a saved state, which docs/heart-protocols.md describes. It does not depend on the ranks, and
// none of them holds all of it.
namespace septum::detail {

/// A record of numbers for each owned node.
struct SavedState {
  double time = 0;
  /// The records have room for so many beats.
  int beats = 0;
  /// One in each column.
  Eigen::ArrayXXd records = {};
};

class StateFile {
 public:
  /// Collective. `nodes` ascend, and are numbered below `total_nodes`.
  static void write(const std::filesystem::path& path, const SavedState& state,
                    std::span<const GlobalIndex> nodes, GlobalIndex total_nodes, const Comm& comm) {
    const Eigen::Index width = state.records.rows();
    const GlobalIndex records = global_count(comm, std::ssize(nodes));
    std::optional<AtomicFile> file;
    Fingerprint checksum;
    const auto put = [&](Word word) {
      checksum.add_one(word);
      std::array<char, sizeof(Word)> bytes{};
      for (std::size_t b = 0; b < bytes.size(); ++b) bytes[b] = static_cast<char>(word >> (8 * b));
      file->stream().write(bytes.data(), bytes.size());
    };
    on_rank_0(comm, [&] {
      file.emplace(path).print(name, version, '\n');
      for (const GlobalIndex number : {total_nodes, records, GlobalIndex{width}, GlobalIndex{state.beats}})
        put(number);
      put(std::bit_cast<Word>(state.time));
    });
    for (GlobalIndex from = 0; from < total_nodes; from += saved_nodes_per_round) {
      const auto first = std::ranges::lower_bound(nodes, from);
      const auto last = std::ranges::lower_bound(nodes, from + saved_nodes_per_round);
      const double* values = state.records.data() + (first - nodes.begin()) * width;
      const auto numbers = gather(comm, std::vector<GlobalIndex>(first, last));
      const auto all = gather(comm, std::vector<double>(values, values + (last - first) * width));
      on_rank_0(comm, [&] {
        std::vector<int> order = sequence(count(numbers));
        std::ranges::sort(order, {}, [&](int k) { return numbers[k]; });
        for (const int k : order) {
          put(numbers[k]);
          for (const double value : std::span(all).subspan(k * width, width)) put(std::bit_cast<Word>(value));
        }
      });
    }
    on_rank_0(comm, [&] {
      put(checksum.value());
      file->commit();
    });
  }

  /// Collective. The records of `nodes`.
  static SavedState read(const std::filesystem::path& path, std::span<const GlobalIndex> nodes,
                         GlobalIndex total_nodes, const Comm& comm) {
    const GlobalIndex records = global_count(comm, std::ssize(nodes));
    SavedState state;
    collectively(comm, [&] { state = StateFile(path).read_records(nodes, total_nodes, records); });
    return state;
  }

 private:
  using Word = std::uint64_t;

  static constexpr std::string_view name = "septum-state ";
  static constexpr std::string_view version = "1";

  explicit StateFile(const std::filesystem::path& path) : path_(path) {
    if (std::error_code unknown; !std::filesystem::is_regular_file(path, unknown)) refuse("is no file");
    in_.open(path, std::ios::binary);
    if (!in_) refuse("cannot be opened");
    std::array<char, 32> line{};
    in_.getline(line.data(), line.size());
    const std::string_view first = line.data();
    if (!first.starts_with(name) || !in_.good()) refuse("is no saved state of septum, or is truncated");
    if (first.substr(name.size()) != version)
      refuse("is of version ", first.substr(name.size()), ", and this septum reads version ", version,
             "; use a later one");
  }

  SavedState read_records(std::span<const GlobalIndex> nodes, Word expected_nodes, Word expected_records) {
    const Word total_nodes = get();
    const Word records = get();
    const Word width = get();
    const Word beats = get();
    SavedState state{std::bit_cast<double>(get())};
    const Word words = (std::filesystem::file_size(path_) - in_.tellg()) / sizeof(Word);
    if (width >= words || records > (words - 1) / (width + 1))
      refuse("is shorter than it says; it may be truncated");
    if (total_nodes != expected_nodes || records != expected_records) {
      refuse("is the state of another mesh, with ", records, " nodes in use of ", total_nodes,
             "; this one has ", expected_records, " of ", expected_nodes);
    }
    state.beats = static_cast<int>(std::min<Word>(beats, std::numeric_limits<int>::max() / 4));
    state.records.resize(static_cast<Eigen::Index>(width), std::ssize(nodes));
    int found = 0;
    for (Word r = 0; r < records; ++r) {
      const auto number = static_cast<GlobalIndex>(get());
      const bool is_own = found < count(nodes) && number == nodes[found];
      for (Eigen::Index i = 0; i < state.records.rows(); ++i) {
        const Word word = get();
        if (is_own) state.records(i, found) = std::bit_cast<double>(word);
      }
      found += is_own ? 1 : 0;
    }
    const Word expected = checksum_.value();
    if (get() != expected || in_.peek() != std::ifstream::traits_type::eof() || !all_finite(state.records) ||
        !(state.time >= 0 && is_finite(state.time)))
      refuse("is damaged");
    if (found < count(nodes)) refuse("is the state of another mesh, which does not use node ", nodes[found]);
    return state;
  }

  Word get() {
    std::array<char, sizeof(Word)> bytes{};
    if (in_.rdbuf()->sgetn(bytes.data(), bytes.size()) != std::ssize(bytes))
      refuse("ends early; it may be truncated");
    const Word word = little_endian({bytes.data(), bytes.size()});
    checksum_.add_one(word);
    return word;
  }

  template <class... Parts>
  [[noreturn]] void refuse(const Parts&... parts) const {
    fail<FileError>(path_.string(), ": ", parts...);
  }

  std::filesystem::path path_;
  std::ifstream in_;
  Fingerprint checksum_;
};

}  // namespace septum::detail
