#pragma once

// The nonlinear solvers and the tissue models, compiled once.

#include "support/compiled.hpp"

#include <septum/cardiac/bidomain.hpp>

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are keywords and types
#define SEPTUM_CARDIAC(linkage, Comm)                                   \
  linkage template class septum::detail::NonlinearEngine<double, Comm>; \
  linkage template class septum::detail::TissueModel<Comm>
// NOLINTEND(bugprone-macro-parentheses)

SEPTUM_INSTANTIATE(extern, SEPTUM_CARDIAC);
