#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <limits>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <septum/detail/fem/binary_reader.hpp>
#include <septum/detail/fem/material_arrays.hpp>
#include <septum/detail/io/inflate.hpp>

// What VTK's legacy and XML files both hold. Faults are InvalidInput, to which read_vtk adds the path.
namespace septum::detail {

/// An unsigned number, from up to eight bytes that start with the highest.
inline std::uint64_t big_endian(std::string_view bytes) {
  std::uint64_t value = 0;
  for (const char byte : bytes) value = value << 8U | static_cast<unsigned char>(byte);
  return value;
}

/// Every type is read as double, which holds any index that fits in memory.
struct VtkNumber {
  enum class Kind { integer, natural, real };

  Kind kind;
  int bytes;

  /// By its name in either format.
  static VtkNumber named(std::string_view given) {
    using enum Kind;
    static constexpr std::array<std::pair<std::string_view, VtkNumber>, 22> types{{
        {"int8", {integer, 1}},         {"int16", {integer, 2}},         {"int32", {integer, 4}},
        {"int64", {integer, 8}},        {"uint8", {natural, 1}},         {"uint16", {natural, 2}},
        {"uint32", {natural, 4}},       {"uint64", {natural, 8}},        {"float32", {real, 4}},
        {"float64", {real, 8}},         {"char", {integer, 1}},          {"signed_char", {integer, 1}},
        {"short", {integer, 2}},        {"int", {integer, 4}},           {"vtkidtype", {integer, 4}},
        {"long", {integer, 8}},         {"unsigned_char", {natural, 1}}, {"unsigned_short", {natural, 2}},
        {"unsigned_int", {natural, 4}}, {"unsigned_long", {natural, 8}}, {"float", {real, 4}},
        {"double", {real, 8}},
    }};
    std::string name = lower_case(given);
    if (name.starts_with("vtktype")) name.erase(0, std::string_view("vtktype").size());
    for (const auto& [word, type] : types) {
      if (word == name) return type;
    }
    fail("'", TextReader::excerpt(given), "' is no type of number");
  }

  [[nodiscard]] std::vector<double> decode(std::string_view raw, std::endian order) const {
    std::vector<double> values(raw.size() / bytes);
    for (std::size_t k = 0; k < values.size(); ++k) {
      const std::string_view word = raw.substr(k * bytes, bytes);
      values[k] = from_bits(order == std::endian::big ? big_endian(word) : little_endian(word));
    }
    return values;
  }

 private:
  [[nodiscard]] double from_bits(std::uint64_t bits) const {
    if (kind == Kind::natural) return static_cast<double>(bits);
    if (kind == Kind::real)
      return bytes == 8 ? std::bit_cast<double>(bits)
                        : std::bit_cast<float>(static_cast<std::uint32_t>(bits));
    const int spare = 64 - 8 * bytes;
    return static_cast<double>(static_cast<std::int64_t>(bits << spare) >> spare);
  }
};

/// An array that the mesh does not use may hold NaN.
inline double parse_vtk_number(std::string_view word) {
  if (const auto value = parse_real(word)) return *value;
  const std::string text = lower_case(word);
  if (text.ends_with("nan") || text.ends_with("inf")) return std::numeric_limits<double>::quiet_NaN();
  fail("expected a number, but '", TextReader::excerpt(word), "' ", why_not_real(word));
}

inline GlobalIndex parse_vtk_count(std::string_view word, std::string_view what) {
  const auto value = parse_integer(word);
  if (!value || *value < 0 || *value > max_vtk_count)
    fail("expected ", what, ", but found '", TextReader::excerpt(word), "'");
  return *value;
}

inline GlobalIndex vtk_index(double value, GlobalIndex most, std::string_view what) {
  if (!is_finite(value) || value < 0 || value > static_cast<double>(most) || value != std::trunc(value))
    fail(what, " is ", value, "; it must be a whole number from 0 to ", most);
  return static_cast<GlobalIndex>(value);
}

/// Cell k has the entries of `connectivity` from ends[k - 1] to ends[k].
struct VtkCells {
  std::vector<double> ends;
  std::vector<double> connectivity;
  std::vector<double> types;
};

/// The lists of polydata, in the order in which their cells are counted.
struct VtkPolyList {
  std::string_view legacy_name;
  const char* xml_name;
  int type;
};
inline constexpr std::array<VtkPolyList, 4> vtk_poly_lists{{{"vertices", "Verts", 2},
                                                            {"lines", "Lines", 4},
                                                            {"polygons", "Polys", 7},
                                                            {"triangle_strips", "Strips", 6}}};

struct VtkData {
  /// Three coordinates for each.
  std::vector<double> points;
  /// An unstructured grid has only the first.
  std::array<VtkCells, vtk_poly_lists.size()> cells;
  std::vector<DataArray> arrays;
};

}  // namespace septum::detail
