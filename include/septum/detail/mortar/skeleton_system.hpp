#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/coarse/coarse_solver.hpp>
#include <septum/detail/kernels/dense.hpp>
#include <septum/detail/mortar/condensed_subdomain.hpp>
#include <septum/detail/mortar/local_skeleton.hpp>
#include <septum/detail/mortar/mortar_terms.hpp>

namespace septum::detail {

/// A mortar system with its interiors eliminated: S u = g on the skeleton, with
/// S = sum of (Q_k R_k)^H S_k Q_k R_k. S_k is the Schur complement of the subdomain's own matrix, so that Q_k
/// fills no factor. Members that take a subdomain k are local; the others, except the accessors, are
/// collective.
template <ScalarType Scalar>
class SkeletonSystem {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;
  using Matrix = DenseMatrix<Scalar>;
  using Terms = MortarTerms<Scalar>;

  /// Without `with_outer`, the outer edges belong to the interiors. `previous`, if not null, has the same
  /// options, and lends the subdomains that have not changed.
  SkeletonSystem(const SystemMatrix<Scalar>& system, std::shared_ptr<const Terms> terms, bool with_outer,
                 const Factorizer<Scalar>& factorize, int dense_limit,
                 const SkeletonSystem* previous = nullptr)
      : system_(system),
        terms_(std::move(terms)),
        restriction_(eliminate_interiors(with_outer, factorize, dense_limit, previous), matrix().comm(),
                     matrix().team()),
        space_(matrix().comm(), matrix().team(), size()),
        null_space_(system.null_space().restricted_to(restriction_.owned_among(matrix().owned_indices()))),
        input_(restriction_.template make_local<Scalar>()),
        output_(input_),
        residual_(matrix().restriction().template make_local<Scalar>()),
        solution_(residual_) {}

  [[nodiscard]] const SystemMatrix<Scalar>& system() const { return system_; }
  [[nodiscard]] const DistributedMatrix<Scalar>& matrix() const { return system_.matrix(); }
  [[nodiscard]] const Terms& terms() const { return *terms_; }
  [[nodiscard]] const Restriction& restriction() const { return restriction_; }
  [[nodiscard]] const VectorSpace<Scalar>& space() const { return space_; }
  [[nodiscard]] const NullSpace<Scalar>& null_space() const { return null_space_; }
  [[nodiscard]] int size() const { return restriction_.owned_size(); }

  [[nodiscard]] const LocalSpace& sides(int k) const { return terms_->space()[k]; }
  [[nodiscard]] const LocalSkeleton<Scalar>& local(int k) const { return local_[k]; }
  [[nodiscard]] const Substructure<Scalar>& part(int k) const { return condensed_[k]->part(); }
  [[nodiscard]] CondensedSubdomain<Scalar>& condensed(int k) const { return *condensed_[k]; }
  /// How many of this rank's subdomains `previous` has lent.
  [[nodiscard]] int kept() const { return kept_; }

  /// y = sum of R_k^T out_k, where work(k, R_k x, out_k) adds to an out_k that starts at zero.
  template <class Work>
  void sum(ConstView x, View y, const Work& work) {
    restriction_.distribute(x, input_);
    gather(y, [&](int k, View out) { work(k, ConstView(input_[k]), out); });
  }

  /// The same for work(k, out_k).
  template <class Work>
  void gather(View y, const Work& work) {
    for_each_part([&](int k) {
      std::ranges::fill(output_[k], Scalar(0));
      work(k, output_[k]);
    });
    restriction_.assemble(output_, y);
  }

  /// Calls work(k, R_k x).
  template <class Work>
  void scatter(ConstView x, const Work& work) {
    restriction_.distribute(x, input_);
    for_each_part([&](int k) { work(k, ConstView(input_[k])); });
  }

  /// y = S u
  void apply(ConstView u, View y, Accuracy accuracy = Accuracy::full) {
    sum(u, y, [&](int k, ConstView in, View out) { apply(k, in.data(), out.data(), accuracy); });
  }

  /// y = Q_k^H S_k Q_k x, on slots.
  void apply(int k, const Scalar* x, Scalar* y, Accuracy accuracy = Accuracy::full) {
    multiply(local_[k].q, x, traces_[k].data());
    condensed_[k]->part().apply_schur(traces_[k].data(), fluxes_[k].data(), accuracy);
    multiply(local_[k].q_adjoint, fluxes_[k].data(), y);
  }

  /// g = r_G - A_GI A_II^-1 r_I. It keeps r for `extend`.
  void condense(ConstView r, View g) {
    matrix().restriction().distribute(r, residual_);
    gather(g, [&](int k, View out) {
      const LocalSkeleton<Scalar>& own = local_[k];
      condensed_[k]->part().condense(residual_[k].data(), sides(k).unknown_of, fluxes_[k].data());
      multiply(own.q_adjoint, fluxes_[k].data(), out.data());
      for (const int slot : own.slot_of) {
        if (slot >= 0) out[slot] += residual_[k][own.unknowns[slot]];
      }
    });
  }

  /// x_G = u and x_I = A_II^-1 (r_I - A_IG u)
  void extend(ConstView u, View x) {
    scatter(u, [&](int k, ConstView in) {
      const LocalSkeleton<Scalar>& own = local_[k];
      multiply(own.q, in.data(), traces_[k].data());
      condensed_[k]->part().extend(residual_[k].data(), sides(k).unknown_of, traces_[k].data(),
                                   solution_[k].data());
      for (const int slot : own.slot_of) {
        if (slot >= 0) solution_[k][own.unknowns[slot]] = in[slot];
      }
    });
    matrix().restriction().assemble(solution_, x);
  }

  /// Ends the set-up, and rounds the dense S_k for which single(k). Returns about how large an error
  /// Accuracy::rounded makes in each entry of S u, for a u of size one.
  template <std::predicate<int> Single>
  Vector<Scalar> finish(const Single& single) {
    Arena arena;
    matrix().for_each_subdomain([&](int k) { condensed_[k]->finish(single(k), arena); });
    Vector<Scalar> errors(size());
    gather(view(errors), [&](int k, View out) {
      if (!part(k).is_rounded()) return;
      local_[k].q.for_each([&](int p, int slot, Scalar q) {
        out[slot] += from_real<Scalar>(rounded_entry_error * abs2(q) * part(k).interface_scale(p));
      });
    });
    return errors;
  }

  /// One column of S_k, valid until the next product.
  const Scalar* schur_column(int k, int place) {
    traces_[k].setZero();
    traces_[k][place] = 1;
    condensed_[k]->part().apply_schur(traces_[k].data(), fluxes_[k].data(), Accuracy::full);
    return fluxes_[k].data();
  }

  /// A dense S_k in full.
  [[nodiscard]] Matrix dense_schur(int k) const {
    return Dense<Scalar>::mirrored(part(k).schur_block(0, part(k).size()));
  }

 private:
  static void multiply(const CsrMatrix<Scalar>& a, const Scalar* x, Scalar* y) {
    for (int i = 0; i < a.rows; ++i) y[i] = a.row_times(i, x);
  }

  template <class Work>
  void for_each_part(const Work& work) {
    matrix().team().for_each(count(local_), [&](int k, int) { work(k); });
  }

  /// Sets up condensed_ and local_, and returns the global indices of the slots.
  IndexMaps eliminate_interiors(bool with_outer, const Factorizer<Scalar>& factorize, int dense_limit,
                                const SkeletonSystem* previous) {
    const auto& a = matrix();
    const int n = a.subdomains();
    const std::vector<int> twins =
        terms_->space().twins_in(previous != nullptr ? &previous->terms().space() : nullptr);
    const auto null_spaces = distribute_null_space(a.restriction(), system_.null_space().rows());
    std::vector<CsrMatrix<Scalar>> matrices(n);
    a.for_each_subdomain([&](int k) { matrices[k] = terms_->eliminated(k); });
    const double asymmetry =
        DataAccuracy(const_view(matrices), a.comm()).template allowed_asymmetry<Scalar>();
    IndexMaps maps(n);
    condensed_.resize(n);
    local_.resize(n);
    traces_.resize(n);
    Arena arena;
    // Each regrid would otherwise leave a slab behind for as long as any of its subdomains lasts.
    Arena* const pool = previous == nullptr ? &arena : nullptr;
    factorize_each(a, BackEnd<Scalar>{factorize}, [&](int k) {
      CsrMatrix<Scalar>& own = matrices[k];
      if (twins[k] >= 0 && previous->condensed(twins[k]).matrix() == own) {
        condensed_[k] = previous->condensed_[twins[k]];
      } else {
        // An inner slave node is no unknown. Nothing asks for the null space there, since it lies on a side.
        std::vector<int> unknowns = sides(k).unknown_of;
        std::ranges::replace(unknowns, -1, 0);
        condensed_[k] = std::make_shared<CondensedSubdomain<Scalar>>(
            std::move(own), sides(k).free_side_rows(a.block_size(), with_outer),
            null_spaces[k].subset(unknowns), asymmetry, factorize, dense_limit, pool);
      }
      local_[k] = {sides(k), part(k).interface_rows()};
      traces_[k].setZero(padded(part(k).size()));
      maps[k] = local_[k].indices;
    });
    for (int k = 0; k < n; ++k)
      kept_ += twins[k] >= 0 && condensed_[k] == previous->condensed_[twins[k]] ? 1 : 0;
    fluxes_ = traces_;
    return maps;
  }

  SystemMatrix<Scalar> system_;
  std::shared_ptr<const Terms> terms_;
  std::vector<std::shared_ptr<CondensedSubdomain<Scalar>>> condensed_;
  int kept_ = 0;
  std::vector<LocalSkeleton<Scalar>> local_;
  std::vector<Vector<Scalar>> traces_;  // on places, padded
  std::vector<Vector<Scalar>> fluxes_;
  Restriction restriction_;
  VectorSpace<Scalar> space_;
  NullSpace<Scalar> null_space_;
  LocalVectors<Scalar> input_;
  LocalVectors<Scalar> output_;
  LocalVectors<Scalar> residual_;  // on all unknowns of a subdomain
  LocalVectors<Scalar> solution_;  // the same, and zero on those of its masters
};

/// A two-level preconditioner for a SkeletonSystem, which must outlive it.
template <ScalarType Scalar>
class SkeletonPreconditioner {
 public:
  virtual ~SkeletonPreconditioner() = default;

  /// Collective. z = M r
  virtual void apply(std::span<const Scalar> r, std::span<Scalar> z) = 0;

  /// Whether subdomain k is stored in single precision, which its conditioning then allows for S_k too.
  [[nodiscard]] virtual bool is_single(int /*k*/) const { return false; }
  [[nodiscard]] virtual bool is_shifted(int /*k*/) const { return false; }
  /// What one application reads of subdomain k.
  [[nodiscard]] virtual std::size_t bytes(int k) const = 0;

  /// The caller turns these into a coarse solver, before the first application.
  [[nodiscard]] std::vector<CoarseTerm<Scalar>> take_terms() { return std::move(terms_); }
  void set_coarse_solver(std::unique_ptr<CoarseSolver<Scalar>> coarse) { coarse_ = std::move(coarse); }
  [[nodiscard]] CoarseSolver<Scalar>& coarse() const { return *coarse_; }

 protected:
  /// Collective. term_of(k, the null space on the slots of k) returns that subdomain's term of the coarse
  /// matrix, whose indices interleave the fields.
  void find_terms(const SkeletonSystem<Scalar>& skeleton, const auto& term_of) {
    const auto& a = skeleton.matrix();
    const auto null_spaces = distribute_null_space(skeleton.restriction(), skeleton.null_space().rows());
    terms_.resize(a.subdomains());
    const OnlyTeamThreads only;
    a.for_each_subdomain([&](int k) {
      CoarseTerm<Scalar>& term = terms_[k] = term_of(k, null_spaces[k]);
      term.smooth_modes.setZero(count(term.indices), a.block_size());
      for (int i = 0; i < count(term.indices); ++i)
        term.smooth_modes(i, term.indices[i] % a.block_size()) = 1;
    });
  }

 private:
  std::vector<CoarseTerm<Scalar>> terms_;
  std::unique_ptr<CoarseSolver<Scalar>> coarse_;
};

}  // namespace septum::detail
