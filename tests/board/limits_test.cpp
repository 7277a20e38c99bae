// The limits that a board must keep and state: its pins' ranges, and those of its datasheets.
#include "lpcircuit/board.h"

#include <array>
#include <csignal>
#include <nlohmann/json.hpp>
#include <regex>
#include <set>

#include <gmock/gmock.h>

#include "board/assembly/assembly.h"
#include "board/assembly/connectors.h"
#include "lpcircuit/quantity.h"
#include "lpcircuit/report.h"
#include "support/circuits.h"
#include "support/process.h"
#include "testbench/sampler.h"

namespace lpcircuit::test {
namespace {

using testing::HasSubstr;
using testing::Not;

CompileOptions with_quads(Topology topology = Topology::automatic) {
  return {.topology = topology, .parts = load_part_set("opa4197")};
}

ControlTask lag_task(const std::string& step) {
  ControlTask task = parse_control_task(R"(
    plant = {states = ["x"], inputs = ["u"], discrete = true, A = [[0.9]], B = [[0.1]]}
    limits.u = [-1.5, 1.5]
    reference.x = 1
    run.duration = 8
    [controller]
    step = 1
    horizon = 2
    preview = false
    state_weights = [1.0]
    input_weights = [0.01])");
  task.step_seconds = parse_quantity(step, "s").value();
  task.duration_seconds = 8 * task.step_seconds;
  return task;
}

Board board_for(const ControlTask& task) {
  return make_board(task, {.circuit = with_quads()}, {.economize = false, .samples = 0, .jobs = 1});
}

// The groups of the first match, as numbers.
std::vector<double> numbers_in(const std::string& text, const std::string& pattern) {
  std::smatch match;
  EXPECT_TRUE(std::regex_search(text, match, std::regex(pattern))) << pattern;
  std::vector<double> numbers;
  for (size_t k = 1; k < match.size(); ++k) numbers.push_back(std::stod(match[k]));
  return numbers;
}

TEST(PinRanges, OfAControllerCoverItsRunAndNameTheLimitsBeyond) {
  ControlTask task = lag_task("100us");
  task.states[0].upper = 25;
  task.inputs[0].upper = 380;
  const Board board = board_for(task);
  ASSERT_EQ(board.result.status, Status::optimal) << board.result.message;
  ASSERT_EQ(board.input_ranges.size(), 2);
  for (const double x : board.loop->result.loop.values[0]) {
    EXPECT_GE(x, board.input_ranges[0].low);
    EXPECT_LE(x, board.input_ranges[0].high);
  }
  EXPECT_LT(board.input_ranges[0].high, 2);
  EXPECT_LT(board.input_ranges[1].low, board.input_ranges[1].high);
  const std::string json = to_json(board, {});
  EXPECT_EQ(nlohmann::json::parse(json)["inputs"][0]["high"], board.input_ranges[0].high);
  for (const std::string& text : {json, bring_up_html(board), to_html(board)}) {
    for (const char* words :
         {"x has a limit of 25, beyond", "u has a limit of 380, beyond", "can be 5% off"})
      EXPECT_THAT(text, HasSubstr(words));
  }

  task = lag_task("100us");
  task.states[0].upper = 2;
  task.states[0].region = {-2, 2};
  const Board wide = board_for(task);
  EXPECT_LE(wide.input_ranges[0].low, -2);
  EXPECT_THAT(bring_up_html(wide), Not(HasSubstr("has a limit")));
}

TEST(ControllerBoard, WarnsOfAPassedLimitAsItsLoopDoes) {
  ControlTask task = lag_task("100us");
  task.states[0].lower = 0.5;
  EXPECT_THAT(bring_up_html(board_for(task)), HasSubstr("x starts at 0, which is past its limit"));
}

TEST(PinRanges, OfAProblemAreAllRun) {
  CompileOptions options = with_quads(Topology::primal_dual);
  options.inputs = {{"r", -2, 6}};
  const Design design =
      compile(parse_problem("max\n x + 2 y\nst\n r: x + y <= 4\n s: y <= 3\nend\n"), options);
  const Board board = make_board(design, {.samples = 0, .jobs = 1});
  EXPECT_EQ(board.result.status, Status::optimal) << board.result.message;
  EXPECT_EQ(board.input_ranges.at(0).low, 0);  // Below it, no point is feasible.
  EXPECT_EQ(board.input_ranges.at(0).high, 6);
  EXPECT_THAT(bring_up_html(board),
              testing::AllOf(HasSubstr("for 0 to 6,"), HasSubstr("judged only from 0 to 6")));

  // A range that the circuit has no room for: it is right at the problem's own value alone.
  Design stretched = design;
  stretched.options.inputs[0].high = 600;
  const Result result = make_board(stretched, {.samples = 0, .jobs = 1}).result;
  EXPECT_NE(result.status, Status::optimal);
  EXPECT_THAT(result.message, testing::StartsWith("at r = "));
}

TEST(ResistiveBoard, HasCloseValuesBesideItsSwitchesAndTriedRemedies) {
  const TemporaryFolder folder;
  folder.write("p.lp", read_file(source_path("netlists/board.lp")));
  const auto run = [&](const std::string& more) {
    return nlohmann::json::parse(
        run_program(
            folder,
            "board p.lp --parts opa4197 --topology resistive --monte-carlo 0 --jobs 1 --json" +
                more)
            .out);
  };
  EXPECT_LT(run("")["error"]["relative_violation"], 2e-3);
  const nlohmann::json rough = run(" --accuracy 0.3% --series E24");
  EXPECT_EQ(rough["status"], "inaccurate");
  ASSERT_EQ(rough["remedy"], "--series E192 --pairs");
  EXPECT_EQ(run(" --accuracy 0.3% --series E192 --pairs")["status"], "optimal");
  EXPECT_THAT(run(" --accuracy 1e-8")["message"].get<std::string>(), Not(HasSubstr("Try")));
}

TEST(BoardClock, LeavesTheSwitchesTimeToClose) {
  const Board board = board_for(lag_task("5us"));
  const std::vector<double> pulse = numbers_in(board.netlist, R"(PULSE\(5 0 \S+ (\S+) \S+ (\S+) )");
  EXPECT_GE(pulse.at(0) + pulse.at(1), 1.5 * 120e-9);
  EXPECT_THAT(board.netlist, HasSubstr("switch_closing=1.2e-07"));
  ControlTask late = example_task("clocked-buck"), early = late;
  late.delay_seconds = late.step_seconds - 2e-7;
  early.delay_seconds = 1e-7;
  for (const ControlTask& task : {lag_task("2us"), late, early}) {
    EXPECT_THAT([&] { board_for(task); },
                testing::ThrowsMessage<InputError>(HasSubstr("DG201B takes 120 ns")));
  }
}

// By the formulas of the LTC6990, the LTC6991 and the LTC6993.
TEST(BoardClock, HasTheTimesThatItsResistorsSet) {
  for (const char* step : {"137us", "23ms"}) {
    const ControlTask task = lag_task(step);
    const Board board = board_for(task);
    EXPECT_EQ(board.result.status, Status::optimal) << board.result.message;
    const auto ohms = [&](const std::string& nets) {
      return numbers_in(board.netlist, "\nR\\d+ " + nets + " (\\S+)").at(0);
    };
    const auto code = [&](const std::string& id) {
      return std::floor(16 / (1 + ohms(id + "_div vlogic") / ohms(id + "_div 0")));
    };
    const auto set_share = [&](const std::string& id) {
      const double share = (ohms(id + "_set " + id + "_joint") + ohms(id + "_joint 0")) / 50e3;
      EXPECT_TRUE(share >= 1 && share <= 16) << id;
      return share;
    };
    const double period =
        set_share("step") * (task.step_seconds < 1e-3 ? 1e-6 * std::pow(2, code("step"))
                                                      : 1.024e-3 * std::pow(8, code("step")));
    EXPECT_NEAR(period / task.step_seconds, 1, 1e-3);
    for (const std::string id : {"sample", "solve", "pass"}) {
      const std::vector<double> pulse =
          numbers_in(board.netlist,
                     ".subckt board_" + id + R"( .*\n.*PULSE\(5 0 \S+ (\S+) \S+ (\S+) (\S+)\))");
      EXPECT_NEAR((pulse.at(0) + pulse.at(1)) / (1e-6 * std::pow(8, 15 - code(id)) * set_share(id)),
                  1, 1e-6);
      EXPECT_NEAR(pulse.at(2) / period, 1, 1e-9);
    }
  }
}

TEST(BoardChips, AreWiredAsTheirDatasheetsAsk) {
  const Design design =
      board::physical_design(compile(example("board"), with_quads(Topology::resistive)), {});
  const board::Assembly assembly = board::assemble(design, board::fittings_of(design, {}));
  std::set<Node> balances;
  double reference_farads = 0;
  for (const board::Component& own : assembly.components) {
    if (own.symbol.starts_with("C_") && assembly.nets[own.nets.at(1)].node == "vref")
      reference_farads += own.amount;
    if (own.symbol != "Comparator") continue;
    EXPECT_EQ(own.nets.at(5), own.nets.at(6));
    balances.insert(own.nets.at(5));
  }
  EXPECT_EQ(balances.size(), 4);
  EXPECT_GE(reference_farads, 2e-6);
}

TEST(BoardChips, AreRefusedOutsideTheirSupplyRanges) {
  const auto refusal = [](const char* set, double volts, const char* own_switch) {
    CompileOptions options{.parts = load_part_set(set), .refine = 9};
    options.parts.supply_volts = volts;
    options.parts.part_numbers["switch"] = own_switch;
    try {
      require_board_parts(options);
    } catch (const InputError& error) {
      return std::string(error.what());
    }
    return std::string();
  };
  EXPECT_THAT(refusal("mcp6004", 5, "DG201BDY-T1-E3"),
              HasSubstr("DG201BDY-T1-E3 needs a supply of 9"));
  EXPECT_THAT(refusal("mcp6004", 30, "DG201B"), HasSubstr("MCP6004T-I/SL needs a supply"));
  EXPECT_THAT(refusal("opa4197", 40, "DG201B"), HasSubstr("OPA4197IDR needs a supply"));
  EXPECT_EQ(refusal("opa4197", 36, "DG201B"), "");
}

TEST(MarkedTolerance, LetsThickFilmDriftFurtherThanThin) {
  Circuit nominal;
  const Node node = nominal.add_node("a");
  const int block = nominal.add_block(BlockId("a"), "");
  nominal.place(block, "thin", Resistor{node, ground, 1e4});
  nominal.place(block, "thick", Resistor{node, ground, 2e6});
  const PartSet parts = load_part_set("opa4197");
  const Sampler sampler(
      nominal, complete({.distribution = Distribution::marked, .celsius = {{125, 125}}}, parts),
      parts);
  std::array<double, 2> mean = {};
  Circuit drawn = nominal;
  constexpr int samples = 400;
  for (int index = 0; index < samples; ++index) {
    sampler.draw(index, drawn);
    for (const size_t k : {0, 1})
      mean.at(k) += std::get<Resistor>(drawn.parts[k].device).ohms / samples;
  }
  EXPECT_NEAR(mean[0] / 1e4, 1.0025, 1e-3);
  EXPECT_NEAR(mean[1] / 2e6, 1.01, 1e-3);
}

TEST(PartsList, HasNoRowThatAnAssemblyHouseRefuses) {
  BoardPart part{.value = "10k"};
  for (int k = 1; k <= 1500; ++k) part.references.push_back("R" + std::to_string(k));
  Words listed;
  for (const std::string& line : split(to_csv(std::vector{part}), '\n')) {
    if (!line.starts_with('R')) continue;
    EXPECT_LE(line.size(), 2048);
    const Words cells = split(line, ',');
    EXPECT_EQ(std::to_string(split(cells[0]).size()), cells[1]);
    listed = listed + split(cells[0]);
  }
  EXPECT_EQ(listed, part.references);
}

TEST(DeferredSignals, EndTheProgramOnceTheFilesAreInPlace) {
  const TemporaryFolder folder;
  const auto write = [&] {
    std::signal(SIGINT, SIG_DFL);
    const DeferredSignals deferred;
    OutputFile file(folder.path() / "a");
    std::raise(SIGINT);
    file.write("whole");
    file.commit();
  };
  EXPECT_EXIT(write(), testing::KilledBySignal(SIGINT), "");
  EXPECT_EQ(read_file(folder.path() / "a"), "whole");
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(folder.path()), {}), 1);
}

TEST(BoardCommand, RefusesOptionsBeforeTheWork) {
  const TemporaryFolder folder;
  folder.write("c.toml", read_file(source_path("netlists/clocked-buck.toml")));
  folder.write("p.lp", "This would be refused when it is read.");
  std::filesystem::create_directory(folder.path() / "mine");
  folder.write("mine/p.kicad_sch", "(kicad_sch)");
  for (const auto& [arguments, words] :
       {std::pair("c.toml --input out=1:2", "--input needs"),
        {"c.toml --solution-accuracy 1%", "--solution-accuracy needs"},
        {"c.toml --family p.lp", "--family needs"},
        {"p.lp --clock-pins", "--clock-pins needs"},
        {"p.lp --firmware f.c", "--firmware needs"},
        {"p.lp --temperature 900", "--temperature is"},
        {"p.lp -o c.toml/in", "cannot create the folder"},
        {"p.lp -o mine", "--force"},
        {"p.lp -o . --report p-bom.csv", "another output"}}) {
    const Finished refused = run_program(folder, std::string("board --parts opa4197 ") + arguments);
    EXPECT_EQ(refused.code, 2);
    EXPECT_THAT(refused.err, HasSubstr(words));
  }
  EXPECT_THAT(run_program(folder, "board --help").out, Not(HasSubstr("Alamir")));
}

}  // namespace
}  // namespace lpcircuit::test
