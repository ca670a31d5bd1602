#pragma once

#include <septum/dual_primal/feti_dp.hpp>
#include <septum/solver/solver.hpp>

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are keywords and types

/// At file scope, after the #include and before any use: says that the operators, Solver, Bddc, FetiDp,
/// Schwarz and the Krylov methods for these two types are compiled in another file.
///
///     SEPTUM_COMPILED_ELSEWHERE(double, septum::Serial);
#define SEPTUM_COMPILED_ELSEWHERE(Scalar, Comm) SEPTUM_DETAIL_ALL(extern, Scalar, Comm)

/// In one file of the program, with the same compiler flags: compiles them.
#define SEPTUM_COMPILE_HERE(Scalar, Comm) SEPTUM_DETAIL_ALL(, Scalar, Comm)

#define SEPTUM_DETAIL_ALL(linkage, Scalar, Comm)    \
  SEPTUM_DETAIL_OPERATORS(linkage, Scalar, Comm);   \
  SEPTUM_DETAIL_DUAL_PRIMAL(linkage, Scalar, Comm); \
  SEPTUM_DETAIL_SCHWARZ(linkage, Scalar, Comm)

#define SEPTUM_DETAIL_OPERATORS(linkage, Scalar, Comm)                    \
  linkage template class septum::detail::SystemMatrix<Scalar, Comm>;      \
  linkage template class septum::SubassembledOperator<Scalar, Comm>;      \
  linkage template class septum::AssembledOperator<Scalar, Comm>;         \
  linkage template class septum::detail::Refinement<Scalar, Comm>;        \
  linkage template class septum::detail::ConjugateGradient<Scalar, Comm>; \
  linkage template struct septum::detail::Iterations<Scalar, Comm>;       \
  linkage template class septum::detail::Engine<Scalar, Comm>

#define SEPTUM_DETAIL_DUAL_PRIMAL(linkage, Scalar, Comm)                \
  linkage template class septum::detail::PartialAssembly<Scalar, Comm>; \
  linkage template class septum::detail::BddcLevel<Scalar, Comm>;       \
  linkage template class septum::detail::BddcEngine<Scalar, Comm>;      \
  linkage template class septum::detail::FetiDpEngine<Scalar, Comm>

#define SEPTUM_DETAIL_SCHWARZ(linkage, Scalar, Comm) \
  linkage template class septum::detail::TwoLevelSchwarz<Scalar, Comm>

// NOLINTEND(bugprone-macro-parentheses)
