#include "control/plant/world.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <functional>

#include "base/random.h"
#include "control/plant/plant.h"

namespace lpcircuit {
namespace {

// The parts' draws come from the same seed, so these are apart from them.
constexpr std::uint64_t world_stream = 0x776f726c64, noise_stream = 0x6e6f697365;

Random random_for(std::initializer_list<std::uint64_t> keys) {
  std::uint64_t state = 0;
  for (const std::uint64_t key : keys) state = Random(state ^ key).bits();
  return Random(state);
}

void refuse(const ControlTask& task, int line, const std::string& message) {
  throw InputError(DiagnosticCode::malformed_problem, message, task.file, line);
}

// `kinds` names the signals that `may_be` allows.
void require_signal(const ControlTask& task, const std::string& name, std::string_view key,
                    int line, std::string_view kinds, const std::function<bool(size_t)>& may_be) {
  std::vector<std::string> known;
  for (size_t k = 0; k < task.logged_count(); ++k) {
    if (may_be(k)) known.push_back(task.signal(k).name);
  }
  if (std::ranges::count(known, name) > 0) return;
  refuse(task, line,
         fmt::format("{} has the name '{}', but takes only {}: {}", key, name, kinds,
                     fmt::join(known, ", ")));
}

void require_figures(const ControlTask& task, const NoiseFigures& noise, std::string_view key,
                     std::string_view kinds, const std::function<bool(size_t)>& may_be) {
  for (const auto& [name, figure] : noise.by_name) {
    require_signal(task, name, key, noise.line, kinds, may_be);
    if (!(figure >= 0 && figure < infinity))
      refuse(task, noise.line, fmt::format("{} of {} must be finite, and zero or more", key, name));
  }
}

void validate_observer(const ControlTask& task) {
  const auto is_steered = [&](size_t k) {
    return k < task.states.size() || k >= task.variable_count();
  };
  const auto& [process, sensors] = task.observer.value();
  if (!task.clocked) refuse(task, sensors.line, "an observer needs a clocked controller");
  if (!linear_dynamics(task)) {
    refuse(task, task.dynamics_line,
           "an observer needs a linear model: put the nonlinear dynamics in [world]");
  }
  require_figures(
      task, process, "process_noise", "states and unmeasured disturbances", [&](size_t k) {
        return k < task.states.size() || (is_disturbance(task, k) && !has_sensor(task, k));
      });
  const auto needs_figure = [&](size_t k) { return is_steered(k) && has_sensor(task, k); };
  require_figures(task, sensors, "sensor_noise", "measured states and outputs", needs_figure);
  for (size_t k = 0; k < task.logged_count(); ++k) {
    if (!needs_figure(k) || noise_of(sensors, task.signal(k)) > 0) continue;
    refuse(task, sensors.line,
           fmt::format("sensor_noise needs a figure above zero for {}", task.signal(k).name));
  }
}

}  // namespace

ControlTask true_plant(ControlTask task) {
  std::vector<Expression> values;
  for (size_t k = 0; k < task.variable_count(); ++k)
    values.push_back(Expression::variable(static_cast<int>(k)));
  for (const auto& [name, low, high] : task.world.parameters) values.emplace_back((low + high) / 2);
  for (size_t i = 0; i < task.world.dynamics.size(); ++i)
    task.dynamics[i] = task.world.dynamics[i].substitute(values);
  return task;
}

bool world_varies(const ControlTask& task) {
  return !task.world.noise.by_name.empty() ||
         std::ranges::any_of(task.world.parameters,
                             [](const World::Parameter& own) { return own.low < own.high; });
}

ControlTask draw_world(ControlTask task, std::uint64_t seed, long sample) {
  Random random = random_for({world_stream, seed, static_cast<std::uint64_t>(sample)});
  task.world.seed = random.bits();
  for (auto& [name, low, high] : task.world.parameters)
    low = high = std::lerp(low, high, (random.uniform() + 1) / 2);
  return task;
}

bool has_sensor(const ControlTask& task, size_t signal) {
  if (is_input(task, signal)) return false;
  return task.measured ? std::ranges::count(*task.measured, task.signal(signal).name) > 0
                       : signal < task.variable_count();
}

double noise_of(const NoiseFigures& noise, const Signal& signal) {
  const auto found = noise.by_name.find(signal.name);
  return found == noise.by_name.end() ? 0 : found->second;
}

double sensor_error(const ControlTask& task, size_t signal, long tick) {
  const double deviation = noise_of(task.world.noise, task.signal(signal));
  if (deviation == 0) return 0;
  return deviation *
         random_for({noise_stream, task.world.seed, signal, static_cast<std::uint64_t>(tick)})
             .gaussian();
}

void validate_world(const ControlTask& task) {
  for (const std::string& name : task.measured.value_or(std::vector<std::string>())) {
    require_signal(task, name, "measured", task.measured_line, "states, disturbances and outputs",
                   [&](size_t k) { return !is_input(task, k); });
  }
  for (size_t k = 0; k < task.variable_count() && !task.observer; ++k) {
    if (is_input(task, k) || has_sensor(task, k)) continue;
    refuse(task, task.measured_line,
           fmt::format("{} has no sensor, so the task needs an [observer]", task.signal(k).name));
  }
  if (task.observer) validate_observer(task);
  const World& world = task.world;
  require_figures(task, world.noise, "noise", "measured signals",
                  [&](size_t k) { return has_sensor(task, k); });
  if (!world.noise.by_name.empty() && !task.clocked)
    refuse(task, world.noise.line, "the sensors' noise needs a clocked controller");
  for (const auto& [name, low, high] : world.parameters) {
    if (!(low <= high && std::isfinite(high - low)))
      refuse(task, world.line,
             fmt::format("the parameter {} must be finite, with its lower end first", name));
  }
  if (!world.dynamics.empty() && world.dynamics.size() != task.states.size())
    refuse(task, world.line, "the world needs one derivative for each state");
  for (const Expression& rate : world.dynamics) {
    const std::vector<int> used = rate.variables();
    if (!used.empty() &&
        static_cast<size_t>(used.back()) >= task.variable_count() + world.parameters.size())
      refuse(task, world.line, "the world has a variable that is no signal or parameter");
  }
  const std::vector<double> start = initial_variables(task);
  if (world.dynamics.empty()) return;
  const ControlTask plant = true_plant(task);
  for (const Expression& rate : plant.dynamics) {
    if (!std::isfinite(rate.at(start)))
      refuse(task, world.line, "the world's dynamics have no finite value at the initial state");
  }
}

}  // namespace lpcircuit
