#pragma once

#include <Eigen/SparseCore>
#include <concepts>
#include <functional>
#include <span>
#include <vector>

#include <septum/core/csr_matrix.hpp>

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
};

/// Says what passes between subdomains. `term(boundary)` is the matrix T, on boundary.indices, of the
/// condition (flux + T u) = (the same of the neighbour). It is called from several threads. septum keeps a
/// copy of the transfer, and calls it again in a refresh.
template <class T, class Scalar>
concept InterfaceTransfer =
    std::copy_constructible<T> && requires(const T& transfer, const Boundary<Scalar>& boundary) {
      { transfer.term(boundary) } -> SparseMatrixType;
    };

/// Passes values: classical Schwarz. The term restores the couplings that were cut, which holds the next
/// layer of unknowns fast. It needs overlap.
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
  /// For two-sided conditions without overlap: the coefficient on the side of the higher subdomain number.
  Coefficient second_alpha = {};
  /// The mass matrix on the given nodes of the boundary, where node = index / block_size. Left out, M is
  /// diag(Boundary::stiffness), and alpha is then in units of rho / h.
  std::function<Eigen::SparseMatrix<Scalar>(const Boundary<Scalar>&, std::span<const GlobalIndex> nodes)>
      mass = {};

  [[nodiscard]] Eigen::SparseMatrix<Scalar> term(const Boundary<Scalar>& boundary) const {
    const int n = detail::count(boundary.indices);
    const DenseMatrix<Scalar> block = coefficient(boundary);
    const auto field = [&](int i) { return boundary.indices[i] % boundary.block_size; };
    // The unknowns of a node are adjacent, since the indices ascend.
    std::vector<GlobalIndex> nodes;
    std::vector<int> first;
    for (int i = 0; i < n; ++i) {
      if (!nodes.empty() && nodes.back() == boundary.indices[i] / boundary.block_size) continue;
      nodes.push_back(boundary.indices[i] / boundary.block_size);
      first.push_back(i);
    }
    first.push_back(n);

    std::vector<Eigen::Triplet<Scalar>> entries;
    const auto couple = [&](GlobalIndex a, GlobalIndex b, auto weight_of_row) {
      for (int i = first[a]; i < first[a + 1]; ++i) {
        for (int j = first[b]; j < first[b + 1]; ++j) {
          if (block(field(i), field(j)) != Scalar(0))
            entries.emplace_back(i, j, block(field(i), field(j)) * weight_of_row(i));
        }
      }
    };
    if (mass) {
      const Eigen::SparseMatrix<Scalar> m = mass(boundary, nodes);
      if (m.rows() != std::ssize(nodes) || m.cols() != m.rows()) {
        detail::fail("Robin::mass gave a ", m.rows(), " x ", m.cols(), " matrix for ", nodes.size(),
                     " nodes");
      }
      detail::for_each_checked_entry(m, [&](GlobalIndex a, GlobalIndex b, Scalar value) {
        couple(a, b, [value](int) { return value; });
      });
    } else {
      for (int a = 0; a < detail::count(nodes); ++a)
        couple(a, a, [&](int i) { return boundary.stiffness[i]; });
    }
    Eigen::SparseMatrix<Scalar> result(n, n);
    result.setFromTriplets(entries.begin(), entries.end());
    return result;
  }

 private:
  [[nodiscard]] DenseMatrix<Scalar> coefficient(const Boundary<Scalar>& boundary) const {
    const int fields = boundary.block_size;
    const bool two_sided = second_alpha.matrix.size() > 0;
    if (two_sided && boundary.neighbour < 0)
      detail::fail("Robin::second_alpha is for subdomains that do not overlap");
    if (alpha.matrix.size() == 0 && (mass || two_sided))
      detail::fail("Robin::mass and Robin::second_alpha need Robin::alpha");
    const DenseMatrix<Scalar>& given =
        (two_sided && boundary.subdomain > boundary.neighbour ? second_alpha : alpha).matrix;
    if (!given.allFinite()) detail::fail("a Robin coefficient is not finite");
    if (given.size() > 1 && (given.rows() != fields || given.cols() != fields)) {
      detail::fail("a Robin coefficient is ", given.rows(), " x ", given.cols(), " where block_size is ",
                   fields);
    }
    if (given.size() > 1) return given;
    const Scalar value = given.size() == 1 ? given(0, 0) : detail::from_real<Scalar>(boundary.suggested);
    return value * DenseMatrix<Scalar>::Identity(fields, fields);
  }
};

namespace detail {

template <class Scalar>
using TransferRule = std::function<CsrMatrix<Scalar>(const Boundary<Scalar>&)>;

/// Copies `transfer`, and checks what it returns.
template <ScalarType Scalar, InterfaceTransfer<Scalar> Transfer>
TransferRule<Scalar> rule_of(const Transfer& transfer) {
  return [transfer](const Boundary<Scalar>& boundary) {
    const auto given = transfer.term(boundary);
    CsrMatrix<Scalar> term;
    try {
      term = to_csr(given);
    } catch (const InvalidInput& error) {
      fail("in the transfer's term, ", error.what());
    }
    if (term.rows != count(boundary.indices) || term.cols != term.rows) {
      fail("the transfer gave a ", term.rows, " x ", term.cols, " matrix for ", boundary.indices.size(),
           " boundary unknowns");
    }
    return term;
  };
}

}  // namespace detail
}  // namespace septum
