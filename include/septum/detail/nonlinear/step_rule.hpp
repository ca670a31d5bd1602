#pragma once

#include <algorithm>
#include <optional>
#include <span>

#include <septum/detail/nonlinear/line_search.hpp>
#include <septum/detail/nonlinear/linearization.hpp>

namespace septum::detail {

/// What a nonlinear method works on.
template <ScalarType Scalar>
struct NonlinearTask {
  const NonlinearOptions& options;
  const VectorSpace<Scalar>& space;
  LineSearcher<Scalar>& line;
  Linearization<Scalar>& linear;
  /// The norm to bring the residual down to.
  double target;

  [[nodiscard]] std::span<const Scalar> x() const { return const_view(line.current().x); }
  [[nodiscard]] std::span<const Scalar> f() const { return const_view(line.current().f); }

  void negate(std::span<Scalar> p) const {
    space.update([](auto part) { part = -part; }, p);
  }

  /// Along p less its part in the null space.
  [[nodiscard]] std::optional<double> search(LineSearch usual, std::span<Scalar> p, double first,
                                             double flatness) const {
    linear.remove_null_space(p);
    return line.search(options.line_search == LineSearch::automatic ? usual : options.line_search, p, first,
                       flatness);
  }

  /// Why a search found nothing.
  [[nodiscard]] Status failure() const {
    return options.line_search == LineSearch::none ? Status::not_finite : Status::line_search_failed;
  }
};

/// A nonlinear method with its vectors.
template <ScalarType Scalar>
class StepRule {
 public:
  virtual ~StepRule() = default;

  /// Collective. Leaves the next iterate as the trial point, or says why it cannot. `steps` counts
  /// those since the method's start, at which it forgets all.
  virtual std::optional<Status> step(const NonlinearTask<Scalar>& task, int steps) = 0;
};

/// The last few steps s, with the changes y that they made in the residual.
template <ScalarType Scalar>
class StepHistory {
 public:
  void reset(int length, int capacity) {
    s_.resize(length, capacity);
    y_.resize(length, capacity);
    clear();
  }

  void clear() { size_ = next_ = 0; }

  /// The slots in use are those from 0 on.
  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] int capacity() const { return static_cast<int>(s_.cols()); }

  /// 0 is the latest.
  [[nodiscard]] int slot(int age) const { return (next_ - 1 - age + capacity()) % capacity(); }

  [[nodiscard]] std::span<const Scalar> s(int slot) const { return const_view(s_.col(slot)); }
  [[nodiscard]] std::span<const Scalar> y(int slot) const { return const_view(y_.col(slot)); }
  [[nodiscard]] std::span<const Scalar> all_s() const { return const_view(s_); }
  [[nodiscard]] const DenseMatrix<Scalar>& all_y() const { return y_; }

  /// Takes the step from the iterate to its trial point, in place of the oldest or of the latest.
  void record(LineSearcher<Scalar>& line, bool replace_latest = false) {
    if (!replace_latest) {
      next_ = (next_ + 1) % capacity();
      size_ = std::min(size_ + 1, capacity());
    }
    const auto difference = [](auto change, auto after, auto before) { change = after - before; };
    line.space().update(difference, view(s_.col(slot(0))), view(line.trial().x),
                        const_view(line.current().x));
    line.space().update(difference, view(y_.col(slot(0))), view(line.trial().f),
                        const_view(line.current().f));
  }

 private:
  DenseMatrix<Scalar> s_;
  DenseMatrix<Scalar> y_;
  int size_ = 0;
  int next_ = 0;
};

}  // namespace septum::detail
