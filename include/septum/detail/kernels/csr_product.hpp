#pragma once

#include <septum/detail/core/csr_matrix.hpp>
#include <septum/detail/kernels/prefetch.hpp>

namespace septum::detail {

/// y = A x on the rows first .. last - 1.
template <ScalarType Scalar>
void multiply_rows(const CsrMatrix<Scalar>& a, int first, int last, const Scalar* x, Scalar* y) {
  constexpr int per_line = cache_line / sizeof(Scalar);
  ReadAhead values(a.values.data() + a.offsets[first], sparse_prefetch_bytes);
  ReadAhead columns(a.columns.data() + a.offsets[first], sparse_prefetch_bytes);
  for (int i = first, fetched = a.offsets[first]; i < last; ++i) {
    for (; fetched < a.offsets[i + 1]; fetched += per_line) {
      values.step(cache_line);
      columns.step(per_line * sizeof(int));
    }
    y[i] = a.row_times(i, x);
  }
}

}  // namespace septum::detail
