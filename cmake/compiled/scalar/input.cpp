#include <septum/detail/decomposition/elements_impl.hpp>
#include <septum/detail/io/read_impl.hpp>
#include <septum/detail/io/write_impl.hpp>

template struct septum::detail::ElementAssembly<SEPTUM_SCALAR>;
template struct septum::detail::Files<SEPTUM_SCALAR>;
