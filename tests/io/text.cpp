// What all text files share: their characters in messages, and the sections of options.
#include <catch2/catch.hpp>

#include <septum/detail/io/text_reader.hpp>
#include <septum/detail/solver/option_tables.hpp>
#include <septum/io/parse_options.hpp>

using Catch::Contains;
using septum::parse_options;
using septum::SolverOptions;
using septum::detail::TextReader;

TEST_CASE("a message keeps valid UTF-8, and hides what would steer a terminal") {
  CHECK(TextReader::excerpt("größe µ 刚度 𝜎") == "größe µ 刚度 𝜎");
  CHECK(TextReader::excerpt("caf\xE9 \x1B[2J \xC2\x9B \xC0\xAF \xED\xA0\x80 \xE5\x88") ==
        "caf? ?[2J ?? ?? ??? ??");
  std::string forty;
  for (int k = 0; k < 40; ++k) forty += "ü";
  CHECK(TextReader::excerpt(forty + "ü") == forty + "...");
  CHECK(septum::detail::to_utf8(std::string("a\0\xFC\0\x1A\x52\x35\xD8\x0E\xDF", 10)) == "aü刚𝜎");
  CHECK_THROWS_WITH(parse_options<SolverOptions>("bddc.scaling=größte"), Contains("'größte'"));
}

TEST_CASE("a section header stands for the start of the keys below it") {
  const auto sections = parse_options<SolverOptions>(
      "krylov_method = cg\n[Krylov]  # the iteration\nrtol = 1e-6\n  [ bddc.primal ] edges = no\n"
      "[bddc]\nlevels = 3\nprimal.faces = no\n[]\nschwarz.overlap = 2");
  const auto dotted = parse_options<SolverOptions>(
      "krylov_method=cg krylov.rtol=1e-6 bddc.primal.edges=no bddc.levels=3 bddc.primal.faces=no "
      "schwarz.overlap=2");
  CHECK(format_options(sections) == format_options(dotted));

  const auto [text, cause] = GENERATE(table<std::string, std::string>({
      {"\n[krylow]", "no section 'krylow'; did you mean 'krylov'?"},
      {"\n[krylov", "expected a header"},
      {"\n[krylov # ]", "expected a header"},
      {"[krylov]\nlevels=3", "no option 'krylov.levels'"},
      {"krylov.rtol=0.1\n[krylov] rtol=0.2", "on line 1 already"},
  }));
  CHECK_THROWS_WITH(parse_options<SolverOptions>(text), Contains("line 2: ") && Contains(cause));
}
