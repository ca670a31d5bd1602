#pragma once

#include <memory>
#include <span>
#include <utility>

#include <septum/core/summary.hpp>
#include <septum/detail/coarse/coarse_level.hpp>
#include <septum/detail/coarse/coarse_problem.hpp>
#include <septum/detail/coarse/galerkin_level.hpp>
#include <septum/detail/coarse/levels.hpp>
#include <septum/detail/decomposition/scaled_system.hpp>
#include <septum/detail/schwarz/additive_sweep.hpp>
#include <septum/detail/schwarz/coloured_sweep.hpp>
#include <septum/detail/schwarz/further_level.hpp>
#include <septum/detail/schwarz/gdsw.hpp>
#include <septum/detail/schwarz/schwarz_api.hpp>
#include <septum/detail/schwarz/schwarz_defaults.hpp>
#include <septum/detail/schwarz/spectral_spaces.hpp>

namespace septum::detail {

/// All that a refresh keeps: what the user asked for, and the symbolic work.
template <ScalarType Scalar>
struct SchwarzConfig {
  SchwarzOptions options;
  SchwarzParts<Scalar> parts;
  /// 1 for the user's matrix.
  int level = 1;
  Memoized<std::vector<int>> partition = {};
  Memoized<Restriction> restriction = {};
  Memoized<SweepLayout> layout = {};
};

/// Overlapping Schwarz with one or two levels, of which the second may be Schwarz again. All members but the
/// accessors are collective.
template <ScalarType Scalar>
class TwoLevelSchwarz {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  TwoLevelSchwarz(const SystemMatrix<Scalar>& system, SchwarzConfig<Scalar> config);

  [[nodiscard]] TwoLevelSchwarz refreshed(const SystemMatrix<Scalar>& system) const {
    return {system, config_};
  }

  void apply(ConstView r, View z) const;

  [[nodiscard]] const DistributedMatrix<Scalar>& matrix() const { return system_.matrix(); }
  [[nodiscard]] const SystemMatrix<Scalar>& system() const { return system_; }
  [[nodiscard]] const Summary& summary() const { return summary_; }
  [[nodiscard]] bool is_hermitian() const { return hermitian_; }
  /// For each owned unknown, the lowest subdomain that has it without the overlap.
  [[nodiscard]] const std::vector<GlobalIndex>& homes() const { return homes_; }

 private:
  using Subdomains = OverlappingSubdomains<Scalar>;

  /// z = M r with the one-level method.
  void one_level(ConstView r, View z) const {
    if (additive_) {
      additive_->apply(r, z);
    } else {
      coloured_->apply(r, z, {});
    }
  }

  /// Whether the coarse correction goes between the two sweeps.
  [[nodiscard]] bool is_cycle() const {
    return coloured_ && coarse_ && options_.correction == CoarseCorrection::automatic;
  }

  /// r - A z
  View residual(ConstView r, ConstView z) const {
    system_.apply(z, view(residual_));
    space_.update([](auto result, auto rhs) { result = rhs - result; }, view(residual_), r);
    return view(residual_);
  }

  [[nodiscard]] BasisEntries<Scalar> coarse_basis(const Subdomains& subdomains) const {
    const CoarseSpace space = options_.coarse;
    if (space == CoarseSpace::geneo || space == CoarseSpace::spectral) {
      const auto back_end =
          options_.local_solver == LocalSolver::eigen ? LocalSolver::eigen : LocalSolver::automatic;
      SpectralSpaces<Scalar> spaces(subdomains, options_.spectral_threshold,
                                    CholeskySolvers<Scalar>::choose(back_end));
      return space == CoarseSpace::geneo ? spaces.from_neumann_matrices() : spaces.from_lumping();
    }
    const DenseMatrix<Scalar> modes = smooth_modes(system_, subdomains);
    if (space == CoarseSpace::nicolaides) return nicolaides_basis(subdomains, modes);
    return Gdsw<Scalar>::basis(subdomains, modes, space == CoarseSpace::reduced_gdsw, config_.parts.direct);
  }

  /// A factorization on one rank, or one application of the default method on groups of subdomains. That is
  /// multiplicative where the matrix allows, and then never overshoots, as the coarse corrections require.
  std::unique_ptr<CoarseSolver<Scalar>> coarse_solver(const Subdomains& subdomains,
                                                      const CsrMatrix<Scalar>& z, CoarseTerm<Scalar> term) {
    const auto& a = matrix();
    const LevelFacts facts{.levels = options_.levels,
                           .level = config_.level,
                           .local_bytes = summary_.bytes_per_iteration,
                           .shared_layers = 2};
    std::vector<CoarseTerm<Scalar>> blocks;
    if (facts.may_coarsen(summary_.subdomains, global_count(a.comm(), z.cols)))
      blocks = rows_by_subdomain(term, z, subdomains);
    const auto groups = groups_of_next_level(blocks, facts, a.comm(), a.team());
    std::vector<CoarseTerm<Scalar>> own(1);
    own[0] = std::move(term);
    if (!groups) {
      return std::make_unique<CoarseProblem<Scalar>>(
          std::move(own), config_.parts.direct, options_.precision != Precision::full, a.comm(), a.team());
    }
    own[0].smooth_modes =
        coarse_modes(z, own[0].indices, smooth_modes(system_, subdomains), a.comm(), a.team());
    const auto invert = [&](const SystemMatrix<Scalar>& coarse) -> typename CoarseLevel<Scalar>::Inverse {
      const auto next = std::make_shared<const TwoLevelSchwarz>(
          coarse, SchwarzConfig<Scalar>{{.overlap = 0,
                                         .coarse = CoarseSpace::nicolaides,
                                         .precision = options_.precision,
                                         .levels = options_.levels},
                                        {.local = {config_.parts.direct}},
                                        config_.level + 1});
      hermitian_ = hermitian_ && next->is_hermitian();
      return {[next](ConstView r, View x) { next->apply(r, x); }, next->summary()};
    };
    return std::make_unique<CoarseLevel<Scalar>>(
        std::move(own), CoarseLevel<Scalar>::in_groups(blocks, *groups, a.comm(), a.team()), invert);
  }

  [[nodiscard]] int corrections() const {
    return options_.coarse == CoarseSpace::none                ? 0
           : options_.correction == CoarseCorrection::balanced ? 2
                                                               : 1;
  }

  /// All but the coarse level.
  void summarize(const Subdomains& subdomains, const std::vector<LocalProblem<Scalar>>& problems) {
    const auto& a = matrix();
    const auto total = [&](auto term) {
      GlobalIndex sum = 0;
      for (const LocalProblem<Scalar>& problem : problems) sum += static_cast<GlobalIndex>(term(problem));
      return global_count(a.comm(), sum);
    };
    const bool exact = config_.parts.local.exact;
    const bool sweeps = options_.variant == SchwarzVariant::multiplicative;
    const bool by_cuts = options_.correction == CoarseCorrection::automatic && a.form() == Form::assembled &&
                         options_.overlap == 0;
    const int products =
        1 + (options_.correction == CoarseCorrection::additive || by_cuts ? 0 : corrections());
    summary_ = {
        .method = subdomains.first_numbers().back() == 1 && corrections() == 0
                      ? (exact ? "direct solve" : "inexact solve")
                      : in_words(options_) + (exact ? "" : ", inexact"),
        .unknowns = a.global_size(),
        .subdomains = subdomains.first_numbers().back(),
        .interface_size = subdomains.shared_unknowns(),
        .kernel_dimension = system_.null_space().dimension(),
        .dense_subdomains = total([](const auto& p) { return p.factor->is_dense(); }),
        .single_precision_subdomains = total([](const auto& p) { return p.single; }),
        .shifted_subdomains = total([](const auto& p) { return p.shifted; }),
        .bytes_per_iteration = total([&](const auto& p) {
                                 return sweeps ? 2 * (p.factor->bytes() + std::span(p.cut).size_bytes() +
                                                      (exact ? 0 : p.inside.bytes()))
                                               : p.factor->bytes();
                               }) +
                               products * a.sum_over_subdomains([&](int k) { return a.matrix(k).bytes(); }),
    };
  }

  SystemMatrix<Scalar> system_;
  SchwarzConfig<Scalar> config_;
  SchwarzOptions options_;  // with the automatic choices made
  VectorSpace<Scalar> space_;
  std::unique_ptr<AdditiveSweep<Scalar>> additive_;  // one of these two
  std::unique_ptr<ColouredSweep<Scalar>> coloured_;
  std::unique_ptr<GalerkinLevel<Scalar>> coarse_;
  mutable Vector<Scalar> residual_;
  mutable Vector<Scalar> step_;
  std::vector<GlobalIndex> homes_;
  Summary summary_;
  bool hermitian_ = false;
};

template <ScalarType Scalar>
TwoLevelSchwarz<Scalar>::TwoLevelSchwarz(const SystemMatrix<Scalar>& system, SchwarzConfig<Scalar> config)
    : system_(system),
      config_(std::move(config)),
      space_(matrix().space()),
      residual_(space_.size()),
      step_(space_.size()) {
  using enum SchwarzVariant;
  const auto& a = matrix();
  SchwarzParts<Scalar>& parts = config_.parts;
  choose_solvers(parts, config_.options.local_solver, a.comm());
  const DiagonalSigns signs = diagonal_signs(a);
  const Waves waves = parts.transfer ? Waves() : Waves(system);
  options_ = with_defaults(config_.options, system, signs, waves, static_cast<bool>(parts.transfer),
                           parts.local.exact);
  const bool allow_single = options_.precision != Precision::full;
  const OnlyTeamThreads only;

  const bool roughly = config_.options.subdomains == 0 && options_.subdomains > 1 &&
                       options_.variant == multiplicative && parts.local.exact;
  const Subdomains subdomains(a, {options_.subdomains, roughly}, options_.overlap, config_.partition);
  homes_ = subdomains.find_homes();
  const bool sweeps = options_.variant == multiplicative && subdomains.first_numbers().back() > 1;
  const bool absorbs = waves.exist() && options_.variant == optimized;
  const std::vector<double> phases =
      absorbs ? subdomains.patch().fetch(waves.phases()) : std::vector<double>();
  const auto transfer_of = [&](int k) {
    if (absorbs) return absorbing_transfer<Scalar>(phases, subdomains[k].rows);
    return options_.variant == optimized ? parts.transfer_or_robin() : parts.transfer;
  };
  auto problems = factorize_subdomains<Scalar>(subdomains, transfer_of, parts.local, allow_single, sweeps);
  summarize(subdomains, problems);
  if (absorbs && summary_.subdomains > 1) summary_.method += ", absorbing conditions";
  const bool non_hermitian =
      on_any_rank(a.comm(), std::ranges::any_of(problems, &LocalProblem<Scalar>::non_hermitian));
  const bool restricts =
      (options_.variant == restricted || options_.variant == optimized) && summary_.interface_size > 0;
  hermitian_ = a.is_hermitian() && !non_hermitian && !restricts &&
               !(corrections() > 0 && options_.correction == CoarseCorrection::deflated);
  if (corrections() > 0) {
    const bool smooth = options_.coarse == CoarseSpace::nicolaides && a.is_hermitian() && signs.all_positive;
    coarse_ = std::make_unique<GalerkinLevel<Scalar>>(
        subdomains.patch(), coarse_basis(subdomains), smooth,
        [&](const auto& z, auto term) { return coarse_solver(subdomains, z, std::move(term)); });
    coarse_->describe(summary_);
    summary_.bytes_per_iteration +=
        corrections() * global_count(a.comm(), static_cast<GlobalIndex>(coarse_->bytes()));
  }
  if (sweeps) {
    coloured_ = std::make_unique<ColouredSweep<Scalar>>(subdomains, std::move(problems), config_.layout);
    if (is_cycle() && coloured_->is_disjoint()) coarse_->reorder(coloured_->order());
  } else {
    additive_ = std::make_unique<AdditiveSweep<Scalar>>(subdomains, std::move(problems), restricts,
                                                        config_.restriction);
  }
}

template <ScalarType Scalar>
void TwoLevelSchwarz<Scalar>::apply(ConstView r, View z) const {
  const CoarseCorrection correction = options_.correction;
  if (!coarse_ || correction == CoarseCorrection::additive) {
    one_level(r, z);
    if (coarse_) coarse_->add_correction(r, z);
    return;
  }
  if (is_cycle() && coloured_->is_disjoint()) {
    coloured_->apply_disjoint(r, z, *coarse_);
    return;
  }
  if (is_cycle()) {
    coloured_->apply(r, z, [&] { coarse_->add_correction(residual(r, z), z); });
    return;
  }
  space_.zero(z);
  coarse_->add_correction(r, z);
  one_level(residual(r, z), view(step_));
  space_.add(1, view(step_), z);
  if (correction != CoarseCorrection::deflated) coarse_->add_correction(residual(r, z), z);
}

template <ScalarType Scalar>
std::unique_ptr<AbstractPreconditioner<Scalar>> MakeSchwarz<Scalar>::run(const AbstractOperator<Scalar>& a,
                                                                         const SchwarzOptions& options,
                                                                         SchwarzParts<Scalar> parts) {
  const Units units =
      on_any_rank(a.comm(), static_cast<bool>(parts.transfer)) ? Units::as_given : Units::equilibrated;
  return std::make_unique<PreconditionerOf<Scalar, TwoLevelSchwarz<Scalar>>>(
      a.system(), units, [&](const SystemMatrix<Scalar>& system) {
        return TwoLevelSchwarz<Scalar>(system, {options, std::move(parts)});
      });
}

SEPTUM_COMPILED_ONCE(class TwoLevelSchwarz);

}  // namespace septum::detail
