#include <gmock/gmock.h>

#include "lpcircuit/control_task.h"
#include "support/circuits.h"

namespace lpcircuit::test {
namespace {

const std::string good = R"(
[plant]
states = ["x"]
inputs = ["u"]
dynamics = ["-x + u"]
initial = [0.5]
[limits]
u = [-1, inf]
[controller]
horizon = 4
step = "100ms"
norm = "inf"
state_weights = [2]
[reference]
x = [[1, 0], [3, 4]]
[run]
duration = 6
)";

TEST(ControlFile, IsRead) {
  const ControlTask task = parse_control_task(good);
  EXPECT_EQ(task.dynamics[0].at(std::vector{2.0, 5.0}), 3);
  EXPECT_EQ(task.inputs[0].upper, infinity);
  EXPECT_DOUBLE_EQ(task.step_seconds, 0.1);
  EXPECT_EQ(task.norm, Norm::infinite);
  EXPECT_EQ(task.states[0].weight, 2);
  for (const auto& [seconds, value] : {std::pair(0.0, 0.0), {2, 2}, {9, 4}})
    EXPECT_EQ(task.states[0].reference_at(seconds), value);
}

TEST(ControlFile, WarnsOfANameInALegacyCodePage) {
  const std::string text =
      replace_line(replace_line(good, "dynamics", "A = [[-1]]\nB = [[1]]"), "u = ", "");
  const ControlTask task = parse_control_task(replace_line(text, "inputs",
                                                           "inputs = [\"d\xe9"
                                                           "bit\"]"));
  EXPECT_EQ(task.inputs[0].name, "débit");
  ASSERT_EQ(task.warnings.size(), 1);
  EXPECT_EQ(task.warnings[0].line, 4);
}

TEST(ControlFile, AFaultGetsItsLineAndCause) {
  struct Fault {
    std::string start, line;
    int number;
    std::string cause;
  };
  for (const auto& [start, line, number, cause] : std::vector<Fault>{
           {"horizon", "horizont = 4", 10, "unknown key 'horizont' in [controller]"},
           {"horizon", "", 9, "[controller] has no horizon"},
           {"horizon", "horizon = 2.5", 10, "whole number"},
           {"[run]", "[runs]", 16, "unknown key 'runs'"},
           {"dynamics", "dynamics = [\"-y + u\"]", 5, "'y'"},
           {"dynamics", "dynamics = [\"-x\", \"u\"]", 5, "each of the 1 states"},
           {"dynamics", "A = [[1, 2]]\nB = [[1]]", 5, "row 1 of A must be a list of 1 number"},
           {"dynamics", "A = [[1]]", 2, "has no B"},
           {"initial", "initial = [0, 0]", 6, "but has 2"},
           {"initial", "initial = [nan]", 6, "NaN"},
           {"inputs", "inputs = [\"x\"]", 4, "given twice"},
           {"u = ", "u = [1, -1]", 8, "crossed"},
           {"u = ", "v = [-1, 1]", 8, "unknown name 'v'"},
           {"u = ", "\"u + x\" = [-1, 1]", 8, "inputs alone"},
           {"step", "step = 0", 11, "above zero"},
           {"norm", "norm = 3", 12, "1, 2 or"},
           {"state_weights", "state_weights = [-1]", 13, "zero or more"},
           {"state_weights", "state_weights = [[1, 0]]", 13, "row 1 of state_weights"},
           {"norm", "check_between_ticks = true", 12, "needs clocked = true"},
           {"x = ", "x = [[2, 0], [1, 1]]", 15, "must rise"},
           {"duration", "duration = 1e9", 17, "limit"}}) {
    try {
      parse_control_task(replace_line(good, start, line), "a.toml");
      ADD_FAILURE() << line;
    } catch (const InputError& error) {
      EXPECT_THAT(error.what(), testing::StartsWith("a.toml:" + std::to_string(number) + ": "));
      EXPECT_THAT(error.what(), testing::HasSubstr(cause));
    }
  }
}

ControlTask with_weights(const std::string& keys) {
  return parse_control_task(R"(run = { duration = 1 }
    plant = { states = ["x", "y", "z"], inputs = ["u"], dynamics = ["y", "z", "u"] }
    controller = { horizon = 2, step = 1, )" +
                                keys + " }",
                            "a.toml");
}

TEST(ControlFile, TakesAMatrixOfWeightsThatIsSoundButForRounding) {
  const ControlTask task = with_weights(
      "state_weights = [[1, 0.333334, 0], [0.333333, 0.111111, 1e-17], [0, 0, -1e-18]]");
  const WeightMatrix weights = task.weights(Weighted::states);
  EXPECT_EQ(task.states[1].weight, 0.111111);
  EXPECT_EQ(task.states[2].weight, 0);
  EXPECT_NEAR(weights[0][1], 1.0 / 3, 1e-5);
  EXPECT_LE(weights[0][1] * weights[1][0], weights[0][0] * weights[1][1]);
  EXPECT_EQ(with_weights("norm = 1, input_weights = [[2]]").inputs[0].weight, 2);
}

TEST(ControlFile, RefusesAnUnsoundMatrixOfWeights) {
  for (const auto& [keys, cause] : std::vector<std::pair<std::string, std::string>>{
           {"state_weights = [[1, 0.5, 0], [0.4, 1, 0], [0, 0, 1]]",
            "state_weights must be symmetric, but row 1, column 2 has 0.5"},
           {"input_weights = [[-1]]", "input_weights must be positive semidefinite"},
           {"state_weights = [[1e6, 0, 0], [0, 0, 0.1], [0, 0.1, 1]]", "row 2, column 3 has 0.1"},
           {"terminal_weights = [[1, -0.6, -0.6], [-0.6, 1, -0.6], [-0.6, -0.6, 1]]",
            "negative eigenvalue"},
           {"norm = 1, state_weights = [[1, 0.5, 0], [0.5, 1, 0], [0, 0, 1]]", "needs norm = 2"}}) {
    EXPECT_THAT([&keys = keys] { with_weights(keys); },
                testing::ThrowsMessage<InputError>(
                    testing::AllOf(testing::StartsWith("a.toml:3: "), testing::HasSubstr(cause))));
  }
}

}  // namespace
}  // namespace lpcircuit::test
