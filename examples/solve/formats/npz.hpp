#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "solve/formats/npy.hpp"
#include "solve/formats/zip_archive.hpp"

// The .npz files of scipy.sparse.save_npz and numpy.savez: zip archives of .npy files.
namespace solve::formats {

inline NpyArray array_in(const ZipArchive& archive, const std::string& name) {
  return {archive.extract(name), archive.place_of(name)};
}

/// A sparse matrix in SciPy's csr, csc, bsr, coo or dia format. A sparse vector is taken for a column.
class SparseNpz final : public Reader {
 public:
  SparseNpz(const std::string& path, const ZipArchive& archive)
      : Reader(path),
        format_(array_in(archive, "format.npy").letters()),
        data_(array_in(archive, "data.npy")),
        values_(data_.numbers()) {
    const NpyArray shape = array_in(archive, "shape.npy");
    const BinaryNumbers sizes = shape.integers();
    if (sizes.size() < 1 || sizes.size() > 2)
      fail("the array has ", sizes.size(), " dimensions; a vector or a matrix is needed");
    is_vector_ = sizes.size() == 1;
    set_contents({.format = "SciPy " + format_,
                  .rows = sizes.integer(0),
                  .cols = is_vector_ ? 1 : sizes.integer(1),
                  .entries = values_.size(),
                  .is_dense = format_ == "dia",
                  .is_complex = values_.is_complex()});
    if (contents().rows < 0 || contents().cols < 0) fail("the shape is negative");
    read_indices(archive);
  }

  void for_each_entry(Visitor visit) override {
    if (format_ == "coo") return visit_coordinates(visit);
    if (format_ == "dia") return visit_diagonals(visit);
    visit_compressed(visit);
  }

 private:
  void read_indices(const ZipArchive& archive) {
    std::size_t dimensions = 1;
    if (format_ == "csr" || format_ == "csc" || format_ == "bsr") {
      first_ = array_in(archive, "indptr.npy");
      second_ = array_in(archive, "indices.npy");
      if (format_ == "bsr") dimensions = 3;
    } else if (format_ == "dia") {
      first_ = array_in(archive, "offsets.npy");
      dimensions = 2;
    } else if (format_ != "coo") {
      fail("has the format '", septum::detail::TextReader::excerpt(format_),
           "'; save it as csr, csc, bsr, coo or dia");
    } else if (archive.members().contains("coords.npy")) {
      first_ = array_in(archive, "coords.npy");
    } else {
      first_ = array_in(archive, "row.npy");
      second_ = array_in(archive, "col.npy");
    }
    if (data_.shape().size() != dimensions)
      fail_in(data_.place(), "has ", data_.shape().size(), " dimensions, but ", format_, " needs ",
              dimensions);
  }

  static BinaryNumbers integers(const NpyArray& array, std::int64_t expected) {
    const BinaryNumbers found = array.integers();
    if (found.size() != expected)
      fail_in(array.place(), "has ", found.size(), " numbers where the other arrays call for ", expected);
    return found;
  }

  void visit_coordinates(Visitor visit) const {
    const std::int64_t n = values_.size();
    if (second_) {
      const BinaryNumbers rows = integers(*first_, n);
      const BinaryNumbers cols = integers(*second_, n);
      // SciPy stores a vector as one row.
      for (std::int64_t k = 0; k < n; ++k)
        visit((is_vector_ ? cols : rows).integer(k), (is_vector_ ? rows : cols).integer(k), values_.value(k));
      return;
    }
    const BinaryNumbers coordinates = integers(*first_, is_vector_ ? n : 2 * n);
    if (first_->shape().size() != 2 || first_->extent(1) != n)
      fail_in(first_->place(), "needs a row for each axis");
    for (std::int64_t k = 0; k < n; ++k) {
      visit(coordinates.integer(first_->position(0, k)),
            is_vector_ ? 0 : coordinates.integer(first_->position(1, k)), values_.value(k));
    }
  }

  /// Row d of the data holds the diagonal with offset d, with each entry in its own column.
  void visit_diagonals(Visitor visit) const {
    const BinaryNumbers offsets = integers(*first_, data_.extent(0));
    for (std::int64_t d = 0; d < offsets.size(); ++d) {
      const std::int64_t offset = offsets.integer(d);
      for (GlobalIndex j = 0; j < std::min(data_.extent(1), contents().cols); ++j) {
        if (offset <= j && offset > j - contents().rows)
          visit(j - offset, j, values_.value(data_.position(d, j)));
      }
    }
  }

  /// csr and csc are taken for bsr with blocks of one entry.
  void visit_compressed(Visitor visit) const {
    const bool by_columns = format_ == "csc" || is_vector_;
    const GlobalIndex outer = by_columns ? contents().cols : contents().rows;
    const GlobalIndex inner = by_columns ? contents().rows : contents().cols;
    const std::int64_t height = data_.extent(1);
    const std::int64_t width = data_.extent(2);
    if (height == 0 || width == 0 || outer % height != 0 || inner % width != 0)
      fail("blocks of ", height, " x ", width, " do not tile the matrix");
    const BinaryNumbers starts = first_->integers();
    const BinaryNumbers indices = integers(*second_, data_.extent(0));
    if (starts.size() - 1 != outer / height || starts.integer(0) != 0)
      fail_in(first_->place(), "must start with 0, and then have ", outer / height, " more numbers");
    for (std::int64_t line = 0; line + 1 < starts.size(); ++line) {
      const std::int64_t end = starts.integer(line + 1);
      if (end < starts.integer(line) || end > indices.size())
        fail_in(first_->place(), "must ascend, and stay within the ", indices.size(), " stored entries");
      for (std::int64_t k = starts.integer(line); k < end; ++k) {
        const GlobalIndex index = indices.integer(k);
        if (index < 0 || index >= inner / width)
          fail_in(second_->place(), "the index ", index, " is out of range");
        for (std::int64_t e = 0; e < height * width; ++e) {
          const GlobalIndex i = line * height + e / width;
          const GlobalIndex j = index * width + e % width;
          visit(by_columns ? j : i, by_columns ? i : j,
                values_.value(data_.position(k, e / width, e % width)));
        }
      }
    }
  }

  std::string format_;
  NpyArray data_;
  BinaryNumbers values_;
  bool is_vector_ = false;
  /// indptr and indices; or row and col; or only coords, or offsets.
  std::optional<NpyArray> first_;
  std::optional<NpyArray> second_;
};

inline std::unique_ptr<Reader> open_npz(const std::string& path, std::string bytes) {
  const ZipArchive archive(std::move(bytes), path);
  const auto& members = archive.members();
  if (members.contains("format.npy")) return std::make_unique<SparseNpz>(path, archive);
  if (members.size() == 1 && members.begin()->first.ends_with(".npy"))
    return std::make_unique<Npy>(path, array_in(archive, members.begin()->first));
  std::string names;
  for (const auto& [name, member] : members) names += (names.empty() ? "" : ", ") + name;
  fail_in(path, "the zip archive holds [", septum::detail::TextReader::excerpt(names),
          "], but it must come from scipy.sparse.save_npz, or hold a single NumPy array");
}

}  // namespace solve::formats
