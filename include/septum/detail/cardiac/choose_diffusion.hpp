#pragma once

#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/cardiac/adaptive_diffusion.hpp>
#include <septum/detail/cardiac/implicit_diffusion.hpp>
#include <septum/detail/cardiac/increment_diffusion.hpp>
#include <septum/detail/cardiac/linear_diffusion.hpp>

namespace septum::detail {

/// Builds the Diffusion of a model for any tau. The members are collective.
template <Communicator Comm>
struct DiffusionChoice {
  const TissueMap& map;
  std::span<const int> parts;
  const BidomainOptions& options;
  const NodalSpace& space;
  const Electrodes& electrodes;

  [[nodiscard]] std::unique_ptr<Diffusion> make(Equations equations, double tau) const {
    const int fields = equations == Equations::bidomain ? 2 : 1;
    StepSystem<Comm> system(subdomains(fields, tau), fields, fields == 2 && map.has_bath(), electrodes,
                            threads(), comm());
    if (equations != Equations::adaptive) return solving(std::move(system), fields, tau);
    const SubassembledOperator<double, Comm> matrix = system.matrix();
    auto coupled = subdomains(2, tau);
    std::vector<BidomainTerms> terms(coupled.size());
    Team(threads()).for_each(count(terms),
                             [&](int k, int) { terms[k] = BidomainTerms(std::move(coupled[k])); });
    return std::make_unique<AdaptiveDiffusion<Comm>>(solving(std::move(system), 1, tau), matrix,
                                                     std::move(terms), space, tau, map.has_bath(), options);
  }

 private:
  [[nodiscard]] int threads() const { return space.mass().threads(); }
  [[nodiscard]] const Comm& comm() const { return space.mass().communicator(); }
  [[nodiscard]] bool is_lumped() const { return options.lumped_mass || options.scheme == Scheme::implicit; }

  [[nodiscard]] std::vector<ElementSubdomain<double>> subdomains(int fields, double tau) const {
    const bool has_bath = fields == 2 && map.has_bath();
    if (has_bath && options.scheme != Scheme::imex) fail("a bath needs the IMEX scheme");
    auto all = step_subdomains(map.share(), parts, TissueElements(map, tau, fields, is_lumped()),
                               {.block_size = fields, .threads = options.threads}, comm());
    if (has_bath) Team(threads()).for_each(count(all), [&](int k, int) { drop_bathed_cells(map, all[k]); });
    return all;
  }

  [[nodiscard]] std::unique_ptr<Diffusion> solving(StepSystem<Comm> system, int fields, double tau) const {
    const Eigen::ArrayXd mass = is_lumped() ? space.weights() : Jacobi::diagonal_of(space.mass_terms());
    auto jacobi =
        options.always_bddc || fields == 2 ? std::nullopt : Jacobi::if_enough(system.terms(), mass, tau);
    if (options.scheme == Scheme::implicit)
      return std::make_unique<ImplicitDiffusion<Comm>>(std::move(system), std::move(jacobi), space, tau,
                                                       options);
    if (jacobi && IncrementDiffusion<Comm>::serves(options.solver, comm()))
      return std::make_unique<IncrementDiffusion<Comm>>(system.terms(), *jacobi, space, tau,
                                                        options.solver.krylov);
    return std::make_unique<LinearDiffusion<Comm>>(std::move(system), std::move(jacobi), space, electrodes,
                                                   tau, options.solver);
  }
};

}  // namespace septum::detail
