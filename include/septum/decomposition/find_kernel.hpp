#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <septum/decomposition/components.hpp>
#include <septum/decomposition/null_space.hpp>

namespace septum::detail {

/// Each field costs a vector and a product with A; a larger block is unlikely to be a set of physical fields.
inline constexpr int most_fields = 16;

/// Works out the kernel of a matrix from candidates: the constant, the constant of each field, the
/// user's near-kernel and the user's kernel. A candidate counts on each connected component on which A
/// annihilates it.
template <ScalarType Scalar, Communicator Comm>
class KernelFinder {
 public:
  explicit KernelFinder(const DistributedMatrix<Scalar, Comm>& a)
      : a_(a), components_(a), work_(a.make_workspace()), singular_(a.owned_size(), false) {}

  /// Collective. Either set of columns may be null. Those of `given` must be in the kernel.
  NullSpace<Scalar, Comm> find(const DenseMatrix<Scalar>* given, const DenseMatrix<Scalar>* near) {
    const int n = a_.owned_size();
    const int fields = a_.block_size() > 1 && a_.block_size() <= most_fields ? a_.block_size() : 0;
    keep_where_annihilated(Vector<Scalar>::Ones(n));
    for (int field = 0; field < fields; ++field) {
      Vector<Scalar> constant(n);
      for (int i = 0; i < n; ++i) constant[i] = a_.owned_indices()[i] % fields == field ? 1 : 0;
      keep_where_annihilated(std::move(constant));
    }
    for (Eigen::Index j = 0; near != nullptr && j < near->cols(); ++j) {
      Vector<Scalar> mode = near->col(j);
      if (normalize(mode)) keep_where_annihilated(std::move(mode));
    }
    for (Eigen::Index j = 0; given != nullptr && j < given->cols(); ++j) keep_given(given->col(j), j);

    KernelRows<Scalar> rows{std::vector<int>(n, -1), DenseMatrix<Scalar>(n, count(modes_))};
    for (int j = 0; j < count(modes_); ++j) rows.modes.col(j) = modes_[j];
    const int singular_components = modes_.empty() ? 0 : number_components(rows.component);
    return {std::move(rows), singular_components, a_.comm(), a_.team()};
  }

 private:
  /// What a row says of a candidate. The lowest verdict in a component holds for all of it.
  enum Verdict : GlobalIndex { moved, annihilated, absent };

  /// For a candidate whose largest entry is 1.
  std::vector<GlobalIndex> judge(const Vector<Scalar>& mode, double tolerance) {
    Vector<Scalar> image(mode.size());
    a_.apply(const_view(mode), view(image), work_);
    std::vector<GlobalIndex> verdicts(mode.size());
    for (int i = 0; i < count(mode); ++i) {
      verdicts[i] = std::abs(mode[i]) > tolerance ? annihilated : absent;
      if (std::abs(image[i]) > tolerance * a_.row_sizes()[i]) verdicts[i] = moved;
    }
    return verdicts;
  }

  void keep(Vector<Scalar> mode, std::vector<GlobalIndex> verdicts) {
    components_.spread_minimum(verdicts);
    for (int i = 0; i < count(mode); ++i) {
      if (verdicts[i] == annihilated) {
        singular_[i] = true;
      } else {
        mode[i] = 0;
      }
    }
    if (on_any_rank(a_.comm(), !mode.isZero(0))) modes_.push_back(std::move(mode));
  }

  void keep_where_annihilated(Vector<Scalar> mode) {
    auto verdicts = judge(mode, negligible<Scalar>);
    keep(std::move(mode), std::move(verdicts));
  }

  /// Scales to a largest entry of 1, unless all are zero.
  bool normalize(Vector<Scalar>& mode) const {
    const double largest = global_max_magnitude(a_.comm(), mode.size() > 0 ? mode.cwiseAbs().maxCoeff() : 0);
    if (largest > 0) mode /= static_cast<Real<Scalar>>(largest);
    return largest > 0;
  }

  void keep_given(Vector<Scalar> mode, Eigen::Index number) {
    if (!normalize(mode)) fail("kernel vector ", number, " is zero; leave it out");
    auto verdicts = judge(mode, std::max(1e-6, 100 * epsilon<Scalar>));
    collectively(a_.comm(), [&] {
      const auto row = std::ranges::find(verdicts, moved) - verdicts.begin();
      if (row == std::ssize(verdicts)) return;
      fail("kernel vector ", number, " is not in the kernel: its product with the matrix is not zero in row ",
           a_.owned_indices()[row], ". Give only vectors with A v = 0, or none");
    });
    keep(std::move(mode), std::move(verdicts));
  }

  /// Numbers the singular components in the order of their lowest indices, and returns how many there are.
  int number_components(std::vector<int>& component) const {
    const auto owned = a_.owned_indices();
    std::vector<GlobalIndex> lowest(owned.begin(), owned.end());
    components_.spread_minimum(lowest);
    std::vector<GlobalIndex> names;
    for (int i = 0; i < count(owned); ++i) {
      if (singular_[i] && lowest[i] == owned[i]) names.push_back(owned[i]);
    }
    names = all_gather(a_.comm(), names);
    std::ranges::sort(names);
    for (int i = 0; i < count(owned); ++i) {
      if (singular_[i])
        component[i] = static_cast<int>(std::ranges::lower_bound(names, lowest[i]) - names.begin());
    }
    return count(names);
  }

  const DistributedMatrix<Scalar, Comm>& a_;
  Components<Comm> components_;
  typename DistributedMatrix<Scalar, Comm>::Workspace work_;
  std::vector<bool> singular_;
  std::vector<Vector<Scalar>> modes_;
};

/// Collective. Columns that are given on the owned rows, on the rows of each subdomain.
template <ScalarType Scalar, Communicator Comm>
std::vector<DenseMatrix<Scalar>> distribute_columns(const Restriction<Comm>& restriction,
                                                    const DenseMatrix<Scalar>& owned) {
  std::vector<DenseMatrix<Scalar>> local(restriction.subdomains());
  auto values = restriction.template make_local<Scalar>();
  for (int k = 0; k < count(local); ++k) local[k].resize(count(values[k]), owned.cols());
  for (Eigen::Index j = 0; j < owned.cols(); ++j) {
    restriction.distribute(const_view(owned.col(j)), values);
    for (int k = 0; k < count(local); ++k) local[k].col(j) = as_eigen(values[k]);
  }
  return local;
}

/// Collective. The kernel basis on the rows of each subdomain.
template <ScalarType Scalar, Communicator Comm>
std::vector<KernelRows<Scalar>> distribute_kernel(const Restriction<Comm>& restriction,
                                                  const KernelRows<Scalar>& owned) {
  std::vector<KernelRows<Scalar>> local(restriction.subdomains());
  auto components = restriction.template make_local<int>();
  restriction.distribute(const_view(owned.component), components);
  auto modes = distribute_columns(restriction, owned.modes);
  for (int k = 0; k < count(local); ++k)
    local[k] = {{components[k].begin(), components[k].end()}, std::move(modes[k])};
  return local;
}

}  // namespace septum::detail
