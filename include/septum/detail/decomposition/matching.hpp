#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

#include <septum/detail/decomposition/patch.hpp>

namespace septum::detail {

/// Gives each row a column of its own, so that the product of the chosen entries is nearly the largest. With
/// those on the diagonal, the subdomains of a scrambled matrix become regular (Duff and Koster 2001).
///
/// It is an auction (Bertsekas 1988). A row without a column bids for the one whose log |a_ij| exceeds its
/// price the most, and raises the price until its second choice is as good. Prices only rise, so a rank may
/// bid on old ones: the owner of the column turns the bid down, and tells the price. All members are
/// collective.
template <ScalarType Scalar>
class Matching {
 public:
  explicit Matching(const Patch<Scalar>& patch)
      : patch_(patch),
        first_ids_(rank_offsets(patch.comm(), patch.owned_size())),
        price_(patch.size(), 0),
        column_of_(patch.owned_size(), -1),
        row_of_(patch.owned_size(), -1) {
    std::vector<int> bidders = sequence(patch.owned_size());
    for (int round = 0; round < max_auction_rounds && on_any_rank(patch.comm(), !bidders.empty()); ++round)
      bidders = hear(award(bids_of(bidders, std::min(first_bid_step + round * bid_step_growth, 1.0))));
    pair_the_rest();
  }

  /// The id of the column of each owned row.
  [[nodiscard]] const std::vector<GlobalIndex>& columns() const { return column_of_; }

 private:
  struct Bid {
    GlobalIndex row;
    GlobalIndex column;
    double price;
    bool has_won = false;
  };

  [[nodiscard]] std::vector<Bid> sent_to(std::vector<Bid> bids, GlobalIndex Bid::*id) const {
    return route(patch_.comm(), std::move(bids),
                 [&](const Bid& bid) { return range_of(first_ids_, bid.*id); });
  }

  [[nodiscard]] std::vector<Bid> bids_of(const std::vector<int>& rows, double step) const {
    std::vector<Bid> bids;
    for (const int i : rows) {
      constexpr double nothing = std::numeric_limits<double>::lowest();
      int column = -1;
      double best = nothing;
      double second = nothing;
      patch_.rows().for_row(i, [&](int j, Scalar entry) {
        const double gain =
            entry != Scalar(0) ? std::log(static_cast<double>(std::abs(entry))) - price_[j] : nothing;
        second = std::max(second, std::min(gain, best));
        if (gain > std::exchange(best, std::max(gain, best))) column = j;
      });
      if (column >= 0)
        bids.push_back({patch_.id(i), patch_.id(column),
                        price_[column] + (second > nothing ? best - second : sole_choice_margin) + step});
    }
    return sent_to(std::move(bids), &Bid::column);
  }

  /// Returns the news for the rows.
  std::vector<Bid> award(const std::vector<Bid>& bids) {
    std::vector<Bid> news;
    for (const Bid& bid : bids) {
      const int j = patch_.position(bid.column);
      const bool wins = bid.price > price_[j];
      if (wins && row_of_[j] >= 0) news.push_back({row_of_[j], bid.column, bid.price});
      if (wins) row_of_[j] = bid.row;
      price_[j] = std::max(price_[j], bid.price);
      news.push_back({bid.row, bid.column, price_[j], wins});
    }
    return sent_to(std::move(news), &Bid::row);
  }

  /// Returns the rows that are to bid again.
  std::vector<int> hear(const std::vector<Bid>& news) {
    std::vector<int> losers;
    for (const auto& [row, column, price, has_won] : news) {
      price_[patch_.position(column)] = std::max(price_[patch_.position(column)], price);
      column_of_[patch_.position(row)] = has_won ? column : -1;
      if (!has_won) losers.push_back(patch_.position(row));
    }
    return losers;
  }

  /// A singular pattern leaves some over, and so may the limit on the rounds.
  void pair_the_rest() {
    std::vector<GlobalIndex> free_columns;
    for (int j = 0; j < count(row_of_); ++j) {
      if (row_of_[j] < 0) free_columns.push_back(patch_.id(j));
    }
    free_columns = all_gather(patch_.comm(), free_columns);
    GlobalIndex next = rank_offsets(patch_.comm(), std::ranges::count(column_of_, -1))[patch_.comm().rank()];
    for (GlobalIndex& column : column_of_) column = column < 0 ? free_columns[next++] : column;
  }

  const Patch<Scalar>& patch_;
  std::vector<GlobalIndex> first_ids_;
  std::vector<double> price_;  // of all known columns
  std::vector<GlobalIndex> column_of_;
  std::vector<GlobalIndex> row_of_;
};

}  // namespace septum::detail
