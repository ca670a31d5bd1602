#pragma once

// Matrix Market files and subdomain folders.
#include <septum/io/matrix_file.hpp>
#include <septum/io/read_matrix.hpp>
#include <septum/io/subdomain_folder.hpp>
#include <septum/io/write_folder.hpp>
#include <septum/io/write_matrix.hpp>
