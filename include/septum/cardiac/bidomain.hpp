#pragma once

#include <septum/cardiac/tissue_model.hpp>

namespace septum {

/// The parabolic-parabolic bidomain equations in insulated tissue, for v = u_i - u_e and D = sigma / (chi
/// C_m):
///
///      dv/dt - div(D_i grad u_i) + I(v, s) =  I_stimulus
///     -dv/dt - div(D_e grad u_e) - I(v, s) = -I_stimulus
///
/// In a step the membrane's states move on with v held, and the diffusion is implicit. The current is taken
/// at the nodes, at the old v or the new one: see Scheme.
///
///     Bidomain heart(mesh, TenTusscher{}, {.stimuli = {{.centre = apex, .radius = 0.1}}});
///     while (heart.time() < 50 && heart.step().converged) {}
///     std::vector<double> times = heart.gather(heart.activation_times(), -1);
///
/// Under MPI all ranks pass the same mesh, which is not needed afterwards. Fields hold the values at
/// `owned_nodes()`. The constructor is collective, as are the calls marked so.
template <Communicator Comm = Serial>
class Bidomain final : public detail::TissueModel<Comm> {
 public:
  Bidomain(const Mesh& mesh, const AnyMembrane& membrane, const BidomainOptions& options = {},
           const Comm& comm = {})
      : detail::TissueModel<Comm>(mesh, membrane, options, 2, comm) {}
};

/// dv/dt - div(D grad v) + I(v, s) = I_stimulus, where D has the tissue's two conductivities in series along
/// each principal direction. It is used like Bidomain, but has no extracellular potential.
template <Communicator Comm = Serial>
class Monodomain final : public detail::TissueModel<Comm> {
 public:
  Monodomain(const Mesh& mesh, const AnyMembrane& membrane, const MonodomainOptions& options = {},
             const Comm& comm = {})
      : detail::TissueModel<Comm>(mesh, membrane, options, 1, comm) {}
};

}  // namespace septum
