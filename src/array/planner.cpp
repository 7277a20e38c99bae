#include "array/planner.h"

#include <fmt/format.h>

#include "base/ensure.h"
#include "base/ranges.h"
#include "report/advice.h"

namespace lpcircuit::array {
namespace {

constexpr double most_give = 16;  // Far beyond any signal, and within a fixed word.

// Counts that the user has fixed are run in full, unless there is a tolerance too.
Iterations iterations_of(const ArraySettings& settings, const std::optional<FixedPoint>& fixed) {
  const double finest = fixed ? 4 * fixed->value(1) : 0;
  return {settings.outer_iterations.value_or(20'000), settings.inner_iterations.value_or(40),
          settings.tolerance.value_or(settings.outer_iterations ? 0 : std::max(1e-5, finest))};
}

}  // namespace

Planner::Planner(ProcessorArray& array, const Goal& goal, const ArraySettings& settings)
    : array_(array),
      model_(array.elements().model),
      goal_(goal),
      settings_(settings),
      iterations_(iterations_of(settings, array.fixed_point())),
      shortest_seconds_(goal.horizon * goal.step_seconds),
      horizon_seconds_(shortest_seconds_),
      other_lambda_(static_cast<size_t>(model_.constraints()) * array.intervals()) {}

// The paper's first guess: a straight line to the origin, without any input.
void Planner::guess(std::span<const double> states) {
  ensure(std::ssize(states) >= model_.states, "a value for each state");
  std::ranges::fill(other_lambda_, 0);
  for (int i = 0; i <= goal_.horizon; ++i) {
    const double share = goal_.two_phase ? 1 - static_cast<double>(i) / goal_.horizon : 1;
    for (int v = 0; v < model_.variables(); ++v)
      array_.set(Bus::y, v, i, v < model_.states ? share * states[v] : 0);
    for (int c = 0; c < model_.constraints(); ++c) array_.set(Bus::lambda, c, i, 0);
  }
}

void Planner::describe(int v, int i, double weight, double target) {
  const double metric =
      std::max(weight, settings_.delta.value_or(phase_ == Phase::admissible ? 1.0 / 32 : 0.25));
  array_.set(Bus::pull, v, i, weight / metric);
  array_.set(Bus::target, v, i, target);
  array_.set(Bus::ease, v, i, 1 / (2 * metric));
}

void Planner::pose_interval(Phase phase, int i, double seconds) {
  const bool last = i == goal_.horizon;
  const bool cheapest = phase == Phase::cheapest;
  array_.set(Bus::factors, interval_length, i, last ? 0 : horizon_seconds_ / shortest_seconds_);
  array_.set(Bus::factors, outer_step, i, outer_step_);
  array_.set(
      Bus::factors, inner_step, i,
      last && !goal_.two_phase ? 0 : settings_.gamma2.value_or(1.8 / array_.elements().coupling));
  for (int v = 0; v < model_.signals(); ++v) {
    describe(v, i, cheapest ? goal_.weights[v] : 0,
             goal_.reference(v, seconds + i * goal_.step_seconds));
  }
  for (int c = 0; c < model_.constraints(); ++c) {
    const int slack = model_.signals() + c;
    describe(slack, i, c < model_.states ? 1 : 0, 0);
    if (c >= model_.states || !cheapest) continue;
    array_.set(Bus::y, slack, i, 0);
    array_.set(Bus::ease, slack, i, 0);
  }
  for (int k = 0; k < std::ssize(goal_.lower); ++k) {
    const int v = k < model_.signals() ? k : k + model_.states;
    array_.set(Bus::lower, v, i, goal_.lower[k]);
    array_.set(Bus::upper, v, i, goal_.upper[k]);
  }
  for (int v = 0; v < model_.states; ++v) {
    const double give =
        cheapest ? std::min(goal_.soft_weights[v] * array_.get(Bus::ease, v, i), most_give)
                 : most_give;
    array_.set(Bus::give, v, i, i > 0 && model_.limited[v] ? give : 0);
  }
}

void Planner::pose(Phase phase, std::span<const double> states, double seconds) {
  ensure(std::ssize(states) >= model_.states, "a value for each state");
  ensure(array_.intervals() == goal_.horizon + 1, "an array as long as the horizon");
  const bool same = std::exchange(phase_, phase) == phase;
  outer_step_ = settings_.gamma1;
  for (int i = 0; i <= goal_.horizon; ++i) pose_interval(phase, i, seconds);
  for (int v = 0; v < model_.states; ++v) {
    array_.set(Bus::y, v, 0, states[v]);
    // An admissible way keeps the limits, or gets no further from them than it starts.
    for (int i = 1; i <= goal_.horizon && phase == Phase::admissible; ++i) {
      array_.set(Bus::lower, v, i, std::min(goal_.lower[v], states[v]));
      array_.set(Bus::upper, v, i, std::max(goal_.upper[v], states[v]));
    }
    array_.set(Bus::pull, v, 0, 0);
    array_.set(Bus::ease, v, 0, 0);
  }
  if (same) return;
  auto other = other_lambda_.begin();
  for (int i = 0; i <= goal_.horizon; ++i) {
    for (int c = 0; c < model_.constraints(); ++c)
      array_.set(Bus::lambda, c, i, std::exchange(*other++, array_.get(Bus::lambda, c, i)));
  }
}

std::vector<double> Planner::variables() const {
  std::vector<double> y;
  for (int i = 0; i <= goal_.horizon; ++i) {
    for (int v = 0; v < model_.variables(); ++v) y.push_back(array_.get(Bus::y, v, i));
  }
  return y;
}

// The algorithm leaves out the plant's curvature, so a step that suits one start overshoots from
// another. Unless the counts are fixed, a round that gets nowhere halves the step.
void Planner::solve(const Iterations& iterations, const Deadline& deadline) {
  if (iterations.tolerance == 0) {
    array_.solve(iterations, deadline);
    return;
  }
  Iterations round = iterations;
  for (int left = iterations.outer; left > 0; left -= round.outer) {
    round.outer = std::min(left, 128);
    const std::vector<double> before = variables();
    if (array_.solve(round, deadline)) return;
    if (phase_ == Phase::admissible && squared_slacks() + array_.residual() < settings_.epsilon / 4)
      return;
    double moved = 0;
    const std::vector<double> after = variables();
    for (size_t k = 0; k < after.size(); ++k) raise_to(moved, std::abs(after[k] - before[k]));
    if (moved > round.outer * outer_step_ * array_.largest(Bus::dy) / 8) continue;
    // Rounding keeps a fixed-point array from ever coming to rest.
    if (array_.fixed_point() && array_.residual() < settings_.epsilon / 4) return;
    if (outer_step_ < 0.01) continue;
    outer_step_ /= 2;
    for (int i = 0; i <= goal_.horizon; ++i) array_.set(Bus::factors, outer_step, i, outer_step_);
  }
}

double Planner::squared_slacks() const {
  double sum = 0;
  for (int i = 0; i <= goal_.horizon; ++i) {
    for (int c = 0; c < model_.states; ++c)
      sum += std::pow(array_.get(Bus::y, model_.signals() + c, i), 2);
  }
  return sum;
}

double Planner::slope_by_horizon() const {
  double sum = 0;
  std::vector<double> signals(model_.signals());
  for (int i = 0; i < goal_.horizon; ++i) {
    for (int v = 0; v < model_.signals(); ++v) signals[v] = array_.get(Bus::y, v, i);
    for (int c = 0; c < model_.states; ++c)
      sum -= array_.get(Bus::lambda, c, i) * model_.rates[c].at(signals);
  }
  return sum / shortest_seconds_;
}

std::string Planner::unconverged(double residual) const {
  if (!(residual < 1e6))
    return words_of({Fact::array_diverges},
                    "a lower gamma1 or gamma2, or a higher delta, in [array]");
  return words_of({Fact::array_unconverged,
                   {std::to_string(iterations_.outer), std::to_string(iterations_.inner), residual,
                    settings_.epsilon}},
                  fmt::format("{}more outer_iterations in [array]",
                              array_.fixed_point() ? "a longer --word-length, or " : ""));
}

// Equation 17, down the gradient. The horizon only grows, so that the search ends.
std::string Planner::search(std::span<const double> states, double seconds,
                            const Deadline& deadline, int& searches) {
  const double longest = settings_.longest_horizon_seconds.value_or(8 * shortest_seconds_);
  const double least_step = settings_.horizon_step_seconds.value_or(shortest_seconds_ / 8);
  // The first phase needs no exact answer: only whether the slacks vanish.
  Iterations rough = iterations_;
  if (rough.tolerance > 0) raise_to(rough.tolerance, 1e-4);
  if (!settings_.outer_iterations) rough.outer /= 10;
  for (std::string failure;;) {
    pose(Phase::admissible, states, seconds);
    solve(rough, deadline);
    ++searches;
    const double slacks = squared_slacks();
    const double downhill = -settings_.gamma3 * slope_by_horizon();
    if (!std::isfinite(slacks + downhill)) return unconverged(infinity);
    if (slacks <= settings_.epsilon) {
      pose(Phase::cheapest, states, seconds);
      solve(iterations_, deadline);
      const double residual = array_.residual();
      if (residual <= settings_.epsilon) return "";
      // A horizon that is barely admissible is the other likely cause, and gets one more try.
      if (!failure.empty() || settings_.outer_iterations) return unconverged(residual);
      failure = unconverged(residual);
      guess(states);
    }
    if (horizon_seconds_ >= longest) {
      return words_of(
          {Fact::no_admissible_horizon, {longest}},
          "a higher longest_horizon, more iterations, or two_phase = false, in [array]");
    }
    horizon_seconds_ =
        std::min(horizon_seconds_ +
                     std::clamp(downhill, least_step, std::max(least_step, shortest_seconds_ / 4)),
                 longest);
  }
}

Plan Planner::plan(std::span<const double> states, double seconds, const Deadline& deadline) {
  if (!last_seconds_) guess(states);
  // What is left of the last plan is admissible.
  horizon_seconds_ =
      std::max(shortest_seconds_, horizon_seconds_ - (seconds - last_seconds_.value_or(seconds)));
  last_seconds_ = seconds;
  Firings firings = array_.firings();
  int searches = 0;
  Plan plan;
  if (goal_.two_phase) {
    plan.failure = search(states, seconds, deadline, searches);
  } else {
    pose(Phase::cheapest, states, seconds);
    solve(iterations_, deadline);
    if (const double residual = array_.residual(); !(residual <= settings_.epsilon))
      plan.failure = unconverged(residual);
  }
  if (array_.fixed_point() && array_.fixed_point()->overflowed) {
    plan.failure = words_of({Fact::word_overflowed},
                            "more integer_bits in [array], and a longer --word-length");
  }
  for (size_t k = 0; k < firings.size(); ++k) firings[k] = array_.firings()[k] - firings[k];
  plan.work = work_of(array_, firings, searches, settings_);
  plan.interval_seconds = horizon_seconds_ / goal_.horizon;
  for (int i = 0; i <= goal_.horizon; ++i) {
    std::vector<double>& signals = plan.signals.emplace_back();
    for (int v = 0; v < model_.signals(); ++v) signals.push_back(array_.get(Bus::y, v, i));
  }
  return plan;
}

}  // namespace lpcircuit::array
