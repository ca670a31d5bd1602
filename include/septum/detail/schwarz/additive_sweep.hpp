#pragma once

#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/schwarz/local_problems.hpp>

namespace septum::detail {

/// z = sum of R_k^T D_k A_k^-1 R_k r. D_k is the identity, or if `restricted` keeps the unknowns whose home
/// is k.
template <ScalarType Scalar>
class AdditiveSweep {
 public:
  /// Collective.
  AdditiveSweep(const OverlappingSubdomains<Scalar>& subdomains, std::vector<LocalProblem<Scalar>> problems,
                bool restricted, Memoized<Restriction>& known)
      : restriction_(known.get(subdomains.patch().comm(), subdomains.fingerprint(),
                               [&] { return subdomains.restriction(); })),
        local_(restriction_->template make_local<Scalar>()),
        problems_(std::move(problems)),
        dropped_(problems_.size()) {
    for (int k = 0; k < subdomains.size(); ++k) {
      problems_[k].cut = {};
      for (int i = 0; restricted && i < count(subdomains[k].rows); ++i) {
        if (subdomains.home(subdomains[k].rows[i]) != subdomains[k].number) dropped_[k].push_back(i);
      }
    }
  }

  /// Collective.
  void apply(std::span<const Scalar> r, std::span<Scalar> z) {
    restriction_->distribute(r, local_);
    restriction_->team().for_each(count(problems_), [&](int k, int) {
      problems_[k].factor->solve(local_[k]);
      for (const int i : dropped_[k]) local_[k][i] = 0;
    });
    restriction_->assemble(local_, z);
  }

 private:
  std::shared_ptr<const Restriction> restriction_;
  LocalVectors<Scalar> local_;
  std::vector<LocalProblem<Scalar>> problems_;
  std::vector<std::vector<int>> dropped_;
};

}  // namespace septum::detail
