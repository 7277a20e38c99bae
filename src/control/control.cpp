#include "lpcircuit/control.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "control/analog_loop.h"
#include "control/digital_loop.h"
#include "lpcircuit/quantity.h"

namespace lpcircuit {
namespace {

constexpr long most_samples = 100'000;

// A file's faults are found by its reader. These are for a task that a program has built.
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
    require(used.empty() || static_cast<size_t>(used.back()) < task.signal_count(),
            "a derivative has a variable that is no state or input");
  }
  for (const InputRow& row : task.input_rows)
    require(row.weights.size() == task.inputs.size(),
            "a row of limits needs one weight for each input");
  for (size_t k = 0; k < task.signal_count(); ++k) {
    require(task.signal(k).lower < task.signal(k).upper && task.signal(k).weight >= 0,
            "limits must not cross, and weights must not be negative");
  }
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
}

}  // namespace

std::string_view to_string(Controller controller) {
  return controller == Controller::analog ? "analog" : "digital";
}

Problem control_problem(const ControlTask& task) {
  validate(task);
  return Horizon(task).problem();
}

ControlResult run_control(const ControlTask& task, const ControlOptions& options) {
  validate(task);
  validate(options);
  const Horizon horizon(task);
  ControlResult result{.controller = options.controller, .accuracy = options.accuracy};
  std::vector<double> start = task.initial;
  start.resize(task.signal_count());
  result.time_constant_seconds = time_constant_seconds(tangent_dynamics(task, start));

  run_digital_loop(task, horizon, Deadline(options.timeout_seconds), result);
  const LoopScorer scorer(task, result.digital);
  result.score = result.digital_score = scorer.score(result.digital);
  if (!is_complete(task, result.digital)) {
    result.loop = result.digital;
    result.message = fmt::format(
        "even the digital controller loses the plant, at {}. Try a longer horizon, or wider limits "
        "on the inputs",
        format_quantity(result.loop.seconds.empty() ? 0 : result.loop.seconds.back(), "s"));
  } else if (options.controller == Controller::analog) {
    run_analog_loop(task, horizon, scorer, options, result);
  } else {
    result.loop = result.digital;
    result.status = Status::optimal;
  }
  return result;
}

}  // namespace lpcircuit
