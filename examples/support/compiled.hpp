#pragma once

// septum for double, compiled once for all drivers and tests: SEPTUM_COMPILE_HERE, in pieces that build side
// by side.

// The mortar and nonlinear solvers have headers of their own here, so that other units need not read them.
#include <septum/decomposition/assembled_operator.hpp>
#include <septum/decomposition/decompose_elements.hpp>
#include <septum/decomposition/subassembled_operator.hpp>
#include <septum/dual_primal/bddc.hpp>
#include <septum/dual_primal/feti_dp.hpp>
#include <septum/io/io.hpp>
#include <septum/krylov/krylov.hpp>
#include <septum/schwarz/optimized_schwarz.hpp>
#include <septum/schwarz/schwarz.hpp>
#include <septum/solver/compile_once.hpp>
#if SEPTUM_WITH_MPI
#include <septum/comm/mpi.hpp>
#endif

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are keywords, macros and types
#define SEPTUM_OPERATORS(linkage, Comm) SEPTUM_DETAIL_OPERATORS(linkage, double, Comm)
#define SEPTUM_DUAL_PRIMAL(linkage, Comm) SEPTUM_DETAIL_DUAL_PRIMAL(linkage, double, Comm)
#define SEPTUM_SCHWARZ(linkage, Comm) SEPTUM_DETAIL_SCHWARZ(linkage, double, Comm)

#if SEPTUM_WITH_MPI
#define SEPTUM_INSTANTIATE(linkage, GROUP) \
  GROUP(linkage, septum::Serial);          \
  GROUP(linkage, septum::Mpi)
#else
#define SEPTUM_INSTANTIATE(linkage, GROUP) GROUP(linkage, septum::Serial)
#endif
// NOLINTEND(bugprone-macro-parentheses)

extern template class septum::detail::ElementAssembly<double>;
extern template struct septum::detail::CholeskySolvers<double>;
extern template struct septum::detail::GeneralSolvers<double>;
extern template struct septum::detail::BackEnds<double>;
SEPTUM_INSTANTIATE(extern, SEPTUM_OPERATORS);
SEPTUM_INSTANTIATE(extern, SEPTUM_DUAL_PRIMAL);
SEPTUM_INSTANTIATE(extern, SEPTUM_SCHWARZ);
