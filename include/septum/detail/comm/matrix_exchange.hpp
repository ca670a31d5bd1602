#pragma once

#include <utility>
#include <vector>

#include <septum/detail/comm/message_buffer.hpp>

namespace septum::detail {

/// Dense matrices of any shapes, sent between ranks. Those from one rank are taken in the order of posting.
template <class T>
class MatrixExchange {
 public:
  explicit MatrixExchange(Comm comm) : comm_(std::move(comm)), parcels_(comm_.size()) {}

  void post(int rank, DenseMatrix<T> matrix) {
    is_own(rank) ? kept_.push_back(std::move(matrix)) : parcels_[rank].put(matrix);
  }

  /// Collective. Ends the posting.
  void deliver() { parcels_ = MessageBuffer::deliver(comm_, std::move(parcels_)); }

  DenseMatrix<T> take(int rank) {
    if (is_own(rank)) return std::move(kept_[taken_++]);
    DenseMatrix<T> matrix;
    parcels_[rank].get(matrix);
    return matrix;
  }

 private:
  [[nodiscard]] bool is_own(int rank) const { return rank == comm_.rank(); }

  Comm comm_;
  std::vector<MessageBuffer> parcels_;
  std::vector<DenseMatrix<T>> kept_;  // those to this rank are not copied
  std::size_t taken_ = 0;
};

}  // namespace septum::detail
