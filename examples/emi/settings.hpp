#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include <septum/cardiac/cell_lattice.hpp>
#include <septum/cardiac/emi_options.hpp>
#include <septum/fem/mesh_reader.hpp>

#include "heart/membrane.hpp"
#include "heart/stimuli.hpp"
#include "heart/units.hpp"
#include "support/driver.hpp"

namespace emi {

/// The command line of septum-emi, and the mesh that it names.
struct Settings {
  std::string mesh_path;
  double unit = 1e-4;
  septum::EmiMeshOptions cut;
  septum::CellLatticeOptions lattice;
  std::vector<int> cells{3, 3, 3};
  std::vector<std::string> conductivities;
  std::vector<std::string> stimuli;
  std::vector<std::string> primal{"vertices", "edges", "faces"};
  std::string ionic = "rogers-mcculloch";
  double end = 0;
  septum::EmiOptions model;
  std::string output;
  std::string exported;

  void declare(support::Driver& driver) {
    driver.option("MESH", mesh_path, "A Gmsh, TetGen or openCARP mesh whose region tags mark the cells");
    driver.choice("--unit", unit, heart::units(), "Unit of MESH");
    driver.option("--bath-tags", cut.bath_tags, "The extracellular tags of MESH (default: the lowest)");
    driver.option("--bath-subdomains", cut.bath_subdomains,
                  "Subdomains of the bath (default: one for each generated cell, or the fastest size)");
    driver.choice("--subdomains", cut.subdomains,
                  {{"auto", septum::EmiSubdomains::automatic},
                   {"separate", septum::EmiSubdomains::separate},
                   {"joined", septum::EmiSubdomains::joined}},
                  "Whether a cell is a subdomain alone, or with the bath round it, which is faster; auto is "
                  "joined unless a flag of BDDC is given");
    using enum septum::CellShape;
    driver.choice("--shape", lattice.shape,
                  {{"plus", plus}, {"convex", convex}, {"block", block}, {"myocyte", myocyte}},
                  "The cells to generate when there is no MESH; in two dimensions the default is myocyte");
    driver.option("--cells", cells, "Generated cells along x,y,z, or along x,y in two dimensions");
    driver.option("--voxels", lattice.voxels,
                  "Voxels along each side of a generated cell's box; a multiple of 4");
    driver.option("--length", lattice.length, "Length of that box in um");
    driver.option("--intracellular", model.tissue.intracellular, "Conductivity of the cells in mS/cm");
    driver.option("--extracellular", model.tissue.extracellular, "Conductivity of the bath in mS/cm");
    driver.repeatable("--conductivity", conductivities, "tag,mS/cm: another for one tag; may be repeated");
    driver.option("--gap-resistance", model.tissue.gap_resistance, "Of the gap junctions, in kOhm cm^2");
    driver.choice("--ionic", ionic, heart::Membrane::names(), "Membrane model");
    driver.repeatable("--stimulus", stimuli,
                      "x,y,z,radius[,start,duration,current] in the mesh's unit, ms and uA/uF; may be "
                      "repeated (default: the first end of the longest side)");
    driver.option("--dt", model.dt, "Time step in ms");
    driver.option("--end", end,
                  "Last time in ms (default: until activation ends, at most 1000 after the last stimulus)");
    driver.option("--primal", primal, "The primal space of BDDC");
    using enum septum::Scaling;
    driver.choice("--scaling", model.solver.bddc.scaling,
                  {{"auto", automatic}, {"stiffness", stiffness}, {"deluxe", deluxe}}, "The weights of BDDC");
    driver.option("--levels", model.solver.bddc.levels, "Levels of BDDC (default: as many as pay)");
    driver.option("--rtol", model.solver.krylov.rtol, "Relative residual of each solve");
    driver.option("--output", output, "Folder for two ParaView series and a picture of the activation");
    driver.option("--export", exported, "New folder for the last step's system, as septum-solve reads it");
  }

  /// Checks the flags, and works out what follows from them.
  void complete(const support::Driver& driver) {
    using septum::detail::fail;
    check(driver);
    std::ranges::copy(cells, lattice.cells.begin());
    if (cells.size() == 2) lattice.kind = septum::ElementKind::triangle;
    if (cells.size() == 2 && !driver.given("--shape")) lattice.shape = septum::CellShape::myocyte;
    lattice.bath_subdomains = cut.bath_subdomains;
    const bool studies_bddc = driver.given("--primal") || driver.given("--scaling") ||
                              driver.given("--levels") || !exported.empty();
    if (cut.subdomains == septum::EmiSubdomains::automatic && !studies_bddc)
      cut.subdomains = septum::EmiSubdomains::joined;
    lattice.subdomains = cut.subdomains;
    for (const std::string& text : stimuli) model.stimuli.push_back(heart::parse_stimulus(text));
    for (const std::string& text : conductivities) {
      const std::vector<double> pair = support::Driver::numbers("--conductivity", text);
      if (pair.size() != 2 || pair[0] != std::trunc(pair[0]) || std::abs(pair[0]) > 2e9)
        fail("--conductivity takes a tag and a conductivity, as in 4,1.5; not ", text);
      model.tissue.conductivities[static_cast<int>(pair[0])] = pair[1];
    }
    const auto has = [&](const char* kind) { return std::ranges::count(primal, kind); };
    if (has("vertices") + has("edges") + has("faces") != std::ssize(primal))
      fail("--primal takes some of vertices,edges,faces");
    model.solver.bddc.primal = {has("vertices") > 0, has("edges") > 0, has("faces") > 0};
    model.threads = driver.threads();
  }

  [[nodiscard]] heart::Membrane membrane() const { return heart::Membrane::named(ionic); }

  [[nodiscard]] septum::EmiMesh mesh() const {
    if (mesh_path.empty()) return septum::cell_lattice(lattice);
    return septum::EmiMesh(septum::read_mesh(mesh_path, {.unit = unit}), cut);
  }

 private:
  void check(const support::Driver& driver) const {
    using septum::detail::fail;
    for (const char* flag : {"--shape", "--cells", "--voxels", "--length"}) {
      if (driver.given(flag) && !mesh_path.empty())
        fail(flag, " is for generated cells; leave out it or MESH");
    }
    for (const char* flag : {"--unit", "--bath-tags"}) {
      if (driver.given(flag) && mesh_path.empty()) fail(flag, " is for MESH");
    }
    if (cells.size() < 2 || cells.size() > 3) fail("--cells takes two or three numbers");
    septum::detail::check_positive(model.dt, "--dt");
    if (driver.given("--end")) septum::detail::check_positive(end, "--end");
    if (const double limit = membrane().longest_step(); model.dt >= limit)
      fail("--dt is ", model.dt, "; the membrane is stable only below ", limit, " ms");
    if (const double rtol = model.solver.krylov.rtol; !(rtol > 0 && rtol < 1))
      fail("--rtol is ", rtol, "; give a number between 0 and 1");
  }
};

/// Excites the membranes in the first third of their longest extent, or in the first 0.4 mm if that is less.
/// A few cells alone would be drained by their neighbours.
inline septum::Stimulus first_end(const septum::Mesh& membranes) {
  const auto bounds = membranes.bounds();
  Eigen::Index axis = 0;
  const double extent = bounds.sizes().maxCoeff(&axis);
  septum::Box box{bounds.min(), bounds.max()};
  box.high[axis] = box.low[axis] + std::min(extent / 3, 0.04 / membranes.unit());
  return {.duration = 1, .current = 150, .shape = box};
}

}  // namespace emi
