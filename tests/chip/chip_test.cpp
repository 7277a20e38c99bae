// Chips of the fast cells: their netlists, their twins, and the trim.
#include <fmt/format.h>
#include <gmock/gmock.h>

#include <cmath>
#include <regex>

#include "chip/chip_netlist.h"
#include "chip/mismatch.h"
#include "lpcircuit/lpcircuit.h"
#include "spice/chip_writer.h"
#include "spice/process_models.h"
#include "spice/text.h"
#include "support/chips.h"
#include "support/circuits.h"
#include "support/process.h"
#include "support/stock_ngspice.h"
#include "testbench/testbench.h"

namespace lpcircuit::test {
namespace {

using testing::HasSubstr;

CompileOptions generic_chip(Topology topology = Topology::splitting) {
  return {
      .topology = topology, .level = Level::transistor, .accuracy = 0.01, .chip = {CellSet::fast}};
}

double root_mean_square(const std::vector<double>& values) {
  double squares = 0;
  for (const double value : values) squares += value * value;
  return std::sqrt(squares / static_cast<double>(values.size()));
}

TEST(Chip, IsOneSubcircuitOfTheFoundrysDevices) {
  SKIP_WITHOUT_PROBLEMS();
  const ControlResult result =
      run_control(public_plant("cartpole"), {.circuit = gf180_chip(), .audit = 0});
  std::map<std::string, int> masters;
  std::set<std::string> own;
  std::string inside;
  for (const SpiceLine& line : statements(result.analog->netlist)) {
    const std::vector<std::string_view> words = words_of(line.text);
    if (words[0] == ".subckt") own.insert(inside = words[1]);
    if (words[0] == ".ends") inside.clear();
    if (inside.empty() || words[0][0] == '.' || words[0] == "+") continue;
    ASSERT_EQ(words[0][0], 'X') << line.text;
    const auto sized = std::ranges::find_if(
        words, [](std::string_view word) { return word == "w" || word.ends_with("_length"); });
    ++masters[std::string(*(sized - 1))];
    if (*(sized - 1) == "ppolyf_u_2k") {
      EXPECT_LT(parse_spice_number(*(sized + 1)), 500e-6) << line.text;
    }
  }
  const Chip& chip = result.analog->chip.value();
  EXPECT_TRUE(own.contains(chip.subcircuit));
  std::erase_if(masters, [&](const auto& master) { return own.contains(master.first); });
  EXPECT_THAT(masters, testing::ElementsAre(testing::Key("cap_mim_2f0_m4m5_noshield"),
                                            testing::Key("nfet_03v3"), testing::Key("pfet_03v3"),
                                            testing::Key("ppolyf_u_2k")));
  EXPECT_THAT(chip.pins, testing::IsSupersetOf({"vdd", "vss", "mid", "ref_high", "sample", "pass",
                                                "pin1", "out1", "out1_held", "probe"}));
  EXPECT_EQ(chip.outside_capacitors.size(), 1);
}

TEST(Chip, BothTopologiesRunOnTheirTransistorsAsOnTheirTwins) {
  for (const Topology topology : {Topology::splitting, Topology::primal_dual}) {
    SCOPED_TRACE(to_string(topology));
    const Design design = compile(example("portfolio"), generic_chip(topology));
    const Result real = simulate(design), twins = simulate(design, {Engine::native});
    ASSERT_EQ(real.status, Status::optimal) << real.message;
    EXPECT_EQ(real.engine, Engine::ngspice);
    EXPECT_EQ(twins.status, Status::optimal);
    EXPECT_NEAR(*twins.settling_seconds / *real.settling_seconds, 1, 0.25);
    EXPECT_NEAR(*twins.power_watts / *real.power_watts, 1, 0.05);
    EXPECT_LT(distance_from(design, real, run_design_in_stock_ngspice(design).x), 1e-3);
  }
}

TEST(Chip, RandomProblemsKeepTheirAnswersThroughTapsAndConstants) {
  int taps = 0;
  for (unsigned seed = 0; seed < 12; ++seed) {
    const Design design = compile(random_problem(seed), generic_chip());
    EXPECT_EQ(simulate(design, {Engine::native}).status, Status::optimal) << seed;
    for (const Part& part : testbench_of(design).deck.circuit.parts)
      taps += part.role.piece == Piece::tee_arm ? 1 : 0;
  }
  EXPECT_GT(taps, 0);
}

TEST(Chip, ASavedOneHasTheSameStudyAndAnEditedOneHasNoTwins) {
  const Design design = compile(example("portfolio"), generic_chip());
  const Design saved = parse_netlist(design.netlist);
  EXPECT_NEAR(saved.chip.value().area.total() / design.chip.value().area.total(), 1, 1e-9);
  const MonteCarloOptions options{.samples = 20, .audit = 0};
  const Study study = monte_carlo(design, options);
  EXPECT_EQ(study.engine, Engine::native);
  EXPECT_NEAR(statistics(monte_carlo(saved, options)).objective.deviation /
                  statistics(study).objective.deviation,
              1, 1e-6);
  const Design sample = parse_netlist(sample_design(design, {}, 3).netlist);
  expect_all_near(simulate(sample, {Engine::native}).x, study.samples[3].x, 1e-5);

  const Design edited = parse_netlist(
      std::regex_replace(design.netlist, std::regex(R"((XRx1_feedback .* w=)1e-06)"), "$012e-06"));
  const Result result = simulate(edited, {Engine::native});
  EXPECT_EQ(result.engine, Engine::ngspice);
  EXPECT_NE(result.status, Status::optimal);
  EXPECT_THAT([&] { monte_carlo(edited); },
              testing::ThrowsMessage<InputError>(HasSubstr("edited")));
}

TEST(Chip, AuditsRunTheSameDrawsOnTheTransistors) {
  CompileOptions options = generic_chip();
  options.chip.trim_bits = 4;  // So that offsets decide the error.
  const Design design = compile(example("portfolio"), options);
  const Study study = monte_carlo(design, {.samples = 4, .audit = 1});
  EXPECT_EQ(study.audit.samples, 1);
  EXPECT_EQ(study.audit.disagreements, 0);
  const std::vector<double> exact = simulate(design, {Engine::native}).x;
  const std::vector<double> real = simulate(sample_design(design, {}, 0)).x;
  std::vector<double> moved, missed;
  for (size_t j = 0; j < exact.size(); ++j) {
    moved.push_back(real[j] - exact[j]);
    missed.push_back(real[j] - study.samples[0].x[j]);
  }
  EXPECT_LT(root_mean_square(missed), 0.2 * root_mean_square(moved));
}

// At rest, each summing node shows its amplifier's offset.
TEST(Chip, TheTrimCancelsTheTransistorsOffsetsAndATesterCanReadThem) {
  const auto offsets = [](int bits) {
    CompileOptions options = generic_chip();
    options.chip.trim_bits = bits;
    const Design sample = sample_design(compile(example("portfolio"), options), {}, 1);
    const Deck& deck = testbench_of(sample).deck;
    const std::vector<std::string> names = flat_node_names(deck);
    std::string saves = ".save v(read)", bench = "\nXchip";
    std::vector<std::string> sums;
    for (const Part& part : deck.circuit.parts) {
      if (const auto* amp = std::get_if<OpAmp>(&part.device))
        saves += ' ' + sums.emplace_back(fmt::format("v({})", names[amp->minus]));
    }
    // The first amplifier is selected.
    for (const std::string& pin : sample.chip->pins) {
      bench += ' ' + (pin == "mid"                 ? "0"
                      : pin == "probe"             ? "read"
                      : !pin.starts_with("select") ? pin
                      : pin.ends_with("_0")        ? "vdd"
                                                   : "vss");
    }
    const std::map<std::string, double> volts = run_stock_ngspice(std::regex_replace(
        sample.netlist, std::regex(R"(\nXchip[^\n]*(\n\+[^\n]*)*)"), bench + " solver\n" + saves));
    EXPECT_NEAR(volts.at("v(read)"), volts.at(sums[0]), 2e-6);
    std::vector<double> found;
    for (const std::string& sum : sums) found.push_back(volts.at(sum));
    return root_mean_square(found);
  };
  EXPECT_GT(offsets(2), 1e-3);
  EXPECT_LT(offsets(8), 60e-6);
}

TEST(Chip, AnOffsetHasTheSpreadOfTheFoundrysOwnMismatch) {
  SKIP_WITHOUT_PROBLEMS();
  const PartSet twins = measure_fast_cells(gf180_chip().process);
  const ChipKit& kit = *twins.chip;
  std::string netlist =
      "title\n" +
      std::regex_replace(chip_models(kit.process, {}), std::regex("mismatch=0"), "mismatch=1") +
      cell_text(kit.process, make_cell(kit, CellKind::amplifier, 4)) +
      cell_text(kit.process, make_cell(kit, CellKind::bias)) +
      ".options seed=1\nVdd vdd 0 1.65\nVss vss 0 -1.65\nVtap tap vss 0.04\n"
      "Xbias bias cascode 0 vdd vss bias\n";
  constexpr int cells = 200;
  for (int k = 0; k < cells; ++k)
    netlist += fmt::format("X{0} o{0} o{0} tap tap bias cascode 0 vdd vss amplifier_4\n", k);
  const std::map<std::string, double> volts = run_stock_ngspice(netlist + ".op\n.end\n");
  std::vector<double> theirs, ours;
  const TrimLadder ladder(kit);
  for (int k = 0; k < cells; ++k) theirs.push_back(volts.at(fmt::format("v(o{})", k)));
  for (int k = 0; k < 2000; ++k) {
    const Trim trim = trim_of(kit, {OpAmp{}, 0, "amp", 4}, std::to_string(k), {1, 1});
    ours.push_back(trim.offset_volts - trim.code * ladder.offset_step_volts(kit.running));
  }
  EXPECT_NEAR(root_mean_square(ours) / root_mean_square(theirs), 1, 0.15);
  EXPECT_NEAR(root_mean_square(ours) / twins.opamp_offset_volts, 1, 0.05);
}

TEST(Chip, WiderResistorsHalveTheSpreadThatSensitivityPredicts) {
  const auto deviation = [](double metres) {
    CompileOptions options = generic_chip();
    options.chip.resistor_width_metres = metres;
    const Design design = compile(example("portfolio"), options);
    const Variation resistors = {.opamp_offset_volts = 0};
    const double found =
        statistics(monte_carlo(design, {.samples = 300, .variation = resistors, .audit = 0}))
            .x[0]
            .deviation;
    EXPECT_NEAR(sensitivity(design, resistors, {Engine::native}).x_deviations[0] / found, 1, 0.15);
    return found;
  };
  EXPECT_NEAR(deviation(1e-6) / deviation(2e-6), 2, 0.2);
}

TEST(Chip, HasNoiseAndATableOfCorners) {
  const Design design = compile(example("portfolio"), generic_chip());
  const Noise noise = simulate(design, {.engine = Engine::native, .noise = true}).noise.value();
  EXPECT_THAT(noise.relative, testing::AllOf(testing::Gt(1e-4), testing::Lt(1e-2)));
  const std::vector<CornerResult> corners = simulate_corners(design);
  ASSERT_EQ(corners.size(), 5);
  EXPECT_LT(corners[1].power_watts, corners[0].power_watts);
  EXPECT_GT(corners[2].power_watts, corners[0].power_watts);
  const Result hot = simulate(design, {.celsius = 85});
  EXPECT_NEAR(*hot.power_watts / *corners[4].power_watts, 1, 0.02);
  EXPECT_GT(*hot.power_watts / *corners[0].power_watts, 1.04);
  EXPECT_THROW(simulate_corners(compile(example("wang"))), InputError);
}

TEST(Chip, AutoSaysWhichCellsItTook) {
  const auto choice = [](CompileOptions options) {
    options.level = Level::transistor;
    const Design design = parse_netlist(compile(example("portfolio"), options).netlist);
    return fmt::format("{}: {}", to_string(design.options.chip.cells), design.cell_choice);
  };
  EXPECT_THAT(choice({.accuracy = 0.01}), testing::StartsWith("fast"));
  EXPECT_THAT(choice({.accuracy = 1e-7}), HasSubstr("precise: the fast cells are predicted"));
  EXPECT_THAT(choice({.topology = Topology::resistive}), HasSubstr("precise: the resistive"));
  lpcircuit::Process older = load_process("generic");
  older.resistor = {};
  EXPECT_THAT(choice({.process = older}), HasSubstr("precise: the process generic names no"));
  EXPECT_THROW(choice({.process = older, .chip = {CellSet::fast}}), InputError);
}

TEST(Chip, AProcessThatMeasuresWronglyIsNamedWithTheFigure) {
  SKIP_WITHOUT_PROBLEMS();
  CompileOptions options = gf180_chip();
  options.process.folder = public_problem("../pdk/gf180");
  const Design precise = compile(example("wang"), options);
  EXPECT_FALSE(precise.chip);
  EXPECT_THAT(precise.warnings.at(0).message, HasSubstr("ppolyf_u_2k measures"));
  options.chip.cells = CellSet::fast;
  EXPECT_THAT([&] { compile(example("wang"), options); },
              testing::ThrowsMessage<SimulatorError>(HasSubstr("should have 2000 ohms a square")));

  lpcircuit::Process flat = load_process("generic");
  flat.setup[0] = std::regex_replace(flat.setup[0], std::regex("gamma=0.4"), "gamma=0");
  EXPECT_THAT([&] { measure_fast_cells(flat); },
              testing::ThrowsMessage<SimulatorError>(HasSubstr("body effect")));
}

TEST(Chip, WalkSettlesInHalfAMicrosecondOnUnseenLines) {
  SKIP_WITHOUT_PROBLEMS();
  const TemporaryFolder folder;
  const Words lines = split(read_file(public_problem("families/walk.csv")), '\n');
  std::array<std::string, 2> halves = {lines[0] + '\n', lines[0] + '\n'};
  for (size_t k = 1; k < lines.size(); ++k) halves.at(k % 2) += lines[k] + '\n';
  const Problem problem = read_problem(public_problem("families/walk.qps"));
  CompileOptions options = gf180_chip();
  options.family = read_instances(folder.write("seen.csv", halves[1]), problem);
  const InstanceSummary summary =
      simulate_instances(compile(problem, options),
                         read_instances(folder.write("unseen.csv", halves[0]), problem))
          .summary;
  EXPECT_EQ(summary.statuses.at(Status::optimal), 15);
  EXPECT_LT(summary.worst_settling_seconds.value(), 500e-9);
}

}  // namespace
}  // namespace lpcircuit::test
