#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>
#include <string>
#include <vector>

#include "solve/advice.hpp"
#include "solve/system_files.hpp"

// What the user's files tell an operator about its unknowns: fields, coordinates, kernels and the like. Every
// function is collective.
namespace solve {

/// The library cannot know which file its arguments came from.
inline void blaming(const std::string& path, septum::detail::FunctionRef<> declare) {
  try {
    declare();
  } catch (const septum::Error& error) {
    formats::fail_in(path, with_flags(error.what()));
  }
}

/// The field of each owned unknown. Numbers that no unknown has are skipped, so a file may count from 1.
inline std::vector<int> read_fields(const std::string& path, std::span<const GlobalIndex> owned,
                                    const RowCount& expected, const Comm& comm) {
  constexpr int most = septum::detail::max_fields;
  const auto numbers = read_rows<double>(open_columns(path, comm), owned, expected, comm);
  std::vector<int> fields(owned.size());
  std::array<double, most + 1> members{};
  collectively(comm, [&] {
    if (numbers.cols() != 1)
      formats::fail_in(path, "has ", numbers.cols(), " columns; give one integer for each unknown");
    for (int i = 0; i < numbers.rows(); ++i) {
      const double number = numbers(i, 0);
      if (number < 0 || number > most || number != std::trunc(number))
        formats::fail_in(path, "row ", owned[i] + 1, " has ", number,
                         ", but a field is an integer from 0 to ", most);
      fields[i] = static_cast<int>(number);
      ++members.at(fields[i]);
    }
  });
  comm.sum(members);
  const auto used_below = [&](int end) {
    return static_cast<int>(
        std::count_if(members.begin(), members.begin() + end, [](double n) { return n > 0; }));
  };
  if (used_below(most + 1) > most) formats::fail_in(path, "has more than ", most, " fields");
  for (int& field : fields) field = used_below(field);
  return fields;
}

/// How an operator's unknowns make up nodes.
struct NodeLayout {
  std::span<const GlobalIndex> owned;
  GlobalIndex unknowns = 0;
  int field_count = 1;
  /// Of each owned unknown. The fields are empty unless they were declared.
  std::vector<GlobalIndex> node_names;
  std::span<const int> fields;
};

/// For each owned unknown, its row in a file that has one for each node.
inline std::vector<GlobalIndex> node_rows(const Input& file, const NodeLayout& layout, const Comm& comm) {
  // Fields that follow each other need not be coupled, so the graph may not show their nodes.
  bool by_field = layout.unknowns % layout.field_count == 0 &&
                  layout.unknowns / layout.field_count == file.rows() &&
                  layout.fields.size() == layout.owned.size();
  for (std::size_t i = 0; by_field && i < layout.owned.size(); ++i)
    by_field = layout.fields[i] == layout.owned[i] / file.rows();
  std::vector<GlobalIndex> rows(layout.owned.size());
  if (!septum::detail::on_any_rank(comm, !by_field)) {
    std::ranges::transform(layout.owned, rows.begin(),
                           [&](GlobalIndex index) { return index % file.rows(); });
    return rows;
  }
  using septum::detail::distinct_indices;
  const auto nodes =
      distinct_indices({septum::detail::all_gather(comm, distinct_indices({layout.node_names}))});
  if (std::ssize(nodes) != file.rows()) {
    file.refuse_sizes(
        "the file has ", file.rows(), " rows, but the system has ", layout.unknowns, " unknowns on ",
        nodes.size(), " nodes; give a row for each unknown",
        layout.field_count == 1 ? ", or declare the nodes with --block-size or --fields" : " or node");
  }
  std::ranges::transform(layout.node_names, rows.begin(), [&](GlobalIndex name) {
    return std::ranges::lower_bound(nodes, name) - nodes.begin();
  });
  return rows;
}

/// A row for each owned unknown, from a file with one for each unknown or for each node.
inline septum::DenseMatrix<double> read_coordinates(const std::string& path, const NodeLayout& layout,
                                                    const Comm& comm) {
  Input file = open_columns(path, comm);
  if (file.cols() < 1 || file.cols() > 3)
    file.refuse_sizes("the file is ", file.rows(), " x ", file.cols(),
                      "; give a row of 1, 2 or 3 coordinates for each point");
  const RowCount all{file.rows()};
  if (file.rows() == layout.unknowns) return read_rows<double>(std::move(file), layout.owned, all, comm);
  const std::vector<GlobalIndex> row_of = node_rows(file, layout, comm);
  const std::vector<GlobalIndex> needed = septum::detail::distinct_indices({row_of});
  const auto nodes = read_rows<double>(std::move(file), needed, all, comm);
  septum::DenseMatrix<double> points(row_of.size(), nodes.cols());
  for (int i = 0; i < points.rows(); ++i)
    points.row(i) = nodes.row(std::ranges::lower_bound(needed, row_of[i]) - needed.begin());
  return points;
}

/// This rank's share of a file's rows.
inline septum::DenseMatrix<double> read_share(const std::string& path, const Comm& comm) {
  Input file = open_columns(path, comm);
  const RowCount all{file.rows()};
  const auto [first, last] = septum::detail::rank_share(comm, file.rows());
  return read_rows<double>(std::move(file), septum::detail::row_range(first, last), all, comm);
}

/// Reads the files and hands them to A. Returns the seconds that A took over them, which belong to the
/// set-up.
template <class Scalar>
double declare(septum::SparseOperator<Scalar, Comm>& A, const Settings& settings, SystemFiles& files,
               const RowCount& expected) {
  const Comm& comm = A.communicator();
  const auto owned = A.owned_indices();
  double seconds = 0;
  const auto hand_over = [&](const std::string& path, septum::detail::FunctionRef<> set) {
    const support::Stopwatch watch;
    blaming(path, set);
    seconds += watch.seconds();
  };
  std::vector<int> fields;
  // To the library, a block size of 1 means that the fields are to be found.
  if (settings.block_size == 1) fields.assign(owned.size(), 0);
  if (!settings.fields.empty()) fields = read_fields(settings.fields, owned, expected, comm);
  if (settings.block_size == 1 || !settings.fields.empty()) {
    hand_over(settings.fields.empty() ? settings.input : settings.fields, [&] { A.set_fields(fields); });
  }
  if (!settings.coordinates.empty()) {
    const NodeLayout layout{A.owned_indices(), A.global_size(), A.field_count(),
                            septum::detail::Access::internals(A).node_names(), fields};
    const auto points = read_coordinates(settings.coordinates, layout, comm);
    hand_over(settings.coordinates, [&] { A.set_coordinates(points); });
  }
  if (files.near_kernel) {
    const auto modes = read_rows<Scalar>(std::move(*files.near_kernel), A.owned_indices(), expected, comm);
    hand_over(settings.near_kernel, [&] { A.set_near_kernel(modes); });
  }
  if (files.kernel) {
    const auto modes = read_rows<Scalar>(std::move(*files.kernel), A.owned_indices(), expected, comm);
    hand_over(settings.kernel, [&] { A.set_kernel(modes); });
  }
  if (!settings.gradient.empty()) {
    const auto gradient = read_matching_rows(settings.gradient, owned, expected, comm);
    const auto vertices =
        settings.vertices.empty() ? septum::DenseMatrix<double>() : read_share(settings.vertices, comm);
    hand_over(settings.gradient, [&] { A.set_discrete_gradient(gradient, vertices); });
  }
  if (!settings.schur.empty()) {
    const auto approximation = read_matching_rows(settings.schur, owned, expected, comm);
    hand_over(settings.schur, [&] { A.set_schur_approximation(approximation); });
  }
  if (settings.wavenumber != 0) hand_over("--wavenumber", [&] { A.set_wavenumber(settings.wavenumber); });
  return septum::detail::global_max_magnitude(comm, seconds);
}

}  // namespace solve
