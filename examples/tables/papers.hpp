#pragma once

#include <algorithm>
#include <string>
#include <string_view>
#include <vector>

#include "tables/results.hpp"

namespace tables {

struct Request {
  bool quick = false;
  int threads = 0;
  /// Empty for all.
  std::vector<std::string> tables;
  /// Where the paper's figure goes; empty for nowhere.
  std::string plot;
  int ranks = 1;

  [[nodiscard]] bool wants(std::string_view table) const {
    return tables.empty() || std::ranges::count(tables, table) > 0;
  }
};

struct Paper {
  std::string name;
  std::vector<std::string> tables;
  void (*recompute)(const Request&, Results&);
  /// What all ranks compute together first, if there are several.
  void (*on_ranks)(const Request&, Results&) = nullptr;
};

void gerardo_giorda_perego(const Request& request, Results& results);
void goebel(const Request& request, Results& results);
void pennacchio_simoncini(const Request& request, Results& results);
void zampini(const Request& request, Results& results);

void barnafi_et_al(const Request& request, Results& results);
void barnafi_on_ranks(const Request& request, Results& results);

inline std::vector<Paper> papers() {
  return {{"barnafi", {"2", "3", "6", "7", "ischemia", "history", "beat"}, barnafi_et_al, barnafi_on_ranks},
          {"gerardo-giorda-perego",
           {"1", "2", "3", "4", "5", "6.5", "6.6", "beat", "full"},
           gerardo_giorda_perego},
          {"goebel", {"2", "rho", "rhs", "sigma", "refine", "convex"}, goebel},
          {"pennacchio-simoncini", {"1", "alpha", "cond", "bddc", "errors", "cubes"}, pennacchio_simoncini},
          {"zampini", {"1", "2", "3", "adapt"}, zampini}};
}

}  // namespace tables
