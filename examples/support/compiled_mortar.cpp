#include "support/compiled_mortar.hpp"

SEPTUM_INSTANTIATE(, SEPTUM_MORTAR);
