#pragma once

#include <algorithm>
#include <iomanip>
#include <string>
#include <vector>

#include "solve/advice.hpp"

// The outcome, on the screen and in the JSON report.
namespace solve {

inline std::string name_of(septum::KrylovMethod method) {
  return std::ranges::find(krylov_names, method, [](const auto& name) { return name.second; })->first;
}

inline std::string name_of(septum::Ground ground) {
  switch (ground) {
    case septum::Ground::tolerance:
      return "tolerance";
    case septum::Ground::backward_error:
      return "backward_error";
    case septum::Ground::data_accuracy:
      return "data_accuracy";
    case septum::Ground::none:
      break;
  }
  return "none";
}

inline void record(support::Driver& driver, const std::string& prefix, const septum::Report& result) {
  driver.record(prefix + "converged", result.converged);
  driver.record(prefix + "status", std::string(septum::describe(result.status)));
  if (!result.cause.empty()) driver.record(prefix + "cause", std::string(result.cause));
  driver.record(prefix + "ground", name_of(result.ground));
  driver.record(prefix + "iterations", result.iterations);
  driver.record(prefix + "relative_residual", result.relative_residual);
  driver.record(prefix + "equilibrated_residual", result.equilibrated_residual);
  driver.record(prefix + "lambda_min", result.lambda_min);
  driver.record(prefix + "lambda_max", result.lambda_max);
}

inline void record(support::Driver& driver, const Outcome& outcome) {
  const septum::Summary& summary = outcome.summary;
  const int columns = septum::detail::count(outcome.reports);
  driver.record("block_size", outcome.is_interleaved ? outcome.fields : 1);
  driver.record("fields", outcome.fields);
  driver.record("complex", outcome.is_complex);
  driver.record("method", summary.method);
  driver.record("reason", summary.reason);
  driver.record("krylov", name_of(outcome.krylov));
  driver.record("unknowns", summary.unknowns);
  driver.record("subdomains", summary.subdomains);
  driver.record("coarse_size", summary.coarse_size);
  driver.record("levels", summary.levels);
  driver.record("notes", summary.notes);
  driver.record("right_hand_sides", columns);
  record(driver, "", outcome.worst());
  for (int k = 0; columns > 1 && k < columns; ++k)
    record(driver, septum::detail::message("columns/", k, '/'), outcome.reports[k]);
  driver.record("setup_seconds", outcome.setup_seconds);
  driver.record("solve_seconds", outcome.solve_seconds);
}

/// `shown` was printed before the solve.
inline void print(support::Driver& driver, const Settings& settings, const Outcome& outcome,
                  const septum::Summary& shown) {
  std::ostream& out = driver.out() << std::setprecision(4);
  if (outcome.summary.method != shown.method || outcome.summary.reason != shown.reason) {
    out << "changed to  " << outcome.summary.method << '\n';
    if (!outcome.summary.reason.empty()) out << "reason      " << outcome.summary.reason << '\n';
  }
  for (const std::string& note : outcome.summary.notes) {
    if (std::ranges::find(shown.notes, note) == shown.notes.end()) out << "note        " << note << '\n';
  }
  for (std::size_t k = 0; k < outcome.reports.size(); ++k) {
    const septum::Report& result = outcome.reports[k];
    if (outcome.reports.size() > 1) out << "Right-hand side " << k + 1 << ": ";
    out << (result.converged ? "Converged" : "Not converged") << " after " << result.iterations
        << " iterations of " << name_of(outcome.krylov) << "; relative residual " << result.relative_residual
        << ", equilibrated " << result.equilibrated_residual << '\n';
    if (result.converged && result.ground != septum::Ground::tolerance)
      out << "Accepted because " << septum::describe(result.ground) << '\n';
  }
  const septum::Report worst = outcome.worst();
  if (worst.lambda_max > 0) out << "Eigenvalues: " << worst.lambda_min << " to " << worst.lambda_max << '\n';
  out << "Set-up " << outcome.setup_seconds << " s, solve " << outcome.solve_seconds << " s\n";
  if (worst.converged) return;
  driver.warn(with_flags(septum::describe(worst.status)));
  if (!worst.cause.empty()) driver.warn(std::string(worst.cause));
  if (const std::string text = advice(settings, outcome); !text.empty()) driver.warn(text);
}

}  // namespace solve
