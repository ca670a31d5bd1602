// VTK's files, Gmsh's data, prisms and pyramids. write_vtk_data.py wrote the files with VTK and meshio.

#include <catch2/catch.hpp>
#include <filesystem>
#include <random>

#include <septum/detail/io/text_reader.hpp>
#include <septum/fem/generators.hpp>
#include <septum/fem/mesh_reader.hpp>
#include <septum/fem/refine.hpp>
#include <septum/fem/vtu_writer.hpp>

#include "fem/manufactured.hpp"
#include "io/scratch.hpp"

using namespace septum;
using Catch::Contains;

namespace {

const std::filesystem::path seeds = SEPTUM_FUZZ_SEEDS;

bool is_readable(const std::filesystem::path& path) {
  if (path.extension() != ".vtu" && path.extension() != ".vtp") return true;
  return SEPTUM_HAS_PUGIXML && (SEPTUM_HAS_ZLIB || !path.stem().string().ends_with("zlib"));
}

std::vector<std::filesystem::path> vtk_samples(const std::string& start) {
  std::vector<std::filesystem::path> paths;
  for (const auto& entry : std::filesystem::directory_iterator(seeds / "vtk")) {
    if (entry.path().filename().string().starts_with(start) && is_readable(entry.path()))
      paths.push_back(entry.path());
  }
  std::ranges::sort(paths);
  REQUIRE(paths.size() >= 2);
  return paths;
}

std::vector<int> tags_of(const Mesh& mesh) {
  std::vector<int> tags(mesh.element_count());
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) tags[e] = mesh.material(e).region;
  return tags;
}

/// K x at each node, for the Laplacian and the coordinate x.
Eigen::VectorXd flux_of_x(const Mesh& mesh) {
  Eigen::VectorXd flux = Eigen::VectorXd::Zero(mesh.node_count());
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
    const auto nodes = mesh.nodes(e);
    const auto k = mesh.element(e).stiffness(Eigen::Matrix3d::Identity());
    for (int a = 0; a < k.rows(); ++a) {
      for (int b = 0; b < k.cols(); ++b) flux[nodes[a]] += k(a, b) * mesh.points()[nodes[b]].x();
    }
  }
  return flux;
}

}  // namespace

TEST_CASE("every form of a VTK grid, and Gmsh's data, give the same solids and materials") {
  std::vector<std::filesystem::path> paths = vtk_samples("solids");
  paths.insert(paths.end(), {seeds / "gmsh/data_text", seeds / "gmsh/data_binary"});
  for (const auto& path : paths) {
    CAPTURE(path);
    const Mesh mesh = read_mesh(path, {.unit = 1, .arrays = {.tags = path.has_extension() ? "" : "elemTag"}});
    REQUIRE(tags_of(mesh) == std::vector{1, -2, 3, 400});
    CHECK(mesh.node_count() == 12);
    for (int e = 0; const double volume : {1.0, 1 / 2.0, 1 / 3.0, 1 / 6.0}) {
      CHECK(mesh.element(e).measure() == Approx(volume));
      CHECK(mesh.material(e).fibre.isApprox(Point::UnitX()));
      CHECK(mesh.material(e++).sheet.isApprox(Point::UnitY()));
    }
  }
}

TEST_CASE("polydata give surfaces and lines, and point arrays give materials") {
  for (const auto& path : vtk_samples("surfaces")) {
    CAPTURE(path);
    CHECK(tags_of(read_vtk(path)) == std::vector{7, 7, 8, 9, 9});
    const Mesh mesh = read_vtk(path, 1, {.tags = "side", .fibres = "my fibres"});
    CHECK(tags_of(mesh) == std::vector{0, 0, 0, 0, 1});
    CHECK(manufactured::measure(mesh) == Approx(4));
    for (int e = 0; e < 5; ++e) CHECK(std::abs(mesh.material(e).fibre.dot(Point(0, 0.6, 0.8))) == Approx(1));
    CHECK_THROWS_WITH(read_vtk(path, 1, {.tags = "sid"}),
                      Contains("there is no array 'sid'") && Contains("'side'"));
    CHECK_THROWS_WITH(read_vtk(path, 1, {.tags = "unknown"}), Contains("whole number"));
    CHECK_THROWS_WITH(read_vtk(path, 1, {.fibres = "side"}), Contains("two or three"));
  }
}

TEST_CASE("prisms and pyramids pass the patch test beside other elements, refined or not") {
  const Mesh mesh = refine(read_vtk(seeds / "vtk/solids_text_42.vtk", 1), 2);
  CHECK(manufactured::measure(mesh) == Approx(2));
  const Eigen::VectorXd flux = flux_of_x(mesh);
  double energy = 0;
  int inside = 0;
  for (GlobalIndex node = 0; node < mesh.node_count(); ++node) {
    const Point& p = mesh.points()[node];
    energy += flux[node] * p.x();
    const bool is_in_pyramid =
        p.z() >= 1 && (p.head<2>().array() - 0.5).abs().maxCoeff() < (2 - p.z()) / 2 - 1e-9;
    const bool is_below = p.minCoeff() > 0 && p.z() < 1 && p.y() < 1 && p.x() + p.y() < 2;
    if (!is_in_pyramid && !is_below) continue;
    CHECK(flux[node] == Approx(0).margin(1e-12));
    ++inside;
  }
  CHECK(energy == Approx(2));
  CHECK(inside == 27 + 9 + 9 + 9 + 4 + 1);
  // The mass matrix of a prism is that of its triangle times that of its edge.
  CHECK(slab({.kind = ElementKind::prism}).element(0).mass()(0, 4) == Approx(1 / 24.0 / 6));
}

TEST_CASE("openCARP's prisms may be wound either way, and what lies beside a mesh is named") {
  testing::Scratch folder;
  folder.write("m.pts", "7\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n1 0 1\n0 1 1\n0 -3 0\n");
  folder.write("m.elem", "3\nPr 0 1 2 3 4 5\nPr 0 1 2 3 5 4\nPy 0 1 4 3 6\n");
  folder.write("m.surf", "0\n");
  folder.write("m.vtx", "2\nextra\n5\n1\n");
  std::string notes;
  const Mesh mesh =
      read_mesh(folder.path() / "m", {.unit = 1, .notes = [&](const std::string& note) { notes += note; }});
  CHECK(manufactured::measure(mesh) == Approx(2));
  CHECK_THAT(notes, Contains("not read: m.surf, m.vtx"));
  CHECK(read_node_list(folder.path() / "m.vtx") == std::vector<GlobalIndex>{5, 1});
  CHECK_THROWS_WITH(read_node_list(folder.write("a.vtx", "3\nintra\n5\n1\n")), Contains("truncated"));
  CHECK_THROWS_WITH(read_node_list(folder.write("a.vtx", "1\n5\n1\n")), Contains("goes on"));
  CHECK_THROWS_WITH(read_mesh(folder.write("a.h5", "\x89HDF")),
                    Contains("meshio convert") && Contains("a.xdmf"));
  CHECK_THROWS_WITH(read_mesh(folder.path() / "m", {.arrays = {.tags = "a"}}), Contains("only VTK and Gmsh"));
  if (!SEPTUM_HAS_PUGIXML) return;
  write_vtu(folder.path() / "again.vtu", mesh);
  CHECK(manufactured::measure(read_mesh(folder.path() / "again", {.unit = 1})) == Approx(2));
}

TEST_CASE("a damaged VTK file is read or refused, and a truncated one never gives other elements") {
  std::mt19937 random(5);
  testing::Scratch folder;
  int refused = 0;
  for (const auto& path : vtk_samples("solids")) {
    const std::string whole = detail::read_bytes(path);
    for (int trial = 0; trial < 100; ++trial) {
      std::string bytes = whole;
      const std::size_t place = random() % bytes.size();
      bytes[place] = static_cast<char>(random());
      if (trial % 2 == 0) bytes.resize(place);
      try {
        const Mesh mesh = read_vtk(folder.write("a", bytes), 1);
        if (trial % 2 == 0) CHECK(manufactured::measure(mesh) == Approx(2));
      } catch (const FileError&) {
        ++refused;
      }
    }
  }
  CHECK(refused > 200);
}

TEST_CASE("every public mesh loads, and a VTK mesh is the openCARP one that was made from it") {
  const std::filesystem::path meshes = SEPTUM_SHARED_DIR "/data/meshes";
  if (!std::filesystem::exists(meshes)) {
    WARN("skipped: the meshes are not in " SEPTUM_SHARED_DIR);
    return;
  }
  for (const auto& entry : std::filesystem::recursive_directory_iterator(meshes)) {
    const std::filesystem::path& path = entry.path();
    const bool is_mesh =
        std::ranges::count(std::array{".pts", ".node", ".msh", ".vtk", ".vtu"}, path.extension()) > 0;
    if (!is_mesh || path.stem() == "crtdemo_f0" || (path.extension() == ".vtu" && !is_readable("zlib.vtu")))
      continue;
    CAPTURE(path);
    CHECK(read_mesh(path).element_count() > 0);
  }
  const Mesh vtk = read_mesh(meshes / "vtk/crtdemo_mesh.vtk", {.fibres = meshes / "vtk/crtdemo_f0.vtk"});
  const Mesh carp = read_mesh(meshes / "carp/biventricle/biv");
  REQUIRE(vtk.element_count() == carp.element_count());
  CHECK(manufactured::measure(vtk) == Approx(manufactured::measure(carp)).epsilon(1e-4));
  double agreement = 0;
  for (GlobalIndex e = 0; e < vtk.element_count(); ++e)
    agreement += std::abs(vtk.material(e).fibre.dot(carp.material(e).fibre));
  CHECK(agreement > 0.95 * static_cast<double>(vtk.element_count()));
}
