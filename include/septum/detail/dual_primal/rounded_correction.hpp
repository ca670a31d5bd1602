#pragma once

#include <utility>

#include <septum/detail/dual_primal/neumann_problem.hpp>
#include <septum/detail/kernels/rounded_matrix.hpp>
#include <septum/detail/substructuring/node_basis.hpp>

namespace septum::detail {

/// D Z D^T = B F F^T B^T and D Phi = B P L, where B is the basis of the nodes.
///
/// The columns of F and P have unit energy, and in that basis the assembled matrix has a unit diagonal. So an
/// error in their entries disturbs the spectrum by its own size, whatever the conditioning, and they can be
/// rounded coarsely. Rows and columns are sorted by field, which leaves most tiles empty if one field's
/// response is local.
class RoundedCorrection final : public LocalCorrection<double> {
 public:
  /// What one pass reads lies together, with its own copy of the basis.
  struct Factor {
    NodeBasis<float> basis;
    RoundedMatrix matrix;
  };

  /// L = `unit` times `l`, which has as many rows as P has columns. The unit keeps coarse vectors in the
  /// range of float.
  RoundedCorrection(Factor f, Factor p, Packed<float> l, double unit, int primal)
      : f_(std::move(f)),
        p_(std::move(p)),
        l_(std::move(l)),
        unit_(unit),
        primal_(primal),
        step_(field_step(f_.basis)) {}

  /// Where the rows of a field start, in the rows of F and P.
  static int field_step(const NodeBasis<float>& basis) { return RoundedMatrix::pad(basis.nodes()); }

  void apply(const double* r, double* z) override { apply_together(r, z); }

  void apply_together(const Inputs& r, const Outputs& z) override {
    const NoSubnormals guard;
    const int step = 2 * rows();
    float* x = entered(f_, r, step);
    f_.matrix.add_square({x, x + rows(), r.size(), step, f_.basis.bytes()});
    for (int c = 0; c < z.size(); ++c)
      f_.basis.leave(x + c * step + rows(), {1, step_}, [to = z[c]](int i, double value) { to[i] = value; });
  }

  void restrict_to_coarse(const Inputs& r, const Outputs& coarse) const override {
    const NoSubnormals guard;
    const int step = rows() + modes();
    float* x = entered(p_, r, step);
    p_.matrix.apply_adjoint({x, x + rows(), r.size(), step, p_.basis.bytes() + l_.bytes()});
    for (int c = 0; c < r.size(); ++c) {
      const auto amounts = column(x + c * step + rows(), 0);
      for (int j = 0; j < primal_; ++j) coarse[c][j] = unit_ * column(l_.data(), j).dot(amounts);
    }
  }

  void add_from_coarse(const Inputs& coarse, const Outputs& z) const override {
    const NoSubnormals guard;
    const int step = rows() + modes();
    auto* y = scratch<float>(z.size() * step);
    for (int c = 0; c < z.size(); ++c) {
      auto amounts = column(y + c * step + rows(), 0);
      for (int j = 0; j < primal_; ++j)
        amounts += static_cast<float>(unit_ * coarse[c][j]) * column(l_.data(), j);
    }
    p_.matrix.add_product({y + rows(), y, z.size(), step, p_.basis.bytes() + l_.bytes()});
    for (int c = 0; c < z.size(); ++c)
      p_.basis.leave(y + c * step, {1, step_}, [to = z[c]](int i, double value) { to[i] += value; });
  }

  [[nodiscard]] std::size_t bytes() const override { return f_.basis.bytes() + f_.matrix.bytes(); }
  [[nodiscard]] std::size_t basis_bytes() const override {
    return p_.basis.bytes() + p_.matrix.bytes() + l_.bytes();
  }

 private:
  [[nodiscard]] int rows() const { return f_.basis.fields() * step_; }
  [[nodiscard]] int modes() const { return p_.matrix.cols(); }

  [[nodiscard]] Eigen::Map<Eigen::VectorXf> column(float* matrix, int j) const {
    return {matrix + j * modes(), modes()};
  }

  /// B^T r for each r, `step` apart with zeros between them.
  [[nodiscard]] float* entered(const Factor& factor, const Inputs& r, int step) const {
    auto* x = scratch<float>(r.size() * step);
    for (int c = 0; c < r.size(); ++c)
      factor.basis.enter([from = r[c]](int i) { return from[i]; }, x + c * step, {1, step_});
    return x;
  }

  Factor f_;
  Factor p_;
  Packed<float> l_;
  double unit_;
  int primal_;
  int step_;
};

}  // namespace septum::detail
