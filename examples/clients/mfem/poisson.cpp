// Poisson's equation in MFEM with quadratic elements, on any number of ranks.
//
//     mpiexec -n 2 poisson [CELLS]
//
// Up to 2,000 unknowns the answer is checked against MFEM's dense LU factorization, since its sparse direct
// solvers are optional; above, against CG with BoomerAMG.
#include <cstdlib>
#include <iostream>
#include <mfem.hpp>

#include <septum/mpi.hpp>

namespace {

void report(const char* name, double start, double ready, int iterations) {
  if (!mfem::Mpi::Root()) return;
  std::cout << name << ": set-up " << ready - start << " s, solve " << MPI_Wtime() - ready << " s, "
            << iterations << " iterations\n";
}

bool solve_by_septum(mfem::HypreParMatrix& matrix, const mfem::Vector& b, mfem::Vector& x) {
  const double start = MPI_Wtime();
  mfem::SparseMatrix rows;  // this rank's, with global columns
  matrix.MergeDiagAndOffd(rows);
  const septum::CsrView view(rows.Height(), rows.Width(), rows.GetI(), rows.GetJ(), rows.GetData());
  septum::Solver solver(septum::AssembledOperator(view, {}, septum::Mpi(matrix.GetComm())));
  const double ready = MPI_Wtime();
  const septum::Report result = solver.solve(b, x);
  report("septum", start, ready, result.iterations);
  return result.converged;
}

void solve_by_multigrid(mfem::HypreParMatrix& matrix, const mfem::Vector& b, mfem::Vector& x) {
  const double start = MPI_Wtime();
  mfem::HypreBoomerAMG multigrid(matrix);
  multigrid.SetPrintLevel(0);
  mfem::HyprePCG cg(matrix);
  cg.SetTol(1e-8);
  cg.SetResidualConvergenceOptions();
  cg.SetPreconditioner(multigrid);
  cg.Setup(b, x);
  const double ready = MPI_Wtime();
  cg.Mult(b, x);
  int iterations = 0;
  cg.GetNumIterations(iterations);
  report("BoomerAMG", start, ready, iterations);
}

void solve_directly(mfem::HypreParMatrix& matrix, const mfem::Vector& b, mfem::Vector& x) {
  const int size = matrix.GetGlobalNumRows();
  const int first = matrix.GetRowStarts()[0];
  mfem::SparseMatrix rows;
  matrix.MergeDiagAndOffd(rows);
  mfem::DenseMatrix own;
  mfem::DenseMatrix whole(size);
  mfem::Vector load(size);
  rows.ToDenseMatrix(own);
  whole.CopyMN(own, first, 0);
  load = 0.0;
  load.SetVector(b, first);
  MPI_Allreduce(MPI_IN_PLACE, whole.Data(), size * size, MPI_DOUBLE, MPI_SUM, matrix.GetComm());
  MPI_Allreduce(MPI_IN_PLACE, load.GetData(), size, MPI_DOUBLE, MPI_SUM, matrix.GetComm());
  mfem::DenseMatrixInverse(whole).Mult(load.GetData(), load.GetData());
  x = mfem::Vector(load, first, x.Size());
}

}  // namespace

int main(int argc, char** argv) {
  mfem::Mpi::Init(argc, argv);
  mfem::Hypre::Init();
  const int cells = argc > 1 ? std::atoi(argv[1]) : 5;
  mfem::Mesh cube = mfem::Mesh::MakeCartesian3D(cells, cells, cells, mfem::Element::TETRAHEDRON);
  mfem::ParMesh mesh(MPI_COMM_WORLD, cube);
  const mfem::H1_FECollection quadratic(2, 3);
  mfem::ParFiniteElementSpace space(&mesh, &quadratic);
  mfem::Array<int> boundary;
  space.GetBoundaryTrueDofs(boundary);

  mfem::ConstantCoefficient one(1);
  mfem::ParLinearForm source(&space);
  source.AddDomainIntegrator(new mfem::DomainLFIntegrator(one));
  source.Assemble();
  mfem::ParBilinearForm diffusion(&space);
  diffusion.AddDomainIntegrator(new mfem::DiffusionIntegrator(one));
  diffusion.Assemble();
  mfem::ParGridFunction u(&space);
  u = 0.0;
  mfem::HypreParMatrix A;
  mfem::Vector b;
  mfem::Vector x;
  diffusion.FormLinearSystem(boundary, u, source, A, x, b);

  mfem::Vector expected = x;
  const bool converged = solve_by_septum(A, b, x);
  (A.GetGlobalNumRows() <= 2000 ? solve_directly : solve_by_multigrid)(A, b, expected);
  x -= expected;
  const double difference =
      mfem::ParNormlp(x, 2, MPI_COMM_WORLD) / mfem::ParNormlp(expected, 2, MPI_COMM_WORLD);
  if (mfem::Mpi::Root())
    std::cout << A.GetGlobalNumRows() << " unknowns, relative difference " << difference << '\n';
  return converged && difference < 1e-6 ? EXIT_SUCCESS : EXIT_FAILURE;
}
