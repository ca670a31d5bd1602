#pragma once

#include <span>
#include <utility>
#include <vector>

#include <septum/detail/cardiac/bidomain_terms.hpp>
#include <septum/detail/cardiac/nodal_space.hpp>
#include <septum/solver/solver.hpp>

namespace septum::detail {

/// u_e for a given v, from the elliptic equation (K_i + K_e) u_e = -K_i v on the whole mesh. All members are
/// collective.
template <Communicator Comm>
class ExtracellularField {
 public:
  /// It refers to `terms`.
  ExtracellularField(std::span<const BidomainTerms> terms, const NodalSpace& space,
                     const KrylovOptions& krylov)
      : terms_(terms),
        a_(bulk_subdomains(terms), {.threads = space.mass().threads()}, space.mass().communicator()),
        solver_(a_, {.krylov = {.rtol = krylov.rtol}, .reuse = {.solutions = zone_solutions}}),
        u_e_(Eigen::ArrayXd::Zero(a_.owned_size())) {}

  const Eigen::ArrayXd& of(const Eigen::ArrayXd& v) {
    std::vector<Eigen::VectorXd> loads = a_.distribute(v);
    Team(a_.threads()).for_each(count(loads), [&](int k, int) {
      // Differences of v give no load at all in uniform tissue, and rounding errors that are in proportion to
      // it.
      Eigen::VectorXd load = Eigen::VectorXd::Zero(loads[k].size());
      terms_[k].inside.for_each([&](int i, int j, double value) {
        if (j <= i) return;
        const double current = value * (loads[k][j] - loads[k][i]);
        load[i] -= current;
        load[j] += current;
      });
      loads[k] = std::move(load);
    });
    const Report report = solver_.solve(a_.assemble(loads), u_e_);
    if (!report.converged)
      fail<Error>("the extracellular potential could not be found: ", describe(report.status));
    return u_e_;
  }

 private:
  static std::vector<ElementSubdomain<double>> bulk_subdomains(std::span<const BidomainTerms> terms) {
    std::vector<ElementSubdomain<double>> subdomains(terms.size());
    for (int k = 0; k < count(terms); ++k) {
      const BidomainTerms& own = terms[k];
      subdomains[k].matrix =
          as_eigen(CsrMatrix<double>::from_entries(own.inside.rows, own.inside.rows, [&](auto&& visit) {
            own.inside.for_each(visit);
            own.outside.for_each(visit);
          }));
      for (int i = 0; i < own.inside.rows; ++i)
        subdomains[k].indices.push_back(own.step.indices[own.layout.outside(i)] / 2);
    }
    return subdomains;
  }

  std::span<const BidomainTerms> terms_;
  SubassembledOperator<double, Comm> a_;
  Solver<double, Comm> solver_;
  Eigen::ArrayXd u_e_;
};

}  // namespace septum::detail
