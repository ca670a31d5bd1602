// Your own matrix type, and plain arrays for vectors.
#include <map>
#include <septum/septum.hpp>

struct RowMaps {
  std::vector<std::map<int, double>> rows;
};

template <>
struct septum::MatrixTraits<RowMaps> {
  using Scalar = double;
  static int rows(const RowMaps& a) { return static_cast<int>(a.rows.size()); }
  static int cols(const RowMaps& a) { return rows(a); }
  static void for_each_entry(const RowMaps& a, auto&& visit) {
    for (int i = 0; i < rows(a); ++i) {
      for (const auto& [j, value] : a.rows[i]) visit(i, j, value);  // any order; repeats add up
    }
  }
};

int main() {
  // -u'' = 2 with zeros at both ends: u(i) = (i + 1) (n - i).
  constexpr int n = 99;
  RowMaps A{std::vector<std::map<int, double>>(n)};
  for (int i = 0; i < n; ++i) {
    A.rows[i][i] = 2;
    if (i > 0) A.rows[i][i - 1] = A.rows[i - 1][i] = -1;
  }
  const std::vector<double> b(n, 2);
  std::vector<double> u(n, 0);

  septum::Solver solver(A);  // copies the entries, so A may now go
  return solver.solve(b, u).converged && std::abs(u[49] - 2500) < 1e-4 ? 0 : 1;
}
