#pragma once

#include <septum/fem/mesh.hpp>

namespace septum {

/// Refines uniformly `times` times, halving every edge each time. Old nodes keep their numbers; the children
/// of an element follow one another and inherit its material. A line that links two surfaces stays whole,
/// and the new nodes between linked ones are linked too, by lines that come last.
SEPTUM_INLINE Mesh refine(Mesh mesh, int times = 1);

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/fem/refine_impl.hpp>
#endif
