#pragma once

// Model problems with known solutions. The references are computed without septum.

#include <Eigen/Core>
#include <Eigen/SparseCore>
#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <filesystem>
#include <iostream>
#include <map>
#include <random>
#include <span>
#include <string>
#include <system_error>
#include <vector>

#include <septum/septum.hpp>

// Variadic, because braces do not protect commas from the preprocessor.
#define RELEASED_CHECK(...) faa2651::check(static_cast<bool>(__VA_ARGS__), #__VA_ARGS__, __FILE__, __LINE__)

namespace faa2651 {

using Sparse = Eigen::SparseMatrix<double>;
using Parts = std::vector<septum::Subdomain<Sparse>>;

inline int failures = 0;

inline void check(bool holds, const char* text, const char* file, int line) {
  if (holds) return;
  ++failures;
  std::cerr << file << ':' << line << ": failed: " << text << '\n';
}

inline int exit_status() { return failures == 0 ? EXIT_SUCCESS : EXIT_FAILURE; }

template <class Exception, class Call>
bool throws(const Call& call) {
  try {
    call();
  } catch (const Exception&) {
    return true;
  }
  return false;
}

inline bool is_near(double value, double exact, double tolerance = 1e-12) {
  return std::abs(value - exact) <= tolerance;
}

inline bool is_close(const Eigen::MatrixXd& x, const Eigen::MatrixXd& exact, double tolerance = 1e-5) {
  return x.rows() == exact.rows() && x.cols() == exact.cols() &&
         (x - exact).norm() <= tolerance * exact.norm();
}

class TemporaryFolder {
 public:
  TemporaryFolder() {
    std::random_device random;
    do {
      path_ = std::filesystem::temp_directory_path() / ("septum-released-" + std::to_string(random()));
    } while (!std::filesystem::create_directory(path_));
  }
  TemporaryFolder(const TemporaryFolder&) = delete;
  TemporaryFolder& operator=(const TemporaryFolder&) = delete;
  ~TemporaryFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  std::filesystem::path operator/(const std::string& name) const { return path_ / name; }

 private:
  std::filesystem::path path_;
};

/// The solution of every linear model problem, at a global index.
inline double solution(std::int64_t index) { return std::sin(1.0 + static_cast<double>(index)); }

inline Eigen::VectorXd rows_of(const Eigen::VectorXd& whole, std::span<const std::int64_t> indices) {
  Eigen::VectorXd part(indices.size());
  for (Eigen::Index i = 0; i < part.size(); ++i) part[i] = whole[indices[i]];
  return part;
}

/// The Laplacian on a bilinear square of any size, whose nodes go round it.
inline double stiffness(int a, int b) {
  if (a == b) return 4.0 / 6;
  return (a + b) % 2 == 0 ? -2.0 / 6 : -1.0 / 6;
}

/// Diffusion and reaction of uncoupled fields on boxes x boxes subdomains of width x width bilinear squares.
/// Without reaction, each field's constant is in the kernel.
struct Grid {
  int boxes = 3;
  int width = 3;
  int fields = 1;
  double reaction = 0.25;

  int cells() const { return boxes * width; }
  int size() const { return fields * (cells() + 1) * (cells() + 1); }

  Eigen::MatrixXd element() const {
    Eigen::MatrixXd K = Eigen::MatrixXd::Zero(4 * fields, 4 * fields);
    for (int i = 0; i < K.rows(); ++i) {
      for (int j = i % fields; j < K.cols(); j += fields) K(i, j) = stiffness(i / fields, j / fields);
      K(i, i) += reaction;
    }
    return K;
  }

  /// The four nodes of each of n x n squares. Node (i, j) has the number i + (n + 1) j.
  static std::vector<std::int64_t> squares(int n) {
    std::vector<std::int64_t> nodes;
    for (int e = 0; e < n * n; ++e) {
      const int first = e % n + (n + 1) * (e / n);
      for (const int step : {0, 1, n + 2, n + 1}) nodes.push_back(first + step);
    }
    return nodes;
  }

  Sparse matrix_of(int n) const {
    const std::vector<std::int64_t> nodes = squares(n);
    const Eigen::MatrixXd K = element();
    Sparse A(fields * (n + 1) * (n + 1), fields * (n + 1) * (n + 1));
    for (int e = 0; e < n * n; ++e) {
      const auto row = [&](int i) { return fields * nodes[4 * e + i / fields] + i % fields; };
      for (int i = 0; i < K.rows(); ++i) {
        for (int j = 0; j < K.cols(); ++j) A.coeffRef(row(i), row(j)) += K(i, j);
      }
    }
    A.makeCompressed();
    return A;
  }

  Sparse matrix() const { return matrix_of(cells()); }

  Parts parts() const {
    Parts all;
    for (int k = 0; k < boxes * boxes; ++k) {
      std::vector<std::int64_t> indices;
      for (int node = 0; node < (width + 1) * (width + 1); ++node) {
        const int i = width * (k % boxes) + node % (width + 1);
        const int j = width * (k / boxes) + node / (width + 1);
        for (int f = 0; f < fields; ++f) indices.push_back(fields * (i + (cells() + 1) * j) + f);
      }
      all.push_back({matrix_of(width), indices});
    }
    return all;
  }

  Eigen::VectorXd exact() const {
    Eigen::VectorXd x(size());
    for (int i = 0; i < size(); ++i) x[i] = solution(i);
    return x;
  }

  Eigen::VectorXd rhs() const { return matrix() * exact(); }
  Eigen::VectorXd zero() const { return Eigen::VectorXd::Zero(size()); }
};

/// Square k of two unit squares side by side, in n x n elements, with a Dirichlet condition on its far side.
inline septum::MortarSubdomain<Sparse> mortar_square(int k, int n) {
  septum::MortarSubdomain<Sparse> part{
      .matrix = Grid{.reaction = 0}.matrix_of(n),
      .coordinates = Eigen::MatrixXd((n + 1) * (n + 1), 2),
      .sides = {{.neighbour = 1 - k, .elements = {}, .role = septum::MortarRole::automatic}},
      .dirichlet = {},
      .conductivities = {1, 1}};
  const int shared = k == 0 ? n : 0;
  for (int j = 0; j <= n; ++j) {
    for (int i = 0; i <= n; ++i) {
      part.coordinates(i + (n + 1) * j, 0) = k + 1.0 * i / n;
      part.coordinates(i + (n + 1) * j, 1) = 1.0 * j / n;
    }
    part.dirichlet.push_back(n - shared + (n + 1) * j);
    if (j < n) part.sides[0].elements.push_back({shared + (n + 1) * j, shared + (n + 1) * (j + 1)});
  }
  return part;
}

/// The load whose solution is u = x, which every mortar space holds exactly.
inline Eigen::VectorXd mortar_load(const septum::MortarSubdomain<Sparse>& part) {
  Eigen::VectorXd load = Eigen::VectorXd::Zero(part.matrix.rows());
  for (const int row : part.dirichlet) load[row] = part.coordinates(row, 0);
  return load;
}

/// A passive membrane. Under a uniform current I it follows v = -80 + 10 I (1 - exp(-t / 10)).
struct Leak {
  static double resting_potential() { return -80; }
  static Eigen::ArrayXd resting_states() { return {}; }
  static double activation_threshold() { return -30; }
  // NOLINTNEXTLINE(performance-unnecessary-value-param): the manual's signature
  static void advance(const Eigen::Ref<const Eigen::ArrayXd>&, Eigen::Ref<Eigen::ArrayXXd>, double) {}
  static void current(const Eigen::Ref<const Eigen::ArrayXd>& v, const Eigen::Ref<const Eigen::ArrayXXd>&,
                      Eigen::Ref<Eigen::ArrayXd> result) {
    result = (v + 80) / 10;
  }

  static bool follows(std::span<const double> v, double current, double time) {
    const double rise = 10 * current * (1 - std::exp(-time / 10));
    // Euler's method with the steps used here is within half a percent.
    return !v.empty() && std::ranges::all_of(v, [&](double x) { return is_near(x, rise - 80, rise / 100); });
  }
};

struct RowMaps {
  std::vector<std::map<int, double>> rows;
};

}  // namespace faa2651

template <>
struct septum::MatrixTraits<faa2651::RowMaps> {
  using Scalar = double;
  static int rows(const faa2651::RowMaps& a) { return static_cast<int>(a.rows.size()); }
  static int cols(const faa2651::RowMaps& a) { return rows(a); }
  static void for_each_entry(const faa2651::RowMaps& a, auto&& visit) {
    for (int i = 0; i < rows(a); ++i) {
      for (const auto& [j, value] : a.rows[i]) visit(i, j, value);
    }
  }
};
