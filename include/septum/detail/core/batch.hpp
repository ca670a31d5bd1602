#pragma once

#include <array>
#include <concepts>
#include <utility>

#include <septum/detail/core/numeric.hpp>

namespace septum::detail {

/// How many right-hand sides share one pass over the operators.
inline constexpr int max_batch_size = 8;

/// One item for each right-hand side of a pass, without allocation. A single item converts to it.
template <class T>
class Batch {
 public:
  Batch() = default;

  template <std::convertible_to<T> U>
  Batch(U item) : items_{T(std::move(item))}, size_(1) {}  // NOLINT(google-explicit-constructor)

  template <std::convertible_to<T> U>
  Batch(const Batch<U>& other) {  // NOLINT(google-explicit-constructor)
    for (const U& item : other) push_back(item);
  }

  void push_back(T item) { items_[size_++] = std::move(item); }

  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] bool empty() const { return size_ == 0; }
  const T& operator[](int c) const { return items_[c]; }
  [[nodiscard]] const T* begin() const { return items_.data(); }
  [[nodiscard]] const T* end() const { return items_.data() + size_; }

  /// f(item) for each item
  template <class F>
  [[nodiscard]] auto map(const F& f) const {
    Batch<decltype(f(items_[0]))> result;
    for (const T& item : *this) result.push_back(f(item));
    return result;
  }

  /// The items for which keep(item) holds. It is called once for each, in order.
  template <class Predicate>
  [[nodiscard]] Batch filter(const Predicate& keep) const {
    Batch result;
    for (const T& item : *this) {
      if (keep(item)) result.push_back(item);
    }
    return result;
  }

 private:
  std::array<T, max_batch_size> items_{};
  int size_ = 0;
};

/// One vector of each of the columns, as spans.
template <class Column, class Member>
auto vectors(const Batch<Column*>& columns, Member Column::*member) {
  return columns.map([member](Column* c) { return view(c->*member); });
}

/// A LinearMap on the vectors of a batch.
template <class Scalar>
using BatchMap =
    std::function<void(const Batch<std::span<const Scalar>>& x, const Batch<std::span<Scalar>>& y)>;

/// The vectors of a full batch, stored so that the values of one unknown are adjacent.
template <class Scalar>
using VectorBundle = Eigen::Matrix<Scalar, max_batch_size, Eigen::Dynamic>;

}  // namespace septum::detail
