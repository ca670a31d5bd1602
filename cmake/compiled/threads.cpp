#include <septum/detail/core/team_impl.hpp>
