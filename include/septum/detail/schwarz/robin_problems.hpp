#pragma once

#include <algorithm>
#include <cmath>
#include <memory>
#include <numbers>
#include <set>
#include <span>
#include <vector>

#include <septum/core/summary.hpp>
#include <septum/detail/decomposition/system_matrix.hpp>
#include <septum/detail/local/checked_factor.hpp>
#include <septum/detail/local/library_threads.hpp>
#include <septum/detail/schwarz/robin_links.hpp>
#include <septum/detail/schwarz/schwarz_api.hpp>
#include <septum/detail/schwarz/thresholds.hpp>

namespace septum::detail {

/// The Robin problems of subdomains that do not overlap, and what passes between them:
///
///     (K_k + sum_l T_kl) u_k = f_k + sum_l lambda_kl,      lambda_kl <- T_kl u_l - (lambda_lk - T_lk u_l).
///
/// The bracket is the flux into l, as a residual of its discrete equations. `lambda` is a vector of slots.
/// All calls but the accessors are collective.
template <ScalarType Scalar>
class RobinProblems {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;
  /// Stands for all colours at once.
  static constexpr int everyone = -1;

  RobinProblems(const SystemMatrix<Scalar>& system, RobinLinks links, const TransferRule<Scalar>& transfer,
                const Factorizer<Scalar>& factorize);

  [[nodiscard]] const RobinLinks& links() const { return links_; }
  [[nodiscard]] Summary summary() const { return summary_; }

  /// The f_k; zero at first.
  [[nodiscard]] LocalVectors<Scalar>& loads() { return loads_; }

  /// Gives the sharers of each unknown equal parts of b as their loads.
  void split(ConstView b);

  /// Groups the subdomains for `solve` and `receive`.
  void set_colours(const std::vector<int>& colours);

  /// Finds the u_k of one colour, with or without their loads.
  void solve(ConstView lambda, bool loaded, int colour = everyone);

  /// Sets the slots that face subdomains of that colour from their last solve.
  void receive(View lambda, int colour = everyone);

  /// The mean of the u_k at each unknown.
  void average(View x);

  /// The lambda that comes closest to making every u_k equal to x. It does so if x is the solution.
  void fit(ConstView x, View lambda);

 private:
  struct Message {
    Scalar flux;
    Scalar value;
  };

  struct Local {
    /// The T_kl, block-diagonal on the subdomain's slots.
    CsrMatrix<Scalar> term;
    std::unique_ptr<Factor<Scalar>> factor;
    bool shifted = false;
    int colour = 0;
  };

  void make_terms(const TransferRule<Scalar>& transfer);
  void check_terms() const;
  void factorize_all(const NullSpace<Scalar>& null_space, const Factorizer<Scalar>& factorize);

  [[nodiscard]] GlobalIndex unshared_unknowns() const {
    return a_.sum_over_subdomains([&](int k) { return std::ranges::count(sharers_[k], 1); });
  }

  void divide_by_sharers(LocalVectors<Scalar>& local) const {
    a_.team().for_each(a_.subdomains(), [&](int k, int) {
      for (int i = 0; i < count(local[k]); ++i) local[k][i] /= from_real<Real<Scalar>>(sharers_[k][i]);
    });
  }

  const DistributedMatrix<Scalar>& a_;
  RobinLinks links_;
  std::vector<Local> locals_;
  LocalVectors<int> sharers_;
  LocalVectors<Scalar> loads_;
  LocalVectors<Scalar> solutions_;
  LocalVectors<Scalar> scratch_;
  std::vector<Message> sent_;
  LocalVectors<Message> received_;
  LocalVectors<int> facing_colour_;
  Summary summary_;
};

template <ScalarType Scalar>
RobinProblems<Scalar>::RobinProblems(const SystemMatrix<Scalar>& system, RobinLinks links,
                                     const TransferRule<Scalar>& transfer,
                                     const Factorizer<Scalar>& factorize)
    : a_(system.matrix()),
      links_(std::move(links)),
      locals_(a_.subdomains()),
      sharers_(a_.restriction().sharer_counts()),
      loads_(a_.restriction().template make_local<Scalar>()),
      solutions_(loads_),
      scratch_(loads_),
      sent_(links_.size()),
      received_(links_.opposite().template make_local<Message>()),
      facing_colour_(links_.opposite().template make_local<int>()) {
  make_terms(transfer);
  check_terms();
  factorize_all(system.null_space(), factorize);
  summary_ = {
      .unknowns = a_.global_size(),
      .subdomains = a_.subdomain_count(),
      .interface_size = a_.global_size() - unshared_unknowns(),
      .kernel_dimension = system.null_space().dimension(),
      .dense_subdomains = a_.sum_over_subdomains([&](int k) { return locals_[k].factor->is_dense(); }),
      .shifted_subdomains = a_.sum_over_subdomains([&](int k) { return locals_[k].shifted; }),
      .bytes_per_iteration = a_.sum_over_subdomains([&](int k) { return locals_[k].factor->bytes(); })};
}

template <ScalarType Scalar>
void RobinProblems<Scalar>::make_terms(const TransferRule<Scalar>& transfer) {
  // Both sides of a link see the same stiffness, from the assembled diagonal: the stationary iterations are
  // then sure to converge on a definite matrix, whatever its jumps and cross points.
  for (int k = 0; k < a_.subdomains(); ++k) {
    for (int i = 0; i < a_.matrix(k).rows; ++i) scratch_[k][i] = a_.matrix(k).at(i, i);
  }
  std::vector<Scalar> diagonal(a_.owned_size());
  a_.restriction().assemble(scratch_, view(diagonal));
  for (int i = 0; i < count(diagonal); ++i) {
    const double size = a_.row_sizes()[i];
    if (std::abs(diagonal[i]) <= negligible<Scalar> * size)
      diagonal[i] = from_real<Scalar>(size > 0 ? size : 1);
  }
  a_.restriction().distribute(const_view(diagonal), scratch_);
  divide_by_sharers(scratch_);

  // alpha = sqrt(k_min k_max), for k_min = pi / H and k_max = 1 / h.
  const GlobalIndex rows = a_.sum_over_subdomains([&](int k) { return a_.matrix(k).rows; });

  const double side = side_per_bulk_ratio * static_cast<double>(rows) /
                      static_cast<double>(std::max<GlobalIndex>(rows - unshared_unknowns(), 1));
  const double suggested = std::sqrt(std::numbers::pi / side);

  a_.for_each_subdomain([&](int k) {
    CsrMatrix<Scalar>& all = locals_[k].term;
    std::vector<Scalar> stiffness;
    for (const int i : links_.rows(k)) stiffness.push_back(scratch_[k][i] / Real<Scalar>(2));
    for (const auto& link : links_.links(k)) {
      CsrMatrix<Scalar> term =
          transfer({a_.subdomain_number(k), link.neighbour, link.indices, a_.block_size(),
                    const_view(stiffness).subspan(link.first, link.indices.size()), suggested});
      for (int& column : term.columns) column += link.first;
      term.cols += link.first;
      all.append_rows(term);
    }
  });
}

/// Only T_kl + T_lk ties the values of two subdomains together.
template <ScalarType Scalar>
void RobinProblems<Scalar>::check_terms() const {
  std::vector<Scalar> probe;
  for (const Local& local : locals_) {
    for (int s = 0; s < local.term.rows; ++s) {
      Scalar sum = 0;
      int entry = 0;
      local.term.for_row(s, [&](int, Scalar value) { sum += value * from_real<Scalar>(2 + noise(entry++)); });
      probe.push_back(sum);
    }
  }
  auto facing = links_.opposite().template make_local<Scalar>();
  links_.opposite().distribute(const_view(probe), facing);
  a_.for_each_subdomain([&](int k) {
    const auto rows = links_.rows(k);
    std::vector<bool> tied(a_.matrix(k).rows, false);
    for (int s = 0; s < count(rows); ++s) {
      if (links_.part(k, const_view(probe))[s] + facing[k][s] != Scalar(0)) tied[rows[s]] = true;
    }
    for (const int i : rows) {
      if (tied[i]) continue;
      fail("the transfer's terms on the two sides of unknown ", a_.index(k, i),
           " add up to zero, so nothing makes its values agree; give it a Robin coefficient and a mass");
    }
  });
}

template <ScalarType Scalar>
void RobinProblems<Scalar>::factorize_all(const NullSpace<Scalar>& null_space,
                                          const Factorizer<Scalar>& factorize) {
  std::vector<NullSpaceRows<Scalar>> floating = distribute_null_space(a_.restriction(), null_space.rows());
  const OnlyTeamThreads only;
  a_.for_each_subdomain([&](int k) {
    const auto rows = links_.rows(k);
    const int n = a_.matrix(k).rows;
    const auto matrix = CsrMatrix<Scalar>::from_entries(n, n, [&](auto&& visit) {
      a_.matrix(k).for_each(visit);
      locals_[k].term.for_each([&](int s, int t, Scalar value) { visit(rows[s], rows[t], value); });
    });
    std::vector<double> scale(n, 0);
    matrix.for_each([&](int i, int /*j*/, Scalar value) { scale[i] += std::abs(value); });
    std::ranges::replace(scale, 0.0, 1.0);

    // The Robin terms make a singular component regular, unless it lies within one subdomain.
    std::set<int> held;
    for (const int i : rows) held.insert(floating[k].component[i]);
    std::ranges::replace_if(
        floating[k].component, [&](int c) { return held.contains(c); }, -1);
    auto checked = factorize_checked(matrix, const_view(scale), floating[k].pinned_rows(scale), factorize,
                                     largest_regular_amplification<Scalar>());
    if (!checked.factor) {
      fail<UnsuitableMatrix>(
          "the Robin problem cannot be factorized: it is singular, or not positive definite for a Cholesky "
          "solver, or a solver of your own returned false or NaN; try another Robin coefficient or solver");
    }
    locals_[k].factor = std::move(checked.factor);
    locals_[k].shifted = checked.shifted;
  });
}

template <ScalarType Scalar>
void RobinProblems<Scalar>::split(ConstView b) {
  a_.restriction().distribute(b, loads_);
  divide_by_sharers(loads_);
}

template <ScalarType Scalar>
void RobinProblems<Scalar>::set_colours(const std::vector<int>& colours) {
  std::vector<int> of_slot;
  for (int k = 0; k < count(colours); ++k) {
    locals_[k].colour = colours[k];
    of_slot.insert(of_slot.end(), links_.rows(k).size(), colours[k]);
  }
  links_.opposite().distribute(const_view(of_slot), facing_colour_);
}

template <ScalarType Scalar>
void RobinProblems<Scalar>::solve(ConstView lambda, bool loaded, int colour) {
  a_.team().for_each(a_.subdomains(), [&](int k, int) {
    if (colour != everyone && colour != locals_[k].colour) return;
    const auto rows = links_.rows(k);
    const ConstView data = links_.part(k, lambda);
    const View u = solutions_[k];
    for (int i = 0; i < count(u); ++i) u[i] = loaded ? loads_[k][i] : Scalar(0);
    for (int s = 0; s < count(rows); ++s) u[rows[s]] += data[s];
    locals_[k].factor->solve(u);
    const std::span<Message> sent = links_.part(k, view(sent_));
    for (int s = 0; s < count(rows); ++s) {
      sent[s] = {data[s], u[rows[s]]};
      locals_[k].term.for_row(s, [&](int t, Scalar value) { sent[s].flux -= value * u[rows[t]]; });
    }
  });
}

template <ScalarType Scalar>
void RobinProblems<Scalar>::receive(View lambda, int colour) {
  links_.opposite().distribute(const_view(sent_), received_);
  a_.team().for_each(a_.subdomains(), [&](int k, int) {
    const View data = links_.part(k, lambda);
    const std::span<const Message> received = received_[k];
    for (int s = 0; s < count(data); ++s) {
      if (colour != everyone && colour != facing_colour_[k][s]) continue;
      data[s] = -received[s].flux;
      locals_[k].term.for_row(s, [&](int t, Scalar value) { data[s] += value * received[t].value; });
    }
  });
}

template <ScalarType Scalar>
void RobinProblems<Scalar>::average(View x) {
  scratch_.values = solutions_.values;
  divide_by_sharers(scratch_);
  a_.restriction().assemble(scratch_, x);
}

/// With g_k = K_k x - f_k and m sharers, the fluxes (g_k - g_l) / m cancel in pairs and add up to g_k less
/// its part of the residual.
template <ScalarType Scalar>
void RobinProblems<Scalar>::fit(ConstView x, View lambda) {
  a_.restriction().distribute(x, solutions_);
  a_.team().for_each(a_.subdomains(), [&](int k, int) {
    Message* sent = links_.part(k, view(sent_)).data();
    for (const int i : links_.rows(k)) {
      const Scalar g = a_.matrix(k).row_times(i, solutions_[k].data()) - loads_[k][i];
      *sent++ = {g / from_real<Real<Scalar>>(sharers_[k][i]), solutions_[k][i]};
    }
  });
  receive(lambda);
  for (int s = 0; s < count(lambda); ++s) lambda[s] += sent_[s].flux;
}

}  // namespace septum::detail
