#pragma once

#include <optional>
#include <span>
#include <vector>

#include <septum/core/summary.hpp>
#include <septum/decomposition/operator_base.hpp>

namespace septum::detail {

/// The inverse diagonal. A short monodomain step is little more than a mass matrix, for which a few products
/// with A cost less than one application of BDDC.
template <Communicator Comm>
class Jacobi {
 public:
  /// Collective. Nothing unless the mass makes up a tenth of the diagonal, on average.
  static std::optional<Jacobi> if_enough(const SystemMatrix<double, Comm>& system,
                                         const SystemMatrix<double, Comm>& mass, double dt) {
    const auto& a = system.matrix();
    if (a.block_size() > 1) return {};
    const Eigen::ArrayXd diagonal = diagonal_of(a);
    const double ratios = global_sum(a.comm(), (dt * diagonal / diagonal_of(mass.matrix())).sum());
    if (ratios > 10 * static_cast<double>(a.global_size())) return {};
    return Jacobi(a, diagonal);
  }

  void apply(std::span<const double> r, std::span<double> z) const {
    space_.update([](auto result, auto rhs, auto factors) { result = rhs.cwiseProduct(factors); }, z, r,
                  const_view(inverse_));
  }

  [[nodiscard]] static bool is_hermitian() { return true; }
  [[nodiscard]] Summary summary() const { return summary_; }

 private:
  Jacobi(const DistributedMatrix<double, Comm>& a, const Eigen::ArrayXd& diagonal)
      : space_(a.space()),
        inverse_(diagonal.inverse()),
        summary_{.method = "Jacobi",
                 .unknowns = a.global_size(),
                 .subdomains = a.subdomain_count(),
                 .bytes_per_iteration = a.sum_over_subdomains([&](int k) { return a.matrix(k).bytes(); })} {}

  static Eigen::ArrayXd diagonal_of(const DistributedMatrix<double, Comm>& a) {
    return as_eigen(const_view(a.assembled_diagonal()));
  }

  VectorSpace<double, Comm> space_;
  Eigen::ArrayXd inverse_;
  Summary summary_;
};

}  // namespace septum::detail
