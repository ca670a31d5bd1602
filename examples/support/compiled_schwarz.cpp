#include "support/compiled.hpp"

SEPTUM_INSTANTIATE(, SEPTUM_SCHWARZ);
