#include <septum/detail/schwarz/restriction_impl.hpp>
#include <septum/detail/schwarz/robin_impl.hpp>
#include <septum/detail/schwarz/transfer_impl.hpp>
#include <septum/detail/schwarz/two_level_schwarz.hpp>

template struct septum::Robin<SEPTUM_SCALAR>;
template class septum::detail::TwoLevelSchwarz<SEPTUM_SCALAR>;
template struct septum::detail::MakeSchwarz<SEPTUM_SCALAR>;
template struct septum::detail::AbstractRestriction<SEPTUM_SCALAR>;
template struct septum::detail::RobinApi<SEPTUM_SCALAR>;
