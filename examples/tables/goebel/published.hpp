#pragma once

#include <array>

// Goebel, Huynh, Chegini, Pavarino, Weiser, Scacchi and Anzt, "A BDDC preconditioner for the cardiac EMI
// model in three dimensions" (2025). Pairs are for vertices, edges and faces, and for vertices and edges.
namespace tables::goebel_paper::published {

struct Row {
  std::array<int, 3> cells;
  int subdomains;
  int unknowns;
  std::array<int, 2> iterations;
  std::array<double, 2> condition;
  std::array<int, 2> coarse_size;
};

inline constexpr std::array<Row, 7> table_2{{
    {{3, 3, 1}, 18, 4493, {7, 14}, {2.3158, 17.4721}, {73, 40}},
    {{3, 3, 2}, 36, 8718, {7, 16}, {2.2712, 12.2331}, {207, 123}},
    {{3, 3, 3}, 54, 12943, {7, 15}, {2.2587, 11.9005}, {341, 206}},
    {{4, 4, 4}, 128, 30209, {7, 15}, {2.2605, 11.7062}, {919, 567}},
    {{5, 5, 5}, 250, 58461, {7, 15}, {2.2602, 11.3865}, {1929, 1204}},
    {{6, 6, 6}, 432, 100405, {7, 15}, {2.2602, 11.6549}, {3491, 2195}},
    {{7, 7, 7}, 686, 158747, {7, 15}, {2.2602, 11.6975}, {5725, 3618}},
}};

}  // namespace tables::goebel_paper::published
