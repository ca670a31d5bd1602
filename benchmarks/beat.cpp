// septum-bench-beat: a whole beat on the generated ventricle, with the adaptive model and adaptive steps
// beside the bidomain equations in fixed steps.

#include "support/library.hpp"

#include <iomanip>
#include <string>
#include <vector>

#include <septum/cardiac/bidomain.hpp>

#include "heart/membrane.hpp"
#include "heart/torso.hpp"
#include "support/driver.hpp"

namespace {

using septum::detail::message;

struct Settings {
  std::string ionic = "ten-tusscher";
  double dx = 0.2;
  double end = 500;
  double max_dt = 1;
  double model_tolerance = septum::BidomainOptions().model_tolerance;
};

struct Run {
  double seconds = 0;
  septum::StepCounts counts;
  septum::Beat beat;
  /// Every ms for the first 20, which hold the activation, and then every 10 ms.
  std::vector<Eigen::ArrayXd> u_e;
};

template <class Model>
Run run(const septum::Mesh& mesh, const Settings& settings, const septum::BidomainOptions& options) {
  const support::Stopwatch watch;
  Model heart(mesh, heart::Membrane::named(settings.ionic).model(), options);
  Run result;
  for (int stop = 1; stop <= settings.end; stop += stop < 20 ? 1 : 10) {
    while (heart.time() < stop - options.dt / 2) {
      if (const septum::Report report = heart.step_toward(stop); !report.converged)
        septum::detail::fail<septum::Error>("a step failed: ", describe(report.status));
    }
    result.u_e.push_back(heart.extracellular_potential());
  }
  result.seconds = watch.seconds();
  result.counts = heart.counts();
  result.beat = heart.beat(0);
  return result;
}

void show(const std::string& name, const Run& own, const Run& reference, support::Driver& driver) {
  // A field below this share of the largest is too weak for its relative error to matter.
  constexpr double weak_field = 0.01;
  Eigen::ArrayXd sizes(std::ssize(own.u_e));
  Eigen::ArrayXd errors(sizes.size());
  for (int k = 0; k < sizes.size(); ++k) {
    sizes[k] = reference.u_e[k].matrix().norm();
    errors[k] = (own.u_e[k] - reference.u_e[k]).matrix().norm();
  }
  const auto duration = [](const septum::Beat& beat) { return beat.repolarization - beat.activation; };
  const double activation = (own.beat.activation / reference.beat.activation - 1).abs().maxCoeff();
  const double apd = (duration(own.beat) - duration(reference.beat)).abs().maxCoeff();
  const double overall = errors.matrix().norm() / sizes.matrix().norm();
  const double worst = (sizes > weak_field * sizes.maxCoeff()).select(errors / sizes, 0).maxCoeff();
  driver.out() << message(std::left, std::setw(16), name, std::right, std::setw(7), own.counts.steps,
                          std::fixed, std::setprecision(2), std::setw(9), own.seconds, std::setw(10),
                          reference.seconds / own.seconds, std::setw(14), 100 * activation, std::setw(10),
                          apd, std::setw(8), 100 * overall, std::setw(12), 100 * worst)
               << std::endl;
  driver.record(name + "/seconds", own.seconds);
  driver.record(name + "/activation_error", activation);
  driver.record(name + "/duration_error_ms", apd);
  driver.record(name + "/extracellular_error", overall);
  driver.record(name + "/worst_extracellular_error", worst);
}

bool compare(const Settings& settings, support::Driver& driver) {
  septum::detail::check_positive(settings.dx, "--dx");
  if (!(settings.end >= 1 && settings.end <= 1e6))
    septum::detail::fail("--end is ", settings.end, "; give 1 to 1e6 ms");
  const septum::Mesh mesh = septum::truncated_ellipsoid(heart::ventricle(settings.dx));
  // On the endocardium, halfway between the apex and the base.
  septum::BidomainOptions options{.stimuli = {{.centre = {1.35, 0, -1.9}, .radius = 0.6}},
                                  .threads = driver.threads(),
                                  .model_tolerance = settings.model_tolerance};
  driver.out() << "run               steps  seconds  speed-up  activation %  APD90 ms   u_e %  at worst %\n";
  const Run reference = run<septum::Bidomain<>>(mesh, settings, options);
  show("bidomain", reference, reference, driver);
  show("adaptive model", run<septum::AdaptiveBidomain<>>(mesh, settings, options), reference, driver);
  options.max_dt = settings.max_dt;
  show("adaptive steps", run<septum::Bidomain<>>(mesh, settings, options), reference, driver);
  show("both", run<septum::AdaptiveBidomain<>>(mesh, settings, options), reference, driver);
  return true;
}

}  // namespace

int main(int argc, char** argv) {
  Settings settings;
  support::Driver driver("septum-bench-beat",
                         "A whole beat with the adaptive model and with adaptive steps, on threads");
  driver.choice("--ionic", settings.ionic, heart::Membrane::names(), "Membrane model");
  driver.option("--dx", settings.dx, "Cell size in mm");
  driver.option("--end", settings.end, "Last time in ms");
  driver.option("--max-dt", settings.max_dt, "Of the adaptive steps, in ms");
  driver.option("--model-tolerance", settings.model_tolerance, "Of the adaptive model, in mV^2/ms");
  return driver.run(argc, argv, [&](const auto& /*comm*/) { return compare(settings, driver); });
}
