#pragma once

// What the tests precompile.

#include <Eigen/Dense>
#include <Eigen/Sparse>
#include <catch2/catch.hpp>
#include <filesystem>
#include <fstream>
#include <numbers>
#include <random>
#include <span>
#include <variant>
#if SEPTUM_WITH_MPI
#include <boost/mpi/communicator.hpp>
#include <boost/mpi/environment.hpp>
#endif
