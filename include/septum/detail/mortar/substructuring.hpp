#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include <septum/detail/mortar/edge_laplacian.hpp>
#include <septum/detail/mortar/side_matrices.hpp>
#include <septum/detail/mortar/vertex_basis.hpp>

namespace septum::detail {

/// The block Jacobi preconditioners of Pennacchio and Simoncini: M = J diag(P_E, P_V)^-1 J^H, where J adds to
/// the edge values the linear interpolant of the vertex values. All members are collective.
template <ScalarType Scalar>
class Substructuring final : public SkeletonPreconditioner<Scalar> {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  /// `auxiliary` is null except for P3, where it has each subdomain's vertex basis on an auxiliary grid.
  Substructuring(SkeletonSystem<Scalar>& skeleton, const MortarSolverOptions& options,
                 const std::vector<VertexBasis<Scalar>>* auxiliary)
      : skeleton_(&skeleton), parts_(skeleton.matrix().subdomains()), work_(skeleton.size()) {
    const bool couples_edges = options.method == MortarMethod::p;
    if (!couples_edges) set_up_edges(options.method == MortarMethod::p1, options.alpha);
    this->find_terms(skeleton, [&](int k, const NullSpaceRows<Scalar>& null_space) {
      parts_[k].basis = {skeleton, k, auxiliary == nullptr};
      CoarseTerm<Scalar> term = vertex_term(k, null_space, auxiliary ? &(*auxiliary)[k] : nullptr);
      if (couples_edges) add_edge_block(k, null_space, term);
      return term;
    });
  }

  void apply(ConstView r, View z) override {
    change_basis_adjoint(r, z);
    solve_blocks(z, view(work_));
    change_basis(view(work_), z);
  }

  /// u = J v
  void change_basis(ConstView v, View u) {
    skeleton_->sum(v, u, [&](int k, ConstView in, View out) {
      parts_[k].basis.interpolation.for_each([&](int i, int j, Scalar weight) { out[i] += weight * in[j]; });
    });
    skeleton_->space().add(1, v, u);
  }

  /// g = J^H r
  void change_basis_adjoint(ConstView r, View g) {
    skeleton_->sum(r, g, [&](int k, ConstView in, View out) {
      parts_[k].basis.interpolation.for_each([&](int i, int j, Scalar weight) { out[j] += weight * in[i]; });
    });
    skeleton_->space().add(1, r, g);
  }

  /// v = diag(P_E, P_V)^-1 g
  void solve_blocks(ConstView g, View v) {
    CoarseSolver<Scalar>& coarse = this->coarse();
    const auto is_own = [&](int k, int slot) {
      const GlobalIndex row = skeleton_->local(k).indices[slot] - skeleton_->sides(k).first_row;
      return row >= 0 && row < std::ssize(skeleton_->sides(k).unknown_of);
    };
    skeleton_->scatter(g, [&](int k, ConstView in) {
      const std::vector<int>& slots = parts_[k].coarse_slots;
      for (int i = 0; i < count(slots); ++i) coarse[k][i] = is_own(k, slots[i]) ? in[slots[i]] : Scalar(0);
      for (Edge& edge : parts_[k].edges) {
        for (int i = 0; i < count(edge.slots); ++i) edge.g[i] = in[edge.slots[i]];
        edge.inverse.apply(edge.g.data(), edge.v.data());
      }
    });
    coarse.solve();
    skeleton_->gather(v, [&](int k, View out) {
      const std::vector<int>& slots = parts_[k].coarse_slots;
      for (int i = 0; i < count(slots); ++i) {
        if (is_own(k, slots[i])) out[slots[i]] = coarse[k][i];
      }
      for (const Edge& edge : parts_[k].edges) {
        for (int i = 0; i < count(edge.slots); ++i) out[edge.slots[i]] = edge.v[i];
      }
    });
  }

  [[nodiscard]] std::size_t bytes(int k) const override {
    std::size_t sum = 2 * parts_[k].basis.interpolation.bytes();
    for (const Edge& edge : parts_[k].edges) sum += edge.inverse.bytes();
    return sum;
  }

 private:
  using Matrix = DenseMatrix<Scalar>;

  struct Edge {
    std::vector<int> slots;
    PackedHermitian<Scalar> inverse;
    Vector<Scalar> g = Vector<Scalar>::Zero(padded(count(slots)));
    Vector<Scalar> v = g;
  };

  struct Part {
    VertexBasis<Scalar> basis;
    std::vector<Edge> edges;
    /// What the coarse solver solves for: the vertices, and for P the edges too.
    std::vector<int> coarse_slots;
  };

  [[nodiscard]] int fields() const { return skeleton_->matrix().block_size(); }

  /// alpha = 2 sigma_t + sigma_l, for each side and field. Twice the diagonal on a side is about the same.
  [[nodiscard]] SideMatrices<Scalar> alphas(double given) const {
    SideMatrices<Scalar> result = side_diagonals(*skeleton_);
    for (int k = 0; k < count(result); ++k) {
      const auto [along, across] = skeleton_->terms().values(k).conductivities;
      const double known = given > 0 ? given : 2 * across + along;
      for (Matrix& alpha : result[k])
        alpha = known > 0 ? Matrix::Constant(fields(), 1, from_real<Scalar>(known)) : Matrix(alpha + alpha);
    }
    return result;
  }

  /// The inverse of the diagonal block of S on the edge that goes with side s.
  [[nodiscard]] Matrix exact_inverse(int k, int s, std::span<const int> slots, const Matrix& own,
                                     const Matrix& master) const {
    const Side& side = skeleton_->sides(k).sides[s];
    const LocalSkeleton<Scalar>& local = skeleton_->local(k);
    const auto w = Dense<Scalar>::inverse_factor(
        side.is_outer()
            ? own
            : Matrix(master +
                     congruent(local.q_adjoint.block(slots, local.inner_places(side, fields())), own)));
    if (!w)
      fail<UnsuitableMatrix>("the matrix is singular or indefinite on side ", side.position,
                             "; it must be positive definite there");
    return Dense<Scalar>::product(*w, Dense<Scalar>::adjoint(*w));
  }

  /// (alpha R)^-1, with the mean of the two subdomains' alpha.
  [[nodiscard]] Matrix root_inverse(const Side& edge, const Matrix& own, const Matrix& master) const {
    const DenseMatrix<double> root = inverse_root_of_laplacian<double>(edge);
    Matrix inverse = Matrix::Zero(root.rows() * fields(), root.rows() * fields());
    for (int f = 0; f < fields(); ++f) {
      const double alpha = std::real(edge.is_outer() ? own(f, 0) : (own(f, 0) + master(f, 0)) / Scalar(2));
      for (int j = 0; j < root.rows(); ++j) {
        for (int i = 0; i <= j; ++i)
          inverse(i * fields() + f, j * fields() + f) = from_real<Scalar>(root(i, j) / alpha);
      }
    }
    return inverse;
  }

  /// The blocks are those of S itself if `exact`, and else alpha R.
  void set_up_edges(bool exact, double alpha) {
    const auto& a = skeleton_->matrix();
    const OnlyTeamThreads only;
    const SideMatrices<Scalar> own =
        exact ? side_blocks(*skeleton_, [](int, const Side&) { return true; }) : alphas(alpha);
    const SideMatrices<Scalar> masters = from_masters(*skeleton_, own);
    a.for_each_subdomain([&](int k) {
      for (int s = 0; s < count(own[k]); ++s) {
        const Side* edge = VertexBasis<Scalar>::edge_in_charge(skeleton_->sides(k), s);
        if (edge == nullptr || !edge->has_inner_nodes()) continue;
        const std::vector<int> slots = skeleton_->local(k).inner_slots(*edge, fields());
        const Matrix inverse = exact ? exact_inverse(k, s, slots, own[k][s], masters[k][s])
                                     : root_inverse(*edge, own[k][s], masters[k][s]);
        parts_[k].edges.push_back({slots, PackedHermitian<Scalar>(inverse)});
      }
    });
  }

  [[nodiscard]] CoarseTerm<Scalar> vertex_term(int k, const NullSpaceRows<Scalar>& null_space,
                                               const VertexBasis<Scalar>* auxiliary) {
    const VertexBasis<Scalar>& basis = parts_[k].basis;
    double size = 0;
    for (const Side& side : skeleton_->sides(k).sides) size = std::max(size, side.size);
    const double tolerance =
        size * std::max(min_vertex_tolerance, skeleton_->terms().space().options().tolerance);
    const Matrix matrix = auxiliary ? basis.matrix_of(*auxiliary, tolerance) : basis.matrix;
    CoarseTerm<Scalar> term;
    std::vector<int>& slots = parts_[k].coarse_slots;
    for (int v = 0; v < count(basis.vertices); ++v) {
      slots.push_back(basis.vertices[v].slot);
      term.indices.push_back(skeleton_->local(k).indices[slots.back()]);
      term.scale.push_back(std::abs(matrix(v, v)));
    }
    term.matrix = to_csr_keeping_zeros(matrix);
    term.null_space = null_space.subset(slots);
    return term;
  }

  /// Appends the block of Q_k^H S_k Q_k on all edges, so that the coarse matrix becomes diag(P_V, P_E).
  void add_edge_block(int k, const NullSpaceRows<Scalar>& null_space, CoarseTerm<Scalar>& term) {
    const std::vector<GlobalIndex>& indices = skeleton_->local(k).indices;
    std::vector<int>& slots = parts_[k].coarse_slots;
    const int vertices = count(slots);
    for (int slot = 0; slot < count(indices); ++slot) {
      if (std::ranges::count(std::span(slots).first(vertices), slot) == 0) slots.push_back(slot);
    }
    Matrix block = Matrix::Zero(count(slots), count(slots));
    Vector<Scalar> image(count(slots));
    for (int j = vertices; j < count(slots); ++j) {
      const Vector<Scalar> unit = Vector<Scalar>::Unit(count(slots), slots[j]);
      skeleton_->apply(k, unit.data(), image.data());
      for (int i = vertices; i <= j; ++i) block(i, j) = image[slots[i]];
      term.indices.push_back(indices[slots[j]]);
      term.scale.push_back(std::abs(block(j, j)));
    }
    block = exactly_hermitian(block);
    term.matrix = CsrMatrix<Scalar>::from_entries(count(slots), count(slots), [&](auto&& visit) {
      term.matrix.for_each(visit);
      for (int i = vertices; i < count(slots); ++i) {
        for (int j = vertices; j < count(slots); ++j) visit(i, j, block(i, j));
      }
    });
    // In the basis J, the null space lies in the vertices alone.
    term.null_space = null_space.subset(slots);
    term.null_space.modes.bottomRows(count(slots) - vertices).setZero();
    std::fill(term.null_space.component.begin() + vertices, term.null_space.component.end(), -1);
  }

  SkeletonSystem<Scalar>* skeleton_;
  std::vector<Part> parts_;
  Vector<Scalar> work_;
};

}  // namespace septum::detail
