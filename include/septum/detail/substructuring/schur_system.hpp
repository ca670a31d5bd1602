#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/core/memory_budget.hpp>
#include <septum/detail/decomposition/interface.hpp>
#include <septum/detail/decomposition/system_matrix.hpp>
#include <septum/detail/substructuring/factored_substructure.hpp>
#include <septum/detail/substructuring/frontal_substructure.hpp>
#include <septum/detail/substructuring/local_checks.hpp>

namespace septum::detail {

/// Is called with each subdomain's number and substructure once its S is formed, and may amend that.
template <class Scalar>
using Amendment = std::function<void(int, Substructure<Scalar>&)>;

/// How the interiors are eliminated.
template <ScalarType Scalar>
struct Elimination {
  BackEnd<Scalar> solver;
  /// S_k is dense where a subdomain has at most this many interface unknowns.
  int dense_limit = 0;
  /// Whether the subdomain matrices are Hermitian positive semidefinite.
  bool definite = true;
  /// Whether the coefficients of the rows stand in for the diagonal, as on a coarse level.
  bool scales_given = false;
  /// For each subdomain, the vectors on which an inexact solver is made exact; or none.
  std::span<const DenseMatrix<Scalar>> modes = {};
  /// The treatment, if all subdomains get a FrontalSubstructure; and whether their bases may mix the fields.
  std::optional<Treatment> frontal = {};
  bool mixes_fields = false;
  std::shared_ptr<MemoryBudget> budget = std::make_shared<MemoryBudget>(0);
  Amendment<Scalar> amend = {};
};

/// A subassembled system with its interiors eliminated: S u = g on the interface, S = sum of R_k^T S_k R_k.
/// All members but the accessors are collective.
template <ScalarType Scalar>
class SchurSystem {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  /// `restriction` is that of the interface's index maps. `previous`, if not null, has the same pattern and
  /// interface.
  SchurSystem(const SystemMatrix<Scalar>& system, const Interface& interface, Restriction restriction,
              const Elimination<Scalar>& how, const SchurSystem* previous = nullptr)
      : system_(system),
        restriction_(std::move(restriction)),
        in_whole_(restriction_.owned_among(matrix().owned_indices())),
        space_(matrix().comm(), matrix().team(), size()),
        null_space_(system.null_space().restricted_to(in_whole_)),
        input_(restriction_.template make_local<Scalar>()),
        output_(restriction_.template make_local<Scalar>()),
        parts_(matrix().subdomains()),
        is_formed_(parts_.size(), 0),
        amend_(how.amend),
        budget_(how.budget) {
    const auto& a = matrix();
    auto scales = row_scales(a, how.definite);
    for (int k = 0; how.scales_given && k < a.subdomains(); ++k) {
      std::ranges::transform(a.coefficients(k), scales[k], scales[k].begin(),
                             [](double given, double own) { return given > 0 ? given : own; });
    }
    auto null_spaces = distribute_null_space(a.restriction(), system.null_space().rows());
    const auto build = [&](const auto& make) {
      factorize_each(a, how.solver, [&](int k) {
        parts_[k] = make(k, {a.matrix(k), a.pieces(k), interface.local(k).rows, std::move(scales[k]),
                             std::move(null_spaces[k])});
        budget_->charge(parts_[k]->stored_bytes());
      });
    };
    using Source = typename Substructure<Scalar>::Source;
    if constexpr (std::same_as<Scalar, double>) {
      if (how.frontal) {
        const auto nodes = gather_nodes(a, interface, restriction_, scales, how.mixes_fields);
        Arena for_factors;
        build([&](int k, Source source) -> std::unique_ptr<Substructure<Scalar>> {
          const Substructure<Scalar>* old = previous != nullptr ? &previous->part(k) : nullptr;
          if (how.frontal == Treatment::single_precision)
            return std::make_unique<FrontalSubstructure<float>>(std::move(source), nodes[k], old,
                                                                for_factors);
          return std::make_unique<FrontalSubstructure<double>>(std::move(source), nodes[k], old, for_factors);
        });
        return;
      }
    }
    Arena for_schur;  // its slabs go back to the system one by one as the set-up ends
    build([&](int k, Source source) {
      const bool is_small = count(source.interface) <= how.dense_limit;
      const Treatment treatment = how.definite ? (is_small ? Treatment::dense : Treatment::sparse)
                                               : (is_small ? Treatment::dense_general : Treatment::general);
      const BlockSolver<Scalar> solver{how.solver, a.pieces(k), how.modes.empty() ? nullptr : &how.modes[k]};
      return std::make_unique<FactoredSubstructure<Scalar>>(std::move(source), solver, treatment, &for_schur);
    });
  }

  [[nodiscard]] const SystemMatrix<Scalar>& system() const { return system_; }
  [[nodiscard]] const DistributedMatrix<Scalar>& matrix() const { return system_.matrix(); }
  [[nodiscard]] const Restriction& restriction() const { return restriction_; }
  [[nodiscard]] const VectorSpace<Scalar>& space() const { return space_; }
  [[nodiscard]] const NullSpace<Scalar>& null_space() const { return null_space_; }
  [[nodiscard]] Substructure<Scalar>& part(int k) { return *parts_[k]; }
  [[nodiscard]] const Substructure<Scalar>& part(int k) const { return *parts_[k]; }

  /// Not collective. Makes S_k ready for the rest of the set-up, if it is not yet. Any thread may call it.
  void form(int k) {
    if (std::exchange(is_formed_[k], 1) != 0) return;
    const std::size_t before = parts_[k]->stored_bytes();
    parts_[k]->form(*for_set_up_);
    if (amend_) amend_(k, *parts_[k]);
    budget_->charge(parts_[k]->stored_bytes(), before);
  }

  void end_set_up() {
    for_set_up_.reset();
    amend_ = {};
  }

  /// The interface unknowns that this rank owns.
  [[nodiscard]] int size() const { return restriction_.owned_size(); }

  /// y = S u
  void apply(const Batch<ConstView>& u, const Batch<View>& y, Accuracy accuracy = Accuracy::full) {
    const int n = u.size();
    restriction_.template sweep<Scalar>(
        {u, input_.first(n)},
        [&](int k) { parts_[k]->apply_schur(input_.of(k, n), output_.of(k, n), accuracy); },
        {y, output_.first(n)});
  }

  /// g = r_G - A_GI A_II^-1 r_I
  void condense(const Batch<ConstView>& r, const Batch<View>& g) {
    const int n = r.size();
    restriction_.template sweep<Scalar>(
        {}, [&](int k) { parts_[k]->condense(pointers(r), positions(k), output_.of(k, n)); },
        {g, output_.first(n)});
    matrix().team().for_chunks(size(), [&](int first, int last) {
      for (int c = 0; c < n; ++c) {
        for (int i = first; i < last; ++i) g[c][i] += r[c][in_whole_[i]];
      }
    });
  }

  /// x_G = u and x_I = A_II^-1 (r_I - A_IG u)
  void extend(const Batch<ConstView>& r, const Batch<ConstView>& u, const Batch<View>& x) {
    const int n = r.size();
    restriction_.template sweep<Scalar>(
        {u, input_.first(n)},
        [&](int k) { parts_[k]->extend(pointers(r), positions(k), input_.of(k, n), pointers(x)); }, {});
    matrix().team().for_chunks(size(), [&](int first, int last) {
      for (int c = 0; c < n; ++c) {
        for (int i = first; i < last; ++i) x[c][in_whole_[i]] = u[c][i];
      }
    });
  }

  /// Where the interface unknowns are in a vector of the whole system.
  [[nodiscard]] std::span<const int> in_whole() const { return in_whole_; }

  /// For each unknown, about how large an error Accuracy::rounded makes in S u, for a u of size one. Rounding
  /// errors average a third of the unit roundoff, and a row of S has about the 2-norm of its diagonal.
  [[nodiscard]] Vector<Scalar> rounding_errors() {
    auto& local = output_.first(1)[0];
    matrix().team().for_each(count(parts_), [&](int k, int) {
      const double share = parts_[k]->is_rounded() ? epsilon<float> / 6 : 0;
      for (int i = 0; i < parts_[k]->size(); ++i)
        local[k][i] = from_real<Scalar>(share * parts_[k]->interface_scale(i));
    });
    Vector<Scalar> errors(size());
    restriction_.assemble(local, view(errors));
    return errors;
  }

 private:
  [[nodiscard]] std::span<const int> positions(int k) const { return matrix().restriction().positions(k); }

  template <class T>
  static Batch<T*> pointers(const Batch<std::span<T>>& vectors) {
    return vectors.map([](std::span<T> v) { return v.data(); });
  }

  SystemMatrix<Scalar> system_;
  Restriction restriction_;
  std::vector<int> in_whole_;
  VectorSpace<Scalar> space_;
  NullSpace<Scalar> null_space_;
  LocalColumns<Scalar> input_;
  LocalColumns<Scalar> output_;
  std::vector<std::unique_ptr<Substructure<Scalar>>> parts_;
  std::vector<char> is_formed_;
  Amendment<Scalar> amend_;
  std::shared_ptr<MemoryBudget> budget_;
  std::unique_ptr<Arena> for_set_up_ = std::make_unique<Arena>();
};

}  // namespace septum::detail
