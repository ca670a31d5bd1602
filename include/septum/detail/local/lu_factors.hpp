#pragma once

#include <memory>
#include <vector>

#include <septum/detail/local/factor.hpp>

#if SEPTUM_HAS_SUITESPARSE
#include <umfpack.h>

#include <array>
#include <mutex>

#include <septum/detail/core/metis_mutex.hpp>
#include <septum/detail/local/pattern_cache.hpp>
#endif

#include <Eigen/SparseLU>

// LU factorizations, for matrices that are not Hermitian positive definite. Each returns null for a matrix
// that is exactly singular.
namespace septum::detail {

template <ScalarType Scalar>
class EigenLu final : public Factor<Scalar> {
 public:
  static std::unique_ptr<Factor<Scalar>> factorize(const CsrMatrix<Scalar>& a) {
    auto factor = std::make_unique<EigenLu>();
    if (a.rows == 0) return factor;
    factor->lu_.compute(Eigen::SparseMatrix<Scalar>(as_eigen(a)));
    return factor->lu_.info() == Eigen::Success ? std::move(factor) : nullptr;
  }

  void solve(std::span<Scalar> x) override {
    if (x.empty()) return;
    solution_ = lu_.solve(as_eigen(x));
    as_eigen(x) = solution_;
  }

 private:
  Eigen::SparseLU<Eigen::SparseMatrix<Scalar>> lu_;
  Vector<Scalar> solution_;
};

#if SEPTUM_HAS_SUITESPARSE

/// UMFPACK through its C interface, which can solve without allocating and without the matrix. It computes in
/// double whatever Scalar is. It reads compressed rows as the transpose, so that is what it factorizes.
template <ScalarType Scalar>
class Umfpack final : public Factor<Scalar> {
 public:
  static Factorizer<Scalar> factorizer() {
    return [memory =
                std::make_shared<Analyses>()](const CsrMatrix<Scalar>& a) -> std::unique_ptr<Factor<Scalar>> {
      auto factor = std::make_unique<Umfpack>(a.rows);
      return a.rows == 0 || factor->compute(a, *memory) ? std::move(factor) : nullptr;
    };
  }

  explicit Umfpack(int order) : rhs_(order), solution_(order), work_(4 * rhs_.size()), index_work_(order) {
    umfpack_di_defaults(control_.data());
    control_[UMFPACK_IRSTEP] = 0;  // refinement would make the solve nonlinear
  }

  ~Umfpack() override { (is_complex<Scalar> ? umfpack_zi_free_numeric : umfpack_di_free_numeric)(&numeric_); }

  Umfpack(const Umfpack&) = delete;
  Umfpack& operator=(const Umfpack&) = delete;

  void solve(std::span<Scalar> x) override {
    if (x.empty()) return;
    std::ranges::copy(x, rhs_.begin());
    if constexpr (is_complex<Scalar>) {
      umfpack_zi_wsolve(UMFPACK_Aat, nullptr, nullptr, nullptr, nullptr, reals(solution_), nullptr,
                        reals(rhs_), nullptr, numeric_, control_.data(), nullptr, index_work_.data(),
                        work_.data());
    } else {
      umfpack_di_wsolve(UMFPACK_Aat, nullptr, nullptr, nullptr, reals(solution_), reals(rhs_), numeric_,
                        control_.data(), nullptr, index_work_.data(), work_.data());
    }
    std::ranges::transform(solution_, x.begin(), [](Value value) { return static_cast<Scalar>(value); });
  }

  [[nodiscard]] std::size_t bytes() const override { return bytes_; }

 private:
  using Value = DoublePrecision<Scalar>;
  using Analyses = PatternCache<void>;

  static double* reals(std::vector<Value>& values) { return reinterpret_cast<double*>(values.data()); }

  static void check(int status) {
    if (status == UMFPACK_ERROR_out_of_memory)
      fail<Error>("a sparse factor does not fit in memory or in 2 GB; use smaller subdomains");
    if (status < UMFPACK_OK) fail<Error>("UMFPACK failed with status ", status, "; try LocalSolver::eigen");
  }

  /// Beside the pattern, the analysis asks which diagonal entries are zero.
  void analyze(const CsrMatrix<Scalar>& a, const double* values, Analyses& memory) {
    Fingerprint zeros;
    for (int i = 0; i < a.rows; ++i) zeros.add_one(a.at(i, i) == Scalar(0) ? 1 : 0);
    const Analyses::Key key = Analyses::key_of(a, zeros);
    symbolic_ = memory.find(key);
    if (symbolic_) return;
    std::unique_lock lock(metis_mutex(), std::defer_lock);
    if (a.rows >= smallest_for_metis) {
      control_[UMFPACK_ORDERING] = UMFPACK_ORDERING_CHOLMOD;
      lock.lock();
    }
    void* symbolic = nullptr;
    check(is_complex<Scalar> ? umfpack_zi_symbolic(a.rows, a.rows, a.offsets.data(), a.columns.data(), values,
                                                   nullptr, &symbolic, control_.data(), nullptr)
                             : umfpack_di_symbolic(a.rows, a.rows, a.offsets.data(), a.columns.data(), values,
                                                   &symbolic, control_.data(), nullptr));
    symbolic_ = memory.keep(
        key, {symbolic, [](void* unused) {
                (is_complex<Scalar> ? umfpack_zi_free_symbolic : umfpack_di_free_symbolic)(&unused);
              }});
  }

  bool compute(const CsrMatrix<Scalar>& a, Analyses& memory) {
    std::vector<Value> values(a.values.begin(), a.values.end());
    analyze(a, reals(values), memory);
    void* symbolic = const_cast<void*>(symbolic_.get());  // only read
    std::array<double, UMFPACK_INFO> info{};
    const int status = is_complex<Scalar>
                           ? umfpack_zi_numeric(a.offsets.data(), a.columns.data(), reals(values), nullptr,
                                                symbolic, &numeric_, control_.data(), info.data())
                           : umfpack_di_numeric(a.offsets.data(), a.columns.data(), reals(values), symbolic,
                                                &numeric_, control_.data(), info.data());
    check(status);
    bytes_ = static_cast<std::size_t>(info[UMFPACK_NUMERIC_SIZE] * info[UMFPACK_SIZE_OF_UNIT]);
    return status != UMFPACK_WARNING_singular_matrix;
  }

  std::array<double, UMFPACK_CONTROL> control_{};
  Analyses::Entry symbolic_;
  void* numeric_ = nullptr;
  std::size_t bytes_ = 0;
  std::vector<Value> rhs_;
  std::vector<Value> solution_;
  std::vector<double> work_;
  std::vector<int> index_work_;
};

#endif

}  // namespace septum::detail
