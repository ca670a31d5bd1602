#pragma once

#include <algorithm>
#include <exception>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include <septum/detail/decomposition/matching.hpp>
#include <septum/detail/decomposition/subspace.hpp>
#include <septum/detail/solver/simple_methods.hpp>
#include <septum/detail/solver/thresholds.hpp>
#include <septum/detail/splitting/fill.hpp>

namespace septum::detail {

/// A method for the same equations in another order, or on other ranks. The unknowns keep their ids.
template <ScalarType Scalar>
class RearrangedMethod final : public Method<Scalar> {
 public:
  using typename Method<Scalar>::Pointer;

  /// Owned row i gets the id new_ids[i], and this rank then owns `new_size` rows.
  RearrangedMethod(const Patch<Scalar>& patch, std::vector<GlobalIndex> new_ids, int new_size,
                   MethodChooser<Scalar> choose)
      : new_ids_(std::move(new_ids)), new_size_(new_size), choose_(std::move(choose)) {
    Subspace<Scalar> moved(patch, new_size);
    const auto unknowns = moved.injection([&](int i) { return patch.id(i); });
    const auto equations = moved.injection([&](int i) { return new_ids_[i]; });
    inner_.emplace(SystemMatrix<Scalar>::of_patch(moved.sum_of(moved.project(unknowns, &equations).term)),
                   choose_);

    std::vector<Record> moves(new_ids_.size());
    for (int i = 0; i < count(moves); ++i) moves[i] = {new_ids_[i], patch.id(i)};
    std::vector<GlobalIndex> sources(new_size);
    const auto new_owner = [&](const Record& move) { return range_of(moved.first_ids(), move.key); };
    for (const auto& [to, from] : route(patch.comm(), std::move(moves), new_owner))
      sources[to - moved.first()] = from;
    const auto first_ids = rank_offsets(patch.comm(), patch.owned_size());
    there_.emplace(patch.comm(), first_ids, sources);
    back_.emplace(patch.comm(), moved.first_ids(),
                  sequence<GlobalIndex>(patch.owned_size(), first_ids[patch.comm().rank()]));
    residual_ = there_->template make_room<Scalar>();
    solution_ = back_->template make_room<Scalar>();
    moved_solution_.resize(new_size);
  }

  void apply(std::span<const Scalar> r, std::span<Scalar> z) const override {
    inner_->apply(there_->fetch(r, residual_), view(moved_solution_));
    std::ranges::copy(back_->fetch(view(moved_solution_), solution_), z.begin());
  }

  [[nodiscard]] bool is_hermitian() const override {
    return inner_->system().matrix().is_hermitian() && inner_->method().is_hermitian();
  }
  [[nodiscard]] Summary summary() const override { return inner_->method().summary(); }
  [[nodiscard]] Pointer refreshed(const SystemMatrix<Scalar>& system) const override {
    return std::make_unique<RearrangedMethod>(Patch<Scalar>(system.matrix()), new_ids_, new_size_, choose_);
  }

 private:
  std::vector<GlobalIndex> new_ids_;
  int new_size_;
  MethodChooser<Scalar> choose_;
  std::optional<InnerMethod<Scalar>> inner_;
  std::optional<RemoteEntries> there_;
  std::optional<RemoteEntries> back_;
  mutable RemoteEntries::Fetched<Scalar> residual_;
  mutable RemoteEntries::Fetched<Scalar> solution_;
  mutable Vector<Scalar> moved_solution_;
};

inline constexpr std::string_view direct_solve_does_not_fit =
    "the iteration is slow with every preconditioner, and a direct solve does not fit the memory budget or "
    "meets a singular matrix";

/// The stages that a matrix passes while the iteration makes no progress. A definite one goes from the first
/// to the last.
enum class Resort { schwarz, matching, overlap, direct };

/// Schwarz, which takes any matrix, and what follows when it fails.
template <ScalarType Scalar>
class LastResort final : public WrappedMethod<Scalar> {
 public:
  using typename Method<Scalar>::Pointer;
  using System = SystemMatrix<Scalar>;

  struct Terms {
    /// The entries that a Cholesky factor may have.
    double affordable;
    bool definite;
    /// Whether an earlier stage has failed.
    bool has_struggled = false;
    /// The new id of each owned row, once the rows have been matched.
    std::optional<std::vector<GlobalIndex>> matched = {};
  };

  /// The first stage from this one on that applies and can be built. Without one it is null, or at the start
  /// throws the first refusal.
  static Pointer from(Resort first, const System& system, Terms terms);

  LastResort(Pointer method, Resort stage, System system, Terms terms)
      : WrappedMethod<Scalar>(std::move(method)),
        stage_(stage),
        system_(std::move(system)),
        terms_(std::move(terms)) {}

  [[nodiscard]] Summary summary() const override {
    Summary summary = this->inner().summary();
    if (stage_ == Resort::direct) {
      summary.reason = system_.comm().size() > 1 ? "the factor fits into the memory of one rank"
                                                 : "the factor fits into the memory";
    } else if (stage_ != Resort::schwarz) {
      summary.reason = message(
          terms_.has_struggled ? "the iteration made no progress, so " : "its subdomains are singular, so ",
          terms_.matched ? "large entries were matched to the diagonal" : "",
          terms_.matched && stage_ == Resort::overlap ? " and " : "",
          stage_ == Resort::overlap ? "the overlap was widened" : "");
    }
    if (stage_ == Resort::direct && terms_.has_struggled)
      summary.reason = "Schwarz converged slowly, and " + summary.reason;
    if (!cause_.empty()) summary.reason += message(summary.reason.empty() ? "" : "; ", cause_);
    return summary;
  }

  [[nodiscard]] Pointer refreshed(const System& system) const override {
    return std::make_unique<LastResort>(this->inner().refreshed(system), stage_, system, terms_);
  }

  [[nodiscard]] int patience() const override {
    return stage_ == Resort::direct ? 0 : terms_.definite ? schwarz_patience : general_patience;
  }

  [[nodiscard]] Pointer stronger(const Setback& setback) const override;
  [[nodiscard]] std::string_view cause_of_failure() const override { return cause_; }

 private:
  /// Whether so many diagonal entries are missing that the subdomains would be singular, and their overlap
  /// would spread over the whole matrix.
  static bool is_scrambled(const DistributedMatrix<Scalar>& a) {
    const GlobalIndex missing = global_count(a.comm(), std::ranges::count(a.diagonal_magnitudes(), 0.0));
    return !a.is_hermitian() && missing > max_missing_diagonal * static_cast<double>(a.global_size());
  }

  /// Null if the stage does not apply.
  static Pointer build(Resort stage, const System& system, Terms& terms);

  static Pointer direct(const System& system, const Terms& terms);

  Resort stage_;
  System system_;
  Terms terms_;
  mutable std::string_view cause_;
};

template <ScalarType Scalar>
auto LastResort<Scalar>::from(Resort first, const System& system, Terms terms) -> Pointer {
  const bool is_direct_at_once =
      system.comm().size() == 1 && system.matrix().global_size() <= max_direct_unknowns;
  const bool is_start = first == Resort::schwarz;
  if (is_start && !is_direct_at_once && is_scrambled(system.matrix())) first = Resort::matching;
  std::exception_ptr refusal;
  for (const Resort stage : {Resort::schwarz, Resort::matching, Resort::overlap, Resort::direct}) {
    try {
      if (Pointer method = stage >= first ? build(stage, system, terms) : nullptr)
        return std::make_unique<LastResort>(std::move(method), stage, system, terms);
    } catch (const UnsuitableMatrix&) {
      if (stage == Resort::schwarz && is_direct_at_once) throw;
      if (is_start && !refusal) refusal = std::current_exception();
    }
  }
  if (refusal) std::rethrow_exception(refusal);
  return nullptr;
}

template <ScalarType Scalar>
auto LastResort<Scalar>::build(Resort stage, const System& system, Terms& terms) -> Pointer {
  const auto& a = system.matrix();
  if (stage == Resort::schwarz) return std::make_unique<SchwarzMethod<Scalar>>(system, SchwarzOptions());
  if (stage == Resort::direct) return direct(system, terms);
  if (terms.definite) return nullptr;
  // Matching would take the symmetry from an indefinite matrix, whose subdomains it does not help.
  if (stage == Resort::matching && !a.is_hermitian()) {
    const Patch<Scalar> patch(a);
    std::vector<GlobalIndex> columns = Matching<Scalar>(patch).columns();
    int moved = 0;
    for (int i = 0; i < count(columns); ++i) moved += columns[i] != patch.id(i) ? 1 : 0;
    if (global_count(a.comm(), moved) > min_matched_share * static_cast<double>(a.global_size()))
      terms.matched = std::move(columns);
  }
  if (stage == Resort::matching && !terms.matched) return nullptr;
  SchwarzOptions options;
  if (stage == Resort::overlap) options.overlap = wide_overlap;
  if (stage == Resort::overlap && (terms.matched || a.form() == Form::assembled))
    options.subdomains = static_cast<int>(std::max<GlobalIndex>(a.global_size() / wide_part_unknowns, 2));
  const MethodChooser<Scalar> schwarz = [options](const System& s) {
    return std::make_unique<SchwarzMethod<Scalar>>(s, options);
  };
  if (!terms.matched) return schwarz(system);
  return std::make_unique<RearrangedMethod<Scalar>>(Patch<Scalar>(a), *terms.matched, a.owned_size(),
                                                    schwarz);
}

/// The matrix is gathered on one rank only if it is smaller than the factor may be.
template <ScalarType Scalar>
auto LastResort<Scalar>::direct(const System& system, const Terms& terms) -> Pointer {
  const auto& a = system.matrix();
  const double limit = global_min_magnitude(a.comm(), terms.affordable) / (terms.definite ? 1 : 2);
  const MethodChooser<Scalar> factorize = [limit](const System& whole) {
    collectively(whole.comm(), [&] {
      if (!factor_entries(NodeCouplings(whole.matrix(), 0), limit))
        fail<UnsuitableMatrix>("the factor does not fit into the memory");
    });
    return std::make_unique<SchwarzMethod<Scalar>>(
        whole, SchwarzOptions{.subdomains = 1, .precision = Precision::full});
  };
  if (a.comm().size() == 1 && a.form() == Form::assembled && !terms.matched) return factorize(system);
  if (static_cast<double>(a.sum_over_subdomains([&](int k) { return a.matrix(k).values.size(); })) > limit)
    return nullptr;
  const Patch<Scalar> patch(a);
  const auto unmoved =
      sequence<GlobalIndex>(a.owned_size(), rank_offsets(a.comm(), a.owned_size())[a.comm().rank()]);
  return std::make_unique<RearrangedMethod<Scalar>>(
      patch, terms.matched.value_or(unmoved), a.comm().rank() == 0 ? static_cast<int>(a.global_size()) : 0,
      factorize);
}

template <ScalarType Scalar>
auto LastResort<Scalar>::stronger(const Setback& setback) const -> Pointer {
  if (!setback.calls_for_another_method<Scalar>()) return nullptr;
  if (stage_ == Resort::direct || this->inner().summary().subdomains == 1) {
    cause_ = "even a direct solve fails, so the matrix is singular or too ill-conditioned for the tolerance";
    return nullptr;
  }
  if (!cause_.empty()) return nullptr;
  Terms terms = terms_;
  terms.has_struggled = true;
  Pointer next = from(static_cast<Resort>(static_cast<int>(stage_) + 1), system_, std::move(terms));
  if (!next) cause_ = direct_solve_does_not_fit;
  return next;
}

SEPTUM_COMPILED_ONCE(class LastResort);

}  // namespace septum::detail
