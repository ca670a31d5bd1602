#include "peers.hpp"

#include <petscksp.h>

#include <algorithm>
#include <numeric>

#include <septum/detail/kernels/dense.hpp>
#include <septum/detail/local/library_threads.hpp>

#include "memory.hpp"

namespace bench {
namespace {

using septum::GlobalIndex;

struct Peer {
  std::string name;
  /// Whether it is told of the fields and the near null space.
  bool knows_fields;
  std::string options;
};

std::vector<Peer> all_peers() {
  const std::string gamg = "-pc_type gamg -mg_coarse_sub_pc_type svd";
  const std::string sor =
      " -mg_levels_ksp_type richardson -mg_levels_ksp_max_it 1 -mg_levels_pc_type sor -pc_gamg_threshold "
      "0.02";
  const auto boomer = [](std::initializer_list<std::string> settings) {
    std::string text;
    for (const std::string& setting : settings) text += " -pc_hypre_boomeramg_" + setting;
    return text;
  };
  const std::string hypre = "-pc_type hypre" + boomer({"coarsen_type HMIS", "interp_type ext+i", "P_max 4",
                                                       "relax_type_coarse symmetric-SOR/Jacobi"});
  const std::string light =
      hypre + boomer({"no_CF", "relax_type_down l1-Gauss-Seidel", "relax_type_up backward-l1-Gauss-Seidel"});
  const auto field_split = [](const std::string& leading) {
    return "-ksp_type fgmres -ksp_gmres_restart 200 -pc_type fieldsplit -pc_fieldsplit_detect_saddle_point "
           "-pc_fieldsplit_type schur -pc_fieldsplit_schur_fact_type upper -pc_fieldsplit_schur_precondition "
           "selfp "
           "-fieldsplit_1_ksp_type preonly -fieldsplit_1_pc_type jacobi -prefix_push fieldsplit_0_ -ksp_type "
           "preonly " +
           leading + " -prefix_pop";
  };
  return {{"jacobi", false, "-pc_type jacobi"},
          {"mumps", false, "-pc_type cholesky -pc_factor_mat_solver_type mumps"},
          {"icc", false, "-pc_type bjacobi -sub_pc_type icc"},
          {"gamg", true, gamg},
          {"gamg-jacobi", true, gamg + " -mg_levels_pc_type jacobi"},
          {"gamg-sor", true, gamg + sor},
          {"hypre", false, hypre},
          {"hypre-light", false, light},
          {"hypre-strong", false, light + boomer({"strong_threshold 0.5"})},
          {"hypre-systems", true, light},
          {"hypre-strong-systems", true, light + boomer({"strong_threshold 0.5"})},
          {"hypre-aggressive", false, light + boomer({"agg_nl 1"})},
          {"mumps-lu", false, "-ksp_type gmres -pc_type lu -pc_factor_mat_solver_type mumps"},
          {"ilu", false, "-ksp_type bcgs -pc_type bjacobi"},
          {"ilu1-asm", false, "-ksp_type bcgs -pc_type asm -sub_pc_factor_levels 1"},
          {"ams", false, "-pc_type hypre -pc_hypre_type ams"},
          {"ams-scalar", false, "-pc_type hypre -pc_hypre_type ams -pc_hypre_ams_cycle_type 14"},
          {"schur", false, field_split(light + boomer({"strong_threshold 0.5"}))},
          {"schur-light", false, field_split(light)},
          {"asm", false, "-pc_type asm -pc_asm_type basic -sub_pc_type icc"}};
}

}  // namespace

std::string peer_options(const std::string& name) {
  for (const Peer& peer : all_peers()) {
    if (peer.name == name) return peer.options;
  }
  septum::detail::fail("there is no peer ", name);
}

std::vector<std::string> peer_names() {
  return {"icc", "gamg", "gamg-sor", "hypre", "hypre-light", "hypre-systems", "hypre-aggressive"};
}

std::vector<std::string> poisson_peer_names() { return {"asm", "hypre-light", "hypre-aggressive"}; }

std::vector<std::string> suite_peer_names(const SuiteSystem& system) {
  if (!system.has_positive_diagonal()) return {"schur", "schur-light"};
  if (!system.is_symmetric()) return {"ilu", "ilu1-asm"};
  if (system.gradient.rows() > 0) return {"ams", "ams-scalar"};
  if (system.near_kernel.size() > 0) return {"gamg-jacobi", "hypre-strong-systems"};
  for (Eigen::Index i = 0; i < system.a.rows(); ++i) {
    // Hubs make the coarse matrices of multigrid so dense that they fill the memory.
    if (septum::detail::is_dense_row(system.a.row(i).nonZeros(), system.a.rows())) return {"jacobi"};
  }
  return {"gamg-sor", "hypre-light", "hypre-strong", "hypre-aggressive"};
}

std::vector<std::string> all_peer_names() {
  std::vector<std::string> names;
  for (const Peer& peer : all_peers()) names.push_back(peer.name);
  return names;
}

struct PeerSystem::State {
  septum::Mpi comm{MPI_COMM_WORLD};
  septum::detail::SerialBlas one_thread_a_rank;
  std::vector<PetscInt> place;  // of each node in the peers' order; empty for a given matrix
  PetscInt first = 0;           // this rank's nodes, in that order
  PetscInt last = 0;
  std::array<Mat, 2> matrices{};  // without the fields, and with them
  Vec b = nullptr;
  Vec x = nullptr;
  Mat gradient = nullptr;
  Eigen::MatrixXd vertices;  // this rank's, one to a column

  [[nodiscard]] PetscInt row_of(GlobalIndex index) const {
    return static_cast<PetscInt>(place.empty() ? index : 2 * place[index / 2] + index % 2);
  }
  [[nodiscard]] bool owns(GlobalIndex node) const { return place[node] >= first && place[node] < last; }

  [[nodiscard]] Mat assemble(const System& system, const septum::detail::Graph& graph, int block_size) const {
    std::vector<PetscInt> near(2 * (last - first));
    std::vector<PetscInt> far(near.size());
    for (int node = 0; node < graph.vertices(); ++node) {
      if (!owns(node)) continue;
      for (const int other : graph.neighbours(node)) {
        for (const int field : {0, 1}) (owns(other) ? near : far)[2 * (place[node] - first) + field] += 2;
      }
    }
    Mat a = nullptr;
    check(MatCreate(PETSC_COMM_WORLD, &a));
    check(MatSetSizes(a, 2 * (last - first), 2 * (last - first), PETSC_DETERMINE, PETSC_DETERMINE));
    check(MatSetBlockSize(a, block_size));
    check(MatSetType(a, MATAIJ));
    check(MatSeqAIJSetPreallocation(a, 0, near.data()));
    check(MatMPIAIJSetPreallocation(a, 0, near.data(), 0, far.data()));
    check(MatSetOption(a, MAT_IGNORE_OFF_PROC_ENTRIES, PETSC_TRUE));
    const septum::BidomainElements elements = system.elements();
    Eigen::MatrixXd k;
    std::vector<PetscInt> rows;
    for (GlobalIndex e = 0; e < system.mesh.element_count(); ++e) {
      const auto nodes = system.mesh.nodes(e);
      if (std::ranges::none_of(nodes, [&](GlobalIndex node) { return owns(node); })) continue;
      rows.clear();
      for (const GlobalIndex node : nodes) rows.insert(rows.end(), {row_of(2 * node), row_of(2 * node + 1)});
      const auto n = static_cast<PetscInt>(rows.size());
      k.setZero(n, n);
      elements(e, k);
      check(MatSetValues(a, n, rows.data(), n, rows.data(), k.data(), ADD_VALUES));
    }
    check(MatAssemblyBegin(a, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(a, MAT_FINAL_ASSEMBLY));
    check(MatSetOption(a, MAT_SYMMETRIC, PETSC_TRUE));
    MatNullSpace constants = nullptr;
    check(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, nullptr, &constants));
    check(MatSetNullSpace(a, constants));
    check(MatNullSpaceDestroy(&constants));
    return a;
  }

  void fill(Vec vector, std::span<const GlobalIndex> indices, const Eigen::VectorXd& values) const {
    check(VecZeroEntries(vector));
    for (int i = 0; i < std::ssize(indices); ++i)
      check(VecSetValue(vector, row_of(indices[i]), values[i], INSERT_VALUES));
    check(VecAssemblyBegin(vector));
    check(VecAssemblyEnd(vector));
  }

  /// Calls set(a, the space that the columns span).
  void attach(PetscErrorCode (*set)(Mat, MatNullSpace), Mat a, const Eigen::MatrixXd& columns,
              const std::vector<GlobalIndex>& own) const {
    const Eigen::MatrixXd basis = septum::detail::Dense<double>::orthonormal_columns(columns);
    std::vector<Vec> vectors(basis.cols());
    for (int j = 0; j < basis.cols(); ++j) {
      check(MatCreateVecs(a, &vectors[j], nullptr));
      fill(vectors[j], own, basis(own, j));
    }
    MatNullSpace space = nullptr;
    check(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_FALSE, static_cast<PetscInt>(vectors.size()),
                             vectors.data(), &space));
    check(set(a, space));
    check(MatNullSpaceDestroy(&space));
    for (Vec& vector : vectors) check(VecDestroy(&vector));
  }

  /// A text that starts with a dash is PETSc's options.
  [[nodiscard]] KSP solver_for(const std::string& peer) const {
    const std::vector<Peer> peers = all_peers();
    const Peer chosen =
        peer.starts_with('-') ? Peer{peer, false, peer} : *std::ranges::find(peers, peer, &Peer::name);
    KSP ksp = make_cg(matrices.at(chosen.knows_fields ? 1 : 0), chosen.options, tolerance);
    if (gradient == nullptr || chosen.options.find("type ams") == std::string::npos) return ksp;
    PC pc = nullptr;
    Eigen::MatrixXd coordinates = vertices;
    check(KSPGetPC(ksp, &pc));
    check(PCHYPRESetDiscreteGradient(pc, gradient));
    check(PCSetCoordinates(pc, static_cast<PetscInt>(vertices.rows()), static_cast<PetscInt>(vertices.cols()),
                           coordinates.data()));
    return ksp;
  }

  [[nodiscard]] double relative_residual() const {
    Vec r = nullptr;
    PetscReal r_norm = 0;
    PetscReal b_norm = 0;
    check(VecDuplicate(b, &r));
    check(MatResidual(matrices[0], b, x, r));
    check(VecNorm(r, NORM_2, &r_norm));
    check(VecNorm(b, NORM_2, &b_norm));
    check(VecDestroy(&r));
    return r_norm / b_norm;
  }

  /// Adds the iterations and the residual of the latest solve to those of a sequence.
  void add_solve(KSP ksp, Measurement& total) const {
    PetscInt iterations = 0;
    check(KSPGetIterationNumber(ksp, &iterations));
    total.iterations += static_cast<int>(iterations);
    total.relative_residual = std::max(total.relative_residual, relative_residual());
  }

  void replace_values(const Eigen::SparseMatrix<double, Eigen::RowMajor, PetscInt>& whole) const {
    for (Mat a : matrices) {
      PetscInt from = 0;
      PetscInt to = 0;
      check(MatGetOwnershipRange(a, &from, &to));
      for (PetscInt row = from; row < to; ++row) {
        const PetscInt start = whole.outerIndexPtr()[row];
        check(MatSetValues(a, 1, &row, whole.outerIndexPtr()[row + 1] - start, whole.innerIndexPtr() + start,
                           whole.valuePtr() + start, INSERT_VALUES));
      }
      check(MatAssemblyBegin(a, MAT_FINAL_ASSEMBLY));
      check(MatAssemblyEnd(a, MAT_FINAL_ASSEMBLY));
    }
  }
};

PeerSystem::PeerSystem(const System& system) : state_(std::make_unique<State>()) {
  State& s = *state_;
  const septum::detail::Graph graph = node_graph(system.mesh);
  s.place.resize(graph.vertices());
  std::iota(s.place.begin(), s.place.end(), 0);
  if (!system.is_ordered) {
    PetscInt next = 0;
    for (const int node : cuthill_mckee(graph)) s.place[node] = next++;
  }
  const auto [first, last] = septum::detail::rank_share(s.comm, graph.vertices());
  s.first = static_cast<PetscInt>(first);
  s.last = static_cast<PetscInt>(last);
  for (const int block_size : {1, 2}) s.matrices.at(block_size - 1) = s.assemble(system, graph, block_size);
  check(MatCreateVecs(s.matrices[0], &s.x, &s.b));
  std::vector<GlobalIndex> own;
  for (GlobalIndex index = 0; index < 2 * system.mesh.node_count(); ++index) {
    if (s.owns(index / 2)) own.push_back(index);
  }
  s.fill(s.b, own, system.rhs()(own));
}

PeerSystem::PeerSystem(const Eigen::SparseMatrix<double>& a, const Eigen::VectorXd& b)
    : PeerSystem(SuiteSystem{a, b, 1, {}, {}, {}, {}}) {}

PeerSystem::PeerSystem(const SuiteSystem& system) : state_(std::make_unique<State>()) {
  State& s = *state_;
  const auto [first, last] = septum::detail::rank_share(s.comm, system.b.size() / system.block_size);
  std::vector<GlobalIndex> own((last - first) * system.block_size);
  std::iota(own.begin(), own.end(), first * system.block_size);
  const auto size = static_cast<PetscInt>(own.size());
  const Eigen::SparseMatrix<double, Eigen::RowMajor, PetscInt> rows =
      system.a.middleRows(first * system.block_size, size);
  const bool seems_definite = system.seems_definite();
  for (Mat& a : s.matrices) {
    check(MatCreateMPIAIJWithArrays(PETSC_COMM_WORLD, size, size, PETSC_DETERMINE, PETSC_DETERMINE,
                                    rows.outerIndexPtr(), rows.innerIndexPtr(), rows.valuePtr(), &a));
    if (&a != s.matrices.data()) check(MatSetBlockSize(a, system.block_size));
    if (seems_definite)
      check(MatSetOption(a, system.kernel.size() > 0 ? MAT_SYMMETRIC : MAT_SPD, PETSC_TRUE));
    if (system.kernel.size() > 0) s.attach(MatSetNullSpace, a, system.kernel, own);
  }
  if (system.gradient.rows() > 0) {
    const auto [from, to] = septum::detail::rank_share(s.comm, system.vertices.rows());
    s.vertices = system.vertices.middleRows(from, to - from).transpose();
    const Eigen::SparseMatrix<double, Eigen::RowMajor, PetscInt> g = system.gradient.middleRows(first, size);
    check(MatCreateMPIAIJWithArrays(PETSC_COMM_WORLD, size, static_cast<PetscInt>(to - from), PETSC_DETERMINE,
                                    PETSC_DETERMINE, g.outerIndexPtr(), g.innerIndexPtr(), g.valuePtr(),
                                    &s.gradient));
  }
  if (system.near_kernel.size() > 0) s.attach(MatSetNearNullSpace, s.matrices[1], system.near_kernel, own);
  check(MatCreateVecs(s.matrices[0], &s.x, &s.b));
  s.fill(s.b, own, system.b(own));
}

PeerSystem::~PeerSystem() {
  for (Mat& a : state_->matrices) MatDestroy(&a);
  MatDestroy(&state_->gradient);
  VecDestroy(&state_->b);
  VecDestroy(&state_->x);
}

Measurement PeerSystem::measure(const std::string& peer, int repeat) {
  State& s = *state_;
  const MemoryWatch memory;
  KSP ksp = s.solver_for(peer);
  Measurement result{peer};
  result.setup_seconds = seconds_of(s.comm, [&] {
    check(KSPSetUp(ksp));
    check(KSPSetUpOnBlocks(ksp));
  });
  const auto solve = [&] { check(KSPSolve(ksp, s.b, s.x)); };
  result.solve_seconds = seconds_of(s.comm, solve);
  result.relative_residual = s.relative_residual();
  if (result.solved())
    result.solve_seconds = std::min(result.solve_seconds, fastest_of(repeat - 1, s.comm, solve));
  result.memory_bytes = septum::detail::global_count(s.comm, memory.peak_growth());
  PetscInt iterations = 0;
  check(KSPGetIterationNumber(ksp, &iterations));
  check(KSPDestroy(&ksp));
  result.iterations = static_cast<int>(iterations);
  return result;
}

Measurement PeerSystem::measure_sequence(const std::string& peer, const std::vector<Eigen::VectorXd>& rhs,
                                         int steps) {
  State& s = *state_;
  std::vector<GlobalIndex> indices(rhs.empty() ? 0 : rhs[0].size());
  std::iota(indices.begin(), indices.end(), 0);
  KSP ksp = s.solver_for(peer);
  check(KSPSetInitialGuessNonzero(ksp, PETSC_TRUE));
  check(VecZeroEntries(s.x));
  Measurement result{peer};
  for (int step = 0; step <= steps; ++step) {
    s.fill(s.b, indices, rhs.empty() ? Eigen::VectorXd() : rhs[step]);
    const double seconds = seconds_of(s.comm, [&] { check(KSPSolve(ksp, s.b, s.x)); });
    if (step == 0) continue;
    result.solve_seconds += seconds;
    s.add_solve(ksp, result);
  }
  check(KSPDestroy(&ksp));
  return result;
}

Measurement PeerSystem::measure_drift(const std::string& peer,
                                      const std::function<SuiteSystem::Rows(int)>& at, int steps,
                                      int interval) {
  State& s = *state_;
  KSP ksp = s.solver_for(peer);
  Measurement result{peer};
  for (int step = 0; step < steps; ++step) {
    s.replace_values(at(step));
    check(KSPSetReusePreconditioner(ksp, step % interval == 0 ? PETSC_FALSE : PETSC_TRUE));
    result.setup_seconds += seconds_of(s.comm, [&] { check(KSPSetUp(ksp)); });
    result.solve_seconds += seconds_of(s.comm, [&] { check(KSPSolve(ksp, s.b, s.x)); });
    s.add_solve(ksp, result);
  }
  check(KSPDestroy(&ksp));
  return result;
}

double PeerSystem::relative_residual(std::span<const GlobalIndex> indices, const Eigen::VectorXd& values) {
  state_->fill(state_->x, indices, values);
  return state_->relative_residual();
}

}  // namespace bench
