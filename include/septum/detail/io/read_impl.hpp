#pragma once

#include <algorithm>
#include <span>
#include <string>
#include <vector>

#include <septum/detail/io/collect_entries.hpp>
#include <septum/detail/io/folder_files.hpp>
#include <septum/detail/io/io_api.hpp>
#include <septum/detail/io/shared_market.hpp>

namespace septum::detail {

template <ScalarType Scalar>
void read_part(const SubdomainFiles& files, Subdomain<Eigen::SparseMatrix<Scalar, Eigen::RowMajor>>& part) {
  MarketReader file(files.matrix);
  if (file.rows() != file.cols()) {
    file.refuse_sizes("a subdomain matrix must be square, not ", file.rows(), " x ", file.cols());
  }
  if (!file.has_values()) file.refuse_sizes("the file is a pattern, but a subdomain matrix needs values");
  part.indices = read_index_map(files, file.rows());
  // Eigen 3.4 cannot move a sparse matrix.
  read_sparse<Scalar>(file, 0, file.rows()).swap(part.matrix);
}

/// Collective. "path:line" of the first use of `index`, on all ranks.
template <class Part>
std::string locate_in_folder(GlobalIndex index, const std::vector<Part>& parts,
                             const std::vector<SubdomainFiles>& files, const Comm& comm) {
  const auto holder = std::ranges::find_if(
      parts, [&](const Part& part) { return std::ranges::find(part.indices, index) != part.indices.end(); });
  const auto first_rank = global_min(comm, holder != parts.end() ? comm.rank() : comm.size());
  std::string place;
  collectively(comm, [&] {
    if (comm.rank() == first_rank) place = locate_index(files[holder - parts.begin()].map, index);
  });
  return shared_text(comm, place);
}

/// Collective. Calls check(file), and then read(file) with at least the entries of the rows that wanted(file)
/// lists. The ranks share the parsing where they can.
template <ScalarType Scalar>
void read_together(const std::filesystem::path& path, const Comm& comm, const auto& check, const auto& wanted,
                   const auto& read) {
  if (const auto file = SharedMarket<Scalar>::open(path, comm)) {
    collectively(comm, [&] { check(*file); });
    file->keep_rows(wanted(*file), comm);
    return collectively(comm, [&] { read(*file); });
  }
  collectively(comm, [&] {
    MarketReader file(path);
    check(file);
    read(file);
  });
}

template <ScalarType Scalar>
auto Files<Scalar>::read_sparse(const Path& path) -> Sparse {
  MarketReader file(path);
  return detail::read_sparse<Scalar>(file, 0, file.rows());
}

template <ScalarType Scalar>
DenseMatrix<Scalar> Files<Scalar>::read_dense(const Path& path) {
  MarketReader file(path);
  check_storage(file, static_cast<double>(file.rows()), slots_per_dense_entry);
  return detail::read_dense<Scalar>(file, file.rows(), [](GlobalIndex i) { return i; });
}

template <ScalarType Scalar>
auto Files<Scalar>::read_own_rows(const Path& path, const OperatorOptions& options, const Comm& comm)
    -> Sparse {
  checked_team(options, comm);  // one thread reads, but bad options are refused before a long file is read
  Sparse rows;
  const int block_size = options.block_size;
  const auto own = [&](const auto& file) {
    const auto [first, last] = rank_share(comm, file.rows() / block_size);
    return std::pair(first * block_size, last * block_size);
  };
  read_together<Scalar>(
      path, comm, [&](const auto& file) { check_system(file, block_size); },
      [&](const auto& file) { return row_range(own(file).first, own(file).second); },
      [&](auto& file) { detail::read_sparse<Scalar>(file, own(file).first, own(file).second).swap(rows); });
  return rows;
}

template <ScalarType Scalar>
RowCount Files<Scalar>::read_folder(const Path& folder, const OperatorOptions& options, const Comm& comm,
                                    std::vector<Subdomain<Sparse>>& parts) {
  const Team team = checked_team(options, comm);
  std::vector<SubdomainFiles> files;
  collectively(comm, [&] {
    files = list_subdomain_files(folder);
    const auto [first, last] = rank_share(comm, std::ssize(files));
    files = std::vector(files.begin() + first, files.begin() + last);
    parts.resize(files.size());

    team.for_each(count(files), [&](int k, int) { read_part(files[k], parts[k]); });
  });

  const auto locate = [&](GlobalIndex index) { return locate_in_folder(index, parts, files, comm); };
  const IndexCoverage used = index_coverage(parts, comm);
  if (used.largest < 0) fail<FileError>(folder.string(), ": all subdomains are empty");
  if (used.smallest == 1) {
    fail<FileError>(locate(1), ": the smallest global index of all maps is 1, but maps are ",
                    "zero-based; if these are one-based, subtract 1 from every index");
  }
  const std::string largest_at = locate(used.largest);
  if (used.has_gap()) {
    fail<FileError>(largest_at, ": the global indices reach ", used.largest, " here, but index ",
                    used.first_unused, " is in no subdomain; check for a wrong index or a missing ",
                    "subdomain, and number the unknowns from 0 without gaps");
  }

  return {used.largest + 1, largest_at, true};
}

template <ScalarType Scalar>
DenseMatrix<Scalar> Files<Scalar>::read_rows(const Path& path, std::span<const GlobalIndex> rows,
                                             const RowCount& expected, const Comm& comm) {
  DenseMatrix<Scalar> values;
  collectively(comm, [&] {
    if (!std::ranges::is_sorted(rows)) fail("the rows to read from ", path.string(), " must ascend");
  });
  const auto check = [&](const auto& file) {
    check_has_values(file);
    if (file.rows() != expected.unknowns) refuse_length(file, path, expected);
  };
  read_together<Scalar>(
      path, comm, check, [&](const auto& /*file*/) { return rows; },
      [&](auto& file) { values = read_listed_rows<Scalar>(file, rows); });
  return values;
}

}  // namespace septum::detail
