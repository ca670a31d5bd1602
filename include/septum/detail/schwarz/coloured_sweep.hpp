#pragma once

#include <algorithm>
#include <functional>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/coarse/galerkin_level.hpp>
#include <septum/detail/schwarz/sweep_layout.hpp>

namespace septum::detail {

/// Multiplicative Schwarz: each subdomain solves with the latest values round it, z_k <- A_k^-1 (r_k - A_cut
/// z). Subdomains of one colour do not touch, and solve at the same time. A forward sweep through the colours
/// and a backward one make a Hermitian preconditioner. With an inexact solver B_k the step is
/// z_k += B_k (r_k - A_cut z - A_k z_k).
///
/// The sweeps work on copies of the vectors in which each subdomain's own unknowns are adjacent. In the
/// user's order, a small subdomain would use a fraction of each cache line, and share it with another thread.
/// All members but the accessors are collective.
template <ScalarType Scalar>
class ColouredSweep {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  ColouredSweep(const OverlappingSubdomains<Scalar>& subdomains, std::vector<LocalProblem<Scalar>> problems,
                Memoized<SweepLayout>& known)
      : team_(subdomains.patch().team()),
        owned_(subdomains.patch().owned_size()),
        disjoint_(subdomains.overlap() == 0 && subdomains.matrix().form() == Form::assembled) {
    const Comm& comm = subdomains.patch().comm();
    const auto layout = known.get(comm, SweepLayout::input(subdomains, problems),
                                  [&] { return SweepLayout::of(subdomains, problems); });
    const std::vector<int>& colours = layout->colours;
    blocks_.resize(global_max(comm, colours.empty() ? 0 : std::ranges::max(colours) + 1));

    arrange(subdomains, count(layout->halo.ghosts()));
    halo_.emplace(layout->halo.rearranged(place_));
    buffers_ = halo_->template make_buffers<Scalar>();
    r_ = z_ = Vector<Scalar>::Zero(count(place_));
    if (disjoint_) residual_ = r_;
    int largest = 0;
    for (int k = 0; k < subdomains.size(); ++k) largest = std::max(largest, count(subdomains[k].rows));
    scratch_.assign(team_.size(), Vector<Scalar>(largest));
    std::vector<int> by_colour = sequence(subdomains.size());
    std::ranges::stable_sort(by_colour, {}, [&](int k) { return colours[k]; });
    const auto place_of = [&](int position) { return place_[layout->positions[position]]; };
    for (const int k : by_colour) {
      for (const int position : subdomains[k].rows) rows_.push_back(place_of(position));
      for (const Coupling& c : problems[k].cut) cuts_.push_back({c.row, place_of(c.position), c.value});
    }
    const int* rows = rows_.data();
    Coupling* cut = cuts_.data();
    for (const int k : by_colour) {
      LocalProblem<Scalar>& problem = problems[k];
      blocks_[colours[k]].push_back({std::move(problem.factor),
                                     std::move(problem.inside),
                                     {rows, subdomains[k].rows.size()},
                                     {cut, problem.cut.size()}});
      rows += subdomains[k].rows.size();
      cut += problem.cut.size();
    }
    split_cuts();
  }

  /// Whether no unknown is in two subdomains.
  [[nodiscard]] bool is_disjoint() const { return disjoint_; }

  /// The user's position of each entry of the sweeps' own vectors.
  [[nodiscard]] std::span<const int> order() const { return order_; }

  /// z = M r. If there is a `between`, it may improve z after the forward sweep.
  void apply(ConstView r, View z, const std::function<void()>& between) {
    forward(r);
    if (between) {
      gather(const_view(z_), place_, z);
      between();
      gather(z, order_, view(z_));
    }
    backward(z);
  }

  /// The same for disjoint subdomains, with a coarse correction that works in order(). After exact solves it
  /// needs no product with A: a subdomain's residual comes from the neighbours that were solved after it.
  void apply_disjoint(ConstView r, View z, GalerkinLevel<Scalar>& coarse) {
    forward(r);
    update_ghosts(z_);
    for (std::vector<Block>& colour : blocks_) {
      team_.for_each(count(colour), [&](int b, int) {
        const Block& block = colour[b];
        Scalar* residual = &residual_[block.rows.front()];
        if (!block.is_exact()) return find_residual(block, block.cut, residual);
        std::fill_n(residual, block.rows.size(), Scalar(0));
        subtract(block.cut.subspan(block.earlier), residual);
      });
    }
    coarse.add_correction(owned(residual_), owned(z_));
    backward(z);
  }

 private:
  using Coupling = typename SplitRows<Scalar>::Coupling;

  struct Block {
    std::unique_ptr<Factor<Scalar>> factor;
    /// Empty if the factor is exact.
    CsrMatrix<Scalar> inside;
    std::span<const int> rows;
    std::span<Coupling> cut;
    /// The cut starts with this many couplings to unknowns that an earlier colour writes.
    std::size_t earlier = 0;

    [[nodiscard]] bool is_exact() const { return inside.rows == 0; }
  };

  [[nodiscard]] View owned(Vector<Scalar>& v) const { return view(v).first(owned_); }

  void arrange(const OverlappingSubdomains<Scalar>& subdomains, int ghosts) {
    order_ = sequence(owned_);
    std::ranges::stable_sort(order_, {}, [&](int position) { return subdomains.home(position); });
    place_ = sequence(owned_ + ghosts);
    for (int i = 0; i < owned_; ++i) place_[order_[i]] = i;
  }

  void split_cuts() {
    std::vector<int> first_writer(place_.size(), count(blocks_));
    for (int colour = count(blocks_) - 1; colour >= 0; --colour) {
      for (const Block& block : blocks_[colour]) {
        for (const int row : block.rows) first_writer[row] = colour;
      }
    }
    auto buffers = halo_->template make_buffers<int>();
    std::copy(first_writer.begin() + owned_, first_writer.end(), buffers.ghosts.begin());
    halo_->update_owners(buffers, view(first_writer), [](int a, int b) { return std::min(a, b); });
    halo_->update_ghosts(const_view(first_writer), buffers);
    std::ranges::copy(buffers.ghosts, first_writer.begin() + owned_);
    for (int colour = 0; colour < count(blocks_); ++colour) {
      for (Block& block : blocks_[colour]) {
        const auto is_earlier = [&](const Coupling& c) { return first_writer[c.position] < colour; };
        block.earlier =
            std::stable_partition(block.cut.begin(), block.cut.end(), is_earlier) - block.cut.begin();
      }
    }
  }

  /// to[i] = from[where[i]], for the owned entries.
  void gather(ConstView from, const std::vector<int>& where, View to) const {
    team_.for_chunks(owned_, [&](int first, int last) {
      for (int i = first; i < last; ++i) to[i] = from[where[i]];
    });
  }

  void update_ghosts(Vector<Scalar>& v) {
    halo_->update_ghosts(const_view(v), buffers_);
    std::ranges::copy(buffers_.ghosts, v.begin() + owned_);
  }

  void subtract(std::span<const Coupling> couplings, Scalar* x) const {
    for (const auto& [i, position, value] : couplings) x[i] -= value * z_[position];
  }

  /// x = r_k - A_cut z - A_k z_k
  void find_residual(const Block& block, std::span<const Coupling> cut, Scalar* x) const {
    for (int i = 0; i < count(block.rows); ++i) {
      x[i] = r_[block.rows[i]];
      block.inside.for_row(i, [&](int j, Scalar value) { x[i] -= value * z_[block.rows[j]]; });
    }
    subtract(cut, x);
  }

  /// From z = 0. A block reads only what earlier colours wrote, so disjoint ones need no zeros.
  void forward(ConstView r) {
    gather(r, order_, view(r_));
    update_ghosts(r_);
    if (!disjoint_) z_.setZero();
    for (std::vector<Block>& colour : blocks_) relax(colour, true);
  }

  void backward(View z) {
    for (auto colour = blocks_.rbegin(); colour != blocks_.rend(); ++colour) relax(*colour, false);
    gather(const_view(z_), place_, z);
  }

  void relax(std::vector<Block>& colour, bool from_zero) {
    update_ghosts(z_);
    team_.for_each(count(colour), [&](int b, int thread) {
      const Block& block = colour[b];
      const View x = view(scratch_[thread]).first(block.rows.size());
      const auto cut = block.cut.first(from_zero ? block.earlier : block.cut.size());
      if (block.is_exact() || (from_zero && disjoint_)) {
        for (int i = 0; i < count(x); ++i) x[i] = r_[block.rows[i]];
        subtract(cut, x.data());
        block.factor->solve(x);
        for (int i = 0; i < count(x); ++i) z_[block.rows[i]] = x[i];
      } else {
        find_residual(block, cut, x.data());
        block.factor->solve(x);
        for (int i = 0; i < count(x); ++i) z_[block.rows[i]] += x[i];
      }
    });
    if (disjoint_) return;
    // The owners get what this colour changed in their unknowns.
    for (int g = 0; g < count(buffers_.ghosts); ++g) buffers_.ghosts[g] = z_[owned_ + g] - buffers_.ghosts[g];
    halo_->update_owners(buffers_, view(z_), std::plus<>());
  }

  Team team_;
  int owned_;
  bool disjoint_;
  std::vector<std::vector<Block>> blocks_;  // of each colour
  std::vector<int> rows_;                   // of all blocks, in the order of a sweep
  std::vector<Coupling> cuts_;              // likewise
  std::vector<int> order_;
  std::vector<int> place_;  // the inverse of order_, then the ghosts
  std::optional<Halo> halo_;
  Halo::Buffers<Scalar> buffers_;
  Vector<Scalar> r_;  // these three in the sweeps' order, with the ghosts at the end
  Vector<Scalar> z_;
  Vector<Scalar> residual_;
  std::vector<Vector<Scalar>> scratch_;
};

}  // namespace septum::detail
