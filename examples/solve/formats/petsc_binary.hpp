#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "solve/formats/binary_numbers.hpp"

// What MatView and VecView write to a binary viewer: a row of objects, big-endian. The file does not say how
// wide its numbers are. The first class number shows the width of an index, and only one width of a value
// makes the objects fill the file.
namespace solve::formats {

inline constexpr std::int64_t petsc_matrix_class = 1211216;
inline constexpr std::int64_t petsc_vector_class = 1211214;

/// Nothing unless the bytes start as a PETSc matrix or vector does.
inline std::optional<NumberType> petsc_index_type(std::string_view bytes) {
  for (const int width : {4, 8}) {
    const BinaryNumbers words(bytes, {NumberType::Kind::integer, width, true});
    if (words.size() > 0 &&
        (words.integer(0) == petsc_matrix_class || words.integer(0) == petsc_vector_class))
      return words.type();
  }
  return std::nullopt;
}

struct PetscObject {
  enum class Kind { vector, dense_matrix, sparse_matrix };
  Kind kind = Kind::vector;
  GlobalIndex rows = 0;
  GlobalIndex cols = 1;
  BinaryNumbers row_lengths = {};
  BinaryNumbers columns = {};
  BinaryNumbers values = {};
};

/// Takes an object off the start of `rest`. Nothing if there is no whole one.
inline std::optional<PetscObject> take_petsc_object(std::string_view& rest, NumberType index,
                                                    NumberType value) {
  bool whole = true;
  const auto take = [&](std::int64_t count, NumberType type) {
    whole = whole && count >= 0 && count <= std::ssize(rest) / type.bytes;
    const std::size_t length = whole ? count * type.bytes : 0;
    return BinaryNumbers(std::exchange(rest, rest.substr(length)).substr(0, length), type);
  };
  const auto next = [&] {
    const BinaryNumbers word = take(1, index);
    return whole ? word.integer(0) : 0;
  };
  const std::int64_t class_number = next();
  PetscObject object{.rows = next()};
  if (class_number == petsc_vector_class) {
    object.values = take(object.rows, value);
  } else if (class_number == petsc_matrix_class) {
    object.cols = next();
    if (object.rows < 0 || object.cols < 0) return std::nullopt;
    constexpr std::int64_t dense_mark = -1;  // in place of the number of entries
    std::int64_t entries = next();
    object.kind = entries == dense_mark ? PetscObject::Kind::dense_matrix : PetscObject::Kind::sparse_matrix;
    if (entries == dense_mark) {
      if (object.cols > 0 && object.rows > std::ssize(rest) / object.cols) return std::nullopt;
      entries = object.rows * object.cols;
    } else {
      object.row_lengths = take(object.rows, index);
      object.columns = take(entries, index);
    }
    object.values = take(entries, value);
  } else {
    return std::nullopt;
  }
  return whole ? std::optional(object) : std::nullopt;
}

/// Empty unless objects with these types fill the bytes.
inline std::vector<PetscObject> petsc_objects(std::string_view bytes, NumberType index, NumberType value) {
  std::vector<PetscObject> objects;
  while (!bytes.empty()) {
    const auto object = take_petsc_object(bytes, index, value);
    if (!object) return {};
    objects.push_back(*object);
  }
  return objects;
}

/// The matrix that a file starts with, or its vectors as the columns of one.
class PetscBinary final : public Reader {
 public:
  /// The objects refer to the bytes.
  PetscBinary(const std::string& path, std::shared_ptr<const std::string> bytes,
              std::vector<PetscObject> objects)
      : Reader(path), bytes_(std::move(bytes)), objects_(std::move(objects)) {
    const PetscObject& first = objects_.front();
    const bool is_matrix = first.kind != PetscObject::Kind::vector;
    for (auto other = objects_.begin() + 1; other != objects_.end(); ++other) {
      if (other->kind != PetscObject::Kind::vector)
        fail("holds a matrix after its first object; write each matrix to a file of its own");
      if (!is_matrix && other->rows != first.rows)
        fail("holds vectors of ", first.rows, " and of ", other->rows,
             " entries; they must be of one length");
    }
    const std::int64_t vectors = is_matrix ? 1 : std::ssize(objects_);
    set_contents({.format = "PETSc binary",
                  .rows = first.rows,
                  .cols = first.cols * vectors,
                  .entries = first.values.size() * vectors,
                  .is_dense = first.kind != PetscObject::Kind::sparse_matrix,
                  .is_complex = first.values.is_complex()});
  }

  void for_each_entry(Visitor visit) override {
    const PetscObject& first = objects_.front();
    if (first.kind == PetscObject::Kind::sparse_matrix) return visit_sparse(first, visit);
    for (std::int64_t k = 0; k < contents().entries; ++k) {
      const GlobalIndex i = k / contents().cols;
      const GlobalIndex j = k % contents().cols;
      visit(i, j,
            first.kind == PetscObject::Kind::vector ? objects_[j].values.value(i) : first.values.value(k));
    }
  }

  /// By PETSc's custom, the vector after a matrix is the right-hand side. One after that is a guess.
  [[nodiscard]] std::unique_ptr<Reader> right_hand_sides() const override {
    if (objects_.size() < 2 || objects_.front().kind == PetscObject::Kind::vector) return nullptr;
    return std::make_unique<PetscBinary>(path(), bytes_, std::vector{objects_[1]});
  }

 private:
  void visit_sparse(const PetscObject& matrix, Visitor visit) const {
    const auto refuse = [&] {
      fail("the lengths of the rows do not add up to the ", matrix.values.size(), " entries");
    };
    std::int64_t k = 0;
    for (GlobalIndex i = 0; i < matrix.rows; ++i) {
      const std::int64_t length = matrix.row_lengths.integer(i);
      if (length < 0 || length > matrix.values.size() - k) refuse();
      for (const std::int64_t end = k + length; k < end; ++k)
        visit(i, matrix.columns.integer(k), matrix.values.value(k));
    }
    if (k != matrix.values.size()) refuse();
  }

  std::shared_ptr<const std::string> bytes_;
  std::vector<PetscObject> objects_;
};

inline std::unique_ptr<Reader> open_petsc(const std::string& path, std::string content, NumberType index) {
  const auto bytes = std::make_shared<const std::string>(std::move(content));
  constexpr NumberType real{NumberType::Kind::real, sizeof(double), true};
  constexpr NumberType complex{NumberType::Kind::complex, sizeof(Complex), true};
  // Read as a value, a class number would be below 1e-306, so it does not turn up among complex values.
  std::string_view rest = *bytes;
  const bool is_real = take_petsc_object(rest, index, real) && (rest.empty() || petsc_index_type(rest));
  if (auto objects = petsc_objects(*bytes, index, is_real ? real : complex); !objects.empty())
    return std::make_unique<PetscBinary>(path, bytes, std::move(objects));
  // Single precision is not tried, since a file of doubles that is cut in half would pass for it.
  fail_in(path, "starts as a PETSc binary file, but is not a whole number of matrices and vectors in double ",
          "precision; it may be truncated, hold other objects, or come from a single-precision PETSc");
}

}  // namespace solve::formats
