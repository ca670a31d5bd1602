#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <string>
#include <vector>

#include <septum/cardiac/bidomain.hpp>
#include <septum/fem/carp_reader.hpp>
#include <septum/fem/generators.hpp>
#include <septum/fem/refine.hpp>

#include "membrane.hpp"
#include "support/driver.hpp"

namespace heart {

/// The command line of septum-heart, and the mesh that it names.
struct Settings {
  enum class Case { ventricle, slab };
  static constexpr double millimetre = 0.1;
  static constexpr double longest_run = 1000;

  std::string mesh_path;
  double unit = 1e-4;
  Case shape = Case::ventricle;
  std::vector<double> size{6, 6, 1};
  double dx = 0.2;
  int refinements = 0;
  std::vector<double> stimulus;
  double end = 0;
  Membrane::Name ionic = Membrane::Name::rogers_mcculloch;
  septum::BidomainOptions bidomain;
  std::string output;
  std::string activation;

  void declare(support::Driver& driver) {
    driver.option("MESH", mesh_path, "Base name of an openCARP mesh (.pts, .elem, .lon)");
    driver.choice("--unit", unit, {{"um", 1e-4}, {"mm", millimetre}, {"cm", 1.0}}, "Unit of MESH");
    driver.choice("--case", shape, {{"ventricle", Case::ventricle}, {"slab", Case::slab}},
                  "The mesh to generate, in mm, when there is no MESH");
    driver.option("--size", size, "Sides of the slab in mm: x,y,z, or x,y for a sheet, or x for a cable");
    driver.option("--dx", dx, "Cell size of a generated mesh in mm; its layers are half as thick");
    driver.option("--refine", refinements, "Halve every edge this many times");
    driver.option("--stimulus", stimulus, "x,y,z,radius in the mesh's unit (default: near its centre)");
    driver.option("--dt", bidomain.dt, "Time step in ms");
    driver.option("--end", end, "Last time in ms (default: until activation ends, at most 1000)");
    driver.choice("--model", only_, {{"bidomain", 0}}, "Tissue model");
    driver.choice(
        "--ionic", ionic,
        {{"rogers-mcculloch", Membrane::Name::rogers_mcculloch}, {"luo-rudy", Membrane::Name::luo_rudy}},
        "Membrane model");
    driver.choice("--scheme", only_, {{"imex", 0}}, "Time stepping");
    driver.choice("--method", only_, {{"auto", 0}, {"bddc", 0}}, "Preconditioner; auto is bddc");
    driver.option("--rtol", bidomain.solver.krylov.rtol, "Relative residual of each solve");
    driver.option("--output", output, "Folder for a ParaView series and a picture of the activation");
    driver.option("--activation", activation, "File for the activation time of each node in ms; -1: never");
  }

  void check(const support::Driver& driver) const {
    using septum::detail::check_positive;
    using septum::detail::fail;
    for (const char* flag : {"--case", "--size", "--dx"}) {
      if (driver.given(flag) && !mesh_path.empty())
        fail(flag, " is for generated meshes; leave out it or MESH");
    }
    if (driver.given("--unit") && mesh_path.empty()) fail("--unit is for MESH; generated meshes are in mm");
    if (driver.given("--size") && shape != Case::slab) fail("--size needs --case slab");
    if (size.empty() || size.size() > 3) fail("--size takes one to three lengths");
    for (const double side : size) check_positive(side, "a length in --size");
    check_positive(dx, "--dx");
    check_positive(bidomain.dt, "--dt");
    // An unstable run activates every node before it overflows, and so could pass for a heartbeat.
    if (bidomain.dt >= membrane().longest_step()) {
      fail("--dt is ", bidomain.dt, "; the membrane is stable only below ", membrane().longest_step(), " ms");
    }
    if (driver.given("--end")) check_positive(end, "--end");
    if (refinements < 0) fail("--refine is ", refinements, "; give 0 or more");
    if (driver.given("--stimulus") && stimulus.size() != 4)
      fail("--stimulus takes four numbers: x,y,z,radius");
    const double rtol = bidomain.solver.krylov.rtol;
    if (!(rtol > 0 && rtol < 1)) fail("--rtol is ", rtol, "; give a number between 0 and 1");
  }

  [[nodiscard]] Membrane membrane() const { return Membrane(ionic); }

  [[nodiscard]] septum::Mesh mesh() const {
    if (!mesh_path.empty()) return septum::refine(septum::read_carp(mesh_path, unit), refinements);
    return septum::refine(shape == Case::slab ? slab() : ventricle(), refinements);
  }

 private:
  [[nodiscard]] int cells(double length, double fewest = 1) const {
    return static_cast<int>(std::clamp(std::round(length / dx), fewest, 1e9));
  }

  /// The layers are thinner than the cells are wide because the front is thinnest across the sheets.
  [[nodiscard]] septum::Mesh slab() const {
    using enum septum::ElementKind;
    septum::SlabOptions options{.kind = std::array{line, quadrilateral, hexahedron}[size.size() - 1],
                                .unit = millimetre};
    if (options.kind != hexahedron) options.fibres = {};
    for (int d = 0; d < std::ssize(size); ++d) {
      options.size[d] = size[d];
      options.cells[d] = cells(d == 2 ? 2 * size[d] : size[d]);
    }
    return septum::slab(options);
  }

  /// The usual ellipsoid in millimetres for centimetres: the left ventricle of a mouse.
  [[nodiscard]] septum::Mesh ventricle() const {
    constexpr double girth = 17;
    constexpr double meridian = 7.3;
    constexpr double wall = 1.2;
    return septum::truncated_ellipsoid({.latitude = {-80, 22.5},
                                        .cells = {cells(girth, 8), cells(meridian, 4), cells(2 * wall)},
                                        .unit = millimetre});
  }

  /// Where a flag has one meaning.
  int only_ = 0;
};

}  // namespace heart
