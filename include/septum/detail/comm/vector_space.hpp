#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include <septum/detail/comm/collectives.hpp>
#include <septum/detail/core/batch.hpp>
#include <septum/detail/core/team.hpp>

namespace septum::detail {

/// Arithmetic on vectors that are spread over ranks and worked on by threads. Results do not depend on the
/// number of threads.
template <ScalarType Scalar>
class VectorSpace {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  VectorSpace(Comm comm, Team team, int size)
      : comm_(std::move(comm)), team_(team), size_(size), partial_sums_(max_sums * Team::chunks(size)) {}

  [[nodiscard]] const Comm& comm() const { return comm_; }
  [[nodiscard]] const Team& team() const { return team_; }
  [[nodiscard]] int size() const { return size_; }

  /// Calls work(a, b, ...) with matching pieces of the vectors, as Eigen vectors.
  template <class Work, class... Views>
  void update(const Work& work, Views... vectors) const {
    team_.for_chunks(size_,
                     [&](int first, int last) { work(as_eigen(vectors.subspan(first, last - first))...); });
  }

  /// The same, and returns the sum over all ranks of what `work` returns.
  template <class Work, class... Views>
  [[nodiscard]] double sum(const Work& work, Views... vectors) const {
    const auto one = [&](auto... parts) {
      return std::array<double, 1>{static_cast<double>(work(parts...))};
    };
    return global_sum(comm_, sums_on_rank<1>(one, vectors...)[0]);
  }

  /// The same for N sums, which the caller has yet to add up over the ranks.
  template <int N, class Work, class... Views>
  [[nodiscard]] std::array<double, N> sums_on_rank(const Work& work, Views... vectors) const {
    static_assert(N <= max_sums);
    team_.for_chunks(size_, [&](int first, int last) {
      std::ranges::copy(work(as_eigen(vectors.subspan(first, last - first))...),
                        &partial_sums_[first / Team::chunk_size * N]);
    });
    std::array<double, N> result{};
    for (int k = 0; k < N * Team::chunks(size_); ++k) result[k % N] += partial_sums_[k];
    return result;
  }

  /// Re(x^H y)
  [[nodiscard]] double dot(ConstView x, ConstView y) const {
    return sum([](auto a, auto b) { return std::real(a.dot(b)); }, x, y);
  }

  /// x^H y
  [[nodiscard]] DoublePrecision<Scalar> inner(ConstView x, ConstView y) const {
    DoublePrecision<Scalar> result;
    inner_products(x, y, {&result, 1});
    return result;
  }

  /// result[j] = x_j^H y, in one reduction, for vectors x_j that lie one after another in `basis`. For
  /// several y, which share the pass over the basis, the results lie one after another too.
  void inner_products(ConstView basis, const Batch<ConstView>& y,
                      std::span<DoublePrecision<Scalar>> result) const {
    const std::size_t vectors = result.size() / y.size();
    reserve_products(result.size());
    team_.for_chunks(size_, [&](int first, int last) {
      auto* products = partial_products_.data() + first / Team::chunk_size * result.size();
      for (std::size_t j = 0; j < vectors; ++j) {
        const auto x = as_eigen(basis.subspan(j * size_ + first, last - first));
        for (int c = 0; c < y.size(); ++c)
          products[c * vectors + j] = x.dot(as_eigen(y[c].subspan(first, last - first)));
      }
    });
    std::ranges::fill(result, 0);
    for (std::size_t k = 0; k < Team::chunks(size_) * result.size(); ++k)
      result[k % result.size()] += partial_products_[k];
    sum_in_place(comm_, result);
  }

  /// Makes room, so that inner_products with this many vectors allocates nothing.
  void reserve_products(std::size_t vectors) const {
    partial_products_.resize(std::max(partial_products_.size(), Team::chunks(size_) * vectors));
  }

  /// y += sign * sum of factors[j] x_j, with the x_j as in inner_products. Four at a time keep several
  /// streams of memory busy.
  void add_combination(ConstView basis, std::span<const DoublePrecision<Scalar>> factors, double sign,
                       View y) const {
    team_.for_chunks(size_, [&](int first, int last) {
      auto part = as_eigen(y.subspan(first, last - first));
      const auto term = [&](std::size_t j) {
        return static_cast<Scalar>(sign * factors[j]) *
               as_eigen(basis.subspan(j * size_ + first, last - first));
      };
      std::size_t j = 0;
      for (; j + 4 <= factors.size(); j += 4) part += term(j) + term(j + 1) + term(j + 2) + term(j + 3);
      for (; j < factors.size(); ++j) part += term(j);
    });
  }

  void copy(ConstView x, View y) const {
    update([](auto from, auto to) { to = from; }, x, y);
  }

  void zero(View x) const {
    update([](auto part) { part.setZero(); }, x);
  }

  /// y += factor x
  void add(Scalar factor, ConstView x, View y) const {
    update([factor](auto from, auto to) { to += factor * from; }, x, y);
  }

  /// Whether a sum of squares is far from overflow and underflow.
  static bool is_safe_square(double squared) {
    return is_representable<Scalar>(squared) && squared > std::sqrt(std::numeric_limits<Real<Scalar>>::min());
  }

  /// The Euclidean norm, also where the squares overflow or underflow.
  [[nodiscard]] double norm(ConstView x) const {
    const double squared = sum([](auto a) { return a.squaredNorm(); }, x);
    if (is_safe_square(squared)) return std::sqrt(squared);
    double largest = std::numeric_limits<double>::infinity();
    if (is_finite(squared) || all_finite(x)) largest = x.empty() ? 0 : as_eigen(x).cwiseAbs().maxCoeff();
    largest = global_max_magnitude(comm_, largest);
    if (largest == 0 || !is_finite(largest)) return squared;
    const auto unit = static_cast<Real<Scalar>>(largest);
    return largest * std::sqrt(sum([&](auto a) { return (a / unit).squaredNorm(); }, x));
  }

 private:
  static constexpr int max_sums = 10;

  Comm comm_;
  Team team_;
  int size_;
  mutable std::vector<double> partial_sums_;
  mutable std::vector<DoublePrecision<Scalar>> partial_products_;
};

}  // namespace septum::detail
