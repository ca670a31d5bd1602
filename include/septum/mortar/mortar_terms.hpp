#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <septum/core/sparse_product.hpp>
#include <septum/decomposition/subassembled_operator.hpp>
#include <septum/mortar/constrained_space.hpp>

namespace septum::detail {

/// Collective. The operator whose terms are `matrices`.
template <ScalarType Scalar, Communicator Comm>
SystemMatrix<Scalar, Comm> subassemble(std::vector<CsrMatrix<Scalar>> matrices, const IndexMaps& maps,
                                       int block_size, const Team& team, const Comm& comm) {
  std::vector<std::vector<double>> coefficients(maps.size());
  return SystemMatrix<Scalar, Comm>({Form::subassembled, Restriction<Comm>(maps, comm, team),
                                     std::move(matrices), block_size, std::move(coefficients)});
}

/// The subdomain matrices K_k on a constrained space, which make A = sum of (Q_k R_k)^H K_k Q_k R_k. A
/// Dirichlet row stays an unknown, with an equation of its own. Shared by all that is built on it, and never
/// changed.
template <ScalarType Scalar, Communicator Comm>
class MortarTerms {
 public:
  using Matrix = DistributedMatrix<Scalar, Comm>;

  MortarTerms(std::shared_ptr<const ConstrainedSpace<Comm>> space,
              std::vector<SubdomainValues<Scalar>> values)
      : space_(std::move(space)), values_(std::move(values)) {}

  /// Collective.
  static std::shared_ptr<const MortarTerms> make(CheckedMortarSubdomains<Scalar> parts,
                                                 const MortarOperatorOptions& options,
                                                 MultiplierRule multipliers, const Team& team,
                                                 const Comm& comm);

  /// Collective. The same space with the values of `parts`.
  [[nodiscard]] std::shared_ptr<const MortarTerms> refreshed(CheckedMortarSubdomains<Scalar> parts,
                                                             const Matrix& a) const;

  [[nodiscard]] const ConstrainedSpace<Comm>& space() const { return *space_; }
  [[nodiscard]] const SubdomainValues<Scalar>& values(int k) const { return values_[k]; }

  /// K_k with its Dirichlet rows and columns eliminated.
  [[nodiscard]] CsrMatrix<Scalar> eliminated(int k) const {
    const CsrMatrix<Scalar>& a = values_[k].matrix;
    const auto pivot = from_real<Scalar>(dirichlet_diagonal(k));
    return CsrMatrix<Scalar>::from_entries(a.rows, a.cols, [&](auto&& visit) {
      for (int i = 0; i < a.rows; ++i) {
        if (local(k).is_dirichlet(i)) {
          visit(i, i, pivot);
          continue;
        }
        a.for_row(i, [&](int j, Scalar value) {
          if (!local(k).is_dirichlet(j)) visit(i, j, value);
        });
      }
    });
  }

  /// Collective. The terms Q_k^H K_k Q_k.
  [[nodiscard]] std::vector<CsrMatrix<Scalar>> constrained(const Team& team, const Comm& comm) const;

  /// Collective.
  [[nodiscard]] SystemMatrix<Scalar, Comm> system(const Team& team, const Comm& comm) const;

  /// Collective. Q_k R_k x, where `a` is the matrix of system().
  [[nodiscard]] std::vector<Vector<Scalar>> distribute(const Matrix& a, std::span<const Scalar> x) const;

  /// Collective. The right-hand side for the loads f_k, which hold the Dirichlet values g too: the sum of
  /// (Q_k R_k)^H (f_k - K_k Q_k R_k g).
  [[nodiscard]] Vector<Scalar> assemble(const Matrix& a,
                                        const std::vector<std::span<const Scalar>>& loads) const;

 private:
  [[nodiscard]] const LocalSpace& local(int k) const { return (*space_)[k]; }

  /// The median of the free rows' diagonal, so that the Dirichlet rows do not dominate a residual.
  [[nodiscard]] double dirichlet_diagonal(int k) const {
    const CsrMatrix<Scalar>& a = values_[k].matrix;
    if (std::ranges::count(local(k).is_fixed, true) == 0) return 1;
    std::vector<double> sizes;
    for (int i = 0; i < a.rows; ++i) {
      if (!local(k).is_dirichlet(i) && a.at(i, i) != Scalar(0)) sizes.push_back(std::abs(a.at(i, i)));
    }
    if (sizes.empty()) return a.at(0, 0) != Scalar(0) ? std::abs(a.at(0, 0)) : 1;
    std::ranges::nth_element(sizes, sizes.begin() + count(sizes) / 2);
    return sizes[sizes.size() / 2];
  }

  /// Collective. A vector with the Dirichlet values, and zeros elsewhere.
  [[nodiscard]] Vector<Scalar> dirichlet_values(const Matrix& a,
                                                const std::vector<std::span<const Scalar>>& loads) const {
    auto own = a.restriction().template make_local<Scalar>();
    a.for_each_subdomain([&](int k) {
      const CsrMatrix<Scalar>& matrix = values_[k].matrix;
      if (count(loads[k]) != matrix.rows)
        fail("the vector has ", loads[k].size(), " entries where the matrix has ", matrix.rows, " rows");
      for (int i = 0; i < matrix.rows; ++i) {
        if (!is_finite(loads[k][i]))
          fail("entry ", i, " of the vector is ", loads[k][i], "; entries must be finite");
        if (local(k).is_dirichlet(i))
          own[k][local(k).unknown_of[i]] =
              loads[k][i] / (values_[k].is_decoupled(i) ? matrix.at(i, i) : Scalar(1));
      }
    });
    Vector<Scalar> g(a.owned_size());
    a.restriction().assemble(own, view(g));
    return g;
  }

  std::shared_ptr<const ConstrainedSpace<Comm>> space_;
  std::vector<SubdomainValues<Scalar>> values_;
};

template <ScalarType Scalar, Communicator Comm>
auto MortarTerms<Scalar, Comm>::make(CheckedMortarSubdomains<Scalar> parts,
                                     const MortarOperatorOptions& options, MultiplierRule multipliers,
                                     const Team& team, const Comm& comm)
    -> std::shared_ptr<const MortarTerms> {
  auto space =
      std::make_shared<const ConstrainedSpace<Comm>>(parts, options, std::move(multipliers), team, comm);
  return std::make_shared<const MortarTerms>(std::move(space), std::move(parts.values));
}

template <ScalarType Scalar, Communicator Comm>
auto MortarTerms<Scalar, Comm>::refreshed(CheckedMortarSubdomains<Scalar> parts, const Matrix& a) const
    -> std::shared_ptr<const MortarTerms> {
  collectively(a.comm(), [&] {
    check_unchanged("the number of subdomains on a rank", count(values_), count(parts.values));
  });
  a.for_each_subdomain([&](int k) {
    const CsrMatrix<Scalar>& before = values_[k].matrix;
    const CsrMatrix<Scalar>& now = parts.values[k].matrix;
    check_unchanged("the number of rows", before.rows, now.rows);
    for (int i = 0; i < now.rows; ++i) {
      if (!std::ranges::equal(before.columns_of(i), now.columns_of(i)))
        pattern_changed("row ", i, " stores other entries (a stored zero counts)");
    }
    local(k).check_unchanged(parts.geometry[k].fingerprint());
    for (const Side& side : local(k).sides) check_free_rows(side, parts.values[k], a.block_size());
  });
  return std::make_shared<const MortarTerms>(space_, std::move(parts.values));
}

template <ScalarType Scalar, Communicator Comm>
std::vector<CsrMatrix<Scalar>> MortarTerms<Scalar, Comm>::constrained(const Team& team,
                                                                      const Comm& comm) const {
  std::vector<CsrMatrix<Scalar>> terms(values_.size());
  collectively(comm, [&] {
    team.for_each(count(terms), [&](int k, int) {
      const CsrMatrix<Scalar>& a = values_[k].matrix;
      const CsrMatrix<Scalar> q = local(k).template free_switching<Scalar>();
      std::vector<double> pivots(q.cols, 0);
      const double pivot = dirichlet_diagonal(k);
      for (int i = 0; i < a.rows; ++i) {
        if (local(k).is_dirichlet(i)) pivots[local(k).unknown_of[i]] = pivot;
      }
      terms[k] = sparse_product(q.adjoint(), q.cols, sparse_product(a, a.rows, q, Team()), Team())
                     .plus_diagonal(pivots);
    });
  });
  return terms;
}

template <ScalarType Scalar, Communicator Comm>
SystemMatrix<Scalar, Comm> MortarTerms<Scalar, Comm>::system(const Team& team, const Comm& comm) const {
  IndexMaps maps(values_.size());
  for (int k = 0; k < count(maps); ++k) maps[k] = local(k).indices;
  return subassemble(constrained(team, comm), maps, space_->options().block_size, team, comm);
}

template <ScalarType Scalar, Communicator Comm>
std::vector<Vector<Scalar>> MortarTerms<Scalar, Comm>::distribute(const Matrix& a,
                                                                  std::span<const Scalar> x) const {
  collectively(a.comm(), [&] { check_size(a.owned_size(), "x", x.size()); });
  auto unknowns = a.restriction().template make_local<Scalar>();
  a.restriction().distribute(x, unknowns);
  std::vector<Vector<Scalar>> result(values_.size());
  a.for_each_subdomain([&](int k) {
    result[k].setZero(local(k).switching.rows);
    local(k).switching.for_each(
        [&](int i, int j, double q) { result[k][i] += from_real<Scalar>(q) * unknowns[k][j]; });
  });
  return result;
}

template <ScalarType Scalar, Communicator Comm>
Vector<Scalar> MortarTerms<Scalar, Comm>::assemble(const Matrix& a,
                                                   const std::vector<std::span<const Scalar>>& loads) const {
  collectively(a.comm(), [&] {
    if (loads.size() != values_.size())
      fail("there are ", loads.size(), " vectors for this rank's ", values_.size(), " subdomains");
  });
  Vector<Scalar> b = dirichlet_values(a, loads);
  const std::vector<Vector<Scalar>> lifting = distribute(a, const_view(b));
  auto terms = a.restriction().template make_local<Scalar>();
  a.for_each_subdomain([&](int k) {
    const bool lifts = !lifting[k].isZero(0);
    for (int i = 0; i < count(loads[k]); ++i) {
      if (local(k).is_dirichlet(i)) {
        const int j = local(k).unknown_of[i];
        terms[k][j] = a.matrix(k).at(j, j) * lifting[k][i];
        continue;
      }
      const Scalar f = lifts ? loads[k][i] - values_[k].matrix.row_times(i, lifting[k].data()) : loads[k][i];
      local(k).switching.for_row(i, [&](int j, double q) {
        if (!local(k).is_fixed[j]) terms[k][j] += from_real<Scalar>(q) * f;
      });
    }
  });
  a.restriction().assemble(terms, view(b));
  return b;
}

}  // namespace septum::detail
