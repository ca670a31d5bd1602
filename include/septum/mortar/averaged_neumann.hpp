#pragma once

#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <memory>
#include <span>
#include <vector>

#include <septum/kernels/dense.hpp>
#include <septum/kernels/packed_dense.hpp>
#include <septum/local/factor.hpp>
#include <septum/substructuring/substructure.hpp>

namespace septum::detail {

/// The Neumann problem of one subdomain with given averages C u over its sides:
///
///     [ S  C^H ] [ Z  Phi ]   [ I  0 ]
///     [ C  -e  ] [ *  -Sc ] = [ 0  I ]
///
/// The trace of compliance e admits averages that depend on each other, as the four of a single square do.
/// One row of each average is held by a spring P, which makes G = (S + E^H P E)^-1 exist and fills nothing,
/// and the springs are taken out again with the constraints:
///
///     U = [C^H E^H],    N = (U^H G U + diag(e, -P^-1))^-1,    Z = G - G U N U^H G.
///
/// Phi and Sc are the leading parts of G U N and of N. The Neumann problems of dual_primal/ do not serve:
/// they need independent constraints on disjoint classes, and sides overlap at their rims.
template <ScalarType Scalar>
class AveragedNeumann {
 public:
  using Matrix = DenseMatrix<Scalar>;

  /// `schur` is the S of a dense part, and `averages` is C^H.
  AveragedNeumann(const Substructure<Scalar>& part, const Matrix& schur, const Matrix& averages,
                  const Factorizer<Scalar>& factorize, bool allow_single)
      : rows_(part.interface_rows()), springs_(averages.cols(), std::ranges::max(part.scale())) {
    const int m = count(springs_);
    Matrix u = Matrix::Zero(part.size(), 2 * m);
    u.leftCols(m) = averages;
    std::vector<double> held(part.matrix().rows, 0);
    for (int c = 0; c < m; ++c) {
      int place = 0;
      if (part.size() == 0 || averages.col(c).cwiseAbs().maxCoeff(&place) == 0) continue;
      u(place, m + c) = 1;
      springs_[c] = part.scale()[rows_[place]];
      held[rows_[place]] += springs_[c];
    }
    // Averages cannot hold every kernel, a rotation about a single side for one. A shift then stands in.
    for (const double shift : {0.0, 1e-3}) {
      shifted_ = shift > 0;
      for (const int i : rows_) held[i] += shift * part.scale()[i];
      if (part.is_dense() ? solve_dense(part, schur, held, u, allow_single)
                          : solve_sparse(part, held, u, factorize, allow_single))
        return;
    }
    fail<UnsuitableMatrix>("the matrix is indefinite; each subdomain's matrix must be positive semidefinite");
  }

  /// z = Z r, on padded vectors.
  void apply(const Scalar* r, Scalar* z) {
    if (!factor_) return z_.apply(r, z);
    whole_.setZero();
    for (int i = 0; i < count(rows_); ++i) whole_[rows_[i]] = r[i];
    factor_->solve(view(whole_));
    for (int i = 0; i < count(rows_); ++i) z[i] = whole_[rows_[i]];
    responses_.apply_adjoint(r, amounts_.data());
    corrections_.add_product(amounts_.data(), z);
  }

  [[nodiscard]] const PackedColumns<Scalar>& coarse_basis() const { return coarse_basis_; }
  [[nodiscard]] const Matrix& coarse_matrix() const { return coarse_matrix_; }
  /// A positive stand-in for the diagonal of Sc.
  [[nodiscard]] const std::vector<double>& coarse_scale() const { return springs_; }
  [[nodiscard]] bool is_single() const { return single_; }
  [[nodiscard]] bool is_shifted() const { return shifted_; }

  [[nodiscard]] std::size_t bytes() const {
    return 2 * coarse_basis_.bytes() + (factor_ ? factor_->bytes() + 2 * responses_.bytes() : z_.bytes());
  }

 private:
  using Algebra = Dense<Scalar>;

  bool solve_dense(const Substructure<Scalar>& part, Matrix s, std::span<const double> held, const Matrix& u,
                   bool allow_single) {
    for (int i = 0; i < s.rows(); ++i) s(i, i) += from_real<Scalar>(held[rows_[i]]);
    const auto w = Algebra::inverse_factor(s);
    if (!w) return false;
    s.setZero();
    Algebra::add_outer_product(s, *w);
    Matrix z = Algebra::mirrored(s);
    const Matrix gu = Algebra::product(z, u);
    Matrix gun;
    if (!is_regular<Scalar>(growth(part, z)) || !constrain(u, gu, gun)) return false;
    Algebra::add_product(z, -gun, Algebra::adjoint(gu));
    z_ = PackedHermitian<Scalar>(z);
    // Rounding the entries of an inverse disturbs the spectrum by about epsilon * growth.
    const auto [soft, stiff] = std::ranges::minmax(part.scale());
    single_ = allow_single && growth(part, z) < 1e5 && stiff < 1e20 * soft;
    if (single_) z_.narrow();
    return true;
  }

  bool solve_sparse(const Substructure<Scalar>& part, std::vector<double> held, const Matrix& u,
                    const Factorizer<Scalar>& factorize, bool allow_single) {
    for (const int i : part.anchors()) held[i] += part.scale()[i];
    // The interior gets a trace of the shift, for a floating piece whose kernel nobody declared.
    for (int i = 0; shifted_ && i < count(held); ++i) held[i] += 1e-6 * part.scale()[i];
    factor_ = factorize(part.matrix().plus_diagonal(held));
    if (!factor_) return false;
    const double amplified = amplification(*factor_, part.scale());
    const Matrix gu = solve_columns(*factor_, u, part.matrix().rows, rows_);
    Matrix gun;
    if (!is_regular<Scalar>(amplified) || !constrain(u, gu, gun)) return false;
    responses_ = PackedColumns<Scalar>(gu);
    corrections_ = PackedColumns<Scalar>(-gun);
    whole_.resize(part.matrix().rows);
    amounts_.setZero(padded(static_cast<int>(u.cols())));
    single_ = allow_single && factor_tolerates_single(amplified) && factor_->narrow();
    return true;
  }

  /// Finds G U N, Phi and Sc. False if the subdomain floats once the springs are gone.
  bool constrain(const Matrix& u, const Matrix& gu, Matrix& gun) {
    const int m = count(springs_);
    Matrix h = Algebra::adjoint_product(u, gu);
    for (int c = 0; c < m; ++c) {
      h(c, c) += from_real<Scalar>(std::pow(epsilon<Scalar>, 0.4) / springs_[c]);
      h(m + c, m + c) -= from_real<Scalar>(1 / springs_[c]);
    }
    const Matrix n = h.partialPivLu().inverse();
    for (int c = 0; c < m; ++c) {
      const double release = -std::real(n(m + c, m + c)) / springs_[c];
      if (!(release > 0 && is_regular<Scalar>(release))) return false;
    }
    gun = Algebra::product(gu, n);
    coarse_basis_ = PackedColumns<Scalar>(gun.leftCols(m));
    coarse_matrix_ = n.topLeftCorner(m, m);
    for (int c = 0; c < m; ++c) springs_[c] = std::max<double>(springs_[c], std::real(n(c, c)));
    return true;
  }

  /// The size of an inverse, for a matrix with a unit diagonal.
  static double growth(const Substructure<Scalar>& part, const Matrix& inverse) {
    double largest = 0;
    for (int i = 0; i < part.size(); ++i)
      largest = std::max(largest, std::abs(inverse(i, i)) * part.interface_scale(i));
    return largest;
  }

  std::span<const int> rows_;
  std::vector<double> springs_;
  PackedColumns<Scalar> coarse_basis_;
  Matrix coarse_matrix_;
  bool single_ = false;
  bool shifted_ = false;
  PackedHermitian<Scalar> z_;  // of a dense part; the rest is for a sparse one
  std::unique_ptr<Factor<Scalar>> factor_;
  PackedColumns<Scalar> responses_;    // G U
  PackedColumns<Scalar> corrections_;  // -G U N
  Vector<Scalar> whole_;
  Vector<Scalar> amounts_;
};

}  // namespace septum::detail
