// Limits on states, between the steps too.
#include <gmock/gmock.h>

#include <algorithm>

#include "lpcircuit/lpcircuit.h"
#include "support/problems.h"

namespace lpcircuit::test {
namespace {

using testing::HasSubstr;

const ControlOptions digital_only = {.controller = Controller::digital};

std::string limit_warnings(const ControlResult& result) {
  std::string text;
  for (const Diagnostic& warning : result.warnings) {
    if (warning.code == DiagnosticCode::limit_passed) text += warning.message + '\n';
  }
  return text;
}

// It aims at a wall, which it must not touch.
ControlTask cart(int horizon) {
  ControlTask task = parse_control_task(R"(
    plant = { states = ["x", "v"], inputs = ["a"], dynamics = ["v", "a"] }
    limits = { a = [-1, 1], x = [-1, 1] }
    controller = { horizon = 1, step = 0.2, state_weights = [1, 0], input_weights = [1e-4] }
    reference = { x = 1 }
    run = { duration = 4 })");
  task.horizon = horizon;
  return task;
}

TEST(StateLimits, AMotorKeepsItsCurrentUnderEveryController) {
  SKIP_WITHOUT_PROBLEMS();
  const ControlTask task = read_control_task(public_problem("field/motor.toml"));
  for (const Controller controller : {Controller::digital, Controller::analog, Controller::array}) {
    const ControlResult result =
        run_control(task, {.controller = controller, .engine = Engine::native});
    EXPECT_EQ(result.status, Status::optimal) << result.message;
    EXPECT_NEAR(std::ranges::max(result.loop.values[0]), 4, 0.04) << to_string(controller);
    EXPECT_NEAR(result.loop.values[1].back(), 150, 1.5);
    EXPECT_EQ(limit_warnings(result), "");
  }
}

TEST(StateLimits, AStateFarQuickerThanTheStepKeepsALowerLimit) {
  const ControlTask task = parse_control_task(R"(
    plant = { states = ["i", "w"], inputs = ["u"], dynamics = ["20*u - 20*i - 20*w", "i"] }
    limits = { u = [-9, 9], i = [-1, inf] }
    controller = { horizon = 3, step = 0.5, state_weights = [0, 1], input_weights = [1e-3] }
    reference = { w = -4 }
    run = { duration = 6 })");
  const ControlResult result = run_control(task, digital_only);
  EXPECT_NEAR(std::ranges::min(result.loop.values[0]), -1, 0.01);
  EXPECT_EQ(limit_warnings(result), "");
  EXPECT_THAT(to_qps(control_problem(task)), HasSubstr("i[0].at0.25.lower"));
}

TEST(StateLimits, OneThatIsSeenTooLateIsReportedWithAHorizonThatKeepsIt) {
  const std::string warning = limit_warnings(run_control(cart(2), digital_only));
  ASSERT_THAT(warning, HasSubstr("x passes its limit of 1 "));
  ASSERT_THAT(warning, HasSubstr("Try horizon = "));
  const ControlResult cured =
      run_control(cart(std::stoi(warning.substr(warning.rfind('=') + 1))), digital_only);
  EXPECT_LT(std::ranges::max(cured.loop.values[0]), 1.01);
  EXPECT_EQ(limit_warnings(cured), "");
}

TEST(StateLimits, EachOtherCauseIsNamed) {
  ControlTask fast = cart(8);
  fast.initial = {0, 2};
  EXPECT_THAT(limit_warnings(run_control(fast, digital_only)),
              HasSubstr("the inputs are too weak"));

  ControlTask cheap = cart(8);
  cheap.states[0].reference = {{0, 1.5}};
  cheap.soft_weight = 1e-3;
  EXPECT_THAT(limit_warnings(run_control(cheap, digital_only)), HasSubstr("soft_weight is so low"));

  ControlTask beyond = cart(8);
  beyond.initial = {1.5, 0};
  EXPECT_THAT(limit_warnings(run_control(beyond, digital_only)), HasSubstr("x starts at 1.5"));
}

TEST(StateLimits, APeakBetweenTicksIsReportedWithTheKeyThatRemovesIt) {
  SKIP_WITHOUT_PROBLEMS();
  ControlTask task = read_control_task(public_problem("field/verdicts/peak-between-ticks.toml"));
  EXPECT_THAT(limit_warnings(run_control(task, digital_only)),
              testing::ContainsRegex("iL passes its limit of 25 between ticks .* reaches 28.*"
                                     "check_between_ticks = true"));
  task.check_between_ticks = true;
  const ControlResult result = run_control(task);
  EXPECT_EQ(result.status, Status::optimal) << result.message;
  EXPECT_NEAR(std::ranges::max(result.digital.values[0]), 25, 0.2);
  EXPECT_NEAR(result.loop.values[1].back(), 325, 3);
  EXPECT_EQ(limit_warnings(result), "");
}

TEST(StateLimits, AnUnstableAircraftKeepsItsLimitBetweenTicks) {
  ControlTask task = read_control_task(source_path("netlists/aircraft.toml"));
  task.duration_seconds = 0.2;
  task.check_between_ticks = true;
  const ControlResult result = run_control(task, digital_only);
  EXPECT_NEAR(std::ranges::max(result.loop.values[1]), 0.5, 0.005);  // It is 0.537 without.
}

TEST(StateLimits, AnOutputKeepsItsLimitBetweenTicksAtAnyDelay) {
  ControlTask task = parse_control_task(R"(
    limits = { u = [-9, 9], y = [-2, inf] }
    controller = { clocked = true, horizon = 3, step = 0.5, state_weights = [0, 1] }
    reference = { w = -4 }
    run = { duration = 5 }
    [plant]
    states = ["i", "w"]
    inputs = ["u"]
    dynamics = ["8*u - 8*i - 8*w", "i"]
    outputs = ["y"]
    C = [[2, 0]])");
  for (const std::optional<double> delay : {std::optional<double>(), {0.1}, {0.25}, {0.45}}) {
    task.delay_seconds = delay;
    task.check_between_ticks = false;
    EXPECT_THAT(limit_warnings(run_control(task, digital_only)), HasSubstr("-2 between ticks"));
    task.check_between_ticks = true;
    const ControlResult result = run_control(task, digital_only);
    EXPECT_NEAR(std::ranges::min(result.loop.values[3]), -2, 0.025) << delay.value_or(0);
    EXPECT_EQ(limit_warnings(result), "");
  }
}

}  // namespace
}  // namespace lpcircuit::test
