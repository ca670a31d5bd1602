#pragma once

// septum for double, compiled once for all drivers and tests. A program of your own needs none of this.

#include <septum/septum.hpp>
#if SEPTUM_WITH_MPI
#include <septum/mpi.hpp>
#endif

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are a keyword and a type
#define SEPTUM_INSTANTIATE(linkage, Comm)                                 \
  linkage template class septum::detail::SystemMatrix<double, Comm>;      \
  linkage template class septum::SubassembledOperator<double, Comm>;      \
  linkage template class septum::AssembledOperator<double, Comm>;         \
  linkage template class septum::detail::Refinement<double, Comm>;        \
  linkage template class septum::detail::ConjugateGradient<double, Comm>; \
  linkage template class septum::detail::InterfaceBddc<double, Comm>;     \
  linkage template class septum::detail::WholeBddc<double, Comm>;         \
  linkage template class septum::detail::InterfaceSolver<double, Comm>
// NOLINTEND(bugprone-macro-parentheses)

extern template class septum::detail::ElementAssembly<double>;
SEPTUM_INSTANTIATE(extern, septum::Serial);
#if SEPTUM_WITH_MPI
SEPTUM_INSTANTIATE(extern, septum::Mpi);
#endif
