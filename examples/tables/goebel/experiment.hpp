#pragma once

#include "support/library.hpp"

#include <array>
#include <cmath>
#include <cstdint>
#include <optional>
#include <string>

#include <septum/cardiac/cell_lattice.hpp>
#include <septum/cardiac/emi_matrix.hpp>

namespace tables::goebel_paper {

using Operator = septum::SubassembledOperator<double>;

inline constexpr double dt = 0.01;

/// The paper's two primal spaces, with faces first.
inline constexpr std::array<const char*, 2> spaces{"VEF", "VE"};

/// The paper takes the junctions' current explicitly, so its matrix has only their capacitance.
inline septum::EmiTissue tissue() { return {.gap_resistance = HUGE_VAL}; }

inline Operator matrix_of(const septum::EmiMesh& mesh, int threads) {
  return Operator(septum::emi_subdomains(mesh, tissue(), dt, threads), {.threads = threads});
}

/// The same for Scaling::coefficient, with which each subdomain weighs all its unknowns by its conductivity,
/// the copies of its neighbours' too. That is the paper's rho-scaling (10) as printed.
inline Operator matrix_with_rho(const septum::EmiMesh& mesh, int threads) {
  auto parts = septum::emi_subdomains(mesh, tissue(), dt, threads);
  const std::vector<int>& subdomain_of = septum::detail::Access::internals(mesh).cut.of_element;
  for (septum::GlobalIndex e = 0; e < mesh.volume().element_count(); ++e)
    parts[subdomain_of[e]].coefficients = {mesh.is_in_bath(e) ? tissue().extracellular
                                                              : tissue().intracellular};
  return Operator(std::move(parts), {.threads = threads});
}

/// Two levels, with sparse factors, which cost least where there are few solves.
inline septum::BddcOptions method(int space) {
  return {
      .primal = {.faces = space == 0}, .scaling = septum::Scaling::stiffness, .dense_limit = 0, .levels = 2};
}

/// A number in [-1, 1), for each entry of each sample.
inline double random_number(int sample, septum::GlobalIndex entry) {
  return septum::detail::noise((static_cast<std::uint64_t>(sample) << 40U) + entry);
}

struct Outcome {
  /// Nothing if CG did not converge.
  std::optional<double> iterations;
  std::optional<double> condition;
};

/// CG from zero on a random right-hand side of mean zero.
inline Outcome solve(const Operator& A, const septum::Bddc<double>& M, double rtol, int sample = 0) {
  Eigen::VectorXd b(A.owned_size());
  for (int i = 0; i < b.size(); ++i) b[i] = random_number(sample, i);
  b.array() -= b.mean();
  Eigen::VectorXd x = Eigen::VectorXd::Zero(b.size());
  const septum::Report report = septum::cg(A, b, x, M, {.rtol = rtol});
  if (!report.converged) return {};
  return {static_cast<double>(report.iterations), report.lambda_max / report.lambda_min};
}

}  // namespace tables::goebel_paper
