#include <septum/detail/krylov/engine.hpp>
#include <septum/detail/krylov/krylov_impl.hpp>
#include <septum/detail/solver/preconditioned_engine.hpp>

template class septum::detail::Refinement<SEPTUM_SCALAR>;
template class septum::detail::ConjugateGradient<SEPTUM_SCALAR>;
template struct septum::detail::Iterations<SEPTUM_SCALAR>;
template class septum::detail::Engine<SEPTUM_SCALAR>;
template struct septum::detail::KrylovSolve<SEPTUM_SCALAR>;
template struct septum::detail::MakePreconditionedSolver<SEPTUM_SCALAR>;
