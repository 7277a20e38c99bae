#include "control/plant/state_limits.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/ensure.h"
#include "control/controllers.h"
#include "control/plant/plant.h"
#include "lpcircuit/quantity.h"
#include "simulate/remedy_search.h"

namespace lpcircuit {
namespace {

// Shares of a state's range. The digital loop leaves a quarter of what is allowed to the circuit.
constexpr double allowed = 0.01;
constexpr double aim = 0.75 * allowed;

struct Excess {
  double share = 0;  // Of the state's range.
  double value = 0, limit = 0, seconds = 0;
};

Excess excess_of(const ControlTask& task, const LoopScorer& scorer, size_t i, double value) {
  const Signal& state = task.signal(i);
  const double limit = std::clamp(value, state.lower, state.upper);
  // One that rests on its limit has hardly any range of its own.
  double range = std::max(scorer.range(i), std::abs(limit) / 100);
  if (state.lower < state.upper) range = std::min(range, state.upper - state.lower);
  return {std::abs(value - limit) / range, value, limit};
}

// Ends a try once one of those states is further past a limit than `share`, and than at the start.
GiveUp beyond(const ControlTask& task, const LoopScorer& scorer, const std::set<size_t>& watched,
              double share) {
  return [&task, &scorer, watched, share](std::span<const double> states) {
    return std::ranges::any_of(watched, [&](size_t i) {
      return excess_of(task, scorer, i, signal_value(task, i, states)).share >
             std::max(share, excess_of(task, scorer, i, signal_value(task, i, task.initial)).share);
    });
  };
}

// No controller is to blame for a start beyond the limit, so the way back from there is left out.
Excess worst_excess(const ControlTask& task, const LoopScorer& scorer, const Trajectory& loop,
                    size_t i, bool between_ticks = false) {
  const bool ticks_only = task.clocked && !task.check_between_ticks && !between_ticks;
  Excess worst;
  bool returning = true;
  double before = infinity;
  for (size_t row = 0; row < loop.seconds.size(); row += ticks_only ? rows_a_step : 1) {
    Excess excess = excess_of(task, scorer, i, loop.values[i][row]);
    excess.seconds = loop.seconds[row];
    returning &= excess.share > 0 && excess.share < before;
    before = excess.share;
    if (!returning && excess.share > worst.share) worst = excess;
  }
  return worst;
}

// Also adds the states that pass the aim to `passing`.
double worst_share(const ControlTask& task, const Trajectory& loop, std::set<size_t>& passing) {
  if (!holds_plant(task, loop)) return infinity;
  const LoopScorer scorer(task, loop);
  double worst = 0;
  for (const size_t i : steered_signals(task)) {
    const double share = worst_excess(task, scorer, loop, i).share;
    if (share > aim) passing.insert(i);
    worst = std::max(worst, share);
  }
  return worst;
}

// Smallest circuit first. The plan is made anew all the time, so only its start is ever carried
// out, and that is where checks do most. Euler's steps are straight, and gain nothing from them.
// Under a clock, all of a step is carried out.
std::vector<LimitChecks> checks_to_try(const ControlTask& task) {
  std::vector<LimitChecks> tries;
  if (task.check_between_ticks) {
    for (int parts = task.delay_seconds ? 1 : 2; parts <= 8; parts *= 2)
      tries.push_back({.parts = parts});
    return tries;
  }
  for (LimitChecks checks : {LimitChecks{2, 1, 1}, {4, 1, 1}, {2, 2, 1}, {4, 2, 8}, {4, 4, 64}}) {
    if (task.soft_weight) checks.weight_factor = 1;
    if (!linear_dynamics(task) || task.clocked) checks = {.weight_factor = checks.weight_factor};
    if (checks != LimitChecks()) tries.push_back(std::move(checks));
  }
  return tries;
}

// With the first checks that choose_limit_checks() would try, or the last between ticks.
bool keeps_limit(const ControlTask& task, const LoopScorer& scorer, size_t state,
                 const Deadline& deadline) {
  const std::vector<LimitChecks> tries = checks_to_try(task);
  LimitChecks checks = tries.empty() ? LimitChecks() : tries.front();
  if (task.check_between_ticks) checks = tries.back();
  checks.states = {state};
  const std::optional<ControlResult> trial =
      try_digital_loop(task, checks, deadline, beyond(task, scorer, {state}, allowed));
  return trial &&
         worst_excess(task, LoopScorer(task, trial->digital), trial->digital, state).share <= aim;
}

Changes<ControlTask> changes_that_may_keep_a_limit(const ControlTask& task) {
  Changes<ControlTask> changes;
  if (task.soft_weight) {
    changes.push_back({task, "leaving soft_weight out", Fact{Fact::soft_weight_too_low}});
    changes.back().settings.soft_weight.reset();
  }
  for (const int factor : {2, 4}) {
    ControlTask longer = task;
    longer.horizon *= factor;
    if (longer.horizon > longest_tried_horizon) break;
    changes.push_back(
        {longer, fmt::format("horizon = {}", longer.horizon), Fact{Fact::limit_seen_late}});
    if (task.clocked) continue;  // Its step is the plant's, or the hardware's.
    longer.step_seconds /= factor;
    changes.push_back(
        {longer, fmt::format("step = {:g} with horizon = {}", longer.step_seconds, longer.horizon),
         Fact{Fact::step_too_long}});
  }
  changes.push_back({without_input_limits(task), "", Fact{Fact::inputs_too_weak_for_limit}});
  return changes;
}

std::string why_digital_passes(const ControlTask& task, const LoopScorer& scorer, size_t state,
                               const Deadline& deadline) {
  const auto keeps = [&](const ControlTask& changed) {
    return keeps_limit(changed, scorer, state, deadline);
  };
  if (const auto cure = first_that_works(changes_that_may_keep_a_limit(task), keeps))
    return words_of(cure->reason.value(), cure->advice);
  return words_of(Fact{Fact::no_option_for_limit});
}

// A limit such as 1e6 for "none" never acts, but a circuit would need a range for its row.
void leave_out_far_limits(const ControlTask& task, const Trajectory& loop, LimitChecks& checks) {
  ensure(!loop.seconds.empty(), "a loop that has run");
  const LoopScorer scorer(task, loop);
  const std::vector<double> sizes = signal_sizes(task);
  for (const size_t i : steered_signals(task)) {
    // A plan looks further ahead than a short run goes.
    const double ahead = 1 + task.horizon * task.step_seconds / task.duration_seconds;
    const double far = 30 * ahead * std::max(scorer.range(i), sizes[i]);
    const auto [low, high] = std::ranges::minmax(loop.values[i]);
    if (task.signal(i).lower < low - far) checks.far_lower.insert(i);
    if (task.signal(i).upper > high + far) checks.far_upper.insert(i);
  }
}

// A plan that can keep the limits must be that of hard limits, and so must not change with the
// price.
void raise_price_until_exact(const ControlTask& task, const Deadline& deadline,
                             ControlResult& result, LimitChecks& checks) {
  constexpr double same_loop = 1e-4;
  if (task.soft_weight) return;
  LimitChecks raised = checks;
  for (const double factor : {8.0, 64.0, 512.0}) {
    raised.weight_factor = factor;
    std::optional<ControlResult> dearer = try_digital_loop(task, raised, deadline);
    if (!dearer || LoopScorer(task, result.digital).score(dearer->digital).distance < same_loop)
      return;
    checks.weight_factor = factor;
    result.digital = std::move(dearer->digital);
  }
}

// Every limit gets checks, since other starts may pass one that this run does not. They get closer
// while a limit is passed and that helps.
LimitChecks choose_checks_between_ticks(const ControlTask& task, const Deadline& deadline,
                                        ControlResult& result) {
  LimitChecks chosen;
  double least = infinity;
  const std::vector<size_t> steered = steered_signals(task);
  for (LimitChecks& checks : checks_to_try(task)) {
    checks.states.insert(steered.begin(), steered.end());
    std::optional<ControlResult> trial = try_digital_loop(task, checks, deadline);
    if (!trial) break;
    raise_price_until_exact(task, deadline, *trial, checks);
    std::set<size_t> passing;
    const double share = worst_share(task, trial->digital, passing);
    if (share > std::max(aim, 0.9 * least)) continue;
    least = share;
    chosen = std::move(checks);
    result.digital = std::move(trial->digital);
    result.digital_seconds = trial->digital_seconds;
    if (least <= aim) break;
  }
  return chosen;
}

}  // namespace

LimitChecks choose_limit_checks(const ControlTask& task, const Deadline& deadline,
                                ControlResult& result) {
  LimitChecks chosen;
  std::set<size_t> passing;
  double least = worst_share(task, result.digital, passing);
  if (std::isinf(least)) return chosen;
  if (task.check_between_ticks && has_state_limits(task)) {
    chosen = choose_checks_between_ticks(task, deadline, result);
  } else if (task.clocked && has_state_limits(task)) {
    raise_price_until_exact(task, deadline, result, chosen);
  }
  const LoopScorer scorer(task, result.digital);
  for (LimitChecks& checks : checks_to_try(task)) {
    if (least <= aim || task.clocked) break;
    checks.states = passing;
    // A larger circuit must be worth its parts.
    const double worthwhile = least > allowed ? std::max(allowed, least / 2) : aim;
    std::optional<ControlResult> trial =
        try_digital_loop(task, checks, deadline, beyond(task, scorer, passing, worthwhile));
    const double share = trial ? worst_share(task, trial->digital, passing) : infinity;
    if (share > worthwhile) continue;
    least = share;
    chosen = std::move(checks);
    result.digital = std::move(trial->digital);
    result.digital_seconds = trial->digital_seconds;
  }
  leave_out_far_limits(task, result.digital, chosen);
  return chosen;
}

void warn_of_passed_limits(const ControlTask& task, const LoopScorer& scorer,
                           const Deadline& deadline, ControlResult& result) {
  const std::string own_error =
      fmt::format("the digital loop keeps it, so this is the {} controller's own error",
                  to_string(result.controller));
  const std::string unchecked = fmt::format(
      "limits are checked at the ticks alone, unless [controller] has "
      "check_between_ticks = true{}",
      linear_dynamics(task) ? "" : ", which needs a linear plant");
  for (const size_t i : steered_signals(task)) {
    const std::string& name = task.signal(i).name;
    const Excess start = excess_of(task, scorer, i, signal_value(task, i, task.initial));
    if (start.share > allowed) {
      warn(result, task, Code::limit_passed, "{} starts at {:.4g}, which is past its limit of {:g}",
           name, start.value, start.limit);
    }
    const auto warn_of = [&](const Excess& excess, std::string_view when, const std::string& why) {
      warn(result, task, Code::limit_passed,
           "{} passes its limit of {:g}{} by {:.3g}% of its range, and reaches {:.4g} at {}: {}",
           name, excess.limit, when, 100 * excess.share, excess.value,
           format_quantity(excess.seconds, "s"), why);
    };
    const Excess own = worst_excess(task, scorer, result.loop, i);
    if (own.share > allowed) {
      const bool digital_keeps = worst_excess(task, scorer, result.digital, i).share <= allowed;
      warn_of(own, "", digital_keeps ? own_error : why_digital_passes(task, scorer, i, deadline));
    }
    const Excess peak = worst_excess(task, scorer, result.loop, i, /*between_ticks=*/true);
    if (peak.share <= allowed + (own.share > allowed ? own.share : 0)) continue;
    const bool digital_keeps =
        worst_excess(task, scorer, result.digital, i, /*between_ticks=*/true).share <= aim;
    warn_of(peak, " between ticks", digital_keeps ? own_error : unchecked);
  }
}

}  // namespace lpcircuit
