#pragma once

#include <septum/local/subdomain_solver.hpp>
#include <septum/schwarz/transfer.hpp>

namespace septum {

/// How the solves on overlapping subdomains make one preconditioner.
enum class SchwarzVariant {
  /// Multiplicative for a Hermitian matrix with a positive diagonal, optimized for complex waves, else
  /// restricted.
  automatic,
  /// ASM: all solutions are added. Symmetric.
  additive,
  /// RAS: each unknown takes the solution of its own subdomain. Not symmetric.
  restricted,
  /// ORAS: restricted, with Robin conditions, which for complex waves are absorbing ones. Not symmetric.
  optimized,
  /// Colour after colour, forward and then backward. Symmetric.
  multiplicative,
};

enum class CoarseSpace {
  /// Nicolaides, unless there is one subdomain, the matrix is far from a diffusion operator, or it has
  /// waves that the subdomains do not resolve.
  automatic,
  none,
  /// The near-kernel, or each field's constant, cut down to each subdomain.
  nicolaides,
  /// The same vectors cut down to each face, edge and vertex, and extended with least energy.
  gdsw,
  /// GDSW with functions for the vertices only.
  reduced_gdsw,
  /// Low modes of each subdomain's Neumann matrix. With only an assembled matrix: spectral.
  geneo,
  /// Low modes of an algebraic stand-in for the Neumann matrix.
  spectral,
};

/// How the coarse correction Q joins the one-level preconditioner M.
enum class CoarseCorrection {
  /// Between the two sweeps of the multiplicative variant; balanced for additive; else deflated.
  automatic,
  /// M + Q
  additive,
  /// M (I - A Q) + Q. Not symmetric.
  deflated,
  /// (I - Q A) M (I - A Q) + Q
  balanced,
};

struct SchwarzOptions {
  SchwarzVariant variant = SchwarzVariant::automatic;
  /// How many parts to cut an assembled matrix into, over all ranks; 0 chooses. A rank with rows has at least
  /// one. A subassembled operator keeps its own subdomains.
  int subdomains = 0;
  /// Layers of unknowns added round each part; -1 chooses.
  int overlap = -1;
  CoarseSpace coarse = CoarseSpace::automatic;
  CoarseCorrection correction = CoarseCorrection::automatic;
  /// The GenEO and spectral spaces keep the modes whose eigenvalue is below this, between 0 and 1. Higher
  /// gives fewer iterations and a larger coarse problem.
  double spectral_threshold = 0.3;
  LocalSolver local_solver = LocalSolver::automatic;
  Precision precision = Precision::automatic;
  /// With more than two, Schwarz on groups of subdomains takes the place of the coarse solve. 0 adds levels
  /// where that solve would dominate.
  int levels = 0;

  bool operator==(const SchwarzOptions&) const = default;
};

/// What may follow the options of Schwarz.
template <class Part, class Scalar>
concept SchwarzPart = InterfaceTransfer<Part, Scalar> || SubdomainSolver<Part, Scalar>;

}  // namespace septum
