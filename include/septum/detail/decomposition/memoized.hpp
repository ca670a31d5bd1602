#pragma once

#include <cstdint>
#include <memory>

#include <septum/detail/comm/collectives.hpp>
#include <septum/detail/core/fingerprint.hpp>

namespace septum::detail {

/// The result of symbolic work that follows the values of a matrix, by its zeros or its strong couplings. A
/// refresh does the work again only if its input has changed. Copies share the result.
template <class Result>
class Memoized {
 public:
  /// Collective. Calls make() on all ranks, unless `input` is on all ranks what it was the last time.
  template <class Make>
  std::shared_ptr<const Result> get(const Comm& comm, Fingerprint input, const Make& make) {
    if (on_any_rank(comm, !result_ || input.value() != input_)) {
      result_ = std::make_shared<const Result>(make());
      input_ = input.value();
    }
    return result_;
  }

 private:
  std::uint64_t input_ = 0;
  std::shared_ptr<const Result> result_;
};

}  // namespace septum::detail
