#pragma once

#include <memory>
#include <span>
#include <utility>

#include <septum/detail/schwarz/two_level_schwarz.hpp>
#include <septum/detail/solver/method.hpp>

namespace septum::detail {

/// Jacobi's preconditioner, for a diagonal that is not negative.
template <ScalarType Scalar>
class DiagonalMethod final : public Method<Scalar> {
 public:
  explicit DiagonalMethod(const SystemMatrix<Scalar>& system)
      : space_(system.matrix().space()), inverse_(space_.size()) {
    const auto& a = system.matrix();
    for (int i = 0; i < space_.size(); ++i) {
      const double diagonal = a.assembled_diagonal()[i];
      inverse_[i] = static_cast<Real<Scalar>>(diagonal > 0 ? 1 / diagonal : 1);
    }
    summary_ = {.method = "diagonal (Jacobi)",
                .unknowns = a.global_size(),
                .kernel_dimension = system.null_space().dimension(),
                .bytes_per_iteration = a.sum_over_subdomains([&](int k) { return a.matrix(k).bytes(); }) +
                                       a.global_size() * GlobalIndex{sizeof(Real<Scalar>)}};
  }

  void apply(std::span<const Scalar> r, std::span<Scalar> z) const override {
    space_.update([](auto out, auto in, auto by) { out.array() = in.array() * by.array(); }, z, r,
                  const_view(inverse_));
  }

  [[nodiscard]] bool is_hermitian() const override { return true; }
  [[nodiscard]] Summary summary() const override { return summary_; }
  [[nodiscard]] typename Method<Scalar>::Pointer refreshed(
      const SystemMatrix<Scalar>& system) const override {
    return std::make_unique<DiagonalMethod>(system);
  }

 private:
  VectorSpace<Scalar> space_;
  Vector<Real<Scalar>> inverse_;
  Summary summary_;
};

/// With one subdomain it is a direct solve.
template <ScalarType Scalar>
class SchwarzMethod final : public Method<Scalar> {
 public:
  SchwarzMethod(const SystemMatrix<Scalar>& system, const SchwarzOptions& options)
      : schwarz_(system, {options, {}}) {}
  explicit SchwarzMethod(TwoLevelSchwarz<Scalar> schwarz) : schwarz_(std::move(schwarz)) {}

  void apply(std::span<const Scalar> r, std::span<Scalar> z) const override { schwarz_.apply(r, z); }
  [[nodiscard]] bool is_hermitian() const override { return schwarz_.is_hermitian(); }
  [[nodiscard]] Summary summary() const override { return schwarz_.summary(); }
  [[nodiscard]] std::vector<GlobalIndex> homes() const override { return schwarz_.homes(); }
  [[nodiscard]] typename Method<Scalar>::Pointer refreshed(
      const SystemMatrix<Scalar>& system) const override {
    return std::make_unique<SchwarzMethod>(schwarz_.refreshed(system));
  }

 private:
  TwoLevelSchwarz<Scalar> schwarz_;
};

}  // namespace septum::detail
