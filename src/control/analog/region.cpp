#include "control/analog/region.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>

#include "base/append.h"
#include "control/controllers.h"
#include "control/plant/plant.h"

namespace lpcircuit {
namespace {

constexpr double most_stray = 0.1;  // Of a signal's range in the digital loop.

// An interval is at its high end in the corners that share an odd number of bits with its mask. So
// eight corners are all of three intervals, and give any two of seven all four pairs of ends.
constexpr std::array<unsigned, 7> corner_masks = {1, 2, 4, 7, 3, 5, 6};

bool is_high_end(unsigned corner, size_t interval) {
  return std::popcount(corner & corner_masks.at(interval % corner_masks.size())) % 2 == 1;
}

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

ControlTask Region::draw_task(std::optional<unsigned> corner) {
  ControlTask task = task_;
  size_t intervals = 0;
  const auto within = [&](const std::pair<double, double>& stated) {
    if (!corner) return draw(stated.first, stated.second);
    return is_high_end(*corner, intervals++) ? stated.second : stated.first;
  };
  for (size_t k = 0; k < task.logged_count(); ++k) {
    Signal& own = task.signal(k);
    // An observer starts at zero, so any other start is a jolt that only a stated region asks for.
    if (k < task.states.size() && (own.region || !task.observer))
      task.initial[k] = own.region ? within(*own.region) : stray(k, task.initial[k], draw(-1, 1));
    if (const auto& stated = is_disturbance(task, k) ? own.region : own.reference_region) {
      own.reference = {{0, within(*stated)}};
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

unsigned corner_count(const ControlTask& task) {
  int intervals = 0;
  for (size_t k = 0; k < task.logged_count(); ++k)
    intervals += (task.signal(k).region ? 1 : 0) + (task.signal(k).reference_region ? 1 : 0);
  return intervals == 0 ? 0 : 1U << std::min(intervals, 3);
}

std::optional<size_t> Start::signal_past_limit() const {
  for (const size_t k : steered_signals(task)) {
    const double value = signal_value(task, k, task.initial);
    if (value < task.signal(k).lower || value > task.signal(k).upper) return k;
  }
  return std::nullopt;
}

std::string Start::words() const {
  const bool is_stated = corner_count(task) > 0;
  std::vector<std::string> values;
  for (size_t k = 0; k < task.logged_count(); ++k) {
    const Signal& own = task.signal(k);
    const bool is_state = k < task.states.size();
    if (is_stated ? own.region.has_value() : is_state)
      append(values, "{} = {:.3g}", own.name, is_state ? task.initial[k] : own.reference_at(0));
    if (own.reference_region)
      append(values, "the set-point {} = {:.3g}", own.name, own.reference_at(0));
  }
  if (const std::optional<size_t> past = signal_past_limit())
    append(values, "where {} is past its limit", task.signal(*past).name);
  return fmt::format("{}", fmt::join(values, ", "));
}

Start Start::shortened(int steps) && {
  task.duration_seconds = std::min(task.duration_seconds, steps * task.step_seconds);
  return std::move(*this);
}

Starts run_starts(const ControlTask& task, const LoopScorer& scorer, const LimitChecks& checks) {
  constexpr int random_starts = 3;
  constexpr int default_steps = 12;
  Region region(task, scorer, /*seed=*/2);
  const unsigned corners = corner_count(task);
  Starts starts;
  for (int k = 0; k < random_starts; ++k) starts.push_back({region.draw_task()});
  for (unsigned k = 0; k < corners; ++k) starts.push_back({region.draw_task(k), true});
  for (Start& start : starts) {
    if (corners == 0) start = std::move(start).shortened(default_steps);
    ControlResult result;
    run_digital_loop(start.task, Horizon(start.task, checks), {}, result);
    start.digital = std::move(result.digital);
    start.is_held = (corners == 0 ? is_complete : holds_plant)(start.task, start.digital);
  }
  return starts;
}

Start run_world(ControlTask task, const LimitChecks& checks) {
  Start world{std::move(task), true};
  if (std::optional<ControlResult> held = try_digital_loop(world.task, checks, {})) {
    world.digital = std::move(held->digital);
    world.is_held = true;
  }
  return world;
}

Starts run_corner_worlds(const ControlTask& task, const LimitChecks& checks) {
  const auto is_range = [](const World::Parameter& own) { return own.low < own.high; };
  const auto ranges = std::ranges::count_if(task.world.parameters, is_range);
  Starts worlds;
  for (unsigned corner = 0; ranges > 0 && corner < 1U << std::min(ranges, 3L); ++corner) {
    ControlTask other = task;
    size_t intervals = 0;
    for (World::Parameter& own : other.world.parameters) {
      if (is_range(own)) own.low = own.high = is_high_end(corner, intervals++) ? own.high : own.low;
    }
    worlds.push_back(run_world(std::move(other), checks));
  }
  return worlds;
}

}  // namespace lpcircuit
