#pragma once

#include <concepts>

#include <septum/core/config.hpp>

namespace septum::detail {

/// Refers to a callable that outlives it, as a function's argument does. The library's several hundred loops
/// and guarded blocks pass through it, so that the code around them is compiled once.
template <class... Arguments>
class FunctionRef {
 public:
  template <std::invocable<Arguments...> F>
  FunctionRef(const F& f)  // NOLINT(google-explicit-constructor)
      : object_(&f), call_([](const void* object, Arguments... arguments) {
          (*static_cast<const F*>(object))(arguments...);
        }) {}

  void operator()(Arguments... arguments) const { call_(object_, arguments...); }

 private:
  const void* object_;
  void (*call_)(const void*, Arguments...);
};

}  // namespace septum::detail
