#pragma once

#include <complex>
#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <utility>

#include <septum/core/types.hpp>
#include <septum/detail/comm/comm.hpp>
#include <septum/detail/core/fail.hpp>
#include <septum/detail/core/function_ref.hpp>

namespace solve::formats {

using septum::GlobalIndex;
using septum::detail::message;
using Complex = std::complex<double>;
/// Takes the row and the column, both from 0, and the value of an entry.
using Visitor = septum::detail::FunctionRef<GlobalIndex, GlobalIndex, Complex>;

/// What is known of a file before its entries are read.
struct Contents {
  /// In words, for the user.
  std::string format = {};
  GlobalIndex rows = 0;
  GlobalIndex cols = 0;
  /// An upper bound on the entries that are visited. The file's length bears it out.
  std::int64_t entries = 0;
  /// Whether each position is visited once at most, and a zero is no entry.
  bool is_dense = false;
  bool is_complex = false;
  bool has_values = true;
};

template <class... Parts>
[[noreturn]] void fail_in(const std::string& place, const Parts&... parts) {
  septum::detail::fail<septum::FileError>(place, ": ", parts...);
}

/// One file format. A constructor reads the sizes, and allocates nothing that the file does not account for.
/// Input checks that the entries are finite and within the sizes.
class Reader {
 public:
  explicit Reader(std::string path) : path_(std::move(path)) {}
  Reader(const Reader&) = delete;
  Reader& operator=(const Reader&) = delete;
  virtual ~Reader() = default;

  [[nodiscard]] const std::string& path() const { return path_; }
  [[nodiscard]] const Contents& contents() const { return contents_; }

  /// Visits the entries of both triangles. It may be called once.
  virtual void for_each_entry(Visitor visit) = 0;

  /// Whether this rank has parsed only a share of the file. Then keep_rows, which is collective, must fetch
  /// the entries that it needs before they are visited.
  [[nodiscard]] virtual bool is_share() const { return false; }
  virtual void keep_rows(std::span<const GlobalIndex> /*rows*/, const septum::detail::Comm& /*comm*/) {}

  /// The right-hand sides that the file holds after its matrix, or null. They outlive this reader.
  [[nodiscard]] virtual std::unique_ptr<Reader> right_hand_sides() const { return nullptr; }

  /// For messages: the path, with the line of the sizes if the format has one.
  [[nodiscard]] virtual std::string place_of_sizes() const { return path_; }

  template <class... Parts>
  [[noreturn]] void fail(const Parts&... parts) const {
    fail_in(path_, parts...);
  }

 protected:
  void set_contents(Contents contents) { contents_ = std::move(contents); }

 private:
  std::string path_;
  Contents contents_;
};

}  // namespace solve::formats
