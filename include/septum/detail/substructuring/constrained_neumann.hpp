#pragma once

#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/kernels/dense.hpp>
#include <septum/detail/local/factor.hpp>
#include <septum/detail/substructuring/substructure.hpp>
#include <septum/detail/substructuring/thresholds.hpp>

// The Neumann problem of one subdomain, with Schur complement S and constraints C on its interface:
//
//     [ S  C^H ] [ Z  Phi ]   [ I  0 ]
//     [ C  -e  ] [ *  -Sc ] = [ 0  I ]
//
// Z is the local correction, Phi the coarse basis and Sc the term of the coarse matrix. The compliance e is
// zero unless the constraints may depend on each other.
//
// S is singular if the subdomain floats, and a penalty on C would fill the matrix. So one row for each
// constraint is pinned by a spring, F = S + E^T P E, and Woodbury's identity takes the springs out again.
namespace septum::detail {

/// The sparse factor of F. `pins` are interface rows, and P has their stiffnesses.
template <ScalarType Scalar>
class PinnedFactor {
 public:
  using Matrix = DenseMatrix<Scalar>;

  /// What F adds to the diagonal of the subdomain's matrix: the springs, and shift diag(scale) on the
  /// interface.
  static std::vector<double> springs(const Substructure<Scalar>& part, std::span<const int> pins,
                                     double shift) {
    std::vector<double> extra(part.matrix().rows, interior_shift_share * shift);
    for (const int i : part.interface_rows()) extra[i] = shift;
    for (const int i : part.pinned_rows()) extra[i] += 1;
    for (const int p : pins) extra[part.interface_rows()[p]] += 1;
    for (int i = 0; i < count(extra); ++i) extra[i] *= part.scale()[i];
    return extra;
  }

  /// Returns nothing if F is singular.
  static std::optional<PinnedFactor> make(const Substructure<Scalar>& part, std::span<const int> pins,
                                          double shift, const Factorizer<Scalar>& factorize) {
    PinnedFactor f;
    f.factor_ = factorize(part.matrix().plus_diagonal(springs(part, pins, shift)));
    if (!f.factor_) return {};
    f.amplification_ = amplification(*f.factor_, part.scale());
    if (!is_regular<Scalar>(f.amplification_)) return {};
    f.rows_ = part.interface_rows();
    f.whole_.resize(part.matrix().rows);
    return f;
  }

  [[nodiscard]] Factor<Scalar>& factor() const { return *factor_; }
  [[nodiscard]] bool suits_single_precision() const {
    return amplification_ < max_single_factor_amplification;
  }

  /// F^-1 X
  [[nodiscard]] Matrix solve(Matrix x) const {
    return solve_columns(*factor_, std::move(x), count(whole_), rows_);
  }

  /// w = F^-1 g
  void solve(const Scalar* g, Scalar* w) {
    whole_.setZero();
    for (int i = 0; i < count(rows_); ++i) whole_[rows_[i]] = g[i];
    factor_->solve(view(whole_));
    for (int i = 0; i < count(rows_); ++i) w[i] = whole_[rows_[i]];
  }

 private:
  std::span<const int> rows_;
  std::unique_ptr<Factor<Scalar>> factor_;
  double amplification_ = 0;
  Vector<Scalar> whole_;
};

/// The solution of the Neumann problem, for any matrix. With B = [C; E]:
///
///     Y = F^-1 B^H,    G = (B Y + diag(e, -P^-1))^-1,    Z = F^-1 - Y G B F^-1.
///
/// Phi has the first columns of Y G, and Sc is the first block of G.
template <ScalarType Scalar>
struct ConstrainedNeumann {
  using Matrix = DenseMatrix<Scalar>;
  using Algebra = Dense<Scalar>;

  Matrix b;
  Matrix y;
  Matrix g;
  /// G in units of the stiffnesses. It is huge if the subdomain floats once the springs are gone.
  Matrix balanced_g;
  Matrix coarse_basis;
  Matrix coarse_matrix;

  /// `scales` has a stiffness for each constraint, e is `compliance` divided by those, and solve_pinned(X)
  /// returns F^-1 X. Returns nothing if G is not finite.
  static std::optional<ConstrainedNeumann> solve(const Substructure<Scalar>& part, const Matrix& c_adjoint,
                                                 std::vector<double> scales, double compliance,
                                                 std::span<const int> pins, const auto& solve_pinned) {
    const int primal = count(scales);
    ConstrainedNeumann n;
    n.b = Algebra::stacked(Algebra::adjoint(c_adjoint), Matrix::Zero(count(pins), part.size()));
    for (int p = 0; p < count(pins); ++p) {
      n.b(primal + p, pins[p]) = 1;
      scales.push_back(part.interface_scale(pins[p]));
    }
    n.y = solve_pinned(Algebra::adjoint(n.b));

    const Vector<Real<Scalar>> root = as_eigen(const_view(scales)).cwiseSqrt().template cast<Real<Scalar>>();
    Matrix balanced = root.asDiagonal() * Algebra::product(n.b, n.y) * root.asDiagonal();
    for (int i = 0; i < count(scales); ++i) balanced(i, i) += from_real<Scalar>(i < primal ? compliance : -1);
    auto inverse = Algebra::inverse(balanced);
    if (!inverse) return {};
    n.balanced_g = std::move(*inverse);
    n.g = root.asDiagonal() * n.balanced_g * root.asDiagonal();
    n.coarse_basis = Algebra::product(n.y, n.g.leftCols(primal));
    n.coarse_matrix = n.g.topLeftCorner(primal, primal);
    return n;
  }
};

}  // namespace septum::detail
