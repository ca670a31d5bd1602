#include "support/compiled_robin.hpp"

SEPTUM_INSTANTIATE(, SEPTUM_ROBIN);
