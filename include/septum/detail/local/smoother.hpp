#pragma once

#include <cmath>
#include <memory>

#include <septum/detail/local/thresholds.hpp>
#include <septum/detail/local/triangles.hpp>

namespace septum::detail {

/// Incomplete factors M of A, without fill, for which x += M^-1 (b - A x) converges. The diagonal is raised
/// until the factorization neither breaks down nor overshoots (Manteuffel's shift). For a positive definite
/// matrix some shift always does both.
template <ScalarType Scalar>
class Smoother {
 public:
  /// Null if A is Hermitian and shows that it is not positive definite, or if no shift helps.
  ///
  /// With `relaxed`, as much of the dropped fill as convergence allows goes to the diagonal. That is free,
  /// and brings a multigrid cycle several times closer to the harmonic extension of smooth data.
  static std::unique_ptr<Triangles<Scalar>> factorize(Triangles<Scalar>& a, bool relaxed = false) {
    // The relaxed factors first, then the plain ones, then shifted ones.
    for (int attempt = relaxed ? -count(fill_relaxations) : 0; attempt <= max_shift_doublings; ++attempt) {
      auto m = attempt < 0
                   ? a.zero_fill_factors(0, fill_relaxations.end()[attempt])
                   : a.zero_fill_factors(attempt == 0 ? 0 : std::ldexp(first_diagonal_shift, attempt - 1));
      if (!m) continue;
      const Verdict verdict = a.is_hermitian() ? judge_by_lanczos(a, *m) : judge_by_powers(a, *m);
      if (verdict == Verdict::indefinite) break;
      if (verdict == Verdict::converges) return m;
    }
    return nullptr;
  }

 private:
  enum class Verdict { converges, overshoots, indefinite };

  static Vector<Real<Scalar>> root_of_diagonal(const Triangles<Scalar>& a) {
    return as_eigen(const_view(a.diagonal())).cwiseAbs().cwiseSqrt();
  }

  static Vector<Scalar> probe(int size) {
    Vector<Scalar> x(size);
    for (int i = 0; i < size; ++i) x[i] = from_real<Scalar>(noise(i));
    return x;
  }

  /// The coefficients of CG make a tridiagonal T with the Ritz values of M^-1 A. All are below the limit as
  /// long as (limit I - T) has positive pivots.
  static Verdict judge_by_lanczos(const Triangles<Scalar>& a, const Triangles<Scalar>& m) {
    Vector<Scalar> r = probe(a.rows()).cwiseProduct(root_of_diagonal(a));
    Vector<Scalar> p = Vector<Scalar>::Zero(a.rows());
    Vector<Scalar> work;
    double first = 0;
    double rho = 1;
    double alpha = 1;
    double pivot = 1;
    for (int step = 0; step < eigenvalue_estimate_steps; ++step) {
      work = r;
      m.solve(work.data());
      const double old_rho = std::exchange(rho, std::real(r.dot(work)));
      if (step == 0) first = rho;
      if (rho <= epsilon<Scalar> * first) break;
      const double beta = step == 0 ? 0 : rho / old_rho;
      p = work + from_real<Scalar>(beta) * p;
      work.setZero();
      a.subtract_product(p.data(), work.data());
      const double old_alpha = std::exchange(alpha, -rho / std::real(p.dot(work)));
      if (!(alpha > 0 && is_finite(alpha))) return Verdict::indefinite;
      pivot = max_smoother_eigenvalue - 1 / alpha - beta / old_alpha * (1 + 1 / (old_alpha * pivot));
      if (!(pivot > 0)) return Verdict::overshoots;
      r += from_real<Scalar>(alpha) * work;
    }
    return Verdict::converges;
  }

  static Verdict judge_by_powers(const Triangles<Scalar>& a, const Triangles<Scalar>& m) {
    const Vector<Real<Scalar>> root = root_of_diagonal(a);
    Vector<Scalar> x = probe(a.rows());
    Vector<Scalar> y;
    for (int step = 0; step < eigenvalue_estimate_steps; ++step) {
      y = x.normalized().cwiseQuotient(root);
      x.setZero();
      a.subtract_product(y.data(), x.data());
      m.solve(x.data());
      x = x.cwiseProduct(root);
    }
    return x.norm() < max_smoother_eigenvalue ? Verdict::converges : Verdict::overshoots;
  }
};

}  // namespace septum::detail
