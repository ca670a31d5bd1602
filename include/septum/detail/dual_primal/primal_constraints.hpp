#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include <septum/detail/decomposition/interface.hpp>
#include <septum/detail/dual_primal/dual_primal_api.hpp>
#include <septum/detail/dual_primal/thresholds.hpp>
#include <septum/detail/kernels/dense.hpp>

namespace septum::detail {

/// One row for each field that occurs in the class: the sum over that field.
template <ScalarType Scalar>
DenseMatrix<Scalar> field_sums(const InterfaceClass& c, const Fields& fields) {
  std::vector<GlobalIndex> row_of = c.indices;
  for (GlobalIndex& index : row_of) index = fields.field_of(index);
  DenseMatrix<Scalar> rows = DenseMatrix<Scalar>::Zero(number_consecutively(row_of), count(row_of));
  for (int j = 0; j < count(row_of); ++j) rows(row_of[j], j) = 1;
  return rows;
}

/// Collective. Whether there are two fields, and on every piece of every subdomain their difference has so
/// much energy that it needs no coarse space.
template <ScalarType Scalar>
bool has_local_difference(const DistributedMatrix<Scalar>& a) {
  if (!a.fields().are_pairs()) return false;
  std::vector<char> is_local(a.subdomains());
  a.team().for_each(a.subdomains(), [&](int k, int) {
    std::vector<double> sign(a.matrix(k).rows);
    for (int i = 0; i < count(sign); ++i) sign[i] = a.index(k, i) % 2 == 0 ? 1 : -1;
    std::vector<double> excess(a.pieces(k).groups, 0);
    for (int i = 0; i < count(sign);
         i += count(sign) < min_sampled_rows || a.pieces(k).groups > 1 ? 1 : row_sample_stride) {
      double sum = 0;
      a.matrix(k).for_row(i, [&](int j, Scalar value) {
        sum += std::real(value) * (sign[j] - (i == j ? local_difference_energy * sign[j] : 0));
      });
      excess[a.pieces(k).group_of[i]] += sign[i] * sum;
    }
    is_local[k] = static_cast<char>(std::ranges::all_of(excess, [](double value) { return value > 0; }));
  });
  return !on_any_rank(a.comm(), std::ranges::count(is_local, 0) > 0);
}

/// The primal constraints of each interface class, as orthogonal rows. They are scaled like averages, so that
/// a constant stays a constant in the coarse problem.
///
/// Beyond what the user asks for, it ensures that the constraints tie together all that the matrix ties
/// together: on each class, every piece of a subdomain shares a constraint, there or elsewhere, with a piece
/// of lower number. Then no floating piece is left free, locally or in the coarse problem.
template <ScalarType Scalar>
class PrimalConstraints {
 public:
  using Matrix = DenseMatrix<Scalar>;

  /// Collective. `modes` has the smooth modes of each subdomain, and `given` says if they are a near null
  /// space. With `summed`, an average is of all fields together.
  PrimalConstraints(const DistributedMatrix<Scalar>& a, const Interface& interface,
                    const BddcConfig<Scalar>& config, std::span<const Matrix> modes, bool given, bool summed)
      : rows_(interface.classes().size()) {
    const auto& classes = interface.classes();
    const auto averages = [&](int c) {
      if (summed) return field_sums<Scalar>(classes[c], Fields());
      Matrix moments = moments_on(interface, c, classes[c], a, modes);
      if (given && !moments.isZero(0)) return moments;
      return Algebra::stacked(field_sums<Scalar>(classes[c], a.fields()), moments);
    };
    collectively(a.comm(), [&] {
      for (int c = 0; c < count(classes); ++c) {
        const int size = count(classes[c].indices);
        rows_[c].resize(0, size);
        if (interface.is_decoupled(c)) continue;
        if (std::ranges::binary_search(config.vertices, classes[c].indices.front())) {
          add(c, Matrix::Identity(size, size));
        } else if (config.constraints) {
          add(c, checked(config.constraints(classes[c]), classes[c]));
        } else if (is_chosen(config.options.primal, classes[c].kind)) {
          add(c, averages(c));
        }
      }
    });
    std::vector<DenseMatrix<int>> untied(classes.size(), DenseMatrix<int>::Zero(1, 1));
    for (int k = 0; k < a.subdomains(); ++k) {
      for (const int c : interface.local(k).classes) {
        if (!is_tied(interface, k, a.subdomain_number(k), c)) untied[c](0, 0) = 1;
      }
    }
    interface.sum_over_ranks(untied);
    for (int c = 0; c < count(classes); ++c) {
      if (untied[c](0, 0) > 0) add(c, averages(c));
    }
  }

  [[nodiscard]] const Matrix& operator[](int c) const { return rows_[c]; }

  /// All that share class c must add the same rows. Dependent ones are dropped.
  void add(int c, const Matrix& rows) {
    if (rows.rows() == 0) return;
    rows_[c] =
        Algebra::adjoint(Algebra::orthonormal_columns(Algebra::adjoint(Algebra::stacked(rows_[c], rows))));
    rows_[c] *= from_real<Scalar>(1 / std::sqrt(static_cast<double>(rows.cols())));
  }

 private:
  using Algebra = Dense<Scalar>;

  static bool is_chosen(const Primal& primal, InterfaceKind kind) {
    return kind == InterfaceKind::vertex ? primal.vertices
           : kind == InterfaceKind::edge ? primal.edges
                                         : primal.faces;
  }

  static Matrix checked(Matrix rows, const InterfaceClass& c) {
    if (rows.rows() == 0 || (rows.cols() == std::ssize(c.indices) && all_finite(rows))) return rows;
    fail("the primal space must give finite constraints with ", c.indices.size(),
         " columns on the class of index ", c.indices.front(), "; it gave a ", rows.rows(), " x ",
         rows.cols(), " matrix");
  }

  /// The modes on a class as rows, from its first sharer on this rank.
  static Matrix moments_on(const Interface& interface, int c, const InterfaceClass& where,
                           const DistributedMatrix<Scalar>& a, std::span<const Matrix> modes) {
    const GlobalIndex first = a.subdomain_number(0);
    const auto k = static_cast<int>(*std::ranges::lower_bound(where.subdomains, first) - first);
    const LocalInterface& local = interface.local(k);
    const int start = local.starts[local.position_of(c)];
    Matrix moments(modes[k].cols(), count(where.indices));
    for (int i = 0; i < moments.cols(); ++i) moments.col(i) = modes[k].row(local.rows[start + i]).adjoint();
    return moments;
  }

  [[nodiscard]] bool is_tied(const Interface& interface, int k, GlobalIndex number, int c) const {
    if (rows_[c].rows() > 0 || interface.is_decoupled(c)) return true;
    const auto sharers = interface.pieces(c);
    const auto own = std::ranges::find(sharers, number, Interface::subdomain_of);
    return own == sharers.begin() || std::ranges::any_of(interface.local(k).classes, [&](int other) {
             const auto is_there = [&](GlobalIndex piece) {
               return std::ranges::binary_search(interface.pieces(other), piece);
             };
             return rows_[other].rows() > 0 && is_there(*own) && std::any_of(sharers.begin(), own, is_there);
           });
  }

  std::vector<Matrix> rows_;
};

}  // namespace septum::detail
