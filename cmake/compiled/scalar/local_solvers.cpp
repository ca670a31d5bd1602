#include <septum/detail/local/general_solvers.hpp>

template struct septum::detail::CholeskySolvers<SEPTUM_SCALAR>;
template struct septum::detail::GeneralSolvers<SEPTUM_SCALAR>;
template struct septum::detail::BackEnds<SEPTUM_SCALAR>;
