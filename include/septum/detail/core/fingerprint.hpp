#pragma once

#include <cstdint>
#include <iterator>

#include <septum/core/config.hpp>

namespace septum::detail {

/// A 64-bit hash of integers, by which symbolic work recognizes its input.
class Fingerprint {
 public:
  Fingerprint& add_one(std::uint64_t number) {
    value_ = (value_ ^ number) * 0xbf58476d1ce4e5b9ULL;
    value_ ^= value_ >> 29U;
    return *this;
  }

  template <class Range>
  Fingerprint& add(const Range& numbers) {
    for (const auto number : numbers) add_one(static_cast<std::uint64_t>(number));
    return add_one(std::size(numbers));
  }

  [[nodiscard]] std::uint64_t value() const { return value_; }

 private:
  std::uint64_t value_ = 0x9e3779b97f4a7c15ULL;
};

}  // namespace septum::detail
