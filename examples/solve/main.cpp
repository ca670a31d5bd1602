// septum-solve: reads a matrix or a subdomain folder, solves, and reports.
#include <algorithm>
#include <iomanip>
#include <limits>
#include <string>
#include <variant>

#include "solve/declarations.hpp"
#include "solve/report.hpp"

namespace {

using septum::DenseMatrix;
using septum::detail::message;
using solve::Comm;
using solve::RowCount;

template <class Scalar>
using AnySolver = std::variant<septum::Solver<Scalar, Comm>, septum::FetiDp<Scalar, Comm>>;

template <class Scalar>
AnySolver<Scalar> make_solver(const septum::SubassembledOperator<Scalar, Comm>& A,
                              const solve::Settings& settings) {
  if (settings.uses_bddc()) return septum::Solver(A, settings.solver);
  if (settings.method == solve::Method::feti_dp) return septum::FetiDp(A, settings.feti_dp());
  return septum::Solver(A, septum::Schwarz(A, settings.solver.schwarz), settings.solver);
}

template <class Scalar>
AnySolver<Scalar> make_solver(const septum::AssembledOperator<Scalar, Comm>& A,
                              const solve::Settings& settings) {
  return septum::Solver(A, settings.solver);
}

/// What `work` returns. Its errors name flags in place of C++ options.
auto on_command_line(const auto& work) {
  try {
    return work();
  } catch (const septum::Error& error) {
    throw septum::Error(solve::with_flags(error.what()));
  }
}

/// One run of the driver, from its open files to the solution. All members are collective.
class Run {
 public:
  Run(support::Driver& driver, const solve::Settings& settings, const Comm& comm)
      : driver_(driver),
        settings_(settings),
        comm_(comm),
        layout_{.block_size = std::max(settings.block_size, 1), .threads = driver.threads()},
        files_(settings, comm) {
    settings_.solver.krylov.monitor = [&driver](int iteration, double residual) {
      driver.progress(message("Iteration ", iteration, ", residual ", std::setprecision(2), residual));
    };
  }

  /// Returns whether all right-hand sides converged.
  bool solve_system() {
    const bool is_complex = files_.any_is_complex();
    if (!settings_.is_folder) return is_complex ? solve_matrix<solve::Complex>() : solve_matrix<double>();
    if (!is_complex) {
      if (auto real = solve::read_folder_if_real(settings_.input, layout_, comm_))
        return solve_folder(std::move(*real));
    }
    return solve_folder(solve::Folder<solve::Complex>(settings_.input, layout_, comm_));
  }

 private:
  template <class Scalar>
  bool solve_matrix() {
    const RowCount expected{files_.matrix->rows(), settings_.input};
    const std::string format = files_.matrix->format();
    auto A = [&] {
      const auto rows = solve::read_own_rows<Scalar>(std::move(*files_.matrix), settings_.block_size, comm_);
      driver_.out() << "Read " << settings_.input << " as " << format << '\n';
      lap();
      return septum::AssembledOperator(rows, layout_, comm_);
    }();
    return solve_with(A, expected);
  }

  template <class Scalar>
  bool solve_folder(solve::Folder<Scalar> folder) {
    lap();
    septum::SubassembledOperator A(std::move(folder.parts), layout_, comm_);
    return solve_with(A, folder.rows);
  }

  template <class Operator>
  bool solve_with(Operator& A, const RowCount& expected) {
    using Scalar = typename Operator::Scalar;
    solve::Outcome outcome{
        .ranks = comm_.size(), .is_complex = septum::detail::is_complex<Scalar>, .setup_seconds = lap()};
    const DenseMatrix<Scalar> B = right_hand_sides<Scalar>(A, expected);
    const DenseMatrix<Scalar> start = guesses<Scalar>(A, expected, B.cols());

    driver_.progress("Setting up");
    outcome.setup_seconds += solve::declare<Scalar>(A, settings_, files_, expected);
    outcome.fields = A.field_count();
    outcome.is_interleaved = septum::detail::Access::internals(A).shape().interleaved;
    lap();
    settings_.expect(B.cols());
    AnySolver<Scalar> solver = on_command_line([&] { return make_solver(A, settings_); });
    outcome.setup_seconds += lap();
    const septum::Summary first = std::visit([](const auto& one) { return one.summary(); }, solver);
    driver_.out() << first << std::flush;

    const DenseMatrix<Scalar> X = iterate(solver, B, start, outcome);
    solve::record(driver_, outcome);
    solve::print(driver_, settings_, outcome, first);
    const bool converged = outcome.worst().converged;
    if (!settings_.output.empty() &&
        std::ranges::count(outcome.reports, septum::Status::not_finite, &septum::Report::status) == 0) {
      driver_.out().flush();
      septum::write_matrix_market(settings_.output, A.owned_indices(), X, comm_);
      driver_.out() << (converged ? "Solution: " : "Last iterate: ") << settings_.output << '\n';
    }
    return converged;
  }

  template <class Scalar>
  DenseMatrix<Scalar> right_hand_sides(const septum::SparseOperator<Scalar, Comm>& A,
                                       const RowCount& expected) {
    if (auto& file = files_.rhs) {
      if (file->cols() == 0) file->refuse_sizes("the file has no columns, and so no right-hand side");
      if (settings_.rhs.empty()) driver_.out() << "Taking the right-hand side from " << file->path() << '\n';
      return solve::read_rows<Scalar>(std::move(*file), A.owned_indices(), expected, comm_);
    }
    driver_.out() << "No right-hand side given: solving A x = A y for a seeded random y\n";
    septum::Vector<Scalar> y(A.owned_size());
    // y depends on the global index alone, and so not on the ranks.
    std::ranges::transform(A.owned_indices(), y.begin(),
                           [](auto index) { return septum::detail::noise(index); });
    septum::Vector<Scalar> b(A.owned_size());
    A.apply(y, b);
    return b;
  }

  template <class Scalar>
  DenseMatrix<Scalar> guesses(const septum::SparseOperator<Scalar, Comm>& A, const RowCount& expected,
                              Eigen::Index columns) {
    auto& file = files_.guess;
    if (!file) return DenseMatrix<Scalar>::Zero(A.owned_size(), columns);
    const auto given = solve::read_rows<Scalar>(std::move(*file), A.owned_indices(), expected, comm_);
    if (given.cols() != 1 && given.cols() != columns) {
      solve::formats::fail_in(settings_.guess, "has ", given.cols(), " columns, but the right-hand side has ",
                              columns, "; give one guess for all, or one for each");
    }
    return given.replicate(1, columns / given.cols());
  }

  /// Returns the solutions, and completes the outcome.
  template <class Scalar>
  DenseMatrix<Scalar> iterate(AnySolver<Scalar>& solver, const DenseMatrix<Scalar>& B,
                              const DenseMatrix<Scalar>& start, solve::Outcome& outcome) {
    DenseMatrix<Scalar> X;
    outcome.solve_seconds = std::numeric_limits<double>::max();
    const auto solve_all = [&](auto& one) {
      for (int k = 0; k < settings_.repeat; ++k) {
        X = start;
        lap();
        outcome.reports =
            B.cols() == 1 ? std::vector{one.solve(B.col(0), X.col(0))} : one.solve_columns(B, X);
        outcome.solve_seconds = std::min(outcome.solve_seconds, lap());
      }
      outcome.summary = one.summary();
      outcome.krylov = one.krylov_method();
    };
    on_command_line([&] { std::visit(solve_all, solver); });
    return X;
  }

  /// The time of the slowest rank, after which all ranks start anew.
  double lap() {
    const double seconds = septum::detail::global_max_magnitude(comm_, watch_.seconds());
    watch_.lap();
    return seconds;
  }

  support::Driver& driver_;
  solve::Settings settings_;
  Comm comm_;
  septum::OperatorOptions layout_;
  solve::SystemFiles files_;
  support::Stopwatch watch_;
};

}  // namespace

int main(int argc, char** argv) {
  support::Driver driver("septum-solve", "Solves a sparse linear system by domain decomposition.");
  solve::Settings settings;
  solve::declare_options(driver, settings);
  return driver.run(argc, argv, [&](const auto& policy) {
    // With the communicator's type erased, the driver is compiled once for each scalar.
    const Comm comm(policy);
    septum::detail::collectively(comm, [&] {
      solve::complete(driver, settings);
      driver.check_outputs({settings.output}, solve::input_files(settings));
    });
    driver.progress("Reading " + settings.input);
    return Run(driver, settings, comm).solve_system();
  });
}
