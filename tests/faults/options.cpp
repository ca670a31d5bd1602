#include <catch2/catch.hpp>

#include <septum/detail/cardiac/option_tables.hpp>
#include <septum/interop/eigen_preconditioner.hpp>

#include "io/scratch.hpp"

namespace {

using Catch::Contains;
using septum::format_options;
using septum::parse_options;
using septum::SolverOptions;

template <class... Options>
void check_round_trips() {
  const auto check = [](auto options) {
    // Each member gets another value than its default.
    int number = 0;
    septum::detail::for_each_option(options, [&]<class Value>(const std::string& /*key*/, Value& value) {
      if constexpr (std::is_enum_v<Value> || std::same_as<Value, bool>) {
        value = static_cast<Value>(value == Value{});
      } else {
        value = static_cast<Value>(7000 + 1 / 3.0 + ++number);
      }
    });
    const std::string text = format_options(options);
    CHECK(text != format_options(decltype(options)()));
    CHECK(format_options(parse_options<decltype(options)>(text)) == text);
  };
  (check(Options()), ...);
}

}  // namespace

TEST_CASE("text sets the options that it names, and leaves the others") {
  const auto text =
      GENERATE(as<std::string>(), "krylov.rtol=1e-6 bddc.scaling=coupled_deluxe bddc.primal.faces=false",
               "krylov.rtol=1e-6, bddc.scaling='coupled_deluxe'; bddc.primal.faces=0 krylov_method=auto",
               "\xEF\xBB\xBF# mine\r\n\r\nKrylov.RTOL\t= 1.0D-6  # tight\r\n"
               "bddc.scaling = Coupled-Deluxe\r\nbddc.primal.faces = OFF");
  const auto options = parse_options(text, SolverOptions{.krylov = {.max_iterations = 7}});
  CHECK(options.krylov.rtol == 1e-6);
  CHECK(options.bddc.scaling == septum::Scaling::coupled_deluxe);
  CHECK_FALSE(options.bddc.primal.faces);
  CHECK(options.bddc.primal.edges);
  CHECK(options.krylov.max_iterations == 7);
}

TEST_CASE("each enum's last name stands for its last enumerator") {
  using namespace septum;
  const auto solver = parse_options<SolverOptions>(
      "krylov.norm=preconditioned krylov_method=stationary bddc.local_solver=incomplete bddc.precision=full "
      "schwarz.variant=multiplicative schwarz.coarse=spectral schwarz.correction=balanced");
  CHECK(solver.krylov.norm == Norm::preconditioned);
  CHECK(solver.krylov_method == KrylovMethod::stationary);
  CHECK(solver.bddc.local_solver == LocalSolver::incomplete);
  CHECK(solver.bddc.precision == Precision::full);
  CHECK(solver.schwarz.variant == SchwarzVariant::multiplicative);
  CHECK(solver.schwarz.coarse == CoarseSpace::spectral);
  CHECK(solver.schwarz.correction == CoarseCorrection::balanced);
  const auto nonlinear =
      parse_options<NonlinearOptions>("method=ncg ncg_update=conjugate_descent line_search=critical_point");
  CHECK(nonlinear.method == NonlinearMethod::ncg);
  CHECK(nonlinear.ncg_update == NcgUpdate::conjugate_descent);
  CHECK(nonlinear.line_search == LineSearch::critical_point);
  CHECK(parse_options<OptimizedSchwarzOptions>("iteration=parallel").iteration ==
        InterfaceIteration::parallel);
  CHECK(parse_options<MortarOperatorOptions>("master=lower_number").master == MasterSide::lower_number);
  CHECK(parse_options<MortarSolverOptions>("method=p3").method == MortarMethod::p3);
}

TEST_CASE("formatted options read back exactly") {
  using namespace septum;
  check_round_trips<OperatorOptions, DecompositionOptions, SolverOptions, FetiDpOptions,
                    OptimizedSchwarzOptions, MortarOperatorOptions, MortarSolverOptions,
                    EigenPreconditionerOptions, BidomainOptions, SchwarzBidomainOptions>();
  CHECK(format_options(KrylovOptions{.rtol = 0.1}).starts_with("rtol = 0.1\nmax_iterations = 1000\n"));
}

TEST_CASE("a mistake in the options is named, with its line and the nearest right word") {
  const auto [text, cause] = GENERATE(table<std::string, std::string>({
      {"krylov.rtl=1", "no option 'krylov.rtl'; did you mean 'krylov.rtol'?"},
      {"overlap=2", "did you mean 'schwarz.overlap'?"},
      {"threads=2", "? The keys are: krylov.rtol krylov.max_iterations"},
      {"bddc.scaling=delux", "did you mean 'deluxe'?"},
      {"bddc.primal.edges=ture", "did you mean 'true'?"},
      {"krylov.rtol=0,5", "comma"},
      {"krylov.rtol=nan", "not finite"},
      {"bddc.levels=2.5", "whole number"},
      {"bddc.levels=3000000000", "out of range"},
      {"bddc.levels 3", "expected key=value"},
      {"bddc.levels=", "needs one value"},
      {"bddc.levels= krylov.rtol=1", "needs one value"},
      {"krylov.restart=9", "on line 1 already"},
  }));
  const std::string whole = "krylov.restart=5\n" + text;
  CHECK_THROWS_AS(parse_options<SolverOptions>(whole), septum::InvalidInput);
  CHECK_THROWS_WITH(parse_options<SolverOptions>(whole), Contains("line 2: ") && Contains(cause));
  testing::Scratch scratch;
  CHECK_THROWS_WITH(septum::read_options<SolverOptions>(scratch.write("a.ini", whole)),
                    Contains("a.ini:2: ") && Contains(cause));
}
