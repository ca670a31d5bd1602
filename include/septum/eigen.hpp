#pragma once

// septum as the preconditioner of Eigen's iterative solvers.

#include <Eigen/IterativeLinearSolvers>

#include <septum/interop/eigen_preconditioner.hpp>
#include <septum/septum.hpp>
