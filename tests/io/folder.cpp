#include <catch2/catch.hpp>
#include <map>

#include <septum/detail/io/shared_market.hpp>
#include <septum/io/io.hpp>
#if SEPTUM_WITH_MPI
#include <septum/comm/mpi.hpp>
#endif

#include "io/scratch.hpp"
#include "support/mpi_session.hpp"

namespace {

namespace fs = std::filesystem;
using Catch::Contains;
using septum::GlobalIndex;
using septum::detail::message;
using Files = std::map<std::string, std::string>;
using Part = septum::SubdomainFolder<>::Part;

/// Calls test(comm, folder), where all ranks share the folder and it holds those `files` that are not empty.
template <class Test>
void with_files(const Files& files, const Test& test) {
  const auto run = [&](const auto& comm) {
    testing::Scratch scratch;
    for (const auto& [name, text] : files) {
      if (!text.empty()) scratch.write(name, text);
    }
    test(comm, fs::path(septum::detail::shared_text(comm, comm.rank() == 0 ? scratch.path().string() : "")));
    septum::detail::global_sum(comm, 0);  // no rank reads any longer
  };
#if SEPTUM_WITH_MPI
  if (support::started_by_launcher()) return run(septum::Mpi(MPI_COMM_WORLD));
#endif
  run(septum::Serial{});
}

std::string column(int rows) {
  std::string text = message("%%MatrixMarket matrix array real general\n", rows, " 1\n");
  for (int i = 0; i < rows; ++i) text += message(10 + i, '\n');
  return text;
}

/// Three springs in a row; spring k has stiffness k + 1 and joins unknowns k + 1 and k.
Files chain(Files changes = {}) {
  for (int k = 0; k < 3; ++k) {
    changes.emplace(
        message("subdomain_", k, ".mtx"),
        message("%%MatrixMarket matrix array real symmetric\n2 2\n", k + 1, '\n', -k - 1, '\n', k + 1, '\n'));
    changes.emplace(message("subdomain_", k, ".map"), message(k + 1, '\n', k, '\n'));
  }
  changes.emplace("rhs.mtx", column(4));
  return changes;
}

}  // namespace

TEST_CASE("the ranks read each subdomain once, in order, and keep the rows they ask for") {
  with_files(chain({{"notes.txt", "not a subdomain"}}), [](const auto& comm, const fs::path& path) {
    septum::SubdomainFolder folder(path, {.threads = 2}, comm);
    const auto parts = folder.take_subdomains();
    const auto offsets = septum::detail::rank_offsets(comm, std::ssize(parts));
    CHECK(offsets.back() == 3);
    GlobalIndex k = offsets[comm.rank()];
    for (const Part& part : parts) {
      CHECK(part.indices == std::vector{k + 1, k});
      CHECK(part.matrix.coeff(0, 1) == static_cast<double>(-++k));
    }
    const std::vector<GlobalIndex> rows = {comm.rank() % 3, 3};
    CHECK((folder.read_rows(path / "rhs.mtx", rows) == Eigen::Vector2d(10 + comm.rank() % 3, 13)));
  });
}

TEST_CASE("the ranks share the parsing of a matrix, and get the rows or the error of one reader") {
  constexpr int n = 60;
  std::string entries;
  for (int k = 0; k < 3 * n; ++k) {
    const int i = k * 7 % n;
    entries += message(i + 1, ' ', k * k % (i + 1) + 1, ' ', k, k % 9 == 0 ? " % note\r\n\n" : "\n");
  }
  const auto [announced, last] = GENERATE(table<int, std::string>({{3 * n, ""},
                                                                   {3 * n + 1, "60 1 5"},
                                                                   {3 * n + 1, ""},
                                                                   {3 * n - 1, ""},
                                                                   {3 * n + 1, "1 60 5\n"},
                                                                   {3 * n + 1, "2 1 x\n"}}));
  const std::string text = message("%%MatrixMarket matrix coordinate real symmetric\n% by hand\n60 60 ",
                                   announced, '\n', entries, last);
  with_files({{"A.mtx", text}, {"b.mtx", column(n)}}, [](const auto& comm, const fs::path& path) {
    const auto shared =
        septum::detail::SharedMarket<double>::open(path / "A.mtx", septum::detail::Comm(comm));
    Eigen::MatrixXd whole;
    try {
      whole = septum::read_matrix_market(path / "A.mtx");
    } catch (const septum::FileError& error) {
      CHECK(shared == nullptr);
      CHECK_THROWS_WITH(septum::MatrixFile(path / "A.mtx", {}, comm), error.what());
      return;
    }
    CHECK((shared != nullptr) == (comm.size() > 1));
    const septum::MatrixFile file(path / "A.mtx", {.block_size = 2}, comm);
    const auto [first, end] = septum::detail::rank_share(comm, n / 2);
    CHECK((Eigen::MatrixXd(file.rows()) == whole.middleRows(2 * first, 2 * (end - first))));
    const std::vector<GlobalIndex> rows = {comm.rank(), 30, n - 1};
    CHECK((file.read_rows(path / "b.mtx", rows) == Eigen::Vector3d(10 + comm.rank(), 40, 69)));
  });
}

TEST_CASE("a faulty folder gives every rank the file, the line and the cause") {
  const std::string coordinate = "%%MatrixMarket matrix coordinate ";
  const auto [changes, place, cause] = GENERATE_COPY(table<Files, std::string, std::string>({
      {Files{{"subdomain_1.mtx", ""}, {"subdomain_1.map", ""}}, "subdomain_1.mtx: ", "without gaps"},
      {Files{{"subdomain_0.mtx", ""}, {"subdomain_0.map", ""}}, "subdomain_0.mtx: ", "from 0"},
      {Files{{"subdomain_2.map", ""}}, "subdomain_2.map: ", "is missing"},
      {Files{{"subdomain_02.map", "3\n2\n"}}, "subdomain_02.map: ", "same number"},
      {Files{{"subdomain_0.map", "2\n1\n"}, {"subdomain_1.map", "3\n2\n"}, {"subdomain_2.map", "4\n3\n"}},
       "subdomain_0.map:2: ", "one-based"},
      {Files{{"subdomain_2.map", "3\n"}}, "subdomain_2.map:1: ", "1 indices, but subdomain_2.mtx has 2 rows"},
      {Files{{"subdomain_1.map", "2\n2\n1\n"}}, "subdomain_1.map:3: ", "3 indices"},
      {Files{{"subdomain_2.map", "3\n\n3\n"}}, "subdomain_2.map:3: ", "on line 1 too"},
      {Files{{"subdomain_2.map", "3\n-1\n"}}, "subdomain_2.map:2: ", "negative"},
      {Files{{"subdomain_2.map", "0 3\n1 2\n"}}, "subdomain_2.map:1: ", "one global index a line"},
      {Files{{"subdomain_2.map", "2\n9223372036854775807\n"}},
       "subdomain_2.map:2: ", "index 3 is in no subdomain"},
      {Files{{"subdomain_2.map", "3\n4\n"}}, "subdomain_2.map:2: ", "beyond the 4 rows"},
      {Files{{"subdomain_2.mtx", ""}, {"subdomain_2.map", ""}}, "rhs.mtx:2: ", "index 3 is in no subdomain"},
      {Files{{"subdomain_2.mtx", coordinate + "real general\n2 3 0\n"}}, "subdomain_2.mtx:2: ", "square"},
      {Files{{"subdomain_2.mtx", coordinate + "pattern general\n2 2 0\n"}},
       "subdomain_2.mtx:2: ", "needs values"},
      {Files{{"subdomain_2.mtx", coordinate + "real general\n2 2 1\n1 1 nan\n"}},
       "subdomain_2.mtx:3: ", "finite"},
      {Files{{"rhs.mtx", coordinate + "real general\n1 4 0\n"}}, "rhs.mtx:2: ", "transpose"},
      {Files{{"rhs.mtx", coordinate + "real general\n4 900000000000 0\n"}},
       "rhs.mtx:2: ", "out of proportion"},
  }));
  const auto expected = std::pair(place, cause);
  with_files(chain(changes), [&](const auto& comm, const fs::path& path) {
    const std::vector<GlobalIndex> rows = {0};
    CHECK_THROWS_WITH(septum::SubdomainFolder(path, {.threads = 2}, comm).read_rows(path / "rhs.mtx", rows),
                      Catch::StartsWith((path / expected.first).string()) && Contains(expected.second));
  });
}

TEST_CASE("a written folder reads back, and replaces nothing") {
  with_files(chain(), [](const auto& comm, const fs::path& path) {
    auto parts = septum::SubdomainFolder(path, {}, comm).take_subdomains();
    septum::write_subdomain_folder(path / "new/copy/", parts, comm);
    const auto copies = septum::SubdomainFolder(path / "new/copy", {}, comm).take_subdomains();
    REQUIRE(copies.size() == parts.size());
    for (std::size_t k = 0; k < parts.size(); ++k) {
      CHECK(copies[k].indices == parts[k].indices);
      CHECK((Eigen::MatrixXd(copies[k].matrix) == Eigen::MatrixXd(parts[k].matrix)));
    }
    CHECK_THROWS_WITH(septum::write_subdomain_folder(path, parts, comm), Contains("exists already"));

    const bool last = comm.rank() == comm.size() - 1;
    if (last) parts.back().matrix.coeffRef(0, 0) = NAN;
    CHECK_THROWS_WITH(septum::write_subdomain_folder(path / "new/bad", parts, comm), Contains("NaN"));
    if (last) parts.back().indices[0] = 7;
    CHECK_THROWS_WITH(septum::write_subdomain_folder(path / "new/bad", parts, comm), Contains("index 3"));
    CHECK(std::distance(fs::directory_iterator(path / "new"), fs::directory_iterator()) == 1);
  });
}

TEST_CASE("rows dealt out among the ranks are written in order") {
  with_files({}, [](const auto& comm, const fs::path& path) {
    // Longer than one piece. Row 5 belongs to no rank.
    Eigen::MatrixXd whole = Eigen::VectorXd::LinSpaced(70001, 0, 1) * Eigen::RowVector2d(1, -3);
    whole.row(5).setZero();
    std::vector<GlobalIndex> rows;
    for (GlobalIndex i = comm.rank(); i < whole.rows(); i += comm.size()) {
      if (i != 5) rows.push_back(i);
    }
    const Eigen::MatrixXd mine = whole(rows, Eigen::all);
    septum::write_matrix_market(path / "x.mtx", rows, mine, comm);
    CHECK((septum::read_dense_matrix_market(path / "x.mtx") == whole));
    CHECK_THROWS_AS(septum::write_matrix_market(path / "no/x.mtx", rows, mine, comm), septum::FileError);
    if (comm.rank() == comm.size() - 1) rows.pop_back();
    CHECK_THROWS_AS(septum::write_matrix_market(path / "x.mtx", rows, mine, comm), septum::InvalidInput);
  });
}
