#pragma once

#include <cmath>
#include <memory>
#include <span>

#include <septum/detail/local/factor.hpp>
#include <septum/detail/local/thresholds.hpp>

namespace septum::detail {

template <ScalarType Scalar>
struct CheckedFactor {
  /// Null if no shift helped.
  std::unique_ptr<Factor<Scalar>> factor;
  double amplification = 0;
  bool shifted = false;
};

/// Factorizes A with the unknowns `pinned_rows` pinned. If that fails, or amplifies by more than `limit`, A
/// has null vectors that the pins miss, and a tiny multiple of `scale`, which stands for its diagonal, is
/// added.
template <ScalarType Scalar>
CheckedFactor<Scalar> factorize_checked(const CsrMatrix<Scalar>& a, std::span<const double> scale,
                                        std::span<const int> pinned_rows, const Factorizer<Scalar>& factorize,
                                        double limit) {
  for (const double shift : {0.0, epsilon_to<Scalar>(regularizing_shift_powers[0]),
                             epsilon_to<Scalar>(regularizing_shift_powers[1])}) {
    auto factor =
        shift == 0 && pinned_rows.empty() ? factorize(a) : factorize(stiffened(a, scale, pinned_rows, shift));
    if (!factor) continue;
    const double growth = amplification(*factor, scale);
    if (growth < limit) return {std::move(factor), growth, shift > 0};
  }
  return {};
}

}  // namespace septum::detail
