#pragma once

#include <algorithm>
#include <unordered_map>
#include <vector>

#include <septum/detail/schwarz/local_problems.hpp>
#include <septum/detail/schwarz/nicolaides.hpp>

namespace septum::detail {

/// The GDSW coarse space: the modes on each class of the interface, extended into the interiors with least
/// energy. In the reduced space only the maximal classes, the vertices, have functions, and every other class
/// is shared equally among the vertices whose sharers include its own.
///
/// An assembled matrix has no interface of its own. There, an unknown is also given to each lower subdomain
/// that couples to it.
template <ScalarType Scalar>
class Gdsw {
 public:
  /// Collective.
  static BasisEntries<Scalar> basis(const OverlappingSubdomains<Scalar>& subdomains,
                                    const DenseMatrix<Scalar>& modes, bool reduced,
                                    const Factorizer<Scalar>& factorize) {
    const Gdsw gdsw(subdomains, modes, reduced);
    std::vector<BasisEntries<Scalar>> entries(subdomains.size());
    subdomains.for_each([&](int k, const auto& split) { entries[k] = gdsw.extend(k, split, factorize); });
    return concatenate(std::move(entries));
  }

 private:
  using Matrix = DenseMatrix<Scalar>;

  Gdsw(const OverlappingSubdomains<Scalar>& subdomains, const Matrix& modes, bool reduced)
      : subdomains_(subdomains),
        modes_(modes),
        reduced_(reduced),
        classes_of_(subdomains.size()),
        interiors_(subdomains.size()) {
    const GlobalIndex first = subdomains.first_numbers()[patch().comm().rank()];
    for (KeyGroup& group : group_by_values(rendezvous(patch().comm(), closures()))) {
      if (group.values.size() == 1) {
        interiors_[group.values[0] - first] = positions_of(group);
        continue;
      }
      for (const GlobalIndex number : group.values) {
        if (number >= first && number < first + subdomains.size())
          classes_of_[number - first].push_back(count(classes_));
      }
      classes_.push_back(std::move(group));
    }
  }

  [[nodiscard]] const Patch<Scalar>& patch() const { return subdomains_.patch(); }

  /// (id, subdomain) for the unknowns of each part and of its interface.
  [[nodiscard]] std::vector<Record> closures() const {
    std::vector<Record> records;
    for (int k = 0; k < subdomains_.size(); ++k) {
      const GlobalIndex number = subdomains_[k].number;
      std::vector<GlobalIndex> ids;
      for (const int i : subdomains_[k].part()) {
        ids.push_back(patch().id(i));
        if (subdomains_.matrix().form() == Form::subassembled) continue;
        patch().rows().for_row(i, [&](int j, Scalar /*value*/) {
          if (subdomains_.home(j) > number) ids.push_back(patch().id(j));
        });
      }
      for (const GlobalIndex id : distinct_indices({ids})) records.push_back({id, number});
    }
    return records;
  }

  [[nodiscard]] std::vector<int> positions_of(const KeyGroup& group) const {
    std::vector<int> positions;
    positions.reserve(group.keys.size());
    for (const GlobalIndex id : group.keys) positions.push_back(patch().position(id));
    return positions;
  }

  /// The classes whose functions live on class c. All its sharers see all of these.
  [[nodiscard]] std::vector<int> carriers(int k, int c) const {
    if (!reduced_) return {c};
    const auto includes = [&](int outer, int inner) {
      return std::ranges::includes(classes_[outer].values, classes_[inner].values);
    };
    std::vector<int> vertices;
    for (const int v : classes_of_[k]) {
      if (includes(v, c) &&
          std::ranges::none_of(classes_of_[k], [&](int w) { return w != v && includes(w, v); }))
        vertices.push_back(v);
    }
    return vertices;
  }

  /// The modes on class c. Dropping the dependent ones needs a function's whole support, so the reduced space
  /// leaves them to the coarse solver.
  [[nodiscard]] Matrix traces(int c) const {
    const Matrix all = rows_of(modes_, positions_of(classes_[c]));
    return reduced_ ? all : Dense<Scalar>::orthonormal_columns(all);
  }

  /// The entries in subdomain k's interior, and on the classes of which it is the lowest sharer.
  template <class Split>
  [[nodiscard]] BasisEntries<Scalar> extend(int k, const Split& split_rows,
                                            const Factorizer<Scalar>& factorize) const {
    BasisEntries<Scalar> entries;
    BasisEntries<Scalar> on_interface;
    for (const int c : classes_of_[k]) {
      const std::vector<int> owners = carriers(k, c);
      const Matrix share = traces(c) / static_cast<Real<Scalar>>(owners.size());
      const auto before = std::ssize(on_interface);
      for (const int owner : owners) {
        append_columns(on_interface, patch(), positions_of(classes_[c]), share,
                       [&](int j) { return classes_[owner].keys[0] * modes_.cols() + j; });
      }
      if (classes_[c].values[0] == subdomains_[k].number)
        entries.insert(entries.end(), on_interface.begin() + before, on_interface.end());
    }
    if (on_interface.empty() || interiors_[k].empty()) return entries;

    Numbering columns;
    std::unordered_multimap<int, std::pair<int, Scalar>> values_at;
    for (const auto& [id, name, value] : on_interface)
      values_at.insert({patch().position(id), {columns(name), value}});
    const SplitRows<Scalar> split = split_rows(interiors_[k]);
    Matrix rhs = Matrix::Zero(split.inside.rows, count(columns.names()));
    for (const auto& [i, position, coupling] : split.cut) {
      for (auto [entry, last] = values_at.equal_range(position); entry != last; ++entry)
        rhs(i, entry->second.first) -= coupling * entry->second.second;
    }
    const auto interior = factorize_checked(split.inside, signed_row_sizes(split), {}, factorize,
                                            largest_regular_amplification<Scalar>());
    if (!interior.factor)
      fail<UnsuitableMatrix>("GDSW cannot factorize the interior; choose another coarse space");
    append_columns(entries, patch(), interiors_[k],
                   solve_columns(*interior.factor, std::move(rhs), split.inside.rows),
                   [&](int j) { return columns.names()[j]; });
    return entries;
  }

  const OverlappingSubdomains<Scalar>& subdomains_;
  const Matrix& modes_;
  bool reduced_;
  std::vector<KeyGroup> classes_;  // ids, and their sharers
  std::vector<std::vector<int>> classes_of_;
  std::vector<std::vector<int>> interiors_;
};

}  // namespace septum::detail
