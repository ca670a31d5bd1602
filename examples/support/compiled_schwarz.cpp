#include "support/compiled.hpp"

template struct septum::detail::GeneralSolvers<double>;
SEPTUM_INSTANTIATE(, SEPTUM_SCHWARZ);
