#include <catch2/catch.hpp>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <numeric>
#include <random>

#include <septum/detail/fem/mesh_queries.hpp>
#include <septum/detail/fem/png.hpp>
#include <septum/detail/fem/surface.hpp>
#include <septum/detail/io/decode.hpp>
#include <septum/fem/carp_reader.hpp>
#include <septum/fem/picture.hpp>
#include <septum/fem/vtu_writer.hpp>

#include "fem/manufactured.hpp"
#include "io/scratch.hpp"

#if SEPTUM_TEST_WITH_ZLIB
#include <zlib.h>
#endif

using namespace septum;
using Catch::Contains;
using manufactured::measure;
using testing::Scratch;
namespace fs = std::filesystem;

namespace {

/// The corners of the unit cube, in a hexahedron's order.
constexpr const char* cube = "8\n0 0 0\n1 0 0\n1 1 0\n0 1 0\n0 0 1\n1 0 1\n1 1 1\n0 1 1\n";
constexpr const char* two_triangles = "2\nTr 0 1 2\nTr 0 2 3\n";

Mesh read(const char* points, const char* elements, const char* fibres = nullptr) {
  const Scratch folder;
  std::ofstream(folder.path() / "m.pts") << points;
  std::ofstream(folder.path() / "m.elem") << elements;
  if (fibres != nullptr) std::ofstream(folder.path() / "m.lon") << fibres;
  return read_carp(folder.path() / "m", 1);
}

/// The array that the XML of a VTU file points to.
template <class T>
std::vector<T> vtu_array(const std::string& file, const std::string& name) {
  const std::size_t offset =
      std::stoul(file.substr(file.find("offset=\"", file.find("Name=\"" + name)) + 8, 20));
  const char* start = &file.at(file.find('_', file.find("<AppendedData")) + 1 + offset);
  std::uint64_t bytes = 0;
  std::memcpy(&bytes, start, sizeof bytes);
  std::vector<T> values(bytes / sizeof(T));
  std::memcpy(values.data(), start + sizeof bytes, bytes);
  return values;
}

}  // namespace

TEST_CASE("public openCARP meshes have their known counts and measures") {
  const auto [base, nodes, elements, centimetres] =
      GENERATE(table<const char*, GlobalIndex, GlobalIndex, double>({
          {"la_endo_1/Labelled", 60100, 119477, 53.9444},
          {"ra_labarthe/Fibre_Labarthe.elem", 15761, 31174, 116.816},
          {"biventricle/biv.", 4569, 17866, 226.520},
      }));
  const fs::path path = fs::path(SEPTUM_SHARED_DIR) / "data/meshes/carp" / base;
  if (!fs::exists(path.parent_path())) {
    WARN("skipped: there is no " << path.parent_path());
    return;
  }
  const Mesh mesh = read_carp(path);
  CHECK(mesh.node_count() == nodes);
  CHECK(mesh.element_count() == elements);
  CHECK(measure(mesh) == Approx(centimetres).epsilon(5e-6));
  CHECK(mesh.material(elements - 1).fibre.norm() == Approx(1));
}

TEST_CASE("a mesh may mix kinds, leave nodes unused and fall into pieces") {
  const Mesh mesh = read(cube, "3\r\nTr 0 1 2 4.0\r\n\r\nLn\t4 5\r\nln 5 6 -7");
  CHECK(measure(mesh) == Approx(2.5));
  CHECK(mesh.material(0).region == 4);
  CHECK(mesh.material(1).region == 0);
  CHECK(mesh.material(2).region == -7);
  CHECK(mesh.material(0).fibre.isZero());
  const detail::MeshComponents components(mesh);
  CHECK(components.of_node == std::vector{0, 0, 0, -1, 1, 1, 1, -1});
  CHECK(components.sizes == std::vector<GlobalIndex>{3, 3});
}

TEST_CASE("the second face of a hexahedron may be wound either way") {
  const Mesh mesh =
      read(cube, GENERATE("1\nHx 0 1 2 3 4 5 6 7", "1\nHx 0 1 2 3 4 7 6 5", "1\nHx 4 5 6 7 0 3 2 1 9"));
  CHECK(measure(mesh) == Approx(1));
  for (int a = 0; a < 4; ++a) CHECK(std::abs(mesh.nodes(0)[a + 4] - mesh.nodes(0)[a]) == 4);
}

TEST_CASE("fibres are read with or without a header, and made orthonormal") {
  const Mesh axial = read(cube, two_triangles, GENERATE("1\n2 0 0\n0 3 4\n", "2 0 0\n0 3 4\n"));
  CHECK(axial.material(0).fibre.isApprox(Point(1, 0, 0)));
  CHECK(axial.material(1).fibre.isApprox(Point(0, 0.6, 0.8)));
  CHECK(axial.material(1).sheet.isZero());
  const Mesh sheets =
      read(cube, two_triangles, GENERATE("2\n1 0 0 1 2 0\n0 0 0 0 0 0\n", "1 0 0 1 2 0\n0 0 0 0 1 0\n"));
  CHECK(sheets.material(0).sheet.isApprox(Point(0, 1, 0)));
  CHECK(sheets.material(1).sheet.isZero());
}

TEST_CASE("a bad mesh file is refused with its line and the cause") {
  using Text = const char*;
  const auto [points, elements, fibres, place, cause] = GENERATE(table<Text, Text, Text, Text, Text>({
      {"", two_triangles, nullptr, "m.pts:1:", "empty"},
      {"0 0 0\n1 0 0\n", two_triangles, nullptr, "m.pts:1:", "nothing but the number of nodes"},
      {"99999999999\n0 0 0\n", two_triangles, nullptr, "m.pts:1:", "more than the file can hold"},
      {"3\n0.000000 0 0\n1.000000 0 0\n", two_triangles, nullptr, "m.pts:3:", "after 2 of 3 nodes"},
      {"1\n0 0 0\n1 0 0\n", two_triangles, nullptr, "m.pts:3:", "goes on"},
      {"2\n0 0 0\n1 nan 0\n", two_triangles, nullptr, "m.pts:3:", "not finite"},
      {"2\n0 0 0\n1,5 0 0\n", two_triangles, nullptr, "m.pts:3:", "comma"},
      {"2\n0.000 0\n1 0 0\n", two_triangles, nullptr, "m.pts:2:", "a coordinate"},
      {"3\n0 0 0\n1 1 1\n3 3 3\n", "1\nTr 0 1 2\n", nullptr, "m.elem:2:", "flat"},
      {"2\n1 1 1\n1 1 1\n", "1\nLn 0 1\n", nullptr, "m.elem:2:", "flat"},
      {cube, "0\n", nullptr, "m.elem:1:", "is 0"},
      {cube, "2\nTr 0 1 2\nTr 0 2 8\n", nullptr, "m.elem:3:", "no node 8"},
      {cube, "1\nTr 0 -1 2\n", nullptr, "m.elem:2:", "no node -1"},
      {cube, "1\nTr 0 1 1\n", nullptr, "m.elem:2:", "node 1 twice"},
      {cube, "1\nTr 0 1 2 4.5\n", nullptr, "m.elem:2:", "whole number"},
      {cube, "1\nTr 0 1 2 4 1\n", nullptr, "m.elem:2:", "unexpected '1'"},
      {cube, "1\nTt 0 1 2 3\n", nullptr, "m.elem:2:", "flat"},
      {cube, "1\nHx 0 1 3 2 4 5 7 6\n", nullptr, "m.elem:2:", "folded"},
      {cube, "1\nPy 0 2 1 3 4\n", nullptr, "m.elem:2:", "pyramid is flat or folded"},
      {cube, "1\n0 1 2 4\n", nullptr, "m.elem:2:", "element type"},
      {cube, two_triangles, "", "m.lon:1:", "empty"},
      {cube, two_triangles, "1\n1 0 0\n", "m.lon:2:", "after 1 of 2 fibres"},
      {cube, two_triangles, "1 0 0\n1 0 0\n1 0 0\n", "m.lon:3:", "goes on"},
      {cube, two_triangles, "3\n1 0 0\n1 0 0\n", "m.lon:1:", "from 1 to 2"},
      {cube, two_triangles, "2\n1 0 0\n1 0 0\n", "m.lon:2:", "sheet"},
      {cube, two_triangles, "2\n1 0 0 0 1 0\n1 0 0 1 0 0\n", "m.lon:3:", "parallel"},
  }));
  CHECK_THROWS_AS(read(points, elements, fibres), FileError);
  CHECK_THROWS_WITH(read(points, elements, fibres), Contains(place) && Contains(cause));
}

TEST_CASE("a VTU series holds the mesh and the fields, under names that stay text") {
  const Scratch folder;
  const Mesh mesh = read(cube, "3\nLn 6 7 5\nQd 0 1 2 3 6\nTt 0 1 3 4 7\n");
  const std::vector<double> values{0, 1, 2, 3, 4, 5, 6, -0.25};
  VtuSeries series(folder.path() / "a&b.pvd");
  series.add(0, mesh, {});
  series.add(0.15, mesh, {{"<v>", values}});
  CHECK_THROWS_WITH(series.add(1, mesh, {{"short", std::span(values).first(7)}}), Contains("7 values"));
  CHECK_THAT(detail::read_bytes(folder.path() / "a&b.pvd"),
             Contains(R"(timestep="0.15" file="a&#38;b_0001.vtu")") && !Contains("0002"));
  const std::string file = detail::read_bytes(folder.path() / "a&b_0001.vtu");
  CHECK(std::ranges::equal(vtu_array<float>(file, "&#60;v&#62;"), values));
  CHECK(vtu_array<std::int32_t>(file, "connectivity") == std::vector{6, 7, 0, 1, 2, 3, 0, 1, 3, 4});
  CHECK(vtu_array<std::int32_t>(file, "offsets") == std::vector{2, 6, 10});
  CHECK(vtu_array<std::uint8_t>(file, "types") == std::vector<std::uint8_t>{3, 9, 10});
  CHECK(vtu_array<std::int32_t>(file, "region") == std::vector{5, 6, 7});
  CHECK(std::ranges::equal(std::span<const float>(vtu_array<float>(file, "points")).last(6),
                           std::array{1, 1, 1, 0, 1, 1}));
}

TEST_CASE("a view shows the nearest surface, upright and not mirrored") {
  const Mesh mesh = slab({.cells = {2, 2, 2}});
  const Eigen::VectorXd values =
      manufactured::interpolate(mesh, [](const Point& p) { return p.dot(Point(1, 10, 100)); });
  // From -y, x runs to the right; the cube takes the middle 92 of 100 pixels.
  const detail::SurfaceView view(mesh, detail::Surface(mesh), detail::const_view(values), -Point::UnitY(),
                                 100);
  CHECK(view.at(73, 27).value == Approx(0.75 + 75));
  CHECK(view.at(73, 27).normal.isApprox(Point::UnitZ()));
  CHECK(view.at(2, 50).is_empty());
}

#if SEPTUM_TEST_WITH_ZLIB
namespace {

/// The pixels of a PNG file whose rows all use filter 1.
std::vector<std::uint8_t> decode_png(const std::string& file) {
  const std::vector<std::uint8_t> bytes(file.begin(), file.end());
  const auto number = [&](std::size_t at) {
    return std::accumulate(&bytes.at(at), &bytes.at(at + 3) + 1, uLong{0},
                           [](uLong sum, uLong b) { return 256 * sum + b; });
  };
  REQUIRE(file.substr(1, 3) == "PNG");
  for (std::size_t at = 8; at < bytes.size(); at += number(at) + 12) {
    REQUIRE(crc32_z(0, &bytes[at + 4], number(at) + 4) == number(at + 8 + number(at)));
  }
  const uLong row = 3 * number(16) + 1;
  uLong size = row * number(20);
  std::vector<std::uint8_t> filtered(size);
  REQUIRE(uncompress(filtered.data(), &size, &bytes[41], number(33)) == Z_OK);
  std::vector<std::uint8_t> rgb;
  for (uLong at = 0; at < size; ++at) {
    if (at % row > 0) rgb.push_back(filtered[at] + (at % row > 3 ? rgb[rgb.size() - 3] : 0));
  }
  return rgb;
}

}  // namespace

TEST_CASE("zlib reads back the pixels, whether they fill one stored block or several") {
  // A row of 28 pixels takes 85 bytes with its filter, so 771 rows fill a stored block exactly.
  constexpr std::size_t width = 28;
  std::vector<std::uint8_t> rgb(3 * width * GENERATE(1, 771, 772, 2000));
  std::mt19937 random(1);
  for (std::uint8_t& byte : rgb) byte = static_cast<std::uint8_t>(random());
  CHECK(std::ranges::equal(decode_png(detail::encode_png(rgb, width)), rgb));
}

TEST_CASE("a picture runs from red to blue on every kind of mesh, and is grey without values") {
  using enum ElementKind;
  const Scratch folder;
  const Mesh mesh =
      slab({.cells = {4, 4, 4}, .kind = GENERATE(line, triangle, quadrilateral, tetrahedron, hexahedron)});
  // The red and the blue pixels above the colour bar.
  const auto coloured = [&](double factor) {
    const Eigen::VectorXd values =
        manufactured::interpolate(mesh, [&](const Point& p) { return factor * p.x(); });
    write_picture(folder.path() / "p.png", mesh, detail::const_view(values),
                  {.caption = "x (cm)", .view_size = 64});
    const auto rgb = decode_png(detail::read_bytes(folder.path() / "p.png"));
    std::array<int, 2> found{};
    for (std::size_t at = 0; at < std::size_t{3} * 192 * 64; at += 3) {
      if (std::abs(rgb[at] - rgb[at + 2]) > 30) ++found[rgb[at] > rgb[at + 2] ? 0 : 1];
    }
    return found;
  };
  CHECK(std::ranges::min(coloured(1)) > 10);
  CHECK(coloured(0)[1] == 0);
  CHECK(coloured(std::nan("")) == std::array{0, 0});
  CHECK(coloured(1.7e308)[1] == 0);
  CHECK(coloured(1e-320)[1] == 0);
}
#else
TEST_CASE("pictures decode") { WARN("skipped: zlib was not found"); }
#endif
