#pragma once

#include <septum/dual_primal/bddc.hpp>
#include <septum/dual_primal/feti_dp.hpp>
#include <septum/krylov/krylov.hpp>
#include <septum/solver/solver.hpp>

// For header-only programs. One that links septum::compiled needs neither macro.
// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are keywords and types

/// At file scope, after the #include and before any use: says that the operators, Solver, Bddc, FetiDp,
/// Schwarz and the Krylov methods for these two types are compiled in another file.
///
///     SEPTUM_COMPILED_ELSEWHERE(double, septum::Serial);
#define SEPTUM_COMPILED_ELSEWHERE(Scalar, Comm) SEPTUM_DETAIL_ALL(extern, Scalar, Comm)

/// In one file of the program, with the same compiler flags: compiles them.
#define SEPTUM_COMPILE_HERE(Scalar, Comm) SEPTUM_DETAIL_ALL(, Scalar, Comm)

#define SEPTUM_DETAIL_ALL(linkage, Scalar, Comm)                                      \
  SEPTUM_DETAIL_ONE(linkage, septum::detail::MakeOperator<Scalar>, Comm);             \
  SEPTUM_DETAIL_ONE(linkage, septum::detail::KrylovSolve<Scalar>, Comm);              \
  SEPTUM_DETAIL_ONE(linkage, septum::detail::MakeBddc<Scalar>, Comm);                 \
  SEPTUM_DETAIL_ONE(linkage, septum::detail::MakeFetiDp<Scalar>, Comm);               \
  SEPTUM_DETAIL_ONE(linkage, septum::detail::MakeSchwarz<Scalar>, Comm);              \
  SEPTUM_DETAIL_ONE(linkage, septum::detail::MakeBddcSolver<Scalar>, Comm);           \
  SEPTUM_DETAIL_ONE(linkage, septum::detail::MakeChosenSolver<Scalar>, Comm);         \
  SEPTUM_DETAIL_ONE(linkage, septum::detail::MakeChosenPreconditioner<Scalar>, Comm); \
  SEPTUM_DETAIL_ONE(linkage, septum::detail::MakePreconditionedSolver<Scalar>, Comm)

#define SEPTUM_DETAIL_ONE(linkage, Entry, Comm) \
  linkage template decltype(&Entry::run) septum::detail::entry_point<Entry, Comm>()

// NOLINTEND(bugprone-macro-parentheses)
