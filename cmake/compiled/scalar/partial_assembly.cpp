#include <septum/detail/dual_primal/partial_assembly.hpp>

template class septum::detail::PartialAssembly<SEPTUM_SCALAR>;
