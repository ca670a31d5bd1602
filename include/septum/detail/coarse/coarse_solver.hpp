#pragma once

#include <algorithm>
#include <span>
#include <utility>
#include <vector>

#include <septum/core/summary.hpp>
#include <septum/detail/coarse/coarse_terms.hpp>
#include <septum/detail/coarse/funnel.hpp>

namespace septum::detail {

/// Solves, exactly or not, with a coarse matrix that is given as a sum of terms.
template <ScalarType Scalar>
class CoarseSolver {
 public:
  virtual ~CoarseSolver() = default;

  [[nodiscard]] GlobalIndex size() const { return size_; }

  /// How many right-hand sides the next solves have. One at first.
  void set_columns(int columns) {
    columns_ = columns;
    while (count(vectors_) < columns) vectors_.push_back(funnel_.template make_vectors<Scalar>());
    if (whole_.cols() < columns) whole_.resize(Eigen::NoChange, columns);
  }

  /// Term k's part of the right-hand side before a solve, and of the solution after it.
  std::span<Scalar> operator[](int k) { return vectors_[0][0][k]; }

  /// The same for all columns.
  Batch<Scalar*> parts(int k) {
    Batch<Scalar*> all;
    for (int c = 0; c < columns_; ++c) all.push_back(vectors_[c][0][k].data());
    return all;
  }

  /// Collective.
  void solve() {
    solve_beside(0, [](int) {});
  }

  /// Collective. Also calls work(k) for k < `tasks` on the threads. A solve that needs only one thread goes
  /// first, and the others work meanwhile.
  void solve_beside(int tasks, FunctionRef<int> work) {
    for (int c = 0; c < columns_; ++c) funnel_.assemble(vectors_[c], whole(c));
    const int first = is_distributed() ? 0 : -1;
    if (is_distributed()) solve_whole();
    funnel_.team().for_each(tasks - first, [&](int task, int) {
      const int k = first + task;
      k < 0 ? solve_whole() : work(k);
    });
    for (int c = 0; c < columns_; ++c) funnel_.distribute(whole(c), vectors_[c]);
  }

  /// Fills in the coarse sizes and the levels of the method that it serves.
  virtual void describe(Summary& method) const {
    method.coarse_size = method.coarsest_size = size_;
    method.levels = size_ > 0 ? 2 : 1;
  }

  /// What a solve reads on this rank, and what is held there.
  [[nodiscard]] virtual std::size_t bytes() const = 0;
  [[nodiscard]] virtual std::size_t stored_bytes() const = 0;

 protected:
  using Terms = std::vector<CoarseTerm<Scalar>>;

  /// Collective. The funnel leads from the terms to where the coarse unknowns are solved for.
  explicit CoarseSolver(Funnel funnel)
      : funnel_(std::move(funnel)),
        whole_(funnel_.owned_size(), 0),
        size_(global_count(funnel_.comm(), funnel_.owned_size())) {
    set_columns(1);
  }

  /// The right-hand side, and then the solution, on the unknowns that this rank solves for.
  std::span<Scalar> whole(int column) { return view(whole_.col(column)); }
  [[nodiscard]] int columns() const { return columns_; }

  /// Collective. Columns on those unknowns, given columns_of(term). All terms agree, so any one's value does.
  template <class Columns>
  [[nodiscard]] DenseMatrix<Scalar> gather_columns(const Terms& terms, const Columns& columns_of) const {
    const auto columns = global_max(funnel_.comm(), terms.empty() ? 0 : columns_of(terms[0]).cols());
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
  /// Replaces each whole(c) by its solution.
  virtual void solve_whole() = 0;

  /// Whether that is collective and threaded. Otherwise any one thread may do it.
  [[nodiscard]] virtual bool is_distributed() const = 0;

  template <class T, class Values, class Combine>
  void combine(const Terms& terms, const Values& values, std::span<T> result, Combine how,
               T neutral = {}) const {
    auto vectors = funnel_.template make_vectors<T>();
    std::ranges::fill(vectors[0].values, neutral);
    for (int k = 0; k < count(terms); ++k) std::ranges::copy(values(terms[k]), vectors[0][k].begin());
    funnel_.assemble(vectors, result, how, neutral);
  }

  Funnel funnel_;
  std::vector<Funnel::Vectors<Scalar>> vectors_;
  int columns_ = 0;
  DenseMatrix<Scalar> whole_;
  GlobalIndex size_;
};

}  // namespace septum::detail
