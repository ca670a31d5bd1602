// septum-bench-implicit: the first millisecond of the implicit bidomain model, by septum's nonlinear solvers
// and by PETSc's SNES. Both get the same residual routine, on the same ranks.

#include "tables/barnafi/methods.hpp"

#include <petscsnes.h>

#include <iomanip>
#include <septum/detail/local/library_threads.hpp>

#include "machine.hpp"
#include "peers.hpp"
#include "petsc_session.hpp"

namespace {

using bench::check;
using septum::GlobalIndex;
using septum::detail::message;
using Step = septum::detail::ImplicitStep<septum::detail::Comm>;
using tables::barnafi::Run;

/// SNES on an ImplicitStep, whose owned entries PETSc numbers rank by rank.
class Snes {
 public:
  /// BoomerAMG does much better on this matrix if it is not told of the two fields.
  Snes(Step& step, const std::string& options) : step_(step) {
    const auto& a = step.linear_part().matrix();
    first_ = static_cast<PetscInt>(septum::detail::rank_offsets(a.comm(), a.owned_size())[a.comm().rank()]);
    assemble_linear_part(options.find("hypre") == std::string::npos ? 2 : 1);
    check(MatDuplicate(linear_, MAT_COPY_VALUES, &jacobian_));
    check(MatSetOption(jacobian_, MAT_SYMMETRIC, PETSC_TRUE));
    check(MatSetOption(jacobian_, MAT_SYMMETRY_ETERNAL, PETSC_TRUE));
    MatNullSpace constants = nullptr;
    check(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, nullptr, &constants));
    check(MatSetNullSpace(jacobian_, constants));
    check(MatNullSpaceDestroy(&constants));
    check(MatCreateVecs(jacobian_, &x_, &f_));

    check(PetscOptionsClear(nullptr));
    check(PetscOptionsInsertString(nullptr, options.c_str()));
    check(SNESCreate(PETSC_COMM_WORLD, &snes_));
    check(SNESSetFunction(snes_, f_, residual, this));
    check(SNESSetJacobian(snes_, jacobian_, jacobian_, linearize, this));
    check(SNESSetFromOptions(snes_));
  }

  ~Snes() {
    SNESDestroy(&snes_);
    for (Mat* matrix : {&linear_, &jacobian_}) MatDestroy(matrix);
    for (Vec* vector : {&x_, &f_}) VecDestroy(vector);
    PetscOptionsClear(nullptr);
  }

  Snes(const Snes&) = delete;
  Snes& operator=(const Snes&) = delete;

  septum::NonlinearReport solve(Eigen::VectorXd& u) {
    check(VecPlaceArray(x_, u.data()));
    check(SNESSolve(snes_, nullptr, x_));
    check(VecResetArray(x_));
    SNESConvergedReason reason{};
    PetscInt iterations = 0;
    check(SNESGetConvergedReason(snes_, &reason));
    check(SNESGetIterationNumber(snes_, &iterations));
    return {.converged = reason > 0, .iterations = static_cast<int>(iterations)};
  }

 private:
  void assemble_linear_part(PetscInt block_size) {
    const auto& a = step_.linear_part().matrix();
    std::vector<PetscInt> numbers(a.owned_size());
    std::iota(numbers.begin(), numbers.end(), first_);
    auto local = a.restriction().make_local<PetscInt>();
    a.restriction().distribute(septum::detail::const_view(numbers), local);
    constexpr PetscInt row_length = 28;  // 27 neighbours in the same field, and the other field
    check(MatCreate(PETSC_COMM_WORLD, &linear_));
    check(MatSetSizes(linear_, a.owned_size(), a.owned_size(), PETSC_DETERMINE, PETSC_DETERMINE));
    check(MatSetBlockSize(linear_, block_size));
    check(MatSetType(linear_, MATAIJ));
    check(MatSeqAIJSetPreallocation(linear_, row_length, nullptr));
    check(MatMPIAIJSetPreallocation(linear_, row_length, nullptr, row_length, nullptr));
    for (int k = 0; k < a.subdomains(); ++k) {
      a.matrix(k).for_each([&](int i, int j, double value) {
        check(MatSetValues(linear_, 1, &local[k][i], 1, &local[k][j], &value, ADD_VALUES));
      });
    }
    finish(linear_);
  }

  static void finish(Mat matrix) {
    check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  }

  template <class Use>
  void read(Vec x, const Use& use) const {
    const double* values = nullptr;
    check(VecGetArrayRead(x, &values));
    use(std::span(values, step_.owned_size()));
    check(VecRestoreArrayRead(x, &values));
  }

  static PetscErrorCode residual(SNES /*snes*/, Vec x, Vec f, void* context) {
    const Snes& self = *static_cast<Snes*>(context);
    double* values = nullptr;
    check(VecGetArrayWrite(f, &values));
    self.read(x, [&](auto u) { self.step_.residual(u, {values, u.size()}); });
    return VecRestoreArrayWrite(f, &values);
  }

  static PetscErrorCode linearize(SNES /*snes*/, Vec x, Mat jacobian, Mat /*same*/, void* context) {
    const Snes& self = *static_cast<Snes*>(context);
    self.read(x, [&](auto u) { self.step_.jacobian(u); });
    check(MatCopy(self.linear_, jacobian, SAME_NONZERO_PATTERN));
    for (PetscInt node = 0; node < self.step_.owned_size() / 2; ++node) {
      const double term = self.step_.weights()[node] * self.step_.slope()[node];
      const std::array<PetscInt, 2> rows{self.first_ + 2 * node, self.first_ + 2 * node + 1};
      const std::array block{term, -term, -term, term};
      check(MatSetValues(jacobian, 2, rows.data(), 2, rows.data(), block.data(), ADD_VALUES));
    }
    finish(jacobian);
    return 0;
  }

  Step& step_;
  PetscInt first_ = 0;
  Mat linear_ = nullptr;
  Mat jacobian_ = nullptr;
  Vec x_ = nullptr;
  Vec f_ = nullptr;
  SNES snes_ = nullptr;
};

/// Listings 3 and 4 of Barnafi et al. As printed, the third lacks the scale type that makes it use its linear
/// solver. The singular coarse problem needs the SVD. The paper's text has unit steps, so both are tried.
std::vector<std::pair<std::string, std::string>> listings() {
  const std::string common =
      "-snes_type qn -pc_type gamg -snes_atol 1e-12 -snes_rtol 1e-6 -snes_stol 0 -snes_max_it 2000 "
      "-snes_qn_type lbfgs -snes_qn_m 10 -snes_qn_scale_type jacobian -snes_lag_jacobian 9999 "
      "-snes_lag_preconditioner 9999 -snes_qn_restart_type none -mg_coarse_sub_pc_type svd";
  const std::string jac_low = common + " -ksp_type cg -ksp_norm_type none -ksp_max_it 10";
  const std::string preonly = common + " -ksp_type preonly";
  const std::string unit = " -snes_linesearch_type basic";
  return {{"Listing 3", jac_low},
          {"Listing 3, unit steps", jac_low + unit},
          {"Listing 4", preonly},
          {"Listing 4, unit steps", preonly + unit}};
}

/// What PETSc can do beyond the paper: inexact Newton and BFGS, each with one set-up for all steps. Two
/// Newton steps with a fixed linear tolerance took half the time of those with Eisenstat and Walker's.
std::vector<std::pair<std::string, std::string>> with_one_set_up() {
  const std::string common =
      "-snes_atol 1e-12 -snes_rtol 1e-6 -snes_stol 0 -snes_max_it 2000 -snes_linesearch_type basic "
      "-snes_lag_preconditioner -2 -snes_lag_preconditioner_persists true ";
  const std::string newton = common + "-snes_type newtonls -ksp_type cg -ksp_norm_type unpreconditioned ";
  const std::string bfgs = common +
                           "-snes_type qn -snes_qn_m 10 -snes_qn_scale_type jacobian -snes_qn_restart_type "
                           "none -snes_lag_jacobian -2 "
                           "-snes_lag_jacobian_persists true -ksp_type preonly ";
  std::vector<std::pair<std::string, std::string>> all;
  for (const std::string peer : {"icc", "gamg", "hypre-light", "hypre-aggressive"}) {
    const std::string options = bench::peer_options(peer);
    all.emplace_back("Newton, " + peer, message(newton, "-ksp_rtol 9e-4 ", options));
    all.emplace_back("BFGS, " + peer, bfgs + options);
  }
  return all;
}

bool compare(support::Driver& driver, int cells, const septum::Mpi& comm) {
  if (cells < 2 || cells > 200) septum::detail::fail("--cells is ", cells, "; give 2 to 200");
  constexpr int steps = 20;
  const bench::PetscSession petsc;
  const septum::detail::SerialBlas one_thread_a_rank;
  tables::barnafi::Ventricle ventricle(cells, false, 1, comm);
  driver.out() << ventricle.summary().unknowns << " unknowns, " << steps << " steps, " << comm.size()
               << " ranks. Times include all set-ups.\n"
               << "solver                              iterations  seconds  mV from septum\n";
  std::vector<Run> runs;
  const auto show = [&](const std::string& name, Run run, double& best) {
    const Eigen::ArrayXd difference = (run.v - (runs.empty() ? run.v : runs[0].v)).abs();
    const double apart =
        septum::detail::global_max_magnitude(comm, difference.size() > 0 ? difference.maxCoeff() : 0);
    if (!run.converged) {
      driver.out() << std::left << std::setw(36) << name << "not converged" << std::endl;
      return;
    }
    driver.out() << std::left << std::setw(36) << name << std::right << std::fixed << std::setprecision(2)
                 << std::setw(10) << run.iterations << std::setw(9) << run.seconds << std::scientific
                 << std::setprecision(1) << std::setw(16) << apart << std::endl;
    driver.record("solvers/" + name + "/iterations", run.iterations);
    driver.record("solvers/" + name + "/seconds", run.seconds);
    best = std::min(best, run.seconds);
    runs.push_back(std::move(run));
  };
  double ours = HUGE_VAL;
  for (const auto& method :
       {tables::barnafi::preonly(10), tables::barnafi::jac_low(10), tables::barnafi::inexact_newton(0.1)}) {
    Run run = ventricle.run(steps, method.options);
    run.seconds += ventricle.setup_seconds();
    show("septum " + method.name, std::move(run), ours);
  }
  double theirs = HUGE_VAL;
  auto peers = listings();
  std::ranges::copy(with_one_set_up(), std::back_inserter(peers));
  for (const auto& [name, options] : peers) {
    Snes snes(ventricle.step(), options);
    show("PETSc " + name, ventricle.run_with(steps, [&](Eigen::VectorXd& u) { return snes.solve(u); }),
         theirs);
  }
  driver.out() << std::fixed << std::setprecision(2) << "septum is " << theirs / ours
               << " times as fast, and " << ventricle.setup_seconds() << " s of its time is its one set-up\n";
  driver.record("speed_up", theirs / ours);
  return septum::detail::is_finite(ours);
}

}  // namespace

int main(int argc, char** argv) {
  int cells = 32;
  support::Driver driver("septum-bench-implicit", "Implicit bidomain steps: septum beside PETSc's SNES");
  driver.option("--cells", cells, "Elements along each side of the piece of ventricle");
  return driver.run(argc, argv, [&]<class Comm>(const Comm& comm) -> bool {
    if constexpr (std::same_as<Comm, septum::Mpi>) {
      return compare(driver, cells, comm);
    } else {
      bench::restart_on_ranks(driver.threads() > 0 ? driver.threads() : bench::usable_cores(), argc, argv);
    }
  });
}
