#include "mortar/helpers.hpp"

#include <complex>

namespace mortar {

TEST_CASE("a complex Hermitian system in single precision, given as raw arrays") {
  using Scalar = std::complex<float>;
  using Rows = Eigen::SparseMatrix<Scalar, Eigen::RowMajor>;
  const Parts real = Boxes({.boxes = 3, .grid = chequered({3}, {5}), .reaction = 10}).parts();
  std::vector<Rows> matrices(real.size());
  std::vector<septum::MortarSubdomain<septum::CsrView<Scalar>>> parts(real.size());
  for (int k = 0; k < count(real); ++k) {
    // D^H K D, for phases D that vary in space.
    Rows& a = matrices[k] = real[k].matrix.cast<Scalar>();
    for (int i = 0; i < a.rows(); ++i) {
      for (Rows::InnerIterator it(a, i); it; ++it)
        it.valueRef() *= std::polar(
            1.0F, static_cast<float>(real[k].coordinates(it.col(), 0) - real[k].coordinates(i, 0)));
    }
    parts[k] = {{a.rows(), a.cols(), a.outerIndexPtr(), a.innerIndexPtr(), a.valuePtr()},
                real[k].coordinates,
                real[k].sides};
  }
  const septum::MortarOperator A(parts);
  const septum::Vector<Scalar> expected =
      noise(A.owned_size(), 1).cast<Scalar>() + Scalar(0, 1) * noise(A.owned_size(), 2).cast<Scalar>();
  septum::Vector<Scalar> b(expected.size());
  A.apply(expected, b);

  const MortarMethod method = GENERATE(MortarMethod::bddc, MortarMethod::p1, MortarMethod::p2);
  septum::MortarSolver solver(A, {.method = method, .dense_limit = GENERATE(0, 1500)});
  septum::Vector<Scalar> x = septum::Vector<Scalar>::Zero(b.size());
  const septum::Report report = solver.solve(b, x, {.rtol = 1e-5});
  CHECK(report.converged);
  CHECK(report.iterations < (method == MortarMethod::bddc ? 12 : 35));
  CHECK((x - expected).norm() < 1e-3 * expected.norm());
  if (method == MortarMethod::bddc) CHECK(report.lambda_min > 0.99);
}

}  // namespace mortar
