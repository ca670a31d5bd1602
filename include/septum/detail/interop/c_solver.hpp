#pragma once

#include <span>
#include <string_view>
#include <vector>

#include <septum/detail/interop/c_matrix.hpp>
#include <septum/solver/solver.hpp>

namespace septum::detail {

/// The message of the error by which a monitor ends a solve. Only its text reaches the other ranks.
inline constexpr std::string_view interruption = "the monitor stopped the solve";

/// The parts of SolverOptions that one call may set, under the same keys.
struct SolveOptions {
  KrylovOptions krylov;
};

struct RefreshOptions {
  Refresh refresh;
};

template <class Visit>
void list_members(const MemberVisitor<Visit>& member, SolveOptions& o) {
  member("krylov", o.krylov);
}

template <class Visit>
void list_members(const MemberVisitor<Visit>& member, RefreshOptions& o) {
  member("refresh", o.refresh);
}

/// What stands behind a septum_solver. All members but the accessors are collective.
template <ScalarType Scalar>
class CSolver {
 public:
  CSolver(const CMatrix<Scalar>& matrix, const char* options)
      : a_(matrix.get()),
        fixed_(matrix.fixed()),
        options_(options_from<SolverOptions>(options, comm())),
        solver_(matrix.is_assembled()
                    ? Solver<Scalar, Comm>(Access::make<AssembledOperator<Scalar, Comm>>(a_), options_)
                    : Solver<Scalar, Comm>(Access::make<SubassembledOperator<Scalar, Comm>>(a_), options_)) {
    Access::internals(solver_).monitor_shared_steps();
  }

  void refresh(const CMatrix<Scalar>& matrix, const char* options) {
    solver_.refresh(matrix.get(), options_from(options, comm(), RefreshOptions{options_.refresh}).refresh);
    a_ = matrix.get();
    fixed_ = matrix.fixed();
  }

  void set_monitor(septum_monitor monitor, void* context) {
    options_.krylov.monitor = {};
    if (monitor == nullptr) return;
    options_.krylov.monitor = [monitor, context](int iteration, double residual) {
      if (monitor(context, iteration, residual) != 0) fail<Error>(interruption);
    };
  }

  std::vector<Report> solve(const DenseArgument& b, const DenseArgument& x, const char* options) {
    SolveOptions own{options_.krylov};
    std::span<Scalar> loads;
    std::span<Scalar> solutions;
    collectively(comm(), [&] {
      loads = b.view<Scalar>();
      solutions = x.view<Scalar>();
      check_size(a_.owned_size(), b.name, b.rows);
      if (!loads.empty()) check_vectors<Scalar>(count(loads), b.name, loads, x.name, solutions);
      if (options != nullptr) own = parse_options(options, own);
    });
    if (!same_on_all_ranks(comm(), b.columns)) fail("the ranks gave different numbers of right-hand sides");
    if (b.columns < 2 || Format(b.format).has(SEPTUM_BY_COLUMNS)) {
      return solve_with_fixed(Columns(loads.data(), b.rows, b.columns),
                              Columns(solutions.data(), b.rows, b.columns), own.krylov);
    }
    DenseMatrix<Scalar> by_columns = x.copy<Scalar>();
    std::vector<Report> reports = solve_with_fixed(b.copy<Scalar>(), by_columns, own.krylov);
    Columns(solutions.data(), b.columns, b.rows) = by_columns.transpose();
    return reports;
  }

  [[nodiscard]] const Solver<Scalar, Comm>& get() const { return solver_; }
  [[nodiscard]] const Comm& comm() const { return a_.communicator(); }

  [[nodiscard]] std::vector<GlobalIndex> partition() const {
    const std::vector<GlobalIndex> homes = Access::internals(solver_).homes();
    return homes.empty() ? std::vector<GlobalIndex>(a_.owned_size(), comm().rank()) : homes;
  }

 private:
  using Columns = Eigen::Map<DenseMatrix<Scalar>>;
  using ConstBlock = Eigen::Ref<const DenseMatrix<Scalar>>;
  using Block = Eigen::Ref<DenseMatrix<Scalar>>;

  std::vector<Report> solve_with_fixed(const ConstBlock& b, Block x, const KrylovOptions& options) {
    if (!fixed_) return solve_all(b, x, options);
    const DenseMatrix<Scalar> values = x(fixed_->positions(), Eigen::seqN(0, x.cols()));
    collectively(comm(), [&] {
      if (!all_finite(values)) fail("x holds NaN or infinity at a fixed unknown");
    });
    DenseMatrix<Scalar> lifted = b;
    for (Eigen::Index c = 0; c < b.cols(); ++c)
      fixed_->lift(Access::internals(a_), const_view(x.col(c)), view(lifted.col(c)));
    std::vector<Report> reports = solve_all(lifted, x, options);
    x(fixed_->positions(), Eigen::seqN(0, x.cols())) = values;
    return reports;
  }

  std::vector<Report> solve_all(const ConstBlock& b, Block x, const KrylovOptions& options) {
    if (b.cols() != 1) return solver_.solve_columns(b, x, options);
    return {solver_.solve(const_view(b.col(0)), view(x.col(0)), options)};
  }

  SparseOperator<Scalar, Comm> a_;
  typename CMatrix<Scalar>::Fixed fixed_;
  SolverOptions options_;
  Solver<Scalar, Comm> solver_;
};

}  // namespace septum::detail
