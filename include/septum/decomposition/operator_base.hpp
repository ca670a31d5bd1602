#pragma once

#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <septum/core/access.hpp>
#include <septum/decomposition/find_kernel.hpp>

namespace septum {

struct OperatorOptions {
  /// The number of interleaved fields. Global index i belongs to field i % block_size.
  int block_size = 1;
  /// Threads of this rank, for the operator and all that is built on it. 0 follows OMP_NUM_THREADS, or
  /// else shares a machine's cores among its ranks.
  int threads = 0;
};

namespace detail {

/// Collective. Checks the options, and returns the threads that they ask for.
template <Communicator Comm>
Team team_for(const OperatorOptions& options, const Comm& comm) {
  Team team;
  const bool agreed = same_on_all_ranks(comm, options.block_size);
  collectively(comm, [&] {
    if (options.block_size < 1) fail("block_size is ", options.block_size, "; it must be at least 1");
    if (!agreed) fail("the ranks gave different values of block_size");
    team = Team(options.threads, comm.ranks_on_machine());
  });
  return team;
}

/// A matrix with its kernel, ready for products. Copies share the matrix and have their own scratch space.
template <ScalarType Scalar, Communicator Comm>
class SystemMatrix {
 public:
  /// Collective.
  explicit SystemMatrix(DistributedMatrix<Scalar, Comm>&& matrix);

  /// Takes `kernel` on trust.
  SystemMatrix(DistributedMatrix<Scalar, Comm>&& matrix, NullSpace<Scalar, Comm> kernel)
      : matrix_(std::make_shared<const DistributedMatrix<Scalar, Comm>>(std::move(matrix))),
        kernel_(std::move(kernel)),
        work_(matrix_->make_workspace()),
        seeks_kernel_(false) {}

  /// Collective.
  void set_kernel(const DenseMatrix<Scalar>& modes);

  /// Collective.
  void set_near_kernel(const DenseMatrix<Scalar>& modes);

  /// Collective. Takes new terms, whose pattern has been checked. The kernel is sought anew, with the vectors
  /// that were declared.
  void refresh(std::vector<CsrMatrix<Scalar>> matrices, std::vector<std::vector<double>> coefficients);

  /// The vectors of little energy on the owned rows: the user's near-kernel or else the constant of each of
  /// `fields` fields, and then the kernel.
  [[nodiscard]] DenseMatrix<Scalar> smooth_modes(int fields) const {
    const DenseMatrix<Scalar>& kernel = kernel_.rows().modes;
    const Eigen::Index smooth = near_kernel_ ? near_kernel_->cols() : fields;
    DenseMatrix<Scalar> modes = DenseMatrix<Scalar>::Zero(matrix_->owned_size(), smooth + kernel.cols());
    if (near_kernel_) modes.leftCols(smooth) = *near_kernel_;
    for (int i = 0; !near_kernel_ && i < modes.rows(); ++i)
      modes(i, matrix_->owned_indices()[i] % fields) = 1;
    modes.rightCols(kernel.cols()) = kernel;
    return modes;
  }

  /// Null unless the user gave one.
  [[nodiscard]] const DenseMatrix<Scalar>* near_kernel() const { return near_kernel_.get(); }

  [[nodiscard]] const DistributedMatrix<Scalar, Comm>& matrix() const { return unless_moved(matrix_); }
  [[nodiscard]] const NullSpace<Scalar, Comm>& kernel() const { return kernel_; }

  /// Collective. y = A x, without checks.
  void apply(std::span<const Scalar> x, std::span<Scalar> y) const;

 private:
  std::shared_ptr<const DistributedMatrix<Scalar, Comm>> matrix_;
  std::shared_ptr<const DenseMatrix<Scalar>> given_kernel_;
  std::shared_ptr<const DenseMatrix<Scalar>> near_kernel_;
  NullSpace<Scalar, Comm> kernel_;
  mutable typename DistributedMatrix<Scalar, Comm>::Workspace work_;
  bool seeks_kernel_ = true;
};

template <ScalarType Scalar, Communicator Comm>
SystemMatrix<Scalar, Comm>::SystemMatrix(DistributedMatrix<Scalar, Comm>&& matrix)
    : matrix_(std::make_shared<const DistributedMatrix<Scalar, Comm>>(std::move(matrix))),
      kernel_(KernelFinder(*matrix_).find(nullptr, nullptr)),
      work_(matrix_->make_workspace()) {}

template <ScalarType Scalar, Communicator Comm>
void SystemMatrix<Scalar, Comm>::set_kernel(const DenseMatrix<Scalar>& modes) {
  check_modes(matrix().comm(), matrix().owned_size(), modes, "kernel");
  auto given = std::make_shared<const DenseMatrix<Scalar>>(modes);
  kernel_ = KernelFinder(*matrix_).find(given.get(), near_kernel());
  given_kernel_ = std::move(given);
}

template <ScalarType Scalar, Communicator Comm>
void SystemMatrix<Scalar, Comm>::set_near_kernel(const DenseMatrix<Scalar>& modes) {
  check_modes(matrix().comm(), matrix().owned_size(), modes, "near-kernel");
  auto near = std::make_shared<const DenseMatrix<Scalar>>(modes);
  if (seeks_kernel_) kernel_ = KernelFinder(*matrix_).find(given_kernel_.get(), near.get());
  near_kernel_ = std::move(near);
}

template <ScalarType Scalar, Communicator Comm>
void SystemMatrix<Scalar, Comm>::refresh(std::vector<CsrMatrix<Scalar>> matrices,
                                         std::vector<std::vector<double>> coefficients) {
  auto next = std::make_shared<const DistributedMatrix<Scalar, Comm>>(
      matrix_->with_values(std::move(matrices), std::move(coefficients)));
  kernel_ = KernelFinder(*next).find(given_kernel_.get(), near_kernel());
  matrix_ = std::move(next);
}

template <ScalarType Scalar, Communicator Comm>
void SystemMatrix<Scalar, Comm>::apply(std::span<const Scalar> x, std::span<Scalar> y) const {
  matrix().apply(x, y, work_);
}

/// What SubassembledOperator and AssembledOperator have in common.
template <ScalarType Value, Communicator Comm>
class OperatorBase {
 public:
  using Scalar = Value;

  /// The global indices, ascending, of the entries that a vector holds on this rank.
  [[nodiscard]] std::span<const GlobalIndex> owned_indices() const { return matrix().owned_indices(); }
  [[nodiscard]] int owned_size() const { return matrix().owned_size(); }
  [[nodiscard]] GlobalIndex global_size() const { return matrix().global_size(); }
  [[nodiscard]] int block_size() const { return matrix().block_size(); }
  [[nodiscard]] int threads() const { return matrix().team().size(); }
  [[nodiscard]] const Comm& communicator() const { return matrix().comm(); }

  /// Whether A = A^H, to about half the digits of Scalar. For real matrices: symmetric.
  [[nodiscard]] bool is_hermitian() const { return matrix().is_hermitian(); }

  /// Collective. y = A x
  template <ReadableVector<Scalar> X, WritableVector<Scalar> Y>
  void apply(const X& x, Y&& y) const {
    collectively(communicator(),
                 [&] { check_vectors(owned_size(), "x", const_view(x), "y", const_view(y)); });
    internals_.apply(const_view(x), view(y));
  }

  /// Collective. Declares vectors with A v = 0, one to a column, on the owned rows. They need not be
  /// orthogonal. Constants need no declaring: on each connected component, the constant and the constant of
  /// each field are always tried. Call this before building a preconditioner or a Solver.
  void set_kernel(const DenseMatrix<Scalar>& modes) { internals_.set_kernel(modes); }

  /// Collective. Declares vectors of little energy, such as rigid-body modes, one to a column, on the owned
  /// rows. The constraints of BDDC and FETI-DP, and the Nicolaides and GDSW coarse spaces, are then built
  /// from them in place of each field's constant. Each joins the kernel on the components where A v = 0.
  void set_near_kernel(const DenseMatrix<Scalar>& modes) { internals_.set_near_kernel(modes); }

  /// The dimension of the kernel, as far as it was detected or declared.
  [[nodiscard]] int kernel_dimension() const { return internals_.kernel().dimension(); }

 protected:
  explicit OperatorBase(SystemMatrix<Scalar, Comm> system) : internals_(std::move(system)) {}

  [[nodiscard]] const DistributedMatrix<Scalar, Comm>& matrix() const { return internals_.matrix(); }

  void replace_values(std::vector<CsrMatrix<Scalar>> matrices,
                      std::vector<std::vector<double>> coefficients = {}) {
    internals_.refresh(std::move(matrices), std::move(coefficients));
  }

 private:
  friend Access;

  [[nodiscard]] const SystemMatrix<Scalar, Comm>& internals() const { return internals_; }

  SystemMatrix<Scalar, Comm> internals_;
};

}  // namespace detail
}  // namespace septum
