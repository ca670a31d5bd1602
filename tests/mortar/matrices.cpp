#include "mortar/helpers.hpp"

#include <Eigen/LU>

#include "support/ranks.hpp"

namespace mortar {
namespace {

/// Unit square or cube with a reaction term, whose fields are coupled by a symmetric positive definite
/// matrix.
Parts coupled_fields(ElementKind kind, int fields) {
  Parts parts = Boxes({.boxes = 2, .grid = chequered({2, kind}, {3, kind, 0.5}), .reaction = 1}).parts();
  const MatrixXd coupling = MatrixXd::Identity(fields, fields) + MatrixXd::Constant(fields, fields, 0.5);
  for (Part& part : parts) {
    const MatrixXd scalar = part.matrix;
    MatrixXd blocks(fields * scalar.rows(), fields * scalar.cols());
    for (int i = 0; i < scalar.rows(); ++i) {
      for (int j = 0; j < scalar.cols(); ++j)
        blocks.block(fields * i, fields * j, fields, fields) = scalar(i, j) * coupling;
    }
    part.matrix = blocks.sparseView(0, 0);
  }
  return parts;
}

MatrixXd block_diagonal(const Parts& parts) {
  MatrixXd K;
  for (const Part& part : parts) {
    const Eigen::Index n = part.matrix.rows();
    K.conservativeResizeLike(MatrixXd::Zero(K.rows() + n, K.rows() + n));
    K.bottomRightCorner(n, n) = part.matrix;
  }
  return K;
}

VectorXd joined(const Fields& fields) {
  std::vector<double> all;
  for (const VectorXd& field : fields) all.insert(all.end(), field.begin(), field.end());
  return VectorXd::Map(all.data(), count(all));
}

/// The rows of all ranks, in the order of the ranks.
MatrixXd all_rows(const septum::Communicator auto& comm, const MatrixXd& own) {
  const auto first = septum::detail::rank_offsets(comm, own.rows());
  MatrixXd all = MatrixXd::Zero(first.back(), own.cols());
  all.middleRows(first[comm.rank()], own.rows()) = own;
  comm.sum(septum::detail::view(all));
  return all;
}

}  // namespace

TEST_CASE("B and Q give the operator, and the solution of the saddle-point system", "[ranks]") {
  const ElementKind kind = GENERATE(as<ElementKind>(), triangles, quadrilaterals, tetrahedra, hexahedra);
  const int fields = GENERATE(1, 2);
  const bool dual = GENERATE(true, false);
  const Parts parts = coupled_fields(kind, fields);
  const MatrixXd K = block_diagonal(parts);
  Fields loads(parts.size());
  for (int k = 0; k < count(parts); ++k) loads[k] = noise(parts[k].matrix.rows(), k);

  on_all_ranks([&](const auto& comm) {
    const septum::MortarOperatorOptions options{.block_size = fields, .threads = 2};
    const auto A =
        dual ? septum::MortarOperator(share_of(parts, comm), options, comm)
             : septum::MortarOperator(share_of(parts, comm), options, septum::StandardMultipliers(), comm);
    const MatrixXd own_q = A.switching_matrix();
    const MatrixXd B = all_rows(comm, MatrixXd(A.constraint_matrix()));
    const MatrixXd Q = all_rows(comm, own_q);
    REQUIRE(B.cols() == K.rows());
    REQUIRE(Q.rows() == K.rows());
    REQUIRE(Q.cols() == A.global_size());
    CHECK(B.rows() + Q.cols() == K.rows());
    CHECK((B * Q).norm() < 1e-12 * B.norm());

    const VectorXd own_x = noise(A.owned_size(), comm.rank());
    const VectorXd x = all_rows(comm, own_x);
    VectorXd product(A.owned_size());
    A.apply(own_x, product);
    CHECK(all_rows(comm, product).isApprox(Q.transpose() * (K * (Q * x)), 1e-12));
    CHECK(joined(A.distribute(own_x)).isApprox(own_q * x, 1e-12));

    MatrixXd saddle(K.rows() + B.rows(), K.rows() + B.rows());
    saddle << K, B.transpose(), B, MatrixXd::Zero(B.rows(), B.rows());
    VectorXd right(saddle.rows());
    right << joined(loads), VectorXd::Zero(B.rows());
    const VectorXd direct = problems::lu_solution(saddle.sparseView(), right);
    septum::MortarSolver solver(A);
    CHECK(all_rows(comm, joined(solution(A, solver, share_of(loads, comm))))
              .isApprox(direct.head(K.rows()), 1e-9));
  });
}

TEST_CASE("the rows of B add up to the integral of the jump") {
  const bool solid = GENERATE(false, true);
  Parts parts = coupled_fields(solid ? hexahedra : triangles, 1);
  for (Part& part : parts) part.coordinates *= 3;
  const Operator A(parts, {.master = MasterSide::lower_number});

  // With u = k in subdomain k, the jump is 1, 2 or 4 across the middle of the square or cube on each axis.
  Fields u(parts.size());
  for (int k = 0; k < count(parts); ++k) u[k] = VectorXd::Constant(parts[k].matrix.rows(), k);
  CHECK((A.constraint_matrix() * joined(u)).sum() == Approx(solid ? (1 + 2 + 4) * 9 : (1 + 2) * 3));
}

TEST_CASE("Q keeps the Dirichlet rows as unknowns, and B admits a linear function") {
  const Parts parts = Boxes({.boxes = 2, .grid = chequered({3}, {4}), .dirichlet = true}).parts();
  const Operator A(parts);
  const VectorXd x = noise(A.owned_size());
  CHECK(joined(A.distribute(x)).isApprox(A.switching_matrix() * x, 1e-12));
  CHECK((A.constraint_matrix() * joined(planes(parts))).norm() < 1e-13);
}

TEST_CASE("a mortar operator or solver that was moved from throws") {
  const Parts parts = Boxes({.boxes = 2, .grid = chequered({3}, {4})}).parts();
  Operator A(parts);
  Solver solver(A);
  const Operator new_operator = std::move(A);
  const Solver new_solver = std::move(solver);
  VectorXd x = VectorXd::Zero(new_operator.owned_size());
  const auto moved = Contains("moved from");
  // NOLINTBEGIN(bugprone-use-after-move)
  CHECK_THROWS_WITH(A.subdomain_count(), moved);
  CHECK_THROWS_WITH(A.role(0, 0), moved);
  CHECK_THROWS_WITH(A.assemble(planes(parts)), moved);
  CHECK_THROWS_WITH(A.distribute(x), moved);
  CHECK_THROWS_WITH(A.constraint_matrix(), moved);
  CHECK_THROWS_WITH(A.switching_matrix(), moved);
  CHECK_THROWS_WITH(A.refresh(parts), moved);
  CHECK_THROWS_WITH(Solver(A), moved);
  CHECK_THROWS_WITH(solver.solve(VectorXd(x), x), moved);
  CHECK_THROWS_WITH(solver.refresh(new_operator), moved);
  // NOLINTEND(bugprone-use-after-move)
  CHECK(new_solver.owned_size() == x.size());
}

}  // namespace mortar
