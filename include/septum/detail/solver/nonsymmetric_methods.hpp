#pragma once

#include <cmath>
#include <memory>
#include <span>
#include <utility>

#include <septum/detail/convection/flow_multigrid.hpp>
#include <septum/detail/solver/multigrid_method.hpp>

namespace septum::detail {

/// For convection and diffusion.
template <ScalarType Scalar>
class FlowMethod final : public Method<Scalar> {
 public:
  using typename Method<Scalar>::Pointer;

  /// Collective. Whether the diagonal is complete, and in nearly all rows positive and as large as in a mesh.
  static bool suits(const SystemMatrix<Scalar>& system) {
    const auto& a = system.matrix();
    int weak = 0;
    int missing = 0;
    for (int i = 0; i < a.owned_size(); ++i) missing += a.assembled_diagonal()[i] == 0 ? 1 : 0;
    for (int i = 0; i < a.owned_size(); ++i)
      weak += max_row_per_flow_diagonal * a.assembled_diagonal()[i] < a.row_sizes()[i] ? 1 : 0;
    return global_count(a.comm(), missing) == 0 &&
           global_count(a.comm(), weak) <= max_weak_flow_rows * static_cast<double>(a.global_size());
  }

  explicit FlowMethod(const SystemMatrix<Scalar>& system) : cycle_(system) {}

  void apply(std::span<const Scalar> r, std::span<Scalar> z) const override { cycle_.apply(r, z); }
  [[nodiscard]] bool is_hermitian() const override { return false; }
  [[nodiscard]] int patience() const override { return multigrid_patience; }
  [[nodiscard]] RefreshCosts refresh_costs() const override { return {multigrid_set_up}; }
  [[nodiscard]] Summary summary() const override { return cycle_.summary(); }
  [[nodiscard]] Pointer refreshed(const SystemMatrix<Scalar>& system) const override {
    return std::make_unique<FlowMethod>(system);
  }

 private:
  mutable FlowMultigrid<Scalar> cycle_;
};

/// For a complex symmetric K + i C with semidefinite parts, as eddy currents and damping give: the method for
/// K + C. The eigenvalues of (K + C)^-1 (K + i C) lie on the line from 1 to i, whatever the mesh.
template <ScalarType Scalar>
class CompanionMethod final : public WrappedMethod<Scalar> {
 public:
  using typename Method<Scalar>::Pointer;

  /// Null unless K + C may be definite, with the sign of C that its diagonal suggests.
  static Pointer if_suitable(const SystemMatrix<Scalar>& system, const MethodChooser<Scalar>& choose) {
    if (!is_complex<Scalar>) return nullptr;
    const auto& a = system.matrix();
    double trace = 0;
    for (int k = 0; k < a.subdomains(); ++k) {
      for (int i = 0; i < a.term_rows(k); ++i) trace += std::imag(a.matrix(k).at(i, i));
    }
    const double sign = global_sum(a.comm(), trace) < 0 ? -1 : 1;
    const SystemMatrix<Scalar> sum =
        system.with(a.with_changed_terms([&](int /*k*/, CsrMatrix<Scalar>& term) {
          for (Scalar& value : term.values)
            value = from_real<Scalar>(std::real(value) + sign * std::imag(value));
        }));
    return may_be_definite(sum) ? std::make_unique<CompanionMethod>(choose(sum), choose) : nullptr;
  }

  CompanionMethod(Pointer method, MethodChooser<Scalar> choose)
      : WrappedMethod<Scalar>(std::move(method)), choose_(std::move(choose)) {}

  [[nodiscard]] int patience() const override { return general_patience; }
  [[nodiscard]] Pointer refreshed(const SystemMatrix<Scalar>& system) const override {
    Pointer next = if_suitable(system, choose_);
    if (!next) fail<UnsuitableMatrix>("the matrix is no longer complex symmetric with definite parts");
    return next;
  }

 private:
  MethodChooser<Scalar> choose_;
};

}  // namespace septum::detail
