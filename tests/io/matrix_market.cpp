#include <bit>
#include <catch2/catch.hpp>
#include <random>

#include <septum/detail/io/decode.hpp>
#include <septum/io/io.hpp>

#include "io/scratch.hpp"

namespace {

namespace fs = std::filesystem;
using namespace std::string_literals;
using Catch::Contains;
using Complex = std::complex<double>;
using Dense = Eigen::MatrixXd;

template <class Scalar = double>
septum::DenseMatrix<Scalar> parse(std::string_view text) {
  testing::Scratch scratch;
  const auto path = scratch.write("a.mtx", text);
  septum::DenseMatrix<Scalar> sparse = septum::read_matrix_market<Scalar>(path);
  REQUIRE((sparse == septum::read_dense_matrix_market<Scalar>(path)));
  return sparse;
}

template <class Matrix>
bool same(const Matrix& a, const Matrix& b) {
  return a.rows() == b.rows() && a.cols() == b.cols() && a == b;
}

std::string banner(const std::string& kind) { return "%%MatrixMarket matrix " + kind + "\n"; }

std::string widen(std::string_view text, int width, bool big_endian) {
  std::string bytes;
  for (const char c : text)
    bytes += big_endian ? std::string(width - 1, '\0') + c : c + std::string(width - 1, '\0');
  return bytes;
}

/// Any finite value, subnormal ones included.
template <class Real>
Real random_bits(std::mt19937_64& random) {
  using Bits = std::conditional_t<sizeof(Real) == 4, std::uint32_t, std::uint64_t>;
  const auto value = std::bit_cast<Real>(static_cast<Bits>(random()));
  return std::isfinite(value) ? value : Real(0);
}

}  // namespace

TEST_CASE("every layout, field and symmetry gives the whole matrix") {
  const auto [kind, body, expected] = GENERATE(table<std::string, std::string, Dense>({
      {"coordinate real general", "2 3 3\n1 3 1.5\n2 1 -2\n1 3 1\n", Dense{{0, 0, 2.5}, {-2, 0, 0}}},
      {"coordinate integer symmetric", "2 2 2\n1 1 4\n2 1 7\n", Dense{{4, 7}, {7, 0}}},
      {"coordinate real symmetric", "2 2 2\n1 1 4\n1 2 7\n", Dense{{4, 7}, {7, 0}}},
      {"coordinate real skew-symmetric", "2 2 1\n2 1 7\n", Dense{{0, -7}, {7, 0}}},
      {"coordinate pattern symmetric", "2 2 2\n2 1\n2 2\n", Dense{{0, 1}, {1, 1}}},
      {"coordinate complex general", "1 1 1\n1 1 3 0\n", Dense::Constant(1, 1, 3)},
      {"coordinate real general", "2 1 0\n", Dense::Zero(2, 1)},
      {"array real general", "0 0\n", Dense()},
      {"array double general", "2 3\n1\n2\n3\n4\n5\n6", Dense{{1, 3, 5}, {2, 4, 6}}},
      {"array real symmetric", "3 3\n1\n2\n3\n4\n5\n6\n", Dense{{1, 2, 3}, {2, 4, 5}, {3, 5, 6}}},
      {"array real skew-symmetric", "3 3\n1\n2\n3\n", Dense{{0, -1, -2}, {1, 0, -3}, {2, 3, 0}}},
  }));
  CAPTURE(kind, body);
  CHECK(same(parse(banner(kind) + body), expected));
}

TEST_CASE("a Hermitian file is mirrored with conjugation, a symmetric one without") {
  const std::string body = "2 2\n1 0\n2 3\n4 0\n";
  CHECK(parse<Complex>(banner("array complex hermitian") + body)(0, 1) == Complex(2, -3));
  CHECK(parse<Complex>(banner("array complex symmetric") + body)(0, 1) == Complex(2, 3));
}

TEST_CASE("encodings, line ends and number spellings do not change the matrix") {
  const std::string head = "%%MatrixMarket matrix coordinate real symmetric";
  const std::string plain = head + "\n2 2 2\n1 1 1500\n2 1 -0.25\n";
  const std::string text = GENERATE_COPY(
      "\xEF\xBB\xBF" + plain, "\xFF\xFE" + widen(plain, 2, false), "\xFE\xFF" + widen(plain, 2, true),
      widen(plain, 2, false), "\xFF\xFE\0\0"s + widen(plain, 4, false),
      "\0\0\xFE\xFF"s + widen(plain, 4, true), plain + "\x1A", "% caf\xE9\n\n" + plain,
      head + "\r\n2 2 2\r\n1 1 1500\r\n2 1 -0.25\r\n", head + "\r2 2 2\r1 1 1500\r2 1 -0.25",
      head + " \n%\n\n 2\t2  2\n\n1 1 +1.5D+03 % note\n2 1 -.25d0\n\n",
      head +
          "\n2 2 2\n1.0 1.0e+00 0.15+004\n02\xC2\xA0"
          "1 \xE2\x88\x92"
          "25E-2\n",
      head + "\n2 2 3\n1 1 1500.\n2 1 -0.25\n2 2 1e-400\n", "2 2 3\n1 1 1500\n2 1 -0.25\n1 2 -0.25\n"s);
  CAPTURE(text);
  CHECK(same(parse(text), Dense{{1500, -0.25}, {-0.25, 0}}));
}

TEST_CASE("a malformed file is refused with its line and the cause") {
  const std::string general = banner("coordinate real general");
  const auto [text, line, cause] = GENERATE_COPY(table<std::string, int, std::string>({
      {"", 1, "empty"},
      {"0.5\n0.25\n", 1, "not a Matrix Market file"},
      {"%%MatrixMarkt matrix coordinate real symmetric\n1 1 1\n1 1 1\n", 1, "not a Matrix Market file"},
      {banner("coordinate real diagonal"), 1, "'diagonal'"},
      {banner("coordinate real"), 1, "general or symmetric"},
      {banner("array pattern general"), 1, "pattern"},
      {general, 1, "truncated"},
      {general + "2 2 2\n1 1 1.000000\n", 3, "after 1 of the 2 entries"},
      {general + "2 2 2\n1 1 1.000000\n2 2", 4, "truncated"},
      {general + "2 2 1\n1 1 1\n\n2 2 1\n", 5, "more entries than the 1"},
      {general + "2 2 1\n3 1 1\n", 3, "row index from 1 to 2"},
      {general + "2 2 1\r\n%\r\n1 0 1\r\n", 4, "one-based"},
      {general + "2 2 1\n1.5 1 1\n", 3, "whole number"},
      {general + "2000 2 1\n1.000 1 1\n", 3, "whole number"},
      {general + "2 2 1\n1 1 NaN\n", 3, "not finite"},
      {general + "2 2 1\n1 1 -inf\n", 3, "not finite"},
      {general + "2 2 1\n1 1 1e999\n", 3, "too large"},
      {general + "2 2 2\n1 1 1e308\n1 1 1e308\n", 2, "add up"},
      {general + "2 2 1\n1 1 1,5\n", 3, "comma"},
      {general + "2 2 1\n1 1 1.5x\n", 3, "not a number"},
      {general + "2 2 1\n1 1 1 500\n", 3, "unexpected '500'"},
      {general + "2 2 1\n1 1 1\0\0\0"s, 3, "binary or damaged"},
      {general + "-2 2 1\n1 1 1\n", 2, "number of rows"},
      {general + "2 2 900000000000\n1 1 1\n", 2, "more than the file can hold"},
      {general + "2000000000 2000000000 1\n1 1 1\n", 2, "out of proportion"},
      {banner("array real general") + "9000000000000 9000000000000\n1\n", 2, "more than the file can hold"},
      {banner("coordinate real symmetric") + "2 3 0\n", 2, "2 x 3"},
      {banner("coordinate real symmetric") + "2 2 2\n2 1 1\n1 2 1\n", 4, "both sides"},
      {banner("coordinate real skew-symmetric") + "2 2 1\n1 1 1\n", 3, "must be zero"},
      {banner("coordinate complex general") + "1 1 1\n1 1 1 2\n", 3, "complex"},
  }));
  CAPTURE(text);
  testing::Scratch scratch;
  const auto path = scratch.write("a.mtx", text);
  const auto place = Catch::StartsWith(septum::detail::message(path.string(), ':', line, ": "));
  CHECK_THROWS_AS(septum::read_matrix_market(path), septum::FileError);
  CHECK_THROWS_WITH(septum::read_matrix_market(path), place && Contains(cause));
  CHECK_THROWS_WITH(septum::read_dense_matrix_market(path), place && Contains(cause));
}

TEST_CASE("what is no text file is refused by name") {
  testing::Scratch scratch;
  CHECK_THROWS_WITH(septum::read_matrix_market(scratch.path() / "no.mtx"),
                    Contains("no.mtx: cannot be read"));
  CHECK_THROWS_WITH(septum::read_matrix_market(scratch.path()), Contains("is a folder"));
  CHECK_THROWS_WITH(septum::read_matrix_market(scratch.write("a.gz", "\x1F\x8B\x08")),
                    Contains("compressed"));
}

TEST_CASE("a file cut anywhere before its last value is refused") {
  const std::string text = banner("coordinate real general") + "3 3 3\n1 1 1.25\n3 2 -4e-1\n2 3 7";
  for (std::size_t length = 0; length < text.size(); ++length) {
    CHECK_THROWS_AS(parse(text.substr(0, length)), septum::FileError);
  }
}

TEMPLATE_TEST_CASE("written values read back bit for bit", "", float, Complex) {
  using Real = septum::detail::Real<TestType>;
  std::mt19937_64 random(1);
  septum::DenseMatrix<TestType> a(40, 25);
  for (TestType& value : a.reshaped()) {
    value = random_bits<Real>(random);
    if constexpr (septum::detail::is_complex<TestType>) value.imag(random_bits<Real>(random));
  }
  const testing::Scratch scratch;
  const fs::path path = scratch.path() / "a.mtx";
  septum::write_matrix_market(path, a);
  CHECK(same(septum::read_dense_matrix_market<TestType>(path), a));
  Eigen::SparseMatrix<TestType> sparse(40, 25);
  for (int j = 0; j < 25; ++j) sparse.insert((7 * j) % 40, j) = a(j, j);
  septum::write_matrix_market(path, sparse);
  CHECK(same<decltype(a)>(septum::read_matrix_market<TestType>(path), sparse));
}

TEST_CASE("a failed write leaves the earlier file, and nothing else") {
  testing::Scratch scratch;
  const auto path = scratch.write("x.mtx", "earlier");
  CHECK_THROWS_WITH(septum::write_matrix_market(path, Dense{{1, NAN}}), Contains("NaN"));
  CHECK(septum::detail::read_bytes(path) == "earlier");
  CHECK(std::distance(fs::directory_iterator(scratch.path()), fs::directory_iterator()) == 1);
  CHECK_THROWS_WITH(septum::write_matrix_market(scratch.path() / "no/x.mtx", Dense()),
                    Contains("does not exist"));
  CHECK_THROWS_WITH(septum::write_matrix_market(scratch.path(), Dense()), Contains("names a folder"));
}

TEST_CASE("writing through a link keeps the link and the permissions") {
  testing::Scratch scratch;
  const auto target = scratch.write("target.mtx", "earlier");
  const auto owner_only = fs::perms::owner_read | fs::perms::owner_write;
  fs::permissions(target, owner_only);
  fs::create_symlink(target, scratch.path() / "link.mtx");
  septum::write_matrix_market(scratch.path() / "link.mtx", Dense{{1, 0.1}});
  CHECK(septum::detail::read_bytes(target) == banner("array real general") + "1 2\n1\n0.1\n");
  CHECK(fs::status(target).permissions() == owner_only);
}

TEST_CASE("files from the field read as SciPy reads them") {
  const fs::path folder = fs::path(SEPTUM_SHARED_DIR) / "data/matrices/odd";
  if (!fs::exists(folder)) {
    WARN("skipped: " << folder << " is absent");
    return;
  }
  // The sum of (row + 2 column + 1) (real + 3 imaginary part), zero-based, by scipy.io.mmread 1.10. Files
  // that it refuses were given a plain banner and exponents first.
  const auto [name, rows, checksum] = GENERATE(table<std::string, int, double>({
      {"can24_pattern_symmetric_coordinate_24", 24, 5587},
      {"coordinate_hermitian_row", 3, 498},
      {"coordinate_skew_symmetric_row", 3, -40},
      {"e05r0500_no_banner", 236, 64366.54148942},
      {"gear_integer_general_coordinate_100", 100, 29900},
      {"hilbert_real_symmetric_array_10", 10, 143.3122859682},
      {"nist_ex1", 5, -656.055},
      {"nist_ex1_fortran_exponents", 5, -656.055},
      {"nist_ex1_more_freeformat", 5, -656.055},
      {"permissive_banner_one_percent_eye3", 3, 12},
      {"permissive_lines_indented", 1, 1},
      {"random_real_general_array_10_20", 10, 5444.759911034},
      {"windows_lineendings_nist_ex1_more_freeformat", 5, -656.055},
      {"young1c", 841, 579842.5369272},
  }));
  CAPTURE(name);
  const auto a = septum::read_matrix_market<Complex>(folder / (name + ".mtx"));
  double sum = 0;
  septum::MatrixTraits<std::remove_const_t<decltype(a)>>::for_each_entry(
      a, [&](auto i, auto j, Complex value) {
        sum += static_cast<double>(i + 2 * j + 1) * (value.real() + 3 * value.imag());
      });
  CHECK(a.rows() == rows);
  CHECK(sum == Approx(checksum).epsilon(1e-10));
}
