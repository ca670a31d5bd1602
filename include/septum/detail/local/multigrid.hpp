#pragma once

#include <algorithm>
#include <concepts>
#include <memory>
#include <utility>
#include <vector>

#include <septum/detail/local/incomplete.hpp>
#include <septum/detail/local/thresholds.hpp>

namespace septum::detail {

/// Below a matrix A_0: the interpolations P_l, and A_(l+1) = P_l^T A_l P_l.
struct Hierarchy {
  std::vector<CsrMatrix<double>> interpolations;
  std::vector<CsrMatrix<double>> matrices;
};

/// One V(1,1) cycle B, in double whatever Scalar is. It smooths with incomplete factors, which cope with
/// the anisotropy and the mass matrices that point Gauss-Seidel does not.
///
/// With S = I - M^-1 A on each level, I - B A = S (I - P B_c P^T A) S. If A is symmetric positive definite
/// then so is B, and the eigenvalues of B A lie in (0, 1].
template <std::floating_point Scalar>
class Multigrid final : public Factor<Scalar> {
 public:
  /// A last level up to this order is solved directly. A larger one is where coarsening found no strong
  /// couplings, and smoothing is enough.
  static constexpr int largest_direct = 500;

  /// Null if a level is singular or, if `definite`, shows that it is not positive definite.
  static std::unique_ptr<Factor<Scalar>> build(const CsrMatrix<double>& a, const Hierarchy& hierarchy,
                                               bool definite, const Factorizer<double>& direct) {
    auto cycle = std::make_unique<Multigrid>();
    const int last = count(hierarchy.matrices);
    for (int l = 0; l <= last; ++l) {
      const CsrMatrix<double>& matrix = l == 0 ? a : hierarchy.matrices[l - 1];
      cycle->work_.push_back({std::vector<double>(matrix.rows), {}, {}});
      if (l == last && matrix.rows <= largest_direct) {
        cycle->direct_ = direct(matrix);
        if (!cycle->direct_) return nullptr;
      } else if (!cycle->add_level(matrix, l < last ? hierarchy.interpolations[l] : CsrMatrix<double>(),
                                   definite)) {
        return nullptr;
      }
    }
    cycle->size_like(cycle->work_);
    return cycle;
  }

  void solve(std::span<Scalar> x) override {
    std::ranges::copy(x, work_[0].b.begin());
    cycle(work_);
    std::ranges::transform(work_[0].x, x.begin(), [](double value) { return static_cast<Scalar>(value); });
  }

  void solve_bundle(VectorBundle<Scalar>& x) override {
    std::vector<Work<BundleEntry<double>>> work(work_.size());
    size_like(work);
    for (int i = 0; i < x.cols(); ++i) work[0].b[i] = x.col(i).template cast<double>();
    cycle(work);
    for (int i = 0; i < x.cols(); ++i) x.col(i) = work[0].x[i].template cast<Scalar>();
  }

  /// Rounding the smoothers does no harm. Rounding the matrices disturbs B A by epsilon * amplification.
  bool narrow() override {
    if (levels_.empty()) return direct_->narrow();
    const bool all =
        amplification(*this, const_view(levels_[0].a.diagonal())) < max_single_matrix_amplification;
    for (Level& level : levels_) {
      level.smoother.narrow();
      if (all) level.a.narrow();
    }
    return true;
  }

  [[nodiscard]] std::size_t bytes() const override {
    std::size_t total = direct_ ? direct_->bytes() : 0;
    for (const Level& level : levels_)
      total += 2 * (level.a.bytes() + 2 * level.smoother.bytes() + level.p.bytes());
    return total;
  }

 private:
  struct Level {
    Triangles<double> a;
    Triangles<double> smoother;
    CsrMatrix<double> p;
  };

  template <class Entry>
  struct Work {
    std::vector<Entry> b;
    std::vector<Entry> x;
    std::vector<Entry> r;
  };

  bool add_level(const CsrMatrix<double>& matrix, CsrMatrix<double> p, bool definite) {
    const auto unusable = [&](double value) { return definite ? value <= 0 : value == 0; };
    if (std::ranges::any_of(matrix.diagonal(), unusable)) return false;
    Triangles<double> a(matrix, definite);
    const auto smoother = Smoother<double>::factorize(a, definite);
    if (smoother) levels_.push_back({std::move(a), std::move(*smoother), std::move(p)});
    return smoother != nullptr;
  }

  template <class Entry>
  void size_like(std::vector<Work<Entry>>& work) const {
    for (int l = 0; l < count(work); ++l) {
      for (auto* vector : {&work[l].b, &work[l].x, &work[l].r}) vector->resize(work_[l].b.size());
    }
  }

  /// work[0].x = B work[0].b
  template <class Entry>
  void cycle(std::vector<Work<Entry>>& work) {
    for (int l = 0; l < count(levels_); ++l) {
      const auto& [a, smoother, p] = levels_[l];
      auto& [b, x, r] = work[l];
      x = b;
      smoother.solve(x.data());
      if (l + 1 == count(work)) break;
      r = b;
      a.subtract_product(x.data(), r.data());
      std::vector<Entry>& coarse = work[l + 1].b;
      std::ranges::fill(coarse, zero_entry<Entry>());
      p.for_each([&, &fine = r](int i, int j, double weight) { coarse[j] += weight * fine[i]; });
    }
    if (direct_) solve_last(work.back());
    for (int l = count(levels_) - 1; l >= 0; --l) {
      const auto& [a, smoother, p] = levels_[l];
      auto& [b, x, r] = work[l];
      p.for_each([&, &fine = x](int i, int j, double weight) { fine[i] += weight * work[l + 1].x[j]; });
      a.subtract_product(x.data(), b.data());
      smoother.solve(b.data());
      for (int i = 0; i < a.rows(); ++i) x[i] += b[i];
    }
  }

  void solve_last(Work<double>& work) {
    work.x = work.b;
    direct_->solve(view(work.x));
  }

  void solve_last(Work<BundleEntry<double>>& work) {
    VectorBundle<double> bundle(VectorBundle<double>::RowsAtCompileTime, work.b.size());
    for (int i = 0; i < count(work.b); ++i) bundle.col(i) = work.b[i];
    direct_->solve_bundle(bundle);
    for (int i = 0; i < count(work.b); ++i) work.x[i] = bundle.col(i);
  }

  std::vector<Level> levels_;
  std::unique_ptr<Factor<double>> direct_;
  std::vector<Work<double>> work_;  // of each level, the direct one included
};

}  // namespace septum::detail
