#include <septum/detail/solver/last_resort.hpp>

template class septum::detail::LastResort<SEPTUM_SCALAR>;
