// septum-solve: reads a matrix or a subdomain folder, solves, and reports.
#include <algorithm>
#include <iomanip>
#include <limits>
#include <string>

#include <septum/io/io.hpp>

#include "solve/block_size.hpp"
#include "solve/settings.hpp"

namespace {

using septum::detail::message;
using Vector = septum::Vector<double>;
template <class Comm>
using AnySolver = septum::detail::SolverBase<double, Comm>;

template <class Folder, class Operator>
Vector right_hand_side(const std::string& path, const Folder& folder, const Operator& A) {
  Vector b(A.owned_size());
  if (path.empty()) {
    Vector y(A.owned_size());
    // y depends on the global index alone, and so not on the ranks.
    std::ranges::transform(A.owned_indices(), y.begin(),
                           [](auto index) { return septum::detail::noise(index); });
    A.apply(y, b);
    return b;
  }
  const auto columns = folder.read_rows(path, A.owned_indices());
  if (columns.cols() != 1)
    septum::detail::fail(path, ": has ", columns.cols(), " columns; a right-hand side has one");
  return columns.col(0);
}

/// The library cannot know which file the columns came from.
template <class Operator>
void set_kernel(Operator& A, const septum::DenseMatrix<double>& columns, const std::string& path) {
  try {
    A.set_kernel(columns);
  } catch (const septum::Error& error) {
    septum::detail::fail<septum::FileError>(path, ": ", error.what());
  }
}

/// The time of the slowest rank, after which all ranks start anew.
double lap(support::Stopwatch& watch, const septum::Communicator auto& comm) {
  const double seconds = septum::detail::global_max_magnitude(comm, watch.seconds());
  watch.lap();
  return seconds;
}

void report(support::Driver& driver, const septum::Summary& summary, const std::string& krylov,
            const septum::Report& result, double setup_seconds, double solve_seconds) {
  driver.record("method", summary.method);
  driver.record("krylov", krylov);
  driver.record("unknowns", summary.unknowns);
  driver.record("subdomains", summary.subdomains);
  driver.record("coarse_size", summary.coarse_size);
  driver.record("levels", summary.levels);
  driver.record("converged", result.converged);
  driver.record("status", std::string(septum::describe(result.status)));
  driver.record("iterations", result.iterations);
  driver.record("relative_residual", result.relative_residual);
  driver.record("lambda_min", result.lambda_min);
  driver.record("lambda_max", result.lambda_max);
  driver.record("setup_seconds", setup_seconds);
  driver.record("solve_seconds", solve_seconds);

  std::ostream& out = driver.out();
  out << std::setprecision(4) << (result.converged ? "Converged" : "Not converged") << " after "
      << result.iterations << " iterations of " << krylov << "; relative residual "
      << result.relative_residual << '\n';
  if (result.lambda_max > 0)
    out << "Eigenvalues: " << result.lambda_min << " to " << result.lambda_max << '\n';
  out << "Set-up " << setup_seconds << " s, solve " << solve_seconds << " s\n";
  if (!result.converged) driver.warn(std::string(septum::describe(result.status)));
}

template <class Comm>
AnySolver<Comm> make_solver(const septum::SubassembledOperator<double, Comm>& A,
                            const solve::Settings& settings) {
  if (settings.uses_bddc()) return septum::Solver(A, settings.solver);
  if (settings.method == solve::Method::feti_dp) return septum::FetiDp(A, settings.feti_dp());
  return septum::Solver(A, septum::Schwarz(A, settings.solver.schwarz), settings.solver);
}

template <class Comm>
AnySolver<Comm> make_solver(const septum::AssembledOperator<double, Comm>& A,
                            const solve::Settings& settings) {
  return septum::Solver(A, settings.solver);
}

/// `source` is a SubdomainFolder or a MatrixFile, from which build() makes the operator.
template <class Source, class Build, septum::Communicator Comm>
bool solve_from(const Source& source, const Build& build, support::Driver& driver, solve::Settings& settings,
                const Comm& comm) {
  if (settings.rhs.empty())
    driver.out() << "No right-hand side given: solving A x = A y for a seeded random y\n";
  support::Stopwatch watch;
  auto A = build();
  double setup_seconds = lap(watch, comm);
  driver.record("block_size", A.block_size());
  const Vector b = right_hand_side(settings.rhs, source, A);
  septum::DenseMatrix<double> near_kernel;
  if (!settings.near_kernel.empty()) near_kernel = source.read_rows(settings.near_kernel, A.owned_indices());
  septum::DenseMatrix<double> kernel;
  if (!settings.kernel.empty()) kernel = source.read_rows(settings.kernel, A.owned_indices());

  driver.progress("Setting up");
  lap(watch, comm);
  if (!settings.near_kernel.empty()) A.set_near_kernel(near_kernel);
  if (!settings.kernel.empty()) set_kernel(A, kernel, settings.kernel);
  settings.solver.krylov.monitor = [&](int iteration, double residual) {
    driver.progress(message("Iteration ", iteration, ", residual ", std::setprecision(2), residual));
  };
  auto solver = make_solver(A, settings);
  setup_seconds += lap(watch, comm);
  driver.out() << solver.summary() << std::flush;

  Vector x(b.size());
  septum::Report result;
  double solve_seconds = std::numeric_limits<double>::infinity();
  for (int k = 0; k < settings.repeat; ++k) {
    x.setZero();
    lap(watch, comm);
    result = solver.solve(b, x);
    solve_seconds = std::min(solve_seconds, lap(watch, comm));
  }
  const std::string krylov =
      std::ranges::find(solve::krylov_names, solver.krylov_method(), [](const auto& name) {
        return name.second;
      })->first;
  report(driver, solver.summary(), krylov, result, setup_seconds, solve_seconds);
  if (result.status == septum::Status::max_iterations && settings.uses_schwarz()) {
    driver.warn(
        "try fewer --subdomains (1 solves directly), a larger --overlap or --restart, or --coarse geneo");
  }

  if (!settings.output.empty() && result.status != septum::Status::not_finite) {
    driver.out().flush();
    septum::write_matrix_market(settings.output, A.owned_indices(), x, comm);
    driver.out() << (result.converged ? "Solution: " : "Last iterate: ") << settings.output << '\n';
  }
  return result.converged;
}

template <septum::Communicator Comm>
bool run(support::Driver& driver, solve::Settings settings, const Comm& comm) {
  septum::detail::collectively(comm, [&] {
    solve::complete(driver, settings);
    driver.check_outputs({settings.output}, solve::input_files(settings));
  });
  septum::OperatorOptions layout{.block_size = std::max(settings.block_size, 1), .threads = driver.threads()};
  driver.progress("Reading " + settings.input);
  if (!settings.is_folder) {
    septum::MatrixFile file(settings.input, layout, comm);
    const auto build = [&] {
      septum::AssembledOperator A(file.rows(), layout, comm);
      file.release();
      return A;
    };
    return solve_from(file, build, driver, settings, comm);
  }
  septum::SubdomainFolder folder(settings.input, layout, comm);
  auto parts = folder.take_subdomains();
  if (settings.block_size == 0) layout.block_size = solve::detect_block_size(parts, comm);
  if (layout.block_size > 1 && settings.block_size == 0) {
    driver.out() << "Block size " << layout.block_size
                 << ", detected from the maps and patterns (--block-size overrides)\n";
  }
  return solve_from(
      folder, [&] { return septum::SubassembledOperator(std::move(parts), layout, comm); }, driver, settings,
      comm);
}

}  // namespace

int main(int argc, char** argv) {
  support::Driver driver("septum-solve", "Solves a sparse linear system by domain decomposition.");
  solve::Settings settings;
  solve::declare_options(driver, settings);
  return driver.run(argc, argv, [&](const auto& comm) { return run(driver, settings, comm); });
}
