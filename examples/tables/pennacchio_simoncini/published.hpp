#pragma once

#include <array>

namespace tables::ps::published {

/// Subdomains each way, by row; and elements each way in a subdomain, by column.
inline constexpr std::array boxes{4, 8, 12, 16, 20, 24, 28};
inline constexpr std::array cells{5, 10, 20, 40};

using Counts = std::array<std::array<int, 4>, 7>;

/// Table 1. The paper ran out of memory for the cells that are 0.
inline constexpr Counts p1{{{26, 26, 29, 31},
                            {25, 26, 27, 29},
                            {25, 27, 27, 30},
                            {25, 28, 29, 30},
                            {25, 27, 29, 0},
                            {24, 27, 28, 0},
                            {25, 26, 27, 0}}};
inline constexpr Counts p2{{{26, 26, 28, 31},
                            {25, 27, 27, 29},
                            {25, 28, 28, 29},
                            {25, 28, 28, 29},
                            {25, 28, 28, 29},
                            {25, 27, 27, 29},
                            {25, 25, 27, 28}}};
inline constexpr Counts p2_alpha_one{{{24, 28, 33, 37},
                                      {24, 29, 35, 39},
                                      {27, 33, 38, 42},
                                      {29, 36, 41, 46},
                                      {31, 38, 44, 50},
                                      {34, 41, 47, 53},
                                      {36, 44, 50, 56}}};
inline constexpr Counts p3{{{26, 27, 27, 30},
                            {25, 27, 28, 32},
                            {25, 27, 28, 32},
                            {25, 27, 28, 30},
                            {25, 27, 28, 30},
                            {25, 27, 27, 29},
                            {25, 25, 27, 29}}};
inline constexpr Counts p3_alpha_one{{{24, 50, 64, 83},
                                      {24, 51, 71, 89},
                                      {27, 54, 75, 94},
                                      {29, 55, 75, 95},
                                      {31, 56, 75, 95},
                                      {34, 57, 77, 97},
                                      {36, 55, 78, 98}}};

/// From the text beside Table 1, for 256 subdomains.
inline constexpr std::array p3_alpha_along{29, 31, 33, 34};
inline constexpr std::array p3_alpha_across{42, 45, 48, 49};

/// The paper prints no condition numbers. These, of P1, P2 and P3, come from a separate implementation of the
/// same setting.
struct Conditions {
  int boxes;
  std::array<std::array<double, 3>, 4> by_cells;
};

inline constexpr std::array<Conditions, 3> conditions{{
    {4, {{{29.2, 31.1, 31.1}, {35.9, 41.0, 44.9}, {43.6, 57.6, 69.8}, {52.1, 77.6, 106.0}}}},
    {8, {{{29.7, 31.5, 31.5}, {36.0, 41.4, 45.3}, {44.1, 58.2, 70.0}, {52.4, 78.3, 106.4}}}},
    {16, {{{29.8, 31.5, 31.5}, {36.0, 41.6, 45.4}, {44.1, 58.3, 70.1}, {52.7, 78.4, 106.5}}}},
}};

}  // namespace tables::ps::published
