#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <septum/decomposition/null_space.hpp>
#include <septum/decomposition/restriction.hpp>
#include <septum/local/checked_factor.hpp>
#include <septum/local/library_threads.hpp>

namespace septum::detail {

/// One subdomain's term of a coarse matrix.
template <ScalarType Scalar>
struct CoarseTerm {
  /// Global names of its coarse unknowns. They need not be consecutive.
  std::vector<GlobalIndex> indices;
  CsrMatrix<Scalar> matrix;
  /// A positive stand-in for the diagonal, which rounding can leave at zero or below.
  std::vector<double> scale;
  /// The kernel of the fine matrix in the coarse unknowns, or empty if that is not known.
  KernelRows<Scalar> kernel;
};

/// A subassembled coarse matrix, gathered and factorized on one rank. A singular one is held fast in one
/// row for each kernel vector, which makes the solve a generalized inverse.
///
/// A solve has three steps, so that the middle one can run beside the local work.
template <ScalarType Scalar, Communicator Comm>
class CoarseProblem {
 public:
  /// Collective.
  CoarseProblem(std::vector<CoarseTerm<Scalar>> terms, const Factorizer<Scalar>& factorize, bool allow_single,
                const Comm& comm, Team team)
      : restriction_(indices_of(terms), comm, team,
                     [&](auto indices) { return std::vector<int>(indices.size(), root_of(comm)); }),
        local_(restriction_.template make_local<Scalar>()),
        whole_(restriction_.owned_size()),
        size_(global_count(comm, restriction_.owned_size())) {
    const std::vector<double> scale = assemble_scale(terms);
    const KernelRows<Scalar> kernel = gather_kernel(terms);
    const CsrMatrix<Scalar> matrix = gather_matrix(std::move(terms));
    const OnlyTeamThreads one_thread{Team()};
    collectively(comm, [&] {
      auto checked = factorize_checked(matrix, scale, kernel.anchors(scale), factorize,
                                       largest_regular_amplification<Scalar>());
      if (!checked.factor)
        fail<UnsuitableMatrix>("the coarse matrix is indefinite, so the matrix is not positive semidefinite");
      factor_ = std::move(checked.factor);
      if (allow_single && factor_tolerates_single(checked.amplification)) factor_->narrow();
    });
  }

  [[nodiscard]] GlobalIndex size() const { return size_; }
  [[nodiscard]] std::size_t bytes() const { return factor_->bytes(); }

  /// Term k's part of the right-hand side before collect(), and of the solution after share().
  std::span<Scalar> operator[](int k) { return local_[k]; }

  /// Collective.
  void collect() { restriction_.assemble(local_, view(whole_)); }

  /// Does not communicate, so any thread may call it.
  void solve() { factor_->solve(view(whole_)); }

  /// Collective.
  void share() { restriction_.distribute(const_view(whole_), local_); }

 private:
  using Terms = std::vector<CoarseTerm<Scalar>>;

  /// Shared unknowns belong to the lower rank, so the last has the least other work.
  static int root_of(const Comm& comm) { return comm.size() - 1; }

  static IndexMaps indices_of(const Terms& terms) {
    IndexMaps maps;
    for (const auto& term : terms) maps.push_back(term.indices);
    return maps;
  }

  /// Combines values(term) over all terms, on the root.
  template <class T, class Values, class Combine>
  void combine(const Terms& terms, const Values& values, std::span<T> result, Combine how,
               T neutral = {}) const {
    auto local = restriction_.template make_local<T>();
    std::ranges::fill(local.values, neutral);
    for (int k = 0; k < count(terms); ++k) std::ranges::copy(values(terms[k]), local[k].begin());
    restriction_.assemble(local, result, how, neutral);
  }

  [[nodiscard]] std::vector<double> assemble_scale(const Terms& terms) const {
    std::vector<double> scale(whole_.size());
    combine(
        terms, [](const auto& term) { return const_view(term.scale); }, view(scale), std::plus<>());
    std::ranges::replace(scale, 0.0, 1.0);
    return scale;
  }

  /// All terms agree on the kernel, so any one's value will do.
  [[nodiscard]] KernelRows<Scalar> gather_kernel(const Terms& terms) const {
    const auto modes = global_max(restriction_.comm(), terms.empty() ? 0 : terms[0].kernel.modes.cols());
    KernelRows<Scalar> kernel{std::vector<int>(whole_.size()), DenseMatrix<Scalar>(whole_.size(), modes)};
    combine(
        terms, [](const auto& term) { return const_view(term.kernel.component); }, view(kernel.component),
        [](int a, int b) { return std::max(a, b); }, -1);
    for (Eigen::Index j = 0; j < modes; ++j) {
      combine(
          terms, [j](const auto& term) { return const_view(term.kernel.modes.col(j)); },
          view(kernel.modes.col(j)), [](Scalar a, Scalar b) { return a == Scalar(0) ? b : a; });
    }
    return kernel;
  }

  [[nodiscard]] CsrMatrix<Scalar> gather_matrix(Terms terms) const {
    // The shape of a term is its order, its row offsets and its columns.
    std::vector<int> shape;
    std::vector<GlobalIndex> indices;
    std::vector<Scalar> values;
    for (auto& term : terms) {
      const CsrMatrix<Scalar> a = std::move(term.matrix);
      shape.push_back(a.rows);
      shape.insert(shape.end(), a.offsets.begin(), a.offsets.end());
      shape.insert(shape.end(), a.columns.begin(), a.columns.end());
      indices.insert(indices.end(), term.indices.begin(), term.indices.end());
      values.insert(values.end(), a.values.begin(), a.values.end());
    }
    const Comm& comm = restriction_.comm();
    shape = gather(comm, std::move(shape), root_of(comm));
    indices = gather(comm, std::move(indices), root_of(comm));
    values = gather(comm, std::move(values), root_of(comm));

    const auto names = restriction_.halo().owned();
    for (GlobalIndex& index : indices) index = std::ranges::lower_bound(names, index) - names.begin();
    const auto entries = [&](auto&& visit) {
      const GlobalIndex* place = indices.data();
      const Scalar* value = values.data();
      for (const int* next = shape.data(); next != shape.data() + shape.size();) {
        const int rows = *next;
        const int* offsets = next + 1;
        const int* columns = offsets + rows + 1;
        for (int i = 0; i < rows; ++i) {
          for (int k = offsets[i]; k < offsets[i + 1]; ++k)
            visit(static_cast<int>(place[i]), static_cast<int>(place[columns[k]]), *value++);
        }
        place += rows;
        next = columns + offsets[rows];
      }
    };
    CsrMatrix<Scalar> matrix;
    collectively(comm,
                 [&] { matrix = CsrMatrix<Scalar>::from_entries(count(names), count(names), entries); });
    return matrix;
  }

  Restriction<Comm> restriction_;
  LocalVectors<Scalar, Comm> local_;
  Vector<Scalar> whole_;
  GlobalIndex size_;
  std::unique_ptr<Factor<Scalar>> factor_;
};

}  // namespace septum::detail
