// The processor array of Lin (1997), as a model and as Verilog.
#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>

#include "array/fixed_point.h"
#include "lpcircuit/lpcircuit.h"
#include "support/circuits.h"
#include "support/process.h"

namespace lpcircuit::test {
namespace {

using testing::HasSubstr;

ControlResult run_array(const ControlTask& task, std::optional<int> word_length = {}) {
  return run_control(task, {.controller = Controller::array, .word_length = word_length});
}

// Long enough for one solution.
ControlTask one_horizon(const std::string& name) {
  ControlTask task = example_task(name);
  task.duration_seconds = task.step_seconds / 20;
  return task;
}

void expect_at_origin(const ControlResult& result) {
  ASSERT_EQ(result.status, Status::optimal) << result.message;
  EXPECT_TRUE(result.array->switch_seconds);
  EXPECT_NEAR(result.loop.values[0].back(), 0, 0.02);
  EXPECT_NEAR(result.loop.values[1].back(), 0, 0.02);
  EXPECT_EQ(result.score.input_violation, 0);
}

TEST(Array, BringsRayleighsOscillatorToTheOrigin) {
  ControlTask task = example_task("rayleigh");
  const ControlResult paper = run_array(task);
  expect_at_origin(paper);
  EXPECT_NEAR(std::ranges::max(paper.loop.values[2]), 0.7, 1e-4);

  task.array = {};  // The LQR's gain.
  task.duration_seconds = 8;
  for (const std::vector<double>& start : {std::vector{1.0, -2.0}, {-1.5, 1}}) {
    task.initial = start;
    expect_at_origin(run_array(task));
  }
}

TEST(Array, MatchesIpoptsCostOnOneHorizon) {
  for (const char* name : {"rayleigh", "pendulum", "buck"}) {
    const ControlResult result = run_array(one_horizon(name));
    ASSERT_TRUE(result.array->cost) << result.message;
    EXPECT_GT(*result.array->cost, 1);
    EXPECT_NEAR(*result.array->cost / result.array->reference_cost.value(), 1, 0.01) << name;
  }
}

TEST(Array, TakesThePapersTimeWithItsCounts) {
  ControlTask task = one_horizon("rayleigh");
  task.array.outer_iterations = task.array.inner_iterations = 40;
  task.array.epsilon = 1e-3;
  const ControlResult result = run_array(task);
  EXPECT_EQ(result.status, Status::optimal) << result.message;
  EXPECT_EQ(result.array->first.inner_iterations, 3200);
  EXPECT_NEAR(result.array->first.seconds, 0.08e-3, 0.008e-3);

  task.array.multiplier_seconds *= 2;
  EXPECT_GT(run_array(task).array->first.seconds, 1.8 * result.array->first.seconds);
}

TEST(Array, GivesNoControlWhereItHasNotConverged) {
  ControlTask task = one_horizon("rayleigh");
  task.array.outer_iterations = task.array.inner_iterations = 40;
  task.array.epsilon = 1e-3;
  task.array.gamma2 = task.array.gamma1 = 0.1;
  const ControlResult result = run_array(task);
  EXPECT_EQ(result.status, Status::unsettled);
  EXPECT_THAT(result.message, HasSubstr("not converged"));
  EXPECT_TRUE(result.loop.seconds.empty());
}

// At a speed of 0.1, the origin is 10 s away.
TEST(Array, SearchesForAnAdmissibleHorizon) {
  ControlTask task = parse_control_task(R"(
    plant = { states = ["x"], inputs = ["u"], dynamics = ["u"], initial = [1] }
    limits = { u = [-0.1, 0.1] }
    controller = { horizon = 10, step = 0.5, input_weights = [1] }
    run = { duration = 0.01 })");
  const ControlResult found = run_array(task);
  EXPECT_EQ(found.status, Status::optimal) << found.message;
  EXPECT_GE(found.array->horizon_seconds, 9.99);
  EXPECT_LE(found.array->horizon_seconds, 12);

  task.array.longest_horizon_seconds = 8;
  const ControlResult none = run_array(task);
  EXPECT_EQ(none.status, Status::unsettled);
  EXPECT_THAT(none.message, HasSubstr("no admissible horizon"));
}

ControlTask two_inputs() {
  return parse_control_task(R"(
    plant = { states = ["x"], inputs = ["u", "v"], dynamics = ["x^2 / 4 + u + v"], initial = [1] }
    limits = { u = [-1, 1], x = [-2, 2], "u + 2 * v" = [-1.2, 1.2] }
    controller = { horizon = 3, step = 0.7, state_weights = [100], input_weights = [0.1, 0.1] }
    run = { duration = 3 })");
}

TEST(Array, KeepsALimitOnASumOfInputs) {
  const ControlResult result = run_array(two_inputs());
  ASSERT_EQ(result.status, Status::optimal) << result.message;
  EXPECT_NEAR(result.loop.values[1][0] + 2 * result.loop.values[2][0], -1.2, 1e-3);
  EXPECT_LT(result.score.input_violation, 1e-3);
}

TEST(Array, TracksAReferenceLikeTheDigitalLoop) {
  const ControlResult result = run_array(example_task("double-integrator"));
  EXPECT_EQ(result.status, Status::optimal) << result.message;
  EXPECT_FALSE(result.array->two_phase);
  EXPECT_LT(result.score.distance, 0.02);
  EXPECT_LT(result.score.state_violation, 0.01);
}

TEST(Array, KeepsAStateLimitOnTheWayToTheOrigin) {
  ControlTask task = example_task("double-integrator");
  task.states[0].reference = {};
  task.initial = {2, 0};
  for (const std::optional<bool> two_phase : {std::optional<bool>(), {true}}) {
    task.array.two_phase = two_phase;
    const ControlResult result = run_array(task);
    EXPECT_EQ(result.status, Status::optimal) << result.message;
    EXPECT_LT(result.score.state_violation, 0.02);
    EXPECT_NEAR(result.loop.values[0].back(), 0, 0.02);
  }
}

TEST(Array, DoesNotWaitForAModeThatOnlyFades) {
  const ControlResult result = run_array(parse_control_task(R"(
    plant = { states = ["x", "d"], inputs = ["u"], dynamics = ["-x + u + d", "-d / 5"], initial = [1, 1] }
    controller = { horizon = 10, step = 0.2, input_weights = [0.1] }
    run = { duration = 2 })"));
  EXPECT_EQ(result.status, Status::optimal) << result.message;
}

TEST(Array, ALinearLawThatLosesThePlantIsNotOptimal) {
  const ControlResult result = run_array(parse_control_task(R"(
    plant = { states = ["x"], inputs = ["u"], dynamics = ["x^3 + u"], initial = [0.9] }
    limits = { u = [-1, 1] }
    controller = { horizon = 10, step = 0.3, input_weights = [0.1] }
    array = { region = 1, gain = [-0.8] }
    run = { duration = 2 })"));
  EXPECT_NE(result.status, Status::optimal);
  EXPECT_THAT(result.message, HasSubstr("region"));
}

TEST(Array, RefusesWhatItCannotTake) {
  EXPECT_THROW(run_array(example_task("first-order")), InputError);
  EXPECT_THROW(array_verilog(example_task("pendulum")), InputError);
  EXPECT_THROW(run_control(example_task("rayleigh")), InputError);
  ControlTask unstable = one_horizon("rayleigh");
  unstable.array.gain = {{1, 2}};
  EXPECT_THROW(run_array(unstable), InputError);
}

TEST(FixedPoint, RoundsAndSaturates) {
  array::FixedPoint fixed{8, 4};
  EXPECT_EQ(fixed.multiply(3, 8), 2);
  EXPECT_EQ(fixed.multiply(-3, 8), -1);
  EXPECT_EQ(fixed.divide(-16, 48), -5);
  EXPECT_FALSE(fixed.overflowed);
  EXPECT_EQ(fixed.multiply(-100, 100), -128);
  EXPECT_TRUE(fixed.overflowed);
}

TEST(FixedPoint, SolvesRayleighAndReportsOverflow) {
  ControlTask task = one_horizon("rayleigh");
  const ControlResult result = run_array(task, 24);
  EXPECT_EQ(result.status, Status::optimal) << result.message;
  EXPECT_FALSE(result.array->overflowed);

  task.array.integer_bits = 3;
  const ControlResult narrow = run_array(task, 24);
  EXPECT_EQ(narrow.status, Status::unsettled);
  EXPECT_TRUE(narrow.array->overflowed);
}

Finished run_icarus(const ArrayVerilog& verilog) {
  const TemporaryFolder folder;
  folder.write("a.v", verilog.module);
  folder.write("b.v", verilog.bench);
  const Finished compiled = Process({"iverilog", "-Wall", "a.v", "b.v"}, folder.path()).wait();
  EXPECT_EQ(compiled.err, "");
  return Process({"vvp", "a.out"}, folder.path()).wait();
}

TEST(Verilog, MatchesTheModelBitForBit) {
  for (const auto& [task, bits] :
       {std::pair(example_task("rayleigh"), 24), {example_task("buck"), 32}, {two_inputs(), 16}}) {
    const Finished run = run_icarus(array_verilog(task, bits));
    EXPECT_EQ(run.code, 0);
    EXPECT_THAT(run.out, HasSubstr("PASS"));
  }
}

TEST(Verilog, OverflowsAsTheModelDoes) {
  ControlTask task = two_inputs();
  task.array.integer_bits = 3;
  task.array.gamma2 = 3;
  const Finished run = run_icarus(array_verilog(task, 12));
  EXPECT_THAT(run.out, HasSubstr("overflow 1"));
  EXPECT_THAT(run.out, HasSubstr("PASS"));
}

TEST(Verilog, TheBenchSeesAnErrorInTheLastBit) {
  ArrayVerilog verilog = array_verilog(two_inputs(), 24);
  const std::string rounding = "a * b + HALF";
  verilog.module.replace(verilog.module.find(rounding), rounding.size(), "a * b");
  const Finished run = run_icarus(verilog);
  EXPECT_NE(run.code, 0);
  EXPECT_THAT(run.out, HasSubstr("FAIL"));
}

TEST(Verilog, IsSynthesized) {
  const TemporaryFolder folder;
  folder.write("short.toml", replace_line(read_file(source_path("netlists/rayleigh.toml")),
                                          "horizon", "horizon = 2"));
  // So short a horizon need not control the plant.
  ASSERT_LE(run_program(folder, "control short.toml --verilog rtl --word-length 16").code, 1);
  const Finished run =
      Process({"yosys", "-p", "read_verilog rtl/lin_array.v; synth -top lin_array; check -assert"},
              folder.path())
          .wait();
  EXPECT_EQ(run.code, 0) << run.err;
  EXPECT_THAT(run.out, HasSubstr("DFF"));
  EXPECT_THAT(run.out, testing::Not(HasSubstr("$_DLATCH")));
}

}  // namespace
}  // namespace lpcircuit::test
