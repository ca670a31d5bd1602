#include <septum/detail/decomposition/partition_impl.hpp>
#include <septum/detail/io/options_impl.hpp>
