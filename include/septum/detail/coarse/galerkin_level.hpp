#pragma once

#include <cmath>
#include <functional>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/coarse/coarse_solver.hpp>
#include <septum/detail/coarse/thresholds.hpp>
#include <septum/detail/core/sparse_product.hpp>
#include <septum/detail/decomposition/patch.hpp>

namespace septum::detail {

/// A sparse coarse basis Z, and the correction Q = Z (Z^H A Z)^-1 Z^H. All members are collective.
template <ScalarType Scalar>
class GalerkinLevel {
 public:
  /// Is given Z on the owned rows and this rank's term of Z^H A Z, whose indices name the columns of Z.
  using MakeSolver =
      std::function<std::unique_ptr<CoarseSolver<Scalar>>(const CsrMatrix<Scalar>& z, CoarseTerm<Scalar>)>;

  /// The rows of `basis` are the patch's ids, and its columns any names; any rank may give any entry.
  /// `smooth` lowers the energy of Z by one Jacobi step, as in smoothed aggregation.
  GalerkinLevel(const Patch<Scalar>& patch, std::vector<Entry<Scalar>> basis, bool smooth,
                const MakeSolver& make_solver)
      : team_(patch.team()) {
    Numbering columns;
    z_ = to_rows(patch, patch.deliver(std::move(basis)), 0, patch.owned_size(), columns);
    if (smooth) apply_jacobi(patch, times_matrix(patch, columns));
    const CsrMatrix<Scalar> az = times_matrix(patch, columns);
    z_adjoint_ = z_.adjoint();

    CoarseTerm<Scalar> term;
    term.indices = columns.names();
    term.matrix = sparse_product(z_adjoint_, z_adjoint_.rows, az, team_);
    term.scale.resize(z_.cols);
    const std::vector<double> diagonal = patch.rows().diagonal();
    z_.for_each([&](int i, int j, Scalar value) { term.scale[j] += abs2(value) * std::abs(diagonal[i]); });
    problem_ = make_solver(z_, std::move(term));
  }

  void describe(Summary& method) const { problem_->describe(method); }
  [[nodiscard]] std::size_t bytes() const { return z_.bytes() + z_adjoint_.bytes() + problem_->bytes(); }

  /// From now on, entry i of the vectors is what was entry order[i]. Not collective.
  void reorder(std::span<const int> order) {
    z_ = z_.block(order, sequence(z_.cols));
    z_adjoint_ = z_.adjoint();
  }

  /// x += Q r
  void add_correction(std::span<const Scalar> r, std::span<Scalar> x) {
    Scalar* coarse = (*problem_)[0].data();
    team_.for_each((z_.cols + coarse_rows_per_task - 1) / coarse_rows_per_task, [&](int task, int) {
      for (int j = task * coarse_rows_per_task; j < std::min(z_.cols, (task + 1) * coarse_rows_per_task);
           ++j) {
        coarse[j] = z_adjoint_.row_times(j, r.data());
      }
    });
    problem_->solve();
    team_.for_chunks(z_.rows, [&](int first, int last) {
      for (int i = first; i < last; ++i)
        z_.for_row(i, [&](int j, Scalar value) { x[i] += value * coarse[j]; });
    });
  }

 private:
  static CsrMatrix<Scalar> to_rows(const Patch<Scalar>& patch, std::vector<Entry<Scalar>> entries, int first,
                                   int last, Numbering& columns) {
    for (auto& entry : entries)
      entry = {patch.position(entry.row) - first, columns(entry.column), entry.value};
    return CsrMatrix<Scalar>::from_entries(last - first, count(columns.names()), [&](auto&& visit) {
      for (const auto& [i, j, value] : entries) visit(static_cast<int>(i), static_cast<int>(j), value);
    });
  }

  /// The owned rows of A Z. The neighbours' rows of Z may bring new columns.
  CsrMatrix<Scalar> times_matrix(const Patch<Scalar>& patch, Numbering& columns) {
    auto foreign =
        patch.fetch_rows(z_, patch.owned_size(), patch.size(), [&](int j) { return columns.names()[j]; });
    CsrMatrix<Scalar> extended = z_;
    extended.append_rows(to_rows(patch, std::move(foreign), patch.owned_size(), patch.size(), columns));
    z_.cols = extended.cols;
    return sparse_product(patch.rows(), patch.owned_size(), extended, team_);
  }

  /// Z -= 4/3 D^-1 A Z. With the rows' 1-norms for D, the spectrum of D^-1 A ends at 1 and needs no estimate.
  void apply_jacobi(const Patch<Scalar>& patch, const CsrMatrix<Scalar>& az) {
    z_ = CsrMatrix<Scalar>::from_entries(z_.rows, z_.cols, [&](auto&& visit) {
      for (int i = 0; i < z_.rows; ++i) {
        double size = 0;
        patch.rows().for_row(i, [&](int, Scalar value) { size += std::abs(value); });
        z_.for_row(i, [&](int j, Scalar value) { visit(i, j, value); });
        if (patch.is_dense_row(i)) continue;
        az.for_row(i, [&](int j, Scalar value) {
          visit(i, j, value * from_real<Scalar>(-prolongation_damping / size));
        });
      }
    });
  }

  Team team_;
  CsrMatrix<Scalar> z_;
  CsrMatrix<Scalar> z_adjoint_;
  std::unique_ptr<CoarseSolver<Scalar>> problem_;
};

}  // namespace septum::detail
