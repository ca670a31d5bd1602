#pragma once

#include <cstdint>

#include <septum/core/config.hpp>

#if defined(__SSE2__)
#include <xmmintrin.h>
#endif

// All that the compute kernels know of a particular processor. They are written on the compiler's vector
// types, which become SSE2, AVX2 or AVX-512 on x86-64, and NEON on 64-bit ARM.
namespace septum::detail {

/// Names the width of the vector registers that a kernel is compiled for.
template <int Bytes>
struct Registers {
  static constexpr int bytes = Bytes;
};

#if defined(__GNUC__) && defined(__x86_64__)

template <class Kernel>
[[gnu::target("avx2,fma"), gnu::flatten]] void run_with_avx2(const Kernel& kernel) {
  kernel(Registers<32>());
}

template <class Kernel>
[[gnu::target("avx512f,avx512dq,avx512vl,fma"), gnu::flatten]] void run_with_avx512(const Kernel& kernel) {
  kernel(Registers<64>());
}

#endif

/// Calls kernel(Registers<the widest that this processor has>()), whatever the compiler's flags. Each width
/// costs compile time, so a kernel names the `Widest` that it can fill.
template <int Widest = 32, class Kernel>
void vectorized(const Kernel& kernel) {
#if defined(__GNUC__) && defined(__x86_64__) && !defined(__AVX512F__)
  if constexpr (Widest >= 64) {
    if (__builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"))
      return run_with_avx512(kernel);
  }
#if !defined(__AVX2__)
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return run_with_avx2(kernel);
#endif
#endif
  kernel(Registers<SEPTUM_VECTOR_BYTES>());
}

/// While it lives, this thread rounds subnormal numbers to zero. Responses that decay exponentially reach
/// them in single precision, and many processors take a hundred cycles for each.
class NoSubnormals {
 public:
  NoSubnormals() : saved_(control()) { set_control(saved_ | flush_to_zero); }
  ~NoSubnormals() { set_control(saved_); }
  NoSubnormals(const NoSubnormals&) = delete;
  NoSubnormals& operator=(const NoSubnormals&) = delete;

 private:
#if defined(__SSE2__)
  static constexpr std::uint64_t flush_to_zero = 0x8040;  // results and operands
  static std::uint64_t control() { return _mm_getcsr(); }
  static void set_control(std::uint64_t bits) { _mm_setcsr(static_cast<unsigned>(bits)); }
#elif defined(__GNUC__) && defined(__aarch64__)
  static constexpr std::uint64_t flush_to_zero = 1 << 24;
  static std::uint64_t control() {
    std::uint64_t bits = 0;
    asm volatile("mrs %0, fpcr" : "=r"(bits));
    return bits;
  }
  static void set_control(std::uint64_t bits) { asm volatile("msr fpcr, %0" : : "r"(bits) : "memory"); }
#else
  static constexpr std::uint64_t flush_to_zero = 0;
  static std::uint64_t control() { return 0; }
  static void set_control(std::uint64_t /*bits*/) {}
#endif

  std::uint64_t saved_;
};

}  // namespace septum::detail
