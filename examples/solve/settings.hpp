#pragma once

#include <algorithm>
#include <filesystem>
#include <string>
#include <vector>

#include <septum/io/folder_files.hpp>

#include "support/compiled.hpp"
#include "support/driver.hpp"

namespace solve {

/// The command line of septum-solve.
struct Settings {
  std::string input;
  std::string rhs;
  std::string kernel;
  std::string output;
  std::string method = "auto";
  std::string krylov = "auto";
  std::vector<std::string> primal = {"vertices", "edges", "faces"};
  int block_size = 0;
  int repeat = 1;
  septum::SolverOptions solver = {};
};

inline void declare_options(support::Driver& driver, Settings& s) {
  using septum::LocalSolver;
  using septum::Norm;
  using septum::Scaling;
  driver.option("INPUT", s.input, "A folder of subdomain_<k>.mtx and subdomain_<k>.map, k = 0, 1, ...");
  driver.require("INPUT");
  driver.option("--rhs", s.rhs, "Right-hand side (default: INPUT/rhs.mtx, or else a seeded one)");
  driver.option("--kernel", s.kernel, "Columns that span the kernel (default: INPUT/kernel.mtx, if there)");
  driver.option("--block-size", s.block_size, "Interleaved fields per node (default: detected, or else 1)");
  driver.option("--output", s.output, "Write the solution to this Matrix Market file");
  driver.choice("--method", s.method, {{"auto", "auto"}, {"bddc", "bddc"}}, "Preconditioner; auto is bddc");
  driver.choice("--krylov", s.krylov, {{"auto", "auto"}, {"cg", "cg"}}, "Iteration; auto is cg");
  driver.option("--primal", s.primal, "Primal constraints: any of vertices,edges,faces");
  driver.choice("--scaling", s.solver.bddc.scaling,
                {{"auto", Scaling::automatic},
                 {"multiplicity", Scaling::multiplicity},
                 {"stiffness", Scaling::stiffness},
                 {"deluxe", Scaling::deluxe},
                 {"coupled-deluxe", Scaling::coupled_deluxe}},
                "Weights on the interface");
  driver.choice(
      "--local-solver", s.solver.bddc.local_solver,
      {{"auto", LocalSolver::automatic}, {"cholmod", LocalSolver::cholmod}, {"eigen", LocalSolver::eigen}},
      "Factorization of the subdomain matrices");
  driver.option("--rtol", s.solver.krylov.rtol, "Relative tolerance");
  driver.choice("--norm", s.solver.krylov.norm,
                {{"true", Norm::true_residual}, {"preconditioned", Norm::preconditioned}},
                "The residual that --rtol refers to");
  driver.option("--max-iterations", s.solver.krylov.max_iterations, "Iteration limit");
  driver.option("--repeat", s.repeat, "Solve this many times from zero, and report the fastest");
}

inline septum::Primal primal_from(const std::vector<std::string>& words) {
  for (const std::string& word : words) {
    if (word != "vertices" && word != "edges" && word != "faces") {
      septum::detail::fail("--primal has '", word, "'; give one or more of vertices,edges,faces");
    }
  }
  const auto has = [&](const char* word) { return std::ranges::find(words, word) != words.end(); };
  return {.vertices = has("vertices"), .edges = has("edges"), .faces = has("faces")};
}

/// Refuses what can be refused before the files are read, and finds the folder's own rhs and kernel.
inline void complete(const support::Driver& driver, Settings& s) {
  namespace fs = std::filesystem;
  using septum::detail::fail;
  const septum::KrylovOptions& krylov = s.solver.krylov;
  if (driver.given("--block-size") && s.block_size < 1)
    fail("--block-size is ", s.block_size, "; give 1 or more");
  if (s.repeat < 1) fail("--repeat is ", s.repeat, "; give 1 or more");
  if (krylov.max_iterations < 0) fail("--max-iterations is ", krylov.max_iterations, "; give 0 or more");
  if (krylov.rtol <= 0 || krylov.rtol >= 1) fail("--rtol is ", krylov.rtol, "; give a value between 0 and 1");
  s.solver.bddc.primal = primal_from(s.primal);

  std::error_code unknown;
  if (fs::is_regular_file(s.input, unknown)) {
    fail(s.input, ": is a file; INPUT must be a folder of subdomain_<k>.mtx and subdomain_<k>.map files");
  }
  const auto default_to = [&](std::string& path, const char* name) {
    const fs::path own = fs::path(s.input) / name;
    // A broken link counts as present, so that reading it fails aloud.
    if (path.empty() && fs::exists(fs::symlink_status(own, unknown))) path = own.string();
  };
  default_to(s.rhs, "rhs.mtx");
  default_to(s.kernel, "kernel.mtx");
}

inline std::vector<std::string> input_files(const Settings& s) {
  std::vector<std::string> paths = {s.rhs, s.kernel};
  for (const auto& files : septum::detail::list_subdomain_files(s.input)) {
    paths.insert(paths.end(), {files.matrix.string(), files.map.string()});
  }
  return paths;
}

}  // namespace solve
