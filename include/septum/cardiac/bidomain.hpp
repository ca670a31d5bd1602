#pragma once

#include <septum/cardiac/bidomain_elements.hpp>
#include <septum/cardiac/heartbeat.hpp>
#include <septum/cardiac/tissue_options.hpp>
#include <septum/decomposition/decompose_elements.hpp>
#include <septum/nonlinear/nonlinear_solver.hpp>

namespace septum {

/// The parabolic-parabolic bidomain equations, for v = u_i - u_e and D = sigma / (chi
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
/// Under MPI all ranks pass the same mesh, or each its own MeshPart. Neither is needed afterwards. The
/// constructors are collective. TissueModel has the other members.
template <Communicator Comm = Serial>
class Bidomain final : public TissueModel {
 public:
  Bidomain(const Mesh& mesh, const AnyMembrane& membrane, const BidomainOptions& options = {},
           const Comm& comm = {})
      : TissueModel(detail::make_tissue_model(mesh, membrane, options, detail::Equations::bidomain,
                                              detail::Comm(comm))) {}

  Bidomain(const MeshPart& part, const AnyMembrane& membrane, const BidomainOptions& options,
           const Comm& comm)
      : TissueModel(detail::make_tissue_model(part, membrane, options, detail::Equations::bidomain,
                                              detail::Comm(comm))) {}
};

/// dv/dt - div(D grad v) + I(v, s) = I_stimulus, where D has the tissue's two conductivities in series along
/// each principal direction. It is used like Bidomain, but has no extracellular potential.
template <Communicator Comm = Serial>
class Monodomain final : public TissueModel {
 public:
  Monodomain(const Mesh& mesh, const AnyMembrane& membrane, const MonodomainOptions& options = {},
             const Comm& comm = {})
      : TissueModel(detail::make_tissue_model(mesh, membrane, options, detail::Equations::monodomain,
                                              detail::Comm(comm))) {}

  Monodomain(const MeshPart& part, const AnyMembrane& membrane, const MonodomainOptions& options,
             const Comm& comm)
      : TissueModel(detail::make_tissue_model(part, membrane, options, detail::Equations::monodomain,
                                              detail::Comm(comm))) {}
};

/// The bidomain equations in a zone of subdomains around the wavefronts, and the monodomain equations
/// elsewhere. An estimator of their difference moves the zone. It is used like Bidomain, with the IMEX scheme
/// and without electrodes. u_e is found only when it is asked for, by one scalar solve on the whole mesh.
template <Communicator Comm = Serial>
class AdaptiveBidomain final : public TissueModel {
 public:
  AdaptiveBidomain(const Mesh& mesh, const AnyMembrane& membrane, const BidomainOptions& options = {},
                   const Comm& comm = {})
      : TissueModel(detail::make_tissue_model(mesh, membrane, options, detail::Equations::adaptive,
                                              detail::Comm(comm))) {}

  AdaptiveBidomain(const MeshPart& part, const AnyMembrane& membrane, const BidomainOptions& options,
                   const Comm& comm)
      : TissueModel(detail::make_tissue_model(part, membrane, options, detail::Equations::adaptive,
                                              detail::Comm(comm))) {}
};

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/cardiac/bidomain_impl.hpp>
#endif
