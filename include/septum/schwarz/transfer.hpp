#pragma once

#include <Eigen/SparseCore>
#include <concepts>
#include <functional>
#include <span>
#include <vector>

#include <septum/detail/core/csr_matrix.hpp>

namespace septum {

/// A part of a subdomain's artificial boundary, as an interface transfer sees it.
template <ScalarType Scalar>
struct Boundary {
  GlobalIndex subdomain = 0;
  /// The subdomain on the other side, or -1 for the whole boundary of an overlapping subdomain.
  GlobalIndex neighbour = -1;
  /// The global index of each unknown on it, ascending.
  std::span<const GlobalIndex> indices = {};
  int block_size = 1;
  /// For each unknown, its coupling across one layer of cells. For -div(rho grad u) that is rho / h times the
  /// lumped mass of the boundary.
  std::span<const Scalar> stiffness = {};
  /// The multiple of `stiffness` that the theory for diffusion suggests as the Robin term.
  double suggested = 1;
  /// Where `neighbour` is -1: for each unknown, the subdomain that its strongest cut coupling leads into.
  std::span<const GlobalIndex> neighbours = {};
};

/// A transmission condition: it says what passes between subdomains. `term(boundary)` is the matrix T, on
/// boundary.indices, of the condition (flux + T u) = (the same of the neighbour). It is called from several
/// threads. septum keeps a copy of the transfer, and calls it again in a refresh.
template <class T, class Scalar>
concept InterfaceTransfer =
    std::copy_constructible<T> && requires(const T& transfer, const Boundary<Scalar>& boundary) {
      { transfer.term(boundary) } -> SparseMatrixType;
    };

/// Passes values: classical Schwarz. The term restores the couplings that were cut, which fixes the next
/// layer of unknowns. It needs overlap.
struct Dirichlet {
  template <ScalarType Scalar>
  static Eigen::SparseMatrix<Scalar> term(const Boundary<Scalar>& boundary) {
    return Eigen::SparseMatrix<Scalar>(detail::as_eigen(boundary.stiffness).asDiagonal());
  }
};

/// Passes flux + alpha u: optimized Schwarz. The term is alpha (x) M, where M is the boundary's mass matrix.
template <ScalarType Scalar = double>
struct Robin {
  /// A number, or a block_size x block_size matrix that couples the fields.
  struct Coefficient {
    Coefficient() = default;
    Coefficient(Scalar value) : matrix(DenseMatrix<Scalar>::Constant(1, 1, value)) {}
    template <class Derived>
    Coefficient(const Eigen::MatrixBase<Derived>& values) : matrix(values.rows(), values.cols()) {
      // Entry by entry, or g++ 12 warns of AVX-512 loads beyond a small matrix, which are never reached.
      const auto& plain = values.eval();
      for (Eigen::Index j = 0; j < plain.cols(); ++j) {
        for (Eigen::Index i = 0; i < plain.rows(); ++i) matrix(i, j) = plain(i, j);
      }
    }

    DenseMatrix<Scalar> matrix;
  };

  /// Left out, it is chosen for diffusion, and `mass` must be left out too.
  Coefficient alpha = {};
  /// For two-sided conditions: the coefficient where a subdomain faces one with a lower number.
  Coefficient second_alpha = {};
  /// The mass matrix on the given nodes of the boundary, where node = index / block_size. Left out, M is
  /// diag(Boundary::stiffness), and alpha is then in units of rho / h.
  std::function<Eigen::SparseMatrix<Scalar>(const Boundary<Scalar>&, std::span<const GlobalIndex> nodes)>
      mass = {};

  [[nodiscard]] Eigen::SparseMatrix<Scalar> term(const Boundary<Scalar>& boundary) const;
};

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/schwarz/transfer_impl.hpp>
#endif
