// What a board promises to whoever orders it: its yield, its part numbers and its pins.
#include "lpcircuit/board.h"

#include <nlohmann/json.hpp>
#include <regex>

#include <gmock/gmock.h>

#include "lpcircuit/quantity.h"
#include "parts/catalogue.h"
#include "parts/chips.h"
#include "support/circuits.h"
#include "support/process.h"
#include "testbench/sampler.h"

namespace lpcircuit::test {
namespace {

using testing::Contains;
using testing::HasSubstr;
using testing::Not;

Design portfolio_on_quads(CompileOptions options = {}) {
  options.topology = Topology::primal_dual;
  options.parts = load_part_set("opa4197");
  return compile(example("portfolio"), options);
}

size_t resistor_kinds(const Board& board) {
  return std::ranges::count_if(
      board.parts, [](const BoardPart& part) { return part.references[0].starts_with('R'); });
}

TEST(Catalogue, FollowsTheMakersNumbering) {
  EXPECT_EQ(resistor_article(4990, 1e-3).part_number, "TNPW08054K99BEEA");
  EXPECT_EQ(resistor_article(100, 0.01).part_number, "CRCW0805100RFKEA");
  EXPECT_EQ(resistor_article(49.9, 0.01).part_number, "CRCW080549R9FKEA");
  EXPECT_EQ(resistor_article(1e6, 1e-3).part_number, "TNPW08051M00BEEA");
  // Thin film ends at 1 Mohm.
  EXPECT_EQ(resistor_article(2.2e6, 1e-3).tolerance, "1%");
  EXPECT_EQ(signal_capacitor(2.2e-12).article.part_number, "C0805C229C5GACTU");
  EXPECT_EQ(signal_capacitor(4.7e-9).article.part_number, "C0805C472J5GACTU");
  EXPECT_EQ(supply_capacitor(1e-7).article.part_number, "C0805C104K5RACTU");
  EXPECT_EQ(voltage_reference(10, 1e-3).value().part_number, "REF5010AIDR");
  EXPECT_EQ(voltage_reference(10, 1e-4).value().part_number, "REF5010ID");
  EXPECT_EQ(voltage_reference(5, 1e-4).value().part_number, "REF5050IDR");
}

TEST(MarkedTolerance, IsALimitAndCoversTheReferenceAndTheCapacitors) {
  const Design design = make_board(portfolio_on_quads(), {.samples = 0}).design;
  const Circuit& nominal = testbench_of(design).deck.circuit;
  const PartSet& parts = design.options.parts;
  const Sampler sampler(nominal, complete({.distribution = Distribution::marked}, parts), parts);
  double resistors = 0, capacitors = 0, reference = 0;
  const auto widen = [](double& widest, double ratio) {
    widest = std::max(widest, std::abs(ratio - 1));
  };
  Circuit drawn = nominal;
  for (long index = 0; index < 100; ++index) {
    sampler.draw(index, drawn);
    for (size_t k = 0; k < nominal.parts.size(); ++k) {
      const Device &before = nominal.parts[k].device, &after = drawn.parts[k].device;
      if (const auto* own = std::get_if<Resistor>(&before); own != nullptr && own->ohms <= 1e6)
        widen(resistors, std::get<Resistor>(after).ohms / own->ohms);
      if (const auto* own = std::get_if<Capacitor>(&before); own != nullptr && own->farads > 1e-11)
        widen(capacitors, std::get<Capacitor>(after).farads / own->farads);
      if (const auto* own = std::get_if<Source>(&before); own != nullptr && own->volts != 0)
        widen(reference, std::get<Source>(after).volts / own->volts);
    }
  }
  for (const auto& [widest, limit] :
       {std::pair(resistors, 1e-3), {capacitors, 0.05}, {reference, 1e-3}}) {
    EXPECT_GT(widest, 0.9 * limit);
    EXPECT_LE(widest, limit);
  }
}

TEST(BoardYield, IsThatOfSimulateOnTheWrittenCircuit) {
  const TemporaryFolder folder;
  folder.write("p.lp", read_file(source_path("netlists/portfolio.lp")));
  const std::string command = "board p.lp --parts opa4197 --input return=4:8 --monte-carlo 60";
  const Finished made = run_program(folder, command + " --json");
  ASSERT_EQ(made.code, 0) << made.err;
  const nlohmann::json board = nlohmann::json::parse(made.out);
  const nlohmann::json study = nlohmann::json::parse(
      run_program(folder, "simulate p/p-circuit.cir --monte-carlo 60 --distribution marked --json")
          .out);
  EXPECT_EQ(board["status"], "optimal");
  EXPECT_EQ(board["monte_carlo"]["yield"], study["monte_carlo"]["yield"]);
  EXPECT_LT(board["monte_carlo"]["yield"], 0.5);
  EXPECT_GT(board["monte_carlo"]["accuracy_of_90_percent"], 1e-3);
  EXPECT_FALSE(board["remedies"].empty());
  EXPECT_EQ(board["inputs"][0]["name"], "return");

  const Finished short_of_it = run_program(folder, command + " --min-yield 90%");
  EXPECT_EQ(short_of_it.code, 1);
  EXPECT_THAT(short_of_it.out, testing::StartsWith("yield "));
  EXPECT_EQ(run_program(folder, command + " --min-yield 90% --accuracy 1%").code, 0);
}

TEST(BoardYield, FallsWithHotDiodesUnlessTheyLeakLittle) {
  const auto error_with = [](const char* diode) {
    CompileOptions options{.topology = Topology::primal_dual,
                           .parts = load_part_set("opa4197"),
                           .impedance_ohms = 1e5};
    options.parts.highest_ohms = 1e6;  // The thick film above it would drift as much as they leak.
    EXPECT_TRUE(choose_diode(options.parts, diode));
    const Board board =
        make_board(compile(example("portfolio"), options),
                   {.resistor_tolerance = 1e-4, .samples = 30, .celsius = {{70, 70}}});
    return yield_of(board).value().accuracy_of_most;
  };
  EXPECT_GT(error_with("1N4148"), 1.5 * error_with("BAS116"));
}

TEST(BoardParts, AllHaveANumberAndARating) {
  for (const Design& design : {portfolio_on_quads(), portfolio_on_quads({.refine = 9}),
                               compile(example("board"), {.topology = Topology::resistive,
                                                         .parts = load_part_set("op27")})}) {
    std::map<char, size_t> counts;
    for (const BoardPart& part : make_board(design, {.samples = 0}).parts) {
      const char kind = part.references[0][0];
      counts[kind] += part.references.size();
      EXPECT_FALSE(part.part_number.empty() || part.maker.empty()) << part.references[0];
      EXPECT_TRUE(kind != 'C' || part.rating.ends_with(" V")) << part.references[0];
      EXPECT_TRUE(!part.tolerance.ends_with("X7R") || parse_quantity(part.value, "") >= 0.99e-7);
      EXPECT_TRUE(kind != 'R' || !design.options.refine || part.tolerance == "1%");
    }
    EXPECT_EQ(counts['F'], 2);
  }
}

TEST(BoardParts, AreFewerWhereTheYieldAllows) {
  const Design design = portfolio_on_quads({.accuracy = 0.01});
  const Board thrifty = make_board(design, {.samples = 60});
  const Board finest = make_board(design, {.economize = false, .samples = 60});
  EXPECT_LT(resistor_kinds(thrifty), resistor_kinds(finest));
  EXPECT_GE(yield_of(thrifty).value().share, yield_of(finest).value().share - 0.05);
}

TEST(RefinedBoard, HasThePinsAndRangesThatItsFirmwareNames) {
  const Board board = make_board(portfolio_on_quads({.refine = 9}), {.samples = 0});
  std::map<std::string, std::string> meanings;
  for (const auto& [place, net, meaning] : board.pins) meanings[place] = meaning;
  const std::regex converter(R"re(\{([0-9.]+), "(J[0-9.]+)"\}(?=.*Channel (\d+)))re");
  long found = 0;
  for (std::sregex_iterator match(board.firmware.begin(), board.firmware.end(), converter);
       match != std::sregex_iterator(); ++match, ++found) {
    const std::string& meaning = meanings[(*match)[2]];
    ASSERT_THAT(meaning, testing::StartsWith("Channel " + (*match)[3].str() + ","));
    EXPECT_NEAR(std::stod(meaning.substr(meaning.find("+-") + 2)), std::stod((*match)[1]), 1e-4);
  }
  EXPECT_GT(found, 0);
  EXPECT_EQ(found, std::ranges::count_if(board.pins, [](const BoardPin& pin) {
              return pin.meaning.starts_with("Channel");
            }));
}

TEST(RefinedBoard, WhoseFirstRoundIsFarOffGetsARemedyThatWorks) {
  const TemporaryFolder folder;
  folder.write("p.lp", read_file(source_path("netlists/portfolio.lp")));
  const std::string command =
      "board p.lp --parts opa4197 --refine 20 --impedance 3e5 --temperature 125 --monte-carlo 0 ";
  const nlohmann::json hot = nlohmann::json::parse(run_program(folder, command + "--json").out);
  ASSERT_THAT(hot["message"].get<std::string>(), HasSubstr("first round"));
  EXPECT_EQ(hot["status"], "inaccurate");
  EXPECT_EQ(run_program(folder, command + hot["remedy"].get<std::string>()).code, 0);
}

TEST(ControllerBoard, HasAPinForEachSignalAndHoldsTheLoopInStockNgspice) {
  ControlTask task = read_control_task(source_path("netlists/clocked-buck.toml"));
  task.horizon = 2;
  task.duration_seconds = 1e-4;
  const ControlOptions options{.circuit = {.parts = load_part_set("opa4197")}};
  const Board board = make_board(task, options, {.samples = 4});
  EXPECT_EQ(board.result.status, Status::optimal) << board.result.message;
  EXPECT_EQ(yield_of(board).value().samples, 4);
  std::vector<std::string> names;
  for (const auto* pins : {&board.inputs, &board.variables}) {
    for (const VariableNode& pin : *pins) {
      names.push_back(pin.name);
      const double digit = pin.scale / std::pow(10, std::floor(std::log10(pin.scale) + 1e-9));
      EXPECT_NEAR(10 / digit, std::round(10 / digit), 1e-9) << pin.name << " has no plain scale";
    }
  }
  EXPECT_THAT(names, testing::ElementsAre("current", "voltage", "out", "drive"));
  const auto timers = testing::Field(&BoardPart::value, "LTC6993-1");
  EXPECT_THAT(board.parts, Contains(timers));
  EXPECT_THAT(make_board(task, options, {.own_clock = false, .samples = 0}).parts,
              Not(Contains(timers)));

  const std::map<std::string, double> volts = run_stock_ngspice(board.netlist);
  EXPECT_NEAR(volts.at("time"), task.duration_seconds, 1e-9);
  EXPECT_THAT(board.result.notes, Contains(HasSubstr("the schematic's own parts keep")));
  EXPECT_THAT([&] { make_board(task, {}); },
              testing::ThrowsMessage<InputError>(HasSubstr("names no op-amp")));
}

}  // namespace
}  // namespace lpcircuit::test
