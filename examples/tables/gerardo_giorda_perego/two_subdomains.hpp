#pragma once

// The paper's iterations toward the zero solution, on two subdomains that touch or overlap.

#include <septum/detail/schwarz/robin_impl.hpp>

#include "support/library.hpp"

#include <Eigen/Cholesky>
#include <algorithm>
#include <array>
#include <functional>
#include <iterator>
#include <optional>
#include <vector>

#include "tables/gerardo_giorda_perego/setting.hpp"

namespace tables::ggp {

using Eigen::VectorXd;
using septum::GlobalIndex;
using septum::detail::count;

/// A mesh cut in two: the matrices of both parts, and the interface between them.
struct Cut {
  const septum::Mesh* mesh;
  std::vector<int> parts;
  septum::NonsymmetricBidomainElements elements;
  std::vector<septum::detail::ElementSubdomain<double>> subdomains;
  /// The unknowns on the interface, ascending: u and u_e of each node.
  std::vector<GlobalIndex> indices;
  std::vector<GlobalIndex> nodes;
  Eigen::MatrixXd mass;

  Cut(const septum::Mesh& whole, std::vector<int> partition)
      : mesh(&whole),
        parts(std::move(partition)),
        elements(whole, dt, tissue),
        subdomains(septum::decompose_elements(whole.connectivity(), std::span<const int>(parts), elements,
                                              {.block_size = 2, .threads = 1})) {
    std::ranges::set_intersection(subdomains[0].indices, subdomains[1].indices, std::back_inserter(indices));
    for (int i = 0; i < count(indices); i += 2) nodes.push_back(indices[i] / 2);
    mass = septum::InterfaceMass(whole, parts)(0, 1, nodes);
  }

  /// Both fields equal to the bump 0.5 exp(-36 (s - 1/2)^2), where s runs from 0 to 1 along the interface: as
  /// nodal values, or as a load.
  [[nodiscard]] VectorXd bump(const std::function<double(const septum::Point&)>& s,
                              bool as_load = true) const {
    VectorXd g(count(nodes));
    for (int a = 0; a < count(nodes); ++a)
      g[a] = 0.5 * std::exp(-36 * std::pow(s(mesh->points()[nodes[a]]) - 0.5, 2));
    if (as_load) g = mass * g;
    return g.transpose().replicate(2, 1).reshaped();
  }

  /// The L2 norms on the interface of the two fields of a load, or of nodal values.
  [[nodiscard]] std::function<std::array<double, 2>(const VectorXd&)> norms(bool of_load = true) const {
    const Eigen::MatrixXd identity = Eigen::MatrixXd::Identity(mass.rows(), mass.cols());
    return [metric = of_load ? Eigen::MatrixXd(mass.llt().solve(identity)) : mass](const VectorXd& lambda) {
      std::array<double, 2> result{};
      for (int field = 0; field < 2; ++field) {
        const VectorXd values = lambda(Eigen::seqN(field, metric.rows(), 2));
        result[field] = std::sqrt(values.dot(metric * values));
      }
      return result;
    };
  }
};

/// For u and u_e.
struct Convergence {
  /// Nothing if the field did not converge.
  std::array<std::optional<int>, 2> iterations{};
  std::array<double, 2> last_change{};
};

/// Sweeps until the change in each field of lambda_1 has been below 1e-6.
template <class Method, class Norms>
Convergence count_sweeps(Method& method, VectorXd lambda, const Norms& norms) {
  constexpr int most = 2000;
  Convergence result;
  for (int iteration = 1; iteration <= most && !(result.iterations[0] && result.iterations[1]); ++iteration) {
    const VectorXd next = method.sweep(lambda);
    result.last_change = norms(next - lambda);
    lambda = next;
    for (int field = 0; field < 2; ++field) {
      if (!result.iterations[field] && result.last_change[field] < 1e-6) result.iterations[field] = iteration;
    }
  }
  return result;
}

/// Without overlap: septum::OptimizedSchwarz, driven through its interface variables (lambda_1, lambda_2).
class Touching {
 public:
  Touching(const Cut& cut, const septum::RobinPair& alpha, int threads)
      : solver_(septum::SubassembledOperator<double>(cut.subdomains, {.block_size = 2, .threads = threads}),
                {.iteration = septum::InterfaceIteration::sequential},
                cut.elements.transfer(cut.parts, alpha)) {}

  VectorXd sweep(const VectorXd& first) {
    VectorXd lambda = both(first);
    robins().sweep(septum::detail::view(lambda));
    return lambda.head(first.size());
  }

  /// GMRES on (5.5), without restarts, until the residual has fallen by 1e-7 or for `most` steps. Returns how
  /// many it took, or nothing if they were not enough.
  std::optional<int> gmres(VectorXd& first, int most = 200) {
    VectorXd lambda = both(first);
    const septum::KrylovOptions options{.max_iterations = most, .restart = most};
    septum::Report report;
    const auto gmres = septum::detail::Iterations<double>::make(septum::KrylovMethod::gmres);
    const septum::Status status = robins().accelerate(*gmres, septum::detail::view(lambda), [&](double size) {
      return septum::detail::Pass{options, 1e-7 * size, 1, report};
    });
    first = lambda.head(first.size());
    return status == septum::Status::converged ? std::optional(report.iterations) : std::nullopt;
  }

 private:
  [[nodiscard]] septum::detail::RobinIteration<double>& robins() const {
    return septum::detail::RobinEngine<double>::of(septum::detail::Access::internals(solver_)).robins();
  }

  static VectorXd both(const VectorXd& first) {
    VectorXd lambda = VectorXd::Zero(2 * first.size());
    lambda.head(first.size()) = first;
    return lambda;
  }

  septum::OptimizedSchwarz<double> solver_;
};

/// With overlap: the first subdomain reaches to the cut `right`, and the second from the cut `left`. Without
/// Robin coefficients this is classical Schwarz, and lambda_1 holds nodal values.
class Overlapping {
 public:
  Overlapping(const Cut& left, const Cut& right, const std::optional<septum::RobinPair>& alpha)
      : sides_{Side(right, 0, left.subdomains[1].indices, alpha),
               Side(left, 1, right.subdomains[0].indices, alpha)} {}

  VectorXd sweep(const VectorXd& first) {
    return sides_[0].data(sides_[1].solve(sides_[1].data(sides_[0].solve(first))));
  }

 private:
  using Matrix = septum::detail::CsrMatrix<double>;

  class Side {
   public:
    /// `other` are the unknowns of the other subdomain.
    Side(const Cut& cut, int side, const std::vector<GlobalIndex>& other,
         const std::optional<septum::RobinPair>& alpha)
        : order_(count(cut.subdomains[side].indices)),
          rows_(places(cut.indices, cut.subdomains[side].indices)) {
      using septum::detail::to_csr;
      const Matrix own = to_csr(cut.subdomains[side].matrix);
      const Matrix beyond = to_csr(cut.subdomains[1 - side].matrix);
      const std::vector<int> beyond_rows = places(cut.indices, cut.subdomains[1 - side].indices);
      const std::vector<int> beyond_in_other = places(cut.subdomains[1 - side].indices, other);
      const int n = count(rows_);
      const Matrix term =
          alpha ? to_csr(cut.elements.transfer(cut.parts, *alpha).term({side, 1 - side, cut.indices, 2}))
                : Matrix::from_entries(n, n, [n](auto&& visit) {
                    for (int s = 0; s < n; ++s) visit(s, s, 1.0);
                  });
      factor_ = septum::detail::GeneralSolvers<double>::choose(septum::LocalSolver::automatic)(
          Matrix::from_entries(order_, order_, [&](auto&& visit) {
            own.for_each([&](int i, int j, double value) {
              if (alpha || !std::ranges::binary_search(rows_, i)) visit(i, j, value);
            });
            term.for_each([&](int s, int t, double value) { visit(rows_[s], rows_[t], value); });
          }));
      if (!factor_) septum::detail::fail("an overlapping subdomain is singular");
      // The flux is the residual of the elements beyond the cut.
      from_other_ = Matrix::from_entries(n, count(other), [&](auto&& visit) {
        term.for_each([&](int s, int t, double value) { visit(s, beyond_in_other[beyond_rows[t]], value); });
        for (int s = 0; alpha && s < n; ++s)
          beyond.for_row(beyond_rows[s], [&](int j, double value) { visit(s, beyond_in_other[j], -value); });
      });
    }

    VectorXd solve(const VectorXd& lambda) {
      VectorXd u = VectorXd::Zero(order_);
      u(rows_) = lambda;
      factor_->solve(septum::detail::view(u));
      return u;
    }

    [[nodiscard]] VectorXd data(const VectorXd& other) const {
      return septum::detail::as_eigen(from_other_) * other;
    }

   private:
    static std::vector<int> places(const std::vector<GlobalIndex>& wanted,
                                   const std::vector<GlobalIndex>& sorted) {
      std::vector<int> result;
      result.reserve(wanted.size());
      for (const GlobalIndex index : wanted)
        result.push_back(static_cast<int>(std::ranges::lower_bound(sorted, index) - sorted.begin()));
      return result;
    }

    int order_;
    std::vector<int> rows_;
    std::unique_ptr<septum::detail::Factor<double>> factor_;
    Matrix from_other_;
  };

  std::array<Side, 2> sides_;
};

}  // namespace tables::ggp
