// A program that owns MPI. The even and the odd ranks each solve a system of their own, at the same time.
#include <iostream>
#include <septum/mpi.hpp>

// A chain of springs, each node of which is also tied to the ground. With a unit load on each, u = 1 /
// ground.
bool solve_chain(MPI_Comm team, double ground) {
  const septum::Mpi comm(team);  // a duplicate: septum's messages cannot meet yours

  // Four subdomains on each rank. Neighbours share a node, which septum sees from the global indices.
  constexpr int springs = 10;
  std::vector<septum::Subdomain<Eigen::SparseMatrix<double>>> parts(4);
  std::vector<Eigen::VectorXd> loads(4, Eigen::VectorXd::Ones(springs + 1));
  for (int k = 0; k < 4; ++k) {
    Eigen::SparseMatrix<double>& K = parts[k].matrix;
    K.resize(springs + 1, springs + 1);
    for (int i = 0; i <= springs; ++i) {
      parts[k].indices.push_back((4 * comm.rank() + k) * springs + i);
      K.insert(i, i) = ground + (i == 0 || i == springs ? 1 : 2);
      if (i > 0) K.insert(i, i - 1) = -1;
      if (i < springs) K.insert(i, i + 1) = -1;
    }
  }

  const septum::SubassembledOperator A(std::move(parts), {}, comm);
  const Eigen::VectorXd b = A.assemble(loads);  // an entry for each of A.owned_indices()
  Eigen::VectorXd x = Eigen::VectorXd::Zero(b.size());
  const septum::Report report = septum::Solver(A).solve(b, x);
  const std::vector<Eigen::VectorXd> u = A.distribute(x);  // on all nodes of each subdomain
  return report.converged && std::abs(u[3][springs] * ground - 1) < 1e-6;
}

int main(int argc, char** argv) {
  int granted = 0;
  int rank = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &granted);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm team = MPI_COMM_NULL;
  MPI_Comm_split(MPI_COMM_WORLD, rank % 2, rank, &team);

  bool solved = false;
  try {
    solved = solve_chain(team, rank % 2 == 0 ? 0.1 : 0.5);
  } catch (const septum::Error& error) {  // thrown on all ranks of the team
    std::cerr << error.what() << '\n';
  }
  MPI_Comm_free(&team);
  MPI_Finalize();
  return solved ? 0 : 1;
}
