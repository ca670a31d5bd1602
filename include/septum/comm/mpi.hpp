#pragma once

#include <mpi.h>

#include <algorithm>
#include <boost/mpi/communicator.hpp>
#include <cstdint>
#include <span>
#include <vector>

#include <septum/comm/communicator.hpp>
#include <septum/detail/comm/mpi_support.hpp>

namespace septum {

/// The ranks of an MPI communicator, which is duplicated so that septum's messages cannot meet yours.
///
/// The program owns MPI: septum neither starts nor ends it. Only the calling thread communicates, so
/// MPI_THREAD_FUNNELED is enough. Objects may outlive MPI_Finalize.
class Mpi {
 public:
  /// Collective.
  explicit Mpi(MPI_Comm comm)
      : comm_(detail::usable(comm), boost::mpi::comm_duplicate), machine_(detail::machine_share(comm_)) {}

  [[nodiscard]] int rank() const { return comm_.rank(); }
  [[nodiscard]] int size() const { return comm_.size(); }
  [[nodiscard]] int ranks_on_machine() const { return machine_.ranks; }
  [[nodiscard]] int ranks_on_cores() const { return machine_.ranks_on_cores; }

  // Boost.MPI's in-place reductions and requests allocate, and its error checks abort a debug build.
  void sum(std::span<double> values) const {
    detail::check_mpi(
        MPI_Allreduce(MPI_IN_PLACE, values.data(), detail::count(values), MPI_DOUBLE, MPI_SUM, comm_));
  }

  void minimum(std::span<std::int64_t> values) const {
    detail::check_mpi(
        MPI_Allreduce(MPI_IN_PLACE, values.data(), detail::count(values), MPI_INT64_T, MPI_MIN, comm_));
  }

  void all_to_all(std::span<const std::int64_t> sent, std::span<std::int64_t> received) const {
    detail::check_mpi(MPI_Alltoall(sent.data(), 1, MPI_INT64_T, received.data(), 1, MPI_INT64_T, comm_));
  }

  void send(int rank, std::span<const std::byte> data) const { start(MPI_Isend, rank, data); }
  void receive(int rank, std::span<std::byte> data) const { start(MPI_Irecv, rank, data); }

  void wait() const {
    const int code = MPI_Waitall(detail::count(requests_), requests_.data(), MPI_STATUSES_IGNORE);
    requests_.clear();
    detail::check_mpi(code);
  }

 private:
  /// MPI counts are int, so a long message goes in pieces.
  template <class Transfer, class Byte>
  void start(Transfer transfer, int rank, std::span<Byte> data) const {
    constexpr std::size_t longest = std::size_t{1} << 30;
    while (!data.empty()) {
      const auto piece = data.first(std::min(data.size(), longest));
      detail::check_mpi(
          transfer(piece.data(), detail::count(piece), MPI_BYTE, rank, 0, comm_, &requests_.emplace_back()));
      data = data.subspan(piece.size());
    }
  }

  boost::mpi::communicator comm_;
  detail::MachineShare machine_;
  mutable std::vector<MPI_Request> requests_;
};

}  // namespace septum
