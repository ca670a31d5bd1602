#include <septum/detail/solver/saddle_method.hpp>

template class septum::detail::SaddleMethod<SEPTUM_SCALAR>;
