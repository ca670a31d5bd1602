#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <vector>

#include <septum/dual_primal/options.hpp>
#include <septum/kernels/dense.hpp>

namespace septum::detail {

template <class Scalar>
using ConstraintRule = std::function<DenseMatrix<Scalar>(const InterfaceClass&)>;

/// One row for each field that occurs in the class: the sum over that field.
template <ScalarType Scalar>
DenseMatrix<Scalar> field_sums(const InterfaceClass& c, int block_size) {
  std::vector<GlobalIndex> field_of = c.indices;
  for (GlobalIndex& index : field_of) index %= block_size;
  const std::vector<GlobalIndex> fields = distinct_indices({field_of});
  DenseMatrix<Scalar> rows = DenseMatrix<Scalar>::Zero(count(fields), count(field_of));
  for (int j = 0; j < count(field_of); ++j)
    rows(std::ranges::lower_bound(fields, field_of[j]) - fields.begin(), j) = 1;
  return rows;
}

template <ScalarType Scalar>
ConstraintRule<Scalar> averages_on(Primal primal, int block_size) {
  return [=](const InterfaceClass& c) {
    const bool chosen = c.kind == InterfaceKind::vertex ? primal.vertices
                        : c.kind == InterfaceKind::edge ? primal.edges
                                                        : primal.faces;
    return chosen ? field_sums<Scalar>(c, block_size) : DenseMatrix<Scalar>();
  };
}

/// The primal constraints of each interface class, as orthonormal rows.
///
/// Beyond what the rule asks for, it ensures that the constraints tie together all that the matrix ties
/// together: on each class, every piece of a subdomain shares a constraint, there or elsewhere, with a piece
/// of lower number. Then no floating piece is left free, locally or in the coarse problem.
template <ScalarType Scalar, Communicator Comm>
class PrimalConstraints {
 public:
  /// Collective.
  PrimalConstraints(const DistributedMatrix<Scalar, Comm>& a, const Interface<Comm>& interface,
                    const ConstraintRule<Scalar>& rule)
      : rows_(interface.classes().size()) {
    const auto& classes = interface.classes();
    collectively(a.comm(), [&] {
      for (int c = 0; c < count(classes); ++c) {
        rows_[c].resize(0, count(classes[c].indices));
        if (!interface.is_decoupled(c)) take(c, rule(classes[c]), classes[c]);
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
      if (untied[c](0, 0) > 0) take(c, field_sums<Scalar>(classes[c], a.block_size()), classes[c]);
    }
  }

  [[nodiscard]] const DenseMatrix<Scalar>& operator[](int c) const { return rows_[c]; }

 private:
  void take(int c, const DenseMatrix<Scalar>& rows, const InterfaceClass& where) {
    if (rows.rows() == 0) return;
    if (rows.cols() != std::ssize(where.indices) || !rows.allFinite()) {
      fail("the primal space must give finite constraints with ", where.indices.size(),
           " columns on the class of index ", where.indices.front(), "; it gave a ", rows.rows(), " x ",
           rows.cols(), " matrix");
    }
    rows_[c] = Dense<Scalar>::adjoint(Dense<Scalar>::orthonormal_columns(Dense<Scalar>::adjoint(rows)));
  }

  [[nodiscard]] bool is_tied(const Interface<Comm>& interface, int k, GlobalIndex number, int c) const {
    if (rows_[c].rows() > 0 || interface.is_decoupled(c)) return true;
    const auto sharers = interface.pieces(c);
    const auto own = std::ranges::find(sharers, number, Interface<Comm>::subdomain_of);
    return own == sharers.begin() || std::ranges::any_of(interface.local(k).classes, [&](int other) {
             const auto is_there = [&](GlobalIndex piece) {
               return std::ranges::binary_search(interface.pieces(other), piece);
             };
             return rows_[other].rows() > 0 && is_there(*own) && std::any_of(sharers.begin(), own, is_there);
           });
  }

  std::vector<DenseMatrix<Scalar>> rows_;
};

}  // namespace septum::detail
