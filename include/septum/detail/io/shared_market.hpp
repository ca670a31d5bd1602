#pragma once

#include <algorithm>
#include <memory>
#include <numeric>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <septum/detail/comm/rendezvous.hpp>
#include <septum/detail/io/collect_entries.hpp>
#include <septum/detail/io/market_reader.hpp>
#include <septum/detail/io/text_share.hpp>

namespace septum::detail {

/// A Matrix Market file of which each rank has parsed a share. After keep_rows it stands in for a
/// MarketReader, with the entries that this rank needs.
template <ScalarType Scalar>
class SharedMarket {
 public:
  /// Collective. Null if the file must be read whole, as one with a fault must.
  static std::unique_ptr<SharedMarket> open(const std::filesystem::path& path, const Comm& comm) {
    auto share = TextShare::read(path, comment_marks, comm);
    if (!share || share->first[1] == 0) return nullptr;
    const std::string header = shared_text(comm, comm.rank() == 0 ? take_header(path, share->text) : "");
    if (!header.starts_with("%%MatrixMarket ")) return nullptr;
    const auto entry = [&](int rank) { return std::max<std::int64_t>(share->first[rank] - 1, 0); };
    std::unique_ptr<SharedMarket> file;
    const auto parse = [&] {
      file = std::make_unique<SharedMarket>(
          path, header, std::move(share->text),
          MarketReader::Piece{entry(comm.rank()), entry(comm.rank() + 1), entry(comm.size())});
    };
    if (!succeeds_everywhere(comm, parse)) return nullptr;
    const auto [lower, upper] = file->triangles_;
    return on_any_rank(comm, lower) && on_any_rank(comm, upper) ? nullptr : std::move(file);
  }

  SharedMarket(const std::filesystem::path& path, const std::string& header, std::string text,
               const MarketReader::Piece& piece)
      : header_(path, header, piece) {
    check_storage(header_, static_cast<double>(header_.rows()), rows_per_sparse_entry);
    MarketReader own(path, std::move(text.insert(0, header)), piece);
    own.for_each_entry<Scalar>([&](GlobalIndex i, GlobalIndex j, Scalar value) {
      entries_.push_back({i, j, value});
    });
    triangles_ = own.triangles();
  }

  [[nodiscard]] const MarketReader& header() const { return header_; }
  [[nodiscard]] GlobalIndex rows() const { return header_.rows(); }
  [[nodiscard]] GlobalIndex cols() const { return header_.cols(); }
  [[nodiscard]] std::int64_t entries() const { return header_.entries(); }
  [[nodiscard]] bool is_array() const { return header_.is_array(); }
  [[nodiscard]] bool has_values() const { return header_.has_values(); }
  [[noreturn]] void refuse_sizes(const auto&... parts) const { header_.refuse_sizes(parts...); }

  /// Collective. Trades this rank's entries for those of the listed rows, in the order of the file. Both meet
  /// on the rank that an even deal gives the row to.
  void keep_rows(std::span<const GlobalIndex> wanted, const Comm& comm) {
    const std::vector<GlobalIndex> first = rank_shares(comm, rows());
    std::vector<Record> requests;
    for (const GlobalIndex row : wanted) {
      if (row >= 0 && row < rows()) requests.push_back({row, comm.rank()});
    }
    requests = route(comm, std::move(requests), [&](const Record& r) { return range_of(first, r.key); });
    std::sort(requests.begin(), requests.end());
    const auto same = [](const Record& a, const Record& b) { return !(a < b); };
    requests.erase(std::unique(requests.begin(), requests.end(), same), requests.end());
    std::vector<std::vector<Entry<Scalar>>> messages(comm.size());
    for (const Entry<Scalar>& entry :
         route(comm, std::move(entries_), [&](const auto& e) { return range_of(first, e.row); })) {
      auto request = std::ranges::lower_bound(requests, entry.row, {}, &Record::key);
      for (; request != requests.end() && request->key == entry.row; ++request)
        messages[request->value].push_back(entry);
    }
    entries_ = concatenate(all_to_all(comm, std::move(messages)));
  }

  template <std::same_as<Scalar> Value>
  void for_each_entry(const auto& visit) {
    for (const auto& [i, j, value] : std::exchange(entries_, {})) visit(i, j, value);
  }

 private:
  static constexpr std::string_view comment_marks = "%#";

  /// Cuts off all up to the line of sizes.
  static std::string take_header(const std::filesystem::path& path, std::string& text) {
    TextReader in(path, std::move(text), comment_marks);
    in.next_line();
    const std::int64_t lines = in.line_number();
    text = in.release();
    std::size_t end = 0;
    for (std::int64_t line = 0; line < lines; ++line)
      end = std::min(text.find('\n', end), text.size() - 1) + 1;
    std::string header = text.substr(0, end);
    text.erase(0, end);
    return header;
  }

  MarketReader header_;
  std::vector<Entry<Scalar>> entries_;
  std::pair<bool, bool> triangles_;
};

/// The rows first .. last - 1.
inline std::vector<GlobalIndex> row_range(GlobalIndex first, GlobalIndex last) {
  std::vector<GlobalIndex> rows(last - first);
  std::iota(rows.begin(), rows.end(), first);
  return rows;
}

}  // namespace septum::detail
