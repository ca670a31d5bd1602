#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/saddle/saddle_blocks.hpp>
#include <septum/detail/saddle/schur_inverse.hpp>
#include <septum/detail/solver/method.hpp>
#include <septum/detail/solver/thresholds.hpp>

namespace septum::detail {

/// Block-diagonal is Hermitian and definite, as MINRES needs. Block-triangular takes half the iterations.
enum class BlockForm { diagonal, triangular };

/// For A = [K B; B' D], the inverse of [K B; 0 S] or of [K 0; 0 -S] (Murphy, Golub and Wathen 2000), with the
/// method that septum chooses for K, and SchurInverse for S. The blocks are cut from the matrix as the user
/// posed it, since each has an equilibration of its own.
template <ScalarType Scalar>
class SaddleMethod final : public Method<Scalar> {
 public:
  using typename Method<Scalar>::Pointer;
  using System = SystemMatrix<Scalar>;
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  /// Throws UnsuitableMatrix if the system is no saddle point, or its blocks are of no use.
  static Pointer make(const System& system, BlockForm form, const MethodChooser<Scalar>& choose);

  SaddleMethod(const System& system, SaddleBlocks<Scalar>& blocks, BlockForm form,
               MethodChooser<Scalar> choose);

  void apply(ConstView r, View z) const override;

  [[nodiscard]] bool is_hermitian() const override {
    return form_ == BlockForm::diagonal && leading_->method().is_hermitian() &&
           std::ranges::all_of(on_multipliers_,
                               [](const auto& inner) { return inner->method().is_hermitian(); });
  }
  [[nodiscard]] bool rounds() const override {
    return leading_->method().rounds() ||
           std::ranges::any_of(on_multipliers_, [](const auto& inner) { return inner->method().rounds(); });
  }
  [[nodiscard]] int patience() const override {
    return (form_ == BlockForm::diagonal ? 2 : 1) * saddle_patience;
  }
  [[nodiscard]] Summary summary() const override;
  [[nodiscard]] Pointer refreshed(const System& system) const override {
    return make(system, form_, choose_);
  }

  /// The leading block's method may have more to give.
  [[nodiscard]] Pointer stronger(const Setback& setback) const override {
    if (was_strengthened_ || !leading_->strengthen({setback.status, setback.residual, 0})) return nullptr;
    auto next = std::make_unique<SaddleMethod>(*this);
    next->was_strengthened_ = true;
    return next;
  }

 private:
  /// u = K^-1 f. The constraints hold what K leaves free, so its null vectors count as of typical stiffness.
  void solve_leading() const;

  /// y = -B' K^-1 B p
  void eliminate(ConstView p, View y) const;

  /// Calls visit(k, rows[k]) on the threads.
  void for_rows(std::span<const int> rows, const auto& visit) const {
    system_.matrix().team().for_chunks(count(rows), [&](int first, int last) {
      for (int k = first; k < last; ++k) visit(k, rows[k]);
    });
  }

  System system_;  // as posed
  BlockForm form_;
  MethodChooser<Scalar> choose_;
  std::vector<int> primal_rows_;
  std::vector<int> multiplier_rows_;
  std::optional<Vector<Scalar>> augmenting_;
  // They take a residual of the working system to the posed one, and a solution back.
  Vector<Real<Scalar>> inverse_left_;
  Vector<Real<Scalar>> inverse_right_;
  std::shared_ptr<InnerMethod<Scalar>> leading_;
  std::vector<std::shared_ptr<InnerMethod<Scalar>>> on_multipliers_;  // those that schur_ applies
  const char* schur_is_like_ = "";
  std::shared_ptr<SchurInverse<Scalar>> schur_;
  std::shared_ptr<SubspaceProduct<Scalar>> coupling_;
  Real<Scalar> compliance_ = 0;  // of the null vectors of K
  bool was_strengthened_ = false;
  mutable Vector<Scalar> f_;
  mutable Vector<Scalar> u_;
  mutable Vector<Scalar> g_;
  mutable Vector<Scalar> p_;
  mutable Vector<Scalar> along_null_space_;
};

template <ScalarType Scalar>
auto SaddleMethod<Scalar>::make(const System& system, BlockForm form, const MethodChooser<Scalar>& choose)
    -> Pointer {
  const Multipliers<Scalar> multipliers(system.posed().matrix());
  if (multipliers.total() == 0) fail<UnsuitableMatrix>("the matrix is no saddle point");
  SaddleBlocks<Scalar> blocks(system.posed(), multipliers);
  return std::make_unique<SaddleMethod>(system, blocks, form, choose);
}

template <ScalarType Scalar>
SaddleMethod<Scalar>::SaddleMethod(const System& system, SaddleBlocks<Scalar>& blocks, BlockForm form,
                                   MethodChooser<Scalar> choose)
    : system_(system.posed()),
      form_(form),
      choose_(std::move(choose)),
      primal_rows_(blocks.primal_rows()),
      multiplier_rows_(blocks.multiplier_rows()),
      augmenting_(blocks.augmenting()),
      inverse_left_(Vector<Real<Scalar>>::Ones(system.matrix().owned_size())),
      inverse_right_(inverse_left_),
      leading_(std::make_shared<InnerMethod<Scalar>>(blocks.leading_block(), choose_)),
      coupling_(std::make_shared<SubspaceProduct<Scalar>>(blocks.coupling())),
      f_(count(primal_rows_)),
      u_(f_.size()),
      g_(count(multiplier_rows_)),
      p_(g_.size()) {
  if (const auto* scaling = system.transformation()) {
    inverse_left_ = scaling->left.cwiseInverse();
    inverse_right_ = scaling->right.cwiseInverse();
  }
  if (const System& k = leading_->system(); k.null_space().dimension() > 0) {
    const double trace = global_sum(k.comm(), as_eigen(const_view(k.matrix().assembled_diagonal())).sum());
    compliance_ =
        static_cast<Real<Scalar>>(trace != 0 ? static_cast<double>(k.matrix().global_size()) / trace : 1);
    along_null_space_.resize(f_.size());
  }
  schur_ = std::make_shared<SchurInverse<Scalar>>(
      blocks, [this](ConstView p, View y) { eliminate(p, y); },
      [this](const System& sparse) -> LinearMap<Scalar> {
        const auto inner =
            on_multipliers_.emplace_back(std::make_shared<InnerMethod<Scalar>>(sparse, choose_));
        return [inner](ConstView r, View z) { inner->apply(r, z); };
      });
  schur_is_like_ = blocks.has_declared_schur() ? "the declared matrix"
                   : schur_->has_laplacian()   ? "a Laplacian"
                                               : "a mass matrix";
}

template <ScalarType Scalar>
void SaddleMethod<Scalar>::apply(ConstView r, View z) const {
  for_rows(multiplier_rows_, [&](int k, int i) { g_[k] = inverse_left_[i] * r[i]; });
  schur_->apply(view(g_), view(p_));
  // The posed system is negative where the working one has been negated.
  const bool flips = form_ == BlockForm::diagonal && schur_->is_negative() != system_.equilibration().negates;
  for_rows(multiplier_rows_,
           [&](int k, int i) { z[i] = (flips ? -inverse_right_[i] : inverse_right_[i]) * p_[k]; });
  if (form_ == BlockForm::diagonal) {
    for_rows(primal_rows_, [&](int k, int i) { f_[k] = inverse_left_[i] * r[i]; });
  } else {
    // Augmenting K is a row operation, which the residual must follow.
    if (augmenting_) p_ += augmenting_->cwiseProduct(g_);
    coupling_->for_entries(view(p_), [&](int k, Scalar force) {
      f_[k] = inverse_left_[primal_rows_[k]] * r[primal_rows_[k]] - force;
    });
  }
  solve_leading();
  for_rows(primal_rows_, [&](int k, int i) { z[i] = inverse_right_[i] * u_[k]; });
}

template <ScalarType Scalar>
void SaddleMethod<Scalar>::solve_leading() const {
  if (compliance_ == 0) return leading_->apply(view(f_), view(u_));
  along_null_space_ = f_;
  leading_->system().remove_null_space(view(f_));
  leading_->apply(view(f_), view(u_));
  leading_->system().remove_null_space(view(u_));
  u_ += compliance_ * (along_null_space_ - f_);
}

template <ScalarType Scalar>
void SaddleMethod<Scalar>::eliminate(ConstView p, View y) const {
  coupling_->for_entries(p, [&](int k, Scalar force) { f_[k] = -force; });
  solve_leading();
  Vector<Scalar> x = Vector<Scalar>::Zero(system_.matrix().owned_size());
  Vector<Scalar> image(x.size());
  for_rows(primal_rows_, [&](int k, int i) { x[i] = u_[k]; });
  system_.apply(view(x), view(image));
  for_rows(multiplier_rows_, [&](int k, int i) { y[k] = image[i]; });
}

template <ScalarType Scalar>
Summary SaddleMethod<Scalar>::summary() const {
  const auto& a = system_.matrix();
  Summary summary = leading_->method().summary();
  const GlobalIndex multipliers = a.global_size() - summary.unknowns;
  summary.method = message("block-", form_ == BlockForm::diagonal ? "diagonal" : "triangular", ", with ",
                           summary.method, " on the ", augmenting_ ? "augmented " : "", "leading block");
  summary.reason = message("the matrix is a saddle point with ", multipliers,
                           " multipliers, whose Schur complement is like ", schur_is_like_);
  summary.unknowns = a.global_size();
  summary.kernel_dimension = system_.null_space().dimension();
  for (const auto& inner : on_multipliers_)
    summary.bytes_per_iteration += inner->method().summary().bytes_per_iteration;
  return summary;
}

SEPTUM_COMPILED_ONCE(class SaddleMethod);

}  // namespace septum::detail
