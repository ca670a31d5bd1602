#pragma once

#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/decomposition/system_matrix.hpp>

namespace septum::detail {

/// Whether a method may be built on the equilibrated matrix. It may not if it has other data in the user's
/// units, such as a Robin coefficient.
enum class Units { equilibrated, as_given };

/// The user's system A x = b together with the working system (R A C) y = R b that a method sees, where
/// x = C y, and R includes the signs. For most matrices the two are the same, and scaling does nothing. It
/// has its own scratch space.
template <ScalarType Scalar>
class ScaledSystem {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  ScaledSystem(const SystemMatrix<Scalar>& given, Units units)
      : given_(given), space_(given.matrix().space()) {
    if (&given.restored() != &given) restored_.emplace(given.restored());
    if (units == Units::as_given || !equilibration().transforms()) return;
    scaled_.emplace(given.working());
    if (scaled_->matrix().fixed_rows() == nullptr) return;
    fixed_rows_ = *scaled_->matrix().fixed_rows();
    for (auto& [i, diagonal] : *fixed_rows_)
      diagonal = diagonal / equilibration().left[i] / equilibration().right[i];
  }

  [[nodiscard]] const SystemMatrix<Scalar>& given() const { return given_; }
  /// The matrix whose residual counts: the given one, with the row sums that rounded data have lost.
  [[nodiscard]] const SystemMatrix<Scalar>& restored() const { return restored_ ? *restored_ : given_; }
  [[nodiscard]] const SystemMatrix<Scalar>& working() const { return scaled_ ? *scaled_ : restored(); }
  [[nodiscard]] const Equilibration<Scalar>& equilibration() const { return given_.equilibration(); }
  [[nodiscard]] bool is_transformed() const { return scaled_.has_value(); }
  /// Whether the plain residual of the given matrix is all that a solve is judged by.
  [[nodiscard]] bool is_judged_plainly() const {
    return !equilibration().weighs && equilibration().weak.blocks == 0 && !given_.has_inexact_null_space();
  }

  /// The rows that are fixed in the working system, with their diagonal entries in A.
  [[nodiscard]] const std::vector<FixedRow>* fixed_rows() const {
    if (!scaled_) return given_.matrix().fixed_rows();
    return fixed_rows_ ? &*fixed_rows_ : nullptr;
  }

  /// r <- R r, for a residual of the user's system.
  void scale_residual(View r) const {
    if (scaled_) multiply(r, equilibration().left);
  }

  /// y <- C y, for a solution of the working system.
  void unscale_solution(View y) const {
    if (scaled_) multiply(y, equilibration().right);
  }

  /// Collective. |R r|, if the equilibration weighs.
  [[nodiscard]] double equilibrated_norm(ConstView r) const {
    const double squared =
        space_.sum([](auto part, auto by) { return (part.array() * by.array()).matrix().squaredNorm(); }, r,
                   const_view(equilibration().rows));
    if (VectorSpace<Scalar>::is_safe_square(squared)) return std::sqrt(squared);
    const View weighed = copy_of(r);
    multiply(weighed, equilibration().rows);
    return space_.norm(weighed);
  }

  /// z = C M R r, for an M that approximates the inverse of the working matrix.
  void apply_as_given(FunctionRef<ConstView, View> m, ConstView r, View z) const {
    if (!scaled_) return m(r, z);
    const View scaled = copy_of(r);
    scale_residual(scaled);
    m(scaled, z);
    unscale_solution(z);
  }

  /// z = C^-1 M R^-1 r, for an M that approximates the inverse of A.
  void apply_as_working(FunctionRef<ConstView, View> m, ConstView r, View z) const {
    if (!scaled_) return m(r, z);
    const View unscaled = copy_of(r);
    divide(unscaled, equilibration().left);
    m(unscaled, z);
    divide(z, equilibration().right);
  }

 private:
  View copy_of(ConstView r) const {
    scratch_.resize(space_.size());
    space_.copy(r, view(scratch_));
    return view(scratch_);
  }

  void multiply(View v, const Vector<Real<Scalar>>& factors) const {
    space_.update([](auto part, auto by) { part.array() *= by.array(); }, v, const_view(factors));
  }

  void divide(View v, const Vector<Real<Scalar>>& factors) const {
    space_.update([](auto part, auto by) { part.array() /= by.array(); }, v, const_view(factors));
  }

  SystemMatrix<Scalar> given_;
  std::optional<SystemMatrix<Scalar>> restored_;
  std::optional<SystemMatrix<Scalar>> scaled_;
  std::optional<std::vector<FixedRow>> fixed_rows_;
  VectorSpace<Scalar> space_;
  mutable Vector<Scalar> scratch_;
};

/// Makes an AbstractPreconditioner of a Method that has `apply`, `refreshed`, `is_hermitian` and `summary`,
/// and that `make` builds for the working system.
template <ScalarType Scalar, class Method>
class PreconditionerOf final : public AbstractPreconditioner<Scalar> {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  PreconditionerOf(const SystemMatrix<Scalar>& given, Units units, const auto& make)
      : units_(units), system_(given, units), method_(make(system_.working())) {}

  [[nodiscard]] const AbstractOperator<Scalar>& source() const override { return system_.given(); }

  void apply(ConstView r, View z) const override {
    system_.apply_as_given([&](ConstView v, View y) { method_.apply(v, y); }, r, z);
  }

  [[nodiscard]] bool is_hermitian() const override {
    return method_.is_hermitian() && (!system_.is_transformed() || system_.given().matrix().is_hermitian());
  }

  [[nodiscard]] Summary summary() const override {
    Summary summary = method_.summary();
    summary.notes = system_.given().notes();
    return summary;
  }

  void refresh(const AbstractOperator<Scalar>& a) override {
    system_.given().matrix().check_same_pattern(a.system().matrix());
    ScaledSystem<Scalar> next(a.system(), units_);
    method_ = method_.refreshed(next.working());
    system_ = std::move(next);
  }

 private:
  Units units_;
  ScaledSystem<Scalar> system_;
  Method method_;
};

}  // namespace septum::detail
