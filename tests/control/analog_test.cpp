// The analog loop, beside the digital one.
#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "lpcircuit/lpcircuit.h"
#include "support/circuits.h"
#include "support/process.h"

namespace lpcircuit::test {
namespace {

using testing::HasSubstr;

ControlResult run_on(const ControlTask& task, Topology topology,
                     Engine engine = Engine::automatic) {
  return run_control(task, {.circuit = {.topology = topology}, .engine = engine});
}

double value_at(const Trajectory& loop, size_t signal, double seconds) {
  return loop
      .values[signal][std::ranges::lower_bound(loop.seconds, seconds) - loop.seconds.begin()];
}

void expect_like_the_digital_loop(const ControlResult& result) {
  EXPECT_EQ(result.status, Status::optimal) << result.message;
  EXPECT_LE(result.score.distance, 0.02);
  EXPECT_GT(result.score.distance, 0);
  EXPECT_TRUE(result.warnings.empty()) << result.warnings[0].message;
}

TEST(AnalogLoop, ThePapersExampleRunsOnTheResistiveCircuit) {
  const ControlResult result = run_on(example_task("first-order"), Topology::resistive);
  expect_like_the_digital_loop(result);
  EXPECT_EQ(result.analog->engine, Engine::ngspice);
  EXPECT_NEAR(value_at(result.loop, 0, 1), 0, 0.01);
  EXPECT_GT(value_at(result.loop, 0, 1.95), 0.3) << "it must move before the reference steps";
  EXPECT_NEAR(std::ranges::max(result.loop.values[1]), 1.5, 0.015);

  const std::map<std::string, double> stock = run_stock_ngspice(result.analog->netlist);
  EXPECT_NEAR(stock.at("time"), 6, 1e-9);
  EXPECT_NEAR(stock.at("v(state1)"), 1, 0.01);
  EXPECT_NEAR(stock.at("v(input1)"), 1, 0.01);
}

TEST(AnalogLoop, TheDoubleIntegratorKeepsItsSpeedLimit) {
  for (const Topology topology : {Topology::automatic, Topology::penalty}) {
    const ControlResult result = run_on(example_task("double-integrator"), topology);
    expect_like_the_digital_loop(result);
    EXPECT_NEAR(std::ranges::max(result.loop.values[1]), 0.6, 0.006);
    EXPECT_NEAR(result.loop.values[0].back(), 2, 0.02);
    EXPECT_FALSE(result.time_constant_seconds);
  }
}

TEST(AnalogLoop, ALargeSplittingCircuitRunsNatively) {
  const ControlResult result = run_control(example_task("first-order"));
  EXPECT_EQ(result.status, Status::optimal) << result.message;
  EXPECT_EQ(result.analog.value().topology, Topology::splitting);
  EXPECT_EQ(result.analog->engine, Engine::native);
}

TEST(AnalogLoop, IsTunedForAPlantThatMoves) {
  const ControlOptions options{.circuit = {.parts = load_part_set("op27")},
                               .engine = Engine::native};
  const ControlResult result = run_control(example_task("first-order"), options);
  EXPECT_EQ(result.status, Status::optimal);
  EXPECT_LT(result.analog.value().settling_seconds.value(), 0.1);
}

TEST(AnalogLoop, TheBuckConverterNeedsFastPartsOnPrimalDual) {
  const ControlTask task = example_task("buck");
  ControlOptions options{.circuit = {.topology = Topology::primal_dual}};
  options.circuit.parts.gbw_hz = 40e9;  // At 10 GHz, the duty passes its limit by 7%.
  const ControlResult fast = run_control(task, options);
  expect_like_the_digital_loop(fast);
  EXPECT_NEAR(fast.time_constant_seconds.value(), std::sqrt(10e-6 * 22e-6), 1e-9);

  options.circuit.parts.gbw_hz = 100e6;
  const ControlResult slow = run_control(task, options);
  ASSERT_EQ(slow.warnings.size(), 1);
  EXPECT_EQ(slow.warnings[0].code, DiagnosticCode::slow_parts);
  EXPECT_EQ(slow.status, Status::inaccurate);
  EXPECT_THAT(slow.message, HasSubstr("--gbw"));
  EXPECT_GT(slow.score.distance, 3 * fast.score.distance);
}

TEST(AnalogLoop, TheLoggedInputGivesTheLoggedState) {
  const TemporaryFolder folder;
  const Finished run =
      run_program(folder, "control --json --csv a.csv -o a.cir --problem a.qps " +
                              source_path("netlists/double-integrator.toml").string());
  ASSERT_EQ(run.code, 0) << run.err;
  EXPECT_EQ(nlohmann::json::parse(run.out).at("status"), "optimal");
  const Words lines = split(read_file(folder.path() / "a.csv"), '\n');
  ASSERT_EQ(lines[0], "time,position,speed,force");
  ASSERT_GT(lines.size(), 10 * 8 / 0.2);
  double time = 0;
  double position = 0;
  double speed = 0;
  double force = 0;
  for (size_t k = 1; k < lines.size(); ++k) {
    const Words cells = split(lines[k], ',');
    const double step = std::stod(cells[0]) - time;
    const double gained = step * (force + std::stod(cells[3])) / 2;
    position += step * (speed + gained / 2);
    speed += gained;
    time += step;
    force = std::stod(cells[3]);
    ASSERT_NEAR(std::stod(cells[1]), position, 5e-3) << time;
    ASSERT_NEAR(std::stod(cells[2]), speed, 2e-3) << time;
  }
  EXPECT_EQ(run_program(folder, "simulate a.qps --engine native").code, 0);
  EXPECT_THAT(run_program(folder, "simulate a.cir").err, HasSubstr("closed loop"));
}

TEST(AnalogLoop, TakesEveryNormAndRealParts) {
  ControlTask task = example_task("double-integrator");
  for (const Norm norm : {Norm::one, Norm::two, Norm::infinite}) {
    task.norm = norm;
    const ControlResult result = run_control(
        task, {.circuit = {.parts = load_part_set("lt1028")}, .engine = Engine::native});
    EXPECT_EQ(result.status, Status::optimal) << result.message;
    EXPECT_NEAR(result.loop.values[0].back(), 2, 0.05);
  }
}

TEST(AnalogLoop, HoldsAnUnstablePlantWithALimitOnTwoInputs) {
  const ControlTask task = parse_control_task(R"(
    plant = { states = ["a", "w"], inputs = ["u", "v"], dynamics = ["w", "9*a + u + v/2 + 0.1"], initial = [0.2, 0] }
    limits = { u = [-3, 3], v = [-2, 2], "u + v" = [-3.2, 3.2] }
    controller = { horizon = 20, step = 0.1, state_weights = [100, 1], input_weights = [0.1, 0.1] }
    run = { duration = 3 })");
  const ControlResult result = run_on(task, Topology::primal_dual, Engine::native);
  expect_like_the_digital_loop(result);
  EXPECT_NEAR(result.loop.values[2][1] + result.loop.values[3][1], -3.2, 0.01);
  EXPECT_NEAR(result.loop.values[0].back(), 0, 0.01);
}

TEST(AnalogLoop, SamplesSpreadWithTheToleranceAndRepeat) {
  const auto study = [](double tolerance, int jobs) {
    return run_control(example_task("first-order"), {.circuit = {.topology = Topology::primal_dual},
                                                     .engine = Engine::native,
                                                     .samples = 4,
                                                     .variation = {tolerance},
                                                     .jobs = jobs})
        .samples;
  };
  const std::vector<LoopSample> loose = study(1e-2, 2);
  const std::vector<LoopSample> again = study(1e-2, 1);
  const std::vector<LoopSample> tight = study(1e-4, 2);
  for (size_t k = 0; k < 4; ++k) {
    EXPECT_EQ(tight[k].outcome, Outcome::optimal);
    EXPECT_GT(loose[k].distance_from_nominal, 3 * tight[k].distance_from_nominal);
    EXPECT_EQ(loose[k].score.distance, again[k].score.distance);
  }
}

TEST(DigitalLoop, StaysFeasibleFromBeyondAStateLimit) {
  ControlTask task = example_task("double-integrator");
  task.initial = {0, 1.2};
  const ControlResult result = run_control(task, {.controller = Controller::digital});
  ASSERT_EQ(result.status, Status::optimal);
  EXPECT_NEAR(result.score.state_violation, 1, 1e-9);
  EXPECT_NEAR(value_at(result.loop, 1, 0.5), 0.7, 0.01) << "it must brake as hard as it may";
}

TEST(DigitalLoop, SaysWhenThePlantIsLost) {
  const ControlResult result = run_control(parse_control_task(R"(
    plant = { states = ["x"], inputs = ["u"], A = [[5]], B = [[1]], initial = [1] }
    limits = { u = [-1, 1] }
    controller = { horizon = 3, step = 0.1, norm = 1 }
    run = { duration = 10 })"));
  EXPECT_EQ(result.status, Status::unsettled);
  EXPECT_THAT(result.message, HasSubstr("loses the plant"));
}

TEST(Loop, APlantThatRunsAwayIsNeverOptimal) {
  ControlTask task = parse_control_task(R"(
    plant = { states = ["x"], inputs = ["u"], dynamics = ["x + u"], initial = [2] }
    limits = { u = [-1, 1] }
    controller = { horizon = 5, step = 0.2 }
    run = { duration = 4 })");
  task.array.two_phase = false;
  for (const Controller controller : {Controller::analog, Controller::digital, Controller::array}) {
    EXPECT_EQ(run_control(task, {.controller = controller}).status, Status::unsettled);
  }
}

TEST(Loop, ASmallMoveAboutALargeValueCountsInFull) {
  const ControlTask task = parse_control_task(R"(
    plant = { states = ["T"], inputs = ["q"], dynamics = ["300 - T + q"], initial = [300] }
    controller = { horizon = 5, step = 0.2, input_weights = [0.1] }
    reference = { T = 300.2 }
    run = { duration = 3 })");
  const ControlResult array = run_control(task, {.controller = Controller::array});
  EXPECT_EQ(array.status, Status::optimal) << array.message;
  EXPECT_NEAR(array.loop.values[0].back(), array.digital.values[0].back(), 2e-3);

  ControlOptions slow{.engine = Engine::native};
  slow.circuit.parts.gbw_hz = 1;
  EXPECT_NE(run_control(task, slow).status, Status::optimal);
}

// With one step and no limits, the best input lands on the reference exactly.
TEST(ControlProblem, PredictsThePlantExactly) {
  const Problem problem = control_problem(parse_control_task(R"(
    plant = { states = ["x"], inputs = ["u"], dynamics = ["-2*x + u + 1"], initial = [3] }
    controller = { horizon = 1, step = 0.5 }
    reference = { x = 2 }
    run = { duration = 1 })"));
  const double decay = std::exp(-1.0);
  EXPECT_NEAR(solve_reference(problem).x[0], 2 * (2 - 3 * decay) / (1 - decay) - 1, 1e-7);
}

TEST(Qps, IsReadBackAsTheSameProblem) {
  for (unsigned seed = 0; seed < 12; ++seed) {
    const Problem problem = random_problem(seed);
    EXPECT_NEAR(solve_reference(parse_problem(to_qps(problem))).objective,
                solve_reference(problem).objective, 1e-7)
        << seed;
  }
}

}  // namespace
}  // namespace lpcircuit::test
