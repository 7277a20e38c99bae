// Observers, and true plants that differ from their models.
#include <gmock/gmock.h>

#include <nlohmann/json.hpp>
#include <regex>

#include "lpcircuit/lpcircuit.h"
#include "support/chips.h"
#include "support/stored_loops.h"

namespace lpcircuit::test {
namespace {

using testing::HasSubstr;

ControlOptions on_a_board() { return {.circuit = {.parts = load_part_set("opa4197")}}; }

ControlTask public_world(const std::string& name) {
  return read_control_task(public_problem("worlds/" + name + ".toml"));
}

// Two lags in a row, and a load on the second. `plant` is on line 6, and `rest` starts on line 16.
std::string two_lags(const std::string& plant, const std::string& rest) {
  return "[plant]\nstates = ['a', 'b']\ninputs = ['u']\ndisturbances = ['load']\n"
         "dynamics = ['300*(u - a)', '200*(a - b - load) + 20']\n" +
         plant +
         "\n[controller]\nclocked = true\nstep = 1e-3\nhorizon = 5\ncontrol_horizon = 2\n"
         "state_weights = [0, 1]\nmove_weights = [0.05]\n[run]\nduration = 0.012\n" +
         rest + "\n[reference]\nb = 1\n[disturbances]\nload = 0.2\n";
}

const std::string observer_of_b =
    "[observer]\nprocess_noise = {a = 0.01, load = 0.05}\nsensor_noise = {b = 0.01}\n";

class StoredWorld : public testing::TestWithParam<std::string> {};

INSTANTIATE_TEST_SUITE_P(, StoredWorld, testing::Values("belt", "buck", "pmsm", "tanks"),
                         [](const auto& test) { return test.param; });

TEST_P(StoredWorld, IsHeldWithoutASteadyErrorOverPartsAndWorlds) {
  SKIP_WITHOUT_PROBLEMS();
  const ControlTask task = public_world(GetParam());
  ControlOptions options = on_a_board();
  options.samples = 10;
  options.audit = 1;
  options.variation.resistor_tolerance = 1e-3;
  options.variation.distribution = Distribution::uniform;
  const ControlResult result = run_control(task, options);
  EXPECT_LT(distance_from_stored("worlds/" + GetParam(), task, result.digital), 1e-3);
  ASSERT_EQ(result.status, Status::optimal) << result.message;
  EXPECT_LT(distance_from_stored("worlds/" + GetParam(), task, result.loop), 0.02);
  for (size_t i = 0; i < task.states.size(); ++i) {
    const double goal = task.states[i].reference_at(task.duration_seconds);
    if (goal == 0) continue;
    EXPECT_NEAR(result.loop.values[i].back() / goal, 1, 0.005);
  }
  EXPECT_GE(statistics(result.study.value()).yield.share, 0.8);
  EXPECT_EQ(result.study->audit.disagreements, 0);
}

TEST(World, BucksIsHeldByAChip) {
  SKIP_WITHOUT_PROBLEMS();
  const ControlResult result =
      run_control(public_world("buck"), {.circuit = gf180_chip(), .audit = 0});
  EXPECT_EQ(result.status, Status::optimal) << result.message;
  EXPECT_NEAR(result.loop.estimates.back().back(), 4, 0.2);
}

// With a sensor on an output, a constant in the model, noise, and odd powers of negative numbers.
TEST(World, NgspiceRunsTheSameLoopAsTheNativeEngine) {
  ControlTask task = parse_control_task(two_lags(
      "outputs = ['y']\nC = [[0.2, 2]]\nmeasured = ['y']\ninitial_inputs = [0.3]",
      "[observer]\nprocess_noise = {a = 0.01, load = 0.05}\nsensor_noise = {y = 0.02}\n"
      "[world]\ndynamics = ['300*(u - a) + 20*(a - 2)^3', 'k*tanh(a - b - load)/(1 + b^2)']\n"
      "parameters = {k = 250}\nnoise = {y = 0.05}"));
  for (const double delay : {0.4e-3, 1e-3}) {
    task.delay_seconds = delay;
    for (const Engine engine : {Engine::native, Engine::ngspice}) {
      ControlOptions options = on_a_board();
      options.engine = engine;
      const ControlResult result = run_control(task, options);
      EXPECT_EQ(result.status, Status::optimal) << result.message;
      EXPECT_EQ(result.analog->engine, engine);
    }
  }
}

TEST(World, AProcessorThatRefinesRunsTheObserverOnceATick) {
  ControlOptions options;
  options.circuit.refine = 10;
  const ControlResult result = run_control(
      parse_control_task(two_lags("measured = ['b']\ninitial_inputs = [0.3]", observer_of_b)),
      options);
  EXPECT_EQ(result.status, Status::optimal) << result.message;
  EXPECT_EQ(result.loop.estimates.size(), result.digital.estimates.size());
}

TEST(World, TheNoiseComesFromTheSeedAndIsReported) {
  const ControlTask task = parse_control_task(
      two_lags("measured = ['b']", observer_of_b + "[world]\nnoise = {b = 0.02}"));
  ControlOptions options{.controller = Controller::digital};
  const ControlResult first = run_control(task, options);
  EXPECT_EQ(run_control(task, options).loop.values, first.loop.values);
  options.variation.seed = 2;
  EXPECT_NE(run_control(task, options).loop.values, first.loop.values);
  const auto json = nlohmann::json::parse(to_json(task, first));
  EXPECT_GT(json["input_noise"]["u"].get<double>(), 0.01);
  EXPECT_NEAR(json["estimates"]["load"]["estimate"].get<double>(), 0.2, 0.15);
  EXPECT_THAT(to_html(task, first), HasSubstr("Disturbance load"));
}

TEST(World, AStudyCountsTheDesignsFailuresApart) {
  ControlTask task = parse_control_task(
      two_lags("measured = ['b']", observer_of_b +
                                       "[world]\ndynamics = ['300*(u - a)', '200*(a - b - load) + "
                                       "4e4*k^7*b']\nparameters = {k = [-1, 1]}"));
  ControlOptions options = on_a_board();
  options.samples = 24;
  options.audit = 0;
  options.shard = {1, 2};  // It seeks no remedies.
  const ControlResult result = run_control(task, options);
  EXPECT_THAT(result.samples,
              testing::Contains(testing::Field(&LoopSample::fault, LoopFault::design)));
  EXPECT_THAT(result.samples,
              testing::Contains(testing::Field(&LoopSample::fault, LoopFault::none)));
  EXPECT_THAT(to_text(task, result), HasSubstr("the design is at fault and not the circuit"));
}

TEST(World, AnInputWeightGetsANoteOnItsSteadyError) {
  ControlTask task = parse_control_task(two_lags("measured = ['b']", observer_of_b));
  EXPECT_THAT(run_control(task, {.controller = Controller::digital}).notes, testing::IsEmpty());
  task.inputs[0].weight = 1;
  EXPECT_THAT(run_control(task, {.controller = Controller::digital}).notes,
              testing::ElementsAre(HasSubstr("a steady load leaves a steady error")));
}

TEST(World, BadKeysAreNamedWithTheirLines) {
  const std::string a_alone = "[observer]\nsensor_noise = {a = 0.1}\nprocess_noise = {b = 1}";
  for (const auto& [plant, rest, message] : std::vector<std::array<std::string, 3>>{
           {"measured = ['a', 'b']", "", ":6: load has no sensor, so the task needs an [observer]"},
           {"measured = ['u']", "", ":6: measured has the name 'u'"},
           {"measured = ['a']", a_alone, ":6: the sensors cannot see b and load"},
           {"measured = ['a', 'b']", a_alone, ":17: sensor_noise needs a figure above zero for b"},
           {"", "[observer]\nprocess_noise = {load = 1}", ":17: process_noise has the name 'load'"},
           {"", "[world]\ndynamics = ['u']", ":17: dynamics must be a list with one expression"},
           {"", "[world]\ndynamics = ['u', 'c']", ":17: "},
           {"", "[world]\nA = [[1]]\nB = [[1]]", ":17: "},
           {"", "[world]\nparameters = {a = 1}", ":17: the parameter 'a' has a signal's name"},
           {"", "[world]\nnoise = {u = 1}", ":17: noise has the name 'u'"}}) {
    const std::string text = two_lags(plant, rest);
    EXPECT_THAT([&] { run_control(parse_control_task(text, "w.toml")); },
                testing::ThrowsMessage<InputError>(HasSubstr("w.toml" + message)));
  }
  const ControlTask observed = parse_control_task(two_lags("measured = ['b']", observer_of_b));
  EXPECT_THAT([&] { run_control(observed, {.controller = Controller::array}); },
              testing::ThrowsMessage<InputError>(HasSubstr("cannot take [observer]")));
}

TEST(World, ABoardHasPinsForItsSensorsAloneAndAnEnablePin) {
  const ControlTask task = parse_control_task(two_lags("measured = ['b']", observer_of_b));
  const Board board = make_board(task, on_a_board(), {.economize = false, .samples = 0});
  EXPECT_EQ(board.result.status, Status::optimal) << board.result.message;
  EXPECT_THAT(board.inputs,
              testing::ElementsAre(testing::Field(&VariableNode::name, "b"),
                                   testing::Field(&VariableNode::name, "b reference")));
  const std::regex clamp(R"(XD\d+ (pin\d+ VCC|VCC pin\d+) board_diode)");
  EXPECT_TRUE(std::regex_search(board.netlist, clamp));

  // With the pin left open, the output stays at 0 V while the solver asks for more.
  const auto last_output = [](const std::string& netlist) {
    const std::string shortened =
        std::regex_replace(netlist, std::regex(R"((\.tran \S+) \S+)"), ".save v(out1_on)\n$1 3e-3");
    return run_stock_ngspice(shortened).at("v(out1_on)");
  };
  EXPECT_GT(std::abs(last_output(board.netlist)), 0.5);
  EXPECT_NEAR(last_output(std::regex_replace(board.netlist, std::regex("\nXJ\\d+ enable .*"), "")),
              0, 0.01);
}

}  // namespace
}  // namespace lpcircuit::test
