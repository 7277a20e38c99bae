// A file's faults are found by its reader. These checks are for what a program has built.
#include "control/plant/plant.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace lpcircuit {
namespace {

constexpr long most_samples = 100'000;

}  // namespace

bool has_moves(const Signal& input) {
  return input.move_weight > 0 || std::isfinite(input.move_lower) ||
         std::isfinite(input.move_upper);
}

void validate(const ControlTask& task) {
  const auto require = [&](bool holds, const char* message) {
    if (!holds) throw InputError(DiagnosticCode::malformed_problem, message, task.file);
  };
  const size_t states = task.states.size();
  require(states > 0 && !task.inputs.empty(), "the plant needs a state and an input");
  require(task.dynamics.size() == states && task.initial.size() == states,
          "each state needs one derivative and one initial value");
  for (const Expression& rate : task.dynamics) {
    const std::vector<int> used = rate.variables();
    require(used.empty() || static_cast<size_t>(used.back()) < task.variable_count(),
            "a derivative has a variable that is no state or input");
  }
  for (const InputRow& row : task.input_rows)
    require(row.weights.size() == task.inputs.size(),
            "a row of limits needs one weight for each input");
  for (size_t k = 0; k < task.logged_count(); ++k) {
    const Signal& signal = task.signal(k);
    require(signal.lower <= signal.upper && signal.lower < infinity && signal.upper > -infinity &&
                signal.weight >= 0 && signal.move_weight >= 0 && signal.move_lower <= 0 &&
                signal.move_upper >= 0,
            "limits must not cross, and weights must not be negative");
  }
  const ArraySettings& array = task.array;
  const auto fits = [&](const std::vector<double>& row) { return row.size() == states; };
  require(task.output_matrix.size() == task.outputs.size() &&
              std::ranges::all_of(task.output_matrix, fits),
          "C needs a row for each output, and a column for each state");
  require(task.terminal_weights.empty() ||
              (fits(task.terminal_weights) && std::ranges::min(task.terminal_weights) >= 0 &&
               !task.riccati),
          "terminal_weights needs a weight of zero or more for each state, or else is riccati");
  require(!task.riccati || task.norm == Norm::two, "riccati needs norm 2");
  require(task.clocked ||
              !(task.discrete || task.delay_seconds || std::ranges::any_of(task.inputs, has_moves)),
          "a discrete plant, a delay, and weights or limits on moves need a clocked controller");
  require(!task.delay_seconds || (!task.discrete && *task.delay_seconds > 0 &&
                                  *task.delay_seconds < task.step_seconds),
          "a delay needs a continuous plant, and must be above zero and less than the step");
  require(task.control_horizon.value_or(1) > 0, "the control horizon must be above zero");
  require(array.gain.empty() ||
              (array.gain.size() == task.inputs.size() && std::ranges::all_of(array.gain, fits)),
          "the array's gain needs a row for each input, and a column for each state");
  require(array.solutions_a_step > 0 && array.delta.value_or(1) > 0 && array.integer_bits > 1 &&
              array.horizon_step_seconds.value_or(1) > 0,
          "the array's counts and steps must be above zero");
  require(task.horizon > 0 && task.step_seconds > 0 && task.duration_seconds > 0 &&
              std::isfinite(task.duration_seconds),
          "the horizon, the step and the duration must be above zero");
}

void validate(const ControlOptions& options) {
  const auto require = [](bool holds, const std::string& message) {
    if (!holds) throw InputError(DiagnosticCode::bad_option, message);
  };
  require(options.accuracy > 0,
          fmt::format("--accuracy is {}, but must be above zero", options.accuracy));
  require(
      options.samples >= 0 && options.samples <= most_samples,
      fmt::format("--monte-carlo is {}, but a loop's limit is {}", options.samples, most_samples));
  require(options.samples == 0 || options.controller == Controller::analog,
          "--monte-carlo needs --controller analog");
  require(!options.word_length || options.controller == Controller::array,
          "--word-length needs --controller array");
}

}  // namespace lpcircuit
