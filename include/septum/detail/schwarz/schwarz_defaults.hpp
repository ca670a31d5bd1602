#pragma once

#include <algorithm>
#include <cmath>
#include <string>

#include <septum/detail/coarse/levels.hpp>
#include <septum/detail/decomposition/system_matrix.hpp>
#include <septum/detail/local/general_solvers.hpp>
#include <septum/detail/schwarz/schwarz_api.hpp>
#include <septum/detail/schwarz/thresholds.hpp>
#include <septum/detail/schwarz/waves.hpp>

namespace septum::detail {

inline void check_options(const SchwarzOptions& options, Form form, bool hermitian, bool has_transfer) {
  if (options.subdomains < 0)
    fail("subdomains is ", options.subdomains, "; give a positive number, or 0 for the default");
  if (options.subdomains > 0 && form == Form::subassembled) {
    fail("a subassembled operator keeps its own subdomains; leave the number of subdomains at 0");
  }
  check_levels(options.levels);
  if (options.overlap < -1)
    fail("overlap is ", options.overlap, "; give 0 or more layers, or -1 for the default");
  if (!(options.spectral_threshold > 0 && options.spectral_threshold < 1)) {
    fail("spectral_threshold is ", options.spectral_threshold, "; it must lie between 0 and 1");
  }
  if (has_transfer && options.variant == SchwarzVariant::multiplicative) {
    fail(
        "the multiplicative variant has Dirichlet conditions only; with a transfer choose additive or "
        "restricted");
  }
  if (!hermitian && (options.coarse == CoarseSpace::geneo || options.coarse == CoarseSpace::spectral)) {
    fail<UnsuitableMatrix>(
        "the GenEO and spectral spaces need a symmetric (Hermitian) matrix; choose Nicolaides or GDSW");
  }
}

/// Collective. Fills in the solvers that the user left out. Does nothing the second time.
template <ScalarType Scalar>
void choose_solvers(SchwarzParts<Scalar>& parts, LocalSolver choice, const Comm& comm) {
  auto& local = parts.local;
  if (parts.direct) return;
  collectively(comm, [&] {
    if (!local.factorize) local = BackEnds<Scalar>::choose(choice, false);
    parts.direct = local.exact ? local.factorize : GeneralSolvers<Scalar>::choose(LocalSolver::automatic);
  });
  if (!same_on_all_ranks(comm, local.exact))
    fail("some ranks chose exact subdomain solvers and some inexact");
}

/// What the diagonal says of a matrix.
struct DiagonalSigns {
  bool all_positive;
  /// Whether the diagonal carries at least a third of each row's 1-norm, all with one sign, as for convection
  /// and diffusion; a few constraints apart. Smooth vectors then have little energy, and make a coarse space.
  bool like_diffusion;
};

/// Collective.
template <ScalarType Scalar>
DiagonalSigns diagonal_signs(const DistributedMatrix<Scalar>& a) {
  const std::vector<double>& diagonal = a.assembled_diagonal();
  GlobalIndex positive = 0;
  GlobalIndex others = 0;
  GlobalIndex weak = 0;
  for (int i = 0; i < a.owned_size(); ++i) {
    if (a.row_sizes()[i] == 0) continue;
    ++(diagonal[i] > 0 ? positive : others);
    weak += row_per_diffusive_diagonal * std::abs(diagonal[i]) < a.row_sizes()[i] ? 1 : 0;
  }
  for (GlobalIndex* rows : {&positive, &others, &weak}) *rows = global_count(a.comm(), *rows);
  const GlobalIndex constraints =
      std::min<GlobalIndex>(max_constraint_rows, a.global_size() / rows_per_constraint);
  return {others == 0, std::max(std::min(positive, others), weak) <= constraints};
}

/// How many parts solve fastest.
inline GlobalIndex default_parts(GlobalIndex unknowns, SchwarzVariant variant, GlobalIndex modes,
                                 bool exact) {
  if (unknowns <= max_direct_unknowns) return 1;
  if (!exact) return unknowns / max_direct_unknowns;
  if (variant != SchwarzVariant::multiplicative) return unknowns / additive_part_unknowns;
  return std::max<GlobalIndex>(
      1, std::min<GlobalIndex>(unknowns / multiplicative_part_unknowns,
                               std::lround(coarse_size_per_root * std::sqrt(unknowns))) /
             std::max<GlobalIndex>(modes, 1));
}

/// Collective. The options with every automatic choice made, except the correction of the multiplicative
/// variant, which has no name of its own.
template <ScalarType Scalar>
SchwarzOptions with_defaults(SchwarzOptions options, const SystemMatrix<Scalar>& system, DiagonalSigns signs,
                             const Waves& waves, bool has_transfer, bool exact) {
  using enum SchwarzVariant;
  const auto& a = system.matrix();
  const bool agreed = same_on_all_ranks(a.comm(), options.variant, options.subdomains, options.overlap,
                                        options.coarse, options.correction, options.levels, has_transfer);
  collectively(a.comm(), [&] {
    check_options(options, a.form(), a.is_hermitian(), has_transfer);
    if (!agreed) fail("the ranks gave different Schwarz options");
  });

  const bool may_be_definite = a.is_hermitian() && signs.all_positive;
  if (options.variant == automatic)
    options.variant = waves.exist()                      ? optimized
                      : may_be_definite && !has_transfer ? multiplicative
                                                         : restricted;

  GlobalIndex parts = a.subdomain_count();
  if (a.form() == Form::assembled) {
    const GlobalIndex modes =
        system.near_kernel() != nullptr ? system.near_kernel()->cols() : a.fields().count();
    const bool cheap_coarse =
        options.coarse == CoarseSpace::automatic || options.coarse == CoarseSpace::nicolaides;
    if (options.subdomains == 0 && waves.exist() && exact && a.global_size() > max_direct_unknowns)
      options.subdomains = static_cast<int>(std::max(a.global_size() / wave_part_unknowns, min_wave_parts));
    if (options.subdomains == 0)
      options.subdomains = static_cast<int>(
          default_parts(a.global_size(), cheap_coarse ? options.variant : additive, modes, exact));
    parts = std::max<GlobalIndex>(options.subdomains, global_count(a.comm(), a.owned_size() > 0 ? 1 : 0));
  }
  if (options.overlap < 0) {
    const bool small_parts = a.global_size() <= max_part_without_overlap * parts;
    options.overlap = options.variant == multiplicative && small_parts ? 0
                      : may_be_definite || waves.exist()               ? 1
                                                                       : 2;
  }
  if (options.coarse == CoarseSpace::automatic) {
    const double part_width = std::cbrt(static_cast<double>(a.global_size()) /
                                        static_cast<double>(std::max<GlobalIndex>(parts, 1)));
    const bool resolves_waves = waves.mean_phase() * part_width <= max_coarse_phase;
    options.coarse = parts > 1 && (may_be_definite || signs.like_diffusion) && resolves_waves
                         ? CoarseSpace::nicolaides
                         : CoarseSpace::none;
  }
  if (options.coarse == CoarseSpace::geneo && a.form() == Form::assembled)
    options.coarse = CoarseSpace::spectral;
  if (options.correction == CoarseCorrection::automatic && options.variant != multiplicative) {
    options.correction =
        options.variant == additive ? CoarseCorrection::balanced : CoarseCorrection::deflated;
  }
  return options;
}

/// For options without automatic choices.
inline std::string in_words(const SchwarzOptions& options) {
  constexpr std::array variants = {"", "additive", "restricted additive", "optimized restricted additive",
                                   "multiplicative"};
  constexpr std::array spaces = {"", "no", "Nicolaides", "GDSW", "reduced GDSW", "GenEO", "spectral"};
  constexpr std::array corrections = {"", ", additive", ", deflated", ", balanced"};
  return message(
      variants.at(static_cast<int>(options.variant)), " Schwarz, overlap ", options.overlap, ", ",
      spaces.at(static_cast<int>(options.coarse)), " coarse space",
      options.coarse == CoarseSpace::none ? "" : corrections.at(static_cast<int>(options.correction)));
}

}  // namespace septum::detail
