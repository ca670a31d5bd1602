#pragma once

// The mortar method for double, compiled once.

#include "support/compiled.hpp"

#include <septum/mortar/mortar_solver.hpp>

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are keywords and types
#define SEPTUM_MORTAR(linkage, Comm)                                   \
  linkage template class septum::detail::MortarTerms<double, Comm>;    \
  linkage template class septum::detail::SkeletonSystem<double, Comm>; \
  linkage template class septum::detail::Substructuring<double, Comm>; \
  linkage template class septum::detail::MortarSetUp<double, Comm>
// NOLINTEND(bugprone-macro-parentheses)

SEPTUM_INSTANTIATE(extern, SEPTUM_MORTAR);
