#pragma once

// The figures of L. Gerardo-Giorda and M. Perego, Optimized Schwarz methods for the bidomain system in
// electrocardiology. Unless said otherwise, there is a row for each of `names`.

#include <array>

namespace tables::ggp::published {

template <class T, std::size_t Rows, std::size_t Columns>
using Table = std::array<std::array<T, Columns>, Rows>;

/// In the order of septum::InterfaceCondition.
inline constexpr std::array names{"O1", "O2", "O3", "O4", "T1", "T2", "T3", "T4", "T5", "T6"};
/// 1 / h
inline constexpr std::array meshes{48, 64, 96, 128};

/// Table 1: the iterations for u and for u_e on each mesh.
inline constexpr std::array classical{27, 71, 33, 92, 44, 132, 54, 170};
inline constexpr Table<int, 10, 8> overlapping{{
    {11, 41, 12, 47, 13, 56, 14, 61},
    {5, 9, 5, 10, 6, 11, 7, 12},
    {8, 26, 9, 32, 11, 42, 12, 48},
    {10, 34, 11, 39, 12, 47, 13, 52},
    {6, 13, 7, 14, 7, 15, 8, 16},
    {9, 32, 11, 38, 12, 48, 13, 54},
    {10, 37, 11, 43, 13, 51, 13, 56},
    {7, 11, 6, 12, 7, 14, 7, 15},
    {7, 12, 7, 13, 7, 14, 7, 15},
    {9, 29, 10, 35, 12, 44, 12, 50},
}};
inline constexpr Table<int, 10, 8> touching{{
    {18, 88, 18, 88, 18, 88, 18, 88},
    {177, 63, 163, 59, 152, 56, 149, 55},
    {12, 37, 12, 46, 14, 57, 14, 63},
    {14, 57, 14, 63, 15, 67, 15, 68},
    {10, 20, 10, 20, 10, 20, 10, 20},
    {13, 51, 14, 60, 15, 69, 16, 73},
    {15, 69, 16, 73, 16, 76, 16, 77},
    {19, 14, 14, 15, 10, 17, 9, 17},
    {12, 17, 10, 17, 9, 18, 9, 18},
    {12, 45, 13, 53, 14, 62, 15, 66},
}};

/// Table 2, with a row for each mesh.
inline constexpr Table<int, 4, 10> krylov{{
    {20, 22, 13, 16, 11, 16, 18, 13, 11, 15},
    {20, 22, 15, 17, 11, 16, 18, 11, 11, 16},
    {20, 21, 17, 18, 10, 18, 19, 11, 11, 17},
    {20, 20, 17, 18, 10, 18, 19, 11, 11, 18},
}};

/// Table 3: the iterations, then the last change in u, then in u_e; each for GMRES and for the sweep.
inline constexpr Table<double, 10, 6> last_changes{{
    {20, 88, 1.1847e-07, 3.1015e-10, 2.3234e-07, 9.4846e-07},
    {21, 152, 8.6393e-06, 9.9918e-07, 2.7666e-06, 2.7231e-09},
    {17, 57, 1.9402e-08, 3.1094e-10, 7.3750e-08, 9.5069e-07},
    {18, 67, 5.5186e-08, 3.0551e-10, 2.0568e-07, 9.3419e-07},
    {10, 20, 9.3953e-07, 3.1597e-09, 1.9769e-07, 6.8538e-07},
    {18, 69, 8.0154e-08, 3.1085e-10, 2.0789e-07, 9.5061e-07},
    {19, 76, 1.3719e-08, 3.0742e-10, 1.3286e-07, 9.4012e-07},
    {11, 17, 9.8231e-08, 3.1062e-09, 1.3248e-07, 6.0135e-07},
    {11, 18, 8.5966e-08, 2.6865e-09, 1.6897e-07, 6.5841e-07},
    {17, 62, 2.5537e-08, 2.8719e-10, 1.3134e-07, 8.7807e-07},
}};

/// Table 4: u, u_e and GMRES for each position of the interface. The 73 of T3 stands as printed; Tables 1 and
/// 3 have 76 for the same case.
inline constexpr std::array positions{0.5, 0.75, 1.0};
inline constexpr Table<int, 10, 9> moved{{
    {18, 90, 20, 18, 88, 20, 18, 88, 20},
    {152, 56, 21, 152, 56, 21, 152, 56, 21},
    {14, 59, 17, 14, 57, 17, 14, 57, 17},
    {15, 69, 18, 15, 67, 18, 15, 67, 18},
    {10, 20, 10, 10, 20, 10, 10, 20, 10},
    {15, 71, 18, 15, 69, 18, 15, 69, 18},
    {16, 78, 19, 16, 76, 19, 16, 73, 19},
    {10, 17, 11, 10, 17, 11, 10, 17, 11},
    {9, 18, 11, 9, 18, 11, 9, 18, 11},
    {14, 63, 17, 14, 62, 17, 14, 62, 18},
}};

/// Table 5, with the rows u, u_e and GMRES.
inline constexpr Table<int, 3, 10> circle{{
    {60, 192, 48, 50, 13, 52, 54, 16, 16, 50},
    {288, 167, 220, 231, 20, 249, 256, 18, 18, 225},
    {52, 46, 47, 47, 17, 48, 49, 21, 21, 47},
}};

}  // namespace tables::ggp::published
