#pragma once

#include <optional>
#include <span>
#include <vector>

#include <septum/cardiac/heartbeat.hpp>
#include <septum/cardiac/nonsymmetric_bidomain.hpp>
#include <septum/schwarz/optimized_schwarz.hpp>

namespace septum {

struct SchwarzBidomainOptions {
  /// In ms.
  double dt = 0.05;
  Tissue tissue = {};
  std::vector<Stimulus> stimuli = {};
  /// In each step.
  int iterations = 4;
  InterfaceIteration iteration = InterfaceIteration::sequential;
  /// Left out: a third of InterfaceCondition::o1 on both sides. A one-sided condition converges on any
  /// partition; a two-sided one can be faster, or diverge.
  std::optional<RobinPair> alpha = {};
  int threads = 0;
  /// A step whose relative residual is still above this goes on, with as many iterations again each time. It
  /// fails if 1000 are not enough. The default only catches an iteration that diverges or has made little
  /// headway.
  double tolerance = 0.01;
};

/// The model of Bidomain, stepped with a fixed few iterations of optimized Schwarz in place of a converged
/// solve. Each step goes on from the interface variables of the last. It suits a few large subdomains. A step
/// has `converged` if it meets the loose `tolerance`. Its `relative_residual` is the true one, for the
/// potential above rest.
///
///     SchwarzBidomain heart(mesh, box_partition(mesh, {2, 1, 1}), LuoRudy{}, {.stimuli = {stimulus}});
///     while (heart.time() < 50 && heart.step().converged) {}
template <Communicator Comm = Serial>
class SchwarzBidomain final : public TissueModel {
 public:
  /// Collective. `parts` has the part of each element. All ranks pass the same mesh and parts.
  SchwarzBidomain(const Mesh& mesh, std::span<const int> parts, const AnyMembrane& membrane,
                  const SchwarzBidomainOptions& options = {}, const Comm& comm = {})
      : TissueModel(detail::make_schwarz_bidomain(mesh, parts, membrane, options, detail::Comm(comm))) {}
};

}  // namespace septum

#if !SEPTUM_COMPILED
#include <septum/detail/cardiac/schwarz_bidomain_impl.hpp>
#endif
