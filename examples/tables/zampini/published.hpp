#pragma once

#include <array>
#include <optional>

// S. Zampini, Inexact BDDC methods for the cardiac Bidomain model.
namespace tables::zampini_paper {

using Figure = std::optional<double>;

struct Figures {
  Figure condition = {};
  Figure iterations = {};
  Figure lambda_min = {};
  Figure lambda_max = {};
};

struct SizeRow {
  int ratio;
  Figures exact;
  Figures inexact;
};

/// The paper prints the exact condition number at H/h = 10 as 1.28, beside eigenvalues of 1.00 and 2.28.
inline const std::array<SizeRow, 8> table_1 = {{{5, {1.45, 6, 1, 1.45}, {1.61, 7, 0.88, 1.42}},
                                                {10, {2.28, 9, 1, 2.28}, {2.45, 10, 0.88, 2.14}},
                                                {15, {2.98, 11, 1, 2.98}, {3.06, 11, 0.87, 2.66}},
                                                {20, {3.49, 13, 1, 3.49}, {3.71, 13, 0.87, 3.17}},
                                                {25, {4.02, 13, 1, 4.02}, {4.18, 14, 0.85, 3.56}},
                                                {30, {}, {5.14, 15, 0.76, 3.91}},
                                                {35, {}, {5.60, 16, 0.75, 4.23}},
                                                {40, {}, {6.27, 16, 0.70, 4.43}}}};

struct ScalingRow {
  int boxes;
  int ratio;
  Figure unknowns = {};
  Figures inexact = {};
  Figure seconds_per_iteration = {};
};

/// The paper's counts of unknowns show that its H/h = 30 means 30 nodes, so 29 elements. Its rows with 512
/// and 4096 subdomains need 25 and 201 million unknowns; the rows without figures stand in for them.
inline const std::array<ScalingRow, 9> table_2 = {{{2, 29, 410'758, {5.79, 13}, 0.96},
                                                   {4, 29, 3'203'226, {5.79, 13}, 0.94},
                                                   {2, 10},
                                                   {4, 10},
                                                   {8, 10},
                                                   {2, 5},
                                                   {4, 5},
                                                   {8, 5},
                                                   {16, 5}}};

struct JumpRow {
  double factor;
  /// For the patterns A and B.
  std::array<Figures, 2> inexact;
  std::array<double, 2> ratio;
};

inline const std::array<JumpRow, 4> table_3 = {{{1, {{{10.47, 20}, {10.47, 20}}}, {1.47, 1.47}},
                                                {1e1, {{{12.41, 22}, {12.12, 21}}}, {1.46, 1.49}},
                                                {1e2, {{{12.54, 22}, {13.70, 24}}}, {1.46, 1.60}},
                                                {1e3, {{{13.75, 23}, {15.13, 24}}}, {1.57, 1.78}}}};

}  // namespace tables::zampini_paper
