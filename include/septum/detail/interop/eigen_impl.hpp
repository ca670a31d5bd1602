#pragma once

#include <memory>
#include <string_view>

#include <septum/interop/eigen_preconditioner.hpp>

namespace septum::detail {

template <>
inline constexpr std::string_view enumerators<Stored> = "automatic all lower upper";

template <class Visit>
void list_members(const MemberVisitor<Visit>& member, EigenPreconditionerOptions& o) {
  member("stored", o.stored);
  member("layout", o.layout);
  member("schwarz", o.schwarz);
}

}  // namespace septum::detail

namespace septum {

template <ScalarType Scalar>
struct EigenPreconditioner<Scalar>::State {
  State(const AssembledOperator<Scalar>& whole, const EigenPreconditionerOptions& options)
      : a(whole), m(whole, {}, options.schwarz), stored(options.stored) {}

  [[nodiscard]] bool has_pattern_of(const detail::CsrMatrix<Scalar>& whole) const {
    const detail::CsrMatrix<Scalar>& old = detail::Access::internals(a).term(0);
    return old.cols == whole.cols && old.offsets == whole.offsets && old.columns == whole.columns;
  }

  void refresh(const detail::CsrMatrix<Scalar>& whole) {
    AssembledOperator<Scalar> next = a;
    next.refresh(whole.view());
    m.refresh(next);
    a = std::move(next);
  }

  AssembledOperator<Scalar> a;
  detail::ChosenPreconditioner<Scalar, Serial> m;
  Stored stored;
};

template <ScalarType Scalar>
void EigenPreconditioner<Scalar>::build(const detail::CsrMatrix<Scalar>& matrix) {
  state_.reset();
  AssembledOperator<Scalar> whole(matrix.view(), options_.layout);
  if (near_kernel_.size() > 0) whole.set_near_kernel(near_kernel_);
  state_ = std::make_unique<State>(whole, options_);
  settings_changed_ = false;
}

template <ScalarType Scalar>
detail::CsrMatrix<Scalar> EigenPreconditioner<Scalar>::completed(detail::CsrMatrix<Scalar> a, Stored stored) {
  if (stored == Stored::automatic) {
    const auto [below, above] = detail::OffDiagonal(a, false);
    stored = below == above ? Stored::all : below ? Stored::lower : Stored::upper;
  }
  if (stored == Stored::all || a.rows != a.cols) return a;
  return detail::CsrMatrix<Scalar>::from_entries(a.rows, a.cols, [&](auto&& visit) {
    a.for_each([&](int i, int j, Scalar value) {
      if (i != j && (i > j) != (stored == Stored::lower)) return;
      visit(i, j, value);
      if (i != j) visit(j, i, detail::conj(value));
    });
  });
}

}  // namespace septum
