#pragma once

#include <algorithm>
#include <limits>
#include <memory>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/core/sparse_product.hpp>
#include <septum/detail/decomposition/system_matrix.hpp>
#include <septum/detail/mortar/constrained_space.hpp>

namespace septum::detail {

/// The subdomain matrices K_k on a constrained space, which make A = sum of (Q_k R_k)^H K_k Q_k R_k. A
/// Dirichlet row stays an unknown, with an equation of its own. Shared by all that is built on it, and never
/// changed.
template <ScalarType Scalar>
class MortarTerms final : public AbstractMortarTerms<Scalar> {
 public:
  using ConstView = std::span<const Scalar>;
  using Operator = AbstractOperator<Scalar>;
  using Rows = Eigen::SparseMatrix<Scalar, Eigen::RowMajor>;

  MortarTerms(std::shared_ptr<const ConstrainedSpace<>> space, std::vector<SubdomainValues<Scalar>> values,
              const Team& team, Comm comm)
      : space_(std::move(space)), values_(std::move(values)), team_(team), comm_(std::move(comm)) {}

  static std::shared_ptr<const MortarTerms> of(const SharedMortarTerms<Scalar>& terms) {
    return std::static_pointer_cast<const MortarTerms>(terms);
  }

  /// Collective. The matrix A, which the members below take as `a`.
  [[nodiscard]] std::unique_ptr<Operator> make_operator() const override {
    return operator_of(constrained());
  }

  /// Collective. The terms and the matrix of other `parts`. What has not changed is taken from here and from
  /// `a`.
  [[nodiscard]] typename AbstractMortarTerms<Scalar>::WithOperator regrid(
      const Operator& a, MortarParts<Scalar> parts) const override {
    auto space = std::make_shared<const ConstrainedSpace<>>(parts, space_->options(), space_->multipliers(),
                                                            team_, comm_, space_.get());
    auto next = std::make_shared<const MortarTerms>(space, std::move(parts.values), team_, comm_);
    std::vector<CsrMatrix<Scalar>> terms(space->subdomains());
    const std::vector<int> twins = space->twins_in(space_.get());
    next->for_each_subdomain([&](int k) {
      const int twin = twins[k];
      const bool is_unchanged = twin >= 0 && next->local(k).couples_like(local(twin)) &&
                                next->values_[k].matrix == values_[twin].matrix;
      terms[k] = is_unchanged ? a.term(twin) : next->constrained(k);
    });
    return {next, next->operator_of(std::move(terms))};
  }

  /// Collective. Puts the values of `parts` into `a`, and returns their terms on the same space.
  [[nodiscard]] SharedMortarTerms<Scalar> refresh(Operator& a, MortarParts<Scalar> parts) const override {
    const int block_size = space_->options().block_size;
    collectively(comm_, [&] {
      check_unchanged("the number of subdomains on a rank", count(values_), count(parts.values));
    });
    for_each_subdomain([&](int k) {
      check_subdomain(parts.values[k], parts.geometry[k], block_size);
      const CsrMatrix<Scalar>& before = values_[k].matrix;
      const CsrMatrix<Scalar>& now = parts.values[k].matrix;
      check_unchanged("the number of rows", before.rows, now.rows);
      for (int i = 0; i < now.rows; ++i) {
        if (!std::ranges::equal(before.columns_of(i), now.columns_of(i)))
          pattern_changed("row ", i, " stores other entries (a stored zero counts)");
      }
      local(k).check_unchanged(fingerprints_of(parts.geometry[k]));
      for (const Side& side : local(k).sides) check_free_rows(side, parts.values[k], block_size);
    });
    auto next = std::make_shared<const MortarTerms>(space_, std::move(parts.values), team_, comm_);
    static_cast<SystemMatrix<Scalar>&>(a).replace_values(next->constrained(),
                                                         std::vector<std::vector<double>>(values_.size()));
    return next;
  }

  [[nodiscard]] MortarRole role(int k, int side) const override {
    if (k < 0 || k >= count(values_) || side < 0 || side >= local(k).listed_sides)
      fail("this rank has no side ", side, " of a subdomain ", k, "; count its own subdomains from 0");
    const auto found = std::ranges::find(local(k).sides, side, &Side::position);
    return found == local(k).sides.end() ? MortarRole::master : found->role;
  }

  [[nodiscard]] const ConstrainedSpace<>& space() const { return *space_; }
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

  /// Collective. Q_k R_k x
  [[nodiscard]] std::vector<Vector<Scalar>> distribute(const Operator& a, ConstView x) const override {
    const Restriction& restriction = a.system().matrix().restriction();
    collectively(comm_, [&] { check_size(restriction.owned_size(), "x", x.size()); });
    auto unknowns = restriction.template make_local<Scalar>();
    restriction.distribute(x, unknowns);
    std::vector<Vector<Scalar>> result(values_.size());
    for_each_subdomain([&](int k) {
      result[k].setZero(local(k).switching.rows);
      local(k).switching.for_each(
          [&](int i, int j, double q) { result[k][i] += from_real<Scalar>(q) * unknowns[k][j]; });
    });
    return result;
  }

  /// Collective. The right-hand side for the loads f_k, which hold the Dirichlet values g too: the sum of
  /// (Q_k R_k)^H (f_k - K_k Q_k R_k g).
  [[nodiscard]] Vector<Scalar> assemble(const Operator& a,
                                        const std::vector<ConstView>& loads) const override {
    const Restriction& restriction = a.system().matrix().restriction();
    collectively(comm_, [&] {
      if (loads.size() != values_.size())
        fail("there are ", loads.size(), " vectors for this rank's ", values_.size(), " subdomains");
    });
    Vector<Scalar> b = dirichlet_values(restriction, loads);
    const std::vector<Vector<Scalar>> lifting = on_any_rank(comm_, !b.isZero(0))
                                                    ? distribute(a, const_view(b))
                                                    : std::vector<Vector<Scalar>>(loads.size());
    auto terms = restriction.template make_local<Scalar>();
    for_each_subdomain([&](int k) {
      const bool lifts = !lifting[k].isZero(0);
      for (int i = 0; i < count(loads[k]); ++i) {
        if (local(k).is_dirichlet(i)) {
          const int j = local(k).unknown_of[i];
          if (lifts) terms[k][j] = a.term(k).at(j, j) * lifting[k][i];
          continue;
        }
        const Scalar f =
            lifts ? loads[k][i] - values_[k].matrix.row_times(i, lifting[k].data()) : loads[k][i];
        local(k).switching.for_row(i, [&](int j, double q) {
          if (!local(k).is_fixed[j]) terms[k][j] += from_real<Scalar>(q) * f;
        });
      }
    });
    restriction.assemble(terms, view(b));
    return b;
  }

  /// Collective. This rank's rows of B. The integrals are computed again, since few users need them.
  [[nodiscard]] Rows constraint_matrix() const override {
    const int fields = space_->options().block_size;
    return stacked_rows(space_->global_rows(), [&](int k, Entries& entries) {
      int rows = 0;
      for (int s = 0; s < count(local(k).sides); ++s) {
        if (!local(k).masters[s]) continue;
        const Side& slave = local(k).sides[s];
        const Side& master = *local(k).masters[s];
        const GridIntersection<> intersection(slave, master, space_->options().tolerance);
        const CsrMatrix<double> c =
            MortarConstraint<>(slave, master, intersection, space_->multipliers()).matrix();
        const double unit = std::pow(slave.size, slave.dimension);
        const int own = count(slave.nodes);
        c.for_each([&](int i, int j, double value) {
          const GlobalIndex column = j < own ? slave.index_of(slave.nodes[j], 0, fields)
                                             : master.index_of(master.nodes[j - own], 0, fields);
          for (int f = 0; f < fields; ++f)
            entries.push_back({rows + i * fields + f, column + f, unit * value});
        });
        rows += c.rows * fields;
      }
      return rows;
    });
  }

  /// Collective. This rank's rows of Q. The columns count the entries of all ranks' vectors in turn.
  [[nodiscard]] Rows switching_matrix(const Operator& a) const override {
    const Restriction& restriction = a.system().matrix().restriction();
    const auto offsets = rank_offsets(comm_, restriction.owned_size());
    auto columns = restriction.make_local<GlobalIndex>();
    restriction.distribute(sequence<GlobalIndex>(restriction.owned_size(), offsets[comm_.rank()]), columns);
    return stacked_rows(offsets.back(), [&](int k, Entries& entries) {
      local(k).switching.for_each([&](int i, int j, double q) { entries.push_back({i, columns[k][j], q}); });
      return local(k).switching.rows;
    });
  }

 private:
  struct Entry {
    int row;
    GlobalIndex column;
    double value;
  };
  using Entries = std::vector<Entry>;

  /// Collective. Stacks a block for each subdomain: fill(k, entries) lists its entries, each once, and
  /// returns its number of rows. Unlike Eigen's setFromTriplets, this takes no memory for each global column.
  [[nodiscard]] Rows stacked_rows(GlobalIndex columns, const auto& fill) const {
    std::vector<Entries> blocks(values_.size());
    std::vector<int> heights(values_.size());
    for_each_subdomain([&](int k) {
      heights[k] = fill(k, blocks[k]);
      std::ranges::sort(blocks[k], {}, [](const Entry& e) { return std::pair(e.row, e.column); });
    });
    GlobalIndex stored = 0;
    for (const Entries& block : blocks) stored += std::ssize(block);
    collectively(comm_, [&] {
      if (std::max(columns, stored) > std::numeric_limits<int>::max())
        fail("the matrix has ", columns, " columns and ", stored,
             " entries on one rank, which is too many for Eigen's int indices; use apply and distribute");
    });
    Rows matrix(std::accumulate(heights.begin(), heights.end(), 0), columns);
    matrix.reserve(stored);
    for (int k = 0, row = 0; k < count(blocks); ++k) {
      auto entry = blocks[k].begin();
      for (int i = 0; i < heights[k]; ++i, ++row) {
        matrix.startVec(row);
        for (; entry != blocks[k].end() && entry->row == i; ++entry)
          matrix.insertBack(row, entry->column) = from_real<Scalar>(entry->value);
      }
    }
    matrix.finalize();
    return matrix;
  }

  /// Q_k^H K_k Q_k
  [[nodiscard]] CsrMatrix<Scalar> constrained(int k) const {
    const CsrMatrix<Scalar>& a = values_[k].matrix;
    const CsrMatrix<Scalar> q = local(k).template free_switching<Scalar>();
    std::vector<double> pivots(q.cols, 0);
    const double pivot = dirichlet_diagonal(k);
    for (int i = 0; i < a.rows; ++i) {
      if (local(k).is_dirichlet(i)) pivots[local(k).unknown_of[i]] = pivot;
    }
    return sparse_product(q.adjoint(), q.cols, sparse_product(a, a.rows, q, Team()), Team())
        .plus_diagonal(pivots);
  }

  /// Collective. The same for all subdomains.
  [[nodiscard]] std::vector<CsrMatrix<Scalar>> constrained() const {
    std::vector<CsrMatrix<Scalar>> terms(values_.size());
    for_each_subdomain([&](int k) { terms[k] = constrained(k); });
    return terms;
  }

  /// Collective.
  [[nodiscard]] std::unique_ptr<Operator> operator_of(std::vector<CsrMatrix<Scalar>> terms) const {
    IndexMaps maps(values_.size());
    for (int k = 0; k < count(maps); ++k) maps[k] = local(k).indices;
    return std::make_unique<SystemMatrix<Scalar>>(DistributedMatrix<Scalar>(
        Form::subassembled, Restriction(maps, comm_, team_), std::move(terms), space_->options().block_size,
        std::vector<std::vector<double>>(maps.size())));
  }

  [[nodiscard]] const LocalSpace& local(int k) const { return (*space_)[k]; }

  /// Collective.
  void for_each_subdomain(const auto& work) const {
    for_each_numbered(comm_, team_, count(values_), space_->first_subdomain(comm_.rank()), work);
  }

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
  [[nodiscard]] Vector<Scalar> dirichlet_values(const Restriction& restriction,
                                                const std::vector<ConstView>& loads) const {
    auto own = restriction.template make_local<Scalar>();
    for_each_subdomain([&](int k) {
      const CsrMatrix<Scalar>& matrix = values_[k].matrix;
      if (count(loads[k]) != matrix.rows)
        fail("the vector has ", loads[k].size(), " entries where the matrix has ", matrix.rows, " rows");
      for (int i = 0; i < matrix.rows; ++i) {
        if (!is_finite(loads[k][i]))
          fail("entry ", i, " of the vector is ", loads[k][i], "; entries must be finite");
        if (local(k).is_dirichlet(i))
          own[k][local(k).unknown_of[i]] =
              loads[k][i] / (is_decoupled(matrix, i) ? matrix.at(i, i) : Scalar(1));
      }
    });
    Vector<Scalar> g(restriction.owned_size());
    restriction.assemble(own, view(g));
    return g;
  }

  std::shared_ptr<const ConstrainedSpace<>> space_;
  std::vector<SubdomainValues<Scalar>> values_;
  Team team_;
  Comm comm_;
};

template <ScalarType Scalar>
SharedMortarTerms<Scalar> MakeMortarTerms<Scalar>::run(MortarParts<Scalar> parts,
                                                       const MortarOperatorOptions& options,
                                                       MultiplierRule multipliers, const Team& team,
                                                       const Comm& comm) {
  auto space = std::make_shared<const ConstrainedSpace<>>(parts, options, std::move(multipliers), team, comm);
  return std::make_shared<const MortarTerms<Scalar>>(std::move(space), std::move(parts.values), team, comm);
}

}  // namespace septum::detail
