#pragma once

#include <memory>
#include <utility>

#include <septum/detail/decomposition/distributed_matrix.hpp>

namespace septum::detail {

/// What the user has said of a matrix, in the user's units. Each pointer may be null.
template <ScalarType Scalar>
struct Declarations {
  std::shared_ptr<const DenseMatrix<Scalar>> kernel = {};
  std::shared_ptr<const DenseMatrix<Scalar>> near_kernel = {};
  /// A row for each owned unknown.
  std::shared_ptr<const DenseMatrix<double>> points = {};
  std::shared_ptr<const DeclaredRows> gradient = {};
  /// This rank's range of the gradient's columns.
  std::shared_ptr<const DenseMatrix<double>> vertices = {};
  /// A row for each owned unknown.
  std::shared_ptr<const DeclaredRows> schur_approximation = {};
  double wavenumber = 0;

  /// Collective.
  void set_gradient(const DistributedMatrix<Scalar>& a, DeclaredRows g,
                    const DenseMatrix<double>& coordinates) {
    const Comm& comm = a.comm();
    const GlobalIndex given = global_count(comm, coordinates.rows());
    const GlobalIndex axes = global_max(comm, coordinates.cols());
    const GlobalIndex width = global_max(comm, g.width);
    const bool is_zero = !on_any_rank(comm, !g.columns.empty());
    collectively(comm, [&] {
      if (g.rows.rows != a.owned_size()) {
        fail("the discrete gradient has ", g.rows.rows, " rows where the operator has ", a.owned_size(),
             "; give a row for each of owned_indices(), and a column for each vertex");
      }
      if (g.width != width && g.rows.rows > 0)
        fail("the ranks gave discrete gradients with different numbers of columns");
      if (is_zero) fail("the discrete gradient has no entries");
      if (given > 0 && given != width)
        fail("there are coordinates of ", given, " vertices, but the discrete gradient has ", width,
             " columns");
      if (coordinates.rows() > 0 && (coordinates.cols() != axes || axes < 2 || axes > 3))
        fail("the vertices have ", coordinates.cols(),
             " coordinates; give 2 or 3, and the same number on all ranks");
      if (!all_finite(coordinates)) fail("the coordinates of the vertices hold NaN or infinity");
    });
    gradient = std::make_shared<const DeclaredRows>(std::move(g));
    vertices = given == 0 ? nullptr
                          : std::make_shared<const DenseMatrix<double>>(
                                coordinates.rows() > 0 ? coordinates : DenseMatrix<double>(0, axes));
  }

  /// Collective.
  void set_schur_approximation(const DistributedMatrix<Scalar>& a, DeclaredRows s) {
    const int missing = a.owned_size() - s.rows.rows;
    if (a.comm().size() == 1 && missing > 0 && s.rows.rows == s.width) {
      s.rows.offsets.insert(s.rows.offsets.begin(), missing, 0);
      s.rows.rows += missing;
      for (GlobalIndex& column : s.columns) column = a.owned_indices()[missing + column];
    }
    const bool is_zero = !on_any_rank(a.comm(), !s.columns.empty());
    collectively(a.comm(), [&] {
      if (s.rows.rows != a.owned_size()) {
        fail("the Schur approximation has ", s.rows.rows, " rows where the operator has ", a.owned_size(),
             "; give a row for each of owned_indices(), which is empty unless the unknown is a multiplier");
      }
      if (is_zero) fail("the Schur approximation has no entries");
    });
    schur_approximation = std::make_shared<const DeclaredRows>(std::move(s));
  }

  /// Collective.
  void set_wavenumber(const Comm& comm, double k) {
    if (on_any_rank(comm, !is_finite(k) || k < 0)) fail("the wavenumber must be finite and not negative");
    if (global_max_magnitude(comm, k) != global_min_magnitude(comm, k))
      fail("the ranks gave different wavenumbers");
    wavenumber = k;
  }
};

}  // namespace septum::detail
