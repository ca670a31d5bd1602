#pragma once

// Optimized Schwarz without overlap for double, compiled once.

#include "support/compiled.hpp"

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are keywords and types
#define SEPTUM_ROBIN(linkage, Comm)                                   \
  linkage template class septum::detail::RobinProblems<double, Comm>; \
  linkage template class septum::detail::RobinIteration<double, Comm>
// NOLINTEND(bugprone-macro-parentheses)

SEPTUM_INSTANTIATE(extern, SEPTUM_ROBIN);
