#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include <septum/detail/decomposition/patch.hpp>
#include <septum/detail/kernels/sliced_matrix.hpp>

namespace septum::detail {

/// A rank's assembled rows of a real matrix, in the precision T and in the format of the fastest product.
/// Results have padded_size() entries, of which those beyond the owned ones are zero.
template <std::floating_point T>
class SlicedRows {
 public:
  /// Collective. Takes `factor` times the entries of `a`.
  SlicedRows(const DistributedMatrix<double>& a, double factor) : SlicedRows(Patch<double>(a), factor) {}

  [[nodiscard]] int padded_size() const { return rows_.slices() * slice_rows; }
  [[nodiscard]] std::size_t bytes() const { return rows_.bytes(); }

  /// Collective. y = b + A x, where a null b stands for zero.
  void add_times(const T* b, std::span<const T> x, std::span<T> y) {
    if (!halo_.has_neighbours()) return rows_.add_times(b, x.data(), y.data());
    const auto owned = x.first(halo_.owned().size());
    halo_.start_to_ghosts(owned, buffers_);
    std::ranges::copy(owned, with_ghosts_.begin());
    halo_.wait();
    std::ranges::copy(buffers_.ghosts, with_ghosts_.begin() + std::ssize(owned));
    rows_.add_times(b, with_ghosts_.data(), y.data());
  }

 private:
  SlicedRows(const Patch<double>& patch, double factor)
      : halo_(patch.halo()),
        buffers_(halo_.make_buffers<T>()),
        with_ghosts_(halo_.has_neighbours() ? patch.size() : 0) {
    const int owned = patch.owned_size();
    std::vector<int> place = sequence(patch.size());
    for (int g = 0; g < count(halo_.ghosts()); ++g) place[patch.position(halo_.ghosts()[g])] = owned + g;
    const auto length = [&](int i) { return i < owned ? count(patch.rows().columns_of(i)) : 0; };
    Arena arena;
    rows_ = SlicedMatrix<T>(patch.team(), Team::chunks(owned, slice_rows), length, arena);
    patch.team().for_chunks(owned, [&](int first, int last) {
      for (int i = first; i < last; ++i) {
        auto row = rows_.row(i);
        patch.rows().for_row(i,
                             [&](int j, double value) { row.add(place[j], static_cast<T>(factor * value)); });
      }
    });
  }

  Halo halo_;
  Halo::Buffers<T> buffers_;
  std::vector<T> with_ghosts_;
  SlicedMatrix<T> rows_;
};

}  // namespace septum::detail
