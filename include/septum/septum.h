/* The C interface of septum. Link the shared library septum::c, or `pkg-config --libs septum-c`.
 *
 *     septum_csr csr = {n, n, offsets, indices, values, SEPTUM_REAL};
 *     septum_matrix* A;
 *     septum_solver* solver;
 *     septum_matrix_from_csr(&csr, NULL, SEPTUM_SERIAL, &A);
 *     septum_solver_create(A, "krylov.rtol=1e-10", &solver);
 *     if (septum_solve(solver, SEPTUM_REAL, n, 1, b, x, NULL, NULL)) puts(septum_error_message());
 *
 * A function that returns int returns a septum_code. septum copies what it needs, and keeps no pointer to an
 * array. Options are text such as "block_size=3 threads=2", or NULL for none. A handle serves one thread at a
 * time. With a communicator, each function that takes a handle is collective unless it says otherwise, and
 * returns the same code on all ranks. */
#ifndef SEPTUM_SEPTUM_H
#define SEPTUM_SEPTUM_H

/* NOLINTBEGIN(modernize-*, readability-identifier-naming) */
#include <stdint.h>

#if defined(__GNUC__)
#pragma GCC visibility push(default)
#endif
#ifdef __cplusplus
extern "C" {
#endif

enum septum_code {
  SEPTUM_SUCCESS = 0,
  /* A solve has ended above its tolerance. x holds the last iterate, and the report is filled in. */
  SEPTUM_NOT_CONVERGED = 1,
  /* Wrong sizes, indices or options, or values that are not finite. */
  SEPTUM_INVALID_INPUT = 2,
  /* The matrix lacks a property that the chosen method needs. */
  SEPTUM_UNSUITABLE_MATRIX = 3,
  SEPTUM_OUT_OF_MEMORY = 4,
  /* The monitor has stopped a solve. */
  SEPTUM_INTERRUPTED = 5,
  SEPTUM_FAILURE = 6
};

/* Why this thread's last call that failed did so. The text lasts until its next failure. */
const char* septum_error_message(void);

const char* septum_version(void);

/* 1 if this library takes MPI communicators, else 0. */
int septum_has_mpi(void);

/* How arrays are stored. Combine these with |. */
enum septum_format {
  /* Values are double, indices are int32_t and count from 0, and a matrix is stored row after row. */
  SEPTUM_REAL = 0,
  /* Each value is two doubles, as in C99, C++, Fortran and NumPy. */
  SEPTUM_COMPLEX = 1,
  /* Indices and offsets are int64_t. */
  SEPTUM_INDEX64 = 2,
  /* Indices and offsets count from 1. */
  SEPTUM_ONE_BASED = 4,
  /* A matrix is stored column after column, which makes a sparse one CSC. */
  SEPTUM_BY_COLUMNS = 8
};

/* A communicator is passed as MPI_Comm_c2f(comm), so that this header needs no MPI. This stands for none. */
#define SEPTUM_SERIAL INT64_MIN

/* Compressed rows, with both triangles. Entries may come in any order within a row, and repeated ones add. */
typedef struct septum_csr {
  int64_t rows;
  int64_t columns;
  /* Where each row starts in `indices` and `values`, and then where the last one ends. */
  const void* offsets;
  const void* indices;
  const void* values;
  int format;
} septum_csr;

/* One term R^T K R of a matrix that is not assembled. */
typedef struct septum_subdomain {
  /* K, from this subdomain's elements alone. */
  septum_csr matrix;
  /* The global index of each row of K, in the format of `matrix`. */
  const void* indices;
} septum_subdomain;

/* Finite elements with their matrices. Field f of node n is the unknown n * block_size + f, and field f of an
 * element's a-th node has row a * block_size + f of its matrix, all counted from 0. */
typedef struct septum_elements {
  int64_t count;
  /* For elements of one kind. With `offsets` it is not read. */
  int64_t nodes_per_element;
  /* The nodes of each element, one element after another. */
  const void* nodes;
  /* The dense matrix of each element, one after another. */
  const void* matrices;
  int format;
  /* NULL, or for mixed elements: where each starts in `nodes`, and then where the last one ends. */
  const void* offsets;
  /* The unknowns with Dirichlet conditions, if the matrices do not hold those yet. A solve keeps the values
   * that x has there, and ignores b there. */
  int64_t fixed_count;
  const void* fixed;
} septum_elements;

/* A square sparse matrix. It is complex if any of the values that it was made from are. */
typedef struct septum_matrix septum_matrix;

/* Each rank gives its own rows, with global column indices: rank 0 the first, rank 1 the next, and so on.
 * The options are block_size and threads. */
int septum_matrix_from_csr(const septum_csr* rows, const char* options, int64_t comm, septum_matrix** matrix);

/* Each rank gives any number of subdomains. The options are block_size and threads. */
int septum_matrix_from_subdomains(int64_t count, const septum_subdomain* subdomains, const char* options,
                                  int64_t comm, septum_matrix** matrix);

/* Each rank gives its own elements, with global node numbers, and septum makes subdomains of them. The
 * options are block_size, threads, subdomains (of this rank) and partitioner. */
int septum_matrix_from_elements(const septum_elements* elements, const char* options, int64_t comm,
                                septum_matrix** matrix);

/* New values for the same stored entries, in the form that the matrix was made from. A solver keeps the old
 * ones until septum_solver_refresh. After an error the matrix is as it was. */
int septum_matrix_refresh_csr(septum_matrix* matrix, const septum_csr* rows);
int septum_matrix_refresh_subdomains(septum_matrix* matrix, int64_t count,
                                     const septum_subdomain* subdomains);
int septum_matrix_refresh_elements(septum_matrix* matrix, const septum_elements* elements);

/* NULL is allowed. Solvers of the matrix live on. */
void septum_matrix_destroy(septum_matrix* matrix);

/* Not collective. How many entries a vector has on this rank, and on all. Either pointer may be NULL. */
int septum_matrix_size(const septum_matrix* matrix, int64_t* owned, int64_t* global);

/* Not collective. The global index of each entry of this rank's vectors, ascending. An index of several
 * ranks' subdomains belongs to the lowest. They count from 1 if the matrix's indices did. */
int septum_matrix_owned_indices(const septum_matrix* matrix, int64_t size, int64_t* indices);

/* y = A x */
int septum_matrix_apply(const septum_matrix* matrix, int format, int64_t size, const void* x, void* y);

/* What is known of the matrix, to be declared before a solver is made. Each dense array has a row for each
 * owned unknown. The members of septum::SparseOperator with the same names describe them. */

/* Vectors with A v = 0, one to a column. Constants need no declaring. */
int septum_matrix_set_kernel(septum_matrix* matrix, int format, int64_t rows, int64_t columns,
                             const void* modes);
/* Vectors of little energy, such as rigid-body modes. */
int septum_matrix_set_near_kernel(septum_matrix* matrix, int format, int64_t rows, int64_t columns,
                                  const void* modes);
/* One to three columns, and a row for each owned unknown or each owned node. */
int septum_matrix_set_coordinates(septum_matrix* matrix, int format, int64_t rows, int64_t columns,
                                  const double* points);
/* The field of each owned unknown, stored as an index is. */
int septum_matrix_set_fields(septum_matrix* matrix, int format, int64_t size, const void* fields);
/* For edge elements. `vertices` holds coordinates, and may be NULL with no rows. */
int septum_matrix_set_discrete_gradient(septum_matrix* matrix, const septum_csr* gradient, int format,
                                        int64_t rows, int64_t columns, const double* vertices);
/* For a saddle point, such as the pressure's mass matrix. */
int septum_matrix_set_schur_approximation(septum_matrix* matrix, const septum_csr* approximation);
/* For complex waves. */
int septum_matrix_set_wavenumber(septum_matrix* matrix, double wavenumber);

/* The outcome of one solve. Its texts never expire. */
typedef struct septum_report {
  int converged;
  int iterations;
  /* |b - A x| / |b| for the returned x, and the same with all rows brought to one size. */
  double relative_residual;
  double equilibrated_residual;
  /* Estimates of the extreme eigenvalues of the preconditioned matrix; 0 unless CG iterated. */
  double lambda_min;
  double lambda_max;
  /* The name of a septum::Status, such as "converged" or "max_iterations". */
  const char* status;
  /* On what ground it has converged; or else why it has not, and what to do. */
  const char* explanation;
} septum_report;

/* What a set-up has built, over all ranks. Its texts last until the solver is next asked for one. */
typedef struct septum_summary {
  /* All of it and more, as lines to print. */
  const char* text;
  const char* method;
  const char* reason;
  int64_t unknowns;
  int64_t subdomains;
  int64_t coarse_size;
  int64_t kernel_dimension;
  int levels;
} septum_summary;

/* A preconditioner and an iteration, both of septum's choice unless the options say otherwise. */
typedef struct septum_solver septum_solver;

/* The options are those of septum::SolverOptions, such as "krylov.rtol=1e-10 expected_solves=1000". */
int septum_solver_create(const septum_matrix* matrix, const char* options, septum_solver** solver);

/* Takes the values of `matrix`, which has the stored entries of the one so far. The one option is refresh.
 * After an error the solver is as it was. */
int septum_solver_refresh(septum_solver* solver, const septum_matrix* matrix, const char* options);

/* NULL is allowed. */
void septum_solver_destroy(septum_solver* solver);

/* Solves A x = b for each column of b, starting from that of x. Columns that lie one after another need
 * SEPTUM_BY_COLUMNS. The options, which hold for this call, are those that begin with "krylov.". `reports`
 * is NULL, or has room for one report for each column. */
int septum_solve(septum_solver* solver, int format, int64_t rows, int64_t columns, const void* b, void* x,
                 const char* options, septum_report* reports);

/* z = M r with the preconditioner alone, for an iteration of your own. M may compute in single precision,
 * which CG tolerates; of GMRES, use the flexible form or restarts. */
int septum_precondition(const septum_solver* solver, int format, int64_t size, const void* r, void* z);

/* Is called after each iteration, on the thread that solves. Any result but 0 stops the solve on all ranks.
 * It must not use the solver. */
typedef int (*septum_monitor)(void* context, int iteration, double relative_residual);

/* Not collective. NULL removes the monitor. */
int septum_solver_set_monitor(septum_solver* solver, septum_monitor monitor, void* context);

/* Not collective. */
int septum_solver_summary(septum_solver* solver, septum_summary* summary);

/* Not collective. For each owned unknown, the number from 0 of a subdomain that holds it. A method without
 * subdomains, such as multigrid, gives the rank. */
int septum_solver_partition(const septum_solver* solver, int64_t size, int64_t* subdomains);

#ifdef __cplusplus
}
#endif
#if defined(__GNUC__)
#pragma GCC visibility pop
#endif
/* NOLINTEND(modernize-*, readability-identifier-naming) */

#endif
