#pragma once

// Meshes, finite elements and cardiac models, on top of the solver.

#include <septum/cardiac/aliev_panfilov.hpp>
#include <septum/cardiac/bidomain.hpp>
#include <septum/cardiac/cell_lattice.hpp>
#include <septum/cardiac/courtemanche.hpp>
#include <septum/cardiac/emi.hpp>
#include <septum/cardiac/fitzhugh_nagumo.hpp>
#include <septum/cardiac/luo_rudy.hpp>
#include <septum/cardiac/rogers_mcculloch.hpp>
#include <septum/cardiac/schwarz_bidomain.hpp>
#include <septum/cardiac/ten_tusscher.hpp>
#include <septum/detail/cardiac/option_tables.hpp>
#include <septum/fem/generators.hpp>
#include <septum/fem/mesh_reader.hpp>
#include <septum/fem/picture.hpp>
#include <septum/fem/refine.hpp>
#include <septum/fem/vtu_writer.hpp>
#include <septum/septum.hpp>
