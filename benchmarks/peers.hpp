#pragma once

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "measurement.hpp"
#include "petsc_session.hpp"
#include "suite_system.hpp"
#include "systems.hpp"

namespace bench {

/// PETSc's options for the peer of this name.
std::string peer_options(const std::string& name);

/// The peers for the bidomain systems.
std::vector<std::string> peer_names();

/// The peers for the Poisson matrix.
std::vector<std::string> poisson_peer_names();

/// The iterative peers for a system of a suite.
std::vector<std::string> suite_peer_names(const SuiteSystem& system);

std::vector<std::string> all_peer_names();

/// A system assembled for PETSc, in equal blocks of rows over all ranks. All members are collective.
class PeerSystem {
 public:
  explicit PeerSystem(const System& system);
  /// `a` is symmetric and positive definite.
  PeerSystem(const Eigen::SparseMatrix<double>& a, const Eigen::VectorXd& b);
  explicit PeerSystem(const SuiteSystem& system);
  ~PeerSystem();
  PeerSystem(const PeerSystem&) = delete;
  PeerSystem& operator=(const PeerSystem&) = delete;

  /// The named solver of PETSc's, from zero.
  Measurement measure(const std::string& peer, int repeat);

  /// The same for 1 + `steps` right-hand sides, which one rank gives, each from the solution before. The
  /// first is not counted. Times and iterations are totals, and the residual is the largest. It replaces b.
  Measurement measure_sequence(const std::string& peer, const std::vector<Eigen::VectorXd>& rhs, int steps);

  /// The same for the matrices at(0) .. at(steps - 1), which have the pattern of the suite's system, with a
  /// set-up every `interval` steps. Putting the values into PETSc's matrix is not counted.
  Measurement measure_drift(const std::string& peer, const std::function<SuiteSystem::Rows(int)>& at,
                            int steps, int interval);

  /// |b - A x| / |b| for an x in the mesh's numbering, of which each rank gives some entries.
  double relative_residual(std::span<const septum::GlobalIndex> indices, const Eigen::VectorXd& values);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace bench
