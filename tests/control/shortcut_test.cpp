// Ticks that are judged by their equilibria, and the circuits that would fool that.
#include <gmock/gmock.h>

#include <algorithm>

#include "control/analog/loop_judge.h"
#include "control/digital/sampled_loop.h"
#include "lpcircuit/lpcircuit.h"
#include "support/circuits.h"
#include "support/problems.h"

namespace lpcircuit::test {
namespace {

using testing::IsEmpty;
using testing::Not;

// The input reaches its limit only when the set-point steps, after four ticks.
ControlTask stepping_task() {
  return parse_control_task(R"(
    plant = { states = ["x"], inputs = ["u"], dynamics = ["-100*x + 400*u"], initial = [0.1] }
    limits = { u = [-0.5, 0.5] }
    controller = { clocked = true, preview = false, horizon = 2, step = 1e-3, delay = 4e-5, input_weights = [0.01] }
    reference = { x = [[0, 0], [3.5e-3, 0], [3.6e-3, 1]] }
    run = { duration = 20e-3 })");
}

class TickShortcut : public testing::Test {
 protected:
  Trajectory run(Method method) const { return judge.testbench().run(circuit, {.method = method}); }

  ControlTask task = stepping_task();
  ControlOptions options{.circuit = {.parts = load_part_set("opa4197")}};
  Trajectory digital = run_control(task, {.controller = Controller::digital}).digital;
  LoopScorer scorer{task, digital};
  LoopJudge judge{task, scorer, design_controller(task, Horizon(task), digital, scorer, options)};
  Circuit circuit = judge.testbench().circuit();
};

TEST_F(TickShortcut, NeedsNoTransientAndFollowsThem) {
  const Trajectory quick = run(Method::equilibrium);
  EXPECT_THAT(quick.tick_settling_seconds, IsEmpty());
  ASSERT_TRUE(is_complete(task, quick));
  EXPECT_LT(scorer.distance(quick, run(Method::transient)), 1e-3);
}

// These capacitors change no equilibrium.
TEST_F(TickShortcut, ALateTickGetsATransient) {
  for (Part& part : circuit.parts) {
    auto* capacitor = std::get_if<Capacitor>(&part.device);
    if (capacitor != nullptr && capacitor->b != ground) capacitor->farads *= 300;
  }
  const Trajectory quick = run(Method::equilibrium), full = run(Method::transient);
  EXPECT_GT(scorer.distance(full, digital), 0.02);
  EXPECT_THAT(quick.tick_settling_seconds, Not(IsEmpty()));
  EXPECT_LT(scorer.distance(quick, full), 2e-3);
  // A board's rules of rounding are compared like this.
  const LoopRun timeless{.method = Method::equilibrium, .minds_lateness = false};
  EXPECT_LT(scorer.distance(judge.testbench().run(circuit, timeless), digital), 0.01);
}

// A load on a rectifier lies in its loop only while it conducts, and then makes that ring.
TEST_F(TickShortcut, ARingingTickGetsATransient) {
  for (const auto& [part, amp] : devices_of<OpAmp>(circuit)) {
    if (amp.rectify == 0) continue;
    circuit.place(0, "load", Capacitor{amp.out, ground, 1e-9});
    circuit.place(0, "lag", Capacitor{amp.minus, ground, 3e-10});
  }
  const Trajectory quick = run(Method::equilibrium), full = run(Method::transient);
  EXPECT_FALSE(is_complete(task, full));
  EXPECT_GT(full.seconds.back(), 3.9e-3);
  EXPECT_EQ(quick.seconds.size() / rows_a_step, full.seconds.size() / rows_a_step);
}

TEST_F(TickShortcut, ATrialStopsAtItsMissAndACheapSampleRunsOn) {
  for (Part& part : circuit.parts) {
    if (auto* amp = std::get_if<OpAmp>(&part.device)) amp->offset_volts = 0.2;
  }
  const JudgedLoop trial = judge.judge(circuit, 0.02, {}, Tries::until_a_miss);
  EXPECT_TRUE(trial.stopped);
  EXPECT_LT(trial.loop.seconds.back(), task.duration_seconds / 2);
  EXPECT_EQ(trial.verdict.status(), Status::inaccurate);
  const JudgedLoop sample = judge.judge(circuit, 0.02, {}, Tries::while_cheap);
  EXPECT_TRUE(is_complete(task, sample.loop));
  EXPECT_GE(sample.verdict.error, trial.verdict.error);
}

TEST(LoopStudy, EquilibriaGiveTheOutcomesOfTransients) {
  ControlOptions options{.circuit = {.parts = load_part_set("opa4197")},
                         .samples = 40,
                         .variation = {.resistor_tolerance = 0.01},
                         .shard = {1, 2},  // It seeks no remedy.
                         .audit = 0};
  const Study quick = run_control(stepping_task(), options).study.value();
  options.transients = true;
  const Study full = run_control(stepping_task(), options).study.value();
  EXPECT_EQ(quick.judging.method, Method::equilibrium);
  EXPECT_EQ(quick.judging.confirmations, 2);
  EXPECT_EQ(full.judging.method, Method::transient);
  EXPECT_THAT(statistics(full).yield.share, testing::AllOf(testing::Gt(0), testing::Lt(1)));
  for (size_t k = 0; k < full.samples.size(); ++k)
    EXPECT_EQ(quick.samples[k].outcome, full.samples[k].outcome) << k;
}

// At its fifth tick, this sample drifts from one limit to another for longer than the delay. Both
// rests are quick, and the final one would let the sample pass.
TEST(LoopStudy, ASlowDriftBetweenDependentLimitsGetsATransient) {
  SKIP_WITHOUT_PROBLEMS();
  const ControlTask task = read_control_task(public_problem("plants/servo.toml"));
  ControlOptions options{.circuit = {.parts = load_part_set("opa4197")},
                         .samples = 206,
                         .shard = {205, 206},
                         .audit = 0};
  const Study quick = run_control(task, options).study.value();
  options.transients = true;
  const Sample full = run_control(task, options).study.value().samples.at(0);
  EXPECT_EQ(quick.judging.method, Method::equilibrium);
  EXPECT_EQ(full.outcome, Outcome::inaccurate);
  EXPECT_NEAR(quick.samples.at(0).error(), full.error(), 1e-3);
}

TEST(LoopStudy, ACircuitThatNeedsMostOfItsDelayGetsTransients) {
  ControlTask task = example_task("clocked-buck");
  task.duration_seconds = 2e-4;
  const ControlResult result = run_control(
      task,
      {.circuit = {.parts = load_part_set("opa4197")}, .samples = 2, .shard = {1, 2}, .audit = 0});
  EXPECT_EQ(result.study.value().judging.method, Method::transient);
  EXPECT_FALSE(result.study->judging.refuted);
}

}  // namespace
}  // namespace lpcircuit::test
