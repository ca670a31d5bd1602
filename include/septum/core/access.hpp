#pragma once

#include <septum/core/error.hpp>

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

  template <class Public, class Internals>
  static Public make(const Internals& internals) {
    return Public(Access(), internals);
  }
};

}  // namespace septum::detail
