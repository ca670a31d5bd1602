#pragma once

#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/cardiac/bidomain_terms.hpp>
#include <septum/detail/cardiac/step_system.hpp>
#include <septum/solver/solver.hpp>

namespace septum::detail {

/// The bidomain step on some of the subdomains, given the monodomain step y on all. Where the zone ends, no
/// total current crosses, and v meets the Robin condition
///
///     (flux of v) + alpha v = (flux of y) + alpha y.
///
/// docs/adaptivity.md derives both. With the zone's bidomain matrix B and monodomain matrix A, and v = G u,
///
///     (B + G^T alpha G) u = G^T (A + alpha) y.
///
/// All members but the accessors are collective.
template <Communicator Comm>
class BidomainZone {
 public:
  /// What a zone is cut from. Each has the subdomains of this rank, in the same order.
  struct Whole {
    std::span<const BidomainTerms> bidomain;
    const DistributedMatrix<double>& monodomain;
    const DistributedMatrix<double>& mass;
    double tau;
    bool has_bath;
  };

  BidomainZone(const Whole& whole, std::vector<char> is_member, const SolverOptions& options)
      : whole_(whole),
        is_member_(std::move(is_member)),
        shares_(summed([&](int k, int /*i*/) { return is_member_[k] != 0 ? 1.0 : 0.0; })),
        alphas_(robin_terms()),
        system_(subdomains(), 2, whole.has_bath, {}, whole.mass.team().size(), whole.mass.comm()),
        solver_(system_.matrix(), options),
        u_(Eigen::VectorXd::Zero(system_.matrix().owned_size())),
        changes_(restriction().template make_local<double>()),
        change_(restriction().owned_size()) {
    for (int k = 0; k < count(is_member_); ++k) {
      if (is_member_[k] != 0) members_.push_back(k);
    }
    loads_.resize(members_.size());
  }

  [[nodiscard]] bool has(int k) const { return is_member_[k] != 0; }

  /// v - y at the owned nodes, from the last solve. It is zero outside the zone.
  [[nodiscard]] const Eigen::ArrayXd& correction() const { return change_; }

  /// `local` is y on each subdomain.
  Report solve(const LocalVectors<double>& local) {
    const Team& team = restriction().team();
    team.for_each(count(members_), [&](int m, int) {
      const int k = members_[m];
      Eigen::ArrayXd load(count(local[k]));
      for (int i = 0; i < count(load); ++i)
        load[i] = whole_.monodomain.matrix(k).row_times(i, local[k].data()) + alphas_[k][i] * local[k][i];
      whole_.bidomain[k].layout.spread_across(load, 1, loads_[m]);
    });
    const Report report = solver_.solve(system_.matrix().assemble(loads_), u_);
    const std::vector<Eigen::VectorXd> u = system_.matrix().distribute(u_);
    team.for_each(count(members_), [&](int m, int) {
      const int k = members_[m];
      const std::span<double> change = changes_[k];
      std::ranges::copy(local[k], change.begin());
      whole_.bidomain[k].layout.read_transmembrane(u[m], change);
      for (int i = 0; i < count(change); ++i) change[i] = (change[i] - local[k][i]) / shares_[k][i];
    });
    restriction().assemble(changes_, view(change_));
    return report;
  }

  /// 1 at the owned nodes of the zone, and 0 at the others.
  [[nodiscard]] Eigen::ArrayXd indicator() const {
    LocalVectors<double> members = shares_;
    Eigen::ArrayXd sums(restriction().owned_size());
    restriction().assemble(members, view(sums));
    return sums.min(1);
  }

 private:
  [[nodiscard]] const Restriction& restriction() const { return whole_.mass.restriction(); }

  /// At each node of each subdomain: the sum of term(k, i) over the subdomains that have the node.
  template <class Term>
  [[nodiscard]] LocalVectors<double> summed(const Term& term) const {
    auto local = restriction().template make_local<double>();
    for (int k = 0; k < restriction().subdomains(); ++k) {
      for (int i = 0; i < count(local[k]); ++i) local[k][i] = term(k, i);
    }
    return restriction().summed_over_sharers(std::move(local));
  }

  /// The monodomain beyond a node of the zone's boundary acts like a chain of nodes, each with the mass term
  /// 2 m and the conductance s to the next. Its Schur complement is sqrt(m (m + 2 s)), which on fine meshes
  /// is the node's area times the optimized coefficient sqrt(D / tau). The subdomains of the zone share it
  /// equally.
  [[nodiscard]] LocalVectors<double> robin_terms() const {
    const auto lumped = [&](int k, int i) {
      double sum = 0;
      whole_.mass.matrix(k).for_row(i, [&](int /*j*/, double value) { sum += value; });
      return sum;
    };
    const auto m = summed([&](int k, int i) { return has(k) ? 0 : lumped(k, i) / whole_.tau; });
    auto terms = summed([&](int k, int i) {
      return has(k) ? 0 : whole_.monodomain.diagonal(k)[i] - whole_.mass.diagonal(k)[i] / whole_.tau;
    });
    for (std::size_t slot = 0; slot < terms.values.size(); ++slot) {
      const double s = std::max(terms.values[slot], 0.0);
      terms.values[slot] =
          std::sqrt(m.values[slot] * (m.values[slot] + 2 * s)) / std::max(shares_.values[slot], 1.0);
    }
    return terms;
  }

  [[nodiscard]] std::vector<ElementSubdomain<double>> subdomains() const {
    std::vector<ElementSubdomain<double>> chosen;
    for (int k = 0; k < count(is_member_); ++k) {
      if (!has(k)) continue;
      const Potentials& layout = whole_.bidomain[k].layout;
      auto& matrix = chosen.emplace_back(whole_.bidomain[k].step).matrix;
      for (int i = 0; i < count(alphas_[k]); ++i) {
        if (alphas_[k][i] == 0 || !layout.has_cells(i)) continue;
        for (const int row : {layout.inside(i), layout.outside(i)}) {
          for (const int column : {layout.inside(i), layout.outside(i)})
            matrix.coeffRef(row, column) += row == column ? alphas_[k][i] : -alphas_[k][i];
        }
      }
    }
    return chosen;
  }

  Whole whole_;
  std::vector<char> is_member_;
  /// How many subdomains of the zone have each node.
  LocalVectors<double> shares_;
  LocalVectors<double> alphas_;
  StepSystem<Comm> system_;
  Solver<double, Comm> solver_;
  Eigen::VectorXd u_;
  std::vector<int> members_;
  std::vector<Eigen::VectorXd> loads_;
  LocalVectors<double> changes_;
  Eigen::ArrayXd change_;
};

}  // namespace septum::detail
