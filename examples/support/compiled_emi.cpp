#include "support/compiled_emi.hpp"

SEPTUM_INSTANTIATE(, SEPTUM_EMI);
