#pragma once

#include <septum/core/config.hpp>
#include <septum/detail/local/thresholds.hpp>

#if SEPTUM_HAS_HYPRE

#include <HYPRE.h>

#include <memory>
#include <type_traits>
#include <vector>

#include <septum/detail/local/dense_factor.hpp>
#include <septum/detail/local/hypre_session.hpp>
#include <septum/detail/local/multigrid.hpp>

namespace septum::detail {

/// The set-up of hypre's BoomerAMG, on one rank. The hierarchy is copied out, so a solve calls neither hypre
/// nor MPI, needs no lock, and reads one triangle.
class BoomerAmg {
 public:
  /// Coarsening stops here.
  static constexpr int coarsest_order = DenseInverse<double>::largest_order;

  static Hierarchy coarsen(const CsrMatrix<double>& a) {
    Hierarchy hierarchy;
    if (a.rows <= coarsest_order) return hierarchy;
    const HypreSession session;
    const Matrix matrix = to_hypre(a);
    const Solver solver = make_solver();
    void* rows = nullptr;
    HYPRE_IJMatrixGetObject(matrix.get(), &rows);
    HypreSession::check();
    HYPRE_BoomerAMGSetup(solver.get(), static_cast<HYPRE_ParCSRMatrix>(rows), nullptr, nullptr);
    HypreSession::check();
    const auto* data = reinterpret_cast<const hypre_ParAMGData*>(solver.get());
    for (int l = 1; l < hypre_ParAMGDataNumLevels(data); ++l) {
      hierarchy.interpolations.push_back(from_hypre(hypre_ParAMGDataPArray(data)[l - 1]));
      hierarchy.matrices.push_back(from_hypre(hypre_ParAMGDataAArray(data)[l]));
    }
    return hierarchy;
  }

 private:
  template <class Handle>
  using Owner = std::unique_ptr<std::remove_pointer_t<Handle>, HYPRE_Int (*)(Handle)>;
  using Matrix = Owner<HYPRE_IJMatrix>;
  using Solver = Owner<HYPRE_Solver>;

  static Matrix to_hypre(const CsrMatrix<double>& a) {
    HYPRE_IJMatrix handle = nullptr;
    HYPRE_IJMatrixCreate(hypre_MPI_COMM_SELF, 0, a.rows - 1, 0, a.rows - 1, &handle);
    Matrix matrix(handle, HYPRE_IJMatrixDestroy);
    std::vector<HYPRE_Int> sizes(a.rows);
    for (int i = 0; i < a.rows; ++i) sizes[i] = count(a.columns_of(i));
    std::vector<HYPRE_BigInt> rows = sequence<HYPRE_BigInt>(a.rows);
    const std::vector<HYPRE_BigInt> columns(a.columns.begin(), a.columns.end());
    HYPRE_IJMatrixSetObjectType(handle, HYPRE_PARCSR);
    HYPRE_IJMatrixSetDiagOffdSizes(handle, sizes.data(), std::vector<HYPRE_Int>(a.rows, 0).data());
    HYPRE_IJMatrixInitialize(handle);
    HYPRE_IJMatrixSetValues(handle, a.rows, sizes.data(), rows.data(), columns.data(), a.values.data());
    HYPRE_IJMatrixAssemble(handle);
    return matrix;
  }

  static CsrMatrix<double> from_hypre(const hypre_ParCSRMatrix* matrix) {
    const hypre_CSRMatrix* a = hypre_ParCSRMatrixDiag(matrix);
    const auto rows = static_cast<int>(hypre_CSRMatrixNumRows(a));
    return CsrMatrix<double>::from_entries(
        rows, static_cast<int>(hypre_CSRMatrixNumCols(a)), [&](auto&& visit) {
          for (int i = 0; i < rows; ++i) {
            for (HYPRE_Int k = hypre_CSRMatrixI(a)[i]; k < hypre_CSRMatrixI(a)[i + 1]; ++k)
              visit(i, static_cast<int>(hypre_CSRMatrixJ(a)[k]), hypre_CSRMatrixData(a)[k]);
          }
        });
  }

  static Solver make_solver() {
    constexpr int hmis_coarsening = 10;
    constexpr int extended_interpolation = 14;
    constexpr int jacobi = 0;  // never applied; it has the least set-up
    constexpr int on_coarsest_level = 3;
    HYPRE_Solver handle = nullptr;
    HYPRE_BoomerAMGCreate(&handle);
    HYPRE_BoomerAMGSetCoarsenType(handle, hmis_coarsening);
    HYPRE_BoomerAMGSetStrongThreshold(handle, amg_strong_threshold);
    HYPRE_BoomerAMGSetMaxRowSum(handle, 1);
    HYPRE_BoomerAMGSetInterpType(handle, extended_interpolation);
    HYPRE_BoomerAMGSetPMaxElmts(handle, amg_interpolation_entries);
    HYPRE_BoomerAMGSetMaxCoarseSize(handle, coarsest_order);
    HYPRE_BoomerAMGSetRelaxType(handle, jacobi);
    HYPRE_BoomerAMGSetCycleRelaxType(handle, jacobi, on_coarsest_level);
    return {handle, HYPRE_BoomerAMGDestroy};
  }
};

}  // namespace septum::detail

#endif
