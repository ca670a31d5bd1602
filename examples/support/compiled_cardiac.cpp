#include "support/compiled_cardiac.hpp"

SEPTUM_INSTANTIATE(, SEPTUM_CARDIAC);
