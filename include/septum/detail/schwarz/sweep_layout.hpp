#pragma once

#include <vector>

#include <septum/detail/schwarz/colouring.hpp>
#include <septum/detail/schwarz/local_problems.hpp>

namespace septum::detail {

/// The symbolic part of a multiplicative sweep.
struct SweepLayout {
  /// For the unknowns that this rank's subdomains read or write.
  Halo halo;
  /// The halo's position for each of the patch, where it has one.
  std::vector<int> positions;
  std::vector<int> colours;

  template <ScalarType Scalar>
  static Fingerprint input(const OverlappingSubdomains<Scalar>& subdomains,
                           const std::vector<LocalProblem<Scalar>>& problems) {
    Fingerprint result = subdomains.fingerprint();
    for (const LocalProblem<Scalar>& problem : problems) {
      for (const auto& coupling : problem.cut) result.add_one(coupling.position);
      result.add_one(problem.cut.size());
    }
    return result;
  }

  /// Collective.
  template <ScalarType Scalar>
  static SweepLayout of(const OverlappingSubdomains<Scalar>& subdomains,
                        const std::vector<LocalProblem<Scalar>>& problems) {
    std::vector<std::vector<int>> uses(subdomains.size());
    std::vector<int> written(subdomains.size());
    for (int k = 0; k < subdomains.size(); ++k) {
      uses[k] = subdomains[k].rows;
      written[k] = count(uses[k]);
      for (const auto& coupling : problems[k].cut) uses[k].push_back(coupling.position);
    }
    const Restriction restriction = subdomains.patch().restriction_to(uses);
    std::vector<int> positions(subdomains.patch().size(), -1);
    for (int k = 0; k < subdomains.size(); ++k) {
      for (int i = 0; i < count(uses[k]); ++i) positions[uses[k][i]] = restriction.positions(k)[i];
    }
    const Comm& comm = restriction.comm();
    const auto numbers = subdomains.first_numbers();
    return {restriction.halo(), std::move(positions),
            colour_subdomains(comm, find_conflicts(restriction, written, numbers[comm.rank()]), numbers)};
  }
};

}  // namespace septum::detail
