#pragma once

#include <cmath>
#include <functional>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/dual_primal/deluxe.hpp>
#include <septum/detail/dual_primal/dual_primal_api.hpp>

namespace septum::detail {

/// One subdomain's weights D on its interface. They are a partition of unity: sum of R_k^T D_k R_k = I.
template <ScalarType Scalar>
struct Weights {
  /// Empty if the weights are blocks.
  Vector<Real<Scalar>> diagonal;
  BlockDiagonal<Scalar> blocks;

  static Weights ones(int size) { return {Vector<Real<Scalar>>::Ones(size), {}}; }

  /// On the subdomain's class n, which has the rows first .. first + size - 1.
  [[nodiscard]] DenseMatrix<Scalar> block(int n, int first, int size) const {
    if (diagonal.size() == 0) return blocks.blocks()[n].values;
    return diagonal.segment(first, size).template cast<Scalar>().asDiagonal();
  }

  /// D X. X may stop at the end of a block, and the product then stops there too.
  [[nodiscard]] DenseMatrix<Scalar> times(const ConstDenseBlock<Scalar>& x) const {
    return diagonal.size() > 0 ? DenseMatrix<Scalar>(diagonal.head(x.rows()).asDiagonal() * x)
                               : blocks.times(x);
  }

  /// The row after the block that holds `row`.
  [[nodiscard]] Eigen::Index end_of_block(Eigen::Index row) const {
    for (const auto& block : blocks.blocks()) {
      if (const auto end = block.row + block.values.rows(); end > row) return end;
    }
    return row + 1;
  }

  /// y = D x, or D^H x
  void apply(const Scalar* x, Scalar* y, bool adjoint) const {
    for (int i = 0; i < count(diagonal); ++i) y[i] = diagonal[i] * x[i];
    for (const auto& [first, column, d] : blocks.blocks()) {
      const auto in = as_eigen(std::span(x + first, d.rows()));
      auto out = as_eigen(std::span(y + first, d.rows()));
      if (!adjoint) out.setZero();
      for (Eigen::Index j = 0; j < d.cols(); ++j) {
        if (adjoint) {
          out[j] = d.col(j).dot(in);
        } else {
          out += in[j] * d.col(j);
        }
      }
    }
  }

  [[nodiscard]] std::size_t bytes() const {
    std::size_t entries = diagonal.size();
    for (const auto& block : blocks.blocks()) entries += block.values.size();
    return entries * sizeof(Scalar);
  }
};

/// Works out the weights of each subdomain. Deluxe weights are large, so they are made on demand.
template <ScalarType Scalar>
class InterfaceWeights {
 public:
  /// Collective. A rule, if there is one, replaces `scaling`, which is not automatic.
  InterfaceWeights(SchurSystem<Scalar>& schur, const Interface& interface, Scaling scaling,
                   const WeightRule& rule)
      : schur_(schur), diagonals_(a().subdomains()) {
    is_complete_ = rule || (scaling != Scaling::deluxe && scaling != Scaling::coupled_deluxe);
    if (is_complete_) {
      normalize([&](int k, int row) {
        return rule ? rule(a().subdomain_number(k), a().index(k, row)) : weight(scaling, k, row);
      });
    } else {
      deluxe_.emplace(schur, interface, scaling == Scaling::deluxe ? a().fields() : Fields());
    }
  }

  /// Collective. Makes the weights of all subdomains known.
  void complete() {
    if (!std::exchange(is_complete_, true)) deluxe_->sum([](std::span<const int> /*ready*/) {});
  }

  /// Where they are known.
  [[nodiscard]] Weights<Scalar> of(int k) const {
    return {diagonals_[k], deluxe_ ? deluxe_->of(k) : BlockDiagonal<Scalar>()};
  }

  /// Collective. As factorize_each, but calls work(k) as soon as the weights of k are known, and then forgets
  /// them.
  void use_each(const BackEnd<Scalar>& back_end, FunctionRef<int> work) {
    if (is_complete_) return factorize_each(a(), back_end, work);
    deluxe_->sum([&](std::span<const int> ready) {
      factorize_listed(a(), back_end, ready, work);
      for (const int k : ready) deluxe_->release(k);
    });
  }

 private:
  [[nodiscard]] const DistributedMatrix<Scalar>& a() const { return schur_.matrix(); }

  [[nodiscard]] double weight(Scaling scaling, int k, int row) const {
    if (scaling == Scaling::multiplicity) return 1;
    if (scaling == Scaling::stiffness) return schur_.part(k).scale()[row];
    const std::vector<double>& rho = a().coefficients(k);
    if (count(rho) == a().matrix(k).rows) return rho[row];
    if (count(rho) == 1 || count(rho) == a().block_size()) return rho[a().index(k, row) % count(rho)];
    if (count(rho) == a().fields().count()) return rho[a().fields().field_of(a().index(k, row))];
    fail("Scaling::coefficient needs Subdomain::coefficients to hold one value, one for each field (",
         a().fields().count(), ") or one for each row (", a().matrix(k).rows, "), not ", rho.size());
  }

  template <class Weight>
  void normalize(const Weight& weight_of) {
    const auto& restriction = schur_.restriction();
    auto own = restriction.template make_local<double>();
    a().for_each_subdomain([&](int k) {
      const auto rows = schur_.part(k).interface_rows();
      for (int i = 0; i < count(rows); ++i) {
        own[k][i] = weight_of(k, rows[i]);
        if (own[k][i] > 0 && is_finite(own[k][i])) continue;
        fail("the scaling weight of row ", rows[i], " is ", own[k][i], "; it must be positive and finite");
      }
    });
    auto total = restriction.summed_over_sharers(own);
    for (int k = 0; k < a().subdomains(); ++k) {
      diagonals_[k] = as_eigen(own[k]).cwiseQuotient(as_eigen(total[k])).template cast<Real<Scalar>>();
    }
  }

  const SchurSystem<Scalar>& schur_;
  std::vector<Vector<Real<Scalar>>> diagonals_;
  std::optional<DeluxeWeights<Scalar>> deluxe_;
  bool is_complete_;
};

}  // namespace septum::detail
