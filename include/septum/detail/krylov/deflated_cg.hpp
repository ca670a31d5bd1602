#pragma once

#include <algorithm>
#include <cmath>
#include <span>

#include <septum/detail/kernels/dense.hpp>
#include <septum/detail/krylov/conjugate_gradient.hpp>

namespace septum::detail {

/// CG that recycles: its first solves yield Ritz vectors W of M A, with W^H A W = I, and later ones run with
///
///     M' = P^H M P + theta W W^H,    P = I - A W W^H.
///
/// That moves their eigenvalues to theta, in the midst of the others, and is positive definite however
/// inexact W is. The vectors are taken from the two ends of the spectrum so as to leave the least condition
/// number (after Saad, Yeung, Erhel and Guyomarc'h, A deflated version of the conjugate gradient algorithm).
template <ScalarType Scalar>
class DeflatedCg final : public Iteration<Scalar> {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  explicit DeflatedCg(int vectors) : wanted_(vectors) {}

  Status run(const LinearSystem<Scalar>& a, const LinearMap<Scalar>& precondition, View r, View x,
             const Pass& pass) override;

 private:
  using Matrix = DenseMatrix<Scalar>;
  using Wide = DoublePrecision<Scalar>;
  using Space = VectorSpace<Scalar>;

  void apply_deflated(const Space& space, const LinearMap<Scalar>& precondition, ConstView r, View z) {
    const auto along = view(along_).first(kept_);
    const auto back = view(back_).first(kept_);
    space.inner_products(const_view(w_), r, along);
    space.copy(r, view(work_));
    space.add_combination(const_view(aw_), along, -1, view(work_));
    precondition(view(work_), z);
    space.inner_products(const_view(aw_), z, back);
    for (int j = 0; j < kept_; ++j) back[j] -= theta_ * along[j];
    space.add_combination(const_view(w_), back, -1, z);
  }

  /// Keeps a direction and its product while there is room.
  void record(const Space& space, ConstView p, ConstView ap) {
    if (recorded_ == w_.cols()) return;
    space.copy(p, view(w_.col(recorded_)));
    space.copy(ap, view(aw_.col(recorded_++)));
  }

  /// Rayleigh-Ritz for M A, in the inner product of A, on W and the directions of the last solve.
  void learn(const Space& space, const LinearMap<Scalar>& precondition) {
    using Algebra = Dense<Wide>;
    const int n = recorded_;
    DenseMatrix<Wide> energy(n, n);
    DenseMatrix<Wide> image(n, n);
    for (int j = 0; j < n; ++j) {
      space.inner_products(const_view(w_), view(aw_.col(j)), view(energy.col(j)));
      precondition(view(aw_.col(j)), view(work_));
      space.inner_products(const_view(aw_), view(work_), view(image.col(j)));
    }
    const Eigen::VectorXd scale = energy.diagonal().cwiseAbs().cwiseSqrt().cwiseInverse();
    energy = scale.asDiagonal() * energy * scale.asDiagonal();
    if (!all_finite(energy) || !all_finite(image)) return;
    auto [lengths, basis] = Algebra::eigenpairs_above(energy, min_direction_energy);
    basis = scale.asDiagonal() * basis * lengths.cwiseSqrt().cwiseInverse().asDiagonal();
    image = Algebra::adjoint_product(basis, Algebra::product(image, basis));
    const auto [values, ritz] = Algebra::eigenpairs_above(image, 0);
    if (count(values) < 2) return;

    kept_ = std::min(wanted_, count(values) - 1);
    const int left = count(values) - kept_;
    int top = 0;
    for (int t = 1; t <= kept_; ++t) {
      if (values[t] / values[t + left - 1] < values[top] / values[top + left - 1]) top = t;
    }
    theta_ = std::sqrt(values[top] * values[top + left - 1]);
    DenseMatrix<Wide> chosen(ritz.rows(), kept_);
    chosen << ritz.leftCols(top), ritz.rightCols(kept_ - top);
    const Matrix combination = Algebra::product(basis, chosen).template cast<Scalar>();
    for (Matrix* vectors : {&w_, &aw_}) *vectors = Dense<Scalar>::product(vectors->leftCols(n), combination);
  }

  ConjugateGradient<Scalar> cg_;
  int wanted_;
  int kept_ = 0;
  int recorded_ = 0;
  int solves_ = 0;
  double theta_ = 1;
  Matrix w_;
  Matrix aw_;
  Vector<Scalar> work_;
  Vector<Wide> along_;
  Vector<Wide> back_;
};

template <ScalarType Scalar>
Status DeflatedCg<Scalar>::run(const LinearSystem<Scalar>& a, const LinearMap<Scalar>& precondition, View r,
                               View x, const Pass& pass) {
  cg_.observer = {};
  // That norm is defined by M itself.
  if (pass.options.norm == Norm::preconditioned) return cg_.run(a, precondition, r, x, pass);
  const Space& space = a.space;
  work_.resize(space.size());
  along_.resize(wanted_);
  back_.resize(wanted_);
  const LinearMap<Scalar> deflated = [&](ConstView v, View z) {
    kept_ == 0 ? precondition(v, z) : apply_deflated(space, precondition, v, z);
  };
  if (solves_ == recycling_solves) return cg_.run(a, deflated, r, x, pass);

  for (Matrix* vectors : {&w_, &aw_})
    vectors->conservativeResize(space.size(), kept_ + 2 * wanted_ + spare_directions);
  recorded_ = kept_;
  cg_.observer = [this, &space](ConstView p, ConstView ap) { record(space, p, ap); };
  const Status status = cg_.run(a, deflated, r, x, pass);
  if (status == Status::converged && recorded_ > kept_ + 1) {
    learn(space, precondition);
    ++solves_;
  }
  return status;
}

}  // namespace septum::detail
