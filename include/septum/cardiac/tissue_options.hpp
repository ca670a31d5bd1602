#pragma once

#include <vector>

#include <septum/cardiac/stimulus.hpp>
#include <septum/nonlinear/options.hpp>
#include <septum/solver/solver.hpp>

namespace septum {

/// Both schemes move the membrane's states on with v held.
enum class Scheme {
  /// The ionic current is explicit: one linear solve a step.
  imex,
  /// It is taken at the new v: one nonlinear solve a step.
  implicit,
};

struct ImplicitOptions {
  /// `automatic` is bfgs_preonly. One BDDC set-up serves for as long as it stays good.
  NonlinearOptions nonlinear = {.rtol = 1e-6, .preconditioner_lag = 0};
  /// A step also ends once its residual is no more than this current at every node would give, in uA/uF. It
  /// bounds the drift of v in mV/ms, whatever the time step.
  double tolerance = 1e-3;
  /// False starts each solve from the last step, and not from the parabola through the last three.
  bool extrapolate = true;
};

struct BidomainOptions {
  /// In ms.
  double dt = 0.05;
  Tissue tissue = {};
  std::vector<Stimulus> stimuli = {};
  /// A relative residual of 1e-6 leaves an error far below that of the time step. The implicit scheme reads
  /// `bddc` alone.
  SolverOptions solver = {.krylov = {.rtol = 1e-6}};
  /// As in DecompositionOptions.
  int subdomains = 0;
  int threads = 0;
  std::vector<Region> regions = {};
  Scheme scheme = Scheme::imex;
  /// Lumps the mass matrix. On a coarse mesh that slows the wave.
  bool lumped_mass = false;
  ImplicitOptions implicit = {};
  /// Otherwise a monodomain step that is mostly mass is preconditioned by its diagonal, which is faster.
  bool always_bddc = false;
  /// The points of TissueModel::read_probes, in the unit of the mesh's coordinates.
  std::vector<Point> probes = {};
  /// In mS/cm: what surrounds the tissue in the pseudo-ECG of the monodomain model. This is blood's.
  double medium = 7;
  /// Of the steps of length dt: 1, or 2 for BDF2, whose membranes cost twice as much. The implicit scheme
  /// then needs `lumped_mass`.
  int order = 1;
  /// In ms. Where v changes slowly, the steps of the IMEX scheme grow from dt to 4 dt, 16 dt and so on, up to
  /// this. Those are of second order, and each length has its own set-up. About 1 suits a heartbeat, and 0
  /// keeps all steps at dt.
  double max_dt = 0;
  /// In mV: the largest estimated error of a step that is longer than dt.
  double step_tolerance = 0.05;
  /// In mV^2/ms: AdaptiveBidomain takes the bidomain equations where the two models' dissipation may differ
  /// by more. While there is a front, it is raised in proportion to the largest such difference.
  double model_tolerance = 0.005;
};

using MonodomainOptions = BidomainOptions;

}  // namespace septum
