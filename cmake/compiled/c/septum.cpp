// The functions of <septum/septum.h>. Each picks the scalar, and turns exceptions into codes.
#include <algorithm>
#include <array>
#include <complex>
#include <new>
#include <string>
#include <utility>
#include <variant>

#include <septum/detail/interop/c_solver.hpp>

#if SEPTUM_WITH_MPI
#include <septum/comm/mpi.hpp>
#include <septum/detail/interop/fortran_handle.hpp>
#endif

namespace septum::detail {

template <template <class> class Handle>
using OfEitherScalar = std::variant<Handle<double>, Handle<std::complex<double>>>;

}  // namespace septum::detail

struct septum_matrix {
  septum::detail::OfEitherScalar<septum::detail::CMatrix> body;
  bool is_one_based;
};

struct septum_solver {
  septum::detail::OfEitherScalar<septum::detail::CSolver> body;
  std::array<std::string, 3> texts = {};  // those of the last septum_summary
};

namespace septum::detail {
namespace {

thread_local std::string last_error;

int with_message(int code, std::string_view text) noexcept {
  try {
    last_error = text;
  } catch (const std::bad_alloc&) {
    last_error.clear();
  }
  return code;
}

struct NotConverged : Error {
  using Error::Error;
};

int guarded(FunctionRef<> work) noexcept {
  try {
    work();
    return SEPTUM_SUCCESS;
  } catch (const NotConverged& error) {
    return with_message(SEPTUM_NOT_CONVERGED, error.what());
  } catch (const InvalidInput& error) {
    return with_message(SEPTUM_INVALID_INPUT, error.what());
  } catch (const UnsuitableMatrix& error) {
    return with_message(SEPTUM_UNSUITABLE_MATRIX, error.what());
  } catch (const std::bad_alloc&) {
    return with_message(SEPTUM_OUT_OF_MEMORY, "out of memory");
  } catch (const std::exception& error) {
    return with_message(error.what() == interruption ? SEPTUM_INTERRUPTED : SEPTUM_FAILURE, error.what());
  } catch (...) {
    return with_message(SEPTUM_FAILURE, "a callback threw an exception that is not a std::exception");
  }
}

/// Runs work(body) on what stands behind a handle.
template <class Handle>
int on(Handle* handle, const auto& work) {
  return guarded([&] { std::visit(work, unless_null(handle, "the handle").body); });
}

Comm communicator(std::int64_t handle) {
  if (handle == SEPTUM_SERIAL) return {};
#if SEPTUM_WITH_MPI
  return Comm(Mpi(from_fortran_handle(handle)));
#else
  fail("this septum was built without MPI; pass SEPTUM_SERIAL, or build it with SEPTUM_USE_MPI=ON");
#endif
}

/// Collective. A matrix's data, with the flags of all their formats on all ranks.
template <class Data>
struct Given {
  Data data;
  int flags;
};

template <class Data>
Given<Data> given(const Comm& comm, const Data* data) {
  const Data copy = collective_result(comm, [&] { return unless_null(data, "the matrix's data"); });
  return {copy, copy.format};
}

Given<std::span<const septum_subdomain>> given(const Comm& comm, std::int64_t count,
                                               const septum_subdomain* first) {
  collectively(comm, [&] { check_array(first, count, "the subdomains"); });
  Given<std::span<const septum_subdomain>> all{{first, static_cast<std::size_t>(count)}, 0};
  for (const septum_subdomain& subdomain : all.data) all.flags |= subdomain.matrix.format;
  return all;
}

/// The library's messages count from 0, and a user who counts from 1 must know.
void with_note_on_counting(bool is_one_based, FunctionRef<> work) {
  try {
    work();
  } catch (const InvalidInput& error) {
    if (!is_one_based || std::string_view(error.what()).starts_with("options")) throw;
    fail(error.what(), " (this message counts indices from 0, so add 1 to them)");
  }
}

int make_matrix(const char* options, std::int64_t handle, septum_matrix** result, auto... arguments) {
  return guarded([&] {
    if (result != nullptr) *result = nullptr;
    const Comm comm = communicator(handle);
    collectively(comm, [&] { unless_null(result, "the place for the new handle"); });
    const auto input = given(comm, arguments...);
    const bool is_one_based = on_any_rank(comm, (input.flags & SEPTUM_ONE_BASED) != 0);
    with_note_on_counting(is_one_based, [&] {
      *result =
          on_any_rank(comm, (input.flags & SEPTUM_COMPLEX) != 0)
              ? new septum_matrix{CMatrix<std::complex<double>>(input.data, options, comm), is_one_based}
              : new septum_matrix{CMatrix<double>(input.data, options, comm), is_one_based};
    });
  });
}

int refresh_matrix(septum_matrix* matrix, auto... arguments) {
  return on(matrix, [&](auto& a) {
    with_note_on_counting(matrix->is_one_based, [&] { a.refresh(given(a.comm(), arguments...).data); });
  });
}

/// Collective. Runs map(input, output) on two vectors of the caller's.
template <class Scalar>
void map_vector(const Comm& comm, const DenseArgument& input, const DenseArgument& output, const auto& map) {
  const auto [from, to] = collective_result(comm, [&] {
    const std::span<const Scalar> values = input.view<Scalar>();
    if (!std::ranges::all_of(values, [](Scalar value) { return is_finite(value); }))
      fail(input.name, " holds NaN or infinity");
    return std::pair(values, output.view<Scalar>());
  });
  map(from, to);
}

void write_indices(std::span<const GlobalIndex> indices, int base, std::int64_t size, std::int64_t* result) {
  check_array(result, size, "the result");
  check_size(count(indices), "the result", size);
  std::ranges::transform(indices, result, [base](GlobalIndex i) { return i + base; });
}

const char* name_of(Status status) {
  static constexpr std::array names = {"converged",         "max_iterations",    "stagnated",
                                       "inconsistent_rhs",  "indefinite_matrix", "indefinite_preconditioner",
                                       "breakdown",         "diverged",          "not_finite",
                                       "line_search_failed"};
  static_assert(names.size() == static_cast<int>(Status::line_search_failed) + 1);
  return names.at(static_cast<int>(status));
}

septum_report c_report(const Report& report) {
  return {.converged = report.converged ? 1 : 0,
          .iterations = report.iterations,
          .relative_residual = report.relative_residual,
          .equilibrated_residual = report.equilibrated_residual,
          .lambda_min = report.lambda_min,
          .lambda_max = report.lambda_max,
          .status = name_of(report.status),
          .explanation = (report.converged ? describe(report.ground) : describe(report.status)).data()};
}

void require_convergence(const std::vector<Report>& reports) {
  const auto failed = std::ranges::find(reports, false, &Report::converged);
  if (failed == reports.end()) return;
  fail<NotConverged>(reports.size() > 1 ? message("column ", failed - reports.begin(), " (from 0): ") : "",
                     "no convergence after ", failed->iterations, " iterations, at a relative residual of ",
                     failed->relative_residual, ": ", describe(failed->status),
                     failed->cause.empty() ? "" : "; ", failed->cause);
}

}  // namespace
}  // namespace septum::detail

using namespace septum::detail;

const char* septum_error_message() { return last_error.c_str(); }

const char* septum_version() { return SEPTUM_VERSION; }

int septum_has_mpi() { return SEPTUM_WITH_MPI; }

int septum_matrix_from_csr(const septum_csr* rows, const char* options, int64_t comm,
                           septum_matrix** matrix) {
  return make_matrix(options, comm, matrix, rows);
}

int septum_matrix_from_subdomains(int64_t count, const septum_subdomain* subdomains, const char* options,
                                  int64_t comm, septum_matrix** matrix) {
  return make_matrix(options, comm, matrix, count, subdomains);
}

int septum_matrix_from_elements(const septum_elements* elements, const char* options, int64_t comm,
                                septum_matrix** matrix) {
  return make_matrix(options, comm, matrix, elements);
}

int septum_matrix_refresh_csr(septum_matrix* matrix, const septum_csr* rows) {
  return refresh_matrix(matrix, rows);
}

int septum_matrix_refresh_subdomains(septum_matrix* matrix, int64_t count,
                                     const septum_subdomain* subdomains) {
  return refresh_matrix(matrix, count, subdomains);
}

int septum_matrix_refresh_elements(septum_matrix* matrix, const septum_elements* elements) {
  return refresh_matrix(matrix, elements);
}

void septum_matrix_destroy(septum_matrix* matrix) { delete matrix; }

int septum_matrix_size(const septum_matrix* matrix, int64_t* owned, int64_t* global) {
  return on(matrix, [&](const auto& a) {
    if (owned != nullptr) *owned = a.get().owned_size();
    if (global != nullptr) *global = a.get().global_size();
  });
}

int septum_matrix_owned_indices(const septum_matrix* matrix, int64_t size, int64_t* indices) {
  return on(matrix, [&](const auto& a) {
    write_indices(a.get().owned_indices(), matrix->is_one_based ? 1 : 0, size, indices);
  });
}

int septum_matrix_apply(const septum_matrix* matrix, int format, int64_t size, const void* x, void* y) {
  return on(matrix, [&]<class Scalar>(const CMatrix<Scalar>& a) {
    map_vector<Scalar>(a.comm(), {"x", format, size, 1, x}, {"y", format, size, 1, y},
                       [&](auto from, auto to) { a.get().apply(from, to); });
  });
}

int septum_matrix_set_kernel(septum_matrix* matrix, int format, int64_t rows, int64_t columns,
                             const void* modes) {
  return on(matrix, [&](auto& a) {
    a.get().set_kernel(a.copy_of({"the kernel", format, rows, columns, modes}));
  });
}

int septum_matrix_set_near_kernel(septum_matrix* matrix, int format, int64_t rows, int64_t columns,
                                  const void* modes) {
  return on(matrix, [&](auto& a) {
    a.get().set_near_kernel(a.copy_of({"the near kernel", format, rows, columns, modes}));
  });
}

int septum_matrix_set_coordinates(septum_matrix* matrix, int format, int64_t rows, int64_t columns,
                                  const double* points) {
  return on(matrix, [&](auto& a) {
    a.get().set_coordinates(a.template copy_of<double>({"the coordinates", format, rows, columns, points}));
  });
}

int septum_matrix_set_fields(septum_matrix* matrix, int format, int64_t size, const void* fields) {
  return on(matrix, [&](auto& a) {
    a.get().set_fields(collective_result(a.comm(), [&] {
      std::vector<int> narrow;
      for (const septum::GlobalIndex field : IndexArray(fields, size, Format(format), "the fields").copy()) {
        if (!std::in_range<int>(field)) fail("the field number ", field, " is out of range");
        narrow.push_back(static_cast<int>(field));
      }
      return narrow;
    }));
  });
}

int septum_matrix_set_discrete_gradient(septum_matrix* matrix, const septum_csr* gradient, int format,
                                        int64_t rows, int64_t columns, const double* vertices) {
  return on(matrix, [&](auto& a) {
    const auto points = a.template copy_of<double>({"the vertices", format, rows, columns, vertices});
    a.get().set_discrete_gradient(a.real_matrix(gradient), points);
  });
}

int septum_matrix_set_schur_approximation(septum_matrix* matrix, const septum_csr* approximation) {
  return on(matrix, [&](auto& a) { a.get().set_schur_approximation(a.real_matrix(approximation)); });
}

int septum_matrix_set_wavenumber(septum_matrix* matrix, double wavenumber) {
  return on(matrix, [&](auto& a) { a.get().set_wavenumber(wavenumber); });
}

int septum_solver_create(const septum_matrix* matrix, const char* options, septum_solver** solver) {
  if (solver != nullptr) *solver = nullptr;
  return on(matrix, [&](const auto& a) {
    collectively(a.comm(), [&] { unless_null(solver, "the place for the new handle"); });
    *solver = new septum_solver{CSolver(a, options)};
  });
}

int septum_solver_refresh(septum_solver* solver, const septum_matrix* matrix, const char* options) {
  return on(solver, [&]<class Scalar>(CSolver<Scalar>& s) {
    const auto* a = std::get_if<CMatrix<Scalar>>(&unless_null(matrix, "the matrix").body);
    if (a == nullptr)
      fail("one of the solver and the matrix is real and the other complex; make a new solver");
    s.refresh(*a, options);
  });
}

void septum_solver_destroy(septum_solver* solver) { delete solver; }

int septum_solve(septum_solver* solver, int format, int64_t rows, int64_t columns, const void* b, void* x,
                 const char* options, septum_report* reports) {
  return on(solver, [&](auto& s) {
    const auto all = s.solve({"b", format, rows, columns, b}, {"x", format, rows, columns, x}, options);
    if (reports != nullptr) std::ranges::transform(all, reports, c_report);
    require_convergence(all);
  });
}

int septum_precondition(const septum_solver* solver, int format, int64_t size, const void* r, void* z) {
  return on(solver, [&]<class Scalar>(const CSolver<Scalar>& s) {
    map_vector<Scalar>(s.comm(), {"r", format, size, 1, r}, {"z", format, size, 1, z},
                       [&](auto from, auto to) { s.get().precondition(from, to); });
  });
}

int septum_solver_set_monitor(septum_solver* solver, septum_monitor monitor, void* context) {
  return on(solver, [&](auto& s) { s.set_monitor(monitor, context); });
}

int septum_solver_summary(septum_solver* solver, septum_summary* summary) {
  return on(solver, [&](const auto& s) {
    const septum::Summary all = s.get().summary();
    solver->texts = {message(all), all.method, all.reason};
    unless_null(summary, "the summary") = {.text = solver->texts[0].c_str(),
                                           .method = solver->texts[1].c_str(),
                                           .reason = solver->texts[2].c_str(),
                                           .unknowns = all.unknowns,
                                           .subdomains = all.subdomains,
                                           .coarse_size = all.coarse_size,
                                           .kernel_dimension = all.kernel_dimension,
                                           .levels = all.levels};
  });
}

int septum_solver_partition(const septum_solver* solver, int64_t size, int64_t* subdomains) {
  return on(solver, [&](const auto& s) { write_indices(s.partition(), 0, size, subdomains); });
}
