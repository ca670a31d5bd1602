#pragma once

#include <array>
#include <concepts>
#include <utility>

#include <septum/core/config.hpp>

namespace septum::detail {

/// How many right-hand sides share one pass over the operators.
inline constexpr int most_columns = 8;

/// One item for each right-hand side of a pass, without allocation. A single item converts to it.
template <class T>
class Few {
 public:
  Few() = default;

  template <std::convertible_to<T> U>
  Few(U item) : items_{T(std::move(item))}, size_(1) {}  // NOLINT(google-explicit-constructor)

  template <std::convertible_to<T> U>
  Few(const Few<U>& other) {  // NOLINT(google-explicit-constructor)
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
    Few<decltype(f(items_[0]))> result;
    for (const T& item : *this) result.push_back(f(item));
    return result;
  }

 private:
  std::array<T, most_columns> items_{};
  int size_ = 0;
};

}  // namespace septum::detail
