#pragma once

#include <septum/core/config.hpp>

#if SEPTUM_HAS_SUITESPARSE

#include <cholmod.h>

#include <memory>
#include <mutex>
#include <vector>

#include <septum/detail/core/metis_mutex.hpp>
#include <septum/detail/local/factor.hpp>
#include <septum/detail/local/pattern_cache.hpp>

namespace septum::detail {

/// One factorization by CHOLMOD, through its C interface: Eigen's wrapper misses failures of the analysis
/// and does not give the factor back. CHOLMOD computes in double whatever Scalar is.
template <ScalarType Scalar>
class Cholmod {
 public:
  Cholmod() {
    cholmod_start(&common_);
    common_.print = 0;
    common_.final_ll = 1;  // LDL^T would accept negative pivots
    common_.quick_return_if_not_posdef = 1;
    std::ranges::copy(supernode_sizes, common_.nrelax);
    std::ranges::copy(supernode_zeros, common_.zrelax);
  }

  ~Cholmod() {
    cholmod_free_factor(&factor_, &common_);
    cholmod_finish(&common_);
  }

  Cholmod(const Cholmod&) = delete;
  Cholmod& operator=(const Cholmod&) = delete;

  std::unique_ptr<Factor<Scalar>> factorize(const CsrMatrix<Scalar>& a, Orderings& orderings) {
    auto ordering = std::make_shared<const std::vector<int>>();
    if (a.rows > 0) {
      // The rows of a Hermitian matrix are its conjugate columns.
      std::vector<Value> values(a.values.size());
      for (std::size_t k = 0; k < values.size(); ++k) values[k] = conj(a.values[k]);
      if constexpr (is_complex<Scalar>) {
        // CHOLMOD refuses a diagonal entry with an imaginary part, even one of rounding size.
        for (int i = 0; i < a.rows; ++i) {
          for (int k = a.offsets[i]; k < a.offsets[i + 1]; ++k) {
            if (a.columns[k] == i) values[k].imag(0);
          }
        }
      }
      cholmod_sparse matrix = describe(a, values);
      ordering = analyze(matrix, Orderings::key_of(a), orderings);
      cholmod_factorize(&matrix, factor_, &common_);
      check_status();
      if (factor_->minor < factor_->n) return nullptr;
    }
    const auto table = columns();
    return std::make_unique<CholeskyFactor<Scalar>>(std::move(ordering), [&](int j) { return table[j]; });
  }

 private:
  using Value = DoublePrecision<Scalar>;

  static const int* ints(const void* array) { return static_cast<const int*>(array); }

  static cholmod_sparse describe(const CsrMatrix<Scalar>& a, std::vector<Value>& values) {
    cholmod_sparse matrix{};
    matrix.nrow = matrix.ncol = a.rows;
    matrix.nzmax = values.size();
    matrix.p = const_cast<int*>(a.offsets.data());
    matrix.i = const_cast<int*>(a.columns.data());
    matrix.x = values.data();
    matrix.stype = 1;
    matrix.itype = CHOLMOD_INT;
    matrix.xtype = is_complex<Scalar> ? CHOLMOD_COMPLEX : CHOLMOD_REAL;
    matrix.dtype = CHOLMOD_DOUBLE;
    matrix.sorted = matrix.packed = 1;
    return matrix;
  }

  Orderings::Entry analyze(cholmod_sparse& matrix, const Orderings::Key& key, Orderings& orderings) {
    common_.nmethods = 1;
    if (auto known = orderings.find(key)) {
      common_.method[0].ordering = CHOLMOD_GIVEN;
      common_.postorder = 0;  // it has been, and must stay as it is
      factor_ = cholmod_analyze_p(&matrix, const_cast<int*>(known->data()), nullptr, 0, &common_);
      check_status();
      return known;
    }
    std::unique_lock lock(metis_mutex(), std::defer_lock);
    common_.method[0].ordering = CHOLMOD_AMD;
    if (static_cast<int>(matrix.nrow) >= smallest_for_metis) {
      common_.method[common_.nmethods++].ordering = CHOLMOD_METIS;
      lock.lock();
    }
    factor_ = cholmod_analyze(&matrix, &common_);
    check_status();
    const int* order = ints(factor_->Perm);
    return orderings.keep(key, std::make_shared<const std::vector<int>>(order, order + matrix.nrow));
  }

  void check_status() const {
    if (factor_ != nullptr && common_.status >= CHOLMOD_OK) return;
    if (common_.status == CHOLMOD_OUT_OF_MEMORY || common_.status == CHOLMOD_TOO_LARGE) {
      fail<Error>("a sparse factor does not fit in memory or in 2^31 entries; use smaller subdomains");
    }
    fail<Error>("CHOLMOD failed with status ", common_.status, "; try LocalSolver::eigen");
  }

  [[nodiscard]] std::vector<FactorColumn<Value>> columns() const {
    std::vector<FactorColumn<Value>> table;
    if (factor_ == nullptr) return table;
    const cholmod_factor& f = *factor_;
    const auto* values = static_cast<const Value*>(f.x);
    table.reserve(f.n);
    if (f.is_super == 0) {
      for (std::size_t j = 0; j < f.n; ++j) {
        const int* rows = ints(f.i) + ints(f.p)[j];
        table.push_back({{rows, rows + ints(f.nz)[j]}, values + ints(f.p)[j]});
      }
      return table;
    }
    for (std::size_t s = 0; s < f.nsuper; ++s) {
      const std::span<const int> rows(ints(f.s) + ints(f.pi)[s], ints(f.s) + ints(f.pi)[s + 1]);
      for (int c = 0; c < ints(f.super)[s + 1] - ints(f.super)[s]; ++c) {
        table.push_back({rows.subspan(c), values + ints(f.px)[s] + c * (rows.size() + 1)});
      }
    }
    return table;
  }

  cholmod_common common_{};
  cholmod_factor* factor_ = nullptr;
};

}  // namespace septum::detail

#endif
