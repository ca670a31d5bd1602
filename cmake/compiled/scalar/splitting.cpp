#include <septum/detail/splitting/neumann_repair.hpp>
#include <septum/detail/splitting/splitting.hpp>

template class septum::detail::Splitting<SEPTUM_SCALAR>;
template class septum::detail::NeumannRepair<SEPTUM_SCALAR>;
