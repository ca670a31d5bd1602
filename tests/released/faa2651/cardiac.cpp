// Meshes, membranes, the tissue models and the cell-by-cell model.

#include <Eigen/Core>
#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <numbers>
#include <string>
#include <utility>
#include <vector>

#include <septum/cardiac.hpp>

#include "model.hpp"

namespace {

using Eigen::ArrayXd;
using Eigen::VectorXd;
using faa2651::is_near;
using faa2651::Leak;
using septum::ElementKind;
using septum::Mesh;
using septum::Point;

static_assert(septum::MembraneModel<Leak> && septum::MembraneModel<septum::AnyMembrane>);

/// In cm^d.
double measure_of(const Mesh& mesh) {
  double sum = 0;
  for (septum::GlobalIndex e = 0; e < mesh.element_count(); ++e) sum += mesh.element(e).measure();
  return sum;
}

Mesh small_slab() { return septum::slab({.size = {0.08, 0.04, 0.02}, .cells = {4, 2, 1}}); }

template <class Model>
bool steps(Model& model, int count) {
  for (int step = 0; step < count; ++step) {
    const septum::Report report = model.step();
    if (!report.converged) return false;
  }
  return true;
}

void generated_meshes() {
  const Mesh box = septum::slab(septum::SlabOptions{.size = {2, 1, 1},
                                                    .cells = {2, 1, 1},
                                                    .kind = ElementKind::tetrahedron,
                                                    .fibres = septum::FibreRotation{.first = 0, .last = 0},
                                                    .unit = 1});
  RELEASED_CHECK(box.node_count() == 12 && box.kind(0) == ElementKind::tetrahedron &&
                 is_near(measure_of(box), 2));
  RELEASED_CHECK(is_near(box.material(0).fibre.x(), 1) && is_near(box.bounds().max().x(), 2));
  const Mesh fine = septum::refine(box, 1);
  RELEASED_CHECK(fine.element_count() == 8 * box.element_count() && is_near(measure_of(fine), 2));
  RELEASED_CHECK(std::ranges::count(septum::box_partition(box, {2, 1, 1}), 1) == box.element_count() / 2);

  const Mesh wall = septum::truncated_ellipsoid(septum::EllipsoidOptions{.inner = {1, 1, 1},
                                                                         .outer = {2, 2, 2},
                                                                         .latitude = {-30, 30},
                                                                         .longitude = {0, 90},
                                                                         .cells = {3, 2, 1},
                                                                         .kind = ElementKind::hexahedron,
                                                                         .fibres = {60, -60},
                                                                         .unit = 0.1});
  RELEASED_CHECK(wall.element_count() == 6 && wall.unit() == 0.1);
  for (const Point& x : wall.points()) RELEASED_CHECK(is_near(x.norm(), 1) || is_near(x.norm(), 2));

  Mesh cable;
  const std::array<septum::GlobalIndex, 2> ends{cable.add_node({0, 0, 0}), cable.add_node({2, 0, 0})};
  cable.add_element(ElementKind::line, ends,
                    septum::Material{.region = 1, .fibre = {1, 0, 0}, .sheet = {0, 1, 0}});
  cable.set_material(0, {.region = 2});
  const septum::FiniteElement element = cable.element(0);
  RELEASED_CHECK(cable.material(0).region == 2 && cable.nodes(0)[1] == 1 && element.is_regular());
  RELEASED_CHECK(is_near(element.mass()(0, 1), 1.0 / 3) &&
                 is_near(element.stiffness(Eigen::Matrix3d::Identity())(0, 0), 0.5));
}

void mesh_files() {
  const faa2651::TemporaryFolder work;
  const auto write = [&](const std::string& name, const char* text) { std::ofstream(work / name) << text; };
  write("carp.pts", "3\n0 0 0\n1 0 0\n0 1 0\n");
  write("carp.elem", "1\nTr 0 1 2 7\n");
  write("tetgen.node", "3 2 0 0\n0 0 0\n1 1 0\n2 0 1\n");
  write("tetgen.ele", "1 3 1\n0 0 1 2 7\n");
  write("gmsh.msh",
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n1 0 0 0\n2 1 0 0\n3 0 1 0\n$EndNodes\n"
        "$Elements\n1\n1 2 2 7 1 1 2 3\n$EndElements\n");
  write("other.axi", "1\n0 1 0\n");
  const auto is_triangle = [](const Mesh& mesh, double unit) {
    return mesh.element_count() == 1 && mesh.kind(0) == ElementKind::triangle &&
           mesh.material(0).region == 7 && is_near(measure_of(mesh) / unit / unit, 0.5);
  };
  RELEASED_CHECK(is_triangle(septum::read_carp(work / "carp"), 1e-4));
  RELEASED_CHECK(is_triangle(septum::read_tetgen(work / "tetgen"), 1));
  RELEASED_CHECK(is_triangle(septum::read_gmsh(work / "gmsh.msh"), 0.1));
  RELEASED_CHECK(is_triangle(septum::read_mesh(work / "carp"), 1e-4));
  const Mesh mesh =
      septum::read_mesh(work / "gmsh.msh", septum::MeshFileOptions{.unit = 2, .fibres = work / "other.axi"});
  RELEASED_CHECK(is_triangle(mesh, 2) && is_near(mesh.material(0).fibre.y(), 1));
  RELEASED_CHECK(faa2651::throws<septum::FileError>([&] { septum::read_mesh(work / "absent"); }));

  const std::vector<double> v{1, 2, 3};
  septum::write_vtu(work / "v.vtu", mesh, {{"v", v}});
  septum::VtuSeries series(work / "series.pvd");
  series.add(0.5, mesh, {septum::NodalField{.name = "v", .values = v}});
  septum::write_picture(work / "v.png", mesh, v, septum::PictureOptions{.caption = "v", .view_size = 64});
  RELEASED_CHECK(series.frames() == 1);
  for (const char* name : {"v.vtu", "series.pvd", "v.png"})
    RELEASED_CHECK(std::filesystem::file_size(work / name) > 0);
}

/// The manual's potentials, and a cell at rest that carries little current.
void check_membrane(const septum::AnyMembrane& model, double rest, double threshold) {
  RELEASED_CHECK(is_near(model.resting_potential(), rest, 0.06) &&
                 is_near(model.activation_threshold(), threshold));
  const ArrayXd potentials = ArrayXd::Constant(1, model.resting_potential());
  Eigen::ArrayXXd all = model.resting_states().transpose();
  ArrayXd currents = ArrayXd::Ones(1);
  const septum::ConstNodeValues v(potentials);
  const septum::NodeStates states(all);
  const septum::NodeValues current(currents);
  model.advance(v, states, 0.01);
  model.current(v, septum::ConstNodeStates(all), current);
  RELEASED_CHECK(is_near(currents[0], 0, 0.5));
  currents[0] = 1;
  model.advance(v, states, 0.01, current);
  RELEASED_CHECK(is_near(currents[0], 0, 0.5));
}

void membranes() {
  using septum::TenTusscher;
  check_membrane(TenTusscher{.cell = TenTusscher::Cell::epicardial,
                             .g_sodium = 14.838,
                             .g_calcium = 3.98e-5,
                             .g_transient = 0.294,
                             .g_rapid = 0.153,
                             .g_slow = 0.392,
                             .g_rectifier = 5.405,
                             .potassium_outside = 5.4},
                 -85.2, 0);
  check_membrane(TenTusscher{.cell = TenTusscher::Cell::endocardial}, -86.7, 0);
  check_membrane(TenTusscher{.cell = TenTusscher::Cell::midmyocardial}, -85.4, 0);
  check_membrane(septum::LuoRudy{.g_sodium = 23, .g_slow_inward = 0.09, .potassium_outside = 5.4}, -83.9,
                 -20);
  check_membrane(
      septum::RogersMcCulloch{.g = 1.5, .threshold = 13, .peak = 100, .eta1 = 4.4, .eta2 = 0.012, .eta3 = 1},
      0, 50);
  check_membrane(septum::FitzHughNagumo{.k = 5, .a = 0.1, .gain = 0.1, .decay = 0.025, .peak = 100}, 0, 50);
  check_membrane(septum::AlievPanfilov{.k = 8,
                                       .a = 0.15,
                                       .epsilon = 0.002,
                                       .mu1 = 0.2,
                                       .mu2 = 0.3,
                                       .rest = -80,
                                       .amplitude = 100,
                                       .time_unit = 12.9},
                 -80, -30);
  check_membrane(Leak{}, -80, -30);
  RELEASED_CHECK(TenTusscher().resting_states().size() == 18 &&
                 septum::LuoRudy().resting_states().size() == 7);
}

/// After 1.5 ms of 50 uA/uF everywhere, no current flows in the tissue and each node is a lone leaky cell.
template <class Model>
void check_tissue(Model heart, const Mesh& mesh) {
  RELEASED_CHECK(steps(heart, 30) && is_near(heart.time(), 1.5));
  const std::vector<double> v = heart.gather(heart.transmembrane_potential());
  RELEASED_CHECK(std::ssize(v) == mesh.node_count() && std::ssize(heart.owned_nodes()) == mesh.node_count());
  RELEASED_CHECK(Leak::follows(v, 50, 1.5) && heart.activated_fraction() == 1);
  RELEASED_CHECK(is_near(heart.activation_times()[0], -10 * std::log(0.9), 0.01) &&
                 heart.repolarization_times()[0] == -1);
  const septum::StepCounts counts = heart.counts();
  RELEASED_CHECK(counts.steps == 30 && counts.iterations >= 0 && counts.nonlinear_iterations >= 0);
  RELEASED_CHECK(counts.preconditioners >= 0 && counts.solve_seconds >= 0 && counts.ionic_seconds >= 0);
  RELEASED_CHECK(heart.summary().unknowns >= mesh.node_count());
}

void tissue_models() {
  const Mesh mesh = small_slab();
  const septum::Tissue tissue{.intracellular = {.fibre = 3, .sheet = 0.3, .normal = 0.1},
                              .extracellular = {2, 1, 1},
                              .surface_to_volume = 1400,
                              .capacitance = 1};
  const septum::Shape everywhere = septum::Box{.low = {-1, -1, -1}, .high = {1, 1, 1}};
  const septum::Stimulus stimulus{
      .centre = {0, 0, 0}, .radius = 0, .start = 0, .duration = 2, .current = 50, .shape = everywhere};
  const septum::Region scar{.tag = {},
                            .shape = septum::Ball{.centre = {0, 0, 0}, .radius = 0.03},
                            .intracellular = septum::Conductivity{1.5, 0.16, 0.016},
                            .extracellular = septum::Conductivity{1, 1, 1},
                            .membrane = Leak{}};
  for (const auto scheme : {septum::Scheme::imex, septum::Scheme::implicit}) {
    const septum::BidomainOptions options{
        .dt = 0.05,
        .tissue = tissue,
        .stimuli = {stimulus},
        .solver = {.krylov = {.rtol = 1e-8}},
        .subdomains = 2,
        .threads = 1,
        .regions = {scar},
        .scheme = scheme,
        .lumped_mass = true,
        .implicit =
            septum::ImplicitOptions{.nonlinear = {.rtol = 1e-8}, .tolerance = 1e-4, .extrapolate = false},
        .always_bddc = true};
    check_tissue(septum::Bidomain(mesh, Leak{}, options), mesh);
    check_tissue(septum::Monodomain<septum::Serial>(mesh, Leak{}, options, septum::Serial()), mesh);
  }
  check_tissue(septum::Monodomain(mesh, septum::LuoRudy{},
                                  septum::MonodomainOptions{.stimuli = {{.radius = 1}},
                                                            .regions = {{.tag = 0, .membrane = Leak{}}}}),
               mesh);
  const septum::SchwarzBidomainOptions options{.dt = 0.05,
                                               .tissue = tissue,
                                               .stimuli = {stimulus},
                                               .iterations = 10,
                                               .iteration = septum::InterfaceIteration::gmres,
                                               .alpha = septum::RobinPair{.first = 0.05, .second = 0.05},
                                               .threads = 1};
  check_tissue(septum::SchwarzBidomain(mesh, septum::box_partition(mesh, {2, 1, 1}), Leak{}, options), mesh);

  septum::Bidomain<> heart(mesh, septum::RogersMcCulloch{},
                           {.stimuli = {{.radius = 0.06}}, .scheme = septum::Scheme::implicit});
  RELEASED_CHECK(steps(heart, 60) && heart.activated_fraction() > 0.5);
  RELEASED_CHECK(heart.convexity_bound() > 0.05 && std::isfinite(heart.convexity_bound()));
  RELEASED_CHECK(heart.extracellular_potential().minCoeff() < 0 &&
                 heart.extracellular_potential().maxCoeff() > 0);

  RELEASED_CHECK(septum::parse_options<septum::BidomainOptions>("scheme=implicit implicit.tolerance=2")
                     .implicit.tolerance == 2);
  RELEASED_CHECK(septum::parse_options<septum::SchwarzBidomainOptions>("iterations=7").iterations == 7);
  RELEASED_CHECK(septum::parse_options<septum::EmiOptions>("solver.krylov.restart=7").solver.krylov.restart ==
                 7);
}

void robin_conditions() {
  using Condition = septum::InterfaceCondition;
  const septum::BidomainFourier fourier(0.05);
  // At frequency 0 the fast mode has (1 / D_i + 1 / D_e) / dt, and the slow one does not decay.
  const double fast = (1 / 3e-3 + 1 / 2e-3) / 0.05;
  RELEASED_CHECK(is_near(fourier.eta(0).fast, fast, 1e-8) && is_near(fourier.eta(0).slow, 0));
  RELEASED_CHECK(is_near(fourier.classical_reduction(0, 0.01).fast, std::exp(-0.02 * std::sqrt(fast))));
  RELEASED_CHECK(is_near(fourier.reduction(0, fourier.alphas(Condition::o1, 0.02)).fast, 0));
  RELEASED_CHECK(fourier.min_max_alpha(std::numbers::pi, 100) > 0);
  for (const Condition one_sided : {Condition::o1, Condition::o2, Condition::o3, Condition::o4})
    RELEASED_CHECK(fourier.alphas(one_sided, 0.02).first == fourier.alphas(one_sided, 0.02).second);
  for (const Condition two_sided :
       {Condition::t1, Condition::t2, Condition::t3, Condition::t4, Condition::t5, Condition::t6})
    RELEASED_CHECK(fourier.alphas(two_sided, 0.02).first != fourier.alphas(two_sided, 0.02).second);

  const Mesh mesh = small_slab();
  const std::vector<int> parts = septum::box_partition(mesh, {2, 1, 1});
  std::vector<septum::GlobalIndex> cut;
  for (septum::GlobalIndex i = 0; i < mesh.node_count(); ++i) {
    if (is_near(mesh.points()[i].x(), 0.04)) cut.push_back(i);
  }
  RELEASED_CHECK(is_near(septum::InterfaceMass(mesh, parts)(0, 1, cut).sum(), 0.04 * 0.02));

  // A constant jump between the potentials meets the mass matrix alone.
  VectorXd jump = VectorXd::Zero(2 * mesh.node_count());
  for (Eigen::Index i = 0; i < jump.size(); i += 2) jump[i] = 1;
  VectorXd b = jump;
  const septum::SubassembledOperator symmetric(
      septum::decompose_elements(mesh.connectivity(), parts, septum::BidomainElements(mesh, 0.05),
                                 {.block_size = 2}),
      {.block_size = 2});
  symmetric.apply(jump, b);
  RELEASED_CHECK(is_near(jump.dot(b), 0.08 * 0.04 * 0.02 / 0.05));

  const septum::NonsymmetricBidomainElements elements(mesh, 0.05);
  const septum::SubassembledOperator A(
      septum::decompose_elements(mesh.connectivity(), parts, elements, {.block_size = 2}), {.block_size = 2});
  A.apply(jump, b);
  septum::OptimizedSchwarz solver(A, {}, elements.transfer(parts, fourier.alphas(Condition::t1, 0.02)));
  VectorXd x = VectorXd::Zero(b.size());
  RELEASED_CHECK(!A.is_hermitian() && solver.solve(b, x).converged && faa2651::is_close(x, jump, 1e-4));
}

void cell_meshes() {
  using septum::CellShape;
  for (const CellShape shape : {CellShape::plus, CellShape::convex, CellShape::block, CellShape::myocyte})
    RELEASED_CHECK(septum::cell_lattice({.shape = shape, .cells = {2, 1, 1}, .voxels = 4}).cell_count() == 2);

  // Two cells and the bath in a row of three squares.
  Mesh row = septum::slab({.size = {3, 1, 1}, .cells = {3, 1, 1}, .kind = ElementKind::quadrilateral});
  for (int e = 0; e < 3; ++e) row.set_material(e, {.region = e + 1});
  const septum::EmiMesh cut(row, septum::EmiMeshOptions{.bath_tags = {3},
                                                        .bath_subdomains = 0,
                                                        .bath_parts = {0, 0, 0},
                                                        .subdomains = septum::EmiSubdomains::separate});
  RELEASED_CHECK(cut.cell_count() == 2 && cut.subdomain_count() == 3 && cut.volume().node_count() == 12);
  RELEASED_CHECK(is_near(measure_of(cut.membranes()), 1) && is_near(measure_of(cut.junctions()), 1));
  RELEASED_CHECK(cut.is_in_bath(2) && cut.original_nodes().size() == 12);
}

void cell_by_cell() {
  const septum::EmiMesh mesh =
      septum::cell_lattice(septum::CellLatticeOptions{.shape = septum::CellShape::block,
                                                      .cells = {2, 1, 1},
                                                      .voxels = 4,
                                                      .length = 100,
                                                      .kind = ElementKind::quadrilateral,
                                                      .bath_subdomains = 2,
                                                      .subdomains = septum::EmiSubdomains::joined});
  const septum::EmiTissue tissue{.intracellular = 3,
                                 .extracellular = 20,
                                 .capacitance = 1,
                                 .gap_resistance = 0.003,
                                 .conductivities = {{1, 5.0}}};
  const septum::EmiOptions options{.dt = 0.05,
                                   .tissue = tissue,
                                   .stimuli = {{.radius = 1e4}},
                                   .membranes = {{1, Leak{}}},
                                   .initial_potential = [](const Point&) { return -80.0; },
                                   .solver = {.krylov = {.rtol = 1e-9}},
                                   .threads = 1};
  septum::Emi first(mesh, Leak{}, options);
  septum::Emi<septum::Serial> cells = std::move(first);
  RELEASED_CHECK(steps(cells, 30) && is_near(cells.time(), 1.5) && cells.counts().steps == 30);
  RELEASED_CHECK(Leak::follows(cells.gather_membranes(cells.transmembrane_potential()), 50, 1.5));
  RELEASED_CHECK(cells.activated_fraction() == 1 &&
                 is_near(cells.activation_times()[0], -10 * std::log(0.9), 0.01));
  RELEASED_CHECK(cells.repolarization_times()[0] == -1 && cells.membrane_current().abs().maxCoeff() < 1e-2);
  RELEASED_CHECK(std::ssize(cells.owned_membrane_nodes()) == mesh.membranes().node_count());
  RELEASED_CHECK(cells.summary().unknowns == std::ssize(cells.owned_nodes()));

  const std::vector<double> u = cells.gather(cells.potential());
  const septum::SubassembledOperator A(septum::emi_subdomains(mesh, tissue, 0.05));
  VectorXd b(A.owned_size());
  A.apply(u, b);
  RELEASED_CHECK(std::ssize(u) == mesh.volume().node_count() &&
                 faa2651::is_close(b, cells.right_hand_side()));
}

}  // namespace

int main() {
  generated_meshes();
  mesh_files();
  membranes();
  tissue_models();
  robin_conditions();
  cell_meshes();
  cell_by_cell();
  return faa2651::exit_status();
}
