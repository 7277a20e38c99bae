// What a task's reader cannot find, and the faults of a task that a program has built.
#include "control/plant/plant.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "control/plant/observer.h"
#include "control/plant/riccati.h"
#include "control/plant/signal_sizes.h"
#include "control/plant/world.h"

namespace lpcircuit {
namespace {

constexpr long most_samples = 100'000;

void require_sound_matrices(ControlTask task) {
  for (const auto& [kind, correlations] : std::map(task.weight_correlations)) {
    task.weight_correlations.erase(kind);
    const size_t size = task.weights(kind).size();
    const auto fits = [&](const auto& list) { return list.size() == size; };
    if (!fits(correlations) || !std::ranges::all_of(correlations, fits)) {
      throw InputError(DiagnosticCode::malformed_problem,
                       fmt::format("the matrix of {} has the wrong size", weights_key(kind)),
                       task.file);
    }
    task.weight_correlations[kind] = correlations;
    task.set_weights(kind, task.weights(kind));
  }
}

// Of each input's own limits, and each row's.
void require_first_move_within_limits(const ControlTask& task) {
  std::vector<InputRow> rows;
  for (const Signal& input : task.inputs) {
    rows.push_back({std::vector<double>(task.inputs.size()), input.lower, input.upper});
    rows.back().weights[rows.size() - 1] = 1;
  }
  rows.insert(rows.end(), task.input_rows.begin(), task.input_rows.end());
  const std::vector<double> variables = initial_variables(task);
  for (const auto& [weights, lower, upper] : rows) {
    double start = 0, least = 0, most = 0;
    std::vector<std::string> names;
    int line = 0;
    for (size_t k = 0; k < weights.size(); ++k) {
      if (weights[k] == 0) continue;
      const Signal& input = task.inputs[k];
      start += weights[k] * variables[task.states.size() + k];
      least += weights[k] * (weights[k] > 0 ? input.move_lower : input.move_upper);
      most += weights[k] * (weights[k] > 0 ? input.move_upper : input.move_lower);
      names.push_back(input.name);
      line = input.move_limits_line;
    }
    constexpr double rounding = 1 + 1e-9;
    if (names.empty() || (start + rounding * least <= upper && start + rounding * most >= lower))
      continue;
    throw InputError(
        DiagnosticCode::malformed_problem,
        fmt::format("the moves of {} start from {}, so the first cannot reach the limits "
                    "[{:g}, {:g}]: give initial_inputs that lie within them",
                    fmt::join(names, " and "), start == 0 ? "zero" : fmt::format("{:g}", start),
                    lower, upper),
        task.file, line);
  }
}

// The weight of each signal, at the step where that is greatest.
std::vector<double> greatest_weights(const ControlTask& task) {
  std::vector<double> weights;
  for (size_t k = 0; k < task.logged_count(); ++k) weights.push_back(task.signal(k).weight);
  const WeightMatrix last = task.riccati
                                ? terminal_cost(task, first_step_map(task), signal_sizes(task))
                                : task.weights(Weighted::terminal);
  for (size_t i = 0; i < last.size(); ++i)
    weights[i] = std::max(task.horizon > 1 ? weights[i] : 0, last[i][i]);
  return weights;
}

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
                                  *task.delay_seconds <= task.step_seconds),
          "a delay needs a continuous plant, and must be above zero and at most the step");
  require(!task.check_between_ticks || (task.clocked && !task.discrete && linear_dynamics(task)),
          "check_between_ticks needs a clocked controller, and a continuous, linear plant");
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
  require(task.initial_inputs.empty() || task.initial_inputs.size() == task.inputs.size(),
          "initial_inputs needs a value for each input");
  require_sound_matrices(task);
  require_first_move_within_limits(task);
  validate_world(task);
  if (task.observer) Observer{task};
}

std::vector<Diagnostic> warnings_of(const ControlTask& task) {
  std::vector<Diagnostic> warnings = task.warnings;
  const std::vector<double> weights = greatest_weights(task);
  for (size_t k = 0; k < task.logged_count(); ++k) {
    const Signal& signal = task.signal(k);
    if (is_disturbance(task, k) || weights[k] > 0 || (signal.reference.empty() && !signal.reference_region))
      continue;
    const Weighted kind = k >= task.variable_count() ? Weighted::outputs
                          : k >= task.states.size()  ? Weighted::inputs
                          : signal.weight > 0        ? Weighted::terminal
                                                     : Weighted::states;
    warnings.push_back(
        {DiagnosticCode::ignored_line, task.file, signal.reference_line,
         fmt::format("{} has no weight, so its set-point is ignored: give it one in {}",
                     signal.name, weights_key(kind))});
  }
  return warnings;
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
