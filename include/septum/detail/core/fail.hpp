#pragma once

#include <initializer_list>
#include <sstream>
#include <string>

#include <septum/core/error.hpp>

namespace septum::detail {

/// Refers to anything that can be streamed. With the types erased, the library's several hundred messages
/// compile to one function.
class MessagePart {
 public:
  explicit MessagePart(const char* text)
      : value_(text),
        print_([](std::ostream& out, const void* value) { out << static_cast<const char*>(value); }) {}

  /// std::fixed and its kin.
  explicit MessagePart(std::ios_base& (&manipulator)(std::ios_base&)) : manipulator_(manipulator) {}

  template <class T>
  explicit MessagePart(const T& part)
      : value_(&part),
        print_([](std::ostream& out, const void* value) { out << *static_cast<const T*>(value); }) {}

  [[gnu::noinline]] static std::string join(std::initializer_list<MessagePart> parts) {
    std::ostringstream text;
    text.imbue(std::locale::classic());
    for (const MessagePart& part : parts) {
      if (part.manipulator_ != nullptr) part.manipulator_(text);
      if (part.print_ != nullptr) part.print_(text, part.value_);
    }
    return text.str();
  }

  template <class Failure>
  [[noreturn, gnu::noinline]] static void raise(std::initializer_list<MessagePart> parts) {
    throw Failure(join(parts));
  }

 private:
  const void* value_ = nullptr;
  void (*print_)(std::ostream&, const void*) = nullptr;
  std::ios_base& (*manipulator_)(std::ios_base&) = nullptr;
};

/// The arguments, streamed into one string.
template <class... Parts>
std::string message(const Parts&... parts) {
  return MessagePart::join({MessagePart(parts)...});
}

template <class Failure = InvalidInput, class... Parts>
[[noreturn]] void fail(const Parts&... parts) {
  MessagePart::raise<Failure>({MessagePart(parts)...});
}

}  // namespace septum::detail
