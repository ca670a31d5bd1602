#include <algorithm>
#include <bit>
#include <catch2/catch.hpp>
#include <filesystem>
#include <map>
#include <random>
#include <string>

#include <septum/detail/fem/mesh_queries.hpp>
#include <septum/detail/io/text_reader.hpp>
#include <septum/fem/mesh_reader.hpp>

#include "fem/manufactured.hpp"
#include "io/scratch.hpp"

using namespace septum;
using Catch::Contains;
using manufactured::measure;
using testing::Scratch;

namespace {

/// Raw numbers in either byte order.
struct Bytes {
  std::endian order = std::endian::little;

  template <class T>
  [[nodiscard]] std::string of(std::initializer_list<T> values) const {
    std::string bytes;
    for (const T value : values) {
      auto raw = std::bit_cast<std::array<char, sizeof(T)>>(value);
      if (order != std::endian::native) std::ranges::reverse(raw);
      bytes.append(raw.data(), raw.size());
    }
    return bytes;
  }
};

// Each sample holds two tetrahedra of volumes 1/6 and 1/3, in regions 7 and 9, and an unused node.
constexpr const char* gmsh_2 =
    "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n3 7 \"left # half\"\n$EndPhysicalNames\n"
    "$Nodes\n6\n10 0 0 0\n20 1.0e0 0 0\n30 0 1 0\n40 0 0 1\n5 1 1 1\n0 9 9 9\n$EndNodes\n"
    "$Elements\n5\n1 15 2 1 1 10\n2 2 2 3 1 10 20 30\n3 4 2 7 1 10 20 30 40\n4 4 2 8 1 10 20 30 40\n"
    "5 4 3 9 2 0 20 30 40 5\n$EndElements\n";
constexpr const char* gmsh_4 =
    "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Entities\n0 0 1 2\n1 0 0 0 1 1 0 1 3 0\n"
    "1 0 0 0 1 1 1 2 7 8 1 -1\n2 0 0 0 1 1 1 1 9 0\n$EndEntities\n"
    "$Nodes\n2 6 5 50\n2 1 1 3\n10\n20\n30\n0 0 0 0 0\n1.0e0 0 0 1 0\n0 1 0 0 1\n3 1 0 3\n40 5 50\n0 0 1\n1 "
    "1 1\n"
    "9 9 9\n$EndNodes\n$Elements\n3 3 1 3\n2 1 2 1\n1 10 20 30\n3 1 4 1\n2 10 20 30 40\n3 2 4 1\n"
    "3 20 30 40 5\n$EndElements\n";
constexpr const char* nodes_from_1 =
    "# TetGen\n6 3 0 0\n1 0 0 0\n2 1.0e0 0 0 1\n3 0 1 0\n4 0 0 1\n5 1 1 1\n6 9 9 9\n";
constexpr const char* elements_from_1 = "2 4 1\n1 1 2 3 4 7\n2 2 3 4 5 9.0 # last\n";

std::string binary_gmsh_2(const Bytes& b) {
  std::string file = "$MeshFormat\n2.2 1 8\n" + b.of({1}) + "\n$EndMeshFormat\n$Nodes\n6\n";
  int number = 0;
  for (const Point& p : {Point(0, 0, 0), {1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {1, 1, 1}, {9, 9, 9}})
    file += b.of({++number}) + b.of({p.x(), p.y(), p.z()});
  return file + "\n$EndNodes\n$Elements\n3\n" + b.of({2, 1, 0, 1, 1, 2, 3}) +
         b.of({4, 2, 2, 2, 7, 1, 1, 2, 3, 4, 3, 9, 2, 2, 3, 4, 5}) + "\n$EndElements\n";
}

std::string binary_nodes() {
  return "6\t3\t0\t0\tBIN\n" + Bytes().of<double>({0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1, 1, 1, 1, 9, 9, 9}) +
         "#\n# end\n";
}

std::string binary_elements() {
  const Bytes b;
  return "2\t4\t1\tBIN\n" + b.of({0, 1, 2, 3}) + b.of({7.0}) + b.of({1, 2, 3, 4}) + b.of({9.0});
}

using Files = std::map<std::string, std::string>;

Mesh read_files(const Files& files, const std::string& name = "m") {
  Scratch folder;
  for (const auto& [file, bytes] : files) folder.write(file, bytes);
  return read_mesh(folder.path() / name, {.unit = 1});
}

std::vector<Files> text_samples() {
  return {{{"m.msh", gmsh_2}}, {{"m.msh", gmsh_4}}, {{"m.node", nodes_from_1}, {"m.ele", elements_from_1}}};
}

std::vector<Files> binary_samples() {
  return {{{"m.msh", binary_gmsh_2({std::endian::little})}},
          {{"m.msh", binary_gmsh_2({std::endian::big})}},
          {{"m.node", binary_nodes()}, {"m.ele", binary_elements()}}};
}

void check_sample(const Mesh& mesh) {
  REQUIRE(mesh.node_count() == 6);
  REQUIRE(mesh.element_count() == 2);
  CHECK(mesh.element(0).measure() == Approx(1.0 / 6));
  CHECK(mesh.element(1).measure() == Approx(1.0 / 3));
  CHECK(mesh.material(0).region == 7);
  CHECK(mesh.material(1).region == 9);
  CHECK(mesh.points()[5] == Point(9, 9, 9));
}

std::string replaced(std::string text, const std::string& from, const std::string& to) {
  for (auto at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size()))
    text.replace(at, from.size(), to);
  return text;
}

}  // namespace

TEST_CASE("public Gmsh and TetGen meshes have their known counts and volumes") {
  const auto [name, nodes, used, elements, volume] =
      GENERATE(table<const char*, GlobalIndex, GlobalIndex, GlobalIndex, double>({
          {"tetgen/ellipsoid_quad/ellipsoid_8225_elements_quad", 12970, 1840, 8225, 0.279038},
          {"tetgen/human_wedge/HumanWedgeMesh.node", 18411, 18411, 97200, 16.2},
          {"tetgen/ucsd_173/UCSD_heart_decimated_173nodes.ele", 173, 172, 610, 6.40447},
          {"tetgen/box_heart/box_heart", 50, 50, 139, 28},
          {"tetgen/box_heart/box_heart.axi", 50, 50, 139, 28},
          {"tetgen/hexahedra/cuboid_140_hexa_elements", 240, 240, 140, 140},
          // A regular polygon with 100 corners on the unit circle.
          {"tetgen/disk_in_3d/disk_in_3d", 312, 312, 522, 3.139526},
          {"gmsh/ldrb_patient_lv.msh", 417, 417, 1260, 64800.5},
          {"gmsh/gmsh-3d-ascii-64.msh", 131, 131, 364, 1},
          {"gmsh/gmsh-3d-binary-32.msh", 131, 131, 364, 1},
          {"gmsh/gmsh-3d-binary-64", 131, 131, 364, 1},
          {"gmsh/mesh-3d-box-innersphere.msh", 150, 150, 577, 1},
          {"gmsh/mesh-3d-box-innersphere_bin.msh", 150, 150, 577, 1},
          {"emi/emix_myelin.msh", 16114, 11067, 46100, 197.589},
      }));
  const auto path = std::filesystem::path(SEPTUM_SHARED_DIR) / "data/meshes" / name;
  if (!std::filesystem::exists(path.parent_path())) {
    WARN("skipped: there is no " << path.parent_path());
    return;
  }
  INFO(name);
  const Mesh mesh = read_mesh(path, {.unit = 1});
  CHECK(mesh.node_count() == nodes);
  CHECK(nodes - std::ranges::count(detail::MeshComponents(mesh).of_node, -1) == used);
  CHECK(mesh.element_count() == elements);
  CHECK(measure(mesh) == Approx(volume).epsilon(5e-6));

  std::map<int, int> tags;
  for (GlobalIndex e = 0; e < elements; ++e) ++tags[mesh.material(e).region];
  if (elements == 46100) CHECK(tags == std::map<int, int>{{1, 30911}, {3, 15189}});
  if (elements == 1260) CHECK(tags == std::map<int, int>{{6, 1260}});
  if (elements == 577) CHECK((tags.size() == 2 && tags.contains(1) && tags.contains(2)));
  if (elements == 139) CHECK(mesh.material(0).fibre.isApprox(Point(0, -0.25617, 0.966632), 1e-5));
  if (elements != 8225) return;
  const Mesh fibrous = read_mesh(path, {.fibres = path.parent_path() / "ellipsoid_8225_elements.ortho"});
  CHECK(fibrous.material(0).sheet.isApprox(Point(-0.861538, 0.461068, 0.212530), 1e-5));
}

TEST_CASE("every form of a mesh file gives the same mesh") {
  for (const Files& files : binary_samples()) check_sample(read_files(files));
  const std::vector<std::string (*)(const std::string&)> savers{
      [](const std::string& text) { return text; },
      [](const std::string& text) { return "\xEF\xBB\xBF" + replaced(text, "\n", "\r\n"); },
      [](const std::string& text) { return replaced(replaced(text, " ", " \t"), "\n", " \n\n  "); },
      [](const std::string& text) { return replaced(text, "1.0e0", "0.1D+01").substr(0, text.size() + 1); },
      [](const std::string& text) { return detail::lower_case(text); },
      [](const std::string& text) {
        std::string wide = "\xFF\xFE";
        for (const char c : text) wide += {c, '\0'};
        return wide;
      }};
  for (const auto save : savers) {
    for (Files& files : text_samples()) {
      for (auto& [name, text] : files) text = save(text += '\n');
      check_sample(read_files(files));
    }
  }
  check_sample(read_files({{"M.NODE", nodes_from_1}, {"M.ELE", elements_from_1}}, "M.ELE"));
  check_sample(read_files({{"m.1.node", nodes_from_1}, {"m.1.ele", elements_from_1}}, "m.1"));
  check_sample(read_files({{"m.txt", gmsh_4}}, "m.txt"));
}

TEST_CASE("tags, fibres and units follow the format") {
  const Mesh ungrouped =
      read_files({{"m.msh", replaced(replaced(gmsh_4, "2 7 8 1", "0 1"), "1 9 0", "0 0")}});
  CHECK(ungrouped.material(1).region == 2);
  CHECK(read_files({{"m.node", nodes_from_1}, {"m.ele", replaced(elements_from_1, "9.0", "0.5")}})
            .material(0)
            .region == 0);

  Scratch folder;
  folder.write("flat.node", "3 2\n0 0 0\n1 2 0\n2 0 1\n");
  folder.write("flat.ele", "1 3\n0 0 1 2\n");
  folder.write("flat.ortho", "1\n0 2 -1 0\n");
  folder.write("flat.axi", "1 BIN\n" + Bytes().of({3.0, 4.0}));
  const Mesh flat = read_mesh(folder.path() / "flat");
  CHECK(measure(flat) == Approx(1));
  CHECK(flat.material(0).sheet == Point(-1, 0, 0));
  CHECK(read_mesh(folder.path() / "flat.axi").material(0).fibre.isApprox(Point(0.6, 0.8, 0)));

  const Mesh solid =
      read_mesh(folder.write("m.msh", gmsh_2), {.fibres = folder.write("f.lon", "0 0 1\n0 1 0\n")});
  CHECK(solid.unit() == 0.1);
  CHECK(solid.material(1).fibre == Point(0, 1, 0));
  CHECK(solid.material(1).region == 9);
}

TEST_CASE("Chaste's surfaces are read from .face, and its cables from .edge") {
  const std::string nodes = "4 3\n0 0 0 0\n1 2 0 0\n2 2 3 4\n3 0 3 4\n";
  const std::string edges = "2 0\n0 0 1\n1 1 2\n";
  const Bytes b;
  const std::string faces =
      GENERATE_COPY(std::string("2 1\n0 0 1 2 7\n1 0 2 3 9\n"),
                    "2 1 BIN\n" + b.of({0, 1, 2}) + b.of({7.0}) + b.of({0, 2, 3}) + b.of({9.0}));
  const char* name = GENERATE("m", "m.node", "m.edge");
  const Mesh surface = read_files({{"m.node", nodes}, {"m.face", faces}, {"m.edge", edges}}, name);
  CHECK(measure(surface) == Approx(10));
  CHECK(surface.material(1).region == 9);
  const Mesh cable = read_files({{"m.node", nodes}, {"m.edge", edges}}, name);
  CHECK(cable.kind(0) == ElementKind::line);
  CHECK(measure(cable) == Approx(7));
}

TEST_CASE("the boundary of a mesh is not mistaken for the mesh") {
  Files files{{"m.node", nodes_from_1}, {"m.face", "4 0\n1 1 2 3\n2 1 2 4\n3 1 3 4\n4 2 3 4\n"}};
  CHECK_THROWS_WITH(read_files(files), Contains("m.ele: is missing") && Contains("give the name"));
  CHECK_THROWS_WITH(read_files(files, "m.ele"), Contains("m.ele"));
  CHECK(measure(read_files(files, "m.face")) == Approx(1.5 + std::sqrt(0.75)));
  files["m.ele"] = elements_from_1;
  check_sample(read_files(files, "m.face"));
  CHECK_THROWS_WITH(read_files({{"m.node", nodes_from_1}, {"m.edge", "3 0\n1 1 2\n2 2 3\n3 3 1\n"}}),
                    Contains("m.edge may hold only its boundary"));
  CHECK_THROWS_WITH(read_files({{"m.node", nodes_from_1}, {"m.face", "1 0\n1 1 2 5 3\n"}}),
                    Contains("m.face:2: the line has more than 3 nodes"));
}

TEST_CASE("Chaste's HEX marks hexahedra and quadrilaterals") {
  const auto read = [](const char* elements) {
    return read_files(
        {{"m.node", "8 3\n0 0 0 0\n1 2 0 0\n2 2 1 0\n3 0 1 0\n4 0 0 3\n5 2 0 3\n6 2 1 3\n7 0 1 3\n"},
         {"m.ele", elements}});
  };
  const Mesh solid = read("1 8 1\tHEX\n0 0 1 2 3 4 5 6 7 5\n");
  CHECK(measure(solid) == Approx(6));
  CHECK(solid.material(0).region == 5);
  CHECK(measure(read("1 4 0 hex # flat\n0 0 1 2 3\n")) == Approx(2));
  CHECK_THROWS_WITH(read("1 8 0\n0 0 1 2 3 4 5 6 7\n"), Contains("end this line with HEX"));
  CHECK_THROWS_WITH(read("1 3 0 HEX\n0 0 1 2\n"), Contains("quadrilaterals have 4"));
}

TEST_CASE("Gmsh's parametric nodes are read without their parameters") {
  const auto with_nodes = [](std::string file, const std::string& nodes) {
    const std::size_t start = file.find("$Nodes");
    file.replace(start, file.find("$Elements") - start,
                 "$ParametricNodes\n6\n" + nodes + "\n$EndParametricNodes\n");
    return Files{{"m.msh", file}};
  };
  const std::string text =
      "10 0 0 0 0 1\n20 1 0 0 1 1 0.5\n30 0 1 0 2 1 0.5 0.25\n40 0 0 1 3 1\n5 1 1 1 3 2\n0 9 9 9 0 2";
  check_sample(read_files(with_nodes(gmsh_2, text)));
  CHECK_THROWS_WITH(read_files(with_nodes(gmsh_2, replaced(text, " 0.25", ""))), Contains("a parameter"));

  const Bytes b{GENERATE(std::endian::little, std::endian::big)};
  std::string binary;
  int number = 0;
  for (const Point& p : {Point(0, 0, 0), {1, 0, 0}, {0, 1, 0}, {0, 0, 1}, {1, 1, 1}, {9, 9, 9}}) {
    const int dimension = number++ % 4;
    binary += b.of({number}) + b.of({p.x(), p.y(), p.z()}) + b.of({dimension, 1});
    if (dimension == 1) binary += b.of({0.5});
    if (dimension == 2) binary += b.of({0.5, 0.25});
  }
  check_sample(read_files(with_nodes(binary_gmsh_2(b), binary)));
}

TEST_CASE("the physical groups that Gmsh makes for partitions are not taken as regions") {
  const std::string names =
      "$EndMeshFormat\n$PhysicalNames\n3\n3 12 \"_part{1}_physical{7}_dim{3}\"\n3 13 "
      "\"_part{2}_physical{9}_dim{3}\"\n"
      "2 12 \"_part{1,2}_physical{3}_dim{2}\"\n$EndPhysicalNames\n";
  const std::string named_2 = replaced(gmsh_2, "$EndMeshFormat\n", names);
  const std::string version_2 =
      named_2.substr(0, named_2.find("$Elements")) +
      "$Elements\n2\n1 4 4 12 3 1 1 10 20 30 40\n2 4 4 13 4 1 2 20 30 40 5\n$EndElements\n";
  std::string version_4 = replaced(gmsh_4, "$EndMeshFormat\n", names);
  version_4 = replaced(replaced(version_4, "\n3 1 4 1", "\n3 3 4 1"), "\n3 2 4 1", "\n3 4 4 1");
  version_4 = replaced(version_4, "$Nodes",
                       "$PartitionedEntities\n2\n0\n0 0 0 2\n3 3 1 1 1 0 0 0 1 1 1 1 12 0\n"
                       "4 3 2 1 2 0 0 0 1 1 1 1 13 0\n$EndPartitionedEntities\n$Nodes");
  const auto read = [](const std::string& text) { return read_files({{"m.msh", text}}); };
  check_sample(read(version_2));
  check_sample(read(version_4));

  // Without physical groups the regions are the original entities, which only version 4.1 records.
  const auto ungrouped = [](const std::string& text) {
    return replaced(replaced(text, "{7}", "{0}"), "{9}", "{0}");
  };
  CHECK(read(ungrouped(version_4)).material(1).region == 2);
  CHECK_THROWS_WITH(read(ungrouped(version_2)), Contains("regions are lost") && Contains("msh41"));
  const std::string untagged =
      replaced(replaced(replaced(version_2, "_part", "part"), "4 12", "4 0"), "4 13", "4 0");
  CHECK_THROWS_WITH(read(untagged), Contains("regions are lost"));
  // In the old style of partitioning, the entities keep their tags and may span several partitions.
  CHECK(read(replaced(untagged, "0 4 1 2", "0 3 1 2")).material(1).region == 3);
}

TEST_CASE("a bad mesh file is refused with its place and the cause") {
  const auto gmsh = [](const std::string& text, const char* from, const char* to) {
    return Files{{"m.msh", replaced(text, from, to)}};
  };
  const auto tetgen = [](const char* from, const char* to) {
    return Files{{"m.node", replaced(nodes_from_1, from, to)},
                 {"m.ele", replaced(elements_from_1, from, to)}};
  };
  const std::vector<std::pair<Files, std::string>> cases{
      {gmsh(gmsh_2, "2.2", "4.0"), "m.msh:2: version '4.0'"},
      {gmsh(gmsh_2, "\n6\n", "\n6000000000000\n"),
       "m.msh:9: the number of nodes is 6000000000000, more than"},
      {gmsh(gmsh_2, "\n6\n", "\n5\n"), "expected $EndNodes"},
      {gmsh(gmsh_2, "30 0 1 0", "30 0 1"), "m.msh:12: the line ends"},
      {gmsh(gmsh_2, "30 0 1 0", "20 0 1 0"), "node 20 is given twice"},
      {gmsh(gmsh_2, "40 5\n", "40 6\n"), "element 5 has node 6"},
      {gmsh(gmsh_2, "40 0 0 1", "40 1 1 0"), "element 3: the tetrahedron is flat"},
      {gmsh(gmsh_2, "5 4 3", "5 90 3"), "element type 90 is not supported"},
      {gmsh(gmsh_4, "2 6 5 50", "2 7 5 50"), "the section promises 7"},
      {gmsh(gmsh_4, "3 1 0 3", "3 1 0 300000000000"), "more than the file can hold"},
      {gmsh(binary_gmsh_2({}), "\n6\n", "\n600000000000\n"), "more than the file can hold"},
      {{{"m.msh", "solid cube\n"}}, "expected $MeshFormat"},
      {tetgen("6 3 0 0", "600000000000 3 0 0"), "m.node:2: the number of nodes is 600000000000, more than"},
      {tetgen("3 0 1 0", "7 0 1 0"), "m.node:5: expected node 3"},
      {tetgen("1 1 2 3 4", "1 0 2 3 4"), "m.ele:2: there is no node 0"},
      {tetgen("2 4 1\n", "2 8 1\n"), "an element has 8 nodes"},
      {{{"m.node", nodes_from_1}, {"m.ele", elements_from_1}, {"m.axi", "1\n1 0 0\n"}},
       "1 fibres for 2 elements"},
      {{{"m.node", replaced(binary_nodes(), "6\t3", "5\t3")}}, "goes on after the 5 nodes"},
      {{{"m.node", nodes_from_1}, {"m.msh", gmsh_2}}, "give the whole name"},
      {{}, "there is no m.pts, m.node or m.msh"},
  };
  for (const auto& [files, complaint] : cases) CHECK_THROWS_WITH(read_files(files), Contains(complaint));
}

TEST_CASE("a damaged mesh file is read or refused, and a truncated Gmsh file is never read in part") {
  std::mt19937 random(7);
  std::vector<Files> samples = text_samples();
  for (const Files& files : binary_samples()) samples.push_back(files);
  int refused = 0;
  for (const Files& sample : samples) {
    for (int trial = 0; trial < 150; ++trial) {
      Files files = sample;
      std::string& bytes = std::next(files.begin(), random() % files.size())->second;
      const std::size_t place = random() % (bytes.size() - 1);
      if (trial % 3 == 0 && files.size() == 1) {
        bytes.resize(place);
        CHECK_THROWS_AS(read_files(files), FileError);
        continue;
      }
      bytes[place] = static_cast<char>(random());
      try {
        const Mesh mesh = read_files(files);
        CHECK(measure(mesh) > 0);
      } catch (const FileError&) {
        ++refused;
      }
    }
  }
  CHECK(refused > 300);
}
