#pragma once

#include <memory>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include <septum/detail/decomposition/declarations.hpp>
#include <septum/detail/decomposition/find_fields.hpp>
#include <septum/detail/decomposition/find_null_space.hpp>
#include <septum/detail/decomposition/patch.hpp>

namespace septum::detail {

/// A matrix with its null space and its equilibration, ready for products. Copies share the matrix and have
/// their own scratch space. All members but the accessors are collective.
template <ScalarType Scalar>
class SystemMatrix final : public AbstractOperator<Scalar> {
 public:
  using ConstView = std::span<const Scalar>;
  using SharedModes = std::shared_ptr<const DenseMatrix<Scalar>>;

  /// `missed_node_size` is that of FieldFinder.
  explicit SystemMatrix(DistributedMatrix<Scalar>&& matrix, int missed_node_size = 0);

  /// With a block size of 1 the fields are sought.
  static SystemMatrix of_terms(LocalTerms<Scalar> terms, int block_size, Team team, const Comm& comm);

  /// The same for a matrix that septum has derived from another.
  static SystemMatrix of_patch(const Patch<Scalar>& patch, int block_size = 1) {
    return of_terms(patch.as_terms(), block_size, patch.team(), patch.comm());
  }

  /// The same without a search for fields, a scaling or a null space.
  static SystemMatrix as_it_stands(const Patch<Scalar>& patch) {
    LocalTerms<Scalar> terms = patch.as_terms();
    Restriction restriction(terms.maps, patch.comm(), patch.team(), by_ranges(terms.first_rows));
    NullSpaceRows<Scalar> none{std::vector<int>(patch.owned_size(), -1),
                               DenseMatrix<Scalar>(patch.owned_size(), 0)};
    return {DistributedMatrix<Scalar>(Form::assembled, std::move(restriction), std::move(terms.matrices), 1),
            NullSpace<Scalar>(std::move(none), 0, patch.comm(), patch.team()), nullptr};
  }

  /// For a matrix that septum has made. Takes the null space and the near null space on trust, and the
  /// scaling as it is.
  SystemMatrix(DistributedMatrix<Scalar>&& matrix, NullSpace<Scalar> null_space, SharedModes near_kernel)
      : matrix_(std::make_shared<const DistributedMatrix<Scalar>>(std::move(matrix))),
        findings_{std::make_shared<const Equilibration<Scalar>>(), std::move(near_kernel),
                  std::move(null_space)},
        work_(matrix_->make_workspace()) {}

  [[nodiscard]] std::unique_ptr<AbstractOperator<Scalar>> clone() const override {
    return std::make_unique<SystemMatrix>(*this);
  }
  [[nodiscard]] const SystemMatrix& system() const override { return *this; }
  [[nodiscard]] const Comm& comm() const override { return matrix_->comm(); }
  [[nodiscard]] const CsrMatrix<Scalar>& term(int k) const override { return matrix_->matrix(k); }
  [[nodiscard]] const DistributedMatrix<Scalar>& matrix() const { return *matrix_; }
  [[nodiscard]] const NullSpace<Scalar>& null_space() const { return findings_.null_space; }
  /// Null unless the user gave one, or coordinates.
  [[nodiscard]] const DenseMatrix<Scalar>* near_kernel() const { return findings_.near_kernel.get(); }
  [[nodiscard]] const Equilibration<Scalar>& equilibration() const { return *findings_.equilibration; }
  /// Whether the null space holds only to the accuracy of the data.
  [[nodiscard]] bool has_inexact_null_space() const { return findings_.inexact_null_space; }

  /// The system that rounded data stand for, whose constants are exact null vectors; or else this one.
  [[nodiscard]] const SystemMatrix& restored() const {
    return findings_.restored ? *findings_.restored : *this;
  }

  /// The system that methods are built on: R A C if the equilibration transforms, with A restored.
  [[nodiscard]] const SystemMatrix& working() const {
    return findings_.scaled ? *findings_.scaled : restored();
  }

  /// For a working system: the one that it was made from, which has the declarations and the equilibration.
  [[nodiscard]] const SystemMatrix& posed() const { return posed_ ? *posed_ : *this; }
  [[nodiscard]] const Declarations<Scalar>& declared() const { return posed().declared_; }
  /// Null, unless this system is left A right for the A of posed().
  [[nodiscard]] const Equilibration<Scalar>* transformation() const {
    return posed_ && posed_->equilibration().transforms() ? &posed_->equilibration() : nullptr;
  }

  /// What septum has found out about the matrix, for the summary.
  [[nodiscard]] std::vector<std::string> notes() const;

  [[nodiscard]] OperatorShape shape() const override {
    const auto& a = matrix();
    return {a.owned_indices(),        a.global_size(),
            a.subdomain_count(),      a.block_size(),
            a.fields().count(),       a.fields().are_interleaved(),
            null_space().dimension(), a.form() == Form::assembled,
            a.is_hermitian(),         a.team()};
  }

  /// y = A x, without checks.
  void apply(ConstView x, std::span<Scalar> y) const override { matrix_->apply(x, y, work_); }
  void remove_null_space(std::span<Scalar> x) const override { null_space().project_out(x); }

  void set_kernel(const DenseMatrix<Scalar>& modes) override;
  void set_near_kernel(const DenseMatrix<Scalar>& modes) override;
  void set_fields(std::span<const int> fields) override;
  void set_coordinates(const DenseMatrix<double>& points) override;

  void set_discrete_gradient(DeclaredRows gradient, const DenseMatrix<double>& vertices) override {
    declared_.set_gradient(*matrix_, std::move(gradient), vertices);
    link_derived_systems();
  }

  void set_schur_approximation(DeclaredRows approximation) override {
    declared_.set_schur_approximation(*matrix_, std::move(approximation));
    link_derived_systems();
  }

  void set_wavenumber(double wavenumber) override {
    declared_.set_wavenumber(comm(), wavenumber);
    link_derived_systems();
  }

  [[nodiscard]] std::vector<GlobalIndex> node_names() const override {
    return matrix_->fields().nodes_of(matrix_->owned_indices());
  }

  /// Takes new values, unless the pattern has changed. The null space is sought anew, with the vectors that
  /// were declared.
  void refresh(LocalTerms<Scalar> terms) override {
    const auto& a = matrix();
    collectively(comm(), [&] {
      check_unchanged("the number of subdomains on a rank", a.subdomains(), count(terms.maps));
      if (const int rank = comm().rank(); a.form() == Form::assembled)
        check_unchanged("the number of rows on a rank", a.owned_size(),
                        terms.first_rows[rank + 1] - terms.first_rows[rank]);
    });
    a.for_each_term(
        [&](int k) { a.check_same_term(k, terms.matrices[k], [&](int i) { return terms.maps[k][i]; }); });
    replace_values(std::move(terms.matrices), std::move(terms.coefficients));
  }

  /// The same for terms whose pattern is known to be the same.
  void replace_values(std::vector<CsrMatrix<Scalar>> matrices, std::vector<std::vector<double>> coefficients);

  /// The same system with its matrix in other terms, or with one that stands in for it.
  [[nodiscard]] SystemMatrix with(DistributedMatrix<Scalar>&& same_matrix) const {
    SystemMatrix other(std::move(same_matrix), null_space(), findings_.near_kernel);
    other.declared_ = declared_;
    other.posed_ = posed_;
    return other;
  }

  /// R_k x for each subdomain k of this rank.
  [[nodiscard]] std::vector<Vector<Scalar>> distribute(ConstView x) const override {
    return matrix_->restriction().restrict_to_vectors(x);
  }

  /// The sum of R_k^T loads[k].
  [[nodiscard]] Vector<Scalar> assemble(const std::vector<ConstView>& loads) const override {
    return matrix_->restriction().assemble_vectors(loads, matrix_->subdomain_number(0), work_.input);
  }

  /// The vectors of little energy on the owned rows: the user's near null space or else the constant of each
  /// of `fields` fields, and then the null space.
  [[nodiscard]] DenseMatrix<Scalar> smooth_modes(int fields) const {
    const DenseMatrix<Scalar>& null_vectors = null_space().rows().modes;
    const Eigen::Index smooth = near_kernel() != nullptr ? near_kernel()->cols() : fields;
    DenseMatrix<Scalar> modes(matrix_->owned_size(), smooth + null_vectors.cols());
    modes.leftCols(smooth) = near_kernel() != nullptr ? *near_kernel() : field_constants(*matrix_, fields);
    modes.rightCols(null_vectors.cols()) = null_vectors;
    return modes;
  }

 private:
  using SharedMatrix = std::shared_ptr<const DistributedMatrix<Scalar>>;
  using SharedEquilibration = std::shared_ptr<const Equilibration<Scalar>>;

  /// What follows from the matrix and the declarations.
  struct Findings {
    SharedEquilibration equilibration;
    SharedModes near_kernel;
    NullSpace<Scalar> null_space;
    bool inexact_null_space = false;
    // Null unless they differ from the given system. Whoever multiplies by one does so on a copy.
    std::shared_ptr<const SystemMatrix> restored = {};
    std::shared_ptr<const SystemMatrix> scaled = {};
  };

  /// A null `equilibration` is found anew.
  static Findings examine(const DistributedMatrix<Scalar>& a, const Declarations<Scalar>& declared,
                          SharedEquilibration equilibration);

  /// R A C, with the null space and the smooth modes in its unknowns.
  static SystemMatrix scaled_system(const DistributedMatrix<Scalar>& a, const Findings& found);

  /// After an error it is as it was.
  void become(SharedMatrix matrix, Declarations<Scalar> declared, SharedEquilibration equilibration) {
    findings_ = examine(*matrix, declared, std::move(equilibration));
    matrix_ = std::move(matrix);
    declared_ = std::move(declared);
    link_derived_systems();
  }

  /// Gives the working system its posed(). That is a copy without derived systems, which would form a cycle.
  void link_derived_systems() {
    auto& derived = findings_.scaled ? findings_.scaled : findings_.restored;
    if (!derived) return;
    auto origin = std::make_shared<SystemMatrix>(*this);
    origin->findings_.scaled = origin->findings_.restored = nullptr;
    auto linked = std::make_shared<SystemMatrix>(*derived);
    linked->posed_ = std::move(origin);
    derived = std::move(linked);
  }

  SharedMatrix matrix_;
  Declarations<Scalar> declared_;
  Findings findings_;
  std::shared_ptr<const SystemMatrix> posed_;
  mutable typename DistributedMatrix<Scalar>::Workspace work_;
  int missed_node_size_ = 0;
};

template <ScalarType Scalar>
SystemMatrix<Scalar>::SystemMatrix(DistributedMatrix<Scalar>&& matrix, int missed_node_size)
    : matrix_(std::make_shared<const DistributedMatrix<Scalar>>(std::move(matrix))),
      findings_(examine(*matrix_, {}, nullptr)),
      work_(matrix_->make_workspace()),
      missed_node_size_(missed_node_size) {
  link_derived_systems();
}

template <ScalarType Scalar>
auto SystemMatrix<Scalar>::examine(const DistributedMatrix<Scalar>& a, const Declarations<Scalar>& declared,
                                   SharedEquilibration equilibration) -> Findings {
  if (!equilibration) equilibration = std::make_shared<const Equilibration<Scalar>>(Equilibrator(a).find());
  SharedModes near = declared.near_kernel;
  if (auto modes = !near && declared.points ? rigid_body_modes(a, *declared.points) : std::nullopt)
    near = std::make_shared<const DenseMatrix<Scalar>>(std::move(*modes));
  NullSpaceFinder finder(a, *equilibration);
  Findings found{equilibration, near, finder.find(declared.kernel.get(), near.get()), finder.is_inexact()};
  if (!finder.inexact_constants().empty()) {
    found.restored = std::make_shared<const SystemMatrix>(with_exact_row_sums(a, finder.inexact_constants()),
                                                          found.null_space, near);
  }
  if (equilibration->transforms())
    found.scaled = std::make_shared<const SystemMatrix>(
        scaled_system(found.restored ? found.restored->matrix() : a, found));
  return found;
}

template <ScalarType Scalar>
SystemMatrix<Scalar> SystemMatrix<Scalar>::scaled_system(const DistributedMatrix<Scalar>& a,
                                                         const Findings& found) {
  const Equilibration<Scalar>& scaling = *found.equilibration;
  SharedModes near = found.near_kernel;
  if (scaling.scales && (near || scaling.bends_constants)) {
    DenseMatrix<Scalar> modes = near ? *near : field_constants(a, a.fields().count());
    for (Eigen::Index j = 0; j < modes.cols(); ++j) {
      for (int i = 0; i < modes.rows(); ++i) modes(i, j) *= near ? 1 / scaling.columns[i] : scaling.smooth[i];
      normalize_largest(a.comm(), view(modes.col(j)));
    }
    near = std::make_shared<const DenseMatrix<Scalar>>(std::move(modes));
  }
  return {equilibrated(a, scaling),
          scaling.scales ? found.null_space.scaled(scaling.columns) : found.null_space, near};
}

template <ScalarType Scalar>
void SystemMatrix<Scalar>::set_kernel(const DenseMatrix<Scalar>& modes) {
  check_modes(comm(), matrix_->owned_size(), modes, "kernel");
  Declarations<Scalar> next = declared_;
  next.kernel = std::make_shared<const DenseMatrix<Scalar>>(modes);
  become(matrix_, std::move(next), findings_.equilibration);
}

template <ScalarType Scalar>
void SystemMatrix<Scalar>::set_near_kernel(const DenseMatrix<Scalar>& modes) {
  check_modes(comm(), matrix_->owned_size(), modes, "near-kernel");
  Declarations<Scalar> next = declared_;
  next.near_kernel = std::make_shared<const DenseMatrix<Scalar>>(modes);
  become(matrix_, std::move(next), findings_.equilibration);
}

template <ScalarType Scalar>
void SystemMatrix<Scalar>::set_coordinates(const DenseMatrix<double>& points) {
  Declarations<Scalar> next = declared_;
  next.points = std::make_shared<const DenseMatrix<double>>(points_of_unknowns(*matrix_, points));
  become(matrix_, std::move(next), findings_.equilibration);
}

template <ScalarType Scalar>
void SystemMatrix<Scalar>::set_fields(std::span<const int> fields) {
  const auto owned = matrix_->owned_indices();
  collectively(comm(), [&] {
    check_size(matrix_->owned_size(), "the list of fields", fields.size());
    for (int i = 0; i < count(fields); ++i) {
      if (fields[i] < 0 || fields[i] >= max_fields)
        fail("unknown ", owned[i], " has the field ", fields[i], "; number the fields from 0 to ",
             max_fields - 1);
    }
  });
  const Fields interleaved(
      1 + static_cast<int>(global_max(comm(), fields.empty() ? 0 : std::ranges::max(fields))));
  auto next = std::make_shared<DistributedMatrix<Scalar>>(*matrix_);
  next->set_fields(on_any_rank(comm(), !std::ranges::equal(fields, interleaved.fields_of(owned)))
                       ? Fields(matrix_->restriction(), fields, FieldFinder(*matrix_).nodes())
                       : interleaved);
  become(std::move(next), declared_, findings_.equilibration);
  missed_node_size_ = 0;
}

template <ScalarType Scalar>
void SystemMatrix<Scalar>::replace_values(std::vector<CsrMatrix<Scalar>> matrices,
                                          std::vector<std::vector<double>> coefficients) {
  become(std::make_shared<const DistributedMatrix<Scalar>>(
             matrix_->with_values(std::move(matrices), std::move(coefficients))),
         declared_, nullptr);
}

template <ScalarType Scalar>
std::vector<std::string> SystemMatrix<Scalar>::notes() const {
  const auto& a = matrix();
  const Equilibration<Scalar>& scaling = equilibration();
  std::vector<std::string> notes;
  if (a.fields().count() != a.block_size() || !a.fields().are_interleaved())
    notes.push_back(
        message("fields: ", a.fields().count(), a.fields().are_interleaved() ? ", interleaved" : ""));
  if (missed_node_size_ > 0 && near_kernel() == nullptr) {
    notes.push_back(message("the graph has nodes of ", missed_node_size_,
                            " unknowns, but no fields were found; if there are several, declare them"));
  }
  if (declared_.points && near_kernel() == nullptr && declared_.wavenumber == 0)
    notes.emplace_back("the coordinates are not used, since there are fewer fields than axes");
  if (scaling.negates) notes.emplace_back("the diagonal is negative");
  if (scaling.indefinite) notes.emplace_back("the matrix is symmetric but indefinite");
  if (scaling.weighs)
    notes.emplace_back("the matrix is badly scaled, so the equilibrated residual counts too");
  if (has_inexact_null_space())
    notes.emplace_back("the matrix is singular only to the accuracy of its entries");
  return notes;
}

template <ScalarType Scalar>
SystemMatrix<Scalar> SystemMatrix<Scalar>::of_terms(LocalTerms<Scalar> terms, int block_size, Team team,
                                                    const Comm& comm) {
  const Form form = terms.first_rows.empty() ? Form::subassembled : Form::assembled;
  Restriction::Ownership ownership;
  if (form == Form::assembled) ownership = by_ranges(terms.first_rows);
  DistributedMatrix<Scalar> matrix(form, Restriction(terms.maps, comm, team, ownership),
                                   std::move(terms.matrices), block_size, std::move(terms.coefficients));
  FieldFinder finder(matrix);
  if (block_size == 1) matrix.set_fields(finder.find());
  return SystemMatrix(std::move(matrix), finder.missed_node_size());
}

template <ScalarType Scalar>
std::unique_ptr<AbstractOperator<Scalar>> MakeOperator<Scalar>::run(LocalTerms<Scalar> terms, int block_size,
                                                                    Team team, const Comm& comm) {
  return std::make_unique<SystemMatrix<Scalar>>(
      SystemMatrix<Scalar>::of_terms(std::move(terms), block_size, team, comm));
}

SEPTUM_COMPILED_ONCE(class SystemMatrix);

}  // namespace septum::detail
