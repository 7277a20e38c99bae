#include "lpcircuit/control.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/refuse.h"
#include "base/time_limit.h"
#include "compile/netlist.h"
#include "control/analog/loop_study.h"
#include "control/controllers.h"
#include "control/plant/observer.h"
#include "control/plant/state_limits.h"
#include "control/plant/world.h"
#include "yield/study_driver.h"

namespace lpcircuit {
namespace {

void require_linear(const ControlTask& task, const Horizon& horizon) {
  if (!horizon.is_linear()) {
    refuse({task.file, task.dynamics_line}, Code::unsupported,
           "the dynamics are not linear, as the analog controller needs: try --controller array or "
           "digital");
  }
  if (task.clocked || linear_dynamics(true_plant(task))) return;
  refuse({task.file, task.world.line}, Code::unsupported,
         "an analog controller in a nonlinear world needs clocked = true");
}

std::string formula_of(const ControlTask& task, const Horizon& horizon, const Feed& feed) {
  std::string text = feed.constant == 0 ? "" : fmt::format("{:.6g}", feed.constant);
  for (const auto& [k, weight] : feed.parameters) {
    const std::string name = horizon.parameters()[k].name(task);
    text += weight < 0 ? (text.empty() ? "-" : " - ") : (text.empty() ? "" : " + ");
    text += std::abs(weight) == 1 ? name : fmt::format("{:.6g} {}", std::abs(weight), name);
  }
  return text;
}

ControlResult result_before_running(const ControlTask& task, const ControlOptions& options) {
  ControlResult result{.warnings = warnings_of(task),
                       .controller = options.controller,
                       .accuracy = options.accuracy,
                       .time_constant_seconds = time_constant_seconds(task)};
  if (std::string note = steady_error_note(task); !note.empty())
    result.notes.push_back(std::move(note));
  return result;
}

// For the controllers that have no circuit: the hard limits, and a stated region.
void complete_verdict(const ControlTask& task, const LoopScorer& scorer, const LimitChecks& checks,
                      ControlResult& result) {
  result.figures = signal_figures(task, scorer, result.loop);
  if (result.status != Status::optimal) return;
  result.message = scorer.passed_hard_limit(result.loop, result.accuracy);
  if (!result.message.empty()) result.status = Status::inaccurate;
  if (result.status != Status::optimal || corner_count(task) == 0) return;
  if (result.array) {
    return warn(result, task, Code::unsupported,
                "the array is not tried from starts in the stated region");
  }
  const Starts starts = run_starts(task, scorer, checks);
  const auto lost = std::ranges::find(starts, false, &Start::is_held);
  if (lost == starts.end()) return;
  result.status = Status::unsettled;
  result.message = fmt::format(
      "the digital controller loses the plant from {} of {} starts in the stated region, such as "
      "{}",
      std::ranges::count(starts, false, &Start::is_held), starts.size(), lost->words());
}

}  // namespace

std::string_view to_string(Controller controller) {
  return controller == Controller::analog    ? "analog"
         : controller == Controller::digital ? "digital"
                                             : "array";
}

Problem control_problem(const ControlTask& task) {
  validate(task);
  const Horizon plain(task);
  if (!has_state_limits(task)) return plain.problem();
  const Deadline deadline(ControlOptions().timeout_seconds);
  ControlResult result;
  run_digital_loop(task, plain, deadline, result);
  return Horizon(task, choose_limit_checks(task, deadline, result)).problem();
}

ControlResult run_control(const ControlTask& task, const ControlOptions& options) {
  if (task.world.seed != options.variation.seed) {
    ControlTask seeded = task;
    seeded.world.seed = options.variation.seed;
    return run_control(seeded, options);
  }
  validate(task);
  validate(options);
  if (options.samples > 0) validate(study_options(options), /*columns=*/1);
  const Horizon plain(task);
  if (options.controller == Controller::analog) require_linear(task, plain);
  std::optional<ArraySetup> array;
  if (options.controller == Controller::array) array = set_up_array(task);
  if (options.word_length) fixed_point_for(task, *options.word_length);
  ControlResult result = result_before_running(task, options);

  std::optional<TimeLimit> limit(std::in_place, options.timeout_seconds, options.cancel);
  run_digital_loop(task, plain, Deadline(options.timeout_seconds), result);
  const LimitChecks checks = choose_limit_checks(task, Deadline(options.timeout_seconds), result);
  TimeLimit::check();
  const Horizon horizon(task, checks);
  if (horizon.is_linear()) {
    std::vector<size_t> steps;
    for (size_t row = 0; row < result.digital.seconds.size(); row += rows_a_step)
      steps.push_back(row);
    result.instances = horizon.instances(result.digital, steps);
  }
  const LoopScorer scorer(task, result.digital);
  result.score = result.digital_score = scorer.score(result.digital);
  result.digital_figures = signal_figures(task, scorer, result.digital);
  const bool held = holds_plant(task, result.digital);
  const double reached = result.digital.seconds.empty() ? 0 : result.digital.seconds.back();
  const Fact loss{Fact::digital_loses_plant, {Fact::Quantity{reached, "s"}}};
  if (held) result.input_noise = input_noise(task, checks, Deadline(options.timeout_seconds));
  const LoopSetup loop{task, horizon, scorer, options};
  std::optional<AnalogDesign> analog;
  if (array) {
    // Its horizon can grow, so it may hold a plant that the digital loop has lost.
    if (!held) result.notes.push_back(words_of(loss));
    for (double& weight : array->goal.soft_weights) weight *= checks.weight_factor;
    run_array_loop(task, *array, checks, scorer, options, result);
  } else if (held && options.controller == Controller::analog) {
    analog = design_in_loop(loop, result);
    explain(loop, *analog, result);
  } else {
    result.loop.values.resize(task.logged_count());
    if (options.controller == Controller::digital) result.loop = result.digital;
    result.status = held ? Status::optimal : Status::unsettled;
    if (!held)
      result.message = words_of(cure_for_lost_plant(task, loss, Deadline(options.timeout_seconds)));
  }
  if (!analog) complete_verdict(task, scorer, checks, result);
  if (result.status != Status::unsettled)
    warn_of_passed_limits(task, scorer, Deadline(options.timeout_seconds), result);
  limit.reset();  // Each sample has its own.
  if (!analog) return result;
  examine_chip(loop, *analog, result);
  run_samples(loop, *analog, result);
  add_remedies(loop, *analog, result, std::identity());
  return result;
}

Horizon run_yardstick(const ControlTask& task, const ControlOptions& options,
                      ControlResult& result) {
  validate(task);
  validate(options);
  const Horizon plain(task);
  require_linear(task, plain);
  result = result_before_running(task, options);
  const TimeLimit limit(options.timeout_seconds);
  run_digital_loop(task, plain, {}, result);
  Horizon horizon(task, choose_limit_checks(task, {}, result));
  TimeLimit::check();
  if (!holds_plant(task, result.digital)) {
    refuse({task.file}, Code::unsupported,
           "the digital controller loses the plant: `lpcircuit control` says why");
  }
  const LoopScorer scorer(task, result.digital);
  result.digital_score = scorer.score(result.digital);
  result.digital_figures = signal_figures(task, scorer, result.digital);
  return horizon;
}

ControllerCircuit solver_of(const ControlTask& task, const Horizon& horizon, AnalogDesign analog) {
  if (!analog.design.rig)
    attach_circuit(analog.design, std::move(analog.testbench), {"The controller of " + task.name});
  ControllerCircuit circuit{std::move(analog.design)};
  if (circuit.design.options.refine) {
    for (const Feed& feed : horizon.feeds())
      circuit.feeds.push_back(formula_of(task, horizon, feed));
  } else {
    for (const PlanParameter& parameter : horizon.parameters())
      circuit.feeds.push_back(parameter.name(task));
  }
  for (size_t k = task.states.size(); k < task.signal_count(); ++k) {
    circuit.outputs.push_back(horizon.first_column(k));
    circuit.output_names.push_back(task.signal(k).name);
  }
  return circuit;
}

ControllerCircuit controller_circuit(const ControlTask& task, const ControlOptions& options) {
  const TimeLimit limit(options.timeout_seconds);
  ControlResult result;
  const Horizon horizon = run_yardstick(task, options, result);
  ControllerCircuit circuit =
      solver_of(task, horizon,
                design_controller(task, horizon, result.digital, LoopScorer(task, result.digital),
                                  options, Readout::all_columns));
  if (task.clocked) {
    circuit.design.warnings.push_back(
        {DiagnosticCode::unsupported, task.file, 0,
         fmt::format("this is the controller's solver alone, without its clock{} and its "
                     "track-and-hold stages",
                     task.observer ? ", its observer" : "")});
  }
  return circuit;
}

}  // namespace lpcircuit
