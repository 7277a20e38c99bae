#include "control/analog/region.h"

#include <algorithm>
#include <cmath>

#include "control/plant/plant.h"

namespace lpcircuit {
namespace {

constexpr double most_stray = 0.1;  // Of a signal's range in the digital loop.

}  // namespace

// The standard distributions differ between libraries.
double Region::draw(double low, double high) {
  return std::lerp(low, high, static_cast<double>(random_() % 1001) / 1000);
}

double Region::stray(size_t signal, double value, double share) {
  const Signal& own = task_.signal(signal);
  return std::clamp(value + share * most_stray * scorer_.range(signal), std::min(own.lower, value),
                    std::max(own.upper, value));
}

ControlTask Region::draw_task() {
  ControlTask task = task_;
  for (size_t k = 0; k < task.logged_count(); ++k) {
    Signal& own = task.signal(k);
    if (k < task.states.size())
      task.initial[k] = own.region ? draw(own.region->first, own.region->second)
                                   : stray(k, task.initial[k], draw(-1, 1));
    const bool is_disturbance = k >= task.signal_count() && k < task.variable_count();
    if (const auto& stated = is_disturbance ? own.region : own.reference_region) {
      own.reference = {{0, draw(stated->first, stated->second)}};
      continue;
    }
    const double share = draw(-1, 1);
    for (auto& [seconds, value] : own.reference) value = stray(k, value, share);
  }
  // States that stray each by itself can put an output far past its limit.
  const auto is_further_out = [&](size_t k) {
    const double own = signal_value(task_, k, task_.initial);
    const double drawn = signal_value(task, k, task.initial);
    return drawn < std::min(task.signal(k).lower, own) ||
           drawn > std::max(task.signal(k).upper, own);
  };
  for (int halvings = 0; halvings < 8 && std::ranges::any_of(steered_signals(task), is_further_out);
       ++halvings) {
    for (size_t i = 0; i < task.states.size(); ++i) {
      if (!task.states[i].region) task.initial[i] = (task.initial[i] + task_.initial[i]) / 2;
    }
  }
  return task;
}

std::vector<double> Region::stray_from(std::vector<double> variables) {
  for (size_t k = 0; k < variables.size(); ++k)
    variables[k] = stray(k, variables[k], random_() % 2 == 0 ? 1 : -1);
  return variables;
}

}  // namespace lpcircuit
