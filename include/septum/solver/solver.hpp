#pragma once

#include <span>
#include <utility>

#include <septum/decomposition/subassembled_operator.hpp>
#include <septum/dual_primal/interface_bddc.hpp>
#include <septum/krylov/conjugate_gradient.hpp>

namespace septum {

struct SolverOptions {
  KrylovOptions krylov = {};
  BddcOptions bddc = {};
};

namespace detail {

/// CG on the Schur system. The interiors are touched twice a solve, not twice an iteration.
template <ScalarType Scalar, Communicator Comm>
class InterfaceSolver {
 public:
  InterfaceSolver(const SystemMatrix<Scalar, Comm>& system, const BddcRecipe<Scalar>& recipe);

  Report solve(std::span<const Scalar> b, std::span<Scalar> x, const KrylovOptions& options);

  [[nodiscard]] const Summary& summary() const { return summary_; }

 private:
  InterfaceBddc<Scalar, Comm> bddc_;
  VectorSpace<Scalar, Comm> space_;
  Refinement<Scalar, Comm> refinement_;
  ConjugateGradient<Scalar, Comm> iteration_;
  Vector<Scalar> g_;
  Vector<Scalar> u_;
  Summary summary_;
};

template <ScalarType Scalar, Communicator Comm>
InterfaceSolver<Scalar, Comm>::InterfaceSolver(const SystemMatrix<Scalar, Comm>& system,
                                               const BddcRecipe<Scalar>& recipe)
    : bddc_(system, recipe),
      space_(system.matrix().space()),
      refinement_(space_.size()),
      iteration_(bddc_.schur().size()),
      g_(bddc_.schur().size()),
      u_(g_.size()),
      summary_(bddc_.summary()) {
  summary_.bytes_per_iteration +=
      system.matrix().sum_over_subdomains([&](int k) { return bddc_.schur().part(k).schur_bytes(); });
}

template <ScalarType Scalar, Communicator Comm>
Report InterfaceSolver<Scalar, Comm>::solve(std::span<const Scalar> b, std::span<Scalar> x,
                                            const KrylovOptions& options) {
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;
  SchurSystem<Scalar, Comm>& schur = bddc_.schur();
  const LinearSystem<Scalar, Comm> whole{space_, [&](ConstView v, View y) { schur.system().apply(v, y); },
                                         &schur.system().kernel()};
  const LinearSystem<Scalar, Comm> interface {
    schur.space(), [&](ConstView v, View y) { schur.apply(v, y); }, &schur.kernel()
  };
  const LinearMap<Scalar> precondition = [&](ConstView r, View z) { bddc_.apply(r, z); };

  // The extension leaves no residual in the interiors, so that of the interface is the whole residual.
  const auto correct = [&](View r, View d, const Pass& pass) {
    schur.condense(r, view(g_));
    const Status status = iteration_.run(interface, precondition, view(g_), view(u_), pass);
    schur.extend(r, view(u_), d);
    return status;
  };
  Report report = refinement_.solve(whole, b, x, options, std::cref(correct));
  // Without an interface the solve is direct, which is a perfect preconditioner.
  if (summary_.interface_size == 0) report.lambda_min = report.lambda_max = 1;
  return report;
}

}  // namespace detail

/// The fastest way to solve A x = b many times, with every choice made for you.
///
///     septum::Solver solver(A);
///     septum::Report report = solver.solve(b, x);
///
/// It runs CG with BDDC on the interface; see Bddc for what that asks of A. A Solver keeps what it needs of
/// A, can be moved, and serves one thread of the caller at a time.
template <ScalarType Scalar, Communicator Comm = Serial>
class Solver {
 public:
  /// Collective. `parts` are as for Bddc.
  template <BddcPart<Scalar>... Parts>
  explicit Solver(const SubassembledOperator<Scalar, Comm>& A, const SolverOptions& options = {},
                  const Parts&... parts)
      : krylov_(options.krylov),
        solver_(detail::Access::internals(A), detail::BddcRecipe<Scalar>(options.bddc, parts...)) {}

  /// Collective. Starts from x. If A has a kernel, the returned x is orthogonal to it. Bad arguments throw
  /// and leave x as it was; failure to converge is a status in the report.
  template <ReadableVector<Scalar> B, WritableVector<Scalar> X>
  Report solve(const B& b, X&& x) {
    return solve(b, x, krylov_);
  }

  /// The same with other options for this one solve.
  template <ReadableVector<Scalar> B, WritableVector<Scalar> X>
  Report solve(const B& b, X&& x, const KrylovOptions& options) {
    return solver_.solve(detail::const_view(b), detail::view(x), options);
  }

  [[nodiscard]] Summary summary() const { return solver_.summary(); }

 private:
  KrylovOptions krylov_;
  detail::InterfaceSolver<Scalar, Comm> solver_;
};

}  // namespace septum
