#pragma once

#include <optional>
#include <span>

#include <septum/core/summary.hpp>
#include <septum/detail/cardiac/thresholds.hpp>
#include <septum/detail/decomposition/distributed_matrix.hpp>

namespace septum::detail {

/// The inverse diagonal. A short monodomain step is little more than a mass matrix, for which a few products
/// with A cost less than one application of BDDC.
class Jacobi {
 public:
  /// Collective. Returns nothing unless the mass term makes up enough of the diagonal of a scalar matrix.
  /// `mass` is the diagonal of the mass matrix in it.
  static std::optional<Jacobi> if_enough(const DistributedMatrix<double>& a, const Eigen::ArrayXd& mass,
                                         double dt) {
    const Eigen::ArrayXd diagonal = diagonal_of(a);
    const double ratios = global_sum(a.comm(), (dt * diagonal / mass).sum());
    if (ratios > max_diagonal_over_mass * static_cast<double>(a.global_size())) return {};
    return Jacobi(a, diagonal);
  }

  void apply(std::span<const double> r, std::span<double> z) const {
    space_.update([](auto result, auto rhs, auto factors) { result = rhs.cwiseProduct(factors); }, z, r,
                  const_view(inverse_));
  }

  [[nodiscard]] static bool is_hermitian() { return true; }
  [[nodiscard]] Summary summary() const { return summary_; }

  static Eigen::ArrayXd diagonal_of(const DistributedMatrix<double>& a) {
    return as_eigen(const_view(a.assembled_diagonal()));
  }

 private:
  Jacobi(const DistributedMatrix<double>& a, const Eigen::ArrayXd& diagonal)
      : space_(a.space()),
        inverse_(diagonal.inverse()),
        summary_{.method = "Jacobi",
                 .unknowns = a.global_size(),
                 .subdomains = a.subdomain_count(),
                 .bytes_per_iteration = a.sum_over_subdomains([&](int k) { return a.matrix(k).bytes(); })} {}

  VectorSpace<double> space_;
  Eigen::ArrayXd inverse_;
  Summary summary_;
};

}  // namespace septum::detail
