#include "control/plant/world.h"

#include <algorithm>
#include <cmath>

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

}  // namespace lpcircuit
