#pragma once

#include <cstdlib>
#include <map>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

#include <septum/detail/fem/gmsh_elements.hpp>
#include <septum/detail/fem/gmsh_source.hpp>
#include <septum/detail/fem/material_arrays.hpp>
#include <septum/fem/gmsh_reader.hpp>

namespace septum {
namespace detail {

/// Versions 2 and 4.1 of Gmsh's format, from a GmshText or a GmshBinary.
template <class Source>
class GmshReader {
 public:
  GmshReader(const std::filesystem::path& path, double unit, const MeshArrays& names, bool with_fibres,
             const MeshNotes& notes)
      : in_(path), mesh_(unit), names_(names), with_fibres_(with_fibres) {
    at_place_of(in_, [&] {
      for (std::string line = in_.keyword(); !line.empty(); line = in_.keyword()) read_section(line);
    });
    in_file(path, [&] {
      if (!has_format_) fail("is not a Gmsh mesh: it has no $MeshFormat");
      const std::vector<GlobalIndex> numbers = elements_.move_to(mesh_);
      const std::vector<DataArray> data = placed_data(numbers);
      const auto cell_of = sequence<GlobalIndex>(count(numbers));
      const MaterialArrays arrays(data, count(numbers), cell_of, notes);
      if (!names.tags.empty()) arrays.set_tags(names.tags, mesh_);
      if (with_fibres) arrays.set_directions(names, mesh_);
    });
  }

  Mesh take() { return std::move(mesh_); }

 private:
  void read_section(const std::string& line) {
    const std::string name = lower_case(line);
    if (!name.starts_with('$') || (!has_format_ && name != "$meshformat" && name != "$comments")) {
      fail("expected ",
           has_format_ ? "a section such as $Nodes" : "$MeshFormat, with which a Gmsh mesh starts",
           ", but found '", TextReader::excerpt(line), "'");
    }
    const std::string end = "$End" + line.substr(1);
    if (name == "$meshformat") {
      if (std::exchange(has_format_, true)) fail("a second mesh starts here; a file may hold only one");
      version_4_ = in_.format();
    } else if (name == "$nodes") {
      version_4_ ? read_blocks("nodes", &GmshReader::read_node_block) : read_nodes(false);
    } else if (!version_4_ && name == "$parametricnodes") {
      read_nodes(true);
    } else if (name == "$elements") {
      version_4_ ? read_blocks("elements", &GmshReader::read_element_block) : read_elements();
    } else if (version_4_ && (name == "$entities" || name == "$partitionedentities")) {
      read_entities(name != "$entities");
    } else if ((name == "$elementdata" || name == "$nodedata") && read_data(name == "$nodedata")) {
      // It holds tags or directions. Other data are skipped.
    } else {
      const bool has_end = name == "$physicalnames" ? read_physical_names() : in_.skip_past(end);
      if (!has_end) fail("there is no ", TextReader::excerpt(end), "; the file may be truncated");
      return;
    }
    if (const std::string found = in_.keyword(); lower_case(found) != lower_case(end)) {
      fail("expected ", end, ", but ",
           found.empty() ? "the file ends; it may be truncated"
                         : message("found '", TextReader::excerpt(found), "'; check the section's count"));
    }
  }

  /// An array as the file has it: by the numbers of nodes or elements, of which any may be missing.
  struct NumberedData {
    DataArray array;
    std::vector<GlobalIndex> numbers = {};
  };

  [[nodiscard]] bool is_wanted(const std::string& name) const {
    const auto is_usual = [&](const auto& usual) { return std::ranges::count(usual, lower_case(name)) > 0; };
    return !name.empty() && (name == names_.tags ||
                             (with_fibres_ && (name == names_.fibres || name == names_.sheets ||
                                               is_usual(usual_fibre_names) || is_usual(usual_sheet_names))));
  }

  /// Three lists of texts, reals and integers come first, as text in both forms. Returns false after the
  /// first, unless the name in it is wanted.
  bool read_data(bool is_nodal) {
    const auto list = [&] {
      std::vector<std::string> lines;
      for (auto left = in_.count_line("the number of tags", 1); left > 0; --left)
        lines.push_back(in_.keyword());
      return lines;
    };
    const std::vector<std::string> texts = list();
    NumberedData& data = data_.emplace_back(NumberedData{{texts.empty() ? "" : texts[0], is_nodal}});
    std::erase(data.array.name, '"');
    if (!is_wanted(data.array.name)) return false;
    list();
    const std::vector<std::string> integers = list();
    const std::int64_t components = integers.size() < 3 ? 0 : parse_integer(integers[1]).value_or(0);
    if (components < 1 || components > 9) fail("the data do not say that they have 1 to 9 components");
    data.array.components = components;
    for (auto left = parse_integer(integers[2]).value_or(0); left > 0; --left) {
      in_.record("an entry");
      data.numbers.push_back(in_.tag("the number of a node or an element"));
      for (int c = 0; c < components; ++c) data.array.values.push_back(in_.real("a value"));
    }
    return true;
  }

  /// In the mesh's order, with zeros for what is missing. Sections of one name, such as those of partitions,
  /// are joined.
  [[nodiscard]] std::vector<DataArray> placed_data(const std::vector<GlobalIndex>& element_numbers) const {
    std::vector<DataArray> arrays;
    std::unordered_map<std::int64_t, GlobalIndex> element_of;
    for (int e = 0; !data_.empty() && e < count(element_numbers); ++e) element_of[element_numbers[e]] = e;
    for (const auto& [given, numbers] : data_) {
      const auto key = [](const DataArray& a) { return std::tie(a.name, a.is_nodal, a.components); };
      auto array = std::ranges::find(arrays, key(given), key);
      if (array == arrays.end()) array = arrays.insert(array, {given.name, given.is_nodal, given.components});
      if (!is_wanted(given.name)) continue;
      const auto& places = given.is_nodal ? place_of_ : element_of;
      array->values.resize(given.components * (given.is_nodal ? mesh_.node_count() : mesh_.element_count()));
      for (int k = 0; k < count(numbers); ++k) {
        if (const auto place = places.find(numbers[k]); place != places.end())
          std::copy_n(&given.values[k * given.components], given.components,
                      &array->values[place->second * given.components]);
      }
    }
    return arrays;
  }

  /// Reads up to and including the end of the section. False if there is none.
  bool read_physical_names() {
    for (std::string line = in_.keyword(); !line.empty(); line = in_.keyword()) {
      if (lower_case(line) == "$endphysicalnames") return true;
      elements_.add_physical_name(line);
    }
    return false;
  }

  void add_node(std::int64_t number) {
    Point point;
    for (double& x : point) x = in_.real("a coordinate");
    if (!place_of_.emplace(number, mesh_.add_node(point)).second) fail("node ", number, " is given twice");
  }

  /// Reads the nodes of an element.
  void add_element(std::int64_t number, const GmshType& type, int physical, int entity, int partition = 0) {
    GmshElements::Element element{number, type.kind.value_or(ElementKind::line), std::abs(physical), entity,
                                  partition};
    for (int a = 0; a < type.nodes; ++a) {
      const std::int64_t node = in_.size("a node number");
      const auto found = place_of_.find(node);
      if (found == place_of_.end())
        fail("element ", number, " has node ", node, ", which $Nodes does not list");
      if (a < topology(element.kind).nodes) element.nodes[a] = found->second;
    }
    if (type.kind) elements_.add(element);
  }

  /// A parametric node also gives the dimension and tag of its entity, and its parameters on a curve or
  /// surface.
  void read_nodes(bool parametric) {
    for (auto left = in_.count_line("the number of nodes", 4); left > 0; --left) {
      in_.record("a node");
      add_node(in_.size("a node number"));
      if (!parametric) continue;
      const int dimension = in_.tag("a dimension");
      if (dimension < 0 || dimension > 3) fail("a node lies on an entity of dimension ", dimension);
      in_.tag("an entity tag");
      for (int d = 0; dimension < 3 && d < dimension; ++d) in_.real("a parameter");
    }
  }

  /// In text each element gives its type and its number of tags. In binary a run of elements does.
  void read_elements() {
    for (auto left = in_.count_line("the number of elements", 2); left > 0;) {
      in_.record("an element");
      std::int64_t number = Source::binary ? 0 : in_.size("an element number");
      const GmshType type = GmshType::numbered(in_.tag("an element type"));
      const std::int64_t run = Source::binary ? in_.size("the length of a run of elements") : 1;
      const std::int64_t tags = in_.count("the number of tags", 1);
      if (run > left) fail("a run has ", run, " elements, but only ", left, " are left");
      for (std::int64_t k = 0; k < run; ++k, --left) {
        if (Source::binary) number = in_.size("an element number");
        std::array<int, 4> first_tags{};
        for (std::int64_t t = 0; t < tags; ++t) {
          const int tag = in_.tag(t == 0 ? "a physical tag" : t == 1 ? "an entity tag" : "a tag");
          if (t < std::ssize(first_tags)) first_tags[t] = tag;
        }
        const auto [physical, entity, partition_count, partition] = first_tags;
        add_element(number, type, physical, entity, partition_count > 0 ? partition : 0);
      }
    }
  }

  /// Reads a list of tags, and returns the first, or 0.
  int first_of_list(std::string_view what) {
    const std::int64_t length = in_.count("the length of a list of tags", 1);
    const int first = length > 0 ? in_.tag(what) : 0;
    for (std::int64_t k = 1; k < length; ++k) in_.tag(what);
    return first;
  }

  void read_entities(bool partitioned) {
    if (partitioned) {
      in_.record("the number of partitions");
      in_.size("the number of partitions");
      in_.loose_record("the number of ghost entities");
      for (auto left = 2 * in_.count("the number of ghost entities", 2); left > 0; --left) {
        in_.loose_record("a ghost entity");
        in_.tag("a ghost entity");
      }
    }
    in_.record("the numbers of entities");
    std::array<std::int64_t, 4> entities{};
    for (std::int64_t& n : entities) n = in_.count("a number of entities", 5);
    for (int dimension = 0; dimension < 4; ++dimension) {
      for (std::int64_t k = 0; k < entities[dimension]; ++k) {
        in_.record("an entity");
        const int tag = in_.tag("an entity tag");
        int parent = tag;
        if (partitioned) {
          in_.tag("a dimension");
          parent = in_.tag("an entity tag");
          first_of_list("a partition");
        }
        for (int x = 0; x < (dimension == 0 ? 3 : 6); ++x) in_.real("a coordinate");
        tags_of_[{dimension, tag}] = {first_of_list("a physical tag"), parent};
        if (dimension > 0) first_of_list("a bounding entity");
      }
    }
  }

  struct Block {
    int dimension = 0;
    int entity = 0;
    /// The elements' type, or whether the nodes have parameters.
    int type = 0;
    std::int64_t size = 0;
  };

  void read_blocks(const std::string& noun, void (GmshReader::*read_block)(const Block&)) {
    in_.record("the number of blocks");
    const std::int64_t blocks = in_.count("the number of blocks", 4);
    const std::int64_t total = in_.count("the number of " + noun, 2);
    in_.size("the lowest number");
    in_.size("the highest number");
    std::int64_t found = 0;
    for (std::int64_t k = 0; k < blocks; ++k) {
      in_.record("a block");
      const Block block{in_.tag("a dimension"), in_.tag("an entity tag"), in_.tag("a type"),
                        in_.count("the size of a block", 2)};
      if (block.dimension < 0 || block.dimension > 3) fail("a block has dimension ", block.dimension);
      (this->*read_block)(block);
      found += block.size;
    }
    if (found != total) fail("the blocks hold ", found, ' ', noun, ", but the section promises ", total);
  }

  void read_node_block(const Block& block) {
    std::vector<std::int64_t> numbers(block.size);
    for (std::int64_t& number : numbers) {
      in_.loose_record("a node number");
      number = in_.size("a node number");
    }
    for (const std::int64_t number : numbers) {
      in_.record("a node");
      add_node(number);
      for (int d = 0; block.type != 0 && d < block.dimension; ++d) in_.real("a parameter");
    }
  }

  void read_element_block(const Block& block) {
    const GmshType type = GmshType::numbered(block.type);
    const auto found = tags_of_.find({block.dimension, block.entity});
    const auto [physical, entity] = found == tags_of_.end() ? std::pair(0, block.entity) : found->second;
    for (std::int64_t k = 0; k < block.size; ++k) {
      in_.record("an element");
      add_element(in_.size("an element number"), type, physical, entity);
    }
  }

  Source in_;
  Mesh mesh_;
  MeshArrays names_;
  bool with_fibres_;
  std::vector<NumberedData> data_;
  bool has_format_ = false;
  bool version_4_ = false;
  std::unordered_map<std::int64_t, GlobalIndex> place_of_;
  /// From an entity's dimension and tag to its physical tag, and its tag before any partitioning.
  std::map<std::pair<int, int>, std::pair<int, int>> tags_of_;
  GmshElements elements_;
};

SEPTUM_INLINE Mesh read_gmsh_mesh(const std::filesystem::path& path, double unit, const MeshArrays& names,
                                  bool with_fibres, const MeshNotes& notes) {
  if (GmshBinary::is_form_of(path))
    return GmshReader<GmshBinary>(path, unit, names, with_fibres, notes).take();
  return GmshReader<GmshText>(path, unit, names, with_fibres, notes).take();
}

}  // namespace detail

SEPTUM_INLINE Mesh read_gmsh(const std::filesystem::path& path, double unit) {
  return detail::read_gmsh_mesh(path, unit, {}, true, {});
}

}  // namespace septum
