#pragma once

#include <algorithm>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/kernels/dense.hpp>
#include <septum/detail/substructuring/schur_system.hpp>

namespace septum::detail {

/// Deluxe weights: D_k = (sum of the sharers' S_j)^-1 S_k on each class.
///
/// The subdomains are added to the sums in order, and each is finished as soon as all its neighbours have
/// been added. So only a few Schur complements are held at one time.
template <ScalarType Scalar>
class DeluxeWeights {
 public:
  /// A callback that gets the subdomains whose weights have just become known.
  using Listener = std::function<void(std::span<const int>)>;

  /// With `fields` > 1, the coupling between that many fields is left out.
  DeluxeWeights(SchurSystem<Scalar>& schur, const Interface& interface, Fields fields)
      : schur_(schur),
        interface_(interface),
        fields_(std::move(fields)),
        own_blocks_(a().subdomains()),
        sums_(interface.classes().size()),
        open_classes_(a().subdomains()) {}

  /// Collective. Passes each subdomain to `listener` once its weights are known. The listener must not
  /// communicate.
  void sum(const Listener& listener) {
    const OnlyTeamThreads only;
    std::vector<int> missing;  // of each class, the sharers that are not in yet
    missing.reserve(sums_.size());
    for (const InterfaceClass& c : interface_.classes()) missing.push_back(count(c.subdomains));
    collectively(a().comm(), [&] {
      for (int first = 0, batch = Team::tasks_per_round * a().team().size(); first < a().subdomains();
           first += batch)
        listener(add(first, std::min(first + batch, a().subdomains()), missing));
    });
    interface_.sum_over_ranks(sums_);
    collectively(a().comm(), [&] {
      std::vector<int> ready;
      a().team().for_each(count(sums_), [&](int c, int) {
        if (missing[c] > 0) invert(c);
      });
      for (int c = 0; c < count(sums_); ++c) {
        if (missing[c] > 0) close(c, ready);
      }
      listener(ready);
    });
  }

  [[nodiscard]] BlockDiagonal<Scalar> of(int k) const {
    BlockDiagonal<Scalar> weights;
    for (int n = 0; n < count(interface_.local(k).classes); ++n) {
      const auto w = matrix_view(sums_[interface_.local(k).classes[n]]);
      DenseMatrix<Scalar> d = own_block(k, n);
      DenseMatrix<Scalar> half(w.rows, w.rows);
      multiply(matrix_view(half), 1, is_definite() ? w.as(Triangle::upper).adjoint() : w, matrix_view(d));
      if (is_definite()) multiply(matrix_view(d), 1, w.as(Triangle::upper), matrix_view(half));
      weights.append(std::move(is_definite() ? d : half));
    }
    return weights;
  }

  /// Frees what only subdomain k, and others that were released, need.
  void release(int k) {
    own_blocks_[k].clear();
    open_classes_[k] = -1;
    for (const int c : interface_.local(k).classes) {
      bool is_needed = false;
      for_sharers(c, [&](int other) { is_needed = is_needed || open_classes_[other] >= 0; });
      if (!is_needed) sums_[c] = DenseMatrix<Scalar>();
    }
  }

 private:
  [[nodiscard]] const DistributedMatrix<Scalar>& a() const { return schur_.matrix(); }

  /// Only on a rank that has subdomains.
  [[nodiscard]] bool is_definite() const { return schur_.part(0).is_definite(); }

  /// Those of this rank, in order.
  template <class Visit>
  void for_sharers(int c, const Visit& visit) const {
    for (const GlobalIndex number : interface_.classes()[c].subdomains) {
      const GlobalIndex k = number - a().subdomain_number(0);
      if (k >= 0 && k < a().subdomains()) visit(static_cast<int>(k));
    }
  }

  /// Adds the blocks of the subdomains first .. last - 1, and returns the subdomains that this completes.
  /// Each sum takes its terms in order, so that the threads do not change the rounding.
  std::vector<int> add(int first, int last, std::vector<int>& missing) {
    a().team().for_each(last - first, [&](int task, int) {
      const int k = first + task;
      schur_.form(k);
      // The blocks of a dense S are read twice, which is cheaper than keeping them.
      for (int n = 0; !schur_.part(k).is_dense() && n < count(interface_.local(k).classes); ++n)
        own_blocks_[k].push_back(own_block(k, n));
    });
    std::vector<int> touched;
    std::vector<int> ready;
    for (int k = first; k < last; ++k) {
      const std::vector<int>& classes = interface_.local(k).classes;
      touched.insert(touched.end(), classes.begin(), classes.end());
      open_classes_[k] = count(classes);
      if (classes.empty()) ready.push_back(k);
    }
    std::ranges::sort(touched);
    touched.erase(std::unique(touched.begin(), touched.end()), touched.end());
    a().team().for_each(count(touched), [&](int task, int) {
      const int c = touched[task];
      for_sharers(c, [&](int k) {
        if (k < first || k >= last) return;
        DenseMatrix<Scalar> block = own_block(k, interface_.local(k).position_of(c));
        if (sums_[c].size() > 0) block += sums_[c];
        sums_[c] = std::move(block);
        if (--missing[c] == 0) invert(c);
      });
    });
    for (const int c : touched) {
      if (missing[c] == 0) close(c, ready);
    }
    return ready;
  }

  /// S_k on its class n. The small shift keeps the sum regular where all sharers float.
  [[nodiscard]] DenseMatrix<Scalar> own_block(int k, int n) const {
    if (n < count(own_blocks_[k])) return own_blocks_[k][n];
    const Substructure<Scalar>& part = schur_.part(k);
    const int first = interface_.local(k).starts[n];
    const auto& indices = interface_.classes()[interface_.local(k).classes[n]].indices;
    DenseMatrix<Scalar> s = part.schur_block(first, count(indices));
    if (is_definite()) s = Dense<Scalar>::mirrored(s);
    for (int i = 0; i < count(indices); ++i) s(i, i) += from_real<Scalar>(part.safe_shift(first + i));
    const std::vector<int> field = fields_.fields_of(indices);
    for (int i = 0; fields_.count() > 1 && i < count(indices); ++i) {
      for (int j = 0; j < count(indices); ++j) {
        if (field[i] != field[j]) s(j, i) = 0;
      }
    }
    return s;
  }

  void invert(int c) {
    auto factor = is_definite() ? Dense<Scalar>::inverse_factor(sums_[c]) : Dense<Scalar>::inverse(sums_[c]);
    if (!factor) {
      const auto& sharers = interface_.classes()[c].subdomains;
      fail<UnsuitableMatrix>("the matrix is ", is_definite() ? "indefinite" : "singular",
                             " on the interface of subdomains ", sharers[0], " and ", sharers[1], "; ",
                             is_definite() ? remedy_for_indefinite : "choose Scaling::stiffness");
    }
    sums_[c] = std::move(*factor);
  }

  void close(int c, std::vector<int>& ready) {
    for_sharers(c, [&](int k) {
      if (--open_classes_[k] == 0) ready.push_back(k);
    });
  }

  SchurSystem<Scalar>& schur_;
  const Interface& interface_;
  Fields fields_;
  std::vector<std::vector<DenseMatrix<Scalar>>> own_blocks_;  // of the sparse subdomains
  /// Once complete, inverted: if definite as W, with W W^H = sum^-1.
  std::vector<DenseMatrix<Scalar>> sums_;
  /// How many sums each subdomain waits for; -1 once it is released.
  std::vector<int> open_classes_;
};

}  // namespace septum::detail
