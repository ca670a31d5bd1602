// What the tests need of float and std::complex<float>. Their own libraries compile every method for each,
// which takes several times as long; .ci/toolchains builds those.

#include <septum/detail/dual_primal/feti_dp_impl.hpp>
#include <septum/detail/io/read_impl.hpp>
#include <septum/detail/io/write_impl.hpp>
#include <septum/detail/krylov/krylov_impl.hpp>
#include <septum/detail/mortar/mortar_engine.hpp>
#include <septum/detail/nonlinear/engine.hpp>
#include <septum/detail/schwarz/transfer_impl.hpp>
#include <septum/detail/schwarz/two_level_schwarz.hpp>
#include <septum/detail/solver/chosen_solvers.hpp>

namespace septum::detail {

template struct MakeOperator<float>;
template struct KrylovSolve<float>;
template struct MakeBddcSolver<float>;
template struct MakeFetiDp<float>;
template struct MakeSchwarz<float>;
template struct Files<float>;

template struct MakeMortarTerms<std::complex<float>>;
template struct MakeMortarSolver<std::complex<float>>;

template class AbstractNonlinearSolver<std::complex<float>>;

}  // namespace septum::detail
