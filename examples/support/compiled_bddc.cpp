#include "support/compiled.hpp"

template class septum::detail::ElementAssembly<double>;
template struct septum::detail::CholeskySolvers<double>;
SEPTUM_INSTANTIATE(, SEPTUM_OPERATORS);
SEPTUM_INSTANTIATE(, SEPTUM_DUAL_PRIMAL);
