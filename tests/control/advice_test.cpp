// Whatever a loop's report advises must work when it is followed.
#include <gmock/gmock.h>

#include "lpcircuit/lpcircuit.h"
#include "support/problems.h"

namespace lpcircuit::test {
namespace {

using testing::HasSubstr;
using testing::Not;

// A first-order plant with that time constant.
ControlTask lag(double seconds) {
  ControlTask task = parse_control_task(R"(
    plant = { states = ["x"], inputs = ["u"], dynamics = ["u - x"] }
    limits = { u = [-1.5, 1.5] }
    controller = { horizon = 4, step = 1, input_weights = [0.01] }
    reference = { x = 1 }
    run = { duration = 1 })");
  task.dynamics[0] = 1 / seconds * task.dynamics[0];
  task.step_seconds = seconds / 4;
  task.duration_seconds = 3 * seconds;
  return task;
}

ControlOptions with_parts(const std::string& name) {
  return {.circuit = {.topology = Topology::primal_dual, .parts = load_part_set(name)},
          .engine = Engine::native};
}

double number_after(const std::string& text, const std::string& head) {
  const size_t start = text.find(head);
  if (start == std::string::npos) throw std::runtime_error("no '" + head + "' in: " + text);
  return std::stod(text.substr(start + head.size()));
}

TEST(LoopAdvice, AsksForNoMoreSpeedThanTheWarningNeeds) {
  ControlOptions options = with_parts("op27");
  options.accuracy = 0.5;  // So slow a circuit passes its input's limit by a third.
  const double settling = run_control(lag(1), options).analog->settling_seconds.value();
  const ControlResult result = run_control(lag(settling / 0.65), options);
  ASSERT_EQ(result.status, Status::optimal);
  ASSERT_FALSE(result.warnings.empty());
  EXPECT_THAT(result.warnings.back().message, HasSubstr("parts that are 7 times faster"));
  EXPECT_THAT(result.warnings.back().message, Not(HasSubstr("--gbw")));
}

TEST(LoopAdvice, TheSpeedThatCuresAMissIsEnoughAndNotFarMore) {
  ControlOptions options = with_parts("generic");
  options.circuit.parts.gbw_hz = 10;
  const ControlResult slow = run_control(lag(1), options);
  ASSERT_EQ(slow.status, Status::inaccurate);
  options.circuit.parts.gbw_hz = number_after(slow.message, "--gbw ");
  EXPECT_EQ(run_control(lag(1), options).status, Status::optimal);
  options.circuit.parts.gbw_hz /= 3;
  EXPECT_EQ(run_control(lag(1), options).status, Status::inaccurate);
}

TEST(LoopAdvice, MoreGainIsAdvisedUnlessTheChipIsNamed) {
  ControlOptions options = with_parts("generic");
  options.circuit.parts.gain = 20;
  const ControlResult weak = run_control(lag(1), options);
  ASSERT_EQ(weak.status, Status::inaccurate);

  ControlOptions named = options;
  named.circuit.parts.part_numbers["opamp"] = "XY123";
  const std::string message = run_control(lag(1), named).message;
  EXPECT_THAT(message, Not(HasSubstr("--gain")));
  EXPECT_THAT(message, HasSubstr("Try --"));

  options.circuit.parts.gain = number_after(weak.message, "--gain ");
  EXPECT_EQ(run_control(lag(1), options).status, Status::optimal);
}

TEST(LoopAdvice, AnOptimalLoopHasASettlingTimeOrSaysWhyNot) {
  SKIP_WITHOUT_PROBLEMS();
  const ControlTask task = read_control_task(public_problem("field/cart.toml"));
  const ControlResult result = run_control(task, with_parts("op27"));
  EXPECT_EQ(result.status, Status::optimal);
  EXPECT_EQ(to_text(task, result).find("with the plant held still") == std::string::npos,
            result.analog->settling_seconds.has_value());
}

TEST(LoopAdvice, ALostPlantIsBlamedOnWhatWouldHoldIt) {
  const ControlResult result = run_control(parse_control_task(R"(
    plant = { states = ["x"], inputs = ["u"], dynamics = ["x + u"], initial = [2] }
    limits = { u = [-1, 1] }
    controller = { horizon = 5, step = 0.2 }
    run = { duration = 4 })"));
  EXPECT_THAT(result.message, HasSubstr("The inputs are too weak"));
}

TEST(LoopAdvice, APoorYieldLeadsTheReportWithARemedyThatWorks) {
  ControlOptions options = with_parts("op27");
  options.samples = 10;
  options.variation.resistor_tolerance = 0.05;
  const ControlTask task = lag(1);
  const ControlResult poor = run_control(task, options);
  const std::string text = to_text(task, poor);
  EXPECT_THAT(text, testing::ContainsRegex("^yield [^\n]*\nremedy "));
  EXPECT_THAT(to_html(task, poor),
              testing::ContainsRegex("<h1>[^<:]*: a yield of [^/]*/h1><p>[^<]*Remedy: --"));

  options.variation.resistor_tolerance = number_after(text, "--resistor-tolerance ") / 100;
  const std::string cured = to_text(task, run_control(task, options));
  EXPECT_EQ(number_after(cured, "yield"), 100);
  EXPECT_THAT(cured, Not(HasSubstr("remedy")));
}

TEST(LoopAdvice, TheDefaultCircuitHoldsAPendulumWithRealResistors) {
  SKIP_WITHOUT_PROBLEMS();
  const ControlResult result = run_control(
      read_control_task(public_problem("field/pendulum.toml")),
      {.circuit = {.parts = load_part_set("op27")}, .engine = Engine::native, .samples = 5});
  for (const LoopSample& sample : result.samples) EXPECT_EQ(sample.outcome, Outcome::optimal);
}

}  // namespace
}  // namespace lpcircuit::test
