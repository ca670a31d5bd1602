#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <vector>

#include <septum/cardiac/bidomain.hpp>
#include <septum/detail/cardiac/bidomain_stepper.hpp>

namespace septum::detail {

/// The subdomains have the size that suits the matrix which BDDC gets.
inline DecompositionOptions decomposition(const BidomainOptions& options, Equations equations) {
  return {.block_size = equations == Equations::monodomain ? 1 : 2,
          .subdomains = options.subdomains,
          .threads = options.threads};
}

inline void check_time_steps(const BidomainOptions& options) {
  check_positive(options.dt, "the time step");
  if (options.order != 1 && options.order != 2) fail("the order is ", options.order, "; give 1 or 2");
  if (options.max_dt != 0 && !(options.max_dt >= options.dt && is_finite(options.max_dt)))
    fail("max_dt is ", options.max_dt, "; give 0 for fixed steps, or at least dt, which is ", options.dt);
  check_positive(options.step_tolerance, "the step tolerance");
  if (options.scheme == Scheme::imex) return;
  if (options.max_dt != 0) fail("adaptive steps need the IMEX scheme");
  if (options.order == 2 && !options.lumped_mass)
    fail("the implicit scheme is of second order only with a lumped mass; lump it, or use the IMEX scheme");
}

/// Collective.
inline void check_options(const BidomainOptions& options, Equations equations, const Comm& comm) {
  if (!same_on_all_ranks(comm, options.scheme, options.lumped_mass, options.always_bddc,
                         options.implicit.extrapolate, options.order, options.max_dt, options.step_tolerance,
                         options.model_tolerance))
    fail("the ranks chose different schemes");
  if (!same_on_all_ranks(comm, options.stimuli.size(), std::ranges::count_if(options.stimuli, is_electrode)))
    fail("the ranks gave different numbers of stimuli or regions");
  collectively(comm, [&] {
    check_positive(options.medium, "the conductivity of the medium");
    check_time_steps(options);
    if (equations != Equations::adaptive) return;
    if (options.scheme != Scheme::imex) fail("the adaptive model needs the IMEX scheme");
    check_positive(options.model_tolerance, "the model tolerance");
  });
}

template <Communicator Comm>
std::unique_ptr<AbstractModel> make_tissue_model(const MeshPart& part, const AnyMembrane& membrane,
                                                 const BidomainOptions& options, Equations equations,
                                                 const Comm& comm) {
  check_options(options, equations, comm);
  const TissueMap map(MeshShare(part, comm), options.tissue, options.regions);
  const NodeMembranes membranes(map, membrane);
  DecompositionOptions own = decomposition(options, equations);
  own.threads = checked_team(own, comm).size();
  if (own.subdomains > 0) {
    const auto [first, last] = rank_share(comm, own.subdomains);
    own.subdomains = std::max(static_cast<int>(last - first), 1);
  }
  std::vector<int> parts;
  collectively(comm, [&] {
    if (part.mesh.element_count() > 0) parts = partition_elements(part.mesh.connectivity(), own);
  });
  return std::make_unique<BidomainStepper<Comm>>(map, parts, membranes, options, equations, comm);
}

template <Communicator Comm>
std::unique_ptr<AbstractModel> make_tissue_model(const Mesh& mesh, const AnyMembrane& membrane,
                                                 const BidomainOptions& options, Equations equations,
                                                 const Comm& comm) {
  check_options(options, equations, comm);
  std::optional<TissueMap> map;
  std::optional<NodeMembranes> membranes;
  std::vector<int> parts;
  collectively(comm, [&] {
    map.emplace(mesh, options.tissue, options.regions);
    membranes.emplace(*map, membrane);
    parts = partition_elements(mesh.connectivity(), decomposition(options, equations));
  });
  return std::make_unique<BidomainStepper<Comm>>(*map, parts, *membranes, options, equations, comm);
}

}  // namespace septum::detail
