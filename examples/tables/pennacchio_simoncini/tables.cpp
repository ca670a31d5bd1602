// Pennacchio and Simoncini, Substructuring preconditioners for the bidomain extracellular potential problem.
// See docs/mortar-results.md.

#include "support/library.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <string>

#include <septum/detail/mortar/mortar_engine.hpp>

#include "mortar/extracellular.hpp"
#include "mortar/manufactured.hpp"
#include "published.hpp"
#include "tables/papers.hpp"

namespace tables::ps {
namespace {

using Eigen::VectorXd;
using mortar::ElementKind;
using septum::MortarMethod;
using septum::detail::count;
using septum::detail::message;
using septum::detail::view;
using Operator = septum::MortarOperator<double>;
using Solver = septum::MortarSolver<double>;

const auto& set_up_of(const Solver& solver) {
  return dynamic_cast<const septum::detail::MortarEngine<double>&>(septum::detail::Access::internals(solver))
      .set_up();
}

/// The paper's system J^T S J and its block diagonal preconditioner. The iterates are those of the solver,
/// but the paper stops by the residual of this system.
class ChangedBasis {
 public:
  explicit ChangedBasis(const Solver& solver)
      : skeleton_(&set_up_of(solver).skeleton()),
        blocks_(&dynamic_cast<Blocks&>(set_up_of(solver).preconditioner())),
        u_(owned_size()),
        y_(owned_size()) {}

  [[nodiscard]] int owned_size() const { return skeleton_->size(); }

  void apply(std::span<const double> v, std::span<double> image) const {
    blocks_->change_basis(v, view(u_));
    skeleton_->apply(view(u_), view(y_));
    blocks_->change_basis_adjoint(view(y_), image);
  }

  /// Nothing if CG does not converge.
  [[nodiscard]] std::optional<int> iterations(const VectorXd& b) const {
    struct Preconditioner {
      Blocks* blocks;
      void apply(std::span<const double> g, std::span<double> v) const { blocks->solve_blocks(g, v); }
    };
    VectorXd v = VectorXd::Zero(owned_size());
    const septum::Report report = septum::cg(*this, reduced(b), v, Preconditioner{blocks_}, {.rtol = 1e-5});
    return report.converged ? std::optional(report.iterations) : std::nullopt;
  }

  /// J^T times the condensed residual or right-hand side.
  [[nodiscard]] VectorXd reduced(const VectorXd& r) const {
    VectorXd g(owned_size());
    skeleton_->condense(view(r), view(y_));
    blocks_->change_basis_adjoint(view(y_), view(g));
    return g;
  }

 private:
  using Blocks = septum::detail::Substructuring<double>;

  septum::detail::SkeletonSystem<double>* skeleton_;
  Blocks* blocks_;
  mutable VectorXd u_;
  mutable VectorXd y_;
};

septum::Report solve(Solver& solver, const VectorXd& b, double rtol, VectorXd* solution = nullptr) {
  VectorXd x = VectorXd::Zero(b.size());
  const septum::Report report = solver.solve(b, x, {.rtol = rtol});
  if (!report.converged) septum::detail::fail<septum::Error>("no convergence: ", describe(report.status));
  if (solution != nullptr) *solution = x;
  return report;
}

/// In the range of A, and with a part along every eigenvector.
VectorXd random_rhs(const Operator& A, std::uint64_t seed = 0) {
  VectorXd b(A.owned_size());
  for (int i = 0; i < b.size(); ++i) b[i] = septum::detail::noise((seed << 32U) + i);
  return A.kernel_dimension() > 0 ? VectorXd(b.array() - b.mean()) : b;
}

/// Lanczos estimates lie inside the spectrum, so the widest of a few is the best.
double condition_number(Solver& solver, const Operator& A) {
  double smallest = std::numeric_limits<double>::infinity();
  double largest = 0;
  for (int seed = 0; seed < 3; ++seed) {
    const septum::Report report = solve(solver, random_rhs(A, seed), 1e-12);
    smallest = std::min(smallest, report.lambda_min);
    largest = std::max(largest, report.lambda_max);
  }
  return largest / smallest;
}

struct Column {
  std::string name;
  MortarMethod method;
  double alpha;
  const published::Counts* counts;

  /// The paper leaves the elements, the fibres and the right-hand side open, and the counts depend on them.
  [[nodiscard]] std::optional<double> tolerance(int boxes, int cells, int printed) const {
    if (alpha == 0) return method == MortarMethod::p3 && boxes == 4 && cells >= 20 ? 9 : 5;
    if (method == MortarMethod::p3 && cells >= 20) return 0.2 * printed;
    return boxes <= 16 ? std::optional(0.35 * printed) : std::nullopt;
  }
};

class Tables {
 public:
  Tables(const Request& request, Results& results) : request_(&request), results_(&results) {}

  /// Table 1, with the condition numbers and with BDDC on the same problems.
  void squares() const {
    for (int row = 0; row < (request_->quick ? 2 : count(published::boxes)); ++row) {
      for (int column = 0; column < count(published::cells); ++column) one_case(row, column);
    }
  }

  /// P3 on 256 subdomains with the paper's two other choices of alpha.
  void other_alphas() const {
    constexpr int boxes = 16;
    for (int column = 0; column < (request_->quick ? 1 : count(published::cells)); ++column) {
      const mortar::Potential problem(boxes, mortar::squares(published::cells[column]));
      const Operator A(problem.parts(),
                       {.threads = request_->threads, .master = septum::MasterSide::lower_number});
      const auto run = [&](const std::string& name, double alpha, int printed) {
        const Solver solver = make_solver(A, boxes, {name, MortarMethod::p3, alpha, nullptr});
        results_->add({"alpha", message("N^2=256 n=", published::cells[column]), name, printed,
                       ChangedBasis(solver).iterations(A.assemble(problem.loads())), 5});
      };
      run("P3 alpha=sigma_l", mortar::bulk.along, published::p3_alpha_along[column]);
      run("P3 alpha=sigma_t", mortar::bulk.across, published::p3_alpha_across[column]);
    }
  }

  /// The patch test and the orders of convergence, on grids of 2 n and 3 n cells that alternate.
  void errors() const {
    for (const ElementKind kind : {ElementKind::triangle, ElementKind::quadrilateral,
                                   ElementKind::tetrahedron, ElementKind::hexahedron}) {
      orders(kind, "dual", septum::DualMultipliers());
      orders(kind, "standard", septum::StandardMultipliers());
    }
  }

  /// BDDC on more and more cubes, whose grids of 4 and 6 cells alternate.
  void cubes() const {
    for (const ElementKind kind : {ElementKind::hexahedron, ElementKind::tetrahedron}) {
      const std::string name(septum::detail::topology(kind).name);
      std::vector<int> counts;
      for (int boxes = 3; boxes <= (request_->quick ? 4 : 6); ++boxes) {
        const mortar::Potential problem(boxes, mortar::chequered({4, kind}, {6, kind}));
        const Operator A(problem.parts(), {.threads = request_->threads});
        Solver solver(A);
        const septum::Report report = solve(solver, random_rhs(A), 1e-8);
        const std::string label = message(name, ' ', A.subdomain_count());
        results_->add({"cubes", label, "iterations", {}, 1.0 * report.iterations});
        results_->add({"cubes", label, "condition", {}, report.lambda_max / report.lambda_min});
        counts.push_back(report.iterations);
      }
      results_->claim("cubes", name, "counts differ by 2 at most",
                      std::ranges::max(counts) - std::ranges::min(counts) <= 2);
    }
  }

 private:
  [[nodiscard]] static Solver make_solver(const Operator& A, int boxes, const Column& column) {
    // In double throughout: with alpha = 1, rounding the vertex block costs iterations.
    const septum::MortarSolverOptions options{
        .method = column.method, .alpha = column.alpha, .precision = septum::Precision::full};
    if (column.method != MortarMethod::p3) return Solver(A, options);
    return Solver(A, mortar::Potential(boxes, mortar::squares(5)).parts(), options);
  }

  void one_case(int row, int column) const {
    const int boxes = published::boxes[row];
    const int cells = published::cells[column];
    const auto* reference = std::ranges::find(published::conditions, boxes, &published::Conditions::boxes);
    const bool conditions = request_->wants("cond") && reference != published::conditions.end();
    if (!conditions && !request_->wants("1") && !request_->wants("bddc")) return;
    const std::string label = message("N^2=", boxes * boxes, " n=", cells);
    results_->progress(label);
    const mortar::Potential problem(boxes, mortar::squares(cells));
    const Operator A(problem.parts(),
                     {.threads = request_->threads, .master = septum::MasterSide::lower_number});
    const VectorXd b = A.assemble(problem.loads());

    const std::array<Column, 5> columns{{{"P1", MortarMethod::p1, 0, &published::p1},
                                         {"P2", MortarMethod::p2, 0, &published::p2},
                                         {"P3", MortarMethod::p3, 0, &published::p3},
                                         {"P2 alpha=1", MortarMethod::p2, 1, &published::p2_alpha_one},
                                         {"P3 alpha=1", MortarMethod::p3, 1, &published::p3_alpha_one}}};
    for (int c = 0; c < count(columns); ++c) {
      const bool with_condition = conditions && c < 3;
      const bool with_bddc = request_->wants("bddc") && c == 1;
      if (!request_->wants("1") && !with_condition && !with_bddc) continue;
      Solver solver = make_solver(A, boxes, columns[c]);
      const std::optional<int> iterations = ChangedBasis(solver).iterations(b);
      if (request_->wants("1")) add_count(label, row, column, columns[c], iterations);
      if (with_condition) {
        const double expected = reference->by_cells[column][c];
        results_->add({"cond",
                       label,
                       columns[c].name,
                       {},
                       condition_number(solver, A),
                       {},
                       Allowed::around(expected, 0.02 * expected, "separate code")});
      }
      if (with_bddc && iterations) compare_bddc(label, A, b, solver, *iterations);
    }
    // The paper defines P, but gives no counts for it.
    if (!request_->wants("1")) return;
    const Solver whole = make_solver(A, boxes, {"P", MortarMethod::p, 0, nullptr});
    results_->add({"1",
                   label,
                   "P",
                   {},
                   ChangedBasis(whole).iterations(b),
                   {},
                   Allowed{1, published::p2[row][column] + 5.0, "at most as P2 may be"}});
  }

  /// Where the paper has no count for P1, its count for P2 stands in: the two never differ by more than 2.
  void add_count(const std::string& label, int row, int column, const Column& method,
                 std::optional<int> iterations) const {
    if (const int printed = (*method.counts)[row][column]; printed > 0) {
      results_->add({"1", label, method.name, printed, iterations,
                     method.tolerance(published::boxes[row], published::cells[column], printed)});
    } else {
      results_->add({"1",
                     label,
                     method.name,
                     {},
                     iterations,
                     {},
                     Allowed::around(published::p2[row][column], 5, "the paper's P2")});
    }
  }

  /// Both by the paper's residual, and by the true one that a user would watch.
  void compare_bddc(const std::string& label, const Operator& A, const VectorXd& b, Solver& p2,
                    int p2_iterations) const {
    Solver bddc(A);
    const ChangedBasis paper(p2);
    const double goal = 1e-5 * paper.reduced(b).norm();
    const auto is_enough = [&](int iterations) {
      VectorXd x = VectorXd::Zero(b.size());
      VectorXd image(b.size());
      bddc.solve(b, x, {.rtol = 0, .max_iterations = iterations});
      A.apply(x, image);
      return paper.reduced(b - image).norm() <= goal;
    };
    int iterations = 1;
    while (iterations < p2_iterations && !is_enough(iterations)) ++iterations;
    results_->add({"bddc", label, "BDDC", {}, 1.0 * iterations});
    const int by_true_residual = solve(bddc, b, 1e-5).iterations;
    const int p2_by_true_residual = solve(p2, b, 1e-5).iterations;
    results_->add({"bddc", label, "BDDC by the true residual", {}, 1.0 * by_true_residual});
    results_->add({"bddc", label, "P2 by the true residual", {}, 1.0 * p2_by_true_residual});
    results_->claim("bddc", label, "half of P2 or less by both",
                    2 * iterations <= p2_iterations && 2 * by_true_residual <= p2_by_true_residual);
  }

  template <class Multipliers>
  void orders(ElementKind kind, const std::string& name, const Multipliers& multipliers) const {
    const auto& shape = septum::detail::topology(kind);
    const std::string label = message(shape.name, ' ', name);
    results_->progress(label);
    const auto errors_at = [&](int n, const mortar::Solution& u) {
      const mortar::Boxes boxes({.boxes = shape.dimension == 2 ? 3 : 2,
                                 .grid = mortar::chequered({2 * n, kind, 0.5}, {3 * n, kind, -0.3}),
                                 .tensor = mortar::skew_tensor(),
                                 .dirichlet = true});
      const Operator A(boxes.parts(), {.threads = request_->threads}, multipliers);
      Solver solver(A);
      VectorXd x;
      solve(solver, A.assemble(loads_of(boxes, u)), 1e-14, &x);
      return errors_of(boxes, A.distribute(x), u);
    };
    results_->add({"errors",
                   label,
                   "patch test",
                   {},
                   errors_at(2, mortar::plane()).largest_nodal,
                   {},
                   Allowed{0, 1e-12, "exact"}});
    const int n = shape.dimension == 2 ? 8 : request_->quick ? 1 : 3;
    const mortar::Solution wave = mortar::wave(mortar::skew_tensor(), shape.dimension);
    const mortar::Errors coarse = errors_at(n, wave);
    const mortar::Errors fine = errors_at(2 * n, wave);
    const double l2 = std::log2(coarse.l2() / fine.l2());
    const double h1 = std::log2(coarse.h1() / fine.h1());
    results_->add({"errors", label, "order in L2", {}, l2});
    results_->add({"errors", label, "order in H1", {}, h1});
    results_->claim("errors", label, "at least 1.95 and 0.95", l2 >= 1.95 && h1 >= 0.95);
  }

  const Request* request_;
  Results* results_;
};

}  // namespace
}  // namespace tables::ps

void tables::pennacchio_simoncini(const Request& request, Results& results) {
  if (!request.plot.empty()) septum::detail::fail("pennacchio-simoncini has no figure; leave out --plot");
  const ps::Tables all(request, results);
  all.squares();
  if (request.wants("alpha")) all.other_alphas();
  if (request.wants("errors")) all.errors();
  if (request.wants("cubes")) all.cubes();
}
