#pragma once

#include <memory>
#include <optional>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

#include <septum/detail/interop/chosen_preconditioner.hpp>
#include <septum/detail/interop/petsc_objects.hpp>
#include <septum/interop/petsc_preconditioner.hpp>

namespace septum::detail {

template <class Visit>
void list_members(const MemberVisitor<Visit>& member, PetscPreconditionerOptions& o) {
  member("bddc", o.bddc);
  member("schwarz", o.schwarz);
  member("threads", o.threads);
}

/// What `work` throws, as an error of PETSc: no exception may pass through its C frames.
template <class Work>
PetscErrorCode as_petsc_call(PC pc, const Work& work) noexcept {
  try {
    work();
    return PetscErrorCode{};
  } catch (const std::exception& error) {
    return PetscError(PetscObjectComm(reinterpret_cast<PetscObject>(pc)), __LINE__, "septum", __FILE__,
                      PETSC_ERR_LIB, PETSC_ERROR_INITIAL, "septum: %s", error.what());
  }
}

/// From PETSc 3.21 on, a MATIS may repeat an index on a rank. Rows and columns of the same index are added
/// up, and keep the order of their first use.
template <ScalarType Scalar>
Subdomain<Eigen::SparseMatrix<Scalar, Eigen::RowMajor>> with_repeats_added(
    const CsrMatrix<Scalar>& local, const std::vector<GlobalIndex>& indices) {
  Numbering distinct;
  std::vector<int> place(indices.size());
  std::ranges::transform(indices, place.begin(), std::ref(distinct));
  const int order = count(distinct.names());
  const auto sum = CsrMatrix<Scalar>::from_entries(order, order, [&](auto&& visit) {
    local.for_each([&](int i, int j, Scalar value) { visit(place[i], place[j], value); });
  });
  return {as_eigen(sum), distinct.names()};
}

/// The context of a PCSHELL. All calls are collective.
template <ScalarType Scalar>
class PetscShell {
 public:
  static void attach(PC pc, const PetscPreconditionerOptions& options) {
    auto shell = std::make_unique<PetscShell>(pc, options);
    // A shell keeps its context when it is given the same type again.
    check_petsc(PCSetType(pc, PCNONE));
    check_petsc(PCSetType(pc, PCSHELL));
    check_petsc(PCShellSetName(pc, "septum"));
    check_petsc(
        PCShellSetSetUp(pc, [](PC p) { return as_petsc_call(p, [&] { of(p).set_up_or_give_up(p); }); }));
    check_petsc(PCShellSetApply(
        pc, [](PC p, Vec r, Vec z) { return as_petsc_call(p, [&] { of(p).apply(p, r, z); }); }));
    check_petsc(PCShellSetApplyTranspose(
        pc, [](PC p, Vec r, Vec z) { return as_petsc_call(p, [&] { of(p).apply_transpose(p, r, z); }); }));
    check_petsc(
        PCShellSetView(pc, [](PC p, PetscViewer v) { return as_petsc_call(p, [&] { of(p).show(v); }); }));
    // A reason that stayed would fail the next solve before its set-up.
    check_petsc(
        PCShellSetPostSolve(pc, [](PC p, KSP, Vec, Vec) { return PCSetFailedReason(p, PC_NOERROR); }));
    check_petsc(PCShellSetContext(pc, shell.release()));
    check_petsc(PCShellSetDestroy(pc, [](PC p) { return as_petsc_call(p, [&] { delete &of(p); }); }));
  }

  PetscShell(PC pc, const PetscPreconditionerOptions& options)
      : comm_(PetscObjectComm(reinterpret_cast<PetscObject>(pc))), options_(options) {
    constexpr std::size_t longest_option = 4096;  // far more than all keys need
    std::string text(longest_option, '\0');
    check_petsc(read_option(pc, text));
    const std::size_t room = text.size() - 1;
    text.resize(text.find('\0'));
    collectively(comm_, [&] {
      if (text.size() == room) fail("-pc_septum may have at most ", room - 1, " characters");
      options_ = parse_options(text, options);
    });
  }

 private:
  static PetscShell& of(PC pc) {
    PetscShell* shell = nullptr;
    check_petsc(PCShellGetContext(pc, &shell));
    return *shell;
  }

  static PetscErrorCode read_option(PC pc, std::string& text) {
    const char* prefix = nullptr;
    PetscCall(PCGetOptionsPrefix(pc, &prefix));
    PetscOptionsBegin(PetscObjectComm(reinterpret_cast<PetscObject>(pc)), prefix, "septum", "PC");
    PetscCall(PetscOptionsString("-pc_septum", "Options as key=value text", "set_petsc_preconditioner", "",
                                 text.data(), text.size(), nullptr));
    PetscOptionsEnd();
    return PetscErrorCode{};
  }

  /// Later set-ups can come in the middle of a solve, where an error would leave the KSP unusable. They fail
  /// as PETSc's own do, so that the program can try again with other values.
  void set_up_or_give_up(PC pc) {
    try {
      set_up(pc);
      failure_.clear();
    } catch (const Error& error) {
      if (!has_served_) throw;
      failure_ = error.what();
      check_petsc(PetscInfo(pc, "septum: %s\n", error.what()));
    }
    has_served_ = true;
    check_petsc(PCSetFailedReason(pc, PC_NOERROR));
  }

  void set_up(PC pc) {
    Mat a = nullptr;
    PetscInt block_size = 1;
    check_petsc(PCGetOperators(pc, nullptr, &a));
    check_petsc(MatGetBlockSize(a, &block_size));
    const OperatorOptions layout{.block_size = static_cast<int>(block_size), .threads = options_.threads};
    a_.reset();
    if (has_type(a, MATIS)) {
      adopt(a, SubassembledOperator<Scalar, Mpi>(subdomains_of(a), layout, comm_));
    } else {
      adopt(a, AssembledOperator<Scalar, Mpi>(PetscRows(a), layout, comm_));
    }
  }

  std::vector<Subdomain<Eigen::SparseMatrix<Scalar, Eigen::RowMajor>>> subdomains_of(Mat a) const {
    std::vector<Subdomain<Eigen::SparseMatrix<Scalar, Eigen::RowMajor>>> parts;
    collectively(comm_, [&] {
      Mat local = nullptr;
      check_petsc(MatISGetLocalMat(a, &local));
      const CsrMatrix<Scalar> rows = to_csr(PetscRows(local));
      check_petsc(MatISRestoreLocalMat(a, &local));
      ISLocalToGlobalMapping map = nullptr;
      const PetscInt* indices = nullptr;
      check_petsc(MatISGetLocalToGlobalMapping(a, &map, nullptr));
      check_petsc(ISLocalToGlobalMappingGetIndices(map, &indices));
      const std::vector<GlobalIndex> global(indices, indices + rows.rows);
      check_petsc(ISLocalToGlobalMappingRestoreIndices(map, &indices));
      if (rows.rows > 0) parts.push_back(with_repeats_added(rows, global));
    });
    return parts;
  }

  void adopt(Mat a, SparseOperator<Scalar, Mpi> A) {
    PetscInt size = 0;
    check_petsc(MatGetSize(a, &size, nullptr));
    if (A.global_size() != size)
      fail("the subdomains hold ", A.global_size(), " of the matrix's ", size, " rows");
    layout_.emplace(a, A.owned_indices());
    MatNullSpace space = nullptr;
    check_petsc(MatGetNearNullSpace(a, &space));
    if (space != nullptr) A.set_near_kernel(layout_->take(space));
    check_petsc(MatGetNullSpace(a, &space));
    try {
      if (space != nullptr) A.set_kernel(layout_->take(space));
    } catch (const InvalidInput&) {
      // The preconditioning matrix may be a shifted one. The KSP removes the null space itself.
    }
    try {
      if (m_) m_->refresh(A);
    } catch (const InvalidInput&) {
      m_.reset();  // the pattern has changed
    }
    if (!m_) m_.emplace(A, options_.bddc, options_.schwarz);
    z_.resize(A.owned_size());
    a_.emplace(std::move(A));
  }

  void apply(PC pc, Vec r, Vec z) {
    if (!a_) {
      check_petsc(PCSetFailedReason(pc, PC_SETUP_ERROR));

#if PETSC_VERSION_GE(3, 22, 0)
      return check_petsc(VecFlag(z, 1));
#else
      return check_petsc(VecSetInf(z));
#endif
    }
    m_->apply(const_view(layout_->take(r)), view(z_));
    layout_->give(z_, z);
  }

  void apply_transpose(PC pc, Vec r, Vec z) {
    if (a_ && (is_complex<Scalar> || !m_->is_hermitian()))
      fail(
          "only a real symmetric preconditioner has a transpose; choose a KSP that needs none, such as "
          "GMRES");
    apply(pc, r, z);
  }

  void show(PetscViewer viewer) const {
    PetscBool is_text = PETSC_FALSE;
    check_petsc(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(viewer), PETSCVIEWERASCII, &is_text));
    if (is_text == PETSC_FALSE) return;
    std::istringstream lines(a_ ? message(m_->summary()) : failure_);
    for (std::string line; std::getline(lines, line);)
      check_petsc(PetscViewerASCIIPrintf(viewer, "%s\n", line.c_str()));
  }

  Mpi comm_;
  PetscPreconditionerOptions options_;
  std::optional<SparseOperator<Scalar, Mpi>> a_;
  std::optional<PetscLayout> layout_;
  std::optional<ChosenPreconditioner<Scalar, Mpi>> m_;
  Vector<Scalar> z_;
  bool has_served_ = false;
  std::string failure_;  // of the last set-up
};

}  // namespace septum::detail

namespace septum {

template <std::same_as<PetscScalar> Scalar>
PetscErrorCode set_petsc_preconditioner(PC pc, const PetscPreconditionerOptions& options) {
  return detail::as_petsc_call(pc, [&] { detail::PetscShell<Scalar>::attach(pc, options); });
}

}  // namespace septum
