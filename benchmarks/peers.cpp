#include "peers.hpp"

#include <petscksp.h>

#include <algorithm>
#include <numeric>

#include <septum/detail/local/library_threads.hpp>

namespace bench {
namespace {

using septum::GlobalIndex;

struct Peer {
  std::string name;
  /// 2 tells the preconditioner that there are two fields.
  int block_size;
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
  return {{"icc", 1, "-pc_type bjacobi -sub_pc_type icc"},
          {"gamg", 2, gamg},
          {"gamg-sor", 2, gamg + sor},
          {"hypre", 1, hypre},
          {"hypre-light", 1, light},
          {"hypre-systems", 2, light},
          {"hypre-aggressive", 1, light + boomer({"agg_nl 1"})},
          {"asm", 1, "-pc_type asm -pc_asm_type basic -sub_pc_type icc"}};
}

}  // namespace

std::vector<std::string> peer_names() {
  return {"icc", "gamg", "gamg-sor", "hypre", "hypre-light", "hypre-systems", "hypre-aggressive"};
}

std::vector<std::string> poisson_peer_names() { return {"asm", "hypre-light", "hypre-aggressive"}; }

struct PeerSystem::State {
  septum::Mpi comm{MPI_COMM_WORLD};
  septum::detail::SerialBlas one_thread_a_rank;
  std::vector<PetscInt> place;  // of each node in the peers' order; empty for a given matrix
  PetscInt first = 0;           // this rank's nodes, in that order
  PetscInt last = 0;
  std::array<Mat, 2> matrices{};  // with block sizes 1 and 2
  Vec b = nullptr;
  Vec x = nullptr;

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

  /// A text that starts with a dash is PETSc's options.
  [[nodiscard]] KSP solver_for(const std::string& peer) const {
    const std::vector<Peer> peers = all_peers();
    const Peer chosen =
        peer.starts_with('-') ? Peer{peer, 1, peer} : *std::ranges::find(peers, peer, &Peer::name);
    return make_cg(matrices.at(chosen.block_size - 1), chosen.options, tolerance);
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
    : state_(std::make_unique<State>()) {
  State& s = *state_;
  const auto [first, last] = septum::detail::rank_share(s.comm, a.rows());
  const Eigen::SparseMatrix<double, Eigen::ColMajor, PetscInt> rows = a.middleCols(first, last - first);
  const auto size = static_cast<PetscInt>(last - first);
  check(MatCreateMPIAIJWithArrays(PETSC_COMM_WORLD, size, size, PETSC_DETERMINE, PETSC_DETERMINE,
                                  rows.outerIndexPtr(), rows.innerIndexPtr(), rows.valuePtr(),
                                  s.matrices.data()));
  check(MatSetOption(s.matrices[0], MAT_SPD, PETSC_TRUE));
  check(MatCreateVecs(s.matrices[0], &s.x, &s.b));
  std::vector<GlobalIndex> own(size);
  std::iota(own.begin(), own.end(), first);
  s.fill(s.b, own, b(own));
}

PeerSystem::~PeerSystem() {
  for (Mat& a : state_->matrices) MatDestroy(&a);
  VecDestroy(&state_->b);
  VecDestroy(&state_->x);
}

Measurement PeerSystem::measure(const std::string& peer, int repeat) {
  State& s = *state_;
  KSP ksp = s.solver_for(peer);
  Measurement result{peer};
  result.setup_seconds = seconds_of(s.comm, [&] {
    check(KSPSetUp(ksp));
    check(KSPSetUpOnBlocks(ksp));
  });
  result.solve_seconds = fastest_of(repeat, s.comm, [&] { check(KSPSolve(ksp, s.b, s.x)); });
  PetscInt iterations = 0;
  check(KSPGetIterationNumber(ksp, &iterations));
  check(KSPDestroy(&ksp));
  result.iterations = static_cast<int>(iterations);
  result.relative_residual = s.relative_residual();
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
    PetscInt iterations = 0;
    check(KSPGetIterationNumber(ksp, &iterations));
    result.solve_seconds += seconds;
    result.iterations += static_cast<int>(iterations);
    result.relative_residual = std::max(result.relative_residual, s.relative_residual());
  }
  check(KSPDestroy(&ksp));
  return result;
}

double PeerSystem::relative_residual(std::span<const GlobalIndex> indices, const Eigen::VectorXd& values) {
  state_->fill(state_->x, indices, values);
  return state_->relative_residual();
}

}  // namespace bench
