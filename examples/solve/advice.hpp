#pragma once

#include <array>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "solve/outcome.hpp"
#include "solve/settings.hpp"

// What to try after a failure, in terms of the command line.
namespace solve {

/// A message of the library, with flags for the C++ options that it names, and without the causes that only
/// a program of one's own can have.
inline std::string with_flags(std::string_view message) {
  // Where one phrase contains another, the longer comes first.
  constexpr auto phrases = std::to_array<std::pair<std::string_view, std::string_view>>({
      {"LocalSolver::automatic", "--local-solver auto"},
      {"LocalSolver::", "--local-solver "},
      {"Scaling::", "--scaling "},
      {"set adaptive_threshold to 0", "leave out --adaptive"},
      {"set adaptive_threshold", "give --adaptive 10"},
      {"give the operator its near-kernel", "give --near-kernel or --coordinates"},
      {"a memory_budget", "a --memory-budget"},
      {"spectral_threshold", "--spectral-threshold"},
      {"use Schwarz", "use --method ras"},
      {"use BDDC", "use --method bddc"},
      {"use GMRES, a line search or", "use --krylov gmres or"},
      {"use GMRES", "use --krylov gmres"},
      {"choose Nicolaides or GDSW", "choose --coarse nicolaides or gdsw"},
      {"try more overlap, or another solver", "try a larger --overlap, or another --local-solver"},
      {"link septum::hypre", "build septum again"},
      {". If you gave a solver, it may have returned false or NaN", ""},
      {", or a solver of your own returned false or NaN", ""},
      {"; or a solver of your own returned false or NaN", ""},
  });
  std::string text(message);
  for (const auto& [written, meant] : phrases) {
    for (std::size_t at = 0; (at = text.find(written, at)) != std::string::npos; at += meant.size())
      text.replace(at, written.size(), meant);
  }
  return text;
}

/// The flags that would make the preconditioner of this run stronger, the cheapest first.
inline std::vector<std::string> stronger_preconditioners(const Settings& s, const Outcome& outcome) {
  using septum::CoarseSpace;
  using septum::LocalSolver;
  const bool is_definite = outcome.seems_definite();
  const septum::BddcOptions& bddc = s.solver.bddc;
  const septum::SchwarzOptions& schwarz = s.solver.schwarz;
  const auto is_inexact = [](LocalSolver one) {
    return one == LocalSolver::amg || one == LocalSolver::incomplete;
  };
  const std::array solvers = {bddc.local_solver, bddc.dirichlet_solver, bddc.neumann_solver,
                              bddc.coarse_solver};
  const bool any_inexact = std::ranges::any_of(solvers, is_inexact);
  const bool is_cut = outcome.summary.subdomains > 1;

  std::vector<std::string> flags;
  if (is_cut && outcome.fields > 1 && s.coordinates.empty() && s.near_kernel.empty())
    flags.emplace_back("--coordinates or --near-kernel");
  if (any_inexact) flags.emplace_back("auto in place of the inexact solver");
  if (!s.uses_schwarz()) {
    if (s.lumped) flags.emplace_back("leaving out --lumped");
    if (!bddc.primal.edges || !bddc.primal.faces || !bddc.primal.vertices)
      flags.emplace_back("leaving out --primal");
    if (is_definite && !any_inexact && std::ranges::count(solvers, LocalSolver::umfpack) == 0)
      flags.emplace_back(bddc.primal.adaptive_threshold > 0 ? "a lower --adaptive" : "--adaptive 10");
    return flags;
  }
  if (!s.is_folder && outcome.summary.method.ends_with("BDDC")) {
    if (outcome.ranks == 1) flags.emplace_back("--subdomains 1, which solves directly");
    return flags;
  }
  if (!s.is_folder && outcome.summary.subdomains > outcome.ranks) {
    flags.emplace_back(outcome.ranks == 1 && !any_inexact ? "fewer --subdomains (1 solves directly)"
                                                          : "fewer --subdomains");
  } else if (!s.is_folder && outcome.ranks > 1) {
    flags.emplace_back("fewer ranks");
  }
  if (!is_cut) return flags;
  if (s.is_folder && is_definite) flags.emplace_back("--method bddc");
  flags.emplace_back("a larger --overlap");
  const bool is_spectral = schwarz.coarse == CoarseSpace::geneo || schwarz.coarse == CoarseSpace::spectral;
  if (is_definite) flags.emplace_back(is_spectral ? "a larger --spectral-threshold" : "--coarse geneo");
  return flags;
}

/// Empty where no flag would help.
inline std::vector<std::string> remedies(const Settings& s, const Outcome& outcome) {
  using enum septum::Status;
  using septum::KrylovMethod;
  const septum::Report worst = outcome.worst();
  const bool is_gmres = outcome.krylov == KrylovMethod::gmres || outcome.krylov == KrylovMethod::fgmres;
  if (worst.status == converged || worst.status == inconsistent_rhs || worst.status == not_finite) return {};
  if (worst.status == stagnated) {
    if (!s.kernel.empty()) return {"a larger --rtol"};
    return {"a larger --rtol", "--kernel if the matrix is singular"};
  }
  if (worst.status != max_iterations && !is_gmres) return {"--krylov gmres"};
  std::vector<std::string> flags = stronger_preconditioners(s, outcome);
  if (!is_gmres && outcome.krylov != KrylovMethod::cg) flags.emplace_back("--krylov gmres");
  if (is_gmres && worst.iterations > s.solver.krylov.restart) flags.emplace_back("a larger --restart");
  if (worst.status == max_iterations) flags.emplace_back("a larger --max-iterations");
  return flags;
}

/// The remedies as a sentence, or nothing.
inline std::string advice(const Settings& settings, const Outcome& outcome) {
  const std::vector<std::string> flags = remedies(settings, outcome);
  std::string text;
  for (const std::string& flag : flags)
    text += (text.empty() ? "try " : &flag == &flags.back() ? "; or " : "; ") + flag;
  return text;
}

}  // namespace solve
