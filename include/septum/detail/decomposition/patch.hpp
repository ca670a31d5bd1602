#pragma once

#include <algorithm>
#include <numeric>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/comm/rendezvous.hpp>
#include <septum/detail/core/sparse_rows.hpp>
#include <septum/detail/decomposition/distributed_matrix.hpp>
#include <septum/detail/decomposition/graph_partition.hpp>
#include <septum/detail/decomposition/thresholds.hpp>

namespace septum::detail {

/// The assembled rows that a rank owns, and as many layers of other ranks' rows around them as are asked for.
///
/// Unknowns have positions: first those of the matrix's own restriction, then the further ones. Between ranks
/// they go by ids, which count the owned unknowns rank by rank. All members but the accessors are collective.
template <ScalarType Scalar>
class Patch {
 public:
  explicit Patch(const DistributedMatrix<Scalar>& a)
      : comm_(a.comm()),
        team_(a.team()),
        first_ids_(rank_offsets(comm_, a.owned_size())),
        owned_(a.owned_size()) {
    const Halo& halo = a.restriction().halo();
    std::vector<GlobalIndex> ids(owned_);
    std::iota(ids.begin(), ids.end(), first_ids_[comm_.rank()]);
    auto buffers = halo.template make_buffers<GlobalIndex>();
    halo.update_ghosts(const_view(ids), buffers);
    for (const GlobalIndex ghost : buffers.ghosts) foreign_(ghost);
    std::vector<Term> terms;
    terms.reserve(a.subdomains());
    for (int k = 0; k < a.subdomains(); ++k) terms.push_back({&a.matrix(k), a.restriction().positions(k)});
    assemble_owned_rows(terms);
  }

  /// The sum over the ranks of a square `term`, whose rows are the owned unknowns and then those with the
  /// ids `foreign`. `first_ids` has the first of each rank, then the total.
  Patch(Comm comm, Team team, std::vector<GlobalIndex> first_ids, Numbering foreign, CsrMatrix<Scalar> term)
      : comm_(std::move(comm)),
        team_(team),
        first_ids_(std::move(first_ids)),
        owned_(static_cast<int>(first_ids_[comm_.rank() + 1] - first_ids_[comm_.rank()])),
        foreign_(std::move(foreign)) {
    if (comm_.size() == 1) {
      rows_ = std::move(term);
    } else {
      assemble_owned_rows({{&term, sequence(term.rows)}});
    }
  }

  [[nodiscard]] const Comm& comm() const { return comm_; }
  [[nodiscard]] const Team& team() const { return team_; }
  [[nodiscard]] int owned_size() const { return owned_; }
  [[nodiscard]] GlobalIndex global_size() const { return first_ids_.back(); }

  /// The unknowns that are known here: the columns of rows().
  [[nodiscard]] int size() const { return owned_ + count(foreign_.names()); }
  [[nodiscard]] const CsrMatrix<Scalar>& rows() const { return rows_; }

  [[nodiscard]] bool is_dense_row(int position) const {
    return detail::is_dense_row(count(rows_.columns_of(position)), first_ids_.back());
  }

  [[nodiscard]] GlobalIndex id(int position) const {
    return position < owned_ ? first_ids_[comm_.rank()] + position : foreign_.names()[position - owned_];
  }
  [[nodiscard]] int position(GlobalIndex id) const {
    return owns(id) ? owned_position(id) : owned_ + foreign_.at(id);
  }

  /// Fetches the rows of all known unknowns, and returns whether any rank had some to fetch.
  bool grow() {
    const int first = rows_.rows;
    const int last = size();
    const auto entries = fetch_rows(rows_, first, last, [&](int j) { return id(j); });
    for (const auto& entry : entries) learn(entry.column);
    append(first, last, [&](auto&& visit) {
      for (const auto& [row, column, value] : entries) visit(position(row) - first, position(column), value);
    });
    return on_any_rank(comm_, last > first);
  }

  /// The rows first .. last - 1 of a matrix of which each rank has its owned rows. name(j) is the global name
  /// of column j.
  template <class Name>
  [[nodiscard]] std::vector<Entry<Scalar>> fetch_rows(const CsrMatrix<Scalar>& owned, int first, int last,
                                                      const Name& name) const {
    return concatenate(ask<Entry<Scalar>>(first, last, [&](int i, std::vector<Entry<Scalar>>& reply) {
      owned.for_row(i, [&](int j, Scalar value) { reply.push_back({id(i), name(j), value}); });
    }));
  }

  /// A vector on all known unknowns, from its owned entries.
  template <class T>
  [[nodiscard]] std::vector<T> fetch(std::span<const T> owned) const {
    const auto replies =
        ask<T>(owned_, size(), [&](int i, std::vector<T>& reply) { reply.push_back(owned[i]); });
    std::vector<T> values(owned.begin(), owned.end());
    std::vector<int> next(comm_.size(), 0);
    for (const GlobalIndex foreign : foreign_.names())
      values.push_back(replies[owner(foreign)][next[owner(foreign)]++]);
    return values;
  }

  /// Sends entries, whose rows are ids, to the owners of the rows.
  [[nodiscard]] std::vector<Entry<Scalar>> deliver(std::vector<Entry<Scalar>> entries) const {
    if (comm_.size() == 1) return entries;
    return route(comm_, std::move(entries), [&](const Entry<Scalar>& entry) { return owner(entry.row); });
  }

  /// The restriction to sets of positions. Every owned unknown must be in a set of some rank.
  [[nodiscard]] Restriction restriction_to(const std::vector<std::vector<int>>& sets) const {
    IndexMaps maps(sets.size());
    for (int k = 0; k < count(sets); ++k) {
      for (const int position : sets[k]) maps[k].push_back(id(position));
    }
    return {maps, comm_, team_, by_ranges(first_ids_)};
  }

  /// The owned rows as those of an assembled matrix, whose indices are the ids.
  [[nodiscard]] LocalTerms<Scalar> as_terms() const {
    std::vector<GlobalIndex> ghosts = foreign_.names();
    std::ranges::sort(ghosts);
    std::vector<int> place = sequence(size());
    for (int g = 0; g < count(ghosts); ++g) place[position(ghosts[g])] = owned_ + g;
    LocalTerms<Scalar> terms;
    terms.first_rows = first_ids_;
    terms.maps = {
        concatenate<GlobalIndex>({sequence<GlobalIndex>(owned_, first_ids_[comm_.rank()]), ghosts})};
    terms.matrices.push_back(from_summed_rows<Scalar>(team_, size(), size(), [&](int i, RowSum<Scalar>& row) {
      if (i < owned_) rows_.for_row(i, [&](int j, Scalar value) { row.add(place[j], value); });
    }));
    return terms;
  }

  /// The exchange of the unknowns that are known here. Its ghosts are ids.
  [[nodiscard]] Halo halo() const {
    std::vector<GlobalIndex> needed(size());
    for (int position = 0; position < size(); ++position) needed[position] = id(position);
    if (size() > owned_) std::ranges::sort(needed);
    return {comm_, needed, by_ranges(first_ids_)(needed)};
  }

 private:
  /// A matrix, and the position of each of its rows.
  struct Term {
    const CsrMatrix<Scalar>* matrix;
    std::span<const int> at;
  };

  [[nodiscard]] int owner(GlobalIndex id) const { return range_of(first_ids_, id); }
  [[nodiscard]] bool owns(GlobalIndex id) const {
    return id >= first_ids_[comm_.rank()] && id < first_ids_[comm_.rank() + 1];
  }
  [[nodiscard]] int owned_position(GlobalIndex id) const {
    return static_cast<int>(id - first_ids_[comm_.rank()]);
  }

  void learn(GlobalIndex id) {
    if (!owns(id)) foreign_(id);
  }

  /// Has the owners of the positions first .. last - 1 answer(their position, reply), in that order.
  template <class T, class Answer>
  [[nodiscard]] std::vector<std::vector<T>> ask(int first, int last, const Answer& answer) const {
    std::vector<std::vector<GlobalIndex>> questions(comm_.size());
    for (int position = first; position < last; ++position)
      questions[owner(id(position))].push_back(id(position));
    questions = all_to_all(comm_, std::move(questions));
    std::vector<std::vector<T>> replies(comm_.size());
    for (int rank = 0; rank < comm_.size(); ++rank) {
      for (const GlobalIndex asked : questions[rank]) answer(owned_position(asked), replies[rank]);
    }
    return all_to_all(comm_, std::move(replies));
  }

  template <class Entries>
  void append(int first, int last, const Entries& entries) {
    collectively(comm_,
                 [&] { rows_.append_rows(CsrMatrix<Scalar>::from_entries(last - first, size(), entries)); });
  }

  void assemble_owned_rows(const std::vector<Term>& terms) {
    const auto for_row = [&](int k, int i, auto&& visit) {
      terms[k].matrix->for_row(i, [&, at = terms[k].at](int j, Scalar value) {
        if (value != Scalar(0)) visit(at[j], value);
      });
    };
    // The rows of the terms that add to each owned row, in compressed form.
    std::vector<int> first_source(owned_ + 2, 0);
    std::vector<Entry<Scalar>> others;
    for (int k = 0; k < count(terms); ++k) {
      for (int i = 0; i < count(terms[k].at); ++i) {
        if (const int row = terms[k].at[i]; row < owned_) {
          ++first_source[row + 2];
        } else {
          for_row(k, i, [&](int j, Scalar value) { others.push_back({id(row), id(j), value}); });
        }
      }
    }
    std::partial_sum(first_source.begin(), first_source.end(), first_source.begin());
    std::vector<std::pair<int, int>> sources(first_source.back());
    for (int k = 0; k < count(terms); ++k) {
      for (int i = 0; i < count(terms[k].at); ++i) {
        if (const int row = terms[k].at[i]; row < owned_) sources[first_source[row + 1]++] = {k, i};
      }
    }
    others = deliver(std::move(others));
    for (const auto& entry : others) learn(entry.column);
    collectively(comm_, [&] {
      const auto received = CsrMatrix<Scalar>::from_entries(owned_, size(), [&](auto&& visit) {
        for (const auto& [row, column, value] : others) visit(position(row), position(column), value);
      });
      rows_ = from_summed_rows<Scalar>(team_, owned_, size(), [&](int i, RowSum<Scalar>& row) {
        for (int s = first_source[i]; s < first_source[i + 1]; ++s)
          for_row(sources[s].first, sources[s].second, [&](int j, Scalar value) { row.add(j, value); });
        row.add(1, received, i);
      });
    });
  }

  Comm comm_;
  Team team_;
  std::vector<GlobalIndex> first_ids_;  // of each rank, then the total
  int owned_;
  Numbering foreign_;
  CsrMatrix<Scalar> rows_;
};

}  // namespace septum::detail
