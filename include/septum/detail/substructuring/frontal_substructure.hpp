#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/kernels/frontal_cholesky.hpp>
#include <septum/detail/kernels/minimum_degree.hpp>
#include <septum/detail/kernels/packed_dense.hpp>
#include <septum/detail/kernels/packed_sparse.hpp>
#include <septum/detail/substructuring/nodes.hpp>
#include <septum/detail/substructuring/substructure.hpp>
#include <septum/detail/substructuring/thresholds.hpp>

namespace septum::detail {

/// PrecisionFallback catches this, and sets up again in the full precision.
[[noreturn]] inline void fail_in_single_precision() {
  fail<UnsuitableMatrix>("single precision is not enough");
}

/// A real substructure that is stored and computed in the precision of T, in the basis of its nodes. In three
/// dimensions S is applied through the sparse factor of K_II, which has half its entries or fewer, and a
/// dense S lives during the set-up alone. In float every Accuracy is rounded: the caller makes up for that.
template <std::floating_point T>
class FrontalSubstructure final : public Substructure<double> {
  using Base = Substructure<double>;
  using Base::interior;
  using typename Base::Inputs;
  using typename Base::Outputs;

 public:
  using Base::size;

  /// `previous`, if not null, has the same pattern. Throws UnsuitableMatrix if the precision fails.
  FrontalSubstructure(typename Base::Source source, const SubdomainNodes& nodes, const Base* previous,
                      Arena& for_factors)
      : Base(std::move(source), treatment_of_precision), fields_(nodes.basis.fields()) {
    if (nodes.basis.nodes() > Blocks::max_nodes || !this->pinned_rows().empty()) fail_in_single_precision();
    const NoSubnormals guard;
    const Blocks k = Blocks::from(this->matrix(), nodes.rows, fields_, [&](int i, int j, NodeBlock& block) {
      if (j < size() / fields_ && j < i) return false;
      nodes.basis.transform(i, j, block);
      return true;
    });
    const auto* old = dynamic_cast<const FrontalSubstructure*>(previous);
    auto tree = old != nullptr && old->fields_ == fields_ ? old->factor_->tree() : analyze(k);
    const auto [on_interface, coupling, inside] = split(k, nodes, *tree);
    // In the order in which a product reads them.
    dual_ = basis_.template dual<T>(for_factors);
    coupling_ = PackedSparse<T>(coupling, &for_factors);
    factor_ = FrontalCholesky<T>::factorize(std::move(tree), inside, for_factors);
    if (!factor_) fail_in_single_precision();
    on_interface_ = PackedSparse<T>(on_interface, &for_factors);
    for (const double share : nodes.shares) stiffness_.push_back(static_cast<T>(least_stiffness * share));
  }

  void form(Arena& arena) override {
    const NoSubnormals guard;
    schur_ = Packed<T>(start_of_strip(padded(size())), &arena);
    for (int top = 0; top < size(); top += width) {
      const int last = std::min(top + width, size()) / fields_;
      auto* harmonic = scratch<T>(inside_size() * width);
      coupling_.for_each(top / fields_, last,
                         [&](int i, int j, T value) { harmonic[j * width + i - top] = -value; });
      ReadAhead idle(dual_.start(), 0);
      factor_->template solve<width>(harmonic, idle);
      std::fill_n(strip_at(top), (top + width) * width, T(0));
      coupling_.template add_times<Sweep::product, width>(harmonic, strip_at(top), idle, last);
    }
    on_interface_.for_each(0, size() / fields_, [&](int column, int row, T half) {
      const T value = (row ^ column) < fields_ ? 2 * half : half;  // within one node
      strip_at(row / width * width)[column * width + row % width] += value;
      if (row == column) stiffness_[row] = std::max(stiffness_[row], value);
    });
  }

  /// On the interface.
  [[nodiscard]] const NodeBasis<float>& basis() const { return basis_; }

  [[nodiscard]] double stiffness(int i) const override { return stiffness_[i]; }

  /// Writes the lower triangle of S in that basis, and spoils some of the upper.
  void write_schur(const MatrixView<T>& s) const {
    for (int top = 0; top < size(); top += width) {
      const T* strip = strip_at(top);
      const int rows = std::min(width, size() - top);
      for (int j = 0; rows == width && j < top + width; ++j)
        std::copy_n(strip + j * width, width, &s(top, j));
      for (int j = 0; rows < width && j < size(); ++j) std::copy_n(strip + j * width, rows, &s(top, j));
    }
  }

  [[nodiscard]] DenseMatrix<double> schur_block(int first, int order) const override {
    DenseMatrix<double> s = DenseMatrix<double>::Zero(order, order);
    for (int j = 0; j < order; ++j) {
      const T* row = strip_at((first + j) / width * width) + (first + j) % width;
      for (int i = 0; i <= j; ++i) s(i, j) = row[(first + i) * width];
    }
    return s;
  }

  [[nodiscard]] double rounding() const override {
    return is_rounded() ? single_precision_shift : epsilon_to<T>(schur_rounding_power);
  }

  void change_basis(DenseMatrix<double>& x, int first, BasisChange change) const override {
    for (Eigen::Index j = 0; j < x.cols(); ++j) {
      change == BasisChange::functionals_in ? basis_.multiply(view(x.col(j)), first / fields_, true)
                                            : dual_.multiply(view(x.col(j)), first / fields_, false);
    }
  }

  void amend(const DenseMatrix<double>& s) override {
    if (multiplies_densely()) exact_ = Packed<T>({schur_.data(), schur_.size()}, nullptr);
    for (int j = 0; j < size(); ++j) {
      T* row = strip_at(j / width * width) + j % width;
      for (int i = 0; i <= j; ++i) row[i * width] = static_cast<T>(s(i, j));
    }
  }

  void finish(InterfaceProduct /*product*/, bool /*allow_single*/, Arena& arena) override {
    if (multiplies_densely()) {
      if (exact_.data() != nullptr) schur_ = std::exchange(exact_, {});
      DenseMatrix<T> s(size(), size());
      write_schur(matrix_view(s));
      dense_ = PackedHermitian<T>(s.transpose(), &arena);
    }
    schur_ = {};
    stiffness_ = std::vector<T>();
    basis_ = NodeBasis<float>();
  }

  [[nodiscard]] bool is_rounded() const override { return std::same_as<T, float>; }

  void apply_schur(const Inputs& x, const Outputs& y, Accuracy /*accuracy*/) override {
    if (dense_.bytes() > 0) return apply_dense(x, y);
    in_bundles(x.size(), [&]<int Width>(Vectors<Width> v, int first, int last) {
      for (int c = first; c < last; ++c) enter_interface(x[c], 1, v.traces + c - first, Width);
      solve_interior(v, Sweep::both);
      on_interface_.template add_times<Sweep::both, Width>(v.traces, v.fluxes, v.ahead);
      for (int c = first; c < last; ++c) leave_interface(v.fluxes + c - first, Width, y[c]);
    });
  }

  void condense(const Inputs& r, std::span<const int> positions, const Outputs& g) override {
    in_bundles(r.size(), [&]<int Width>(Vectors<Width> v, int first, int last) {
      for (int c = first; c < last; ++c) enter_interior(r[c], positions, v.inside + c - first, Width);
      solve_interior(v, Sweep::product);
      for (int c = first; c < last; ++c) leave_interface(v.fluxes + c - first, Width, g[c]);
    });
  }

  void extend(const Inputs& r, std::span<const int> positions, const Inputs& u, const Outputs& x) override {
    in_bundles(r.size(), [&]<int Width>(Vectors<Width> v, int first, int last) {
      for (int c = first; c < last; ++c) {
        enter_interior(r[c], positions, v.inside + c - first, Width);
        enter_interface(u[c], -1, v.traces + c - first, Width);
      }
      solve_interior(v, Sweep::adjoint);
      for (int c = first; c < last; ++c) {
        interior_basis_.leave(v.inside + c - first, layout(Width), [&, out = x[c]](int i, double value) {
          out[positions[interior()[i]]] = value;
        });
      }
    });
  }

  [[nodiscard]] std::size_t interior_bytes() const override { return factor_->bytes() + coupling_.bytes(); }
  [[nodiscard]] std::size_t schur_bytes() const override {
    return dual_.bytes() + (dense_.bytes() > 0 ? dense_.bytes() : interior_bytes() + on_interface_.bytes());
  }
  [[nodiscard]] std::size_t stored_bytes() const override {
    return interior_bytes() + on_interface_.bytes() + dense_.bytes() + dual_.bytes() +
           interior_basis_.bytes() + schur_.bytes();
  }

 private:
  using Blocks = BlockSparse<T>;
  static constexpr Treatment treatment_of_precision =
      std::same_as<T, float> ? Treatment::single_precision : Treatment::rounded_inverse;
  /// The columns of S that are formed together.
  static constexpr int width = 16;

  /// `Width` vectors on the interface before and after, and on the interior with the factor's work space.
  template <int Width>
  struct Vectors {
    T* traces;
    T* fluxes;
    T* inside;
    ReadAhead ahead;
  };

  [[nodiscard]] std::shared_ptr<const FrontalTree> analyze(const Blocks& k) const {
    const int shared = size() / fields_;
    const int n = k.nodes() - shared;
    // The stored pattern need not be symmetric.
    const auto graph = CsrMatrix<double>::from_entries(n, n, [&](auto&& visit) {
      for (int i = 0; i < n; ++i) {
        visit(i, i, 1);
        k.for_row(shared + i, [&](int j, const T* /*block*/) {
          visit(i, j - shared, 1);
          visit(j - shared, i, 1);
        });
      }
    });
    return std::make_shared<const FrontalTree>(minimum_degree_order(graph.offsets, graph.columns), fields_,
                                               [&](int i) { return graph.columns_of(i); });
  }

  /// The upper half of K_GG, K_GI, and the upper half of K_II. Puts the interior in the order of the tree.
  std::array<Blocks, 3> split(const Blocks& k, const SubdomainNodes& nodes, const FrontalTree& tree) {
    std::vector<int> shared = sequence(size() / fields_);
    std::vector<int> place(k.nodes(), -1);
    std::ranges::copy(shared, place.begin());
    Blocks on_interface = k.select(shared, place, true);
    basis_ = nodes.basis.subset(shared);

    std::vector<int> inner;
    std::vector<int> rows;
    std::fill_n(place.begin(), shared.size(), -1);
    for (const int i : tree.order()) {
      const int node = count(shared) + i;
      place[node] = count(inner);
      inner.push_back(node);
      for (int f = 0; f < fields_; ++f) rows.push_back(nodes.rows[node * fields_ + f]);
    }
    this->reorder_interior(std::move(rows));
    interior_basis_ = nodes.basis.subset(inner);
    return {std::move(on_interface), k.select(shared, place, false), k.select(inner, place, true)};
  }

  [[nodiscard]] bool multiplies_densely() const {
    return size() > 0 && schur_.bytes() < dense_product_advantage * schur_bytes();
  }

  // S lies in strips of `width` rows, each up to the diagonal and column by column.
  static std::size_t start_of_strip(std::size_t top) { return top * (top + width) / 2; }
  [[nodiscard]] T* strip_at(int top) const { return schur_.data() + start_of_strip(top); }

  [[nodiscard]] int inside_size() const { return padded(count(interior())) + factor_->work_size(); }
  [[nodiscard]] NodeLayout layout(int vectors) const { return {fields_ * vectors, vectors}; }

  /// Calls work(zeroed vectors, first column, last column). A bundle costs about as much as three vectors.
  template <class Work>
  void in_bundles(int columns, const Work& work) const {
    const NoSubnormals guard;
    const auto vectors = [&]<int Width>(std::integral_constant<int, Width>) {
      const int shared = padded(size()) * Width;
      auto* first = scratch<T>(2 * shared + inside_size() * Width);
      ReadAhead ahead(dual_.start(), interior_solve_lead);
      ahead.fetch(dual_.bytes());
      return Vectors<Width>{first, first + shared, first + 2 * shared, ahead};
    };
    if (columns > 2) return work(vectors(std::integral_constant<int, max_batch_size>()), 0, columns);
    for (int c = 0; c < columns; ++c) work(vectors(std::integral_constant<int, 1>()), c, c + 1);
  }

  void apply_dense(const Inputs& x, const Outputs& y) const {
    const NoSubnormals guard;
    auto* traces = scratch<T>(2 * padded(size()));
    for (int c = 0; c < x.size(); ++c) {
      enter_interface(x[c], 1, traces, 1);
      dense_.apply(traces, traces + padded(size()));
      leave_interface(traces + padded(size()), 1, y[c]);
    }
  }

  void enter_interface(const double* x, double sign, T* to, int vectors) const {
    dual_.enter([=](int i) { return sign * x[i]; }, to, layout(vectors));
  }

  void leave_interface(const T* from, int vectors, double* y) const {
    dual_.leave(from, layout(vectors), [y](int i, double value) { y[i] = value; });
  }

  void enter_interior(const double* r, std::span<const int> positions, T* to, int vectors) const {
    interior_basis_.enter([&](int i) { return r[positions[interior()[i]]]; }, to, layout(vectors));
  }

  /// inside <- K_II^-1 (inside + K_IG traces) and fluxes = -K_GI inside. The first product is left out for
  /// Sweep::product, and the second for Sweep::adjoint.
  template <int Width>
  void solve_interior(Vectors<Width>& v, Sweep what) const {
    if (what != Sweep::product)
      coupling_.template add_times<Sweep::adjoint, Width>(v.traces, v.inside, v.ahead);
    factor_->template solve<Width>(v.inside, v.ahead);
    if (what == Sweep::adjoint) return;
    const int length = count(interior()) * Width;
    as_eigen(std::span(v.inside, length)) *= -1;
    coupling_.template add_times<Sweep::product, Width>(v.inside, v.fluxes, v.ahead);
  }

  int fields_;
  NodeBasis<float> basis_;
  NodeBasis<T> dual_;
  NodeBasis<float> interior_basis_;
  PackedSparse<T> on_interface_;  // the upper half of K_GG
  PackedSparse<T> coupling_;      // K_GI
  std::optional<FrontalCholesky<T>> factor_;
  PackedHermitian<T> dense_;  // S, where that is the smaller
  Packed<T> schur_;
  Packed<T> exact_;  // for dense_, while schur_ is amended
  std::vector<T> stiffness_;
};

}  // namespace septum::detail
