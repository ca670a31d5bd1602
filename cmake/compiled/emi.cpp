// The cell-by-cell model and its meshes, for the library septum::compiled.
#include <septum/detail/cardiac/cell_lattice_impl.hpp>
#include <septum/detail/cardiac/emi_impl.hpp>
#include <septum/detail/cardiac/emi_matrix_impl.hpp>
#include <septum/detail/cardiac/emi_mesh_impl.hpp>

namespace septum::detail {
template std::unique_ptr<AbstractEmi> make_emi(const EmiMesh&, const AnyMembrane&, const EmiOptions&,
                                               const Comm&);
}  // namespace septum::detail
