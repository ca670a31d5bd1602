#include "support/compiled.hpp"

template class septum::detail::ElementAssembly<double>;
SEPTUM_INSTANTIATE(, septum::Serial);
#if SEPTUM_WITH_MPI
SEPTUM_INSTANTIATE(, septum::Mpi);
#endif
