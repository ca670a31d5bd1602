#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include <septum/detail/comm/matrix_exchange.hpp>
#include <septum/detail/dual_primal/primal_constraints.hpp>
#include <septum/detail/dual_primal/thresholds.hpp>
#include <septum/detail/dual_primal/weights.hpp>

namespace septum::detail {

/// Adds the constraints that keep the averaging stable, from one eigenproblem for each two sharers of a
/// class.
///
/// Let sharers m and l differ by a jump v on a class with n sharers. Averaging it away costs the energy
///
///     v^H E v,    E = (n / 2)^2 (D_l^H S_m D_l + D_m^H S_l D_m),
///
/// with the diagonal blocks of S and D. The least energy that the two can have with this jump is v^H C^-1 v.
/// The compliance C is the block of S_m^-1 + S_l^-1, less what the constraints on the class and its border
/// already hold. Each solution of C E v = lambda v with lambda above the threshold gives the constraint
/// (E v)^H. The condition number is then at most the threshold times a number that depends only on how many
/// neighbours a subdomain has.
template <ScalarType Scalar>
class AdaptiveConstraints {
 public:
  /// Collective. One rank decides for each class, since eigenvectors that differ by rounding need not agree.
  static void enrich(PrimalConstraints<Scalar>& constraints, const SchurSystem<Scalar>& schur,
                     const Interface& interface, const InterfaceWeights<Scalar>& weights, double threshold) {
    const auto& a = schur.matrix();
    const auto& classes = interface.classes();
    const OnlyTeamThreads only;
    const AdaptiveConstraints self{constraints, schur, interface, weights};
    std::vector<std::vector<Share>> shares = self.gather_shares();
    std::vector<Matrix> chosen(classes.size());
    collectively(a.comm(), [&] {
      a.team().for_each(count(classes), [&](int c, int) {
        if (shares[c].empty()) return;
        const auto k = static_cast<int>(classes[c].subdomains.front() - a.subdomain_number(0));
        const Substructure<Scalar>& part = schur.part(k);
        const LocalInterface& local = interface.local(k);
        chosen[c] =
            changed(choose(std::exchange(shares[c], {}), threshold, part.safe_shift(0) / part.stiffness(0)),
                    part, local.starts[local.position_of(c)], BasisChange::functionals_out);
      });
    });

    MatrixExchange<Scalar> exchange(a.comm());
    for (int c = 0; c < count(classes); ++c) {
      if (self.judge_of(c) != a.comm().rank()) continue;
      int last = -1;
      for (const GlobalIndex subdomain : classes[c].subdomains) {
        if (const int rank = a.rank_of(subdomain); std::exchange(last, rank) != rank)
          exchange.post(rank, chosen[c]);
      }
    }
    exchange.deliver();
    for (int c = 0; c < count(classes); ++c) constraints.add(c, exchange.take(self.judge_of(c)));
  }

 private:
  using Matrix = DenseMatrix<Scalar>;
  using Algebra = Dense<Scalar>;

  /// What one sharer knows of a class.
  struct Share {
    Matrix schur;
    Matrix weights;
    /// On the unknowns of the class, then on the constraints that all its sharers have.
    Matrix compliance;
  };

  AdaptiveConstraints(const PrimalConstraints<Scalar>& constraints, const SchurSystem<Scalar>& schur,
                      const Interface& interface, const InterfaceWeights<Scalar>& weights)
      : constraints_(constraints), schur_(schur), interface_(interface), weights_(weights) {}

  [[nodiscard]] int judge_of(int c) const {
    return schur_.matrix().rank_of(interface_.classes()[c].subdomains.front());
  }

  [[nodiscard]] bool is_open(int c) const {
    return constraints_[c].rows() < constraints_[c].cols() && !interface_.is_decoupled(c);
  }

  /// Constraints on the interface rows from `first` on, in the other basis.
  static Matrix changed(const Matrix& rows, const Substructure<Scalar>& part, int first, BasisChange change) {
    Matrix columns = Algebra::adjoint(rows);
    part.change_basis(columns, first, change);
    return Algebra::adjoint(columns);
  }

  /// W with W W^H = (A + shift diag(scale))^-1, for the smallest shift that rounding allows.
  static Matrix shifted_inverse_factor(Matrix a, const Vector<Real<Scalar>>& scale, double first_power,
                                       double least_shift = 0) {
    for (const double power : {first_power, fallback_shift_powers[0], fallback_shift_powers[1]}) {
      a.diagonal() += from_real<Scalar>(std::max(epsilon_to<Scalar>(power), least_shift)) * scale;
      if (auto w = Algebra::inverse_factor(a)) return std::move(*w);
    }
    fail<UnsuitableMatrix>("the matrix is indefinite; ", remedy_for_indefinite);
  }

  /// For each class of subdomain k. The shift gives a floating subdomain a huge compliance for its null
  /// space.
  [[nodiscard]] std::vector<Share> shares_of(int k) const {
    const LocalInterface& local = interface_.local(k);
    const Substructure<Scalar>& part = schur_.part(k);
    Matrix s = part.schur_block(0, part.size());
    const Weights<Scalar> d = weights_.of(k);
    Vector<Real<Scalar>> scale(part.size());
    for (int i = 0; i < part.size(); ++i) scale[i] = static_cast<Real<Scalar>>(part.stiffness(i));

    std::vector<Share> shares(local.classes.size());
    for (int n = 0; n < count(shares); ++n) {
      if (!is_open(local.classes[n])) continue;
      const int first = local.starts[n];
      const int size = local.size_of(n);
      shares[n].schur = Algebra::mirrored(s.block(first, first, size, size));
      for (int i = 0; i < size; ++i) shares[n].schur(i, i) += from_real<Scalar>(part.safe_shift(first + i));
      shares[n].weights = d.block(n, first, size);
    }
    const Matrix w = shifted_inverse_factor(std::move(s), scale, schur_shift_power, 2 * part.rounding());
    std::vector<Matrix> held(shares.size());
    for (int n = 0; n < count(shares); ++n) {
      held[n] = Algebra::product(
          changed(constraints_[local.classes[n]], part, local.starts[n], BasisChange::functionals_in),
          w.middleRows(local.starts[n], local.size_of(n)));
    }
    for (int n = 0; n < count(shares); ++n) {
      if (!is_open(local.classes[n])) continue;
      Matrix root = w.middleRows(local.starts[n], local.size_of(n));
      for (int other = 0; other < count(shares); ++other) {
        if (std::ranges::includes(interface_.pieces(local.classes[other]),
                                  interface_.pieces(local.classes[n])))
          root = Algebra::stacked(root, held[other]);
      }
      shares[n].compliance = Matrix::Zero(root.rows(), root.rows());
      Algebra::add_outer_product(shares[n].compliance, root);
    }
    return shares;
  }

  /// Collective. The shares of all sharers, for the open classes that this rank decides.
  [[nodiscard]] std::vector<std::vector<Share>> gather_shares() const {
    const auto& a = schur_.matrix();
    const auto& classes = interface_.classes();
    std::vector<std::vector<Share>> own(a.subdomains());
    a.for_each_subdomain([&](int k) { own[k] = shares_of(k); });

    MatrixExchange<Scalar> exchange(a.comm());
    for (int c = 0; c < count(classes); ++c) {
      for (const GlobalIndex subdomain : classes[c].subdomains) {
        if (!is_open(c) || a.rank_of(subdomain) != a.comm().rank()) continue;
        const auto k = static_cast<int>(subdomain - a.subdomain_number(0));
        Share& share = own[k][interface_.local(k).position_of(c)];
        for (Matrix* matrix : {&share.schur, &share.weights, &share.compliance})
          exchange.post(judge_of(c), std::move(*matrix));
      }
    }
    exchange.deliver();
    std::vector<std::vector<Share>> shares(classes.size());
    for (int c = 0; c < count(classes); ++c) {
      if (!is_open(c) || judge_of(c) != a.comm().rank()) continue;
      for (const GlobalIndex subdomain : classes[c].subdomains) {
        const int rank = a.rank_of(subdomain);
        shares[c].push_back({exchange.take(rank), exchange.take(rank), exchange.take(rank)});
      }
    }
    return shares;
  }

  /// The compliance on the class once the common constraints and the rows `chosen` are held.
  static Matrix left_free(const Matrix& compliance, const Matrix& chosen) {
    const Eigen::Index size = chosen.cols();
    const Eigen::Index common = compliance.rows() - size;
    Matrix held = Matrix::Zero(compliance.rows(), chosen.rows() + common);
    held.topLeftCorner(size, chosen.rows()) = Algebra::adjoint(chosen);
    held.bottomRightCorner(common, common).setIdentity();
    const Matrix response = Algebra::product(compliance, held);
    const Matrix gram = Algebra::adjoint_product(held, response);
    const Matrix v = shifted_inverse_factor(gram, gram.diagonal().real(), gram_shift_power);
    Matrix free = compliance.topLeftCorner(size, size);
    Algebra::add_outer_product(free, Algebra::product(response.topRows(size), v), -1);
    return Algebra::mirrored(free);
  }

  /// The shares' blocks of S have been shifted by this share of their stiffness.
  static Matrix choose(const std::vector<Share>& shares, double threshold, double shift) {
    const auto energy_in = [](const Share& one, const Share& other) {
      return Algebra::adjoint_product(other.weights, Algebra::product(one.schur, other.weights));
    };
    Matrix chosen(0, shares[0].schur.cols());
    for (int m = 0; m < count(shares); ++m) {
      for (int l = 0; l < m; ++l) {
        Matrix energy = energy_in(shares[m], shares[l]) + energy_in(shares[l], shares[m]);
        energy.diagonal() +=
            from_real<Scalar>(free_rotation_energy * shift * threshold) *
            shares[m].schur.diagonal().cwiseAbs().cwiseMin(shares[l].schur.diagonal().cwiseAbs());
        const Matrix root = Algebra::product(
            energy, shifted_inverse_factor(energy, energy.diagonal().cwiseAbs(), energy_shift_power));
        const Matrix free = left_free(Algebra::mirrored(shares[m].compliance + shares[l].compliance), chosen);
        const Matrix worst =
            Algebra::eigenvectors_above(Algebra::adjoint_product(root, Algebra::product(free, root)),
                                        threshold / abs2(count(shares) / 2.0));
        if (worst.cols() == 0) continue;
        const Matrix all = Algebra::stacked(chosen, Algebra::adjoint(Algebra::product(root, worst)));
        chosen = Algebra::adjoint(Algebra::orthonormal_columns(Algebra::adjoint(all)));
      }
    }
    return chosen;
  }

  const PrimalConstraints<Scalar>& constraints_;
  const SchurSystem<Scalar>& schur_;
  const Interface& interface_;
  const InterfaceWeights<Scalar>& weights_;
};

}  // namespace septum::detail
