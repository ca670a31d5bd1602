#pragma once

#include "support/library.hpp"

#include <array>
#include <cmath>
#include <cstdint>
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
  double iterations = 0;
  double condition = 0;
};

/// CG from zero on a random right-hand side of mean zero.
inline Outcome solve(const Operator& A, const septum::Bddc<double>& M, double rtol, int sample = 0) {
  Eigen::VectorXd b(A.owned_size());
  for (int i = 0; i < b.size(); ++i) b[i] = random_number(sample, i);
  b.array() -= b.mean();
  Eigen::VectorXd x = Eigen::VectorXd::Zero(b.size());
  const septum::Report report = septum::cg(A, b, x, M, {.rtol = rtol});
  if (!report.converged) septum::detail::fail<septum::Error>(septum::describe(report.status));
  return {static_cast<double>(report.iterations), report.lambda_max / report.lambda_min};
}

}  // namespace tables::goebel_paper
