#pragma once

#include <numeric>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <septum/detail/decomposition/thresholds.hpp>
#include <septum/io/io.hpp>

#include "solve/formats/input.hpp"
#include "solve/settings.hpp"

// Opens the files of a system, and picks out what a rank keeps of them. Every function is collective.
namespace solve {

using formats::Complex;
using formats::Input;
using septum::GlobalIndex;
using septum::detail::collectively;
using septum::detail::Comm;
using septum::detail::RowCount;

template <class Scalar>
using Sparse = Eigen::SparseMatrix<Scalar, Eigen::RowMajor>;

/// The files that may be complex. All are opened first, since any of them decides on the scalar type.
struct SystemFiles {
  /// Empty for a folder.
  std::optional<Input> matrix;
  std::optional<Input> rhs;
  std::optional<Input> guess;
  std::optional<Input> kernel;
  std::optional<Input> near_kernel;

  SystemFiles(const Settings& settings, const Comm& comm) {
    if (!settings.is_folder) matrix = Input::open(settings.input, formats::Role::matrix, comm);
    const auto open = [&](const std::string& path, std::optional<Input>& file) {
      if (!path.empty()) file = Input::open(path, formats::Role::columns, comm);
    };
    open(settings.rhs, rhs);
    collectively(comm, [&] {
      if (auto& holder = rhs ? rhs : matrix) {
        if (auto attached = holder->right_hand_sides()) rhs = std::move(attached);
      }
    });
    open(settings.guess, guess);
    open(settings.kernel, kernel);
    open(settings.near_kernel, near_kernel);
  }

  [[nodiscard]] bool any_is_complex() const {
    return std::ranges::any_of(std::array{&matrix, &rhs, &guess, &kernel, &near_kernel},
                               [](const auto* file) { return *file && (*file)->is_complex(); });
  }
};

/// The rows are dealt out to the ranks in runs of this length. The nodes are found only afterwards, so it is
/// a multiple of every node size that could be found, as far as that leaves the ranks in balance.
inline GlobalIndex rows_kept_together(GlobalIndex rows, int ranks) {
  constexpr int fewest_runs_on_a_rank = 8;  // so that no rank has an eighth more than another
  GlobalIndex run = 1;
  for (int size = 2; size <= septum::detail::max_found_fields; ++size) {
    const GlobalIndex longer = std::lcm(run, size);
    if (rows % size == 0 && rows / longer / ranks >= fewest_runs_on_a_rank) run = longer;
  }
  return run;
}

/// This rank's rows. A `block_size` of 0 is unknown.
template <class Scalar>
Sparse<Scalar> read_own_rows(Input file, int block_size, const Comm& comm) {
  Sparse<Scalar> rows;
  collectively(comm, [&] { septum::detail::check_system(file, std::max(block_size, 1)); });
  const GlobalIndex run = block_size > 0 ? block_size : rows_kept_together(file.rows(), comm.size());
  const auto runs = septum::detail::rank_share(comm, file.rows() / run);
  const GlobalIndex first = runs.first * run;
  const GlobalIndex last = runs.second * run;
  file.need_rows([&] { return septum::detail::row_range(first, last); }, comm);
  collectively(comm, [&] { septum::detail::read_sparse<Scalar>(file, first, last).swap(rows); });
  return rows;
}

/// The listed rows, which ascend, of a file with a row for each unknown.
template <class Scalar>
septum::DenseMatrix<Scalar> read_rows(Input file, std::span<const GlobalIndex> rows, const RowCount& expected,
                                      const Comm& comm) {
  septum::DenseMatrix<Scalar> values;
  collectively(comm, [&] {
    septum::detail::check_has_values(file);
    if (file.rows() != expected.unknowns) septum::detail::refuse_length(file, file.path(), expected);
  });
  file.need_rows([&] { return rows; }, comm);
  collectively(comm, [&] { values = septum::detail::read_listed_rows<Scalar>(file, rows); });
  return values;
}

/// The rows of a real sparse matrix that go with the given ones of the system, which are consecutive.
inline Sparse<double> read_matching_rows(const std::string& path, std::span<const GlobalIndex> rows,
                                         const RowCount& expected, const Comm& comm) {
  Input file = Input::open(path, formats::Role::matrix, comm);
  collectively(comm, [&] {
    septum::detail::check_has_values(file);
    if (file.rows() != expected.unknowns) septum::detail::refuse_length(file, file.path(), expected);
  });
  file.need_rows([&] { return rows; }, comm);
  const GlobalIndex first = rows.empty() ? 0 : rows.front();
  Sparse<double> matrix;
  collectively(
      comm, [&] { septum::detail::read_sparse<double>(file, first, first + std::ssize(rows)).swap(matrix); });
  return matrix;
}

inline Input open_columns(const std::string& path, const Comm& comm) {
  return Input::open(path, formats::Role::columns, comm);
}

/// This rank's subdomains.
template <class Scalar>
struct Folder {
  std::vector<septum::Subdomain<Sparse<Scalar>>> parts;
  RowCount rows;

  Folder(const std::string& path, const septum::OperatorOptions& options, const Comm& comm)
      : rows(septum::detail::Files<Scalar>::read_folder(path, options, comm, parts)) {}
};

/// Nothing if a subdomain is complex. That is only looked into once reading has failed, because any single
/// subdomain may be complex, and a real folder should not be read twice.
inline std::optional<Folder<double>> read_folder_if_real(const std::string& path,
                                                         const septum::OperatorOptions& options,
                                                         const Comm& comm) {
  try {
    return Folder<double>(path, options, comm);
  } catch (const septum::FileError&) {
    bool is_complex = false;
    collectively(comm, [&] {
      const auto files = septum::detail::list_subdomain_files(path);
      const auto [first, last] = septum::detail::rank_share(comm, std::ssize(files));
      for (auto k = first; k < last && !is_complex; ++k)
        is_complex = septum::detail::MarketReader(files[k].matrix).has_complex_values();
    });
    if (!septum::detail::on_any_rank(comm, is_complex)) throw;
    return std::nullopt;
  }
}

}  // namespace solve
