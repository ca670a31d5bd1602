#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include <septum/detail/fem/mesh_records.hpp>

// Tags and directions from the named arrays of a VTK or Gmsh file.
namespace septum::detail {

struct DataArray {
  std::string name;
  bool is_nodal = false;
  GlobalIndex components = 1;
  std::vector<double> values = {};

  [[nodiscard]] GlobalIndex tuples() const { return std::ssize(values) / components; }
};

/// In small letters, the likeliest first.
inline constexpr std::array<std::string_view, 9> usual_tag_names{
    "tags", "tag", "elemtag", "elemtags", "region", "regions", "material", "cellentityids", "gmsh:physical"};
inline constexpr std::array<std::string_view, 5> usual_fibre_names{"fibre", "fibres", "fiber", "fibers",
                                                                   "f0"};
inline constexpr std::array<std::string_view, 3> usual_sheet_names{"sheet", "sheets", "s0"};

/// Throws InvalidInput. Arrays of cells have an entry for each of `cells`, of which element e is cell_of[e].
class MaterialArrays {
 public:
  MaterialArrays(std::span<const DataArray> arrays, GlobalIndex cells, std::span<const GlobalIndex> cell_of,
                 MeshNotes notes)
      : arrays_(arrays), cells_(cells), cell_of_(cell_of), notes_(std::move(notes)) {}

  /// From a nodal array an element takes the commonest tag of its nodes, and of those the lowest.
  void set_tags(const std::string& name, Mesh& mesh) const {
    const DataArray* array = find(name, usual_tag_names, "region tags", mesh);
    if (array == nullptr) return;
    if (array->components != 1)
      fail("the array ", quoted(*array), " has ", array->components, " components, and tags have one");
    for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
      const auto places = places_of(*array, mesh, e);
      const auto value = [&](GlobalIndex place) { return array->values[place]; };
      const double tag = value(std::ranges::min(places, {}, [&](GlobalIndex place) {
        return std::pair(-std::ranges::count(places, value(place), value), value(place));
      }));
      if (!is_finite(tag) || tag != std::trunc(tag) || std::abs(tag) > std::numeric_limits<int>::max())
        fail("the array ", quoted(*array), " holds ", tag,
             ", but a region tag is a whole number; name another array");
      Material material = mesh.material(e);
      material.region = static_cast<int>(tag);
      mesh.set_material(e, material);
    }
  }

  /// Returns whether there are fibres. An array of six or nine components holds the sheets too.
  bool set_directions(const MeshArrays& names, Mesh& mesh) const {
    const DataArray* fibres = find(names.fibres, usual_fibre_names, "fibres", mesh);
    if (fibres == nullptr && !names.sheets.empty())
      fail("there are sheets but no fibres; name their array too");
    if (fibres == nullptr) return false;
    const bool holds_sheets = fibres->components > 3 && names.sheets.empty();
    const DataArray* sheets = holds_sheets ? fibres : find(names.sheets, usual_sheet_names, "sheets", mesh);
    for (const DataArray* array : {fibres, sheets}) {
      if (array != nullptr && std::ranges::count(std::array{2, 3, 6, 9}, array->components) == 0)
        fail("the array ", quoted(*array), " has ", array->components,
             " components, and a direction has two or three");
    }
    for (GlobalIndex e = 0; e < mesh.element_count(); ++e) {
      Material material{mesh.material(e).region, direction(*fibres, 0, mesh, e)};
      if (sheets != nullptr) material.sheet = direction(*sheets, holds_sheets ? 3 : 0, mesh, e);
      try {
        mesh.set_material(e, material);
      } catch (const InvalidInput& error) {
        fail("cell ", cell_of_[e], " (from 0): ", error.what());
      }
    }
    return true;
  }

  /// For a message.
  [[nodiscard]] std::string listing() const {
    std::string names;
    for (const DataArray& array : arrays_) names += (names.empty() ? "" : ", ") + quoted(array);
    return names.empty() ? "the file has no arrays" : "the file's arrays are " + names;
  }

 private:
  static std::string quoted(const DataArray& array) {
    return message('\'', TextReader::excerpt(array.name), '\'');
  }

  [[nodiscard]] std::span<const GlobalIndex> places_of(const DataArray& array, const Mesh& mesh,
                                                       GlobalIndex e) const {
    return array.is_nodal ? mesh.nodes(e) : cell_of_.subspan(e, 1);
  }

  /// The mean over an element's nodes. A direction has no sign, so they are first turned to agree.
  [[nodiscard]] Point direction(const DataArray& array, int first, const Mesh& mesh, GlobalIndex e) const {
    Point sum = Point::Zero();
    for (const GlobalIndex place : places_of(array, mesh, e)) {
      const double* values = &array.values[place * array.components + first];
      const Point own(values[0], values[1], array.components > 2 ? values[2] : 0);
      sum += own.dot(sum) < 0 ? Point(-own) : own;
    }
    return sum;
  }

  /// An array of cells comes before a nodal one of the same name.
  [[nodiscard]] const DataArray* named(std::string_view name, bool in_any_case) const {
    const DataArray* found = nullptr;
    for (const DataArray& array : arrays_) {
      if ((in_any_case ? lower_case(array.name) : array.name) == name &&
          (found == nullptr || found->is_nodal))
        found = &array;
    }
    return found;
  }

  [[nodiscard]] const DataArray* find(const std::string& name, std::span<const std::string_view> usual,
                                      std::string_view what, const Mesh& mesh) const {
    const DataArray* found = name.empty() ? nullptr : named(name, false);
    if (found == nullptr && !name.empty())
      fail("there is no array '", name, "' for the ", what, "; ", listing());
    for (const std::string_view guess : usual) found = found != nullptr ? found : named(guess, true);
    if (found == nullptr) {
      if (notes_ && !arrays_.empty() && what != "sheets")
        notes_(message("no array has a usual name for the ", what, "; ", listing()));
      return nullptr;
    }
    if (const GlobalIndex needed = found->is_nodal ? mesh.node_count() : cells_; found->tuples() != needed)
      fail("the array ", quoted(*found), " has ", found->tuples(), " entries for ", needed,
           found->is_nodal ? " nodes" : " cells");
    if (notes_)
      notes_(
          message("the ", what, " are the ", found->is_nodal ? "point" : "cell", " array ", quoted(*found)));
    return found;
  }

  std::span<const DataArray> arrays_;
  GlobalIndex cells_;
  std::span<const GlobalIndex> cell_of_;
  MeshNotes notes_;
};

}  // namespace septum::detail
