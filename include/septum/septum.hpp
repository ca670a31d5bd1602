#pragma once

// All of septum that needs neither MPI nor a mesh.

#include <septum/comm/communicator.hpp>
#include <septum/core/concepts.hpp>
#include <septum/core/error.hpp>
#include <septum/core/matrix_traits.hpp>
#include <septum/core/report.hpp>
#include <septum/core/summary.hpp>
#include <septum/decomposition/assembled_operator.hpp>
#include <septum/decomposition/decompose_elements.hpp>
#include <septum/decomposition/subassembled_operator.hpp>
#include <septum/detail/solver/option_tables.hpp>
#include <septum/dual_primal/bddc.hpp>
#include <septum/dual_primal/feti_dp.hpp>
#include <septum/io/io.hpp>
#include <septum/krylov/krylov.hpp>
#include <septum/mortar/mortar_solver.hpp>
#include <septum/nonlinear/nonlinear_solver.hpp>
#include <septum/schwarz/optimized_schwarz.hpp>
#include <septum/schwarz/restriction.hpp>
#include <septum/schwarz/schwarz.hpp>
#include <septum/solver/compile_once.hpp>
#include <septum/solver/solver.hpp>
