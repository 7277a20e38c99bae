#include <gmock/gmock.h>

#include <cmath>
#include <cstdlib>
#include <fstream>
#include <regex>
#include <set>

#include "spice/writer.h"
#include "support/circuits.h"
#include "support/process.h"
#include "testbench/testbench.h"

namespace lpcircuit::test {
namespace {

using testing::HasSubstr;
using testing::Not;

struct LineShape {
  std::string words;
  std::vector<double> numbers;
};

// Another CPU may round the last digits differently, which also changes the hashes.
LineShape shape_of(const std::string& line) {
  static const std::regex hash("\"[0-9a-f]{16}\"");
  static const std::regex number(R"(\b\d+(\.\d+)?(e[-+]?\d+)?\b)");
  const std::string text = std::regex_replace(line, hash, "HASH");
  LineShape shape{std::regex_replace(text, number, "#"), {}};
  for (std::sregex_iterator match(text.begin(), text.end(), number), end; match != end; ++match) {
    shape.numbers.push_back(std::stod(match->str()));
  }
  return shape;
}

std::vector<double> optimizer_in_stock_ngspice(const Design& design, const std::string& netlist) {
  const std::map<std::string, double> volts = run_stock_ngspice(netlist);
  std::vector<double> x;
  for (const auto& [name, node, scale, offset] : design.variables) {
    x.push_back(offset + (node.empty() ? 0 : scale * volts.at("v(" + node + ")")));
  }
  return x;
}

std::string with_lines(const std::string& netlist, const std::string& lines) {
  return replace_line(netlist, ".end\n", lines + "\n.end");
}

Diagnostic refusal_of(const std::filesystem::path& netlist) {
  try {
    load_netlist(netlist);
  } catch (const InputError& error) {
    return error.diagnostics().front();
  }
  ADD_FAILURE() << "the netlist was accepted";
  return {};
}

TEST(Examples, NetlistsAreCurrent) {
  const char* update = std::getenv("LPCIRCUIT_UPDATE_NETLISTS");
  for (const std::string name : {"board", "wang", "portfolio"}) {
    SCOPED_TRACE(name + ".cir; LPCIRCUIT_UPDATE_NETLISTS=1 rewrites it");
    const std::filesystem::path path = source_path("netlists/" + name + ".cir");
    const std::string netlist = compile(example(name)).netlist;
    if (update != nullptr && update == std::string("1")) std::ofstream(path) << netlist;

    const Words fresh = split(netlist, '\n');
    const Words stored = split(read_file(path), '\n');
    ASSERT_EQ(stored.size(), fresh.size());
    for (size_t k = 0; k < fresh.size(); ++k) {
      const LineShape found = shape_of(stored[k]);
      const LineShape expected = shape_of(fresh[k]);
      ASSERT_EQ(found.words, expected.words);
      for (size_t n = 0; n < found.numbers.size(); ++n) {
        ASSERT_NEAR(found.numbers[n], expected.numbers.at(n), 1e-5 * expected.numbers.at(n))
            << fresh[k];
      }
    }
  }
}

TEST(Examples, NetlistsReachTheKnownOptimizers) {
  const std::map<std::string, std::vector<double>> optimizers = {
      {"board", {5, 5}}, {"wang", {1, 0.5}}, {"portfolio", {5.0 / 14, 5.0 / 14, 4.0 / 14}}};
  for (const auto& [name, x] : optimizers) {
    SCOPED_TRACE(name);
    const Result result = simulate(load_netlist(source_path("netlists/" + name + ".cir")));
    EXPECT_EQ(result.status, Status::optimal) << result.message;
    expect_all_near(result.x, x, 1e-3 * x[0]);
  }
}

class Netlist : public testing::TestWithParam<Topology> {};

INSTANTIATE_TEST_SUITE_P(, Netlist, testing::ValuesIn(both_topologies), [](const auto& test) {
  return test.param == Topology::resistive ? "resistive" : "primal_dual";
});

TEST_P(Netlist, NamesEachRowAndColumn) {
  const Design design = compile(example("portfolio"), {.topology = GetParam()});
  for (const Column& column : design.problem.columns) {
    EXPECT_THAT(design.netlist, HasSubstr("\n* Column " + column.name));
  }
  for (const Row& row : design.problem.rows) {
    EXPECT_THAT(design.netlist, HasSubstr("\n* Row " + row.name));
  }
  EXPECT_THAT(design.netlist, Not(HasSubstr(".control")));
}

TEST_P(Netlist, ReadsBackAsTheSameParts) {
  // Nodes may be numbered anew, so parts are compared by their lines.
  const auto parts_of = [](const Design& design) {
    const Circuit& circuit = testbench_of(design).deck.circuit;
    std::multiset<std::string> lines;
    for (const Part& part : circuit.parts) lines.insert(part_line(circuit, part));
    return lines;
  };
  for (unsigned seed = 0; seed < 24; ++seed) {
    SCOPED_TRACE(seed);
    const Design written =
        compile(random_problem(seed),
                {.topology = GetParam(), .level = seed < 12 ? Level::behavioral : Level::ideal});
    const Design read = parse_netlist(written.netlist);
    EXPECT_TRUE(read.rig->deck.makeup.runs_natively());
    EXPECT_FALSE(read.rig->edited);
    EXPECT_EQ(read.topology, GetParam());
    EXPECT_EQ(parts_of(read), parts_of(written));
    EXPECT_NEAR(read.reference.objective, written.reference.objective, 1e-7);
  }
}

TEST_P(Netlist, StockNgspiceGivesTheSameOptimizer) {
  for (const Level level : {Level::behavioral, Level::ideal}) {
    for (const Problem& problem : {example("board"), example("wang"), example("portfolio")}) {
      SCOPED_TRACE(problem.name + ", " + std::string(to_string(level)));
      const Design design = compile(problem, {.topology = GetParam(), .level = level});
      const std::vector<double> x = optimizer_in_stock_ngspice(design, design.netlist);
      expect_all_near(x, simulate(design).x, 1e-5);
      expect_all_near(x, design.reference.x, 1e-3);
    }
  }
}

// At 5 the second row lets go, and the first and the third meet at (11/9, 5/9).
TEST_P(Netlist, LiveInputChangesTheActiveSet) {
  const Design design =
      compile(example("wang"), {.topology = GetParam(), .inputs = {{"second", 2, 5}}});
  ASSERT_EQ(design.inputs.size(), 1);
  const std::string param = ".param " + design.inputs[0].param + "=";
  const std::string edited = replace_line(design.netlist, param, param + "5");
  const std::vector<double> moved = {11.0 / 9, 5.0 / 9};

  expect_all_near(optimizer_in_stock_ngspice(design, design.netlist), {1, 0.5}, 1e-3);
  expect_all_near(optimizer_in_stock_ngspice(design, edited), moved, 1e-3);
  for (const Engine engine : {Engine::ngspice, Engine::native}) {
    const Result result = simulate(parse_netlist(edited), {.engine = engine});
    EXPECT_EQ(result.engine, engine);
    EXPECT_EQ(result.status, Status::optimal) << result.message;
    expect_all_near(result.x, moved, 1e-3);
    expect_all_near(result.duals, {-5.0 / 9, 0, -23.0 / 18}, 2e-3);
  }
}

TEST_P(Netlist, EditedResistorIsSimulatedAsEditedInNgspice) {
  const Design design = compile(example("wang"), {.topology = GetParam()});
  const std::string edited = scale_part(design.netlist, "Rr2_x1", 1.05);
  const Result result = simulate(parse_netlist(edited), {.engine = Engine::native});
  EXPECT_EQ(result.engine, Engine::ngspice);
  EXPECT_THAT(result.notes, testing::Contains(HasSubstr("edited")));
  EXPECT_EQ(result.status, Status::inaccurate);
  EXPECT_EQ(result.cause, Cause::part_values);
  expect_all_near(result.x, optimizer_in_stock_ngspice(design, edited), 1e-5);
}

TEST(NetlistFile, IncludedPartsAreSimulated) {
  const Design design = compile(example("wang"), {.topology = Topology::resistive});
  const TemporaryFolder folder;
  const std::string load = "Rprobe x1 0 1k";
  folder.write("probe.inc", load + "\n");
  const Result result = simulate(
      load_netlist(folder.write("loaded.cir", with_lines(design.netlist, ".include probe.inc"))),
      {.engine = Engine::native});
  EXPECT_EQ(result.engine, Engine::ngspice);
  EXPECT_GT(std::abs(result.x.at(0) - simulate(design).x.at(0)), 1e-7);
  expect_all_near(result.x, optimizer_in_stock_ngspice(design, with_lines(design.netlist, load)),
                  1e-5);
}

TEST(NetlistFile, SimulatorCommandsAreRefused) {
  const std::string netlist = compile(example("wang")).netlist;
  const TemporaryFolder folder;
  for (const std::string command :
       {".control\necho hello\n.endc", "  .CONTROL\necho hello\n.endc", "*# echo hello",
        "$# echo hello", "R# echo hello", "µ# echo hello"}) {
    SCOPED_TRACE(command);
    const Diagnostic direct = refusal_of(folder.write("direct.cir", with_lines(netlist, command)));
    EXPECT_EQ(direct.code, DiagnosticCode::bad_netlist);
    EXPECT_THAT(direct.message, HasSubstr("commands"));
    EXPECT_EQ(direct.line, std::ranges::count(netlist, '\n'));

    folder.write("inner.inc", "* A remark\n" + command + "\n");
    folder.write("outer.inc", ".include inner.inc\n");
    for (const char* include : {".include inner.inc", ".inc \"outer.inc\"", ".lib inner.inc all"}) {
      const Diagnostic nested = refusal_of(folder.write("top.cir", with_lines(netlist, include)));
      EXPECT_THAT(nested.message, HasSubstr("commands")) << include;
      EXPECT_THAT(nested.file, testing::EndsWith("inner.inc"));
      EXPECT_EQ(nested.line, 2);
    }
  }
}

int line_after(const std::string& netlist) {
  return static_cast<int>(std::ranges::count(netlist, '\n'));
}

Diagnostic fault_in(const std::filesystem::path& netlist) {
  try {
    simulate(load_netlist(netlist));
  } catch (const InputError& error) {
    return error.diagnostics().front();
  } catch (const SimulatorError& error) {
    ADD_FAILURE() << error.what();
  }
  return {};
}

TEST(NetlistFile, LibrarySectionIsFoundInAFolderWithASpace) {
  const Design design = compile(example("wang"), {.topology = Topology::resistive});
  const TemporaryFolder folder;
  std::filesystem::create_directories(folder.path() / "my work/models");
  folder.write("my work/probe.inc", "\xef\xbb\xbfRprobe x1 0 {load}\n.end\n");
  folder.write("my work/models/loads.lib",
               ".lib light\n.param load=1e9\n.endl\n.LIB Heavy ; A remark\n.param load=1k\n"
               ".lib loads.lib probe\n.endl\n.lib probe\n.include ../probe.inc\n.endl\n");
  const auto with_section = [&](const std::string& name) {
    return folder.write("my work/top.cir",
                        with_lines(design.netlist, ".lib models/loads.lib " + name));
  };
  const Design loaded = load_netlist(with_section("heavy"));
  ASSERT_EQ(loaded.warnings.size(), 1);
  EXPECT_THAT(to_string(loaded.warnings[0]), HasSubstr("probe.inc:1: stock ngspice does not skip"));
  expect_all_near(simulate(loaded).x,
                  optimizer_in_stock_ngspice(design, with_lines(design.netlist, "Rprobe x1 0 1k")),
                  1e-5);

  const Diagnostic missing = fault_in(with_section("absent"));
  EXPECT_THAT(missing.message, HasSubstr("no section 'absent'"));
  EXPECT_EQ(missing.line, line_after(design.netlist));
}

TEST(NetlistFile, StatementsMayGoOnOverSeveralLines) {
  const Design design = compile(example("wang"), {.topology = Topology::resistive});
  std::string netlist = replace_line(design.netlist, ".save", ".save v(x1)\n* A remark\n+ v(x2)");
  for (const std::string start : {"\n.tran ", "\nRr2_x1 "})
    netlist.insert(netlist.find(start) + start.size(), "\n+ ");
  const Design read = parse_netlist(netlist);
  EXPECT_TRUE(read.rig->deck.makeup.runs_natively());
  expect_all_near(simulate(read).x, optimizer_in_stock_ngspice(design, netlist), 1e-5);
}

TEST(NetlistFile, ErrorsOfNgspiceNameTheUsersLine) {
  const std::string netlist = compile(example("wang")).netlist;
  const TemporaryFolder folder;
  for (const std::string fault :
       {"Dbad x1 0 absent", "Xbad x1 0 absent", "Rbad x1 0 {absent}", ".param bad={absent*2}",
        "Xbad x1 opamp", "Bbad x1 0 I=absent(3)", "Qbad x1", ".absent 1", "Ebad x1 0 x2",
        "Fbad x1 0 Vabsent 2", ".subckt bad a b", ".lib absent", "Vbad x1 x1 1"}) {
    SCOPED_TRACE(fault);
    const Diagnostic direct = fault_in(folder.write("top.cir", with_lines(netlist, fault)));
    EXPECT_THAT(direct.file, testing::EndsWith("top.cir"));
    EXPECT_EQ(direct.line, line_after(netlist)) << direct.message;

    folder.write("inner.inc", "* A remark\n\nRgood x1 0\n+ 1e9\n" + fault + "\n");
    const Diagnostic nested =
        fault_in(folder.write("top.cir", with_lines(netlist, ".inc inner.inc")));
    EXPECT_THAT(nested.file, testing::EndsWith("inner.inc"));
    EXPECT_EQ(nested.line, 5) << nested.message;
  }
  const std::string model = ".subckt bad a\nBbad a 0 I=absent(3)\n.ends\nXbad x1 bad";
  EXPECT_EQ(fault_in(folder.write("top.cir", with_lines(netlist, model))).line,
            line_after(netlist) + 1);
  folder.write("top.cir", with_lines(netlist, "V1 a 0 1\nV2 a 0 2"));
  EXPECT_EQ(run_program(folder, "simulate top.cir").code, 2);
}

TEST(NetlistFile, SuffixThatVersionsOfNgspiceReadDifferentlyIsPointedOut) {
  const std::string netlist = compile(example("wang")).netlist;
  for (const char* line : {"Cmore x1 0 100aF", "Imore x1 0 DC 1A", ".param c={2*1.5a}"}) {
    const std::vector<Diagnostic> warnings = parse_netlist(with_lines(netlist, line)).warnings;
    ASSERT_EQ(warnings.size(), 1) << line;
    EXPECT_THAT(warnings[0].message, HasSubstr("atto"));
    EXPECT_EQ(warnings[0].line, line_after(netlist));
  }
  for (const char* line : {"Imore 1a 0 1mA ; 1A", "* C=100aF", "Bmore x1 0 I=v(1a)*c1a"})
    EXPECT_TRUE(parse_netlist(with_lines(netlist, line)).warnings.empty()) << line;
}

TEST(NetlistFile, StoredReferenceCountsOnlyWhileItIsSealed) {
  const Design design = compile(example("wang"), {.inputs = {{"second", 2, 4}}});
  const Design stored = parse_netlist(design.netlist);
  EXPECT_EQ(testbench_of(stored).unique, true);
  EXPECT_EQ(stored.reference.x, design.reference.x);
  EXPECT_EQ(stored.reference.duals, design.reference.duals);
  EXPECT_EQ(stored.reference.reduced_costs, design.reference.reduced_costs);

  std::string forged = design.netlist;
  forged.insert(forged.find(" -3.7", forged.find("* reference ")) + 2, "1");
  for (const std::string& text : {forged, replace_line(design.netlist, "* reference ", "*")}) {
    EXPECT_FALSE(testbench_of(parse_netlist(text)).unique);
    EXPECT_NEAR(parse_netlist(text).reference.objective, -3.75, 1e-9);
  }
  const std::string param = ".param " + design.inputs[0].param;
  EXPECT_NEAR(parse_netlist(replace_line(design.netlist, param, param + "=2")).reference.objective,
              -24.0 / 11, 1e-9);
}

TEST(NetlistFile, DamagedManifestIsRefused) {
  const std::string netlist = compile(example("wang")).netlist;
  const TemporaryFolder folder;
  for (const std::string& damaged :
       {netlist.substr(0, netlist.size() / 2), replace_line(netlist, "* @row [\"third\"", "*"),
        replace_line(netlist, "* @options", "* @options {")}) {
    EXPECT_EQ(refusal_of(folder.write("damaged.cir", damaged)).code, DiagnosticCode::bad_netlist);
  }
}

}  // namespace
}  // namespace lpcircuit::test
