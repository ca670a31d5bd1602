// Meshes that no rank holds whole. The whole mesh, in one process, gives the expected values.

#include "support/library.hpp"

#include <catch2/catch.hpp>
#include <map>

#include <septum/cardiac.hpp>
#include <septum/detail/fem/mesh_parts_api.hpp>

#include "cardiac/runs.hpp"
#include "io/scratch.hpp"

using namespace septum;
using Catch::Contains;
using enum ElementKind;

namespace {

detail::Comm all_ranks() {
#if SEPTUM_WITH_MPI
  if (runs::is_under_mpi()) return detail::Comm(Mpi(MPI_COMM_WORLD));
#endif
  return {};
}

/// Every n-th element, which is the worst of parts.
detail::NumberedPart scattered(const Mesh& whole, const detail::Comm& comm) {
  detail::NumberedPart own{{Mesh(whole.unit()), {}, whole.node_count()}};
  std::vector<GlobalIndex> place(whole.node_count(), -1);
  for (GlobalIndex e = comm.rank(); e < whole.element_count(); e += comm.size()) {
    std::vector<GlobalIndex> nodes;
    for (const GlobalIndex node : whole.nodes(e)) {
      if (place[node] < 0) {
        place[node] = own.part.mesh.add_node(whole.points()[node]);
        own.part.node_numbers.push_back(node);
      }
      nodes.push_back(place[node]);
    }
    own.part.mesh.add_element(whole.kind(e), nodes, whole.material(e));
    own.element_numbers.push_back(e);
  }
  return own;
}

/// The parts hold each element of `whole` once, on nodes with its numbers and places.
void check_same_mesh(const MeshPart& part, const Mesh& whole, const detail::Comm& comm) {
  REQUIRE(part.total_nodes == whole.node_count());
  CHECK(part.mesh.unit() == whole.unit());
  std::map<std::vector<GlobalIndex>, GlobalIndex> element_on;
  for (GlobalIndex e = 0; e < whole.element_count(); ++e)
    element_on[{whole.nodes(e).begin(), whole.nodes(e).end()}] = e;
  std::vector<double> found(whole.element_count());
  double error = 0;
  for (GlobalIndex e = 0; e < part.mesh.element_count(); ++e) {
    std::vector<GlobalIndex> numbers;
    for (const GlobalIndex node : part.mesh.nodes(e)) {
      numbers.push_back(part.node_numbers[node]);
      error += (part.mesh.points()[node] - whole.points()[numbers.back()]).norm() * whole.unit();
    }
    const auto same = element_on.find(numbers);
    if (same == element_on.end()) continue;
    ++found[same->second];
    const Material& material = whole.material(same->second);
    error += (part.mesh.material(e).fibre - material.fibre).norm() +
             (part.mesh.material(e).sheet - material.sheet).norm() +
             std::abs(part.mesh.material(e).region - material.region);
  }
  comm.sum(found);
  CHECK(error < 1e-9);
  CHECK(std::ranges::count(found, 1) == whole.element_count());
  CHECK(detail::global_count(comm, part.mesh.element_count()) == whole.element_count());
}

/// Two sheets with links between them, an unused node, a line within a sheet, and a separate piece.
Mesh two_layers() {
  const Mesh sheet = slab({.size = {0.2, 0.1, 1}, .cells = {8, 4, 1}, .kind = triangle, .fibres = {}});
  Mesh mesh;
  const GlobalIndex n = sheet.node_count();
  for (int layer = 0; layer < 3; ++layer) {
    for (const Point& point : sheet.points()) mesh.add_node(point + Point(0, 0, 0.01 * layer * layer));
    for (GlobalIndex e = 0; e < sheet.element_count(); ++e) {
      std::vector<GlobalIndex> nodes(sheet.nodes(e).begin(), sheet.nodes(e).end());
      for (GlobalIndex& node : nodes) node += layer * n;
      mesh.add_element(triangle, nodes, {.region = layer, .fibre = {1, 0.5 * layer, 0}});
    }
  }
  for (GlobalIndex node = 0; node < n; ++node) mesh.add_element(line, std::array{node, node + n});
  mesh.add_element(line, sheet.nodes(20).first(2));
  mesh.add_node({9, 9, 9});
  return mesh;
}

}  // namespace

TEST_CASE("a mesh that is generated and refined in parts is the whole one", "[ranks]") {
  const detail::Comm comm = all_ranks();
  const int times = GENERATE(0, 2);
  const ElementKind kind = GENERATE(line, triangle, quadrilateral, tetrahedron, hexahedron);
  CAPTURE(times, kind);
  const SlabOptions box{.size = {1, 2, 0.5}, .cells = {GENERATE(1, 5), 4, 1}, .kind = kind};
  const MeshPart part = detail::partition_and_refine(detail::slab_part(box, comm), times, comm);
  const Mesh whole = refine(slab(box), times);
  check_same_mesh(part, whole, comm);
  if (times > 0 && kind != line)
    CHECK(part.mesh.element_count() * comm.size() <= 1.5 * whole.element_count());
  if (kind != hexahedron) return;
  const EllipsoidOptions ring{.cells = {7, 3, 1}};
  check_same_mesh(detail::partition_and_refine(detail::ellipsoid_part(ring, comm), times, comm),
                  refine(truncated_ellipsoid(ring), times), comm);
  check_same_mesh(detail::partition_and_refine(scattered(two_layers(), comm), times, comm),
                  refine(two_layers(), times), comm);
}

TEST_CASE("openCARP's files are read in parts, or refused as by one reader", "[ranks]") {
  const detail::Comm comm = all_ranks();
  const Mesh mesh = slab({.cells = {4, 3, 2}, .kind = tetrahedron});
  std::string points = detail::message("# by hand\n", mesh.node_count(), '\n');
  for (const Point& p : mesh.points()) points += detail::message(p.x(), ' ', p.y(), ' ', p.z(), '\n');
  std::string elements = detail::message(mesh.element_count(), '\n');
  std::string fibres = "2\n";
  for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
    const auto n = mesh.nodes(e);
    elements += detail::message("Tt ", n[0], ' ', n[1], ' ', n[2], ' ', n[3], ' ', e % 3, "\r\n");
    fibres += detail::message(e, " 1 0 0 0 1\n");
  }
  const int fault = GENERATE(range(0, 5));
  if (fault == 1) points += "0 0 0\n";
  if (fault == 2) elements.replace(elements.rfind("Tt "), 3, "Tt 9");
  if (fault == 3) fibres.resize(fibres.size() - 4);
  if (fault == 4) fibres.erase(0, 2);
  testing::Scratch scratch;
  scratch.write("m.pts", points);
  scratch.write("m.elem", elements);
  scratch.write("m.lon", fibres);
  const std::string base = detail::shared_text(comm, comm.rank() == 0 ? (scratch.path() / "m").string() : "");
  try {
    const Mesh whole = read_mesh(base);
    const detail::NumberedPart own = detail::read_mesh_part(base, {}, comm);
    check_same_mesh(own.part, whole, comm);
    if (fault == 0) CHECK(own.part.mesh.element_count() * comm.size() < 1.2 * whole.element_count());
  } catch (const FileError& error) {
    CHECK_THROWS_WITH(detail::read_mesh_part(base, {}, comm), error.what());
  }
  detail::global_sum(comm, 0);  // no rank reads any longer
}

TEST_CASE("a heart in parts beats as the whole one", "[ranks]") {
  const detail::Comm comm = all_ranks();
  const Mesh whole = two_layers();
  const Conductivity none{0, 0, 0};
  const BidomainOptions options{.stimuli = {{.shape = Box{{-1, -1, -1}, {0.06, 1, 0.005}}}},
                                .solver = {.krylov = {.rtol = 1e-11}},
                                .threads = 1,
                                .regions = {{.shape = Ball{{0.15, 0.05, 0}, 0.03}, .intracellular = none},
                                            {.tag = 1, .membrane = AlievPanfilov()}}};
  Bidomain expected(whole, RogersMcCulloch(), options);
  const MeshPart part = GENERATE(false, true) ? scattered(whole, comm).part
                                              : detail::partition_and_refine(scattered(whole, comm), 0, comm);
  Bidomain heart(part, RogersMcCulloch(), options, comm);
  runs::run_until(expected, 2);
  runs::run_until(heart, 2);
  CHECK(heart.activated_fraction() == expected.activated_fraction());
  CHECK(heart.activated_fraction() > 0);
  const std::vector<double> v = heart.gather(heart.transmembrane_potential());
  const std::vector<double> u = heart.gather(heart.extracellular_potential());
  if (comm.rank() > 0) return;
  CHECK(runs::distance(v, expected.gather(expected.transmembrane_potential())) < 1e-5);
  CHECK(runs::distance(u, expected.gather(expected.extracellular_potential())) < 1e-5);
}

TEST_CASE("a faulty part on one rank is an error on all", "[ranks]") {
  const detail::Comm comm = all_ranks();
  const auto refusal = [&](const auto& spoil) {
    MeshPart part = scattered(slab({.cells = {3, 3, 1}}), comm).part;
    if (comm.rank() == comm.size() - 1) spoil(part.node_numbers);
    return Monodomain(part, RogersMcCulloch(), {}, comm);
  };
  CHECK_THROWS_WITH(refusal([](auto& numbers) { numbers.pop_back(); }), Contains("nodes and"));
  CHECK_THROWS_WITH(refusal([](auto& numbers) { numbers[1] = numbers[0]; }),
                    Contains("two nodes of one part"));
  CHECK_THROWS_WITH(refusal([](auto& numbers) { numbers[1] = 32; }), Contains("32 does not lie in 0 .. 31"));
}
