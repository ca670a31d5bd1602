#pragma once

#include <filesystem>
#include <string>
#include <system_error>
#include <vector>

#include <septum/decomposition/subassembled_operator.hpp>
#include <septum/io/folder_files.hpp>
#include <septum/io/write_matrix.hpp>

namespace septum {
namespace detail {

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

template <class Matrix>
void write_subdomain(const std::filesystem::path& folder, GlobalIndex k, const Subdomain<Matrix>& part) {
  const auto rows = static_cast<GlobalIndex>(MatrixTraits<Matrix>::rows(part.matrix));
  if (rows != std::ssize(part.indices)) {
    fail("subdomain ", k, " has ", rows, " rows but ", part.indices.size(),
         " indices; give one for each row");
  }
  const SubdomainFiles files = subdomain_files(folder, k);
  write_matrix_market(files.matrix, part.matrix);
  AtomicFile map(files.map);
  for (const GlobalIndex index : part.indices) map.print(index, '\n');
  map.commit();
}

}  // namespace detail

/// Writes the matrices and maps that SubdomainFolder reads, numbered by rank and then by position; add
/// rhs.mtx and kernel.mtx with write_matrix_market. `folder` must be new or empty, and all ranks must see
/// it. It appears whole or not at all. Coefficients are not stored. Collective.
template <SparseMatrixType Matrix, Communicator Comm = Serial>
void write_subdomain_folder(const std::filesystem::path& folder, const std::vector<Subdomain<Matrix>>& parts,
                            const Comm& comm = {}) {
  namespace fs = std::filesystem;
  const detail::IndexCoverage used = detail::index_coverage(parts, comm);
  if (used.smallest != 0 || used.has_gap()) {
    detail::fail(folder.string(),
                 ": not written, because a folder numbers its unknowns from 0 without gaps, ", "but index ",
                 used.smallest < 0 ? used.smallest : used.first_unused, " is ",
                 used.smallest < 0 ? "negative" : "in no subdomain");
  }
  const GlobalIndex first = detail::rank_offsets(comm, std::ssize(parts))[comm.rank()];
  fs::path target;
  fs::path draft;
  std::error_code error;
  detail::collectively(comm, [&] {
    if (comm.rank() != 0) return;
    target = fs::weakly_canonical(folder, error);
    if (target.empty()) detail::fail<FileError>(folder.string(), ": cannot be written: not a usable path");
    if (!target.has_filename()) target = target.parent_path();
    draft = detail::make_draft_folder(target);
  });
  draft = detail::shared_text(comm, draft.string());
  try {
    detail::collectively(comm, [&] {
      for (int k = 0; k < detail::count(parts); ++k) detail::write_subdomain(draft, first + k, parts[k]);
    });
    detail::collectively(comm, [&] {
      if (comm.rank() == 0) fs::rename(draft, target, error);
      if (error) detail::fail<FileError>(folder.string(), ": cannot be written: ", error.message());
    });
  } catch (...) {
    if (comm.rank() == 0) fs::remove_all(draft, error);
    throw;
  }
}

/// The same for the subdomains that an operator holds, as for a bug report: septum-solve reads the folder.
template <ScalarType Scalar, Communicator Comm>
void write_subdomain_folder(const std::filesystem::path& folder,
                            const SubassembledOperator<Scalar, Comm>& A) {
  const auto& a = detail::Access::internals(A).matrix();
  std::vector<Subdomain<CsrView<Scalar>>> parts(a.subdomains());
  for (int k = 0; k < a.subdomains(); ++k) {
    parts[k] = {a.matrix(k).view(), std::vector<GlobalIndex>(a.matrix(k).rows)};
    for (int i = 0; i < a.matrix(k).rows; ++i) parts[k].indices[i] = a.index(k, i);
  }
  write_subdomain_folder(folder, parts, a.comm());
}

}  // namespace septum
