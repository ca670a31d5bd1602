#include <septum/detail/dual_primal/feti_dp_impl.hpp>
#include <septum/detail/solver/bddc_engine.hpp>

template class septum::detail::BddcLevel<SEPTUM_SCALAR>;
template struct septum::detail::MakeBddc<SEPTUM_SCALAR>;
template struct septum::detail::MakeBddcSolver<SEPTUM_SCALAR>;
template struct septum::detail::MakeFetiDp<SEPTUM_SCALAR>;
