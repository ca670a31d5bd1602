#pragma once

#include <memory>
#include <optional>
#include <string>
#include <utility>

#include <septum/detail/io/collect_entries.hpp>

#include "solve/formats/recognize.hpp"

namespace solve::formats {

/// An open file of any format, whose entries are checked as they are visited. It has the members that
/// septum::detail::read_sparse and read_dense ask of a file.
class Input {
 public:
  Input(const std::string& path, Role role) : Input(open_reader(path, role)) {}

  /// Collective. The ranks share the parsing of a Matrix Market file, and each reads any other whole.
  static Input open(const std::string& path, Role role, const septum::detail::Comm& comm) {
    if (auto file = MatrixMarketShare::File::open(path, comm))
      return Input(std::make_unique<MatrixMarketShare>(path, std::move(file)));
    std::unique_ptr<Reader> reader;
    septum::detail::collectively(comm, [&] { reader = open_reader(path, role); });
    return Input(std::move(reader));
  }

  /// Collective. Makes sure that for_each_entry visits the rows that list() returns.
  void need_rows(const auto& list, const septum::detail::Comm& comm) {
    if (reader_->is_share()) reader_->keep_rows(list(), comm);
  }

  [[nodiscard]] const std::string& path() const { return reader_->path(); }
  [[nodiscard]] const std::string& format() const { return reader_->contents().format; }
  [[nodiscard]] GlobalIndex rows() const { return reader_->contents().rows; }
  [[nodiscard]] GlobalIndex cols() const { return reader_->contents().cols; }
  [[nodiscard]] std::int64_t entries() const { return reader_->contents().entries; }
  [[nodiscard]] bool is_array() const { return reader_->contents().is_dense; }
  [[nodiscard]] bool is_complex() const { return reader_->contents().is_complex; }
  [[nodiscard]] bool has_values() const { return reader_->contents().has_values; }

  /// Those that the file holds after its matrix.
  [[nodiscard]] std::optional<Input> right_hand_sides() const {
    auto reader = reader_->right_hand_sides();
    return reader ? std::optional(Input(std::move(reader))) : std::nullopt;
  }

  template <class... Parts>
  [[noreturn]] void refuse_sizes(const Parts&... parts) const {
    fail_in(reader_->place_of_sizes(), parts...);
  }

  /// Calls visit(row, column, value), zero-based. It may be called once.
  template <septum::ScalarType Scalar, class Visit>
  void for_each_entry(const Visit& visit) {
    reader_->for_each_entry([&](GlobalIndex i, GlobalIndex j, Complex value) {
      const auto refuse = [&](const auto&... cause) {
        reader_->fail("the entry in row ", i, " and column ", j, ", counted from 0, ", cause...);
      };
      if (i < 0 || i >= rows() || j < 0 || j >= cols())
        refuse("is outside the ", rows(), " x ", cols(), " matrix");
      if (!septum::detail::is_finite(value)) refuse("is not finite");
      if constexpr (septum::detail::is_complex<Scalar>) {
        visit(i, j, value);
      } else {
        if (value.imag() != 0) refuse("is complex, but real numbers are needed");
        visit(i, j, value.real());
      }
    });
  }

 private:
  explicit Input(std::unique_ptr<Reader> reader) : reader_(std::move(reader)) {}

  std::unique_ptr<Reader> reader_;
};

}  // namespace solve::formats
