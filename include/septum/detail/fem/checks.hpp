#pragma once

#include <cmath>
#include <string_view>

#include <septum/detail/core/fail.hpp>
#include <septum/detail/core/numeric.hpp>
#include <septum/detail/fem/thresholds.hpp>

namespace septum::detail {

inline void check_positive(double value, std::string_view what) {
  if (!(value > 0 && is_finite(value))) fail(what, " is ", value, "; it must be positive and finite");
}

/// Stops a mistyped size before it has filled the memory.
inline void check_element_count(double elements, std::string_view remedy) {
  if (!(elements <= max_mesh_elements))
    fail("the mesh would have ", elements, " elements; the limit is ", max_mesh_elements, ": ", remedy);
}

}  // namespace septum::detail
