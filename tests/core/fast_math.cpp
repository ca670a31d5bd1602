// Built with -ffast-math or a flag like it, which lets the compiler reorder floating-point arithmetic. The
// exit status is 0 if every check holds. With -DWITH_SOLVERS it checks Solver too, which takes far longer to
// compile.
#include <cmath>
#include <cstdio>
#include <cstdlib>

#include <septum/cardiac/luo_rudy.hpp>
#include <septum/krylov/krylov.hpp>
#ifdef WITH_SOLVERS
#include <septum/solver/solver.hpp>
#endif

namespace {

namespace lanes = septum::detail::lanes;
using septum::detail::is_finite;

bool holds(bool condition, const std::string& claim) {
  if (!condition) std::printf("it is not true that %s\n", claim.c_str());
  return condition;
}

/// From text, since the compiler may assume that a constant is finite.
double number(const char* word) { return std::strtod(word, nullptr); }

/// A register whose value the compiler cannot know, so that it has to emit the code under test.
lanes::Lanes unknown(double value) {
  const volatile double hidden = value;
  return lanes::constant<lanes::Lanes>(hidden);
}

bool agrees(const char* function, double argument, lanes::Lanes result, double expected) {
  constexpr double promised_error = 1e-14;
  if (std::abs(result[0] / expected - 1) < promised_error) return true;
  std::printf("%s(%.17g) is %.17g, but should be %.17g\n", function, argument, result[0], expected);
  return false;
}

bool exp_and_log_match_the_c_library() {
  for (int k = -5000; k < 5000; ++k) {
    const double x = 0.137 * k + 0.05;
    const volatile double y = std::exp(x);
    if (!agrees("exp", x, lanes::exp(unknown(x)), y)) return false;
    if (!agrees("log", y, lanes::log(unknown(y)), std::log(y))) return false;
  }
  return true;
}

bool exp_and_log_keep_nan() {
  bool all = holds(!is_finite(lanes::exp(unknown(number("nan")))[0]), "exp(nan) is NaN");
  for (const char* word : {"nan", "inf", "0", "-1"})
    all &= holds(!is_finite(lanes::log(unknown(number(word)))[0]), std::string("log(") + word + ") is NaN");
  return all &&
         holds(lanes::exp(unknown(1e4))[0] > 1e300 && lanes::exp(unknown(-1e4))[0] < 1e-300, "exp saturates");
}

/// The gate d of Luo and Rudy, whose Rush-Larsen step is exact while the potential is held.
bool a_membrane_follows_the_c_library() {
  constexpr int nodes = 11;
  constexpr double dt = 0.5;
  const septum::LuoRudy model;
  Eigen::ArrayXd v = Eigen::ArrayXd::LinSpaced(nodes, -90, 50);
  v[nodes - 1] = number("nan");
  Eigen::ArrayXXd states = septum::LuoRudy::resting_states().transpose().replicate(nodes, 1);
  const double before = states(0, septum::LuoRudy::d);
  model.advance(v, states, dt);
  bool all = holds(!is_finite(states(nodes - 1, septum::LuoRudy::d)), "a gate is NaN where the potential is");
  for (int i = 0; i + 1 < nodes; ++i) {
    const double alpha = 0.095 * std::exp(-0.01 * (v[i] - 5)) / (1 + std::exp(-0.072 * (v[i] - 5)));
    const double beta = 0.07 * std::exp(-0.017 * (v[i] + 44)) / (1 + std::exp(0.05 * (v[i] + 44)));
    const double steady = alpha / (alpha + beta);
    const double expected = steady + (before - steady) * std::exp(-dt * (alpha + beta));
    all &=
        holds(std::abs(states(i, septum::LuoRudy::d) / expected - 1) < 1e-11, "a gate relaxes at its rate");
  }
  return all;
}

/// Twice the identity, whose product turns to NaN if it is `broken`.
struct Doubling {
  bool broken;
  static int owned_size() { return 2; }
  void apply(std::span<const double> x, std::span<double> y) const {
    for (int i = 0; i < 2; ++i) y[i] = broken ? std::strtod("nan", nullptr) : 2 * x[i];
  }
};

bool nan_is_noticed(const auto& solve) {
  std::array b{1.0, 2.0};
  std::array x{0.0, 0.0};
  if (solve(Doubling{true}, b, x).status != septum::Status::not_finite) return false;
  if (!solve(Doubling{false}, b, x).converged) return false;
  b[1] = std::strtod("nan", nullptr);
  try {
    solve(Doubling{false}, b, x);
  } catch (const septum::InvalidInput& error) {
    return std::string_view(error.what()).starts_with("entry 1 of the right-hand side");
  }
  return false;
}

#ifdef WITH_SOLVERS

using Sparse = Eigen::SparseMatrix<double, Eigen::RowMajor>;

/// A chain of springs, each of whose nodes is also tied to the ground.
Sparse chain(int nodes) {
  Sparse a(nodes, nodes);
  for (int i = 0; i < nodes; ++i) {
    for (int j = std::max(i - 1, 0); j < std::min(i + 2, nodes); ++j) a.insert(i, j) = i == j ? 2.5 : -1;
  }
  return a;
}

bool is_refused(const std::string& what, septum::detail::FunctionRef<> attempt) {
  std::string cause = "nothing was thrown";
  try {
    attempt();
  } catch (const septum::InvalidInput& error) {
    cause = error.what();
  }
  return holds(cause.find("finite") != std::string::npos, what + " is refused as not finite: " + cause);
}

/// The identity, until `calls_left` have been made. Then one entry turns bad.
struct Failing {
  double bad;
  mutable int calls_left;
  void apply(std::span<const double> r, std::span<double> z) const {
    std::ranges::copy(r, z.begin());
    if (calls_left-- <= 0) z[1] = bad;
  }
};

bool solvers_notice(const char* word) {
  constexpr int half = 20;
  constexpr int n = 2 * half - 1;
  const double bad = number(word);
  const auto spoiled = [&](auto values) {
    values.coeffRef(3, 0) = bad;
    return values;
  };
  const auto halves = [&](const Sparse& second) {
    using septum::detail::sequence;
    return std::vector<septum::Subdomain<Sparse>>{{chain(half), sequence<septum::GlobalIndex>(half)},
                                                  {second, sequence<septum::GlobalIndex>(half, half - 1)}};
  };
  const std::string in = std::string(word) + " in ";
  bool all = is_refused(in + "a matrix", [&] { septum::Solver(spoiled(chain(n))); });
  all &= is_refused(in + "a subdomain", [&] { septum::SubassembledOperator(halves(spoiled(chain(half)))); });

  const septum::AssembledOperator A(chain(n));
  const Eigen::VectorXd b = Eigen::VectorXd::Ones(n);
  const auto check = [&](septum::Solver<double> solver, const auto& a) {
    Eigen::VectorXd x = 0 * b;
    all &= is_refused(in + "b", [&] { solver.solve(spoiled(b), x); });
    all &= is_refused(in + "the guess", [&] { solver.solve(b, spoiled(x)); });
    const bool converged = solver.solve(b, x).converged;
    Eigen::VectorXd product(n);
    a.apply(x, product);
    all &= holds(converged && (product - b).norm() < 1e-8 * b.norm(), "a sound system is solved");
  };
  check(septum::Solver(A), A);
  check(septum::Solver(A, {.schwarz = {.subdomains = 4}}), A);
  const septum::SubassembledOperator torn(halves(chain(half)));
  check(septum::Solver(torn), torn);

  using enum septum::KrylovMethod;
  for (const auto method : {automatic, cg, gmres, fgmres, bicgstab, stationary}) {
    for (const int sound_calls : {0, 4}) {
      Eigen::VectorXd x = 0 * b;
      const auto report = septum::Solver(A, Failing{bad, sound_calls}, {.krylov_method = method}).solve(b, x);
      all &= holds(report.status == septum::Status::not_finite && septum::detail::all_finite(x),
                   septum::detail::message(in, "a preconditioner stops method ", static_cast<int>(method),
                                           " with a finite x: ", describe(report.status)));
    }
  }
  return all;
}

#endif

}  // namespace

int main() {
  bool all =
      holds(nan_is_noticed(septum::cg) && nan_is_noticed(septum::gmres) && nan_is_noticed(septum::bicgstab),
            "the Krylov methods notice a NaN");
  all &= exp_and_log_match_the_c_library();
  all &= exp_and_log_keep_nan();
  all &= a_membrane_follows_the_c_library();
#ifdef WITH_SOLVERS
  for (const char* word : {"nan", "inf", "-inf"}) all &= solvers_notice(word);
#endif
  return all ? EXIT_SUCCESS : EXIT_FAILURE;
}
