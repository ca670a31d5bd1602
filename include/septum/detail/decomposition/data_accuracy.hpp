#pragma once

#include <algorithm>
#include <cmath>
#include <span>

#include <septum/detail/comm/collectives.hpp>
#include <septum/detail/core/csr_matrix.hpp>
#include <septum/detail/decomposition/thresholds.hpp>

namespace septum::detail {

/// How far the entries of a matrix were rounded before septum got them: by a file with few digits, or by a
/// code that works in single precision.
class DataAccuracy {
 public:
  /// Of entries that have all their digits.
  DataAccuracy() = default;

  /// Collective. Entries such as -1 or 0.25 are short because they are exact. So the entries count as rounded
  /// only if the couplings use up the digits that the longest entry has.
  template <ScalarType Scalar>
  DataAccuracy(std::span<const CsrMatrix<Scalar>> terms, const Comm& comm) {
    if (std::same_as<Real<Scalar>, float>) return;
    if (global_max(comm, survey(terms, accuracy_sample_entries).coupling_digits) < min_rounded_digits) return;
    const Survey all = survey(terms, std::numeric_limits<GlobalIndex>::max());
    const GlobalIndex digits = global_max(comm, all.digits);
    if (!on_any_rank(comm, !all.fits_single) && digits > std::numeric_limits<float>::max_digits10) {
      is_single_ = true;
    } else if (digits <= max_rounded_digits && global_max(comm, all.coupling_digits) == digits) {
      digits_ = static_cast<int>(digits);
    }
  }

  [[nodiscard]] bool is_rounded() const { return is_single_ || digits_ > 0; }
  /// The significant digits of rounded entries.
  [[nodiscard]] int digits() const { return is_single_ ? std::numeric_limits<float>::digits10 + 1 : digits_; }

  /// The largest error of an entry with this magnitude.
  [[nodiscard]] double error(double magnitude) const {
    if (digits_ == 0 || magnitude == 0) return relative_error() * magnitude;
    return relative_error() * std::pow(10, std::floor(std::log10(magnitude)));
  }

  /// The largest error of any entry, relative to it.
  [[nodiscard]] double relative_error() const {
    if (is_single_) return single_assembly_rounding * epsilon<float>;
    return digits_ == 0 ? 0 : 0.5 * std::pow(10, 1 - digits_);
  }

  /// Half the digits, or what rounding an entry and its mirror image apart leaves.
  template <ScalarType Scalar>
  [[nodiscard]] double allowed_asymmetry() const {
    return std::max(std::sqrt(epsilon<Scalar>), 2 * relative_error());
  }

 private:
  struct Survey {
    int digits = 0;
    int coupling_digits = 0;
    bool fits_single = true;
  };

  /// One more than max_rounded_digits stands for all longer numbers.
  static int significant_digits(double value) {
    if (value == 0) return 0;
    const double exponent = max_rounded_digits - 1 - std::floor(std::log10(std::abs(value)));
    const double whole = std::abs(value) * std::pow(10, exponent);
    if (!is_within(std::abs(whole - std::round(whole)),
                   decimal_conversion_rounding * epsilon<double> * whole) ||
        !is_finite(whole))
      return max_rounded_digits + 1;
    int digits = max_rounded_digits;
    for (auto rest = std::llround(whole); rest > 0 && rest % 10 == 0; rest /= 10) --digits;
    return digits;
  }

  /// Stops after `limit` entries, or once one is known not to be rounded.
  template <ScalarType Scalar>
  static Survey survey(std::span<const CsrMatrix<Scalar>> terms, GlobalIndex limit) {
    Survey found;
    for (const CsrMatrix<Scalar>& a : terms) {
      for (int i = 0; i < a.rows; ++i) {
        a.for_row(i, [&](int j, Scalar value) {
          for (const double part : {std::real(value), std::imag(value)}) {
            const int digits = found.coupling_digits > max_rounded_digits ? 0 : significant_digits(part);
            found.digits = std::max(found.digits, digits);
            if (i != j) found.coupling_digits = std::max(found.coupling_digits, digits);
            found.fits_single = found.fits_single && is_representable<float>(std::abs(part)) &&
                                static_cast<float>(part) == part;
          }
        });
        limit -= count(a.columns_of(i));
        if (limit <= 0 || (found.coupling_digits > max_rounded_digits && !found.fits_single)) return found;
      }
    }
    return found;
  }

  int digits_ = 0;
  bool is_single_ = false;
};

}  // namespace septum::detail
