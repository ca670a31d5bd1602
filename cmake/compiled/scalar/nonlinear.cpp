#include <septum/detail/nonlinear/engine.hpp>

template class septum::detail::AbstractNonlinearSolver<SEPTUM_SCALAR>;
