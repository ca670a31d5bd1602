#include <septum/detail/dual_primal/bddc_level.hpp>
#include <septum/detail/dual_primal/feti_dp_impl.hpp>

template class septum::detail::BddcLevel<SEPTUM_SCALAR>;
template struct septum::detail::MakeBddc<SEPTUM_SCALAR>;
template struct septum::detail::MakeFetiDp<SEPTUM_SCALAR>;
