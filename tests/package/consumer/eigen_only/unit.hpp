#pragma once

/// Solves in a unit that is compiled without any optional package. True if all its checks pass.
bool solve_with_eigen_only();
