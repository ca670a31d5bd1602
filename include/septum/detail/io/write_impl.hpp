#pragma once

#include <algorithm>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include <septum/detail/decomposition/system_matrix.hpp>
#include <septum/detail/io/atomic_file.hpp>
#include <septum/detail/io/folder_files.hpp>
#include <septum/detail/io/io_api.hpp>

namespace septum::detail {

template <class Scalar>
void print_banner(AtomicFile& file, std::string_view layout) {
  file.print("%%MatrixMarket matrix ", layout, is_complex<Scalar> ? " complex" : " real", " general\n");
}

/// Ends the line with `value`. A float goes through double both ways, so it is rounded only once.
template <class Scalar>
void print_value(AtomicFile& file, Scalar value) {
  if (!is_finite(value)) fail(file.path().string(), ": not written, because a value is NaN or infinite");
  file.print(static_cast<double>(std::real(value)));
  if constexpr (is_complex<Scalar>) file.print(' ', static_cast<double>(value.imag()));
  file.print('\n');
}

/// Rows [first, last) of a vector whose entries are spread over the ranks, on rank 0. Absent rows are zero.
template <class Scalar>
std::vector<Scalar> gather_rows(const Comm& comm, std::span<const GlobalIndex> rows,
                                std::span<const Scalar> values, GlobalIndex first, GlobalIndex last) {
  const auto begin = std::ranges::lower_bound(rows, first) - rows.begin();
  const auto end = std::ranges::lower_bound(rows, last) - rows.begin();
  const auto all_rows = gather(comm, std::vector(rows.begin() + begin, rows.begin() + end));
  const auto all_values = gather(comm, std::vector(values.begin() + begin, values.begin() + end));
  std::vector<Scalar> piece(comm.rank() == 0 ? last - first : 0);
  for (std::size_t k = 0; k < all_rows.size(); ++k) piece[all_rows[k] - first] = all_values[k];
  return piece;
}

template <ScalarType Scalar>
void Files<Scalar>::write_sparse(const Path& path, const EntrySource<Scalar>& matrix) {
  const GlobalIndex rows = matrix.rows;
  const GlobalIndex cols = matrix.cols;
  std::int64_t entries = 0;
  matrix.for_each([&](GlobalIndex i, GlobalIndex j, Scalar) {
    if (i < 0 || i >= rows || j < 0 || j >= cols) {
      fail(path.string(), ": not written, because entry (", i, ", ", j, ") lies outside the ", rows, " x ",
           cols, " matrix");
    }
    ++entries;
  });
  AtomicFile file(path);
  print_banner<Scalar>(file, "coordinate");
  file.print(rows, ' ', cols, ' ', entries, '\n');
  matrix.for_each([&](GlobalIndex i, GlobalIndex j, Scalar value) {
    file.print(i + 1, ' ', j + 1, ' ');
    print_value(file, value);
  });
  file.commit();
}

template <ScalarType Scalar>
void Files<Scalar>::write_dense(const Path& path, const Dense& matrix) {
  AtomicFile file(path);
  print_banner<Scalar>(file, "array");
  file.print(matrix.rows(), ' ', matrix.cols(), '\n');
  for (Eigen::Index j = 0; j < matrix.cols(); ++j) {
    for (Eigen::Index i = 0; i < matrix.rows(); ++i) print_value(file, matrix(i, j));
  }
  file.commit();
}

template <ScalarType Scalar>
void Files<Scalar>::write_rows(const Path& path, std::span<const GlobalIndex> rows, const Dense& matrix,
                               const Comm& comm) {
  const GlobalIndex size = global_max(comm, rows.empty() ? 0 : rows.back() + 1);
  const GlobalIndex cols = global_max(comm, matrix.cols());
  std::optional<AtomicFile> file;
  collectively(comm, [&] {
    if (matrix.rows() != std::ssize(rows) || matrix.cols() != cols) {
      fail(path.string(), ": the values are ", matrix.rows(), " x ", matrix.cols(), ", but ", rows.size(),
           " x ", cols, " are needed");
    }
    if (std::ranges::adjacent_find(rows, std::greater_equal()) != rows.end() ||
        (!rows.empty() && rows[0] < 0)) {
      fail(path.string(), ": the row indices must ascend, from 0 or more");
    }
    if (comm.rank() != 0) return;
    print_banner<Scalar>(file.emplace(path), "array");
    file->print(size, ' ', cols, '\n');
  });
  constexpr GlobalIndex piece_size = 1 << 16;  // bounds the memory of rank 0
  for (GlobalIndex j = 0; j < cols; ++j) {
    const Vector<Scalar> column = matrix.col(j);
    for (GlobalIndex first = 0; first < size; first += piece_size) {
      const auto piece =
          gather_rows(comm, rows, const_view(column), first, std::min(first + piece_size, size));
      collectively(comm, [&] {
        if (!file) return;
        for (const Scalar value : piece) print_value(*file, value);
      });
    }
  }
  collectively(comm, [&] {
    if (file) file->commit();
  });
}

/// Makes an empty folder that can be renamed to `target`.
inline std::filesystem::path make_draft_folder(const std::filesystem::path& target) {
  namespace fs = std::filesystem;
  std::error_code error;
  if (fs::exists(target, error) && !(fs::is_directory(target, error) && fs::is_empty(target, error))) {
    fail<FileError>(target.string(), ": exists already; remove it, or name a new or empty folder");
  }
  fs::path draft = draft_path(target);
  fs::create_directories(draft, error);
  if (error) fail<FileError>(target.string(), ": cannot be written: ", error.message());
  return draft;
}

template <ScalarType Scalar>
void Files<Scalar>::write_folder(const Path& folder, const std::vector<PartSource>& parts, const Comm& comm) {
  namespace fs = std::filesystem;
  const IndexCoverage used = index_coverage(parts, comm);
  if (used.smallest != 0 || used.has_gap()) {
    fail(folder.string(), ": not written, because a folder numbers its unknowns from 0 without gaps, ",
         "but index ", used.smallest < 0 ? used.smallest : used.first_unused, " is ",
         used.smallest < 0 ? "negative" : "in no subdomain");
  }
  const GlobalIndex first = rank_offsets(comm, std::ssize(parts))[comm.rank()];
  fs::path target;
  fs::path draft;
  std::error_code error;
  collectively(comm, [&] {
    if (comm.rank() != 0) return;
    target = fs::weakly_canonical(folder, error);
    if (target.empty()) fail<FileError>(folder.string(), ": cannot be written: not a usable path");
    if (!target.has_filename()) target = target.parent_path();
    draft = make_draft_folder(target);
  });
  draft = shared_text(comm, draft.string());
  try {
    collectively(comm, [&] {
      for (int k = 0; k < count(parts); ++k) {
        const auto& [matrix, indices] = parts[k];
        if (matrix.rows != std::ssize(indices))
          fail("subdomain ", first + k, " has ", matrix.rows, " rows but ", indices.size(),
               " indices; give one for each row");
        const SubdomainFiles files = subdomain_files(draft, first + k);
        write_sparse(files.matrix, matrix);
        AtomicFile map(files.map);
        for (const GlobalIndex index : indices) map.print(index, '\n');
        map.commit();
      }
    });
    collectively(comm, [&] {
      if (comm.rank() == 0) fs::rename(draft, target, error);
      if (error) fail<FileError>(folder.string(), ": cannot be written: ", error.message());
    });
  } catch (...) {
    if (comm.rank() == 0) fs::remove_all(draft, error);
    throw;
  }
}

template <ScalarType Scalar>
void Files<Scalar>::write_operator(const Path& folder, const AbstractOperator<Scalar>& a) {
  const DistributedMatrix<Scalar>& matrix = a.system().matrix();
  std::vector<CsrView<Scalar>> views(matrix.subdomains());
  std::vector<PartSource> parts;
  for (int k = 0; k < matrix.subdomains(); ++k) {
    parts.push_back({EntrySource<Scalar>(views[k] = a.term(k).view()), {}});
    for (int i = 0; i < a.term(k).rows; ++i) parts[k].indices.push_back(matrix.index(k, i));
  }
  write_folder(folder, parts, a.comm());
}

}  // namespace septum::detail
