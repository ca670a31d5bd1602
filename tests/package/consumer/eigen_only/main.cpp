#include "unit.hpp"

int main() { return solve_with_eigen_only() ? 0 : 1; }
