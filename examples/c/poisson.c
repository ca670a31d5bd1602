/* Solves Poisson's equation on a square from C, with the five-point stencil, on one process or under MPI. The
 * grid's lines are dealt out to the ranks. The exact solution is a product of parabolas, which the stencil
 * gets right. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include <septum/septum.h>

#if SEPTUM_WITH_MPI
#include <mpi.h>
#endif

enum { n = 200 };

static void check(int code) {
  if (code == SEPTUM_SUCCESS) return;
  fprintf(stderr, "%s\n", septum_error_message());
  exit(EXIT_FAILURE);
}

static double parabola(int i) { return (i + 1.0) * (n - i) / ((n + 1.0) * (n + 1.0)); }

/* Returns the largest error on this rank. */
static double solve(int rank, int ranks, int64_t comm) {
  static int32_t offsets[n * n + 1];
  static int32_t indices[5 * n * n];
  static double values[5 * n * n];
  static double b[n * n];
  static double x[n * n];
  const int first = n * (n * rank / ranks);
  const int rows = n * (n * (rank + 1) / ranks) - first;
  for (int row = 0, k = 0; row < rows; ++row) {
    const int i = (first + row) / n;
    const int j = (first + row) % n;
    const int steps[5] = {-n, -1, 0, 1, n};
    const int is_inside[5] = {i > 0, j > 0, 1, j + 1 < n, i + 1 < n};
    for (int s = 0; s < 5; ++s) {
      if (!is_inside[s]) continue;
      indices[k] = first + row + steps[s];
      values[k++] = steps[s] == 0 ? 4 : -1;
    }
    offsets[row + 1] = k;
    b[row] = 2 * (parabola(i) + parabola(j)) / ((n + 1.0) * (n + 1.0));
  }

  const septum_csr csr = {rows, n * n, offsets, indices, values, SEPTUM_REAL};
  septum_matrix* A = NULL;
  septum_solver* solver = NULL;
  septum_report report;
  check(septum_matrix_from_csr(&csr, NULL, comm, &A));
  check(septum_solver_create(A, "krylov.rtol=1e-10", &solver));
  check(septum_solve(solver, SEPTUM_REAL, rows, 1, b, x, NULL, &report));
  if (rank == 0) printf("%d iterations, residual %.1e\n", report.iterations, report.relative_residual);
  septum_solver_destroy(solver);
  septum_matrix_destroy(A);

  double error = 0;
  for (int row = 0; row < rows; ++row)
    error = fmax(error, fabs(x[row] - parabola((first + row) / n) * parabola((first + row) % n)));
  return error;
}

int main(void) {
#if SEPTUM_WITH_MPI
  int rank = 0;
  int ranks = 1;
  int provided = 0;
  MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &provided);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  const double error = solve(rank, ranks, MPI_Comm_c2f(MPI_COMM_WORLD));
  MPI_Finalize();
#else
  const double error = solve(0, 1, SEPTUM_SERIAL);
#endif
  printf("largest error %.1e\n", error);
  return error < 1e-9 ? EXIT_SUCCESS : EXIT_FAILURE;
}
