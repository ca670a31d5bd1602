#pragma once

#include <petscmat.h>

#include <algorithm>
#include <array>
#include <memory>
#include <span>
#include <vector>

#include <septum/core/matrix_traits.hpp>

// PETSc's matrices and vectors as septum sees them.
namespace septum {
namespace detail {

inline void check_petsc(PetscErrorCode code) {
  if (code != 0) fail<Error>("a call of PETSc failed with code ", static_cast<int>(code));
}

/// Owns a PETSc object.
template <class Handle, PetscErrorCode (*Destroy)(Handle*)>
class PetscOwner {
 public:
  PetscOwner() = default;
  PetscOwner(const PetscOwner&) = delete;
  PetscOwner& operator=(const PetscOwner&) = delete;
  ~PetscOwner() { static_cast<void>(Destroy(&handle_)); }

  [[nodiscard]] Handle get() const { return handle_; }

  /// For the call that makes the object.
  Handle* address() { return &handle_; }

 private:
  Handle handle_ = nullptr;
};

inline bool has_type(Mat a, MatType type) {
  PetscBool same = PETSC_FALSE;
  check_petsc(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(a), type, &same));
  return same == PETSC_TRUE;
}

/// This rank's rows of a matrix, with global columns.
class PetscRows {
 public:
  /// Collective over the communicator of `a`. Formats other than AIJ are converted; some store one triangle.
  explicit PetscRows(Mat a) : a_(a) {
    if (!has_type(a, MATSEQAIJ) && !has_type(a, MATMPIAIJ)) {
      PetscBool has_rows = PETSC_FALSE;
      check_petsc(MatHasOperation(a, MATOP_GET_ROW, &has_rows));
      const std::array converts{"nest", "transpose", "hermitiantranspose", "seqsell", "mpisell"};
      if (has_rows == PETSC_FALSE &&
          std::ranges::none_of(converts, [&](MatType type) { return has_type(a, type); })) {
        fail(
            "the matrix has no entries to read; give KSPSetOperators a MATAIJ or MATIS as its second matrix");
      }
      converted_ = std::make_shared<PetscOwner<Mat, MatDestroy>>();
      check_petsc(MatConvert(a, MATAIJ, MAT_INITIAL_MATRIX, converted_->address()));
      a_ = converted_->get();
    }
    check_petsc(MatGetOwnershipRange(a_, &first_, &last_));
    check_petsc(MatGetSize(a_, nullptr, &cols_));
  }

  [[nodiscard]] GlobalIndex rows() const { return last_ - first_; }
  [[nodiscard]] GlobalIndex cols() const { return cols_; }

  /// `visit` may throw, so it gets a copy of a row that PETSc has taken back.
  void for_each_entry(auto&& visit) const {
    std::vector<PetscInt> columns;
    std::vector<PetscScalar> values;
    for (PetscInt i = first_; i < last_; ++i) {
      PetscInt size = 0;
      const PetscInt* lent_columns = nullptr;
      const PetscScalar* lent_values = nullptr;
      check_petsc(MatGetRow(a_, i, &size, &lent_columns, &lent_values));
      columns.assign(lent_columns, lent_columns + size);
      values.assign(lent_values, lent_values + size);
      check_petsc(MatRestoreRow(a_, i, &size, &lent_columns, &lent_values));
      for (int k = 0; k < count(columns); ++k) visit(i - first_, columns[k], values[k]);
    }
  }

 private:
  Mat a_;
  std::shared_ptr<PetscOwner<Mat, MatDestroy>> converted_;
  PetscInt first_ = 0;
  PetscInt last_ = 0;
  PetscInt cols_ = 0;
};

/// Moves vectors between PETSc's layout and an operator's. They differ for a MATIS, where septum gives an
/// index to the lowest rank that has it. All calls are collective.
class PetscLayout {
 public:
  PetscLayout(Mat a, std::span<const GlobalIndex> owned) : values_(std::ssize(owned)) {
    const std::vector<PetscInt> indices(owned.begin(), owned.end());
    PetscOwner<IS, ISDestroy> from;
    PetscOwner<Vec, VecDestroy> global;
    check_petsc(
        ISCreateGeneral(PETSC_COMM_SELF, count(indices), indices.data(), PETSC_COPY_VALUES, from.address()));
    check_petsc(MatCreateVecs(a, global.address(), nullptr));
    check_petsc(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, count(indices), values_.data(), local_.address()));
    check_petsc(VecScatterCreate(global.get(), from.get(), local_.get(), nullptr, scatter_.address()));
  }

  /// Valid until the next call.
  const Vector<PetscScalar>& take(Vec global) {
    move(global, local_.get(), SCATTER_FORWARD);
    return values_;
  }

  void give(const Vector<PetscScalar>& values, Vec global) {
    std::ranges::copy(values, values_.begin());
    move(local_.get(), global, SCATTER_REVERSE);
  }

  /// The vectors of a null space, one to a column.
  DenseMatrix<PetscScalar> take(MatNullSpace space) {
    PetscBool has_constant = PETSC_FALSE;
    PetscInt size = 0;
    const Vec* vectors = nullptr;
    check_petsc(MatNullSpaceGetVecs(space, &has_constant, &size, &vectors));
    DenseMatrix<PetscScalar> modes(values_.size(), size + (has_constant == PETSC_TRUE ? 1 : 0));
    modes.setOnes();
    for (PetscInt k = 0; k < size; ++k) modes.col(k) = take(vectors[k]);
    return modes;
  }

 private:
  void move(Vec from, Vec to, ScatterMode mode) {
    check_petsc(VecScatterBegin(scatter_.get(), from, to, INSERT_VALUES, mode));
    check_petsc(VecScatterEnd(scatter_.get(), from, to, INSERT_VALUES, mode));
  }

  Vector<PetscScalar> values_;
  PetscOwner<Vec, VecDestroy> local_;  // on the memory of values_
  PetscOwner<VecScatter, VecScatterDestroy> scatter_;
};

}  // namespace detail

template <>
struct MatrixTraits<detail::PetscRows> {
  using Scalar = PetscScalar;
  static GlobalIndex rows(const detail::PetscRows& a) { return a.rows(); }
  static GlobalIndex cols(const detail::PetscRows& a) { return a.cols(); }
  static void for_each_entry(const detail::PetscRows& a, auto&& visit) { a.for_each_entry(visit); }
};

}  // namespace septum
