#pragma once

#include <string>
#include <utility>

#include <septum/detail/io/market_reader.hpp>

#include "solve/formats/reader.hpp"

namespace solve::formats {

/// The library's Matrix Market reader, as one format among the others.
class MatrixMarket final : public Reader {
 public:
  MatrixMarket(const std::string& path, std::string text) : Reader(path), file_(path, std::move(text)) {
    set_contents({.format = "Matrix Market",
                  .rows = file_.rows(),
                  .cols = file_.cols(),
                  .entries = file_.entries(),
                  .is_dense = file_.is_array(),
                  .is_complex = file_.has_complex_values(),
                  .has_values = file_.has_values()});
  }

  void for_each_entry(Visitor visit) override { file_.for_each_entry<Complex>(visit); }
  [[nodiscard]] std::string place_of_sizes() const override {
    return message(path(), ':', file_.size_line());
  }

 private:
  septum::detail::MarketReader file_;
};

}  // namespace solve::formats
