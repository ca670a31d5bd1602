#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/core/team.hpp>
#include <septum/detail/kernels/arena.hpp>
#include <septum/detail/kernels/prefetch.hpp>
#include <septum/detail/kernels/simd.hpp>

namespace septum::detail {

/// The rows that a SlicedMatrix multiplies at once.
inline constexpr int slice_rows = 8;

/// A sparse matrix in the sliced ELLPACK format (Kreutzer et al. 2014): the rows of a slice are padded to one
/// length and interleaved, so that each has a lane of a vector register. The padding points to entry 0 of the
/// vector, which must be finite.
template <class T>
class SlicedMatrix {
  /// The next entry of each row of a slice.
  struct Step {
    std::array<std::uint32_t, slice_rows> columns;
    std::array<T, slice_rows> values;
  };

 public:
  /// Takes the entries of one row. Different rows can be filled at the same time.
  class Row {
   public:
    Row(Step* first, int lane) : next_(first), lane_(lane) {}

    void add(int column, T value) {
      next_->columns[lane_] = column;
      next_++->values[lane_] = value;
    }

   private:
    Step* next_;
    int lane_;
  };

  SlicedMatrix() = default;

  /// Zeros, with room for length(i) entries in row i.
  SlicedMatrix(const Team& team, int slices, const auto& length, Arena& arena)
      : team_(team), starts_(slices + 1, 0) {
    team.for_chunks(slices, [&](int first, int last) {
      for (int i = first * slice_rows; i < last * slice_rows; ++i)
        starts_[i / slice_rows + 1] = std::max<std::size_t>(starts_[i / slice_rows + 1], length(i));
    });
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    steps_ = {starts_.back(), &arena};
    for_slices(0, slices, [&](int first, int last) {
      std::fill(steps_.data() + starts_[first], steps_.data() + starts_[last], Step{});
    });
  }

  [[nodiscard]] Row row(int i) { return {steps_.data() + starts_[i / slice_rows], i % slice_rows}; }
  [[nodiscard]] int slices() const { return count(starts_) - 1; }
  [[nodiscard]] std::size_t bytes() const { return steps_.bytes(); }

  /// y = b + A x on the slices first .. last - 1, where a null b stands for zero. y may be b, and it may be x
  /// if these rows are not coupled to each other.
  void add_times(const T* b, const T* x, T* y, int first, int last) const {
    for_slices(first, last, [&](int from, int to) {
      const NoSubnormals fast;
      vectorized([&]<class Isa>(Isa) {
        const std::ptrdiff_t row = std::ptrdiff_t{from} * slice_rows;
        multiply<Isa>(steps_.data(), std::span(starts_).subspan(from, to - from + 1),
                      b != nullptr ? b + row : nullptr, x, y + row);
      });
    });
  }

  void add_times(const T* b, const T* x, T* y) const { add_times(b, x, y, 0, slices()); }

 private:
  /// About ten microseconds of work, which pays for handing out a task.
  static constexpr std::int64_t steps_per_task = 1024;

  void for_slices(int first, int last, FunctionRef<int, int> work) const {
    const std::int64_t length = last - first;
    const auto steps = static_cast<std::int64_t>(starts_[last] - starts_[first]) + length;
    const std::int64_t tasks = std::min<std::int64_t>(length, steps / steps_per_task + 1);
    team_.for_each(static_cast<int>(tasks), [&](int k, int) {
      work(first + static_cast<int>(k * length / tasks), first + static_cast<int>((k + 1) * length / tasks));
    });
  }

  /// It keeps few values alive, because the eight columns of a step need half of the registers.
  template <class Isa>
  [[gnu::always_inline]] static void multiply(const Step* steps, std::span<const std::size_t> starts,
                                              const T* b, const T* x, T* y) {
    using Lanes = Simd<T, slice_rows, Isa>;
    const Step* step = steps + starts.front();
    for (const std::size_t next : starts.subspan(1)) {
      Lanes sum;
      if (b != nullptr) sum = Lanes::load(std::exchange(b, b + slice_rows));
      for (const Step* end = steps + next; step < end; ++step) {
        ReadAhead(step, sparse_prefetch_bytes).fetch(sizeof(Step));
        sum.add_product(Lanes::load(step->values.data()), Lanes::gather(x, step->columns.data()));
      }
      sum.store(y);
      y += slice_rows;
    }
  }

  Team team_;
  std::vector<std::size_t> starts_ = {0};  // of each slice's steps
  Packed<Step> steps_;
};

}  // namespace septum::detail
