#pragma once

#include <algorithm>
#include <array>
#include <map>
#include <numeric>
#include <optional>
#include <span>
#include <string_view>
#include <tuple>
#include <vector>

#include <septum/detail/fem/binary_reader.hpp>
#include <septum/fem/mesh.hpp>

namespace septum::detail {

/// One of Gmsh's element types. Its corners come first, in VTK's order.
struct GmshType {
  int number = 0;
  int nodes = 0;
  /// Nothing for a point.
  std::optional<ElementKind> kind;

  /// Throws InvalidInput for a type that a Mesh cannot hold.
  static GmshType numbered(int number) {
    using enum ElementKind;
    static constexpr std::array<GmshType, 34> types{{
        {15, 1, {}},
        {1, 2, line},
        {8, 3, line},
        {26, 4, line},
        {27, 5, line},
        {28, 6, line},
        {2, 3, triangle},
        {9, 6, triangle},
        {20, 9, triangle},
        {21, 10, triangle},
        {22, 12, triangle},
        {23, 15, triangle},
        {24, 15, triangle},
        {25, 21, triangle},
        {3, 4, quadrilateral},
        {16, 8, quadrilateral},
        {10, 9, quadrilateral},
        {36, 16, quadrilateral},
        {4, 4, tetrahedron},
        {11, 10, tetrahedron},
        {29, 20, tetrahedron},
        {30, 35, tetrahedron},
        {31, 56, tetrahedron},
        {5, 8, hexahedron},
        {17, 20, hexahedron},
        {12, 27, hexahedron},
        {92, 64, hexahedron},
        {37, 25, quadrilateral},
        {6, 6, prism},
        {18, 15, prism},
        {13, 18, prism},
        {7, 5, pyramid},
        {19, 13, pyramid},
        {14, 14, pyramid},
    }};
    const auto* const found = std::ranges::find(types, number, &GmshType::number);
    if (found != types.end()) return *found;
    fail("element type ", number, " is not supported; save the mesh with -order 1");
  }
};

/// Collects the elements of the highest dimension. The others only mark boundaries.
class GmshElements {
 public:
  struct Element {
    std::int64_t number = 0;
    ElementKind kind = ElementKind::line;
    /// 0 for none.
    int physical = 0;
    int entity = 0;
    /// Only version 2 gives this; otherwise it is 0.
    int partition = 0;
    std::array<GlobalIndex, max_element_nodes> nodes{};
  };

  void add(const Element& element) {
    const int dimension = topology(element.kind).dimension;
    if (dimension > dimension_) elements_.clear();
    dimension_ = std::max(dimension_, dimension);
    if (dimension == dimension_) elements_.push_back(element);
  }

  /// Takes a line of $PhysicalNames. With Mesh.PartitionOldStyleMsh2 = 0, Gmsh replaces each physical group
  /// by one for each partition, and keeps the original tag only in the name: 3 12
  /// "_part{2}_physical{7}_dim{3}".
  void add_physical_name(std::string_view line) {
    constexpr std::string_view marker = "}_physical{";
    const auto dimension = parse_integer(take_word(line));
    const auto tag = parse_integer(take_word(line));
    std::string_view name = take_word(line);
    if (!dimension || !tag || !name.starts_with("\"_part{") || name.find(marker) == std::string_view::npos)
      return;
    name.remove_prefix(name.find(marker) + marker.size());
    const auto original = parse_integer(name.substr(0, name.find('}')));
    if (!original || !std::in_range<int>(*original) || !std::in_range<int>(-*original))
      fail("the name of physical group ", *tag, " is damaged; save the mesh again");
    original_tags_[{*dimension, *tag}] = static_cast<int>(std::abs(*original));
  }

  /// Returns the number that each element has in the file. Throws InvalidInput for a bad element, or if the
  /// regions cannot be recovered.
  std::vector<GlobalIndex> move_to(Mesh& mesh) {
    if (elements_.empty())
      fail("the file has no lines, surfaces or volumes; mesh the geometry, and put it in a physical group");
    for (Element& e : elements_) {
      const auto found = original_tags_.find({dimension_, e.physical});
      if (found != original_tags_.end()) e.physical = found->second;
    }
    const bool grouped = std::ranges::any_of(elements_, [](const Element& e) { return e.physical != 0; });
    if (!grouped && entities_are_partitions()) {
      fail(
          "the elements have no physical tags, and partitioning has replaced their entity tags, so their "
          "regions are lost; "
          "save the mesh with -format msh41, or with Mesh.PartitionOldStyleMsh2 = 1");
    }
    const std::vector<bool> repeated = repeats();
    std::vector<GlobalIndex> numbers;
    for (std::size_t k = 0; k < elements_.size(); ++k) {
      if (repeated[k]) continue;
      const Element& e = elements_[k];
      try {
        mesh.add_element(e.kind, std::span(e.nodes).first(topology(e.kind).nodes),
                         {.region = grouped ? e.physical : e.entity});
      } catch (const InvalidInput& error) {
        fail("element ", e.number, ": ", error.what());
      }
      numbers.push_back(e.number);
    }
    return numbers;
  }

 private:
  /// Whether a file of version 2 gives the tags of the pieces that partitioning cut the entities into. If no
  /// name says so, the tags do: each piece lies in one partition, and is numbered after the original
  /// entities.
  [[nodiscard]] bool entities_are_partitions() const {
    std::map<int, int> partition_of;
    bool several = false;
    for (const Element& e : elements_) {
      if (e.partition == 0 || e.entity <= 1) return false;
      if (partition_of.try_emplace(e.entity, e.partition).first->second != e.partition) return false;
      several = several || e.partition != elements_[0].partition;
    }
    return several || !original_tags_.empty();
  }

  /// Version 2 writes an element once for each physical group that it is in.
  [[nodiscard]] std::vector<bool> repeats() const {
    std::vector<std::size_t> order(elements_.size());
    std::iota(order.begin(), order.end(), 0);
    const auto key = [&](std::size_t k) { return std::tie(elements_[k].nodes, elements_[k].kind); };
    std::ranges::stable_sort(order, {}, key);
    std::vector<bool> repeated(order.size(), false);
    for (std::size_t k = 1; k < order.size(); ++k) repeated[order[k]] = key(order[k]) == key(order[k - 1]);
    return repeated;
  }

  std::vector<Element> elements_;
  int dimension_ = 0;
  /// From the dimension and tag of a group that partitioning made, to the tag of the original group or 0.
  std::map<std::pair<std::int64_t, std::int64_t>, int> original_tags_;
};

}  // namespace septum::detail
