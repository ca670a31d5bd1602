#pragma once

#include <memory>
#include <string>
#include <utility>

#include <septum/detail/io/shared_market.hpp>

#include "solve/formats/reader.hpp"

namespace solve::formats {

inline Contents contents_of(const septum::detail::MarketReader& file) {
  return {.format = "Matrix Market",
          .rows = file.rows(),
          .cols = file.cols(),
          .entries = file.entries(),
          .is_dense = file.is_array(),
          .is_complex = file.has_complex_values(),
          .has_values = file.has_values()};
}

/// The library's Matrix Market reader, as one format among the others.
class MatrixMarket final : public Reader {
 public:
  MatrixMarket(const std::string& path, std::string text) : Reader(path), file_(path, std::move(text)) {
    set_contents(contents_of(file_));
  }

  void for_each_entry(Visitor visit) override { file_.for_each_entry<Complex>(visit); }
  [[nodiscard]] std::string place_of_sizes() const override {
    return message(path(), ':', file_.size_line());
  }

 private:
  septum::detail::MarketReader file_;
};

/// The same for a file whose parsing the ranks have shared.
class MatrixMarketShare final : public Reader {
 public:
  using File = septum::detail::SharedMarket<Complex>;

  MatrixMarketShare(const std::string& path, std::unique_ptr<File> file)
      : Reader(path), file_(std::move(file)) {
    set_contents(contents_of(file_->header()));
  }

  [[nodiscard]] bool is_share() const override { return true; }
  void keep_rows(std::span<const GlobalIndex> rows, const septum::detail::Comm& comm) override {
    file_->keep_rows(rows, comm);
  }
  void for_each_entry(Visitor visit) override { file_->for_each_entry<Complex>(visit); }
  [[nodiscard]] std::string place_of_sizes() const override {
    return message(path(), ':', file_->header().size_line());
  }

 private:
  std::unique_ptr<File> file_;
};

}  // namespace solve::formats
