#pragma once

#include <algorithm>
#include <array>
#include <vector>

#include <septum/detail/core/numeric.hpp>
#include <septum/detail/core/team.hpp>

namespace septum::detail {

/// The solutions of the last three steps, whose lengths may differ. Only the ratios of the lengths matter.
template <std::floating_point T = double>
class RecentSolutions {
 public:
  using Values = Eigen::Array<T, Eigen::Dynamic, 1>;

  RecentSolutions() = default;

  /// As if the solution had always been x.
  RecentSolutions(const Values& x, const Team& team, double length = 1)
      : team_(team), solutions_{x, x, x}, lengths_{length, length} {}

  [[nodiscard]] const Values& latest() const { return solutions_[0]; }
  /// The latest first.
  [[nodiscard]] const std::array<Values, 3>& all() const { return solutions_; }

  /// Sets the initial guess of the next step: the parabola through all three solutions, or else the latest.
  void guess(Values& x, bool extrapolate, double length = 1) const {
    const double bend = length * (length + lengths_[0]) / (lengths_[0] + lengths_[1]);
    const auto of_last = static_cast<T>(extrapolate ? (length + bend) / lengths_[0] : 0);
    const auto of_earlier = static_cast<T>(extrapolate ? bend / lengths_[1] : 0);
    x.resize(latest().size());
    team_.for_chunks(count(x), [&](int first, int last) {
      const auto old = [&](int age) { return solutions_[age].segment(first, last - first); };
      x.segment(first, last - first) = old(0) + of_last * (old(0) - old(1)) - of_earlier * (old(1) - old(2));
    });
  }

  /// The largest h^2 |x''| / 2 on this rank, if x follows after a step of length h. That is the error of a
  /// step of first order.
  [[nodiscard]] double step_error(const Values& x, double length) const {
    const auto ratio = static_cast<T>(length / lengths_[0]);
    std::vector<double> largest(Team::chunks(count(x)) + 1, 0.0);
    team_.for_chunks(count(x), [&](int first, int last) {
      const auto old = [&](int age) { return solutions_[age].segment(first, last - first); };
      largest[first / Team::chunk_size] =
          (x.segment(first, last - first) - old(0) - ratio * (old(0) - old(1))).abs().maxCoeff();
    });
    return length / (length + lengths_[0]) * std::ranges::max(largest);
  }

  /// Takes x as the latest solution, and leaves the oldest in its place.
  void push(Values& x, double length = 1) {
    std::ranges::rotate(solutions_, solutions_.end() - 1);
    solutions_[0].swap(x);
    lengths_ = {length, lengths_[0]};
  }

 private:
  Team team_;
  std::array<Values, 3> solutions_;
  std::array<double, 2> lengths_{1, 1};
};

}  // namespace septum::detail
