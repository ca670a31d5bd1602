#pragma once

#include <optional>

#include <septum/detail/krylov/iterations.hpp>
#include <septum/detail/krylov/krylov_api.hpp>
#include <septum/detail/krylov/refinement.hpp>

namespace septum::detail {

template <ScalarType Scalar>
Report KrylovSolve<Scalar>::run(KrylovMethod method, const VectorLayout& layout, const ErasedMap<Scalar>& a,
                                const ErasedMap<Scalar>& m, std::span<const Scalar> b, std::span<Scalar> x,
                                const KrylovOptions& options) {
  // An object that declares nothing is taken at the word of whoever hands it to CG.
  check_symmetry(method, a.hermitian.value_or(true), m.hermitian.value_or(true));
  check_preconditioner_size(m, layout.comm, layout.size);
  const VectorSpace<Scalar> space(layout.comm, layout.team, layout.size);
  std::optional<ScaledSystem<Scalar>> matrix;
  PosedSystem<Scalar> system{{space, a.apply}};
  LinearSystem<Scalar> working{space, a.apply};
  LinearMap<Scalar> precondition = m.apply;
  if (a.matrix != nullptr) {
    system.matrix = &matrix.emplace(a.matrix->system(), Units::equilibrated);
    system.posed.apply = [&](auto v, auto y) { matrix->restored().apply(v, y); };
    system.posed.describe(matrix->restored());
    working.apply = [&](auto v, auto y) { matrix->working().apply(v, y); };
    working.describe(matrix->working());
    precondition = [&](auto r, auto z) { matrix->apply_as_working(m.apply, r, z); };
  } else {
    system.posed.hermitian = working.hermitian = a.hermitian.value_or(true);
  }

  const auto iteration = Iterations<Scalar>::make(method);
  Refinement<Scalar> refinement(layout.size);
  const auto correct = [&](std::span<Scalar> r, std::span<Scalar> d, const Pass& pass) {
    return iteration->run(working, precondition, r, d, pass);
  };
  return refinement.solve(system, b, x, options, refinement.check(system, b, x, options), correct);
}

}  // namespace septum::detail
