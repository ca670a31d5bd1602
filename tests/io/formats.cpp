// The formats of septum-solve. Other projects' writers made the files in data/; see write_data.py.
#include <catch2/catch.hpp>
#include <map>

#include "io/scratch.hpp"
#include "solve/formats/input.hpp"

namespace {

namespace fs = std::filesystem;
using namespace std::string_literals;
using Catch::Contains;
using septum::detail::read_bytes;
using solve::formats::Complex;
using solve::formats::Input;
using solve::formats::Role;
using Dense = Eigen::MatrixXcd;

const fs::path data_folder = SEPTUM_IO_DATA;

Dense entries_of(Input file) {
  Dense matrix = Dense::Zero(file.rows(), file.cols());
  file.for_each_entry<Complex>([&](auto i, auto j, Complex value) { matrix(i, j) += value; });
  return matrix;
}

/// From a file whose name says nothing.
Dense parse(std::string_view bytes, Role role = Role::matrix) {
  testing::Scratch scratch;
  return entries_of(Input(scratch.write("file", bytes).string(), role));
}

bool same(const Dense& a, const Dense& b) { return a.rows() == b.rows() && a.cols() == b.cols() && a == b; }

/// What a file holds whose name starts with this letter. All values are exact in single precision.
Dense named(char letter) {
  Dense A = Dense::Zero(6, 6);
  Dense x(6, 1);
  for (int i = 0; i < 6; ++i) {
    x(i) = i + 1;
    A(i, i) = 4 + i;
    if (i == 5) continue;
    A(i, i + 1) = -1.5;
    A(i + 1, i) = -0.25;
  }
  A(0, 5) = 0.125;
  const Dense T = A.transpose();
  const Complex i(0, 1);
  const Dense Z = A + i * T;
  const Dense b = A.lazyProduct(x);
  return std::map<char, Dense>{{'A', A},
                               {'S', A + T},
                               {'K', A - T},
                               {'Z', Z},
                               {'H', A + T + i * (A - T)},
                               {'b', b},
                               {'c', Z.lazyProduct(x)},
                               {'B', (Dense(6, 2) << b, b + b).finished()}}
      .at(letter);
}

std::vector<fs::path> files_in(std::initializer_list<const char*> folders) {
  std::vector<fs::path> paths;
  for (const char* folder : folders) {
    for (const auto& entry : fs::directory_iterator(data_folder / folder)) {
      if (SEPTUM_HAS_ZLIB || !entry.path().string().ends_with('z')) paths.push_back(entry.path());
    }
  }
  return paths;
}

Role role_of(const fs::path& path) {
  return named(path.filename().string()[0]).cols() == 6 ? Role::matrix : Role::columns;
}

std::string edited(const char* name, const std::string& old_bytes, const std::string& new_bytes) {
  std::string bytes = read_bytes(data_folder / name);
  return bytes.replace(bytes.find(old_bytes), old_bytes.size(), new_bytes);
}

/// A 1 x 1 matrix with this field as its value.
std::string boeing(const std::string& format, const std::string& field) {
  return "\n 3 1 1 1\nrua 1 1 1 0\n(2I2) (1I2) " + format + "\n 1 2\n 1\n" + field + "\n";
}

}  // namespace

TEST_CASE("the files of SciPy, NumPy, PETSc and Fortran hold what was written") {
  const auto paths = files_in({"numpy", "petsc", "boeing", "text"});
  REQUIRE(paths.size() > 25);
  for (const fs::path& path : paths) {
    CAPTURE(path);
    CHECK(same(parse(read_bytes(path), role_of(path)), named(path.filename().string()[0])));
  }
}

TEST_CASE("a right-hand side that follows its matrix is found") {
  const auto [name, letter] = GENERATE(table<std::string, char>({{"petsc/A_with_b.dat", 'b'},
                                                                 {"petsc/Z_32.dat", 'c'},
                                                                 {"petsc/Z_64.dat", 'c'},
                                                                 {"boeing/A_with_b.rua", 'b'},
                                                                 {"boeing/Z_with_c.cua", 'c'}}));
  auto attached = Input((data_folder / name).string(), Role::matrix).right_hand_sides();
  REQUIRE(attached);
  CHECK(same(entries_of(std::move(*attached)), named(letter)));
}

TEST_CASE("a binary file that is cut short is refused, unless it ends with a whole object") {
  for (const fs::path& path : files_in({"numpy", "petsc"})) {
    const std::string bytes = read_bytes(path);
    const Dense whole = named(path.filename().string()[0]);
    const Role role = role_of(path);
    // Half of a complex matrix's values are as long as a real one's; see the manual.
    if (path.filename().string().starts_with("Z_") && path.extension() == ".dat") continue;
    const std::size_t step = path.extension() == ".npz" ? 37 : 1;
    for (std::size_t length = 0; length < bytes.size(); length += step) {
      CAPTURE(path, length);
      try {
        const Dense part = parse(bytes.substr(0, length), role);
        REQUIRE(path.extension() == ".dat");
        REQUIRE(same(part, whole.leftCols(role == Role::matrix ? 6 : 1)));
      } catch (const septum::FileError& error) {
        REQUIRE_THAT(error.what(), Contains("file:"));
      }
    }
  }
}

TEST_CASE("Fortran's rules for numbers hold") {
  const auto [format, field, value] = GENERATE(table<std::string, std::string, double>({
      {"(4E12.4)", "  0.1500-101", 0.15e-101},
      {"(4D12.4)", "  0.1500D 02", 15},
      {"(1P4E12.4)", "  1.5000E+01", 15},
      {"(1P,4E12.4)", "      1.5000", 0.15},
      {"(4F12.3)", "       -1500", -1.5},
      {"(4F12.0)", "          15", 15},
      {"(4I12)", "          15", 15},
      {"(4E12.4)", "  0.1500E+02" + std::string(60, ' ') + "CARD0007", 15},
  }));
  CAPTURE(format, field);
  CHECK(same(parse(boeing(format, field)), Dense::Constant(1, 1, value)));
}

TEST_CASE("a first line is taken for the sizes only where it can be nothing else") {
  const auto [text, expected] = GENERATE(table<std::string, Dense>({
      {"2 2 3\n1 1 4\n2 1 -1\n2 2 5\n", Dense{{4, 0}, {-1, 5}}},
      {"2 2 2\n1 1 4\n2 2 5\n", Dense{{4, 0}, {0, 5}}},
      {"1 1 3\n1 2 4\n2 1 -1\n2 2 5\n", Dense{{3, 4}, {-1, 5}}},
      {"0 0 3\n0 1 4\n1 0 -1\n1 1 5\n", Dense{{3, 4}, {-1, 5}}},
      {"% MATLAB\n1 1 3\n1 1 0.5\n1 2 1\n2 2 0\n", Dense{{3.5, 1}, {0, 0}}},
      {"2 2 0.5\n1 1 3-2i\n", Dense{{Complex(3, -2), 0}, {0, 0.5}}},
  }));
  CAPTURE(text);
  CHECK(same(parse(text), expected));
  CHECK(same(parse("3 1 2\n1 1 7\n3 1 8\n", Role::columns), Dense{{7}, {0}, {8}}));
  CHECK(same(parse("0 0 1\n0 1 1\n", Role::columns), Dense{{0, 0, 1}, {0, 1, 1}}));
  CHECK_THROWS_WITH(parse("3 1 3\n1 1 7\n2 1 8\n", Role::columns), Contains("may be the sizes"));
}

TEST_CASE("a faulty or doubtful file is refused with its name and the cause") {
  const auto [bytes, cause] = GENERATE(table<std::string, std::string>({
      {"", "empty"},
      {"2 2 4\n1 1 4\n2 1 -1\n2 2 5\n", "may be the sizes"},
      {"2 2 3\n1 1 4\n3 1 -1\n2 2 5\n", "may be the sizes"},
      {"2.0 2.0 3.0\n1 1 4\n2 1 -1\n2 2 5\n", "may be the sizes"},
      {"2 2 3\n0 0 4\n1 0 -1\n1 1 5\n", "one-based"},
      {"% symmetric\n2 2 3\n1 1 4\n2 1 -1\n2 2 5\n", "not a Matrix Market file"},
      {"%%MatrixMarkt matrix coordinate real symmetric\n1 1 1\n1 1 1\n", "not a Matrix Market file"},
      {"2 1 0\n1 2 1\n0 1 2\n", "triplets or the rows of a dense matrix"},
      {"1 1 4.5\n2 2\n", ":2: the line ends"},
      {"1 1 4.5\n2 -2 1\n", ":2: the column index of a triplet is negative"},
      {"1 1 4.5\n2 2 1,5\n", "comma"},
      {"1\n2\n", "a triplet has 3"},
      {"MATLAB 5.0 MAT-file", "MAT-file"},
      {boeing("(4E12.4)", "          15"), "no decimal point"},
      {boeing("(4E12.4)", "         NaN"), "not finite"},
      {boeing("(4E12.4)", "  0.1500E+02  0.1500E+02"), "more than the 1 numbers"},
      {boeing("(I2,E12.4)", "1.0"), "repeats a single field"},
      {edited("boeing/A_scipy.hb", "RUA", "RUE"), "assemble it"},
      {edited("boeing/A_scipy.hb", "RUA", "RSA"), "both sides"},
      {edited("boeing/A_scipy.hb", " 15 18", " 15 17"), ":5: expected the start of a column"},
      {edited("boeing/A_scipy.hb", " 1 5 6", " 1 5 7"), ":6: expected a row index from 1 to 6"},
      {edited("boeing/A_scipy.hb", "      17", "99999917"), "more than the file can hold"},
      {edited("numpy/A_rows.npy", "<f8", "|O8"), "has the type"},
      {edited("numpy/A_rows.npy", "(6, 6), }          ", "(6000000, 600000),}"), "truncated"},
      {edited("numpy/A_rows.npy", "\x10\x40", "\xF8\x7F"),
       "row 0 and column 0, counted from 0, is not finite"},
      {edited("petsc/A_32.dat", "\0\0\0\5"s, "\0\0\0\6"s), "outside the 6 x 6 matrix"},
      {edited("petsc/A_32.dat", "\0\0\0\3"s, "\0\0\0\2"s), "do not add up"},
      {edited("petsc/A_32.dat", "\0\0\0\x11"s, "\x7F\0\0\0"s), "truncated"},
  }));
  CAPTURE(bytes);
  CHECK_THROWS_AS(parse(bytes), septum::FileError);
  CHECK_THROWS_WITH(parse(bytes), Contains("file:") && Contains(cause));
}

#if SEPTUM_HAS_ZLIB

TEST_CASE("an archive is checked against its checksums, and against the limit before it is inflated") {
  CHECK_THROWS_WITH(parse(edited("numpy/A_csc.npz", "\x10\x40", "\x11\x40")),
                    Contains("data.npy") && Contains("checksum"));
  std::string bytes = read_bytes(data_folder / "numpy/A_csr.npz");
  constexpr int highest_byte_of_size = 27;
  bytes[bytes.find("PK\x01\x02") + highest_byte_of_size] = '\x7F';
  CHECK_THROWS_WITH(parse(bytes), Contains("inflates to more than 256 MiB"));
}

TEST_CASE("gzip members are joined, and a file that is cut or inflates past the limit is refused") {
  const auto packed = [](const std::string& text) {
    const testing::Scratch scratch;
    const fs::path path = scratch.path() / "a.gz";
    gzFile file = gzopen(path.c_str(), "wb");
    gzwrite(file, text.data(), text.size());
    gzclose(file);
    return read_bytes(path);
  };
  const std::string column = packed("1\n2\n");
  CHECK(same(parse(column + packed("3\n"), Role::columns), Dense{{1}, {2}, {3}}));
  for (std::size_t length = 2; length < column.size(); ++length)
    CHECK_THROWS_WITH(parse(column.substr(0, length)), Contains("truncated"));

  const std::string mebibyte = packed(std::string(1 << 20, ' '));
  std::string bomb;
  for (int k = 0; k < 400; ++k) bomb += mebibyte;
  CHECK_THROWS_WITH(parse(bomb), Contains("inflates to more than"));
  // A trailer that announces 384 MiB is believed at once: the damage at the start is never met.
  bomb.back() = '\x18';
  bomb[2] = 0;
  CHECK_THROWS_WITH(parse(bomb), Contains("inflates to more than"));
}

#endif
