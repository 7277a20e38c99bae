// What a loop's status takes in, beside the states of its own run.
#include <gmock/gmock.h>

#include <nlohmann/json.hpp>
#include <random>

#include "control/analog/loop_judge.h"
#include "control/analog/loop_study.h"
#include "control/controllers.h"
#include "control/digital/loop_score.h"
#include "control/digital/sampled_loop.h"
#include "lpcircuit/lpcircuit.h"
#include "support/problems.h"
#include "support/seeded.h"

namespace lpcircuit::test {
namespace {

using testing::HasSubstr;
using testing::Not;

// Without limits, it would reach its set-point in one step.
ControlTask integrator(const std::string& rest = "") {
  return parse_control_task(R"(
    plant = { states = ["x"], inputs = ["u"], dynamics = ["x + u"], discrete = true }
    limits = { u = [-0.4, 0.4] }
    controller = { horizon = 2, step = 1e-3, input_weights = [1e-3] }
    reference = { x = 1 }
    run = { duration = 24e-3 }
    )" + rest);
}

ControlResult run_digital(const ControlTask& task) {
  return run_control(task, {.controller = Controller::digital});
}

ControlOptions on_opa4197() { return {.circuit = {.parts = load_part_set("opa4197")}, .jobs = 1}; }

ControlTask reported_task(const std::string& name) {
  return read_control_task(public_problem("field/" + name + ".toml"));
}

TEST(LoopVerdict, HardLimitsOnInputsAndMovesCount) {
  const ControlTask task = integrator("move_limits = { u = [-0.3, 0.3] }");
  const Trajectory digital = run_digital(task).digital;
  const LoopScorer scorer(task, digital);
  const auto with_input = [&](size_t tick, double value) {
    Trajectory loop = digital;
    std::ranges::fill(std::span(loop.values[1]).subspan(tick * rows_a_step, rows_a_step), value);
    return scorer.judge(loop, 0.02);
  };
  EXPECT_EQ(with_input(1, 0.404).fault, LoopFault::none);
  EXPECT_EQ(with_input(1, 0.42).fault, LoopFault::input_limit);
  EXPECT_THAT(with_input(1, 0.42).message, HasSubstr("u passes its hard limit of 0.4 by 5%"));
  EXPECT_THAT(with_input(0, 0.33).message,
              HasSubstr("the move of u passes its hard limit of 0.3 by 10%"));
}

TEST(LoopVerdict, OnlyASwingThatLastsAndIsNotTheDigitalLoopsCounts) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 20; ++trial) {
    const size_t half_period = rows_a_step * (1 + random() % 6);
    const size_t start = random() % 2000;
    std::vector<double> ramp, lasting, once;
    for (size_t row = 0; row < 6000; ++row) {
      ramp.push_back(1e-6 * static_cast<double>(row));
      const double wave = row >= start && (row - start) / half_period % 2 == 0 ? 1 : 0;
      lasting.push_back(ramp.back() + (row < start + 3000 ? wave : 0));
      once.push_back(ramp.back() + (row < start + 2 * half_period ? wave : 0));
    }
    EXPECT_NEAR(lasting_swing(lasting, ramp), 1, 0.01) << trial;
    EXPECT_EQ(lasting_swing(once, ramp), 0) << trial;
    EXPECT_EQ(lasting_swing(lasting, lasting), 0) << trial;
  }
}

TEST(LoopVerdict, ACircuitOnAPlantWithTwiceTheGainKeepsSwinging) {
  const ControlTask task = integrator();
  const Trajectory digital = run_digital(task).digital;
  const LoopScorer scorer(task, digital);
  const AnalogDesign analog = design_controller(task, Horizon(task), digital, scorer, on_opa4197());
  const auto verdict_on = [&](const ControlTask& plant) {
    const LoopJudge judge(plant, scorer, analog);
    return judge.judge(judge.testbench().circuit(), 0.02, {}, Tries::while_cheap).verdict;
  };
  EXPECT_EQ(verdict_on(task).fault, LoopFault::none);
  ControlTask stronger = task;
  stronger.dynamics = parse_control_task(R"(
    plant = { states = ["x"], inputs = ["u"], dynamics = ["x + 2.2*u"], discrete = true }
    controller = { horizon = 1, step = 1 }
    run = { duration = 1 })")
                          .dynamics;
  EXPECT_THAT(verdict_on(stronger).message, HasSubstr("u keeps swinging by 0.8"));
}

TEST(LoopVerdict, SamplesAreJudgedFromAStatedRegionToo) {
  const ControlTask task = integrator("region = { x = [-2, 2] }");
  const Trajectory digital = run_digital(task).digital;
  const LoopScorer scorer(task, digital);
  ControlOptions options = on_opa4197();
  options.samples = 2;
  AnalogDesign analog = design_controller(task, Horizon(task), digital, scorer, options);
  const auto run = [&] {
    ControlResult result{.accuracy = options.accuracy, .digital = digital};
    const Horizon horizon(task);
    run_designed_loop({task, horizon, scorer, options}, analog, result);
    run_samples({task, horizon, scorer, options}, analog, result);
    return result;
  };
  const ControlResult ranged = run();
  EXPECT_EQ(ranged.status, Status::optimal) << ranged.message;
  EXPECT_THAT(ranged.analog->corner_distances, testing::SizeIs(2));

  // These starts are so far off that the rails hide which side of its set-point the plant is on.
  analog.stated_starts = run_starts(
      integrator("region = { x = [100, 101] }\nreference_region = { x = [105, 106] }"), scorer, {});
  const ControlResult result = run();
  EXPECT_NE(result.status, Status::optimal);
  EXPECT_LT(result.score.distance, 0.02);
  EXPECT_THAT(to_text(task, result),
              HasSubstr("in 2 samples, the loop misses from a start in the stated region"));
}

TEST(LoopVerdict, ARegionInWhichThePlantIsLostFailsEveryController) {
  const ControlTask task = parse_control_task(R"(
    plant = { states = ["x"], inputs = ["u"], dynamics = ["1.2*x + u"], discrete = true, initial = [1] }
    limits = { u = [-0.4, 0.4] }
    controller = { horizon = 2, step = 1e-3, input_weights = [0.1] }
    region = { x = [-1, 3] }
    run = { duration = 16e-3 })");
  for (const ControlResult& result : {run_digital(task), run_control(task)}) {
    EXPECT_EQ(result.status, Status::unsettled);
    EXPECT_THAT(result.message, HasSubstr("digital controller loses the plant"));
  }
}

TEST(LoopVerdict, TheBeltsStatedRegionCounts) {
  SKIP_WITHOUT_PROBLEMS();
  const ControlTask task = reported_task("verdicts/belt-region");
  ControlResult result;
  const Horizon horizon = run_yardstick(task, on_opa4197(), result);
  const LoopScorer scorer(task, result.digital);
  const LoopJudge judge(task, scorer,
                        design_controller(task, horizon, result.digital, scorer, on_opa4197()));
  const JudgedLoop judged = judge.judge(judge.testbench().circuit(), 0.02, {}, Tries::all);
  EXPECT_TRUE(judged.verdict.fails());
  EXPECT_THAT(judged.verdict.message, HasSubstr("where stretch is past its limit"));
}

TEST(LoopVerdict, SamplingTheLastInputDoesNotKickItPastItsLimit) {
  SKIP_WITHOUT_PROBLEMS();
  const ControlResult result = run_control(reported_task("verdicts/pmsm"), on_opa4197());
  EXPECT_EQ(result.status, Status::optimal) << result.message;
  EXPECT_LT(result.score.input_violation, 0.02);
}

TEST(LoopVerdict, ASlowAnswerToALatePushIsNoLostPlant) {
  SKIP_WITHOUT_PROBLEMS();
  EXPECT_EQ(run_digital(reported_task("verdicts/stable-lost")).status, Status::optimal);
}

TEST(LoopVerdict, AnInputMayRampAtItsMoveLimit) {
  SKIP_WITHOUT_PROBLEMS();
  const ControlResult result =
      run_control(reported_task("loops/move-ramp"), {.circuit = {.topology = Topology::splitting}});
  EXPECT_EQ(result.status, Status::optimal) << result.message;
}

TEST(LoopVerdict, AShorterDelayIsChosenForALateLoop) {
  SKIP_WITHOUT_PROBLEMS();
  EXPECT_EQ(run_control(reported_task("verdicts/needs-delay"), on_opa4197()).status,
            Status::optimal);
}

TEST(LoopVerdict, LatenessIsCuredByTheDelayThatIsAdvised) {
  ControlTask task = parse_control_task(clocked_plant(83));
  ControlOptions options = on_opa4197();
  options.circuit.topology = Topology::splitting;
  const std::string message = run_control(task, options).message;
  const std::string head = "Try delay = ";
  ASSERT_THAT(message, HasSubstr(head));
  EXPECT_THAT(message, Not(HasSubstr("too slow")));
  task.delay_seconds = std::stod(message.substr(message.find(head) + head.size()));
  EXPECT_EQ(run_control(task, options).status, Status::optimal);
}

TEST(LoopVerdict, TheTimeoutBoundsTheDesign) {
  const ControlTask task = integrator();
  const Trajectory digital = run_digital(task).digital;
  const LoopScorer scorer(task, digital);
  EXPECT_THROW(design_controller(task, Horizon(task), digital, scorer, {.timeout_seconds = 1e-9}),
               TimeoutError);
  EXPECT_EQ(run_digital(task).status, Status::optimal) << "the limit must not outlive the design";
}

TEST(SignalFigures, AreInTheSignalsOwnUnits) {
  const ControlTask task = integrator();
  ControlResult result = run_digital(task);
  Trajectory loop = result.digital;
  loop.values[0][400] = 1.25;
  loop.values[0].back() = 0.9;
  result.figures = signal_figures(task, LoopScorer(task, result.digital), loop);
  const nlohmann::json figures = nlohmann::json::parse(to_json(task, result)).at("figures");
  EXPECT_NEAR(figures.at("x").at("final_error").get<double>(), -0.1, 1e-9);
  EXPECT_NEAR(figures.at("x").at("overshoot").get<double>(), 0.25, 1e-9);
  EXPECT_TRUE(figures.at("x").at("peak").is_null());
  EXPECT_NEAR(figures.at("u").at("peak").get<double>(), 0.4, 1e-6);
  EXPECT_THAT(to_text(task, result), testing::ContainsRegex("\nx +-0.1 +0.25"));
  EXPECT_THAT(to_html(task, result), HasSubstr("overshoot"));
}

}  // namespace
}  // namespace lpcircuit::test
