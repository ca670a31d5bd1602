#pragma once

#include <algorithm>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include <septum/decomposition/assembled_operator.hpp>
#include <septum/decomposition/subassembled_operator.hpp>
#include <septum/detail/decomposition/fixed_unknowns.hpp>
#include <septum/detail/interop/c_arrays.hpp>
#include <septum/detail/solver/option_tables.hpp>

namespace septum::detail {

/// Collective. What `work` returns; if it throws on any rank, all do.
template <class Work>
auto collective_result(const Comm& comm, const Work& work) {
  std::optional<decltype(work())> result;
  collectively(comm, [&] { result.emplace(work()); });
  return std::move(*result);
}

/// Collective.
template <OptionsType Options>
Options options_from(const char* text, const Comm& comm, const Options& defaults = {}) {
  return collective_result(comm, [&] { return text == nullptr ? defaults : parse_options(text, defaults); });
}

/// What stands behind a septum_matrix. All members but the accessors are collective.
template <ScalarType Scalar>
class CMatrix {
 public:
  using Operator = SparseOperator<Scalar, Comm>;
  using Fixed = std::shared_ptr<const FixedUnknowns<Scalar>>;

  CMatrix(const septum_csr& rows, const char* options, const Comm& comm) : form_(Form::rows) {
    const auto layout = options_from<OperatorOptions>(options, comm);
    with_rows(rows, comm, [&](const auto& a) { a_ = AssembledOperator<Scalar, Comm>(a, layout, comm); });
  }

  CMatrix(std::span<const septum_subdomain> subdomains, const char* options, const Comm& comm)
      : form_(Form::subdomains),
        a_(SubassembledOperator<Scalar, Comm>(parts_of(subdomains, comm),
                                              options_from<OperatorOptions>(options, comm), comm)) {}

  CMatrix(const septum_elements& elements, const char* options, const Comm& comm)
      : form_(Form::elements), decomposition_(options_from<DecompositionOptions>(options, comm)) {
    decomposition_.threads = checked_team(decomposition_, comm).size();
    take(elements, comm, [&](auto subdomains) {
      a_ = SubassembledOperator<Scalar, Comm>(std::move(subdomains),
                                              {decomposition_.block_size, decomposition_.threads}, comm);
    });
  }

  void refresh(const septum_csr& rows) {
    require(Form::rows, "CSR");
    with_rows(rows, comm(), [&](const auto& a) { internals().refresh({a, comm()}); });
  }

  void refresh(std::span<const septum_subdomain> subdomains) {
    require(Form::subdomains, "subdomains");
    refresh_terms(parts_of(subdomains, comm()));
  }

  void refresh(const septum_elements& elements) {
    require(Form::elements, "elements");
    take(elements, comm(), [&](auto subdomains) { refresh_terms(std::move(subdomains)); });
  }

  [[nodiscard]] Operator& get() { return *a_; }
  [[nodiscard]] const Operator& get() const { return *a_; }
  [[nodiscard]] const Comm& comm() const { return a_->communicator(); }
  [[nodiscard]] bool is_assembled() const { return form_ == Form::rows; }
  /// Null if no rank has fixed unknowns.
  [[nodiscard]] const Fixed& fixed() const { return fixed_; }

  template <ScalarType Value = Scalar>
  [[nodiscard]] DenseMatrix<Value> copy_of(const DenseArgument& dense) const {
    return collective_result(comm(), [&] { return dense.copy<Value>(); });
  }

  [[nodiscard]] CompressedArgument<double> real_matrix(const septum_csr* a) const {
    return collective_result(comm(),
                             [&] { return CompressedArgument<double>(unless_null(a, "the matrix")); });
  }

 private:
  enum class Form { rows, subdomains, elements };

  [[nodiscard]] AbstractOperator<Scalar>& internals() const { return Access::internals(*a_); }

  void require(Form form, std::string_view name) const {
    if (form != form_)
      fail("the matrix was not made from ", name, "; refresh it in the form that it was made from");
  }

  /// septum's own format is copied faster than the others.
  static void with_rows(const septum_csr& a, const Comm& comm, const auto& use) {
    const auto checked = collective_result(comm, [&] { return CompressedArgument<Scalar>(a); });
    if (comm.size() > 1 || a.format != (is_complex<Scalar> ? SEPTUM_COMPLEX : SEPTUM_REAL))
      return use(checked);
    use(CsrView(a.rows, a.columns, static_cast<const int*>(a.offsets), static_cast<const int*>(a.indices),
                static_cast<const Scalar*>(a.values)));
  }

  static auto parts_of(std::span<const septum_subdomain> subdomains, const Comm& comm) {
    std::vector<Subdomain<CompressedArgument<Scalar>>> parts;
    const GlobalIndex first = rank_offsets(comm, std::ssize(subdomains))[comm.rank()];
    collectively(comm, [&] {
      for (const septum_subdomain& given : subdomains) {
        in_subdomain(first + count(parts), [&] {
          const CompressedArgument<Scalar> matrix(given.matrix);
          const IndexArray indices(given.indices, matrix.rows, Format(given.matrix.format), "its indices");
          parts.push_back({matrix, indices.copy()});
        });
      }
    });
    return parts;
  }

  template <class Matrix>
  void refresh_terms(std::vector<Subdomain<Matrix>> parts) {
    internals().refresh({parts, internals().shape().team, comm()});
  }

  /// Assembles the subdomains, and has `adopt` make them the operator's.
  void take(const septum_elements& elements, const Comm& comm, const auto& adopt) {
    const bool has_fixed = on_any_rank(comm, elements.fixed_count != 0);
    std::shared_ptr<FixedUnknowns<Scalar>> fixed;
    std::vector<ElementSubdomain<Scalar>> subdomains;
    collectively(comm, [&] {
      subdomains = assemble(elements);
      if (!has_fixed) return;
      const std::vector<GlobalIndex> list = fixed_list(elements, subdomains, comm);
      fixed = std::make_shared<FixedUnknowns<Scalar>>(list, subdomains, Team(decomposition_.threads));
    });
    adopt(std::move(subdomains));
    if (fixed) fixed->locate(internals());
    fixed_ = std::move(fixed);
  }

  /// Partitions the elements too, the first time.
  std::vector<ElementSubdomain<Scalar>> assemble(const septum_elements& given) {
    const Format format(given.format);
    if (given.count < 0) fail("the number of elements is ", given.count, "; it cannot be negative");
    std::vector<GlobalIndex> offsets(local_size(given.count) + 1);
    if (given.offsets != nullptr) {
      offsets = checked_offsets(given.offsets, given.count, format, "the elements' offsets").copy();
    } else if (given.count > 0) {
      if (given.nodes_per_element < 1)
        fail("nodes_per_element is ", given.nodes_per_element, ", without offsets");
      for (int e = 0; e <= given.count; ++e)
        offsets[e] = GlobalIndex{e} * local_size(given.nodes_per_element);
    }
    const std::vector<GlobalIndex> nodes =
        IndexArray(given.nodes, offsets.back(), format, "the nodes").copy();
    const Connectivity elements(nodes, offsets);
    std::vector<GlobalIndex> starts(offsets.size());
    for (int e = 0; e < given.count; ++e) {
      const GlobalIndex order = local_size(std::ssize(elements[e]) * decomposition_.block_size);
      starts[e + 1] = starts[e] + order * order;
    }
    const ValueArray<Scalar> values(given.matrices, starts.back(), format, "the element matrices");
    if (!a_ && given.count > 0) parts_ = partition_elements(elements, decomposition_, Comm());
    if (count(parts_) != given.count)
      fail("there are ", given.count, " elements where there were ", parts_.size());
    const auto rule = [&](GlobalIndex e, DenseMatrix<Scalar>& k) { values.read(starts[e], format, k); };
    return ElementAssembly<Scalar>::run(elements, parts_, rule, decomposition_, Comm(), RuleOwner::septum);
  }

  /// Ascending. One of several ranks may list unknowns that only the others have.
  static std::vector<GlobalIndex> fixed_list(const septum_elements& given,
                                             const std::vector<ElementSubdomain<Scalar>>& subdomains,
                                             const Comm& comm) {
    std::vector<GlobalIndex> fixed =
        IndexArray(given.fixed, given.fixed_count, Format(given.format), "the fixed unknowns").copy();
    fixed = distinct_indices({fixed});
    std::vector<bool> is_held(fixed.size(), comm.size() > 1);
    for (const auto& subdomain : subdomains) {
      for (const GlobalIndex i : subdomain.indices) {
        const auto place = std::ranges::lower_bound(fixed, i);
        if (place != fixed.end() && *place == i) is_held[place - fixed.begin()] = true;
      }
    }
    for (int k = 0; k < count(fixed); ++k) {
      if (!is_held[k] || fixed[k] < 0) fail("the fixed unknown ", fixed[k], " is in no element");
    }
    return fixed;
  }

  Form form_;
  std::optional<Operator> a_;
  DecompositionOptions decomposition_;
  std::vector<int> parts_;
  Fixed fixed_;
};

}  // namespace septum::detail
