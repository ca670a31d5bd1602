#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <numeric>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include <septum/core/summary.hpp>
#include <septum/decomposition/subdomain.hpp>
#include <septum/detail/core/access.hpp>
#include <septum/detail/core/csr_matrix.hpp>
#include <septum/detail/decomposition/index_maps.hpp>
#include <septum/detail/decomposition/subdomain_loop.hpp>

// What the public operators and preconditioners see of their implementation.
namespace septum::detail {

inline void check_size(int size, std::string_view name, std::size_t given) {
  if (given == static_cast<std::size_t>(size)) return;
  fail(name, " has ", given, " entries where the operator has ", size,
       "; a vector holds one entry for each of owned_indices(), and none for an index that is in no "
       "subdomain");
}

/// Throws unless `input` and `output` are separate vectors of `size` entries.
template <class Scalar>
void check_vectors(int size, std::string_view input_name, std::span<const Scalar> input,
                   std::string_view output_name, std::span<const Scalar> output) {
  check_size(size, input_name, input.size());
  check_size(size, output_name, output.size());
  const std::less<> before;
  if (before(input.data(), output.data() + size) && before(output.data(), input.data() + size)) {
    fail(input_name, " and ", output_name, " overlap in memory; pass separate vectors");
  }
}

/// Collective. Checks the members that all operators' options have, and returns the threads that they ask
/// for.
Team checked_team(const auto& options, const Communicator auto& comm) {
  Team team;
  const bool agreed = same_on_all_ranks(comm, options.block_size);
  collectively(comm, [&] {
    if (options.block_size < 1) fail("block_size is ", options.block_size, "; it must be at least 1");
    if (!agreed) fail("the ranks gave different values of block_size");
    team = Team(options.threads, Comm(comm).machine_share());
  });
  return team;
}

/// This rank's terms R_k^T K_k R_k of a matrix, checked and in septum's own format.
template <ScalarType Scalar>
struct LocalTerms {
  std::vector<CsrMatrix<Scalar>> matrices;
  IndexMaps maps;
  std::vector<std::vector<double>> coefficients;
  /// Empty unless the matrix is assembled: the first row of each rank, then the total.
  std::vector<GlobalIndex> first_rows;

  LocalTerms() = default;

  /// Collective. Empties `parts` a few at a time, so that the matrices never exist twice.
  template <SparseMatrixType Matrix>
  LocalTerms(std::vector<Subdomain<Matrix>>& parts, const Team& team, const Comm& comm)
      : matrices(parts.size()), maps(parts.size()), coefficients(parts.size()) {
    const GlobalIndex first_number = rank_offsets(comm, count(parts))[comm.rank()];
    collectively(comm, [&] {
      while (!parts.empty()) {
        const int first = std::max(0, count(parts) - Team::tasks_per_round * team.size());
        team.for_each(count(parts) - first, [&](int task, int) {
          in_subdomain(first_number + first + task,
                       [&] { take_subdomain(first + task, parts[first + task]); });
        });
        while (count(parts) > first) parts.pop_back();
      }
    });
  }

  /// Collective. This rank's rows of an assembled matrix, as a single square term. The columns that other
  /// ranks own come last, and their rows are empty.
  template <SparseMatrixType Matrix>
  LocalTerms(const Matrix& rows, const Comm& comm)
      : matrices(1), maps(1), first_rows(rank_offsets(comm, MatrixTraits<Matrix>::rows(rows))) {
    collectively(comm, [&] { take_rows(rows, first_rows[comm.rank()], maps[0], matrices[0]); });
  }

 private:
  template <SparseMatrixType Matrix>
  void take_subdomain(int k, Subdomain<Matrix>& part) {
    const GlobalIndex rows = MatrixTraits<Matrix>::rows(part.matrix);
    const GlobalIndex cols = MatrixTraits<Matrix>::cols(part.matrix);
    if (rows != cols) fail("the matrix is ", rows, " x ", cols, "; it must be square");
    if (rows != std::ssize(part.indices)) {
      fail("the matrix has ", rows, " rows but there are ", part.indices.size(),
           " indices; give one for each row");
    }
    std::vector<GlobalIndex> sorted = part.indices;
    std::ranges::sort(sorted);
    if (rows > 0 && sorted.front() < 0) fail("global index ", sorted.front(), " is negative");
    if (const auto twice = std::ranges::adjacent_find(sorted); twice != sorted.end()) {
      fail("global index ", *twice, " is given to two rows; add those rows and columns together");
    }
    matrices[k] = to_csr(part.matrix);
    maps[k] = std::move(part.indices);
    coefficients[k] = std::move(part.coefficients);
  }

  template <SparseMatrixType Matrix>
  void take_rows(const Matrix& a, GlobalIndex first, std::vector<GlobalIndex>& indices,
                 CsrMatrix<Scalar>& matrix) const {
    const int rows = local_size(MatrixTraits<Matrix>::rows(a));
    if (const GlobalIndex cols = MatrixTraits<Matrix>::cols(a);
        cols != first_rows.back() && rows + cols > 0) {
      fail("the matrix has ", cols, " columns but ", first_rows.back(), " rows in all; it must be square");
    }
    if (auto copy = rows == first_rows.back() ? CsrMatrix<Scalar>::copy_if_sound(a) : std::nullopt) {
      indices = sequence<GlobalIndex>(rows);
      matrix = std::move(*copy);
      return;
    }
    const auto is_owned = [&](GlobalIndex j) { return j >= first && j < first + rows; };
    std::vector<GlobalIndex> ghosts;
    for_each_checked_entry(
        a,
        [&](GlobalIndex /*i*/, GlobalIndex j, Scalar /*value*/) {
          if (!is_owned(j)) ghosts.push_back(j);
        },
        first);
    ghosts = distinct_indices({ghosts});
    indices.resize(rows);
    std::iota(indices.begin(), indices.end(), first);
    indices.insert(indices.end(), ghosts.begin(), ghosts.end());
    matrix = CsrMatrix<Scalar>::from_entries(count(indices), count(indices), [&](auto&& visit) {
      MatrixTraits<Matrix>::for_each_entry(a, [&](GlobalIndex i, GlobalIndex j, Scalar value) {
        const auto column =
            is_owned(j) ? j - first : rows + (std::ranges::lower_bound(ghosts, j) - ghosts.begin());
        visit(static_cast<int>(i), static_cast<int>(column), value);
      });
    });
  }
};

/// This rank's rows of a real matrix that the user declares beside the operator.
struct DeclaredRows {
  CsrMatrix<double> rows;
  /// The user's index of each column of `rows`, ascending; and how many columns the user's matrix has.
  std::vector<GlobalIndex> columns;
  GlobalIndex width;

  /// Collective. Stored zeros are left out.
  template <SparseMatrixType Matrix>
  DeclaredRows(const Matrix& a, std::string_view name, const Comm& comm)
      : width(MatrixTraits<Matrix>::cols(a)) {
    collectively(comm, [&] {
      for_each_checked_entry(a, [&](GlobalIndex i, GlobalIndex j, ScalarOf<Matrix> value) {
        if (std::imag(value) != 0) fail("entry (", i, ", ", j, ") of ", name, " is complex; it must be real");
        if (std::real(value) != 0) columns.push_back(j);
      });
      columns = distinct_indices({columns});
      rows = CsrMatrix<double>::from_entries(
          local_size(MatrixTraits<Matrix>::rows(a)), count(columns), [&](auto&& visit) {
            MatrixTraits<Matrix>::for_each_entry(
                a, [&](GlobalIndex i, GlobalIndex j, ScalarOf<Matrix> value) {
                  if (std::real(value) == 0) return;
                  visit(static_cast<int>(i),
                        static_cast<int>(std::ranges::lower_bound(columns, j) - columns.begin()),
                        std::real(value));
                });
          });
    });
  }
};

struct OperatorShape {
  std::span<const GlobalIndex> owned_indices;
  GlobalIndex global_size;
  GlobalIndex subdomain_count;
  int block_size;
  int field_count;
  bool interleaved;
  int kernel_dimension;
  bool assembled;
  bool hermitian;
  Team team;
};

template <ScalarType Scalar>
class SystemMatrix;

/// SystemMatrix, which implements and describes these members, without its definition.
template <ScalarType Scalar>
class AbstractOperator {
 public:
  using ConstView = std::span<const Scalar>;

  virtual ~AbstractOperator() = default;
  [[nodiscard]] virtual std::unique_ptr<AbstractOperator> clone() const = 0;
  [[nodiscard]] virtual const SystemMatrix<Scalar>& system() const = 0;
  [[nodiscard]] virtual const Comm& comm() const = 0;
  [[nodiscard]] virtual OperatorShape shape() const = 0;
  [[nodiscard]] virtual const CsrMatrix<Scalar>& term(int k) const = 0;
  virtual void apply(ConstView x, std::span<Scalar> y) const = 0;
  virtual void remove_null_space(std::span<Scalar> x) const = 0;
  virtual void set_kernel(const DenseMatrix<Scalar>& modes) = 0;
  virtual void set_near_kernel(const DenseMatrix<Scalar>& modes) = 0;
  virtual void set_fields(std::span<const int> fields) = 0;
  virtual void set_coordinates(const DenseMatrix<double>& points) = 0;
  virtual void set_discrete_gradient(DeclaredRows gradient, const DenseMatrix<double>& vertices) = 0;
  virtual void set_schur_approximation(DeclaredRows approximation) = 0;
  virtual void set_wavenumber(double wavenumber) = 0;
  /// The name of the node of each owned unknown. Names ascend as the nodes' first unknowns do.
  [[nodiscard]] virtual std::vector<GlobalIndex> node_names() const = 0;
  virtual void refresh(LocalTerms<Scalar> terms) = 0;
  [[nodiscard]] virtual std::vector<Vector<Scalar>> distribute(ConstView x) const = 0;
  [[nodiscard]] virtual Vector<Scalar> assemble(const std::vector<ConstView>& loads) const = 0;
};

/// Collective. z = P M P r for another library's iteration, which may know nothing of the null space: P
/// projects that of a Hermitian matrix out.
template <ScalarType Scalar>
void precondition_in_range(const AbstractOperator<Scalar>& a,
                           FunctionRef<std::span<const Scalar>, std::span<Scalar>> m,
                           std::span<const Scalar> r, std::span<Scalar> z) {
  const OperatorShape shape = a.shape();
  collectively(a.comm(), [&] { check_vectors<Scalar>(count(shape.owned_indices), "r", r, "z", z); });
  if (shape.kernel_dimension == 0 || !shape.hermitian) return m(r, z);
  std::vector<Scalar> in_range(r.begin(), r.end());
  a.remove_null_space(in_range);
  m(in_range, z);
  a.remove_null_space(z);
}

template <ScalarType Scalar>
struct MakeOperator {
  static_assert(require_scalar<Scalar>());

  /// Collective.
  static std::unique_ptr<AbstractOperator<Scalar>> run(LocalTerms<Scalar> terms, int block_size, Team team,
                                                       const Comm& comm);
};

/// What stands behind Bddc and Schwarz. `apply` and `refresh` are collective.
template <ScalarType Scalar>
class AbstractPreconditioner {
 public:
  virtual ~AbstractPreconditioner() = default;
  /// The operator that it was built for.
  [[nodiscard]] virtual const AbstractOperator<Scalar>& source() const = 0;
  /// z = M r, without checks.
  virtual void apply(std::span<const Scalar> r, std::span<Scalar> z) const = 0;
  virtual void refresh(const AbstractOperator<Scalar>& a) = 0;
  [[nodiscard]] virtual bool is_hermitian() const = 0;
  [[nodiscard]] virtual Summary summary() const = 0;

  [[nodiscard]] int owned_size() const { return count(source().shape().owned_indices); }

  void check_and_apply(std::span<const Scalar> r, std::span<Scalar> z) const {
    collectively(source().comm(), [&] { check_vectors<Scalar>(owned_size(), "r", r, "z", z); });
    apply(r, z);
  }
};

template <class Scalar, class Load>
std::vector<std::span<const Scalar>> views_of(const std::vector<Load>& loads) {
  std::vector<std::span<const Scalar>> views(loads.size());
  for (int k = 0; k < count(loads); ++k) views[k] = const_view(loads[k]);
  return views;
}

}  // namespace septum::detail
