#pragma once

#include <septum/core/config.hpp>

#if SEPTUM_HAS_PUGIXML

#include <filesystem>
#include <pugixml.hpp>
#include <string>
#include <string_view>
#include <vector>

#include <septum/detail/fem/vtk_data.hpp>

namespace septum::detail {

/// Raw bytes, or those of base64 text. VTK pads a header and its data separately, so padding may come
/// anywhere.
class VtkBytes {
 public:
  VtkBytes(std::string_view source, bool is_base64) : rest_(source), is_base64_(is_base64) {}

  std::string take(std::uint64_t size) {
    if (size > rest_.size() + held_.size()) ends_early();
    if (!is_base64_) return std::string(std::exchange(rest_, rest_.substr(size)).substr(0, size));
    while (held_.size() < size) decode_group();
    std::string bytes = std::exchange(held_, held_.substr(size));
    bytes.resize(size);
    return bytes;
  }

 private:
  [[noreturn]] static void ends_early() { fail("the data of an array end early; the file may be truncated"); }

  static std::uint32_t digit(char c) {
    if (c >= 'A' && c <= 'Z') return c - 'A';
    if (c >= 'a' && c <= 'z') return c - 'a' + 26;
    if (c >= '0' && c <= '9') return c - '0' + 52;
    if (c != '+' && c != '/' && c != '=') fail("the data of an array are not base64");
    return c == '+' ? 62 : c == '/' ? 63 : 0;
  }

  void decode_group() {
    std::uint32_t bits = 0;
    int bytes = 3;
    for (int digits = 0; digits < 4; rest_.remove_prefix(1)) {
      if (rest_.empty()) ends_early();
      const char c = rest_[0];
      if (c == ' ' || c == '\n' || c == '\r' || c == '\t') continue;
      bits = bits << 6U | digit(c);
      bytes -= c == '=' ? 1 : 0;
      ++digits;
    }
    for (int b = 0; b < bytes; ++b) held_.push_back(static_cast<char>(bits >> (16 - 8 * b)));
  }

  std::string_view rest_;
  bool is_base64_;
  std::string held_;
};

/// A .vtu or .vtp file.
class XmlVtk {
 public:
  /// `path` is for zlib's errors.
  static VtkData read(std::string_view bytes, const std::filesystem::path& path) {
    XmlVtk in(bytes, path);
    const std::string type = in.root_.attribute("type").value();
    if (type != "UnstructuredGrid" && type != "PolyData") {
      fail("the data set is '", TextReader::excerpt(type), "'; septum reads UnstructuredGrid and PolyData. ",
           "In ParaView, Clean to Grid makes one");
    }
    const pugi::xml_node piece = in.root_.child(type.c_str()).child("Piece");
    if (piece.empty()) fail("has no Piece");
    if (!piece.next_sibling("Piece").empty())
      fail("has several pieces, which share no nodes; in ParaView, Clean to Grid joins them");
    return in.read_piece(piece, type == "PolyData");
  }

 private:
  /// Appended raw data are not XML, so the parser gets the text before them.
  XmlVtk(std::string_view bytes, std::filesystem::path path)
      : path_(std::move(path)), file_size_(bytes.size()), allowance_(inflation_limit(file_size_)) {
    const std::size_t tag = bytes.find("<AppendedData");
    const std::size_t mark = bytes.find('_', bytes.find('>', tag));
    std::string text(bytes.substr(0, mark));
    if (mark != std::string_view::npos) {
      appended_ = bytes.substr(mark + 1);
      text += "</AppendedData></VTKFile>";
    }
    if (const pugi::xml_parse_result result = document_.load_buffer(text.data(), text.size()); !result)
      fail("at byte ", result.offset, ": the XML is damaged or truncated: ", result.description());
    root_ = document_.child("VTKFile");
    order_ = has(root_, "byte_order", "BigEndian") ? std::endian::big : std::endian::little;
    header_type_ = VtkNumber::named(root_.attribute("header_type").as_string("UInt32"));
  }

  static bool has(pugi::xml_node node, const char* attribute, std::string_view value) {
    return node.attribute(attribute).value() == value;
  }

  VtkData read_piece(pugi::xml_node piece, bool is_polydata) {
    const auto promised = [&](const std::string& name, std::size_t found) {
      const GlobalIndex number = parse_vtk_count(piece.attribute(name.c_str()).as_string("0"), name);
      if (static_cast<GlobalIndex>(found) != number) fail(name, " is ", number, ", but there are ", found);
    };
    VtkData data;
    data.points = numbers(piece.child("Points").child("DataArray"));
    if (data.points.size() % 3 != 0) fail("the points do not have three coordinates each");
    promised("NumberOfPoints", data.points.size() / 3);
    for (std::size_t k = 0; k < (is_polydata ? vtk_poly_lists.size() : 1); ++k) {
      const std::string name = is_polydata ? vtk_poly_lists.at(k).xml_name : "Cells";
      const auto array = [&](const char* part) {
        return numbers(piece.child(name.c_str()).find_child_by_attribute("DataArray", "Name", part));
      };
      VtkCells& cells = data.cells.at(k) = {array("offsets"), array("connectivity"), array("types")};
      if (is_polydata) cells.types.assign(cells.ends.size(), vtk_poly_lists.at(k).type);
      promised("NumberOf" + name, cells.ends.size());
    }
    for (const bool is_nodal : {false, true}) {
      for (const pugi::xml_node node :
           piece.child(is_nodal ? "PointData" : "CellData").children("DataArray")) {
        if (has(node, "type", "String") || has(node, "type", "Bit")) continue;
        const GlobalIndex components =
            parse_vtk_count(node.attribute("NumberOfComponents").as_string("1"), "NumberOfComponents");
        data.arrays.push_back(
            {node.attribute("Name").value(), is_nodal, std::max<GlobalIndex>(components, 1), numbers(node)});
      }
    }
    return data;
  }

  /// None for an array that is missing.
  std::vector<double> numbers(pugi::xml_node array) {
    if (array.empty()) return {};
    try {
      return decode(array);
    } catch (const InvalidInput& error) {
      fail("the array '", TextReader::excerpt(array.attribute("Name").value()), "': ", error.what());
    }
  }

  std::vector<double> decode(pugi::xml_node array) {
    const VtkNumber type = VtkNumber::named(array.attribute("type").value());
    std::string_view text = array.child_value();
    if (has(array, "format", "appended")) {
      const GlobalIndex offset = parse_vtk_count(array.attribute("offset").value(), "an offset");
      if (offset > std::ssize(appended_)) fail("its data lie beyond the file, which may be truncated");
      return unpack({appended_.substr(offset), has(root_.child("AppendedData"), "encoding", "base64")}, type);
    }
    if (has(array, "format", "binary")) return unpack({text, true}, type);
    std::vector<double> values;
    for (std::string_view word = take_word(text); !word.empty(); word = take_word(text))
      values.push_back(parse_vtk_number(word));
    return values;
  }

  /// Plain data follow their size. Compressed ones follow the number of blocks, the size of one and of the
  /// last, and the compressed size of each.
  std::vector<double> unpack(VtkBytes in, VtkNumber type) {
    const auto size = [&] {
      return static_cast<std::uint64_t>(
          vtk_index(header_type_.decode(in.take(header_type_.bytes), order_)[0], max_vtk_count, "a size"));
    };
    const std::string_view compressor = root_.attribute("compressor").value();
    if (compressor.empty()) return type.decode(in.take(spend(size(), type)), order_);
    if (compressor != "vtkZLibDataCompressor")
      fail("it is compressed by ", TextReader::excerpt(compressor),
           "; save the file with zlib, or without compression");
    const std::uint64_t blocks = size();
    const std::uint64_t usual = size();
    const std::uint64_t last = size();
    std::vector<std::uint64_t> packed;
    while (packed.size() < blocks) packed.push_back(size());
    std::string bytes;
    for (std::uint64_t b = 0; b < blocks; ++b) {
      const std::uint64_t expected = b + 1 == blocks && last > 0 ? last : usual;
      if (expected / best_deflate_ratio > packed[b]) fail("the sizes of its blocks are damaged");
      const std::string source = in.take(packed[b]);
      const std::string block = inflated(source, Wrapping::zlib, spend(expected, type), expected, path_);
      if (block.size() != expected) fail("a block does not have the size that its header gives");
      bytes += block;
    }
    return type.decode(bytes, order_);
  }

  /// Counts so many bytes, once they are doubles, against what a file of this size may become.
  std::uint64_t spend(std::uint64_t bytes, VtkNumber type) {
    const std::uint64_t cost = bytes / type.bytes * sizeof(double);
    if (cost > allowance_) refuse_inflation(path_, file_size_);
    allowance_ -= cost;
    return bytes;
  }

  std::filesystem::path path_;
  std::uint64_t file_size_;
  std::uint64_t allowance_;
  pugi::xml_document document_;
  pugi::xml_node root_;
  std::string_view appended_;
  std::endian order_ = std::endian::little;
  VtkNumber header_type_{};
};

}  // namespace septum::detail

#endif
