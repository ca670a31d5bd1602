// Scalars other than double. Each compiles the library anew, so only a little of it runs here.

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <complex>
#include <concepts>
#include <utility>
#include <vector>

#include <septum/septum.hpp>

#include "model.hpp"

namespace {

using Complex = std::complex<double>;
using faa2651::Grid;

template <class Scalar>
concept HasSolver = septum::ScalarType<Scalar> &&
                    requires(const septum::SubassembledOperator<Scalar>& A, septum::Vector<Scalar> x) {
                      { septum::Solver(A) } -> std::same_as<septum::Solver<Scalar>>;
                      { septum::Solver(A).solve(x, x) } -> std::same_as<septum::Report>;
                      { septum::Bddc(A) } -> std::same_as<septum::Bddc<Scalar>>;
                    };

static_assert(HasSolver<float> && HasSolver<Complex> && HasSolver<std::complex<float>>);

void in_float() {
  const Grid grid;
  const septum::AssembledOperator A(Eigen::SparseMatrix<float>(grid.matrix().cast<float>()));
  const Eigen::VectorXf b = grid.rhs().cast<float>();
  Eigen::VectorXf x = Eigen::VectorXf::Zero(b.size());
  RELEASED_CHECK(septum::cg(A, b, x, {.rtol = 1e-5}).converged);
  RELEASED_CHECK(faa2651::is_close(x.cast<double>(), grid.exact(), 1e-3));
}

void in_complex() {
  const Grid grid;
  const Complex factor(1, 0.5);
  const std::vector<septum::GlobalIndex> nodes = Grid::squares(grid.cells());
  auto parts = septum::decompose_elements<Complex>(
      {nodes, 4}, [&](septum::GlobalIndex, Eigen::MatrixXcd& K) { K = factor * grid.element(); },
      {.subdomains = 4});
  const septum::SubassembledOperator A(std::move(parts));
  const septum::Schwarz M(A, {.overlap = 1}, septum::Robin<Complex>{.alpha = Complex(0.5, 0.1)});
  const Eigen::VectorXcd b = factor * grid.rhs();
  Eigen::VectorXcd x = Eigen::VectorXcd::Zero(b.size());
  RELEASED_CHECK(!A.is_hermitian() && septum::gmres(A, b, x, M).converged);
  RELEASED_CHECK(faa2651::is_close(x.real(), grid.exact()) && x.imag().norm() < 1e-5);
}

}  // namespace

int main() {
  in_float();
  in_complex();
  return faa2651::exit_status();
}
