#include <septum/detail/solver/chosen_solvers.hpp>

template struct septum::detail::MakeBddcSolver<SEPTUM_SCALAR>;
template struct septum::detail::MakeChosenSolver<SEPTUM_SCALAR>;
template struct septum::detail::MakeChosenPreconditioner<SEPTUM_SCALAR>;
