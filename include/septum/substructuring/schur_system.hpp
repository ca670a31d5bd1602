#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <septum/decomposition/interface.hpp>
#include <septum/decomposition/operator_base.hpp>
#include <septum/local/library_threads.hpp>
#include <septum/substructuring/local_checks.hpp>
#include <septum/substructuring/substructure.hpp>

namespace septum::detail {

/// A subassembled system with its interiors eliminated: S u = g on the interface, S = sum of R_k^T S_k R_k.
/// All members but the accessors are collective.
template <ScalarType Scalar, Communicator Comm>
class SchurSystem {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  /// S_k is dense where a subdomain has at most `dense_limit` interface unknowns.
  SchurSystem(const SystemMatrix<Scalar, Comm>& system, const Interface<Comm>& interface,
              const Factorizer<Scalar>& factorize, int dense_limit)
      : system_(system),
        restriction_(interface.index_maps(), matrix().comm(), matrix().team()),
        in_whole_(positions_in_whole()),
        space_(matrix().comm(), matrix().team(), size()),
        kernel_(system.kernel().restricted_to(in_whole_)),
        input_(restriction_.template make_local<Scalar>()),
        output_(restriction_.template make_local<Scalar>()),
        parts_(matrix().subdomains()) {
    const auto& a = matrix();
    auto scales = row_scales(a);
    auto kernels = distribute_kernel(a.restriction(), system.kernel().rows());
    const OnlyTeamThreads only(a.team());
    Arena arena;  // its slabs go back to the system one by one as the S_k are rounded
    a.for_each_subdomain([&](int k) {
      check_symmetric_positive(a.matrix(k));
      const std::vector<int>& rows = interface.local(k).rows;
      parts_[k] = std::make_unique<Substructure<Scalar>>(a.matrix(k), rows, std::move(scales[k]), a.pieces(k),
                                                         std::move(kernels[k]), factorize,
                                                         count(rows) <= dense_limit, arena);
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
        output_[k][i] = from_real<Scalar>(
            part.is_rounded() ? epsilon<float> / 6 * part.scale()[part.interface_rows()[i]] : 0);
      }
    });
    Vector<Scalar> errors(size());
    restriction_.assemble(output_, view(errors));
    return errors;
  }

  /// Frees what only apply needs.
  void release_schur() {
    for (auto& part : parts_) part->release_schur();
  }

 private:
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
