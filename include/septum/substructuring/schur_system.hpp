#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <septum/decomposition/interface.hpp>
#include <septum/decomposition/operator_base.hpp>

#include <septum/substructuring/local_checks.hpp>
#include <septum/substructuring/substructure.hpp>

namespace septum::detail {

/// How the interiors are eliminated.
template <ScalarType Scalar>
struct Elimination {
  BackEnd<Scalar> solver;
  /// S_k is dense where a subdomain has at most this many interface unknowns, if it is `definite`.
  int dense_limit = 0;
  /// Whether the subdomain matrices are Hermitian positive semidefinite.
  bool definite = true;
  /// Whether the coefficients of the rows stand in for the diagonal, as on a coarse level.
  bool scales_given = false;
  /// For each subdomain, the vectors on which an inexact solver is made exact; or none.
  std::span<const DenseMatrix<Scalar>> modes = {};
};

/// A subassembled system with its interiors eliminated: S u = g on the interface, S = sum of R_k^T S_k R_k.
/// All members but the accessors are collective.
template <ScalarType Scalar, Communicator Comm>
class SchurSystem {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  /// For Hermitian positive semidefinite matrices, which it checks as far as that is cheap.
  SchurSystem(const SystemMatrix<Scalar, Comm>& system, const Interface<Comm>& interface,
              const Factorizer<Scalar>& factorize, int dense_limit)
      : SchurSystem(checked(system), interface,
                    Restriction<Comm>(interface.index_maps(), system.matrix().comm(), system.matrix().team()),
                    {{factorize}, dense_limit}) {}

  /// `restriction` is that of the interface's index maps.
  SchurSystem(const SystemMatrix<Scalar, Comm>& system, const Interface<Comm>& interface,
              Restriction<Comm> restriction, const Elimination<Scalar>& how)
      : system_(system),
        restriction_(std::move(restriction)),
        in_whole_(positions_in_whole()),
        space_(matrix().comm(), matrix().team(), size()),
        kernel_(system.kernel().restricted_to(in_whole_)),
        input_(restriction_.template make_local<Scalar>()),
        output_(restriction_.template make_local<Scalar>()),
        parts_(matrix().subdomains()) {
    const auto& a = matrix();
    auto scales = row_scales(a, how.definite);
    const auto kernels = distribute_kernel(a.restriction(), system.kernel().rows());
    Arena arena;  // its slabs go back to the system one by one as the S_k are rounded
    factorize_each(a, how.solver, [&](int k) {
      const std::vector<int>& rows = interface.local(k).rows;
      const Treatment treatment = !how.definite                    ? Treatment::general
                                  : count(rows) <= how.dense_limit ? Treatment::dense
                                                                   : Treatment::sparse;
      if (how.scales_given) scales[k] = a.coefficients(k);
      const BlockSolver<Scalar> solver{how.solver, a.pieces(k), how.modes.empty() ? nullptr : &how.modes[k]};
      parts_[k] = std::make_unique<Substructure<Scalar>>(a.matrix(k), rows, std::move(scales[k]), kernels[k],
                                                         solver, treatment, arena);
    });
  }

  [[nodiscard]] const SystemMatrix<Scalar, Comm>& system() const { return system_; }
  [[nodiscard]] const DistributedMatrix<Scalar, Comm>& matrix() const { return system_.matrix(); }
  [[nodiscard]] const Restriction<Comm>& restriction() const { return restriction_; }
  [[nodiscard]] const VectorSpace<Scalar, Comm>& space() const { return space_; }
  [[nodiscard]] const NullSpace<Scalar, Comm>& kernel() const { return kernel_; }
  [[nodiscard]] Substructure<Scalar>& part(int k) { return *parts_[k]; }
  [[nodiscard]] const Substructure<Scalar>& part(int k) const { return *parts_[k]; }

  /// The interface unknowns that this rank owns.
  [[nodiscard]] int size() const { return restriction_.owned_size(); }

  /// y = S u
  void apply(ConstView u, View y, Accuracy accuracy = Accuracy::full) {
    restriction_.distribute(u, input_);
    for_each_part(
        [&](int k, auto& part) { part.apply_schur(input_[k].data(), output_[k].data(), accuracy); });
    restriction_.assemble(output_, y);
  }

  /// g = r_G - A_GI A_II^-1 r_I
  void condense(ConstView r, View g) {
    for_each_part([&](int k, auto& part) {
      part.condense(r.data(), matrix().restriction().positions(k), output_[k].data());
    });
    restriction_.assemble(output_, g);
    for (int i = 0; i < size(); ++i) g[i] += r[in_whole_[i]];
  }

  /// x_G = u and x_I = A_II^-1 (r_I - A_IG u)
  void extend(ConstView r, ConstView u, View x) {
    restriction_.distribute(u, input_);
    for_each_part([&](int k, auto& part) {
      part.extend(r.data(), matrix().restriction().positions(k), input_[k].data(), x.data());
    });
    for (int i = 0; i < size(); ++i) x[in_whole_[i]] = u[i];
  }

  /// For each unknown, about how large an error Accuracy::rounded makes in S u, for a u of size one. Rounding
  /// errors average a third of the unit roundoff, and a row of S has about the 2-norm of its diagonal.
  [[nodiscard]] Vector<Scalar> rounding_errors() {
    for_each_part([&](int k, const auto& part) {
      for (int i = 0; i < part.size(); ++i) {
        output_[k][i] =
            from_real<Scalar>(part.is_rounded() ? epsilon<float> / 6 * part.interface_scale(i) : 0);
      }
    });
    Vector<Scalar> errors(size());
    restriction_.assemble(output_, view(errors));
    return errors;
  }

 private:
  static const SystemMatrix<Scalar, Comm>& checked(const SystemMatrix<Scalar, Comm>& system) {
    if (!has_hermitian_terms(system.matrix()))
      fail<UnsuitableMatrix>(
          "a subdomain's matrix is not symmetric; eliminate the column of each Dirichlet row too");
    check_diagonals(system.matrix());
    return system;
  }

  /// Both restrictions give an unknown to the lowest rank that has it, so no entry changes rank.
  [[nodiscard]] std::vector<int> positions_in_whole() const {
    std::vector<int> positions;
    int position = 0;
    for (const GlobalIndex index : restriction_.halo().owned()) {
      while (matrix().owned_indices()[position] != index) ++position;
      positions.push_back(position);
    }
    return positions;
  }

  template <class Work>
  void for_each_part(const Work& work) {
    matrix().team().for_each(count(parts_), [&](int k, int) { work(k, *parts_[k]); });
  }

  SystemMatrix<Scalar, Comm> system_;
  Restriction<Comm> restriction_;
  std::vector<int> in_whole_;
  VectorSpace<Scalar, Comm> space_;
  NullSpace<Scalar, Comm> kernel_;
  LocalVectors<Scalar, Comm> input_;
  LocalVectors<Scalar, Comm> output_;
  std::vector<std::unique_ptr<Substructure<Scalar>>> parts_;
};

}  // namespace septum::detail
