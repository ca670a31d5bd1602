#pragma once

#include <stdexcept>

#include <septum/core/config.hpp>

namespace septum {

/// Base of everything that septum throws. A collective call throws the same error on every rank.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Wrong sizes, indices or options, or values that are not finite.
class InvalidInput : public Error {
 public:
  using Error::Error;
};

/// A file that cannot be read, understood or written. The message starts with `path:line:` or `path:`.
class FileError : public Error {
 public:
  using Error::Error;
};

/// A matrix that lacks a property which the method needs, such as symmetry or definiteness.
class UnsuitableMatrix : public Error {
 public:
  using Error::Error;
};

}  // namespace septum
