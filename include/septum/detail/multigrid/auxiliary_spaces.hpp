#pragma once

#include <cmath>
#include <utility>
#include <vector>

#include <septum/detail/multigrid/coarsening.hpp>

namespace septum::detail {

/// The nodal spaces of Hiptmair and Xu (2007), as one coarser grid under a grid of edge elements.
///
/// What a smoother leaves of the error is a gradient G p, or a smooth vector field. A field a grad(x), with a
/// nodal function a and a coordinate x, has the unknowns diag(G x) W a, where W averages over the ends of
/// each edge. So each vertex gets an unknown for the gradient and one for each coordinate. The couplings
/// between these spaces are left out, which leaves Laplacians for the further levels.
template <ScalarType Scalar>
class AuxiliarySpaces {
 public:
  using Matrix = CsrMatrix<Scalar>;

  /// Collective. For a system with a discrete gradient, and its finest grid.
  AuxiliarySpaces(const SystemMatrix<Scalar>& system, const Grid<Scalar>& edges)
      : system_(system),
        edges_(edges),
        gradient_(*system.declared().gradient),
        restriction_({gradient_.columns}, edges.patch.comm(), edges.team()),
        vertices_(edges.patch, restriction_.owned_size()),
        ids_(on_columns(sequence<GlobalIndex>(vertices_.owned_size(), vertices_.first()))) {}

  /// Collective. The declared coordinates, on the columns of this rank's rows of G.
  [[nodiscard]] std::vector<std::vector<double>> coordinates() const {
    const DenseMatrix<double>& given = *system_.declared().vertices;
    const RemoteEntries wanted(comm(), rank_offsets(comm(), given.rows()), gradient_.columns);
    std::vector<std::vector<double>> axes;
    for (Eigen::Index c = 0; c < given.cols(); ++c)
      axes.push_back(wanted.of(std::vector<double>(given.col(c).begin(), given.col(c).end())));
    return axes;
  }

  /// Collective. G^T G, the Laplacian of the graph of the vertices.
  [[nodiscard]] Patch<Scalar> graph_laplacian() {
    const Matrix g = basis(vertices_, 1, 0, [](int /*i*/, double entry) { return entry; });
    return vertices_.sum_of(sparse_product(g.adjoint(), g.cols, g, edges_.team()));
  }

  /// Collective. Smooth functions whose gradients stand in for those of the coordinates: random ones, after a
  /// few steps of inverse iteration with `solve`, which approximates the inverse of graph_laplacian().
  [[nodiscard]] std::vector<std::vector<double>> smooth_functions(const LinearMap<Scalar>& solve) const {
    std::vector<std::vector<double>> functions;
    const auto names = restriction_.halo().owned();
    Vector<Scalar> x(count(names));
    for (int c = 0; c < stand_in_coordinates; ++c) {
      for (int v = 0; v < count(x); ++v) x[v] = from_real<Scalar>(noise(names[v] * stand_in_coordinates + c));
      for (int step = 0; step < stand_in_smoothing_steps; ++step) {
        const Vector<Scalar> load = x;
        solve(const_view(load), view(x));
        normalize_largest(comm(), view(x));
      }
      const Vector<double> real = x.real().template cast<double>();
      functions.push_back(on_columns(std::vector<double>(real.begin(), real.end())));
    }
    return functions;
  }

  /// Collective. `axes` are the results of coordinates() or smooth_functions().
  [[nodiscard]] CoarseGrid<Scalar> coarse_grid(const std::vector<std::vector<double>>& axes) const {
    const int spaces = 1 + count(axes);
    Subspace<Scalar> nodal(edges_.patch, spaces * vertices_.owned_size());
    std::vector<typename Subspace<Scalar>::Projection> parts;
    for (int space = 0; space < spaces; ++space) {
      const std::vector<double> share = space > 0 ? shares_of_ends(axes[space - 1]) : std::vector<double>();
      parts.push_back(nodal.project(basis(nodal, spaces, space, [&](int i, double entry) {
        return unit(i) * (space > 0 ? std::abs(entry) * share[i] : entry);
      })));
    }
    const auto sum = [&](int rows, auto member) {
      return from_summed_rows<Scalar>(edges_.team(), rows, nodal.size(), [&](int i, RowSum<Scalar>& row) {
        for (const auto& part : parts) {
          if (i < (part.*member).rows) row.add(1, part.*member, i);
        }
      });
    };
    Matrix p = sum(edges_.size(), &Subspace<Scalar>::Projection::prolongation);
    const int n = nodal.owned_size();
    Grid<Scalar> grid{nodal.sum_of(sum(nodal.size(), &Subspace<Scalar>::Projection::term)),
                      {sequence(n), n},
                      DenseMatrix<Scalar>::Ones(n, 1),
                      std::vector<int>(n, -1),
                      scale_of(p, nodal)};
    Matrix r = p.adjoint();
    return {std::move(grid), std::move(p), std::move(r), std::move(nodal)};
  }

 private:
  [[nodiscard]] const Comm& comm() const { return edges_.patch.comm(); }

  template <class T>
  [[nodiscard]] std::vector<T> on_columns(const std::vector<T>& owned) const {
    auto local = restriction_.make_local<T>();
    restriction_.distribute(const_view(owned), local);
    return {local[0].begin(), local[0].end()};
  }

  /// Takes a value on edge i to the unknown of the working system. A fixed edge needs no correction.
  [[nodiscard]] double unit(int i) const {
    if (system_.matrix().is_fixed_row(i)) return 0;
    return system_.transformation() != nullptr ? 1 / system_.transformation()->right[i] : 1;
  }

  /// G x, divided by the 1-norms of the rows of G.
  [[nodiscard]] std::vector<double> shares_of_ends(const std::vector<double>& x) const {
    std::vector<double> shares(edges_.size());
    for (int i = 0; i < count(shares); ++i) {
      double size = 0;
      gradient_.rows.for_row(i, [&](int /*j*/, double entry) { size += std::abs(entry); });
      // An edge with one end has lost the other to a boundary condition, and with it its direction.
      shares[i] = count(gradient_.rows.columns_of(i)) > 1 ? gradient_.rows.row_times(i, x.data()) / size : 0;
    }
    return shares;
  }

  /// The matrix with the pattern of G and the entries value(i, G_ij), in one of several interleaved spaces.
  [[nodiscard]] Matrix basis(Subspace<Scalar>& nodal, int spaces, int space, const auto& value) const {
    Matrix p{edges_.size(), 0, {0}, {}, {}};
    for (int i = 0; i < p.rows; ++i) {
      gradient_.rows.for_row(i, [&](int j, double entry) {
        if (value(i, entry) == 0) return;
        p.columns.push_back(nodal.position(ids_[j] * spaces + space));
        p.values.push_back(from_real<Scalar>(value(i, entry)));
      });
      p.offsets.push_back(count(p.columns));
    }
    p.cols = nodal.size();
    return p;
  }

  /// The diagonal of P^H diag(A) P, or 1 for a function that is zero. The curl's terms cancel in a gradient's
  /// energy, and this tells what is left of them from a small mass term.
  [[nodiscard]] std::vector<double> scale_of(const Matrix& p, const Subspace<Scalar>& nodal) const {
    std::vector<double> own(nodal.size(), 0);
    p.for_each([&](int i, int j, Scalar value) { own[j] += abs2(value) * edges_.scale[i]; });
    const Patch<Scalar> sum = nodal.sum_of(
        Matrix{nodal.size(), nodal.size(), std::vector<int>(nodal.size() + 1), {}, {}}.plus_diagonal(own));
    std::vector<double> scale = sum.rows().diagonal();
    std::ranges::replace(scale, 0.0, 1.0);
    return scale;
  }

  const SystemMatrix<Scalar>& system_;
  const Grid<Scalar>& edges_;
  const DeclaredRows& gradient_;
  Restriction restriction_;  // a vertex belongs to the lowest rank that has one of its edges
  Subspace<Scalar> vertices_;
  std::vector<GlobalIndex> ids_;  // of the columns of this rank's rows of G
};

}  // namespace septum::detail
