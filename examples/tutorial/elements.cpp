// Your own finite elements: from a connectivity and element matrices to BDDC.
#include <iostream>
#include <septum/septum.hpp>

int main(int argc, char** argv) {
  // Stands for your mesh: the unit square in 60 x 60 bilinear elements, for -div grad u + u = 1.
  constexpr int side = 60;
  constexpr double area = 1.0 / (side * side);
  std::vector<std::int64_t> nodes;
  for (int e = 0; e < side * side; ++e) {
    const int corner = e + e / side;
    nodes.insert(nodes.end(), {corner, corner + 1, corner + side + 2, corner + side + 1});
  }
  const Eigen::Matrix4d stiffness{{4, -1, -2, -1}, {-1, 4, -1, -2}, {-2, -1, 4, -1}, {-1, -2, -1, 4}};
  const Eigen::Matrix4d element = stiffness / 6 + area / 4 * Eigen::Matrix4d::Identity();
  Eigen::VectorXd b = Eigen::VectorXd::Zero((side + 1) * (side + 1));
  for (const std::int64_t node : nodes) b[node] += area / 4;

  // Partitions the mesh, and calls you for each element, from several threads.
  auto parts =
      septum::decompose_elements({nodes, 4}, [&](septum::GlobalIndex, Eigen::MatrixXd& K) { K = element; });
  const septum::SubassembledOperator A(std::move(parts));

  auto options = septum::parse_options<septum::SolverOptions>(argc > 1 ? argv[1] : "krylov.rtol=1e-9");
  options.krylov.monitor = [](int step, double residual) { std::cout << step << ": " << residual << '\n'; };
  septum::Solver solver(A, options);
  Eigen::VectorXd u = Eigen::VectorXd::Zero(b.size());
  const septum::Report report = solver.solve(b, u);
  std::cout << solver.summary();

  return report.converged && (u.array() - 1).abs().maxCoeff() < 1e-6 ? 0 : 1;  // u = 1
}
