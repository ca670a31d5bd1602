#pragma once

#include <cstdint>
#include <cstring>
#include <utility>

#include <septum/core/types.hpp>

namespace septum::detail {

/// How far ahead of a sweep to prefetch. Hardware prefetchers stop at each page.
inline constexpr int prefetch_bytes = 1024;

/// What one pass over a matrix multiplies by: itself, its adjoint, or both.
enum class Sweep { product, adjoint, both };

/// One vector register of Scalar, as wide as the compiler's flags allow. Complex numbers, and compilers
/// without vector types, get one lane. It is for data whose layout follows that width; Simd is for fixed
/// layouts, whose kernels can therefore choose their registers at run time.
template <class Scalar>
struct Pack {
  static constexpr int lanes = 1;
  using Type = Scalar;

  template <class Stored>
  static Type load(const Stored* from) {
    return static_cast<Scalar>(*from);
  }
  static void store(Scalar* to, Type value) { *to = value; }
  static Type broadcast(Scalar value) { return value; }
  static Type conjugate(Type value) { return conj(value); }
  static Scalar sum(Type value) { return value; }
};

#if defined(__GNUC__)

template <std::floating_point Scalar>
struct Pack<Scalar> {
  static constexpr int lanes = SEPTUM_VECTOR_BYTES / sizeof(Scalar);
  using Type [[gnu::vector_size(SEPTUM_VECTOR_BYTES)]] = Scalar;

  /// Widens if Stored is narrower. Lane by lane, because g++ 12 turns that into one instruction and
  /// __builtin_convertvector into three.
  template <class Stored>
  static Type load(const Stored* from) {
    return [from]<int... Lane>(std::integer_sequence<int, Lane...>) {
      return Type{static_cast<Scalar>(from[Lane])...};
    }(std::make_integer_sequence<int, lanes>());
  }
  static Type load(const Scalar* from) {
    Type value;
    std::memcpy(&value, from, sizeof value);
    return value;
  }
  static void store(Scalar* to, Type value) { std::memcpy(to, &value, sizeof value); }
  static Type broadcast(Scalar value) { return value - Type{}; }
  static Type conjugate(Type value) { return value; }
  static Scalar sum(Type value) {
    return [value]<int... Pair>(std::integer_sequence<int, Pair...>) {
      return ((value[Pair] + value[Pair + lanes / 2]) + ...);
    }(std::make_integer_sequence<int, lanes / 2>());
  }
};

// g++ takes a function that only prefetches for one without effect, and drops its calls unless it must
// inline.
[[gnu::always_inline]] inline void prefetch(const void* address) { __builtin_prefetch(address); }

#else

inline void prefetch(const void* /*address*/) {}

#endif

/// Keeps the memory bus busy while a kernel computes. One core waits for memory about as long as it computes,
/// and does the two at once only if its requests are spread evenly. So each use of some bytes moves this on
/// by their share, far ahead of the use: by half, if they are used twice.
class ReadAhead {
 public:
  ReadAhead(const void* start, std::size_t lead) : next_(reinterpret_cast<std::uintptr_t>(start) + lead) {}

  /// Fetches a stretch at once.
  void fetch(std::size_t bytes) {
    for (std::size_t done = 0; done < bytes; done += 64) step(64);
  }

  /// By at most a cache line.
  [[gnu::always_inline]] void step(std::size_t bytes) {
    // NOLINTNEXTLINE(performance-no-int-to-ptr): it may point anywhere
    prefetch(reinterpret_cast<const void*>(next_));
    next_ += bytes;
  }

 private:
  std::uintptr_t next_;
};

}  // namespace septum::detail
