#include <septum/local/general_back_ends.hpp>

template struct septum::detail::CholeskySolvers<double>;
template struct septum::detail::GeneralSolvers<double>;
template struct septum::detail::BackEnds<double>;
