#pragma once

#include <complex>
#include <concepts>

#include <septum/detail/core/fail.hpp>

namespace septum::detail {

/// What a pointer behind a public class points to. Use after a move is then an error, and not a crash.
template <class Pointer>
auto& unless_moved(const Pointer& pointer) {
  if (!pointer) fail("this object has been moved from; use the one that it was moved to");
  return *pointer;
}

/// Lets one part of the library reach the implementation behind another part's public class.
struct Access {
  template <class Public>
  static auto internals(const Public& object) -> decltype(object.internals()) {
    return object.internals();
  }

  /// A copy of `base` as the derived class Public.
  template <class Public, class Base>
  static Public make(const Base& base) {
    return Public(Access(), base);
  }
};

/// Stops the compilation if septum::compiled is in use and lacks this scalar, which the linker would only
/// call undefined.
template <class Scalar>
consteval bool require_scalar() {
  static_assert(!SEPTUM_COMPILED || !std::same_as<Scalar, float> || SEPTUM_COMPILED_FLOAT,
                "link septum::compiled_float too");
  static_assert(
      !SEPTUM_COMPILED || !std::same_as<Scalar, std::complex<double>> || SEPTUM_COMPILED_COMPLEX_DOUBLE,
      "link septum::compiled_complex_double too");
  static_assert(
      !SEPTUM_COMPILED || !std::same_as<Scalar, std::complex<float>> || SEPTUM_COMPILED_COMPLEX_FLOAT,
      "link septum::compiled_complex_float too");
  return true;
}

/// Entry::run, through which a public class builds its implementation. That is compiled once for each scalar;
/// Policy only gives SEPTUM_COMPILED_ELSEWHERE a name of its own for each communicator.
template <class Entry, class Policy>
decltype(&Entry::run) entry_point() {
  return &Entry::run;
}

}  // namespace septum::detail
