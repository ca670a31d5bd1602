#pragma once

#include <map>
#include <vector>

#include <septum/cardiac/emi_mesh.hpp>

namespace septum {

/// The defaults are those of Goebel et al., who do not give the resistance.
struct EmiTissue {
  /// In mS/cm.
  double intracellular = 3;
  double extracellular = 20;
  /// Of membranes and gap junctions, in uF/cm^2.
  double capacitance = 1;
  /// In kOhm cm^2. Infinity leaves the junctions only their capacitance.
  double gap_resistance = 0.003;
  /// The conductivity of the elements with a tag, in place of the first two.
  std::map<int, double> conductivities = {};
};

/// This rank's subdomains of the matrix of a time step of `dt` ms, for a SubassembledOperator. With the
/// stiffness A_i of subdomain i, and the mass M_i of the jumps on its membranes and G_i on its junctions,
///
///     K_i = dt sigma_i A_i + C_m M_i / 2 + (C_m + dt / R) G_i / 2.
///
/// A subdomain thus has copies of its neighbours' unknowns on those facets, which carry mass alone. The
/// constant is in the null space. With EmiSubdomains::joined one side has both halves. Indices are nodes of
/// `mesh.volume()`. Collective: all ranks pass the same mesh.
template <Communicator Comm = Serial>
std::vector<Subdomain<Eigen::SparseMatrix<double, Eigen::RowMajor>>> emi_subdomains(
    const EmiMesh& mesh, const EmiTissue& tissue, double dt, int threads = 0, const Comm& comm = {}) {
  const detail::EmiLayout& layout = detail::Access::internals(mesh);
  return detail::assemble_emi(layout, layout.cut, tissue, dt, threads, detail::Comm(comm));
}

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/cardiac/emi_matrix_impl.hpp>
#endif
