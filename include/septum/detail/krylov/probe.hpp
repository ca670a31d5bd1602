#pragma once

#include <cmath>
#include <span>

#include <septum/detail/krylov/conjugate_gradient.hpp>

namespace septum::detail {

/// A right-hand side on the owned rows in which all eigenvectors have about the same energy. It is the same
/// on any number of ranks.
template <ScalarType Scalar>
Vector<Scalar> random_load(const DistributedMatrix<Scalar>& a) {
  Vector<Scalar> r(a.owned_size());
  for (int i = 0; i < count(r); ++i)
    r[i] = from_real<Scalar>(noise(a.owned_indices()[i]) * std::sqrt(std::abs(a.assembled_diagonal()[i])));
  return r;
}

/// Collective. Tries a preconditioner: up to `steps` of CG, which shall reduce r by `reduction`. The report
/// says whether they did, and has the iterations and the estimates of the spectrum.
template <ScalarType Scalar>
Report probe(const LinearSystem<Scalar>& a, const LinearMap<Scalar>& precondition, Vector<Scalar> r,
             int steps, double reduction) {
  Report report;
  Vector<Scalar> x(r.size());
  a.keep_in_range(view(r));
  if (const double norm = a.space.norm(view(r)); norm > 0) r /= static_cast<Real<Scalar>>(norm);
  const KrylovOptions options{.max_iterations = steps};
  report.status =
      ConjugateGradient<Scalar>().run(a, precondition, view(r), view(x), {options, reduction, 1, report});
  report.converged = report.status == Status::converged;
  return report;
}

/// The same on all unknowns of a system.
template <ScalarType Scalar>
Report probe(const SystemMatrix<Scalar>& system, const LinearMap<Scalar>& precondition, int steps,
             double reduction) {
  const VectorSpace<Scalar> space = system.matrix().space();
  LinearSystem<Scalar> a{space, [&](std::span<const Scalar> x, std::span<Scalar> y) { system.apply(x, y); }};
  a.describe(system);
  return probe(a, precondition, random_load(system.matrix()), steps, reduction);
}

}  // namespace septum::detail
