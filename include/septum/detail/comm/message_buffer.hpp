#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <iterator>
#include <span>
#include <type_traits>
#include <utility>
#include <vector>

#include <septum/detail/comm/collectives.hpp>

namespace septum::detail {

/// Plain values and arrays of them as bytes, read back in the order in which they were put.
class MessageBuffer {
 public:
  MessageBuffer() = default;
  explicit MessageBuffer(std::vector<std::byte> bytes) : bytes_(std::move(bytes)) {}

  template <class T>
    requires std::is_trivially_copyable_v<T>
  void put(const T& value) {
    write(&value, 1);
  }

  template <class T>
  void put(const std::vector<T>& values) {
    put(values.size());
    write(values.data(), values.size());
  }

  template <class T>
  void put(const DenseMatrix<T>& values) {
    put(std::array{values.rows(), values.cols()});
    write(values.data(), values.size());
  }

  template <class T>
    requires std::is_trivially_copyable_v<T>
  void get(T& value) {
    read(&value, 1);
  }

  template <class T>
  void get(std::vector<T>& values) {
    std::size_t size = 0;
    get(size);
    values.resize(size);
    read(values.data(), size);
  }

  template <class T>
  void get(DenseMatrix<T>& values) {
    std::array<Eigen::Index, 2> shape{};
    get(shape);
    values.resize(shape[0], shape[1]);
    read(values.data(), values.size());
  }

  [[nodiscard]] bool at_end() const { return next_ == bytes_.size(); }

  /// Collective. Sends messages[r] to rank r, and returns what came from each rank.
  static std::vector<MessageBuffer> deliver(const Comm& comm, std::vector<MessageBuffer> messages) {
    std::vector<std::vector<std::byte>> bytes = all_to_all(comm, contents(std::move(messages)));
    return {std::make_move_iterator(bytes.begin()), std::make_move_iterator(bytes.end())};
  }

  /// The same, with all that came as one.
  static MessageBuffer exchange(const Comm& comm, std::vector<MessageBuffer> messages) {
    return MessageBuffer(concatenate(all_to_all(comm, contents(std::move(messages)))));
  }

 private:
  static std::vector<std::vector<std::byte>> contents(std::vector<MessageBuffer> messages) {
    std::vector<std::vector<std::byte>> bytes(messages.size());
    for (int r = 0; r < count(messages); ++r) bytes[r] = std::move(messages[r].bytes_);
    return bytes;
  }

  template <class T>
  void write(const T* values, std::size_t size) {
    const auto bytes = std::as_bytes(std::span(values, size));
    bytes_.insert(bytes_.end(), bytes.begin(), bytes.end());
  }

  template <class T>
  void read(T* values, std::size_t size) {
    const auto bytes = std::as_writable_bytes(std::span(values, size));
    std::copy_n(bytes_.data() + std::exchange(next_, next_ + bytes.size()), bytes.size(), bytes.begin());
  }

  std::vector<std::byte> bytes_;
  std::size_t next_ = 0;
};

}  // namespace septum::detail
