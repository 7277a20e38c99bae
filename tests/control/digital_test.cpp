// The digital loop on ordinary plants, in any units.
#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <random>

#include "lpcircuit/lpcircuit.h"
#include "support/circuits.h"
#include "support/problems.h"

namespace lpcircuit::test {
namespace {

const ControlOptions digital = {.controller = Controller::digital};

// The same task, with each signal's numbers multiplied by its factor, and the costs by `cost`.
ControlTask in_other_units(ControlTask task, const std::vector<double>& factors, double cost) {
  const size_t states = task.states.size();
  std::vector<Expression> old_signals;
  for (size_t k = 0; k < factors.size(); ++k) {
    old_signals.push_back(1 / factors[k] * Expression::variable(static_cast<int>(k)));
    Signal& signal = k < states ? task.states[k] : task.inputs[k - states];
    signal.lower *= factors[k];
    signal.upper *= factors[k];
    signal.weight *= cost / std::pow(factors[k], task.norm == Norm::two ? 2 : 1);
    for (auto& [seconds, value] : signal.reference) value *= factors[k];
  }
  for (size_t i = 0; i < states; ++i) {
    task.dynamics[i] = factors[i] * task.dynamics[i].substitute(old_signals);
    task.initial[i] *= factors[i];
  }
  return task;
}

void expect_same_loop(const ControlResult& a, const ControlResult& b,
                      const std::vector<double>& factors, size_t states) {
  ASSERT_EQ(a.digital.seconds.size(), b.digital.seconds.size());
  for (size_t i = 0; i < states; ++i) {
    const auto [low, high] = std::ranges::minmax(a.digital.values[i]);
    double worst = 0;
    for (size_t row = 0; row < a.digital.seconds.size(); ++row) {
      worst = std::max(worst,
                       std::abs(a.digital.values[i][row] - b.digital.values[i][row] / factors[i]));
    }
    EXPECT_LE(worst, 1e-5 * (high - low)) << "state " << i;
  }
  EXPECT_NEAR(a.digital_score.tracking_error, b.digital_score.tracking_error,
              1e-4 * a.digital_score.tracking_error);
}

class Draws {
 public:
  explicit Draws(unsigned seed) : engine_(seed) {}
  double between(double low, double high) {
    return std::lerp(low, high, static_cast<double>(engine_()) / std::mt19937::max());
  }
  double decades(double low, double high) { return std::pow(10, between(low, high)); }
  int below(int count) { return static_cast<int>(engine_() % count); }
  double limit(double near) {
    return std::array{near, near, decades(3, 12), infinity}.at(below(4));
  }

 private:
  std::mt19937 engine_;
};

// A chain of up to three states, each an integrator, a lag or an unstable mode. Its inputs are
// strong enough to hold it.
ControlTask random_plant(unsigned seed) {
  Draws draw(seed);
  const int states = 1 + draw.below(3);
  const int inputs = 1 + draw.below(2);
  ControlTask task{
      .horizon = std::array{8, 20, 40, 100}.at(seed % 4),
      .step_seconds = draw.between(0.15, 0.4),
      .norm = std::array{Norm::two, Norm::two, Norm::two, Norm::one, Norm::infinite}.at(seed % 5)};
  task.duration_seconds = task.step_seconds * (task.horizon == 8 ? 12 : 2);
  for (int i = 0; i < states; ++i) {
    const double pole =
        std::array{0.0, -draw.decades(-1, 1), draw.between(0, 2.0 / states)}.at(draw.below(3));
    Expression rate = pole * Expression::variable(i) + Expression::variable(i + 1);
    if (inputs == 2) rate = rate + draw.between(0, 0.5) * Expression::variable(states + 1);
    task.dynamics.push_back(rate);
    task.initial.push_back(draw.between(-0.1, 0.1));
    task.states.push_back({"x" + std::to_string(i), -draw.limit(draw.between(0.3, 1)),
                           draw.limit(draw.between(0.3, 1)), i == 0 ? 1 : draw.decades(-8, 0)});
  }
  if (draw.below(3) > 0) task.states[0].reference = {{0, draw.between(-0.5, 0.5)}};
  for (int k = 0; k < inputs; ++k) {
    task.inputs.push_back({"u" + std::to_string(k), -draw.limit(draw.between(1.5, 3)),
                           draw.limit(draw.between(1.5, 3)), draw.decades(-4, -1)});
  }
  return task;
}

class RandomPlant : public testing::TestWithParam<unsigned> {};

TEST_P(RandomPlant, HasOneDigitalLoopInAnyUnits) {
  const ControlTask task = random_plant(GetParam());
  Draws draw(~GetParam());
  std::vector<double> factors(task.signal_count());
  for (double& factor : factors) factor = draw.decades(-9, 9);
  const ControlResult plain = run_control(task, digital);
  const ControlResult other =
      run_control(in_other_units(task, factors, draw.decades(-9, 9)), digital);
  ASSERT_EQ(plain.digital.seconds.back(), task.duration_seconds) << plain.message;
  EXPECT_EQ(other.status, plain.status) << other.message;
  expect_same_loop(plain, other, factors, task.states.size());
}

INSTANTIATE_TEST_SUITE_P(Seeds, RandomPlant, testing::Range(0U, slow_tests_enabled() ? 200U : 20U));

TEST(DigitalLoop, TakesLongHorizons) {
  ControlTask task = example_task("double-integrator");
  task.duration_seconds = 1;
  for (const int horizon : {36, 40, 41, 100}) {
    task.horizon = horizon;
    EXPECT_EQ(run_control(task, digital).status, Status::optimal) << horizon;
  }
}

TEST(DigitalLoop, APlanThatRunsFarAwayIsALostPlant) {
  const ControlResult result = run_control(parse_control_task(R"(
    plant = { states = ["x"], inputs = ["u"], dynamics = ["3*x + u"], initial = [2] }
    limits = { u = [-4, 4], x = [-1, 1] }
    controller = { horizon = 100, step = 0.2, input_weights = [0.1] }
    run = { duration = 2 })"),
                                           digital);
  EXPECT_EQ(result.status, Status::unsettled);
  EXPECT_THAT(result.message, testing::HasSubstr("loses the plant"));
}

std::string refusal_of(const ControlTask& task, const ControlOptions& options = digital) {
  try {
    run_control(task, options);
  } catch (const InputError& error) {
    return error.what();
  }
  return "";
}

ControlTask plant_of_two_inputs() {
  return parse_control_task(R"(
    plant = { states = ["x", "y"], inputs = ["u", "v"], dynamics = ["u", "v"], initial = [1, 0] }
    controller = { horizon = 2, step = 0.5, input_weights = [1, 1] }
    run = { duration = 1 })");
}

TEST(DigitalLoop, ChecksAProgramsMatrixOfWeights) {
  ControlTask task = plant_of_two_inputs();
  EXPECT_THROW(task.set_weights(Weighted::states, {{1, 0}}), InputError);
  task.set_weights(Weighted::states, {{1, 0.5}, {0.5, 1}});
  EXPECT_LT(run_control(task, digital).loop.values[3].front(), -0.1);  // It is 0 without the 0.5.
  EXPECT_THAT(refusal_of(task, {.controller = Controller::array}),
              testing::HasSubstr("off the diagonal"));
  task.norm = Norm::one;
  EXPECT_THAT(refusal_of(task), testing::HasSubstr("needs norm = 2"));
  task.weight_correlations[Weighted::states].pop_back();
  EXPECT_THAT(refusal_of(task), testing::HasSubstr("wrong size"));
}

TEST(DigitalLoop, SaysThatMovesStartFromZero) {
  ControlTask task = plant_of_two_inputs();
  task.clocked = true;
  for (Signal& input : task.inputs) input.move_lower = -(input.move_upper = 1);
  task.input_rows = {{{1, -1}, 2, 9}};
  EXPECT_EQ(refusal_of(task), "");
  task.input_rows[0].lower = 2.1;
  EXPECT_THAT(refusal_of(task), testing::HasSubstr("the moves of u and v start from zero"));
  task.inputs[1].upper = -1.5;
  EXPECT_THAT(refusal_of(task), testing::HasSubstr("the moves of v start from zero"));
}

ControlTask field_task(const std::string& name) {
  return read_control_task(public_problem("field/loops/" + name + ".toml"));
}

// The analog controller, whose result holds the digital loop as well.
ControlResult expect_optimal(const ControlTask& task, const std::vector<double>& end = {},
                             double tolerance = 1e-6) {
  const ControlResult result = run_control(task, {.engine = Engine::native});
  EXPECT_EQ(result.status, Status::optimal) << result.message;
  for (size_t k = 0; k < end.size(); ++k)
    EXPECT_NEAR(result.digital.values[k].back(), end[k], tolerance) << task.signal(k).name;
  return result;
}

TEST(FieldLoop, ComesToRest) {
  SKIP_WITHOUT_PROBLEMS();
  expect_optimal(field_task("converged-loop"), {1, 0, 0.2943}, 1e-4);
}

TEST(FieldLoop, HoldsAnInputBetweenEqualLimits) {
  SKIP_WITHOUT_PROBLEMS();
  const ControlResult result = expect_optimal(field_task("equal-limits"), {0.995025});
  EXPECT_NEAR(result.loop.values[2].back(), 0.5, 1e-9);
}

TEST(FieldLoop, TakesAHugeLimitForNone) {
  SKIP_WITHOUT_PROBLEMS();
  ControlTask task = field_task("huge-limit");
  expect_optimal(task, {2.014081, -0.011859});
  EXPECT_EQ(run_control(task, {.controller = Controller::array}).status, Status::optimal);
  const std::string huge = to_qps(control_problem(task));
  task.states[1].lower = -infinity;
  EXPECT_EQ(huge, to_qps(control_problem(task)));
}

TEST(FieldLoop, ScoresTinyStatesByTheirOwnRanges) {
  SKIP_WITHOUT_PROBLEMS();
  const ControlResult result = expect_optimal(field_task("tiny-states"));
  EXPECT_NEAR(result.digital_score.tracking_error, 0.758, 1e-3);
  EXPECT_NEAR(result.score.tracking_error, 0.758, 2e-3);
}

TEST(FieldLoop, HoldsAnUnstablePlantThatHasALimit) {
  SKIP_WITHOUT_PROBLEMS();
  expect_optimal(field_task("unstable-with-limit"), {0.0066858}, 1e-7);
}

TEST(FieldLoop, TakesRiccatisCostWithAConstantAsAState) {
  SKIP_WITHOUT_PROBLEMS();
  ControlTask task = field_task("riccati-constant");
  expect_optimal(task, {1, 0, 9.81, 9.81}, 0.02);
  task.inputs[0].weight = 0.1;
  EXPECT_THAT(refusal_of(task), testing::HasSubstr("a weighted input has to act for ever"));
}

TEST(FieldLoop, WarnsOfEachSetPointWithoutAWeight) {
  SKIP_WITHOUT_PROBLEMS();
  ControlTask task = read_control_task(public_problem("field/verdicts/unweighted-output.toml"));
  const auto warnings = [&] {
    std::string text;
    for (const Diagnostic& warning : run_control(task, digital).warnings)
      text += to_string(warning) + '\n';
    return text;
  };
  EXPECT_THAT(warnings(), testing::ContainsRegex("toml:16: y has no weight.*output_weights"));
  task.outputs[0].weight = 1;
  EXPECT_EQ(warnings(), "");
  task.states[0].weight = task.inputs[0].weight = 0;
  task.states[0].reference = task.inputs[0].reference = {{0, 0.5}};
  EXPECT_THAT(warnings(), testing::ContainsRegex("x has no weight.*u has no weight"));
  task.terminal_weights = {1};
  EXPECT_THAT(warnings(), testing::Not(testing::HasSubstr("x has no weight")));
}

TEST(FieldLoop, TakesWeightsOverEightDecades) {
  SKIP_WITHOUT_PROBLEMS();
  const ControlTask task = field_task("wide-weights");
  const std::vector<double> same(task.signal_count(), 1);
  expect_same_loop(expect_optimal(task), run_control(in_other_units(task, same, 1e-5), digital),
                   same, task.states.size());
}

}  // namespace
}  // namespace lpcircuit::test
