// Clocked controllers, and the keys that real plants need.
#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>

#include "control/analog/loop_testbench.h"
#include "control/digital/sampled_loop.h"
#include "lpcircuit/lpcircuit.h"
#include "support/circuits.h"
#include "support/process.h"
#include "support/stored_loops.h"

namespace lpcircuit::test {
namespace {

using testing::Contains;
using testing::Field;
using testing::HasSubstr;

ControlOptions on_quads() { return {.circuit = {.parts = load_part_set("opa4197")}}; }

// The keys go into their tables, and `rest` follows those.
std::string lag_task(const std::string& plant, const std::string& controller,
                     const std::string& rest = "") {
  return "[plant]\nstates = ['x']\ninputs = ['u']\ninitial = [1]\n" + plant +
         "\n[controller]\nstep = 1e-3\nhorizon = 4\n" + controller + "\n[run]\nduration = 8e-3\n" +
         rest;
}

ControlResult digital_loop_of(const std::string& text) {
  return run_control(parse_control_task(text), {.controller = Controller::digital});
}

class StoredPlant : public testing::TestWithParam<std::string> {
 protected:
  static ControlTask task() {
    return read_control_task(public_problem("plants/" + GetParam() + ".toml"));
  }

  static double distance_from_stored(const Trajectory& loop) {
    return test::distance_from_stored("plants/" + GetParam(), task(), loop);
  }
};

INSTANTIATE_TEST_SUITE_P(, StoredPlant,
                         testing::Values("aircraft", "ball", "buck", "cartpole", "inverter",
                                         "masses", "quadcopter", "servo"),
                         [](const auto& test) { return test.param; });

TEST_P(StoredPlant, IsFollowedByTheDigitalAndTheAnalogLoop) {
  SKIP_WITHOUT_PROBLEMS();
  const ControlResult result = run_control(task(), on_quads());
  EXPECT_LT(distance_from_stored(result.digital), 1e-3);
  ASSERT_EQ(result.status, Status::optimal) << result.message;
  EXPECT_LT(distance_from_stored(result.loop), 0.02);
  EXPECT_LT(result.analog->settling_seconds.value(), task().delay_seconds.value_or(100e-6));
  EXPECT_THAT(result.analog->other_distances,
              testing::AllOf(testing::SizeIs(3), testing::Each(testing::Lt(0.02))));
}

// No two engines agree within a millionth, so that accuracy makes the audit fail.
TEST(ClockedLoop, SamplesAreAuditedInNgspiceWhichHasTheLastWord) {
  const ControlTask task = parse_control_task(
      lag_task("dynamics = ['200 * (u - x)']", "clocked = true\ninput_weights = [0.1]"));
  ControlOptions options = on_quads();
  options.samples = 2;
  options.variation = {0, 0, 0};
  options.audit = 1;
  const Study agreed = run_control(task, options).study.value();
  EXPECT_EQ(agreed.audit.samples, 1);
  EXPECT_EQ(agreed.engine, Engine::native);

  options.accuracy = 1e-6;
  options.shard = {1, 2};  // It seeks no remedies.
  const Study disputed = run_control(task, options).study.value();
  EXPECT_EQ(disputed.audit.disagreements, 1);
  EXPECT_EQ(disputed.engine, Engine::ngspice);
}

// The native engine finds no stable rest for one sample, while ngspice runs it far off its course.
TEST(ClockedLoop, ASampleThatFailsInBothEnginesSendsNoStudyToNgspice) {
  SKIP_WITHOUT_PROBLEMS();
  ControlOptions options = on_quads();
  options.samples = 8;
  options.shard = {1, 2};
  options.variation.resistor_tolerance = 0.1;
  options.audit = 2;
  const Study study =
      run_control(read_control_task(public_problem("plants/servo.toml")), options).study.value();
  EXPECT_THAT(study.samples, Contains(Field(&Sample::outcome, Outcome::unsettled)));
  EXPECT_EQ(study.audit.samples, 2);
  EXPECT_EQ(study.engine, Engine::native);
}

TEST(ClockedLoop, TheBuckConvertersNetlistGivesItsTrajectoryInStockNgspice) {
  ControlTask task = example_task("clocked-buck");
  task.duration_seconds = 1e-4;
  const ControlResult result = run_control(task, on_quads());
  EXPECT_EQ(result.analog->slowdown, 1);
  EXPECT_EQ(result.analog->counts.switches, 5);  // Two states, the reference, and the drive twice.
  EXPECT_THAT(result.analog->materials, Contains(Field(&Material::part_number, "DG201B")));
  // ngspice 46 would abort a run that ends on the clock's edge.
  EXPECT_THAT(result.analog->netlist, testing::ContainsRegex(R"(\.tran \S+ 0\.00010000001)"));
  const std::map<std::string, double> volts = run_stock_ngspice(result.analog->netlist);
  EXPECT_NEAR(volts.at("v(state1)"), result.loop.values[0].back(), 0.03);
  EXPECT_NEAR(volts.at("v(state2)"), result.loop.values[1].back(), 0.01);
  EXPECT_THAT(to_html(task, result),
              testing::AllOf(HasSubstr("Output out"), HasSubstr("Settling at each tick")));
}

TEST(ClockedLoop, ADiscretePlantWithADisturbanceIsTheSameInBothEngines) {
  const ControlTask task = parse_control_task(
      lag_task("disturbances = ['d']\ndiscrete = true\ndynamics = ['0.9*x + 0.2*u + d']",
               "move_weights = [0.1]",
               "[limits]\nu = [-1, 1]\n[disturbances]\nd = [[3.2e-3, 0], [3.8e-3, 0.1]]"));
  for (const Engine engine : {Engine::native, Engine::ngspice}) {
    ControlOptions options = on_quads();
    options.engine = engine;
    const ControlResult result = run_control(task, options);
    EXPECT_EQ(result.analog->engine, engine);
    EXPECT_LT(result.score.distance, 0.005) << to_string(engine);
    EXPECT_EQ(result.status, Status::optimal) << result.message;
  }
}

TEST(ClockedLoop, HasAYieldAndKeepsItsInputLimits) {
  ControlOptions options = on_quads();
  options.samples = 10;
  options.variation = {.resistor_tolerance = 1e-3, .distribution = Distribution::uniform};
  const ControlResult result = run_control(example_task("clocked-buck"), options);
  EXPECT_GE(std::ranges::count(result.samples, Outcome::optimal, &LoopSample::outcome), 8);
  for (const LoopSample& sample : result.samples) {
    EXPECT_GT(sample.distance_from_nominal, 0);
    EXPECT_LT(sample.score.input_violation, 0.005);
  }
}

TEST(ClockedLoop, TakesEveryNormOnMovesAndOutputs) {
  for (const std::string norm : {"1", "2", "'inf'"}) {
    SCOPED_TRACE(norm);
    const ControlTask task =
        parse_control_task(lag_task("A = [[-100]]\nB = [[400]]\noutputs = ['y']\nC = [[2]]",
                                    "clocked = true\nstate_weights = [0]\noutput_weights = "
                                    "[1]\nmove_weights = [0.01]\ncontrol_horizon = 3\nnorm = " +
                                        norm,
                                    "[move_limits]\nu = [-0.3, 0.3]\n[reference]\ny = 0.5"));
    const ControlResult result = run_control(task);
    EXPECT_EQ(result.status, Status::optimal) << result.message;
    EXPECT_NEAR(result.digital.values[1][0], -0.3, 1e-5);
    EXPECT_NEAR(result.digital.values[2].back(), 0.5, 0.02);
  }
}

TEST(ClockedLoop, PaysForASoftLimitWithoutASlackColumn) {
  const ControlTask task = parse_control_task(lag_task(
      "A = [[-100]]\nB = [[400]]", "clocked = true\ninput_weights = [0.1]\nsoft_weight = 1",
      "[limits]\nx = [-1, 1.2]\n[reference]\nx = 2"));
  const ControlResult result = run_control(task, on_quads());
  EXPECT_EQ(result.analog->topology, Topology::splitting);
  EXPECT_EQ(result.status, Status::optimal) << result.message;
  EXPECT_NEAR(result.loop.values[0].back(), 1.5, 0.02);  // Where 2 (2 - x) is the price.
}

TEST(ClockedLoop, SlowPartsMissTheDelayAndSaySo) {
  ControlTask task = example_task("clocked-buck");
  task.duration_seconds = 1e-4;
  ControlOptions options{.circuit = {.topology = Topology::splitting}};
  options.circuit.parts.gbw_hz = 3e6;
  const ControlResult result = run_control(task, options);
  EXPECT_THAT(result.warnings,
              Contains(Field(&Diagnostic::message, HasSubstr("have not settled"))));
}

// The circuit rests exactly, so only the stability check can stop the bridge over the step.
TEST(ClockedLoop, DoesNotBridgeAnUnstableRest) {
  ControlTask task = parse_control_task(
      lag_task("A = [[-100]]\nB = [[400]]", "clocked = true\ninput_weights = [0.1]"));
  const ControlOptions options = on_quads();
  const Trajectory digital = run_control(task, {.controller = Controller::digital}).digital;
  const LoopScorer scorer(task, digital);
  const LoopTestbench testbench(task, scorer,
                                design_controller(task, Horizon(task), digital, scorer, options));
  Circuit circuit = testbench.circuit();
  EXPECT_TRUE(is_complete(task, testbench.run(circuit, {})));
  const Node loose = circuit.add_node("loose");
  circuit.place(0, "loose", Capacitor{loose, ground, 1e-9});
  circuit.place(0, "loose", Resistor{loose, ground, -1e4});
  EXPECT_FALSE(is_complete(task, testbench.run(circuit, {})));
}

TEST(ClockedDigital, RiccatisWeightGivesTheRegulatorsGainAtAnyHorizon) {
  // With a = b = q = r = 1, P is the golden ratio, and the gain is its inverse.
  const ControlResult result =
      digital_loop_of(lag_task("discrete = true\nA = [[1]]\nB = [[1]]",
                               "input_weights = [1]\nterminal_weights = 'riccati'"));
  EXPECT_NEAR(result.loop.values[1][0], (1 - std::sqrt(5)) / 2, 1e-6);
}

TEST(ClockedDigital, ANonlinearPlantTakesTheSameKeys) {
  for (const auto& [plant, controller] :
       {std::pair<std::string, std::string>("discrete = true\ndynamics = ['0.9*x + 0.2*u + d", ""),
        {"dynamics = ['-10*x + 200*u + 1000*d", "clocked = true\ndelay = 3e-4"}}) {
    const auto loop_with = [&, plant = plant, controller = controller](const std::string& term) {
      return digital_loop_of(lag_task("disturbances = ['d']\n" + plant + term + "']",
                                      controller + "\nmove_weights = [0.1]",
                                      "[disturbances]\nd = 0.1"))
          .loop.values[0];
    };
    expect_all_near(loop_with(" + 1e-9*x^2"), loop_with(""), 5e-3);
  }
}

TEST(ClockedDigital, BadKeysNameTheirLine) {
  const std::string lag = "A = [[-1]]\nB = [[1]]";
  const std::vector<std::pair<std::string, std::string>> cases = {
      {lag_task(lag, "clocked = true\ndelay = 2e-3"), ":11: delay is 0.002"},
      {lag_task(lag, "move_weights = [1]"), ":10: move_weights needs clocked"},
      {lag_task(lag, "norm = 1\nterminal_weights = 'riccati'"), ":11: \"riccati\" needs norm = 2"},
      {lag_task(lag, "control_horizon = 5"), ":10: control_horizon"},
      {lag_task(lag + "\noutputs = ['y']\nC = [[1, 2]]", ""), ":8: "},
      {lag_task(lag, "", "[disturbances]\nd = 1"), "the plant has no disturbances"},
      {lag_task("A = [[1]]\nB = [[0]]", "terminal_weights = 'riccati'"),
       ":10: the Riccati equation has no solution"}};
  for (const auto& own : cases)
    EXPECT_THAT([&] { digital_loop_of(own.first); },
                testing::ThrowsMessage<InputError>(HasSubstr(own.second)));
  EXPECT_THAT([] { run_control(example_task("aircraft"), {.controller = Controller::array}); },
              testing::ThrowsMessage<InputError>(HasSubstr("cannot take clocked")));
}

TEST(Region, AStatedOneIsRangedForAndScored) {
  const ControlTask task = parse_control_task(
      lag_task("A = [[-100]]\nB = [[400]]", "clocked = true\ninput_weights = [0.1]",
               "[region]\nx = [-20, 20]\n[reference_region]\nx = [-5, 5]"));
  const ControlResult result = run_control(task, on_quads());
  EXPECT_EQ(result.status, Status::optimal) << result.message;
  EXPECT_THAT(result.analog->other_distances,
              testing::AllOf(testing::SizeIs(3), testing::Each(testing::Lt(0.1))));
  EXPECT_THAT(result.analog->netlist, HasSubstr("The pin for the reference of x"));
}

}  // namespace
}  // namespace lpcircuit::test
