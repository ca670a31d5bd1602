#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <string>
#include <vector>

#include <septum/cardiac/bidomain.hpp>
#include <septum/detail/fem/mesh_parts_api.hpp>

#include "leads.hpp"
#include "niederer.hpp"
#include "stimuli.hpp"
#include "support/driver.hpp"
#include "torso.hpp"
#include "units.hpp"
#include "zoning.hpp"

namespace heart {

/// The command line of septum-heart, and the mesh that it names.
struct Settings {
  enum class Case { ventricle, torso, slab, niederer };
  enum class Model { bidomain, monodomain, adaptive };

  std::string mesh_path;
  double unit = 0;
  std::string fibres;
  septum::MeshArrays arrays;
  septum::MeshNotes notes;
  Case shape = Case::ventricle;
  std::vector<double> size{6, 6, 1};
  double dx = 0.2;
  int refinements = 0;
  std::vector<std::string> stimuli;
  std::vector<std::string> region_texts;
  std::vector<RegionText> regions;
  double end = 0;
  std::string ionic = "rogers-mcculloch";
  Model model = Model::bidomain;
  septum::BidomainOptions bidomain;
  std::string output;
  std::string activation;
  std::string repolarization;
  std::string beats;
  double frame_interval = 0;
  std::vector<std::string> probe_texts;
  std::vector<std::string> lead_texts;
  std::vector<Lead> leads;
  std::string traces;
  double trace_interval = 0.1;
  std::string save;
  double save_interval = 0;
  std::string resume;
  /// Whether a run without --end must wait for beats after the first.
  bool is_paced = false;

  void declare(support::Driver& driver) {
    driver.option("MESH", mesh_path,
                  "An openCARP, TetGen, Gmsh or VTK mesh: one of its files, or their base name");
    driver.take_parameter_file("MESH");
    driver.choice("--unit", unit, units(),
                  "Unit of MESH (default: um for openCARP, cm for TetGen, mm for Gmsh and VTK)");
    driver.option("--fibres", fibres,
                  "A .lon, .axi, .ortho, .vtk or .vtu file, in place of the fibres of MESH");
    driver.option("--tag-array", arrays.tags, "The array of a VTK or Gmsh file that holds the region tags");
    driver.option("--fibre-array", arrays.fibres, "The one that holds the fibres");
    driver.option("--sheet-array", arrays.sheets, "The one that holds the sheet directions");
    driver.choice("--case", shape,
                  {{"ventricle", Case::ventricle},
                   {"torso", Case::torso},
                   {"slab", Case::slab},
                   {"niederer", Case::niederer}},
                  "The mesh to generate, in mm, when there is no MESH");
    driver.option("--size", size, "Sides of the slab in mm: x,y,z, or x,y for a sheet, or x for a cable");
    driver.option("--dx", dx, "Cell size of a generated mesh in mm; its layers are half as thick");
    driver.option("--refine", refinements, "Halve every edge this many times");
    driver.repeatable("--stimulus", stimuli,
                      "x,y,z,radius[,start,duration,current] in the mesh's unit, ms and uA/uF; or where, "
                      "when and what, as in "
                      "tag=2:period=500:count=8:s2=300, nodes=a.vtx:voltage=-500 or box=0,0,0,0,9,9:ground; "
                      "may be repeated (default: one near the centre)");
    driver.repeatable(
        "--region", region_texts,
        "Where and what, as in tag=3:ischemia, tag=4:scar, tag=5:bath=7, tag=1:thickness=0.5 (mm) or "
        "ball=0,0,0,2:ionic=ten-tusscher-endo:g_slow=0.2; may be repeated");
    driver.option("--chi", bidomain.tissue.surface_to_volume, "Surface-to-volume ratio of the cells in 1/cm");
    driver.option("--capacitance", bidomain.tissue.capacitance, "Of the membrane, in uF/cm^2");
    driver.option("--dt", bidomain.dt, "Time step in ms");
    driver.choice("--order", bidomain.order, {{"1", 1}, {"2", 2}}, "Order of accuracy of the steps of --dt");
    driver.option("--max-dt", bidomain.max_dt,
                  "Lets the steps grow up to this many ms where v changes slowly; 1 suits a heartbeat");
    driver.option("--step-tolerance", bidomain.step_tolerance, "Largest error of such a longer step in mV");
    driver.option("--end", end,
                  "Last time in ms (default: until activation ends, at most 1000 after the last stimulus)");
    driver.choice(
        "--model", model,
        {{"bidomain", Model::bidomain}, {"monodomain", Model::monodomain}, {"adaptive", Model::adaptive}},
        "Tissue model; adaptive is the bidomain around the wavefronts and the monodomain elsewhere");
    driver.option("--model-tolerance", bidomain.model_tolerance,
                  "Of the adaptive model, in mV^2/ms; a smaller one widens the bidomain zone");
    driver.choice("--ionic", ionic, Membrane::names(), "Membrane model");
    driver.choice("--scheme", bidomain.scheme,
                  {{"imex", septum::Scheme::imex}, {"implicit", septum::Scheme::implicit}},
                  "Whether the ionic current is explicit or implicit");
    using enum septum::NonlinearMethod;
    driver.choice("--nonlinear", bidomain.implicit.nonlinear.method,
                  {{"auto", automatic},
                   {"newton", newton},
                   {"inexact-newton", inexact_newton},
                   {"preonly", bfgs_preonly},
                   {"jac-low", bfgs_jac_low},
                   {"ngmres", ngmres},
                   {"ncg", ncg}},
                  "Solver of the implicit scheme; auto is preonly");
    driver.option("--lumped", bidomain.lumped_mass,
                  "Lump the mass matrix, which slows the wave on a coarse mesh");
    driver.choice("--method", bidomain.always_bddc, {{"auto", false}, {"bddc", true}},
                  "Preconditioner; auto is bddc, but the diagonal for short monodomain steps");
    driver.option("--rtol", bidomain.solver.krylov.rtol, "Relative residual of each solve");
    declare_output(driver);
  }

  void declare_output(support::Driver& driver) {
    driver.option("--output", output, "Folder for a ParaView series and a picture of the activation");
    driver.option("--activation", activation, "File for the activation time of each node in ms; -1: never");
    driver.option("--repolarization", repolarization,
                  "The same for 90% repolarization, which the run then waits for");
    driver.option("--beats", beats,
                  "CSV file for the activation time and the duration of every beat at every node");
    driver.option("--frame-interval", frame_interval,
                  "Time between the frames of --output in ms (default: about 50 frames)");
    driver.repeatable("--probe", probe_texts,
                      "x,y,z: records v, u_e and the membrane's states at the nearest node; may be repeated");
    driver.repeatable("--lead", lead_texts,
                      "[NAME=]x,y,z[:x,y,z...]: records u_e at the first point less its mean at the others; "
                      "for a monodomain, the pseudo-ECG; may be repeated");
    driver.option("--medium", bidomain.medium, "Conductivity around the tissue for the pseudo-ECG, in mS/cm");
    driver.option(
        "--traces", traces,
        "CSV file for the probes and leads, with a plot beside it (default: traces.csv in --output)");
    driver.option("--trace-interval", trace_interval, "Time between the rows of --traces in ms");
    driver.option("--save", save,
                  "File for the whole state at the end of the run, or when a signal stops it");
    driver.option("--save-interval", save_interval, "Also save it every so many ms");
    driver.option("--resume", resume, "Go on from a saved state; give the mesh, regions and stimuli again");
  }

  /// Checks the flags, and works out what follows from them.
  void complete(const support::Driver& driver) {
    if (shape == Case::niederer) {
      const septum::Tissue given = std::exchange(bidomain.tissue, niederer::tissue);
      if (driver.given("--chi")) bidomain.tissue.surface_to_volume = given.surface_to_volume;
      if (driver.given("--capacitance")) bidomain.tissue.capacitance = given.capacitance;
      if (!driver.given("--model")) model = Model::monodomain;
      if (!driver.given("--ionic")) ionic = "ten-tusscher";
      if (!driver.given("--dt")) bidomain.dt = niederer::dt;
      if (stimuli.empty()) bidomain.stimuli = niederer::stimuli();
    }
    if (driver.given("--nonlinear") && !driver.given("--scheme")) bidomain.scheme = septum::Scheme::implicit;
    check(driver);
    check_step(membrane());
    is_paced = !resume.empty();
    for (const std::string& text : stimuli) {
      const std::vector<septum::Stimulus> parsed = StimulusText::parse(text);
      bidomain.stimuli.insert(bidomain.stimuli.end(), parsed.begin(), parsed.end());
      is_paced = is_paced || (text.find('=') != std::string::npos && parsed.back().last_start() > 0);
    }
    if (shape == Case::torso) {
      using septum::detail::message;
      region_texts.insert(region_texts.begin(),
                          {message("tag=1:bath=", torso::blood), message("tag=2:bath=", torso::body)});
    }
    complete_traces();
    for (const std::string& text : region_texts) regions.emplace_back(text);
    bidomain.threads = driver.threads();
    if (!driver.given("--rtol")) return;
    bidomain.implicit.nonlinear.rtol = bidomain.solver.krylov.rtol;
    bidomain.implicit.tolerance = 1000 * bidomain.solver.krylov.rtol;  // as their defaults are related
  }

  /// Lays the regions on the mesh, and hands what they make together to the model's options.
  Zoning lay_regions(const septum::detail::MeshShare& mesh) {
    Zoning zoning(mesh, regions, bidomain.tissue, membrane());
    for (const Zone& zone : zoning.zones()) check_step(zone.membrane());
    bidomain.regions = zoning.for_library();
    return zoning;
  }

  [[nodiscard]] Membrane membrane() const { return Membrane::named(ionic); }

  [[nodiscard]] bool is_monodomain() const { return model == Model::monodomain; }
  [[nodiscard]] bool is_adaptive() const { return model == Model::adaptive; }

  /// An ECG is whole only with its T wave.
  [[nodiscard]] bool waits_for_repolarization() const {
    return !repolarization.empty() || !beats.empty() || !leads.empty();
  }

  /// Empty if the traces go to a device or a pipe.
  [[nodiscard]] std::string traces_plot() const {
    std::error_code unknown;
    if (traces.empty() || traces.starts_with("/dev/") || std::filesystem::is_other(traces, unknown))
      return "";
    return std::filesystem::path(traces).replace_extension(".svg").string();
  }

  [[nodiscard]] septum::MeshFileOptions file_options() const { return {unit, fibres, arrays, notes}; }

  [[nodiscard]] septum::Mesh mesh() const {
    return septum::refine(!mesh_path.empty()         ? septum::read_mesh(mesh_path, file_options())
                          : shape == Case::torso     ? septum::ventricle_in_torso(torso::mesh(dx))
                          : shape == Case::ventricle ? septum::truncated_ellipsoid(ventricle(dx))
                                                     : septum::slab(slab()),
                          refinements);
  }

  /// Collective. This rank's part of the same.
  [[nodiscard]] septum::MeshPart own_part(const septum::detail::Comm& comm) const {
    namespace detail = septum::detail;
    return detail::partition_and_refine(
        !mesh_path.empty()         ? detail::read_mesh_part(mesh_path, file_options(), comm)
        : shape == Case::torso     ? detail::torso_part(torso::mesh(dx), comm)
        : shape == Case::ventricle ? detail::ellipsoid_part(ventricle(dx), comm)
                                   : detail::slab_part(slab(), comm),
        refinements, comm);
  }

 private:
  void complete_traces() {
    using septum::detail::fail;
    if (traces.empty() && !output.empty()) traces = (std::filesystem::path(output) / "traces.csv").string();
    if (shape == Case::torso && lead_texts.empty() && !traces.empty())
      lead_texts.assign(torso::leads.begin(), torso::leads.end());
    for (const std::string& text : probe_texts) bidomain.probes.push_back(parse_point("--probe", text));
    for (const std::string& text : lead_texts) {
      leads.push_back(Lead::parse(text, septum::detail::count(leads) + 1, bidomain.probes));
      if (std::ranges::count(leads, leads.back().name, &Lead::name) > 1)
        fail("two leads are named ", leads.back().name);
    }
    if (bidomain.probes.empty()) traces.clear();
    if (traces.empty() && !bidomain.probes.empty())
      fail("--probe and --lead need --traces FILE or --output DIR");
  }

  /// An unstable run activates every node before it overflows, and so could pass for a heartbeat.
  /// BDF2 is stable for two thirds of Euler's step.
  void check_step(const Membrane& cells) const {
    const double longest = cells.longest_step() * (bidomain.order == 2 ? 2.0 / 3 : 1);
    if (bidomain.scheme == septum::Scheme::implicit || bidomain.dt < longest) return;
    septum::detail::fail("--dt is ", bidomain.dt, "; the membrane is stable only below ", longest,
                         " ms, unless --scheme is implicit");
  }

  void check(const support::Driver& driver) const {
    using septum::detail::check_positive;
    using septum::detail::fail;
    for (const char* flag : {"--case", "--size", "--dx"}) {
      if (driver.given(flag) && !mesh_path.empty())
        fail(flag, " is for generated meshes; leave out it or MESH");
    }
    if (driver.given("--unit") && mesh_path.empty()) fail("--unit is for MESH; generated meshes are in mm");
    for (const char* flag : {"--fibres", "--tag-array", "--fibre-array", "--sheet-array"}) {
      if (driver.given(flag) && mesh_path.empty()) fail(flag, " is for MESH");
    }
    if (!traces.empty() && probe_texts.empty() && lead_texts.empty() && shape != Case::torso)
      fail("--traces needs --probe or --lead");
    for (const auto& [flag, value] : {std::pair{"--chi", bidomain.tissue.surface_to_volume},
                                      {"--capacitance", bidomain.tissue.capacitance},
                                      {"--medium", bidomain.medium},
                                      {"--max-dt", bidomain.max_dt},
                                      {"--step-tolerance", bidomain.step_tolerance},
                                      {"--model-tolerance", bidomain.model_tolerance},
                                      {"--frame-interval", frame_interval},
                                      {"--trace-interval", trace_interval},
                                      {"--save-interval", save_interval}}) {
      if (driver.given(flag)) check_positive(value, flag);
    }
    if (driver.given("--frame-interval") && output.empty()) fail("--frame-interval needs --output");
    if (driver.given("--save-interval") && save.empty()) fail("--save-interval needs --save");
    if (driver.given("--step-tolerance") && !driver.given("--max-dt"))
      fail("--step-tolerance needs --max-dt");
    if (driver.given("--model-tolerance") && !is_adaptive()) fail("--model-tolerance needs --model adaptive");
    if (driver.given("--size") && shape != Case::slab) fail("--size needs --case slab");
    if (size.empty() || size.size() > 3) fail("--size takes one to three lengths");
    for (const double side : size) check_positive(side, "a length in --size");
    check_positive(dx, "--dx");
    check_positive(bidomain.dt, "--dt");
    if (driver.given("--nonlinear") && bidomain.scheme == septum::Scheme::imex)
      fail("--nonlinear is for --scheme implicit");
    if (driver.given("--end")) check_positive(end, "--end");
    if (refinements < 0) fail("--refine is ", refinements, "; give 0 or more");
    const double rtol = bidomain.solver.krylov.rtol;
    if (!(rtol > 0 && rtol < 1)) fail("--rtol is ", rtol, "; give a number between 0 and 1");
  }

  [[nodiscard]] int cells(double length) const { return cells_along(length, dx); }

  /// The layers are thinner than the cells are wide because the front is thinnest across the sheets.
  [[nodiscard]] septum::SlabOptions slab() const {
    if (shape == Case::niederer) return benchmark_slab();
    using enum septum::ElementKind;
    septum::SlabOptions options{.kind = std::array{line, quadrilateral, hexahedron}[size.size() - 1],
                                .unit = millimetre};
    if (options.kind != hexahedron) options.fibres = {};
    for (int d = 0; d < std::ssize(size); ++d) {
      options.size[d] = size[d];
      options.cells[d] = cells(d == 2 ? 2 * size[d] : size[d]);
    }
    return options;
  }

  [[nodiscard]] septum::SlabOptions benchmark_slab() const {
    const septum::Point& sides = niederer::size;
    return {.size = sides,
            .cells = {cells(sides.x()), cells(sides.y()), cells(sides.z())},
            .kind = septum::ElementKind::tetrahedron,
            .fibres = {},
            .unit = millimetre};
  }
};

}  // namespace heart
