#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

#include "solve/formats/matrix_market.hpp"
#include "solve/formats/npz.hpp"
#include "solve/formats/petsc_binary.hpp"
#include "solve/formats/plain_table.hpp"
#include "solve/formats/rutherford_boeing.hpp"

// Tells the format of a file from its content. The name plays no part.
namespace solve::formats {

/// What a file is read for. Lines of three numbers are triplets in a matrix, and three columns elsewhere.
enum class Role { matrix, columns };

/// Whether the comments at the start mention Matrix Market's banner, even misspelt. Read as a table, such a
/// file would lose its symmetry.
inline bool has_banner(std::string_view text) {
  while (true) {
    text.remove_prefix(std::min(text.find_first_not_of(" \t\n\f\v"), text.size()));
    const std::string line = septum::detail::lower_case(text.substr(0, text.find('\n')));
    const auto has = [&](std::string_view word) { return line.find(word) != std::string::npos; };
    if (has("matrixmarket") || (line.starts_with('%') && (has("matrix coordinate") || has("matrix array"))))
      return true;
    if (line.find_first_of(table_comment_marks) != 0) return false;
    text.remove_prefix(line.size());
  }
}

/// Matrix Market without its banner starts with the numbers of rows, columns and entries. True for such a
/// file, and false for one whose first line cannot be those. If it could be either, the file is refused,
/// since a truncated file would otherwise gain an entry.
inline bool starts_with_sizes(const std::string& path, const TableSurvey& survey, Role role) {
  if (!survey.sizes) return false;
  const auto [rows, cols, entries] = *survey.sizes;
  const bool counts_lines = entries == survey.lines - 1;
  const bool bounds_indices = survey.largest_later[0] <= rows && survey.largest_later[1] <= cols;
  if (counts_lines && bounds_indices && survey.has_plain_sizes && rows > 0 && cols > 0) return true;
  const bool is_doubtful = role == Role::matrix
                               ? rows == cols && rows > 1 && entries > 0 && (counts_lines || bounds_indices)
                               : survey.has_indices && survey.smallest_index > 0 && bounds_indices &&
                                     entries > 0 && (counts_lines || rows == survey.lines);
  if (!is_doubtful) return false;
  fail_in(message(path, ':', survey.first_line_number), "this line may be the sizes, ", rows, " x ", cols,
          " with ", entries, " entries, or it may be data, and ", survey.lines - 1, " lines follow it",
          bounds_indices ? "" : ", with larger indices",
          ". If it is the sizes, check the entries, and put the line '%%MatrixMarket matrix coordinate real "
          "general' first. ",
          role == Role::matrix ? "If it is a triplet, move it further down"
                               : "If it is data, save it in another format");
}

inline std::unique_ptr<Reader> open_table(const std::string& path, std::string text, Role role) {
  const TableSurvey survey(path, text);
  if (starts_with_sizes(path, survey, role)) return std::make_unique<MatrixMarket>(path, std::move(text));
  const bool is_square = survey.is_rectangular && survey.lines == survey.width;
  const bool has_triplet_width = survey.width == 3 || survey.width == 4;
  if (role == Role::matrix && is_square && has_triplet_width && survey.has_indices) {
    fail_in(path, "these ", survey.lines, " lines may be triplets or the rows of a dense matrix; ",
            "save it as a Matrix Market file, whose banner says which");
  }
  if (role == Role::columns || is_square) return std::make_unique<DenseTable>(path, std::move(text), survey);
  if (has_triplet_width) return std::make_unique<Triplets>(path, std::move(text), survey);
  fail_in(message(path, ':', survey.first_line_number),
          "not a matrix in a known format: there is no Matrix Market ",
          "or Rutherford-Boeing header, and this line has ", survey.width,
          survey.width == 1 ? " word" : " words", ", where a triplet has 3 and a dense row would have ",
          survey.lines);
}

/// Formats that are not read, but deserve a better message than "binary or damaged".
inline void refuse_foreign(const std::string& path, std::string_view bytes) {
  if (bytes.starts_with("MATLAB ") && bytes.substr(0, 20).find("MAT-file") != std::string_view::npos)
    fail_in(path, "is a MAT-file, which is not read; save the triplets of find(A) with save -ascii -double");
  if (bytes.starts_with("\x89HDF"))
    fail_in(path, "is an HDF5 file, which is not read; save it as .npz or .mtx");
}

/// Reads the file once, so it may be a pipe.
inline std::unique_ptr<Reader> open_reader(const std::string& path, Role role) {
  std::string bytes = septum::detail::read_bytes(path);
  const bool was_packed = septum::detail::is_gzip(bytes);
  bytes = septum::detail::without_gzip(std::move(bytes), path);
  // An archive inside a gzip file would multiply the two limits on inflation.
  if (is_zip(bytes) && !was_packed) return open_npz(path, std::move(bytes));
  if (bytes.starts_with(npy_magic)) return std::make_unique<Npy>(path, NpyArray(std::move(bytes), path));
  if (const auto index = petsc_index_type(bytes)) return open_petsc(path, std::move(bytes), *index);
  refuse_foreign(path, bytes);
  std::string text = septum::detail::plain_text(std::move(bytes), path);
  if (is_rutherford_boeing(text)) return std::make_unique<RutherfordBoeing>(path, std::move(text));
  if (has_banner(text)) return std::make_unique<MatrixMarket>(path, std::move(text));
  return open_table(path, std::move(text), role);
}

}  // namespace solve::formats
