#pragma once

#include <septum/core/config.hpp>
#include <septum/core/types.hpp>

// The tuning constants and tolerances of the cardiac models.
namespace septum::detail {

/// A shape reaches this far beyond its surface, relative to its size, so that rounding excludes no node on
/// it.
inline constexpr double shape_slack = 1e-12;
/// A node has repolarized when this share of its rise from rest remains, as in the usual measure APD90.
inline constexpr double repolarized_share = 0.1;
/// A node is ready for a new beat once only this share of the way from rest to its threshold remains. A notch
/// in the plateau does not reach so low.
inline constexpr double ready_share = 0.5;
/// Electrodes whose currents sum to less than this share of their size are balanced but for rounding.
inline constexpr double negligible_imbalance = 1e-9;
/// The balance is checked beforehand for so many pulses of each. Any later fault ends the run at its step.
inline constexpr int checked_pulses = 1000;
/// Rank 0 holds the records of this many nodes at a time while it saves a state: about 20 MB.
inline constexpr int saved_nodes_per_round = 1 << 16;
/// The states of this many nodes stay in the first two caches while a membrane model works on them.
inline constexpr int nodes_per_batch = 248;
/// Fewer batches than this do not pay for waking the threads.
inline constexpr int min_batches_for_threads = 8;

/// A scar keeps this share of its mass at an excitable node, and a link gets this share of its surfaces'
/// mass. It changes no speed, and keeps the matrix regular in a subdomain that has no other element at the
/// node.
inline constexpr double trace_of_membrane = 1e-4;
/// Where neither space conducts, the extracellular one gets this many mS/cm, which defines u_e there. It is
/// a ten-thousandth of the usual value, and the wave is still blocked entirely.
inline constexpr double insulator_conductivity = 1e-4;
/// Conduction along an element below this share of the largest conductivity is a zero that rounding has
/// disturbed.
inline constexpr double negligible_conduction = 1e-12;
/// Sodium channels open about this many mV above rest, so a neighbour that rests higher is a stimulus.
inline constexpr double max_resting_gap = 20;
/// The activation threshold of a scar in mV: finite, as all thresholds must be, and beyond any potential.
inline constexpr double unreachable_potential = 1e300;

/// Jacobi beats BDDC while the diagonal of a step's matrix is, on average, at most this multiple of its mass
/// term.
inline constexpr double max_diagonal_over_mass = 10;
/// The linear tolerance is relative to at least this many mV, so that a decaying potential cannot underflow.
inline constexpr double min_reference_potential = 1;
/// A potential below this many mV counts as zero, well before its square would underflow.
inline constexpr double negligible_potential = 1e-100;
/// Single precision errs by 6e-8 of the increment of a step, which can be as large as v itself. A tighter
/// tolerance than this therefore needs double precision.
inline constexpr double min_increment_rtol = 1e-6;
/// Increments that differ by less than this multiple of the error that the tolerance allows are not
/// extrapolated.
inline constexpr double increment_noise = 10;
/// A second difference above this share of the first is mostly such errors too, and the guess is then a line.
inline constexpr float max_bend_over_slope = 0.5F;
/// An increment below this share of the error that the tolerance allows is taken as zero. Otherwise the tails
/// of the solves would set the resting cells apart, far ahead of any wave.
inline constexpr double negligible_increment = 1e-3;

/// A pulse or a run that ends within this share of a step from the step's end does so but for rounding.
inline constexpr double negligible_share_of_step = 1e-6;
/// Each length of an adaptive step is this many times the one before. With 2, a beat needs twice the set-ups.
inline constexpr int step_ratio = 4;
/// Each holds a whole set-up, and 1024 dt is beyond the stability of any membrane.
inline constexpr int max_step_levels = 6;
/// The steps grow only if the longer ones would stay below this share of the tolerance, so that few are taken
/// back.
inline constexpr double growth_margin = 0.5;

/// The adaptive model estimates its error again once v has changed by this many mV at some node: at every
/// step or two while a front moves, and seldom otherwise.
inline constexpr double estimate_interval = 10;
/// While there is a zone, it does so after this many steps at the latest. An estimate costs about one step.
inline constexpr int max_steps_between_estimates = 100;
/// In mV^2/ms. A larger estimate is a front's, and the model tolerance grows in proportion to it. So a
/// front's wake stays out of the zone, although a T wave of the same size, with no stronger field beside it,
/// is within.
inline constexpr double max_estimate_without_front = 5;
/// The set-up of a bidomain zone costs as much as this many solves in it.
inline constexpr int solves_per_zone_setup = 50;
/// The zone's correction is held while that errs by less than this many mV, a fifth of what an adaptive step
/// may. A front exceeds it in two steps.
inline constexpr double held_correction_error = 0.01;
/// With a solve in only one of so many steps, the zone costs less than the monodomain does.
inline constexpr int max_held_steps = 32;
/// A zone that grows beyond this share of the subdomains takes all of them, which spares it further set-ups.
inline constexpr double max_growing_zone = 0.6;
/// The solves of the zone, and those for u_e, start from this many earlier solutions.
inline constexpr int zone_solutions = 8;

/// The step in mV of the central difference for dI/dv is far below the width of any gate, and far above
/// rounding.
inline constexpr double slope_difference_step = 1e-3;
/// The preconditioner raises dt dI/dv to this at least, since -1 would cancel the mass term.
inline constexpr double min_scaled_slope = -0.9;
/// The convexity bound is sampled in each of this many first steps, while a stimulus moves v quickly.
inline constexpr int convexity_startup_steps = 32;
/// After those it is sampled once in this many steps, because the states change slowly beside a step.
inline constexpr int convexity_sampling_interval = 8;
/// SchwarzBidomain divides the Robin coefficient of the fast mode by this, so that it damps the slow mode
/// too.
inline constexpr double default_robin_divisor = 3;
/// A step of SchwarzBidomain that is still short of its tolerance after this many iterations has failed.
inline constexpr int max_schwarz_iterations = 1000;

/// An EMI coupling below this share of the diagonal is a zero that rounding has disturbed.
inline constexpr double negligible_coupling = 1e-15;
/// A cell with the bath that is nearest to it makes one subdomain up to about this many nodes. BDDC's dense
/// operators of a larger one would cost more than the membranes on the interface do.
inline constexpr GlobalIndex max_wrapped_nodes = 3000;
/// More voxels along a side would overflow an int, and the mesh generator refuses this many anyway.
inline constexpr double max_voxels_per_side = 1e9;

}  // namespace septum::detail
