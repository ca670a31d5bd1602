#pragma once

#include <cmath>

#include <span>
#include <utility>
#include <vector>

#include <septum/dual_primal/recipe.hpp>
#include <septum/kernels/dense.hpp>
#include <septum/substructuring/schur_system.hpp>

namespace septum::detail {

/// One subdomain's weights D on its interface. They are a partition of unity: sum of R_k^T D_k R_k = I.
template <ScalarType Scalar>
struct Weights {
  /// Empty if the weights are blocks.
  Vector<Real<Scalar>> diagonal;
  BlockDiagonal<Scalar> blocks;

  static Weights ones(int size) { return {Vector<Real<Scalar>>::Ones(size), {}}; }

  /// On the subdomain's class n, which has the rows first .. first + size - 1.
  [[nodiscard]] DenseMatrix<Scalar> block(int n, int first, int size) const {
    if (diagonal.size() == 0) return blocks.blocks()[n].values;
    return diagonal.segment(first, size).template cast<Scalar>().asDiagonal();
  }

  /// D X. X may stop at the end of a block, and the product then stops there too.
  [[nodiscard]] DenseMatrix<Scalar> times(const ConstDenseBlock<Scalar>& x) const {
    return diagonal.size() > 0 ? DenseMatrix<Scalar>(diagonal.head(x.rows()).asDiagonal() * x)
                               : blocks.times(x);
  }

  /// The row after the block that holds `row`.
  [[nodiscard]] Eigen::Index end_of_block(Eigen::Index row) const {
    for (const auto& block : blocks.blocks()) {
      if (const auto end = block.row + block.values.rows(); end > row) return end;
    }
    return row + 1;
  }

  /// y = D x, or D^H x
  void apply(const Scalar* x, Scalar* y, bool adjoint) const {
    for (int i = 0; i < count(diagonal); ++i) y[i] = diagonal[i] * x[i];
    for (const auto& [first, column, d] : blocks.blocks()) {
      const auto in = as_eigen(std::span(x + first, d.rows()));
      auto out = as_eigen(std::span(y + first, d.rows()));
      if (!adjoint) out.setZero();
      for (Eigen::Index j = 0; j < d.cols(); ++j) {
        if (adjoint) {
          out[j] = d.col(j).dot(in);
        } else {
          out += in[j] * d.col(j);
        }
      }
    }
  }

  [[nodiscard]] std::size_t bytes() const {
    std::size_t entries = diagonal.size();
    for (const auto& block : blocks.blocks()) entries += block.values.size();
    return entries * sizeof(Scalar);
  }
};

/// Works out the weights of each subdomain. Deluxe weights are large, so they are made on demand.
template <ScalarType Scalar, Communicator Comm>
class InterfaceWeights {
 public:
  /// Collective. A rule, if there is one, replaces `scaling`, which is not automatic.
  InterfaceWeights(const SchurSystem<Scalar, Comm>& schur, const Interface<Comm>& interface, Scaling scaling,
                   const WeightRule& rule)
      : schur_(schur),
        interface_(interface),
        diagonals_(a().subdomains()),
        fields_(scaling == Scaling::deluxe ? a().block_size() : 1) {
    if ((scaling == Scaling::deluxe || scaling == Scaling::coupled_deluxe) && !rule) {
      sum_schur_blocks();
    } else {
      normalize([&](int k, int row) {
        return rule ? rule(a().subdomain_number(k), a().index(k, row)) : weight(scaling, k, row);
      });
    }
  }

  [[nodiscard]] Weights<Scalar> of(int k) const {
    Weights<Scalar> weights{diagonals_[k], {}};
    if (inverse_sums_.empty()) return weights;
    const Blocks fresh = own_blocks_[k].empty() ? schur_blocks(k) : Blocks();
    const Blocks& own = fresh.empty() ? own_blocks_[k] : fresh;
    for (int n = 0; n < count(own); ++n) {
      // D_k = (sum of the S_j)^-1 S_k, on each class
      const auto w = matrix_view(inverse_sums_[interface_.local(k).classes[n]]);
      DenseMatrix<Scalar> d(w.rows, w.rows);
      if (is_definite()) {
        DenseMatrix<Scalar> half(w.rows, w.rows);
        multiply(matrix_view(half), 1, w.as(Triangle::upper).adjoint(), matrix_view(own[n]));
        multiply(matrix_view(d), 1, w.as(Triangle::upper), matrix_view(half));
      } else {
        multiply(matrix_view(d), 1, w, matrix_view(own[n]));
      }
      weights.blocks.append(std::move(d));
    }
    return weights;
  }

 private:
  using Blocks = std::vector<DenseMatrix<Scalar>>;

  [[nodiscard]] const DistributedMatrix<Scalar, Comm>& a() const { return schur_.matrix(); }

  /// Only on a rank that has subdomains.
  [[nodiscard]] bool is_definite() const { return schur_.part(0).is_definite(); }

  [[nodiscard]] double weight(Scaling scaling, int k, int row) const {
    if (scaling == Scaling::multiplicity) return 1;
    if (scaling == Scaling::stiffness) return schur_.part(k).scale()[row];
    const std::vector<double>& rho = a().coefficients(k);
    if (count(rho) == a().matrix(k).rows) return rho[row];
    if (count(rho) == 1 || count(rho) == a().block_size()) return rho[a().index(k, row) % count(rho)];
    fail("Scaling::coefficient needs Subdomain::coefficients to hold one value, one for each field (",
         a().block_size(), ") or one for each row (", a().matrix(k).rows, "), not ", rho.size());
  }

  template <class Weight>
  void normalize(const Weight& weight_of) {
    const auto& restriction = schur_.restriction();
    auto own = restriction.template make_local<double>();
    a().for_each_subdomain([&](int k) {
      const auto rows = schur_.part(k).interface_rows();
      for (int i = 0; i < count(rows); ++i) {
        own[k][i] = weight_of(k, rows[i]);
        if (own[k][i] > 0 && std::isfinite(own[k][i])) continue;
        fail("the scaling weight of row ", rows[i], " is ", own[k][i], "; it must be positive and finite");
      }
    });
    auto total = restriction.summed_over_sharers(own);
    for (int k = 0; k < a().subdomains(); ++k) {
      diagonals_[k] = as_eigen(own[k]).cwiseQuotient(as_eigen(total[k])).template cast<Real<Scalar>>();
    }
  }

  /// S_k on each of its classes, without the coupling between fields if those are kept apart. The small shift
  /// keeps the sum regular where all sharers float.
  [[nodiscard]] Blocks schur_blocks(int k) const {
    const Substructure<Scalar>& part = schur_.part(k);
    std::vector<DenseMatrix<Scalar>> blocks;
    int first = 0;
    for (const int c : interface_.local(k).classes) {
      const auto& indices = interface_.classes()[c].indices;
      DenseMatrix<Scalar>& s = blocks.emplace_back(part.schur_block(first, count(indices)));
      if (is_definite()) s = Dense<Scalar>::mirrored(s);
      for (int i = 0; i < count(indices); ++i) {
        s(i, i) += from_real<Scalar>(part.safe_shift(first + i));
        for (int j = 0; fields_ > 1 && j < count(indices); ++j) {
          if ((indices[i] - indices[j]) % fields_ != 0) s(j, i) = 0;
        }
      }
      first += count(indices);
    }
    return blocks;
  }

  /// The blocks of a dense S are read twice, which is cheaper than keeping them. They are made a batch at a
  /// time and added in order, so that the threads do not change the rounding.
  void sum_schur_blocks() {
    const OnlyTeamThreads only(a().team());
    const Team& team = a().team();
    own_blocks_.resize(a().subdomains());
    Blocks sums(interface_.classes().size());
    collectively(a().comm(), [&] {
      for (int first = 0, batch = 8 * team.size(); first < a().subdomains(); first += batch) {
        const int last = std::min(first + batch, a().subdomains());
        team.for_each(last - first,
                      [&](int task, int) { own_blocks_[first + task] = schur_blocks(first + task); });
        team.for_each(team.size(), [&](int share, int) {
          for (int k = first; k < last; ++k) {
            for (int n = 0; n < count(own_blocks_[k]); ++n) {
              const int c = interface_.local(k).classes[n];
              if (c % team.size() != share) continue;
              if (sums[c].size() == 0) sums[c].setZero(own_blocks_[k][n].rows(), own_blocks_[k][n].cols());
              sums[c] += own_blocks_[k][n];
            }
          }
        });
        for (int k = first; k < last; ++k) {
          if (schur_.part(k).is_dense()) own_blocks_[k].clear();
        }
      }
    });
    interface_.sum_over_ranks(sums);
    collectively(a().comm(), [&] {
      a().team().for_each(count(sums), [&](int c, int) { invert(sums[c], interface_.classes()[c]); });
    });
    inverse_sums_ = std::move(sums);
  }

  void invert(DenseMatrix<Scalar>& sum, const InterfaceClass& c) const {
    auto factor = is_definite() ? Dense<Scalar>::inverse_factor(sum) : Dense<Scalar>::inverse(sum);
    if (!factor) {
      fail<UnsuitableMatrix>("the matrix is ", is_definite() ? "indefinite" : "singular",
                             " on the interface of subdomains ", c.subdomains[0], " and ", c.subdomains[1],
                             "; ", is_definite() ? remedy_for_indefinite : "choose Scaling::stiffness");
    }
    sum = std::move(*factor);
  }

  const SchurSystem<Scalar, Comm>& schur_;
  const Interface<Comm>& interface_;
  std::vector<Vector<Real<Scalar>>> diagonals_;
  int fields_;
  std::vector<Blocks> own_blocks_;  // of the sparse subdomains
  Blocks inverse_sums_;             // if definite as W, with W W^H = sum^-1
};

}  // namespace septum::detail
