#pragma once

#include <algorithm>
#include <map>
#include <set>
#include <string>
#include <utility>
#include <vector>

#include <septum/detail/cardiac/tissue_map.hpp>

#include "zone.hpp"

namespace heart {

/// Cuts a mesh into zones, in each of which all elements lie in the same regions.
class Zoning {
 public:
  /// Collective. All ranks get the same zones.
  Zoning(const septum::detail::MeshShare& share, std::vector<RegionText> regions,
         const septum::Tissue& tissue, const Membrane& membrane)
      : regions_(std::move(regions)), outside_(tissue, membrane) {
    const septum::Mesh& mesh = share.mesh();
    std::map<Overlap, int> own;
    // The overlaps in the order of their first elements, each ended by -1.
    std::vector<septum::GlobalIndex> lists;
    for (septum::GlobalIndex e = 0; e < mesh.element_count(); ++e) {
      Overlap overlap;
      for (int r = septum::detail::count(regions_) - 1; r >= 0; --r) {
        if (septum::detail::is_in(regions_[r].place(), mesh, e)) overlap.push_back(r);
      }
      const auto [entry, is_new] = own.try_emplace(overlap, septum::detail::count(own));
      zone_of_element_.push_back(entry->second);
      if (!is_new) continue;
      lists.insert(lists.end(), overlap.begin(), overlap.end());
      lists.push_back(-1);
    }
    for (Overlap overlap;
         const septum::GlobalIndex region : septum::detail::all_gather(share.comm(), lists)) {
      if (region >= 0) {
        overlap.push_back(static_cast<int>(region));
        continue;
      }
      if (zone_of_overlap_.try_emplace(overlap, septum::detail::count(zones_)).second)
        zones_.push_back(composed(overlap));
      overlap.clear();
    }
    std::vector<int> zone_of_own(own.size());
    for (const auto& [overlap, number] : own) zone_of_own[number] = zone_of_overlap_[overlap];
    for (int& zone : zone_of_element_) zone = zone_of_own[zone];
  }

  [[nodiscard]] const std::vector<Zone>& zones() const { return zones_; }
  [[nodiscard]] int zone_of(septum::GlobalIndex e) const { return zone_of_element_[e]; }

  /// The flags that make a zone; empty outside all regions.
  [[nodiscard]] std::string flags_of(int zone) const {
    const auto entry =
        std::ranges::find(zone_of_overlap_, zone, [](const auto& pair) { return pair.second; });
    std::string flags;
    for (const int r : entry->first) flags.insert(0, " --region " + regions_[r].text());
    return flags.empty() ? flags : flags.substr(1);
  }

  /// The same for the library, where a later region replaces a conductivity or a membrane whole. The user's
  /// regions come first, so that an error gives the right number, and then one for each overlap.
  [[nodiscard]] std::vector<septum::Region> for_library() const {
    std::vector<septum::Region> all;
    all.reserve(regions_.size());
    for (const RegionText& region : regions_) all.push_back(region.place());
    for (const Overlap& overlap : overlaps_of(&RegionText::changes_tissue)) {
      const Zone& zone = zone_with(overlap, &RegionText::changes_tissue);
      all.push_back(intersection(overlap));
      all.back().intracellular = zone.tissue().intracellular;
      all.back().extracellular = zone.tissue().extracellular;
      all.back().bath = zone.bath();
    }
    for (const Overlap& overlap : overlaps_of(&RegionText::changes_membrane)) {
      all.push_back(intersection(overlap));
      all.back().membrane = zone_with(overlap, &RegionText::changes_membrane).membrane().model();
    }
    return all;
  }

  [[nodiscard]] std::set<std::string> warnings() const {
    std::set<std::string> all;
    for (const Zone& zone : zones_) all.insert(zone.warnings().begin(), zone.warnings().end());
    return all;
  }

 private:
  /// Numbers of regions, the latest first. In lexicographic order an overlap then follows all its subsets,
  /// and all overlaps of earlier regions, and so wins over both.
  using Overlap = std::vector<int>;
  using Filter = bool (RegionText::*)() const;

  [[nodiscard]] Zone composed(Overlap overlap) const {
    std::ranges::reverse(overlap);
    Zone zone = outside_;
    for (const int r : overlap) zone.apply(regions_[r]);
    return zone;
  }

  [[nodiscard]] Overlap only(Filter counts, Overlap overlap) const {
    std::erase_if(overlap, [&](int r) { return !(regions_[r].*counts)(); });
    return overlap;
  }

  /// The overlaps that occur among the regions that count.
  [[nodiscard]] std::set<Overlap> overlaps_of(Filter counts) const {
    std::set<Overlap> found;
    for (const auto& entry : zone_of_overlap_) found.insert(only(counts, entry.first));
    found.erase(Overlap());
    return found;
  }

  [[nodiscard]] const Zone& zone_with(const Overlap& overlap, Filter counts) const {
    const auto fits = [&](const auto& entry) { return only(counts, entry.first) == overlap; };
    return zones_[std::ranges::find_if(zone_of_overlap_, fits)->second];
  }

  [[nodiscard]] septum::Region intersection(const Overlap& overlap) const {
    septum::Region common;
    std::vector<septum::Shape> shapes;
    for (const int r : overlap) {
      const septum::Region& place = regions_[r].place();
      if (place.tag) common.tag = place.tag;
      if (place.shape) shapes.push_back(place.shape);
    }
    common.shape = [shapes](const septum::Point& x) {
      return std::ranges::all_of(shapes, [&](const septum::Shape& shape) { return shape(x); });
    };
    return common;
  }

  std::vector<RegionText> regions_;
  Zone outside_;
  std::map<Overlap, int> zone_of_overlap_;
  std::vector<Zone> zones_;
  std::vector<int> zone_of_element_;
};

}  // namespace heart
