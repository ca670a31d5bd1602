#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/decomposition/interface.hpp>
#include <septum/detail/decomposition/system_matrix.hpp>
#include <septum/detail/splitting/kernel_fit.hpp>
#include <septum/detail/splitting/node_couplings.hpp>
#include <septum/detail/splitting/reflection.hpp>
#include <septum/detail/substructuring/substructure.hpp>

namespace septum::detail {

/// Gives the Schur complements of a Splitting what those of true Neumann matrices have: the vectors of little
/// energy of the whole matrix have little energy in each, and each is positive semidefinite.
///
/// Only the preconditioner sees the result, so the repaired terms need not add up to the matrix. Each
/// subdomain is therefore repaired by itself, and the iteration still solves the exact system.
template <ScalarType Scalar>
class NeumannRepair {
 public:
  /// Collective. Both arguments must outlive it.
  NeumannRepair(const SystemMatrix<Scalar>& system, const Interface& interface);

  /// For subdomain k, on any thread.
  void operator()(int k, Substructure<Scalar>& part) const;

 private:
  using Matrix = DenseMatrix<Scalar>;
  using Algebra = Dense<Scalar>;

  /// Then it is semidefinite, and so is its Schur complement.
  static bool is_diagonally_dominant(const CsrMatrix<Scalar>& k) {
    for (int i = 0; i < k.rows; ++i) {
      double excess = 0;
      k.for_row(i, [&](int j, Scalar value) {
        excess += i == j ? (1 + negligible<Scalar>)*std::real(value) : -std::abs(value);
      });
      if (excess < 0) return false;
    }
    return true;
  }

  /// How freely each entry between interface rows may change: by the size of its nodes' block in the scaled
  /// matrix if the splitting had to guess a share of that, and else not at all.
  [[nodiscard]] CsrMatrix<float> variance(int k, const Substructure<Scalar>& part) const {
    const LocalInterface& local = interface_->local(k);
    std::vector<GlobalIndex> node_of(part.size());
    std::vector<int> place(part.matrix().rows, -1);
    for (int i = 0; i < part.size(); ++i) {
      node_of[i] = a_->fields().node_of(a_->index(k, local.rows[i]));
      place[local.rows[i]] = i;
    }
    const int nodes = number_consecutively(node_of);
    const auto rows = CsrMatrix<float>::from_entries(nodes, part.size(), [&](auto&& visit) {
      for (int i = 0; i < part.size(); ++i) visit(static_cast<int>(node_of[i]), i, 0);
    });
    const auto sharers = [&](int node) -> const std::vector<GlobalIndex>& {
      const auto after = std::ranges::upper_bound(local.starts, rows.columns_of(node)[0]);
      return interface_->classes()[local.classes[after - local.starts.begin() - 1]].subdomains;
    };
    const auto squares = from_rows(Team(), nodes, nodes, [&](int node, WeightedRow& row) {
      for (const int i : rows.columns_of(node)) {
        part.matrix().for_row(local.rows[i], [&](int column, Scalar value) {
          if (const int j = place[column]; j >= 0)
            row.emplace_back(node_of[j], abs2(value) / part.interface_scale(i) / part.interface_scale(j));
        });
      }
    });
    return CsrMatrix<float>::from_entries(part.size(), part.size(), [&](auto&& visit) {
      squares.for_each([&](int node, int other, float square) {
        const auto is_common = [&](GlobalIndex one) {
          return std::ranges::binary_search(sharers(other), one);
        };
        if (other > node || std::ranges::count_if(sharers(node), is_common) < 2) return;
        for (const int i : rows.columns_of(node)) {
          for (const int j : rows.columns_of(other)) {
            visit(i, j, std::sqrt(square));
            if (other != node) visit(j, i, std::sqrt(square));
          }
        }
      });
    });
  }

  /// The change of S that makes the subdomain's matrix map the modes to its share of their image, in the
  /// basis of S. Empty if there is none.
  [[nodiscard]] Matrix fit_to_modes(int k, const Substructure<Scalar>& part) const {
    const int n = part.size();
    const auto rows = part.interface_rows();
    Vector<Real<Scalar>> root(n);
    for (int i = 0; i < n; ++i) root[i] = static_cast<Real<Scalar>>(std::sqrt(part.interface_scale(i)));
    Matrix modes(n, count(modes_));
    Matrix image(n, modes.cols());
    Matrix defect(n, modes.cols());
    for (int m = 0; m < modes.cols(); ++m) {
      for (int i = 0; i < n; ++i) {
        modes(i, m) = root[i] * modes_[m][k][rows[i]];
        image(i, m) = root[i] * images_[m][k][rows[i]];
        defect(i, m) = image(i, m) - part.matrix().row_times(rows[i], modes_[m][k].data()) / root[i];
      }
    }
    const CsrMatrix<float> freedom = variance(k, part);
    const KernelFit<Scalar> fit(freedom, modes, defect, image);
    if (!fit.is_needed(epsilon_to<Scalar>(exact_fit_power))) return {};
    Matrix change = fit.change();
    for (int side = 0; side < 2; ++side) {
      for (int j = 0; j < n; ++j) change.col(j).array() *= root.array();
      part.change_basis(change, 0, BasisChange::functionals_in);
      if (side == 0) change = Algebra::adjoint(change);
    }
    return change;
  }

  const DistributedMatrix<Scalar>* a_;
  const Interface* interface_;
  /// The modes N, and A N divided by the diagonal. Both are empty where the splitting has seen to them.
  std::vector<LocalVectors<Scalar>> modes_;
  std::vector<LocalVectors<Scalar>> images_;
};

template <ScalarType Scalar>
NeumannRepair<Scalar>::NeumannRepair(const SystemMatrix<Scalar>& system, const Interface& interface)
    : a_(&system.matrix()), interface_(&interface) {
  const Matrix smooth =
      system.near_kernel() != nullptr ? *system.near_kernel() : field_constants(*a_, a_->fields().count());
  Vector<Scalar> image(a_->owned_size());
  for (Eigen::Index m = 0; smooth.cols() > 1 && m < smooth.cols(); ++m) {
    system.apply(const_view(smooth.col(m)), view(image));
    for (int i = 0; i < count(image); ++i) {
      if (const double diagonal = a_->assembled_diagonal()[i]; diagonal > 0)
        image[i] /= static_cast<Real<Scalar>>(diagonal);
    }
    const Restriction& restriction = a_->restriction();
    restriction.distribute(const_view(smooth.col(m)), modes_.emplace_back(restriction.make_local<Scalar>()));
    restriction.distribute(const_view(image), images_.emplace_back(restriction.make_local<Scalar>()));
  }
}

template <ScalarType Scalar>
void NeumannRepair<Scalar>::operator()(int k, Substructure<Scalar>& part) const {
  const int n = part.size();
  if (n == 0) return;
  const Matrix change = modes_.empty() ? Matrix() : fit_to_modes(k, part);
  if (change.size() == 0 && is_diagonally_dominant(part.matrix())) return;
  if (!part.is_dense()) fail<UnsuitableMatrix>("a split matrix needs dense operators");

  Matrix s = Algebra::mirrored(part.schur_block(0, n));
  if (change.size() > 0) s += change;
  Vector<Real<Scalar>> root(n);
  for (int i = 0; i < n; ++i) root[i] = static_cast<Real<Scalar>>(std::sqrt(part.stiffness(i)));
  for (int j = 0; j < n; ++j) s.col(j).array() /= root[j] * root.array();
  if (!Reflection<Scalar>::apply(s, part.rounding()) && change.size() == 0) return;
  for (int j = 0; j < n; ++j) s.col(j).array() *= root[j] * root.array();
  part.amend(s);
}

SEPTUM_COMPILED_ONCE(class NeumannRepair);

}  // namespace septum::detail
