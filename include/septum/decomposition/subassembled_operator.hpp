#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include <septum/decomposition/operator_base.hpp>
#include <septum/decomposition/subdomain.hpp>

namespace septum {
namespace detail {

/// This rank's subdomains, checked and in septum's own format.
template <ScalarType Scalar>
struct CheckedSubdomains {
  std::vector<CsrMatrix<Scalar>> matrices;
  IndexMaps maps;
  std::vector<std::vector<double>> coefficients;

  /// Collective. Empties `parts` a batch at a time, so that the matrices never exist twice.
  template <SparseMatrixType Matrix, Communicator Comm>
  CheckedSubdomains(std::vector<Subdomain<Matrix>>& parts, const Team& team, const Comm& comm)
      : matrices(parts.size()), maps(parts.size()), coefficients(parts.size()) {
    const GlobalIndex first_number = rank_offsets(comm, count(parts))[comm.rank()];
    collectively(comm, [&] {
      while (!parts.empty()) {
        const int first = std::max(0, count(parts) - 32 * team.size());
        team.for_each(count(parts) - first, [&](int task, int) {
          in_subdomain(first_number + first + task, [&] { take(first + task, parts[first + task]); });
        });
        while (count(parts) > first) parts.pop_back();
      }
    });
  }

 private:
  template <SparseMatrixType Matrix>
  void take(int k, Subdomain<Matrix>& part) {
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
};

/// Collective. Copies the user's vector for each subdomain of this rank.
template <ScalarType Scalar, Communicator Comm, class Load>
void take_loads(const DistributedMatrix<Scalar, Comm>& a, const std::vector<Load>& loads,
                LocalVectors<Scalar, Comm>& local) {
  collectively(a.comm(), [&] {
    if (count(loads) != a.subdomains())
      fail("there are ", loads.size(), " vectors for this rank's ", a.subdomains(), " subdomains");
  });
  a.for_each_subdomain([&](int k) {
    if (count(loads[k]) != a.matrix(k).rows)
      fail("the vector has ", count(loads[k]), " entries where the matrix has ", a.matrix(k).rows, " rows");
  });
  a.team().for_each(a.subdomains(),
                    [&](int k, int) { std::ranges::copy(const_view(loads[k]), local[k].begin()); });
}

}  // namespace detail

/// A matrix that is never assembled: A = sum of R_k^T K_k R_k over the subdomains k.
///
///     std::vector<septum::Subdomain<Eigen::SparseMatrix<double>>> parts;
///     parts.push_back({K, indices});
///     septum::SubassembledOperator A(std::move(parts), {.block_size = 2});
///
/// Under MPI each rank passes any number of subdomains, none included, and they are numbered in the order
/// of the ranks. An index belongs to the lowest rank that has it. The matrices are copied; copies of the
/// operator share them. One object serves one thread of the caller at a time.
template <ScalarType Scalar, Communicator Comm = Serial>
class SubassembledOperator : public detail::OperatorBase<Scalar, Comm> {
 public:
  /// Collective.
  template <SparseMatrixType Matrix>
    requires std::same_as<detail::ScalarOf<Matrix>, Scalar>
  explicit SubassembledOperator(std::vector<Subdomain<Matrix>> parts, const OperatorOptions& options = {},
                                const Comm& comm = {})
      : SubassembledOperator(parts, options.block_size, detail::team_for(options, comm), comm) {}

  /// Collective. Takes new values and coefficients for the same subdomains, indices and stored entries. Keeps
  /// the exchange between ranks, and the declared kernel and near-kernel. Copies of the operator, and
  /// preconditioners, keep the old values until they are refreshed too. After an error it is as it was.
  template <SparseMatrixType Matrix>
    requires std::same_as<detail::ScalarOf<Matrix>, Scalar>
  void refresh(std::vector<Subdomain<Matrix>> parts) {
    take_values({parts, this->matrix().team(), this->communicator()});
  }

  /// On all ranks together.
  [[nodiscard]] GlobalIndex subdomain_count() const { return this->matrix().subdomain_count(); }

  /// Collective. R_k x for each subdomain k of this rank.
  template <ReadableVector<Scalar> X>
  [[nodiscard]] std::vector<Vector<Scalar>> distribute(const X& x) const {
    const auto& restriction = this->matrix().restriction();
    detail::collectively(this->communicator(),
                         [&] { detail::check_size(this->owned_size(), "x", std::size(x)); });
    auto local = restriction.template make_local<Scalar>();
    restriction.distribute(detail::const_view(x), local);
    std::vector<Vector<Scalar>> result(restriction.subdomains());
    for (int k = 0; k < restriction.subdomains(); ++k) result[k] = detail::as_eigen(local[k]);
    return result;
  }

  /// Collective. The sum of R_k^T loads[k], given a vector for each subdomain of this rank.
  template <ReadableVector<Scalar> Load = Vector<Scalar>>
  [[nodiscard]] Vector<Scalar> assemble(const std::vector<Load>& loads) const {
    const auto& restriction = this->matrix().restriction();
    auto local = restriction.template make_local<Scalar>();
    detail::take_loads(this->matrix(), loads, local);
    Vector<Scalar> sum(this->owned_size());
    restriction.assemble(local, detail::view(sum));
    return sum;
  }

 private:
  friend detail::Access;
  SubassembledOperator(detail::Access /*key*/, const detail::SystemMatrix<Scalar, Comm>& system)
      : detail::OperatorBase<Scalar, Comm>(system) {}

  template <SparseMatrixType Matrix>
  SubassembledOperator(std::vector<Subdomain<Matrix>>& parts, int block_size, detail::Team team,
                       const Comm& comm)
      : detail::OperatorBase<Scalar, Comm>(connect({parts, team, comm}, block_size, team, comm)) {}

  static detail::SystemMatrix<Scalar, Comm> connect(detail::CheckedSubdomains<Scalar> parts, int block_size,
                                                    detail::Team team, const Comm& comm);

  void take_values(detail::CheckedSubdomains<Scalar> parts);
};

template <ScalarType Scalar, Communicator Comm>
void SubassembledOperator<Scalar, Comm>::take_values(detail::CheckedSubdomains<Scalar> parts) {
  const auto& a = this->matrix();
  detail::collectively(a.comm(), [&] {
    detail::check_unchanged("the number of subdomains on a rank", a.subdomains(), detail::count(parts.maps));
  });
  a.for_each_term(
      [&](int k) { a.check_same_term(k, parts.matrices[k], [&](int i) { return parts.maps[k][i]; }); });
  this->replace_values(std::move(parts.matrices), std::move(parts.coefficients));
}

template <ScalarType Scalar, Communicator Comm>
detail::SystemMatrix<Scalar, Comm> SubassembledOperator<Scalar, Comm>::connect(
    detail::CheckedSubdomains<Scalar> parts, int block_size, detail::Team team, const Comm& comm) {
  return detail::SystemMatrix<Scalar, Comm>(
      {detail::Form::subassembled, detail::Restriction<Comm>(parts.maps, comm, team),
       std::move(parts.matrices), block_size, std::move(parts.coefficients)});
}

template <SparseMatrixType Matrix, Communicator Comm = Serial>
SubassembledOperator(std::vector<Subdomain<Matrix>>, const OperatorOptions& = {}, const Comm& = {})
    -> SubassembledOperator<detail::ScalarOf<Matrix>, Comm>;

}  // namespace septum
