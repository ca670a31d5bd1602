#pragma once

#include <cmath>
#include <memory>
#include <span>

#include <septum/local/factor.hpp>

namespace septum::detail {

template <ScalarType Scalar>
struct CheckedFactor {
  /// Null if no shift helped.
  std::unique_ptr<Factor<Scalar>> factor;
  double amplification = 0;
  bool shifted = false;
};

/// Factorizes A, held fast in the rows `anchors`. If that fails, or amplifies by more than `limit`, A has a
/// kernel that the anchors miss, and is shifted by a trace of `scale`, which stands for its diagonal.
template <ScalarType Scalar>
CheckedFactor<Scalar> factorize_checked(const CsrMatrix<Scalar>& a, std::span<const double> scale,
                                        std::span<const int> anchors, const Factorizer<Scalar>& factorize,
                                        double limit) {
  for (const double shift : {0.0, std::pow(epsilon<Scalar>, 0.6), std::pow(epsilon<Scalar>, 0.3)}) {
    auto factor =
        shift == 0 && anchors.empty() ? factorize(a) : factorize(stiffened(a, scale, anchors, shift));
    if (!factor) continue;
    const double growth = amplification(*factor, scale);
    if (growth < limit) return {std::move(factor), growth, shift > 0};
  }
  return {};
}

}  // namespace septum::detail
