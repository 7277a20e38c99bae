// The op-amp's further flaws, temperature, noise, power, and resistors that can be bought.
#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cmath>

#include "circuit/resistor_range.h"
#include "lpcircuit/lpcircuit.h"
#include "spice/subcircuits.h"
#include "support/circuits.h"
#include "support/process.h"
#include "testbench/testbench.h"

namespace lpcircuit::test {
namespace {

using testing::HasSubstr;

CompileOptions on_board(const char* parts = "op27") {
  return {.topology = Topology::primal_dual, .parts = load_part_set(parts)};
}

TEST(RealParts, EnginesAgree) {
  for (const char* parts : {"op27", "opa4197", "lt1028", "mcp6004"}) {
    SCOPED_TRACE(parts);
    expect_engines_agree(compile(example("portfolio"), on_board(parts)));
  }
}

TEST(RealParts, BenchesFindTheirFigures) {
  const PartSet parts = load_part_set("op27");
  const Measurements found = measure(parts);
  EXPECT_NEAR(found.phase_margin_degrees, parts.phase_margin_degrees, 1);
  EXPECT_NEAR(found.current_limit_amps, 20e-3, 1e-4);
  EXPECT_NEAR(found.bias_amps, 10e-9, 1e-10);
  EXPECT_NEAR(found.input_farads, 4e-12, 1e-13);
}

TEST(RealParts, FiguresThatAreLeftOutStayOutOfTheNetlist) {
  const TemporaryFolder folder;
  const PartSet parts = load_part_set(folder.write("p.toml", "[opamp]\ngbw = '1MHz'\n"));
  const std::string netlist = compile(example("wang"), {.parts = parts}).netlist;
  for (const char* word : {"phase_margin", "current_limit", "bias_current", "noise=", "drift"})
    EXPECT_THAT(netlist, testing::Not(HasSubstr(word)));
}

TEST(RealParts, Lt1028IsStableAsAnInverterAndNotAsAFollower) {
  const auto error_of = [](const char* circuit, double expected) {
    const std::string netlist = fmt::format(
        "t\n{}Vin in 0 pwl(0 0 1e-8 0.01)\n{}.options method=trap\n.tran 2e-10 2e-6 0 2e-10 "
        "uic\n.end\n",
        macromodel_text(load_part_set("lt1028"), Level::behavioral), circuit);
    return std::abs(run_stock_ngspice(netlist).at("v(out)") - expected);
  };
  EXPECT_LT(error_of("Ra in sum 100\nRb sum out 100\nX1 0 sum out opamp\n", -0.01), 1e-4);
  EXPECT_GT(error_of("X1 in out out opamp\n", 0.01), 1e-3);
}

TEST(RealParts, AnOverloadIsNamedInBothEngines) {
  CompileOptions options = on_board();
  options.impedance_ohms = 50;
  const Design design = compile(example("board"), options);
  for (const Engine engine : {Engine::ngspice, Engine::native}) {
    const Result result = simulate(design, {engine});
    EXPECT_EQ(result.status, Status::saturated);
    EXPECT_EQ(result.cause, Cause::output_current);
    EXPECT_THAT(result.remedy, HasSubstr("--impedance"));
  }
}

TEST(RealParts, TheDesignStaysWithinASmallCurrentLimit) {
  CompileOptions options = on_board();
  options.parts.current_limit_amps = 1e-3;
  for (const Topology topology : both_topologies) {
    options.topology = topology;
    options.accuracy = 0.01;
    EXPECT_EQ(simulate(compile(example("wang"), options)).status, Status::optimal);
  }
}

TEST(RealParts, BiasCurrentAndPhaseMarginAreNamed) {
  CompileOptions biased = on_board("ua741");
  biased.impedance_ohms = 1e6;
  const Result off = simulate(compile(example("wang"), biased));
  EXPECT_EQ(off.cause, Cause::bias_current) << off.message;

  CompileOptions unstable{.topology = Topology::resistive, .parts = load_part_set("op27")};
  unstable.parts.phase_margin_degrees = -45;
  const Result rings = simulate(compile(example("wang"), unstable), {Engine::native});
  EXPECT_EQ(rings.cause, Cause::phase_margin) << rings.message;
}

TEST(RealParts, ADegenerateProblemSettlesDespiteTheDiodesDrops) {
  for (const char* parts : {"op27", "opa4197"}) {
    const Result result =
        simulate(compile(read_problem(coin_sample("afiro.mps")), on_board(parts)));
    EXPECT_EQ(result.status, Status::optimal) << parts << ": " << result.message;
  }
}

TEST(Temperature, DriftsTheSameCircuit) {
  CompileOptions options = on_board("tl074");
  options.parts.offset_volts_per_kelvin = 1e-3;
  const Design design = compile(example("wang"), options);
  EXPECT_EQ(simulate(design, {.celsius = 25}).status, Status::optimal);
  const Result hot = simulate(design, {.celsius = 125});
  EXPECT_EQ(hot.cause, Cause::temperature) << hot.message;
  expect_all_near(simulate(design, {.engine = Engine::native, .celsius = 125}).x, hot.x, 1e-4);
  EXPECT_THROW(simulate(design, {.celsius = -300}), InputError);
}

TEST(Temperature, ARangeWidensAStudyAndKeepsItsOtherDraws) {
  const Design design = compile(example("wang"), on_board("tl074"));
  const auto study = [&](Variation variation) {
    return monte_carlo(design, {.samples = 60, .variation = std::move(variation)});
  };
  const Study plain = study({});
  EXPECT_EQ(study({.celsius = {{25, 25}}}).samples[7].x, plain.samples[7].x);
  const Study wide = study({0, 0, 0, {}, 1, {}, {{-40, 125}}});
  const Study narrow = study({0, 0, 0, {}, 1, {}, {{18.5, 35}}});
  EXPECT_EQ(wide.audit.disagreements, 0);
  EXPECT_NEAR(statistics(wide).objective.deviation / statistics(narrow).objective.deviation, 10,
              0.1);
}

TEST(Temperature, ShardsKeepTheRange) {
  const TemporaryFolder folder;
  folder.write("wang.lp", read_file(source_path("netlists/wang.lp")));
  const std::string study = "simulate wang.lp --parts op27 --monte-carlo 4 --audit 0 --shard ";
  const std::string merge = "merge wang.shard-0-of-2.json wang.shard-1-of-2.json";
  run_program(folder, study + "0/2 --temperature -40:85");
  run_program(folder, study + "1/2");
  EXPECT_THAT(run_program(folder, merge).err, HasSubstr("the variation differs"));
  run_program(folder, study + "1/2 --temperature -40:85");
  EXPECT_THAT(run_program(folder, merge).out, HasSubstr("from -40 to 85 C"));
  EXPECT_EQ(run_program(folder, "simulate wang.lp --temperature 0:70").code, 2);
}

TEST(Noise, AgreesWithStockNgspice) {
  for (const auto& [name, topology, parts] : {std::tuple("wang", Topology::primal_dual, "op27"),
                                              {"portfolio", Topology::primal_dual, "tl074"},
                                              {"board", Topology::resistive, "opa4197"}}) {
    PartSet white = load_part_set(parts);
    white.noise_corner_hz = 0;  // The netlist has no 1/f noise.
    const Design design = compile(example(name), {.topology = topology, .parts = white});
    const Noise noise = simulate(design, {.celsius = 27, .noise = true}).noise.value();
    const VariableNode& first =
        design.variables[std::ranges::max_element(noise.x) - noise.x.begin()];
    // The transient finds the operating point, and the current of Iprobe stands for an input.
    const double stop = testbench_of(design).deck.transient.stop_seconds;
    const std::string netlist = replace_line(
        design.netlist, ".tran",
        fmt::format("Iprobe 0 {0} 0 ac 1\n.control\noptran 0 0 0 {1} {2} 0\n"
                    "save all\nnoise v({0}) Iprobe dec 50 {3} {4}\nprint onoise_total\n.endc",
                    first.node, stop / 1e5, stop / 5, noise.lowest_hz, noise.highest_hz));
    const TemporaryFolder folder;
    folder.write("noise.cir", netlist);
    const std::string log = Process({"ngspice", "-b", "noise.cir"}, folder.path()).wait().out;
    const size_t at = log.find("onoise_total = ");
    ASSERT_NE(at, log.npos) << log;
    const double ratio = std::ranges::max(noise.x) / (first.scale * std::stod(log.substr(at + 15)));
    EXPECT_NEAR(ratio, 1, 0.01) << name << ", " << parts;
  }
}

TEST(Noise, OfOpAmpsSlowerThanItsBandIsRefused) {
  CompileOptions options;
  options.parts.gbw_hz = 1e-3;
  const Design design = compile(example("wang"), options);
  EXPECT_THROW(simulate(design, {.engine = Engine::native, .noise = true}), InputError);
}

TEST(Noise, SlowsRefinementOnceItIsAboveTheConvertersOwn) {
  CompileOptions options = on_board();
  options.refine = 40;
  options.accuracy = 1e-7;
  options.parts.noise_volts_per_root_hz = 2e-5;
  const Design design = compile(example("wang"), options);
  const Result noisy = simulate(design, {.engine = Engine::native, .noise = true});
  EXPECT_GT(noisy.noise.value().counts, 50);
  EXPECT_EQ(noisy.noise->sources[0].kind, "voltage noise");
  EXPECT_GT(noisy.refinement->rounds, simulate(design, {Engine::native}).refinement->rounds);
}

TEST(Power, IsTheSupplyCurrentAndTheLoads) {
  const auto watts = [](double impedance_ohms) {
    CompileOptions options = on_board();
    options.impedance_ohms = impedance_ohms;
    const Design design = compile(example("wang"), options);
    const Result result = simulate(design);
    EXPECT_GT(result.energy_joules, *result.power_watts * *result.settling_seconds);
    return *result.power_watts - 30 * 3e-3 * design.counts.opamps;
  };
  EXPECT_GT(watts(1e4), 0);
  EXPECT_NEAR(watts(2e3) / watts(1e4), 5, 0.05);
}

Problem with_coefficient(double small) {
  return parse_problem(fmt::format(
      "max\n x + y + z\nst\n a: x + {} y + z <= 1\n b: x + y <= 1.5\n c: z <= 0.5\nend\n", small));
}

TEST(ResistorRange, TinyCoefficientsBecomeTeesOrAreDropped) {
  for (const double small : {1e-3, 1e-4, 1e-6, 1e-9, 1e-11}) {
    const Design design = compile(with_coefficient(small), on_board());
    const Deck& deck = testbench_of(design).deck;
    EXPECT_THAT(resistors_out_of_range(deck.circuit, deck.parts), testing::IsEmpty()) << small;
    const Result result = simulate(design, {Engine::native});
    EXPECT_EQ(result.status, Status::optimal) << small;
    EXPECT_TRUE(result.buildable);
  }
}

TEST(ResistorRange, ATeeCarriesTheSameCurrent) {
  for (const double ohms : {1.1e7, 2.68e8, 1e11, 1e12, 1e15}) {
    Circuit circuit;
    const Node in = circuit.add_node("in"), sum = circuit.add_node("sum");
    const int block = circuit.add_block(BlockId("b"), "");
    circuit.place(block, "ref", Source{in, 1});
    circuit.place(block, "amp", OpAmp{ground, sum, circuit.add_node("out")});
    circuit.place(block, "other", Resistor{in, sum, 1e3});
    circuit.place(block, "tiny", Resistor{in, sum, ohms});
    const int dropped =
        replace_large_resistors(circuit, load_part_set("op27"), Series::exact, 1e-6);
    ASSERT_EQ(dropped, ohms == 1e15 ? 1 : 0);
    if (dropped > 0) continue;
    const auto value = [&](int k) { return std::get<Resistor>(circuit.parts.at(k).device).ohms; };
    EXPECT_NEAR((value(3) + value(5) + value(3) * value(5) / value(4)) / ohms, 1, 1e-12);
  }
}

TEST(ResistorRange, WhatRemainsCannotBeBuilt) {
  CompileOptions options{.topology = Topology::resistive, .parts = load_part_set("op27")};
  options.accuracy = 0.02;
  const Design design = parse_netlist(compile(with_coefficient(1e-6), options).netlist);
  const Result result = simulate(design);
  EXPECT_FALSE(result.buildable);
  EXPECT_THAT(result.message, HasSubstr("row a, column y"));
  EXPECT_THAT(result.message, HasSubstr("Try --topology primal-dual"));
  EXPECT_THAT(to_text(design, result), testing::ContainsRegex("status .* cannot be built"));
  EXPECT_THAT(to_html(design, result), testing::ContainsRegex("<h1>[^<]*cannot be built"));
}

TEST(RealParts, SmallRippleOnADegenerateProblemIsNoOscillation) {
  SKIP_WITHOUT_PROBLEMS();
  CompileOptions options = on_board();
  options.accuracy = 1e-2;
  const Problem problem = read_problem(public_problem("small/QAFIRO.QPS"));
  EXPECT_EQ(simulate(compile(problem, options), {Engine::native}).status, Status::optimal);
}

}  // namespace
}  // namespace lpcircuit::test
