#include "support/compiled.hpp"

template class septum::detail::ElementAssembly<double>;
SEPTUM_INSTANTIATE(, SEPTUM_OPERATORS);
SEPTUM_INSTANTIATE(, SEPTUM_DUAL_PRIMAL);
