#pragma once

#include <string_view>

#include <septum/decomposition/decompose_elements.hpp>
#include <septum/dual_primal/feti_dp.hpp>
#include <septum/io/parse_options.hpp>
#include <septum/mortar/solver_options.hpp>
#include <septum/mortar/subdomain.hpp>
#include <septum/nonlinear/options.hpp>
#include <septum/schwarz/optimized_schwarz.hpp>
#include <septum/solver/solver.hpp>

// The names of the options as text. A new member takes one line here, and a new enumerator one word.
namespace septum::detail {

template <>
inline constexpr std::string_view enumerators<Norm> = "true_residual preconditioned";
template <>
inline constexpr std::string_view enumerators<KrylovMethod> =
    "automatic cg gmres fgmres bicgstab stationary minres";
template <>
inline constexpr std::string_view enumerators<Refresh> = "rebuild automatic keep";
template <>
inline constexpr std::string_view enumerators<Partitioner> = "automatic metis";
template <>
inline constexpr std::string_view enumerators<LocalSolver> = "automatic cholmod umfpack eigen amg incomplete";
template <>
inline constexpr std::string_view enumerators<Precision> = "automatic full single mixed";
template <>
inline constexpr std::string_view enumerators<FieldAverages> = "automatic each sum";
template <>
inline constexpr std::string_view enumerators<Scaling> =
    "automatic multiplicity coefficient stiffness deluxe coupled_deluxe";
template <>
inline constexpr std::string_view enumerators<FetiDpPreconditioner> = "dirichlet lumped";
template <>
inline constexpr std::string_view enumerators<SchwarzVariant> =
    "automatic additive restricted optimized multiplicative";
template <>
inline constexpr std::string_view enumerators<CoarseSpace> =
    "automatic none nicolaides gdsw reduced_gdsw geneo spectral";
template <>
inline constexpr std::string_view enumerators<CoarseCorrection> = "automatic additive deflated balanced";
template <>
inline constexpr std::string_view enumerators<InterfaceIteration> = "gmres sequential parallel";
template <>
inline constexpr std::string_view enumerators<MasterSide> = "automatic coarser finer lower_number";
template <>
inline constexpr std::string_view enumerators<MortarMethod> = "bddc p1 p2 p3 p";
template <>
inline constexpr std::string_view enumerators<NonlinearMethod> =
    "automatic newton inexact_newton bfgs_preonly bfgs_jac_low ngmres ncg";
template <>
inline constexpr std::string_view enumerators<NcgUpdate> =
    "fletcher_reeves polak_ribiere dai_yuan conjugate_descent";
template <>
inline constexpr std::string_view enumerators<LineSearch> = "automatic none backtracking critical_point";

template <class Visit>
void list_members(const MemberVisitor<Visit>& member, OperatorOptions& o) {
  member("block_size", o.block_size);
  member("threads", o.threads);
}

template <class Visit>
void list_members(const MemberVisitor<Visit>& member, DecompositionOptions& o) {
  member("block_size", o.block_size);
  member("subdomains", o.subdomains);
  member("threads", o.threads);
  member("partitioner", o.partitioner);
}

template <class Visit>
void list_members(const MemberVisitor<Visit>& member, KrylovOptions& o) {
  member("rtol", o.rtol);
  member("max_iterations", o.max_iterations);
  member("norm", o.norm);
  member("restart", o.restart);
}

template <class Visit>
void list_members(const MemberVisitor<Visit>& member, Primal& o) {
  member("vertices", o.vertices);
  member("edges", o.edges);
  member("faces", o.faces);
  member("adaptive_threshold", o.adaptive_threshold);
  member("fields", o.fields);
}

template <class Visit>
void list_members(const MemberVisitor<Visit>& member, BddcOptions& o) {
  member("primal", o.primal);
  member("scaling", o.scaling);
  member("local_solver", o.local_solver);
  member("precision", o.precision);
  member("dense_limit", o.dense_limit);
  member("dirichlet_solver", o.dirichlet_solver);
  member("neumann_solver", o.neumann_solver);
  member("coarse_solver", o.coarse_solver);
  member("null_space_correction", o.null_space_correction);
  member("levels", o.levels);
  member("coarsening", o.coarsening);
  member("memory_budget", o.memory_budget);
}

template <class Visit>
void list_members(const MemberVisitor<Visit>& member, Reuse& o) {
  member("solutions", o.solutions);
  member("deflation", o.deflation);
}

template <class Visit>
void list_members(const MemberVisitor<Visit>& member, FetiDpOptions& o) {
  member("krylov", o.krylov);
  member("primal", o.primal);
  member("scaling", o.scaling);
  member("preconditioner", o.preconditioner);
  member("local_solver", o.local_solver);
  member("dense_limit", o.dense_limit);
  member("krylov_method", o.krylov_method);
  member("reuse", o.reuse);
  member("levels", o.levels);
}

template <class Visit>
void list_members(const MemberVisitor<Visit>& member, SchwarzOptions& o) {
  member("variant", o.variant);
  member("subdomains", o.subdomains);
  member("overlap", o.overlap);
  member("coarse", o.coarse);
  member("correction", o.correction);
  member("spectral_threshold", o.spectral_threshold);
  member("local_solver", o.local_solver);
  member("precision", o.precision);
  member("levels", o.levels);
}

template <class Visit>
void list_members(const MemberVisitor<Visit>& member, OptimizedSchwarzOptions& o) {
  member("iteration", o.iteration);
  member("krylov", o.krylov);
  member("relaxation", o.relaxation);
  member("local_solver", o.local_solver);
  member("reuse", o.reuse);
}

template <class Visit>
void list_members(const MemberVisitor<Visit>& member, SolverOptions& o) {
  member("krylov", o.krylov);
  member("bddc", o.bddc);
  member("schwarz", o.schwarz);
  member("krylov_method", o.krylov_method);
  member("reuse", o.reuse);
  member("expected_solves", o.expected_solves);
  member("refresh", o.refresh);
}

template <class Visit>
void list_members(const MemberVisitor<Visit>& member, MortarOperatorOptions& o) {
  member("block_size", o.block_size);
  member("threads", o.threads);
  member("master", o.master);
  member("tolerance", o.tolerance);
}

template <class Visit>
void list_members(const MemberVisitor<Visit>& member, MortarSolverOptions& o) {
  member("method", o.method);
  member("alpha", o.alpha);
  member("krylov", o.krylov);
  member("local_solver", o.local_solver);
  member("precision", o.precision);
  member("dense_limit", o.dense_limit);
  member("krylov_method", o.krylov_method);
  member("reuse", o.reuse);
  member("levels", o.levels);
}

template <class Visit>
void list_members(const MemberVisitor<Visit>& member, NonlinearOptions& o) {
  member("method", o.method);
  member("rtol", o.rtol);
  member("atol", o.atol);
  member("max_iterations", o.max_iterations);
  member("line_search", o.line_search);
  member("memory", o.memory);
  member("ncg_update", o.ncg_update);
  member("inner_iterations", o.inner_iterations);
  member("first_forcing", o.first_forcing);
  member("jacobian_lag", o.jacobian_lag);
  member("preconditioner_lag", o.preconditioner_lag);
  member("preconditioned", o.preconditioned);
  member("krylov", o.krylov);
  member("krylov_method", o.krylov_method);
}

}  // namespace septum::detail
