// septum-tables: recomputes the tables of a paper. Each has a page in docs/.

#include <algorithm>
#include <string>

#include "support/driver.hpp"
#include "tables/papers.hpp"

namespace {

struct Settings {
  std::size_t paper = 0;
  tables::Request request;
  std::string csv;
};

void check(const Settings& settings, const tables::Paper& paper, const support::Driver& driver) {
  for (const std::string& table : settings.request.tables) {
    if (std::ranges::count(paper.tables, table) > 0) continue;
    std::string known;
    for (const std::string& name : paper.tables) known += (known.empty() ? "" : ",") + name;
    septum::detail::fail(paper.name, " has no table ", table, "; choose from ", known);
  }
  driver.check_outputs({settings.csv, settings.request.plot}, {});
}

bool finish(const Settings& settings, const tables::Results& results, double seconds,
            support::Driver& driver) {
  if (!settings.csv.empty()) results.write_csv(settings.csv);
  driver.out() << results.checked() - results.misses() << " of " << results.checked()
               << " cells with a tolerance are within it\n";
  driver.record("checked", results.checked());
  driver.record("misses", results.misses());
  driver.record("seconds", seconds);
  return results.misses() == 0;
}

}  // namespace

int main(int argc, char** argv) {
  support::Driver driver(
      "septum-tables",
      "Recomputes the tables of a paper. The exit status is 1 if a cell misses its tolerance.");
  Settings settings;
  std::vector<std::pair<std::string, std::size_t>> names;
  for (const tables::Paper& paper : tables::papers()) names.emplace_back(paper.name, names.size());
  driver.choice("PAPER", settings.paper, names, "Whose tables");
  driver.require("PAPER");
  driver.option("--quick", settings.request.quick, "Only cases that take less than a minute in all");
  driver.option("--tables", settings.request.tables, "Only these tables or sections");
  driver.option("--csv", settings.csv, "File for the columns table,case,quantity,published,measured");
  driver.option("--plot", settings.request.plot, "SVG file for the paper's figure");
  return driver.run(argc, argv, [&](const auto& comm) {
    settings.request.threads = driver.threads();
    settings.request.ranks = comm.size();
    const tables::Paper paper = tables::papers()[settings.paper];
    septum::detail::collectively(comm, [&] { check(settings, paper, driver); });
    const support::Stopwatch watch;
    tables::Results results(driver);
    if (comm.size() > 1 && paper.on_ranks != nullptr) paper.on_ranks(settings.request, results);
    // Under a launcher, rank 0 computes the other cases.
    bool met = true;
    septum::detail::collectively(comm, [&] {
      if (comm.rank() > 0) return;
      paper.recompute(settings.request, results);
      met = finish(settings, results, watch.seconds(), driver);
    });
    return !septum::detail::on_any_rank(comm, !met);
  });
}
