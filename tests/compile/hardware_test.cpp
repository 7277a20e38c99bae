#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cmath>
#include <set>

#include "circuit/series.h"
#include "lpcircuit/lpcircuit.h"
#include "problem/evaluate.h"
#include "spice/text.h"
#include "spice/vendor_model.h"
#include "support/circuits.h"
#include "support/problems.h"
#include "support/process.h"
#include "testbench/testbench.h"

namespace lpcircuit::test {
namespace {

using testing::HasSubstr;

std::vector<Problem> board_problems() {
  std::vector<Problem> problems;
  for (const auto& [first, second] : {std::pair(1, 0), {1, 1}, {-1, 1}, {-1, -1}}) {
    Problem& problem = problems.emplace_back(example("board"));
    problem.columns[0].cost = first;
    problem.columns[1].cost = second;
  }
  return problems;
}

std::vector<double> in_stock_ngspice(const Design& design) {
  const std::map<std::string, double> volts = run_stock_ngspice(design.netlist);
  std::vector<double> x;
  for (const VariableNode& v : design.variables)
    x.push_back(v.offset + v.scale * volts.at("v(" + v.node + ")"));
  return x;
}

void expect_within_one_percent_in_stock_ngspice(const Design& design) {
  expect_all_near(in_stock_ngspice(design), design.reference.x,
                  0.01 * largest_magnitude(design.reference.x));
}

std::string refusal_of(const std::function<void()>& action) {
  try {
    action();
  } catch (const InputError& error) {
    return error.what();
  }
  return "accepted";
}

CompileOptions precise_cells(Topology topology) {
  return {.topology = topology, .level = Level::transistor, .chip = {CellSet::precise}};
}

TEST(Transistors, SolveTheSmallProblemsInStockNgspice) {
  std::vector<Problem> problems = board_problems();
  problems.push_back(example("wang"));
  if (have_public_problems()) problems.push_back(read_problem(public_problem("small/HS21.QPS")));
  for (size_t k = 0; k < problems.size(); ++k) {
    for (const Topology topology : both_topologies) {
      SCOPED_TRACE(testing::Message() << "problem " << k << ", " << to_string(topology));
      expect_within_one_percent_in_stock_ngspice(compile(problems[k], precise_cells(topology)));
    }
  }
}

TEST(Transistors, SolveAfiroInStockNgspice) {
  const Design design =
      compile(read_problem(coin_sample("afiro.mps")), precise_cells(Topology::primal_dual));
  const std::vector<double> x = in_stock_ngspice(design);
  EXPECT_NEAR(objective_at(design.problem, x).total, design.reference.objective,
              0.01 * std::abs(design.reference.objective));
  const std::vector<double> activities = activities_at(design.problem, x);
  const double slack = 0.01 * largest_magnitude(design.reference.x);
  for (size_t i = 0; i < activities.size(); ++i) {
    EXPECT_LE(activities[i], design.problem.rows[i].upper + slack);
    EXPECT_GE(activities[i], design.problem.rows[i].lower - slack);
  }
}

TEST(Transistors, NetlistHasNoControlledSourceOrIdealSwitch) {
  for (const Topology topology : both_topologies) {
    const Design design = compile(example("wang"), precise_cells(topology));
    std::set<char> letters;
    for (const SpiceLine& line : statements(design.netlist)) letters.insert(line.text.front());
    EXPECT_THAT(letters, testing::IsSubsetOf({'.', 'C', 'M', 'R', 'V', 'X'}));
    EXPECT_TRUE(letters.contains('M'));
  }
}

TEST(Transistors, ReportCountPowerAndEnergyAlsoFromASavedNetlist) {
  const Design design = parse_netlist(
      compile(example("wang"),
              {.topology = Topology::resistive, .level = Level::transistor, .accuracy = 0.01})
          .netlist);
  // An op-amp has 8 + 4, and an ideal diode 8 + 4 + 2.
  EXPECT_EQ(design.counts.transistors, 12 * design.counts.opamps + 14 * design.counts.comparators);
  const Result result = simulate(design, {Engine::native});
  EXPECT_EQ(result.engine, Engine::ngspice);
  ASSERT_EQ(result.status, Status::optimal) << result.message;
  // By design, an op-amp draws 5 + 10 + 20 + 40 uA and a comparator 10 + 20 + up to 20 uA, at 3.3
  // V.
  const double expected = 3.3 * (75e-6 * design.counts.opamps + 40e-6 * design.counts.comparators);
  EXPECT_NEAR(result.power_watts.value(), expected, 0.25 * expected);
  const double steady = *result.power_watts * result.settling_seconds.value();
  EXPECT_NEAR(result.energy_joules.value(), steady, 0.25 * steady);
}

TEST(Transistors, CellsMeasureAsDesigned) {
  const Measurements found = measure(load_process("generic"));
  EXPECT_GT(found.gain, 1e5);
  // gm = sqrt(2 * 150 uA/V^2 * 12 * 5 uA) into 6 pF, which 10 uA slews.
  EXPECT_NEAR(found.gbw_hz, 3.56e6, 0.4e6);
  EXPECT_NEAR(found.slew_volts_per_second, 1.67e6, 0.25e6);
  EXPECT_GT(found.phase_margin_degrees, 60);
  EXPECT_GT(found.swing_volts, 0.7);
  EXPECT_LT(found.comparator_delay_seconds, 200e-9);
  EXPECT_LT(found.switch_on_ohms, 100);
}

TEST(Transistors, OffsetsFallWithTheRootOfTheArea) {
  const auto spread = [](double unit_metres) {
    CompileOptions options = precise_cells(Topology::primal_dual);
    options.process.unit_metres = unit_metres;
    const Study study =
        monte_carlo(compile(example("board"), options), {.samples = 8, .variation = {0}});
    EXPECT_EQ(study.engine, Engine::ngspice);
    EXPECT_EQ(statistics(study).settled, 8);
    return statistics(study).objective.deviation;
  };
  EXPECT_NEAR(spread(1e-6) / spread(2e-6), 2, 0.2);
}

TEST(Transistors, WorkOnGf180) {
  SKIP_WITHOUT_PROBLEMS();
  CompileOptions options{.topology = Topology::primal_dual,
                         .level = Level::transistor,
                         .process = load_process("gf180")};
  EXPECT_THAT(refusal_of([&] { compile(example("wang"), options); }), HasSubstr("--pdk"));
  options.process.folder = public_problem("../pdk/gf180");
  if (!std::filesystem::exists(options.process.folder))
    GTEST_SKIP() << "no GF180 models beside the problems";
  const Design design = compile(example("wang"), options);
  expect_within_one_percent_in_stock_ngspice(design);

  std::vector<double> watts;
  for (const char* corner : {"ff", "typical", "ss"}) {
    const Result result = simulate(at_corner(parse_netlist(design.netlist), corner));
    EXPECT_EQ(result.status, Status::optimal) << corner;
    watts.push_back(result.power_watts.value());
  }
  EXPECT_GT(watts[0], watts[1]);
  EXPECT_GT(watts[1], watts[2]);
  options.process.corner = "ss";
  EXPECT_EQ(bill_of_materials(compile(example("wang"), options)).back().value,
            bill_of_materials(design).back().value);
}

TEST(Transistors, CornersMayBeFilesAndAnAbsurdSwitchIsAnError) {
  const TemporaryFolder folder;
  for (const auto& [corner, volts] : {std::pair("tt", 0.6), {"ss", 0.7}, {"dead", 1.62}}) {
    folder.write(
        fmt::format("{}.lib", corner),
        fmt::format(".model n1 nmos level=1 vto={0} kp=150e-6 lambda=0.02 tox=8e-9 cbd=2e-14\n"
                    ".model p1 pmos level=1 vto=-{0} kp=45e-6 lambda=0.02 tox=8e-9 cbd=2e-14\n",
                    volts));
  }
  folder.write("p.toml",
               "nmos = 'n1'\npmos = 'p1'\nshortest = '0.5um'\n"
               "includes = ['{corner}.lib']\ncorner = 'tt'\n");
  folder.write("wang.lp", read_file(source_path("netlists/wang.lp")));
  ASSERT_EQ(run_program(folder, "compile wang.lp --level transistor --process p.toml").code, 0);
  const auto power = [&](const std::string& corner) {
    const std::string text = run_program(folder, "simulate wang.cir --corner " + corner).out;
    EXPECT_THAT(text, testing::ContainsRegex("status +optimal"));
    return text.substr(text.find("supply power"), 30);
  };
  EXPECT_NE(power("tt"), power("ss"));
  EXPECT_THAT(run_program(folder, "simulate wang.cir --corner zz").err, HasSubstr("zz.lib"));
  EXPECT_EQ(run_program(folder, "parts --process p.toml --corner dead").code, 4);

  lpcircuit::Process process = load_process("generic");
  process.shortest_metres = 60e-6;
  EXPECT_THROW(measure(process), SimulatorError);
}

TEST(Transistors, RunAClosedLoop) {
  ControlTask task = example_task("first-order");
  task.horizon = 2;
  for (const CellSet cells : {CellSet::precise, CellSet::fast}) {
    const ControlResult result =
        run_control(task, {.circuit = {.level = Level::transistor, .chip = {cells}}});
    EXPECT_EQ(result.status, Status::optimal) << result.message;
    EXPECT_GT(result.analog->counts.transistors, 0);
    EXPECT_EQ(result.analog->transistor_check.has_value(), cells == CellSet::fast);
  }
}

// Vichik and Borrelli (2014) measured 0.5% and 6 us on their board.
TEST(Boards, Op27MatchesTheBuiltCircuit) {
  for (const Problem& problem : board_problems()) {
    const Result result = simulate(
        compile(problem, {.topology = Topology::resistive, .parts = load_part_set("op27")}));
    EXPECT_LE(result.error.relative_solution.value(), 0.005);
    EXPECT_LE(result.settling_seconds.value(), 12e-6);
  }
}

TEST(Boards, MacromodelsMeetTheirDatasheets) {
  struct Sheet {
    const char* name;
    double gain, gbw_hz, volts_per_microsecond, swing_volts;
  };
  // The LMC7101's slew rate and supply are assumed.
  for (const Sheet& sheet : {Sheet{"op27", 1.8e6, 8e6, 2.8, 13.8},
                             {"lt1028", 3e7, 75e6, 11, 12.7},
                             {"ua741", 2e5, 1.2e6, 0.5, 13},
                             {"lmc7101", 1.1e4, 1e6, 1, 5}}) {
    SCOPED_TRACE(sheet.name);
    const Measurements found = measure(load_part_set(sheet.name));
    EXPECT_NEAR(found.gain / sheet.gain, 1, 0.02);
    EXPECT_NEAR(found.gbw_hz / sheet.gbw_hz, 1, 0.02);
    EXPECT_NEAR(found.slew_volts_per_second / 1e6 / sheet.volts_per_microsecond, 1, 0.03);
    EXPECT_NEAR(found.swing_volts / sheet.swing_volts, 1, 0.02);
    EXPECT_NEAR(found.comparator_delay_seconds, 200e-9 + 120e-9, 16e-9);
    EXPECT_NEAR(found.switch_on_ohms, 45, 0.5);
  }
}

TEST(Boards, EveryPartSetSolvesBothCircuits) {
  for (const std::string& name : part_set_names()) {
    for (const Topology topology : both_topologies) {
      const Result result = simulate(
          compile(example("wang"),
                  {.topology = topology, .parts = load_part_set(name), .accuracy = 0.005}));
      EXPECT_EQ(result.status, Status::optimal) << name << ": " << result.message;
    }
  }
}

TEST(Boards, BillOfMaterialsEqualsTheNetlist) {
  for (const Topology topology : both_topologies) {
    const Design design = compile(example("portfolio"), {.topology = topology,
                                                         .parts = load_part_set("op27"),
                                                         .series = Series::e96,
                                                         .pairs = true});
    std::multiset<std::string> placed;
    for (const SpiceLine& line : statements(design.netlist)) {
      const std::vector<std::string_view> words = words_of(line.text);
      if (words[0] == ".param") break;  // The models follow.
      if (words[0].starts_with("Cstray")) continue;
      const bool active = words[0].starts_with('X');
      placed.insert(fmt::format(fmt::runtime(words[0].starts_with('C') ? "{} {:.3g}" : "{} {:g}"),
                                words[0], active ? 0 : parse_spice_number(words[3]).value()));
    }
    std::multiset<std::string> listed;
    std::map<std::string, int> pieces;
    for (const Material& material : bill_of_materials(design)) {
      pieces[material.kind] += static_cast<int>(material.instances.size());
      if (material.kind == "diode" || material.kind == "switch")
        continue;  // Inside another instance.
      for (const std::string& name : material.instances)
        listed.insert(fmt::format("{} {:g}", name, material.value));
    }
    EXPECT_EQ(listed, placed);
    EXPECT_EQ(pieces["diode"], design.counts.diodes);
    EXPECT_EQ(pieces["switch"], design.counts.comparators);
    EXPECT_THAT(to_csv(bill_of_materials(design)), HasSubstr("opamp,OP27E,"));
  }
}

TEST(Series, HaveTheStandardValues) {
  EXPECT_EQ(nearest_in_series(4600, Series::e24), 4700);
  EXPECT_EQ(nearest_in_series(9.6, Series::e24), 10);
  EXPECT_EQ(nearest_in_series(5000, Series::e96), 4990);
  EXPECT_EQ(nearest_in_series(91'900, Series::e192), 92'000);
  EXPECT_EQ(nearest_in_series(0.1, Series::e192), 0.1);
}

TEST(Series, TheRoundedCircuitIsSimulatedAndPairsCureIt) {
  CompileOptions options{
      .topology = Topology::primal_dual, .parts = load_part_set("op27"), .series = Series::e24};
  const Design rounded = compile(example("wang"), options);
  for (const Material& material : bill_of_materials(rounded)) {
    if (material.kind != "resistor") continue;
    EXPECT_EQ(material.value, nearest_in_series(material.value, Series::e24));
  }
  const Result result = simulate(rounded);
  EXPECT_EQ(result.status, Status::inaccurate);
  EXPECT_EQ(result.cause, Cause::part_values);
  EXPECT_THAT(result.remedy, HasSubstr("--pairs"));
  options.series = Series::e192;
  options.pairs = true;
  EXPECT_EQ(simulate(parse_netlist(compile(example("wang"), options).netlist)).status,
            Status::optimal);
}

TEST(PartSetFile, NamesTheFieldAtFault) {
  const TemporaryFolder folder;
  const auto refusal = [&](const char* text) {
    return refusal_of([&] { load_part_set(folder.write("p.toml", text)); });
  };
  EXPECT_THAT(refusal("[opamp]\ngain = -1\n"), HasSubstr("p.toml:2: opamp.gain is -1"));
  EXPECT_THAT(refusal("[opamp]\n\ngbw = 'fast'\n"),
              HasSubstr("p.toml:3: opamp.gbw must be a number"));
  EXPECT_THAT(refusal("[opamp]\ngian = 1\n"), HasSubstr("unknown field opamp.gian"));
  EXPECT_THAT(refusal("[opamp]\npins = ['plus', 'out']\n"), HasSubstr("opamp.pins"));
  EXPECT_THAT(refusal("[opamp]\nmodel = 'absent.lib'\n"), HasSubstr("opamp.model: cannot read"));
  EXPECT_THAT(refusal("[opamp]\nsubcircuit = 'OpAmp'\n"), HasSubstr("rename"));
  EXPECT_THAT(refusal("[opamp]\nsubcircuit = 'a'\n"), HasSubstr("together"));
}

TEST(PartSetFile, RefusesEmptyFilesAndFiguresThatNoPartHas) {
  const TemporaryFolder folder;
  const auto load = [&](const char* text) { return load_part_set(folder.write("p.toml", text)); };
  for (const char* empty : {"", "\n \n", "# Nothing\n", "[opamp]\n[switch]\n"}) {
    EXPECT_THAT(refusal_of([&] { load(empty); }), HasSubstr("p.toml: ")) << empty;
    EXPECT_THROW(load_process(folder.path() / "p.toml"), InputError);
  }
  for (const auto& [text, fault] :
       {std::pair("[opamp]\nsupply = 5\nrail = 2.6\n", "p.toml:3: opamp.rail is 2.6 V"),
        {"[opamp]\nrail = 15\nsupply = 15\n", "p.toml:2: opamp.rail"},
        {"[opamp]\noffset = 25\n", "p.toml:2: opamp.offset"},
        {"[diode]\ndrop = 550\n", "p.toml:2: diode.drop"},
        {"[resistor]\nlowest = 1e6\nhighest = 10\n", "p.toml:2: resistor.lowest"},
        {"[resistor]\ntolerance = 1\n", "p.toml:2: resistor.tolerance"},
        {"[switch]\noff_resistance = 0.5\n", "p.toml:2: switch.on_resistance"},
        {"[switch]\npinout = 'LM311'\n", "p.toml:2: switch.pinout"}})
    EXPECT_THAT(refusal_of([&, text = text] { load(text); }), HasSubstr(fault));
  EXPECT_EQ(load("[opamp]\nsupply = 5\nrail = 2.5\n").rail_volts, 2.5);
  EXPECT_EQ(load("[opamp]\nsupply = 3\n").rail_volts, 1.5);
  EXPECT_EQ(load("[opamp]\nrail = 100\n").rail_volts, 100);
  EXPECT_EQ(load("name = 'mine'\n").gain, 1e6);

  CompileOptions overridden{.parts = load_part_set("op27")};
  overridden.parts.rail_volts = 16;
  EXPECT_THAT(refusal_of([&] { compile(example("wang"), overridden); }), HasSubstr("opamp.supply"));
}

TEST(Boards, Tl074HasTheFiguresOfTexasInstruments) {
  const PartSet parts = load_part_set("tl074");
  const Measurements found = measure(parts);
  EXPECT_NEAR(found.gain / 2e5, 1, 0.02);
  EXPECT_NEAR(found.gbw_hz / 5.25e6, 1, 0.02);
  EXPECT_NEAR(found.slew_volts_per_second / 20e6, 1, 0.03);
  for (const auto& [hz, noise] : {std::pair(1e3, 37e-9), {1e4, 21e-9}})
    EXPECT_NEAR(parts.noise_volts_per_root_hz * std::sqrt(1 + parts.noise_corner_hz / hz), noise,
                5e-10);
}

// Gain 1e5 and 1 MHz, with the output first. PARAMS:, VALUE and LIMIT are PSpice's.
constexpr const char* vendor_model = R"(* A made-up part
.SUBCKT PART1 OUT VP VN INN INP PARAMS: GM=1e-4
G1 0 A VALUE={LIMIT(GM*V(INP,INN),-2e-5,2e-5)}
R1 A 0 1e9
C1 A 0 15.915p
E1 B 0 VALUE={LIMIT(V(A),V(VN)+1,V(VP)-1)}
R2 B OUT 50
.ENDS
)";

PartSet vendor_parts(const TemporaryFolder& folder, const std::string& model) {
  folder.write("part.lib", model);
  return load_part_set(folder.write("vendor.toml", R"([opamp]
model = "part.lib"
subcircuit = "PART1"
pins = ["out", "vdd", "vss", "minus", "plus"]
supply = "20V"
dialect = "pspice"
)"));
}

TEST(VendorModel, IsMeasuredAndSimulated) {
  const TemporaryFolder folder;
  const PartSet parts = vendor_parts(folder, vendor_model);
  const Measurements found = measure(parts);
  EXPECT_NEAR(found.gain, 1e5, 2e3);
  EXPECT_NEAR(found.gbw_hz, 1e6, 2e4);
  EXPECT_NEAR(found.swing_volts, 9, 0.2);
  for (const Topology topology : both_topologies) {
    const Result result = simulate(
        parse_netlist(compile(example("wang"), {.topology = topology, .parts = parts}).netlist));
    EXPECT_EQ(result.status, Status::optimal) << result.message;
  }
}

TEST(VendorModel, CommandsInItsSubcircuitAreRefused) {
  const TemporaryFolder folder;
  const PartSet parts = vendor_parts(
      folder, replace_line(vendor_model, ".ENDS", ".control\necho hello\n.endc\n.ENDS"));
  EXPECT_THAT(refusal_of([&] { compile(example("wang"), {.parts = parts}); }),
              HasSubstr("part.lib:8: simulator commands"));
}

TEST(VendorModel, ModelThatStartsAProgramIsRefused) {
  const TemporaryFolder folder;
  const PartSet parts = vendor_parts(
      folder,
      replace_line(vendor_model, ".ENDS", ".model p\n+ d_process(process_file=\"absent\")\n.ENDS"));
  EXPECT_THAT(refusal_of([&] { compile(example("wang"), {.parts = parts}); }),
              HasSubstr("part.lib:8: the model type 'd_process' is not allowed"));
}

TEST(VendorModel, IsFoundHoweverTheSubcircuitBeforeItEnds) {
  const TemporaryFolder folder;
  const std::string part =
      std::string(vendor_model).substr(std::string(vendor_model).find(".SUBCKT"));
  for (const char* end : {".ends* next model\n", ".ENDS*$\n", ".ENDSOTHER\n", ".eom\n", ".END\n",
                          "", ".ENDS OTHER", ".ENDS\n\x1a", ".ENDS\n\xef\xbb\xbf"}) {
    const PartSet parts = vendor_parts(folder, ".SUBCKT OTHER 1 2\nRother 1 2 1\n" + (end + part));
    const std::string text = read_vendor_model(parts.vendor).text;
    EXPECT_THAT(text, testing::StartsWith(".SUBCKT PART1")) << end;
    EXPECT_THAT(text, testing::Not(HasSubstr("Rother"))) << end;
  }
  const PartSet open = vendor_parts(folder, replace_line(part, ".ENDS", ".SUBCKT OTHER 1\n.ENDS"));
  EXPECT_THAT(refusal_of([&] { read_vendor_model(open.vendor); }), HasSubstr("has no '.ends'"));
}

TEST(VendorModel, OnlyTheNeededSubcircuitsOfALibraryAreTaken) {
  const TemporaryFolder folder;
  folder.write("inner.lib", ".SUBCKT STAGE A B\nR2 A B {OHMS} ; 50 µohm\n.ENDS\n");
  const std::string library =
      "\xef\xbb\xbf.LIB inner.lib\n.PARAM UNUSED=1 OHMS=50\n.SUBCKT OTHER 1 2\n*# shell touch ran\n"
      "Dbad 1 2 absent\n.ENDS\n.control\nshell touch ran\n.endc\n" +
      replace_line(vendor_model, "R2", "*# RG1 1\nX2 B OUT STAGE");
  PartSet parts = vendor_parts(folder, library);
  parts.vendor.pspice = false;  // It is to be found out.
  parts.given.erase("opamp.dialect");
  const Design design = compile(example("wang"), {.parts = parts});
  for (const char* left_out : {"*#", "shell", "OTHER", ".include"})
    EXPECT_THAT(design.netlist, testing::Not(HasSubstr(left_out)));
  EXPECT_THAT(design.netlist, HasSubstr("ngbehavior=ltpsa"));
  EXPECT_EQ(simulate(parse_netlist(design.netlist)).status, Status::optimal);
}

TEST(VendorModel, MistakesInTheNameAndThePinsAreExplained) {
  const TemporaryFolder folder;
  PartSet parts = vendor_parts(folder, std::string(vendor_model) + ".subckt LM9 1 2\n.ends\n");
  parts.vendor.pins = VendorOpAmp().pins;
  EXPECT_THAT([&] { measure(parts); },
              testing::ThrowsMessage<SimulatorError>(HasSubstr("gain and bandwidth of PART1")));
  parts.vendor.pins.emplace_back("nc");
  EXPECT_THAT(refusal_of([&] { measure(parts); }),
              HasSubstr("part.lib:2: PART1 has 5 pins (OUT VP VN INN INP)"));
  parts.vendor.subcircuit = "prat1";
  EXPECT_THAT(refusal_of([&] { measure(parts); }), HasSubstr("did you mean 'PART1'?"));
}

TEST(VendorModel, GivenFiguresSkipTheirBenchAndTheRestAreShownAsMeasured) {
  const TemporaryFolder folder;
  // Its bias current shifts an inverter of large resistors, and it cannot swing.
  vendor_parts(folder, replace_line(vendor_model, "E1",
                                    "E1 B 0 VALUE={LIMIT(V(A),-0.5,0.5)}\n"
                                    "IB INN 0 500n\nIC INP 0 500n"));
  const Finished failed = run_program(folder, "parts vendor.toml");
  EXPECT_EQ(failed.code, 4);
  EXPECT_THAT(failed.err,
              testing::AllOf(HasSubstr("output swing of PART1"), HasSubstr("give opamp.rail")));
  folder.write("vendor.toml", read_file(folder.path() / "vendor.toml") + "rail = 0.5\n");
  const std::string shown = run_program(folder, "parts vendor.toml").out;
  EXPECT_THAT(shown, testing::ContainsRegex("opamp.rail +500 mV\n"));
  EXPECT_THAT(shown, testing::ContainsRegex("opamp.bias_current +500 nA +measured"));
  EXPECT_THAT(shown, testing::ContainsRegex("comparator.delay +462 ns +not given"));
  EXPECT_THAT(run_program(folder, "parts vendor.toml --timeout 1us").err,
              HasSubstr("wall-clock limit"));
}

TEST(PartsCommand, ListsPrintsAndWritesTheBill) {
  const TemporaryFolder folder;
  EXPECT_THAT(run_program(folder, "parts").out,
              testing::AllOf(HasSubstr("generic"), HasSubstr("ua741")));
  EXPECT_THAT(run_program(folder, "parts op27").out, HasSubstr("8 MHz"));
  EXPECT_EQ(run_program(folder, "parts op99").code, 2);
  folder.write("wang.lp", read_file(source_path("netlists/wang.lp")));
  EXPECT_EQ(
      run_program(folder, "compile wang.lp --parts op27 --series E96 --pairs --bom b.csv").code, 0);
  EXPECT_THAT(read_file(folder.path() / "b.csv"),
              testing::StartsWith("kind,part,value,unit,quantity,instances\n"));
  EXPECT_EQ(run_program(folder, "compile wang.lp --level transistor --gain 1e8").code, 2);
}

}  // namespace
}  // namespace lpcircuit::test
