#pragma once

#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include <septum/detail/coarse/coarse_solver.hpp>
#include <septum/detail/coarse/thresholds.hpp>
#include <septum/detail/kernels/dense.hpp>
#include <septum/detail/local/checked_factor.hpp>
#include <septum/detail/local/library_threads.hpp>

namespace septum::detail {

/// A coarse matrix that is gathered and factorized on one rank. A singular one is pinned in one row for each
/// null vector, which makes the solve a generalized inverse.
template <ScalarType Scalar>
class CoarseProblem final : public CoarseSolver<Scalar> {
 public:
  /// Collective. Shared unknowns belong to the lower rank, so the last has the least other work.
  ///
  /// A pin magnifies what a right-hand side has along the null space by the number of unknowns, and a rounded
  /// operator lets that grow into an outlying eigenvalue. `project_null_space`, for a Hermitian matrix,
  /// projects it out.
  CoarseProblem(std::vector<CoarseTerm<Scalar>> terms, const Factorizer<Scalar>& factorize, bool allow_single,
                const Comm& comm, Team team, bool project_null_space = false)
      : CoarseSolver<Scalar>(Funnel(indices_of(terms), comm, team)) {
    NullSpaceRows<Scalar> null_space = this->gather_null_space(terms);
    TermGroups all{std::vector<GlobalIndex>(terms.size(), 0), std::vector<GlobalIndex>(comm.size() + 1, 0)};
    all.first.back() = 1;
    std::vector<CoarseTerm<Scalar>> sums = merge_terms(terms, all, comm, team);
    terms.clear();
    sums.resize(1);
    const CoarseTerm<Scalar>& sum = sums[0];
    const OnlyTeamThreads only;
    collectively(comm, [&] {
      std::vector<int> pinned_rows = null_space.pinned_rows(sum.scale);

      const double limit = largest_regular_amplification<Scalar>();
      auto checked = factorize_checked(sum.matrix, sum.scale, pinned_rows, factorize, limit);
      if (checked.shifted) {
        // A shift would magnify rounding errors along the null space until they stall the iteration.
        const std::vector<int> more = undeclared_null_space(checked, sum.scale).pinned_rows(sum.scale);
        pinned_rows.insert(pinned_rows.end(), more.begin(), more.end());
        checked = factorize_checked(sum.matrix, sum.scale, pinned_rows, factorize, limit);
      }
      if (!checked.factor)
        fail<UnsuitableMatrix>(
            "the coarse matrix is indefinite, so the matrix is not positive semidefinite; "
            "or a solver of your own returned false or NaN");
      factor_ = std::move(checked.factor);
      if (allow_single && checked.amplification < max_single_factor_amplification) factor_->narrow();
    });
    if (const int components = null_space.components(); project_null_space && components > 0) {
      root_ = as_eigen(const_view(sum.scale)).cwiseSqrt().template cast<Real<Scalar>>();
      null_space.modes = root_.asDiagonal() * null_space.modes;
      scaled_null_space_.emplace(std::move(null_space), components, Comm(), Team());
    }
  }

  [[nodiscard]] std::size_t stored_bytes() const override { return factor_->stored_bytes(); }
  [[nodiscard]] std::size_t bytes() const override { return factor_->bytes(); }

 private:
  void solve_whole() override {
    project(root_.cwiseInverse());
    solve_pinned();
    project(root_);
  }

  [[nodiscard]] bool is_distributed() const override { return false; }

  /// Takes the null space out of each column times `scaling`, so that soft rows get no share of stiff rows'
  /// errors.
  void project(const auto& scaling) {
    for (int c = 0; scaled_null_space_ && c < this->columns(); ++c) {
      as_eigen(this->whole(c)).array() *= scaling.array();
      scaled_null_space_->project_out(this->whole(c));
      as_eigen(this->whole(c)).array() /= scaling.array();
    }
  }

  void solve_pinned() {
    const int columns = this->columns();
    if (columns == 1) return factor_->solve(this->whole(0));
    bundle_.setZero(Eigen::NoChange, count(this->whole(0)));
    for (int c = 0; c < columns; ++c) bundle_.row(c) = as_eigen(this->whole(c)).transpose();
    factor_->solve_bundle(bundle_);
    for (int c = 0; c < columns; ++c) as_eigen(this->whole(c)) = bundle_.row(c).transpose();
  }

  /// The undeclared null space, such as the rotations of a free body: the vectors that the shifted
  /// factor magnifies by about the inverse of its shift. Two steps of block inverse iteration find them.
  static NullSpaceRows<Scalar> undeclared_null_space(const CheckedFactor<Scalar>& shifted,
                                                     std::span<const double> scale) {
    using Algebra = Dense<Scalar>;
    const int n = count(scale);
    const Vector<Real<Scalar>> root = as_eigen(scale).cwiseSqrt().template cast<Real<Scalar>>();
    const auto magnified = [&](const DenseMatrix<Scalar>& x) -> DenseMatrix<Scalar> {
      return root.asDiagonal() * solve_columns<Scalar>(*shifted.factor, root.asDiagonal() * x, n) /
             from_real<Scalar>(shifted.amplification);
    };
    for (int block = first_null_block;; block *= 4) {
      DenseMatrix<Scalar> x(n, std::min(block, n));
      for (Eigen::Index i = 0; i < x.size(); ++i) x(i) = from_real<Scalar>(noise(i));
      const DenseMatrix<Scalar> y = magnified(Algebra::orthonormal_columns(magnified(x)));
      const DenseMatrix<Scalar> null =
          Algebra::eigenvectors_above(Algebra::adjoint_product(y, y), null_vector_share);
      if (null.cols() < block || block >= max_null_block)
        return {std::vector<int>(n, 0), root.cwiseInverse().asDiagonal() * Algebra::product(y, null)};
    }
  }

  std::unique_ptr<Factor<Scalar>> factor_;
  VectorBundle<Scalar> bundle_;

  Vector<Real<Scalar>> root_;  // of the diagonal
  std::optional<NullSpace<Scalar>> scaled_null_space_;
};

}  // namespace septum::detail
