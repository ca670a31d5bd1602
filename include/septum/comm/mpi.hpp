#pragma once

#include <mpi.h>

#include <algorithm>
#include <boost/mpi/communicator.hpp>
#include <cstdint>
#include <span>
#include <vector>

#include <septum/comm/communicator.hpp>
#include <septum/core/types.hpp>

namespace septum {

/// The ranks of an MPI communicator, which is duplicated so that septum's messages cannot meet yours.
///
/// The program owns MPI: septum neither starts nor ends it. Only the calling thread communicates, so
/// MPI_THREAD_FUNNELED is enough. Objects may outlive MPI_Finalize.
class Mpi {
 public:
  /// Collective.
  explicit Mpi(MPI_Comm comm) : comm_(usable(comm), boost::mpi::comm_duplicate) {
    MPI_Comm machine = MPI_COMM_NULL;
    check(MPI_Comm_split_type(comm_, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine));
    ranks_on_machine_ = boost::mpi::communicator(machine, boost::mpi::comm_take_ownership).size();
  }

  [[nodiscard]] int rank() const { return comm_.rank(); }
  [[nodiscard]] int size() const { return comm_.size(); }
  [[nodiscard]] int ranks_on_machine() const { return ranks_on_machine_; }

  // Boost.MPI's in-place reductions and requests allocate, and its error checks abort a debug build.
  void sum(std::span<double> values) const {
    check(MPI_Allreduce(MPI_IN_PLACE, values.data(), detail::count(values), MPI_DOUBLE, MPI_SUM, comm_));
  }

  void minimum(std::span<std::int64_t> values) const {
    check(MPI_Allreduce(MPI_IN_PLACE, values.data(), detail::count(values), MPI_INT64_T, MPI_MIN, comm_));
  }

  void all_to_all(std::span<const std::int64_t> sent, std::span<std::int64_t> received) const {
    check(MPI_Alltoall(sent.data(), 1, MPI_INT64_T, received.data(), 1, MPI_INT64_T, comm_));
  }

  void send(int rank, std::span<const std::byte> data) const { start(MPI_Isend, rank, data); }
  void receive(int rank, std::span<std::byte> data) const { start(MPI_Irecv, rank, data); }

  void wait() const {
    const int code = MPI_Waitall(detail::count(requests_), requests_.data(), MPI_STATUSES_IGNORE);
    requests_.clear();
    check(code);
  }

 private:
  /// MPI counts are int, so a long message goes in pieces.
  template <class Transfer, class Byte>
  void start(Transfer transfer, int rank, std::span<Byte> data) const {
    constexpr std::size_t longest = std::size_t{1} << 30;
    while (!data.empty()) {
      const auto piece = data.first(std::min(data.size(), longest));
      check(
          transfer(piece.data(), detail::count(piece), MPI_BYTE, rank, 0, comm_, &requests_.emplace_back()));
      data = data.subspan(piece.size());
    }
  }

  static MPI_Comm usable(MPI_Comm comm) {
    int started = 0;
    int ended = 0;
    MPI_Initialized(&started);
    MPI_Finalized(&ended);
    if (started == 0 || ended != 0) detail::fail("MPI is not running; call MPI_Init before septum::Mpi");
    if (comm == MPI_COMM_NULL) detail::fail("septum::Mpi was given MPI_COMM_NULL");
    return comm;
  }

  static void check(int code) {
    if (code == MPI_SUCCESS) return;
    std::string text(MPI_MAX_ERROR_STRING, ' ');
    int length = 0;
    MPI_Error_string(code, text.data(), &length);
    detail::fail<Error>("MPI failed: ", text.substr(0, length));
  }

  boost::mpi::communicator comm_;
  int ranks_on_machine_ = 1;
  mutable std::vector<MPI_Request> requests_;
};

}  // namespace septum
