#include <petscksp.h>

#include <catch2/catch.hpp>
#include <string>
#include <vector>

#include "support/ranks.hpp"

#include <septum/petsc.hpp>

namespace {

using Catch::Contains;
using Eigen::VectorXd;
using septum::detail::check_petsc;
using septum::detail::PetscOwner;

/// A KSP with septum, on a grid with a subdomain for each rank but the first of several. PETSc's rows are
/// dealt out evenly, and so differently. The last error's message is kept in place of being printed.
class Session {
 public:
  explicit Session(const std::string& options = "") {
    check_petsc(PetscInitializeNoArguments());
    check_petsc(PetscPushErrorHandler(keep_message, &error));
    if (!options.empty()) check_petsc(PetscOptionsSetValue(nullptr, "-pc_septum", options.c_str()));
    check_petsc(KSPCreate(PETSC_COMM_WORLD, &ksp_));
    check_petsc(KSPSetType(ksp_, KSPCG));
    check_petsc(KSPSetNormType(ksp_, KSP_NORM_UNPRECONDITIONED));
    check_petsc(KSPSetTolerances(ksp_, 1e-10, 0, PETSC_DEFAULT, 40));
    check_petsc(KSPGetPC(ksp_, &pc_));
    attached = septum::set_petsc_preconditioner(pc_, {.threads = 1}) == 0;
  }
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session() {
    KSPDestroy(&ksp_);
    PetscPopErrorHandler();
    PetscFinalize();
  }

  /// The error against a dense solve; NaN if PETSc returned an error.
  double solve(problems::Grid grid, MatType type, const Eigen::MatrixXd& near_kernel = {}) {
    const int workers = std::max(comm_.size() - 1, 1);
    grid.part = [&](problems::Cell c) { return c[0] * workers / grid.cells[0]; };
    const problems::Parts parts = grid.subdomains();
    const problems::Sparse whole = problems::assemble(parts);
    const int own = comm_.rank() - (comm_.size() - workers);
    PetscOwner<Mat, MatDestroy> a;
    PetscOwner<Mat, MatDestroy> shifted;
    fill(own < 0 ? problems::Parts::value_type() : parts[own], whole.rows(), grid.fields, a.address());
    if (std::string_view(type) != MATIS) {
      check_petsc(MatConvert(a.get(), MATAIJ, MAT_INPLACE_MATRIX, a.address()));
      check_petsc(MatSetOption(a.get(), MAT_SYMMETRIC, PETSC_TRUE));
      check_petsc(MatConvert(a.get(), type, MAT_INPLACE_MATRIX, a.address()));
    }
    if (declares_constant) {
      PetscOwner<MatNullSpace, MatNullSpaceDestroy> constant;
      check_petsc(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, nullptr, constant.address()));
      check_petsc(MatDuplicate(a.get(), MAT_COPY_VALUES, shifted.address()));
      check_petsc(MatShift(shifted.get(), 1e-3));
      for (Mat matrix : {a.get(), shifted.get()}) check_petsc(MatSetNullSpace(matrix, constant.get()));
    }
    if (near_kernel.size() > 0) declare(a.get(), near_kernel);

    const VectorXd rhs = problems::consistent_rhs(whole);
    PetscOwner<Vec, VecDestroy> b;
    PetscOwner<Vec, VecDestroy> x;
    make_vector(a.get(), rhs, b.address());
    make_vector(a.get(), problems::direct_solution(whole, rhs), x.address());
    PetscOwner<Vec, VecDestroy> found;
    check_petsc(VecDuplicate(x.get(), found.address()));
    check_petsc(KSPSetOperators(ksp_, a.get(), declares_constant ? shifted.get() : a.get()));
    if ((transposes ? KSPSolveTranspose : KSPSolve)(ksp_, b.get(), found.get()) != 0) return NAN;
    // Values that change in place are noticed in the middle of the next solve.
    for (int round = 0; round < 2 * retries; ++round) {
      check_petsc(MatShift(a.get(), round % 2 == 0 ? -3 : 3));
      check_petsc(KSPSolve(ksp_, b.get(), found.get()));
      check_petsc(KSPGetConvergedReason(ksp_, &reasons.emplace_back()));
    }
    PetscReal distance = 0;
    check_petsc(KSPGetIterationNumber(ksp_, &iterations));
    check_petsc(VecAXPY(x.get(), -1, found.get()));
    check_petsc(VecNorm(x.get(), NORM_INFINITY, &distance));
    return distance;
  }

  /// The constant is declared on the matrix, and on a shifted copy for the preconditioner.
  bool declares_constant = false;
  bool transposes = false;
  /// How often the matrix is made indefinite and restored, with a solve each time.
  int retries = 0;

  std::vector<KSPConvergedReason> reasons;
  bool attached = false;
  PetscInt iterations = 0;
  std::string error;

 private:
  static PetscErrorCode keep_message(MPI_Comm, int, const char*, const char*, PetscErrorCode code,
                                     PetscErrorType type, const char* text, void* kept) {
    if (type == PETSC_ERROR_INITIAL) *static_cast<std::string*>(kept) = text;
    return code;
  }

  static void fill(const problems::Parts::value_type& part, Eigen::Index size, int fields, Mat* a) {
    std::vector<PetscInt> nodes;
    for (std::size_t i = 0; i < part.indices.size(); i += fields) nodes.push_back(part.indices[i] / fields);
    PetscOwner<ISLocalToGlobalMapping, ISLocalToGlobalMappingDestroy> map;
    check_petsc(ISLocalToGlobalMappingCreate(PETSC_COMM_WORLD, fields, nodes.size(), nodes.data(),
                                             PETSC_COPY_VALUES, map.address()));
    check_petsc(MatCreateIS(PETSC_COMM_WORLD, fields, PETSC_DECIDE, PETSC_DECIDE, size, size, map.get(),
                            map.get(), a));
    check_petsc(MatISSetPreallocation(*a, 81, nullptr, 81, nullptr));
    septum::MatrixTraits<problems::Sparse>::for_each_entry(
        part.matrix, [&](PetscInt i, PetscInt j, double value) {
          check_petsc(MatSetValuesLocal(*a, 1, &i, 1, &j, &value, ADD_VALUES));
        });
    check_petsc(MatAssemblyBegin(*a, MAT_FINAL_ASSEMBLY));
    check_petsc(MatAssemblyEnd(*a, MAT_FINAL_ASSEMBLY));
  }

  static void make_vector(Mat a, const VectorXd& values, Vec* v) {
    PetscInt first = 0;
    PetscInt last = 0;
    check_petsc(MatCreateVecs(a, v, nullptr));
    check_petsc(VecGetOwnershipRange(*v, &first, &last));
    for (PetscInt i = first; i < last; ++i) check_petsc(VecSetValues(*v, 1, &i, &values[i], INSERT_VALUES));
    check_petsc(VecAssemblyBegin(*v));
    check_petsc(VecAssemblyEnd(*v));
  }

  /// PETSc wants the vectors orthonormal.
  static void declare(Mat a, Eigen::MatrixXd modes) {
    std::vector<Vec> vectors(modes.cols());
    for (int k = 0; k < modes.cols(); ++k) {
      for (int j = 0; j < k; ++j) modes.col(k) -= modes.col(j).dot(modes.col(k)) * modes.col(j);
      modes.col(k).normalize();
      make_vector(a, modes.col(k), &vectors[k]);
    }
    PetscOwner<MatNullSpace, MatNullSpaceDestroy> space;
    check_petsc(
        MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_FALSE, modes.cols(), vectors.data(), space.address()));
    check_petsc(MatSetNearNullSpace(a, space.get()));
    for (Vec& v : vectors) check_petsc(VecDestroy(&v));
  }

  septum::Mpi comm_{MPI_COMM_WORLD};
  KSP ksp_ = nullptr;
  PC pc_ = nullptr;
};

}  // namespace

TEST_CASE("one KSP solves with new values and a new pattern, singular or not") {
  const auto* const type = GENERATE(as<MatType>(), MATIS, MATAIJ, MATSBAIJ);
  CAPTURE(type);
  Session session;
  CHECK(session.solve({.cells = {9, 6, 0}, .fields = 2, .reaction = 1}, type) < 1e-7);
  CHECK(session.solve({.cells = {9, 6, 0}, .fields = 2}, type) < 1e-7);
  CHECK(session.solve({.cells = {6, 9, 0}, .fields = 2}, type) < 1e-7);
  CHECK(session.iterations < 20);
  CHECK(session.error.empty());
}

TEST_CASE("the near null space of a floating elastic body reaches septum") {
  const problems::Grid grid{.cells = {4, 2, 2}, .fields = 3, .elastic = true};
  CHECK(Session().solve(grid, GENERATE(as<MatType>(), MATIS, MATAIJ), grid.rigid_body_modes()) < 1e-7);
}

TEST_CASE("other ways to pose the system") {
  Session session;
  SECTION("a format without rows to read") {
    CHECK(session.solve({.cells = {9, 6, 0}, .reaction = 1}, MATSELL) < 1e-7);
  }
  SECTION("the transpose") {
    session.transposes = true;
    CHECK(session.solve({.cells = {9, 6, 0}, .reaction = 1}, MATAIJ) < 1e-7);
  }
  SECTION("a null space that the preconditioner's matrix lacks") {
    session.declares_constant = true;
    CHECK(session.solve({.cells = {9, 6, 0}}, MATAIJ) < 1e-7);
  }
}

TEST_CASE("a KSP outlasts values that septum refuses") {
  Session session;
  session.retries = 3;
  CHECK(session.solve({.cells = {9, 6, 0}, .reaction = 1}, MATIS) < 1e-7);
  REQUIRE(session.reasons.size() == 6);
  for (int round = 0; round < 6; ++round)
    CHECK(session.reasons[round] == (round % 2 == 0 ? KSP_DIVERGED_PC_FAILED : KSP_CONVERGED_RTOL));
}

TEST_CASE("PETSc's options reach septum") {
  Session session("schwarz.subdomains=9 schwarz.variant=additive");
  CHECK(session.solve({.cells = {9, 6, 0}, .reaction = 1}, MATAIJ) < 1e-7);
  CHECK(session.iterations > 8);
}

TEST_CASE("septum's errors are PETSc's, on all ranks") {
  SECTION("a mistyped option") {
    const Session session("bddc.scalng=deluxe");
    CHECK_FALSE(session.attached);
    CHECK_THAT(session.error, Contains("did you mean 'bddc.scaling'"));
  }
  SECTION("an indefinite matrix") {
    Session session;
    CHECK(std::isnan(session.solve({.cells = {9, 6, 0}, .reaction = -4}, MATIS)));
    CHECK_THAT(session.error, Contains("septum: subdomain 0") && Contains("indefinite"));
  }
}

TEST_CASE("an option that PETSc would cut short is refused") {
  const Session session("threads=1" + std::string(5000, ' ') + "threads=2");
  CHECK_FALSE(session.attached);
  CHECK_THAT(session.error, Contains("-pc_septum may have at most"));
}

TEST_CASE("the rows and columns of a repeated index are added up") {
  // Two springs on one rank, each with its own copy of node 7.
  const Eigen::Matrix4d springs{{1, -1, 0, 0}, {-1, 1, 0, 0}, {0, 0, 2, -2}, {0, 0, -2, 2}};
  const auto sum = septum::detail::with_repeats_added(
      septum::detail::to_csr(problems::Sparse(springs.sparseView())), {9, 7, 7, 3});
  CHECK(sum.indices == std::vector<septum::GlobalIndex>{9, 7, 3});
  CHECK(Eigen::MatrixXd(sum.matrix) == Eigen::Matrix3d{{1, -1, 0}, {-1, 3, -2}, {0, -2, 2}});
}
