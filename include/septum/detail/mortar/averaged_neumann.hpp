#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include <septum/detail/kernels/packed_dense.hpp>
#include <septum/detail/mortar/thresholds.hpp>
#include <septum/detail/substructuring/constrained_neumann.hpp>

namespace septum::detail {

/// The ConstrainedNeumann problem of a Hermitian subdomain whose constraints are the averages over its sides.
/// Sides overlap at their rims, so the averages may depend on each other and need a compliance. It applies
/// Z = F^-1 - Y G Y^H, which stays Hermitian when F^-1 is rounded.
template <ScalarType Scalar>
class AveragedNeumann {
 public:
  using Matrix = DenseMatrix<Scalar>;

  /// `schur` is the S of a dense part, and `averages` is C^H.
  AveragedNeumann(const Substructure<Scalar>& part, const Matrix& schur, const Matrix& averages,
                  const Factorizer<Scalar>& factorize, bool allow_single)
      : scales_(averages.cols(), std::ranges::max(part.scale())) {
    // Each average is pinned where its weight is largest. One over Dirichlet rows alone has no weights.
    for (int c = 0; c < count(scales_); ++c) {
      int place = 0;
      if (part.size() == 0 || averages.col(c).cwiseAbs().maxCoeff(&place) == 0) continue;
      pins_.push_back(place);
      scales_[c] = part.interface_scale(place);
    }
    for (const double shift : averaged_neumann_shifts) {
      shifted_ = shift > 0;
      if (part.is_dense() ? solve_dense(part, schur, averages, shift, allow_single)
                          : solve_sparse(part, factorize, averages, shift, allow_single))
        return;
    }
    fail<UnsuitableMatrix>("the matrix is indefinite; each subdomain's matrix must be positive semidefinite");
  }

  /// z = Z r, on padded vectors.
  void apply(const Scalar* r, Scalar* z) {
    if (!f_) return z_.apply(r, z);
    f_->solve(r, z);
    responses_.apply_adjoint(r, amounts_.data());
    corrections_.add_product(amounts_.data(), z);
  }

  [[nodiscard]] const PackedColumns<Scalar>& coarse_basis() const { return coarse_basis_; }
  [[nodiscard]] const Matrix& coarse_matrix() const { return coarse_matrix_; }
  /// A positive substitute for the diagonal of Sc.
  [[nodiscard]] const std::vector<double>& coarse_scale() const { return scales_; }
  [[nodiscard]] bool is_single() const { return single_; }
  [[nodiscard]] bool is_shifted() const { return shifted_; }

  [[nodiscard]] std::size_t bytes() const {
    return 2 * coarse_basis_.bytes() + (f_ ? f_->factor().bytes() + 2 * responses_.bytes() : z_.bytes());
  }

 private:
  using Algebra = Dense<Scalar>;
  using Solution = ConstrainedNeumann<Scalar>;

  bool solve_dense(const Substructure<Scalar>& part, Matrix f, const Matrix& averages, double shift,
                   bool allow_single) {
    const std::vector<double> springs = PinnedFactor<Scalar>::springs(part, pins_, shift);
    for (int i = 0; i < f.rows(); ++i) f(i, i) += from_real<Scalar>(springs[part.interface_rows()[i]]);
    const auto w = Algebra::inverse_factor(f);
    if (!w) return false;
    f.setZero();
    Algebra::add_outer_product(f, *w);
    Matrix z = Algebra::mirrored(f);
    if (!is_regular<Scalar>(growth(part, z))) return false;
    const auto n = constrain(part, averages, [&](const Matrix& x) { return Algebra::product(z, x); });
    if (!n) return false;
    Algebra::add_product(z, -Algebra::product(n->y, n->g), Algebra::adjoint(n->y));
    z_ = PackedHermitian<Scalar>(z);
    const auto [soft, stiff] = std::ranges::minmax(part.scale());
    single_ =
        allow_single && growth(part, z) < max_single_neumann_growth && stiff < max_single_contrast * soft;
    if (single_) z_.narrow();
    return true;
  }

  bool solve_sparse(const Substructure<Scalar>& part, const Factorizer<Scalar>& factorize,
                    const Matrix& averages, double shift, bool allow_single) {
    f_ = PinnedFactor<Scalar>::make(part, pins_, shift, factorize);
    if (!f_) return false;
    const auto n = constrain(part, averages, [&](const Matrix& x) { return f_->solve(x); });
    if (!n) return false;
    responses_ = PackedColumns<Scalar>(n->y);
    corrections_ = PackedColumns<Scalar>(-Algebra::product(n->y, n->g));
    amounts_.setZero(padded(static_cast<int>(n->y.cols())));
    single_ = allow_single && f_->suits_single_precision() && f_->factor().narrow();
    return true;
  }

  /// Keeps Phi and Sc. Returns nothing if the subdomain floats or is indefinite once the springs are gone.
  std::optional<Solution> constrain(const Substructure<Scalar>& part, const Matrix& averages,
                                    const auto& solve_pinned) {
    auto n = Solution::solve(part, averages, scales_, epsilon_to<Scalar>(average_compliance_power), pins_,
                             solve_pinned);
    if (!n) return {};
    for (int pin = count(scales_); pin < n->g.rows(); ++pin) {
      const double release = -std::real(n->balanced_g(pin, pin));
      if (!(release > 0 && is_regular<Scalar>(release))) return {};
    }
    coarse_basis_ = PackedColumns<Scalar>(n->coarse_basis);
    coarse_matrix_ = n->coarse_matrix;
    for (int c = 0; c < count(scales_); ++c) scales_[c] = std::max<double>(scales_[c], std::real(n->g(c, c)));
    return n;
  }

  /// The size of an inverse, for a matrix with a unit diagonal.
  static double growth(const Substructure<Scalar>& part, const Matrix& inverse) {
    double largest = 0;
    for (int i = 0; i < part.size(); ++i)
      largest = std::max(largest, std::abs(inverse(i, i)) * part.interface_scale(i));
    return largest;
  }

  std::vector<int> pins_;
  std::vector<double> scales_;
  PackedColumns<Scalar> coarse_basis_;
  Matrix coarse_matrix_;
  bool single_ = false;
  bool shifted_ = false;
  PackedHermitian<Scalar> z_;  // of a dense part; the rest is for a sparse one
  std::optional<PinnedFactor<Scalar>> f_;
  PackedColumns<Scalar> responses_;    // Y
  PackedColumns<Scalar> corrections_;  // -Y G
  Vector<Scalar> amounts_;
};

}  // namespace septum::detail
