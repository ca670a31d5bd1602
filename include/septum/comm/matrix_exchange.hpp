#pragma once

#include <utility>
#include <vector>

#include <septum/comm/collectives.hpp>

namespace septum::detail {

/// Dense matrices of any shapes, sent between ranks. Those from one rank are taken in the order of posting.
template <class T, Communicator Comm>
class MatrixExchange {
 public:
  explicit MatrixExchange(Comm comm)
      : comm_(std::move(comm)), shapes_(comm_.size()), entries_(comm_.size()), next_(comm_.size()) {}

  void post(int rank, DenseMatrix<T> matrix) {
    if (is_own(rank)) {
      kept_.push_back(std::move(matrix));
      return;
    }
    shapes_[rank].push_back({matrix.rows(), matrix.cols()});
    entries_[rank].insert(entries_[rank].end(), matrix.data(), matrix.data() + matrix.size());
  }

  /// Collective. Ends the posting.
  void deliver() {
    shapes_ = all_to_all(comm_, std::move(shapes_));
    entries_ = all_to_all(comm_, std::move(entries_));
  }

  DenseMatrix<T> take(int rank) {
    auto& [matrix, entry] = next_[rank];
    if (is_own(rank)) return std::move(kept_[matrix++]);
    const auto [rows, cols] = shapes_[rank][matrix++];
    const T* first = entries_[rank].data() + std::exchange(entry, entry + rows * cols);
    return Eigen::Map<const DenseMatrix<T>>(first, rows, cols);
  }

 private:
  /// The first test keeps GCC from warning of other ranks where there are none.
  [[nodiscard]] bool is_own(int rank) const { return comm_.size() == 1 || rank == comm_.rank(); }

  struct Shape {
    Eigen::Index rows;
    Eigen::Index cols;
  };

  struct Place {
    std::size_t matrix = 0;
    std::size_t entry = 0;
  };

  Comm comm_;
  std::vector<DenseMatrix<T>> kept_;
  std::vector<std::vector<Shape>> shapes_;
  std::vector<std::vector<T>> entries_;
  std::vector<Place> next_;
};

}  // namespace septum::detail
