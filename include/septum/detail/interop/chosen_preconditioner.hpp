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

  /// z = P M P r, where P projects the null space of a Hermitian matrix out: the other library may know
  /// nothing of it.
  void apply(std::span<const Scalar> r, std::span<Scalar> z) const {
    const AbstractOperator<Scalar>& a = m_->source();
    if (const OperatorShape shape = a.shape(); shape.kernel_dimension == 0 || !shape.hermitian)
      return m_->check_and_apply(r, z);
    collectively(a.comm(), [&] { check_size(m_->owned_size(), "r", r.size()); });
    Vector<Scalar> in_range = as_eigen(r);
    a.remove_null_space(view(in_range));
    m_->check_and_apply(const_view(in_range), z);
    a.remove_null_space(z);
  }

  void refresh(const SparseOperator<Scalar, Policy>& a) { m_->refresh(Access::internals(a)); }

  [[nodiscard]] bool is_hermitian() const { return m_->is_hermitian(); }
  [[nodiscard]] Summary summary() const { return m_->summary(); }

 private:
  std::unique_ptr<AbstractPreconditioner<Scalar>> m_;
};

}  // namespace septum::detail
