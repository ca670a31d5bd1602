#pragma once

#include <complex>
#include <cstdint>
#include <limits>
#include <span>
#include <string_view>
#include <vector>

#include <septum/septum.h>
#include <septum/core/matrix_traits.hpp>
#include <septum/detail/core/csr_matrix.hpp>

// The arrays of the C interface, read where they lie, in any septum_format.
namespace septum::detail {

class Format {
 public:
  explicit Format(int flags) : flags_(flags) {
    if ((flags & ~(SEPTUM_COMPLEX | SEPTUM_INDEX64 | SEPTUM_ONE_BASED | SEPTUM_BY_COLUMNS)) != 0)
      fail("the format is ", flags, ", which is no combination of the septum_format flags");
  }

  [[nodiscard]] bool has(septum_format flag) const { return (flags_ & flag) != 0; }

 private:
  int flags_;
};

/// Throws unless there can be `size` entries at `data`.
inline void check_array(const void* data, GlobalIndex size, std::string_view name) {
  if (size < 0) fail("the size of ", name, " is ", size, "; it cannot be negative");
  if (size > 0 && data == nullptr) fail("NULL was given for ", name);
}

template <class Object>
Object& unless_null(Object* pointer, std::string_view name) {
  check_array(pointer, 1, name);
  return *pointer;
}

/// Gives indices that count from 0.
class IndexArray {
 public:
  IndexArray() = default;
  IndexArray(const void* data, GlobalIndex size, Format format, std::string_view name)
      : data_(data),
        size_(size),
        is_wide_(format.has(SEPTUM_INDEX64)),
        base_(format.has(SEPTUM_ONE_BASED) ? 1 : 0) {
    check_array(data, size, name);
  }

  [[nodiscard]] GlobalIndex operator[](GlobalIndex k) const {
    if (!is_wide_) return static_cast<const std::int32_t*>(data_)[k] - base_;
    return static_cast<GlobalIndex>(static_cast<const std::uint64_t*>(data_)[k] - base_);
  }

  [[nodiscard]] std::vector<GlobalIndex> copy() const {
    std::vector<GlobalIndex> all(local_size(size_));
    for (GlobalIndex k = 0; k < size_; ++k) all[k] = (*this)[k];
    return all;
  }

 private:
  const void* data_ = nullptr;
  GlobalIndex size_ = 0;
  bool is_wide_ = false;
  GlobalIndex base_ = 0;
};

/// Where each of `items` items starts in another array, and where the last one ends.
inline IndexArray checked_offsets(const void* data, GlobalIndex items, Format format, std::string_view name) {
  const IndexArray offsets(data, local_size(items) + 1, format, name);
  if (offsets[0] != 0) {
    const int base = format.has(SEPTUM_ONE_BASED) ? 1 : 0;
    fail(name, " must start at ", base, ", as the format ", base == 1 ? "has" : "lacks", " SEPTUM_ONE_BASED");
  }
  for (GlobalIndex i = 0; i < items; ++i) {
    if (offsets[i + 1] < offsets[i])
      fail(name, " decrease after entry ", i, "; does SEPTUM_INDEX64 in the format match their type?");
  }
  return offsets;
}

/// Real values may stand for complex ones.
template <ScalarType Scalar>
class ValueArray {
 public:
  ValueArray() = default;
  ValueArray(const void* data, GlobalIndex size, Format format, std::string_view name)
      : data_(data), is_real_(!format.has(SEPTUM_COMPLEX)) {
    check_array(data, size, name);
    if (!is_real_ && !is_complex<Scalar>)
      fail("complex values were given for ", name, ", which must be real here");
  }

  [[nodiscard]] Scalar operator[](GlobalIndex k) const {
    return is_real_ ? Scalar(static_cast<const double*>(data_)[k]) : static_cast<const Scalar*>(data_)[k];
  }

  /// Copies the dense matrix that starts at entry `first` into `a`, which has its size.
  void read(GlobalIndex first, Format format, DenseMatrix<Scalar>& a) const {
    const bool by_columns = format.has(SEPTUM_BY_COLUMNS);
    for (Eigen::Index j = 0; j < a.cols(); ++j) {
      for (Eigen::Index i = 0; i < a.rows(); ++i)
        a(i, j) = (*this)[first + (by_columns ? j * a.rows() + i : i * a.cols() + j)];
    }
  }

 private:
  const void* data_ = nullptr;
  bool is_real_ = true;
};

/// A dense matrix or a vector, as the arguments of a C function give it.
struct DenseArgument {
  std::string_view name;
  int format;
  GlobalIndex rows;
  GlobalIndex columns;
  const void* values;

  template <ScalarType Scalar>
  [[nodiscard]] DenseMatrix<Scalar> copy() const {
    const ValueArray<Scalar> array(values, size(), Format(format), name);
    DenseMatrix<Scalar> a(rows, columns);
    array.read(0, Format(format), a);
    return a;
  }

  /// All its values, which must be of the matrix's own type.
  template <ScalarType Scalar>
  [[nodiscard]] std::span<Scalar> view() const {
    check_array(values, size(), name);
    if (Format(format).has(SEPTUM_COMPLEX) != is_complex<Scalar>) {
      fail("the matrix is ", is_complex<Scalar> ? "complex" : "real", ", but the format says that ", name,
           " is not");
    }
    return {static_cast<Scalar*>(const_cast<void*>(values)), static_cast<std::size_t>(size())};
  }

 private:
  [[nodiscard]] GlobalIndex size() const {
    if (rows < 0 || columns < 0) fail(name, " is ", rows, " x ", columns, "; a size cannot be negative");
    return GlobalIndex{local_size(rows)} * local_size(columns);
  }
};

/// A septum_csr whose offsets have been checked.
template <ScalarType Scalar>
struct CompressedArgument {
  GlobalIndex rows = 0;
  GlobalIndex cols = 0;
  bool by_columns = false;
  IndexArray offsets;
  IndexArray indices;
  ValueArray<Scalar> values;

  CompressedArgument() = default;

  explicit CompressedArgument(const septum_csr& a) : rows(a.rows), cols(a.columns) {
    const Format format(a.format);
    by_columns = format.has(SEPTUM_BY_COLUMNS);
    if (rows < 0 || cols < 0) fail("the matrix is ", rows, " x ", cols, "; a size cannot be negative");
    if (lines() == 0) return;
    offsets = checked_offsets(a.offsets, lines(), format, "the matrix's offsets");
    indices = {a.indices, offsets[lines()], format, "the matrix's indices"};
    values = {a.values, offsets[lines()], format, "the matrix's values"};
  }

  [[nodiscard]] GlobalIndex lines() const { return by_columns ? cols : rows; }
};

}  // namespace septum::detail

template <class Value>
struct septum::MatrixTraits<septum::detail::CompressedArgument<Value>> {
  using Scalar = Value;
  using Matrix = detail::CompressedArgument<Value>;
  static GlobalIndex rows(const Matrix& a) { return a.rows; }
  static GlobalIndex cols(const Matrix& a) { return a.cols; }
  static void for_each_entry(const Matrix& a, auto&& visit) {
    for (GlobalIndex line = 0; line < a.lines(); ++line) {
      const GlobalIndex end = a.offsets[line + 1];
      for (GlobalIndex k = a.offsets[line]; k < end; ++k) {
        const GlobalIndex other = a.indices[k];
        visit(a.by_columns ? other : line, a.by_columns ? line : other, a.values[k]);
      }
    }
  }
};
