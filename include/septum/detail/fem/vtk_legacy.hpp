#pragma once

#include <algorithm>
#include <string>
#include <string_view>
#include <vector>

#include <septum/detail/fem/vtk_data.hpp>

namespace septum::detail {

/// VTK's legacy format up to version 5.1: keywords on lines of text, each followed by numbers in text or in
/// big-endian binary.
class LegacyVtk {
 public:
  static VtkData read(std::string_view bytes) {
    LegacyVtk in(bytes);
    try {
      in.read_header();
      for (std::string keyword = in.keyword(); !keyword.empty(); keyword = in.keyword())
        in.read_section(keyword);
    } catch (const InvalidInput& error) {
      const std::string_view read = bytes.substr(0, bytes.size() - in.rest_.size());
      const auto lines = std::ranges::count(read, '\n') + (read.ends_with('\n') ? 0 : 1);
      fail(in.is_binary_ ? message("at byte ", read.size()) : message("line ", lines), ": ", error.what());
    }
    return std::move(in.data_);
  }

 private:
  explicit LegacyVtk(std::string_view bytes) : rest_(bytes) {}

  std::string_view take_line() {
    const std::string_view line = rest_.substr(0, rest_.find('\n'));
    rest_.remove_prefix(std::min(line.size() + 1, rest_.size()));
    return line;
  }

  /// The first word of the next line that has one. The others stay in `line_`.
  std::string_view first_word() {
    std::string_view word;
    while (word.empty() && !rest_.empty()) word = take_word(line_ = take_line());
    return word;
  }

  /// In small letters, and empty at the end of the file.
  std::string keyword() { return lower_case(first_word()); }

  [[nodiscard]] bool comes_next(std::string_view keyword) const {
    std::string_view ahead = rest_.substr(0, format_probe_bytes);
    return lower_case(take_word(ahead)) == keyword;
  }

  GlobalIndex count_of(std::string_view what) { return parse_vtk_count(take_word(line_), what); }

  std::string_view take_bytes(GlobalIndex size) {
    if (size > std::ssize(rest_)) fail("the file ends within an array; it may be truncated");
    const std::string_view bytes = rest_.substr(0, size);
    rest_.remove_prefix(size);
    return bytes;
  }

  std::vector<double> numbers(GlobalIndex size, std::string_view type_name) {
    const bool are_bits = lower_case(type_name) == "bit";
    const VtkNumber type = VtkNumber::named(are_bits ? "char" : type_name);
    if (size / (is_binary_ && are_bits ? 8 : 1) > std::ssize(rest_))
      fail("an array of ", size, " numbers is more than the file can hold; it may be truncated");
    std::vector<double> values;
    if (!is_binary_) {
      for (values.reserve(size); std::ssize(values) < size;) {
        const std::string_view word = take_word(rest_);
        if (word.empty()) fail("the file ends within an array; it may be truncated");
        values.push_back(parse_vtk_number(word));
      }
    } else if (are_bits) {
      const std::string_view bytes = take_bytes((size + 7) / 8);
      for (GlobalIndex k = 0; k < size; ++k)
        values.push_back(static_cast<unsigned char>(bytes[k / 8]) >> (7 - k % 8) & 1);
    } else {
      values = type.decode(take_bytes(size * type.bytes), std::endian::big);
    }
    skip_metadata();
    return values;
  }

  /// A blank line ends it.
  void skip_metadata() {
    if (!comes_next("metadata")) return;
    keyword();
    for (std::string_view line = "."; !take_word(line).empty();) line = take_line();
  }

  /// In binary, the two highest bits of a string's length tell how many bytes that takes.
  void skip_strings(GlobalIndex strings) {
    for (; strings > 0; --strings) {
      if (rest_.empty()) fail("the file ends within an array; it may be truncated");
      if (!is_binary_) {
        take_line();
        continue;
      }
      std::string length(take_bytes(8 >> (static_cast<unsigned char>(rest_[0]) >> 6)));
      length[0] &= 0x3F;
      take_bytes(static_cast<GlobalIndex>(big_endian(length)));
    }
    skip_metadata();
  }

  void read_header() {
    take_line();
    take_line();  // the title
    const std::string form = keyword();
    if (form != "ascii" && form != "binary")
      fail("expected ASCII or BINARY, but found '", TextReader::excerpt(form), "'");
    const std::string first = keyword();
    const std::string kind = lower_case(take_word(line_));
    if (first != "dataset" || (kind != "unstructured_grid" && kind != "polydata")) {
      fail("the data set is '", TextReader::excerpt(kind), "'; septum reads UNSTRUCTURED_GRID and POLYDATA, ",
           "into which `meshio convert` turns the others");
    }
    is_binary_ = form == "binary";
    is_grid_ = kind == "unstructured_grid";
  }

  void read_section(const std::string& name) {
    const auto* const list = std::ranges::find(vtk_poly_lists, name, &VtkPolyList::legacy_name);
    if (name == "points") {
      const GlobalIndex points = count_of("the number of points");
      data_.points = numbers(3 * points, take_word(line_));
    } else if (is_grid_ && name == "cells") {
      read_cells(data_.cells[0]);
    } else if (is_grid_ && name == "cell_types") {
      data_.cells[0].types = numbers(count_of("the number of cells"), "int");
    } else if (!is_grid_ && list != vtk_poly_lists.end()) {
      VtkCells& cells = data_.cells.at(list - vtk_poly_lists.begin());
      read_cells(cells);
      cells.types.assign(cells.ends.size(), list->type);
    } else if (name == "point_data" || name == "cell_data") {
      is_nodal_ = name == "point_data";
      tuples_ = count_of("the number of entries");
    } else if (name == "field") {
      read_field();
    } else {
      read_attribute(name);
    }
  }

  /// Before version 5, each cell starts with its number of nodes.
  void read_cells(VtkCells& cells) {
    const GlobalIndex first = count_of("the number of cells");
    const GlobalIndex size = count_of("the size of the list of cells");
    cells.ends = cells.connectivity = {};
    if (comes_next("offsets")) {
      keyword();
      cells.ends = numbers(first, take_word(line_));
      if (!cells.ends.empty() && cells.ends[0] != 0) fail("the offsets must start at 0");
      if (!cells.ends.empty()) cells.ends.erase(cells.ends.begin());
      if (keyword() != "connectivity") fail("expected CONNECTIVITY");
      cells.connectivity = numbers(size, take_word(line_));
      return;
    }
    const std::vector<double> list = numbers(size, "int");
    for (auto next = list.begin(); next != list.end();) {
      const GlobalIndex nodes = vtk_index(*next, list.end() - next - 1, "the size of a cell");
      cells.connectivity.insert(cells.connectivity.end(), next + 1, next + 1 + nodes);
      cells.ends.push_back(static_cast<double>(cells.connectivity.size()));
      next += 1 + nodes;
    }
    if (std::ssize(cells.ends) != first)
      fail("the list holds ", cells.ends.size(), " cells, but promises ", first);
  }

  void read_array(std::string_view name, GlobalIndex components, GlobalIndex tuples, std::string_view type) {
    if (components < 1 || components > max_vtk_components) fail("an array has ", components, " components");
    if (lower_case(type).ends_with("string")) return skip_strings(components * tuples);
    DataArray array{std::string(name), is_nodal_, components, numbers(components * tuples, type)};
    for (std::size_t at = 0; (at = array.name.find("%20", at)) != std::string::npos;)
      array.name.erase(at, 2)[at] = ' ';
    if (tuples_ >= 0) data_.arrays.push_back(std::move(array));
  }

  void read_field() {
    take_word(line_);
    for (GlobalIndex left = count_of("the number of arrays"); left > 0; --left) {
      const std::string_view name = first_word();
      if (name == "NULL_ARRAY") continue;
      const GlobalIndex components = count_of("the number of components");
      const GlobalIndex tuples = count_of("the number of entries");
      read_array(name, components, tuples, take_word(line_));
    }
  }

  void read_attribute(const std::string& kind) {
    static constexpr std::array<std::pair<std::string_view, int>, 7> plain{{{"vectors", 3},
                                                                            {"normals", 3},
                                                                            {"tensors", 9},
                                                                            {"tensors6", 6},
                                                                            {"global_ids", 1},
                                                                            {"pedigree_ids", 1},
                                                                            {"edge_flags", 1}}};
    const auto* const found = std::ranges::find(plain, kind, &std::pair<std::string_view, int>::first);
    const std::string_view name = take_word(line_);
    const std::string_view colour = is_binary_ ? "unsigned_char" : "float";
    if (tuples_ < 0)
      fail("unexpected '", TextReader::excerpt(kind), "'; check the count of the section before it");
    if (found != plain.end()) {
      read_array(name, found->second, tuples_, take_word(line_));
    } else if (kind == "scalars") {
      const std::string_view type = take_word(line_);
      const std::string_view components = take_word(line_);
      if (comes_next("lookup_table")) keyword();
      read_array(name, components.empty() ? 1 : parse_vtk_count(components, "the number of components"),
                 tuples_, type);
    } else if (kind == "texture_coordinates" || kind == "color_scalars") {
      const GlobalIndex components = count_of("the number of components");
      read_array(name, components, tuples_, kind == "color_scalars" ? colour : take_word(line_));
    } else if (kind == "lookup_table") {
      numbers(4 * count_of("the number of colours"), colour);
    } else {
      fail("unexpected '", TextReader::excerpt(kind), "'; check the count of the section before it");
    }
  }

  std::string_view rest_;
  std::string_view line_;
  bool is_binary_ = false;
  bool is_grid_ = false;
  bool is_nodal_ = false;
  /// Of the arrays that follow; -1 before any POINT_DATA or CELL_DATA.
  GlobalIndex tuples_ = -1;
  VtkData data_;
};

}  // namespace septum::detail
