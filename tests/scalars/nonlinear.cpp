#include <catch2/catch.hpp>

#include <septum/septum.hpp>

TEST_CASE("a complex problem in single precision") {
  // (1 + |z|^2) z = 2 i has the root i, and is the gradient of a convex function.
  using enum septum::NonlinearMethod;
  struct Cubic {
    using Scalar = std::complex<float>;
    static int owned_size() { return 2; }
    static void residual(std::span<const Scalar> z, std::span<Scalar> f) {
      for (int k = 0; k < 2; ++k) f[k] = (1 + std::norm(z[k])) * z[k] - Scalar(0, 2);
    }
  } problem;
  std::vector<Cubic::Scalar> z{{1, 0}, {-2, 3}};
  CHECK(septum::NonlinearSolver(problem, {.method = GENERATE(ngmres, ncg, bfgs_preonly), .rtol = 1e-6})
            .solve(z)
            .converged);
  CHECK(std::abs(z[0] - Cubic::Scalar(0, 1)) + std::abs(z[1] - Cubic::Scalar(0, 1)) < 1e-4);
}
