// What a task's reader cannot find, and the faults of a task that a program has built.
#include "control/plant/plant.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "base/refuse.h"
#include "control/plant/observer.h"
#include "control/plant/riccati.h"
#include "control/plant/world.h"

namespace lpcircuit {
namespace {

constexpr long most_samples = 100'000;

template <typename... Args>
void require_of(const ControlTask& task, int line, bool holds, fmt::format_string<Args...> message,
                Args&&... args) {
  if (!holds)
    refuse({task.file, line}, Code::malformed_problem, message, std::forward<Args>(args)...);
}

bool has_only_variables_below(const Expression& rate, size_t count) {
  const std::vector<int> used = rate.variables();
  return used.empty() || static_cast<size_t>(used.back()) < count;
}

void require_sound_matrices(ControlTask task) {
  for (const auto& [kind, correlations] : std::map(task.weight_correlations)) {
    task.weight_correlations.erase(kind);
    const size_t size = task.weights(kind).size();
    const auto fits = [&](const auto& list) { return list.size() == size; };
    require_of(task, 0, fits(correlations) && std::ranges::all_of(correlations, fits),
               "the matrix of {} has the wrong size", weights_key(kind));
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
    refuse({task.file, line}, Code::malformed_problem,
           "the moves of {} start from {}, so the first cannot reach the limits "
           "[{:g}, {:g}]: give initial_inputs that lie within them",
           fmt::join(names, " and "), start == 0 ? "zero" : fmt::format("{:g}", start), lower,
           upper);
  }
}

// `kinds` names the signals that `may_be` allows.
void require_signal(const ControlTask& task, const std::string& name, std::string_view key,
                    int line, std::string_view kinds, const std::function<bool(size_t)>& may_be) {
  std::vector<std::string> known;
  for (size_t k = 0; k < task.logged_count(); ++k) {
    if (may_be(k)) known.push_back(task.signal(k).name);
  }
  require_of(task, line, std::ranges::count(known, name) > 0,
             "{} has the name '{}', but takes only {}: {}", key, name, kinds,
             fmt::join(known, ", "));
}

void require_figures(const ControlTask& task, const NoiseFigures& noise, std::string_view key,
                     std::string_view kinds, const std::function<bool(size_t)>& may_be) {
  for (const auto& [name, figure] : noise.by_name) {
    require_signal(task, name, key, noise.line, kinds, may_be);
    require_of(task, noise.line, figure >= 0 && figure < infinity,
               "{} of {} must be finite, and zero or more", key, name);
  }
}

void validate_observer(const ControlTask& task) {
  const auto& [process, sensors] = task.observer.value();
  require_of(task, sensors.line, task.clocked, "an observer needs a clocked controller");
  require_of(task, task.dynamics_line, linear_dynamics(task).has_value(),
             "an observer needs a linear model: put the nonlinear dynamics in [world]");
  require_figures(
      task, process, "process_noise", "states and unmeasured disturbances", [&](size_t k) {
        return k < task.states.size() || (is_disturbance(task, k) && !has_sensor(task, k));
      });
  const auto needs_figure = [&](size_t k) { return is_steered(task, k) && has_sensor(task, k); };
  require_figures(task, sensors, "sensor_noise", "measured states and outputs", needs_figure);
  for (size_t k = 0; k < task.logged_count(); ++k) {
    require_of(task, sensors.line, !needs_figure(k) || noise_of(sensors, task.signal(k)) > 0,
               "sensor_noise needs a figure above zero for {}", task.signal(k).name);
  }
}

// Of the sensors, the observer's figures and the world.
void validate_world(const ControlTask& task) {
  for (const std::string& name : task.measured.value_or(std::vector<std::string>())) {
    require_signal(task, name, "measured", task.measured_line, "states, disturbances and outputs",
                   [&](size_t k) { return !is_input(task, k); });
  }
  for (size_t k = 0; k < task.variable_count() && !task.observer; ++k) {
    require_of(task, task.measured_line, is_input(task, k) || has_sensor(task, k),
               "{} has no sensor, so the task needs an [observer]", task.signal(k).name);
  }
  if (task.observer) validate_observer(task);
  const World& world = task.world;
  require_figures(task, world.noise, "noise", "measured signals",
                  [&](size_t k) { return has_sensor(task, k); });
  require_of(task, world.noise.line, world.noise.by_name.empty() || task.clocked,
             "the sensors' noise needs a clocked controller");
  for (const auto& [name, low, high] : world.parameters)
    require_of(task, world.line, low <= high && std::isfinite(high - low),
               "the parameter {} must be finite, with its lower end first", name);
  if (world.dynamics.empty()) return;
  require_of(task, world.line, world.dynamics.size() == task.states.size(),
             "the world needs one derivative for each state");
  for (const Expression& rate : world.dynamics)
    require_of(task, world.line,
               has_only_variables_below(rate, task.variable_count() + world.parameters.size()),
               "the world has a variable that is no signal or parameter");
  const ControlTask plant = true_plant(task);
  for (const Expression& rate : plant.dynamics)
    require_of(task, world.line, std::isfinite(rate.at(initial_variables(task))),
               "the world's dynamics have no finite value at the initial state");
}

// A weight or a limit on them.
bool has_moves(const Signal& input) {
  return input.move_weight > 0 || std::isfinite(input.move_lower) ||
         std::isfinite(input.move_upper);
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

void validate(const ControlTask& task) {
  const auto require = [&](bool holds, const char* message) {
    require_of(task, 0, holds, "{}", message);
  };
  const size_t states = task.states.size();
  require(states > 0 && !task.inputs.empty(), "the plant needs a state and an input");
  require(task.dynamics.size() == states && task.initial.size() == states,
          "each state needs one derivative and one initial value");
  for (const Expression& rate : task.dynamics)
    require(has_only_variables_below(rate, task.variable_count()),
            "a derivative has a variable that is no state or input");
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
    if (is_disturbance(task, k) || weights[k] > 0 ||
        (signal.reference.empty() && !signal.reference_region))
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
  if (!(options.accuracy > 0))
    refuse(Code::bad_option, "--accuracy is {}, but must be above zero", options.accuracy);
  if (options.samples < 0 || options.samples > most_samples)
    refuse(Code::bad_option, "--monte-carlo is {}, but a loop's limit is {}", options.samples,
           most_samples);
  if (options.samples != 0 && options.controller != Controller::analog)
    refuse(Code::bad_option, "--monte-carlo needs --controller analog");
  if (options.word_length && options.controller != Controller::array)
    refuse(Code::bad_option, "--word-length needs --controller array");
}

}  // namespace lpcircuit
