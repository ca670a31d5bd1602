#pragma once

#include <memory>
#include <span>
#include <vector>

#include <septum/detail/schwarz/overlapping_subdomains.hpp>
#include <septum/detail/schwarz/schwarz_defaults.hpp>

namespace septum::detail {

template <ScalarType Scalar>
class OverlappingRestriction final : public AbstractRestriction<Scalar> {
 public:
  explicit OverlappingRestriction(const OverlappingSubdomains<Scalar>& subdomains)
      : restriction_(subdomains.restriction()),
        first_number_(subdomains.first_numbers()[restriction_.comm().rank()]) {
    const LocalVectors<double> weights = subdomains.partition_of_unity(restriction_);
    this->parts.resize(subdomains.size());
    subdomains.for_each([&](int k, const auto& split_rows) {
      auto& part = this->parts[k];
      for (const int position : subdomains[k].rows) part.indices.push_back(subdomains.index(position));
      part.matrix = as_eigen(split_rows(subdomains[k].rows).inside);
      part.partition_of_unity = as_eigen(weights[k]).template cast<Real<Scalar>>();
    });
  }

  [[nodiscard]] std::vector<Vector<Scalar>> distribute(std::span<const Scalar> x) const override {
    return restriction_.restrict_to_vectors(x);
  }

  [[nodiscard]] Vector<Scalar> assemble(const std::vector<std::span<const Scalar>>& vectors) const override {
    auto local = restriction_.make_local<Scalar>();
    return restriction_.assemble_vectors(vectors, first_number_, local);
  }

 private:
  Restriction restriction_;
  GlobalIndex first_number_;
};

template <ScalarType Scalar>
std::unique_ptr<AbstractRestriction<Scalar>> AbstractRestriction<Scalar>::make(
    const AbstractOperator<Scalar>& a, int subdomains, int overlap) {
  const DistributedMatrix<Scalar>& matrix = a.system().matrix();
  if (!same_on_all_ranks(a.comm(), subdomains, overlap))
    fail("the ranks gave different values of subdomains or overlap");
  if (overlap < 0) fail("overlap is ", overlap, "; give 0 or more layers");
  check_options({.subdomains = subdomains}, matrix.form(), true, false);
  Memoized<std::vector<int>> partition;
  return std::make_unique<OverlappingRestriction<Scalar>>(
      OverlappingSubdomains<Scalar>(matrix, {subdomains, false}, overlap, partition));
}

}  // namespace septum::detail
