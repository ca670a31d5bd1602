#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

#include <septum/detail/io/atomic_file.hpp>
#include <septum/detail/io/decode.hpp>

#include "faults/methods.hpp"
#include "io/scratch.hpp"
#include "support/csv.hpp"

namespace faults {

/// While it lives, no file can grow beyond `bytes`, as on a full disk.
class FullDisk {
 public:
  explicit FullDisk(rlim_t bytes) : handler_(std::signal(SIGXFSZ, SIG_IGN)) {
    getrlimit(RLIMIT_FSIZE, &before_);
    const rlimit limit{bytes, before_.rlim_max};
    setrlimit(RLIMIT_FSIZE, &limit);
  }
  FullDisk(const FullDisk&) = delete;
  FullDisk& operator=(const FullDisk&) = delete;
  ~FullDisk() {
    setrlimit(RLIMIT_FSIZE, &before_);
    std::signal(SIGXFSZ, handler_);
  }

 private:
  void (*handler_)(int);
  rlimit before_{};
};

TEST_CASE("a full disk is an error, and leaves the earlier output alone") {
  testing::Scratch scratch;
  const auto path = scratch.write("x.mtx", "earlier");
  const auto on_full_disk = [](const auto& write) {
    const FullDisk disk(100);
    write();
  };
  // The short file fails only when it is closed.
  const VectorXd x = problems::random_vector(GENERATE(10, 10'000));
  CHECK_THROWS_WITH(on_full_disk([&] { septum::write_matrix_market(path, x); }),
                    Contains("x.mtx: cannot be written"));
  CHECK_THROWS_AS(on_full_disk([&] { septum::write_subdomain_folder(scratch.path() / "new", squares()); }),
                  septum::FileError);
  CHECK(septum::detail::read_bytes(path) == "earlier");
  CHECK(std::distance(std::filesystem::directory_iterator(scratch.path()), {}) == 1);
}

TEST_CASE("a run that is killed while it writes leaves the earlier output whole") {
  testing::Scratch scratch;
  const auto path = scratch.write("x.mtx", "earlier");
  const pid_t child = fork();
  REQUIRE(child >= 0);
  if (child == 0) {
    septum::detail::AtomicFile file(path);
    file.stream() << "half of it" << std::flush;
    std::raise(SIGKILL);
  }
  int status = 0;
  waitpid(child, &status, 0);
  CHECK(WTERMSIG(status) == SIGKILL);
  CHECK(septum::detail::read_bytes(path) == "earlier");
}

TEST_CASE("an operator is saved as the subdomains that it was given", "[ranks]") {
  on_all_ranks([](const auto& comm) {
    const testing::Scratch scratch;
    const std::filesystem::path folder =
        septum::detail::shared_text(comm, comm.rank() == 0 ? (scratch.path() / "report").string() : "");
    const Parts parts = squares(0.1);
    septum::write_subdomain_folder(folder, septum::SubassembledOperator(share_of(parts, comm), {}, comm));
    if (comm.rank() != 0) return;
    std::filesystem::rename(folder / "subdomain_3.mtx", folder / "Subdomain_3.MTX");
    const auto saved = septum::SubdomainFolder(folder).take_subdomains();
    REQUIRE(saved.size() == parts.size());
    for (std::size_t k = 0; k < parts.size(); ++k) {
      CHECK(saved[k].indices == parts[k].indices);
      CHECK(MatrixXd(saved[k].matrix) == MatrixXd(parts[k].matrix));
    }
  });
}

TEST_CASE("a name stays one field of a CSV file") {
  CHECK(support::csv_field("H/h = 4") == "H/h = 4");
  CHECK(support::csv_field("a,\"b\"\n") == "\"a,\"\"b\"\"\n\"");
}

}  // namespace faults
