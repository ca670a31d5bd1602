#pragma once

// The runs that go through the public tissue models: the whole beat, and implicit against IMEX steps.

#include <septum/cardiac/fitzhugh_nagumo.hpp>

#include "tables/barnafi/methods.hpp"
#include "tables/papers.hpp"

namespace tables::barnafi {

/// Sec. 5.6, with the lumped mass of the other tables and the library's defaults: extrapolated starts, and an
/// absolute tolerance of 1e-3 uA/uF.
inline void whole_beat(const septum::Mesh& mesh, const Method& method, const Request& request,
                       Results& results) {
  const double end = request.quick ? 5 : 500;
  const std::string label = septum::detail::message(2 * mesh.node_count(), ' ', method.name);
  const support::Stopwatch watch;
  septum::Bidomain heart(mesh, septum::TenTusscher(),
                         {.dt = dt,
                          .tissue = tissue,
                          .stimuli = {stimulus()},
                          .threads = request.threads,
                          .scheme = septum::Scheme::implicit,
                          .lumped_mass = true,
                          .implicit = {method.options}});
  septum::GlobalIndex most = 0;
  for (bool converged = true; converged && heart.time() < end - dt / 2;) {
    const septum::GlobalIndex before = heart.counts().nonlinear_iterations;
    converged = heart.step().converged;
    most = std::max(most, heart.counts().nonlinear_iterations - before);
    results.progress(septum::detail::message(label, ": ", heart.time(), " ms"));
  }
  const auto show = [&](const std::string& quantity, auto value) {
    results.add({"beat", label, quantity, {}, static_cast<double>(value)});
  };
  const double mean = static_cast<double>(heart.counts().nonlinear_iterations) / (end / dt);
  const bool is_whole = heart.time() > end - dt / 2;
  results.add({"beat",
               label,
               "iterations a step",
               {},
               is_whole ? std::optional(mean) : std::nullopt,
               {},
               at_most({}, method)});
  if (!is_whole) return;
  show("most iterations", most);
  show("BDDC set-ups", heart.counts().preconditioners);
  show("activated share", heart.activated_fraction());
  show("repolarized share", (heart.repolarization_times() > 0).cast<double>().mean());
  show("last activation ms", heart.activation_times().maxCoeff());
  show("last repolarization ms", heart.repolarization_times().maxCoeff());
  show("convexity bound ms", heart.convexity_bound());
  show("seconds", watch.seconds());
}

/// Without a preconditioner a beat on the whole wall takes hours, so all six get a column through it, with
/// the same cells.
inline void whole_beats(const Request& request, Results& results) {
  for (const Method& method : tuned())
    whole_beat(request.quick ? wall(4) : wall(32, 0.25), method, request, results);
  if (!request.quick) whole_beat(wall(32), preonly(5), request, results);
}

/// Table 7: the monodomain model with FitzHugh-Nagumo for 20 ms, where IMEX takes steps half as long. Both
/// lump the mass, so that they tend to the same limit. The error is against steps of 0.0002 ms, over the
/// first ms.
inline void against_imex(const Request& request, Results& results) {
  const septum::Mesh mesh = wall(request.quick ? 8 : 32);
  const auto start = [&](septum::Scheme scheme, double step) {
    return septum::Monodomain(mesh, septum::FitzHughNagumo(),
                              {.dt = step,
                               .tissue = tissue,
                               .stimuli = {stimulus()},
                               .solver = {.krylov = {.rtol = 1e-7}},
                               .threads = request.threads,
                               .scheme = scheme,
                               .lumped_mass = true});
  };
  const auto run_to = [](auto& heart, double time) {
    while (heart.time() < time - 1e-9) {
      if (const septum::Report report = heart.step(); !report.converged)
        septum::detail::fail<septum::Error>("a step failed: ", septum::describe(report.status));
    }
    return heart.transmembrane_potential();
  };
  constexpr int samples = 50;
  std::vector<Eigen::ArrayXd> exact(samples);
  auto fine = start(septum::Scheme::imex, request.quick ? 0.002 : 0.0002);
  for (int k = 0; k < samples; ++k) exact[k] = run_to(fine, (k + 1.0) / samples);

  for (const bool implicit : {false, true}) {
    const std::string name = implicit ? "implicit dt=0.02" : "IMEX dt=0.01";
    auto heart = start(implicit ? septum::Scheme::implicit : septum::Scheme::imex, implicit ? 0.02 : 0.01);
    double squared_error = 0;
    for (int k = 0; k < samples; ++k)
      squared_error += (run_to(heart, (k + 1.0) / samples) - exact[k]).square().mean();
    run_to(heart, request.quick ? 2 : 20);
    const septum::StepCounts& counts = heart.counts();
    const double seconds = counts.solve_seconds + counts.ionic_seconds;
    const double per_step = 1000 / static_cast<double>(counts.steps);
    results.add({"7", name, "ms a solve", implicit ? 22.33 : 19.73, counts.solve_seconds * per_step});
    results.add({"7", name, "ms a step", implicit ? 27.11 : 24.55, seconds * per_step});
    results.add({"7", name, "seconds", implicit ? 13.56 : 24.55, seconds});
    results.add({"7", name, "rms error mV", {}, std::sqrt(squared_error / samples)});
  }
}

}  // namespace tables::barnafi
