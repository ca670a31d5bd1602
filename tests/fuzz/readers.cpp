// libFuzzer targets, one for each reader; SEPTUM_FUZZ_READER chooses. A reader returns sound data or throws a
// FileError. Any other exception, a sanitizer's report, or a hang is a fault.
#include <cstdint>
#include <cstdlib>
#include <map>
#include <string_view>

#include <septum/detail/solver/option_tables.hpp>
#include <septum/fem/mesh_reader.hpp>
#include <septum/io/subdomain_folder.hpp>

#include "io/scratch.hpp"
#include "solve/formats/input.hpp"

namespace {

namespace fs = std::filesystem;

void require(bool holds) {
  if (!holds) std::abort();
}

/// Deals the input out to the named files, at lines of "====", and returns their folder.
const fs::path& files(std::string_view input, std::initializer_list<const char*> names) {
  constexpr std::string_view separator = "\n====\n";
  static testing::Scratch scratch;
  for (const char* name : names) {
    fs::remove(scratch.path() / name);
    const std::string_view bytes = input.substr(0, input.find(separator));
    if (!bytes.empty()) scratch.write(name, bytes);
    input.remove_prefix(std::min(input.size(), bytes.size() + separator.size()));
  }
  return scratch.path();
}

void check(const septum::Mesh& mesh) {
  for (const auto& point : mesh.points()) require(point.allFinite());
  for (septum::GlobalIndex e = 0; e < mesh.element_count(); ++e) {
    require(mesh.material(e).fibre.allFinite());
    for (const auto node : mesh.nodes(e)) require(node >= 0 && node < std::ssize(mesh.points()));
  }
}

/// The sparse and the dense reader agree.
void matrix_market(std::string_view input) {
  using Complex = std::complex<double>;
  const fs::path path = files(input, {"a.mtx"}) / "a.mtx";
  const auto sparse = septum::read_matrix_market<Complex>(path);
  const auto dense = septum::read_dense_matrix_market<Complex>(path);
  require(dense.rows() == sparse.rows() && dense.cols() == sparse.cols());
  septum::MatrixTraits<std::remove_const_t<decltype(sparse)>>::for_each_entry(
      sparse, [&](auto i, auto j, Complex value) {
        require(septum::detail::is_finite(value) && value == dense(i, j));
      });
}

void subdomain_folder(std::string_view input) {
  const fs::path& path =
      files(input, {"subdomain_0.mtx", "subdomain_0.map", "subdomain_1.mtx", "subdomain_1.map", "rhs.mtx"});
  septum::SubdomainFolder folder(path, {.threads = 1});
  for (const auto& part : folder.take_subdomains()) require(part.matrix.rows() == std::ssize(part.indices));
  require(folder.read_rows(path / "rhs.mtx", std::vector<septum::GlobalIndex>{0}).allFinite());
}

/// Whatever format septum-solve takes the input for, its entries keep to the sizes that it announced.
void driver_file(std::string_view input) {
  using solve::formats::Complex;
  using solve::formats::Input;
  using solve::formats::Role;
  static testing::Scratch scratch;
  const std::string path = scratch.write("a", input).string();
  const auto read = [](Input& file) {
    std::int64_t entries = 0;
    file.for_each_entry<Complex>([&](auto i, auto j, Complex value) {
      require(i >= 0 && i < file.rows() && j >= 0 && j < file.cols() && septum::detail::is_finite(value));
      require(++entries <= file.entries() && (file.is_complex() || value.imag() == 0));
    });
  };
  Input file(path, input.size() % 2 == 0 ? Role::matrix : Role::columns);
  auto attached = file.right_hand_sides();
  read(file);
  if (attached) read(*attached);
}

void options(std::string_view input) {
  const std::string text =
      format_options(septum::read_options<septum::SolverOptions>(files(input, {"a.ini"}) / "a.ini"));
  require(format_options(septum::parse_options<septum::SolverOptions>(text)) == text);
}

void carp(std::string_view input) {
  check(septum::read_carp(files(input, {"a.pts", "a.elem", "a.lon"}) / "a"));
}

void gmsh(std::string_view input) { check(septum::read_mesh(files(input, {"a.msh"}) / "a.msh")); }

void vtk(std::string_view input) {
  static testing::Scratch scratch;
  check(septum::read_vtk(scratch.write("a", input)));
}

void node_list(std::string_view input) {
  require(!septum::read_node_list(files(input, {"a.vtx"}) / "a.vtx").empty());
}

void tetgen(std::string_view input) {
  check(septum::read_mesh(files(input, {"a.node", "a.ele", "a.axi", "a.ortho", "a.face", "a.edge"}) / "a"));
}

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer calls this
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const std::map<std::string_view, void (*)(std::string_view)> readers{
      {"matrix_market", matrix_market},
      {"subdomain_folder", subdomain_folder},
      {"numpy", driver_file},
      {"petsc", driver_file},
      {"boeing", driver_file},
      {"text", driver_file},
      {"options", options},
      {"carp", carp},
      {"gmsh", gmsh},
      {"vtk", vtk},
      {"node_list", node_list},
      {"tetgen", tetgen}};
  const char* const name = std::getenv("SEPTUM_FUZZ_READER");
  try {
    readers.at(name != nullptr ? name : "matrix_market")({reinterpret_cast<const char*>(data), size});
  } catch (const septum::FileError& error) {
    require(*error.what() != '\0');
  }
  return 0;
}
