#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <span>
#include <utility>
#include <vector>

#include <septum/detail/comm/vector_space.hpp>
#include <septum/detail/decomposition/connected_pieces.hpp>
#include <septum/detail/decomposition/data_accuracy.hpp>
#include <septum/detail/decomposition/fields.hpp>
#include <septum/detail/decomposition/operator_api.hpp>
#include <septum/detail/decomposition/restriction.hpp>
#include <septum/detail/decomposition/symmetry_probe.hpp>
#include <septum/detail/decomposition/thresholds.hpp>
#include <septum/detail/kernels/csr_product.hpp>

namespace septum::detail {

template <class... Parts>
[[noreturn]] void pattern_changed(const Parts&... parts) {
  fail("refresh needs the same pattern, but ", parts..., "; build a new object instead");
}

inline void check_unchanged(const char* what, GlobalIndex before, GlobalIndex now) {
  if (now != before) pattern_changed(what, " changed from ", before, " to ", now);
}

/// A row that is all but its diagonal entry, as a penalty or an elimination leaves that of a fixed unknown.
struct FixedRow {
  int row;
  double diagonal;
};

/// The connected pieces of a matrix, in which stored zeros, and entries that neither of their rows can feel,
/// do not connect.
template <ScalarType Scalar>
Grouping felt_pieces(const CsrMatrix<Scalar>& a, const std::vector<double>& diagonal, const Team& team) {
  return connected_pieces(a, team, [d = diagonal.data()](int i, int j, Scalar value) {
    return std::abs(value) > negligible<Scalar> * std::min(std::abs(d[i]), std::abs(d[j]));
  });
}

enum class Form {
  subassembled,
  /// One term on each rank: the owned rows, in order, then an empty row for each ghost.
  assembled,
};

/// A = sum of R_k^T K_k R_k: the data of both operator types, shared by all that is built on them and
/// never changed.
template <ScalarType Scalar>
class DistributedMatrix {
 public:
  using Local = LocalVectors<Scalar>;

  /// The scratch space of a product.
  struct Workspace {
    Local input;
    Local output;
  };

  /// Collective.
  DistributedMatrix(Form form, Restriction restriction, std::vector<CsrMatrix<Scalar>> matrices,
                    int block_size, std::vector<std::vector<double>> coefficients = {})
      : DistributedMatrix(std::make_shared<const Restriction>(std::move(restriction)), form,
                          std::move(matrices), block_size, std::make_shared<const Fields>(block_size),
                          std::move(coefficients)) {}

  /// Collective. Other terms on the same restriction, which is shared: its owned_indices() stay where they
  /// are.
  [[nodiscard]] DistributedMatrix with_values(std::vector<CsrMatrix<Scalar>> matrices,
                                              std::vector<std::vector<double>> coefficients) const {
    return {restriction_, form_, std::move(matrices), block_size_, fields_, std::move(coefficients)};
  }

  /// Collective. The same for copies of the terms, whose values change(k, term) alters on the threads.
  [[nodiscard]] DistributedMatrix with_changed_terms(FunctionRef<int, CsrMatrix<Scalar>&> change) const {
    std::vector<CsrMatrix<Scalar>> changed(matrices_.size());
    for_each_term([&](int k) { change(k, changed[k] = matrices_[k]); });
    return with_values(std::move(changed), coefficients_);
  }

  /// Collective. The same matrix as a sum of other terms, on a restriction that owns the same unknowns.
  [[nodiscard]] DistributedMatrix in_other_terms(Restriction restriction,
                                                 std::vector<CsrMatrix<Scalar>> matrices,
                                                 std::vector<std::vector<double>> coefficients) const {
    DistributedMatrix other(Form::subassembled, std::move(restriction), std::move(matrices), block_size_,
                            std::move(coefficients));
    other.set_fields(fields_->are_interleaved()
                         ? *fields_
                         : Fields(other.restriction(), fields_->fields_of(owned_indices()),
                                  fields_->nodes_of(owned_indices())));
    other.accuracy_ = accuracy_;
    other.hermitian_ = hermitian_;
    return other;
  }

  void set_fields(Fields fields) { fields_ = std::make_shared<const Fields>(std::move(fields)); }

  [[nodiscard]] Form form() const { return form_; }
  [[nodiscard]] const Restriction& restriction() const { return *restriction_; }
  [[nodiscard]] const Comm& comm() const { return restriction_->comm(); }
  [[nodiscard]] const Team& team() const { return restriction_->team(); }
  [[nodiscard]] VectorSpace<Scalar> space() const { return {comm(), team(), owned_size()}; }
  [[nodiscard]] std::span<const GlobalIndex> owned_indices() const { return restriction_->halo().owned(); }
  [[nodiscard]] int owned_size() const { return restriction_->owned_size(); }
  [[nodiscard]] GlobalIndex global_size() const { return global_size_; }
  /// As the user gave it. The fields follow it unless others were found or declared.
  [[nodiscard]] int block_size() const { return block_size_; }
  [[nodiscard]] const Fields& fields() const { return *fields_; }
  [[nodiscard]] const DataAccuracy& accuracy() const { return accuracy_; }
  /// The share of a row, or of a right-hand side, that digits lost in files can explain.
  [[nodiscard]] double lost_digits() const {
    return std::max({declared_null_vector_tolerance, rounding_level<Scalar>, 2 * accuracy_.relative_error()});
  }
  [[nodiscard]] bool is_hermitian() const { return hermitian_; }

  [[nodiscard]] int subdomains() const { return count(matrices_); }
  [[nodiscard]] const CsrMatrix<Scalar>& matrix(int k) const { return matrices_[k]; }
  /// The rows of a term, without the empty ones of an assembled matrix's ghosts.
  [[nodiscard]] int term_rows(int k) const {
    return form_ == Form::assembled ? owned_size() : matrices_[k].rows;
  }
  [[nodiscard]] const Grouping& pieces(int k) const { return facts_[k].pieces; }
  [[nodiscard]] const std::vector<double>& diagonal(int k) const { return facts_[k].diagonal; }
  /// Of a subdomain's matrix, to about half the digits or to the accuracy of the data.
  [[nodiscard]] bool is_hermitian(int k) const { return facts_[k].hermitian; }
  [[nodiscard]] const std::vector<double>& coefficients(int k) const { return coefficients_[k]; }
  [[nodiscard]] GlobalIndex index(int k, int row) const {
    return restriction_->index_at(restriction_->positions(k)[row]);
  }

  /// Subdomains are numbered through all ranks.
  [[nodiscard]] GlobalIndex subdomain_number(int k) const { return first_subdomains_[comm().rank()] + k; }
  [[nodiscard]] GlobalIndex subdomain_count() const { return first_subdomains_.back(); }
  [[nodiscard]] int rank_of(GlobalIndex subdomain) const { return range_of(first_subdomains_, subdomain); }

  /// For each owned unknown, the lowest of this rank's subdomains that holds it.
  [[nodiscard]] std::vector<GlobalIndex> homes() const {
    std::vector<GlobalIndex> home(owned_size());
    for (int k = subdomains() - 1; k >= 0; --k) {
      for (const int position : restriction().positions(k)) {
        if (position < owned_size()) home[position] = subdomain_number(k);
      }
    }
    return home;
  }

  /// The sum of the magnitudes of the terms in each owned row.
  [[nodiscard]] std::span<const double> row_sizes() const { return row_sizes_; }

  /// The real part of the diagonal, on the owned rows.
  [[nodiscard]] const std::vector<double>& assembled_diagonal() const { return assembled_diagonal_; }

  /// Collective. The magnitudes of the diagonal, on the owned rows.
  [[nodiscard]] std::vector<double> diagonal_magnitudes() const {
    std::vector<double> magnitudes = assembled_diagonal();
    std::vector<double> imaginary(owned_size(), 0);
    if constexpr (is_complex<Scalar>) {
      auto terms = restriction_->template make_local<double>();
      for (int k = 0; k < subdomains(); ++k) {
        for (int i = 0; i < term_rows(k); ++i) terms[k][i] = matrices_[k].at(i, i).imag();
      }
      restriction_->assemble(terms, view(imaginary));
    }
    for (int i = 0; i < owned_size(); ++i)
      magnitudes[i] = imaginary[i] == 0 ? std::abs(magnitudes[i]) : std::hypot(magnitudes[i], imaginary[i]);
    return magnitudes;
  }

  /// Collective. |A| x, or |A|^T x, where |A| is the sum of the terms' magnitudes, or of what `measure` makes
  /// of each.
  template <class Measure = std::identity>
  [[nodiscard]] std::vector<double> magnitudes_times(std::span<const double> x, bool transposed = false,
                                                     const Measure& measure = {}) const {
    auto input = restriction_->template make_local<double>();
    auto output = input;
    restriction_->distribute(x, input);
    team().for_each(subdomains(), [&](int k, int) {
      const double* in = input[k].data();
      double* out = output[k].data();
      const auto size = [&](Scalar value) { return measure(static_cast<double>(std::abs(value))); };
      if (transposed)
        return matrices_[k].for_each([&](int i, int j, Scalar value) { out[j] += size(value) * in[i]; });
      team().for_chunks(matrices_[k].rows, [&](int first, int last) {
        for (int i = first; i < last; ++i) {
          double sum = 0;
          matrices_[k].for_row(i, [&](int j, Scalar value) { sum += size(value) * in[j]; });
          out[i] = sum;
        }
      });
    });
    std::vector<double> sums(owned_size());
    restriction_->assemble(output, view(sums));
    return sums;
  }

  [[nodiscard]] bool is_fixed_row(int i) const { return is_fixed_[i]; }

  /// Among the owned rows. Null if no rank has any, or if all rows are such.
  [[nodiscard]] const std::vector<FixedRow>* fixed_rows() const {
    return has_fixed_rows_ ? &fixed_rows_ : nullptr;
  }

  [[nodiscard]] Workspace make_workspace() const {
    return {restriction_->template make_local<Scalar>(), restriction_->template make_local<Scalar>()};
  }

  /// Collective. y = A x
  void apply(std::span<const Scalar> x, std::span<Scalar> y, Workspace& work) const {
    const bool in_place = form_ == Form::assembled && comm().size() == 1;
    if (!in_place) restriction_->distribute(x, work.input);
    team().for_each(count(tasks_), [&](int task, int) {
      const auto [k, first, last] = tasks_[task];
      const Scalar* input = in_place ? x.data() : work.input[k].data();
      Scalar* output = form_ == Form::assembled ? y.data() : work.output[k].data();
      multiply_rows(matrices_[k], first, last, input, output);
    });
    if (form_ == Form::subassembled) restriction_->assemble(work.output, y);
  }

  /// Collective. Calls work(k) for each subdomain of this rank, on the threads. An error gains the number of
  /// its subdomain and is thrown on all ranks.
  void for_each_subdomain(FunctionRef<int> work) const {
    for_each_numbered(comm(), team(), subdomains(), subdomain_number(0), work);
  }

  /// Collective. The sum of the counts term(k) over the subdomains of all ranks.
  template <class Term>
  [[nodiscard]] GlobalIndex sum_over_subdomains(const Term& term) const {
    GlobalIndex sum = 0;
    for (int k = 0; k < subdomains(); ++k) sum += static_cast<GlobalIndex>(term(k));
    return global_count(comm(), sum);
  }

  /// Collective. Refuses a matrix that differs from this one in more than its values.
  void check_same_pattern(const DistributedMatrix& other) const {
    collectively(comm(), [&] {
      if (other.form_ != form_) pattern_changed("one operator is assembled and the other subassembled");
      check_unchanged("the number of ranks", comm().size(), other.comm().size());
      check_unchanged("block_size", block_size_, other.block_size_);
      check_unchanged("the number of unknowns", global_size_, other.global_size_);
      check_unchanged("the number of subdomains on a rank", subdomains(), other.subdomains());
    });
    if (&other == this) return;
    for_each_term(
        [&](int k) { check_same_term(k, other.matrix(k), [&](int i) { return other.index(k, i); }); });
  }

  /// Refuses a matrix, whose row i has the global index index_of(i), unless it has the pattern of term k.
  template <class IndexOf>
  void check_same_term(int k, const CsrMatrix<Scalar>& other, const IndexOf& index_of) const {
    const CsrMatrix<Scalar>& old = matrices_[k];
    const bool assembled = form_ == Form::assembled;
    check_unchanged(assembled ? "the number of columns that a rank's rows reach" : "the number of rows",
                    old.rows, other.rows);
    for (int i = 0; i < old.rows; ++i) {
      if (index_of(i) == index(k, i)) continue;
      if (assembled)
        pattern_changed("a rank's rows reach column ", index_of(i), " in place of ", index(k, i));
      pattern_changed("row ", i, " has the global index ", index_of(i), " in place of ", index(k, i));
    }
    for (int i = 0; i < old.rows; ++i) {
      if (std::ranges::equal(old.columns_of(i), other.columns_of(i))) continue;
      pattern_changed("row ", assembled ? index(k, i) : i, " stores other entries (",
                      other.columns_of(i).size(), " now, ", old.columns_of(i).size(),
                      " before; a stored zero counts)");
    }
  }

  /// As for_each_subdomain, but the terms of an assembled matrix are no subdomains, and errors name none.
  void for_each_term(FunctionRef<int> work) const {
    if (form_ == Form::subassembled) return for_each_subdomain(work);
    collectively(comm(), [&] { work(0); });
  }

 private:
  struct Facts {
    std::vector<double> diagonal;
    Grouping pieces;
    bool hermitian = false;
  };

  struct Task {
    int subdomain;
    int first_row;
    int last_row;
  };

  DistributedMatrix(std::shared_ptr<const Restriction> restriction, Form form,
                    std::vector<CsrMatrix<Scalar>> matrices, int block_size,
                    std::shared_ptr<const Fields> fields, std::vector<std::vector<double>> coefficients)
      : form_(form),
        restriction_(std::move(restriction)),
        matrices_(std::move(matrices)),
        coefficients_(std::move(coefficients)),
        facts_(matrices_.size()),
        block_size_(block_size),
        fields_(std::move(fields)),
        accuracy_(const_view(matrices_), comm()),
        global_size_(global_count(comm(), restriction_->owned_size())),
        first_subdomains_(rank_offsets(comm(), subdomains())) {
    for (int k = 0; k < subdomains(); ++k) {
      const int rows = term_rows(k);
      for (int row = 0; row < rows; row += rows_per_product_task)
        tasks_.push_back({k, row, std::min(row + rows_per_product_task, rows)});
    }
    examine_terms();
    find_fixed_rows();
    hermitian_ = sum_over_subdomains([&](int k) { return !is_hermitian(k); }) == 0 || probe_symmetry();
  }

  /// All in one visit, while a term is in the cache.
  void examine_terms() {
    auto sizes = restriction_->template make_local<double>();
    team().for_each(subdomains(), [&](int k, int) {
      const CsrMatrix<Scalar>& a = matrices_[k];
      Facts& facts = facts_[k];
      facts.diagonal.resize(a.rows);
      team().for_chunks(a.rows, [&](int first, int last) {
        for (int i = first; i < last; ++i) {
          const auto values = as_eigen(std::span(a.values.data() + a.offsets[i], a.columns_of(i).size()));
          sizes[k][i] = values.cwiseAbs().template cast<double>().sum();
          facts.diagonal[i] = std::real(a.at(i, i));
        }
      });
      facts.pieces = felt_pieces(a, facts.diagonal, team());
      facts.hermitian =
          form_ == Form::subassembled && detail::is_hermitian(a, facts.diagonal, allowed_asymmetry());
    });
    row_sizes_.resize(owned_size());
    restriction_->assemble(sizes, view(row_sizes_));
    for (int k = 0; k < subdomains(); ++k) std::ranges::copy(diagonal(k), sizes[k].begin());
    assembled_diagonal_.resize(owned_size());
    restriction_->assemble(sizes, view(assembled_diagonal_));
  }

  void find_fixed_rows() {
    const std::vector<double>& sums = assembled_diagonal_;
    is_fixed_.resize(owned_size());
    for (int i = 0; i < owned_size(); ++i) {
      is_fixed_[i] = std::abs(sums[i]) > (1 - max_fixed_row_coupling) * row_sizes_[i];
      if (is_fixed_[i]) fixed_rows_.push_back({i, sums[i]});
    }
    const GlobalIndex fixed = global_count(comm(), count(fixed_rows_));
    has_fixed_rows_ = fixed > 0 && fixed < global_size_;
    if (!has_fixed_rows_) fixed_rows_ = std::vector<FixedRow>();
  }

  [[nodiscard]] double allowed_asymmetry() const { return accuracy_.allowed_asymmetry<Scalar>(); }

  /// The probes are scaled so that all rows weigh the same. Rounded data need a tolerance that could hide a
  /// few asymmetric rows, so each rank then also compares the entries that it has both of.
  [[nodiscard]] bool probe_symmetry() const {
    Workspace work = make_workspace();
    const auto product = [&](std::span<const Scalar> x, std::span<Scalar> y) { apply(x, y, work); };
    const SymmetryProbe probe = detail::probe_symmetry<Scalar>(space(), product, owned_indices(), row_sizes_);
    const double defect =
        probe.defect / std::sqrt(static_cast<double>(std::max<GlobalIndex>(global_size_, 1)));
    if (defect <= std::sqrt(epsilon<Scalar>)) return true;
    if (form_ != Form::assembled || !(defect <= allowed_asymmetry())) return false;
    const auto owned_diagonal = const_view(diagonal(0)).first(owned_size());
    return !on_any_rank(comm(), !detail::is_hermitian(matrices_[0], owned_diagonal, allowed_asymmetry()));
  }

  Form form_;
  std::shared_ptr<const Restriction> restriction_;
  std::vector<CsrMatrix<Scalar>> matrices_;
  std::vector<std::vector<double>> coefficients_;
  std::vector<Facts> facts_;
  std::vector<Task> tasks_;
  std::vector<double> row_sizes_;
  std::vector<double> assembled_diagonal_;
  std::vector<FixedRow> fixed_rows_;
  std::vector<bool> is_fixed_;
  bool has_fixed_rows_ = false;
  int block_size_;
  std::shared_ptr<const Fields> fields_;
  DataAccuracy accuracy_;
  GlobalIndex global_size_;
  std::vector<GlobalIndex> first_subdomains_;  // of each rank, then the total
  bool hermitian_ = false;
};

}  // namespace septum::detail
