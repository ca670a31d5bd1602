#pragma once

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <limits>
#include <string>
#include <vector>

#include <septum/detail/io/folder_files.hpp>

#include "support/driver.hpp"
#include "support/library.hpp"

namespace solve {

enum class Method { automatic, bddc, feti_dp, additive, restricted, optimized, multiplicative };

/// The command line of septum-solve.
struct Settings {
  std::string input;
  std::string rhs;
  std::string guess;
  std::string fields;
  std::string coordinates;
  std::string kernel;
  std::string near_kernel;
  std::string gradient;
  std::string vertices;
  std::string schur;
  double wavenumber = 0;
  std::string output;
  Method method = Method::automatic;
  std::vector<std::string> primal = {"vertices", "edges", "faces"};
  int block_size = 0;
  int repeat = 1;
  bool lumped = false;
  int memory_megabytes = 0;
  septum::SolverOptions solver = {};
  /// Set by complete.
  bool is_folder = false;

  [[nodiscard]] bool uses_bddc() const {
    return method == Method::bddc || (method == Method::automatic && is_folder);
  }
  [[nodiscard]] bool uses_schwarz() const { return !uses_bddc() && method != Method::feti_dp; }

  /// Unless a method is named, septum takes the one that is fastest for all the solves together.
  void expect(std::int64_t right_hand_sides) {
    if (method != Method::automatic || solver.expected_solves > 0) return;
    solver.expected_solves =
        static_cast<int>(std::min<std::int64_t>(right_hand_sides * repeat, std::numeric_limits<int>::max()));
  }

  [[nodiscard]] septum::FetiDpOptions feti_dp() const {
    using septum::FetiDpPreconditioner;
    return {.krylov = solver.krylov,
            .primal = solver.bddc.primal,
            .scaling = solver.bddc.scaling,
            .preconditioner = lumped ? FetiDpPreconditioner::lumped : FetiDpPreconditioner::dirichlet,
            .local_solver = solver.bddc.local_solver,
            .krylov_method = solver.krylov_method,
            .levels = solver.bddc.levels};
  }
};

inline void declare_schwarz_options(support::Driver& driver, septum::SchwarzOptions& schwarz) {
  using septum::CoarseCorrection;
  using septum::CoarseSpace;
  driver.option("--subdomains", schwarz.subdomains, "Parts to cut a matrix file into (default: chosen)");
  driver.option("--overlap", schwarz.overlap, "Layers of overlap; -1 chooses");
  driver.choice("--coarse", schwarz.coarse,
                {{"auto", CoarseSpace::automatic},
                 {"none", CoarseSpace::none},
                 {"nicolaides", CoarseSpace::nicolaides},
                 {"gdsw", CoarseSpace::gdsw},
                 {"reduced-gdsw", CoarseSpace::reduced_gdsw},
                 {"geneo", CoarseSpace::geneo},
                 {"spectral", CoarseSpace::spectral}},
                "Coarse space of a Schwarz method");
  driver.choice("--correction", schwarz.correction,
                {{"auto", CoarseCorrection::automatic},
                 {"additive", CoarseCorrection::additive},
                 {"deflated", CoarseCorrection::deflated},
                 {"balanced", CoarseCorrection::balanced}},
                "How that coarse space is combined");
  driver.option("--spectral-threshold", schwarz.spectral_threshold,
                "GenEO keeps the modes below this eigenvalue");
}

inline const std::vector<std::pair<std::string, septum::LocalSolver>> solver_names = {
    {"auto", septum::LocalSolver::automatic},  {"cholmod", septum::LocalSolver::cholmod},
    {"umfpack", septum::LocalSolver::umfpack}, {"eigen", septum::LocalSolver::eigen},
    {"amg", septum::LocalSolver::amg},         {"incomplete", septum::LocalSolver::incomplete}};

inline void declare_dual_primal_options(support::Driver& driver, Settings& s) {
  using septum::Scaling;
  septum::BddcOptions& bddc = s.solver.bddc;
  driver.option("--primal", s.primal, "Primal constraints: any of vertices,edges,faces");
  driver.choice("--scaling", bddc.scaling,
                {{"auto", Scaling::automatic},
                 {"multiplicity", Scaling::multiplicity},
                 {"stiffness", Scaling::stiffness},
                 {"deluxe", Scaling::deluxe},
                 {"coupled-deluxe", Scaling::coupled_deluxe}},
                "Weights on the interface");
  driver.option("--adaptive", bddc.primal.adaptive_threshold,
                "Add constraints until the condition number is about this at most");
  driver.option("--levels", bddc.levels, "Levels of the method, 2 or more (default: chosen)");
  driver.choice("--dirichlet-solver", bddc.dirichlet_solver, solver_names, "BDDC's solver on the interiors");
  driver.choice("--neumann-solver", bddc.neumann_solver, solver_names, "BDDC's solver on whole subdomains");
  driver.choice("--coarse-solver", bddc.coarse_solver, solver_names, "BDDC's solver of the coarse problem");
  driver.choice("--precision", bddc.precision,
                {{"auto", septum::Precision::automatic},
                 {"full", septum::Precision::full},
                 {"single", septum::Precision::single},
                 {"mixed", septum::Precision::mixed}},
                "How the preconditioner is stored; the solution has the full precision with each");
  driver.option("--memory-budget", s.memory_megabytes,
                "Megabytes that BDDC's operators may take on each rank");
  driver.option("--lumped", s.lumped, "FETI-DP's lumped preconditioner, in place of the Dirichlet one");
}

inline const std::vector<std::pair<std::string, septum::KrylovMethod>> krylov_names = {
    {"auto", septum::KrylovMethod::automatic},    {"cg", septum::KrylovMethod::cg},
    {"gmres", septum::KrylovMethod::gmres},       {"fgmres", septum::KrylovMethod::fgmres},
    {"bicgstab", septum::KrylovMethod::bicgstab}, {"stationary", septum::KrylovMethod::stationary},
    {"minres", septum::KrylovMethod::minres}};

inline void declare_options(support::Driver& driver, Settings& s) {
  using septum::Norm;
  driver.option(
      "INPUT", s.input,
      "A matrix (Matrix Market, .npz, .npy, PETSc, Rutherford-Boeing or triplets, also gzipped), or a folder "
      "of subdomain_<k>.mtx and subdomain_<k>.map");
  driver.require("INPUT");
  driver.option("--rhs", s.rhs,
                "Right-hand sides, one to a column (default: those of INPUT, or else a seeded one)");
  driver.option("--guess", s.guess,
                "Where the iteration starts: one column, or one for each right-hand side");
  driver.option("--fields", s.fields, "The field of each unknown, as an integer (default: detected)");
  driver.option("--coordinates", s.coordinates,
                "A row for each unknown or node, from which rigid-body modes are built");
  driver.option("--kernel", s.kernel, "Columns that span the kernel (default: INPUT/kernel.mtx, if there)");
  driver.option("--near-kernel", s.near_kernel,
                "Columns of little energy, such as rigid-body modes, for the coarse space");
  driver.option("--gradient", s.gradient, "For edge elements: the discrete gradient, edges x vertices");
  driver.option("--vertices", s.vertices, "With --gradient: a row of coordinates for each vertex");
  driver.option("--schur", s.schur,
                "For a saddle point: a matrix whose block of the multipliers is like the Schur complement");
  driver.option("--wavenumber", s.wavenumber,
                "For complex waves, in the units of --coordinates (default: from the row sums)");
  driver.option("--block-size", s.block_size, "Interleaved fields per node (default: detected)");
  driver.option("--output", s.output, "Write the solution to this Matrix Market file");
  driver.choice("--method", s.method,
                {{"auto", Method::automatic},
                 {"bddc", Method::bddc},
                 {"fetidp", Method::feti_dp},
                 {"asm", Method::additive},
                 {"ras", Method::restricted},
                 {"oras", Method::optimized},
                 {"msm", Method::multiplicative}},
                "Preconditioner; auto is the fastest for the matrix and the number of solves");
  driver.choice("--krylov", s.solver.krylov_method, krylov_names, "Iteration");
  declare_schwarz_options(driver, s.solver.schwarz);
  declare_dual_primal_options(driver, s);
  driver.choice("--local-solver", s.solver.bddc.local_solver, solver_names,
                "Solver of the subdomain problems; amg and incomplete are inexact");
  driver.option("--rtol", s.solver.krylov.rtol, "Relative tolerance");
  driver.choice("--norm", s.solver.krylov.norm,
                {{"true", Norm::true_residual}, {"preconditioned", Norm::preconditioned}},
                "The residual that --rtol refers to");
  driver.option("--max-iterations", s.solver.krylov.max_iterations, "Iteration limit");
  driver.option("--restart", s.solver.krylov.restart, "Steps after which GMRES starts afresh");
  driver.option("--repeat", s.repeat, "Solve this many times from the same start, and report the fastest");
  driver.option("--expected-solves", s.solver.expected_solves,
                "Choose the method for this many solves (default: the right-hand sides times --repeat)");
}

inline void choose_classes(const std::vector<std::string>& words, septum::Primal& primal) {
  for (const std::string& word : words) {
    if (word != "vertices" && word != "edges" && word != "faces") {
      septum::detail::fail("--primal has '", word, "'; give one or more of vertices,edges,faces");
    }
  }
  const auto has = [&](const char* word) { return std::ranges::find(words, word) != words.end(); };
  primal.vertices = has("vertices");
  primal.edges = has("edges");
  primal.faces = has("faces");
}

/// A flag that the chosen method would ignore is a mistake.
inline void choose_method(const support::Driver& driver, Settings& s) {
  using septum::SchwarzVariant;
  const auto refuse = [&](std::initializer_list<const char*> flags, const char* reason) {
    for (const char* flag : flags) {
      if (driver.given(flag)) septum::detail::fail(flag, reason);
    }
  };
  if (!s.uses_schwarz() && !s.is_folder) {
    septum::detail::fail(s.input, ": is an assembled matrix, but ", s.uses_bddc() ? "BDDC" : "FETI-DP",
                         " needs a folder of subdomain matrices; leave out --method");
  }
  if (s.method != Method::automatic)
    refuse({"--expected-solves"}, " chooses the method, which --method names; give one");
  if (s.is_folder) refuse({"--subdomains"}, " is for a matrix file; a folder has its own subdomains");
  if (s.uses_schwarz()) {
    refuse({"--primal", "--scaling", "--adaptive"}, " is for BDDC and FETI-DP, not for the Schwarz methods");
  } else {
    refuse({"--overlap", "--coarse", "--correction", "--spectral-threshold"},
           " is for the Schwarz methods; choose --method asm, ras, oras or msm");
  }
  if (!s.uses_bddc())
    refuse({"--dirichlet-solver", "--neumann-solver", "--coarse-solver", "--memory-budget"},
           " is for BDDC alone");
  if (s.method == Method::feti_dp)
    refuse({"--precision"}, " is not for FETI-DP, which needs the full precision");
  if (s.method != Method::feti_dp) refuse({"--lumped"}, " is for FETI-DP; choose --method fetidp");
  septum::SchwarzOptions& schwarz = s.solver.schwarz;
  schwarz.local_solver = s.solver.bddc.local_solver;
  schwarz.precision = s.solver.bddc.precision;
  if (s.uses_schwarz()) schwarz.levels = s.solver.bddc.levels;
  if (s.method == Method::additive) schwarz.variant = SchwarzVariant::additive;
  if (s.method == Method::restricted) schwarz.variant = SchwarzVariant::restricted;
  if (s.method == Method::optimized) schwarz.variant = SchwarzVariant::optimized;
  if (s.method == Method::multiplicative) schwarz.variant = SchwarzVariant::multiplicative;
}

/// Refuses what can be refused before the files are read, and finds the folder's own rhs and kernel.
inline void complete(const support::Driver& driver, Settings& s) {
  namespace fs = std::filesystem;
  using septum::detail::fail;
  const septum::KrylovOptions& krylov = s.solver.krylov;
  if (driver.given("--block-size") && s.block_size < 1)
    fail("--block-size is ", s.block_size, "; give 1 or more");
  if (s.block_size > 0 && !s.fields.empty())
    fail("--block-size and --fields both declare the fields; give one");
  if (!s.near_kernel.empty() && !s.coordinates.empty())
    fail("--coordinates only serves to build a near-kernel, which --near-kernel gives already; give one");
  if (!s.vertices.empty() && s.gradient.empty())
    fail("--vertices are the columns of --gradient; give that too");
  if (s.repeat < 1) fail("--repeat is ", s.repeat, "; give 1 or more");
  if (driver.given("--expected-solves") && s.solver.expected_solves < 1)
    fail("--expected-solves is ", s.solver.expected_solves, "; give 1 or more");
  if (krylov.max_iterations < 0) fail("--max-iterations is ", krylov.max_iterations, "; give 0 or more");
  if (krylov.rtol <= 0 || krylov.rtol >= 1) fail("--rtol is ", krylov.rtol, "; give a value between 0 and 1");
  if (krylov.restart < 1) fail("--restart is ", krylov.restart, "; give 1 or more");
  if (driver.given("--subdomains") && s.solver.schwarz.subdomains < 1)
    fail("--subdomains is ", s.solver.schwarz.subdomains, "; give 1 or more");
  if (driver.given("--adaptive") && s.solver.bddc.primal.adaptive_threshold < 1)
    fail("--adaptive is ", s.solver.bddc.primal.adaptive_threshold, "; give 1 or more, such as 10");
  if (driver.given("--levels") && s.solver.bddc.levels < 2)
    fail("--levels is ", s.solver.bddc.levels, "; give 2 or more");
  if (driver.given("--memory-budget") && s.memory_megabytes < 1)
    fail("--memory-budget is ", s.memory_megabytes, "; give 1 or more megabytes");
  s.solver.bddc.memory_budget = std::int64_t{1'000'000} * s.memory_megabytes;
  choose_classes(s.primal, s.solver.bddc.primal);
  if (driver.given("--primal")) s.solver.bddc.primal.fields = septum::FieldAverages::each;

  std::error_code unknown;
  if (!fs::exists(s.input, unknown)) fail(s.input, ": there is no such file or folder");
  s.is_folder = fs::is_directory(s.input, unknown);
  if (s.is_folder && !(s.gradient.empty() && s.schur.empty()))
    fail("--gradient and --schur need a matrix file, not a folder");
  choose_method(driver, s);
  if (!s.is_folder) return;
  const auto default_to = [&](std::string& path, const char* name) {
    const fs::path own = fs::path(s.input) / name;
    // A broken link counts as present, so that reading it fails aloud.
    if (path.empty() && fs::exists(fs::symlink_status(own, unknown))) path = own.string();
  };
  for (const char* name : {"rhs.mtx", "rhs.mtx.gz"}) default_to(s.rhs, name);
  for (const char* name : {"kernel.mtx", "kernel.mtx.gz"}) default_to(s.kernel, name);
}

inline std::vector<std::string> input_files(const Settings& s) {
  std::vector<std::string> paths = {s.input,  s.rhs,         s.guess,    s.fields,   s.coordinates,
                                    s.kernel, s.near_kernel, s.gradient, s.vertices, s.schur};
  if (!s.is_folder) return paths;
  for (const auto& files : septum::detail::list_subdomain_files(s.input)) {
    paths.insert(paths.end(), {files.matrix.string(), files.map.string()});
  }
  return paths;
}

}  // namespace solve
