#pragma once

#include <memory>
#include <span>

#include <septum/solver/solver.hpp>

namespace septum::detail {

/// The preconditioner that septum chooses, for another library's Krylov method. All members but the accessors
/// are collective.
template <ScalarType Scalar, Communicator Policy>
class ChosenPreconditioner {
 public:
  ChosenPreconditioner(const SparseOperator<Scalar, Policy>& a, const BddcOptions& bddc,
                       const SchwarzOptions& schwarz)
      : m_(entry_point<MakeChosenPreconditioner<Scalar>, Policy>()(Access::internals(a), bddc, schwarz)) {}

  /// z = M r
  void apply(std::span<const Scalar> r, std::span<Scalar> z) const {
    precondition_in_range<Scalar>(
        m_->source(), [&](auto v, auto y) { m_->apply(v, y); }, r, z);
  }

  void refresh(const SparseOperator<Scalar, Policy>& a) { m_->refresh(Access::internals(a)); }

  [[nodiscard]] bool is_hermitian() const { return m_->is_hermitian(); }
  [[nodiscard]] Summary summary() const { return m_->summary(); }

 private:
  std::unique_ptr<AbstractPreconditioner<Scalar>> m_;
};

}  // namespace septum::detail
