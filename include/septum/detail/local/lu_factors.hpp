#pragma once

#include <memory>
#include <vector>

#include <septum/detail/local/factor.hpp>

#if SEPTUM_HAS_SUITESPARSE
#include <umfpack.h>

#include <array>
#include <mutex>
#include <optional>

#include <septum/detail/core/metis_mutex.hpp>
#include <septum/detail/kernels/packed_lu.hpp>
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

/// UMFPACK through its C interface. It computes in double whatever Scalar is. It reads compressed rows as the
/// transpose, so that is what it factorizes. All but the largest factors are then repacked, and solve several
/// times as fast.
template <ScalarType Scalar>
class Umfpack final : public Factor<Scalar> {
 public:
  static Factorizer<Scalar> factorizer() {
    return [memory =
                std::make_shared<Analyses>()](const CsrMatrix<Scalar>& a) -> std::unique_ptr<Factor<Scalar>> {
      auto factor = std::make_unique<Umfpack>();
      return a.rows == 0 || factor->compute(a, *memory) ? std::move(factor) : nullptr;
    };
  }

  Umfpack() {
    umfpack_dl_defaults(control_.data());
    control_[UMFPACK_IRSTEP] = 0;  // refinement would make the solve nonlinear
  }

  ~Umfpack() override { free_numeric(); }

  Umfpack(const Umfpack&) = delete;
  Umfpack& operator=(const Umfpack&) = delete;

  void solve(std::span<Scalar> x) override {
    if (packed_) return packed_->solve(x);
    if (x.empty()) return;
    std::ranges::copy(x, rhs_.begin());
    if constexpr (is_complex<Scalar>) {
      umfpack_zl_wsolve(UMFPACK_Aat, nullptr, nullptr, nullptr, nullptr, reals(solution_), nullptr,
                        reals(rhs_), nullptr, numeric_, control_.data(), nullptr, index_work_.data(),
                        work_.data());
    } else {
      umfpack_dl_wsolve(UMFPACK_Aat, nullptr, nullptr, nullptr, reals(solution_), reals(rhs_), numeric_,
                        control_.data(), nullptr, index_work_.data(), work_.data());
    }
    std::ranges::transform(solution_, x.begin(), [](Value value) { return static_cast<Scalar>(value); });
  }

  void solve_bundle(VectorBundle<Scalar>& x) override {
    packed_ ? packed_->solve(x) : Factor<Scalar>::solve_bundle(x);
  }

  /// Rounded LU factors are those of a rounded matrix, which Cholesky factors are not.
  bool narrow() override {
    if (!packed_ || !(amplification(*this, const_view(row_sizes_)) < max_single_matrix_amplification))
      return false;
    packed_->narrow();
    return true;
  }

  [[nodiscard]] std::size_t bytes() const override { return packed_ ? packed_->bytes() : bytes_; }

 private:
  using Value = DoublePrecision<Scalar>;
  using Indices = std::vector<SuiteSparse_long>;
  using Analyses = PatternCache<void>;

  /// Compressed rows or columns in UMFPACK's types.
  struct Arrays {
    Indices offsets;
    Indices indices;
    std::vector<Value> values;

    /// The adjoint of the matrix that has these rows.
    [[nodiscard]] CsrMatrix<Value> adjoint() && {
      const int n = count(offsets) - 1;
      return CsrMatrix<Value>{
          n, n, {offsets.begin(), offsets.end()}, {indices.begin(), indices.end()}, std::move(values)}
          .adjoint();
    }
  };

  static double* reals(std::vector<Value>& values) { return reinterpret_cast<double*>(values.data()); }

  static void check(SuiteSparse_long status) {
    if (status == UMFPACK_ERROR_out_of_memory)
      fail<Error>("a sparse factor does not fit in memory; use smaller subdomains");
    if (status < UMFPACK_OK) fail<Error>("UMFPACK failed with status ", status, "; try LocalSolver::eigen");
  }

  void free_numeric() { (is_complex<Scalar> ? umfpack_zl_free_numeric : umfpack_dl_free_numeric)(&numeric_); }

  /// Beside the pattern, the analysis asks which diagonal entries are zero.
  void analyze(const CsrMatrix<Scalar>& a, Arrays& arrays, Analyses& memory) {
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
    auto& [offsets, indices, values] = arrays;
    void* symbolic = nullptr;
    check(is_complex<Scalar>
              ? umfpack_zl_symbolic(a.rows, a.rows, offsets.data(), indices.data(), reals(values), nullptr,
                                    &symbolic, control_.data(), nullptr)
              : umfpack_dl_symbolic(a.rows, a.rows, offsets.data(), indices.data(), reals(values), &symbolic,
                                    control_.data(), nullptr));
    symbolic_ = memory.keep(
        key, {symbolic, [](void* unused) {
                (is_complex<Scalar> ? umfpack_zl_free_symbolic : umfpack_dl_free_symbolic)(&unused);
              }});
  }

  bool compute(const CsrMatrix<Scalar>& a, Analyses& memory) {
    Arrays arrays{{a.offsets.begin(), a.offsets.end()},
                  {a.columns.begin(), a.columns.end()},
                  {a.values.begin(), a.values.end()}};
    analyze(a, arrays, memory);
    auto& [offsets, indices, values] = arrays;
    void* symbolic = const_cast<void*>(symbolic_.get());  // only read
    std::array<double, UMFPACK_INFO> info{};
    const auto status = is_complex<Scalar>
                            ? umfpack_zl_numeric(offsets.data(), indices.data(), reals(values), nullptr,
                                                 symbolic, &numeric_, control_.data(), info.data())
                            : umfpack_dl_numeric(offsets.data(), indices.data(), reals(values), symbolic,
                                                 &numeric_, control_.data(), info.data());
    check(status);
    if (status == UMFPACK_WARNING_singular_matrix) return false;
    if (info[UMFPACK_LNZ] + info[UMFPACK_UNZ] <= max_repacked_lu_entries) {
      repack(a, static_cast<std::size_t>(info[UMFPACK_LNZ]), static_cast<std::size_t>(info[UMFPACK_UNZ]));
      return true;
    }
    bytes_ = static_cast<std::size_t>(info[UMFPACK_NUMERIC_SIZE] * info[UMFPACK_SIZE_OF_UNIT]);
    rhs_.resize(a.rows);
    solution_.resize(a.rows);
    work_.resize(4 * rhs_.size());
    index_work_.resize(a.rows);
    return true;
  }

  /// UMFPACK has P R A^T Q = L U, with L in rows and U in columns. So A(Q, P) R = U^T L^T.
  void repack(const CsrMatrix<Scalar>& a, std::size_t lower_entries, std::size_t upper_entries) {
    const int n = a.rows;
    Arrays l{Indices(n + 1), Indices(lower_entries), std::vector<Value>(lower_entries)};
    Arrays u{Indices(n + 1), Indices(upper_entries), std::vector<Value>(upper_entries)};
    Indices p(n);
    Indices q(n);
    std::vector<double> scale(n);
    SuiteSparse_long multiplies = 0;
    check(is_complex<Scalar>
              ? umfpack_zl_get_numeric(l.offsets.data(), l.indices.data(), reals(l.values), nullptr,
                                       u.offsets.data(), u.indices.data(), reals(u.values), nullptr, p.data(),
                                       q.data(), nullptr, nullptr, &multiplies, scale.data(), numeric_)
              : umfpack_dl_get_numeric(l.offsets.data(), l.indices.data(), reals(l.values), u.offsets.data(),
                                       u.indices.data(), reals(u.values), p.data(), q.data(), nullptr,
                                       &multiplies, scale.data(), numeric_));
    free_numeric();
    std::vector<Real<Scalar>> units(n);
    for (int j = 0; j < n; ++j)
      units[j] = static_cast<Real<Scalar>>(multiplies != 0 ? scale[p[j]] : 1 / scale[p[j]]);
    for (Value& value : u.values) value = conj(value);
    packed_.emplace(std::vector<int>(q.begin(), q.end()), std::vector<int>(p.begin(), p.end()),
                    std::move(units), std::move(u).adjoint(), std::move(l).adjoint());
    row_sizes_.assign(n, 0);
    a.for_each([&](int i, int /*j*/, Scalar value) { row_sizes_[i] += std::abs(value); });
  }

  std::array<double, UMFPACK_CONTROL> control_{};
  Analyses::Entry symbolic_;
  std::optional<PackedLu<Scalar>> packed_;
  std::vector<double> row_sizes_;
  // The rest serves where the factors are not repacked.
  void* numeric_ = nullptr;
  std::size_t bytes_ = 0;
  std::vector<Value> rhs_;
  std::vector<Value> solution_;
  std::vector<double> work_;
  Indices index_work_;
};

#endif

}  // namespace septum::detail
