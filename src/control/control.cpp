#include "lpcircuit/control.h"

#include <fmt/format.h>

#include "control/analog_loop.h"
#include "control/array_loop.h"
#include "control/digital_loop.h"
#include "control/validation.h"
#include "lpcircuit/quantity.h"

namespace lpcircuit {

std::string_view to_string(Controller controller) {
  return controller == Controller::analog    ? "analog"
         : controller == Controller::digital ? "digital"
                                             : "array";
}

Problem control_problem(const ControlTask& task) {
  validate(task);
  return Horizon(task).problem();
}

ControlResult run_control(const ControlTask& task, const ControlOptions& options) {
  validate(task);
  validate(options);
  const Horizon horizon(task);
  if (options.controller == Controller::analog && !horizon.is_linear()) {
    throw InputError(DiagnosticCode::unsupported,
                     "the dynamics are not linear, as the analog controller needs: try "
                     "--controller array or digital",
                     task.file, task.dynamics_line);
  }
  std::optional<ArraySetup> array;
  if (options.controller == Controller::array) array = set_up_array(task);
  if (options.word_length) fixed_point_for(task, *options.word_length);
  ControlResult result{.warnings = task.warnings,
                       .controller = options.controller,
                       .accuracy = options.accuracy,
                       .time_constant_seconds = time_constant_seconds(first_tangent(task))};

  run_digital_loop(task, horizon, Deadline(options.timeout_seconds), result);
  const LoopScorer scorer(task, result.digital);
  result.score = result.digital_score = scorer.score(result.digital);
  const bool held = is_complete(task, result.digital) && !runs_away(task, result.digital);
  const std::string lost = fmt::format(
      "the digital controller loses the plant, or finds no plan, by {}",
      format_quantity(result.digital.seconds.empty() ? 0 : result.digital.seconds.back(), "s"));
  if (array) {
    // Its horizon can grow, so it may hold a plant that the digital loop has lost.
    if (!held) result.notes.push_back(lost);
    run_array_loop(task, *array, scorer, options, result);
  } else if (held && options.controller == Controller::analog) {
    run_analog_loop(task, horizon, scorer, options, result);
  } else {
    result.loop.values.resize(task.signal_count());
    if (options.controller == Controller::digital) result.loop = result.digital;
    result.status = held ? Status::optimal : Status::unsettled;
    if (!held)
      result.message =
          lost + ". Try a longer horizon, lower input weights, or wider limits on the inputs";
  }
  if (result.status == Status::optimal && result.score.input_violation > result.accuracy) {
    result.notes.emplace_back(
        "an input passes its limit by more than the accuracy, so the plant needs a limiter of its "
        "own");
  }
  return result;
}

}  // namespace lpcircuit
