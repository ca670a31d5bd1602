// septum._core: the C interface for Python. It reads arrays through the buffer protocol, and so does not
// depend on the version of NumPy. It trusts them: septum._arrays has checked their types, layout and lengths.
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <chrono>
#include <cstdint>
#include <exception>
#include <memory>
#include <optional>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include <septum/septum.h>

namespace septum_python {
namespace {

namespace py = pybind11;
using std::int64_t;

/// Taking the GIL can cost another thread's whole time slice, 5 ms, so a solve looks for Ctrl-C only this
/// often.
constexpr std::chrono::milliseconds signal_interval{100};

[[noreturn]] void raise(int code) {
  const py::object error =
      py::module_::import("septum._errors").attr("error_of")(code, septum_error_message());
  PyErr_SetObject(py::type::handle_of(error).ptr(), error.ptr());
  throw py::error_already_set();
}

/// Runs a C function without the GIL, and returns its code.
template <class Function, class... Arguments>
int released(Function function, Arguments... arguments) {
  const py::gil_scoped_release release;
  return function(arguments...);
}

template <class Function, class... Arguments>
void call(Function function, Arguments... arguments) {
  if (const int code = released(function, arguments...); code != SEPTUM_SUCCESS) raise(code);
}

/// It lasts as long as the array, which the caller holds.
template <class Value = void>
Value* data(const py::handle& array) {
  return array.is_none() ? nullptr : static_cast<Value*>(array.cast<py::buffer>().request().ptr);
}

// The named tuples of septum._arrays, as the C interface takes them.

septum_csr csr_of(const py::handle& a) {
  return {a.attr("rows").cast<int64_t>(), a.attr("columns").cast<int64_t>(),
          data(a.attr("offsets")),        data(a.attr("indices")),
          data(a.attr("values")),         a.attr("format").cast<int>()};
}

std::vector<septum_subdomain> subdomains_of(const py::list& parts) {
  std::vector<septum_subdomain> all;
  for (const py::handle part : parts)
    all.push_back({csr_of(part.attr("matrix")), data(part.attr("indices"))});
  return all;
}

septum_elements elements_of(const py::handle& e) {
  return {.count = static_cast<int64_t>(py::len(e.attr("offsets"))) - 1,
          .nodes_per_element = 0,
          .nodes = data(e.attr("nodes")),
          .matrices = data(e.attr("matrices")),
          .format = e.attr("format").cast<int>(),
          .offsets = data(e.attr("offsets")),
          .fixed_count = static_cast<int64_t>(py::len(e.attr("fixed"))),
          .fixed = data(e.attr("fixed"))};
}

struct Dense {
  explicit Dense(const py::handle& a)
      : format(a.attr("format").cast<int>()),
        rows(a.attr("rows").cast<int64_t>()),
        columns(a.attr("columns").cast<int64_t>()),
        values(data<double>(a.attr("values"))) {}

  int format;
  int64_t rows;
  int64_t columns;
  double* values;
};

struct Matrix {
  template <class Function, class... Arguments>
  static Matrix make(Function function, Arguments... arguments) {
    septum_matrix* made = nullptr;
    call(function, arguments..., &made);
    return {{made, septum_matrix_destroy}};
  }

  [[nodiscard]] septum_matrix* get() const { return handle.get(); }

  std::unique_ptr<septum_matrix, void (*)(septum_matrix*)> handle;
};

/// Keeps the residuals of one solve, and lets Python have a word between its iterations.
class Watch {
 public:
  explicit Watch(py::object monitor) : monitor_(std::move(monitor)), has_monitor_(!monitor_.is_none()) {}

  static int step(void* context, int iteration, double residual) noexcept {
    auto& watch = *static_cast<Watch*>(context);
    try {
      watch.note(iteration, residual);
      return 0;
    } catch (...) {
      watch.failure_ = std::current_exception();
      return 1;
    }
  }

  /// Throws what has stopped the solve, if anything on this rank has.
  [[nodiscard]] const std::vector<double>& history() const {
    if (failure_) std::rethrow_exception(failure_);
    return history_;
  }

 private:
  using Clock = std::chrono::steady_clock;

  void note(int iteration, double residual) {
    history_.push_back(residual);
    if (!has_monitor_ && Clock::now() - looked_ < signal_interval) return;
    const py::gil_scoped_acquire acquire;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
    if (has_monitor_) monitor_(iteration, residual);
    looked_ = Clock::now();
  }

  py::object monitor_;
  bool has_monitor_;
  Clock::time_point looked_ = Clock::now();
  std::vector<double> history_;
  std::exception_ptr failure_;
};

class Solver {
 public:
  Solver(const Matrix& matrix, const char* options) {
    septum_solver* made = nullptr;
    call(septum_solver_create, matrix.get(), options, &made);
    handle_.reset(made);
  }

  [[nodiscard]] septum_solver* get() const { return handle_.get(); }

  /// Returns the reports, the residuals, and the message of a failure to converge.
  py::tuple solve(const py::object& b, const py::buffer& x, const char* options, py::object monitor) const {
    const Dense loads(b);
    std::vector<septum_report> reports(loads.columns);
    Watch watch(std::move(monitor));
    septum_solver_set_monitor(get(), Watch::step, &watch);
    const int code = released(septum_solve, get(), loads.format, loads.rows, loads.columns, loads.values,
                              data(x), options, reports.data());
    septum_solver_set_monitor(get(), nullptr, nullptr);
    const std::vector<double>& history = watch.history();
    if (code != SEPTUM_SUCCESS && code != SEPTUM_NOT_CONVERGED) raise(code);
    py::list rows;
    for (const septum_report& r : reports) {
      rows.append(py::make_tuple(r.converged != 0, r.status, r.explanation, r.iterations, r.relative_residual,
                                 r.equilibrated_residual, r.lambda_min, r.lambda_max));
    }
    return py::make_tuple(rows, history, code == SEPTUM_SUCCESS ? "" : septum_error_message());
  }

  [[nodiscard]] py::tuple summary() const {
    septum_summary s{};
    call(septum_solver_summary, get(), &s);
    return py::make_tuple(s.method, s.reason, s.unknowns, s.subdomains, s.coarse_size, s.kernel_dimension,
                          s.levels, s.text);
  }

 private:
  std::unique_ptr<septum_solver, void (*)(septum_solver*)> handle_{nullptr, septum_solver_destroy};
};

/// A method of Matrix that declares a dense array.
template <class Function>
auto declaration(Function function) {
  return [function](Matrix& a, const py::object& array) {
    const Dense d(array);
    call(function, a.get(), d.format, d.rows, d.columns, d.values);
  };
}

void bind_making(py::class_<Matrix>& matrix) {
  matrix.def_static("from_csr", [](const py::object& rows, const char* options, int64_t comm) {
    const septum_csr csr = csr_of(rows);
    return Matrix::make(septum_matrix_from_csr, &csr, options, comm);
  });
  matrix.def_static("from_subdomains", [](const py::list& parts, const char* options, int64_t comm) {
    const std::vector<septum_subdomain> all = subdomains_of(parts);
    return Matrix::make(septum_matrix_from_subdomains, std::ssize(all), all.data(), options, comm);
  });
  matrix.def_static("from_elements", [](const py::object& given, const char* options, int64_t comm) {
    const septum_elements elements = elements_of(given);
    return Matrix::make(septum_matrix_from_elements, &elements, options, comm);
  });
  matrix.def("refresh_csr", [](Matrix& a, const py::object& rows) {
    const septum_csr csr = csr_of(rows);
    call(septum_matrix_refresh_csr, a.get(), &csr);
  });
  matrix.def("refresh_subdomains", [](Matrix& a, const py::list& parts) {
    const std::vector<septum_subdomain> all = subdomains_of(parts);
    call(septum_matrix_refresh_subdomains, a.get(), std::ssize(all), all.data());
  });
  matrix.def("refresh_elements", [](Matrix& a, const py::object& given) {
    const septum_elements elements = elements_of(given);
    call(septum_matrix_refresh_elements, a.get(), &elements);
  });
}

void bind_matrix(py::module_& module) {
  py::class_<Matrix> matrix(module, "Matrix", py::module_local());
  bind_making(matrix);
  matrix.def("sizes", [](const Matrix& a) {
    std::pair<int64_t, int64_t> sizes;
    call(septum_matrix_size, a.get(), &sizes.first, &sizes.second);
    return sizes;
  });
  matrix.def("owned_indices", [](const Matrix& a, const py::buffer& result) {
    call(septum_matrix_owned_indices, a.get(), static_cast<int64_t>(py::len(result)), data<int64_t>(result));
  });
  matrix.def("set_kernel", declaration(septum_matrix_set_kernel));
  matrix.def("set_near_kernel", declaration(septum_matrix_set_near_kernel));
  matrix.def("set_coordinates", declaration(septum_matrix_set_coordinates));
  matrix.def("set_fields", [](Matrix& a, const py::buffer& fields) {
    call(septum_matrix_set_fields, a.get(), SEPTUM_INDEX64, static_cast<int64_t>(py::len(fields)),
         data(fields));
  });
  matrix.def("set_discrete_gradient", [](Matrix& a, const py::object& gradient, const py::object& vertices) {
    const septum_csr csr = csr_of(gradient);
    const Dense d(vertices);
    call(septum_matrix_set_discrete_gradient, a.get(), &csr, d.format, d.rows, d.columns, d.values);
  });
  matrix.def("set_schur_approximation", [](Matrix& a, const py::object& approximation) {
    const septum_csr csr = csr_of(approximation);
    call(septum_matrix_set_schur_approximation, a.get(), &csr);
  });
  matrix.def("set_wavenumber", [](Matrix& a, double k) { call(septum_matrix_set_wavenumber, a.get(), k); });
}

void bind_solver(py::module_& module) {
  py::class_<Solver> solver(module, "Solver", py::module_local());
  solver.def(py::init<const Matrix&, const char*>());
  solver.def("solve", &Solver::solve);
  solver.def("summary", &Solver::summary);
  solver.def("refresh", [](Solver& s, const Matrix& a, const char* options) {
    call(septum_solver_refresh, s.get(), a.get(), options);
  });
  solver.def("precondition", [](const Solver& s, const py::object& r, const py::buffer& z) {
    const Dense d(r);
    call(septum_precondition, s.get(), d.format, d.rows, d.values, data(z));
  });
  solver.def("partition", [](const Solver& s, const py::buffer& result) {
    call(septum_solver_partition, s.get(), static_cast<int64_t>(py::len(result)), data<int64_t>(result));
  });
}

void bind(py::module_& module) {
  module.attr("VERSION") = septum_version();
  module.attr("HAS_MPI") = septum_has_mpi() != 0;
  module.attr("SERIAL") = SEPTUM_SERIAL;
  module.attr("COMPLEX") = int{SEPTUM_COMPLEX};
  module.attr("INDEX64") = int{SEPTUM_INDEX64};
  module.attr("BY_COLUMNS") = int{SEPTUM_BY_COLUMNS};
  module.attr("INVALID_INPUT") = int{SEPTUM_INVALID_INPUT};
  module.attr("UNSUITABLE_MATRIX") = int{SEPTUM_UNSUITABLE_MATRIX};
  module.attr("OUT_OF_MEMORY") = int{SEPTUM_OUT_OF_MEMORY};
  bind_matrix(module);
  bind_solver(module);
}

}  // namespace
}  // namespace septum_python

PYBIND11_MODULE(_core, module) { septum_python::bind(module); }  // NOLINT
