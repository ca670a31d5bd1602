#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/decomposition/elements_api.hpp>
#include <septum/detail/decomposition/operator_api.hpp>

namespace septum::detail {

/// Dirichlet conditions for subdomain matrices that lack them. Of a fixed unknown's row and column only a
/// diagonal entry stays, so that the matrix keeps its symmetry. The column moves to the right-hand side.
template <ScalarType Scalar>
class FixedUnknowns {
 public:
  /// Changes the matrices of `subdomains`. `fixed` is ascending.
  FixedUnknowns(std::span<const GlobalIndex> fixed, std::vector<ElementSubdomain<Scalar>>& subdomains,
                const Team& team)
      : marks_(subdomains.size()), lifts_(subdomains.size()) {
    team.for_each(count(subdomains), [&](int k, int) {
      const std::vector<GlobalIndex>& indices = subdomains[k].indices;
      marks_[k].resize(count(indices));
      for (int i = 0; i < count(indices); ++i)
        marks_[k][i] = std::ranges::binary_search(fixed, indices[i]) ? 1 : 0;
      lifts_[k] = eliminate(marks_[k], subdomains[k].matrix);
    });
  }

  /// Collective. Finds the fixed unknowns in the vectors of `a`, which has the layout of those subdomains.
  void locate(const AbstractOperator<Scalar>& a) {
    const Vector<Scalar> holders = a.assemble(views_of<Scalar>(marks_));
    const std::vector<Vector<Scalar>> anywhere = a.distribute(const_view(holders));
    collectively(a.comm(), [&] {
      for (int k = 0; k < count(marks_); ++k) {
        if (((anywhere[k].array() != Scalar(0)) != (marks_[k].array() != Scalar(0))).any())
          fail("an unknown is fixed on one rank and free on another; each rank must list all that it has");
      }
    });
    marks_ = {};
    for (int i = 0; i < holders.size(); ++i) {
      if (holders[i] != Scalar(0)) positions_.push_back(i);
    }
  }

  /// Where they are among this rank's owned unknowns.
  [[nodiscard]] const std::vector<int>& positions() const { return positions_; }

  /// Collective. Turns b into the right-hand side whose solution has the values of x at the fixed unknowns.
  void lift(const AbstractOperator<Scalar>& a, std::span<const Scalar> x, std::span<Scalar> b) const {
    for (const int i : positions_) b[i] = 0;
    const bool moves = std::ranges::any_of(positions_, [&](int i) { return x[i] != Scalar(0); });
    if (!on_any_rank(a.comm(), moves)) return;
    std::vector<Vector<Scalar>> loads = a.distribute(x);
    for (int k = 0; k < count(loads); ++k) {
      Vector<Scalar> load = Vector<Scalar>::Zero(loads[k].size());
      for (const auto& entry : lifts_[k]) load[entry.row()] += entry.value() * loads[k][entry.col()];
      loads[k] = std::move(load);
    }
    const Vector<Scalar> sum = a.assemble(views_of<Scalar>(loads));
    for (int i = 0; i < count(b); ++i) b[i] += sum[i];
  }

 private:
  using Matrix = Eigen::SparseMatrix<Scalar, Eigen::RowMajor>;
  using Entries = std::vector<Eigen::Triplet<Scalar>>;

  /// Returns the entries that take the fixed values to their share of the right-hand side.
  static Entries eliminate(const Vector<Scalar>& marks, Matrix& a) {
    const auto is_fixed = [&](Eigen::Index i) { return marks[i] != Scalar(0); };
    Entries lift;
    for (int i = 0; i < a.rows(); ++i) {
      double largest = 0;
      for (typename Matrix::InnerIterator entry(a, i); entry; ++entry) {
        if (is_fixed(i)) largest = std::max<double>(largest, std::abs(entry.value()));
        if (!is_fixed(i) && is_fixed(entry.col())) lift.emplace_back(i, entry.col(), -entry.value());
      }
      if (!is_fixed(i)) continue;
      // The diagonal entry itself may be zero, as a pressure's is, or cancel another subdomain's.
      a.coeffRef(i, i) = largest > 0 ? largest : 1;
      lift.emplace_back(i, i, a.coeff(i, i));
    }
    a.prune([&](Eigen::Index i, Eigen::Index j, Scalar) { return i == j || !(is_fixed(i) || is_fixed(j)); });
    return lift;
  }

  std::vector<Vector<Scalar>> marks_;  // 1 where fixed, in each subdomain, until they are located
  std::vector<Entries> lifts_;
  std::vector<int> positions_;
};

}  // namespace septum::detail
