#pragma once

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/core/batch.hpp>
#include <septum/detail/core/csr_matrix.hpp>
#include <septum/detail/core/disjoint_sets.hpp>
#include <septum/detail/decomposition/null_space.hpp>
#include <septum/detail/kernels/arena.hpp>

namespace septum::detail {

enum class Accuracy { full, rounded };

inline constexpr const char* remedy_for_indefinite =
    "each subdomain's matrix must be positive semidefinite, unless you use Schwarz, "
    "or have SuiteSparse and choose LocalSolver::umfpack. If you gave a solver, "
    "it may have returned false or NaN";

/// What the iteration needs of the interface, besides condensing and extending.
enum class InterfaceProduct {
  none,
  schur,
  /// K_GG in place of S.
  lumped,
};

/// How a subdomain's matrix is treated.
enum class Treatment {
  /// Real, symmetric and positive semidefinite, in single precision throughout.
  single_precision,
  /// The same in double precision, and only the inverse is rounded.
  rounded_inverse,
  /// Hermitian positive semidefinite, with a dense S.
  dense,
  /// Hermitian positive semidefinite.
  sparse,
  general,
  /// Any matrix, with a dense S.
  dense_general,
};

/// For a basis B of the interface, with x = B x'.
enum class BasisChange {
  /// B^H, for residuals and for constraints as columns.
  functionals_in,
  /// B^-H
  functionals_out,
};

/// One subdomain, split into its interior I and its interface G, with the Schur complement
/// S = K_GG - K_GI K_II^-1 K_IG. Vectors on the interface are padded.
template <ScalarType Scalar>
class Substructure {
 public:
  using Inputs = Batch<const Scalar*>;
  using Outputs = Batch<Scalar*>;

  virtual ~Substructure() = default;

  [[nodiscard]] int size() const { return count(interface_); }
  [[nodiscard]] Treatment treatment() const { return treatment_; }
  /// Whether the set-up has all of S at hand.
  [[nodiscard]] bool is_dense() const {
    return treatment_ <= Treatment::dense || treatment_ == Treatment::dense_general;
  }
  [[nodiscard]] bool is_definite() const { return treatment_ < Treatment::general; }
  [[nodiscard]] const CsrMatrix<Scalar>& matrix() const { return *k_; }
  [[nodiscard]] std::span<const int> interface_rows() const { return interface_; }
  [[nodiscard]] std::span<const double> scale() const { return scale_; }
  [[nodiscard]] double interface_scale(int i) const { return scale_[interface_[i]]; }

  /// The null space of the whole system on the interface rows.
  [[nodiscard]] const NullSpaceRows<Scalar>& null_space() const { return null_space_; }

  /// Rows that pin the floating pieces which touch no interface.
  [[nodiscard]] std::span<const int> pinned_rows() const { return pinned_rows_; }

  /// Forms an S that lives during the set-up alone, if there is one.
  virtual void form(Arena& /*arena*/) {}

  /// The diagonal block of S on rows first .. first + order - 1; of a definite S, the upper triangle. All
  /// sharers give it in the same basis.
  [[nodiscard]] virtual DenseMatrix<Scalar> schur_block(int first, int order) const = 0;

  /// The stiffness of row i in that basis.
  [[nodiscard]] virtual double stiffness(int i) const { return interface_scale(i); }

  /// By what share of the stiffness rounding may have moved the eigenvalues of S.
  [[nodiscard]] virtual double rounding() const = 0;

  /// A shift of row i of a block that outweighs its rounding errors, and little else.
  [[nodiscard]] double safe_shift(int i) const {
    return std::max(rounding(), std::sqrt(epsilon<Scalar>)) * stiffness(i);
  }

  /// Takes the columns of X into that basis or out of it. X has the rows from `first` on, in whole classes.
  virtual void change_basis(DenseMatrix<Scalar>& /*x*/, int /*first*/, BasisChange /*change*/) const {}

  /// For a dense S. The Hermitian matrix `s` replaces it in the rest of the set-up, but not in products.
  virtual void amend(const DenseMatrix<Scalar>& s) = 0;

  /// Ends the set-up, and frees what `product` does not need. With `allow_single`, S may be rounded.
  virtual void finish(InterfaceProduct product, bool allow_single, Arena& arena) = 0;

  /// Whether Accuracy::rounded is in single precision.
  [[nodiscard]] virtual bool is_rounded() const = 0;

  /// y = S x
  virtual void apply_schur(const Inputs& x, const Outputs& y, Accuracy accuracy) = 0;

  /// g = -K_GI K_II^-1 r_I, where row i of the subdomain is r[positions[i]].
  virtual void condense(const Inputs& r, std::span<const int> positions, const Outputs& g) = 0;

  /// x_I = K_II^-1 (r_I - K_IG u), with r and x indexed as in condense.
  virtual void extend(const Inputs& r, std::span<const int> positions, const Inputs& u, const Outputs& x) = 0;

  /// What condense reads, what apply_schur reads, and what is held.
  [[nodiscard]] virtual std::size_t interior_bytes() const = 0;
  [[nodiscard]] virtual std::size_t schur_bytes() const = 0;
  [[nodiscard]] virtual std::size_t stored_bytes() const = 0;

  /// y = K_GG x, after finish(InterfaceProduct::lumped).
  void apply_lumped(const Scalar* x, Scalar* y) const {
    for (int i = 0; i < size(); ++i) y[i] = on_interface_.row_times(i, x);
  }
  [[nodiscard]] std::size_t lumped_bytes() const { return on_interface_.bytes(); }

  /// What a subdomain is made of. `scale` is a positive stand-in for the diagonal of `k`, which must outlive
  /// the substructure.
  struct Source {
    const CsrMatrix<Scalar>& k;
    const Grouping& pieces;
    std::vector<int> interface;
    std::vector<double> scale;
    NullSpaceRows<Scalar> null_space;
  };

 protected:
  Substructure(Source source, Treatment treatment)
      : k_(&source.k),
        interface_(std::move(source.interface)),
        scale_(std::move(source.scale)),
        null_space_(source.null_space.subset(interface_)),
        treatment_(treatment) {
    const Grouping& pieces = source.pieces;
    std::vector<bool> is_interface(k_->rows, false);
    std::vector<bool> touches_interface(pieces.groups, false);
    for (const int i : interface_) is_interface[i] = touches_interface[pieces.group_of[i]] = true;
    for (int i = 0; i < k_->rows; ++i) {
      if (!is_interface[i]) interior_.push_back(i);
      if (touches_interface[pieces.group_of[i]]) source.null_space.component[i] = -1;
    }
    pinned_rows_ = source.null_space.pinned_rows(scale_);
  }

  /// In the order that the derived class works in.
  [[nodiscard]] const std::vector<int>& interior() const { return interior_; }
  void reorder_interior(std::vector<int> rows) { interior_ = std::move(rows); }

  /// K_GG, where the derived class keeps it.
  [[nodiscard]] const CsrMatrix<Scalar>& on_interface() const { return on_interface_; }
  void keep_on_interface(CsrMatrix<Scalar> block) { on_interface_ = std::move(block); }

 private:
  const CsrMatrix<Scalar>* k_;
  std::vector<int> interface_;
  std::vector<int> interior_;
  std::vector<int> pinned_rows_;
  std::vector<double> scale_;
  NullSpaceRows<Scalar> null_space_;
  Treatment treatment_;
  CsrMatrix<Scalar> on_interface_;
};

}  // namespace septum::detail
