#include "kinds/agreement.hpp"

using namespace kinds;

namespace {

template <class Operator>
Operator with_gradient(Operator A, const Tetrahedra& mesh, bool with_coordinates = true) {
  const auto [first, last] = septum::detail::rank_share(A.communicator(), std::ssize(mesh.points));
  A.set_discrete_gradient(owned_rows(support::discrete_gradient(mesh), A.owned_indices()),
                          support::coordinates(mesh).middleRows(first, with_coordinates ? last - first : 0));
  return A;
}

const Tetrahedra& plate() {
  static const Tetrahedra mesh = box(24, 14, 4);
  return mesh;
}

}  // namespace

TEST_CASE("Maxwell's equations agree with a direct solve, with and without a discrete gradient", "[ranks]") {
  on_all_ranks([](const auto& comm) {
    const ElementSystem system = support::maxwell(plate());
    const Rows a = system.assembled();
    static const Reference<double> reference(a, system.load(), comm);
    const int threads = threads_to_try(comm);
    for (const bool with_coordinates : {true, false}) {
      const auto A = with_gradient(assembled(a, comm, threads), plate(), with_coordinates);
      septum::Solver solver(A);
      CHECK(reference.check(solver, A) < (with_coordinates ? 45 : 90));
      CHECK_THAT(solver.summary().method, Contains("auxiliary-space"));
    }
    const auto parts = in_subdomains(system, comm, threads);
    septum::Solver from_elements(parts);
    CHECK(reference.check(from_elements, parts) < 35);
    CHECK_THAT(from_elements.summary().method, Contains("adaptive BDDC"));
    septum::Solver with_both(with_gradient(parts, plate()));
    CHECK(reference.check(with_both, parts) < 45);
    CHECK_THAT(with_both.summary().method, Contains("auxiliary-space"));
  });
}

TEST_CASE("an H(div) problem agrees with a direct solve", "[ranks]") {
  on_all_ranks([](const auto& comm) {
    const Tetrahedra mesh = box(16, 12, 4);
    const ElementSystem system = support::face_system(mesh, false);
    const auto A = in_subdomains(system, comm, threads_to_try(comm));
    septum::Solver solver(A);
    CHECK(Reference<double>(system.assembled(), system.load(), comm).check(solver, A) < 35);
  });
}

TEST_CASE("auxiliary spaces serve walls, any mass term, any sign, and eddy currents") {
  const double mass = GENERATE(0, 1e-4, 1e6);
  ElementSystem system = support::maxwell(plate(), mass);
  for (GlobalIndex i = 0; i < system.size(); ++i)
    system.is_fixed[i] =
        plate().points[plate().edges[i][0]].z() + plate().points[plate().edges[i][1]].z() == 0;
  const Rows a = (mass > 1 ? -1 : 1) * system.assembled();
  septum::Solver solver(with_gradient(septum::AssembledOperator(a), plate()));
  CHECK_THAT(solver.summary().method, Contains("auxiliary-space"));
  CHECK(iterations_for(solver, a, VectorXd(a * system.load())) < 35);

  if (mass != 0) return;
  using Complex = std::complex<double>;
  const Rows conductor =
      support::maxwell(plate(), 100).assembled() - support::maxwell(plate(), 0).assembled();
  const Eigen::SparseMatrix<Complex, Eigen::RowMajor> eddy =
      a.cast<Complex>() + Complex(0, 1) * conductor.cast<Complex>();
  septum::Solver harmonic(with_gradient(septum::AssembledOperator(eddy), plate()));
  CHECK_THAT(harmonic.summary().method, Contains("auxiliary-space"));
  CHECK(iterations_for<Complex>(harmonic, eddy, system.load().cast<Complex>()) < 60);
}

TEST_CASE("a discrete gradient that does not fit is refused") {
  const Tetrahedra mesh = box(2, 2, 2);
  septum::AssembledOperator A(support::maxwell(mesh).assembled());
  const Rows g = support::discrete_gradient(mesh);
  Eigen::MatrixXd points = support::coordinates(mesh);
  CHECK_THROWS_WITH(A.set_discrete_gradient(Rows(g.transpose())),
                    Contains("has 27 rows where the operator has 98"));
  CHECK_THROWS_WITH(A.set_discrete_gradient(Rows(g.rows(), g.cols())), Contains("has no entries"));
  CHECK_THROWS_WITH(A.set_discrete_gradient(g, points.topRows(5)), Contains("coordinates of 5 vertices"));
  CHECK_THROWS_WITH(A.set_discrete_gradient(g, points.leftCols(1)), Contains("give 2 or 3"));
  points(3, 1) = std::nan("");
  CHECK_THROWS_WITH(A.set_discrete_gradient(g, points), Contains("NaN"));
}
