#pragma once

#include <algorithm>
#include <memory>
#include <numeric>
#include <span>
#include <vector>

#include <septum/detail/decomposition/system_matrix.hpp>
#include <septum/detail/kernels/packed_sparse.hpp>
#include <septum/detail/substructuring/thresholds.hpp>

namespace septum::detail {

/// A x from the upper halves of the subdomain matrices, in the full precision. It reads little more than a
/// third of the bytes of the operator's own product, and once for several vectors.
template <ScalarType Scalar>
class SymmetricProduct {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  /// Collective. Null unless the two products agree to rounding: residuals are judged by this one.
  static std::unique_ptr<SymmetricProduct> make(const SystemMatrix<Scalar>& system) {
    const auto& a = system.matrix();
    if (a.sum_over_subdomains([&](int k) { return a.matrix(k).rows > BlockSparse<Scalar>::max_nodes; }) > 0)
      return nullptr;
    auto product = std::make_unique<SymmetricProduct>(a);
    Vector<Scalar> x(a.owned_size());
    for (int i = 0; i < count(x); ++i) x[i] = noise(a.owned_indices()[i]);
    Vector<Scalar> own(x.size());
    Vector<Scalar> exact(x.size());
    product->apply(a, view(x), view(own));
    system.apply(view(x), view(exact));
    const auto allowed = symmetric_product_rounding * epsilon<Scalar> * as_eigen(a.row_sizes()).array();
    if (on_any_rank(a.comm(), !((own - exact).array().abs() <= allowed).all())) product.reset();
    return product;
  }

  explicit SymmetricProduct(const DistributedMatrix<Scalar>& a)
      : halves_(a.subdomains()), input_(a.restriction().template make_local<Scalar>()), output_(input_) {
    Arena arena;
    a.for_each_subdomain([&](int k) {
      std::vector<int> rows = sequence(a.matrix(k).rows);
      const int fields = a.fields().are_pairs() && rows.size() % 2 == 0 ? 2 : 1;
      const auto half =
          BlockSparse<Scalar>::from(a.matrix(k), rows, fields, [](int i, int j, NodeBlock& block) {
            for (double& entry : block) entry /= i == j ? 2 : 1;
            return j >= i;
          });
      halves_[k] = PackedSparse<Scalar>(half, &arena);
    });
  }

  /// Collective. y = A x, for the `a` that it was made from.
  void apply(const DistributedMatrix<Scalar>& a, const Batch<ConstView>& x, const Batch<View>& y) {
    const int n = x.size();
    a.restriction().template sweep<Scalar>(
        {x, input_.first(n)}, [&](int k) { multiply(halves_[k], input_.of(k, n), output_.of(k, n)); },
        {y, output_.first(n)});
  }

  /// On this rank.
  [[nodiscard]] std::size_t bytes() const {
    return std::transform_reduce(halves_.begin(), halves_.end(), std::size_t{0}, std::plus<>(),
                                 [](const auto& half) { return half.bytes(); });
  }

 private:
  static void multiply(const PackedSparse<Scalar>& half, const Batch<Scalar*>& x, const Batch<Scalar*>& y) {
    const int rows = half.unknowns();
    if (x.size() <= 2) {
      for (int c = 0; c < x.size(); ++c) {
        std::fill_n(y[c], rows, Scalar(0));
        ReadAhead ahead(half.start(), sparse_product_lead);
        half.template add_times<Sweep::both, 1>(x[c], y[c], ahead);
      }
      return;
    }
    auto* in = scratch<Scalar>(2 * rows * max_batch_size);
    Scalar* out = in + rows * max_batch_size;
    for (int c = 0; c < x.size(); ++c) {
      for (int i = 0; i < rows; ++i) in[i * max_batch_size + c] = x[c][i];
    }
    ReadAhead ahead(half.start(), sparse_product_lead);
    half.template add_times<Sweep::both, max_batch_size>(in, out, ahead);
    for (int c = 0; c < x.size(); ++c) {
      for (int i = 0; i < rows; ++i) y[c][i] = out[i * max_batch_size + c];
    }
  }

  std::vector<PackedSparse<Scalar>> halves_;
  LocalColumns<Scalar> input_;
  LocalColumns<Scalar> output_;
};

}  // namespace septum::detail
