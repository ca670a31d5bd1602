#pragma once

#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include <septum/coarse/coarse_solver.hpp>
#include <septum/kernels/dense.hpp>
#include <septum/local/checked_factor.hpp>
#include <septum/local/library_threads.hpp>

namespace septum::detail {

/// A coarse matrix that is gathered and factorized on one rank. A singular one is held fast in one row for
/// each kernel vector, which makes the solve a generalized inverse.
template <ScalarType Scalar, Communicator Comm>
class CoarseProblem final : public CoarseSolver<Scalar, Comm> {
 public:
  /// Collective. Shared unknowns belong to the lower rank, so the last has the least other work.
  ///
  /// An anchor magnifies what a right-hand side has along the kernel by the number of unknowns, and a rounded
  /// operator lets that grow into an outlying eigenvalue. `keep_off_kernel`, for a Hermitian matrix, projects
  /// it out.
  CoarseProblem(std::vector<CoarseTerm<Scalar>> terms, const Factorizer<Scalar>& factorize, bool allow_single,
                const Comm& comm, Team team, bool keep_off_kernel = false)
      : CoarseSolver<Scalar, Comm>(terms, comm, team, [&](auto indices) {
          return std::vector<int>(indices.size(), comm.size() - 1);
        }) {
    KernelRows<Scalar> kernel = this->gather_kernel(terms);
    TermGroups all{std::vector<GlobalIndex>(terms.size(), 0), std::vector<GlobalIndex>(comm.size() + 1, 0)};
    all.first.back() = 1;
    std::vector<CoarseTerm<Scalar>> sums = merge_terms(terms, all, comm, team);
    terms.clear();
    sums.resize(1);
    const CoarseTerm<Scalar>& sum = sums[0];
    const OnlyTeamThreads one_thread{Team()};
    collectively(comm, [&] {
      std::vector<int> anchors = kernel.anchors(sum.scale);

      const double limit = largest_regular_amplification<Scalar>();
      auto checked = factorize_checked(sum.matrix, sum.scale, anchors, factorize, limit);
      if (checked.shifted) {
        // A shift would magnify rounding errors along the kernel until they stall the iteration.
        const std::vector<int> more = hidden_kernel(checked, sum.scale).anchors(sum.scale);
        anchors.insert(anchors.end(), more.begin(), more.end());
        checked = factorize_checked(sum.matrix, sum.scale, anchors, factorize, limit);
      }
      if (!checked.factor)
        fail<UnsuitableMatrix>(
            "the coarse matrix is indefinite, so the matrix is not positive semidefinite; "
            "or a solver of your own returned false or NaN");
      factor_ = std::move(checked.factor);
      if (allow_single && factor_tolerates_single(checked.amplification)) factor_->narrow();
    });
    if (const int components = kernel.components(); keep_off_kernel && components > 0) {
      root_ = as_eigen(const_view(sum.scale)).cwiseSqrt().template cast<Real<Scalar>>();
      kernel.modes = root_.asDiagonal() * kernel.modes;
      scaled_kernel_.emplace(std::move(kernel), components, Serial(), Team());
    }
  }

  void solve() override {
    project(root_.cwiseInverse());
    solve_with_anchors();
    project(root_);
  }

  [[nodiscard]] std::size_t stored_bytes() const override { return factor_->stored_bytes(); }
  [[nodiscard]] bool is_distributed() const override { return false; }
  [[nodiscard]] std::size_t bytes() const override { return factor_->bytes(); }

 private:
  /// Takes the kernel out of each column times `scaling`, so that soft rows get no share of stiff rows'
  /// errors.
  void project(const auto& scaling) {
    for (int c = 0; scaled_kernel_ && c < this->columns(); ++c) {
      as_eigen(this->whole(c)).array() *= scaling.array();
      scaled_kernel_->project_out(this->whole(c));
      as_eigen(this->whole(c)).array() /= scaling.array();
    }
  }

  void solve_with_anchors() {
    const int columns = this->columns();
    if (columns == 1) return factor_->solve(this->whole(0));
    bundle_.setZero(Eigen::NoChange, count(this->whole(0)));
    for (int c = 0; c < columns; ++c) bundle_.row(c) = as_eigen(this->whole(c)).transpose();
    factor_->solve_bundle(bundle_);
    for (int c = 0; c < columns; ++c) as_eigen(this->whole(c)) = bundle_.row(c).transpose();
  }

  /// The kernel that nobody declared, such as the rotations of a free body: the vectors that the shifted
  /// factor magnifies by about the inverse of its shift. Two steps of block inverse iteration find them.
  static KernelRows<Scalar> hidden_kernel(const CheckedFactor<Scalar>& shifted,
                                          std::span<const double> scale) {
    using Algebra = Dense<Scalar>;
    constexpr int most_vectors = 512;
    const int n = count(scale);
    const Vector<Real<Scalar>> root = as_eigen(scale).cwiseSqrt().template cast<Real<Scalar>>();
    const auto magnified = [&](const DenseMatrix<Scalar>& x) -> DenseMatrix<Scalar> {
      return root.asDiagonal() * solve_columns<Scalar>(*shifted.factor, root.asDiagonal() * x, n) /
             from_real<Scalar>(shifted.amplification);
    };
    for (int block = 8;; block *= 4) {
      DenseMatrix<Scalar> x(n, std::min(block, n));
      for (Eigen::Index i = 0; i < x.size(); ++i) x(i) = from_real<Scalar>(noise(i));
      const DenseMatrix<Scalar> y = magnified(Algebra::orthonormal_columns(magnified(x)));
      const DenseMatrix<Scalar> null = Algebra::eigenvectors_above(Algebra::adjoint_product(y, y), 0.25);
      if (null.cols() < block || block >= most_vectors)
        return {std::vector<int>(n, 0), root.cwiseInverse().asDiagonal() * Algebra::product(y, null)};
    }
  }

  std::unique_ptr<Factor<Scalar>> factor_;
  VectorBundle<Scalar> bundle_;

  Vector<Real<Scalar>> root_;  // of the diagonal
  std::optional<NullSpace<Scalar, Serial>> scaled_kernel_;
};

}  // namespace septum::detail
