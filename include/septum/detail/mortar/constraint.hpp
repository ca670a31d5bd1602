#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include <septum/detail/local/factor.hpp>
#include <septum/detail/mortar/intersection.hpp>
#include <septum/detail/mortar/mortar_api.hpp>

namespace septum::detail {

/// The mortar condition on one side: the integral of (u_slave - u_master) psi is zero for each multiplier
/// psi. Its columns are the slave's nodes followed by the master's, and its rows the slave's inner nodes.
template <IsSide SideType = Side>
class MortarConstraint {
 public:
  MortarConstraint(const SideType& slave, const SideType& master,
                   const GridIntersection<SideType>& intersection, const MultiplierRule& multipliers)
      : slave_(&slave), master_(&master), row_of_(slave.inner_numbers()) {
    const std::vector<std::vector<int>> adopters = find_adopters();
    for (int e = 0; e < count(slave.elements); ++e)
      integrate(e, intersection.of(e), adopters[e], multipliers);
  }

  /// The integrals, with the size of the slave side as the unit of length.
  [[nodiscard]] CsrMatrix<double> matrix() const {
    return CsrMatrix<double>::from_entries(slave_->inner_nodes(),
                                           count(slave_->nodes) + count(master_->nodes), [&](auto&& visit) {
                                             for (const auto& [i, j, value] : terms_) visit(i, j, value);
                                           });
  }

  /// -C_S^-1 C_rest, which gives the inner slave nodes from the others. Its rows add up to 1.
  [[nodiscard]] CsrMatrix<double> solved(const Factorizer<double>& factorize) const {
    const int rows = slave_->inner_nodes();
    const int columns = count(slave_->nodes) + count(master_->nodes);
    const auto part = [&](bool inner) {
      return CsrMatrix<double>::from_entries(rows, inner ? rows : columns, [&](auto&& visit) {
        for (const auto& [i, j, value] : terms_) {
          if (inner != (j < count(row_of_) && row_of_[j] >= 0)) continue;
          visit(i, inner ? row_of_[j] : j, inner ? value : -value);
        }
      });
    };
    const CsrMatrix<double> square = part(true);
    const CsrMatrix<double> rest = part(false);
    const std::vector<double> diagonal = square.diagonal();
    bool is_diagonal = std::ranges::min(diagonal) > 0;
    square.for_each([&](int i, int j, double value) {
      is_diagonal = is_diagonal && (i == j || std::abs(value) <= geometric_rounding * diagonal[i]);
    });
    if (is_diagonal) {
      return tidied(rows, columns, [&](auto&& visit) {
        rest.for_each([&](int i, int j, double value) { visit(i, j, value / diagonal[i]); });
      });
    }
    const auto factor = factorize(square);
    if (!factor || !is_regular<double>(amplification(*factor, diagonal)) ||
        std::ranges::count(diagonal, 0.0) > 0)
      fail_between(*slave_, *master_, ": the multipliers do not determine the inner nodes of ",
                   text_of(*slave_));
    DenseMatrix<double> x = DenseMatrix<double>::Zero(rows, columns);
    rest.for_each([&](int i, int j, double value) { x(i, j) = value; });
    x = solve_columns(*factor, std::move(x), rows);
    return tidied(rows, columns, [&](auto&& visit) {
      for (int j = 0; j < columns; ++j) {
        for (int i = 0; i < rows; ++i) visit(i, j, x(i, j));
      }
    });
  }

 private:
  struct Term {
    int row;
    int column;
    double value;
  };

  /// Drops the entries that are rounding error, and adds them to the largest of their row. Constants must
  /// pass exactly, or a floating matrix would lose its null space.
  template <class Entries>
  static CsrMatrix<double> tidied(int rows, int columns, const Entries& entries) {
    auto a = CsrMatrix<double>::from_entries(rows, columns, [&](auto&& visit) {
      entries([&](int i, int j, double value) {
        if (std::abs(value) > negligible_switching_weight) visit(i, j, value);
      });
    });
    for (int i = 0; i < rows; ++i) {
      const auto row = std::span(a.values).subspan(a.offsets[i], a.offsets[i + 1] - a.offsets[i]);
      *std::ranges::max_element(row) += 1 - std::accumulate(row.begin(), row.end(), 0.0);
    }
    return a;
  }

  /// For each element, the multipliers that take over the functions of its other nodes, in equal shares:
  /// those of its own inner nodes, or else those of the nearest element that has some.
  [[nodiscard]] std::vector<std::vector<int>> find_adopters() const {
    std::vector<std::vector<int>> adopters(slave_->elements.size());
    std::vector<std::vector<int>> elements_at(slave_->nodes.size());
    std::vector<int> reached;
    for (int e = 0; e < count(adopters); ++e) {
      for (const int node : slave_->nodes_of(e)) {
        elements_at[node].push_back(e);
        if (row_of_[node] >= 0) adopters[e].push_back(row_of_[node]);
      }
      if (!adopters[e].empty()) reached.push_back(e);
    }
    for (int next = 0; next < count(reached); ++next) {
      const int e = reached[next];
      for (const int node : slave_->nodes_of(e)) {
        for (const int other : elements_at[node]) {
          if (!adopters[other].empty()) continue;
          adopters[other] = adopters[e];
          reached.push_back(other);
        }
      }
    }
    if (reached.size() < adopters.size()) {
      fail_between(*slave_, *master_, " cannot be coupled: the slave, ", text_of(*slave_), ", has ",
                   reached.empty() ? "no inner node" : "a piece without an inner node",
                   " that is free of Dirichlet conditions; refine it, or make it the master of a finer side");
    }
    return adopters;
  }

  /// The mass matrix comes from the same pieces as the mixed terms, so that the two agree to rounding even
  /// where the sides coincide to the tolerance only.
  void integrate(int e, std::span<const OverlapPiece> pieces, const std::vector<int>& adopters,
                 const MultiplierRule& multipliers) {
    const auto nodes = slave_->nodes_of(e);
    const int n = count(nodes);
    CornerMatrix mass{};
    DenseMatrix<double> given(n, n);
    for (int a = 0; a < n; ++a) {
      for (int b = 0; b < n; ++b) {
        for (const auto& piece : pieces) mass[a][b] += piece.overlap.with_slave[a][b];
        given(a, b) = mass[a][b];
      }
    }
    const DenseMatrix<double> basis = multipliers(given);
    check(basis, n);
    const auto add = [&](double sign, const CornerMatrix& integrals, std::span<const int> columns,
                         int shift) {
      for (int a = 0; a < n; ++a) {
        const auto rows =
            row_of_[nodes[a]] >= 0 ? std::span<const int>(&row_of_[nodes[a]], 1) : std::span(adopters);
        for (int b = 0; b < count(columns); ++b) {
          double integral = 0;
          for (int c = 0; c < n; ++c) integral += basis(a, c) * integrals[c][b];
          for (const int row : rows)
            terms_.push_back({row, shift + columns[b], sign * integral / count(rows)});
        }
      }
    };
    add(1, mass, nodes, 0);
    for (const auto& piece : pieces)
      add(-1, piece.overlap.with_master, master_->nodes_of(piece.master), count(slave_->nodes));
  }

  void check(const DenseMatrix<double>& basis, int n) const {
    bool sound = basis.rows() == n && basis.cols() == n;
    for (int b = 0; sound && b < n; ++b)
      sound = std::abs(std::accumulate(&basis(0, b), &basis(0, b) + n, -1.0)) <= multiplier_sum_tolerance;
    if (sound) return;
    fail_between(*slave_, *master_, ": the multiplier space must give a ", n, " x ", n,
                 " matrix whose columns each add up to 1");
  }

  const SideType* slave_;
  const SideType* master_;
  std::vector<int> row_of_;  // of each slave node, or -1
  std::vector<Term> terms_;
};

}  // namespace septum::detail
