#pragma once

// The cell-by-cell model, compiled once.

#include "support/compiled.hpp"

#include <septum/cardiac/emi.hpp>

// NOLINTNEXTLINE(bugprone-macro-parentheses): the arguments are keywords and types
#define SEPTUM_EMI(linkage, Comm) linkage template class septum::Emi<Comm>

SEPTUM_INSTANTIATE(extern, SEPTUM_EMI);
