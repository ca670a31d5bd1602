#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <vector>

#include <septum/detail/mortar/jump_share.hpp>
#include <septum/detail/mortar/side_matrices.hpp>

namespace septum::detail {

/// The projection E of broken functions onto those that meet the mortar conditions, which plays the part of
/// BDDC's scaling. All members except the accessors are collective.
///
/// E_0 keeps all but the inner slave nodes, and gives the masters their share of each jump. It leaves the
/// rims of the sides where they were, which costs a spike of energy. So E = E_0 (I + H (Q E_0 - I)) first
/// lets each rim node follow the change that E_0 makes at the inner nodes next to it.
template <ScalarType Scalar>
class MortarAveraging {
 public:
  using View = std::span<Scalar>;
  using ConstView = std::span<const Scalar>;

  MortarAveraging(SkeletonSystem<Scalar>& skeleton, bool allow_single)
      : skeleton_(&skeleton),
        parts_(skeleton.matrix().subdomains()),
        first_(skeleton.size()),
        second_(skeleton.size()) {
    const OnlyTeamThreads only;
    share_jumps(allow_single);
    skeleton.matrix().for_each_subdomain([&](int k) {
      Part& part = parts_[k];
      part.rim = rim_followers(k);
      part.r = part.w = part.change = Vector<Scalar>::Zero(padded(part.rim.rows));
    });
  }

  /// The broken residual of subdomain k after `split`, and its function before `join`: on places, padded.
  [[nodiscard]] const Scalar* residual(int k) const { return parts_[k].r.data(); }
  [[nodiscard]] Scalar* function(int k) { return parts_[k].w.data(); }

  /// residual = E^H r
  void split(ConstView r) {
    split_once(r, &Part::r);
    skeleton_->gather(view(second_), [&](int k, View out) {
      Part& part = parts_[k];
      part.change.setZero();
      part.rim.subtract_adjoint_times(part.r.data(), part.change.data());
      skeleton_->local(k).q.subtract_adjoint_times(part.change.data(), out.data());
      part.r += part.change;
    });
    split_once(view(second_), &Part::change);
    skeleton_->matrix().team().for_each(count(parts_), [&](int k, int) { parts_[k].r += parts_[k].change; });
  }

  /// z = E function
  void join(View z) {
    join_once(z);
    skeleton_->scatter(z, [&](int k, ConstView in) {
      Part& part = parts_[k];
      for (int p = 0; p < part.rim.rows; ++p)
        part.change[p] = skeleton_->local(k).q.row_times(p, in.data()) - part.w[p];
      part.rim.for_each([&](int p, int inner, Scalar weight) { part.w[p] += weight * part.change[inner]; });
    });
    join_once(z);
  }

  /// What subdomain k reads for a split and a join.
  [[nodiscard]] std::size_t bytes(int k) const {
    std::size_t sum = 2 * (parts_[k].rim.bytes() + skeleton_->local(k).q.bytes());
    for (const auto& share : parts_[k].shares) sum += 4 * share.bytes();
    return sum;
  }

 private:
  struct Part {
    /// One for each slave side.
    std::vector<JumpShare<Scalar>> shares;
    /// H, from places to places.
    CsrMatrix<Scalar> rim;
    Vector<Scalar> r;
    Vector<Scalar> w;
    Vector<Scalar> change;
  };

  [[nodiscard]] int fields() const { return skeleton_->matrix().block_size(); }

  void share_jumps(bool allow_single) {
    const auto& a = skeleton_->matrix();
    const auto blocks = side_blocks(*skeleton_, [&](int k, const Side& side) {
      return !side.is_outer() && skeleton_->part(k).is_dense();
    });
    const auto master_blocks = from_masters(*skeleton_, blocks);
    const auto diagonals = side_diagonals(*skeleton_);
    const auto master_diagonals = from_masters(*skeleton_, diagonals);
    a.for_each_subdomain([&](int k) {
      const LocalSpace& space = skeleton_->sides(k);
      for (int s = 0; s < count(space.sides); ++s) {
        if (!space.masters[s]) continue;
        const Side& slave = space.sides[s];
        const Side& master = *space.masters[s];
        auto& share = parts_[k].shares.emplace_back(skeleton_->local(k), slave, master, fields());
        const bool has_blocks = blocks[k][s].size() > 0 && master_blocks[k][s].size() > 0;
        if (has_blocks && share.make_deluxe(blocks[k][s], master_blocks[k][s], allow_single)) continue;
        std::vector<double> fractions(fields());
        for (int f = 0; f < fields(); ++f) {
          const double own = slave.coefficient_of(std::real(diagonals[k][s](f, 0)));
          fractions[f] = own / (own + master.coefficient_of(std::real(master_diagonals[k][s](f, 0))));
        }
        share.make_lumped(space.transfers[s], fractions);
      }
    });
  }

  /// Each node of a rim takes the mean of the inner nodes with which it shares an element.
  [[nodiscard]] CsrMatrix<Scalar> rim_followers(int k) const {
    const LocalSkeleton<Scalar>& local = skeleton_->local(k);
    auto h = CsrMatrix<Scalar>::from_entries(local.q.rows, local.q.rows, [&](auto&& visit) {
      const auto follow = [&](const SideNode& node, const SideNode& leader) {
        for (int f = 0; f < fields() && !node.is_inner() && leader.is_inner(); ++f) {
          const int place = local.place_of[node.number * fields() + f];
          if (place >= 0) visit(place, local.place_of[leader.number * fields() + f], 1);
        }
      };
      for (const Side& side : skeleton_->sides(k).sides) {
        for (int e = 0; e < count(side.elements) && !side.is_outer(); ++e) {
          for (const int a : side.nodes_of(e)) {
            for (const int b : side.nodes_of(e)) follow(side.nodes[a], side.nodes[b]);
          }
        }
      }
    });
    for (int p = 0; p < h.rows; ++p) {
      auto row = as_eigen(std::span(h.values).subspan(h.offsets[p], h.offsets[p + 1] - h.offsets[p]));
      if (row.size() > 0) row *= from_real<Scalar>(rim_damping) / row.sum();
    }
    return h;
  }

  /// result = E_0^H r
  void split_once(ConstView r, Vector<Scalar> Part::*result) {
    skeleton_->sum(r, view(first_), [&](int k, ConstView in, View out) {
      for (auto& share : parts_[k].shares)
        share.apply_adjoint(in.data(), (parts_[k].*result).data(), out.data());
    });
    skeleton_->space().add(1, r, view(first_));
    skeleton_->scatter(view(first_), [&](int k, ConstView in) {
      const std::vector<int>& slots = skeleton_->local(k).slot_of;
      for (int p = 0; p < count(slots); ++p) {
        if (slots[p] >= 0) (parts_[k].*result)[p] = in[slots[p]];
      }
    });
  }

  /// z = E_0 function
  void join_once(View z) {
    skeleton_->gather(z, [&](int k, View out) {
      const std::vector<int>& slots = skeleton_->local(k).slot_of;
      for (int p = 0; p < count(slots); ++p) {
        if (slots[p] >= 0) out[slots[p]] = parts_[k].w[p];
      }
    });
    skeleton_->sum(z, view(first_), [&](int k, ConstView in, View out) {
      for (auto& share : parts_[k].shares) share.apply(parts_[k].w.data(), in.data(), out.data());
    });
    skeleton_->space().add(1, view(first_), z);
  }

  SkeletonSystem<Scalar>* skeleton_;
  std::vector<Part> parts_;
  Vector<Scalar> first_;
  Vector<Scalar> second_;
};

}  // namespace septum::detail
