#pragma once

#include <catch2/catch.hpp>

#include <septum/fem/generators.hpp>

#include "support/kinds.hpp"
#include "support/ranks.hpp"

namespace kinds {

using Catch::Contains;
using Eigen::VectorXd;
using septum::GlobalIndex;
using support::ElementSystem;
using support::Tetrahedra;
using Rows = ElementSystem::Sparse;

/// A box of cubic cells. A flat one has sparse factors, which keeps the direct solves short.
inline Tetrahedra box(int x, int y, int z) {
  return Tetrahedra(septum::slab(
      {.size = septum::Point(x, y, z), .cells = {x, y, z}, .kind = septum::ElementKind::tetrahedron}));
}

/// 1 and 2 threads on one process, and 1 under MPI.
inline int threads_to_try(const auto& comm) { return comm.size() > 1 ? 1 : GENERATE(1, 2); }

template <class Scalar, class Comm>
auto assembled(const Eigen::SparseMatrix<Scalar, Eigen::RowMajor>& whole, const Comm& comm, int threads = 1) {
  const auto [first, last] = septum::detail::rank_share(comm, whole.rows());
  const Eigen::SparseMatrix<Scalar, Eigen::RowMajor> rows = whole.middleRows(first, last - first);
  return septum::AssembledOperator(rows, {.threads = threads}, comm);
}

template <class Comm>
auto in_subdomains(const ElementSystem& system, const Comm& comm, int threads = 1, int subdomains = 16) {
  return septum::SubassembledOperator(
      septum::decompose_elements(system.connectivity(), system,
                                 {.subdomains = subdomains, .threads = threads}, comm),
      {.threads = threads}, comm);
}

/// The rows of a matrix that go with an operator's owned unknowns.
inline Rows owned_rows(const Rows& whole, std::span<const GlobalIndex> owned) {
  Rows chosen(std::ssize(owned), whole.rows());
  for (Eigen::Index i = 0; i < chosen.rows(); ++i) chosen.insert(i, owned[i]) = 1;
  return chosen * whole;
}

/// A system with its solution by Eigen's LU, which one rank computes. A complex one is solved as a real one
/// of twice the order.
template <class Scalar>
struct Reference {
  septum::Vector<Scalar> b;
  septum::Vector<Scalar> x;
  std::vector<int> fields;

  Reference(const Eigen::SparseMatrix<Scalar, Eigen::RowMajor>& a, septum::Vector<Scalar> rhs,
            const auto& comm, std::vector<int> field_of = {})
      : b(std::move(rhs)), x(septum::Vector<Scalar>::Zero(b.size())), fields(std::move(field_of)) {
    constexpr Eigen::Index parts = septum::detail::is_complex<Scalar> ? 2 : 1;
    fields.resize(b.size(), 0);
    Eigen::Map<VectorXd> reals(reinterpret_cast<double*>(x.data()), parts * x.size());
    if (comm.rank() == 0) {
      std::vector<Eigen::Triplet<double>> entries;
      septum::MatrixTraits<std::remove_cvref_t<decltype(a)>>::for_each_entry(
          a, [&](GlobalIndex i, GlobalIndex j, Scalar value) {
            for (Eigen::Index p = 0; p < parts; ++p) {
              entries.emplace_back(parts * i + p, parts * j + p, std::real(value));
              if (parts > 1)
                entries.emplace_back(parts * i + p, parts * j + 1 - p,
                                     p == 0 ? -std::imag(value) : std::imag(value));
            }
          });
      problems::Sparse real(reals.size(), reals.size());
      real.setFromTriplets(entries.begin(), entries.end());
      reals = problems::sparse_lu_solution(
          real, Eigen::Map<const VectorXd>(reinterpret_cast<const double*>(b.data()), reals.size()));
    }
    comm.sum(std::span(reals.data(), reals.size()));
  }

  /// Solves, checks each field by itself, and returns the iterations.
  int check(auto& solver, const auto& A, double accuracy = 1e-6) const {
    septum::Vector<Scalar> own = septum::Vector<Scalar>::Zero(A.owned_size());
    const septum::Report report =
        solver.solve(septum::Vector<Scalar>(b(A.owned_indices())), own, {.rtol = 1e-10});
    CAPTURE(solver.summary(), report.iterations, report.relative_residual);
    CHECK(report.converged);
    for (int field = 0; field <= std::ranges::max(fields); ++field) {
      std::array<double, 2> squares{};
      for (int i = 0; i < A.owned_size(); ++i) {
        const GlobalIndex index = A.owned_indices()[i];
        if (fields[index] != field) continue;
        squares[0] += std::norm(own[i] - x[index]);
        squares[1] += std::norm(x[index]);
      }
      A.communicator().sum(squares);
      CHECK(std::sqrt(squares[0]) <= accuracy * std::sqrt(squares[1]));
    }
    return report.iterations;
  }
};

/// The iterations for a load on one process, where the residual is checked with Eigen.
template <class Scalar>
int iterations_for(auto&& solver, const Eigen::SparseMatrix<Scalar, Eigen::RowMajor>& a,
                   const septum::Vector<Scalar>& b) {
  septum::Vector<Scalar> x = septum::Vector<Scalar>::Zero(b.size());
  const septum::Report report = solver.solve(b, x);
  CAPTURE(solver.summary());
  CHECK(report.converged);
  CHECK((b - a * x).norm() <= 1.01e-8 * b.norm());
  return report.iterations;
}

}  // namespace kinds
