#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/coarse/coarse_terms.hpp>

namespace septum::detail {

/// Solves, exactly or not, with a coarse matrix that is given as a sum of terms.
///
/// A solve has three steps, so that the middle one can run beside the local work.
template <ScalarType Scalar>
class CoarseSolver {
 public:
  virtual ~CoarseSolver() = default;

  [[nodiscard]] GlobalIndex size() const { return size_; }

  /// How many right-hand sides the next solves have. One at first.
  void set_columns(int columns) {
    local_ = columns_.first(columns);
    if (whole_.cols() < columns) whole_.resize(Eigen::NoChange, columns);
  }

  /// Term k's part of a right-hand side before collect(), and of the solution after share().
  std::span<Scalar> operator[](int k) { return local_[0][k]; }
  std::span<Scalar> part(int k, int column) { return local_[column][k]; }

  /// Collective.
  void collect() {
    for (int c = 0; c < columns(); ++c) restriction_.assemble(local_[c], whole(c));
  }

  virtual void solve() = 0;

  /// Collective.
  void share() {
    for (int c = 0; c < columns(); ++c) restriction_.template distribute<Scalar>(whole(c), local_[c]);
  }

  /// Whether solve() is collective and threaded. Otherwise any one thread may call it.
  [[nodiscard]] virtual bool is_distributed() const = 0;

  /// What a solve reads on this rank, and what is held there.
  [[nodiscard]] virtual std::size_t bytes() const = 0;
  [[nodiscard]] virtual std::size_t stored_bytes() const = 0;

 protected:
  using Terms = std::vector<CoarseTerm<Scalar>>;

  /// Collective. `ownership` says where the coarse unknowns are solved for.
  CoarseSolver(const Terms& terms, const Comm& comm, Team team, const Restriction::Ownership& ownership)
      : restriction_(indices_of(terms), comm, team, ownership),
        columns_(restriction_.template make_local<Scalar>()),
        local_(columns_.first(1)),
        whole_(restriction_.owned_size(), 1),
        size_(global_count(comm, restriction_.owned_size())) {}

  /// The right-hand side, and then the solution, on the unknowns that this rank solves for.
  std::span<Scalar> whole(int column) { return view(whole_.col(column)); }
  [[nodiscard]] int columns() const { return count(local_); }

  /// Collective. Columns on those unknowns, given columns_of(term). All terms agree, so any one's value does.
  template <class Columns>
  [[nodiscard]] DenseMatrix<Scalar> gather_columns(const Terms& terms, const Columns& columns_of) const {
    const auto columns = global_max(restriction_.comm(), terms.empty() ? 0 : columns_of(terms[0]).cols());
    DenseMatrix<Scalar> gathered(whole_.rows(), columns);
    for (Eigen::Index j = 0; j < columns; ++j) {
      combine(
          terms, [&](const auto& term) { return const_view(columns_of(term).col(j)); }, view(gathered.col(j)),
          [](Scalar a, Scalar b) { return a == Scalar(0) ? b : a; });
    }
    return gathered;
  }

  /// Collective.
  [[nodiscard]] NullSpaceRows<Scalar> gather_null_space(const Terms& terms) const {
    NullSpaceRows<Scalar> null_space{
        std::vector<int>(whole_.rows()),
        gather_columns(terms, [](const auto& term) -> const auto& { return term.null_space.modes; })};
    combine(
        terms, [](const auto& term) { return const_view(term.null_space.component); },
        view(null_space.component), [](int a, int b) { return std::max(a, b); }, -1);
    return null_space;
  }

 private:
  template <class T, class Values, class Combine>
  void combine(const Terms& terms, const Values& values, std::span<T> result, Combine how,
               T neutral = {}) const {
    auto local = restriction_.template make_local<T>();
    std::ranges::fill(local.values, neutral);
    for (int k = 0; k < count(terms); ++k) std::ranges::copy(values(terms[k]), local[k].begin());
    restriction_.assemble(local, result, how, neutral);
  }

  Restriction restriction_;
  LocalColumns<Scalar> columns_;
  std::span<LocalVectors<Scalar>> local_;
  DenseMatrix<Scalar> whole_;
  GlobalIndex size_;
};

}  // namespace septum::detail
