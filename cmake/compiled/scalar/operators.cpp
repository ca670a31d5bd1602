#include <septum/detail/decomposition/system_matrix.hpp>

template class septum::detail::SystemMatrix<SEPTUM_SCALAR>;
template struct septum::detail::MakeOperator<SEPTUM_SCALAR>;
