#pragma once

#include <algorithm>
#include <filesystem>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <septum/core/team.hpp>
#include <septum/decomposition/operator_base.hpp>
#include <septum/decomposition/subdomain.hpp>
#include <septum/io/folder_files.hpp>
#include <septum/io/read_matrix.hpp>

namespace septum {

/// A subassembled system on disk: subdomain_<k>.mtx for k = 0, 1, ..., and subdomain_<k>.map with the
/// zero-based global index of each row, one a line. Every index up to the largest must be in some map.
///
///     septum::SubdomainFolder folder(path, {}, comm);
///     septum::SubassembledOperator A(folder.take_subdomains(), {}, comm);
///     Eigen::VectorXd b = folder.read_rows(path / "rhs.mtx", A.owned_indices()).col(0);
///
/// The constructor and read_rows are collective, and throw the same FileError on all ranks.
template <ScalarType Scalar = double, Communicator Comm = Serial>
class SubdomainFolder {
 public:
  using Part = Subdomain<Eigen::SparseMatrix<Scalar, Eigen::RowMajor>>;

  /// Each rank reads a run of consecutive subdomains, possibly none, on the threads of `options`.
  explicit SubdomainFolder(const std::filesystem::path& folder, const OperatorOptions& options = {},
                           Comm comm = {})
      : comm_(std::move(comm)) {
    const detail::Team team = detail::team_for(options, comm_);
    std::vector<detail::SubdomainFiles> files;
    detail::collectively(comm_, [&] {
      files = detail::list_subdomain_files(folder);
      const auto [first, last] = detail::rank_share(comm_, std::ssize(files));
      files = std::vector(files.begin() + first, files.begin() + last);
      parts_.resize(files.size());

      team.for_each(detail::count(files), [&](int k, int) { read_part(files[k], parts_[k]); });
    });
    check_numbering(folder, files);
  }

  /// This rank's subdomains, which are moved out.
  [[nodiscard]] std::vector<Part> take_subdomains() { return std::exchange(parts_, {}); }

  /// Of a Matrix Market file with one row for each unknown, such as rhs.mtx or kernel.mtx, the rows that
  /// `rows` lists in ascending order.
  [[nodiscard]] DenseMatrix<Scalar> read_rows(const std::filesystem::path& path,
                                              std::span<const GlobalIndex> rows) const {
    return detail::read_rows<Scalar>(comm_, path, rows, unknowns_,
                                     [&](const detail::MarketReader& file) { refuse_length(file, path); });
  }

 private:
  static void read_part(const detail::SubdomainFiles& files, Part& part) {
    detail::MarketReader file(files.matrix);
    if (file.rows() != file.cols()) {
      file.refuse_sizes("a subdomain matrix must be square, not ", file.rows(), " x ", file.cols());
    }
    if (!file.has_values()) file.refuse_sizes("the file is a pattern, but a subdomain matrix needs values");
    part.indices = detail::read_index_map(files, file.rows());
    // Eigen 3.4 cannot move a sparse matrix.
    detail::read_sparse<Scalar>(file, 0, file.rows()).swap(part.matrix);
  }

  void check_numbering(const std::filesystem::path& folder,
                       const std::vector<detail::SubdomainFiles>& files) {
    const detail::IndexCoverage used = detail::index_coverage(parts_, comm_);
    if (used.largest < 0) detail::fail<FileError>(folder.string(), ": all subdomains are empty");
    if (used.smallest == 1) {
      detail::fail<FileError>(locate(1, files), ": the smallest global index of all maps is 1, but maps are ",
                              "zero-based; if these are one-based, subtract 1 from every index");
    }
    largest_at_ = locate(used.largest, files);
    if (used.has_gap()) {
      detail::fail<FileError>(largest_at_, ": the global indices reach ", used.largest, " here, but index ",
                              used.first_unused, " is in no subdomain; check for a wrong index or a missing ",
                              "subdomain, and number the unknowns from 0 without gaps");
    }
    unknowns_ = used.largest + 1;
  }

  /// "path:line" of the first use of `index`, on all ranks.
  [[nodiscard]] std::string locate(GlobalIndex index,
                                   const std::vector<detail::SubdomainFiles>& files) const {
    const auto holder = std::ranges::find_if(parts_, [&](const Part& part) {
      return std::ranges::find(part.indices, index) != part.indices.end();
    });
    const auto first_rank = detail::global_min(comm_, holder != parts_.end() ? comm_.rank() : comm_.size());
    std::string place;
    detail::collectively(comm_, [&] {
      if (comm_.rank() == first_rank) place = detail::locate_index(files[holder - parts_.begin()].map, index);
    });
    return detail::shared_text(comm_, place);
  }

  void refuse_length(const detail::MarketReader& file, const std::filesystem::path& path) const {
    if (file.rows() < unknowns_) {
      detail::fail<FileError>(largest_at_, ": the global index ", unknowns_ - 1, " is beyond the ",
                              file.rows(), " rows of ", path.string(),
                              ", which needs one row for each unknown");
    }
    file.refuse_sizes("the file has ", file.rows(), " rows, but index ", unknowns_, " is in no subdomain (",
                      largest_at_, " has the largest); a subdomain may be missing");
  }

  Comm comm_;
  std::vector<Part> parts_;
  GlobalIndex unknowns_ = 0;
  std::string largest_at_;
};

}  // namespace septum
