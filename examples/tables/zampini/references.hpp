#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "tables/results.hpp"
#include "tables/zampini/slab.hpp"

// The paper does not state its fibres or conductivities, so its counts cannot be reproduced. The figures are
// held to those of PETSc 3.18's exact PCBDDC on septum's slab.
namespace tables::zampini_paper {

struct PetscRow {
  Slab slab;
  double condition;
  int iterations;
};

inline const std::array<PetscRow, 4> petsc_sizes{{{{.ratio = 5}, 2.995, 11},
                                                  {{.ratio = 10}, 3.851, 13},
                                                  {{.ratio = 15}, 4.448, 14},
                                                  {{.ratio = 20}, 4.837, 15}}};

/// With deluxe scaling.
inline const std::array<PetscRow, 3> petsc_jumps{
    {{{.ratio = 10, .jump = Jump::a}, 12.55, 22},
     {{.ratio = 10, .jump = Jump::a, .factor = 1e3}, 6.460, 13},
     {{.ratio = 10, .jump = Jump::b, .factor = 1e3}, 16.30, 15}}};

/// The largest quotient of an inexact and an exact condition number in the paper.
inline constexpr double inexact_penalty = 1.78;

struct Bounds {
  Allowed condition;
  Allowed iterations;

  /// Lanczos estimates from another random right-hand side differ by up to 2%.
  static Bounds around(const PetscRow& row) {
    return {Allowed::around(row.condition, 0.02 * row.condition, "PETSc"),
            Allowed::around(row.iterations, 1, "PETSc")};
  }

  /// Beyond PETSc's last size, the condition number may grow like (1 + log H/h)^2.
  static Bounds exact(int ratio) {
    const PetscRow& last = petsc_sizes.back();
    if (ratio <= last.slab.ratio) return around(petsc_sizes.at(ratio / 5 - 1));
    const double growth = (1 + std::log(ratio)) / (1 + std::log(last.slab.ratio));
    return {{last.condition, last.condition * growth * growth, "PETSc and theory"},
            {last.iterations - 1.0, std::ceil(last.iterations * growth), "PETSc and theory"}};
  }

  static Bounds inexact(int ratio) {
    const Bounds direct = exact(ratio);
    return {
        {1, inexact_penalty * direct.condition.high, "PETSc, the paper's penalty"},
        {1, std::floor(std::sqrt(inexact_penalty) * direct.iterations.high), "PETSc, the paper's penalty"}};
  }
};

}  // namespace tables::zampini_paper
