// septum-bench-kinds: how the iterations grow, for systems that are not nodal and positive definite.

#include <algorithm>
#include <array>
#include <cmath>
#include <iomanip>
#include <numbers>
#include <string>
#include <vector>

#include <septum/fem/generators.hpp>
#include <septum/fem/mesh_reader.hpp>
#include <septum/fem/refine.hpp>

#include "measurement.hpp"
#include "support/kinds.hpp"
#include "support/library.hpp"

namespace {

using support::ElementSystem;
using support::Tetrahedra;

struct Settings {
  std::string mesh;
  int cells = 8;
  int refinements = 0;
  std::vector<std::string> kinds = {"stokes",  "stokes-jump", "stokes-p0",  "darcy",
                                    "maxwell", "hdiv",        "convection", "inflow"};
};

/// How septum gets a system. A way that ends in a gradient adds it to the matrix.
enum class Way { matrix, elements, bddc, gradient, gradient_alone };

class Growth {
 public:
  Growth(support::Driver& driver, const Tetrahedra& mesh) : driver_(driver), mesh_(mesh) {}

  /// Returns whether all solves converged.
  bool run(const std::string& kind) {
    support::Flow flow{support::top_of(mesh_)};
    if (kind == "stokes-jump") flow.viscosity = viscosity_with_lumps;
    flow.discontinuous = kind == "stokes-p0";
    if (kind.starts_with("stokes")) measure(kind, support::stokes(mesh_, flow), {Way::matrix});
    if (kind == "darcy") measure(kind, support::face_system(mesh_, true), {Way::matrix});
    if (kind == "maxwell")
      measure(kind, support::maxwell(mesh_), {Way::elements, Way::gradient, Way::gradient_alone});
    if (kind == "hdiv") measure(kind, support::face_system(mesh_, false), {Way::elements});
    for (const int peclet : {1, 10, 100}) {
      if (kind == "convection" || kind == "inflow")
        measure(kind + "-" + std::to_string(peclet), support::convection(mesh_, peclet, kind == "inflow"),
                {Way::matrix, Way::bddc});
    }
    return converged_;
  }

 private:
  /// A seventh of the volume, in lumps a fifth of the body wide, is a million times as viscous.
  static double viscosity_with_lumps(const septum::Point& p) {
    constexpr double wavenumber = 4 * std::numbers::pi;
    return (wavenumber * p).array().sin().prod() > 0.3 ? 1e6 : 1;
  }

  [[nodiscard]] septum::Solver<double> solver_for(const ElementSystem& system, const ElementSystem::Sparse& a,
                                                  Way way) const {
    const septum::OperatorOptions layout{.threads = driver_.threads()};
    if (way == Way::elements || way == Way::bddc) {
      const septum::SubassembledOperator A(
          septum::decompose_elements(system.connectivity(), system, {.threads = layout.threads}), layout);
      return septum::Solver(A, {.bddc = {.levels = way == Way::bddc ? 2 : 0}});
    }
    septum::AssembledOperator A(a, layout);
    if (way != Way::matrix)
      A.set_discrete_gradient(support::discrete_gradient(mesh_),
                              way == Way::gradient ? support::coordinates(mesh_) : Eigen::MatrixXd());
    return septum::Solver(A);
  }

  void measure(const std::string& name, const ElementSystem& system, std::initializer_list<Way> ways) {
    constexpr std::array way_names = {"matrix", "elements", "bddc", "gradient", "gradient-alone"};
    const ElementSystem::Sparse a = system.assembled();
    const Eigen::VectorXd b = system.load();
    for (const Way way : ways) {
      support::Stopwatch watch;
      septum::Solver<double> solver = solver_for(system, a, way);
      const double setup = watch.lap();
      Eigen::VectorXd x = Eigen::VectorXd::Zero(b.size());
      const septum::Report report = solver.solve(b, x);
      const double solve = watch.lap();
      const char* way_name = way_names.at(static_cast<int>(way));
      driver_.out() << septum::detail::message(std::left, std::setw(16), name, std::setw(16), way_name,
                                               std::right, std::setw(9), b.size(), std::setw(11),
                                               report.iterations, std::fixed, std::setprecision(3),
                                               std::setw(10), setup, std::setw(9), solve, "  ",
                                               report.converged ? solver.summary().method : "not converged")
                    << std::endl;
      const std::string key = septum::detail::message(name, '/', way_name, '/', b.size(), '/');
      driver_.record(key + "iterations", report.iterations);
      driver_.record(key + "converged", report.converged);
      driver_.record(key + "setup_seconds", setup);
      driver_.record(key + "solve_seconds", solve);
      converged_ = converged_ && report.converged;
    }
  }

  support::Driver& driver_;
  const Tetrahedra& mesh_;
  bool converged_ = true;
};

}  // namespace

int main(int argc, char** argv) {
  Settings settings;
  support::Driver driver(
      "septum-bench-kinds",
      "Iterations for saddle points, edge and face elements and convection, on a mesh and its refinement");
  driver.option("--mesh", settings.mesh, "A mesh of tetrahedra; a cube if none is given");
  driver.option("--cells", settings.cells, "Cells along each side of the cube");
  driver.option("--refinements", settings.refinements,
                "Refinements of the mesh before the first of the two runs");
  driver.option("--kinds", settings.kinds, "The kinds of system");
  return driver.run(argc, argv, [&](const auto& comm) {
    if (comm.size() > 1)
      septum::detail::fail("this benchmark runs on threads alone; start it without mpirun");
    for (const std::string& kind : settings.kinds) {
      if (std::ranges::count(Settings().kinds, kind) == 0)
        septum::detail::fail("--kinds: there is no ", kind);
    }
    const int n = settings.cells;
    const septum::Mesh base =
        settings.mesh.empty() ? septum::slab({.cells = {n, n, n}, .kind = septum::ElementKind::tetrahedron})
                              : septum::read_mesh(settings.mesh);
    driver.out() << "system          given as         unknowns iterations  set-up/s  solve/s  method\n";
    bool converged = true;
    for (const int more : {0, 1}) {
      const Tetrahedra mesh(septum::refine(base, settings.refinements + more));
      for (const std::string& kind : settings.kinds) converged = Growth(driver, mesh).run(kind) && converged;
    }
    return converged;
  });
}
