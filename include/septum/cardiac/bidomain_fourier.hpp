#pragma once

#include <array>
#include <cmath>
#include <numbers>

#include <septum/cardiac/region.hpp>
#include <septum/detail/cardiac/tissue_checks.hpp>

namespace septum {

/// The Robin coefficients of the subdomains with the lower and the higher number, in cm/ms.
struct RobinPair {
  double first = 0;
  double second = 0;
};

/// The interface conditions of Gerardo-Giorda and Perego. Each side damps one of four modes: (1) the fast one
/// at frequency 0; the slow one at (2) pi / cm, (3) half the mesh's highest frequency and (4) that frequency.
/// The one-sided o1 to o4 take that mode on both sides. The two-sided t1 to t6 take (1, 2), (1, 3), (1, 4),
/// (2, 3), (2, 4) and (3, 4).
enum class InterfaceCondition { o1, o2, o3, o4, t1, t2, t3, t4, t5, t6 };

/// The Fourier analysis of Schwarz methods for a bidomain step on two half-spaces, with the fibres normal to
/// the interface (Gerardo-Giorda and Perego, Secs. 3.1 and 4). An error of frequency k along the sheets obeys
/// (u, u_e)'' = A(k) (u, u_e), and so decays in two modes. The fast one is mostly u, and the slow one u_e.
/// Lengths are in cm.
class BidomainFourier {
 public:
  struct Modes {
    double fast;
    double slow;
  };

  explicit BidomainFourier(double dt, const Tissue& tissue = {})
      : c_(1 / dt),
        inside_(tissue.diffusivity(tissue.intracellular)),
        outside_(tissue.diffusivity(tissue.extracellular)) {
    detail::check_positive(dt, "the time step");
    detail::check_conducting_tissue(tissue);
  }

  /// The eigenvalues of A(k), (3.8). The small one comes from the determinant, which does not cancel.
  [[nodiscard]] Modes eta(double k) const {
    const double k2 = k * k;
    const double p = (c_ + inside_.sheet * k2) / inside_.fibre;
    const double q = (c_ + outside_.sheet * k2) / outside_.fibre;
    const double both = inside_.fibre * outside_.fibre;
    const double fast = (p + q + std::hypot(p - q, 2 * c_ / std::sqrt(both))) / 2;
    const double determinant =
        k2 * (c_ * (inside_.sheet + outside_.sheet) + inside_.sheet * outside_.sheet * k2) / both;
    return {fast, determinant / fast};
  }

  /// The Robin coefficients that remove each mode at frequency k in one iteration.
  [[nodiscard]] Modes exact_alpha(double k) const {
    const Modes squares = eta(k);
    return {inside_.fibre * std::sqrt(squares.fast), inside_.fibre * std::sqrt(squares.slow)};
  }

  /// What one sequential iteration of classical Schwarz leaves of each mode.
  [[nodiscard]] Modes classical_reduction(double k, double overlap) const {
    const Modes squares = eta(k);
    return {std::exp(-2 * overlap * std::sqrt(squares.fast)),
            std::exp(-2 * overlap * std::sqrt(squares.slow))};
  }

  /// The same for Robin conditions, (4.5) and (4.6).
  [[nodiscard]] Modes reduction(double k, const RobinPair& alpha, double overlap = 0) const {
    const auto reflected = [&](double exact) {
      const auto side = [&](double given) { return given == exact ? 0 : (given - exact) / (given + exact); };
      return std::abs(side(alpha.first) * side(alpha.second));
    };
    const Modes exact = exact_alpha(k);
    const Modes decay = classical_reduction(k, overlap);
    return {reflected(exact.fast) * decay.fast, reflected(exact.slow) * decay.slow};
  }

  /// The one-sided coefficient with the least worst reduction over a range of frequencies, (4.13).
  [[nodiscard]] double min_max_alpha(double lowest, double highest) const {
    if (!(0 < lowest && detail::is_within(lowest, highest) && detail::is_finite(highest)))
      detail::fail("the frequencies run from ", lowest, " to ", highest, "; they must be positive and rise");
    return std::sqrt(exact_alpha(lowest).slow * exact_alpha(highest).fast);
  }

  /// For a mesh of size h.
  [[nodiscard]] RobinPair alphas(InterfaceCondition condition, double h) const {
    detail::check_positive(h, "the mesh size");
    constexpr double pi = std::numbers::pi;
    return choose(condition, {exact_alpha(0).fast, exact_alpha(pi).slow, exact_alpha(pi / h / 2).slow,
                              exact_alpha(pi / h).slow});
  }

  /// The same from four coefficients of your own, one for each of the modes that InterfaceCondition lists.
  static RobinPair choose(InterfaceCondition condition, const std::array<double, 4>& alphas) {
    constexpr std::array<std::array<int, 2>, 10> modes{
        {{0, 0}, {1, 1}, {2, 2}, {3, 3}, {0, 1}, {0, 2}, {0, 3}, {1, 2}, {1, 3}, {2, 3}}};
    const auto [first, second] = modes.at(static_cast<std::size_t>(condition));
    return {alphas[first], alphas[second]};
  }

 private:
  double c_;
  Conductivity inside_;
  Conductivity outside_;
};

}  // namespace septum
