#pragma once

#include <array>
#include <optional>
#include <utility>
#include <vector>

#include <septum/detail/decomposition/remote_entries.hpp>
#include <septum/detail/fem/carp_reader_impl.hpp>
#include <septum/detail/fem/mesh_parts_api.hpp>
#include <septum/detail/fem/mesh_reader_impl.hpp>
#include <septum/detail/io/text_share.hpp>

namespace septum::detail {

/// Reads openCARP's files with each rank parsing a share of each. All members are collective, and return
/// nothing for files that must be read whole, as those with a fault must.
class SharedCarp {
 public:
  static std::optional<NumberedPart> read(const std::filesystem::path& base,
                                          const std::filesystem::path& fibres, double unit,
                                          const Comm& comm) {
    const auto read_coordinates = [](TextReader& in, GlobalIndex /*header*/) { return numbers(in, 3); };
    const auto points = records(file_of(base, ".pts"), comm, read_coordinates);
    auto elements =
        records(file_of(base, ".elem"), comm, [](TextReader& in, GlobalIndex) { return CarpElement(in); });
    if (!points || !elements || !points->is_counted() || !elements->is_counted()) return {};

    MeshPart part{Mesh(unit), {}, points->first.back()};
    std::vector<GlobalIndex>& used = part.node_numbers;
    for (CarpElement& element : elements->own)
      used.insert(used.end(), element.nodes().begin(), element.nodes().end());
    used = distinct_indices({used});
    if (on_any_rank(comm, !used.empty() && (used.front() < 0 || used.back() >= part.total_nodes))) return {};
    const std::vector<Numbers> own_points = RemoteEntries(comm, points->first, used).of(points->own);
    const auto build = [&] {
      for (const Numbers& p : own_points) part.mesh.add_node({p[0], p[1], p[2]});
      for (CarpElement& element : std::exchange(elements->own, {})) {
        for (GlobalIndex& node : element.nodes()) node = std::ranges::lower_bound(used, node) - used.begin();
        element.add_to(part.mesh);
      }
    };
    if (!succeeds_everywhere(comm, build)) return {};
    NumberedPart result = numbered_from(elements->first[comm.rank()], std::move(part));
    if (!fibres.empty() && !add_fibres(fibres, elements->first.back(), result, comm)) return {};
    return result;
  }

 private:
  using Numbers = std::array<double, 6>;

  /// The lines of a file after the first, which holds one integer.
  template <class T>
  struct Records {
    GlobalIndex header = 0;
    std::vector<T> own = {};
    /// The first of each rank, then the total.
    std::vector<GlobalIndex> first = {};

    [[nodiscard]] bool is_counted() const { return header == first.back(); }
  };

  static Numbers numbers(TextReader& in, GlobalIndex length) {
    Numbers values{};
    if (length > count(values)) in.fail("too many directions");
    for (GlobalIndex k = 0; k < length; ++k) values[k] = in.real("a number");
    return values;
  }

  template <class Parse, class T = std::invoke_result_t<Parse, TextReader&, GlobalIndex>>
  static std::optional<Records<T>> records(const std::filesystem::path& path, const Comm& comm,
                                           const Parse& parse) {
    auto share = TextShare::read(path, "#", comm);
    if (!share || share->first[1] == 0) return {};
    TextReader in(path, std::move(share->text), "#");
    Records<T> result;
    const auto read_header = [&] {
      if (comm.rank() > 0) return;
      in.next_line();
      result.header = in.integer("a count", 1, share->first.back());
      in.end_line();
    };
    if (!succeeds_everywhere(comm, read_header)) return {};
    result.header = global_max(comm, result.header);
    const auto read_own = [&] {
      for (; in.next_line(); in.end_line()) result.own.push_back(parse(in, result.header));
    };
    if (!succeeds_everywhere(comm, read_own)) return {};
    result.first = rank_offsets(comm, std::ssize(result.own));
    return result;
  }

  static bool add_fibres(const std::filesystem::path& path, GlobalIndex elements, NumberedPart& part,
                         const Comm& comm) {
    const auto lines =
        records(path, comm, [](TextReader& in, GlobalIndex header) { return numbers(in, 3 * header); });
    if (!lines || lines->first.back() != elements) return false;
    const std::vector<Numbers> own = RemoteEntries(comm, lines->first, part.element_numbers).of(lines->own);
    Mesh& mesh = part.part.mesh;
    return succeeds_everywhere(comm, [&] {
      for (GlobalIndex e = 0; const Numbers& d : own) {
        mesh.set_material(e, {mesh.material(e).region, {d[0], d[1], d[2]}, {d[3], d[4], d[5]}});
        ++e;
      }
    });
  }
};

SEPTUM_INLINE NumberedPart read_mesh_part(const std::filesystem::path& path, const MeshFileOptions& options,
                                          const Comm& comm) {
  std::filesystem::path base;
  std::filesystem::path fibres = options.fibres;
  const auto find_carp_files = [&] {
    const auto [format, name] = find_mesh(path);
    if (format != MeshFormat::carp) fail("not openCARP");
    check_file_options(format, options);
    base = carp_base(name);
    refuse_binary_carp(base, "lon");
    if (fibres.empty() && is_present(file_of(base, ".lon"))) fibres = file_of(base, ".lon");
    if (!fibres.empty() && !has_extension(fibres, {".lon"})) fail("not openCARP");
  };
  if (succeeds_everywhere(comm, find_carp_files) && same_on_all_ranks(comm, fibres.empty())) {
    if (auto part = SharedCarp::read(base, fibres, unit_of(MeshFormat::carp, options), comm)) {
      collectively(comm, [&] {
        if (comm.rank() == 0) note_ignored_files(MeshFormat::carp, file_of(base, ".pts"), options);
      });
      return std::move(*part);
    }
  }
  MeshPart whole;
  collectively(comm, [&] {
    if (comm.rank() == 0) whole.mesh = read_mesh(path, options);
  });
  const double unit = global_sum(comm, comm.rank() == 0 ? whole.mesh.unit() : 0);
  if (comm.rank() > 0) whole.mesh = Mesh(unit);
  whole.total_nodes = global_max(comm, whole.mesh.node_count());
  whole.node_numbers.resize(whole.mesh.node_count());
  std::iota(whole.node_numbers.begin(), whole.node_numbers.end(), 0);
  return numbered_from(0, std::move(whole));
}

}  // namespace septum::detail
