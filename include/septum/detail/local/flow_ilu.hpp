#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <memory>
#include <queue>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/local/factor.hpp>
#include <septum/detail/local/flow_order.hpp>
#include <septum/detail/local/thresholds.hpp>

namespace septum::detail {

/// An incomplete LU factorization with a threshold (Saad 1994) in flow order, where the fill decays quickly.
///
/// Such factors are unstable for the central differences of a strong flow. So they are those of the matrix
/// with a share of the diffusion that would make it an upwind scheme, and that share is raised until they
/// stay sparse. They hold ratios to the pivots, which fit single precision.
template <ScalarType Scalar>
class FlowIlu final : public Factor<Scalar> {
 public:
  /// Null if even those of the upwind scheme fill in.
  static std::unique_ptr<Factor<Scalar>> factorize(const CsrMatrix<Scalar>& a, double least_upwinding) {
    const PairedEntries<Scalar> pairs(a);
    auto factor = std::make_unique<FlowIlu>(flow_order(pairs));
    std::vector<double> sizes(a.rows, 0);
    a.for_each([&](int i, int /*j*/, Scalar value) { sizes[i] += std::abs(value); });
    for (double share = least_upwinding;; share = std::min(1.0, upwinding_growth * share)) {
      const bool fits = factor->eliminate(pairs, share);
      if (fits && amplification(*factor, const_view(sizes)) < max_flow_amplification) return factor;
      if (share >= 1) return nullptr;
    }
  }

  explicit FlowIlu(std::vector<int> order)
      : order_(std::move(order)), inverse_pivots_(order_.size()), y_(order_.size() + 1) {}

  void solve(std::span<Scalar> x) override {
    Scalar* y = y_.data();
    for (int i = 0; i < count(x); ++i) y[i] = inverse_pivots_[i] * x[order_[i]];
    for (const auto& [row, columns, values] : steps_) {
      const auto term = [&, &at = columns, &by = values](int k) { return Scalar(by[k]) * y[at[k]]; };
      y[row] -= (term(0) + term(1)) + (term(2) + term(3));
    }
    for (int i = 0; i < count(x); ++i) x[order_[i]] = y[i];
  }

  [[nodiscard]] bool is_non_hermitian() const override { return true; }
  [[nodiscard]] std::size_t bytes() const override { return std::span(steps_).size_bytes(); }

 private:
  using Single = SinglePrecision<Scalar>;

  /// One row while it is eliminated.
  struct Row {
    std::vector<Scalar> values;
    std::vector<int> row_of;  // the last row in which each column was used
    std::priority_queue<int, std::vector<int>, std::greater<>> left = {};
    std::vector<int> right = {};

    Scalar& at(int i, int j) {
      if (std::exchange(row_of[j], i) == i) return values[j];
      if (j < i) left.push(j);
      if (j > i) right.push_back(j);
      return values[j] = 0;
    }
  };

  /// Four entries of a row. Both sweeps are one list of these, so that no branch waits for the length of a
  /// row.
  struct Step {
    int row;
    std::array<int, 4> columns;
    std::array<Single, 4> values;
  };

  /// The padding points to the zero after the last unknown.
  void add_steps(const CsrMatrix<Single>& triangle, int i) {
    int filled = 0;
    triangle.for_row(i, [&, zero = triangle.rows](int j, Single value) {
      if (filled % 4 == 0) steps_.push_back({i, {zero, zero, zero, zero}, {}});
      steps_.back().columns.at(filled % 4) = j;
      steps_.back().values.at(filled++ % 4) = value;
    });
  }

  /// A + share (upwinding) is about (I + L) (I + U), once its rows are divided by the pivots.
  bool eliminate(const PairedEntries<Scalar>& pairs, double share) {
    const CsrMatrix<Scalar>& a = pairs.a;
    steps_.clear();
    std::vector<int> place(a.rows);
    for (int i = 0; i < a.rows; ++i) place[order_[i]] = i;
    CsrMatrix<Single> lower{a.rows, a.rows, {0}, {}, {}};
    CsrMatrix<Single> upper = lower;
    Row row{std::vector<Scalar>(a.rows), std::vector<int>(a.rows, -1)};
    std::vector<int> kept;
    for (int i = 0; i < a.rows; ++i) {
      for (int k = a.offsets[order_[i]]; k < a.offsets[order_[i] + 1]; ++k) {
        const auto diffusion = from_real<Scalar>(share * pairs.upwinding(k));
        row.at(i, place[a.columns[k]]) += a.values[k] - diffusion;
        row.at(i, i) += diffusion;
      }
      double size = 0;
      a.for_row(order_[i], [&](int /*j*/, Scalar value) { size += std::abs(value); });
      const double diagonal = std::max<double>(std::real(row.at(i, i)), size / max_row_per_flow_pivot);
      const auto matters = [&, least = flow_drop_tolerance * diagonal](int j) {
        return std::abs(row.values[j]) > least;
      };
      for (kept.clear(); !row.left.empty();) {
        const int j = row.left.top();
        row.left.pop();
        if (!matters(j)) continue;
        kept.push_back(j);
        upper.for_row(j, [&, factor = row.values[j]](int column, Single value) {
          row.at(i, column) -= factor * Scalar(value);
        });
      }
      if (!is_finite(row.values[i]) || diagonal == 0) return false;
      const bool is_sound = std::abs(row.values[i]) > min_flow_pivot * diagonal;
      inverse_pivots_[i] = Scalar(1) / (is_sound ? row.values[i] : from_real<Scalar>(diagonal));
      append(lower, kept, row, inverse_pivots_[i]);
      std::erase_if(row.right, std::not_fn(matters));
      std::ranges::sort(row.right, std::greater<>());
      append(upper, row.right, row, inverse_pivots_[i]);
      row.right.clear();
      if (lower.values.size() + upper.values.size() > max_flow_fill * a.values.size()) return false;
    }
    for (int i = 0; i < a.rows; ++i) add_steps(lower, i);
    for (int i = a.rows - 1; i >= 0; --i) add_steps(upper, i);
    steps_.shrink_to_fit();
    return true;
  }

  static void append(CsrMatrix<Single>& triangle, std::span<const int> columns, const Row& row,
                     Scalar factor) {
    triangle.columns.insert(triangle.columns.end(), columns.begin(), columns.end());
    for (const int j : columns) triangle.values.push_back(static_cast<Single>(factor * row.values[j]));
    triangle.offsets.push_back(count(triangle.columns));
  }

  std::vector<int> order_;
  std::vector<Step> steps_;
  std::vector<Scalar> inverse_pivots_;
  std::vector<Scalar> y_;
};

}  // namespace septum::detail
