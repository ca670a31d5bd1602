#include <septum/detail/mortar/mortar_engine.hpp>

template struct septum::detail::MakeMortarTerms<SEPTUM_SCALAR>;
template struct septum::detail::MakeMortarSolver<SEPTUM_SCALAR>;
