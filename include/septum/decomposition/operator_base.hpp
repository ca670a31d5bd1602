#pragma once

#include <memory>
#include <span>
#include <utility>

#include <septum/comm/communicator.hpp>
#include <septum/detail/decomposition/operator_api.hpp>

namespace septum {

struct OperatorOptions {
  /// The number of interleaved fields. Global index i belongs to field i % block_size. Left at 1, the nodes
  /// and fields are sought in the matrix, in any numbering; see field_count() and set_fields().
  int block_size = 1;
  /// Threads of this rank, for the operator and all that is built on it. 0 follows OMP_NUM_THREADS, or
  /// else divides the cores that this process may use among the ranks that share them.
  int threads = 0;
};

/// A square sparse matrix whose rows are spread over ranks: what AssembledOperator, SubassembledOperator and
/// MortarOperator have in common. Copies share the matrix. One object serves one thread of the caller at a
/// time.
template <ScalarType Value, Communicator Comm = Serial>
class SparseOperator {
 public:
  using Scalar = Value;

  SparseOperator(const SparseOperator& other)
      : comm_(other.comm_), internals_(other.internals_ ? other.internals_->clone() : nullptr) {}
  SparseOperator(SparseOperator&&) noexcept = default;
  SparseOperator& operator=(const SparseOperator& other) {
    if (this != &other) *this = SparseOperator(other);
    return *this;
  }
  SparseOperator& operator=(SparseOperator&&) noexcept = default;
  ~SparseOperator() = default;

  /// The global indices, ascending, of the entries that a vector holds on this rank.
  [[nodiscard]] std::span<const GlobalIndex> owned_indices() const {
    return internals().shape().owned_indices;
  }
  [[nodiscard]] int owned_size() const { return detail::count(owned_indices()); }
  [[nodiscard]] GlobalIndex global_size() const { return internals().shape().global_size; }
  [[nodiscard]] int block_size() const { return internals().shape().block_size; }
  [[nodiscard]] int threads() const { return internals().shape().team.size(); }
  [[nodiscard]] const Comm& communicator() const { return detail::unless_moved(comm_); }

  /// The number of fields that were found, given as a block size, or declared.
  [[nodiscard]] int field_count() const { return internals().shape().field_count; }

  /// Whether A = A^H, to about half the digits of Scalar, or to the digits that its entries were printed
  /// with. For real matrices: symmetric.
  [[nodiscard]] bool is_hermitian() const { return internals().shape().hermitian; }

  /// Collective. y = A x
  template <ReadableVector<Scalar> X, WritableVector<Scalar> Y>
  void apply(const X& x, Y&& y) const {
    detail::collectively(internals().comm(), [&] {
      detail::check_vectors<Scalar>(owned_size(), "x", detail::const_view(x), "y", detail::const_view(y));
    });
    internals().apply(detail::const_view(x), detail::view(y));
  }

  /// Collective. Declares the null space: vectors with A v = 0, one to a column, on the owned rows. They need
  /// not be orthogonal, and six digits of them and of A are enough. Constants need no declaring: on each
  /// connected component, the constant and the constant of each field are always tried. Call this before
  /// building a preconditioner or a Solver.
  void set_kernel(const DenseMatrix<Scalar>& modes) { internals().set_kernel(modes); }

  /// Collective. Declares the near null space: vectors of little energy, such as rigid-body modes, one to a
  /// column, on the owned rows. The constraints of BDDC and FETI-DP, and the Nicolaides and GDSW coarse
  /// spaces, are then built from them in place of each field's constant. Each joins the null space on the
  /// components where A v = 0.
  void set_near_kernel(const DenseMatrix<Scalar>& modes) { internals().set_near_kernel(modes); }

  /// Collective. Declares the field of each owned unknown, from 0 to 15, in place of those that were found.
  /// Coarse spaces hold the constant of each field. All zeros make the problem a scalar one.
  void set_fields(std::span<const int> fields) { internals().set_fields(fields); }

  /// Collective. Declares where the unknowns are: one to three columns, and a row for each owned unknown, or
  /// for each owned node in the order of the nodes' first unknowns. If there is a field for each axis, the
  /// first fields are taken for a displacement, and its rigid-body modes become the near null space. One that
  /// set_near_kernel has declared takes precedence.
  void set_coordinates(const DenseMatrix<double>& points) { internals().set_coordinates(points); }

  /// Collective. For Maxwell's equations on edge elements: declares the real matrix that takes the values at
  /// the vertices to the unknowns of their gradient. It has a row for each owned unknown, and a column for
  /// each vertex of the whole mesh. `vertices` has a row of two or three coordinates for each vertex; rank 0
  /// gives the first rows, rank 1 the next, and so on. Without them a solve takes more iterations.
  template <SparseMatrixType Matrix>
  void set_discrete_gradient(const Matrix& gradient, const DenseMatrix<double>& vertices = {}) {
    internals().set_discrete_gradient({gradient, "the discrete gradient", internals().comm()}, vertices);
  }

  /// Collective. For a saddle point: declares a real matrix that is like its Schur complement up to a factor
  /// of either sign, such as the pressure's mass matrix divided by the viscosity. It has a row for each owned
  /// unknown and global indices for columns, and only its block of the multipliers is read. On one rank, a
  /// smaller square matrix stands for the last unknowns.
  template <SparseMatrixType Matrix>
  void set_schur_approximation(const Matrix& approximation) {
    internals().set_schur_approximation({approximation, "the Schur approximation", internals().comm()});
  }

  /// Collective. For complex waves: declares the wavenumber for the absorbing conditions of Schwarz, in place
  /// of the one that the row sums show. Lengths are those of set_coordinates; without them, neighbouring
  /// unknowns count as 1 apart. 0 takes the declaration back.
  void set_wavenumber(double wavenumber) { internals().set_wavenumber(wavenumber); }

  /// The dimension of the null space, as far as it was detected or declared.
  [[nodiscard]] int kernel_dimension() const { return internals().shape().kernel_dimension; }

 protected:
  SparseOperator(std::unique_ptr<detail::AbstractOperator<Scalar>> internals, const Comm& comm)
      : comm_(std::make_shared<const Comm>(comm)), internals_(std::move(internals)) {}

  [[nodiscard]] detail::AbstractOperator<Scalar>& internals() const {
    return detail::unless_moved(internals_);
  }

 private:
  friend detail::Access;

  std::shared_ptr<const Comm> comm_;
  std::unique_ptr<detail::AbstractOperator<Scalar>> internals_;
};

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/decomposition/system_matrix.hpp>
#endif
