#include <septum/detail/convection/flow_multigrid.hpp>

template class septum::detail::FlowMultigrid<SEPTUM_SCALAR>;
